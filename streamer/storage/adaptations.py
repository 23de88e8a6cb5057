"""Models that were adapted to one stay, each with how it did."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ...errors import IctalwatchError
from ...errors.wording import counted
from ...files.saving import write_whole
from .folders import file_name_for, make_private_folder


class TrialScore(BaseModel):
    """How one model did on the clips that were held out."""

    found: int
    false_alarms: int
    delay_s: float | None = None
    """The median, from the onset to the alarm."""


class Adaptation(BaseModel):
    v: Literal[1] = 1
    stay: str
    trained_clips: int
    held_out_clips: int
    held_out_seizures: int
    sensitivity: float
    before: TrialScore
    after: TrialScore
    lost: int
    """Confirmed seizures, in any clip, that the bed or the original model alarmed on, and the adapted one does not."""
    model: str | None = None
    """The file's name in the stay's folder. None if it is not offered."""

    @property
    def offered(self) -> bool:
        return self.model is not None

    def describe(self) -> str:
        lines = [
            f"It learnt from {counted(self.trained_clips, 'clip')}, and was tried on {self.held_out_clips} that it had "
            f"not seen, with {counted(self.held_out_seizures, 'confirmed seizure')}."
        ]
        for name, score in (("Before", self.before), ("After", self.after)):
            delay = "" if score.delay_s is None else f", {score.delay_s:.0f} s after the onset"
            lines.append(f"{name}: {score.found} found{delay}; {counted(score.false_alarms, 'false alarm')}.")
        if self.lost:
            lines.append(f"It loses {counted(self.lost, 'confirmed seizure')}, so it is not offered.")
        else:
            lines.append("It loses no confirmed seizure. Between the clips it may give more false alarms than now.")
        return "\n".join(lines)


def models_folder(state_dir: Path, stay: str) -> Path:
    return state_dir / "models" / file_name_for(stay)


def save_adaptation(state_dir: Path, adaptation: Adaptation) -> None:
    folder = models_folder(state_dir, adaptation.stay)
    make_private_folder(folder)
    write_whole(folder / "latest.json", adaptation.model_dump_json(indent=2).encode(), mode=0o600)


def offered_model(state_dir: Path, stay: str) -> Path:
    """The latest that was adapted to this stay. No other file can be switched to over the network."""
    path = models_folder(state_dir, stay) / "latest.json"
    try:
        adaptation = Adaptation.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        raise IctalwatchError("No model has been adapted to this stay. Run `ictalwatch adapt` first.") from None
    except (OSError, ValidationError):
        raise IctalwatchError(f"{path} cannot be read. Run `ictalwatch adapt` again.") from None
    if adaptation.model is None:
        raise IctalwatchError("The model last adapted to this stay loses a confirmed seizure, so it is not offered.")
    return path.with_name(Path(adaptation.model).name)
