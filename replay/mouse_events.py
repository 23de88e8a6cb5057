"""What a synthetic mouse's electrode picks up, from models of cells and circuits.

The depth network is trained on waves that are drawn in another way, with no code in common, so these can test it.
Each function gives `count` samples, in multiples of the background's standard deviation.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import signal

from ..arrays import Doubles

Event = Callable[[Generator, int, float], Doubles]


def _potential(time_s: Doubles, tau_s: float) -> Doubles:
    """A synapse's answer to one volley."""
    return np.asarray(np.maximum(time_s, 0) / tau_s * np.exp(1 - np.maximum(time_s, 0) / tau_s))


def _volleys(rng: Generator, count: int, rate_hz: float, moments_s: Doubles, period_s: float) -> Doubles:
    """Cells fire together, and inhibition follows. The synapses tire, so a volley soon after another is smaller."""
    time_s = np.arange(round(rate_hz)) / rate_hz
    fast_s = min(rng.uniform(0.004, 0.02), period_s / 9)
    slow_s = min(rng.uniform(0.03, 0.09), period_s / 4)
    shape = _potential(time_s, fast_s) - rng.uniform(0.1, 0.6) * _potential(time_s - rng.uniform(1, 4) * fast_s, slow_s)
    strength = (1 - 0.6 * np.exp(-np.diff(moments_s, prepend=-9) / period_s)) * rng.gamma(30, 1 / 30, len(moments_s))
    firing = np.zeros(count)
    np.add.at(firing, np.minimum(moments_s * rate_hz, count - 1).astype(int), strength / strength.mean())
    wave = signal.fftconvolve(firing, shape / np.abs(shape).max())[:count]
    return np.asarray(wave * rng.choice([-1, 1]) * rng.uniform(6, 30))


def _renewals(rng: Generator, length_s: float, hz: float, regularity: float, rest_s: float = 0.0) -> Doubles:
    waits_s = rest_s + rng.gamma(regularity, (1 / hz - rest_s) / regularity, int(3 * length_s * hz) + 3)
    moments_s = np.cumsum(waits_s) - waits_s[0]
    return np.asarray(moments_s[moments_s < length_s])


def _resonance(rng: Generator, count: int, rate_hz: float, hz: float, width_hz: float) -> Doubles:
    """A circuit that rings at `hz`, driven by noise."""
    lead = round(2 * rate_hz)
    pole = np.exp((2j * np.pi * hz - np.pi * width_hz) / rate_hz)
    wave = signal.lfilter([1], [1, -pole], rng.standard_normal(count + lead))[lead:].imag
    return np.asarray(wave / wave.std())


def _muscle(rng: Generator, drive: Doubles, rate_hz: float) -> Doubles:
    """Motor units fire at random, the more often the harder the muscle is driven."""
    units = rng.poisson(600 * drive / rate_hz) * rng.standard_normal(len(drive))
    wave = np.diff(units, prepend=0)
    return np.asarray(wave / (wave.std() + 1e-9))


def _beats(rng: Generator, count: int, rate_hz: float, hz: float) -> Doubles:
    return np.sin(2 * np.pi * np.cumsum(hz * (1 + 0.06 * _resonance(rng, count, rate_hz, 0.5, 1))) / rate_hz)


def spike_train(rng: Generator, count: int, rate_hz: float) -> Doubles:
    hz = 2.3 * 5 ** rng.random()
    moments_s = _renewals(rng, count / rate_hz, hz, rng.uniform(6, 20) * (6 if hz < 3 else 2))
    return _volleys(rng, count, rate_hz, moments_s, 1 / hz)


