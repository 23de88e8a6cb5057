"""Collects the warnings that a library gives while it reads a file, on whichever thread."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# The warning filters belong to the process: two threads that each put back what they found would leave the other's.
_one_at_a_time = threading.RLock()


@contextmanager
def overheard_warnings() -> Iterator[list[str]]:
    """Gives the texts of this thread's RuntimeWarnings, and drops its other warnings. Other threads' are shown."""
    texts: list[str] = []
    thread = threading.get_ident()
    with _one_at_a_time, warnings.catch_warnings(action="always", category=RuntimeWarning):
        show = warnings.showwarning

        def hear(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if threading.get_ident() != thread:
                show(message, category, *place, **more)
            elif category is RuntimeWarning:
                texts.append(" ".join(str(message).split()))

        warnings.showwarning = hear
        yield texts
