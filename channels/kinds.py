"""What each channel of a source measures, judged from its label, its declared type, its unit and its company."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .electrodes import electrodes_of, names_only_electrodes
from .series import INPUT_STEMS, SMALLEST_SERIES, Place, numbers_by_stem, place_of
from .units import measures_something_else, microvolts_per
from .words import Kind, is_intracranial, kind_by_word, may_be_a_site, names_a_site, says_eeg

__all__ = ["AssignedKinds", "ChannelHeader", "Kind", "assign_kinds"]


class ChannelHeader(NamedTuple):
    """What a stream or a file says of one channel. What it does not say is empty."""

    label: str = ""
    type: str = ""
    unit: str = ""
    gain: float = 1.0
    """Values times this are in `unit`."""
    fault: str = ""
    """Why its values cannot be used."""


class AssignedKinds(NamedTuple):
    kinds: list[Kind]
    left_out: list[int]
    """The positions of the channels that may be EEG, and are guessed not to be."""
    added: list[int]
    """The positions of those that are guessed to be EEG, beside electrodes with proper names."""


_VAGUE_TYPES = {"", "data", "signal", "raw", "voltage", "unknown", "n/a", "na", "none", "float", "float32", "double"}
_REFERENCE_ALONE = re.compile(r"((eeg|pol|ref|vertex|v)[\s_-]*)*ref(erence)?([\s_-]*(eeg|ref))*")
# The 10-5 system, the lowest rings of some caps, and the sphenoidal electrodes of epilepsy monitoring.
_FINER_ELECTRODE = re.compile(
    r"((eeg|pol)\W*)?((afp|aff|ffc|fft|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|oi)(z|(10|\d)h?)"
    r"|(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i)(10|\d)h|(f|ft|tp|p|po)1[12]|(sp|cb)[12])([\s_:/-].*)?"
)
_SPARE_STEMS = {"ex", "exg", "el", "bip", "dif", "diff", "bp", "bn", "pg", "$a"}
"""BioSemi's, Micromed's, ANT's, Natus's and Nihon Kohden's names for inputs beside those for the EEG."""
_BOARD_INPUT = re.compile(r"(?<![a-z])(adc|dac|ain|analogin|digin)(?![a-z])")
"""The inputs of an acquisition board, beside its headstage's."""
_FIRST_SPARE_C = 7
"""Natus calls an unused input C and its number. The scalp's C row ends at 6."""
_ENOUGH_NAMED = 8


def assign_kinds(
    headers: Sequence[ChannelHeader], pins: Collection[int] = (), trust_types: bool = False, depth: bool = False
) -> AssignedKinds:
    """`pins` are the positions of labels that only look like electrodes' names.

    With `depth`, an animal called M1 says nothing of the other labels, so electrodes' names count for no scalp.
    """
    places = [place_of(header.label) for header in headers]
    numbers = numbers_by_stem(places)
    any_in_volts = any(microvolts_per(header.unit) and electrodes_of(header.label) for header in headers)
    evident = [
        _evident_kind(header, place, numbers.get(place.stem, ()), at in pins, any_in_volts, trust_types)
        for at, (header, place) in enumerate(zip(headers, places, strict=True))
    ]
    electrodes = sum(kind == "eeg" for kind, _ in evident)
    named = 0 if depth else electrodes
    unknown = [at for at, (kind, _) in enumerate(evident) if kind is None]
    # In a rack, C7 is a cage.
    likely = [at for at in unknown if at in pins or not _is_spare(headers[at], places[at], counts_c=not depth)]
    taken = _taken_for_eeg(likely, headers, places, pins, named) or set(() if electrodes else unknown)
    kinds: list[Kind] = [kind or ("eeg" if at in taken else "other") for at, (kind, _) in enumerate(evident)]
    # Among depth electrodes, a series such as DC1… or STI1… may be one more.
    among_contacts = len(taken) >= SMALLEST_SERIES and not named
    shafts = {stem for stem, found in numbers.items() if among_contacts and len(found) >= SMALLEST_SERIES}
    shafts = {stem for stem in shafts if len(stem) <= 4 and not re.search("e[ckom]g|aux|misc", stem)}
    left_out = [
        at
        for at, (_, sure) in enumerate(evident)
        if kinds[at] != "eeg" and (not sure or (places[at].stem in shafts and places[at].number))
    ]
    added = [at for at in sorted(taken) if named > 1 and headers[at].label and not says_eeg(headers[at].label)]
    return AssignedKinds(kinds, left_out, added)


