"""Starts a user's daemon for a monitor that finds none."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from ...errors import IctalwatchError
from ..lsl.network import Network
from ..storage.folders import FolderInUseError, FolderLock, open_private

# The first start after an install compiles the kernels.
_START_WITHIN_S = 180.0
_HEARD_WITHIN_S = 10.0


def is_running(state_dir: Path) -> bool:
    try:
        FolderLock(state_dir, wait_s=0).release()
    except FolderInUseError:
        return True
    return False


def ensure_daemon(state_dir: Path, network: Network | None, is_heard: Callable[[], bool]) -> None:
    """Returns once `is_heard`, having started the folder's daemon if it had none."""
    log_path = state_dir / "daemon.log"
    process = None if is_heard() or is_running(state_dir) else _spawn(state_dir, network, log_path)
    deadline = time.monotonic() + (_START_WITHIN_S if process else _HEARD_WITHIN_S)
    while not is_heard():
        # Ours also ends if another monitor's daemon took the folder first, and that one will do.
        if process and process.returncode is not None and not is_running(state_dir):
            last_words = log_path.read_text(errors="replace").strip().rpartition("\n")[2]
            raise IctalwatchError(f"The daemon could not start. {last_words}")
        if time.monotonic() > deadline:
            raise IctalwatchError(
                f"The daemon of {state_dir} runs but is not heard. It may be starting, or use other LSL settings."
            )
        time.sleep(0.05)


def _spawn(state_dir: Path, network: Network | None, log_path: Path) -> subprocess.Popen[bytes]:
    arguments = [sys.executable, "-P", "-m", "ictalwatch.cli", "watch", "--idle", "--state-dir", str(state_dir)]
    with os.fdopen(open_private(log_path, os.O_WRONLY | os.O_TRUNC), "wb") as log:
        process = subprocess.Popen(
            arguments + (["--network", network] if network else []),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
            start_new_session=True,
            creationflags=getattr(subprocess, "DETACHED_PROCESS", 0),
        )
    threading.Thread(target=process.wait, name="reap daemon", daemon=True).start()
    return process
