"""The row of buttons at the top of the monitor."""

from collections.abc import Callable, Collection
from datetime import datetime

from PyQt5.QtWidgets import QHBoxLayout, QMenu, QPushButton, QSizePolicy, QWidget

from ...errors.wording import counted
from ...streamer.protocol.messages import RecordingState, Status
from ...streamer.remote.banner_text import BannerText
from ..widgets.controls import button, label
from ..widgets.theme import ALARM_FILLS

RECORDING = "Recording"


def _held_text(holds_s: float) -> str:
    return counted(int(holds_s // 86_400), "day") if holds_s >= 2 * 86_400 else f"{holds_s / 3600:.0f} h"


def recording_text(state: RecordingState) -> str:
    if not state.is_on:
        return "Only the EEG around seizures is saved, so other moments cannot be read back."
    if state.holds_s == 0:
        return "The disk has no room for all of the EEG, so only that around seizures is saved."
    room = "" if state.holds_s is None else f" There is room for {_held_text(state.holds_s)}, and then the oldest goes."
    return f"All of the EEG is saved.{room}"


def _recording_words(state: RecordingState) -> str:
    if not state.is_on or state.holds_s == 0:
        return "⚠ Disk full" if state.is_on else "Not recording"
    return "Recording" if state.holds_s is None else f"Recording, {_held_text(state.holds_s)}"


class TopBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        self.source, self.warning, self.clock = label(style="muted"), label(style="warning"), label()
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.menu = QMenu(self)
        self.left, self.right = QHBoxLayout(), QHBoxLayout()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 4, 0)
        row.setSpacing(4)
        row.addLayout(self.left)
        row.addSpacing(6)
        row.addWidget(self.source, 1)
        row.addWidget(self.warning)
        row.addSpacing(6)
        row.addLayout(self.right)
        self.add(row, "More ▾", self._open_menu, "")
        row.addSpacing(6)
        row.addWidget(self.clock)

    def add(self, side: QHBoxLayout, text: str, action: Callable[[], object], tip: str) -> None:
        self.buttons[text] = button(text, action, tip)
        side.addWidget(self.buttons[text])

    def _open_menu(self) -> None:
        corner = self.buttons["More ▾"].mapToGlobal(self.buttons["More ▾"].rect().bottomRight())
        corner.setX(corner.x() - self.menu.sizeHint().width())
        self.menu.popup(corner)

    def show_facts(self, status: Status | None, banner_texts: Collection[BannerText], sound_problem: str) -> None:
        """`status` is that of the open bed."""
        self.buttons["Choose the stream…"].setVisible(bool(status and status.candidates))
        self.buttons[RECORDING].setVisible(bool(status and status.recording))
        if status and status.recording:
            self.buttons[RECORDING].setText(_recording_words(status.recording))
            self.buttons[RECORDING].setToolTip(recording_text(status.recording))
        self.warning.setText("⚠ No sound: alarms are silent" if sound_problem else "")
        self.warning.setToolTip(sound_problem)
        self.clock.setText(f"{datetime.now():%H:%M:%S}")
        if status is None:
            count, alarming = len(banner_texts), sum(banner_text.tone in ALARM_FILLS for banner_text in banner_texts)
            self.source.setText(f"{counted(count, 'bed')}, {alarming or 'none'} alarming" if count else "")
            return
        self.buttons["Standby"].setText("Resume" if status.state == "standby" else "Standby")
        self.buttons["Sensitivity"].setText(f"Sensitivity {status.sensitivity:g}")
        source = status.source
        facts = f"{source.name} on {source.host}, {source.rate_hz:g} Hz" if source else ""
        facts = "Adapted model. " * status.adapted + facts
        self.source.setText(f"Replayed at {source.speed:g}×: {facts}" if source and source.speed != 1 else facts)
