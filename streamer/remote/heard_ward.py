"""What a monitor knows of the beds that it hears."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from ..client import SILENT_AFTER_S, Heard
from ..protocol.messages import Alert, Status
from .adding import names_of

Place = tuple[str, str]
"""A daemon and a bed's name."""

MOST_UNSIGNED = 256
"""Anybody can announce beds, and a flood of them must not slow down the window of the real ones."""
# A status that was already on its way must not bring back a bed that has just been taken off.
_IN_FLIGHT_S = 1.0


@dataclass
class HeardBed:
    status: Status
    heard_at: float
    daemon_stopped: bool = False
    paused_at: dict[str, float] = field(default_factory=dict)
    """When each alarm was acknowledged at this monitor. The sound pauses even if the daemon cannot be told."""

    @property
    def place(self) -> Place:
        return self.status.daemon, self.status.bed

    def is_silent(self, now: float) -> bool:
        return self.daemon_stopped or now - self.heard_at >= SILENT_AFTER_S


class HeardWard:
    """A bed that falls silent stays here, as an alarm, until somebody takes it off."""

    def __init__(self, streams: Collection[str] = (), daemon: str | None = None) -> None:
        """With `streams` or `daemon`, other beds are left to other monitors."""
        self.beds: dict[Place, HeardBed] = {}
        self._left_out: dict[Place, HeardBed] = {}
        self.streams, self._daemon = set(streams), daemon
        self._admitted: set[Place] = set()
        self._removed_at: dict[Place, float] = {}

    def hear(self, heard: Heard) -> None:
        message = heard.message
        place = message.daemon, message.bed
        if isinstance(message, Status):
            if message.bed and heard.at - self._removed_at.get(place, -math.inf) > _IN_FLIGHT_S:
                self._update(place, message, heard.at)
        elif message.kind == "removed":
            self.forget(place, heard.at)
        elif message.kind == "stopped":
            for bed in self.beds.values():
                bed.daemon_stopped |= self._is_from(bed, message)

    def forget(self, place: Place, now: float) -> None:
        self._removed_at = {other: at for other, at in self._removed_at.items() if now - at <= _IN_FLIGHT_S}
        self._removed_at[place] = now
        self.beds.pop(place, None)
        self._left_out.pop(place, None)

    def admit(self, place: Place) -> None:
        """Widens a monitor that shows only some beds."""
        self._admitted.add(place)
        if bed := self._left_out.pop(place, None):
            self.beds[place] = bed

    def left_out(self, now: float) -> list[HeardBed]:
        """The beds that this monitor does not show, of the daemons whose other beds it does."""
        self._left_out = {place: bed for place, bed in self._left_out.items() if not bed.is_silent(now)}
        daemons = {daemon for daemon, _ in self.beds}
        return [bed for place, bed in self._left_out.items() if place[0] in daemons and place not in self.beds]

    def _update(self, place: Place, status: Status, at: float) -> None:
        if (bed := self.beds.get(place)) is None:
            asked_for = self._daemon in (None, status.daemon) and (not self.streams or self.streams & names_of(status))
            if not asked_for and place not in self._admitted:
                if status.signed:
                    self._left_out[place] = HeardBed(status, at)
                return
            if not status.signed and sum(not each.status.signed for each in self.beds.values()) >= MOST_UNSIGNED:
                return
            bed = self.beds[place] = HeardBed(status, at)
        bed.daemon_stopped &= status.run == bed.status.run
        bed.status, bed.heard_at = status, at
        standing = {alarm.alert.id for alarm in status.alarms}
        bed.paused_at = {alarm: paused_at for alarm, paused_at in bed.paused_at.items() if alarm in standing}

    @staticmethod
    def _is_from(bed: HeardBed, alert: Alert) -> bool:
        return (bed.status.daemon, bed.status.run) == (alert.daemon, alert.run)
