"""Loads pylsl, and words the ways in which liblsl fails, all of which pylsl raises as `RuntimeError`."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import IctalwatchError

__all__ = ["LIBRARY_ADVICE", "opening", "pylsl"]

LIBRARY_ADVICE = (
    "If PYLSL_LIB is set, unset it, so that the copy that comes with pylsl is used. "
    "Where none comes with it, install liblsl 1.18 or later and name that file in PYLSL_LIB."
)

try:
    import pylsl
except (RuntimeError, OSError, AttributeError) as error:
    raise IctalwatchError(f"liblsl cannot be loaded ({str(error).splitlines()[0]}). {LIBRARY_ADVICE}") from error


@contextmanager
def opening(what: str) -> Iterator[None]:
    """For making an outlet, an inlet or a resolver, of whose failure pylsl tells no cause."""
    try:
        yield
    except RuntimeError:
        raise IctalwatchError(
            f"LSL cannot open {what}. Check that the network interface is up and that ports are free; "
            "`level = 0` under [log] in lsl_api.cfg makes liblsl tell the cause."
        ) from None
