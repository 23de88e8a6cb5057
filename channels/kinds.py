"""What each channel of a source measures, judged from its label, its declared type and its unit."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from .electrodes import electrodes_of
from .units import measures_something_else

Kind = Literal["eeg", "ecg", "eog", "emg", "trigger", "counter", "motion", "other", "excluded"]
"""`counter` covers clocks too. `excluded` is EEG that the user, or its own fault, keeps from the detectors."""


class ChannelHeader(NamedTuple):
    """What a stream or a file says of one channel. What it does not say is empty."""

    label: str = ""
    type: str = ""
    unit: str = ""
    gain: float = 1.0
    """Values times this are in `unit`."""
    fault: str = ""
    """Why its values cannot be used."""


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({pattern})(?![a-z])")


_KEYWORDS: dict[Kind, re.Pattern[str]] = {
    "ecg": _words(r"e[ck]g[a-z]?"),
    "eog": _words(r"[a-z]?eog[a-z]*|loc|roc|luc|rlc"),
    "emg": _words(r"[a-z]?emg[a-z]?|chin\d*"),
    "trigger": _words(r"d?trig(ger)?s?|trg|stim?|stimulus|status|mark(er)?s?|mk|events?|ttl|annotations?|sync|photic"),
    "counter": _words(
        r"count(er)?|cnt|index|idx|samples?|package|packet|seq(uence)?|time|timestamps?|seconds?|secs?|date|datetime"
        r"|epoch|clock|zeit|temps|tiempo|unnamed"
    ),
    "motion": _words(r"acc(el(erometer)?)?[xyz]?|gyro?(scope)?[xyz]?|mag(netometer)?[xyz]?|mot(ion)?|imu|quaternion"),
    "other": _words(
        r"aux|misc|bio|batt(ery)?|interpolated?|validation|s[ap]o2|osat|hr|pr|pulse|pleth|ppg|resp[a-z]*|(air)?flow"
        r"|thor[a-z]*|abdo?[a-z]*|chest|snore|temp(erature)?|gsr|eda|etco2|co2|light|position|dc|ibi|bursts|suppr|cq|eq"
        r"|hsi|pow|pm|quality|impedance|analog|digital|other|unused|not used|elements|head band|ergo?|meg|drl|cms|gnd"
        r"|delta|theta|alpha|beta|gamma|label|class|target|rssi|fw|subject|patient|trial|session|seizure|fs|s?rate"
    ),
}
_EEG_TYPE = _words(r"eeg|exg|ecog|seeg|ieeg|lfp|dbs|electrode")
_VAGUE_TYPES = {"", "data", "signal", "raw", "unknown", "n/a", "na", "none", "float", "float32", "double"}
_REFERENCE_ALONE = re.compile(r"((eeg|ref)[\s_-]*)*ref(erence)?([\s_-]*(eeg|ref))*")
_SMALLEST_SERIES, _ENOUGH_NAMED = 4, 8
_EXTERNAL = re.compile(r"exg?[\s_-]*\d+")
# The 10-5 system, and the anterior temporal and sphenoidal electrodes of epilepsy monitoring.
_FINER_ELECTRODE = re.compile(
    r"(eeg\W*)?((afp|aff|ffc|fft|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|oi|fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i)(z|\d\d?h?)|sp[12])"
    r"(-.*)?"
)


def _keyword_kind(text: str) -> Kind | None:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower()
    return next((kind for kind, pattern in _KEYWORDS.items() if pattern.search(spaced)), None)


def _evident_kind(header: ChannelHeader, trust_types: bool) -> Kind | None:
    """The kind that a channel shows by itself. None leaves it to the company that it keeps."""
    label, declared = header.label.strip().lower(), header.type.strip().lower()
    typed_eeg = _EEG_TYPE.search(declared) is not None
    if not typed_eeg and declared not in _VAGUE_TYPES:
        return _keyword_kind(declared) or _keyword_kind(header.label) or "other"
    if typed_eeg and trust_types:
        return "eeg"
    # Several amplifiers type every channel as EEG, so the label outranks that type.
    if kind := _keyword_kind(header.label):
        return kind
    if (label and not label.strip("-. ")) or _REFERENCE_ALONE.fullmatch(label):
        return "other"
    if electrodes_of(header.label) or _FINER_ELECTRODE.fullmatch(label):
        return "eeg"
    return "other" if measures_something_else(header.unit) else None


def judge_kinds(headers: Sequence[ChannelHeader], trust_types: bool = False) -> tuple[list[Kind], list[int]]:
    """Every channel's kind, and the positions of those left out only because their labels are unknown.

    Among electrodes with proper names, an unknown label is a spare input. Where few labels are known, and more
    are declared as EEG or run in a series (E1, E2…), they are this source's way to name its electrodes.
    """
    evident = [_evident_kind(header, trust_types) for header in headers]
    unknown = [index for index, kind in enumerate(evident) if kind is None]
    named = evident.count("eeg")
    likely = [index for index in unknown if not _EXTERNAL.fullmatch(headers[index].label.strip().lower())]
    declared = [index for index in likely if _EEG_TYPE.search(f"{headers[index].label} {headers[index].type}".lower())]
    if named:
        stems = {index: headers[index].label.lower().rstrip("0123456789") for index in likely}
        sizes = Counter(stems.values())
        candidates = declared or [index for index in likely if sizes[stems[index]] >= _SMALLEST_SERIES]
    else:
        candidates = declared or likely or unknown
    taken = set(candidates) if named < min(len(candidates), _ENOUGH_NAMED) else set()
    kinds: list[Kind] = [kind or ("eeg" if index in taken else "other") for index, kind in enumerate(evident)]
    return kinds, [index for index in likely if index not in taken]


def find_pins(labels: Sequence[str]) -> set[int]:
    """The positions of labels that name sockets (A1…A32, B1…), among which C3 or F4 is not that electrode."""
    upper = [label.strip().upper() for label in labels]
    if not {"A3", "A4"} <= set(upper):
        return set()
    return {index for index, label in enumerate(upper) if re.fullmatch(r"[A-H]\d\d?", label)}
