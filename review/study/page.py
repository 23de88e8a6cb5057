"""One page of a study's EEG, filtered and in a montage, for whatever draws it in one go."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Floats
from ...streamer.protocol.answers import Excerpt
from .display import Display
from .filters import FilteredSignal, settling_s
from .montage import DisplayMontage, available_montages
from .samples import ArraySource
from .study import Study


class EegPage(NamedTuple):
    montage: DisplayMontage
    montages: list[str]
    """Those that these channels allow."""
    times_s: Doubles
    values_uv: Floats
    """(samples, the montage's rows), with NaN where nothing is kept."""


def read_page(study: Study, start_s: float, display: Display) -> EegPage | None:
    """None if no EEG of that page is kept."""
    if (excerpt := study.eeg(start_s - settling_s(display), start_s + display.page_s)) is None:
        return None
    source = ArraySource.of(excerpt)
    start = max(round(start_s * source.rate_hz), source.extent[0])
    stop = min(round((start_s + display.page_s) * source.rate_hz), source.extent[1])
    if start >= stop or np.isnan(source.read(start, stop)).all():
        return None
    montage = DisplayMontage("recorded" if study.is_depth else display.montage, source.labels, source.ecg)
    return EegPage(
        montage=montage,
        montages=available_montages(source.labels, source.ecg),
        times_s=np.arange(start, stop) / source.rate_hz,
        values_uv=montage.derive(FilteredSignal(source, display).read(start, stop)),
    )


def kept_around(study: Study, time_s: float, reach_s: tuple[float, float]) -> Excerpt | None:
    """The EEG before and after a moment, without the ends of which nothing is kept. None unless the moment is in it."""
    if (excerpt := study.eeg(time_s - reach_s[0], time_s + reach_s[1])) and excerpt.end_s <= time_s:
        excerpt = study.eeg(time_s - 2, time_s + reach_s[1])  # Many fast channels come only a few seconds at a time.
    if excerpt is None or not len(known := np.flatnonzero(~np.isnan(excerpt.samples_uv).all(axis=1))):
        return None
    start_s = excerpt.start_s + int(known[0]) / excerpt.rate_hz
    excerpt = replace(excerpt, start_s=start_s, samples_uv=excerpt.samples_uv[known[0] : known[-1] + 1])
    return excerpt if start_s - 1 <= time_s < excerpt.end_s else None
