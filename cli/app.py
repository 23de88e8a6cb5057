"""The `ictalwatch` program: finds the command, runs it, and turns errors into one message and an exit status."""

import atexit
import gc
import io
import logging
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from ..errors import IctalwatchError
from ..errors.wording import error_text
from .help import PlainCommand, PlainGroup

# Each is a module here with a function `command`, or with a Typer `app` if it has subcommands.
COMMANDS = {
    "Live": ("demo", "streams", "replay", "watch", "monitor", "bed", "log", "backup", "report", "export"),
    "Recordings": ("info", "scan", "bands", "review"),
    "In a browser": ("serve", "people"),
    "Models": ("evaluate", "szcore", "train", "adapt"),
}


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ictalwatch {version('ictalwatch')}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Finds seizures in EEG, live over LSL or in recordings. Research software, not a medical device."""


def build_app(first_argument: str = "") -> typer.Typer:
    """Builds the program. If `first_argument` names a command, the others are not imported."""
    app = typer.Typer(
        cls=PlainGroup,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    app.callback()(_root)
    commands = [(panel, name) for panel, names in COMMANDS.items() for name in names]
    for panel, name in [entry for entry in commands if entry[1] == first_argument] or commands:
        module = import_module(f".{name}", __package__)
        if hasattr(module, "command"):
            app.command(name, cls=PlainCommand, rich_help_panel=panel)(module.command)
        else:
            app.add_typer(module.app, name=name, rich_help_panel=panel)
    return app


def main() -> None:
    # Our matrices are tiny, and idle BLAS threads cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A terminal that has no µ must not stop the program.
        sys.stdout.reconfigure(errors="backslashreplace")
    if logging.lastResort:
        logging.lastResort.setFormatter(logging.Formatter("Warning: %(message)s"))
    first_argument = sys.argv[1] if len(sys.argv) > 1 else ""
    if first_argument in ("scan", "evaluate", "szcore"):
        # A last collection of numba's objects would add a sixth to the time for a short file.
        atexit.register(gc.freeze)
    try:
        build_app(first_argument)(prog_name="ictalwatch")
    except (IctalwatchError, OSError) as error:
        print(f"Error: {error_text(error)}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
