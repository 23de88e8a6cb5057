"""Finds the seizures in one recording, by the live alarm or by one of the whole-file methods."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from ..channels.plan import ChannelChoice
from ..detectors.detector import DetectorFactory
from ..detectors.results import STATES
from ..detectors.settings import DEFAULT_SENSITIVITY, LEAST_DURATION_S, Age, PipelineSettings, Profile, RmsSettings
from ..errors import IctalwatchError
from ..errors.arguments import check_choice, check_factories, check_kind, check_names, check_path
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
    least_duration_s: float = LEAST_DURATION_S,
    plugins: Sequence[str] = (),
    lead: str | None = None,
    age: Age = "adult",
) -> Scan:
    """Finds the seizures in one recording.

    Args:
        source: A file's path, an `mne.io.Raw`, or an array of (samples, channels) in µV.
        detector: "alarm" judges as at the bedside. "rms", "features", "bandpower" and "cnn" see the whole file.
        sensitivity: Higher finds more seizures, with more false alarms. It runs from 0.1 to 1.0.
        model: A model file from `ictalwatch train`, in place of the shipped one.
        profile: "full"; "light", which runs no network and alarms on band power; or "depth", for animals and depth
            electrodes.
        rms: The thresholds of the "rms" method.
        rate_hz: An array's sampling rate, which it needs. For a file, it corrects the stated rate.
        labels: The names of an array's columns, such as "Fp1" or "Fp1-F7".
        unit: "uV", "mV", "V", "nV" or the microvolts per count, where the source's unit is missing or wrong.
        channels: The EEG channels, by label or by position from 1. By default their labels decide.
        exclude: The channels to leave out.
        extra: Detectors of your own, by name. Their events are in the result's `detections`.
        least_duration_s: How long a discharge must last, in the depth profile.
        plugins: More detectors, each as "module:Class", "file.py:Class" or an entry point's name.
        lead: The name of the detector that raises the alarm, in place of the profile's own.
        age: "adult", "child" or "newborn". In a newborn, slow, steady and one-electrode rhythms are seizures too.

    Returns:
        The `verdict`, the `events` and the `warnings`. Read the warnings: they say what was assumed or not judged.

    Raises:
        IctalwatchError: If an argument is wrong, or the source cannot be read or holds no usable EEG.

    Example:
        >>> scan("recordings/night.edf").verdict
        'SEIZURE'
    """
    chosen, left_out = (() if names is None else names for names in (channels, exclude))
    choice = ChannelChoice(check_names("channels", chosen), check_names("channels to exclude", left_out), unit=unit)
    options = ReadOptions(choice, rate_hz).for_profile(profile)
    pipeline = PipelineSettings(
        sensitivity,
        None if model is None else check_path("model", model),
        check_choice("profile", profile, get_args(Profile)),
        check_kind("rms", rms or RmsSettings(), RmsSettings),
        least_duration_s,
        check_names("plugins", plugins),
        lead,
        age,
    )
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
    return scan_recording(recording, ScanSettings(detector, pipeline), extra=check_factories("extra", extra))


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
        return Scan(recording, settings, timeline, alarm_outcome(timeline))
    if method == "cnn":
        probabilities = ChannelProbabilities(recording, chosen.load_model().card.inputs, chosen.depth)
        chosen = replace(chosen, profile="depth" if chosen.depth else "full", lead=None)
        timeline = run_pipeline(recording, chosen, extra=extra, progress=progress, observe=probabilities.observe)
        return Scan(recording, settings, timeline, probabilities.outcome())

    def second_half(share: float) -> None:
        progress(0.5 + share / 2)

    light = replace(chosen, profile="depth" if chosen.depth else "light", lead="bandpower")
    timeline = run_pipeline(recording, light, extra=extra, progress=lambda share: progress(share / 2))
    if method == "rms":
        outcome = scan_rms(recording, chosen.rms, second_half)
    elif method == "features":
        outcome = scan_features(recording, chosen.sensitivity, second_half)
    else:
        seizures = [(seizure.onset_s, seizure.end_s) for seizure in labels_for(recording) or ()]
        outcome = scan_bandpower(recording, timeline, seizures, second_half)
    return Scan(recording, settings, timeline, outcome)


def alarm_outcome(timeline: Timeline) -> Outcome:
    """What the bedside alarm made of a recording."""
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
