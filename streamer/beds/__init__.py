"""The ward, each bed, and which stream is its own."""
