"""The kinds of model. Each brings its detector, its alarm rule and its training, and `kind_of` alone chooses one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..errors import IctalwatchError
from ..errors.wording import listing
from ..models.card import Architecture
from ..models.modelfile import Model
from .alarm import AlarmRule
from .depth.network import DepthDetector
from .detector import BlockDetector, Detector, Series
from .methods.cnn import CnnDetector
from .methods.exported import ExportedDetector, blended
from .settings import PipelineSettings
from .signal.windows import WindowStatistics


@dataclass(frozen=True)
class ModelKind:
    name: str
    profile: str
    """As on a model's card: `scalp` or `depth`."""
    architectures: tuple[Architecture, ...]
    detector: Callable[[Model, tuple[str, ...], PipelineSettings], Detector | BlockDetector]
    """Builds the `cnn` detector for channels of these names."""
    rule: Callable[[Model, PipelineSettings], AlarmRule]
    """How that detector's scores become alarms."""
    trainer: str
    """The function in `training` that builds such a model, as `module:name`. Importing it loads TensorFlow."""
    blend: Callable[[Series, Series, float, WindowStatistics], Series] | None = None
    """Joins the network's scores with those of `bandpower`, for a network that has no baseline of its own."""


def _exported_rule(model: Model, settings: PipelineSettings) -> AlarmRule:
    return AlarmRule.calibrated(model.card.calibration, settings.sensitivity, bridges=model.card.format_version > 1)


def _rhythm_rule(model: Model, settings: PipelineSettings) -> AlarmRule:
    rule = AlarmRule.calibrated(model.card.calibration, settings.sensitivity, bridges=True)
    # A network that has learnt the wide fields of a coma's patterns tells its channels apart less sharply.
    return replace(rule, names_place=True, region_ratio=1.18 if model.card.knows_coma else rule.region_ratio)


def _depth_rule(model: Model, settings: PipelineSettings) -> AlarmRule:
    return AlarmRule.for_depth(model.card.calibration, settings.sensitivity, settings.least_duration_s)


MODEL_KINDS = (
    ModelKind(
        name="rhythm",
        profile="scalp",
        architectures=("rhythm",),
        detector=lambda model, channels, settings: CnnDetector(model, channels, settings.age),
        rule=_rhythm_rule,
        trainer="building:build_rhythm_model",
    ),
    ModelKind(
        name="exported",
        profile="scalp",
        architectures=("context", "original", "inception"),
        detector=lambda model, channels, settings: ExportedDetector(model, channels),
        rule=_exported_rule,
        trainer="building:build_exported_model",
        blend=blended,
    ),
    ModelKind(
        name="depth",
        profile="depth",
        architectures=("pooled", "original", "inception"),
        detector=lambda model, channels, settings: DepthDetector(model, len(channels), settings.least_duration_s),
        rule=_depth_rule,
        trainer="depth.building:build_depth_model",
    ),
)


def architectures_for(profile: str) -> list[Architecture]:
    """Those that a `scalp` or a `depth` model can have. The first is the default."""
    return [name for kind in MODEL_KINDS if kind.profile == profile for name in kind.architectures]


def kind_of(profile: str, architecture: str) -> ModelKind:
    """The kind of a model whose card has this profile and architecture."""
    for kind in MODEL_KINDS:
        if kind.profile == profile and architecture in kind.architectures:
            return kind
    raise IctalwatchError(
        f'No {profile} model has the architecture "{architecture}". '
        f"Choose one of {listing(architectures_for(profile))}."
    )
