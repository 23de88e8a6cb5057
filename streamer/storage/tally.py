"""How far a daemon's alerts have come, kept outside the journal so that the next run knows what the journal lacks.

It is the name of an empty file, since a full disk still allows a rename.
"""

import re
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_NAME = re.compile(r"sent-v1-(\d+)-(\d+)(-unsaved)?")


class SentTally(NamedTuple):
    seq: int
    """Of the latest alert that has gone out."""
    unix_s: int
    is_unsaved: bool
    """Whether something has happened that is not in the journal."""

    @property
    def file_name(self) -> str:
        return f"sent-v1-{self.seq}-{self.unix_s}{'-unsaved' * self.is_unsaved}"


def read_tally(state_dir: Path) -> SentTally | None:
    """None before the first run of a release that keeps one."""
    return max(_tallies(state_dir), default=None)


class TallyKeeper:
    """Its `lock` is held around `keep`, and around finding out what to keep."""

    def __init__(self, state_dir: Path) -> None:
        self.lock = threading.Lock()
        self._folder = state_dir
        self._kept = read_tally(state_dir)

    def keep(self, seq: int, is_unsaved: bool) -> bool:
        """False if the disk refuses. The next call then tries again."""
        kept = self._kept
        if kept and (kept.seq, kept.is_unsaved) == (seq, is_unsaved):
            return True
        tally = SentTally(seq=seq, unix_s=max(int(time.time()), 0), is_unsaved=is_unsaved)
        path = self._folder / tally.file_name
        with suppress(OSError):
            if kept and (before := self._folder / kept.file_name).exists():
                before.replace(path)
            else:
                path.touch(0o600)
            self._kept = tally
        return self._kept is tally


def _tallies(state_dir: Path) -> list[SentTally]:
    try:
        names = [_NAME.fullmatch(path.name) for path in state_dir.iterdir()]
    except OSError:
        return []
    return [SentTally(seq=int(name[1]), unix_s=int(name[2]), is_unsaved=bool(name[3])) for name in names if name]
