"""Trains the shipped kind of network."""
