"""Takes alerts to contacts, each in a thread of its own, and keeps trying."""

import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from ..config import ContactConfig, is_within
from ..protocol.keys import Key
from ..protocol.messages import ALERTS, Alert, Priority, now
from ..storage.journal_writer import JournalWriter, delivered_statement, entry_statements
from .contacts import Sender, UndeliveredError, make_sender

_log = logging.getLogger(__name__)

_RANKS = {"low": 0, "medium": 1, "high": 2}
_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 60.0
_GIVE_UP_AFTER = timedelta(hours=24)
_FAILURES_FOR_A_FAULT = 2


@dataclass
class _Letter:
    alert: Alert
    due_at: float = 0.0
    retry_s: float = _FIRST_RETRY_S


class Notifier:
    """Delivers at least once: after a crash, a receiver may get the same `run` and `seq` again."""

    def __init__(self, contacts: Sequence[ContactConfig], key: Key, journal: JournalWriter) -> None:
        self._key, self._journal = key, journal
        self._gone: set[str] = set()
        self._couriers = {contact.name: _Courier(contact, key, journal) for contact in contacts}
        self.last_tier = max((contact.tier for contact in contacts), default=1)
        for name, alert in journal.leftovers.undelivered:
            if name in self._couriers:
                self._couriers[name].add(alert)
            else:
                _give_up(journal, name, alert, "is no longer a contact")
        for courier in self._couriers.values():
            courier.start()

    def set_contacts(self, contacts: Sequence[ContactConfig]) -> None:
        """A contact who keeps their name keeps what is waiting for them. If one will not do, nothing changes."""
        senders = {contact.name: make_sender(contact) for contact in contacts}
        before, couriers = self._couriers, {}
        for contact in contacts:
            if contact.name not in before:
                couriers[contact.name] = _Courier(contact, self._key, self._journal)
                couriers[contact.name].start()
                continue
            couriers[contact.name] = courier = before[contact.name]
            if courier.contact.model_dump() != contact.model_dump():
                courier.change(contact, senders[contact.name])
        self._couriers, self.last_tier = couriers, max((contact.tier for contact in contacts), default=1)
        for name in before.keys() - couriers.keys():
            self._gone.add(name)
            before[name].dismiss()

    def contacts_for(self, alert: Alert, urgency: Priority) -> list[str]:
        tier = self.last_tier if alert.kind == "test" else alert.tier or 1
        return [
            name
            for name, courier in self._couriers.items()
            if courier.contact.tier <= tier
            and _RANKS[urgency] >= _RANKS[courier.contact.priority]
            and (
                not alert.bed
                or not courier.contact.beds
                or any(is_within(alert.bed, bed) for bed in courier.contact.beds)
            )
        ]

    def notify(self, contacts: Sequence[str], alert: Alert) -> None:
        for name in contacts:
            if courier := self._couriers.get(name):
                courier.add(alert)
            else:
                _give_up(self._journal, name, alert, "is no longer a contact")

    def problems(self) -> dict[str, str | None]:
        """For each contact, why they cannot be reached."""
        return dict.fromkeys(self._gone.copy()) | {name: courier.problem for name, courier in self._couriers.items()}

    def backlog(self) -> dict[str, int]:
        return {name: len(courier.letters) for name, courier in self._couriers.items()}

    def close(self, timeout_s: float = 1.0) -> None:
        """What is not delivered by then stays in the journal for the next run."""
        deadline = time.monotonic() + timeout_s
        for courier in self._couriers.values():
            courier.finish()
        for courier in self._couriers.values():
            courier.join(max(0.0, deadline - time.monotonic()))


class _Courier(threading.Thread):
    def __init__(self, contact: ContactConfig, key: Key, journal: JournalWriter) -> None:
        super().__init__(name="notify", daemon=True)
        self.contact = contact
        self.letters: dict[int, _Letter] = {}
        self.problem: str | None = None
        self._send, self._key, self._journal = make_sender(contact), key, journal
        self._changed = threading.Condition()
        self._finishing = self._is_dismissed = False
        self._failures = 0

    def add(self, alert: Alert) -> None:
        with self._changed:
            self.letters[alert.seq] = _Letter(alert)
            self._changed.notify()

    def change(self, contact: ContactConfig, send: Sender) -> None:
        with self._changed:
            self.contact, self._send = contact, send
            self._retry_now()

    def dismiss(self) -> None:
        with self._changed:
            self._finishing = self._is_dismissed = True
            self._retry_now()

    def finish(self) -> None:
        with self._changed:
            self._finishing = True
            self._changed.notify()

    def run(self) -> None:
        while letter := self._next():
            alert, name = letter.alert, self.contact.name
            if self._is_dismissed:
                _give_up(self._journal, name, alert, "is no longer a contact")
            elif now() - alert.time > _GIVE_UP_AFTER:
                _give_up(self._journal, name, alert, "could not be reached for a day")
            elif self._deliver(letter):
                self._journal.write([delivered_statement(name, alert.seq)])
            else:
                continue
            with self._changed:
                del self.letters[alert.seq]

    def _next(self) -> _Letter | None:
        """New letters go before retries, so one that the receiver always refuses blocks no other."""
        with self._changed:
            while True:
                letter = min(self.letters.values(), key=lambda each: (each.due_at, each.alert.seq), default=None)
                if letter and letter.due_at <= time.monotonic():
                    return letter
                if self._finishing:
                    return None
                self._changed.wait(letter.due_at - time.monotonic() if letter else None)

    def _retry_now(self) -> None:
        for waiting in self.letters.values():
            waiting.due_at = 0.0
        self._changed.notify()

    def _deliver(self, letter: _Letter) -> bool:
        try:
            self._send(letter.alert, letter.alert.encode(self._key, ALERTS))
        except Exception as error:
            reason = str(error) if isinstance(error, UndeliveredError) else type(error).__name__
            self._failures += 1
            if self._failures == _FAILURES_FOR_A_FAULT:
                self.problem = reason
            letter.due_at = time.monotonic() + letter.retry_s
            letter.retry_s = min(2 * letter.retry_s, _LONGEST_RETRY_S)
            return False
        if self._failures and letter.due_at:
            # The receiver is back, so the rest need not sit out their waits.
            with self._changed:
                self._retry_now()
        self._failures, self.problem = 0, None
        return True


def _give_up(journal: JournalWriter, contact: str, alert: Alert, why: str) -> None:
    text = f'"{contact}" {why}, and was never told: {alert.text}'
    entry = alert.model_copy(update={"kind": "undelivered", "phase": "start", "seq": 0, "time": now(), "text": text})
    _log.warning("%s", text)
    journal.write([*entry_statements(entry, entry.to_json()), delivered_statement(contact, alert.seq)])
