"""The thread that may wait on the disk, and the alarms about what every bed depends on."""

import logging
import threading
import time

from ..alerts.alarms import Alarms
from ..alerts.notifier import Notifier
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
_STALLED_BEATS = 30
_CLEAR_AFTER_S = 3.0
_CLOCK_JUMP_S = 5.0


class Housekeeping(threading.Thread):
    def __init__(self, journal: JournalWriter, archive: Archive, notifier: Notifier, alarms: Alarms) -> None:
        super().__init__(name="housekeeping", daemon=True)
        self._journal, self._archive, self._notifier, self._alarms = journal, archive, notifier, alarms
        self._closing = threading.Event()
        self._beats_since_round = 0
        self._error: str | None = None
        self._troubled_at: dict[str, float] = {}
        self._clock_offset_s = time.time() - time.monotonic()
        self._checked_at: float | None = None
        self._awake = KeepAwake()

    def run(self) -> None:
        rounds = 0
        while not self._closing.wait(_ROUND_S):
            try:
                self._journal.sync()
                self._archive.check_space()
                finished = rounds % _FLUSH_EVERY == 0 and self._archive.flush()
                if finished or rounds % _QUOTA_EVERY == 0:
                    self._archive.keep_quota()
                # Not at once, since the beds must first have taken up their stays.
                if rounds % _RETENTION_EVERY == _FIRST_RETENTION and not self._journal.problem:
                    kept = self._archive.config
                    self._journal.write(trim_statements(time.time(), kept.trends_days, kept.journal_days))
                if rounds % _TRIM_EVERY == 0:
                    return_free_memory()
                self._error = None
            except Exception as error:
                if self._error is None:
                    _log.exception("Housekeeping failed.")
                self._error = str(error)
            rounds, self._beats_since_round = rounds + 1, 0
        self._archive.flush()

    def close(self, timeout_s: float = 3.0) -> None:
        self._closing.set()
        self._awake.follow(False)
        self.join(timeout_s)
        if self.is_alive() or self._archive.problem:
            _log.error("The last EEG could not be saved: %s.", self._archive.problem or "the disk does not answer")

    def check(self, is_watching: bool = False) -> None:
        """Call it at each heartbeat. It never touches the disk."""
        self._beats_since_round += 1
        self._awake.follow(is_watching)
        self._archive.shed()
        stalled = "the disk does not answer" if self._beats_since_round > _STALLED_BEATS else None
        eeg_problem = self._archive.problem or self._error or stalled
        text = "The journal cannot be written ({}). Alarms still go out, and are written when it can."
        self._follow("journal", "medium", self._journal.recent_problem(), text)
        self._follow("recording", "medium", eeg_problem, "EEG cannot be saved ({}). It is kept in memory for a while.")
        self._follow("disk_full", "medium", self._archive.space_problem, "The disk is full, or nearly: {}.")
        former = (key.removeprefix("contact ") for key in self._troubled_at if key.startswith("contact "))
        for name, problem in (dict.fromkeys(former) | self._notifier.problems()).items():
            described = problem and f'"{name}" cannot be reached ({problem})'
            self._follow(f"contact {name}", "medium", described, "The contact {}. Their alerts are being retried.")

        offset_s = time.time() - time.monotonic()
        jump_s, self._clock_offset_s = offset_s - self._clock_offset_s, offset_s
        text = "This computer's clock jumped by {} s: it was set, or the computer slept and watched nothing."
        self._follow("clock_jump", "low", f"{jump_s:+.0f}" if abs(jump_s) > _CLOCK_JUMP_S else None, text)
        # On Windows the monotonic clock runs on through sleep, so that only the gap between heartbeats shows it.
        now = time.monotonic()
        gap_s, self._checked_at = 0.0 if self._checked_at is None else now - self._checked_at, now
        text = "Nothing was watched for {} s: this computer slept, or was held up."
        self._follow("clock_jump pause", "low", f"{gap_s:.0f}" if gap_s > _CLOCK_JUMP_S else None, text)

    def _follow(self, key: str, priority: Priority, problem: str | None, text: str) -> None:
        if problem:
            self._troubled_at[key] = time.monotonic()
            self._alarms.start("fault", key, priority, text.format(problem), cause=key.partition(" ")[0])
        elif key in self._troubled_at and time.monotonic() - self._troubled_at[key] > _CLEAR_AFTER_S:
            del self._troubled_at[key]
            self._alarms.end("fault", key, "It works again.")
