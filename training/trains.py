"""Made-up trains of discharges and of rhythmic delta, as in a comatose patient.

One generator makes those that are a seizure and those that are not, so that only the frequency and its course can
tell them apart.
"""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Doubles, Floats
from .artefacts import log_uniform
from .discharges import cycle_shape, wander

Course = Literal["steady", "fast", "quickening", "evolving"]
SLOWEST_HZ = 0.4
FASTEST_PATTERN_HZ = 2.35
SLOWEST_SEIZURE_HZ = 2.65
"""The definitions draw the line at 2.5 Hz. Nothing is taught about the trains just beside it."""
EVOLVED_HZ = 0.9
"""A slow train whose frequency has moved this far in one direction is a seizure."""
_OVERSAMPLING = 4
_HIGH_PASS_HZ, _LOW_PASS_HZ = 0.5, 25.0


class Train(NamedTuple):
    samples: Floats
    """(channels, samples), with an RMS of about 1 in the strongest channel."""
    changes_s: float
    """When it stops being a steady slow pattern. Infinite if it never does."""
    ictal_s: float
    """From when it is surely a seizure."""


def draw_train(
    rng: np.random.Generator, course: Course, shape: tuple[int, int], rate_hz: int, real: Floats | None = None
) -> Train:
    """A train of `shape`, (channels, samples). `real` is one discharge to repeat, in place of a made-up one."""
    channels, samples = shape
    time_s = np.arange(samples) / rate_hz
    hz, changes_s, ictal_s = _frequencies(rng, course, time_s)
    if real is not None:
        waves = _repeated(rng, hz, rate_hz, _spectra_of(real, samples))
    elif course == "steady" and channels > 1 and rng.random() < 0.12:
        waves = _two_independent(rng, hz, time_s, channels, rate_hz)
    else:
        waves = _field(rng, channels) @ _sources(rng, hz, time_s, rate_hz, course)
    waves *= np.exp(rng.choice([0.0, 0.1, 0.3]) * wander(rng, time_s, rng.uniform(1.5, 8)))
    waves /= waves.std(axis=1).max() + 1e-9
    return Train(samples=waves.astype(np.float32), changes_s=changes_s, ictal_s=ictal_s)


def _frequencies(rng: np.random.Generator, course: Course, time_s: Doubles) -> tuple[Doubles, float, float]:
    """The frequency at each moment, when it begins to change, and when that has made it a seizure."""
    sway = np.exp(rng.choice([0.0, 0.03, 0.06, 0.1]) * wander(rng, time_s, rng.uniform(2, 8)))
    if course == "steady":
        # The faster ones are the hard ones, so they are drawn more often.
        centre_hz = rng.triangular(SLOWEST_HZ, FASTEST_PATTERN_HZ - 0.2, FASTEST_PATTERN_HZ + 0.1)
        return np.minimum(centre_hz * sway, FASTEST_PATTERN_HZ), np.inf, np.inf
    if course == "fast":
        return np.maximum(log_uniform(rng, SLOWEST_SEIZURE_HZ, 4.5) * sway, SLOWEST_SEIZURE_HZ), 0.0, 0.0
    changes_s = rng.uniform(0.05, 0.6) * time_s[-1]
    if course == "quickening":
        first_hz = rng.uniform(0.6, 2.3)
        last_hz = log_uniform(rng, 2.8, 6)
        ictal_hz = SLOWEST_SEIZURE_HZ
    else:
        first_hz, last_hz = rng.permutation([rng.uniform(0.6, 1.2), rng.uniform(2.2, 2.6)])
        ictal_hz = first_hz + np.copysign(EVOLVED_HZ, last_hz - first_hz)
    length_s = log_uniform(rng, 2 if course == "quickening" else 8, 25)
    hz = np.interp(time_s, [changes_s, changes_s + length_s], [first_hz, last_hz])
    ictal_s = changes_s + length_s * (ictal_hz - first_hz) / (last_hz - first_hz)
    return hz * sway**0.3, changes_s, float(ictal_s)


def _sources(rng: np.random.Generator, hz: Doubles, time_s: Doubles, rate_hz: int, course: Course) -> Doubles:
    """(2, samples): two waveforms on one beat, which each channel mixes in its own way."""
    if rng.random() < (0.6 if course == "steady" else 0.7):
        bins_hz = np.fft.rfftfreq(len(time_s), 1 / rate_hz)
        longest_s = 0.9 / hz.max()
        spectra = np.array([_discharge_spectrum(rng, np.asarray(bins_hz, np.float64), longest_s) for _ in range(2)])
        waves = _repeated(rng, hz, rate_hz, spectra)
        if rng.random() < 0.12:
            waves[1] = _fast_activity(rng, waves[0], time_s, rate_hz)
    else:
        centre_hz = float(np.median(hz))
        unrest = rng.choice([0.01, 0.04, 0.08, 0.14]) * wander(rng, time_s, 1 / centre_hz)
        turns = np.cumsum(hz * (1 + unrest)) / rate_hz
        has_spikes = rng.random() < 0.35
        cycle = cycle_shape(rng, max(centre_hz, 2.01), spiky=True) if has_spikes else _smooth_cycle(rng)
        lags = np.array([[0], [rng.uniform(-0.2, 0.2)]])
        waves = cycle[((turns + lags) * len(cycle)).astype(int) % len(cycle)]
    return np.asarray(waves / (waves.std(axis=1, keepdims=True) + 1e-9))


