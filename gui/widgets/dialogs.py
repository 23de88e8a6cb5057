"""The windows' questions. None stops the event loop, so alarms show and sound while one is open."""

from collections.abc import Callable, Mapping
from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QDoubleSpinBox, QHBoxLayout, QPushButton, QSlider, QVBoxLayout, QWidget

from ...channels.limits import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from ...detectors.settings import RATE_HZ
from ...models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY
from .controls import label
from .theme import font

Answers = Mapping[str, Callable[[], object]]


class Question(QDialog):
    """`default` names the answer that Enter gives. Escape cancels."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        text: str,
        answers: Answers,
        default: str = "Cancel",
        *,
        stacked: bool = False,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("ictalwatch")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.buttons: dict[str, QPushButton] = {}
        heading, self.text = label(title, wrap=True), label(text, "muted", wrap=True)
        heading.setFont(font(18, bold=True))
        self.text.setMinimumWidth(440)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(20, 18, 20, 18)
        self.column.setSpacing(12)
        self.column.addWidget(heading)
        self.column.addWidget(self.text)
        self.column.addLayout(self._buttons({**answers, "Cancel": self.reject}, stacked))
        self.buttons["Cancel"].setText("Cancel" if answers else "Close")
        self.buttons[default].setDefault(True)
        self.buttons[default].setFocus()

    def _buttons(self, answers: Answers, stacked: bool = False) -> QHBoxLayout | QVBoxLayout:
        row = QVBoxLayout() if stacked else QHBoxLayout()
        row.setSpacing(6)
        for words, action in answers.items():
            self.buttons[words] = choice = QPushButton(words.replace("&", "&&"))
            choice.setMinimumHeight(34)
            choice.clicked.connect(partial(self._answer, action))
            row.addWidget(choice)
        return row

    def _answer(self, action: Callable[[], object], _checked: bool = False) -> None:
        self.accept()
        action()


class SensitivityQuestion(Question):
    def __init__(self, parent: QWidget, bed: str, sensitivity: float, save: Callable[[float], object]) -> None:
        text = "Higher finds more seizures, and gives more false alarms. The change is recorded."
        super().__init__(parent, f"Sensitivity of {bed}", text, {"Apply": lambda: save(self.value)}, "Apply")
        self.slider, self._shown = QSlider(Qt.Orientation.Horizontal), label(style="title")
        self.slider.setRange(round(20 * LEAST_SENSITIVITY), round(20 * MOST_SENSITIVITY))
        self.slider.setPageStep(2)
        self.slider.setValue(round(20 * sensitivity))
        self.slider.valueChanged.connect(self._show)
        row = QHBoxLayout()
        for part in (label("Fewer alarms", "muted"), self.slider, label("Fewer misses", "muted"), self._shown):
            row.addWidget(part)
        self.column.insertLayout(2, row)
        self.slider.setFocus()
        self._show()

    @property
    def value(self) -> float:
        return self.slider.value() / 20

    def _show(self) -> None:
        self._shown.setText(f"{self.value:.2f}")


class RateQuestion(Question):
    """For a file that does not tell its rate."""

    def __init__(self, parent: QWidget, name: str, go_on: Callable[[float], object]) -> None:
        text = f"{name} does not tell its sampling rate."
        super().__init__(parent, "Samples a second", text, {"Open": lambda: go_on(self.entry.value())}, "Open")
        self.entry = QDoubleSpinBox()
        self.entry.setDecimals(3)
        self.entry.setRange(LOWEST_RATE_HZ, HIGHEST_RATE_HZ)
        self.entry.setValue(RATE_HZ)
        self.entry.setSuffix(" Hz")
        self.column.insertWidget(2, self.entry)
        self.entry.setFocus()
