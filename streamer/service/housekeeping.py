"""The thread that may wait on the disk, and the alarms about what every bed depends on."""

import logging
import math
import time
from collections.abc import Callable

from ...errors import IctalwatchError
from ..alerts.alarms import Alarms
from ..alerts.notifier import Notifier
from ..background import Worker
from ..clocks import slept_s
from ..protocol.messages import Priority
from ..storage.archive import Archive
from ..storage.journal_writer import JournalWriter
from ..storage.stays import trim_statements
from .awake import KeepAwake
from .resources import return_free_memory

_log = logging.getLogger(__name__)

_ROUND_S = 1.0
_FLUSH_EVERY = 2
_QUOTA_EVERY = 60
_TRIM_EVERY = 30
_RETENTION_EVERY, _FIRST_RETENTION = 600, 60
_FIRST_INSPECTION_S = 5.0
_INSPECTS_EVERY_S = 6 * 3600.0
_STALLED_BEATS = 30
_CLEAR_AFTER_S = 3.0
_DAMAGE_STANDS_S = 60.0
_CLOCK_JUMP_S = 5.0


class Housekeeping:
    def __init__(self, journal: JournalWriter, archive: Archive, notifier: Notifier, alarms: Alarms) -> None:
        self._journal = journal
        self._archive = archive
        self._notifier = notifier
        self._alarms = alarms
        self._worker = Worker("housekeeping", self._work)
        self._inspector = Worker("journal inspection", self._inspect)
        self._rounds = self._beats_since_round = 0
        self._round_at = time.monotonic() + _ROUND_S
        self._inspection_at = time.monotonic() + _FIRST_INSPECTION_S
        self._faults: dict[str, tuple[float, str]] = {}
        """For each that stands, when it is over unless it is seen again, and the text of its end."""
        self._damages = 0
        self._unopened: dict[str, tuple[Callable[[], None], str]] = {}
        """By cause: what opens a part that has failed to, and why it failed. It is replaced, never changed."""
        self._clock_offset_s = time.time() - time.monotonic()
        self._first_offset_s = self._clock_offset_s - slept_s()
        self._checked_at: float | None = None
        self._awake = KeepAwake()

    def start(self) -> None:
        self._worker.start()
        self._inspector.start()

    def keep_trying(self, cause: str, open_part: Callable[[], None]) -> None:
        """Opens a part that watching can do without. Until that works it is a fault, and is tried in each round."""
        try:
            open_part()
        except IctalwatchError as error:
            self._unopened = self._unopened | {cause: (open_part, str(error))}
        else:
            self._unopened = {other: each for other, each in self._unopened.items() if other != cause}

    def close(self, timeout_s: float = 3.0) -> None:
        self._worker.finish()
        self._inspector.finish()
        self._awake.follow(False)
        if not self._worker.join(timeout_s) or self._archive.problem:
            _log.error("The last EEG could not be saved: %s.", self._archive.problem or "the disk does not answer")

    def check(self, is_watching: bool = False) -> None:
        """Call it at each heartbeat. It never touches the disk."""
        now = time.monotonic()
        self._beats_since_round += 1
        self._awake.follow(is_watching)
        self._check_storage()
        for name, problem in self._notifier.problems().items():
            if problem:
                text = f'The contact "{name}" cannot be reached ({problem}). Their alerts are being retried.'
                self._raise(f"contact {name}", text)
        for cause, (_, why) in self._unopened.items():
            self._raise(cause, f"{why} Watching goes on, and it is being tried again.")
        self._check_clock(now)
        for key, (over_at, text) in list(self._faults.items()):
            if now > over_at:
                del self._faults[key]
                self._alarms.end("fault", key, text)

    def _check_storage(self) -> None:
        if problem := self._journal.recent_problem():
            text = f"The journal cannot be written ({problem}). Alarms still go out, and are written when it can."
            self._raise("journal", text)
        damage = self._journal.damage
        if texts := list(dict.fromkeys(damage.popleft() for _ in range(len(damage)))):
            self._damages += 1
            more = " There is more of the kind." * (len(texts) > 4)
            key = f"journal damage {self._damages}"
            self._raise(key, " ".join(texts[:4]) + more, stands_s=_DAMAGE_STANDS_S, end="The journal goes on.")
        if lost := self._archive.shed():
            self._raise("recording lost", f"EEG was lost, since the disk did not take it in time: {lost}.")
        stalled = "the disk does not answer" if self._beats_since_round > _STALLED_BEATS else None
        if problem := self._archive.problem or self._worker.failure or stalled:
            self._raise("recording", f"EEG cannot be saved ({problem}). It is kept in memory for a while.")
        if problem := self._archive.space_problem:
            self._raise("disk_full", f"The disk is full, or nearly: {problem}.")

    def _check_clock(self, now: float) -> None:
        offset_s = time.time() - now
        if abs(jump_s := offset_s - self._clock_offset_s) > _CLOCK_JUMP_S:
            why = "it was set, or the computer slept and watched nothing"
            text = f"This computer's clock jumped by {jump_s:+.0f} s: {why}."
            self._raise("clock_jump", text, priority="low")
        # On Windows the monotonic clock runs on through sleep, so that only the gap between heartbeats shows it.
        if self._checked_at is not None and (gap_s := now - self._checked_at) > _CLOCK_JUMP_S:
            text = f"Nothing was watched for {gap_s:.0f} s: this computer slept, or was held up."
            self._raise("clock_jump pause", text, priority="low")
        self._clock_offset_s = offset_s
        self._checked_at = now

    def _raise(
        self,
        key: str,
        text: str,
        *,
        priority: Priority = "medium",
        stands_s: float = _CLEAR_AFTER_S,
        end: str = "It works again.",
    ) -> None:
        """The first word of `key` is the fault's cause."""
        self._faults[key] = time.monotonic() + stands_s, end
        self._alarms.start("fault", key, priority, text, cause=key.partition(" ")[0])

    def _work(self) -> float:
        if self._worker.is_finishing:
            self._archive.flush()
            return math.inf
        if (wait_s := self._round_at - time.monotonic()) > 0:
            return wait_s
        rounds = self._rounds
        try:
            for cause, (open_part, _) in self._unopened.items():
                self.keep_trying(cause, open_part)
            self._journal.sync()
            finished = rounds % _FLUSH_EVERY == 0 and self._archive.flush()
            self._archive.check_space()
            if finished or rounds % _QUOTA_EVERY == 0:
                self._archive.keep_quota()
            # Not at once, since the beds must first have taken up their stays.
            if rounds % _RETENTION_EVERY == _FIRST_RETENTION and not self._journal.problem:
                self._forget_the_old()
            if rounds % _TRIM_EVERY == 0:
                return_free_memory()
        finally:
            self._rounds += 1
            self._beats_since_round = 0
            self._round_at = time.monotonic() + _ROUND_S
        return _ROUND_S

    def _forget_the_old(self) -> None:
        """A clock that is set forward ages nothing."""
        unix_s = min(time.time(), time.monotonic() + slept_s() + self._first_offset_s)
        kept = self._archive.config
        self._journal.write(trim_statements(unix_s, kept.trends_days, kept.journal_days))

    def _inspect(self) -> float:
        if time.monotonic() >= self._inspection_at and not self._inspector.is_finishing:
            self._inspection_at = time.monotonic() + _INSPECTS_EVERY_S
            self._journal.inspect()
        return max(self._inspection_at - time.monotonic(), _ROUND_S)
