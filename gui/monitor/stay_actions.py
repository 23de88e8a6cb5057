"""What a person at the monitor does with a patient's record: the label, whose it is, and learning."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

from PyQt5.QtWidgets import QWidget

from ...streamer.client import Client
from ...streamer.launch import run_adapt
from ...streamer.protocol.messages import LONGEST_LABEL, Status
from ...streamer.protocol.wording import same_patient_question
from ...streamer.remote.heard_ward import HeardBed
from ...streamer.remote.labels import set_label
from ...streamer.storage.adaptations import Adaptation
from ..widgets.background_work import BackgroundWork
from ..widgets.dialogs import Question
from ..widgets.form_dialogs import LineQuestion
from .bed_actions import send
from .patient_labels import PatientLabels
from .strips import Strip


class StayActions:
    """Each acts on the stay that was shown when it began, so an answer given late never reaches the next patient."""

    def __init__(
        self, window: QWidget, client: Client, labels: PatientLabels, background: BackgroundWork, message: Strip
    ) -> None:
        self._window, self._client, self._labels = window, client, labels
        self._background, self._message = background, message
        self._send = partial(send, client, background)
        self._learning: set[str] = set()
        self._has_training = find_spec("tensorflow") is not None

    def ask_label(self, bed: HeardBed) -> None:
        status = bed.status

        def save(label: str) -> None:
            self._background.run(partial(set_label, self._client, status, label))

        where = "stays on this computer" if status.label is None else "goes to every monitor and contact"
        text = f"A name, initials or a number, for the top of this window and the report. It {where}."
        LineQuestion(
            self._window, f"Who is in {status.bed}?", text, self._labels.of(status), LONGEST_LABEL, save
        ).open()

    def ask_same_patient(self, bed: HeardBed) -> None:
        if (status := bed.status).unsure_since:
            answers = {
                "The same patient": partial(self._send, status, "same-patient", value=1),
                "Another patient": partial(self._send, status, "same-patient", value=0),
            }
            text = "The bed is being watched either way. If it is the same, their earlier record comes back."
            Question(self._window, same_patient_question(status.unsure_since), text, answers).open()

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
