"""What daemons and monitors say to each other. Each LSL sample is one signed JSON object."""

import secrets
import time
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, PlainSerializer

from .keys import Key

VERSION = version("ictalwatch")
"""Read at the start, so that it stays that of the running program after an upgrade."""
ALERTS = "ictalwatch-alerts"
STATUS = "ictalwatch-status"
COMMANDS = "ictalwatch-commands"
HEARTBEAT_S = 0.5
LONGEST_STANDBY_S = 4 * 3600.0
LONGEST_NOTE = 2000
LONGEST_LABEL = LONGEST_NAME = 80
LONGEST_MISSED_S = 4 * 3600.0

Priority = Literal["high", "medium", "low"]
BedState = Literal["starting", "monitoring", "seizure", "post-ictal", "blind", "standby"]
EventVerdict = Literal["seizure", "false", "unsure"]
Action = Literal[
    "ack", "note", "standby", "resume", "new-patient", "sensitivity", "choose", "test",
    "add", "remove", "stop", "history", "eeg",
    "verdict", "missed", "same-patient", "label", "model", "reading", "reload",
    "age", "mark", "trends", "record", "name", "target",
]  # fmt: skip

CLINICAL_KINDS = ("seizure", "prolonged", "burden")
TECHNICAL_KINDS = ("signal_lost", "signal_quality", "rate", "lag", "fault")
LASTING_KINDS = ("continuum", "suppression")
"""Alarms about a state of the EEG that may go on for hours."""
ALARM_KINDS = (*CLINICAL_KINDS, *LASTING_KINDS, *TECHNICAL_KINDS, "test")
KINDS = (
    *ALARM_KINDS, "detection", "ack", "reminder", "note", "standby", "new_patient", "setting", "source", "removed",
    "stopped", "unwatched", "started", "refused", "clip", "deleted", "lost_eeg", "undelivered", "verdict", "missed",
    "trigger", "correction", "report", "recording", "marker", "lost_record", "clock", "pattern", "background",
    "spread",
)  # fmt: skip


def format_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def new_id() -> str:
    return secrets.token_hex(8)


def now() -> datetime:
    return datetime.fromtimestamp(time.time(), UTC)


