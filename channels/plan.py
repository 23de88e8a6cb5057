"""The one place where streams and files decide which channels are EEG, and what their values are in microvolts."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Doubles, Floats
from ..errors import IctalwatchError
from ..errors.wording import listing, printable
from .electrodes import electrodes_of, standard_name
from .kinds import ChannelHeader, Kind, assign_kinds
from .series import find_pins, name_all
from .units import microvolts_per, parse_unit
from .words import is_intracranial

__all__ = ["Channel", "ChannelChoice", "ChannelHeader", "ChannelPlan", "Kind", "plan_channels"]

_MANY_SAMPLES = 256
_VOLTAGES = ("eeg", "ecg", "eog", "emg", "excluded")
_NO_VOLTAGES = ("trigger", "counter", "motion")


@dataclass(frozen=True)
class ChannelChoice:
    """What a user says of a source's channels. One is named by its label, or by its position from 1, or as 1-8."""

    channels: tuple[str, ...] = ()
    """The EEG channels. Empty leaves it to the header."""
    exclude: tuple[str, ...] = ()
    rename: Mapping[str, str] = field(default_factory=dict, hash=False)
    unit: str | None = None
    depth: bool = False
    """The channels are not on a scalp, so any label may be EEG, and none is a place of the 10-20 system."""

    def __post_init__(self) -> None:
        if self.unit is not None:
            object.__setattr__(self, "unit", str(self.unit))
            parse_unit(self.unit)

    @property
    def given(self) -> dict[str, Any]:
        """Only what has been said, as a bed's settings."""
        return {name: value for name, value in vars(self).items() if value}

    @classmethod
    def from_flags(
        cls, channels: str | None = None, exclude: str | None = None, rename: str | None = None, unit: str | None = None
    ) -> Self:
        names = {}
        for pair in _split(rename):
            old, _, new = (part.strip() for part in pair.partition("="))
            if not old or not new:
                raise IctalwatchError(f'"{pair}" in --rename is not OLD=NEW. Write it like A1=Fp1,A2=Fp2 or 1=C3.')
            names[old] = new
        return cls(_split(channels), _split(exclude), names, unit)


class Channel(NamedTuple):
    label: str
    """As the source or the user's renaming has it, made unique."""
    name: str
    """As the detectors are told. It differs where a socket's label could pass for an electrode's."""
    kind: Kind
    unit: str
    """As the source has it."""
    scale_uv: float | None
    """Microvolts in one value. None if it is no voltage."""


@dataclass(frozen=True)
class ChannelPlan:
    channels: tuple[Channel, ...]
    warnings: tuple[str, ...] = ()
    eeg: tuple[int, ...] = field(init=False)
    ecg: tuple[int, ...] = field(init=False)
    scales_uv: Doubles = field(init=False, compare=False, repr=False)
    """(channels,), and 1 for what is no voltage."""

    def of_kind(self, kind: Kind) -> tuple[int, ...]:
        return tuple(index for index, channel in enumerate(self.channels) if channel.kind == kind)

    def __post_init__(self) -> None:
        # A stream is scaled many times a second, so what that needs is worked out once.
        object.__setattr__(self, "eeg", self.of_kind("eeg"))
        object.__setattr__(self, "ecg", self.of_kind("ecg"))
        object.__setattr__(self, "scales_uv", np.array([channel.scale_uv or 1.0 for channel in self.channels]))

    @property
    def labels(self) -> tuple[str, ...]:
        """The EEG channels, as the pipeline wants them."""
        return tuple(self.channels[index].name for index in self.eeg)

    def to_microvolts(self, values: NDArray[Any], columns: Sequence[int]) -> Floats:
        """Scales (samples, columns). An infinite value is a lost sample, and becomes NaN."""
        scaled, scales_uv = np.empty(values.shape, np.float32), self.scales_uv[list(columns)]
        with np.errstate(over="ignore", invalid="ignore"):
            if len(values) > _MANY_SAMPLES and (scales_uv == 1).all():
                scaled[:] = values
            else:
                np.multiply(values, scales_uv, out=scaled, casting="unsafe")
        if (infinite := np.isinf(scaled)).any():
            scaled[infinite] = np.nan
        return scaled

    def lack_of_eeg(self) -> str | None:
        """The end of a sentence about the source, if none of its channels is EEG."""
        if self.eeg:
            return None
        found = listing(f"{channel.label} ({channel.kind})" for channel in self.channels)
        return f"holds no usable EEG: no EEG channel is among {found or 'none'}. If one is, name it with --channels."


