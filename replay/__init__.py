"""Recordings and label files in, an LSL stream out."""
