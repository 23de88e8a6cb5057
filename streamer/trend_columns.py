"""Reduces a bed's trend rows to the columns of a plot, keeping the peaks."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Doubles, Flags, Floats, runs
from ..detectors.results import BAND_STATES, RHYTHM_FREQUENCIES_HZ, STATES, TREND_FREQUENCIES_HZ
from ..detectors.settings import POST_ICTAL_S
from .trends import JUDGED_STATES, TrendRows, widened

COLUMNS = 600
_AMPLITUDE_EPOCH_S = 15.0
SPECTRUM_RANGE_DB = (-10.0, 30.0)
RHYTHM_RANGE_UV = (3.0, 30.0)
RHYTHM_TICKS = tuple(
    (float(np.interp(hertz, RHYTHM_FREQUENCIES_HZ, np.arange(len(RHYTHM_FREQUENCIES_HZ)))) + 0.5, str(hertz))
    for hertz in (2, 5, 15)
)
"""Heights in a picture of the rhythmicity, whose rows are 1 high, and the frequency there."""
_RHYTHM_BINS = np.abs(np.subtract.outer(RHYTHM_FREQUENCIES_HZ, TREND_FREQUENCIES_HZ)).argmin(axis=1)


@dataclass(frozen=True)
class TrendColumns:
    """Each array has one entry a column along its first axis, with NaN where nothing was judged."""

    edges_s: Doubles
    """(columns + 1,)"""
    score: Floats
    threshold: Floats
    scores: Floats
    seizure: Floats
    state: Floats
    """An index into `BAND_STATES` too, but it follows the alarm."""
    band_state: Floats
    burden: Floats
    burden_limits: tuple[float, float]
    bands_db: Floats
    amplitude_low_uv: Floats
    amplitude_high_uv: Floats
    spectrum_db: Floats
    suppression: Floats
    asymmetry: Floats
    rhythm_uv: Floats
    """The lagged coherence times the amplitude. By itself it is as high for a trace of hum as for a seizure."""


def to_columns(
    rows: TrendRows, stop_s: float, span_s: float, burden_limits: tuple[float, float] = (1, 1)
) -> TrendColumns:
    width_s = span_s / COLUMNS
    # Columns are fixed in signal time, so that the past does not shimmer as the plot moves on.
    edges_s = (np.ceil(stop_s / width_s) - np.arange(COLUMNS, -1, -1)) * width_s
    within = (rows["time_s"] > edges_s[0]) & (rows["time_s"] <= edges_s[-1])
    rows = widened(rows[within & np.isin(rows["state"], JUDGED_STATES)])
    firsts = np.searchsorted(rows["time_s"], edges_s[:-1], side="right")
    begins_s = np.append(rows["time_s"] - rows["span_s"], np.inf)
    covered = begins_s[firsts] < edges_s[1:]

    def reduce(values: TrendRows, how: np.ufunc = np.fmax) -> Floats:
        result = np.full((COLUMNS, *values.shape[1:]), np.nan, np.float32)
        if covered.any():
            result[covered] = how.reduceat(values.astype(np.float32), firsts[covered])
        return result

    def mean(values: TrendRows) -> Floats:
        known = np.isfinite(values)
        counts = reduce(known, np.add)
        return (reduce(np.where(known, values, 0), np.add) / np.where(counts > 0, counts, np.nan)).astype(np.float32)

    def over_epoch(values: Floats, how: np.ufunc) -> Floats:
        count = max(1, round(_AMPLITUDE_EPOCH_S / width_s))
        padded = np.pad(values, ((count - 1, 0), (0, 0)), constant_values=np.nan)
        return np.where(np.isnan(values), values, how.reduce(sliding_window_view(padded, count, axis=0), axis=-1))

    # A column shows the state that filled most of it, unless any of it was ictal.
    states_s = reduce((rows["band_state"][:, None] == np.arange(len(BAND_STATES))) * rows["span_s"][:, None], np.add)
    ictal = BAND_STATES.index("ictal")
    band_state = np.where(states_s[:, ictal] > 0, ictal, states_s.argmax(axis=1)).astype(np.float32)
    band_state[~covered] = np.nan
    seizing = rows["state"] == STATES.index("seizure")
    since_s = rows["time_s"] - np.maximum.accumulate(np.where(seizing, rows["time_s"], -np.inf))
    seizure = reduce(seizing)
    state = np.where(seizure > 0, ictal, reduce(since_s <= POST_ICTAL_S) * BAND_STATES.index("post-ictal"))
    power_uv2 = 10 ** (rows["spectrum_db"][:, :, _RHYTHM_BINS].astype(np.float32) / 10) * RHYTHM_FREQUENCIES_HZ
    return TrendColumns(
        edges_s=edges_s,
        score=reduce(rows["score"]),
        threshold=reduce(rows["threshold"]),
        scores=reduce(rows["scores"]),
        seizure=seizure,
        state=state,
        band_state=band_state,
        burden=reduce(rows["burden"]),
        burden_limits=burden_limits,
        bands_db=10 * np.log10(np.maximum(reduce(rows["bands_uv2"]), 1e-3)),
        amplitude_low_uv=over_epoch(reduce(rows["amplitude_low_uv"], np.fmin), np.fmin),
        amplitude_high_uv=over_epoch(reduce(rows["amplitude_high_uv"]), np.fmax),
        spectrum_db=reduce(rows["spectrum_db"]),
        suppression=mean(rows["suppression"]),
        asymmetry=mean(rows["asymmetry"]),
        rhythm_uv=reduce(rows["rhythmicity"] * np.sqrt(power_uv2)),
    )


def spectrum_shades(spectrum_db: Floats) -> Floats:
    """From 0 to 1, for a colour map."""
    return np.clip((spectrum_db - SPECTRUM_RANGE_DB[0]) / (SPECTRUM_RANGE_DB[1] - SPECTRUM_RANGE_DB[0]), 0, 1)


def rhythm_shades(rhythm_uv: Floats) -> Floats:
    low_uv, high_uv = RHYTHM_RANGE_UV
    return np.asarray(np.sqrt(np.clip((rhythm_uv - low_uv) / (high_uv - low_uv), 0, 1)))


def semilog(amplitude_uv: Floats) -> Floats:
    """The scale of amplitude-integrated EEG: linear up to 10 µV, which is 1, and logarithmic above, so 100 µV is 2."""
    return np.where(amplitude_uv <= 10, amplitude_uv / 10, np.log10(np.maximum(amplitude_uv, 10)))


def stretches_s(flags: Flags, edges_s: Doubles) -> tuple[Doubles, Doubles]:
    """The starts and the ends of the runs of flagged columns."""
    firsts, stops = np.array(runs(flags), int).reshape(-1, 2).T
    return edges_s[firsts], edges_s[stops]
