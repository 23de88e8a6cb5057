"""The `cnn` detector for a Keras network that was exported to LiteRT, as the models of format 1 are.

Such a network needs hand rules that the `rhythm` network has learnt: steady lines are taken out of its input, the
forehead counts for less, and its score is blended with that of `bandpower`.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles, Flags, Floats
from ...models.modelfile import Model
from ...models.runtime import Network
from ..detector import Series
from ..jit import kernel
from ..lanes import unpack
from ..places import on_forehead
from ..results import Scores
from ..settings import STEP_SAMPLES
from ..signal.resampling import network_resampler
from ..signal.ring import RingBuffer
from ..signal.windows import BIN_HZ, WindowStatistics

TRUST_BY_THE_EYES = 0.1
BAND_LOG_ODDS = (-4.0, 2.0)
"""The least and the most that count. Waking, or any lasting artefact, makes `bandpower` certain of a seizure."""
_LOCATING_BINS = slice(round(2.5 / BIN_HZ), round(20 / BIN_HZ) + 1)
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
    """Takes steady interference out of (samples, channels), and gives that very array back if it holds none.

    A machine's line keeps its phase and size for seconds, and a brain's does not. To a network that has seen few
    machines, a line at a few hertz looks like a seizure that never ends.
    """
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


def _log_odds(probability: float) -> float:
    return math.log((probability + 1e-9) / (1 - probability + 1e-9))


def blend(network: Scores, bands: Scores, band_weight: float) -> Scores:
    """The network knows what seizures look like, and `bandpower` knows what is usual for this patient."""
    band_log_odds = min(max(_log_odds(bands.score), BAND_LOG_ODDS[0]), BAND_LOG_ODDS[1])
    log_odds = (1 - band_weight) * _log_odds(network.score) + band_weight * band_log_odds
    return Scores(1 / (1 + math.exp(-log_odds)), network.by_channel)


def locate(scores: Scores, spectrum_uv2_hz: Floats) -> Scores:
    """Weighs each channel by its amplitude at 2.5–20 Hz. By itself a Keras network may point to a quiet one."""
    amplitude = np.sqrt(spectrum_uv2_hz[:, _LOCATING_BINS].sum(axis=1))
    weighed = scores.by_channel * amplitude
    return Scores(scores.score, weighed * (scores.by_channel.max() / (weighed.max() or 1)))


def blended(network: Series, bands: Series, band_weight: float, statistics: WindowStatistics) -> Series:
    """`blend` and `locate`, for each of the steps last pushed of which both have an opinion."""
    result = Series(list(network.scores), network.by_channel.copy())
    for step, spectrum in enumerate(statistics.each_spectrum):
        if (first := network.at(step)) and (second := bands.at(step)):
            located = locate(blend(first, second, band_weight), unpack(spectrum, statistics.channels))
            result.scores[step], result.by_channel[step] = located
    return result


def channel_trust(channels: Sequence[str]) -> Floats:
    return np.where(on_forehead(tuple(channels)), TRUST_BY_THE_EYES, 1).astype(np.float32)


class ExportedDetector:
    """Scores the probability of a seizure, overall and for each channel."""

    def __init__(self, model: Model, channels: Sequence[str]) -> None:
        self._inputs = model.card.inputs
        self._network = Network(model, len(channels))
        self._window = RingBuffer(self._inputs.window_samples, len(channels))
        self._trust = channel_trust(channels)
        self.restart()

    def update(self, buffer: RingBuffer, usable: Flags) -> Scores | None:
        window = self._window
        window.write(self._resampler.step(buffer.latest(STEP_SAMPLES)))
        samples_uv = without_line(window.latest(window.capacity), usable, self._inputs.rate_hz)
        trust = self._trust * usable
        # Where the forehead is all that there is, it counts in full.
        score, by_channel = self._network.step(samples_uv, trust / (trust.max() or 1))
        return Scores(score, by_channel) if window.filled >= self._inputs.least_samples else None

    def restart(self) -> None:
        self._resampler = network_resampler(self._inputs.rate_hz, len(self._trust))
        self._window.clear()
        self._network.forget()
