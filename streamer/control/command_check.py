"""Lets through only commands that are signed, fresh and new, and records the rest."""

import threading
from collections.abc import Callable

from pydantic import ValidationError

from ..alerts.publisher import Publisher
from ..protocol.keys import Key
from ..protocol.messages import COMMANDS, Command

FRESH_FOR_S = 30.0
_RECORDED_IN_A_MINUTE = 20


class CommandCheck:
    def __init__(self, key: Key, publisher: Publisher, uptime_s: Callable[[], float]) -> None:
        self._key, self._publisher, self._uptime_s = key, publisher, uptime_s
        self._lock = threading.Lock()
        self._nonces: dict[str, float] = {}
        self._minute = self._refused_this_minute = 0
        self.refused = 0

    def admit(self, data: bytes) -> Command | None:
        """None for a command that is refused, or is meant for another daemon."""
        with self._lock:
            try:
                command = Command.model_validate_json(data)
            except ValidationError:
                self._refuse("malformed", "A malformed command was refused.")
                return None
            if command.daemon != self._publisher.daemon:
                return None
            if cause := self._objection(command, data):
                claim = f'`{command.action}` for "{command.bed[:80]}", said to be from "{command.by[:80]}"'
                self._refuse(cause, f"A {cause} command was refused: {claim}.")
                return None
            return command

    def summarise(self) -> None:
        """A flood must not fill the disk, so beyond the first few of a minute refusals are only counted."""
        with self._lock:
            if (minute := int(self._uptime_s() // 60)) != self._minute:
                if (more := self._refused_this_minute - _RECORDED_IN_A_MINUTE) > 0:
                    self._publisher.record("", "refused", f"{more} more commands were refused.", cause="flood")
                self._minute, self._refused_this_minute = minute, 0

    def _objection(self, command: Command, data: bytes) -> str | None:
        if not self._key.verifies(COMMANDS, data):
            return "forged"
        now_s = self._uptime_s()
        self._nonces = {nonce: dated_s for nonce, dated_s in self._nonces.items() if now_s - dated_s <= FRESH_FOR_S}
        if command.nonce in self._nonces:
            return "replayed"
        if command.run != self._publisher.run or not -1 <= now_s - command.uptime_s <= FRESH_FOR_S:
            return "stale"
        self._nonces[command.nonce] = command.uptime_s
        return None

    def _refuse(self, cause: str, text: str) -> None:
        self.refused += 1
        self._refused_this_minute += 1
        if self._refused_this_minute <= _RECORDED_IN_A_MINUTE:
            self._publisher.record("", "refused", text, cause=cause)
