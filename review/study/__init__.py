"""One subject's EEG on one timeline, with its trends, its findings and people's marks: a stay, or a file."""
