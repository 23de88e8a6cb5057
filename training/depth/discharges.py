"""Made-up seizures of one channel: spike trains, bursts of spikes, and sustained sharp or fast rhythms."""

import numpy as np

from ...arrays import Doubles
from .waves import STRIP_S, TIME_S, Drawing, Kinds, Pen

_COUNTS_AS_HZ = 2.8
"""A rhythm without separate spikes must fill as much of a window as eight spikes at this rate do."""
_LEAST_OVERTONES = 0.14
"""A train whose spikes run together until less of its power lies above their rate cannot be told from theta."""


def _share_above(wave: Doubles, hz: float) -> float:
    power = np.abs(np.fft.rfft(wave)[1:]) ** 2
    return float(power[int(hz * STRIP_S) : int(70 * STRIP_S)].sum() / power.sum())


def _span(pen: Pen) -> tuple[float, float]:
    if pen.chance(0.45):
        return -1.0, STRIP_S + 1
    length_s = pen.between(3.6, 9)
    start_s = pen.between(1, STRIP_S - length_s - 1)
    return start_s, start_s + length_s


def spike_train(pen: Pen) -> Drawing:
    hz = pen.ratio(2, 3) if pen.chance(0.2) else pen.ratio(2.3, 16)
    room = min(np.log(hz / 1.9), 0.6)
    unsteadiness = 0.0 if pen.chance(0.12) else pen.between(0.05, 0.7) * room
    moments_s = pen.moments(hz, unsteadiness, _span(pen), pen.between(-0.5, 1) * room * pen.chance(0.6))
    count = int(pen.rng.choice([1, 1, 1, 1, 2, 2, 3])) if hz < 6 else 1
    shapes = [pen.spike(1 / hz, count)]
    if pen.chance(0.5):
        shapes.append(pen.spike(1 / hz, int(pen.rng.choice([1, count, 2]))))
    spread = pen.between(0, 0.45) * pen.chance(0.85)
    heights = pen.heights(len(moments_s), spread)
    heights *= np.exp(pen.between(0, 0.25) * np.interp(moments_s, TIME_S, pen.wander(pen.ratio(0.7, 4))))
    if pen.chance(0.04):
        heights *= pen.rng.choice([-1, 1], len(heights))
    size = (pen.ratio(4.5, 25) if pen.chance(0.8) else pen.ratio(25, 200)) * (1 + spread)
    wave = pen.lay(shapes, moments_s, heights) * size
    if hz < 13 and _share_above(wave, 1.6 * hz) < _LEAST_OVERTONES:
        return spike_train(pen)
    span_s = moments_s[0] - 0.1, moments_s[-1] + 0.2
    # Spikes that come fast are their own background, and must be the higher to stand out.
    wave *= max(1, min(hz / 5, 1.8) / np.sqrt((wave**2).sum() / pen.gate(*span_s, 0.1).sum()))
    return Drawing(wave + _tumult(pen, wave, span_s), span_s, moments_s)


def clonic_bursts(pen: Pen) -> Drawing:
    """Runs of spikes with quiet between them, as late in a seizure."""
    span_s, hz = _span(pen), pen.ratio(0.9, 2.5)
    within_hz = pen.ratio(max(8, 5 * hz), 28)
    each = pen.between(max(3 / within_hz, 2.8 / hz / within_hz), 0.7 / hz)
    starts_s = pen.moments(hz, pen.between(0.03, 0.25), span_s)
    runs_s = [pen.moments(within_hz, 0.15, (at_s, at_s + each * pen.between(0.8, 1.2))) for at_s in starts_s]
    moments_s = np.sort(np.concatenate(runs_s))
    wave = pen.lay([pen.spike(1 / within_hz)], moments_s, pen.heights(len(moments_s), pen.between(0.1, 0.4)))
    slow = np.exp(-0.5 * ((TIME_S - starts_s[:, None] - each - 0.12 / hz) * hz / 0.14) ** 2).sum(axis=0)
    wave = (wave - pen.between(0, 0.9) * slow) * pen.ratio(6, 40)
    return Drawing(wave, (moments_s[0] - 0.1, moments_s[-1] + 0.2), moments_s)


