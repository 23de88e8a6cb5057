import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from ictalwatch.detectors.background.meter import HEAD, LEFT, TICKS, VOLTAGE, BackgroundMeter
from ictalwatch.detectors.signal.windows import WindowStatistics
from tests.detectors.signals import noise, seeds

CHANNELS = ["F7-T7", "T7-P7", "F3-C3", "C3-P3", "F8-T8", "T8-P8", "F4-C4", "C4-P4", "Fz-Cz"]


def plain_sizes(points):
    """(windows, channels), for the window that starts at each tick."""
    windows = sliding_window_view(points, 32, axis=0)[::4]
    slopes = (windows[..., -8:].mean(-1) - windows[..., :8].mean(-1)) / 24
    level = windows - slopes[..., None] * np.arange(32)
    ranges = np.array([np.ptp(np.delete(level, np.s_[4 * tick : 4 * tick + 8], -1), axis=-1) for tick in range(1, 6)])
    return np.max([ranges.min(axis=0), 8 * np.abs(slopes), 0.2 * ranges.max(axis=0)], axis=0)


@given(seeds, st.integers(1, 7))
def test_the_floors_and_the_voltage_agree_with_numpy_for_any_chunking(seed, steps_at_once):
    samples_uv = noise(seed, 6, len(CHANNELS)).astype(np.float32)
    meter, statistics = BackgroundMeter(CHANNELS), WindowStatistics(len(CHANNELS))
    pieces = []
    for first in range(0, len(samples_uv), 128 * steps_at_once):
        statistics.push(piece_uv := samples_uv[first : first + 128 * steps_at_once])
        pieces.append(meter.push(piece_uv, statistics.each_spectrum, np.ones(len(CHANNELS), bool)))
    readings = np.concatenate(pieces)
    points = samples_uv.reshape(-1, 4, len(CHANNELS)).mean(axis=1)
    for part, channels, rank in ((LEFT, np.s_[:4], 1), (HEAD, np.s_[:], 2)):
        sizes = np.sort(plain_sizes(points)[:, channels])[:, -1 - rank]
        floors = sliding_window_view(sizes, TICKS).min(axis=1)
        np.testing.assert_allclose(readings[2:, part, :TICKS].ravel(), floors[1:81], rtol=1e-4)
        voltage_uv = np.sort(np.ptp(points[-64:, channels], axis=0))[-1 - rank]
        np.testing.assert_allclose(readings[-1, part, VOLTAGE], voltage_uv, rtol=1e-4)
