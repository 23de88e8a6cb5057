"""Keeps the computer from going to sleep by itself while a bed is watched."""

import logging
import threading

_log = logging.getLogger(__name__)


class KeepAwake:
    """The system is asked in a thread of its own, since it may be slow to answer. Use it from one thread."""

    def __init__(self) -> None:
        self._released: threading.Event | None = None

    def follow(self, is_watching: bool) -> None:
        if is_watching and self._released is None:
            self._released = threading.Event()
            threading.Thread(target=_hold, args=(self._released,), name="keep awake", daemon=True).start()
        elif not is_watching and self._released is not None:
            self._released.set()
            self._released = None


def _hold(released: threading.Event) -> None:
    # A server has nobody to ask, and does not sleep by itself either.
    try:
        from wakepy import keep

        with keep.running(on_fail="pass"):
            released.wait()
    except Exception:
        _log.debug("The computer cannot be kept awake.", exc_info=True)