def _evident_kind(
    header: ChannelHeader, place: Place, series: Collection[int], is_pin: bool, any_in_volts: bool, trust_types: bool
) -> tuple[Kind | None, bool]:
    """The kind that a channel shows by itself, and whether that is sure. None leaves it to its company."""
    label, declared = header.label.strip().lower(), header.type.strip().lower()
    is_spare = place.stem == "c" and (place.number or 0) >= _FIRST_SPARE_C
    is_electrode = not (is_pin or is_spare) and bool(electrodes_of(header.label) or _FINER_ELECTRODE.fullmatch(label))
    by_word = None if is_pin or names_only_electrodes(header.label) else kind_by_word(header.label)
    if trust_types and says_eeg(declared):
        return "eeg", True
    if not says_eeg(declared) and declared not in _VAGUE_TYPES:
        kind = kind_by_word(declared) or by_word or "other"
        looks_like_eeg = is_electrode or is_pin or says_eeg(label) or len(series) >= SMALLEST_SERIES
        return kind, trust_types or kind != "other" or by_word is not None or not looks_like_eeg
    if measures_something_else(header.unit) and (any_in_volts or not is_electrode):
        return by_word or "other", by_word is not None or not (is_electrode or says_eeg(label))
    # Several amplifiers type every channel as EEG, so the label outranks that type.
    if by_word and place.number is not None and may_be_a_site(place.stem):
        # In "LOC-A2" the number is the reference's.
        is_derivation = set(series) <= {1, 2} and re.search(r"[\W_][am]$", place.stem) is not None
        return (None if len(series) >= SMALLEST_SERIES or is_intracranial(declared) else by_word), is_derivation
    if by_word:
        return by_word, True
    if (label and not label.strip("-. ")) or _REFERENCE_ALONE.fullmatch(label):
        return "other", True
    # Sleep labs call the eye electrodes E1 and E2.
    if place.stem == "e" and set(series) <= {1, 2} and series and re.search(r"\d\W*_?([ma][12]|fpz|cz)$", label):
        return "eog", True
    return ("eeg", True) if is_electrode else (None, False)


def _is_spare(header: ChannelHeader, place: Place, *, counts_c: bool) -> bool:
    if is_intracranial(header.type):
        return False
    # Micromed marks the inputs for other sensors with their poles, as in "xyz+".
    if header.label.endswith(("+", "-")) or _BOARD_INPUT.search(header.label.lower()):
        return True
    return place.number is not None and (place.stem in _SPARE_STEMS or (counts_c and place.stem == "c"))


def _taken_for_eeg(
    likely: Sequence[int], headers: Sequence[ChannelHeader], places: Sequence[Place], pins: Collection[int], named: int
) -> set[int]:
    """Those among the channels with unknown labels that are this source's way to name its electrodes."""
    sizes = Counter(places[at].stem for at in likely if places[at].number is not None or not headers[at].label)
    inputs = {at for at in likely if places[at].stem in INPUT_STEMS}
    in_series = {at for at in likely if at in pins or sizes[places[at].stem] >= SMALLEST_SERIES}
    typed = {at for at in likely if says_eeg(headers[at].type)}
    # Without a scalp, "Cortex" is EEG, but does not say that "Left" beside it is none.
    sites = set() if named else {at for at in likely if names_a_site(headers[at].label)}
    labelled = {at for at in likely if says_eeg(headers[at].label)} - sites

    # Series with names of their own are depth electrodes, grids or a net, whatever else there is.
    taken = in_series - inputs
    if len(taken) > named:
        taken |= {at for at in likely if places[at].number is not None and at not in inputs}
        taken |= {at for at in in_series if places[at].stem == "x"}
    # Inputs that count from 1 are the EEG if they outnumber the named. Those that count on after them are spare.
    from_one = {places[at].stem for at in inputs if places[at].number in (0, 1) and places[at].stem != "x"}
    if len(counted := {at for at in inputs & in_series if places[at].stem in from_one}) > named:
        taken |= counted
    if named + len(taken) < _ENOUGH_NAMED or not named:
        numbered_on = inputs if taken else {at for at in inputs if places[at].stem or (places[at].number or 0) > 8}
        taken |= labelled - numbered_on
    spare_x = {at for at in inputs if places[at].stem == "x" and named > 1}
    if named < _ENOUGH_NAMED and not taken and len(rest := (typed | labelled or in_series) - spare_x) > named:
        taken = rest
    taken |= {at for at in typed if is_intracranial(headers[at].type) and not (named and at in inputs)}
    return taken | sites if taken or named else set(likely)
