"""Owns a bed: hands it what has happened, in its turn, and takes it from a thread that hangs."""

import math
import threading
import time
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from ...errors import IctalwatchError
from ..lsl.readers import Listener, News, Opened, RawChunk, Readers
from ..protocol.answers import Excerpt
from ..trends import QEEG_ROW, encode_rows
from ..trends.packing import encode_named
from .bed import Bed
from .inputs import Close, Hung, Input, Listed, Tick
from .turns import Turns
from .watcher import Abandoned

# Counted in heartbeats rather than seconds, so that a pause of the whole process is not blamed on a bed.
_STUCK_BEATS, _STUCK_OPENING_BEATS = 8, 30
_LOOKING_S, _RECEIVING_S = 0.08, 0.8
_ANSWERS_WITHIN_S = 9.0
_MOST_WAITING_BYTES = 64 << 20
_TICK = Tick()


class BedRunner:
    """Any thread may call any method. `status` and `memory` are the bed's as of its latest input."""

    def __init__(self, bed: Bed, readers: Readers, turns: Turns) -> None:
        self.name = bed.name
        self.bed = bed
        """The bed itself belongs to whichever thread has its turn, once the runner has started."""
        self.needs_own_thread = bed.runs_foreign_code
        self.due_at = math.inf
        self._readers = readers
        self._turns = turns
        self._news: deque[News] = deque()
        self._asked: deque[tuple[Input, Future[Any]]] = deque()
        self._bytes_in = self._bytes_out = 0
        self._listener: Listener | None = None
        self._listed = Listed(())
        self._handling: Input | None = None
        self._inputs = self._seen_inputs = self._still_beats = 0
        self._thread: threading.Thread | None = None
        """That of the turn in progress."""
        self._is_started = self._has_hung = False
        self._taking, self._closed = threading.Lock(), threading.Event()
        self.status, self.memory = bed.status(), bed.memory()

    def start(self) -> None:
        self.status, self.memory = self.bed.status(), self.bed.memory()
        self._is_started = True
        self._turns.ask(self)

    def post(self, event: Input) -> Future[Any]:
        """It goes before any samples that are waiting."""
        answer: Future[Any] = Future()
        self._asked.append((event, answer))
        if self._is_started:
            self._turns.ask(self)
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
        self._still_beats = self._still_beats + 1 if self._inputs == self._seen_inputs else 0
        self._seen_inputs = self._inputs
        limit = _STUCK_OPENING_BEATS if isinstance(self._handling, Opened) else _STUCK_BEATS
        if self._still_beats >= limit and self._thread and not self.bed.is_closed:
            self._still_beats, self._has_hung, self._thread = 0, True, None
            self._turns.give_up(self)

    def status_fields(self) -> dict[str, Any]:
        """For the heartbeat alone, since each row of the trends is given once."""
        fields = self.status.fields()
        if self._is_stuck and fields["state"] not in ("starting", "standby"):
            fields |= {"state": "blind", "cause": "Watching has failed, and is being restarted."}
        rows = self.bed.stay.trends.fresh()
        fields |= {"trends": encode_named(rows), "trend": encode_rows(rows), "qeeg": encode_rows(rows, QEEG_ROW)}
        return fields

    @property
    def no_sample_text(self) -> str:
        trouble = self.bed.source.trouble
        return trouble.text if trouble else f'No sample came for "{self.name}".'

    def recent_eeg(self, from_s: float, to_s: float) -> Excerpt | None:
        watcher = self.bed.watcher
        return watcher.recorder.excerpt(from_s, to_s) if watcher else None

    def join(self, why: str, timeout_s: float) -> None:
        """After `post(Close(why))`. A bed that does not close in time is taken from its thread, and closed here."""
        if not self._closed.wait(timeout_s * self._is_started):
            with self._taking:
                self._closed.set()
                was_in_a_turn, self._thread = self._thread is not None, threading.current_thread()
            if was_in_a_turn or self._has_hung:
                self._handle(Hung())
            self._handle(Close(why))

    def take_turn(self) -> None:
        """One that raises stays in progress, and so counts as hung."""
        with self._taking:
            if self._closed.is_set() or self._thread:
                return
            self._thread = threading.current_thread()
        with suppress(Abandoned):
            self._turn()
            self._check_owner()
            self._thread = None
            if self.bed.is_closed:
                self.due_at = math.inf
                self._closed.set()
            elif self._news or self._asked:
                self._turns.ask(self)

    @property
    def _is_stuck(self) -> bool:
        return self._still_beats >= _STUCK_BEATS // 2

    def _turn(self) -> None:
        bed, finder = self.bed, self._readers.finder
        self.due_at = time.monotonic() + _RECEIVING_S
        if self._has_hung:
            self._has_hung = False
            self._handle(Hung())
        elif not (self._news or self._asked):
            self._handle(_TICK)
        if self._asked:
            self._answer(*self._asked.popleft())
        if self._news:
            news = self._news.popleft()
            if isinstance(news, RawChunk):
                self._bytes_out += news.samples.nbytes
            self._handle(news)
        is_receiving = bed.source.delivery is not None and bed.source.trouble is None
        if not is_receiving:
            self.due_at = time.monotonic() + _LOOKING_S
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

    def _check_owner(self) -> None:
        if self._thread is not threading.current_thread():
            raise Abandoned

    def _handle(self, event: Input) -> Any:
        self._check_owner()
        self._handling = event
        self._inputs += 1
        answer = self.bed.handle(event, time.monotonic())
        self._connect()
        self.status = self.bed.status()
        self.memory = self.bed.memory()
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
        self._news.append(news)
        self._turns.ask(self)
