"""Works out how a text file of samples is laid out."""

from pathlib import Path


def looks_like_samples(path: Path) -> bool:
    return path.suffix.lower() == ".csv"
