"""Keeps one detector's failure from touching the others."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

from ..arrays import Flags, Floats
from .alarm import Alarm
from .detector import BlockDetector, Detector, Series
from .results import Event
from .settings import STEP_SAMPLES
from .signal.ring import RingBuffer

REBUILD_AFTER_S = 2.0
RECOVERED_AFTER_S = 10.0
"""A rebuilt detector must work this long before its fault ends, so that one that keeps failing does not flap."""

_log = logging.getLogger(__name__)


def _ask(detector: Detector | BlockDetector, samples_uv: Floats, buffer: RingBuffer, usable: Flags) -> Series:
    if hasattr(detector, "score_steps"):
        return detector.score_steps(samples_uv, usable)
    scores = detector.update(buffer, usable)
    if scores is None:
        return Series.silent(1, len(usable))
    if not (0 <= scores.score <= 1 and scores.by_channel.shape == usable.shape):
        raise ValueError(f"it scored {scores.score} with {scores.by_channel.shape} values for its channels")
    return Series([scores.score], scores.by_channel[None])


class Supervised:
    """A detector, with its own opinion and its faults."""

    def __init__(self, name: str, build: Callable[[], Detector | BlockDetector], opinion: Alarm) -> None:
        self.name = name
        self.opinion = opinion
        self.detector: Detector | BlockDetector | None = build()
        self.fault: Event | None = None
        self._build = build
        self._failed_at_s = -math.inf

    @property
    def takes_blocks(self) -> bool:
        """Whether it can be given many steps at once, while it has no fault."""
        return hasattr(self.detector, "score_steps")

    def score(
        self, time_s: float, samples_uv: Floats, buffer: RingBuffer, usable: Flags, events: list[Event]
    ) -> Series:
        """Runs the detector on the steps from `time_s` on, and appends the start or end of its fault to `events`."""
        try:
            if self.detector is None:
                if time_s - self._failed_at_s < REBUILD_AFTER_S:
                    return Series.silent(1, len(usable))
                self.detector = self._build()
            series = _ask(self.detector, samples_uv, buffer, usable)
        except Exception as error:
            self.detector, self._failed_at_s = None, time_s
            if self.fault is None:
                _log.exception("The detector %s failed.", self.name)
                text = f"The detector {self.name} failed ({type(error).__name__}: {error}), and is being restarted."
                self.fault = Event("fault", "start", time_s, time_s, detector=self.name, text=text)
                events.append(self.fault)
            return Series.silent(len(samples_uv) // STEP_SAMPLES, len(usable))
        if self.fault is not None and time_s - self._failed_at_s >= RECOVERED_AFTER_S:
            events.extend(self.end_fault(time_s, interrupted=False))
        return series

    def end_fault(self, time_s: float, *, interrupted: bool) -> list[Event]:
        fault, self.fault = self.fault, None
        if fault is None:
            return []
        text = fault.text if interrupted else f"The detector {self.name} works again."
        return [replace(fault, phase="end", at_s=time_s, end_s=time_s, interrupted=interrupted, text=text)]

    def restart(self) -> None:
        try:
            if self.detector is not None:
                self.detector.restart()
        except Exception:
            _log.exception("The detector %s could not restart, and is built anew.", self.name)
            self.detector = None
