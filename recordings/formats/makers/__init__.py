"""The formats of amplifiers and review programs, each a header and plain samples."""
