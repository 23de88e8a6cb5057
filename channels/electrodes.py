"""One set of electrode names, however a source spells them."""

import re
from functools import lru_cache
from typing import Literal

Side = Literal["left", "right", "midline"]

_ROWS = ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O", "I")
_KNOWN = {f"{row}{place}".upper(): f"{row}{place}" for row in _ROWS for place in ("z", *range(1, 11))}
_KNOWN |= {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "NZ": "Nz", "01": "O1", "02": "O2"}
_KNOWN |= {ear: ear for ear in ("A1", "A2", "M1", "M2")}
_EARS = {"A1", "A2", "M1", "M2"}
_REFERENCES = {"REF", "AVG", "AV", "AVE", "AVERAGE", "AAV", "AR", "CAR", "CLE", "LE", "RE", "LM", "A12", "A1A2", "M1M2"}
_REFERENCES |= {"G2", "CS2", "GND", "CMS", "COM", "ORG", "0V", "BN", "SD", "VREF", "REFERENCE", *_EARS}
_FILLERS = {"EEG", "RAW", "POL", "UV", "MV", "ΜV", "VS"}  # noqa: RUF001 (the capital of µ)
"""What makers put before or after a name."""
_SEPARATORS = re.compile(r"[\s._:;,/\\|~+*()\[\]<>=–—−-]+")
_INPUT_NUMBER = re.compile(r"^(CH(AN(NEL)?)?[\s_]*)?\d{1,3}[\s_:.()\[-]+(?=[A-Z])")
_REPEAT_MARK = re.compile(r"(\s*#\d+|\s*\(\d+\)|[-_.]\d)$")

CHAINS: tuple[tuple[str, ...], ...] = (
    ("Fp1", "F7", "T7", "P7", "O1"),
    ("Fp2", "F8", "T8", "P8", "O2"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fz", "Cz", "Pz"),
)
"""The longitudinal bipolar montage, or double banana."""


def electrodes_of(label: str) -> tuple[str, ...]:
    """The 10-10 names in a label: one if it is referential, two if it is bipolar, none if it is unknown."""
    return _parse(label)[0]


def names_only_electrodes(label: str) -> bool:
    """Whether a label holds nothing but electrodes and their reference, as `Fp1-GND` does and `C3-Quality` does not."""
    return _parse(label)[1]


@lru_cache(maxsize=4096)
def _parse(label: str) -> tuple[tuple[str, ...], bool]:
    text = _REPEAT_MARK.sub("", label.strip().upper()[:100])
    # The 01 of "01-M2" is a mistyped O1, and that of "01 Fp1" numbers an input.
    numbered = _INPUT_NUMBER.sub("", text)
    found = _parse_words(numbered)
    is_numbered = found[0] and not (text[:2] in _KNOWN and (text[2:3] == "-" or found[0][0] in _EARS))
    return found if is_numbered else _parse_words(text)


def _parse_words(text: str) -> tuple[tuple[str, ...], bool]:
    words = [part for word in _SEPARATORS.split(text) for part in _run_together(word) if part and part not in _FILLERS]
    if not words or words[0] not in _KNOWN:
        return (), False
    first, others = _KNOWN[words[0]], [word for word in words[1:] if word not in _REFERENCES]
    # "T3/T7" gives one electrode its old name and its new.
    second = [_KNOWN[word] for word in others if _KNOWN.get(word, first) != first]
    if all(word in _KNOWN for word in others):
        return ((first, *second), True) if len(second) < 2 else ((), False)
    # After a dash stands a reference, whatever its name. After a space may stand anything, as in "O2 sat".
    is_derivation = second or re.search(rf"{words[0]}[\s.]*[-:–]", text)
    return ((first, *second[:1]) if is_derivation else ()), False


def _run_together(word: str) -> tuple[str, ...]:
    """Splits `EEGC3`, `C3M2` and `FP1F7`."""
    if word in _REFERENCES:
        return (word,)
    word = word[3:] if word[:3] in _FILLERS and word[3:4].isalpha() else word
    splits = ((word[:at], word[at:]) for at in range(2, 5) if word[:at] in _KNOWN and word[0] != "0")
    return next(((a, b) for a, b in splits if b in _REFERENCES or (b in _KNOWN and b[0] != "0")), (word,))


def standard_name(label: str) -> str:
    """`EEG T3-REF` is `T7`, and `FP1-F7` is `Fp1-F7`. An unknown label stays as it is."""
    return "-".join(electrodes_of(label)) or label.strip()


def side_of(label: str) -> Side | None:
    """The hemisphere under a channel. None if the label is unknown, or spans both."""
    electrodes = electrodes_of(label)
    odd = {int(name[-1]) % 2 for name in electrodes if name[-1].isdigit()}
    if not electrodes or len(odd) == 2:
        return None
    return "midline" if not odd else "left" if 1 in odd else "right"
