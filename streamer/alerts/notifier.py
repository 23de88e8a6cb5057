"""Takes alerts to contacts, each in a thread of its own, and keeps trying."""

import logging
import math
import threading
import time
from collections.abc import Mapping, Sequence

from ...errors import IctalwatchError
from ...errors.wording import counted
from ..background import Worker
from ..config import ContactConfig, is_within
from ..protocol.keys import Key
from ..protocol.messages import ALERTS, Alert, Priority, now
from ..storage.entries import entry_statements
from ..storage.journal_writer import JournalWriter, delivered_statement
from .contacts import Sender, UndeliveredError, make_sender
from .enclosures import Enclosures, PictureSender
from .outbox import RANKS, Letter, Outbox

_log = logging.getLogger(__name__)

_GIVES_UP_AFTER_S = 24 * 3600.0
_TAKES_LEAVE_FOR_S = 600.0
_SET_UP_AGAIN_S = 2.0
_FAILURES_FOR_A_FAULT = 2
_NO_LONGER = "is no longer a contact"


def covers(contact: ContactConfig, bed: str) -> bool:
    """Whether a bed is among the contact's. What concerns the whole daemon always is."""
    return not bed or not contact.beds or any(is_within(bed, each) for each in contact.beds)


class Notifier:
    """Delivers at least once: after a crash, a receiver may get the same `run` and `seq` again."""

    def __init__(
        self, contacts: Sequence[ContactConfig], key: Key, journal: JournalWriter, enclosures: Enclosures | None = None
    ) -> None:
        self.enclosures = enclosures or Enclosures()
        self._key = key
        self._journal = journal
        self._couriers = {contact.name: _Courier(contact, key, journal, self.enclosures) for contact in contacts}
        self._leaving: list[_Courier] = []
        for name, alert in journal.leftovers.undelivered:
            self.notify([name], alert, alert.priority, age_s=max((now() - alert.time).total_seconds(), 0.0))
        for courier in self._couriers.values():
            courier.worker.start()

    @property
    def last_tier(self) -> int:
        return max((courier.contact.tier for courier in self._couriers.values()), default=1)

    def set_contacts(self, contacts: Sequence[ContactConfig]) -> None:
        """A contact who keeps their name keeps what is waiting for them. One who goes is still sent it for a while."""
        before = self._couriers
        couriers = {}
        for contact in contacts:
            if courier := before.get(contact.name):
                courier.change(contact)
            else:
                courier = _Courier(contact, self._key, self._journal, self.enclosures)
                courier.worker.start()
            couriers[contact.name] = courier
        self._couriers = couriers
        gone = [courier for name, courier in before.items() if name not in couriers]
        for courier in gone:
            courier.take_leave()
        self._leaving = [courier for courier in (*self._leaving, *gone) if len(courier.outbox)]

    def contacts_for(self, alert: Alert, urgency: Priority) -> list[str]:
        """Whoever loses a bed hears of it, whatever their tier and priority."""
        tier = self.last_tier if alert.kind in ("test", "removed") else alert.tier or 1
        rank = RANKS["high" if alert.kind == "removed" else urgency]
        contacts = (courier.contact for courier in self._couriers.values())
        return [
            contact.name
            for contact in contacts
            if contact.tier <= tier and rank >= RANKS[contact.priority] and covers(contact, alert.bed)
        ]

    def notify(self, contacts: Sequence[str], alert: Alert, urgency: Priority, age_s: float = 0.0) -> None:
        for name in contacts:
            if courier := self._couriers.get(name):
                courier.add(Letter(alert=alert, urgency=urgency, posted_at=time.monotonic() - age_s))
            else:
                _give_up(self._journal, name, [alert], _NO_LONGER)

    def wait_until_told(self, alerts: Mapping[str, Alert], timeout_s: float) -> list[str]:
        """Waits for each contact to get that alert. Gives the names of those who have not."""
        deadline = time.monotonic() + timeout_s
        return [
            name
            for name, alert in alerts.items()
            if not self._couriers[name].wait_until_told(alert, deadline - time.monotonic())
        ]

    def problems(self) -> dict[str, str | None]:
        """For each contact, why they cannot be reached."""
        return {name: courier.problem or courier.worker.failure for name, courier in self._couriers.items()}

    def backlog(self) -> dict[str, int]:
        return {name: len(courier.outbox) for name, courier in self._couriers.items()}

    def close(self, timeout_s: float = 1.0) -> None:
        """What is not delivered by then stays in the journal for the next run."""
        deadline = time.monotonic() + timeout_s
        couriers = [*self._couriers.values(), *self._leaving]
        for courier in couriers:
            courier.finish()
        for courier in couriers:
            courier.worker.join(deadline - time.monotonic())


