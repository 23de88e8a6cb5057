"""Trends, and the other plots."""
