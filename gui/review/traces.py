"""The traces of a recording, on which events can be drawn and dragged."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent

from ...arrays import Floats
from ...errors import IctalwatchError
from ...recordings.recording import Recording
from ...review.marks import Decision, Mark
from ...review.study.display import Display
from ..traces.page import Shading
from ..traces.view import TraceView
from ..widgets.theme import Tone

TONES: dict[Decision, Tone] = {"unreviewed": "medium", "confirmed": "high", "unsure": "high", "rejected": "note"}
_REACH_PX = 6


class RecordingSource:
    """Reads from the file as the view scrolls."""

    def __init__(self, recording: Recording) -> None:
        plan = recording.plan
        self._recording, self._columns = recording, [*plan.eeg, *plan.ecg]
        self.labels = [*recording.labels, *(plan.channels[column].label for column in plan.ecg)]
        self.ecg = range(len(plan.eeg), len(self._columns))
        self.rate_hz = recording.rate_hz
        self.extent = (0, round(recording.end_s * recording.rate_hz))

    def read(self, start: int, stop: int) -> Floats:
        try:
            return self._recording.read(start / self.rate_hz, stop / self.rate_hz, self._columns)
        except IctalwatchError:
            # This runs while painting, where an error would end the program and lose the reviewer's work.
            return np.full((stop - start, len(self._columns)), np.nan, np.float32)


class _Grip(NamedTuple):
    mark: Mark | None
    """None while a new event is being drawn."""
    part: Literal["onset", "end", "whole"]
    from_s: float

    def span_at(self, time_s: float) -> tuple[float, float]:
        if self.mark is None:
            return min(self.from_s, time_s), max(self.from_s, time_s)
        shift_s = time_s - self.from_s
        onset_s = self.mark.onset_s + shift_s * (self.part != "end")
        end_s = self.mark.end_s + shift_s * (self.part != "onset")
        return min(onset_s, end_s), max(onset_s, end_s)


class MarkedTraces(TraceView):
    """Dragging an event's edge moves that edge. With Ctrl, a drag moves the whole event; with Shift, it draws one."""

    placed = pyqtSignal(object, float, float)
    """The mark, or None for a new one, and its onset and end."""

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._marks: Sequence[Mark] = ()
        self._grip: _Grip | None = None

    def set_marks(self, marks: Sequence[Mark]) -> None:
        self._marks = marks
        self.set_spans([_span(mark) for mark in marks])

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self._grip = self._grip_at(event) if event and event.button() == Qt.MouseButton.LeftButton else None
        if self._grip is None:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        super().mouseMoveEvent(event)
        if event is None:
            return
        if grip := self._grip:
            others = [_span(mark) for mark in self._marks if mark is not grip.mark]
            self.set_spans([*others, Shading(*grip.span_at(self._time_at(event)), "Confirmed")])
        self.setCursor(Qt.CursorShape.SizeHorCursor if grip or self._grip_at(event) else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        super().mouseReleaseEvent(event)
        grip, self._grip = self._grip, None
        if grip and event:
            self.set_marks(self._marks)
            if (time_s := self._time_at(event)) != grip.from_s:
                self.placed.emit(grip.mark, *grip.span_at(time_s))

    def _time_at(self, event: QMouseEvent) -> float:
        page = self.page
        return self.start_s + ((event.localPos().x() - page.area.left()) / page.px_per_s if page else 0.0)

    def _grip_at(self, event: QMouseEvent) -> _Grip | None:
        if (page := self.page) is None or not page.area.contains(event.localPos()):
            return None
        time_s = self._time_at(event)
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            return _Grip(None, "end", time_s)
        for mark in self._marks:
            if event.modifiers() & Qt.KeyboardModifier.ControlModifier and mark.onset_s <= time_s <= mark.end_s:
                return _Grip(mark, "whole", time_s)
            to_onset_s, to_end_s = abs(time_s - mark.onset_s), abs(time_s - mark.end_s)
            if min(to_onset_s, to_end_s) * page.px_per_s <= _REACH_PX:
                return _Grip(mark, "onset" if to_onset_s < to_end_s else "end", time_s)
        return None


def _span(mark: Mark) -> Shading:
    return Shading(mark.onset_s, mark.end_s, mark.status.capitalize(), TONES[mark.status], mark.channels)
