"""Keeps text as text in tables that a spreadsheet may open."""

import re

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def safe_cell(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def plain_cell(text: str) -> str:
    """Undoes `safe_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
