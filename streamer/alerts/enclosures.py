"""What a contact gets beyond an alert itself: a link to its page, and afterwards a picture of the onset."""

import base64
import logging
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from ...errors import IctalwatchError
from ..background import Worker
from ..config import ContactConfig
from ..protocol.keys import Key
from ..protocol.links import alert_path
from ..protocol.messages import ALERTS, Alert
from .contacts import UndeliveredError, make_sender

_log = logging.getLogger(__name__)

_MOST_WAITING = 16
_MOST_TRIES = 4
_RETRY_S = 3.0
_LEAST_SHOWN_S = 7.0
"""After an early alarm, the picture waits until there is this much of the seizure."""


@dataclass
class Enclosures:
    """All contacts share one."""

    web_url: str | None = None
    draw_onset: Callable[[Alert], bytes] | None = None
    """Gives a PNG, or raises `IctalwatchError`."""

    def with_link(self, alert: Alert) -> Alert:
        """As it is, if there is no `web_url`."""
        return alert.model_copy(update={"link": self.web_url + alert_path(alert)}) if self.web_url else alert


@dataclass
class _WaitingPicture:
    contact: ContactConfig
    alert: Alert
    due_at: float
    tries: int = 0


class PictureSender:
    """Has its own thread and its own connection, so that no text waits for a picture. One that fails is given up."""

    def __init__(self, enclosures: Enclosures, key: Key) -> None:
        self._enclosures = enclosures
        self._key = key
        self._waiting: deque[_WaitingPicture] = deque(maxlen=_MOST_WAITING)
        self._worker: Worker | None = None

    def follow(self, contact: ContactConfig, delivered: Alert) -> None:
        """Returns at once. A picture follows the start of a seizure, for a contact who asks for that."""
        if contact.picture and (delivered.kind, delivered.phase) == ("seizure", "start"):
            wait_s = min(delivered.onset_s + _LEAST_SHOWN_S - delivered.at_s, _LEAST_SHOWN_S)
            self._waiting.append(_WaitingPicture(contact, delivered, due_at=time.monotonic() + wait_s))
            if self._worker is None:
                self._worker = Worker("picture", self._work)
                self._worker.start()
            self._worker.wake()

    def finish(self) -> None:
        """Returns at once. What still waits is not sent."""
        self._waiting.clear()
        if self._worker:
            self._worker.finish()

    def _work(self) -> float:
        if not self._waiting:
            return math.inf
        if (wait_s := self._waiting[0].due_at - time.monotonic()) > 0:
            return wait_s
        picture = self._waiting.popleft()
        try:
            self._send(picture.contact, picture.alert)
        except (IctalwatchError, UndeliveredError) as error:
            picture.tries += 1
            picture.due_at = time.monotonic() + _RETRY_S * picture.tries
            if picture.tries < _MOST_TRIES:
                self._waiting.append(picture)
            else:
                _log.warning('"%s" got no picture of the seizure %s: %s', picture.contact.name, picture.alert.id, error)
        return 0.0

    def _send(self, contact: ContactConfig, alert: Alert) -> None:
        if self._enclosures.draw_onset is None:
            raise IctalwatchError("Nothing here draws one.")
        png = base64.b64encode(self._enclosures.draw_onset(alert)).decode()
        fields = {"kind": "picture", "priority": "low", "text": f"The onset: {alert.text}", "picture": png}
        message = alert.model_copy(update=fields)
        make_sender(contact)(message, message.encode(self._key, ALERTS))