def sharp_rhythm(pen: Pen) -> Drawing:
    """Waves that follow each other with no baseline between them: arches, saw teeth and notched waves."""
    hz = pen.ratio(2.3, 12)
    phase = 2 * np.pi * pen.turns(hz, pen.ratio(0.02, 0.25), pen.between(-0.5, 0.3))
    # The harmonics of a wave with a cusp or a steep flank fall slowly, and keep their phases to each other.
    fall = pen.between(0.55, 0.85) if hz > 3.5 else pen.between(0.68, 0.88)
    circle = np.exp(1j * phase)
    pointed = np.clip(fall + pen.between(0, 0.07) * pen.wander(1 / hz), 0.3, 0.92)
    wave = (np.exp(1j * pen.between(-np.pi / 2, np.pi / 2)) * circle / (1 - pointed * circle)).real
    wave /= wave.std()
    wave += pen.between(0, 0.8) * pen.chance(0.5) * np.cos(phase + pen.between(-2, 2))
    if pen.chance(0.4):
        notch = np.cos(pen.rng.integers(2, 6) * phase + pen.between(0, 7) + pen.between(0, 1) * pen.wander(2 / hz))
        wave += pen.between(0.2, 0.8) * notch * (1 + np.cos(phase + pen.between(-1.5, 1.5)))
    wave *= np.exp(pen.between(0, 0.3) * pen.wander(1 / hz) + pen.between(0, 0.25) * pen.wander(pen.ratio(0.6, 3)))
    return _sustained(pen, wave, pen.ratio(2.2, 15))


def irregular_discharge(pen: Pen) -> Drawing:
    """Dense, sharp waves of changing height and spacing, with fast waves riding on their crests."""
    hz = pen.ratio(3, 11)
    drive = pen.peak(hz, hz * pen.ratio(0.08, 0.35))
    drive /= np.sqrt(0.15 + np.convolve(drive**2, np.hanning(200) / 100, "same")) ** pen.between(0.7, 1)
    crests = np.maximum(drive - pen.between(0, 0.5), 0) ** pen.between(1.2, 2)
    crests /= crests.std()
    fast_hz = pen.between(max(2.5 * hz, 11), 32)
    wave = crests * (1 + pen.between(0, 0.6) * pen.peak(fast_hz, 0.2 * fast_hz)) + pen.between(0, 0.4) * drive
    wave -= pen.between(0, 0.7) * np.roll(crests, int(pen.between(0.15, 0.35) * 500 / hz))
    return _sustained(pen, wave, pen.ratio(2.5, 12))


def fast_rhythm(pen: Pen) -> Drawing:
    """The tonic phase: faster than alpha, and longer than a spindle."""
    hz = pen.ratio(13, 30)
    phase = 2 * np.pi * pen.turns(hz, pen.ratio(0.02, 0.15), pen.between(-0.25, 0.1))
    wave = np.cos(phase) + pen.between(0.25 if hz < 15 else 0.05, 0.6) * np.cos(2 * phase + pen.between(-1.5, 1.5))
    wave *= np.exp(pen.between(0.03, 0.35) * pen.wander(pen.ratio(0.1, 1.5)))
    return _sustained(pen, wave, pen.ratio(2.5, 15))


def _sustained(pen: Pen, wave: Doubles, size: float) -> Drawing:
    span_s = _span(pen)
    wave = (wave - wave.mean()) / wave.std() * size * pen.gate(*span_s, pen.ratio(0.05, 1))
    return Drawing(wave + _tumult(pen, wave, span_s), span_s, np.arange(*span_s, 1 / _COUNTS_AS_HZ))


def _tumult(pen: Pen, wave: Doubles, span_s: tuple[float, float]) -> Doubles | float:
    """What else a seizure stirs up: faster waves, slow shifts or muscle."""
    if pen.chance(0.45):
        return 0.0
    gate = pen.gate(*span_s, 0.3)
    low_hz, high_hz = ((6, 25), (3, 35), (0.5, 4), (1, 20), (20, 120))[pen.rng.integers(5)]
    size = pen.between(0.1, 0.55) * np.sqrt((wave**2).sum() / gate.sum())
    return np.asarray(pen.band(low_hz, high_hz, pen.between(0, 0.7)) * size * gate)


DISCHARGES: Kinds = {spike_train: 10, clonic_bursts: 1.2, sharp_rhythm: 4, irregular_discharge: 3, fast_rhythm: 1.5}
