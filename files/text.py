"""The one decoder of text files that people save: any usual encoding, any line end."""

import codecs
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from ..errors import IctalwatchError
from .encodings import WINDOWS_1252, guess_code_page

_log = logging.getLogger(__name__)

MOST_TEXT_BYTES = 16 * 2**20
"""For label files, thresholds and configurations, which are read whole."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_FALLBACK = "ictalwatch-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_FALLBACK, _as_windows_1252)


def _codec(head: bytes) -> tuple[str, str]:
    """The encoding of a file that starts with `head`, and what to do with bytes that break it."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, "replace"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return ("utf-16-le" if odd > even else "utf-16-be"), "replace"
    return "utf-8-sig", _WINDOWS_FALLBACK


def decode_field(data: bytes) -> str:
    """A short text from a binary file: UTF-8, or else Windows-1252."""
    return data.decode("utf-8", _WINDOWS_FALLBACK)


def decode_annotations(fields: Sequence[bytes], told: list[str]) -> list[str]:
    """Those of one file. Any that are not UTF-8 are taken to share a code page."""
    odd = {field for field in fields if not _is_utf8(field)}
    page = guess_code_page(b"\n".join(sorted(odd)))
    if page is None:
        told.append("The annotations are in an unknown encoding, so their letters may be wrong, and labels be missed.")
    elif page != WINDOWS_1252:
        told.append(
            f"The annotations' encoding is not UTF-8. By their letters it is {page.name}, and they are read so."
        )
    else:
        page = None
    return [field.decode(page.codec, "replace") if page and field in odd else decode_field(field) for field in fields]


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def open_text(path: Path) -> TextIO:
    """Opens a text file of any size. Every line end reads as a line feed."""
    with path.open("rb") as file:
        encoding, errors = _codec(file.read(4096))
    return path.open(encoding=encoding, errors=errors)


def read_text(path: Path, what: str = "file", *, expect_utf8: bool = True) -> str:
    """The whole of a small text file. `what` names it in messages, such as "label file"."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MOST_TEXT_BYTES + 1)
    except FileNotFoundError:
        raise IctalwatchError(f"There is no {what} {path}.") from None
    except OSError as error:
        raise IctalwatchError(f"Cannot read the {what} {path}: {error.strerror}.") from None
    if len(data) > MOST_TEXT_BYTES:
        raise IctalwatchError(
            f"{path} is over {MOST_TEXT_BYTES >> 20} MB, the limit for a {what}. Is it the right one?"
        )
    encoding, errors = _codec(data[:4096])
    text = data.decode(encoding, errors)
    if errors == _WINDOWS_FALLBACK and not _is_utf8(data):
        odd_lines = b"\n".join(line for line in data.splitlines() if not _is_utf8(line))
        page = guess_code_page(odd_lines) or WINDOWS_1252
        text = text if page == WINDOWS_1252 else data.decode(page.codec, "replace")
        if expect_utf8 or page != WINDOWS_1252:
            _log.warning(
                "%s is not UTF-8, and was read as %s. If letters look wrong, save it as UTF-8.", path, page.name
            )
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise IctalwatchError(f"The {what} {path} is not text. Save it as plain text in UTF-8.")
    return text
