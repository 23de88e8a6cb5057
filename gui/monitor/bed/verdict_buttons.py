"""The buttons under the list of events, with which a person says what an alarm was."""

from functools import partial

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QGridLayout, QSizePolicy, QWidget

from ....streamer.protocol.messages import EventVerdict
from ....streamer.protocol.seizures import LoggedSeizure
from ...widgets.controls import button

CHOICES: dict[EventVerdict, str] = {"seizure": "Seizure", "false": "False alarm", "unsure": "Unsure"}


class VerdictButtons(QWidget):
    chosen = pyqtSignal(str)
    missed = pyqtSignal()
    name_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.buttons = {
            verdict: button(words, partial(self.chosen.emit, verdict), f"Your verdict on the selected event ({key})")
            for key, (verdict, words) in enumerate(CHOICES.items(), 1)
        }
        self.missed_button = button("Missed seizure…", self.missed.emit, "Mark a seizure that gave no alarm (X)")
        self.name_button = button("", self.name_wanted.emit, "The name under which what you do is recorded")
        self.name_button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        for place, control in enumerate(self.buttons.values()):
            grid.addWidget(control, 0, 2 * place, 1, 2)
        grid.addWidget(self.missed_button, 1, 0, 1, 3)
        grid.addWidget(self.name_button, 1, 3, 1, 3)

    def show_for(self, seizure: LoggedSeizure | None, name: str) -> None:
        for verdict, control in self.buttons.items():
            control.setEnabled(seizure is not None)
            control.setText("✓ " * bool(seizure and seizure.verdict == verdict) + CHOICES[verdict])
        self.name_button.setText(f"As {name[:14]}{'…' * (len(name) > 14)}".replace("&", "&&") if name else "Your name…")
