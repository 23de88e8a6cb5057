"""The one way out for an alert: into the journal first, then to the outlet, the contacts and the terminal."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any, NamedTuple

from ..background import Worker
from ..protocol.keys import Key
from ..protocol.messages import ALERTS, Alert, Priority, new_id
from ..storage.journal_writer import PATIENCE_S, JournalWriter, Statement, entry_statements, fact_statement
from .notifier import Notifier

_log = logging.getLogger(__name__)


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
        self._seq: int = journal.leftovers.facts.get("seq", 0)
        self._sent_seq = self._seq
        self._numbering, self._sending = threading.Lock(), threading.Condition()
        self._unsent: deque[_Unsent] = deque()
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
    ) -> Alert:
        """Contacts hear of it if it has an `urgency`. `also` gives statements for the same transaction."""
        with self._numbering:
            alert = Alert(daemon=self.daemon, run=self.run, seq=self._seq + 1, signed=True, **fields)
            message = alert.to_json()
            signed = self._key.sign(ALERTS, message.encode())
            contacts = self._notifier.contacts_for(alert, urgency) if urgency else []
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

    def record(self, bed: str, kind: str, text: str, **fields: Any) -> None:
        """For the journal alone. Such an entry has the `seq` 0."""
        alert = Alert(daemon=self.daemon, run=self.run, bed=bed, kind=kind, text=text, **{"id": new_id(), **fields})
        self.journal.write(entry_statements(alert, alert.to_json()))

    def flush(self) -> None:
        """Waits until what has been published so far has left."""
        seq = self._seq
        with self._sending:
            self._sending.wait_for(lambda: self._sent_seq >= seq, 4 * PATIENCE_S)

    def close(self) -> None:
        self.flush()
        self._deadlines.finish()
        if self._caller:
            self._sent.put(None)
            self._caller.join(5.0)

    def _send_due(self) -> None:
        with self._sending:
            while self._unsent:
                first = self._unsent[0]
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
                self._sent_seq = self._unsent.popleft().alert.seq
            self._sending.notify_all()

    def _keep_deadline(self) -> float:
        # No later alert can be due sooner than this wait ends, so nothing has to wake it.
        with self._sending:
            self._send_due()
            return self._unsent[0].deadline - time.monotonic() if self._unsent else PATIENCE_S

    def _call(self, on_alert: Callable[[Alert], None]) -> None:
        while (alert := self._sent.get()) is not None:
            try:
                on_alert(alert)
            except Exception:
                _log.exception("on_alert failed.")
