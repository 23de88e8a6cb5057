"""Made-up waves of one channel that are no seizure, however large, sharp or rhythmic."""

import numpy as np

from ...arrays import Doubles
from .waves import STRIP_S, TIME_S, Drawing, Kinds, Pen

_THROUGHOUT = (-1.0, STRIP_S + 1)


def _episode(pen: Pen) -> Doubles | float:
    if pen.chance(0.6):
        return 1.0
    start_s = pen.between(-2, 6)
    return pen.gate(start_s, start_s + pen.between(4, 9), pen.ratio(0.05, 1))


def _sparse_moments(pen: Pen, hz: float) -> Doubles:
    return pen.moments(hz, pen.between(0, 0.15 if hz > 1.2 else 0.8), (-pen.between(0, 1 / hz), STRIP_S))


def sparse_spikes(pen: Pen) -> Drawing:
    """Between seizures, often over the high slow waves and the theta of an irritated cortex."""
    hz = pen.ratio(0.15, 0.8) if pen.chance(0.35) else pen.between(0.7, 1.6)
    moments_s = _sparse_moments(pen, hz)
    shapes = [pen.spike(pen.ratio(0.3, 1), int(pen.rng.choice([1, 1, 1, 2, 3])) if hz < 0.7 else 1) for _ in range(2)]
    heights = pen.heights(len(moments_s), pen.between(0, 0.6))
    size = pen.ratio(3, 25) if pen.chance(0.8) else pen.ratio(25, 200)
    wave = pen.lay(shapes[: pen.rng.integers(1, 3)], moments_s, heights) * size
    if pen.chance(0.4):
        wave += pen.peak(centre_hz := pen.ratio(1, 8), centre_hz * pen.ratio(0.15, 0.6)) * size * pen.between(0.05, 0.3)
    if pen.chance(0.2):
        lesser_s = pen.moments(pen.between(0.5, 2), 0.8, _THROUGHOUT)
        wave += pen.lay(shapes, lesser_s, pen.heights(len(lesser_s), 0.4)) * min(0.15 * size, 2)
    return Drawing(wave, spikes_s=moments_s)


def short_cluster(pen: Pen) -> Drawing:
    """Too few spikes. They are marked as a discharge, so that only their number tells them from one."""
    hz, start_s = pen.ratio(2, 10), pen.between(3, 7)
    moments_s = pen.moments(hz, pen.between(0, 0.2), (start_s, STRIP_S))[: pen.rng.integers(2, 7)]
    wave = pen.lay([pen.spike(1 / hz)], moments_s, pen.heights(len(moments_s), 0.2)) * pen.ratio(4, 60)
    return Drawing(wave, (moments_s[0] - 0.1, moments_s[-1] + 0.2), moments_s)


def _smooth_rhythm(pen: Pen, hz: float, harmonic: float) -> tuple[Doubles, Doubles]:
    phase = 2 * np.pi * pen.turns(hz, pen.ratio(0.01, 0.18) * pen.chance(0.9))
    shift = pen.between(0, 2 * np.pi)
    wave = np.cos(phase) + harmonic * np.cos(2 * phase + shift) + 0.7 * harmonic**2 * np.cos(3 * phase + 2 * shift)
    return wave * np.exp(pen.between(0, 0.45) * pen.wander(pen.ratio(0.3, 3))), phase


def theta(pen: Pen) -> Drawing:
    """Of a rodent that runs or dreams: large, steady and a little skewed, with gamma on one flank."""
    wave, phase = _smooth_rhythm(pen, pen.between(4, 10), pen.between(0, 0.36))
    if pen.chance(0.5):
        wave += pen.band(30, 90) * (1 + pen.between(0, 1) * np.cos(phase + pen.between(0, 7))) * pen.between(0.03, 0.25)
    return Drawing(wave * pen.ratio(1, 15) * _episode(pen))


def alpha(pen: Pen) -> Drawing:
    hz = pen.between(8, 12.5)
    wave = pen.peak(hz, pen.ratio(0.2, 1.2))
    if pen.chance(0.3):
        wave = _smooth_rhythm(pen, hz, pen.between(0, 0.2))[0]
    wave += pen.between(0, 0.13) * wave**2 + pen.between(0, 0.35) * pen.band(15, 30)
    return Drawing((wave - wave.mean()) * pen.ratio(0.8, 8) * _episode(pen))


def beta(pen: Pen) -> Drawing:
    """Of a sedative, or over a gap in the skull. It waxes and wanes, and does not drown the background."""
    return Drawing(pen.peak(pen.between(12, 30), pen.ratio(0.7, 4)) * pen.ratio(0.5, 1.8))


def slow_waves(pen: Pen) -> Drawing:
    """Of sleep, and of an injured brain: high, lopsided and at times rhythmic."""
    hz = pen.ratio(0.6, 4)
    if pen.chance(0.25):
        wave = _smooth_rhythm(pen, hz, pen.between(0, 0.4))[0]
    else:
        wave = pen.peak(hz, hz * pen.ratio(0.15, 1.2), pen.between(0.55, 1.2))
        wave += pen.between(0, 0.4 if hz < 1.8 else 0.15) * wave**2
    if pen.chance(0.35):
        riding = pen.peak(fast_hz := pen.ratio(5, 18), fast_hz * pen.between(0.05, 0.3))
        wave += pen.between(0.1, 0.4) * riding * (np.clip(wave, 0, 2) if pen.chance(0.5) else 1)
    wave = (wave - wave.mean()) * pen.ratio(1, 12) * _episode(pen)
    if pen.chance(0.4):
        wave += spindles(pen).wave * pen.between(0.3, 1)
    return Drawing(wave)


