"""Takes steady interference out of a window. A machine's line keeps its phase and size for seconds; a brain's does not.

To a network that has seen few machines, a line at a few hertz looks like a seizure that never ends.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles, Flags, Floats
from ..jit import kernel

PURITY = 0.5
"""The share of the power within `NEAR_HZ` of it that one sine wave must explain."""
NEAR_HZ = 1.5
_LIKE_A_LINE = 0.8 * PURITY
"""A sine wave has at least 0.8 of its power in its two nearest bins."""
_OFFSETS = np.linspace(-0.25, 1.25, 97)
"""In bins, from the lower of those two."""

Complex = NDArray[np.complex64]


@kernel("i8(c8[:, ::1], b1[::1], i8, f8[::1], f8[::1])", reorder=True, allocates=True)
def _strongest(spectrum: Complex, usable: Flags, near: int, around: Doubles, shares: Doubles) -> int:
    """The lower bin of the strongest pair that is like a line, or 0. Fills in the power near each, and its share."""
    power = np.zeros(len(spectrum))
    for index in range(len(spectrum)):
        for channel in range(len(usable)):
            value = spectrum[index, channel]
            power[index] += usable[channel] * (value.real * value.real + value.imag * value.imag)
    best, best_power = 0, 0.0
    for index in range(near, len(power) - near):
        pair = power[index] + power[index + 1]
        around[index] = power[index - near + 1 : index + near + 1].sum()
        shares[index] = pair / (around[index] + 1e-6)
        if shares[index] > _LIKE_A_LINE and pair > best_power:
            best, best_power = index, pair
    return best


@cache
def _turns(count: int) -> tuple[Complex, Complex]:
    """The waves of each whole bin, and of each offset, turning backwards."""
    angles = -2j * np.pi * np.arange(count) / count
    whole, offsets = (np.exp(np.outer(bins, angles)).astype(np.complex64) for bins in (range(count // 2), _OFFSETS))
    return whole, offsets


def without_line(window_uv: Floats, usable: Flags, rate_hz: float) -> Floats:
    """Takes (samples, channels), and gives that very array back if it holds no line."""
    from scipy import fft  # Its import is slow, and the shipped model does without.

    count = len(window_uv)
    around, shares = np.zeros((2, 2 * count))
    index = _strongest(fft.rfft(window_uv, axis=0), usable, round(NEAR_HZ * count / rate_hz), around, shares)
    if not index:
        return window_uv
    whole, offsets = _turns(count)
    fits = offsets @ (whole[index, :, None] * window_uv)
    explained = (fits.real**2 + fits.imag**2) @ usable
    best = explained.argmax()
    # Spikes and waves can keep perfect time too, but they have harmonics.
    has_harmonics = any(shares[int(times * (index + _OFFSETS[best]))] > _LIKE_A_LINE for times in (2, 3))
    if has_harmonics or explained[best] < PURITY * around[index]:
        return window_uv
    return np.asarray(window_uv - np.outer((whole[index] * offsets[best]).conj(), 2 / count * fits[best]).real)
