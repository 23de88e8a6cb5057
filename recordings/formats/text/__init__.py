"""EEG in text tables, such as CSV."""