class _Courier:
    """Delivers to one contact. One who cannot be set up, as when their program is missing, is tried again."""

    def __init__(self, contact: ContactConfig, key: Key, journal: JournalWriter, enclosures: Enclosures) -> None:
        self.contact = contact
        self._enclosures = enclosures
        self._pictures = PictureSender(enclosures, key)
        self.outbox = Outbox()
        self.problem: str | None = None
        self.worker = Worker("notify", self._work)
        self._key = key
        self._journal = journal
        self._changed = threading.Condition()
        self._failures = 0
        self._leaves_at = math.inf
        self._send: Sender | None = None
        self._set_up()

    def add(self, letter: Letter) -> None:
        with self._changed:
            self.outbox.add(letter)
        self.worker.wake()

    def change(self, contact: ContactConfig) -> None:
        if contact.model_dump() != self.contact.model_dump():
            with self._changed:
                self.contact = contact
                self._set_up()
                self.outbox.retry_now()
            self.worker.wake()

    def finish(self) -> None:
        self.worker.finish()
        self._pictures.finish()

    def take_leave(self) -> None:
        self._leaves_at = time.monotonic() + _TAKES_LEAVE_FOR_S
        self.worker.wake()

    def wait_until_told(self, alert: Alert, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: alert.seq not in self.outbox, timeout_s)

    def _set_up(self) -> None:
        try:
            self._send = make_sender(self.contact)
            self.problem = None
        except IctalwatchError as error:
            self._send = None
            self.problem = str(error).rstrip(".")

    def _work(self) -> float:
        at = time.monotonic()
        with self._changed:
            self._weed(at)
            if self._leaves_at < math.inf and not len(self.outbox):
                self.finish()
            if self._send is None:
                self._set_up()
            if (send := self._send) is None:
                return _SET_UP_AGAIN_S
            if (letter := self.outbox.next(at)) is None:
                return self.outbox.due_at() - at
        self._deliver(send, letter)
        return 0.0

    def _weed(self, at: float) -> None:
        name = self.contact.name
        if needless := self.outbox.collapse(at):
            _give_up(self._journal, name, [letter.alert for letter in needless], "was behind")
        for letter in self.outbox.take_older_than(at - _GIVES_UP_AFTER_S):
            _give_up(self._journal, name, [letter.alert], "could not be reached for a day")
        if at > self._leaves_at:
            for letter in self.outbox.take_older_than(math.inf):
                _give_up(self._journal, name, [letter.alert], _NO_LONGER)

    def _deliver(self, send: Sender, letter: Letter) -> None:
        alert = self._enclosures.with_link(letter.alert)
        try:
            send(alert, alert.encode(self._key, ALERTS))
        except Exception as error:
            self._failures += 1
            if self._failures >= _FAILURES_FOR_A_FAULT and not self.problem:
                self.problem = str(error) if isinstance(error, UndeliveredError) else type(error).__name__
            with self._changed:
                self.outbox.postpone(letter, time.monotonic())
            return
        self._journal.write([delivered_statement(self.contact.name, letter.alert.seq)])
        self._pictures.follow(self.contact, alert)
        with self._changed:
            self.outbox.remove(letter)
            if self._failures and (letter.failures or self.problem):
                # The receiver is back, so the rest need not sit out their waits.
                self.outbox.retry_now()
            self._failures = 0
            self.problem = None
            self._changed.notify_all()


def _give_up(journal: JournalWriter, contact: str, alerts: Sequence[Alert], why: str) -> None:
    """Notes in the journal that a contact will never get these."""
    first = alerts[0]
    others = f" Nor of {counted(len(alerts) - 1, 'more alert')} that had gone stale." * (len(alerts) > 1)
    text = f'"{contact}" {why}, and was never told: {first.text}{others}'
    details = {"contact": contact, "seqs": [alert.seq for alert in alerts]}
    entry = first.model_copy(
        update={"kind": "undelivered", "phase": "start", "seq": 0, "time": now(), "text": text, "details": details}
    )
    _log.warning("%s", text)
    settled = [delivered_statement(contact, alert.seq) for alert in alerts]
    journal.write([*entry_statements(entry, entry.to_json()), *settled])
