"""Calls into MNE without its chatter, and without changing how it logs for a program that uses it too."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import mne

from .overhearing import overheard_warnings
from .unpacking import blaming_the_file

_NEEDLESS_WARNINGS = re.compile(
    "naming conventions|montage|positions|coordinate|misc|filter|pass|boundary|preload|DataPoints"
)
_this_thread = threading.local()

# MNE's own ways are not for threads: `verbose` sets one level for all, and `catch_logging` closes the handlers.
mne.utils.logger.addFilter(lambda _: not getattr(_this_thread, "hushed", False))


@contextmanager
def calling_mne(format_name: str) -> Iterator[None]:
    """Keeps MNE's log off standard output, and makes its exceptions messages."""
    before, _this_thread.hushed = getattr(_this_thread, "hushed", False), True
    try:
        with blaming_the_file(format_name):
            yield
    finally:
        _this_thread.hushed = before


@contextmanager
def listening_to_mne(format_name: str, told: list[str]) -> Iterator[None]:
    """Also adds MNE's warnings to `told`. Only one thread at a time is inside."""
    with calling_mne(format_name), overheard_warnings() as texts, mne.use_log_level("warning"):
        yield
    told += [f"MNE: {text}" for text in dict.fromkeys(texts) if not _NEEDLESS_WARNINGS.search(text)]
