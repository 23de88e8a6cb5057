"""What a person at the monitor does with a patient's record: verdicts, the label, the handover, and learning."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from PyQt5.QtCore import QUrl
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QWidget

from ...files.saving import write_whole
from ...review.study.bed_stay import BedStay
from ...streamer.client import Client
from ...streamer.launch import run_adapt
from ...streamer.protocol.messages import LONGEST_LABEL, LONGEST_NAME, Status
from ...streamer.protocol.wording import duration_text, same_patient_question
from ...streamer.remote.heard_ward import HeardBed
from ...streamer.remote.labels import read_label, set_label
from ...streamer.storage.adaptations import Adaptation
from ...streamer.storage.folders import file_name_for
from ..preferences import Preferences
from ..widgets.background_work import BackgroundWork
from ..widgets.dialogs import Question
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.form_dialogs import LineQuestion, MissedQuestion
from .bed.view import BedView
from .bed_actions import send
from .strips import Strip

HANDOVER_CHOICES_H = (8, 12, 24)
_USUAL_DELAY_S = 60.0
_SAID_FOR_S = 15.0


class StayActions:
    """Each acts on the stay that was shown when it began, so an answer given late never reaches the next patient."""

    def __init__(
        self, window: QWidget, client: Client, view: BedView, background: BackgroundWork, message: Strip
    ) -> None:
        self._window, self._client, self._view = window, client, view
        self._background, self._message = background, message
        self._send = partial(send, client, background)
        self._learning: set[str] = set()
        self._label: tuple[tuple[object, ...], str] = (), ""
        self._has_training = find_spec("tensorflow") is not None

    def judge(self, verdict: str, bed: HeardBed) -> None:
        if seizure := self._view.selected_seizure:
            self._send(bed.status, "verdict", text=seizure.start.id, settings={"verdict": verdict})
        else:
            self._message.say("Click a seizure in the list of events first.", "note", for_s=_SAID_FOR_S)

    def mark_missed(self, bed: HeardBed) -> None:
        status, view = bed.status, self._view

        def save(onset_s: float, length_s: float) -> None:
            clock = timebase.clock(onset_s)
            onset = {"onset_time": clock.isoformat()} if clock else {"onset_s": onset_s}
            self._send(status, "missed", value=length_s, settings=onset)

        if view.day is not None:
            timebase = view.day.timebase
            is_scrolled = not view.live.is_live and not view.live.shows_clip
            onset_s = view.traces.start_s if is_scrolled else max(view.now_s - _USUAL_DELAY_S, 0.0)
            MissedQuestion(self._window, status.bed, timebase, onset_s, save).open()

    def ask_name(self) -> None:
        def save(name: str) -> None:
            self._client.name = name
            Preferences.remember(name=name)

        text = (
            "Verdicts, notes and acknowledgements from this monitor are recorded under it. Without one, the login is."
        )
        LineQuestion(self._window, "Your name", text, self._client.name, LONGEST_NAME, save).open()

    def label_of(self, status: Status) -> str:
        """Never blocks: it is empty until it has been read."""
        changes = self._view.day.entries.values() if self._view.day else ()
        key = status.patient, status.run, status.label, sum(entry.start.kind == "setting" for entry in changes)
        if key != self._label[0]:
            self._label = key, self._label[1] if key[:1] == self._label[0][:1] else ""

            def done(label: str) -> None:
                self._label = (key, label) if self._label[0] == key else self._label

            self._background.run(partial(read_label, self._client, status), done, lambda _reason: None)
        return self._label[1]

    def ask_label(self, bed: HeardBed) -> None:
        status = bed.status

        def save(label: str) -> None:
            self._background.run(partial(set_label, self._client, status, label))

        where = "stays on this computer" if status.label is None else "goes to every monitor and contact"
        text = f"A name, initials or a number, for the top of this window and the handover. It {where}."
        LineQuestion(self._window, f"Who is in {status.bed}?", text, self.label_of(status), LONGEST_LABEL, save).open()

    def ask_same_patient(self, bed: HeardBed) -> None:
        if (status := bed.status).unsure_since:
            answers = {
                "The same patient": partial(self._send, status, "same-patient", value=1),
                "Another patient": partial(self._send, status, "same-patient", value=0),
            }
            text = "The bed is being watched either way. If it is the same, their earlier record comes back."
            Question(self._window, same_patient_question(status.unsure_since), text, answers).open()

    def handover(self, bed: HeardBed) -> None:
        status, label = bed.status, self.label_of(bed.status)

        def save(hours: int, path: Path) -> None:
            self._background.run(
                partial(_write_handover, self._client, status, label, hours, path), self._show_handover
            )

        def where(hours: int) -> None:
            name = f"handover_{file_name_for(status.bed)}_{datetime.now():%Y%m%d_%H%M}.html"
            ask_where_to_save(self._window, "Save the handover", Path.home() / name, partial(save, hours))

        answers = {duration_text(hours * 3600): partial(where, hours) for hours in HANDOVER_CHOICES_H}
        text = "A page of seizures, trends, notes and trouble. It opens in the browser, to print. It covers the last:"
        Question(self._window, f"Handover of {status.bed}", text, answers, "12 h").open()

    def can_learn(self, status: Status) -> bool:
        """The clips are on the daemon's computer."""
        return self._has_training and status.daemon == self._client.own_daemon and status.patient not in self._learning

    def learn(self, bed: HeardBed) -> None:
        status = bed.status

        def ended(then: Callable[..., object], outcome: object) -> None:
            self._learning.discard(status.patient)
            self._message.say("")
            then(outcome)

        def begin() -> None:
            self._learning.add(status.patient)
            self._message.say(f"Learning from the verdicts on {status.bed}. Watching goes on.", "note")
            work = partial(run_adapt, self._client.state_dir, status.patient)
            self._background.run(work, partial(ended, partial(self._offer, status)), partial(ended, self._complain))

        text = "A copy of the model learns from this stay's judged clips, which takes a few minutes. You then choose."
        Question(self._window, f"Learn from the verdicts on {status.bed}?", text, {"Learn": begin}, "Learn").open()

    def unlearn(self, bed: HeardBed) -> None:
        self._send(bed.status, "model", text="original")

    def _offer(self, status: Status, adaptation: Adaptation) -> None:
        use = {"Use the adapted model": partial(self._send, status, "model", text="adapted")}
        title = f"An adapted model for {status.bed}" if adaptation.offered else f"{status.bed} keeps its model"
        Question(self._window, title, adaptation.describe(), use if adaptation.offered else {}).open()

    def _complain(self, reason: str) -> None:
        Question(self._window, "Nothing was learnt", reason, {}).open()

    def _show_handover(self, path: Path) -> None:
        self._message.say(f"The handover is saved as {path}", "note", for_s=_SAID_FOR_S)
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _write_handover(client: Client, status: Status, label: str, hours: int, path: Path) -> Path:
    """Asks the daemon for all of it, so that it works from any computer."""
    # This loads the detectors' filters, which a monitor otherwise never needs.
    from ...review.report.day_report import render_day_report, span_by_the_clock

    study = BedStay(client, status, label)
    study.refresh()
    span = span_by_the_clock(study, datetime.now(UTC) - timedelta(hours=hours), None)
    write_whole(path, render_day_report(study, span), mode=0o600)
    return path
