"""From a suspicion in one channel to a measured train: when each cycle came, and how it looks in every channel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from ...arrays import Doubles, Flags, Floats, Integers
from .screen import DRIFT_FADE, EVEN_RATIO, LEAST_INTERVALS, LEAST_SPAN_S, RATE_HZ, SLOW, Suspicion

_LEAST_MATCH = 0.45
"""A cycle counts if it has this share of the usual one's size."""
_BUSY_SHARE = 0.3
"""The waveform is where the mean cycle's size reaches this share of its highest. The rest is the interval."""
_BUSY_SMOOTHING = 9
_ALIGNING_REACH = 6


@dataclass(frozen=True, eq=False)
class MeasuredTrain:
    """Cycles of one waveform. Places count samples at 64 Hz."""

    beats: Integers
    """The place of each cycle's waveform in the samples that were searched."""
    lags: Integers
    """The places of one cycle's samples, counted from its beat."""
    cycles_uv: Floats
    """(cycles, lags, channels)."""
    waveform: Doubles
    """(lags,): the mean cycle of the mix of channels that shows it best, with an arbitrary size."""
    busy: Flags
    """(lags,): where the waveform is, as against the interval."""
    likeness: float
    """The median correlation of a cycle's waveform with the mean."""

    @cached_property
    def intervals(self) -> Integers:
        return np.diff(self.beats)

    @cached_property
    def is_even(self) -> Flags:
        """For each interval, whether it is near the median of itself and its four neighbours."""
        usual = ndimage.median_filter(self.intervals, 5, mode="mirror")
        ratio = self.intervals / usual
        return np.asarray(np.maximum(ratio, 1 / ratio) <= EVEN_RATIO)

    @cached_property
    def evenness(self) -> float:
        """The share of its time that even intervals fill."""
        return float(self.intervals[self.is_even].sum() / self.intervals.sum())

    @cached_property
    def unsteadiness(self) -> float:
        """By what share one interval usually differs from the next."""
        return float(np.median(np.abs(np.diff(np.log(self.intervals)))))

    @cached_property
    def frequency_hz(self) -> float:
        return RATE_HZ / float(self.intervals[self.is_even].mean())

    @cached_property
    def mean_uv(self) -> Floats:
        """(lags, channels)."""
        return np.asarray(self.cycles_uv.mean(axis=0))


def find_train(samples_uv: Floats, suspicion: Suspicion) -> MeasuredTrain | None:
    """Takes (samples, channels). None if too few cycles are found.

    The mean of the suspected cycles gives a waveform, and a mix of channels in which it stands out. Matching that
    waveform along the mix finds the cycles again, more exactly, with any that the screen missed or counted twice.
    """
    period = suspicion.period
    span = round(max((LEAST_INTERVALS + 1.6) * period, LEAST_SPAN_S * RATE_HZ + 2 * period))
    first = max(len(samples_uv) - span, 0)
    recent_uv = samples_uv[first:]
    lags = np.arange(-round(period / 2), round(period / 2))
    beats = _whole(suspicion.beats - first, lags, len(recent_uv))
    if len(beats) < LEAST_INTERVALS - 1:
        return None
    recent_uv = _without_jolts(recent_uv, beats, lags)
    whitened = recent_uv if suspicion.band == SLOW else _without_drift(recent_uv)
    if suspicion.band != SLOW:
        beats = _aligned(whitened, beats, lags)
    mix = _best_mix(whitened[beats[:, None] + lags])
    source = whitened @ mix
    for _ in range(2):
        waveform = source[beats[:, None] + lags].mean(axis=0)
        busy = _busy_part(waveform)
        beats = _matches(source, np.where(busy, waveform - waveform[busy].mean(), 0), lags, period)
        if len(beats) < LEAST_INTERVALS:
            return None
    cycles_uv = recent_uv[beats[:, None] + lags]
    cycles_uv -= cycles_uv.mean(axis=1, keepdims=True)
    return MeasuredTrain(
        beats=beats + first,
        lags=lags,
        cycles_uv=cycles_uv,
        waveform=cycles_uv.mean(axis=0, dtype=np.float64) @ mix,
        busy=busy,
        likeness=_likeness(source[beats[:, None] + lags[busy]]),
    )


