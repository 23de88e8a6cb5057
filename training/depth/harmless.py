"""Made-up waves of one channel that are no seizure, however large, sharp or rhythmic."""

import numpy as np

from ...arrays import Doubles
from .waves import STRIP_S, TIME_S, Drawing, Kinds, WaveMaker

_THROUGHOUT = (-1.0, STRIP_S + 1)


def _episode(maker: WaveMaker) -> Doubles | float:
    if maker.chance(0.6):
        return 1.0
    start_s = maker.between(-2, 6)
    return maker.gate(start_s, start_s + maker.between(4, 9), maker.ratio(0.05, 1))


def _sparse_moments(maker: WaveMaker, hz: float) -> Doubles:
    return maker.moments(hz, maker.between(0, 0.15 if hz > 1.2 else 0.8), (-maker.between(0, 1 / hz), STRIP_S))


def sparse_spikes(maker: WaveMaker) -> Drawing:
    """Between seizures, often over the high slow waves and the theta of an irritated cortex."""
    hz = maker.ratio(0.15, 0.8) if maker.chance(0.35) else maker.between(0.7, 1.6)
    moments_s = _sparse_moments(maker, hz)
    shapes = [
        maker.spike(maker.ratio(0.3, 1), int(maker.rng.choice([1, 1, 1, 2, 3])) if hz < 0.7 else 1) for _ in range(2)
    ]
    heights = maker.heights(len(moments_s), maker.between(0, 0.6))
    size = maker.ratio(3, 25) if maker.chance(0.8) else maker.ratio(25, 200)
    wave = maker.lay(shapes[: maker.rng.integers(1, 3)], moments_s, heights) * size
    if maker.chance(0.4):
        wave += (
            maker.peak(centre_hz := maker.ratio(1, 8), centre_hz * maker.ratio(0.15, 0.6))
            * size
            * maker.between(0.05, 0.3)
        )
    if maker.chance(0.2):
        lesser_s = maker.moments(maker.between(0.5, 2), 0.8, _THROUGHOUT)
        wave += maker.lay(shapes, lesser_s, maker.heights(len(lesser_s), 0.4)) * min(0.15 * size, 2)
    return Drawing(wave, spikes_s=moments_s)


def short_cluster(maker: WaveMaker) -> Drawing:
    """Too few spikes. They are marked as a discharge, so that only their number tells them from one."""
    hz, start_s = maker.ratio(2, 10), maker.between(3, 7)
    moments_s = maker.moments(hz, maker.between(0, 0.2), (start_s, STRIP_S))[: maker.rng.integers(2, 7)]
    wave = maker.lay([maker.spike(1 / hz)], moments_s, maker.heights(len(moments_s), 0.2)) * maker.ratio(4, 60)
    return Drawing(wave, (moments_s[0] - 0.1, moments_s[-1] + 0.2), moments_s)


def _smooth_rhythm(maker: WaveMaker, hz: float, harmonic: float) -> tuple[Doubles, Doubles]:
    phase = 2 * np.pi * maker.turns(hz, maker.ratio(0.01, 0.18) * maker.chance(0.9))
    shift = maker.between(0, 2 * np.pi)
    wave = np.cos(phase) + harmonic * np.cos(2 * phase + shift) + 0.7 * harmonic**2 * np.cos(3 * phase + 2 * shift)
    return wave * np.exp(maker.between(0, 0.45) * maker.wander(maker.ratio(0.3, 3))), phase


def theta(maker: WaveMaker) -> Drawing:
    """Of a rodent that runs or dreams: large, steady and a little skewed, with gamma on one flank."""
    wave, phase = _smooth_rhythm(maker, maker.between(4, 10), maker.between(0, 0.36))
    if maker.chance(0.5):
        wave += (
            maker.band(30, 90)
            * (1 + maker.between(0, 1) * np.cos(phase + maker.between(0, 7)))
            * maker.between(0.03, 0.25)
        )
    return Drawing(wave * maker.ratio(1, 15) * _episode(maker))


def alpha(maker: WaveMaker) -> Drawing:
    hz = maker.between(8, 12.5)
    wave = maker.peak(hz, maker.ratio(0.2, 1.2))
    if maker.chance(0.3):
        wave = _smooth_rhythm(maker, hz, maker.between(0, 0.2))[0]
    wave += maker.between(0, 0.13) * wave**2 + maker.between(0, 0.35) * maker.band(15, 30)
    return Drawing((wave - wave.mean()) * maker.ratio(0.8, 8) * _episode(maker))


def beta(maker: WaveMaker) -> Drawing:
    """Of a sedative, or over a gap in the skull. It waxes and wanes, and does not drown the background."""
    return Drawing(maker.peak(maker.between(12, 30), maker.ratio(0.7, 4)) * maker.ratio(0.5, 1.8))


def slow_waves(maker: WaveMaker) -> Drawing:
    """Of sleep, and of an injured brain: high, lopsided and at times rhythmic."""
    hz = maker.ratio(0.6, 4)
    if maker.chance(0.25):
        wave = _smooth_rhythm(maker, hz, maker.between(0, 0.4))[0]
    else:
        wave = maker.peak(hz, hz * maker.ratio(0.15, 1.2), maker.between(0.55, 1.2))
        wave += maker.between(0, 0.4 if hz < 1.8 else 0.15) * wave**2
    if maker.chance(0.35):
        riding = maker.peak(fast_hz := maker.ratio(5, 18), fast_hz * maker.between(0.05, 0.3))
        wave += maker.between(0.1, 0.4) * riding * (np.clip(wave, 0, 2) if maker.chance(0.5) else 1)
    wave = (wave - wave.mean()) * maker.ratio(1, 12) * _episode(maker)
    if maker.chance(0.4):
        wave += spindles(maker).wave * maker.between(0.3, 1)
    return Drawing(wave)


