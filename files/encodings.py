"""Guesses the code page of text that is not UTF-8, from how usual its letters would be in each."""

import re
from collections.abc import Callable
from typing import NamedTuple

_WESTERN_SIGN = "[À-ÖØ-öø-ÿšžœ“”„‘’–—…°µ±×€£«»§²³´ºª¿¡½¼·•™©®\xa0]"  # noqa: RUF001
# Accents stand alone, or in twos and threes within a word, as in "Größe" and "créée".
_WESTERN = re.compile(rf"(?<=[A-Za-z]){_WESTERN_SIGN}{{2,3}}|{_WESTERN_SIGN}{{2}}(?=[A-Za-z])|{_WESTERN_SIGN}")
_NOT_ASCII = re.compile(r"[^\0-\x7f]+")
_USUAL_SHARE = 0.8
_MOST_BYTES = 2**16


class CodePage(NamedTuple):
    name: str
    codec: str
    is_usual: Callable[[bytes], bool]
    """Whether everyday text has the letter with these bytes."""


WINDOWS_1252 = CodePage("Windows-1252", "cp1252", lambda _: True)
_OTHERS = (
    CodePage("GBK", "gbk", lambda code: 0xA1 <= code[0] <= 0xD7 and code[-1] >= 0xA1),
    CodePage("Shift-JIS", "cp932", lambda code: code[0] <= 0x98 and len(code) == 2),
    CodePage("Windows-1251", "cp1251", lambda code: code[0] >= 0xC0 or code in b"\xa8\xb8"),
)


def guess_code_page(data: bytes) -> CodePage | None:
    """None if the text would be odd in every one."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_MOST_BYTES]
    runs = list(_NOT_ASCII.finditer(text := sample.decode("cp1252", "replace")))
    western = sum(len(run[0]) for run in runs if _is_western(text, run))
    if western >= _USUAL_SHARE * sum(len(run[0]) for run in runs):
        return WINDOWS_1252
    shares = {page: _usual_share(sample, page) for page in _OTHERS}
    best = max(shares, key=lambda page: shares[page])
    return best if shares[best] >= _USUAL_SHARE else None


def _is_western(text: str, run: re.Match[str]) -> bool:
    match = _WESTERN.match(text, run.start())
    return match is not None and match.end() == run.end()


def _usual_share(data: bytes, page: CodePage) -> float:
    letters = "".join(_NOT_ASCII.findall(data.decode(page.codec, "replace")))
    usual = sum(letter != "\ufffd" and page.is_usual(letter.encode(page.codec)) for letter in letters)
    return usual / max(1, len(letters))