def _without_jolts(samples_uv: Floats, beats: Integers, lags: Integers) -> Floats:
    """Clips each channel somewhat above its usual cycle, so that one movement cannot outweigh all the cycles."""
    highest_uv = np.sort(np.abs(samples_uv[beats[:, None] + lags]).max(axis=1), axis=0)
    limits_uv = np.float32(1.4) * highest_uv[len(beats) // 2]
    return np.asarray(np.clip(samples_uv, -limits_uv, limits_uv))


def _without_drift(samples_uv: Floats) -> Floats:
    keep = np.float32(1 - DRIFT_FADE)
    return np.asarray(signal.lfilter(np.array([keep, -keep]), np.array([np.float32(1), -keep]), samples_uv, axis=0))


def _whole(beats: Integers, lags: Integers, samples: int) -> Integers:
    """The beats whose whole cycle lies within the samples."""
    return np.compress((beats + lags[0] >= 0) & (beats + lags[-1] < samples), beats)


def _aligned(samples: Floats, beats: Integers, lags: Integers) -> Integers:
    """An envelope places a discharge only roughly. Each is moved to where it best fits the most typical of them."""
    reach = min(_ALIGNING_REACH, len(lags) // 4)
    near = np.arange(-2 * reach, 2 * reach)
    pieces = samples[np.clip(beats[:, None] + np.arange(-3 * reach, 3 * reach), 0, len(samples) - 1)]
    pieces /= np.abs(samples).mean(axis=0) + 1
    shifted = np.lib.stride_tricks.sliding_window_view(pieces.reshape(len(beats), -1), len(near) * samples.shape[1], 1)
    shifted = shifted[:, :: samples.shape[1]]
    fits = np.ascontiguousarray(shifted) @ shifted[:, reach].T
    sizes = np.sqrt(fits[:, reach].diagonal()) + 1e-9
    typical = np.argmax((fits.max(axis=1) / sizes[:, None] / sizes).sum(axis=0))
    return _whole(beats + fits[:, :, typical].argmax(axis=1) - reach, lags, len(samples))


def _best_mix(cycles: Floats) -> Floats:
    """Weights for the channels of (cycles, lags, channels): high where the mean cycle is large against what varies."""
    mean = cycles.mean(axis=0)
    noise = np.sqrt(np.square(cycles - mean).mean(axis=(0, 1))) + 1
    scaled = (mean - mean.mean(axis=0)) / noise
    strongest = scaled[:, np.argmax(np.square(scaled).sum(axis=0))]
    return np.asarray(strongest @ scaled / (strongest @ strongest + 1e-9) / noise)


def _busy_part(waveform: Floats) -> Flags:
    size = ndimage.uniform_filter1d(np.abs(waveform - np.median(waveform)), _BUSY_SMOOTHING, mode="wrap")
    return np.asarray(size >= _BUSY_SHARE * size.max())


def _matches(source: Floats, waveform: Floats, lags: Integers, period: float) -> Integers:
    match = np.correlate(source, waveform, "valid") / (waveform @ waveform + 1e-9)
    peaks, _ = signal.find_peaks(match, height=_LEAST_MATCH, distance=max(0.4 * period, 0.16 * RATE_HZ))
    return np.asarray(peaks - lags[0])


def _likeness(cycles: Floats) -> float:
    """Each of (cycles, lags) is compared with the mean of the others."""
    centred = cycles - cycles.mean(axis=1, keepdims=True)
    others = centred.sum(axis=0) - centred
    sizes = np.sqrt(np.square(centred).sum(axis=1) * np.square(others).sum(axis=1))
    return float(np.median((centred * others).sum(axis=1) / (sizes + 1e-9)))
