"""A monitor's end: hears every daemon on the air, and sends them signed commands."""

import getpass
import json
import math
import secrets
import socket
import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self, get_args

from pydantic import ValidationError

from ..errors import IctalwatchError
from ..errors.arguments import check_choice, check_path
from .launch import ensure_daemon
from .lsl.discovery import Finder
from .lsl.network import Network, configure_lsl
from .lsl.outlets import Subscriber, TextOutlet
from .protocol.answers import Excerpt, History
from .protocol.keys import key_path, load_key
from .protocol.messages import ALERTS, COMMANDS, STATUS, Action, Alert, Command, Reply, Status
from .storage.folders import daemon_name, state_folder

SILENT_AFTER_S = 2.5
"""A daemon that has not been heard for this long is not watching."""
UNVERIFIED_SUFFIX = " (unverified)"
_MOST_WAITING = 20_000
_RENEW_EVERY_S = 3.0
_MOST_BEDS = 5_000


class Heard(NamedTuple):
    message: Alert | Status
    at: float
    """On `time.monotonic`."""


class Client:
    """No method blocks but `request`, `history`, `eeg`, `start_own_daemon` and `close`. Any thread may call any."""

    def __init__(self, state_dir: Path | None = None, network: Network | None = None) -> None:
        state_dir = check_path("state_dir", state_dir) if state_dir else None
        configure_lsl(network and check_choice("network", network, get_args(Network)))
        self.state_dir, self._network = state_folder(state_dir), network
        self._key = load_key(self.state_dir)
        self.own_daemon = daemon_name(self.state_dir)
        """The name of this user's daemon, whether or not it runs."""
        self.name = ""
        """Under which commands are recorded. If it is empty, the login is."""
        self._changed = threading.Condition()
        self._closed = False
        self._waiting: deque[Heard] = deque(maxlen=_MOST_WAITING)
        self._beds: dict[tuple[str, str], tuple[Status, float]] = {}
        self._daemons: dict[str, tuple[Status, float]] = {}
        self._past_runs: deque[str] = deque(maxlen=1000)
        self._last_seq: dict[str, int] = {}
        self._replies: dict[str, dict[int, Reply]] = {}
        self.finder = Finder()
        """What is on the air."""
        self._id, self._outlet = _command_outlet()
        self._renewed_at = -math.inf
        self._alerts = Subscriber(self.finder, ALERTS, self._on_alert)
        self._statuses = Subscriber(self.finder, STATUS, self._on_status, self._on_outage)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def drain(self) -> list[Heard]:
        """What has come since the last call, in order. Malformed and replayed messages are left out.

        A message without our signature has `signed` false. If it claims to be from a daemon that does sign, its
        `daemon` also gains `UNVERIFIED_SUFFIX`, so that it can never stand in for the real one.
        """
        with self._changed:
            heard = list(self._waiting)
            self._waiting.clear()
        return heard

    def beds(self) -> list[Status]:
        """The latest status of each bed that is being heard now."""
        with self._changed:
            since = time.monotonic() - SILENT_AFTER_S
            return [status for status, at in self._beds.values() if at > since and status.bed]

    def daemons(self) -> list[str]:
        """The daemons that are being heard now, and share our key."""
        with self._changed:
            return [name for name, (_, at) in self._daemons.items() if time.monotonic() - at < SILENT_AFTER_S]

    def start_own_daemon(self, *, as_before: bool = False) -> str:
        """Starts this user's daemon unless it runs, and gives its name. It outlives this process.

        With `as_before` it gets the flags and the configuration of its last run.
        """
        asked_at = time.monotonic()

        def is_heard() -> bool:
            """What was heard before may have been the last of a daemon that has just ended."""
            with self._changed:
                return self.own_daemon in self._daemons and self._daemons[self.own_daemon][1] > asked_at

        ensure_daemon(self.state_dir, self._network, is_heard, as_before)
        return self.own_daemon

    def request(
        self,
        daemon: str,
        action: Action,
        bed: str = "",
        *,
        text: str = "",
        value: float | None = None,
        settings: Mapping[str, Any] | None = None,
        timeout_s: float = 10.0,
        stay: str | None = None,
        by: str = "",
    ) -> str:
        """Sends a command and gives the daemon's answer. A refusal, or silence, raises `IctalwatchError`.

        With `stay`, a status's `patient`, it is refused if the bed has another patient by now. `by` stands in for
        `name`, where several people share the client.
        """
        nonce = secrets.token_hex(12)
        with self._changed:
            # What is pushed before the daemon has subscribed is lost, so wait until it says that it hears us.
            if not self._changed.wait_for(lambda: self._closed or self._hears_us(daemon), timeout_s) or self._closed:
                raise IctalwatchError(self.silence_text(daemon))
            status = self._daemons[daemon][0]
            parts = self._replies[nonce] = {}
        try:
            fields = {"bed": bed, "text": text, "value": value, "settings": dict(settings or {}), "stay": stay}
            fields["by"] = by or self.name.strip() or login_name()
            address = {"daemon": daemon, "run": status.run, "uptime_s": status.uptime_s}
            command = Command.model_validate({"nonce": nonce, "action": action, **address, **fields})
            self._outlet.send(command.encode(self._key, COMMANDS))
            with self._changed:
                self._changed.wait_for(lambda: self._closed or _is_whole(parts), timeout_s)
        except ValidationError as error:
            problem = error.errors()[0]
            raise IctalwatchError(f"The {problem['loc'][0]} cannot be sent: {problem['msg']}.") from None
        finally:
            with self._changed:
                del self._replies[nonce]
        if not _is_whole(parts):
            self._renew_outlet()
            raise IctalwatchError(f"The daemon {daemon} did not confirm `{action}`, so it may not have been done.")
        if parts[0].error is not None:
            raise IctalwatchError(parts[0].error)
        return "".join(parts[index].payload for index in sorted(parts))

    def history(self, daemon: str, bed: str) -> History:
        return History.decode(self.request(daemon, "history", bed))

    def eeg(self, daemon: str, bed: str, alert_id: str) -> Excerpt:
        """The EEG around a seizure, from its clip; or around any alert of the last minute and a half."""
        return Excerpt.decode(self.request(daemon, "eeg", bed, text=alert_id))

    def silence_text(self, daemon: str) -> str:
        """Why a daemon takes no command from us."""
        if any(name == daemon and not status.signed for (name, _), (status, _) in self._beds.items()):
            return f"The daemon {daemon} signs with another key. Copy its key to {key_path(self.state_dir)}."
        return f"The daemon {daemon} does not answer. Check that `ictalwatch watch` is running."

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._alerts.close()
        self._statuses.close()
        self._outlet.close()
        self._alerts.join()
        self._statuses.join()
        self.finder.close()

    def _hears_us(self, daemon: str) -> bool:
        # Our own subscription to its alerts must stand too, or we would miss the echo of the command.
        return (
            daemon in self.daemons()
            and self._id in self._daemons[daemon][0].listening
            and f"{ALERTS}@{daemon}" in self._alerts.senders()
        )

    def _on_outage(self) -> None:
        self._alerts.reopen()
        self._renew_outlet()

    def _renew_outlet(self) -> None:
        """A daemon cannot tell a monitor that says nothing from one that has given up on the connection."""
        with self._changed:
            if not self._closed and time.monotonic() - self._renewed_at > _RENEW_EVERY_S:
                old, self._renewed_at = self._outlet, time.monotonic()
                with suppress(IctalwatchError):
                    self._id, self._outlet = _command_outlet()
                    old.close()

    def _on_alert(self, data: bytes) -> None:
        try:
            alert = Alert.model_validate_json(data)
        except ValidationError:
            return
        with self._changed:
            signed = self._key.verifies(ALERTS, data)
            if signed:
                if alert.run in self._past_runs or alert.seq <= self._last_seq.get(alert.run, -1):
                    return
                self._last_seq[alert.run] = alert.seq
                if alert.kind == "removed":
                    self._beds.pop((alert.daemon, alert.bed), None)
            self._waiting.append(Heard(alert.model_copy(update=self._verdict(alert, signed)), time.monotonic()))

    def _on_status(self, data: bytes) -> None:
        signed = self._key.verifies(STATUS, data)
        try:
            if signed and b'"kind":"reply"' in data[:400] and json.loads(data)["kind"] == "reply":
                self._on_reply(Reply.model_validate_json(data))
                return
            status = Status.model_validate_json(data)
        except ValidationError:
            return
        with self._changed:
            status, at = status.model_copy(update=self._verdict(status, signed)), time.monotonic()
            place = status.daemon, status.bed
            if signed and self._is_replayed(status):
                return
            if signed:
                self._daemons[status.daemon] = status, at
            if signed or place in self._beds or len(self._beds) < _MOST_BEDS:
                self._beds[place] = status, at
                self._waiting.append(Heard(status, at))
                self._changed.notify_all()

    def _is_replayed(self, status: Status) -> bool:
        if status.run in self._past_runs:
            return True
        if status.daemon not in self._daemons:
            return False
        last, _ = self._daemons[status.daemon]
        if last.run == status.run:
            return status.uptime_s <= last.uptime_s
        # A recording of an earlier run must not retire the present one.
        if status.time < last.time:
            return status.daemon in self.daemons()
        self._past_runs.append(last.run)
        return False

    def _verdict(self, message: Alert | Status, signed: bool) -> dict[str, Any]:
        impostor = not signed and message.daemon in self._daemons
        verdict: dict[str, Any] = {"signed": signed, "daemon": message.daemon + UNVERIFIED_SUFFIX * impostor}
        if isinstance(message, Status):
            # The alerts inside a status deserve its trust, whatever they say of themselves.
            alarms = (
                alarm.model_copy(update={"alert": alarm.alert.model_copy(update=verdict)}) for alarm in message.alarms
            )
            return verdict | {"alarms": tuple(alarms)}
        return verdict

    def _on_reply(self, reply: Reply) -> None:
        with self._changed:
            if reply.nonce in self._replies:
                self._replies[reply.nonce][reply.part] = reply
                self._changed.notify_all()


def _command_outlet() -> tuple[str, TextOutlet]:
    source_id = secrets.token_hex(6)
    return source_id, TextOutlet(COMMANDS, "Commands", source_id)


def _is_whole(parts: dict[int, Reply]) -> bool:
    return 0 in parts and len(parts) == parts[0].parts


def login_name() -> str:
    """Who is at this computer, as `user@host`."""
    try:
        return f"{getpass.getuser()}@{socket.gethostname()}"
    except (KeyError, OSError):
        return socket.gethostname()
