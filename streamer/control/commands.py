"""Carries out the commands that have passed their check, and answers them."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from ...detectors.settings import Age
from ...errors import IctalwatchError
from ...errors.wording import counted, listing
from ..beds import inputs
from ..beds.ward import Ward
from ..config import ConfigSection, Word
from ..config_file import checked
from ..protocol.answers import Excerpt, History
from ..protocol.messages import Command, Reply
from ..protocol.wording import duration_text
from .history import AskedSpan, eeg_between, eeg_of, history_of, trends_between, whole_history_of
from .stay_commands import STAY_ACTIONS, tell_stay

_log = logging.getLogger(__name__)

_PART_CHARACTERS = 48_000
_DONE = {
    "note": "Noted.",
    "standby": "On standby. Watching resumes by itself in {length}.",
    "resume": "Watching again.",
    "new-patient": "Started afresh for a new patient.",
    "sensitivity": "The sensitivity is {value:g}.",
    "age": "Watching for a patient of that age.",
    "choose": "Connecting to that stream.",
}


class _AgeSettings(ConfigSection):
    age: Annotated[Age, Word] | None = None


class CommandRunner:
    def __init__(
        self,
        ward: Ward,
        state_dir: Path,
        stop: Callable[[str, str], None],
        reload: Callable[[str], str],
        record: Callable[[float | None, str], str],
    ) -> None:
        self._ward = ward
        self._state_dir = state_dir
        self._stop = stop
        self._reload = reload
        self._record = record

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
        ward = self._ward
        by = command.by or "somebody"
        stay = command.stay
        self._check_stay(command)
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
                instruction = inputs.Acknowledge(by, command.text, stay=stay)
                count = ward.bed(command.bed).ask(instruction) if command.bed else 0
                with ward.alarms_lock:
                    count += ward.alarms.acknowledge(command.text, by)
                return f"Acknowledged {counted(count, 'alarm')}."
            case "test":
                if command.bed:
                    ward.bed(command.bed).ask(inputs.RaiseTestAlarm(by, stay=stay))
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
            case "record":
                return self._record(command.value, by)
            case "history" | "eeg" | "trends":
                return self._read(command)
        ward.bed(command.bed).ask(replace(_instruction(command, by), stay=stay))
        ward.checkpoint()
        return _DONE[command.action].format(value=command.value, length=duration_text(command.value or 0.0))

    def _check_stay(self, command: Command) -> None:
        """For what is done outside a bed's turn. The bed checks an instruction again, in its turn."""
        if command.stay is not None:
            inputs.Instruction("", stay=command.stay).check_stay(command.bed, self._ward.bed(command.bed).bed.stay.id)

    def _read(self, command: Command) -> str:
        bed = self._ward.bed(command.bed)
        answer: History | Excerpt | None
        if command.action == "history":
            answer = (whole_history_of if command.text == "whole" else history_of)(bed, self._state_dir)
        elif command.action == "trends":
            answer = trends_between(bed, self._state_dir, checked(AskedSpan, command.settings))
        elif command.settings:
            answer = eeg_between(bed, self._state_dir, checked(AskedSpan, command.settings))
        else:
            answer = eeg_of(bed, self._state_dir, command.run, command.text)
        self._check_stay(command)
        return answer.encode() if answer else ""


def _instruction(command: Command, by: str) -> inputs.Instruction:
    if command.action in ("new-patient", "age"):
        age = checked(_AgeSettings, command.settings).age
        if command.action == "new-patient":
            return inputs.NewPatient(by, age)
        if age is None:
            raise IctalwatchError("Give the age: adult, child or newborn.")
        return inputs.SetAge(by, age)
    instructions = {
        "note": inputs.Note(by, command.text),
        "standby": inputs.Standby(by, command.value or 0.0),
        "resume": inputs.Resume(by),
        "sensitivity": inputs.SetSensitivity(by, command.value or 0.0),
        "choose": inputs.Choose(by, command.text),
    }
    return instructions[command.action]
