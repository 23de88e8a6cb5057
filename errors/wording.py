"""Names and other people's text, made fit for a message."""

from collections.abc import Iterable


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first few, and a count of the rest."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def printable(text: str) -> str:
    """On one line, and without what would steer a terminal or fail to encode."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
