"""Turns the commands about a patient's stay into a bed's inputs. What needs the disk is read here, for the bed."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from ...errors import IctalwatchError
from ...models.modelfile import load_model
from ..beds import inputs
from ..beds.runner import BedRunner
from ..config import ConfigSection
from ..config_file import checked
from ..protocol.marks import read_mark
from ..protocol.messages import Command, EventVerdict, Seconds, Time
from ..storage.adaptations import offered_model
from ..storage.stays import find_stay, plain_label, read_history

STAY_ACTIONS = ("verdict", "missed", "same-patient", "label", "model", "mark", "name", "target")


class _VerdictSettings(ConfigSection):
    verdict: EventVerdict


class _MissedSettings(ConfigSection):
    onset_time: Time | None = None
    onset_s: Seconds | None = None

    @model_validator(mode="after")
    def _has_one_onset(self) -> Self:
        if (self.onset_time is None) == (self.onset_s is None):
            raise ValueError("give either onset_time or onset_s")
        return self


class _TargetSettings(ConfigSection):
    low: float = Field(ge=0, le=1)
    high: float = Field(ge=0, le=1)

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low >= self.high:
            raise ValueError("the target's low end must be under its high end")
        return self


def tell_stay(bed: BedRunner, command: Command, by: str, state_dir: Path) -> str:
    """Gives the answer. The bed refuses it if its patient changes while the disk is read."""
    stay = command.stay or bed.status.patient

    def ask(instruction: inputs.Instruction) -> Any:
        return bed.ask(replace(instruction, stay=stay))

    match command.action:
        case "verdict":
            verdict = checked(_VerdictSettings, command.settings).verdict
            return str(ask(inputs.GiveVerdict(by, command.text, verdict)).text)
        case "missed":
            given = checked(_MissedSettings, command.settings)
            alert = ask(inputs.MarkMissed(by, given.onset_time or given.onset_s or 0.0, command.value or 0.0))
            return f"{alert.text} Its id is {alert.id[:8]}."
        case "mark":
            return str(ask(inputs.AddMark(by, read_mark(command.settings)))[0].text)
        case "target":
            aim = checked(_TargetSettings, command.settings) if command.settings else None
            return str(ask(inputs.SetSuppressionTarget(by, (aim.low, aim.high) if aim else None)))
        case "name":
            title = plain_label(command.text)
            ask(inputs.NameBed(by, title))
            return f'The bed is now called "{title or bed.name}".'
        case "same-patient":
            if command.value not in (0, 1):
                raise IctalwatchError("Give the value 1 for the same patient, or 0 for another.")
            ask(_same_patient(bed, by, state_dir) if command.value else inputs.OtherPatient(by))
            return "Their record is whole again." if command.value else "The earlier patient's record stays apart."
        case "label":
            is_shared = bed.status.label is not None
            label = plain_label(command.text) if is_shared else find_stay(state_dir, bed.name, stay).label
            if command.text and not is_shared:
                raise IctalwatchError("This daemon takes no label over the network, since share_label is off.")
            ask(inputs.SetLabel(by, label))
            return "Labelled." if label else "The label is removed."
    if command.text not in ("adapted", "original"):
        raise IctalwatchError('Name the model: "adapted" or "original".')
    path = offered_model(state_dir, stay) if command.text == "adapted" else None
    if path:
        load_model(path)
    ask(inputs.SwitchModel(by, path))
    return f"Watching with the {command.text} model."


def _same_patient(bed: BedRunner, by: str, state_dir: Path) -> inputs.SamePatient:
    stay = bed.bed.stay
    if (follows := stay.stored.follows) is None:
        raise IctalwatchError(f'"{bed.name}" is not asking whether its patient is the same.')
    earlier, part = find_stay(state_dir, bed.name, follows), stay.part(time.time())
    past = read_history(state_dir, stay.stored, 0.0, part, with_rows=False, joining=earlier.id)
    return inputs.SamePatient(by, earlier, past, part)
