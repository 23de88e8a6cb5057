"""The parts that made-up strips are built from. Sizes are multiples of the background's standard deviation."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles

RATE_HZ = 250
WINDOW_SAMPLES = 1024
STRIP_SAMPLES = 3072
STRIP_S = STRIP_SAMPLES / RATE_HZ
DRAWING_HZ = 2 * RATE_HZ
"""Waves are drawn at this rate and then filtered as a source would be, so that a narrow spike does not alias."""
TIME_S = np.arange(2 * STRIP_SAMPLES) / DRAWING_HZ
_HZ = np.fft.rfftfreq(len(TIME_S), 1 / DRAWING_HZ)
_LAG_S = np.arange(-DRAWING_HZ // 4, DRAWING_HZ) / DRAWING_HZ


class Drawing(NamedTuple):
    wave: Doubles
    """At `TIME_S`."""
    span_s: tuple[float, float] = (0.0, 0.0)
    """Where it discharges at 2 Hz or faster."""
    spikes_s: Doubles = np.empty(0)
    """The moments of its high spikes, in order."""


class WaveMaker:
    """Random numbers, and the shapes that both discharges and harmless waves are made of."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def ratio(self, low: float, high: float) -> float:
        """Evenly spread on a logarithmic scale."""
        return float(low * (high / low) ** self.rng.random())

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def noise(self, amplitudes: Doubles) -> Doubles:
        """Gaussian noise of unit variance with this spectrum."""
        parts = self.rng.standard_normal((len(_HZ), 2)).view(np.complex128)[:, 0]
        wave = np.fft.irfft(parts * amplitudes)
        return np.asarray((wave - wave.mean()) / (wave.std() + 1e-12))

    def band(self, low_hz: float, high_hz: float, slope: float = 0.0) -> Doubles:
        hz = _HZ + 1e-3
        return self.noise(hz**-slope / np.sqrt((1 + (low_hz / hz) ** 8) * (1 + (hz / high_hz) ** 8)))

    def peak(self, hz: float, width_hz: float, steepness: float = 1.0) -> Doubles:
        """The lower the `steepness` of its flanks, the rougher the waves."""
        return self.noise((1 + ((_HZ - hz) / width_hz) ** 2) ** -steepness)

    def wander(self, every_s: float) -> Doubles:
        """A smooth course of about unit variance that takes a new value this often."""
        knots = self.rng.standard_normal(int(STRIP_S / every_s) + 3)
        place, share = np.divmod(TIME_S / every_s + self.rng.random(), 1)
        before = place.astype(int)
        return np.asarray(knots[before] + (knots[before + 1] - knots[before]) * share * share * (3 - 2 * share))

    def turns(self, hz: float, unsteadiness: float, drift: float = 0.0) -> Doubles:
        """The phase of a rhythm, in cycles. It changes by `unsteadiness` from cycle to cycle, and by `drift` in all."""
        change = unsteadiness * (self.wander(1 / hz) + 0.5 * self.wander(2.0)) + drift * (TIME_S / STRIP_S - 0.5)
        return np.cumsum(hz * np.exp(change)) / DRAWING_HZ + self.rng.random()

    def gate(self, start_s: float, end_s: float, edge_s: float) -> Doubles:
        return np.clip(np.minimum(TIME_S - start_s, end_s - TIME_S) / edge_s + 0.5, 0, 1)

    def bouts(self, on_s: float, off_s: float) -> Doubles:
        """An envelope that is on for about `on_s` at a time."""
        envelope, at_s = np.zeros(len(TIME_S)), -self.between(0, on_s)
        while at_s < STRIP_S:
            length_s = on_s * self.ratio(0.6, 1.5)
            envelope += self.gate(at_s, at_s + length_s, min(0.3 * length_s, 0.4))
            at_s += length_s + off_s * self.ratio(0.5, 2)
        return np.minimum(envelope, 1)

    def moments(self, hz: float, unsteadiness: float, span_s: tuple[float, float], drift: float = 0.0) -> Doubles:
        count = int((span_s[1] - span_s[0]) * hz * 2) + 4
        change = unsteadiness * self.rng.standard_normal(count) + drift * np.linspace(-0.5, 1.5, count)
        moments_s = span_s[0] + np.cumsum(np.append(0, np.exp(change) / hz))
        return np.asarray(moments_s[moments_s <= span_s[1]])

    def spike(self, period_s: float, spikes: int = 1) -> Doubles:
        """One complex, 1 high: a spike of one to three phases or a run of them, and often a slow wave after it."""
        rise_s = min(self.ratio(0.003, 0.04), 0.13 * period_s)
        if spikes > 1:
            rise_s = min(rise_s, 0.014, 0.1 * period_s / spikes)
        fall_s = min(rise_s * self.ratio(0.7, 3), 0.2 * period_s / spikes)
        power = self.rng.choice([1.2, 2.0, 2.0])

        def hump(at_s: float, up_s: float, down_s: float, exponent: float = 2.0) -> Doubles:
            return np.asarray(
                np.exp(-0.5 * np.abs((_LAG_S - at_s) / np.where(at_s > _LAG_S, up_s, down_s)) ** exponent)
            )

        rebound, lead = self.between(0, 1) * self.chance(0.6), self.between(0, 0.5) * self.chance(0.3)
        apart_s = min(max(self.between(2, 3.5) * (rise_s + fall_s), 0.035), 0.6 * period_s / spikes)
        shape = np.zeros(len(_LAG_S))
        wide = self.ratio(0.8, 2.5)
        for at_s in np.arange(spikes) * apart_s:
            one = hump(at_s, rise_s, fall_s, power) - lead * hump(at_s - 2.2 * rise_s, rise_s, rise_s)
            shape += (one - rebound * hump(at_s + 2.2 * fall_s, fall_s, wide * fall_s)) * self.between(0.55, 1)
        shape /= np.abs(shape).max()
        if self.chance(0.7):
            slow_s = min(self.between(0.1, 0.25) * period_s, self.ratio(0.04, 0.2))
            height = self.ratio(0.15, 1.3) * (-1 if self.chance(0.7) else 1)
            at_s = (spikes - 1) * apart_s + 1.5 * fall_s + self.between(1.3, 2.4) * slow_s
            shape += height * hump(at_s, slow_s, slow_s * self.between(0.8, 1.4))
        if self.chance(0.12):
            shape += self.between(0.1, 0.4) * hump(0, 0.02, 0.04) * np.sin(2 * np.pi * self.between(25, 90) * _LAG_S)
        return shape

    def lay(self, shapes: list[Doubles], moments_s: Doubles, heights: Doubles) -> Doubles:
        """Puts a blend of two shapes at each moment."""
        margin = 2 * len(_LAG_S)
        wave = np.zeros(len(TIME_S) + 2 * margin)
        first, second = shapes[0], shapes[-1] - shapes[0]
        starts = ((moments_s + _LAG_S[0]) * DRAWING_HZ).astype(int) + margin
        for start, height, blend in zip(starts, heights, self.rng.random(len(starts)) ** 2, strict=True):
            if 0 <= start <= len(wave) - len(first):
                wave[start : start + len(first)] += height * (first + blend * second)
        return wave[margin:-margin]

    def heights(self, count: int, spread: float) -> Doubles:
        return np.exp(np.clip(spread * self.rng.standard_normal(count), -0.9, 0.7))

    def ringing(self, hz: float, decay_s: float) -> Doubles:
        """A knock: a jump that dies away, swinging at `hz`."""
        phase = 2 * np.pi * hz * _LAG_S + self.between(0, np.pi / 2)
        return np.asarray((_LAG_S >= 0) * np.exp(-np.abs(_LAG_S) / decay_s) * np.cos(phase) * (1 - _LAG_S**4))


Kinds = Mapping[Callable[[WaveMaker], Drawing], float]
"""Each kind of wave, and how often it is drawn."""
