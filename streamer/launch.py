"""Starts other processes for a monitor: a user's daemon, and the learning from verdicts."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from ..errors import IctalwatchError
from .lsl.network import Network
from .storage.adaptations import Adaptation
from .storage.folders import FolderInUseError, FolderLock, open_private
from .storage.journal import read_fact

# The first start after an install compiles the kernels.
_START_WITHIN_S = 180.0
_HEARD_WITHIN_S = 10.0
_PROGRAM = (sys.executable, "-P", "-m", "ictalwatch.cli")


def is_running(state_dir: Path) -> bool:
    try:
        FolderLock(state_dir, wait_s=0).release()
    except FolderInUseError:
        return True
    return False


def interrupted_beds(state_dir: Path) -> list[str]:
    """Those that the folder's daemon had when it ended, unless it runs or a person told it to stop."""
    last = read_fact(state_dir, "last_run")
    return [] if not last or last.get("told", last["clean"]) or is_running(state_dir) else list(last["beds"])


def run_adapt(state_dir: Path, stay: str) -> Adaptation:
    """In a process of its own, since TensorFlow is large and must never take a window down with it."""
    done = subprocess.run(
        [*_PROGRAM, "adapt", "--json", "--state-dir", str(state_dir), "--stay", stay],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        check=False,
    )
    if done.returncode != 0:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("Error: ")
        raise IctalwatchError(last_words or f"Learning ended with the status {done.returncode}.")
    return Adaptation.model_validate_json(done.stdout.splitlines()[-1])


def ensure_daemon(
    state_dir: Path, network: Network | None, is_heard: Callable[[], bool], as_before: bool = False
) -> None:
    """Returns once `is_heard`, having started the folder's daemon if it had none, or once that one has ended."""
    log_path, process, deadline = state_dir / "daemon.log", None, time.monotonic() + _HEARD_WITHIN_S
    while not is_heard():
        if process is None and not is_running(state_dir):
            process, deadline = _spawn(state_dir, network, log_path, as_before), time.monotonic() + _START_WITHIN_S
        # Ours also ends if another monitor's daemon took the folder first, and that one will do.
        if process and process.returncode is not None and not is_running(state_dir):
            last_words = log_path.read_text(errors="replace").strip().rpartition("\n")[2]
            raise IctalwatchError(f"The daemon could not start. {last_words}")
        if time.monotonic() > deadline:
            raise IctalwatchError(
                f"The daemon of {state_dir} runs but is not heard. It may be starting, or use other LSL settings."
            )
        time.sleep(0.05)


def _spawn(state_dir: Path, network: Network | None, log_path: Path, as_before: bool) -> subprocess.Popen[bytes]:
    origin = read_fact(state_dir, "origin") if as_before else None
    arguments = [*_PROGRAM, *(origin["arguments"] if origin else ["watch", "--idle"]), "--state-dir", str(state_dir)]
    with os.fdopen(open_private(log_path, os.O_WRONLY | os.O_TRUNC), "wb") as log:
        process = subprocess.Popen(
            arguments + (["--network", network] if network else []),
            cwd=origin["folder"] if origin and Path(origin["folder"]).is_dir() else None,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
            start_new_session=True,
            # A virtual environment's launcher would give a detached process a console, whose closing ends it.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    threading.Thread(target=process.wait, name="reap daemon", daemon=True).start()
    return process