def runaway_column(rng: Generator, count: int, rate_hz: float) -> Doubles:
    """Jansen and Rit's model of a cortical column (1995), coupled so tightly that it discharges."""
    coupling, tempo, step_s = rng.uniform(300, 700), rng.uniform(1.0, 2.2), 0.002
    settling = 500
    steps = math.ceil(count / rate_hz * tempo / step_s) + 1
    y0 = y1 = y2 = v0 = v1 = v2 = 0.0
    field = []

    def firing(millivolts: float) -> float:
        return 2.5 * (1 + math.tanh(0.28 * (millivolts - 6)))

    for drive in rng.uniform(120, 320, settling + steps).tolist():
        v0 += step_s * (325 * firing(y1 - y2) - 200 * v0 - 1e4 * y0)
        v1 += step_s * (325 * (drive + 0.8 * coupling * firing(coupling * y0)) - 200 * v1 - 1e4 * y1)
        v2 += step_s * (1100 * 0.25 * coupling * firing(0.25 * coupling * y0) - 100 * v2 - 2500 * y2)
        y0, y1, y2 = y0 + step_s * v0, y1 + step_s * v1, y2 + step_s * v2
        field.append(y1 - y2)
    wave = np.interp(np.arange(count) / rate_hz * tempo / step_s, np.arange(steps), field[settling:])
    # An electrode lies between sources and sinks, and so sees a blend of the potential and its slope.
    slope = np.gradient(wave)
    wave = (wave - wave.mean()) / wave.std() + rng.uniform(0, 1) * slope / slope.std()
    wave *= 1 + 0.15 * _resonance(rng, count, rate_hz, 0.4, 1)
    return np.asarray(wave * rng.choice([-1, 1]) * rng.uniform(2.5, 8) * signal.windows.tukey(count, 0.05))


def isolated_spikes(rng: Generator, count: int, rate_hz: float) -> Doubles:
    return _volleys(rng, count, rate_hz, _renewals(rng, count / rate_hz, rng.uniform(0.1, 0.4), 1.5), 0.5)


def sparse_spikes(rng: Generator, count: int, rate_hz: float) -> Doubles:
    return _volleys(rng, count, rate_hz, _renewals(rng, count / rate_hz, rng.uniform(0.5, 1.4), 3, rest_s=0.45), 0.5)


def theta(rng: Generator, count: int, rate_hz: float) -> Doubles:
    wave = _resonance(rng, count, rate_hz, rng.uniform(6, 9), rng.uniform(0.2, 1.2))
    wave += rng.uniform(0, 0.12) * (wave**2 - 1) + 0.08 * np.maximum(wave, 0) * _resonance(rng, count, rate_hz, 45, 20)
    return wave * rng.uniform(1.5, 5)


def alpha(rng: Generator, count: int, rate_hz: float) -> Doubles:
    return _resonance(rng, count, rate_hz, rng.uniform(8.5, 12), rng.uniform(0.4, 1.5)) * rng.uniform(1.5, 4)


def sleep(rng: Generator, count: int, rate_hz: float) -> Doubles:
    slow = _resonance(rng, count, rate_hz, rng.uniform(0.8, 3), rng.uniform(1, 2.5))
    spindles = _resonance(rng, count, rate_hz, rng.uniform(10, 15), 1.5) * np.maximum(slow, 0)
    return (slow + 0.3 * spindles) * rng.uniform(2, 5)


def chewing(rng: Generator, count: int, rate_hz: float) -> Doubles:
    jaw = _beats(rng, count, rate_hz, rng.uniform(3, 6))
    return (_muscle(rng, np.maximum(jaw, 0) ** 2, rate_hz) + rng.uniform(0, 0.15) * jaw) * rng.uniform(5, 25)


def scratching(rng: Generator, count: int, rate_hz: float) -> Doubles:
    paw = _beats(rng, count, rate_hz, rng.uniform(10, 20))
    bouts = _beats(rng, count, rate_hz, rng.uniform(0.3, 0.8)) > rng.uniform(-0.5, 0.5)
    return (_muscle(rng, 1 + paw, rate_hz) + rng.uniform(0, 0.5) * paw) * bouts * rng.uniform(5, 25)


def cable_knocks(rng: Generator, count: int, rate_hz: float) -> Doubles:
    """A knock charges the cable, which swings and drains."""
    moments_s = _renewals(rng, count / rate_hz, rng.uniform(0.2, 1.2), 2)
    charges = np.zeros(count)
    charges[(moments_s * rate_hz).astype(int)] = rng.normal(0, rng.uniform(15, 80), len(moments_s))
    pole = np.exp((2j * np.pi * rng.uniform(0, 20) - 1 / rng.uniform(0.03, 0.25)) / rate_hz)
    return np.asarray(signal.lfilter([1], [1, -pole], charges).real)


SEIZURES: tuple[Event, ...] = (spike_train, runaway_column)
HARMLESS: tuple[Event, ...] = (isolated_spikes, sparse_spikes, theta, alpha, sleep, chewing, scratching, cable_knocks)