def spindles(maker: WaveMaker) -> Drawing:
    rhythm = np.cos(2 * np.pi * maker.turns(maker.between(9, 20), 0.05))
    return Drawing(rhythm * maker.bouts(maker.between(0.4, 1.3), maker.between(1.5, 4)) * maker.ratio(1.5, 8))


def _muscle_bursts(maker: WaveMaker, hz: float) -> Doubles:
    phase = 2 * np.pi * maker.turns(hz, maker.ratio(0.01, 0.15))
    bursts = ((1 + np.cos(phase)) / 2) ** maker.ratio(0.7, 6)
    if maker.chance(0.25):
        bursts = (np.cos(phase) > maker.between(-0.2, 0.7)).astype(float)
    muscle = maker.band(maker.ratio(15, 60), 200) if maker.chance(0.8) else maker.band(0.5, 250)
    sway = maker.between(0, 0.6) * maker.chance(0.6) * np.cos(phase + maker.between(0, 7))
    return np.asarray((1.5 * muscle * bursts + sway) * np.exp(maker.between(0, 0.3) * maker.wander(1 / hz)))


def chewing(maker: WaveMaker) -> Drawing:
    return Drawing(_muscle_bursts(maker, maker.ratio(1.2, 7)) * maker.ratio(3, 80) * _episode(maker))


def scratching(maker: WaveMaker) -> Drawing:
    """A paw beats against the head: muscle, and a swing of the cable at each beat."""
    hz = maker.between(6, 22)
    if maker.chance(0.55):
        envelope = _episode(maker) if maker.chance(0.6) else maker.bouts(maker.ratio(0.4, 3), maker.ratio(0.3, 2))
        return Drawing(_muscle_bursts(maker, hz) * maker.ratio(3, 80) * envelope)
    wave = _smooth_rhythm(maker, hz, maker.between(0, 0.3))[0] + maker.between(0.2, 1.2) * maker.band(25, 200)
    return Drawing(wave * maker.ratio(3, 60) * maker.bouts(maker.ratio(0.3, 1.3), maker.ratio(0.6, 2.5)))


def knocks(maker: WaveMaker) -> Drawing:
    moments_s = _sparse_moments(maker, maker.ratio(0.15, 1.5))
    shapes = [maker.ringing(maker.ratio(2, 45) * maker.chance(0.65), maker.ratio(0.01, 0.35)) for _ in range(2)]
    heights = maker.heights(len(moments_s), 0.6) * (
        maker.rng.choice([-1, 1], len(moments_s)) if maker.chance(0.6) else 1
    )
    wave = maker.lay(shapes, moments_s, heights)
    if maker.chance(0.2):
        wave = np.append(0, np.cumsum(heights * (-1) ** np.arange(len(heights))))[np.searchsorted(moments_s, TIME_S)]
    return Drawing(wave * maker.ratio(5, 200))


def movement(maker: WaveMaker) -> Drawing:
    wave = maker.band(maker.ratio(0.2, 2), maker.ratio(3, 60), maker.between(0.3, 1.5))
    return Drawing(wave * np.exp(maker.between(0.2, 0.9) * maker.wander(maker.ratio(0.3, 2))) * maker.ratio(2, 40))


def noise(maker: WaveMaker) -> Drawing:
    """From white to brown, over any band, with or without a broad hump."""
    wave = maker.band(maker.ratio(0.2, 12) if maker.chance(0.4) else 0.2, maker.ratio(30, 250), maker.between(0, 1.4))
    if maker.chance(0.4):
        wave += maker.peak(hz := maker.ratio(2, 40), hz * maker.between(0.2, 0.5)) * maker.between(0.3, 1.5)
    envelope = maker.bouts(maker.ratio(0.5, 2), maker.ratio(1, 3)) if maker.chance(0.2) else _episode(maker)
    return Drawing(wave * maker.ratio(1, 100) * envelope)


def hum(maker: WaveMaker) -> Drawing:
    """What the notches leave of the mains, and other steady tones."""
    hz = maker.rng.choice([50, 60, 16.7, maker.between(32, 120)]) + maker.between(-0.3, 0.3)
    return Drawing(np.sin(2 * np.pi * hz * TIME_S) * maker.ratio(1, 20 if hz < 45 else 200))


def heart(maker: WaveMaker) -> Drawing:
    """A rodent's beats come as fast as a seizure's spikes, but hardly stand out of the background."""
    hz = maker.between(5, 12) if maker.chance(0.7) else maker.between(0.9, 1.6)
    moments_s = maker.moments(hz, 0.02, _THROUGHOUT)
    beat = maker.ringing(maker.between(20, 50), maker.between(0.004, 0.012))
    return Drawing(
        maker.lay([beat], moments_s, maker.heights(len(moments_s), 0.05)) * maker.ratio(1, 3 if hz > 2 else 12)
    )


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
