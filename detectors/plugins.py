"""Loads users' own detectors. That runs their code, so they are named only in a configuration or on a command line.

One is given as an entry point's name, as `module:Class` or as `file.py:Class`, with `NAME=` in front to rename it.
"""

import hashlib
import importlib
import importlib.util
import re
import sys
from collections.abc import Callable
from functools import cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

from ..errors import IctalwatchError
from ..errors.wording import listing

ENTRY_POINTS = "ictalwatch.detectors"
_FORM = re.compile(r"(?:(?P<name>[\w.-]+)\s*=\s*)?(?:(?P<module>[^\0]+?)\s*:\s*)?(?P<target>\w[\w.-]*)")


class Plugin(NamedTuple):
    name: str
    module: str
    """A module's name or a file's path. Empty for an entry point."""
    target: str

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (found := _FORM.fullmatch(text.strip())) or text.strip().endswith(".py"):
            raise IctalwatchError(
                f'"{text}" names no detector. Write module:Class, file.py:Class, or the name of an installed one.'
            )
        return cls(found["name"] or found["target"], found["module"] or "", found["target"])

    def __str__(self) -> str:
        name = "" if self.name == self.target else f"{self.name}="
        return f"{name}{self.module}:{self.target}" if self.module else name + self.target

    def beside(self, folder: Path) -> Self:
        """Ties a file, or a module that lies in `folder`, to its full path, so that any process finds the same one."""
        is_file = self.module.endswith(".py")
        path = folder.absolute() / (Path(self.module).expanduser() if is_file else f"{self.module}.py")
        return self._replace(module=str(path)) if self.module and (is_file or path.is_file()) else self

    def edition(self) -> str:
        """Changes when the file that holds the detector does."""
        source = getattr(sys.modules.get(getattr(self.load(), "__module__", "")), "__file__", None)
        return hashlib.sha256(Path(source).read_bytes()).hexdigest()[:12] if source and Path(source).is_file() else ""

    def load(self) -> Callable[..., Any]:
        factory: object
        try:
            if self.module:
                factory = _run(self.module) if self.module.endswith(".py") else importlib.import_module(self.module)
                factory = reduce(getattr, self.target.split("."), factory)
            else:
                factory = self._installed()
        except IctalwatchError:
            raise
        except (Exception, SystemExit) as error:
            absent = isinstance(error, ModuleNotFoundError) and self.module.startswith(error.name or "?")
            advice = "Install it, or give its file, as in file.py:Class." if absent else "Mend it, or leave it out."
            raise IctalwatchError(
                f'The detector "{self}" cannot be loaded ({type(error).__name__}: {error}). {advice}'
            ) from error
        if not callable(factory) or (isinstance(factory, type) and not hasattr(factory, "update")):
            raise IctalwatchError(
                f'"{self}" is no detector. Give a class that takes the names of the channels, '
                "and has the methods update(buffer, usable) and restart()."
            )
        return factory

    def build(self, channels: tuple[str, ...]) -> Any:
        """Gives a `Detector`, as far as can be told before it runs."""
        factory = self.load()
        try:
            return factory(channels)
        except (Exception, SystemExit) as error:
            raise IctalwatchError(
                f'The detector "{self}" cannot be made ({type(error).__name__}: {error}). '
                "Its class is called with one argument, the names of the channels."
            ) from error

    def _installed(self) -> object:
        from importlib.metadata import entry_points  # It is slow to import, and every command imports this module.

        installed = entry_points(group=ENTRY_POINTS)
        if self.target not in installed.names:
            raise IctalwatchError(
                f'No detector named "{self.target}" is installed (found: {listing(sorted(installed.names)) or "none"}).'
                " For one that is not in a package, write module:Class or file.py:Class."
            )
        return installed[self.target].load()


def anchored(text: str, folder: Path) -> str:
    return str(Plugin.parse(text).beside(folder))


@cache
def _run(path: str) -> ModuleType:
    """A file runs once, however many beds use it, and under a name that hides no installed module."""
    name = f"ictalwatch_plugin_{hashlib.sha256(path.encode(errors='replace')).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    # It may import the files beside it, as a script can.
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)
    spec.loader.exec_module(module)
    return module
