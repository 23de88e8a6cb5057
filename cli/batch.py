"""What the commands that work through many files share: their flags and their progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

import typer

MethodOption = Annotated[
    Literal["alarm", "rms", "features", "bandpower", "cnn"],
    typer.Option("--detector", help="The live alarm, or one of the methods over the whole file."),
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", min=1, metavar="N", help="Files at a time. The default uses every core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster: tcp://HOST:8786.")
]
_LOGGED_EVERY_S = 10.0


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. A terminal gets a bar, and a log gets a line now and then."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    with Progress(
        console=console, transient=True, redirect_stdout=sys.stdout.isatty(), disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(doing, total=1.0)
        logged_s = bar.get_time()

        def show(share: float) -> None:
            nonlocal logged_s
            bar.update(task, completed=share)
            if bar.disable and bar.get_time() - logged_s > _LOGGED_EVERY_S:
                logged_s = bar.get_time()
                print(f"{doing}: {share:.0%}", file=sys.stderr)

        yield show


def tell(kind: str, text: str) -> None:
    """Prints a remark, such as a warning, on standard error."""
    from ictalwatch.errors.wording import printable

    print(f"{kind}: {printable(text)}", file=sys.stderr)