def plan_channels(
    headers: Sequence[ChannelHeader], choice: ChannelChoice | None = None, *, trust_types: bool = False
) -> ChannelPlan:
    """Decides every channel's name, kind and scale. With `trust_types`, a channel typed EEG is EEG."""
    choice = choice or ChannelChoice()
    given = _unique([_tidy(header.label) or f"Ch{index + 1}" for index, header in enumerate(headers)])
    renamed = {_find_one(old, given): _tidy(new) for old, new in choice.rename.items()}
    labels = _unique([renamed.get(index, label) for index, label in enumerate(given)])
    contacts = {at for at, header in enumerate(headers) if is_intracranial(header.type) and electrodes_of(given[at])}
    # A scalp's midline shows that the type was given to every channel alike.
    is_scalp = any(name.endswith("z") for at in contacts for name in electrodes_of(given[at]))
    pins = (find_pins(given) | (set() if is_scalp else contacts)) - set(renamed)
    names = [f"pin {label}" if index in pins and not choice.depth else label for index, label in enumerate(labels)]
    judged = [header._replace(label=_tidy(header.label)) for header in headers]
    for index, label in renamed.items():
        judged[index] = judged[index]._replace(label=label, type="")
    kinds, left_out, added = assign_kinds(judged, pins, trust_types, choice.depth)

    warnings = []
    excluded = _find(choice.exclude, labels, given)
    if choice.channels:
        chosen = _find(choice.channels, labels, given)
        if odd := listing(
            f"{labels[at]} ({kinds[at]})" for at in sorted(chosen - excluded) if kinds[at] in _NO_VOLTAGES
        ):
            warnings.append(
                f"Taken for EEG as asked, though they seem not to be: {odd}. Positions count every channel."
            )
        kinds = ["eeg" if at in chosen else "excluded" if kind == "eeg" else kind for at, kind in enumerate(kinds)]
    else:
        if doubtful := name_all([labels[index] for index in left_out if index not in excluded]):
            warnings.append(f"Left out, since they seem not to be EEG: {doubtful}. To use them, give --channels.")
        if doubtful := name_all([labels[index] for index in added if index not in excluded]):
            warnings.append(f"Taken for EEG beside the named electrodes: {doubtful}. If they are not, give --exclude.")
    faulty: dict[str, list[str]] = {}
    for index, header in enumerate(headers):
        if index in excluded:
            kinds[index] = "excluded"
        elif header.fault and kinds[index] in _VOLTAGES:
            kinds[index] = "excluded"
            faulty.setdefault(header.fault, []).append(labels[index])
    warnings += [f"Left out {name_all(affected)}: {fault}." for fault, affected in faulty.items()]

    channels = tuple(
        Channel(label, name, kind, _tidy(header.unit), _scale_uv(header, kind, choice.unit))
        for label, name, kind, header in zip(labels, names, kinds, headers, strict=True)
    )
    return ChannelPlan(channels, (*warnings, *_assumptions(channels, headers, renamed, choice)))


def _assumptions(
    channels: Sequence[Channel], headers: Sequence[ChannelHeader], renamed: Mapping[int, str], choice: ChannelChoice
) -> Iterable[str]:
    eeg = {index: channel for index, channel in enumerate(channels) if channel.kind == "eeg"}
    unlabelled = [index for index in eeg if index not in renamed and not _tidy(headers[index].label)]
    if unlabelled and not choice.channels and not headers[unlabelled[0]].type:
        yield (
            f"Every channel without a label ({len(unlabelled)}) is taken for EEG. "
            "If some are not, give the positions of those that are with --channels, as FIRST-LAST."
        )
    if eeg and not choice.depth and not any(electrodes_of(channel.name) for channel in eeg.values()):
        yield (
            "No label names an electrode, so channels are judged one by one, without a montage or a side. "
            f"Name them with --rename, such as --rename {min(eeg) + 1}=Fp1."
        )
    if choice.unit is None:
        for unit in sorted({channel.unit for channel in eeg.values() if microvolts_per(channel.unit) is None}):
            affected = [channel.label for channel in eeg.values() if channel.unit == unit]
            which = "the EEG" if len(affected) == len(eeg) else listing(affected)
            said = f'The unit "{unit}" of {which} is unknown' if unit else f"No unit is given for {which}"
            yield f"{said}; microvolts are assumed. If that is wrong, give --unit."


def _scale_uv(header: ChannelHeader, kind: Kind, unit: str | None) -> float | None:
    stated_uv = microvolts_per(header.unit)
    if unit is not None and kind in _VOLTAGES and (kind == "eeg" or stated_uv in (None, 1.0)):
        # Microvolts per count stand for the header's gain too; a unit's name does not.
        return parse_unit(unit) * (header.gain if microvolts_per(unit) else 1.0)
    if kind in _NO_VOLTAGES:
        return None
    if stated_uv is None:
        return header.gain if kind == "eeg" else None
    return stated_uv * header.gain


def _split(text: str | None) -> tuple[str, ...]:
    return tuple(part.strip() for part in re.split("[,;]", text or "") if part.strip())


def _tidy(text: str) -> str:
    return " ".join(printable(text).split())


def _unique(labels: Sequence[str]) -> list[str]:
    taken, repeats, result = set(labels), Counter[str](), []
    for label in labels:
        repeats[label] += 1
        while repeats[label] > 1 and f"{label} #{repeats[label]}" in taken:
            repeats[label] += 1
        result.append(label if repeats[label] == 1 else f"{label} #{repeats[label]}")
    return result


def _find(wanted: Iterable[str], *labellings: Sequence[str]) -> set[int]:
    return {index for name in wanted for index in _matches(str(name).strip(), labellings)}


def _find_one(name: str, labels: Sequence[str]) -> int:
    found = _matches(str(name).strip(), [labels])
    if len(found) > 1:
        raise IctalwatchError(
            f'"{name}" fits several channels ({listing(labels[index] for index in found)}). Rename each by itself.'
        )
    return found[0]


def _matches(name: str, labellings: Sequence[Sequence[str]]) -> list[int]:
    for spelling in (str, str.casefold, lambda label: standard_name(label).casefold()):
        for labels in labellings:
            if found := [index for index, label in enumerate(labels) if spelling(label) == spelling(name)]:
                return found
    labels = labellings[0]
    if span := re.fullmatch(r"(\d{1,6})(?:\s*[-–]\s*(\d{1,6}))?", name):
        first, last = int(span[1]), int(span[2] or span[1])
        if not 1 <= first <= last <= len(labels):
            raise IctalwatchError(f'There is no channel "{name}": positions run from 1 to {len(labels)}.')
        return list(range(first - 1, last))
    by_folded = {label.casefold(): label for label in labels}
    near = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    hint = f' Did you mean "{by_folded[near[0]]}"?' if near else ""
    raise IctalwatchError(f'There is no channel "{name}" (found: {listing(labels, 32)}).{hint}')
