"""The montage, gain, page and filter controls of a trace view, and its keys."""

from functools import partial

from PyQt5.QtWidgets import QHBoxLayout, QPlainTextEdit, QWidget

from ...errors import IctalwatchError
from ...review.study.montage import MONTAGE_TITLES, available_montages, read_montage
from ..preferences import Preferences
from ..widgets.controls import Chooser
from ..widgets.form_dialogs import FormQuestion, line_edit
from ..widgets.shortcuts import Shortcut
from .view import GAINS_UV, MM_PER_S, PAGES_S, UV_PER_MM, TraceView

_EDIT = ("edit",)
"""The entry of the montages' menu that is none of them."""


def _hertz(*values: float | None) -> dict[float | None, str]:
    return {value: "off" if value is None else f"{value:g} Hz" for value in values}


class TraceControls(QWidget):
    """Every change but the gain is remembered for the next window."""

    def __init__(self, view: TraceView) -> None:
        super().__init__()
        self._view = view
        gains = {(gain, None): f"{gain:g} µV" for gain in GAINS_UV}
        pages = {(page, None): f"{page:g} s" for page in PAGES_S}
        self.choosers = {
            "montage": Chooser({}, "Montage (M)"),
            "gain": Chooser({**{(None, each): f"{each:g} µV/mm" for each in UV_PER_MM}, **gains}, "Gain (↑ ↓)"),
            "page": Chooser({**pages, **{(None, each): f"{each:g} mm/s" for each in MM_PER_S}}, "Page length (+ −)"),
            "highpass_hz": Chooser(_hertz(0.1, 0.3, 0.5, 1.0, 1.6, 5.0), "Low-frequency filter", "LF "),
            "lowpass_hz": Chooser(_hertz(15.0, 30.0, 50.0, 70.0, 100.0, None), "High-frequency filter", "HF "),
            "notch_hz": Chooser(_hertz(None, 50.0, 60.0), "Mains filter", "Notch "),
        }
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        for field, chooser in self.choosers.items():
            chooser.chosen.connect(partial(self._choose, field))
            row.addWidget(chooser)
        self._remembered = view.usual_display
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

    def edit_montage(self) -> None:
        """It begins from the montage on screen."""
        view = self._view
        labels = list(view.source.labels) if view.source else []
        own = view.display.own_montages
        present = view.display.montage if view.display.montage in own else ""
        shown = [row for row in view.page.montage.rows if not row.is_ecg] if view.page else []
        chains = (
            ", ".join(row.name for row in shown if row.group == at) for at in dict.fromkeys(r.group for r in shown)
        )
        name = line_edit(present, 40)
        rows = QPlainTextEdit("\n".join(own[present]) if present else "\n\n".join(chains))

        def keep(chosen: str, montage: tuple[str, ...] | None) -> None:
            # Another window may have saved one meanwhile.
            montages = {**own, **Preferences.load().display.own_montages, chosen: montage}
            question.accept()
            kept = {title: each for title, each in montages.items() if each}
            view.change_display(own_montages=kept, montage=chosen if montage else "banana")

        def save() -> None:
            if not labels:
                raise IctalwatchError("Open some EEG first, so that the rows can be checked.")
            keep(name.text().strip(), read_montage(name.text().strip(), rows.toPlainText(), labels))

        answers = {"Save": save} | ({"Delete": partial(keep, present, None)} if present else {})
        text = "A row is a channel, two of them as F7-T7, or one against the average as C3-Avg. Part rows by commas or "
        text += "lines, and chains by an empty line."
        question = FormQuestion(self, "Your own montage", text, answers, {"Name": name, "Rows": rows})
        question.open()

    def _montages(self) -> tuple[list[str], str]:
        """Those that the channels allow, and the one that is drawn."""
        source, display = self._view.source, self._view.display
        available = [*MONTAGE_TITLES, *display.own_montages]
        if source is not None:
            available = available_montages(source.labels, source.ecg, display.own_montages)
        return available, display.montage if display.montage in available else "recorded"

    def _next_montage(self) -> None:
        available, current = self._montages()
        self._view.change_display(montage=available[(available.index(current) + 1) % len(available)])

    def _choose(self, field: str, value: object) -> None:
        view = self._view
        match field, value:
            case "montage", ("edit",):
                self._show()
                self.edit_montage()
            case "gain", (gain_uv, uv_per_mm):
                view.change_display(gain_uv=gain_uv or view.display.gain_uv, uv_per_mm=uv_per_mm)
            case "page", (page_s, mm_per_s):
                view.change_display(page_s=page_s or view.display.page_s, mm_per_s=mm_per_s)
            case _:
                view.change_display(**{field: value})

    def _remember(self) -> None:
        """Only what has changed here, so that two open windows do not undo each other's settings."""
        display = self._view.usual_display
        changes = {name: value for name, value in display if value != getattr(self._remembered, name)}
        self._remembered = display
        if changes:
            Preferences.remember(display=Preferences.load().display.model_copy(update=changes))

    def _show(self) -> None:
        display = self._view.display
        available, current = self._montages()
        own = {name: name for name in display.own_montages}
        montages = self.choosers["montage"]
        montages.set_options({**MONTAGE_TITLES, **own, _EDIT: "Your own…"})
        for name, action in montages.options.items():
            action.setEnabled(name in (*available, _EDIT))
        values = {
            "montage": current,
            "gain": (None, display.uv_per_mm) if display.uv_per_mm else (display.gain_uv, None),
            "page": (None, display.mm_per_s) if display.mm_per_s else (display.page_s, None),
        }
        for field, chooser in self.choosers.items():
            chooser.show_value(values[field] if field in values else getattr(display, field))
