"""What a daemon can be told. `config_file` reads it from TOML."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    field_serializer,
    field_validator,
    model_validator,
)

from ..channels.limits import LOWEST_RATE_HZ
from ..channels.plan import ChannelChoice
from ..channels.units import parse_unit
from ..detectors.depth.settings import TriggerSettings
from ..detectors.plugins import Plugin
from ..detectors.settings import (
    DEFAULT_SENSITIVITY,
    LEAST_DURATION_S,
    LONGEST_LEAST_DURATION_S,
    Age,
    PipelineSettings,
    Profile,
)
from ..errors import IctalwatchError
from ..models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY
from .lsl.discovery import StreamQuery
from .lsl.network import Network
from .protocol.links import origin_of
from .protocol.messages import Priority


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in re.split("[,;]", value) if part.strip()]
    return value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return (
            bool(re.fullmatch("[!-~]+", url) and parts.hostname)
            and parts.scheme in ("http", "https")
            and parts.port != 0
        )
    except ValueError:
        return False


def is_within(bed: str, other: str) -> bool:
    """Whether a bed is `other`, or is one of its channels."""
    return bed == other or bed.startswith(f"{other}/")


MOST_BEDS = 256
READING = ("channels", "exclude", "rename", "unit")
"""The settings that say how a stream's samples are taken."""

Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Word = BeforeValidator(_lower)
Number = Annotated[float, BeforeValidator(_no_flag)]
Whole = Annotated[int, BeforeValidator(_no_flag)]


class ConfigError(ValidationError, IctalwatchError):
    """Settings that will not do. Programs may catch it as pydantic's error or as ours."""

    def __str__(self) -> str:
        # Pydantic's own text repeats the values, and a contact's address is a secret.
        problems = (
            (".".join(map(str, each["loc"])), each["msg"].removeprefix("Value error, ").rstrip("."))
            for each in self.errors()
        )
        return f"{self.title} is wrong. " + " ".join(f"{place}{': ' * bool(place)}{why}." for place, why in problems)

    __repr__ = __str__


@contextmanager
def _as_config_error() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise ConfigError.from_exception_data(error.title, error.errors()) from None  # type: ignore[arg-type]


