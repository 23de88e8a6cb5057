"""Keeps the computer from going to sleep by itself while a bed is watched."""

import logging
import os
import shutil
import subprocess
import threading

_log = logging.getLogger(__name__)

_LOOKS_EVERY_S = 0.5
_NO_LOCK = (
    "This computer cannot be kept awake, and nothing is watched while it sleeps. "
    "Turn sleep off: sudo systemctl mask sleep.target"
)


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
    try:
        from wakepy import keep

        with keep.running(on_fail="pass") as mode:
            # A service has no desktop to ask, so it asks systemd, which sets this variable for it.
            if not mode.active and "INVOCATION_ID" in os.environ and not _hold_through_systemd(released):
                _log.warning(_NO_LOCK)
            released.wait()
    except Exception:
        _log.debug("The computer cannot be kept awake.", exc_info=True)


def _hold_through_systemd(released: threading.Event) -> bool:
    """False if it is refused. The lock lasts until `cat` loses its input, and so ends with this process."""
    if not (program := shutil.which("systemd-inhibit")):
        return False
    command = [program, "--what=sleep:idle", "--who=ictalwatch", "--why=Watching EEG for seizures", "cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as lock:
        while lock.poll() is None and not released.wait(_LOOKS_EVERY_S):
            pass
    return released.is_set()
