"""The montage, gain, page and filter controls of a trace view, and its keys."""

from functools import partial

from PyQt5.QtWidgets import QHBoxLayout, QWidget

from ...review.study.montage import MONTAGE_TITLES, available_montages
from ..preferences import Preferences
from ..widgets.controls import Chooser
from ..widgets.shortcuts import Shortcut
from .view import GAINS_UV, PAGES_S, TraceView


def _hertz(*values: float | None) -> dict[float | None, str]:
    return {value: "off" if value is None else f"{value:g} Hz" for value in values}


class TraceControls(QWidget):
    """Every change is remembered for the next window."""

    def __init__(self, view: TraceView) -> None:
        super().__init__()
        self._view = view
        self.choosers = {
            "montage": Chooser(MONTAGE_TITLES, "Montage (M)"),
            "gain_uv": Chooser({gain: f"{gain:g} µV" for gain in GAINS_UV}, "Gain (↑ ↓)"),
            "page_s": Chooser({page: f"{page:g} s" for page in PAGES_S}, "Page length (+ −)"),
            "highpass_hz": Chooser(_hertz(0.1, 0.3, 0.5, 1.0, 1.6, 5.0), "Low-frequency filter", "LF "),
            "lowpass_hz": Chooser(_hertz(15.0, 30.0, 50.0, 70.0, 100.0, None), "High-frequency filter", "HF "),
            "notch_hz": Chooser(_hertz(None, 50.0, 60.0), "Mains filter", "Notch "),
        }
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        for field, chooser in self.choosers.items():
            chooser.chosen.connect(partial(self._change, field))
            row.addWidget(chooser)
        view.display_changed.connect(self._remember)
        view.display_changed.connect(self._show)
        view.source_changed.connect(self._show)
        self._show()

    def shortcuts(self) -> list[Shortcut]:
        view = self._view
        return [
            Shortcut("Traces", ("Left",), "A second back", lambda: view.scroll_to(view.start_s - 1)),
            Shortcut("Traces", ("Right",), "A second on", lambda: view.scroll_to(view.start_s + 1)),
            Shortcut("Traces", ("PgUp",), "A page back", lambda: view.scroll_pages(-1)),
            Shortcut("Traces", ("PgDown",), "A page on", lambda: view.scroll_pages(1)),
            Shortcut("Traces", ("Up",), "Taller traces", lambda: view.step_gain(1)),
            Shortcut("Traces", ("Down",), "Smaller traces", lambda: view.step_gain(-1)),
            Shortcut("Traces", ("G",), "Fit the gain to this page", view.fit_gain),
            Shortcut("Traces", ("+", "="), "Shorter page", lambda: view.step_page(-1)),
            Shortcut("Traces", ("-",), "Longer page", lambda: view.step_page(1)),
            Shortcut("Traces", ("M",), "Next montage", self._next_montage),
        ]

    def _montages(self) -> tuple[list[str], str]:
        """Those that the channels allow, and the one that is drawn."""
        source, wanted = self._view.source, self._view.display.montage
        available = available_montages(source.labels, source.ecg) if source else list(MONTAGE_TITLES)
        return available, wanted if wanted in available else "recorded"

    def _next_montage(self) -> None:
        available, current = self._montages()
        self._view.change_display(montage=available[(available.index(current) + 1) % len(available)])

    def _change(self, field: str, value: object) -> None:
        self._view.change_display(**{field: value})

    def _remember(self) -> None:
        Preferences.remember(display=self._view.usual_display)

    def _show(self) -> None:
        available, current = self._montages()
        for name, action in self.choosers["montage"].options.items():
            action.setEnabled(name in available)
        for field, chooser in self.choosers.items():
            chooser.show_value(current if field == "montage" else getattr(self._view.display, field))
