"""What the recordings page asks for, and what the process that scans gives back."""

import re
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ...detectors.settings import DEFAULT_SENSITIVITY, PipelineSettings, RmsSettings
from ...errors.wording import printable
from ...review.outcome import Method, ScanSettings
from ..forms import Form

MOST_FILES = 200
_LONGEST_NAME_BYTES = 240
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class DroppedFile(Form):
    name: str
    size: int = Field(ge=0)

    @field_validator("name")
    @classmethod
    def _fits_a_folder(cls, name: str) -> str:
        """No name may lead out of the upload's folder, or name a device on Windows."""
        name = printable(re.split(r"[\\/]", name)[-1]).replace(":", "_").strip(". ")
        if not 0 < len(name.encode()) <= _LONGEST_NAME_BYTES:
            raise ValueError("a file's name is empty or too long")
        return f"_{name}" if _DEVICE.fullmatch(name) else name


class FileAnswer(Form):
    """What a person said of a file that does not tell."""

    rate: float | None = Field(default=None, gt=0)
    unit: str | None = None


class DropOrder(Form):
    files: list[DroppedFile] = Field(min_length=1, max_length=MOST_FILES)
    method: Method = "alarm"
    profile: Literal["full", "depth"] = "full"
    sensitivity: float = DEFAULT_SENSITIVITY
    z: float = RmsSettings.z
    least_duration_s: float = RmsSettings.least_duration_s
    answers: dict[str, FileAnswer] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({file.name.casefold() for file in self.files}) < len(self.files):
            raise ValueError("two files have the same name, so drop them one after the other")
        return self

    def scan_settings(self) -> ScanSettings:
        """Raises if a value is out of its range."""
        rms = RmsSettings(z=self.z, least_duration_s=self.least_duration_s)
        return ScanSettings(self.method, PipelineSettings(sensitivity=self.sensitivity, profile=self.profile, rms=rms))


class FileResult(Form):
    """It has a verdict, an error, or something to ask."""

    name: str
    verdict: str = ""
    error: str = ""
    asks: tuple[Literal["rate", "unit"], ...] = ()
    downloads: tuple[str, ...] = ()


class WorkerNews(Form):
    """One line from the process that scans."""

    share: float | None = None
    result: FileResult | None = None
    passed_by: tuple[str, ...] | None = None
    """Comes last, with the files that are no recordings by themselves."""
