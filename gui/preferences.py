"""What the windows remember between runs."""

import logging
from pathlib import Path
from typing import Literal, Self

from platformdirs import user_config_path
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..errors import IctalwatchError
from ..files.saving import write_whole

log = logging.getLogger(__name__)

ThemeName = Literal["dark", "light"]
MontageName = Literal["recorded", "banana", "average"]
Panes = Literal["both", "eeg", "trends"]


class Display(BaseModel):
    """How traces are drawn. None of it touches detection."""

    model_config = ConfigDict(frozen=True)

    montage: MontageName = "banana"
    gain_uv: float = Field(default=150.0, ge=1, le=1e5)
    """The voltage that the scale bar stands for, which is one row high."""
    page_s: float = Field(default=10.0, ge=1, le=120)
    highpass_hz: float = Field(default=1.0, ge=0.05, le=10)
    lowpass_hz: float | None = Field(default=70.0, ge=11, le=1000)
    notch_hz: float | None = Field(default=None, ge=40, le=70)


class Preferences(BaseModel):
    version: Literal[1] = 1
    theme: ThemeName = "dark"
    display: Display = Display()
    layout: Panes = "both"
    trend_span_s: float = Field(default=600.0, ge=600, le=86400)
    window_size: tuple[int, int] = (1920, 1080)
    folder: str = ""
    """Where a recording was last opened."""
    name: str = ""
    """Under which the monitor's commands are recorded."""
    details: bool = False
    """Whether the monitor shows each detector's own score."""

    @staticmethod
    def path() -> Path:
        return user_config_path("ictalwatch", appauthor=False) / "windows.json"

    @classmethod
    def _read(cls) -> Self | None:
        """None if the file is damaged, or from a later release."""
        try:
            return cls.model_validate_json(cls.path().read_bytes())
        except FileNotFoundError:
            return cls()
        except (OSError, ValidationError):
            return None

    @classmethod
    def load(cls) -> Self:
        """A file that cannot be read must not keep a monitor from opening, so it gives the defaults."""
        if (found := cls._read()) is None:
            log.warning("The settings in %s cannot be read, so the defaults apply.", cls.path())
        return found or cls()

    @classmethod
    def remember(cls, **changes: object) -> None:
        """Saves only `changes`, so that two open windows do not undo each other's settings."""
        path, found = cls.path(), cls._read()
        content = (found or cls()).model_copy(update=changes).model_dump_json(indent=2).encode()
        try:
            if found is None:
                path.replace(path.with_suffix(".json.bak"))
            write_whole(path, content)
        except (IctalwatchError, OSError) as error:
            log.warning("The settings cannot be saved: %s", error)
