"""The power spectrum of a group of channels. For transforms this short, SciPy's takes several times as long."""

import numpy as np

from ...arrays import Floats
from ..jit import part
from .values import Lanes
from .views import Rows, packed

MOST_SAMPLES = 512
_ANGLES = 2 * np.pi * np.arange(MOST_SAMPLES) / MOST_SAMPLES
_COSINES, _SINES = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_BITS_REVERSED = np.array([int(f"{index:08b}"[::-1], 2) for index in range(MOST_SAMPLES // 2)], np.uint16)


@part
def _turned(real: Lanes, imaginary: Lanes, turn: int) -> tuple[Lanes, Lanes]:
    """Clockwise, by `turn` parts of `MOST_SAMPLES` in a circle."""
    cosine, sine = _COSINES[np.uint64(turn)], _SINES[np.uint64(turn)]
    return real * cosine + imaginary * sine, imaginary * cosine - real * sine


@part
def _transform(work: Rows, size: int) -> None:
    """A complex FFT in place, of values in bit-reversed order, each as two rows. Each pass joins four transforms."""
    span = 1
    if size & 0x55555555 == 0:  # An odd power of two.
        span = 2
        for row in range(0, 2 * size, 4):
            a, ai, b, bi = work[row], work[row + 1], work[row + 2], work[row + 3]
            work[row], work[row + 1], work[row + 2], work[row + 3] = a + b, ai + bi, a - b, ai - bi
    while span < size:
        unit = MOST_SAMPLES // (4 * span)
        for first in range(0, size, 4 * span):
            for index in range(span):
                at = work + 2 * (first + index)
                second, third, fourth = at + 2 * span, at + 4 * span, at + 6 * span
                a, ai = at[0], at[1]
                b, bi = _turned(second[0], second[1], 2 * index * unit)
                c, ci = _turned(third[0], third[1], index * unit)
                d, di = _turned(fourth[0], fourth[1], 3 * index * unit)
                a, ai, b, bi = a + b, ai + bi, a - b, ai - bi
                c, ci, d, di = c + d, ci + di, c - d, ci - di
                at[0], at[1], second[0], second[1] = a + c, ai + ci, b + di, bi - d
                third[0], third[1], fourth[0], fourth[1] = a - c, ai - ci, b - di, bi + d
        span *= 4


@part
def power_spectrum(samples: Rows, centre: Lanes, taper: Floats, bins: int, room: Floats, out: Rows) -> None:
    """The first `bins` of `abs(rfft((samples - centre) * taper)) ** 2`. `room` is as long as `taper`, a power of 2."""
    size, work = len(taper) // 2, packed(room)
    unit = MOST_SAMPLES // len(taper)
    # The even and the odd samples go through one transform, as its real and its imaginary part.
    for index in range(size):
        source = _BITS_REVERSED[np.uint64(index * unit)] * np.uint64(2)
        work[2 * index] = (samples[source] - centre) * taper[source]
        work[2 * index + 1] = (samples[source + np.uint64(1)] - centre) * taper[source + np.uint64(1)]
    _transform(work, size)
    for index in range(bins):
        own, mirror = work + 2 * (index & (size - 1)), work + 2 * (-index & (size - 1))
        odd, odd_imaginary = _turned(own[1] + mirror[1], mirror[0] - own[0], index * unit)
        real, imaginary = own[0] + mirror[0] + odd, own[1] - mirror[1] + odd_imaginary
        out[index] = 0.25 * (real * real + imaginary * imaginary)
