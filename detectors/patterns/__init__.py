"""Periodic and rhythmic patterns, measured and named in the terms of intensive care."""
