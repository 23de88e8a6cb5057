"""The `cnn` method over a whole file: each channel's probability every 3 s, and its events at many thresholds."""

import gzip
import math
import pickle
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Doubles, runs
from ...channels.electrodes import electrodes_of, standard_name
from ...detectors.results import JUDGED_QUALITIES, Step
from ...detectors.settings import STEP_S
from ...detectors.signal.montage import Montage
from ...models.card import Inputs
from ...recordings.recording import Recording
from ..findings import Finding, join_findings
from ..outcome import Course, Outcome, Statistic
from ..tables import Cell, Table

FORMAT_VERSION = 1
HOP_S = 3.0
JOIN_UNDER_S = 2.0
THRESHOLDS_PERCENT = (50, 55, 65, 75, 85, 95, 99)
LEAST_STEPS = (2, 4, 6, 8, 10)


class ChannelProbabilities:
    """Window `k` starts at `3k` s. Its probability is the live network's, averaged over the steps that lie in it.

    The network judges derivations, and the output lists the recorded channels. An electrode that is part of several
    derivations gets the highest of their probabilities.
    """

    def __init__(self, recording: Recording, inputs: Inputs, depth: bool = False) -> None:
        self.recording = recording
        seen_s = inputs.window_samples / inputs.rate_hz
        self.window_s = max(seen_s, HOP_S)
        self._first_s = math.ceil((inputs.least_samples / inputs.rate_hz if depth else seen_s) / STEP_S - 1e-9) * STEP_S
        self._ready_s = max(self._first_s, HOP_S)
        windows = max(math.floor((recording.end_s - max(self._ready_s, seen_s)) / HOP_S + 1e-9) + 1, 0)
        self._total = np.zeros((windows, len(recording.labels)))
        self._count = np.zeros(self._total.shape, np.uint8)
        derivations = Montage(recording.labels, depth).names
        self._part_of = np.array([_derivations_of(label, derivations) for label in recording.labels])

    def observe(self, step: Step) -> None:
        window, late_s = divmod(step.time_s - self._first_s + STEP_S / 2, HOP_S)
        if late_s < self._ready_s - self._first_s + STEP_S and 0 <= window < len(self._total) and "cnn" in step.scores:
            usable = np.array([quality in JUDGED_QUALITIES for quality in step.quality])
            self._total[int(window)] += usable * np.where(self._part_of, step.scores["cnn"].by_channel, 0).max(axis=1)
            self._count[int(window)] += usable

    @cached_property
    def probability(self) -> Doubles:
        """(windows, channels) once every step has been observed. NaN where a channel was not judged."""
        return np.round(self._total / np.where(self._count, self._count, np.nan), 5)

    def events(self, channel: int, threshold_percent: float = 50) -> list[Finding]:
        """An event's score is the mean probability of its windows."""
        series, label = self.probability[:, channel], self.recording.labels[channel]
        groups: list[tuple[int, int]] = []
        for first, stop in runs(series > threshold_percent / 100):
            if groups and first * HOP_S - self._end_s(groups[-1][1] - 1) < JOIN_UNDER_S:
                first = groups.pop()[0]
            groups.append((first, stop))
        return [
            Finding(
                first * HOP_S,
                first * HOP_S + self._ready_s,
                self._end_s(stop - 1),
                (label,),
                round(float(np.nanmean(series[first:stop])), 5),
                interrupted=stop == len(series) or math.isnan(series[stop]),
            )
            for first, stop in groups
        ]

    def batch_output(self, *, in_samples: bool = False) -> dict[str, Any]:
        """The format of the method's authors. Their `.gzip` counts in samples, and keeps dates and arrays as such."""
        recording = self.recording
        start = recording.started
        times = [start, start and start + timedelta(seconds=recording.end_s)]
        rec_start, rec_end = times if in_samples else (time and time.isoformat(" ") for time in times)
        return {
            "v": FORMAT_VERSION,
            "recStart": rec_start,
            "recEnd": rec_end,
            "fs": recording.rate_hz,
            "numOfChannels": len(recording.labels),
            "signalLength": round(recording.end_s * recording.rate_hz),
            "signalLenSec": recording.end_s,
            "windowSec": self.window_s,
            "stepSec": HOP_S,
            "signalResults": [self._channel_output(channel, in_samples) for channel in range(len(recording.labels))],
        }

    def to_gzip(self) -> bytes:
        return gzip.compress(pickle.dumps(self.batch_output(in_samples=True), protocol=4), mtime=0)

    def outcome(self) -> Outcome:
        labels = self.recording.labels
        by_channel = [self.events(channel) for channel in range(len(labels))]
        counts: list[list[Cell]] = [
            [label, *(len(self.events(channel, percent)) for percent in THRESHOLDS_PERCENT)]
            for channel, label in enumerate(labels)
        ]
        windows = len(self.probability)
        centres_s = np.arange(windows) * HOP_S + self.window_s / 2
        return Outcome(
            join_findings(event for events in by_channel for event in events),
            Course(centres_s, np.fmax.reduce(self.probability, axis=1), 0.5),
            [Statistic("windows", windows, "Windows", f"{windows} of {self.window_s:g} s")],
            judged=bool(np.isfinite(self.probability).any()),
            tables={"Events by threshold": Table(("channel", *(f"{at}%" for at in THRESHOLDS_PERCENT)), counts)},
            details=self,
        )

    def _end_s(self, window: int) -> float:
        return round(window * HOP_S + self.window_s, 3)

    def _channel_output(self, channel: int, in_samples: bool) -> dict[str, Any]:
        def when(time_s: float) -> float:
            return round(time_s * self.recording.rate_hz) if in_samples else time_s

        series = self.probability[:, channel]
        output: dict[str, Any] = {
            "channel": self.recording.labels[channel],
            "rawPrediction": series.copy() if in_samples else [None if math.isnan(p) else p for p in series.tolist()],
        }
        lists = {str(percent): self.events(channel, percent) for percent in THRESHOLDS_PERCENT}
        for steps in LEAST_STEPS:
            lists[f"{steps}steps"] = [event for event in lists["50"] if event.duration_s >= steps * HOP_S - 1e-6]
        for name, events in lists.items():
            output[f"seizure_{name}"] = [
                {"start": when(event.onset_s), "end": when(event.end_s), "probability": event.score} for event in events
            ]
            output[f"numOfSeizure_{name}"] = len(events)
        return output


def _derivations_of(label: str, derivations: tuple[str, ...]) -> list[bool]:
    for name in (label, standard_name(label)):
        if name in derivations:
            return [derivation == name for derivation in derivations]
    return [standard_name(label) in electrodes_of(derivation) for derivation in derivations]