class ConfigSection(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    if not TYPE_CHECKING:  # Editors keep the signatures that pydantic gives them.

        def __init__(self, /, **fields: Any) -> None:
            with _as_config_error():
                super().__init__(**fields)

        __init__.__pydantic_base_init__ = True  # Or pydantic would call it for each nested section.

        @classmethod
        def model_validate(cls, *arguments: Any, **options: Any) -> Self:
            with _as_config_error():
                return super().model_validate(*arguments, **options)

        @classmethod
        def model_validate_json(cls, *arguments: Any, **options: Any) -> Self:
            with _as_config_error():
                return super().model_validate_json(*arguments, **options)


class BedSettings(ConfigSection):
    """How a stream is read and judged. `[defaults]` holds these for every bed that does not set its own."""

    channels: Names = ()
    exclude: Names = ()
    rename: dict[str, str] = {}
    unit: str | None = None
    rate: Annotated[Number, Field(ge=LOWEST_RATE_HZ)] | None = None
    model: Path | None = None
    profile: Annotated[Profile, Word] = "full"
    sensitivity: Number = Field(default=DEFAULT_SENSITIVITY, ge=LEAST_SENSITIVITY, le=MOST_SENSITIVITY)
    least_duration_s: Number = Field(default=LEAST_DURATION_S, ge=0, le=LONGEST_LEAST_DURATION_S)
    plugins: Names = ()
    lead: str | None = None
    age: Annotated[Age, Word] = "adult"
    each_channel: bool = False
    """The bed gives way to one for each EEG channel, once its stream is found."""
    scores: bool = False
    trigger: bool = False
    trigger_spikes: Whole = Field(default=TriggerSettings.spikes, ge=1, le=1000)
    trigger_height: Number = Field(default=TriggerSettings.height, ge=1, le=1000)
    trigger_refractory_s: Number = Field(default=TriggerSettings.refractory_s, ge=0, le=86_400)
    trigger_sham_share: Number = Field(default=TriggerSettings.sham_share, ge=0, le=1)
    trigger_seed: Whole = TriggerSettings.seed

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        try:
            if unit is not None:
                parse_unit(unit)
        except IctalwatchError as error:
            raise ValueError(str(error)) from None
        return unit

    @field_validator("plugins")
    @classmethod
    def _name_detectors(cls, plugins: tuple[str, ...]) -> tuple[str, ...]:
        """Nothing is loaded here."""
        try:
            return tuple(str(Plugin.parse(text)) for text in plugins)
        except IctalwatchError as error:
            raise ValueError(str(error)) from None

    @property
    def choice(self) -> ChannelChoice:
        return ChannelChoice(self.channels, self.exclude, self.rename, self.unit, self.profile == "depth")

    @property
    def pipeline(self) -> PipelineSettings:
        return PipelineSettings(
            self.sensitivity,
            self.model,
            self.profile,
            least_duration_s=self.least_duration_s,
            plugins=self.plugins,
            lead=self.lead or None,
            age=self.age,
        )

    @property
    def trigger_settings(self) -> TriggerSettings | None:
        settings = {name: getattr(self, f"trigger_{name}") for name in vars(TriggerSettings())}
        return TriggerSettings(**settings) if self.trigger else None


class BedConfig(BedSettings):
    name: str | None = Field(default=None, min_length=1, max_length=200)
    stream: str = Field(default="", max_length=500)
    source_id: str = ""
    host: str = ""
    markers: str = Field(default="", max_length=500)
    """The name or the source_id of a stream of markers. Without it, those named after the EEG's stream are taken."""

    @model_validator(mode="after")
    def _names_a_source(self) -> Self:
        if not (self.stream or self.source_id or self.host):
            raise ValueError("a bed needs a stream, a source_id or a host")
        return self

    @property
    def bed(self) -> str:
        return self.name or self.stream or self.source_id or self.host

    @property
    def query(self) -> StreamQuery:
        return StreamQuery(self.stream, self.source_id, self.host)

    def parts(self, labels: Sequence[str]) -> list[Self]:
        """A bed for each of these channels."""
        return [
            self.model_copy(update={"name": f"{self.bed}/{label}", "channels": (label,), "each_channel": False})
            for label in labels
        ]

    def over(self, defaults: BedSettings) -> Self:
        unset = defaults.model_fields_set - self.model_fields_set
        return self.model_copy(update={name: getattr(defaults, name) for name in unset})


class AlarmConfig(ConfigSection):
    prolonged_s: Number = Field(default=300.0, gt=0)
    burden_5min: Number = Field(default=0.9, gt=0, le=1)
    burden_hour: Number = Field(default=0.2, gt=0, le=1)
    repeat_s: Number = Field(default=120.0, ge=1)
    repeats: int = Field(default=1, ge=0)
    """How often an alarm is repeated before it goes to the next tier of contacts."""


class StorageConfig(ConfigSection):
    clips: bool = True
    clips_gb: Number = Field(default=5.0, gt=0)
    continuous: bool = False
    continuous_gb: Number = Field(default=50.0, gt=0)
    trends_days: Number = Field(default=7.0, ge=1, le=36_500)
    journal_days: Annotated[Number, Field(ge=1, le=36_500)] | None = None
    """How long a stay is kept after its end. None keeps it for ever."""


class ContactConfig(ConfigSection):
    name: str = Field(min_length=1)
    webhook: SecretStr | None = None
    apprise: SecretStr | None = None
    command: tuple[str, ...] | None = Field(default=None, min_length=1, repr=False)
    tier: int = Field(default=1, ge=1)
    priority: Annotated[Priority, Word] = "medium"
    """The lowest that this contact hears of."""
    beds: Names = ()
    timeout_s: Number = Field(default=10.0, gt=0, le=300)
    picture: bool = False
    """Whether a picture of the EEG at its onset follows each seizure's alert."""

    @field_validator("command", mode="before")
    @classmethod
    def _no_shell(cls, command: Any) -> Any:
        if isinstance(command, str):
            raise ValueError('no shell is used, so give the program and its arguments as a list: ["page", "--urgent"]')
        return command

    @field_serializer("command", when_used="json-unless-none")
    def _without_arguments(self, command: tuple[str, ...]) -> list[str]:
        """They may hold a secret."""
        return [command[0], *["**********"] * (len(command) - 1)]

    @model_validator(mode="after")
    def _has_one_way(self) -> Self:
        if sum(way is not None for way in (self.webhook, self.apprise, self.command)) != 1:
            raise ValueError("a contact needs exactly one of webhook, apprise and command")
        if self.webhook is not None and not _is_web_address(self.webhook.get_secret_value()):
            raise ValueError("a webhook is an address such as https://host:8443/path, in ASCII and without spaces")
        return self


class DaemonConfig(ConfigSection):
    version: Literal[1] = 1
    state_dir: Path | None = None
    network: Annotated[Network | None, Word] = None
    http: str | None = Field(default=None, pattern=r"^([^\s:]+:)?\d{1,5}$")
    """`PORT` on loopback, or `ADDRESS:PORT`, for /healthz and /metrics."""
    web_url: str | None = None
    """Where people open `ictalwatch serve`. What contacts get then has a link to the alarm's page."""
    share_label: bool = False
    """Whether a patient's label goes into LSL messages, to contacts and into the metrics."""
    defaults: BedSettings = Field(default_factory=BedSettings)
    alarms: AlarmConfig = Field(default_factory=AlarmConfig)
    storage: StorageConfig = Field(default_factory=StorageConfig)
    beds: tuple[BedConfig, ...] = ()
    contacts: tuple[ContactConfig, ...] = ()

    @field_validator("web_url")
    @classmethod
    def _is_an_origin(cls, url: str | None) -> str | None:
        try:
            return None if url is None else origin_of(url)
        except IctalwatchError:
            raise ValueError("give an address without a path or a password, such as https://eeg.example.org") from None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        beds = [bed.bed for bed in self.beds]
        if len(beds) > MOST_BEDS:
            raise ValueError(f"there are {len(beds)} beds, and a daemon takes {MOST_BEDS}; give the rest to another")
        for what, names in (("beds", beds), ("contacts", [contact.name for contact in self.contacts])):
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(f'two {what} are called "{repeated[0]}"; give each its own name')
        for contact in self.contacts:
            if unknown := [bed for bed in contact.beds if not any(is_within(bed, each) for each in beds)]:
                raise ValueError(f'the contact "{contact.name}" is for the bed "{unknown[0]}", which is not listed')
        if self.contacts and min(contact.tier for contact in self.contacts) > 1:
            raise ValueError("no contact is in tier 1, so nobody would hear of an alarm when it starts")
        return self
