"""Made-up seizures of one channel: spike trains, bursts of spikes, and sustained sharp or fast rhythms."""

import numpy as np

from ...arrays import Doubles
from .waves import STRIP_S, TIME_S, Drawing, Kinds, WaveMaker

_COUNTS_AS_HZ = 2.8
"""A rhythm without separate spikes must fill as much of a window as eight spikes at this rate do."""
_LEAST_OVERTONES = 0.14
"""A train whose spikes run together until less of its power lies above their rate cannot be told from theta."""


def _share_above(wave: Doubles, hz: float) -> float:
    power = np.abs(np.fft.rfft(wave)[1:]) ** 2
    return float(power[int(hz * STRIP_S) : int(70 * STRIP_S)].sum() / power.sum())


def _span(maker: WaveMaker) -> tuple[float, float]:
    if maker.chance(0.45):
        return -1.0, STRIP_S + 1
    length_s = maker.between(3.6, 9)
    start_s = maker.between(1, STRIP_S - length_s - 1)
    return start_s, start_s + length_s


def spike_train(maker: WaveMaker) -> Drawing:
    hz = maker.ratio(2, 3) if maker.chance(0.2) else maker.ratio(2.3, 16)
    room = min(np.log(hz / 1.9), 0.6)
    unsteadiness = 0.0 if maker.chance(0.12) else maker.between(0.05, 0.7) * room
    moments_s = maker.moments(hz, unsteadiness, _span(maker), maker.between(-0.5, 1) * room * maker.chance(0.6))
    count = int(maker.rng.choice([1, 1, 1, 1, 2, 2, 3])) if hz < 6 else 1
    shapes = [maker.spike(1 / hz, count)]
    if maker.chance(0.5):
        shapes.append(maker.spike(1 / hz, int(maker.rng.choice([1, count, 2]))))
    spread = maker.between(0, 0.45) * maker.chance(0.85)
    heights = maker.heights(len(moments_s), spread)
    heights *= np.exp(maker.between(0, 0.25) * np.interp(moments_s, TIME_S, maker.wander(maker.ratio(0.7, 4))))
    if maker.chance(0.04):
        heights *= maker.rng.choice([-1, 1], len(heights))
    size = (maker.ratio(4.5, 25) if maker.chance(0.8) else maker.ratio(25, 200)) * (1 + spread)
    wave = maker.lay(shapes, moments_s, heights) * size
    if hz < 13 and _share_above(wave, 1.6 * hz) < _LEAST_OVERTONES:
        return spike_train(maker)
    span_s = moments_s[0] - 0.1, moments_s[-1] + 0.2
    # Spikes that come fast are their own background, and must be the higher to stand out.
    wave *= max(1, min(hz / 5, 1.8) / np.sqrt((wave**2).sum() / maker.gate(*span_s, 0.1).sum()))
    return Drawing(wave + _tumult(maker, wave, span_s), span_s, moments_s)


def clonic_bursts(maker: WaveMaker) -> Drawing:
    """Runs of spikes with quiet between them, as late in a seizure."""
    span_s, hz = _span(maker), maker.ratio(0.9, 2.5)
    within_hz = maker.ratio(max(8, 5 * hz), 28)
    each = maker.between(max(3 / within_hz, 2.8 / hz / within_hz), 0.7 / hz)
    starts_s = maker.moments(hz, maker.between(0.03, 0.25), span_s)
    runs_s = [maker.moments(within_hz, 0.15, (at_s, at_s + each * maker.between(0.8, 1.2))) for at_s in starts_s]
    moments_s = np.sort(np.concatenate(runs_s))
    wave = maker.lay([maker.spike(1 / within_hz)], moments_s, maker.heights(len(moments_s), maker.between(0.1, 0.4)))
    slow = np.exp(-0.5 * ((TIME_S - starts_s[:, None] - each - 0.12 / hz) * hz / 0.14) ** 2).sum(axis=0)
    wave = (wave - maker.between(0, 0.9) * slow) * maker.ratio(6, 40)
    return Drawing(wave, (moments_s[0] - 0.1, moments_s[-1] + 0.2), moments_s)


