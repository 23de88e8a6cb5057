"""Slides the live detectors' 10 s window over a recording's samples as they were recorded."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, hold_last
from ...detectors.settings import STEP_S, STEP_SAMPLES
from ...detectors.signal.windows import WINDOW_STEPS, WindowStatistics
from ...recordings.recording import Recording
from ..jobs import Progress
from .fourier import chunks_at_256_hz

WINDOW_S = WINDOW_STEPS * STEP_S
_MOST_LOST_SAMPLES = STEP_SAMPLES
"""In a window. A dropped packet or two leaves a channel in."""


def full_windows(
    recording: Recording, statistics: WindowStatistics, progress: Progress
) -> Iterator[tuple[float, Flags]]:
    """Pushes each step into `statistics`. Yields each full window's start, and which channels have their samples.

    Every measure of a window is blind to an offset. One is taken off all the same, for the sake of precision.
    """
    channels = len(recording.labels)
    lost = np.zeros((WINDOW_STEPS, channels), int)
    offset_uv, last_uv = np.full(channels, np.nan, np.float32), np.zeros(channels, np.float32)
    for chunk in chunks_at_256_hz(recording):
        if chunk.gap_s:
            statistics.restart()
        known = np.isfinite(chunk.samples_uv)
        first_known_uv = chunk.samples_uv[known.argmax(axis=0), np.arange(channels)]
        offset_uv = np.where(np.isfinite(offset_uv), offset_uv, first_known_uv)
        with np.errstate(invalid="ignore"):
            samples_uv = chunk.samples_uv - offset_uv
        if not known.all():
            samples_uv = hold_last(samples_uv, known, last_uv)
        last_uv = samples_uv[-1]
        for index in range(len(samples_uv) // STEP_SAMPLES):
            rows = slice(index * STEP_SAMPLES, (index + 1) * STEP_SAMPLES)
            statistics.push(np.ascontiguousarray(samples_uv[rows]))
            lost[statistics.steps % WINDOW_STEPS] = STEP_SAMPLES - known[rows].sum(axis=0)
            if statistics.is_full:
                yield chunk.start_s + (index + 1) * STEP_S - WINDOW_S, lost.sum(axis=0) <= _MOST_LOST_SAMPLES
        progress(chunk.start_s / recording.end_s)
