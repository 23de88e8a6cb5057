"""What a person at the monitor can tell a bed's daemon."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PyQt5.QtWidgets import QWidget

from ...channels.plan import ChannelChoice
from ...streamer.client import Client
from ...streamer.protocol.finding_words import read_target, target_text
from ...streamer.protocol.messages import LONGEST_LABEL, Action, Status
from ...streamer.protocol.wording import duration_text
from ...streamer.remote.banner_text import HEARTBEAT, bed_banner
from ...streamer.remote.heard_ward import HeardBed, HeardWard
from ..widgets.background_work import BackgroundWork
from ..widgets.dialogs import Question, SensitivityQuestion
from ..widgets.form_dialogs import FormQuestion, LineQuestion, NewPatientQuestion, ReadingQuestion, line_edit
from .top_bar import recording_text

STANDBY_CHOICES_S = (300.0, 900.0, 1800.0, 3600.0, 7200.0)


def send(client: Client, background: BackgroundWork, status: Status, action: Action, **arguments: Any) -> None:
    """For the patient of `status`. If the bed has another by now, the daemon refuses it."""
    background.run(partial(client.request, status.daemon, action, status.bed, stay=status.patient or None, **arguments))


class BedActions:
    """The window never assumes that a command worked: it changes when the daemon's own messages say so."""

    def __init__(self, window: QWidget, client: Client, ward: HeardWard, background: BackgroundWork) -> None:
        self._window, self._client, self._ward, self._background = window, client, ward, background
        self._send = partial(send, client, background)

    def acknowledge(self, bed: HeardBed, alarms: Sequence[str] | None = None) -> None:
        """Names each alarm, so that one that starts in this very moment is not silenced unseen."""
        now = time.monotonic()
        for alarm in bed_banner(bed, now).waiting if alarms is None else alarms:
            bed.paused_at[alarm] = now
            if alarm != HEARTBEAT and not bed.is_silent(now):
                self._send(bed.status, "ack", text=alarm)

    def standby(self, bed: HeardBed) -> None:
        if bed.status.state == "standby":
            self._send(bed.status, "resume")
            return
        answers = {
            duration_text(span_s): partial(self._send, bed.status, "standby", value=span_s)
            for span_s in STANDBY_CHOICES_S
        }
        text = "For washing or transport. Seizures are NOT detected meanwhile. Watching resumes by itself after:"
        Question(self._window, f"Put {bed.status.bed} on standby?", text, answers).open()

    def new_patient(self, bed: HeardBed) -> None:
        text = "This patient's stay ends, and everything starts afresh. `ictalwatch review` can open the stay again."
        status = bed.status

        def admit(age: str | None) -> None:
            self._send(status, "new-patient", settings={"age": age} if age else {})

        NewPatientQuestion(self._window, f"A new patient in {status.bed}?", text, admit).open()

    def sensitivity(self, bed: HeardBed) -> None:
        status = bed.status

        def save(value: float) -> None:
            self._send(status, "sensitivity", value=value)

        SensitivityQuestion(self._window, bed.status.bed, bed.status.sensitivity, save).open()

    def suppression_target(self, bed: HeardBed) -> None:
        status = bed.status

        def save() -> None:
            self._send(status, "target", settings=read_target(entry.text() or "off"))
            question.finish()

        entry = line_edit(target_text(status.suppression_target) if status.suppression_target else "", 20, "50-80")
        now = f"The last minute was {status.background.suppressed_share:.0%} suppressed. " if status.background else ""
        text = f"{now}An alarm sounds after a minute outside the range. Leave it empty for no target."
        title = f"Target for suppression in {status.bed}"
        question = FormQuestion(self._window, title, text, {"Save": save}, {"Percent, from–to": entry})
        question.open()

    def choose_source(self, bed: HeardBed) -> None:
        answers = {
            f"{source.name} on {source.host}, {source.source_id or 'no source_id'} ({source.uid[:8]})": partial(
                self._send, bed.status, "choose", text=source.uid
            )
            for source in bed.status.candidates[:8]
        }
        text = "Any of these could be another patient's. Check the amplifier before you choose."
        Question(self._window, f"Which stream is {bed.status.bed}?", text, answers, stacked=True).open()

    def reading(self, bed: HeardBed) -> None:
        status = bed.status

        def request(*flags: str | None) -> str:
            settings = ChannelChoice.from_flags(*flags).given
            return self._client.request(status.daemon, "reading", status.bed, settings=settings)

        def save(*flags: str | None) -> None:
            self._background.run(partial(request, *flags))

        ReadingQuestion(self._window, status.bed, status.reading or {}, save).open()

    def recording(self, bed: HeardBed) -> None:
        if (state := bed.status.recording) is None:
            return
        switch = partial(self._client.request, bed.status.daemon, "record", value=float(not state.is_on))
        words = "Save only seizures" if state.is_on else "Save all of the EEG"
        text = f"{recording_text(state)} The switch is for every bed of {bed.status.daemon}."
        Question(self._window, "What is recorded", text, {words: partial(self._background.run, switch)}).open()

    def name_bed(self, bed: HeardBed) -> None:
        status = bed.status

        def save(title: str) -> None:
            self._send(status, "name", text=title)

        text = f"Such as Room 4. It shows on every monitor and goes to contacts. Commands still say {status.bed}."
        LineQuestion(self._window, f"What is {status.bed} called?", text, status.bed_title, LONGEST_LABEL, save).open()

    def test_alarm(self, bed: HeardBed) -> None:
        self._send(bed.status, "test")

    def take_off(self, bed: HeardBed) -> None:
        def confirmed() -> None:
            if bed.is_silent(time.monotonic()):
                self._ward.forget(bed.place, time.monotonic())
            else:
                self._background.run(partial(self.stop_watching, [bed]))

        text = "No seizure will be detected there, the patient's stay ends, and the bed leaves every monitor."
        Question(self._window, f"Stop watching {bed.status.bed}?", text, {"Stop watching": confirmed}).open()

    def ask_before_closing(self, stoppable: Sequence[HeardBed], close: Callable[[], object]) -> None:
        def stop() -> None:
            self._background.run(partial(self.stop_watching, stoppable), lambda _: close())

        text = (
            "Detecting and recording can go on, but this computer will not show or sound alarms. "
            "Unless another monitor is open or contacts are set up, nobody will hear of a seizure."
        )
        answers: dict[str, Callable[[], object]] = {"Keep watching": close}
        if stoppable:
            answers[f"Stop watching {stoppable[0].status.bed if len(stoppable) == 1 else f'{len(stoppable)} beds'}"] = (
                stop
            )
        Question(self._window, "Should watching go on?", text, answers, "Keep watching").open()

    def stop_watching(self, beds: Sequence[HeardBed]) -> None:
        """Blocks. This user's daemon ends with its last bed."""
        own = self._client.own_daemon
        others = {(status.daemon, status.bed) for status in self._client.beds()} - {bed.place for bed in beds}
        for bed in beds:
            self._client.request(bed.status.daemon, "remove", bed.status.bed)
        if any(bed.status.daemon == own for bed in beds) and all(daemon != own for daemon, _ in others):
            self._client.request(own, "stop")
