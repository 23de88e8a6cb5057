"""The live detectors."""