# The bounds keep a nonsensical time from overflowing in whoever shows it.
_EARLIEST, _LATEST = datetime(1970, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)
Time = Annotated[AwareDatetime, Field(ge=_EARLIEST, lt=_LATEST), PlainSerializer(format_time, when_used="json")]
Seconds = Annotated[float, Field(gt=-1e10, lt=1e10)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Message(Part):
    v: Literal[1] = 1
    daemon: str = ""
    """Who sent it or, in a command, whom it is for."""
    run: str = ""
    """New each time that the daemon starts. Signal time starts from 0 in each run."""
    signed: bool = Field(default=False, exclude=True)
    """Set by the receiver: whether it carried the signature of our key."""

    def to_json(self, *, ensure_ascii: bool = False) -> str:
        return self.model_dump_json(exclude_none=True, ensure_ascii=ensure_ascii)

    def encode(self, key: Key, outlet: str) -> bytes:
        return key.sign(outlet, self.to_json().encode())


class Alert(Message):
    seq: int = 0
    id: str
    bed: str
    """Empty if it concerns the whole daemon, as a full disk does."""
    kind: str
    phase: Literal["start", "end"] = "start"
    priority: Priority = "low"
    onset_s: Seconds = 0.0
    at_s: Seconds = 0.0
    time: Time = Field(default_factory=now)
    channels: tuple[str, ...] = ()
    score: float = 0.0
    text: str = ""
    end_s: Seconds | None = None
    interrupted: bool | None = None
    """Present in every end."""
    detector: str | None = None
    cause: str | None = None
    """One word that tells technical alarms of a kind apart."""
    by: str | None = None
    """Who acknowledged, noted or changed."""
    model: str | None = None
    tier: int | None = None
    """In a `reminder`, how far down the contacts the alarm has gone."""
    details: dict[str, Any] | None = None
    stay: str | None = None
    """The id of the patient's stay."""
    label: str | None = None
    """The patient's label, only if the daemon is configured to share it."""
    onset_time: Time | None = None
    """A seizure's onset by the clock."""
    side: str | None = None
    region: str | None = None
    generalised: bool | None = None
    spread: bool | None = None
    """In a seizure's end: it began on `side`, and reached the other."""
    became: str | None = None
    """In a seizure's end: the term of the steady slow pattern that it proved to be."""
    verdict: EventVerdict | None = None
    bed_title: str | None = None
    """What people call the bed, if somebody has named it."""
    link: str | None = None
    """Only for contacts: the alert's page, if the daemon has a `web_url`."""
    picture: str | None = None
    """Only for contacts, in a `picture`: a PNG in base64."""
    shift_s: Seconds | None = None
    """Only in a history, on an alert from before signal time last started again: add it to get the present one."""


def order_of(alert: Alert) -> float:
    """Its place among a daemon's alerts. What a reader adds to a stay that has ended has no `seq` of its own."""
    after = (alert.details or {}).get("after_seq")
    return after + 0.5 if not alert.seq and isinstance(after, int) else alert.seq


class StandingAlarm(Part):
    """An alarm that is in progress, or that ended and is not acknowledged yet."""

    alert: Alert
    """Its start."""
    ended: Alert | None = None
    acknowledged: bool = False
    acknowledged_ago_s: float | None = None


class StreamSource(Part):
    """A stream on the air. In `Status.source` the rest tells how to read it as the daemon does."""

    name: str
    source_id: str
    host: str
    uid: str
    rate_hz: float = 0.0
    speed: float = Field(default=1.0, gt=0)
    stamp: float | None = None
    """The source's own time stamp on the last sample before `Status.signal_s`."""
    stamp_scale: float = 1.0
    """Seconds of signal in a second of time stamps."""
    choice: dict[str, Any] = {}
    """The bed's `channels`, `exclude`, `rename` and `unit`."""
    warnings: tuple[str, ...] = ()
    """What had to be assumed."""


class Overview(Part):
    """A stay's last hours, as a ward's tile shows them."""

    span_s: float = Field(gt=0)
    seizures: int
    """Those in the span that are not marked false."""
    since_last_s: Seconds | None = None
    """Since the end of the stay's latest seizure, if it has had one."""
    course: str = Field(default="", max_length=1000)
    """Equal parts of the span, oldest first: `S` for a seizure, `-` if not watched, else the peak score in tenths."""


class PatternNow(Part):
    """A periodic or rhythmic pattern that goes on, or did so in the last few minutes."""

    term: str = Field(max_length=20)
    side: str | None = None
    region: str | None = None
    frequency_hz: float = Field(ge=0, le=100)
    continuum: bool = False
    onset_s: Seconds = 0.0
    """Of its episode, in which it may have come and gone."""
    prevalence: float = Field(default=1.0, ge=0, le=1)
    absent_s: Seconds = 0.0
    """Since it was last seen."""


class BackgroundNow(Part):
    """The background of the last minute. The fields are as in a scan's `background`."""

    continuity: str = Field(max_length=40)
    suppressed_share: float = Field(ge=0, le=1)
    attenuated: bool = False
    interburst_s: float | None = None
    voltage: str = "normal"
    voltage_uv: float = 0.0
    frequency_hz: float | None = None
    smaller_side: str | None = None
    asymmetry: float | None = None
    doubtful: bool = False


class RecordingState(Part):
    """Whether a daemon saves all of the EEG."""

    is_on: bool
    holds_s: Seconds | None = None
    """How much of each bed the quota and the free disk hold before the oldest is deleted. 0 if nothing fits."""


class Status(Message):
    """The heartbeat of one bed. A daemon without beds sends one whose `bed` is empty."""

    kind: Literal["status"] = "status"
    bed: str
    time: Time = Field(default_factory=now)
    uptime_s: float = 0.0
    state: BedState
    cause: str = ""
    """Why the bed is not being judged, in words for people."""
    stream: str = ""
    """What the bed was told to look for."""
    source: StreamSource | None = None
    candidates: tuple[StreamSource, ...] = ()
    """Streams that could be this bed's, when a person has to choose."""
    patient: str = ""
    """The id of the stay, which changes with each new patient."""
    unsure_since: Time | None = None
    """Set while the bed asks whether this is the patient whose EEG last came at that time."""
    label: str | None = None
    """The patient's label, or empty. Absent unless the daemon is configured to share it."""
    version: str = ""
    reading: dict[str, Any] | None = None
    """The bed's `channels`, `exclude`, `rename` and `unit`, whether or not it has a source."""
    profile: str = "full"
    lead: str | None = None
    """Where a detector was chosen to raise the alarm: that one or, while it has a fault, the one that stands in."""
    adapted: bool = False
    """Whether the model is one that was adapted to this stay's verdicts."""
    signal_s: Seconds = 0.0
    lag_s: float = 0.0
    lost_s: float = 0.0
    """Signal that the source sent, or should have, and that never came."""
    score: float = 0.0
    threshold: float = 0.0
    scores: dict[str, float] = {}
    band_state: str = "inter-ictal"
    bands_uv2: tuple[float, ...] = ()
    quality: dict[str, str] = {}
    seizing_since_s: Seconds | None = None
    """Earlier than the alarm's own onset if the seizure went on across a break in the signal."""
    burden_5min: float = 0.0
    burden_hour: float = 0.0
    burden_covers_s: tuple[float, float] | None = None
    """How much of the last 5 minutes, and of the last hour, was judged."""
    burden_limits: tuple[float, float] = (0.9, 0.2)
    sensitivity: float = 0.5
    age: str = "adult"
    """`adult`, `child` or `newborn`."""
    model: str = ""
    standby_left_s: float | None = None
    alarms: tuple[StandingAlarm, ...] = ()
    patterns: tuple[PatternNow, ...] = ()
    background: BackgroundNow | None = None
    suppression_target: tuple[float, float] | None = None
    """The range of the suppressed share that somebody is steering for."""
    trends: dict[str, str] = {}
    """A row for each step since the last status, with every trend by name. `trends.decode_full_rows` reads it."""
    trend: str = ""
    """The same rows in the layout of release 0.1. `trends.decode_rows` reads it."""
    qeeg: str = ""
    """The suppression ratio, asymmetry and rhythmicity of the same steps."""
    bed_title: str = ""
    overview: Overview | None = None
    recording: RecordingState | None = None
    listening: tuple[str, ...] = ()
    """The clients whose commands reach this daemon."""


class Command(Message):
    nonce: str = Field(max_length=64)
    uptime_s: float
    """As last heard from the daemon. With `run`, it dates the command without two clocks having to agree."""
    action: Action
    bed: str = Field(default="", max_length=500)
    by: str = Field(default="", max_length=200)
    text: str = Field(default="", max_length=LONGEST_NOTE)
    """The note, an alarm's id, or the stream to add or choose."""
    value: float | None = None
    """Seconds of standby, or the sensitivity."""
    settings: dict[str, Any] = {}
    """For `add`, the bed's settings as in the configuration file."""
    stay: str | None = None
    """If given, the command is refused once the bed has another patient."""


class Reply(Message):
    """Answers a command, on the status outlet. A long answer comes in parts, whose `payload`s are joined."""

    kind: Literal["reply"] = "reply"
    nonce: str
    error: str | None = None
    part: int = 0
    parts: int = 1
    payload: str = ""
