"""A bed as the rest of the daemon sees it: what people can tell it, and the supervision of its thread."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...detectors.settings import check_sensitivity
from ...errors import IctalwatchError
from ...errors.wording import listing
from ...models.modelfile import load_model
from ..alerts.alarms import Alarms
from ..config import BedConfig
from ..lsl.discovery import Finder
from ..protocol.answers import Excerpt
from ..protocol.messages import LONGEST_STANDBY_S, TECHNICAL_KINDS
from ..protocol.wording import duration_text
from ..trends import encode_rows
from .identity import Claims, Identity
from .judge import Judge, Patient, Services
from .watch import Watch

# Counted in heartbeats rather than seconds, so that a pause of the whole process is not blamed on a bed.
_STUCK_BEATS = 8
_STUCK_CONNECTING_BEATS = 30
_RECOVERED_BEATS = 10
_LONGEST_RESTART_WAIT_S = 30.0


def is_adapted(model: Path | None) -> bool:
    """Whether a model was fitted to one patient. One that cannot be read is left in place, to be complained of."""
    try:
        return model is not None and load_model(model).card.adapted_from is not None
    except IctalwatchError:
        return False


class Bed:
    def __init__(self, config: BedConfig, finder: Finder, claims: Claims, alarms: Alarms, services: Services) -> None:
        self.config, self.name, self.alarms = config, config.bed, alarms
        self.closed = False
        self.patient = Patient(config.pipeline)
        self.identity = Identity(self.name, config.query, claims)
        self._finder, self._services = finder, services
        self._standby_until: float | None = None
        self._turns = self._still_beats = self._good_beats = 0
        self._restart_at: float | None = None
        self._restart_wait_s = 0.0
        self.watch = self._new_watch()

    def supervise(self) -> None:
        """Call it at each heartbeat."""
        watch, now = self.watch, time.monotonic()
        self._still_beats = self._still_beats + 1 if watch.turns == self._turns else 0
        self._turns = watch.turns
        if self._restart_at is not None:
            if now >= self._restart_at and not self.closed:
                self._restart()
        elif watch.failure is not None:
            self._fail(f"Watching failed, and is being restarted: {type(watch.failure).__name__}: {watch.failure}")
        elif self._still_beats >= (_STUCK_BEATS if watch.link else _STUCK_CONNECTING_BEATS):
            self._fail("Watching has hung, and is being restarted.")
        else:
            self._good_beats += self._still_beats == 0
            if self._good_beats >= _RECOVERED_BEATS and self.alarms.end("fault", "bed", "Watching runs again."):
                self._restart_wait_s = 0.0
        if self._standby_until is not None and now >= self._standby_until:
            with suppress(IctalwatchError):
                self.resume(None)
        self.alarms.remind()

    def status_fields(self) -> dict[str, Any]:
        fields = self.watch.status_fields()
        if self._restart_at is not None or (self.watch.link and self._still_beats >= _STUCK_BEATS // 2):
            fields |= {"state": "blind", "cause": "Watching has failed, and is being restarted."}
        if (until := self._standby_until) is not None:
            left_s = round(max(until - time.monotonic(), 0.0), 1)
            fields |= {"state": "standby", "cause": "On standby.", "standby_left_s": left_s}
        limits = self._services.limits
        return fields | {
            "bed": self.name,
            "stream": self.config.stream or self.config.source_id or self.config.host,
            "patient": self.patient.id,
            "sensitivity": self.patient.settings.sensitivity,
            "model": self.alarms.model or "",
            "burden_limits": (limits.burden_5min, limits.burden_hour),
            "trend": encode_rows(self.patient.trends.fresh()),
        }

    def note(self, text: str, by: str) -> None:
        if not text.strip():
            raise IctalwatchError("The note is empty.")
        alert = self.alarms.tell("note", text, by=by)
        if judge := self.watch.judge:
            # A note must never read as a seizure label to whoever opens the file.
            judge.recorder.annotate(alert.at_s, None, f"Note {alert.id}: see the journal")

    def standby(self, length_s: float, by: str) -> None:
        if not 0 < length_s <= LONGEST_STANDBY_S:
            raise IctalwatchError(
                f"Standby is always timed. Give more than 0 and at most {LONGEST_STANDBY_S / 60:.0f} minutes."
            )
        with self._holding() as judge:
            self.alarms.end("standby", None, "Replaced by a new standby.", by=by)
            text = f"Not watching for {duration_text(length_s)}."
            self.alarms.start("standby", None, "low", text, by=by, details={"length_s": length_s})
            self._standby_until, self.watch.standby = time.monotonic() + length_s, True
            if judge:
                judge.skip(0.0)
                judge.recorder.close()
                judge.withdraw_quality_alarms("Put on standby.")
            self.alarms.end_all("Put on standby.", [kind for kind in TECHNICAL_KINDS if kind != "fault"])

    def resume(self, by: str | None) -> None:
        with self._holding():
            if self._standby_until is None:
                raise IctalwatchError(f'"{self.name}" is not on standby.')
            self._standby_until, self.watch.standby = None, False
            self.alarms.end("standby", None, "Watching again." if by else "Its time is up. Watching again.", by=by)

    def new_patient(self, by: str) -> None:
        with self._holding():
            adapted = self.patient.settings.model
            self.patient.settings = self.config.pipeline
            if is_adapted(self.config.model):
                self.patient.settings = replace(self.patient.settings, model=None)
            self.watch.renew()
            self.patient.renew()
            self.alarms.forget_unseen()
            text = "Baselines, burden, trends and sensitivity start again."
            if adapted != self.patient.settings.model:
                text += " The last patient's own model gives way to the shipped one."
            self.alarms.tell("new_patient", text, by=by)

    def set_sensitivity(self, sensitivity: float, by: str) -> None:
        check_sensitivity(sensitivity)
        with self._holding() as judge:
            before = self.patient.settings.sensitivity
            self.patient.settings = replace(self.patient.settings, sensitivity=sensitivity)
            if judge:
                judge.set_sensitivity(sensitivity)
            details = {"setting": "sensitivity", "from": before, "to": sensitivity}
            self.alarms.tell("setting", f"Sensitivity {before:g} became {sensitivity:g}.", by=by, details=details)

    def choose(self, which: str, by: str) -> None:
        """Takes the uid of a candidate, or its source_id or host if no other has that."""
        offered = self.watch.status_fields().get("candidates", ())
        fitting = [source for source in offered if which in (source.uid, source.source_id, source.host)]
        if len(fitting) != 1:
            uids = listing(source.uid for source in offered) or "none"
            raise IctalwatchError(
                f'"{self.name}" was not offered exactly one such stream. Give a uid (offered: {uids}).'
            )
        (source,) = fitting
        text = f'Chose the stream "{source.name}" on {source.host} (uid {source.uid}).'
        self.alarms.tell("setting", text, by=by, details={"setting": "stream", "to": source.uid})
        self.identity.chosen_uid = source.uid

    def recent_eeg(self, from_s: float, to_s: float) -> Excerpt | None:
        judge = self.watch.judge
        return judge.recorder.excerpt(from_s, to_s) if judge else None

    def close(self, why: str) -> None:
        self.closed = True
        self.watch.stop()
        try:
            with self._holding(timeout_s=1.0) as judge:
                if judge:
                    judge.finish()
        except Exception:
            self._abandon()
        self.alarms.end_all(why)

    @contextmanager
    def _holding(self, timeout_s: float = 2.0) -> Iterator[Judge | None]:
        watch = self.watch
        if self._restart_at is not None or not watch.lock.acquire(timeout=timeout_s):
            raise IctalwatchError(f'"{self.name}" is being restarted. Try again in a moment.')
        try:
            yield watch.judge
        finally:
            watch.lock.release()

    def _new_watch(self) -> Watch:
        return Watch(self.config, self._finder, self.identity, self.patient, self.alarms, self._services)

    def _fail(self, text: str) -> None:
        self.watch.stop()
        self._restart_at = time.monotonic() + self._restart_wait_s
        self._restart_wait_s = min(2 * self._restart_wait_s + 1, _LONGEST_RESTART_WAIT_S)
        self._abandon()
        self.alarms.start("fault", "bed", "medium", text)
        self.alarms.end_all("Interrupted by a fault.", sparing=[("fault", "bed"), ("standby", None)])

    def _abandon(self) -> None:
        if judge := self.watch.judge:
            judge.abandoned = True
            judge.recorder.close()
        self.patient.burden.end(self.alarms.signal_s, interrupted=True)

    def _restart(self) -> None:
        old, new = self.watch, self._new_watch()
        new.take_over(old)
        self.watch, self._restart_at = new, None
        self._turns = self._still_beats = self._good_beats = 0
        new.start()
