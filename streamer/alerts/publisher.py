"""The one way out for an alert: into the journal first, then to the outlet, the contacts and the terminal."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, NamedTuple

from ..background import Worker
from ..protocol.keys import Key
from ..protocol.messages import ALERTS, Alert, Priority, new_id
from ..storage.entries import Statement, entry_statements
from ..storage.journal_writer import PATIENCE_S, JournalWriter, fact_statement
from .notifier import Notifier

_log = logging.getLogger(__name__)


_HOLDS_FOR_S = 0.25


@dataclass
class _Hold:
    after_seq: int
    deadline: float
    is_over: bool = False


class _Unsent(NamedTuple):
    alert: Alert
    signed: bytes
    urgency: Priority
    contacts: Sequence[str]
    ticket: int
    deadline: float


class Publisher:
    """`publish` never waits. Alerts leave in order, each once it is in the journal or has waited `PATIENCE_S`."""

    def __init__(
        self,
        daemon: str,
        key: Key,
        journal: JournalWriter,
        notifier: Notifier,
        send: Callable[[bytes], None],
        on_alert: Callable[[Alert], None] | None = None,
    ) -> None:
        self.daemon, self.run = daemon, new_id()
        self.journal = journal
        self.counts = Counter[str]()
        """Alerts that started, by kind."""
        self._key, self._notifier, self._send = key, notifier, send
        self._seq = journal.leftovers.seq
        self._numbering, self._sending = threading.Lock(), threading.Condition()
        self._unsent: deque[_Unsent] = deque()
        self._holds: list[_Hold] = []
        journal.on_progress = self._send_due
        self._deadlines = Worker("alert deadlines", self._keep_deadline)
        self._sent: SimpleQueue[Alert | None] = SimpleQueue()
        self._caller = on_alert and threading.Thread(target=self._call, args=(on_alert,), name="on_alert", daemon=True)
        if self._caller:
            self._caller.start()
        self._deadlines.start()

    @property
    def last_tier(self) -> int:
        return self._notifier.last_tier

    def publish(
        self,
        fields: dict[str, Any],
        urgency: Priority | None = None,
        also: Callable[[Alert], Sequence[Statement]] = lambda _: (),
        to: Sequence[str] | None = None,
    ) -> Alert:
        """Contacts hear of it if it has an `urgency`. `also` gives statements for the same transaction.

        `to` names the contacts, whatever their settings.
        """
        with self._numbering:
            alert = Alert(daemon=self.daemon, run=self.run, seq=self._seq + 1, signed=True, **fields)
            message = alert.to_json()
            signed = self._key.sign(ALERTS, message.encode())
            contacts = to or (self._notifier.contacts_for(alert, urgency) if urgency else [])
            statements = [*entry_statements(alert, message, contacts), fact_statement("seq", alert.seq), *also(alert)]
            ticket = self.journal.write(statements)
            self._seq = alert.seq
            self._unsent.append(
                _Unsent(
                    alert=alert,
                    signed=signed,
                    urgency=urgency or "low",
                    contacts=contacts,
                    ticket=ticket,
                    deadline=time.monotonic() + PATIENCE_S,
                )
            )
            self.counts[alert.kind] += alert.phase == "start"
        if self.journal.is_settled(ticket):
            self._send_due()
        return alert

    @contextmanager
    def holding_back(self) -> Iterator[Callable[[Future[None] | None], None]]:
        """What is published within leaves once the future that the function is given is done, or in 0.25 s."""
        hold = _Hold(after_seq=self._seq, deadline=time.monotonic() + _HOLDS_FOR_S)
        futures: list[Future[None] | None] = []

        def release(_: object = None) -> None:
            hold.is_over = True
            self._send_due()

        with self._sending:
            self._holds.append(hold)
        try:
            yield futures.append
        finally:
            if futures and futures[0]:
                futures[0].add_done_callback(release)
                self._deadlines.wake()
            else:
                release()

    def record(self, bed: str, kind: str, text: str, **fields: Any) -> None:
        """For the journal alone. Such an entry has the `seq` 0."""
        alert = Alert(daemon=self.daemon, run=self.run, bed=bed, kind=kind, text=text, **{"id": new_id(), **fields})
        self.journal.write(entry_statements(alert, alert.to_json()))

    def flush(self) -> None:
        """Waits until what has been published so far has left."""
        seq = self._seq
        with self._sending:
            self._sending.wait_for(lambda: self.journal.sent_seq >= seq, 4 * PATIENCE_S)

    def close(self) -> None:
        self.flush()
        self._deadlines.finish()
        if self._caller:
            self._sent.put(None)
            self._caller.join(5.0)

    def _send_due(self) -> None:
        with self._sending:
            self._holds = [hold for hold in self._holds if not hold.is_over and time.monotonic() < hold.deadline]
            while self._unsent:
                first = self._unsent[0]
                if any(first.alert.seq > hold.after_seq for hold in self._holds):
                    break
                if not self.journal.is_settled(first.ticket):
                    if time.monotonic() < first.deadline:
                        break
                    self.journal.report_stall()
                try:
                    self._send(first.signed)
                except Exception:
                    _log.exception("An alert could not be put on the air.")
                self._notifier.notify(first.contacts, first.alert, first.urgency)
                if self._caller:
                    self._sent.put(first.alert)
                self.journal.sent_seq = self._unsent.popleft().alert.seq
            self._sending.notify_all()

    def _keep_deadline(self) -> float:
        # No later alert can be due sooner than this wait ends, so only a hold has to wake it.
        with self._sending:
            self._send_due()
            if not self._unsent:
                return PATIENCE_S
            return min([hold.deadline for hold in self._holds] or [self._unsent[0].deadline]) - time.monotonic()

    def _call(self, on_alert: Callable[[Alert], None]) -> None:
        while (alert := self._sent.get()) is not None:
            try:
                on_alert(alert)
            except Exception:
                _log.exception("on_alert failed.")
