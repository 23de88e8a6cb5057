"""The daemon: puts the parts together, and beats twice a second."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any, Self

from ..detectors.detector import DetectorFactory
from ..detectors.pipeline import warm_up
from ..errors import IctalwatchError
from ..errors.arguments import check_callable, check_factories, check_kind, check_number
from ..errors.wording import counted
from .alerts.enclosures import Enclosures
from .alerts.notifier import Notifier
from .alerts.onset_picture import onset_picture
from .alerts.publisher import Publisher
from .beds.markers import BedMarkers
from .beds.runner import BedRunner
from .beds.ward import Ward
from .beds.watcher import Services
from .config import DaemonConfig
from .control.command_check import CommandCheck
from .control.commands import CommandRunner
from .control.history import eeg_of
from .control.reloading import Origin, reload
from .lsl.discovery import Finder
from .lsl.network import configure_lsl
from .lsl.outlets import Subscriber, TextOutlet
from .protocol.keys import load_key
from .protocol.messages import (
    ALERTS,
    COMMANDS,
    HEARTBEAT_S,
    STATUS,
    VERSION,
    Alert,
    Command,
    RecordingState,
    StandingAlarm,
    Status,
)
from .service.health import HealthServer, Vitals
from .service.housekeeping import Housekeeping
from .service.resources import allow_many_files, collect_garbage, return_free_memory
from .service.systemd import tell_systemd
from .storage.archive import RECORDING_FACT, Archive
from .storage.connections import FILE_NAME
from .storage.folders import FolderInUseError, FolderLock, daemon_name, state_folder
from .storage.journal_writer import JournalWriter, fact_statement

_log = logging.getLogger(__name__)

_CHECKPOINT_EVERY, _COLLECT_EVERY = 10, 120
_LINGER_S = 0.3
"""An outlet that closes at once loses what it has not sent."""


class Daemon:
    """`run` blocks; as a context manager it runs in a thread.

    `on_alert` is called with each alert in turn, in a thread of its own. `extra` adds detectors to every bed.
    """

    def __init__(
        self,
        config: DaemonConfig,
        on_alert: Callable[[Alert], None] | None = None,
        *,
        extra: Mapping[str, DetectorFactory] | None = None,
        origin: Origin | None = None,
    ) -> None:
        self._origin, self._reloading = origin, threading.Lock()
        self.config = check_kind("config", config, DaemonConfig)
        self._on_alert = None if on_alert is None else check_callable("on_alert", on_alert)
        self._extra = check_factories("extra", extra)
        self.state_dir = state_folder(config.state_dir)
        self.name = daemon_name(self.state_dir)
        self.vitals = Vitals(0.0, (), {}, {}, {}, 0)
        self.health: HealthServer | None = None
        self.timed_out = False
        self._folder_lock: FolderLock | None = None
        self._parts = ExitStack()
        self._reason: tuple[str, str | None] | None = None
        self._began_at = time.monotonic()
        self._sent_s = 0.0
        self._recording: RecordingState | None = None

    @property
    def alert_counts(self) -> dict[str, int]:
        return dict(self._publisher.counts)

    def run(self, duration_s: float | None = None) -> None:
        """Watches until `stop`, or for `duration_s` once it is ready."""
        if duration_s not in (None, math.inf):
            check_number("duration_s", duration_s, 0)
        self._open()
        self._serve(duration_s)

    def stop(self, why: str = "the daemon was stopped.", by: str | None = None) -> None:
        """Returns at once. It takes no lock, so a signal handler may call it."""
        self._reason = self._reason or (why, by)

    def __enter__(self) -> Self:
        self._open()
        self._thread = threading.Thread(target=self._serve, args=(None,), name="daemon", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join()

    def _open(self) -> None:
        config = self.config
        with ExitStack() as parts:
            configure_lsl(config.network)
            allow_many_files()
            parts.callback(self._release_folder)
            try:
                self._lock_folder()
            except IctalwatchError as error:
                # A folder that has served before is the right one, and it is the disk that has failed.
                if isinstance(error, FolderInUseError) or not (self.state_dir / FILE_NAME).is_file():
                    raise
            self._key = key = load_key(self.state_dir)
            finder = Finder()
            parts.callback(finder.close)
            models = self._warm_up()
            parts.callback(self._stop_serving_health)
            journal = JournalWriter(self.state_dir)
            parts.callback(journal.close)
            self._notifier = notifier = Notifier(
                config.contacts, key, journal, Enclosures(config.web_url, self._draw_onset)
            )
            parts.callback(notifier.close)
            alerts = TextOutlet(ALERTS, "Markers", f"{ALERTS}@{self.name}")
            self._statuses = TextOutlet(STATUS, "Status", f"{STATUS}@{self.name}")
            parts.callback(_close_outlets, alerts, self._statuses)

            self._publisher = publisher = Publisher(self.name, key, journal, notifier, alerts.send, self._on_alert)
            parts.callback(publisher.close)
            archive = Archive(self.state_dir, config.storage, publisher.record)
            self._services = Services(
                publisher, archive, config.alarms, self._extra, unix_time=time.time, share_label=config.share_label
            )
            self.ward = Ward(config, finder, self._services)
            self._housekeeping = Housekeeping(journal, archive, notifier, self.ward.alarms)
            self._housekeeping.keep_trying("folder", self._lock_folder)
            self._housekeeping.keep_trying("http", self._serve_health)
            self._housekeeping.start()
            parts.callback(self._housekeeping.close)
            # Contacts are left out, since their addresses are secrets.
            settings = config.model_dump(mode="json", exclude={"contacts"}, exclude_defaults=True)
            details = {"settings": settings, "models": models, "contacts": [each.name for each in config.contacts]}
            text = f"Version {VERSION}, with {counted(len(config.beds), 'bed')} in its configuration."
            publisher.record("", "started", text, details=details | {"version": VERSION})
            origin = self._origin and {"arguments": self._origin.arguments, "folder": self._origin.folder}
            journal.write([fact_statement("origin", origin)])
            self.ward.open(journal.leftovers)
            parts.callback(self._close_ward)
            self._markers = BedMarkers(finder)
            parts.callback(self._markers.close)

            self._command_check, self._runner = (
                CommandCheck(key, publisher, self._uptime_s),
                CommandRunner(self.ward, self.state_dir, self.stop, self._reload, self._record),
            )
            self._commands = Subscriber(finder, COMMANDS, self._on_command)
            parts.callback(self._commands.join, 0.3)
            parts.callback(self._commands.close)
            self._parts = parts.pop_all()

    def _lock_folder(self) -> None:
        self._folder_lock = self._folder_lock or FolderLock(self.state_dir)

    def _release_folder(self) -> None:
        if self._folder_lock:
            self._folder_lock.release()
            self._folder_lock = None

    def _serve_health(self) -> None:
        if self.config.http:
            self.health = HealthServer(self.config.http, lambda: self.vitals)

    def _stop_serving_health(self) -> None:
        if self.health:
            self.health.close()

    def _warm_up(self) -> dict[str, str | None]:
        """Gives the identity of each bed's model. A bad one keeps only its own bed from being watched."""
        defaults = self.config.defaults
        beds = {bed.bed: bed.over(defaults).pipeline for bed in self.config.beds}
        ids, errors = {}, []
        for settings in dict.fromkeys(beds.values() or [defaults.pipeline]):
            try:
                warm_up(settings, self._extra)
                ids[settings] = settings.load_model().id
            except IctalwatchError as error:
                errors.append(error)
        if not ids:
            raise errors[0]
        return {name: ids.get(settings) for name, settings in beds.items()}

    def _draw_onset(self, alert: Alert) -> bytes:
        if not hasattr(self, "ward"):
            raise IctalwatchError("The beds have not started.")
        bed = self.ward.bed(alert.bed)
        excerpt = eeg_of(bed, self.state_dir, self._publisher.run, alert.id)
        return onset_picture(excerpt, alert, is_depth=bed.status.profile == "depth")

    def _serve(self, duration_s: float | None) -> None:
        with self._parts:
            _log.info("%s is ready, with its journal in %s.", self.name, self.state_dir)
            tell_systemd("READY=1")
            ready_at = due_at = time.monotonic()
            beats = 0
            while self._reason is None:
                now = time.monotonic()
                if duration_s is not None and now - ready_at >= duration_s:
                    self.timed_out = True
                    self.stop("its time was up.")
                elif now < due_at:
                    time.sleep(min(due_at - now, 0.1))
                else:
                    beats, due_at = beats + 1, max(due_at + HEARTBEAT_S, now)
                    self._beat(beats)
            tell_systemd("STOPPING=1")

    def _beat(self, number: int) -> None:
        ward = self.ward
        ward.split()
        ward.remind()
        self._markers.follow(ward.beds.values())
        with ward.alarms_lock:
            self._housekeeping.check(is_watching=bool(ward.beds))
            shared = ward.alarms.standing()
        self._command_check.summarise()
        if number % _CHECKPOINT_EVERY == 0 and not self._publisher.journal.problem:
            ward.checkpoint()
        beds = list(ward.beds.values())
        self._recording = self._services.archive.recording_state()
        statuses = [self._beat_for(bed, shared) for bed in beds if not bed.bed.is_closed]
        if not statuses:
            statuses.append(
                self._send_status({"bed": "", "state": "standby", "cause": "No bed yet.", "alarms": shared})
            )
        samples = {bed.name: bed.status.samples for bed in beds}
        counts, undelivered = self.alert_counts, self._notifier.backlog()
        self.vitals = Vitals(time.monotonic(), statuses, samples, counts, undelivered, self._command_check.refused)
        tell_systemd("WATCHDOG=1")
        if number % _COLLECT_EVERY == 0:
            collect_garbage()

    def _beat_for(self, bed: BedRunner, shared: tuple[StandingAlarm, ...]) -> Status:
        try:
            bed.supervise()
            fields = bed.status_fields()
            return self._send_status(fields | {"alarms": fields["alarms"] + shared})
        except Exception as error:
            _log.exception("The status of %s failed.", bed.name)
            return self._send_status({"bed": bed.name, "state": "blind", "cause": f"Its status failed: {error}"})

    def _send_status(self, fields: dict[str, Any]) -> Status:
        sender = {"daemon": self.name, "run": self._publisher.run, "listening": self._commands.senders()}
        # Each status is later than the last, even where the clock is coarse: that is how a replayed one is known.
        self._sent_s = max(round(self._uptime_s(), 6), round(self._sent_s + 1e-6, 6))
        facts = {"uptime_s": self._sent_s, "version": VERSION, "recording": self._recording}
        status = Status.model_validate(fields | sender | facts)
        self._statuses.send(status.encode(self._key, STATUS))
        return status

    def _uptime_s(self) -> float:
        return time.monotonic() - self._began_at

    def _on_command(self, data: bytes) -> None:
        if self._reason is None and (command := self._command_check.admit(data)):
            if command.action in ("history", "eeg", "trends", "reload", "same-patient", "model"):
                # These read the disk, and an acknowledgement from the same monitor must not queue behind them.
                threading.Thread(target=self._answer_at_length, args=(command,), name="answer", daemon=True).start()
            else:
                self._answer(command)

    def _answer_at_length(self, command: Command) -> None:
        self._answer(command)
        return_free_memory()

    def _answer(self, command: Command) -> None:
        replies = list(self._runner.answer(command))
        # Whoever is told that it is done finds it in the journal.
        self._publisher.flush()
        for reply in replies:
            self._statuses.send(reply.encode(self._key, STATUS))

    def _reload(self, by: str) -> str:
        with self._reloading:
            self.config, text = reload(self.config, self._origin, self.ward, self._services, self._notifier, by)
        return text

    def _record(self, value: float | None, by: str) -> str:
        """Switches continuous recording. A configuration file has the last word, when it is next read."""
        if value not in (0, 1):
            raise IctalwatchError("Give the value 1 to save all of the EEG, or 0 to save only that of seizures.")
        archive = self._services.archive
        archive.config = archive.config.model_copy(update={"continuous": bool(value)})
        self._publisher.journal.write([fact_statement(RECORDING_FACT, bool(value))])
        text = "All of the EEG is saved from now on." if value else "Only the EEG of seizures is saved from now on."
        with self.ward.alarms_lock:
            self.ward.alarms.tell("setting", text, by=by, details={"setting": "continuous", "to": bool(value)})
        has_file = self._origin is not None and self._origin.reread is not None
        return text + " That holds until the configuration is next read." * has_file

    def _close_ward(self) -> None:
        self.ward.close(*(self._reason or ("the daemon failed.", None)))


def _close_outlets(*outlets: TextOutlet) -> None:
    if any(outlet.has_consumers() for outlet in outlets):
        time.sleep(_LINGER_S)
    for outlet in outlets:
        outlet.close()
