"""Finds the seizures in one recording, by the live alarm or by one of the whole-file methods."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..channels.plan import ChannelChoice
from ..detectors.detector import DetectorFactory
from ..detectors.results import STATES
from ..detectors.settings import DEFAULT_SENSITIVITY, PipelineSettings, Profile, RmsSettings
from ..errors import IctalwatchError
from ..models.modelfile import load_model
from ..recordings.labels import labels_for
from ..recordings.recording import ReadOptions, Recording, from_array, from_raw, open_recording
from .jobs import Progress, no_progress
from .methods.bandpower import scan_bandpower
from .methods.cnn import ChannelProbabilities
from .methods.features import scan_features
from .methods.rms import scan_rms
from .outcome import Course, Method, Outcome, ScanSettings, Statistic
from .result import Scan
from .timeline import Timeline, run_pipeline


def scan(
    source: Any,
    *,
    detector: Method = "alarm",
    sensitivity: float = DEFAULT_SENSITIVITY,
    model: str | os.PathLike[str] | None = None,
    profile: Profile = "full",
    rms: RmsSettings | None = None,
    rate_hz: float | None = None,
    labels: Sequence[str] | None = None,
    unit: str | None = None,
    channels: Sequence[str] = (),
    exclude: Sequence[str] = (),
    extra: Mapping[str, DetectorFactory] | None = None,
) -> Scan:
    """Scans a file, an `mne.io.Raw`, or an array of (samples, channels) in µV, which needs `rate_hz`.

    `labels` name an array's columns. The events of `extra` detectors are in the result's `detections`.
    """
    channels, exclude = ([names] if isinstance(names, str) else names for names in (channels, exclude))
    options = ReadOptions(ChannelChoice(channels=tuple(channels), exclude=tuple(exclude), unit=unit), rate_hz)
    pipeline = PipelineSettings(sensitivity, None if model is None else Path(model), profile, rms or RmsSettings())
    if isinstance(source, Recording):
        recording = source
    elif isinstance(source, str | os.PathLike):
        recording = open_recording(source, options)
    elif hasattr(source, "get_data"):
        recording = from_raw(source, options)
    elif rate_hz is None:
        raise IctalwatchError("An array does not say its rate. Give it, as in scan(samples_uv, rate_hz=256).")
    else:
        recording = from_array(source, rate_hz, labels, options)
    return scan_recording(recording, ScanSettings(detector, pipeline), extra=extra)


def scan_recording(
    recording: Recording,
    settings: ScanSettings,
    *,
    extra: Mapping[str, DetectorFactory] | None = None,
    progress: Progress = no_progress,
) -> Scan:
    """The pipeline runs under every method, since it is what knows whether the signal could be judged at all."""
    method, chosen = settings.detector, settings.pipeline
    if method == "alarm":
        timeline = run_pipeline(recording, chosen, extra=extra, progress=progress)
        return Scan(recording, settings, timeline, _alarm_outcome(timeline))
    if method == "cnn":
        probabilities = ChannelProbabilities(recording, load_model(chosen.model).card.inputs)
        chosen = replace(chosen, profile="full")
        timeline = run_pipeline(recording, chosen, extra=extra, progress=progress, observe=probabilities.observe)
        return Scan(recording, settings, timeline, probabilities.outcome())

    def second_half(share: float) -> None:
        progress(0.5 + share / 2)

    light = replace(chosen, profile="light")
    timeline = run_pipeline(recording, light, extra=extra, progress=lambda share: progress(share / 2))
    if method == "rms":
        outcome = scan_rms(recording, chosen.rms, second_half)
    elif method == "features":
        outcome = scan_features(recording, chosen.sensitivity, second_half)
    else:
        seizures = [(seizure.onset_s, seizure.end_s) for seizure in labels_for(recording) or ()]
        outcome = scan_bandpower(recording, timeline, seizures, second_half)
    return Scan(recording, settings, timeline, outcome)


def _alarm_outcome(timeline: Timeline) -> Outcome:
    judged = np.isin(timeline.state, [STATES.index("monitoring"), STATES.index("seizure")])
    highest, threshold = float(timeline.alarm_score.max(initial=0.0)), timeline.threshold
    return Outcome(
        timeline.findings(),
        Course(timeline.time_s, np.where(judged, timeline.alarm_score, np.nan), threshold),
        [
            Statistic("highest_score", round(highest, 4), "Highest score", f"{highest:.2f}"),
            Statistic("threshold", threshold, "Threshold", f"{threshold:.2f}"),
        ],
        judged=timeline.could_alarm,
    )
