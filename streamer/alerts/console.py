"""Prints from a thread of its own, so that a full pipe or a paused terminal cannot hold up an alarm."""

import logging
import os
import queue
import sys
import threading
from contextlib import suppress

from ..protocol.messages import TECHNICAL_KINDS, Alert
from ..protocol.wording import describe

_MOST_WAITING = 10_000


class Console(logging.Handler):
    """Alerts go to standard output; as a log handler it takes the rest to standard error."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._lines: queue.Queue[tuple[int, str] | None] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._print, name="console", daemon=True)
        self._thread.start()

    def show(self, alert: Alert) -> None:
        if self._as_json:
            self._put(sys.stdout.fileno(), alert.to_json())
            if alert.kind in (*TECHNICAL_KINDS, "source"):
                self._put(sys.stderr.fileno(), describe(alert))
        elif alert.kind != "detection":
            self._put(sys.stdout.fileno(), describe(alert))

    def emit(self, record: logging.LogRecord) -> None:
        self._put(sys.stderr.fileno(), self.format(record))

    def finish(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._thread.join(1.0)

    def _put(self, descriptor: int, line: str) -> None:
        # What is dropped here is still in the journal.
        with suppress(queue.Full):
            self._lines.put_nowait((descriptor, line))

    def _print(self) -> None:
        has_complained = False
        # Python's own streams have a lock, which a blocked thread would still hold when the program ends.
        while item := self._lines.get():
            data = f"{item[1]}\n".encode(errors="replace")
            try:
                while data:
                    data = data[os.write(item[0], data) :]
            except OSError as error:
                if item[0] == sys.stdout.fileno() and not has_complained:
                    has_complained = True
                    text = f"Alerts cannot be printed ({error.strerror}). Watching goes on: see `ictalwatch log`."
                    with suppress(OSError):
                        os.write(sys.stderr.fileno(), f"{text}\n".encode())
