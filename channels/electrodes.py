"""One set of electrode names, however a source spells them."""

import re
from typing import Literal

Side = Literal["left", "right", "midline"]

_ROWS = ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O", "I")
_KNOWN = {f"{row}{place}".upper(): f"{row}{place}" for row in _ROWS for place in ("z", *range(1, 11))}
_KNOWN |= {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "NZ": "Nz", "01": "O1", "02": "O2"}
_KNOWN |= {ear: ear for ear in ("A1", "A2", "M1", "M2")}
_REFERENCES = {"REF", "AVG", "AV", "AR", "CAR", "LE", "RE", "A1", "A2", "M1", "M2", "A12", "A1A2", "G2", "CS2", "GND"}
_PREFIX = re.compile(r"^(EEG|RAW|POL)[\s._:-]*")
_REPEAT_MARK = re.compile(r"(\s*#\d+|\s*\(\d+\)|-\d)$")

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
    text = _REPEAT_MARK.sub("", _PREFIX.sub("", label.strip().upper()))
    first, *others = (part.strip(" .") for part in re.split(r"[-:–]", text))
    if first not in _KNOWN or len(others) > 1:
        return ()
    if not others or others[0] in _REFERENCES or not others[0]:
        return (_KNOWN[first],)
    second = _PREFIX.sub("", others[0])
    return (_KNOWN[first], _KNOWN[second]) if second in _KNOWN else (_KNOWN[first],)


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
