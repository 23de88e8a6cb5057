"""What a label, a kind and a unit mean, for streams and files alike."""