def _smooth_cycle(rng: np.random.Generator) -> Doubles:
    """One wave of rhythmic delta: a sine, or a somewhat skewed one."""
    turn = np.arange(256) / 256
    skew = rng.choice([0.0, 0.2, 0.5])
    overtones = [
        rng.uniform(0, skew) / order * np.sin(2 * np.pi * ((order + 1) * turn + rng.random())) for order in (1, 2)
    ]
    return np.asarray(np.sin(2 * np.pi * turn) + sum(overtones))


def _discharge_spectrum(rng: np.random.Generator, bins_hz: Doubles, longest_s: float) -> Doubles:
    """One to five phases of alternating sign: a spike, a sharp wave, a triphasic wave, a polyspike or a blunt one."""
    count = rng.choice([1, 2, 3, 4, 5], p=(0.08, 0.27, 0.45, 0.12, 0.08))
    widths_s = log_uniform(rng, 0.012, 0.08) * np.exp(
        rng.normal(0, 0.3, count) + rng.uniform(0, 0.5) * np.arange(count)
    )
    if count > 1 and rng.random() < 0.35:
        widths_s[-1] = rng.uniform(0.06, 0.18)
    places_s = np.cumsum((widths_s + np.roll(widths_s, 1)) * rng.uniform(0.7, 1.4, count))
    squeeze = min(1.0, longest_s / (places_s[-1] - places_s[0] + widths_s[0] + widths_s[-1]))
    heights = rng.uniform(0.15, 0.8, count) * (-1) ** np.arange(count)
    main = rng.integers(min(count, 2))
    heights[main] = np.sign(heights[main])
    widths_s = squeeze * widths_s[:, None]
    delays_s = squeeze * (places_s - places_s[main])[:, None]
    phases = widths_s * np.exp(-((np.pi * bins_hz * widths_s) ** 2) - 2j * np.pi * bins_hz * delays_s)
    return np.asarray(heights @ phases)


def _spectra_of(discharge: Floats, samples: int) -> Doubles:
    taper = np.minimum(2.5 * np.hanning(discharge.shape[1]), 1)
    return np.fft.rfft((discharge - discharge.mean(axis=1, keepdims=True)) * taper, samples)  # type: ignore[return-value]


def _repeated(rng: np.random.Generator, hz: Doubles, rate_hz: int, spectra: Doubles) -> Doubles:
    """Each waveform at every beat, with uneven intervals and heights and a beat missed now and then."""
    samples = len(hz)
    turns = np.cumsum(hz) / rate_hz
    unevenness = rng.choice([0.01, 0.04, 0.08, 0.12, 0.18])
    beats = np.cumsum(np.exp(unevenness * rng.standard_normal(int(1.3 * turns[-1]) + 2))) - rng.random()
    beats = beats[(beats > turns[0]) & (beats < turns[-1])]
    heights = np.exp(rng.uniform(0.02, 0.3) * rng.standard_normal(len(beats)))
    heights *= rng.random(len(beats)) > rng.choice([0, 0, 0, 0.06])
    impulses = np.zeros(samples * _OVERSAMPLING)
    impulses[(np.interp(beats, turns, np.arange(samples)) * _OVERSAMPLING).astype(int)] = heights
    bins_hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    turned = 1j * bins_hz / _HIGH_PASS_HZ
    passband = turned**2 / (turned**2 + np.sqrt(2) * turned + 1) / (1 + (bins_hz / _LOW_PASS_HZ) ** 12)
    return np.fft.irfft(spectra * (np.fft.rfft(impulses)[: len(bins_hz)] * passband), samples)


def _fast_activity(rng: np.random.Generator, wave: Doubles, time_s: Doubles, rate_hz: int) -> Doubles:
    """A short ripple that rides on each discharge."""
    envelope = np.convolve(np.abs(wave), np.hanning(rate_hz // 4), "same")
    return np.asarray((envelope - envelope.min()) * np.sin(2 * np.pi * rng.uniform(9, 22) * time_s))


def _field(rng: np.random.Generator, channels: int) -> Doubles:
    """(channels, 2): how much each channel shows of two sources. It is everywhere, or around a focus."""
    reached = rng.random(channels) < rng.choice([1.0, rng.uniform(0.1, 0.7)])
    focus = rng.integers(channels)
    reached |= np.abs(np.arange(channels) - focus) < 2
    gains = np.where(reached, rng.uniform(rng.uniform(0.1, 0.7), 1, channels), rng.uniform(0, 0.15, channels))
    gains[focus] = 1
    second = rng.choice([0.0, 0.3, 0.7]) * rng.standard_normal(channels)
    return np.asarray((gains * rng.choice([-1, 1], channels))[:, None] * np.column_stack([np.ones(channels), second]))


def _two_independent(rng: np.random.Generator, hz: Doubles, time_s: Doubles, channels: int, rate_hz: int) -> Doubles:
    """Two steady trains, each on channels of its own."""
    other_hz, _, _ = _frequencies(rng, "steady", time_s)
    first, second = (_field(rng, channels) @ _sources(rng, each, time_s, rate_hz, "steady") for each in (hz, other_hz))
    is_first = rng.permutation(channels)[:, None] % 2 == 0
    spill = rng.uniform(0, 0.2)
    return np.where(is_first, first + spill * second, second + spill * first)
