"""Names and other people's text, made fit for a message."""

from collections.abc import Iterable


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first few, and a count of the rest."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def printable(text: str) -> str:
    """On one line, and without what would steer a terminal or fail to encode."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def counted(count: int, noun: str) -> str:
    """`1 bed`, or `2 beds`."""
    return f"{count} {noun}{'s' * (count != 1)}"


def error_text(error: BaseException) -> str:
    """An error's message, and the system's without its number."""
    if isinstance(error, OSError) and error.strerror:
        return f"Cannot use {error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)
