"""The thread that watches one bed: it finds the source, pulls, judges, and says when there is nothing to judge."""

import logging
import sys
import threading
import time
from typing import Any

import numpy as np

from ...errors import IctalwatchError
from ...errors.wording import counted
from ..alerts.alarms import Alarms
from ..config import BedConfig
from ..lsl.discovery import Finder, Stream
from ..lsl.inlet import SourceGoneError
from ..lsl.stamps import Arrival, Loss, Samples
from .identity import Identity, Pick
from .judge import Judge, Patient, Services
from .link import LAGGING_S, Link, source_of

_log = logging.getLogger(__name__)

_FIND_WITHIN_S = 3.0
_STILL_LISTED_S = 3.0
_RETRY_S = 0.5
_UNUSABLE_RETRY_S = 2.0
_LOOK_AROUND_S = 1.0
_STEADY_AFTER_S = 1.0
_LONGEST_FILLED_LOSS_S = 1.0
"""A shorter loss is passed on as missing samples, so that it neither restarts the windows nor ends a seizure."""


class Watch(threading.Thread):
    """Other threads take `lock` before they change anything. It is never held while waiting on the source."""

    def __init__(
        self,
        config: BedConfig,
        finder: Finder,
        identity: Identity,
        patient: Patient,
        alarms: Alarms,
        services: Services,
    ) -> None:
        super().__init__(name=f"bed {config.bed}", daemon=True)
        self._config, self._finder, self._identity = config, finder, identity
        self._patient, self._alarms, self._services = patient, alarms, services
        self.lock = threading.RLock()
        self.judge: Judge | None = None
        self.link: Link | None = None
        self.standby = False
        self.turns = 0
        """Goes up for as long as the thread is not stuck."""
        self.failure: Exception | None = None
        self.samples = 0
        self.lost_s = 0.0
        self.heard_at: float | None = None
        self._stopping = threading.Event()
        self._began_at = self._looked_at = time.monotonic()
        self._trouble: Pick | None = None
        self._anchor: tuple[float, float | None] = alarms.signal_s, None
        self._steady_s = 0.0
        self._speed = 1.0
        self._gone_at: dict[str, float] = {}

    @property
    def trouble_text(self) -> str:
        return self._trouble.text if self._trouble else f'No sample came for "{self._config.bed}".'

    def stop(self) -> None:
        """Once this returns with `lock` held, the thread changes nothing more."""
        self._stopping.set()

    def take_over(self, failed: "Watch") -> None:
        self.standby, self.samples, self.lost_s = failed.standby, failed.samples, failed.lost_s
        self.heard_at, self._speed = failed.heard_at, failed._speed

    def renew(self) -> None:
        """Starts afresh, with no baseline."""
        if self.judge:
            self.judge.finish()
        link = self.link
        self.judge = Judge(link.layout, self._patient, self._alarms, self._services) if link else None
        if link is None:
            self._identity.forget()

    def status_fields(self) -> dict[str, Any]:
        judge, link, trouble, (signal_s, stamp) = self.judge, self.link, self._trouble, self._anchor
        fields = judge.status_fields() if judge else {"state": "starting", "cause": "Looking for the stream."}
        if trouble and (judge or self._alarms.any_open("signal_lost")) and fields["state"] != "seizure":
            fields = {"state": "blind", "cause": trouble.text, "candidates": [*map(source_of, trouble.candidates)]}
        elif link and link.lag_s > LAGGING_S and fields["state"] != "seizure":
            fields |= {"state": "blind", "cause": f"The EEG being judged is {link.lag_s:.0f} s old."}
        if link:
            fields |= {"source": link.describe(stamp, self._identity.doubt), "lag_s": round(link.lag_s, 2)}
        return fields | {"signal_s": round(signal_s, 4), "lost_s": round(self.lost_s, 3)}

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                self.turns += 1
                if self.link is None:
                    self._stopping.wait(self._connect())
                else:
                    self._receive(self.link)
        except Exception as error:
            _log.exception("%s failed.", self.name)
            self.failure = error
        finally:
            self._disconnect()

    def _without_gone(self, streams: list[Stream]) -> list[Stream]:
        now = time.monotonic()
        self._gone_at = {uid: at for uid, at in self._gone_at.items() if now - at < _STILL_LISTED_S}
        return [stream for stream in streams if stream.uid not in self._gone_at]

    def _pick(self) -> Pick:
        return self._identity.pick(self._without_gone(self._finder.streams()))

    def _look_around(self, link: Link) -> None:
        doubted = self._identity.doubt
        self._identity.observe(self._without_gone(self._finder.streams(_LOOK_AROUND_S)))
        if not doubted and (doubt := self._identity.doubt):
            self._alarms.tell("source", doubt, details={"uid": link.stream.uid})

    def _connect(self) -> float:
        """Gives the time to wait before going on."""
        pick = self._pick()
        if pick.stream is not None and pick.stream != self._identity.own:
            self._stopping.wait(self._finder.settle_s())
            pick = self._pick()
        if pick.stream is None:
            self._lose(pick)
            return 0.1
        try:
            link = Link(pick.stream, self._config)
            if not self._identity.take(pick.stream):
                return _RETRY_S
            with self.lock:
                if self._stopping.is_set():
                    return 0.0
                self._adopt(link)
            link.subscribe()
        except SourceGoneError as error:
            self._gone_at[pick.stream.uid] = time.monotonic()
            self._disconnect()
            self._lose(Pick(None, "closed", str(error)))
        except IctalwatchError as error:
            self._lose(Pick(None, "unusable", str(error)))
            return _UNUSABLE_RETRY_S
        return 0.0

    def _adopt(self, link: Link) -> None:
        layout, before = link.layout, self.judge
        if before is None or before.layout != layout:
            if before:
                before.finish()
                self.judge = None
            self.judge = Judge(layout, self._patient, self._alarms, self._services)
        self.link, self._anchor = link, (self._alarms.signal_s, None)
        if not self._alarms.any_open("signal_lost"):
            self._trouble = None
        channels = counted(layout.kinds.count("eeg"), "EEG channel")
        text = f"Connected to {link.stream}: {channels} at {layout.rate_hz:g} Hz."
        if before and before is not self.judge:
            text += " Its channels or rate have changed, so baselines start again."
        self._alarms.tell("source", " ".join((text, *link.header.warnings)), details={"uid": link.stream.uid})

    def _receive(self, link: Link) -> None:
        judge, first = self.judge, link.samples == 0
        try:
            arrivals = link.pull(judge.samples_to_next_step if judge and not self.standby else sys.maxsize)
        except SourceGoneError as error:
            self._gone_at[link.stream.uid] = time.monotonic()
            self._take(link, link.on_close())
            self._lose(Pick(None, "closed", str(error)))
            self._disconnect()
            return
        now = time.monotonic()
        if arrivals is not None:
            self._take(link, arrivals, first)
            self.heard_at, self._speed = now, link.header.speed
            if now - self._looked_at > _LOOK_AROUND_S:
                self._looked_at = now
                self._look_around(link)
        elif link.silence.overdue(now):
            self._take(link, link.on_silence())
            # A computer that crashed closed no connection, and its successor may be on the air already.
            pick = self._pick()
            silent = Pick(None, "silent", f'No samples are coming from "{link.stream.name}".')
            self._lose(pick if pick.candidates else silent)
            if pick.stream not in (None, link.stream):
                self._disconnect()

    def _take(self, link: Link, arrivals: list[Arrival], first: bool = False) -> None:
        with self.lock:
            judge, alarms = self.judge, self._alarms
            if judge is None or self._stopping.is_set():
                return
            if first and self.heard_at is not None:
                away_s = (time.monotonic() - self.heard_at) * self._speed - link.samples / link.layout.rate_hz
                judge.skip(max(away_s, 1 / link.layout.rate_hz))
            for arrival in arrivals:
                if isinstance(arrival, Samples):
                    self._take_samples(judge, arrival)
                    continue
                if not self.standby:
                    link.report(arrival, alarms)
                if isinstance(arrival, Loss):
                    self._take_loss(judge, arrival.length_s)
            if arrivals and not self.standby and not self._stopping.is_set():
                link.check(alarms)

    def _take_samples(self, judge: Judge, arrival: Samples) -> None:
        length_s = len(arrival.samples_uv) / judge.layout.rate_hz
        self._steady_s += length_s
        if self._trouble and (self._steady_s >= _STEADY_AFTER_S or not self._alarms.any_open("signal_lost")):
            self._trouble = None
            self._alarms.end_all("Samples are coming again.", ["signal_lost"], interrupted=False)
        if self.standby:
            judge.skip(length_s)
        else:
            judge.push(arrival.samples_uv)
        self.samples += len(arrival.samples_uv)
        self._anchor = self._alarms.signal_s, arrival.last_stamp

    def _take_loss(self, judge: Judge, length_s: float) -> None:
        self.lost_s += length_s
        if self.standby or length_s >= _LONGEST_FILLED_LOSS_S:
            judge.skip(length_s)
        else:
            judge.push(np.full((round(length_s * judge.layout.rate_hz), len(judge.layout.labels)), np.nan, np.float32))

    def _lose(self, trouble: Pick) -> None:
        with self.lock:
            if self._stopping.is_set():
                return
            self._trouble, self._steady_s = trouble, 0.0
            still_looking = self.judge is None and time.monotonic() - self._began_at < _FIND_WITHIN_S
            needs_a_person = trouble.cause in ("ambiguous", "unusable", "taken")
            is_news = needs_a_person or not self._alarms.any_open("signal_lost")
            if is_news and not self.standby and not (still_looking and trouble.cause != "unusable"):
                self._alarms.start("signal_lost", trouble.cause, "medium", trouble.text)
            if self.judge:
                self.judge.skip(0.0)
                if self.link is None:
                    self.judge.recorder.close()

    def _disconnect(self) -> None:
        link, self.link = self.link, None
        if link:
            link.close()
            with self.lock:
                if not self._stopping.is_set():
                    self._alarms.end_all("The source has gone.", ["rate", "lag"])
