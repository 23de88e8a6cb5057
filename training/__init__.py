"""Training sets, made-up signals, the Keras networks, fitting and export. No other package imports TensorFlow."""
