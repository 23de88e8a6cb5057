"""Reduces a bed's trend rows to the columns of a plot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Doubles, Flags, Floats, runs
from ..detectors.results import BAND_STATES, STATES
from ..detectors.settings import POST_ICTAL_S
from .trends import JUDGED_STATES, TrendRows, widened
from .trends.catalogue import TRENDS
from .trends.store import reduce_runs

COLUMNS = 600
_ICTAL, _POST_ICTAL = BAND_STATES.index("ictal"), BAND_STATES.index("post-ictal")


@dataclass(frozen=True)
class TrendColumns:
    """Each array has one entry a column along its first axis, with NaN where nothing is known."""

    edges_s: Doubles
    """(columns + 1,)"""
    seizure: Floats
    values: Mapping[str, Floats]
    """Each trend by its name. `band_state` and `state`, which follows the alarm, are indices into `BAND_STATES`."""
    limits: Mapping[str, Sequence[float]]
    """Shares from 0 to 1, by the names that lanes give in `limits`."""


def to_columns(
    rows: TrendRows,
    stop_s: float,
    span_s: float,
    burden_limits: Sequence[float] = (),
    suppression_target: Sequence[float] | None = None,
) -> TrendColumns:
    width_s = span_s / COLUMNS
    # Columns are fixed in signal time, so that the past does not shimmer as the plot moves on.
    edges_s = (np.ceil(stop_s / width_s) - np.arange(COLUMNS, -1, -1)) * width_s
    rows = widened(rows[(rows["time_s"] > edges_s[0]) & (rows["time_s"] <= edges_s[-1])])
    judged = rows[np.isin(rows["state"], JUDGED_STATES)]
    values = {}
    for trend in TRENDS:
        shown = judged if trend.needs_sight else rows
        plotted = trend.plotted(shown) if trend.plotted else shown[trend.name]
        values[trend.name] = _by_column(shown, edges_s, plotted, trend.over_time)

    by_column = partial(_by_column, judged, edges_s)
    is_seizing = judged["state"] == STATES.index("seizure")
    since_s = judged["time_s"] - np.maximum.accumulate(np.where(is_seizing, judged["time_s"], -np.inf))
    seizure = by_column(is_seizing, "peak")
    values["state"] = np.where(seizure > 0, _ICTAL, by_column(since_s <= POST_ICTAL_S, "peak") * _POST_ICTAL)
    # A column shows the state that filled most of it, unless any of it was ictal.
    shares = by_column(judged["band_state"][:, None] == np.arange(len(BAND_STATES)), "mean")
    band_state = np.where(shares[:, _ICTAL] > 0, _ICTAL, shares.argmax(axis=1))
    values["band_state"] = np.where(np.isnan(seizure), np.nan, band_state).astype(np.float32)
    limits = {"burden_limits": burden_limits, "suppression_target": suppression_target or ()}
    return TrendColumns(edges_s=edges_s, seizure=seizure, values=values, limits=limits)


def _by_column(rows: TrendRows, edges_s: Doubles, values: TrendRows, over_time: str) -> Floats:
    """`values` has an entry for each of the rows. A row that spans several columns fills them all."""
    firsts = np.searchsorted(rows["time_s"], edges_s[:-1], side="right")
    covered = np.append(rows["time_s"] - rows["span_s"], np.inf)[firsts] < edges_s[1:]
    result = np.full((COLUMNS, *values.shape[1:]), np.nan, np.float32)
    if covered.any():
        result[covered] = reduce_runs(values, rows["span_s"], firsts[covered], over_time)
    return result


def stretches_s(flags: Flags, edges_s: Doubles) -> tuple[Doubles, Doubles]:
    """The starts and the ends of the runs of flagged columns."""
    firsts, stops = np.array(runs(flags), int).reshape(-1, 2).T
    return edges_s[firsts], edges_s[stops]
