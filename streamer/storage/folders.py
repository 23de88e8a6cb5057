"""A daemon's state folder, which holds patient data and is its owner's alone."""

import hashlib
import os
import re
import socket
import sqlite3
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import platformdirs

from ...errors import IctalwatchError


def state_folder(chosen: Path | None = None) -> Path:
    """`chosen`, or the folder that systemd made for the service, or this user's own."""
    folder = chosen or os.environ.get("ICTALWATCH_STATE_DIR")
    return Path(folder or platformdirs.user_state_path("ictalwatch", appauthor=False)).expanduser().resolve()


def daemon_name(state_dir: Path) -> str:
    """What the daemon of this folder calls itself in every message."""
    return f"{socket.gethostname()}-{hashlib.sha256(os.fsencode(state_dir)).hexdigest()[:8]}"


def make_private_folder(folder: Path) -> None:
    if not folder.is_dir():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)


def open_private(path: Path, flags: int) -> int:
    """Opens a file, and creates it if need be, so that only its owner can read it."""
    return os.open(path, flags | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o600)


def sync_file(file: BinaryIO) -> None:
    """Makes what is written safe from a power cut."""
    file.flush()
    if sys.platform == "darwin":
        import fcntl

        # There fsync leaves the data in the drive's cache. Some file systems lack the stronger call.
        with suppress(OSError):
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


def file_name_for(bed: str) -> str:
    """A bed's name comes from the network, so it may hold anything. Different beds keep different names."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", bed)[:60]
    return plain if plain == bed else f"{plain}-{hashlib.sha256(bed.encode(errors='replace')).hexdigest()[:8]}"


def is_busy(error: sqlite3.Error) -> bool:
    """Whether another connection holds the lock. Python gives SQLite's extended code, whose low byte is the kind."""
    return bool(getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY)


class FolderInUseError(IctalwatchError):
    """Another daemon holds this state folder."""


class FolderLock:
    """Held while a daemon runs. The operating system lets go of it however the process ends."""

    def __init__(self, state_dir: Path, wait_s: float = 0.5) -> None:
        path = state_dir / "daemon.lock"
        try:
            make_private_folder(state_dir)
            if path.is_file() and path.stat().st_size:  # Nothing is ever written to it, so that is damage.
                os.truncate(path, 0)
            # SQLite brings a file lock that behaves alike on every system, and between threads too. It is
            # also what every release takes, and on Linux an flock, as `filelock` takes, would not exclude it.
            self._holder = sqlite3.connect(path, timeout=wait_s, isolation_level=None, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise IctalwatchError(f"{state_dir} cannot be written ({cause}). Give another --state-dir.") from None
        try:
            self._holder.execute("PRAGMA journal_mode = OFF")
            self._holder.execute("BEGIN EXCLUSIVE")
            path.chmod(0o600)
        except sqlite3.Error as error:
            self._holder.close()
            if not is_busy(error):
                raise IctalwatchError(f"{path} cannot be locked ({error}). Give another --state-dir.") from None
            raise FolderInUseError(
                f"Another daemon is using {state_dir}, and two cannot share a journal. "
                "Give this one its own --state-dir, or hand the other a bed with `ictalwatch bed add`."
            ) from None

    def release(self) -> None:
        self._holder.close()
