"""What commands say on standard error: their progress, and remarks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors.wording import printable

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
    print(f"{kind}: {printable(text)}", file=sys.stderr)
