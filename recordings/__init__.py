"""Recordings and their label files, read from disk."""
