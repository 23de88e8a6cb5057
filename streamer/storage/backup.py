"""Copies a state folder while its daemon runs."""

import os
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from ...errors import IctalwatchError
from .connections import FILE_NAME, is_damage, opened
from .folders import make_private_folder, open_private, sync_file
from .salvage import salvage

_EEG_FOLDERS = ("clips", "recordings")
_MARK = "backup-of"


class Backup(NamedTuple):
    copied_files: int
    copied_bytes: int
    was_damaged: bool
    """Whether the journal was, so that the copy holds what could be read of it."""


def back_up(state_dir: Path, target: Path, *, with_eeg: bool = True) -> Backup:
    """Makes `target` a state folder of its own, without the key. A later backup to it copies only what has changed."""
    target = target.resolve()
    with opened(state_dir / FILE_NAME) as connection:
        _claim(state_dir, target)
        was_damaged = _copy_journal(connection, target / FILE_NAME)
    # After the journal, so that each file that it names is there.
    sizes = [(target / FILE_NAME).stat().st_size]
    for folder in (
        each for each in state_dir.iterdir() if each.is_dir() and (with_eeg or each.name not in _EEG_FOLDERS)
    ):
        for path in sorted(folder.rglob("*")):
            with suppress(FileNotFoundError):  # The quota may take one meanwhile.
                if path.is_file() and _copy_if_changed(path, target / path.relative_to(state_dir)):
                    sizes.append(path.stat().st_size)
    return Backup(copied_files=len(sizes), copied_bytes=sum(sizes), was_damaged=was_damaged)


def _claim(state_dir: Path, target: Path) -> None:
    if target.is_relative_to(state_dir):
        raise IctalwatchError(f"{target} lies within the state folder. Give a folder on another disk.")
    mark = target / _MARK
    is_ours = mark.is_file() and mark.read_bytes() == os.fsencode(state_dir) and not (target / "daemon.lock").exists()
    if target.exists() and not is_ours and (target.is_file() or any(target.iterdir())):
        raise IctalwatchError(f"{target} holds something other than a backup of {state_dir}. Give a new folder.")
    make_private_folder(target)
    mark.touch(0o600)
    mark.write_bytes(os.fsencode(state_dir))


def _copy_journal(source: sqlite3.Connection, path: Path) -> bool:
    """The copy is of one moment, and takes the place of an earlier one only when it is whole."""
    draft = path.with_suffix(".partial")
    try:
        os.close(open_private(draft, os.O_WRONLY | os.O_TRUNC))
        if is_damaged := not _copy_whole(source, draft):
            salvage(source, draft)
            if path.exists():  # It may hold what has since been lost.
                path.replace(path.with_suffix(f".before-{path.stat().st_mtime:.0f}.sqlite"))
        for log in ("wal", "shm"):
            Path(f"{path}-{log}").unlink(missing_ok=True)
        draft.replace(path)
    except sqlite3.Error as error:
        raise IctalwatchError(f"The journal cannot be copied to {path.parent}: {error}.") from None
    finally:
        draft.unlink(missing_ok=True)
    return is_damaged


def _copy_whole(source: sqlite3.Connection, path: Path) -> bool:
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as copy:
            source.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            return copy.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if is_damage(error):
            return False
        raise


def _copy_if_changed(path: Path, target: Path) -> bool:
    """An EDF file's header is read before its records, so the copy of one that is growing has all that it counts."""
    before = path.stat()
    if target.exists() and target.stat().st_size == before.st_size and target.stat().st_mtime >= before.st_mtime - 2:
        return False
    for folder in reversed(target.parents[:2]):
        make_private_folder(folder)
    draft = target.with_name(f".{target.name}.partial")
    try:
        with path.open("rb") as source, os.fdopen(open_private(draft, os.O_WRONLY | os.O_TRUNC), "wb") as copy:
            shutil.copyfileobj(source, copy)
            sync_file(copy)
        os.utime(draft, ns=(before.st_atime_ns, before.st_mtime_ns))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    return True
