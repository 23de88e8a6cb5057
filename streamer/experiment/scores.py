"""A bed's scores as a stream of numbers, a row for each step."""

import math
from collections.abc import Sequence

from ...detectors.results import Step
from ...detectors.settings import STEP_S
from ..lsl.discovery import SCORES
from ..lsl.liblsl import opening, pylsl
from ..lsl.network import configure_lsl

_FILLS_AFTER_S = 2 * STEP_S
_MOST_FILLED = 20


class ScoreOutlet:
    """Its rows keep coming while no EEG does, as NaN, so that a recorder sees a regular rate and no stale score."""

    def __init__(self, bed: str, detectors: Sequence[str], source_id: str, now: float) -> None:
        configure_lsl()
        self._detectors = tuple(detectors)
        labels = ["alarm", "threshold", "on", *detectors]
        info = pylsl.StreamInfo(SCORES + bed, "Scores", len(labels), 1 / STEP_S, pylsl.cf_float32, source_id)
        info.set_channel_labels(labels)
        info.set_channel_types("misc")
        info.set_channel_units("none")
        # Otherwise pyxdf spreads the rows that a long gap leaves out over the whole recording.
        info.desc().append_child("synchronization").append_child_value("can_drop_samples", "true")
        with opening(f'the stream "{SCORES + bed}"'):
            self._outlet = pylsl.StreamOutlet(info)
        self._nothing = [math.nan] * len(labels)
        self._sent_at, self._stamp_s = now, pylsl.local_clock()
        self._filled_to_s = -math.inf

    def send(self, step: Step | None, stamp_s: float, now: float) -> None:
        """None is a step that was not judged."""
        # A step that comes after its row was filled would turn the stream's time back.
        if stamp_s < self._filled_to_s + STEP_S / 2:
            return
        row = self._nothing
        if step is not None:
            own = (step.scores[name].score if name in step.scores else math.nan for name in self._detectors)
            row = [step.score, step.threshold, float(step.state == "seizure"), *own]
        self._outlet.push_sample(row, stamp_s)
        self._sent_at, self._stamp_s = now, stamp_s

    def fill(self, now: float) -> None:
        """Call it while no steps come."""
        due = int((now - self._sent_at - _FILLS_AFTER_S) / STEP_S)
        for left in reversed(range(due)):
            self._sent_at, self._stamp_s = self._sent_at + STEP_S, self._stamp_s + STEP_S
            if left < _MOST_FILLED:
                self._outlet.push_sample(self._nothing, self._stamp_s)
                # A fast replay's stamps may have run far ahead, and must not keep out the next source's.
                self._filled_to_s = min(self._stamp_s, pylsl.local_clock())

    def close(self) -> None:
        self._outlet = None
