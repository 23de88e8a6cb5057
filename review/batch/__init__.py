"""Scans of many recordings."""
