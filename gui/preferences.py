"""What the windows remember between runs."""

import logging
from pathlib import Path
from typing import Literal, Self

from platformdirs import user_config_path
from pydantic import BaseModel, Field, ValidationError

from ..errors import IctalwatchError
from ..files.saving import write_whole
from ..review.study.display import Display

log = logging.getLogger(__name__)

LONGEST_REMEMBERED_SPAN_S = 7 * 86_400.0
ThemeName = Literal["dark", "light"]
Panes = Literal["both", "eeg", "trends"]


class Preferences(BaseModel):
    version: Literal[1] = 1
    theme: ThemeName = "dark"
    display: Display = Display()
    layout: Panes = "both"
    trend_span_s: float = Field(default=600.0, ge=600, le=LONGEST_REMEMBERED_SPAN_S)
    window_size: tuple[int, int] = (1920, 1080)
    folder: str = ""
    """Where a recording was last opened."""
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
