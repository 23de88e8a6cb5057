"""What commands say on standard error: their progress, remarks, and whatever libraries print."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout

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


@contextmanager
def own_output(alone: bool) -> Iterator[Callable[[str], None]]:
    """Gives a function that prints a line. If `alone`, nothing else reaches standard output meanwhile.

    That holds for compiled libraries and for worker processes too, which write to the descriptor itself.
    """
    if not alone:
        yield lambda line: print(line, flush=True)
        return
    with ExitStack() as stack:
        out = sys.stdout
        if out is sys.__stdout__ and out is not None and sys.__stderr__ is not None:
            out.flush()
            stack.callback(os.close, kept := os.dup(1))
            stack.callback(os.dup2, kept, 1)
            stack.callback(out.flush)
            out = stack.enter_context(open(kept, "w", encoding="utf-8", closefd=False))
            os.dup2(2, 1)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield lambda line: print(line, file=out, flush=True)


def tell(kind: str, text: str) -> None:
    """Prints a remark, such as a warning, on standard error."""
    print(f"{kind}: {printable(text)}", file=sys.stderr)
