"""Takes steady interference out of a window. A machine's line keeps its phase and size for seconds; a brain's does not.

To a network that has seen few machines, a line at a few hertz looks like a seizure that never ends.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ictalwatch.detectors.jit import kernel
from ictalwatch.detectors.results import Flags, Floats

PURITY = 0.7
"""The share of the power within `NEAR_HZ` of it that one sine wave must explain."""
NEAR_HZ = 1.5
LOWEST_HZ = 2.5
MOST_LINES = 4
_TWO_BINS_SHARE = 0.8
"""Of a sine wave's power, the least that falls into its two nearest bins."""
_TRIALS = np.linspace(-0.25, 1.25, 49)


@kernel("i8(c8[:, ::1], b1[::1], i8, i8)")
def _likeliest(spectrum: NDArray[np.complex64], usable: Flags, lowest: int, near: int) -> int:
    """The lower of the two bins that most look like a line, or 0."""
    power = np.zeros(len(spectrum))
    for index in range(len(spectrum)):
        for channel in range(len(usable)):
            value = spectrum[index, channel]
            power[index] += usable[channel] * (value.real * value.real + value.imag * value.imag)
    best, best_share = 0, _TWO_BINS_SHARE * PURITY
    for index in range(max(lowest, near), len(power) - near - 1):
        share = (power[index] + power[index + 1]) / (power[index - near + 1 : index + near + 1].sum() + 1e-6)
        if share > best_share:
            best, best_share = index, share
    return best


def without_lines(window_uv: Floats, usable: Flags, rate_hz: float) -> Floats:
    """Takes (samples, channels), and gives that very array back if it holds no line."""
    count = len(window_uv)
    lowest, near = round(LOWEST_HZ * count / rate_hz), round(NEAR_HZ * count / rate_hz)
    for _ in range(MOST_LINES):
        spectrum = fft.rfft(window_uv, axis=0)
        if not (index := _likeliest(spectrum, usable, lowest, near)):
            break
        waves = np.exp(2j * np.pi * np.outer(index + _TRIALS, np.arange(count)) / count).astype(np.complex64)
        fits = waves.conj() @ window_uv
        explained = (np.abs(fits[:, usable]) ** 2).sum(axis=1)
        best = explained.argmax()
        if explained[best] < PURITY * (np.abs(spectrum[index - near + 1 : index + near + 1, usable]) ** 2).sum():
            break
        window_uv = window_uv - np.outer(waves[best], 2 / count * fits[best]).real
    return window_uv
