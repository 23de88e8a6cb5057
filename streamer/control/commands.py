"""Carries out the commands that have passed their check, and answers them."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path

from ...errors import IctalwatchError
from ...errors.wording import counted, listing
from ..beds import inputs
from ..beds.ward import Ward
from ..protocol.messages import Command, Reply
from ..protocol.wording import duration_text
from .history import eeg_of, history_of
from .stay_commands import STAY_ACTIONS, tell_stay

_log = logging.getLogger(__name__)

_PART_CHARACTERS = 48_000
_DONE = {
    "note": "Noted.",
    "standby": "On standby. Watching resumes by itself in {length}.",
    "resume": "Watching again.",
    "new-patient": "Started afresh for a new patient.",
    "sensitivity": "The sensitivity is {value:g}.",
    "choose": "Connecting to that stream.",
}


class CommandRunner:
    def __init__(
        self, ward: Ward, state_dir: Path, stop: Callable[[str, str], None], reload: Callable[[str], str]
    ) -> None:
        self._ward, self._state_dir, self._stop, self._reload = ward, state_dir, stop, reload

    def answer(self, command: Command) -> Iterator[Reply]:
        address = {"daemon": command.daemon, "run": command.run, "nonce": command.nonce}
        try:
            payload = self._carry_out(command)
        except Exception as error:
            if not isinstance(error, IctalwatchError):
                _log.exception("`%s` failed.", command.action)
            yield Reply.model_validate(address | {"error": str(error) or type(error).__name__})
            return
        starts = range(0, len(payload) or 1, _PART_CHARACTERS)
        for part, start in enumerate(starts):
            piece = payload[start : start + _PART_CHARACTERS]
            yield Reply.model_validate(address | {"part": part, "parts": len(starts), "payload": piece})

    def _carry_out(self, command: Command) -> str:
        ward, by = self._ward, command.by or "somebody"
        if command.stay is not None and command.stay != ward.bed(command.bed).status.patient:
            raise IctalwatchError(f'"{command.bed}" has another patient by now, so nothing was done.')
        match command.action:
            case "reload":
                return self._reload(by)
            case "reading":
                ward.set_reading(command.bed, command.settings, by)
                return "Reading the stream in that way."
            case action if action in STAY_ACTIONS:
                return tell_stay(ward.bed(command.bed), command, by, self._state_dir)
            case "ack":
                # A bed's status shows the daemon's own alarms too, so they are acknowledged through any bed.
                count = ward.bed(command.bed).ask(inputs.Acknowledge(by, command.text)) if command.bed else 0
                with ward.alarms_lock:
                    count += ward.alarms.acknowledge(command.text, by)
                return f"Acknowledged {counted(count, 'alarm')}."
            case "test":
                if command.bed:
                    ward.bed(command.bed).ask(inputs.RaiseTestAlarm(by))
                with ward.alarms_lock:
                    if not command.bed:
                        ward.alarms.start_test(by)
                    down = [each.alert.text for each in ward.alarms.standing() if each.alert.cause == "contact"]
                return " ".join(["The test alarm has gone out. Check that each contact got it.", *down])
            case "add":
                named = {"name": command.bed} if command.bed else {}
                return ward.add({"stream": command.text, **named, **command.settings}, by)
            case "remove":
                ward.remove(command.bed, by)
                return "No longer watched."
            case "stop":
                ward.was_told_to_stop = True
                self._stop("it was told to stop.", by)
                return f"Stopping. No longer watched: {listing(ward.beds) or 'none'}."
        return self._tell_bed(command, by)

    def _tell_bed(self, command: Command, by: str) -> str:
        bed = self._ward.bed(command.bed)
        match command.action:
            case "history":
                return history_of(bed, self._state_dir).encode()
            case "eeg":
                return eeg_of(bed, self._state_dir, command.run, command.text).encode()
            case "note":
                bed.ask(inputs.Note(by, command.text))
            case "standby":
                bed.ask(inputs.Standby(by, command.value or 0.0))
            case "resume":
                bed.ask(inputs.Resume(by))
            case "new-patient":
                bed.ask(inputs.NewPatient(by))
            case "sensitivity":
                bed.ask(inputs.SetSensitivity(by, command.value or 0.0))
            case "choose":
                bed.ask(inputs.Choose(by, command.text))
        self._ward.checkpoint()
        return _DONE[command.action].format(value=command.value, length=duration_text(command.value or 0.0))
