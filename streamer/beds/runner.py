"""The thread that owns a bed. It does the bed's waiting, and is replaced if it hangs."""

import threading
import time
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from ...errors import IctalwatchError
from ..lsl.readers import Listener, News, Opened, RawChunk, Readers
from ..protocol.answers import Excerpt
from ..trends import QEEG_ROW, encode_rows
from .bed import Bed
from .inputs import Close, Hung, Input, Listed, Tick
from .judge import Abandoned

# Counted in heartbeats rather than seconds, so that a pause of the whole process is not blamed on a bed.
_STUCK_BEATS, _STUCK_OPENING_BEATS = 8, 30
_LOOKING_S, _RECEIVING_S = 0.1, 0.5
_ANSWERS_WITHIN_S = 9.0
_MOST_WAITING_BYTES = 64 << 20
_TICK = Tick()


class BedRunner:
    """Any thread may call any method. `status` and `memory` are the bed's as of its latest input."""

    def __init__(self, bed: Bed, readers: Readers) -> None:
        self.bed, self.name = bed, bed.name
        """The bed itself belongs to this runner's thread, once that has started."""
        self._readers = readers
        self._news: SimpleQueue[News | Tick] = SimpleQueue()
        self._asked: deque[tuple[Input, Future[Any]]] = deque()
        self._bytes_in = self._bytes_out = 0
        self._listener: Listener | None = None
        self._listed = Listed(())
        self._handling: Input | None = None
        self._turns = self._seen_turns = self._still_beats = 0
        self._thread: threading.Thread | None = None
        self.status, self.memory = bed.status(), bed.memory()

    def start(self) -> None:
        self.status, self.memory = self.bed.status(), self.bed.memory()
        self._start(_TICK)

    def _start(self, first: Input) -> None:
        self._thread = threading.Thread(target=self._run, args=(first,), name=f"bed {self.name}", daemon=True)
        self._thread.start()

    def post(self, event: Input) -> Future[Any]:
        """It goes before any samples that are waiting."""
        answer: Future[Any] = Future()
        self._asked.append((event, answer))
        self._news.put(_TICK)
        return answer

    def ask(self, event: Input) -> Any:
        answer, deadline = self.post(event), time.monotonic() + _ANSWERS_WITHIN_S
        while True:
            with suppress(TimeoutError):
                return answer.result(0.25)
            if (self._is_stuck or time.monotonic() > deadline) and (answer.cancel() or not answer.done()):
                raise IctalwatchError(f'"{self.name}" does not answer, and is being restarted. Try again in a moment.')

    def supervise(self) -> None:
        """Call it at each heartbeat."""
        self._still_beats = self._still_beats + 1 if self._turns == self._seen_turns else 0
        self._seen_turns = self._turns
        limit = _STUCK_OPENING_BEATS if isinstance(self._handling, Opened) else _STUCK_BEATS
        if self._still_beats >= limit and not self.bed.is_closed:
            self._still_beats = 0
            self._start(Hung())

    def status_fields(self) -> dict[str, Any]:
        """For the heartbeat alone, since each row of the trends is given once."""
        fields = self.status.fields()
        if self._is_stuck and fields["state"] not in ("starting", "standby"):
            fields |= {"state": "blind", "cause": "Watching has failed, and is being restarted."}
        rows = self.bed.stay.trends.fresh()
        return fields | {"trend": encode_rows(rows), "qeeg": encode_rows(rows, QEEG_ROW)}

    @property
    def no_sample_text(self) -> str:
        trouble = self.bed.source.trouble
        return trouble.text if trouble else f'No sample came for "{self.name}".'

    def recent_eeg(self, from_s: float, to_s: float) -> Excerpt | None:
        judge = self.bed.judge
        return judge.recorder.excerpt(from_s, to_s) if judge else None

    def join(self, why: str, timeout_s: float) -> None:
        """After `post(Close(why))`. A bed that does not close in time is taken from its thread, and closed here."""
        if self._thread:
            self._thread.join(timeout_s)
        if not self.bed.is_closed:
            was_started, self._thread = self._thread is not None, threading.current_thread()
            if was_started:
                self._handle(Hung())
            self._handle(Close(why))

    @property
    def _is_stuck(self) -> bool:
        return self._still_beats >= _STUCK_BEATS // 2

    def _run(self, first: Input) -> None:
        with suppress(Abandoned):
            self._handle(first)
            while not self.bed.is_closed:
                self._turn()

    def _turn(self) -> None:
        bed, finder = self.bed, self._readers.finder
        is_receiving = bed.source.delivery is not None and bed.source.trouble is None
        try:
            news = self._news.get(timeout=_RECEIVING_S if is_receiving else _LOOKING_S)
        except Empty:
            news = _TICK
        if isinstance(news, RawChunk):
            self._bytes_out += news.samples.nbytes
        if self._asked:
            self._answer(*self._asked.popleft())
        self._handle(news)
        streams = finder.streams(1.0 if is_receiving else _LOOKING_S)
        if streams is not self._listed.streams:
            self._listed = Listed(streams, finder.settle_s())
            self._handle(self._listed)
        if bed.source.trouble:
            finder.search_afresh()

    def _answer(self, event: Input, answer: Future[Any]) -> None:
        if answer.set_running_or_notify_cancel():
            try:
                answer.set_result(self._handle(event))
            except IctalwatchError as error:
                answer.set_exception(error)

    def _handle(self, event: Input) -> Any:
        if self._thread is not threading.current_thread():
            raise Abandoned
        self._handling, self._turns = event, self._turns + 1
        answer = self.bed.handle(event, time.monotonic())
        self._connect()
        self.status, self.memory = self.bed.status(), self.bed.memory()
        return answer

    def _connect(self) -> None:
        """Brings the connection into line with what the bed wants."""
        wanted, listener = self.bed.wanted, self._listener
        if listener and (wanted is None or wanted.serial != listener.serial):
            listener.close()
            listener = self._listener = None
        if wanted:
            listener = self._listener = listener or self._readers.attach(wanted.stream, self._deliver, wanted.serial)
            listener.pace = self.bed.pace
            if wanted.flowing and not listener.flowing:
                listener.tap = self.bed.outlets.tap
                listener.flow()

    def _deliver(self, news: News) -> None:
        if isinstance(news, RawChunk):
            # The stamps of what comes next show the loss.
            if self._bytes_in - self._bytes_out > _MOST_WAITING_BYTES:
                return
            self._bytes_in += news.samples.nbytes
        self._news.put(news)