def spindles(pen: Pen) -> Drawing:
    rhythm = np.cos(2 * np.pi * pen.turns(pen.between(9, 20), 0.05))
    return Drawing(rhythm * pen.bouts(pen.between(0.4, 1.3), pen.between(1.5, 4)) * pen.ratio(1.5, 8))


def _muscle_bursts(pen: Pen, hz: float) -> Doubles:
    phase = 2 * np.pi * pen.turns(hz, pen.ratio(0.01, 0.15))
    bursts = ((1 + np.cos(phase)) / 2) ** pen.ratio(0.7, 6)
    if pen.chance(0.25):
        bursts = (np.cos(phase) > pen.between(-0.2, 0.7)).astype(float)
    muscle = pen.band(pen.ratio(15, 60), 200) if pen.chance(0.8) else pen.band(0.5, 250)
    sway = pen.between(0, 0.6) * pen.chance(0.6) * np.cos(phase + pen.between(0, 7))
    return np.asarray((1.5 * muscle * bursts + sway) * np.exp(pen.between(0, 0.3) * pen.wander(1 / hz)))


def chewing(pen: Pen) -> Drawing:
    return Drawing(_muscle_bursts(pen, pen.ratio(1.2, 7)) * pen.ratio(3, 80) * _episode(pen))


def scratching(pen: Pen) -> Drawing:
    """A paw beats against the head: muscle, and a swing of the cable at each beat."""
    hz = pen.between(6, 22)
    if pen.chance(0.55):
        envelope = _episode(pen) if pen.chance(0.6) else pen.bouts(pen.ratio(0.4, 3), pen.ratio(0.3, 2))
        return Drawing(_muscle_bursts(pen, hz) * pen.ratio(3, 80) * envelope)
    wave = _smooth_rhythm(pen, hz, pen.between(0, 0.3))[0] + pen.between(0.2, 1.2) * pen.band(25, 200)
    return Drawing(wave * pen.ratio(3, 60) * pen.bouts(pen.ratio(0.3, 1.3), pen.ratio(0.6, 2.5)))


def knocks(pen: Pen) -> Drawing:
    moments_s = _sparse_moments(pen, pen.ratio(0.15, 1.5))
    shapes = [pen.ringing(pen.ratio(2, 45) * pen.chance(0.65), pen.ratio(0.01, 0.35)) for _ in range(2)]
    heights = pen.heights(len(moments_s), 0.6) * (pen.rng.choice([-1, 1], len(moments_s)) if pen.chance(0.6) else 1)
    wave = pen.lay(shapes, moments_s, heights)
    if pen.chance(0.2):
        wave = np.append(0, np.cumsum(heights * (-1) ** np.arange(len(heights))))[np.searchsorted(moments_s, TIME_S)]
    return Drawing(wave * pen.ratio(5, 200))


def movement(pen: Pen) -> Drawing:
    wave = pen.band(pen.ratio(0.2, 2), pen.ratio(3, 60), pen.between(0.3, 1.5))
    return Drawing(wave * np.exp(pen.between(0.2, 0.9) * pen.wander(pen.ratio(0.3, 2))) * pen.ratio(2, 40))


def noise(pen: Pen) -> Drawing:
    """From white to brown, over any band, with or without a broad hump."""
    wave = pen.band(pen.ratio(0.2, 12) if pen.chance(0.4) else 0.2, pen.ratio(30, 250), pen.between(0, 1.4))
    if pen.chance(0.4):
        wave += pen.peak(hz := pen.ratio(2, 40), hz * pen.between(0.2, 0.5)) * pen.between(0.3, 1.5)
    envelope = pen.bouts(pen.ratio(0.5, 2), pen.ratio(1, 3)) if pen.chance(0.2) else _episode(pen)
    return Drawing(wave * pen.ratio(1, 100) * envelope)


def hum(pen: Pen) -> Drawing:
    """What the notches leave of the mains, and other steady tones."""
    hz = pen.rng.choice([50, 60, 16.7, pen.between(32, 120)]) + pen.between(-0.3, 0.3)
    return Drawing(np.sin(2 * np.pi * hz * TIME_S) * pen.ratio(1, 20 if hz < 45 else 200))


def heart(pen: Pen) -> Drawing:
    """A rodent's beats come as fast as a seizure's spikes, but hardly stand out of the background."""
    hz = pen.between(5, 12) if pen.chance(0.7) else pen.between(0.9, 1.6)
    moments_s = pen.moments(hz, 0.02, _THROUGHOUT)
    beat = pen.ringing(pen.between(20, 50), pen.between(0.004, 0.012))
    return Drawing(pen.lay([beat], moments_s, pen.heights(len(moments_s), 0.05)) * pen.ratio(1, 3 if hz > 2 else 12))


HARMLESS: Kinds = {
    sparse_spikes: 7,
    short_cluster: 1.5,
    theta: 3,
    alpha: 2,
    beta: 0.6,
    slow_waves: 4.5,
    spindles: 0.5,
    chewing: 2,
    scratching: 2,
    knocks: 1.5,
    movement: 1,
    noise: 2.5,
    hum: 0.3,
    heart: 0.5,
}
