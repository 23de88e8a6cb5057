"""What a user can set about detection. Importing this is cheap: it loads no kernel."""

from collections.abc import Collection
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from ..errors import IctalwatchError
from ..errors.arguments import check_choice, check_kind, check_names, check_number, check_path
from ..errors.wording import listing
from ..models.sensitivity import DEFAULT_SENSITIVITY as DEFAULT_SENSITIVITY
from ..models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY
from .plugins import Plugin

if TYPE_CHECKING:
    from ..models.modelfile import Model

RATE_HZ = 256
"""Detectors see every source at this rate."""
STEP_S = 0.5
STEP_SAMPLES = 128
DETECTORS = ("rms", "bandpower", "features", "cnn")
_NOT_DETECTORS = ("alarm",)
"""Results list it beside the detectors."""
POST_ICTAL_S = 20.0
LEAST_DURATION_S, LONGEST_LEAST_DURATION_S = 3.0, 600.0

Profile = Literal["full", "light", "depth"]
Age = Literal["adult", "child", "newborn"]
"""Only `newborn` is judged otherwise."""


def check_sensitivity(sensitivity: float) -> None:
    if not isinstance(sensitivity, Real) or not LEAST_SENSITIVITY <= sensitivity <= MOST_SENSITIVITY:
        raise IctalwatchError(
            f"The sensitivity is {sensitivity}. Give a value from {LEAST_SENSITIVITY} to {MOST_SENSITIVITY}."
        )


@dataclass(frozen=True)
class RmsSettings:
    z: float = 5.0
    least_duration_s: float = 15.0
    merge_gap_s: float = 5.0
    deviation: Literal["mean", "median"] = "mean"
    baseline_s: float = 1800.0
    """The trailing span of the live baseline. The whole-file method uses the whole file."""

    def __post_init__(self) -> None:
        check_number("z of rms", self.z, 0, 1e6, above=True)
        check_number("least duration of rms", self.least_duration_s, 0, 1e6)
        check_number("merge gap of rms", self.merge_gap_s, 0, 1e6)
        check_choice("deviation", self.deviation, ("mean", "median"))
        check_number("baseline_s", self.baseline_s, 0, above=True)


@dataclass(frozen=True)
class PipelineSettings:
    sensitivity: float = DEFAULT_SENSITIVITY
    model: Path | None = None
    """None is the shipped model."""
    profile: Profile = "full"
    """The light profile loads no network, and its alarm follows `bandpower`. `depth` judges each channel alone."""
    rms: RmsSettings = field(default_factory=RmsSettings)
    least_duration_s: float = LEAST_DURATION_S
    """Of a discharge that raises the alarm of the depth profile."""
    plugins: tuple[str, ...] = ()
    """Your own detectors, each as `module:Class`, `file.py:Class` or an entry point's name."""
    lead: str | None = None
    """The detector that raises the alarm, in place of the profile's own."""
    age: Age = "adult"
    """A newborn's slow, steady and one-electrode rhythms are seizures, and are not named as patterns."""

    def __post_init__(self) -> None:
        check_sensitivity(self.sensitivity)
        check_choice("profile", self.profile, get_args(Profile))
        check_choice("age", self.age, get_args(Age))
        check_kind("rms", self.rms, RmsSettings)
        if self.model:
            object.__setattr__(self, "model", check_path("model", self.model))
        check_number("least duration", self.least_duration_s, 0, LONGEST_LEAST_DURATION_S)
        texts = check_names("plugins", self.plugins)
        object.__setattr__(self, "plugins", tuple(dict.fromkeys(str(Plugin.parse(text)) for text in texts)))
        if self.lead is not None:
            check_kind("lead", self.lead, str)

    @property
    def depth(self) -> bool:
        return self.profile == "depth"

    @property
    def has_terms(self) -> bool:
        """Whether patterns and the background are named. The terms are not for newborns, nor for depth electrodes."""
        return not self.depth and self.age != "newborn"

    @property
    def own_lead(self) -> str:
        """The detector that raises the alarm unless another is chosen, and while that one has a fault."""
        return "bandpower" if self.profile == "light" else "cnn"

    @property
    def detectors(self) -> tuple[str, ...]:
        """Those that run. `bandpower` and `features` are made for the scalp, so at depth they run only to lead."""
        idle = {"full": (), "light": ("cnn",), "depth": ("bandpower", "features")}[self.profile]
        built_in = (name for name in DETECTORS if name not in idle or (self.depth and name == self.lead))
        return *built_in, *(Plugin.parse(text).name for text in self.plugins)

    def load_model(self) -> "Model":
        from ..models.modelfile import load_model_for

        return load_model_for(self.model, self.depth)

    def check(self, extra: Collection[str] = ()) -> None:
        """Loads the model and the plugins, and makes sure of the detectors' names. `extra` names some more."""
        self.load_model()
        own = [*(plugin.name for plugin in map(Plugin.parse, self.plugins)), *extra]
        for name in own:
            if name in (*DETECTORS, *_NOT_DETECTORS) or own.count(name) > 1:
                how = "" if name in extra else ", with NAME= in front of it"
                raise IctalwatchError(f'There is a detector named "{name}" already. Give yours another name{how}.')
        for text in self.plugins:
            Plugin.parse(text).load()
        if self.lead is not None and self.lead not in (running := (*self.detectors, *extra)):
            raise IctalwatchError(
                f'No detector named "{self.lead}" is there to lead the alarm (running: {listing(running)}). '
                "Load one of your own with --plugin, or with plugins in the configuration."
            )
