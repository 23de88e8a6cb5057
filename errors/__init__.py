"""Errors that a user can mend. The command line prints them without a traceback."""

from importlib.util import find_spec

__all__ = ["IctalwatchError", "UnknownRateError", "require_extra"]


class IctalwatchError(Exception):
    """Something is wrong with the input or the set-up. The message names the cause and the way out."""


class UnknownRateError(IctalwatchError):
    """A file does not tell its sampling rate, so a window can ask for it."""


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Gives the install command if any of `modules`, which come with `extra`, is absent."""
    missing = [module for module in modules if find_spec(module) is None]
    if missing:
        raise IctalwatchError(
            f"{purpose} needs {' and '.join(missing)}, which this installation lacks. "
            f'In the ictalwatch folder, run: pip install ".[{extra}]"'
        )