def sharp_rhythm(maker: WaveMaker) -> Drawing:
    """Waves that follow each other with no baseline between them: arches, saw teeth and notched waves."""
    hz = maker.ratio(2.3, 12)
    phase = 2 * np.pi * maker.turns(hz, maker.ratio(0.02, 0.25), maker.between(-0.5, 0.3))
    # The harmonics of a wave with a cusp or a steep flank fall slowly, and keep their phases to each other.
    fall = maker.between(0.55, 0.85) if hz > 3.5 else maker.between(0.68, 0.88)
    circle = np.exp(1j * phase)
    pointed = np.clip(fall + maker.between(0, 0.07) * maker.wander(1 / hz), 0.3, 0.92)
    wave = (np.exp(1j * maker.between(-np.pi / 2, np.pi / 2)) * circle / (1 - pointed * circle)).real
    wave /= wave.std()
    wave += maker.between(0, 0.8) * maker.chance(0.5) * np.cos(phase + maker.between(-2, 2))
    if maker.chance(0.4):
        notch = np.cos(
            maker.rng.integers(2, 6) * phase + maker.between(0, 7) + maker.between(0, 1) * maker.wander(2 / hz)
        )
        wave += maker.between(0.2, 0.8) * notch * (1 + np.cos(phase + maker.between(-1.5, 1.5)))
    wave *= np.exp(
        maker.between(0, 0.3) * maker.wander(1 / hz) + maker.between(0, 0.25) * maker.wander(maker.ratio(0.6, 3))
    )
    return _sustained(maker, wave, maker.ratio(2.2, 15))


def irregular_discharge(maker: WaveMaker) -> Drawing:
    """Dense, sharp waves of changing height and spacing, with fast waves riding on their crests."""
    hz = maker.ratio(3, 11)
    drive = maker.peak(hz, hz * maker.ratio(0.08, 0.35))
    drive /= np.sqrt(0.15 + np.convolve(drive**2, np.hanning(200) / 100, "same")) ** maker.between(0.7, 1)
    crests = np.maximum(drive - maker.between(0, 0.5), 0) ** maker.between(1.2, 2)
    crests /= crests.std()
    fast_hz = maker.between(max(2.5 * hz, 11), 32)
    wave = crests * (1 + maker.between(0, 0.6) * maker.peak(fast_hz, 0.2 * fast_hz)) + maker.between(0, 0.4) * drive
    wave -= maker.between(0, 0.7) * np.roll(crests, int(maker.between(0.15, 0.35) * 500 / hz))
    return _sustained(maker, wave, maker.ratio(2.5, 12))


def fast_rhythm(maker: WaveMaker) -> Drawing:
    """The tonic phase: faster than alpha, and longer than a spindle."""
    hz = maker.ratio(13, 30)
    phase = 2 * np.pi * maker.turns(hz, maker.ratio(0.02, 0.15), maker.between(-0.25, 0.1))
    wave = np.cos(phase) + maker.between(0.25 if hz < 15 else 0.05, 0.6) * np.cos(2 * phase + maker.between(-1.5, 1.5))
    wave *= np.exp(maker.between(0.03, 0.35) * maker.wander(maker.ratio(0.1, 1.5)))
    return _sustained(maker, wave, maker.ratio(2.5, 15))


def _sustained(maker: WaveMaker, wave: Doubles, size: float) -> Drawing:
    span_s = _span(maker)
    wave = (wave - wave.mean()) / wave.std() * size * maker.gate(*span_s, maker.ratio(0.05, 1))
    return Drawing(wave + _tumult(maker, wave, span_s), span_s, np.arange(*span_s, 1 / _COUNTS_AS_HZ))


def _tumult(maker: WaveMaker, wave: Doubles, span_s: tuple[float, float]) -> Doubles | float:
    """What else a seizure stirs up: faster waves, slow shifts or muscle."""
    if maker.chance(0.45):
        return 0.0
    gate = maker.gate(*span_s, 0.3)
    low_hz, high_hz = ((6, 25), (3, 35), (0.5, 4), (1, 20), (20, 120))[maker.rng.integers(5)]
    size = maker.between(0.1, 0.55) * np.sqrt((wave**2).sum() / gate.sum())
    return np.asarray(maker.band(low_hz, high_hz, maker.between(0, 0.7)) * size * gate)


DISCHARGES: Kinds = {spike_train: 10, clonic_bursts: 1.2, sharp_rhythm: 4, irregular_discharge: 3, fast_rhythm: 1.5}
