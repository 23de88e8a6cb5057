"""The labels of the patients of this user's daemon. They are not on the air, so they are read from its journal."""

import math
from functools import partial
from pathlib import Path

from ...streamer.protocol.messages import Status
from ...streamer.storage.stays import read_stays
from ..widgets.background_work import BackgroundWork

_READ_EVERY_S = 30.0


class PatientLabels:
    def __init__(self, state_dir: Path, background: BackgroundWork) -> None:
        self._state_dir = state_dir
        self._background = background
        self.by_stay: dict[str, str] = {}
        self._due_at = -math.inf
        self._is_reading = False

    def of(self, status: Status) -> str:
        return self.by_stay.get(status.patient, "") if status.label is None else status.label

    def outdate(self) -> None:
        self._due_at = -math.inf

    def follow(self, now: float) -> None:
        """It does not wait."""
        if now >= self._due_at and not self._is_reading:
            self._due_at = now + _READ_EVERY_S
            self._is_reading = True
            self._background.run(partial(_read, self._state_dir), self._take, lambda _reason: self._take(self.by_stay))

    def _take(self, by_stay: dict[str, str]) -> None:
        self.by_stay = by_stay
        self._is_reading = False


def _read(state_dir: Path) -> dict[str, str]:
    return {stay.id: stay.label for stay in read_stays(state_dir) if stay.label and stay.ended_unix_s is None}
