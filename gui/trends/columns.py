"""Reduces a bed's trend rows to the columns of a plot, keeping the peaks."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Doubles, Flags, Floats, runs
from ...detectors.results import BAND_STATES, STATES
from ...streamer.trends import TrendRows

COLUMNS = 600
_AMPLITUDE_EPOCH_S = 15.0
_JUDGED = [STATES.index("monitoring"), STATES.index("seizure")]


@dataclass(frozen=True)
class TrendColumns:
    """Each array has one entry a column along its first axis, with NaN where nothing was judged."""

    edges_s: Doubles
    """(columns + 1,)"""
    score: Floats
    threshold: Floats
    scores: Floats
    seizure: Floats
    band_state: Floats
    burden: Floats
    burden_limits: tuple[float, float]
    bands_db: Floats
    amplitude_low_uv: Floats
    amplitude_high_uv: Floats
    spectrum_db: Floats


def to_columns(
    rows: TrendRows, stop_s: float, span_s: float, burden_limits: tuple[float, float] = (1, 1)
) -> TrendColumns:
    width_s = span_s / COLUMNS
    # Columns are fixed in signal time, so that the past does not shimmer as the plot moves on.
    edges_s = (np.ceil(stop_s / width_s) - np.arange(COLUMNS, -1, -1)) * width_s
    rows = rows[(rows["time_s"] > edges_s[0]) & (rows["time_s"] <= edges_s[-1]) & np.isin(rows["state"], _JUDGED)]
    firsts = np.searchsorted(rows["time_s"], edges_s[:-1], side="right")
    begins_s = np.append(rows["time_s"] - rows["span_s"], np.inf)
    covered = begins_s[firsts] < edges_s[1:]

    def reduce(values: TrendRows, how: np.ufunc = np.fmax) -> Floats:
        result = np.full((COLUMNS, *values.shape[1:]), np.nan, np.float32)
        if covered.any():
            result[covered] = how.reduceat(values.astype(np.float32), firsts[covered])
        return result

    def over_epoch(values: Floats, how: np.ufunc) -> Floats:
        count = max(1, round(_AMPLITUDE_EPOCH_S / width_s))
        padded = np.pad(values, ((count - 1, 0), (0, 0)), constant_values=np.nan)
        return np.where(np.isnan(values), values, how.reduce(sliding_window_view(padded, count, axis=0), axis=-1))

    # A column shows the state that filled most of it, unless any of it was ictal.
    states_s = reduce((rows["band_state"][:, None] == np.arange(len(BAND_STATES))) * rows["span_s"][:, None], np.add)
    ictal = BAND_STATES.index("ictal")
    band_state = np.where(states_s[:, ictal] > 0, ictal, states_s.argmax(axis=1)).astype(np.float32)
    band_state[~covered] = np.nan
    return TrendColumns(
        edges_s=edges_s,
        score=reduce(rows["score"]),
        threshold=reduce(rows["threshold"]),
        scores=reduce(rows["scores"]),
        seizure=reduce(rows["state"] == STATES.index("seizure")),
        band_state=band_state,
        burden=reduce(rows["burden"]),
        burden_limits=burden_limits,
        bands_db=10 * np.log10(np.maximum(reduce(rows["bands_uv2"]), 1e-3)),
        amplitude_low_uv=over_epoch(reduce(rows["amplitude_low_uv"], np.fmin), np.fmin),
        amplitude_high_uv=over_epoch(reduce(rows["amplitude_high_uv"]), np.fmax),
        spectrum_db=reduce(rows["spectrum_db"]),
    )


def semilog(amplitude_uv: Floats) -> Floats:
    """The scale of amplitude-integrated EEG: linear up to 10 µV, which is 1, and logarithmic above, so 100 µV is 2."""
    return np.where(amplitude_uv <= 10, amplitude_uv / 10, np.log10(np.maximum(amplitude_uv, 10)))


def stretches_s(flags: Flags, edges_s: Doubles) -> tuple[Doubles, Doubles]:
    """The starts and the ends of the runs of flagged columns."""
    firsts, stops = np.array(runs(flags), int).reshape(-1, 2).T
    return edges_s[firsts], edges_s[stops]
