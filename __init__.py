"""Real-time EEG seizure detection. Every public name is here: `from ictalwatch import scan, Pipeline, Daemon`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# A name is imported on first use, so that a program waits only for what it needs.
_HOMES = {
    "Pipeline": "detectors.pipeline",
    "Event": "detectors.results",
    "Scores": "detectors.results",
    "Step": "detectors.results",
    "PipelineSettings": "detectors.settings",
    "RmsSettings": "detectors.settings",
    "IctalwatchError": "errors",
    "synthetic_cage": "replay.mice",
    "synthetic_patient": "replay.synthetic",
    "Labelled": "review.dataset",
    "find_labelled": "review.dataset",
    "Evaluation": "review.evaluation",
    "evaluate": "review.evaluation",
    "Finding": "review.findings",
    "write_report": "review.report.page",
    "Scan": "review.result",
    "scan": "review.scanning",
    "Tally": "review.scoring",
    "score_recording": "review.scoring",
    "Client": "streamer.client",
    "BedConfig": "streamer.config",
    "DaemonConfig": "streamer.config",
    "Daemon": "streamer.daemon",
    "decode_rows": "streamer.trends",
}

if TYPE_CHECKING:
    from .detectors.pipeline import Pipeline as Pipeline
    from .detectors.results import Event as Event
    from .detectors.results import Scores as Scores
    from .detectors.results import Step as Step
    from .detectors.settings import PipelineSettings as PipelineSettings
    from .detectors.settings import RmsSettings as RmsSettings
    from .errors import IctalwatchError as IctalwatchError
    from .replay.mice import synthetic_cage as synthetic_cage
    from .replay.synthetic import synthetic_patient as synthetic_patient
    from .review.dataset import Labelled as Labelled
    from .review.dataset import find_labelled as find_labelled
    from .review.evaluation import Evaluation as Evaluation
    from .review.evaluation import evaluate as evaluate
    from .review.findings import Finding as Finding
    from .review.report.page import write_report as write_report
    from .review.result import Scan as Scan
    from .review.scanning import scan as scan
    from .review.scoring import Tally as Tally
    from .review.scoring import score_recording as score_recording
    from .streamer.client import Client as Client
    from .streamer.config import BedConfig as BedConfig
    from .streamer.config import DaemonConfig as DaemonConfig
    from .streamer.daemon import Daemon as Daemon
    from .streamer.trends import decode_rows as decode_rows

    __version__: str
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            from importlib.metadata import version

            return version("ictalwatch")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES, "__version__"})
