"""The methods in their whole-file forms."""
