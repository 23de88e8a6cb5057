"""The `rms` method over a whole file: each channel's energy against the quieter half of its own."""

import math

import numpy as np

from ...arrays import Doubles, Floats, runs
from ...detectors.methods.rms import quiet_baseline
from ...detectors.quality.grades import FLAT_UV
from ...detectors.settings import STEP_S, RmsSettings
from ...errors.wording import listing
from ...recordings.recording import Recording
from ..findings import Finding, join_findings
from ..jobs import Progress
from ..outcome import Course, Outcome, Statistic
from ..spans import Span, join, recorded_spans

WINDOW_S = 1.0
_BLOCKS_AT_ONCE = 40
_LEAST_DEVIATION = 1e-6
"""As a share of the median. A perfectly steady test signal would otherwise be flagged for its rounding errors."""


def scan_rms(recording: Recording, settings: RmsSettings, progress: Progress) -> Outcome:
    """The score is z / (z + the z of the settings), as it is live, so 0.5 is the threshold."""
    offset_uv = _offset_uv(recording)
    stretches = recorded_spans(recording)
    parts = [_window_rms(recording, stretch, offset_uv, progress) for stretch in stretches]
    starts_s = [start_s + STEP_S * np.arange(len(part)) for (start_s, _), part in zip(stretches, parts, strict=True)]
    highest = np.full(sum(map(len, parts)), np.nan)
    found: list[list[Finding]] = [[] for _ in parts]
    flat = []
    for channel, label in enumerate(recording.labels):
        rms_uv = np.concatenate([part[:, channel] for part in parts]).astype(np.float64)
        if not np.isfinite(rms_uv).any():
            continue
        (median,), (deviation,) = quiet_baseline(rms_uv[np.isfinite(rms_uv), None], settings.deviation)
        z = np.maximum(rms_uv - median, 0.0) / max(deviation, _LEAST_DEVIATION * median, 1e-9)
        scores = z / (z + settings.z)
        highest = np.fmax(highest, scores)
        own = np.split(scores, np.cumsum([len(part) for part in parts[:-1]], dtype=int))
        for findings, times_s, part, stretch in zip(found, starts_s, own, stretches, strict=True):
            findings += _channel_events(times_s, part, stretch, settings, label)
        if (median < FLAT_UV or deviation < _LEAST_DEVIATION * median) and (scores > 0.5).any():
            flat.append(label)

    return Outcome(
        [event for findings in found for event in join_findings(findings, settings.merge_gap_s)],
        Course(np.concatenate(starts_s) + WINDOW_S / 2, highest, 0.5),
        window_statistics(highest),
        judged=any(stop_s - start_s >= max(settings.least_duration_s, WINDOW_S) for start_s, stop_s in stretches),
        warnings=[f"Flat for much of the time, so that any signal counts as high: {listing(flat)}."] if flat else [],
    )


def window_statistics(highest: Doubles) -> list[Statistic]:
    """From each window's highest score."""
    flagged = int((highest > 0.5).sum())
    return [
        Statistic("windows", len(highest), "Windows", str(len(highest))),
        Statistic("flagged_windows", flagged, "Flagged on any channel", str(flagged)),
    ]


def _offset_uv(recording: Recording) -> Doubles:
    total, count = np.zeros((2, len(recording.labels)))
    for chunk in recording.chunks(60.0):
        known = np.isfinite(chunk.samples_uv)
        total += chunk.samples_uv.sum(axis=0, dtype=np.float64, where=known)
        count += known.sum(axis=0)
    return np.asarray(total / np.maximum(count, 1))


def _window_rms(recording: Recording, stretch: Span, offset_uv: Doubles, progress: Progress) -> Floats:
    """(windows, channels) at the recording's own rate, over the samples that are not lost."""
    start_s, stop_s = stretch
    rate_hz = recording.rate_hz
    blocks = math.floor((stop_s - start_s) / STEP_S + 1e-6)
    edges = round(start_s * rate_hz) + np.ceil(np.arange(blocks + 1) * STEP_S * rate_hz - 1e-6).astype(int)
    rms_uv = np.empty((max(blocks - 1, 0), len(offset_uv)), np.float32)
    for first in range(0, blocks - 1, _BLOCKS_AT_ONCE):
        here = edges[first : first + _BLOCKS_AT_ONCE + 2]
        samples_uv = recording.read(here[0] / rate_hz, here[-1] / rate_hz) - offset_uv
        known = np.isfinite(samples_uv)
        energy = np.add.reduceat(np.where(known, samples_uv, 0.0) ** 2, here[:-1] - here[0])
        count = np.add.reduceat(known, here[:-1] - here[0], dtype=np.float64)
        count = count[:-1] + count[1:]
        rms_uv[first : first + len(count)] = np.sqrt((energy[:-1] + energy[1:]) / np.where(count, count, np.nan))
        progress(here[-1] / rate_hz / recording.end_s)
    return rms_uv


def _channel_events(
    starts_s: Doubles, scores: Doubles, stretch: Span, settings: RmsSettings, label: str
) -> list[Finding]:
    segments = [(first * STEP_S, (stop - 1) * STEP_S + WINDOW_S) for first, stop in runs(scores > 0.5)]
    # Merging only lengthens them, so the method's second drop of short segments has nothing to do.
    kept = join((span for span in segments if span[1] - span[0] >= settings.least_duration_s), settings.merge_gap_s)
    events = []
    for start_s, stop_s in kept:
        first, stop = round(start_s / STEP_S), round((stop_s - WINDOW_S) / STEP_S) + 1
        onset_s, end_s = round(float(starts_s[first]), 3), round(stretch[0] + stop_s, 3)
        raised_s = min(onset_s + max(settings.least_duration_s, WINDOW_S), end_s)
        score = round(float(np.nanmax(scores[first:stop])), 4)
        events.append(Finding(onset_s, raised_s, end_s, (label,), score, interrupted=stop == len(scores)))
    return events
