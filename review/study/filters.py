"""Display filters. They are causal, like an EEG machine's, so a trace never changes once it is drawn."""

import math

import numpy as np
from scipy import signal

from ...arrays import Doubles, Floats
from .display import Display
from .samples import TraceSource

_NOTCH_QUALITY = 20.0
_SETTLING_TIME_CONSTANTS = 6


def design(display: Display, rate_hz: float) -> Doubles:
    """Second-order sections to be fed the *differences* of the samples, which is the high-pass filter's zero."""
    (gain, _), (_, pole) = signal.butter(1, min(display.highpass_hz, rate_hz / 4), "highpass", fs=rate_hz)
    sections = [[gain, 0.0, 0.0, 1.0, pole, 0.0]]
    if display.lowpass_hz and display.lowpass_hz < 0.48 * rate_hz:
        sections.extend(signal.butter(2, display.lowpass_hz, fs=rate_hz, output="sos"))
    if display.notch_hz and display.notch_hz < 0.49 * rate_hz:
        sections.extend(signal.tf2sos(*signal.iirnotch(display.notch_hz, _NOTCH_QUALITY, fs=rate_hz)))
    return np.array(sections)


def settling_s(display: Display) -> float:
    """How much signal the filters need before a page."""
    return max(1.0, _SETTLING_TIME_CONSTANTS / (2 * math.pi * display.highpass_hz))


class FilteredSignal:
    """Reads a source through the display filters. Reading forwards filters each sample once.

    Working on differences means that neither an electrode's offset, nor a new offset after a gap, makes a transient,
    and that a lost sample poisons nothing.
    """

    def __init__(self, source: TraceSource, display: Display) -> None:
        self._source = source
        self._sections = design(display, source.rate_hz)
        self._settling = round(settling_s(display) * source.rate_hz)
        self._start: int
        self._kept: Floats
        self._restart(source.extent[0])

    def read(self, start: int, stop: int) -> Floats:
        """(stop - start, channels), for a range within the source's extent."""
        settled_from = max(start - self._settling, self._source.extent[0])
        if start < self._start or self._start + len(self._kept) < settled_from:
            self._restart(settled_from)
        end = self._start + len(self._kept)
        if stop > end:
            self._kept = np.concatenate([self._kept, self._filter(self._source.read(end, stop))])
        self._kept, self._start = self._kept[start - self._start :], start
        return self._kept[: stop - start]

    def _restart(self, start: int) -> None:
        channels = len(self._source.labels)
        self._start = start
        self._kept = np.empty((0, channels), np.float32)
        self._previous: Floats = np.full((1, channels), np.nan, np.float32)
        self._state = np.zeros((len(self._sections), 2, channels))

    def _filter(self, samples_uv: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(samples_uv, axis=0, prepend=self._previous)
            steps[~np.isfinite(steps)] = 0
            self._previous = samples_uv[-1:].copy()
            filtered, self._state = signal.sosfilt(self._sections, steps, axis=0, zi=self._state)
            return np.where(np.isfinite(samples_uv), filtered, np.nan).astype(np.float32)
