"""Errors that a user can mend. The command line prints them without a traceback."""

import sys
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
            f"{purpose} needs {' and '.join(missing)}, from the extra ictalwatch[{extra}]. "
            f"To add it, run: {_install_command(extra)}"
        )


def _install_command(extra: str) -> str:
    """It names the extra's own packages, and so works alike after an install from a folder, a wheel or a git URL."""
    from importlib.metadata import requires

    pairs = (requirement.partition(";")[::2] for requirement in requires("ictalwatch") or ())
    wanted = [f'"{package.strip()}"' for package, marker in pairs if f'"{extra}"' in marker]
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return " ".join([python, "-m pip install", *wanted])
