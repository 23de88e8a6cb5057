"""The window for recordings."""
