"""The `bandpower` method over a whole file: eight bands second by second, with the live detector's four states."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...arrays import Doubles, Flags, runs
from ...detectors.methods.bandpower import band_powers
from ...detectors.results import BAND_EDGES_HZ, BAND_STATES
from ...detectors.settings import POST_ICTAL_S, STEP_S
from ...detectors.signal.windows import WindowStatistics
from ...models.bandrule import PRE_ICTAL_S
from ...recordings.recording import Recording
from ..jobs import Progress
from ..outcome import Course, Outcome, Statistic
from ..spans import Span
from ..tables import Cell, Table
from ..timeline import Timeline
from .sliding import WINDOW_S, full_windows

BAND_NAMES = tuple(f"{low}-{high} Hz" for low, high in pairwise(BAND_EDGES_HZ))
STATE_NAMES = (*BAND_STATES, "not judged")
_STATE_COLOURS = ("#cfe3d4", "#f0c75e", "#c62828", "#7e9cc9", "#dddddd")
_MOST_PLOTTED = 3000


@dataclass(frozen=True)
class BandSeconds:
    """Row `k` is the second from `k` to `k + 1`."""

    power_uv2: Doubles
    """(seconds, 8): the mean over the channels, and over the windows centred in that second. NaN if none is."""
    state: NDArray[np.intp]
    """Indices into `STATE_NAMES`."""
    seizures: Sequence[Span]
    """As labelled."""

    def table(self) -> Table:
        rows = enumerate(zip(self.power_uv2, self.state, strict=True))
        return Table(
            ("time_s", *BAND_NAMES, "state"),
            [(second, *(float(f"{uv2:.6g}") for uv2 in row), STATE_NAMES[state]) for second, (row, state) in rows],
        )

    def by_state(self) -> Table:
        return self._means("state", {name: self.state == index for index, name in enumerate(BAND_STATES)})

    def by_phase(self) -> Table:
        during = self._inside(self.seizures)
        after = self._inside([(end, end + POST_ICTAL_S) for _, end in self.seizures]) & ~during
        before = self._inside([(onset - PRE_ICTAL_S[0], onset - PRE_ICTAL_S[1]) for onset, _ in self.seizures])
        near = self._inside([(onset - PRE_ICTAL_S[0], end + POST_ICTAL_S) for onset, end in self.seizures])
        phases = {"before": before & ~during & ~after, "during": during, "after": after, "between": ~near}
        return self._means("phase", phases)

    @cached_property
    def plot(self) -> bytes:
        """A PNG of the bands above the states."""
        from matplotlib import colormaps
        from matplotlib.figure import Figure

        figure = Figure(figsize=(10, 4.8), layout="constrained")
        bands, states = figure.subplots(2, sharex=True, height_ratios=(4, 1))
        seconds = len(self.state)
        unit, unit_s = ("s", 1) if seconds <= 900 else ("min", 60) if seconds <= 10800 else ("h", 3600)
        firsts = np.arange(0, seconds, math.ceil(seconds / _MOST_PLOTTED))
        peaks_uv2 = np.maximum(np.fmax.reduceat(self.power_uv2, firsts), 1e-3)
        for name, series, shade in zip(BAND_NAMES, peaks_uv2.T, np.linspace(0.02, 0.98, 8), strict=True):
            bands.plot((firsts + 0.5) / unit_s, series, label=name, linewidth=1.1, color=colormaps["turbo"](shade))
        for index, (onset_s, end_s) in enumerate(self.seizures):
            label = None if index else "labelled seizure"
            bands.axvspan(onset_s / unit_s, end_s / unit_s, color="#00000018", label=label)
        if np.isfinite(peaks_uv2).any():
            bands.set_yscale("log")
        bands.set(ylabel="Power (µV²)", xlim=(0, seconds / unit_s))
        bands.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
        for index, colour in enumerate(_STATE_COLOURS):
            bars = [(first / unit_s, (stop - first) / unit_s) for first, stop in runs(self.state == index)]
            states.broken_barh(bars, (index - 0.4, 0.8), color=colour, linewidth=0.5)
        states.set_yticks(range(len(STATE_NAMES)), STATE_NAMES, fontsize=8)
        states.set(xlabel=f"Time ({unit})", ylim=(len(STATE_NAMES) - 0.5, -0.5))
        content = io.BytesIO()
        figure.savefig(content, format="png", dpi=130)
        return content.getvalue()

    def _inside(self, spans: Sequence[Span]) -> Flags:
        inside = np.zeros(len(self.state), np.bool_)
        for start_s, stop_s in spans:
            inside[max(round(start_s), 0) : max(round(stop_s), 0)] = True
        return inside

    def _means(self, heading: str, groups: dict[str, Flags]) -> Table:
        rows: list[Sequence[Cell]] = []
        for name, chosen in groups.items():
            known = self.power_uv2[chosen & np.isfinite(self.power_uv2[:, 0])]
            means = known.mean(axis=0).tolist() if len(known) else [None] * len(BAND_NAMES)
            rows.append((name, int(chosen.sum()), *means))
        return Table((heading, "seconds", *BAND_NAMES), rows)


def scan_bandpower(recording: Recording, timeline: Timeline, seizures: Sequence[Span], progress: Progress) -> Outcome:
    seconds = max(math.floor(recording.end_s + 1e-6), 1)
    total, count = np.zeros((seconds, len(BAND_NAMES))), np.zeros(seconds)
    statistics = WindowStatistics(len(recording.labels))
    for start_s, usable in full_windows(recording, statistics, progress):
        if usable.any():
            second = math.floor(start_s + WINDOW_S / 2 + 1e-6)
            total[second] += band_powers(statistics.spectrum)[usable].mean(axis=0)
            count[second] += 1

    scores = timeline.scores["bandpower"]
    state = np.full(seconds, len(BAND_STATES))
    second_of_step = np.floor(timeline.time_s - STEP_S / 2).astype(int)
    judged = np.isfinite(scores) & (second_of_step < seconds)
    state[second_of_step[judged]] = timeline.band_state[judged]
    result = BandSeconds(total / np.where(count, count, np.nan)[:, None], state, seizures)

    tables = {"Mean power in each state (µV²)": result.by_state()}
    if seizures:
        tables["Mean power around the labelled seizures (µV²)"] = result.by_phase()
    state_s = np.bincount(state, minlength=len(STATE_NAMES)).tolist()
    return Outcome(
        timeline.findings("bandpower"),
        Course(timeline.time_s, timeline.alarm_score, timeline.threshold),
        [
            Statistic(f"{name.replace('-', '_')}_s", length_s, name.capitalize(), f"{length_s} s")
            for name, length_s in zip(BAND_STATES, state_s, strict=False)
        ],
        judged=timeline.could_alarm,
        tables=tables,
        details=result,
    )
