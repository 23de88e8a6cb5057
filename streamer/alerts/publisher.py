"""The one way out for an alert: into the journal first, then to the outlet, the contacts and the terminal."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ..protocol.keys import Key
from ..protocol.messages import ALERTS, Alert, Priority, new_id
from ..storage.journal_writer import JournalWriter, Statement, entry_statements, fact_statement
from .notifier import Notifier

_log = logging.getLogger(__name__)


class Publisher:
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
        self._key, self._notifier, self._send, self._on_alert = key, notifier, send, on_alert
        self._seq: int = journal.leftovers.facts.get("seq", 0)
        self._lock = threading.Lock()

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
        with self._lock:
            alert = Alert(daemon=self.daemon, run=self.run, seq=self._seq + 1, signed=True, **fields)
            message = alert.to_json()
            self._seq = alert.seq
            contacts = self._notifier.contacts_for(alert, urgency) if urgency else []
            statements = [*entry_statements(alert, message, contacts), fact_statement("seq", alert.seq), *also(alert)]
            self.journal.write(statements, wait=True)
            self._send(self._key.sign(ALERTS, message.encode()))
            self._notifier.notify(contacts, alert)
            self.counts[alert.kind] += alert.phase == "start"
            try:
                if self._on_alert:
                    self._on_alert(alert)
            except Exception:
                _log.exception("on_alert failed.")
        return alert

    def record(self, bed: str, kind: str, text: str, **fields: Any) -> None:
        """For the journal alone. Such an entry has the `seq` 0."""
        alert = Alert(daemon=self.daemon, run=self.run, bed=bed, kind=kind, text=text, **{"id": new_id(), **fields})
        self.journal.write(entry_statements(alert, alert.to_json()))
