"""The controls for the method, its parameters and the sensitivity."""

from dataclasses import replace
from typing import Any

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QDoubleSpinBox, QGridLayout, QSizePolicy, QSlider, QWidget

from ...detectors.settings import LONGEST_LEAST_DURATION_S
from ...models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY
from ...review.outcome import Method, ScanSettings
from ..widgets.controls import Chooser, label

_TITLES: dict[Method, str] = {
    "alarm": "The live alarm",
    "rms": "rms: energy",
    "features": "features: five features",
    "bandpower": "bandpower: four states",
    "cnn": "cnn: the network",
}
_SETTLING_MS = 300


def number_box(name: str, low: float, high: float, step: float, unit: str = "", decimals: int = 1) -> QDoubleSpinBox:
    """It gives the keyboard back after Enter, so that single-key shortcuts work again."""
    box = QDoubleSpinBox()
    box.setAccessibleName(name)
    box.setDecimals(decimals)
    box.setRange(low, high)
    box.setSingleStep(step)
    box.setSuffix(unit)
    box.setKeyboardTracking(False)
    box.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
    box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    box.setMinimumWidth(90)
    box.editingFinished.connect(box.clearFocus)
    return box


class MethodPanel(QWidget):
    changed = pyqtSignal(object)
    """The new settings, once the user has stopped turning them."""

    def __init__(self, settings: ScanSettings) -> None:
        super().__init__()
        self.settings = settings
        rms = settings.pipeline.rms
        self.method = Chooser(_TITLES, "The method")
        # The depth profile has its own model and its own way to read a file, so it is chosen at the start.
        profiles = ("depth",) if settings.pipeline.depth else ("full", "light")
        self.profile = Chooser({name: name for name in profiles}, "The light profile runs no network")
        self.deviation = Chooser({"mean": "mean", "median": "median"}, "Which absolute deviation")
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity.setRange(round(20 * LEAST_SENSITIVITY), round(20 * MOST_SENSITIVITY))
        self.sensitivity.setPageStep(2)
        self.sensitivity.setValue(round(20 * settings.pipeline.sensitivity))
        self.sensitivity.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.sensitivity.setToolTip("Higher finds more seizures, with more false alarms")
        self.z = number_box("z", 0.1, 1000, 0.5)
        self.least_duration_s = number_box("Least duration", 0, 3600, 1, " s")
        self.least_discharge_s = number_box("Least duration of a discharge", 0, LONGEST_LEAST_DURATION_S, 1, " s")
        self.merge_gap_s = number_box("Merge gap", 0, 3600, 1, " s")
        self._rows = {
            "sensitivity": (label(), self.sensitivity),
            "profile": (label("Profile"), self.profile),
            "least_discharge_s": (label("Least duration"), self.least_discharge_s),
            "z": (label("z"), self.z),
            "least_duration_s": (label("Least duration"), self.least_duration_s),
            "merge_gap_s": (label("Merge gap"), self.merge_gap_s),
            "deviation": (label("Deviation"), self.deviation),
        }
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.method, 0, 0, 1, 2)
        for row, (title, control) in enumerate(self._rows.values(), 1):
            grid.addWidget(title, row, 0)
            grid.addWidget(control, row, 1)

        self._settling = QTimer(self)
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(lambda: self.changed.emit(self.settings))
        self.method.chosen.connect(lambda method: self._take(replace(self.settings, detector=method)))
        self.profile.chosen.connect(lambda profile: self._take_pipeline(profile=profile))
        self.sensitivity.valueChanged.connect(lambda notch: self._take_pipeline(sensitivity=notch / 20))
        self.deviation.chosen.connect(lambda deviation: self._take_rms(deviation=deviation))
        self.least_discharge_s.setValue(settings.pipeline.least_duration_s)
        self.least_discharge_s.valueChanged.connect(lambda value: self._take_pipeline(least_duration_s=value))
        for name in ("z", "least_duration_s", "merge_gap_s"):
            box = getattr(self, name)
            box.setValue(getattr(rms, name))
            box.valueChanged.connect(lambda value, name=name: self._take_rms(**{name: value}))
        self._show()

    def _take_rms(self, **changes: Any) -> None:
        self._take_pipeline(rms=replace(self.settings.pipeline.rms, **changes))

    def _take_pipeline(self, **changes: Any) -> None:
        self._take(replace(self.settings, pipeline=replace(self.settings.pipeline, **changes)))

    def _take(self, settings: ScanSettings) -> None:
        if settings != self.settings:
            self.settings = settings
            self._show()
            self._settling.start(_SETTLING_MS)

    def _show(self) -> None:
        pipeline = self.settings.pipeline
        self.method.show_value(self.settings.detector)
        self.profile.show_value(pipeline.profile)
        self.deviation.show_value(pipeline.rms.deviation)
        self._rows["sensitivity"][0].setText(f"Sensitivity {pipeline.sensitivity:.2f}")
        in_use = set(self.settings.in_use())
        if self.settings.detector == "alarm" and pipeline.depth:
            in_use ^= {"least_duration_s", "least_discharge_s"}
        for name, row in self._rows.items():
            for part in row:
                part.setVisible(name in in_use)
