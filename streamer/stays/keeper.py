"""Holds a bed's present stay, saves it, and puts another in its place. Use it from the bed's thread."""

import math
from collections.abc import Callable
from typing import Any

from ...errors import IctalwatchError
from ..alerts.alarms import Alarms
from ..alerts.publisher import Publisher
from ..protocol.answers import History
from ..protocol.wording import duration_text
from ..storage.stays import StayPart, StoredStay, join_statements, label_statement, sole_stay_statement
from .stay import Stay

_SAVE_EVERY_S = 5.0


class StayKeeper:
    """It sees to it that each of the bed's alerts carries the stay's id, and that the stay hears of each."""

    def __init__(
        self,
        stay: Stay,
        alarms: Alarms,
        publisher: Publisher,
        unix_time: Callable[[], float],
        shares_label: Callable[[], bool],
    ) -> None:
        self.stay, self._alarms, self._publisher = stay, alarms, publisher
        self._unix_time, self._shares_label = unix_time, shares_label
        self._saved_at = -math.inf
        self._saved_essentials = stay.presence.essentials
        alarms.stay_fields, alarms.on_alert = self._stay_fields, lambda alert: self.stay.hear_alert(alert)
        publisher.journal.write([sole_stay_statement(stay.stored), *stay.statements(unix_time())])

    @property
    def shared_label(self) -> str | None:
        return self.stay.stored.label if self._shares_label() else None

    def save(self) -> None:
        self._publisher.journal.write(self.stay.statements(self._unix_time()))

    def save_if_due(self, now: float) -> None:
        """While the disk takes nothing, the stay itself holds what is unsaved, in fixed memory."""
        if (essentials := self.stay.presence.essentials) != self._saved_essentials:
            self._saved_essentials = essentials
            self.save()
        elif now - self._saved_at >= _SAVE_EVERY_S and not self._publisher.journal.problem:
            self._saved_at = now
            self._publisher.journal.write(self.stay.statements(self._unix_time()), can_wait=True)

    def follow_clock(self, steady_s: float) -> None:
        """Call it before each input. The entry that it may make divides the stay's alerts into before and after."""
        if set_by_s := self.stay.presence.follow_clock(steady_s, self._unix_time()):
            self.stay.move_clock(set_by_s)
            text = f"The clock was set {'forward' if set_by_s > 0 else 'back'} by {duration_text(abs(set_by_s))}."
            self._alarms.tell("clock", text, details={"set_by_s": round(set_by_s, 3)})
            self.save()

    def end(self) -> None:
        self.stay.change(ended_unix_s=self._unix_time())
        self.save()

    def begin_another(self, *, is_sure: bool) -> None:
        """Unless `is_sure`, the new stay can later be joined to the present one."""
        self.end()
        old = self.stay
        settings = old.settings.for_another_patient() if is_sure else old.settings.for_perhaps_another_patient()
        now = self._publisher.run, self._alarms.signal_s, self._unix_time()
        self.stay = Stay.begin(self._alarms.bed, settings, *now, after=None if is_sure else old.stored)
        self.stay.name_bed(old.bed_title)
        self.save()
        if is_sure:
            self._alarms.forget_unseen()

    def join(self, earlier: StoredStay, past: History, part: StayPart) -> None:
        """If nobody ever said whose `earlier` was, that question takes the place of the one just answered."""
        stay = self._asking(earlier.id)
        memory = {**stay.stored.memory, "unsure_since_unix_s": earlier.memory.get("unsure_since_unix_s")}
        label = stay.stored.label or earlier.label
        stay.change(began_unix_s=earlier.began_unix_s, follows=earlier.follows, label=label, memory=memory)
        stay.take_past(past, part)
        stay.presence.vouch(self._unix_time())
        self._publisher.journal.write([*join_statements(earlier.id, stay.id), *stay.statements(self._unix_time())])

    def separate(self) -> None:
        stay = self._asking(None)
        stay.change(follows=None)
        self._alarms.forget_unseen(sparing=stay.id)
        self.save()

    def set_label(self, label: str) -> None:
        self.stay.change(label=label)
        self._publisher.journal.write([label_statement(self.stay.id, label)])

    def _asking(self, about: str | None) -> Stay:
        if self.stay.stored.follows is None or about not in (None, self.stay.stored.follows):
            raise IctalwatchError(f'"{self._alarms.bed}" is not asking whether its patient is the same.')
        return self.stay

    def _stay_fields(self) -> dict[str, Any]:
        return {"stay": self.stay.id, "label": self.shared_label or None, "bed_title": self.stay.bed_title or None}
