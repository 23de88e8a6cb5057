"""What an LSL stream's header says, live or inside an XDF file, and what it leaves out."""

import math
import re
from dataclasses import dataclass
from typing import Protocol
from xml.etree import ElementTree

from ..errors import IctalwatchError
from .limits import MOST_HEADER_BYTES, count_problem, rate_problem
from .plan import ChannelChoice, ChannelHeader, ChannelPlan, plan_channels

_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
_NOT_EEG_TYPES = re.compile(
    r"markers?|events?|ppg|acc\w*|gyro\w*|motion|mocap|gaze|audio|video\w*|e[ck]g|emg|eog|gsr|eda|resp\w*|nirs|quality"
    r"|impedances?|control|fft|band.?power|focus|aux|telemetry|scores?",
    re.IGNORECASE,
)
_UNICORN = (
    *(ChannelHeader("", "EEG") for _ in range(8)),
    *(ChannelHeader(f"{sensor} {axis}") for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    ChannelHeader("Battery"),
    ChannelHeader("Counter"),
    ChannelHeader("Validation"),
)


class Described(Protocol):
    def as_xml(self) -> str: ...


@dataclass(frozen=True)
class Announcement:
    """A header as it stands, before any choice of the user's."""

    name: str
    type: str
    source_id: str
    hostname: str
    rate_hz: float
    """0 if samples come at no fixed rate."""
    sample_format: str
    channel_count: int
    channels: tuple[ChannelHeader, ...]
    """Empty if there are more than the limit."""
    speed: float
    is_replay: bool
    notes: tuple[str, ...]


@dataclass(frozen=True)
class StreamHeader:
    name: str
    type: str
    source_id: str
    hostname: str
    rate_hz: float
    speed: float
    """Seconds of signal in a second of the clock: 1, but for a replay that says otherwise."""
    plan: ChannelPlan
    warnings: tuple[str, ...]
    """What is missing or assumed, and which flag supplies it."""
    problem: str | None
    """Why the stream cannot be watched."""

    def require_usable(self) -> None:
        if self.problem:
            raise IctalwatchError(self.problem)


def read_header(
    info: Described | str, choice: ChannelChoice | None = None, rate_hz: float | None = None
) -> StreamHeader:
    """Judges a stream by `inlet.info()`. The resolver's result will not do, since it lacks the channels."""
    said = parse_header(info if isinstance(info, str) else info.as_xml())
    rate_hz = said.rate_hz if rate_hz is None else rate_hz
    plan = ChannelPlan(())
    problem = count_problem(said.channel_count)
    if said.sample_format == "string":
        problem = "carries text, not EEG."
    if problem is None:
        plan = plan_channels(said.channels, choice, trust_types=said.is_replay)
        no_rate = "declares no sampling rate. Give it with --rate." if rate_hz == 0 else None
        problem = plan.lack_of_eeg() or no_rate or rate_problem(rate_hz)
    return StreamHeader(
        said.name,
        said.type,
        said.source_id,
        said.hostname,
        rate_hz,
        said.speed,
        plan,
        (*said.notes, *plan.warnings),
        problem and f'The stream "{said.name}" {problem}',
    )


def parse_header(xml: str) -> Announcement:
    root = _parse_xml(xml)
    name, stream_type = _text(root, "name"), _text(root, "type")
    count = max(0, int(_number(_text(root, "channel_count"), 0)))
    desc = _child(root, "desc")
    notes: list[str] = []
    channels = () if count_problem(count) else _channels(desc, count, name, stream_type, notes)
    ours = _child(desc, "ictalwatch")
    speed = _number(_text(ours, "speed"), 1.0)
    return Announcement(
        name,
        stream_type,
        _text(root, "source_id"),
        _text(root, "hostname"),
        max(0.0, _number(_text(root, "nominal_srate"), 0.0)),
        _text(root, "channel_format"),
        count,
        channels,
        speed if speed > 0 else 1.0,
        _text(ours, "types") == "checked",
        tuple(notes),
    )


def _parse_xml(xml: str) -> ElementTree.Element:
    if len(xml) > MOST_HEADER_BYTES:
        raise IctalwatchError(f"A stream's header is over the limit of {MOST_HEADER_BYTES >> 20} MB.")
    if "<!ENTITY" in xml:
        raise IctalwatchError("A stream's header defines XML entities, which no LSL program does. It was not read.")
    # liblsl passes on control characters that XML forbids, raw or as references.
    legal = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]|&#(0?[0-8]|1[124-9]|2\d|3[01]);", " ", xml)
    try:
        return ElementTree.fromstring(legal.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise IctalwatchError(f"A stream's header is not valid XML ({error}).") from None


def _channels(
    desc: ElementTree.Element, count: int, name: str, stream_type: str, notes: list[str]
) -> tuple[ChannelHeader, ...]:
    entries = _children(_child(desc, "channels"), "channel") or _children(desc, "channel")
    unlabelled = not any(_text(entry, "label", "name") for entry in entries)
    if unlabelled and count == len(_UNICORN) and (name.upper().startswith("UN-") or stream_type.lower() == "data"):
        notes.append(
            "17 channels without labels are taken for a g.tec Unicorn: 8 of EEG, then motion, battery and counter. "
            "If that is wrong, choose with --channels."
        )
        return _UNICORN
    if entries and len(entries) != count:
        notes.append(
            f"The header describes {len(entries)} channels, but the stream has {count}. "
            "They are matched in order; correct that with --channels and --rename."
        )
    inherited = stream_type if _NOT_EEG_TYPES.fullmatch(stream_type) else ""
    shared_unit = _text(desc, "unit", "units") or _text(_child(desc, "channels"), "unit", "units")
    headers = []
    for entry in entries[:count]:
        unit = _text(entry, "unit", "units") or shared_unit
        headers.append(
            ChannelHeader(
                _text(entry, "label", "name"),
                _text(entry, "type") or inherited,
                _POWERS_OF_TEN.get(unit, unit),
                _number(_text(entry, "scalingfactor", "scaling_factor"), 1.0) or 1.0,
            )
        )
    return (*headers, *[ChannelHeader(type=inherited, unit=shared_unit)] * (count - len(headers)))


def _children(parent: ElementTree.Element, tag: str) -> list[ElementTree.Element]:
    return [child for child in parent if child.tag.lower() == tag]


def _child(parent: ElementTree.Element, tag: str) -> ElementTree.Element:
    return next(iter(_children(parent, tag)), ElementTree.Element(tag))


def _text(parent: ElementTree.Element, *tags: str) -> str:
    return next((text for tag in tags if (text := (_child(parent, tag).text or "").strip())), "")


def _number(text: str, default: float) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return default
    return value if math.isfinite(value) else default
