"""Finds the other files of a recording, though they were renamed, or came from a computer with other paths."""

import re
from pathlib import Path

from ..source import FormatError


def beside(path: Path, suffix: str) -> Path | None:
    """The file with the same name and this suffix, in any letter case."""
    return _in_folder(path.parent, path.stem + suffix)


def named_file(path: Path, named: str, told: list[str], suffix: str = "") -> Path | None:
    """The file that the header at `path` names or, where all were renamed, the one that shares the header's name."""
    name = file_name(named)
    if found := _in_folder(path.parent, name):
        # A copy that was renamed beside its original still names the original's samples.
        own = beside(path, found.suffix)
        if own and not own.samefile(found) and not own.samefile(path):
            told.append(f"The header names {found.name}, which is read. {own.name} is not.")
        return found
    found = next(filter(None, (beside(path, ending) for ending in (Path(name).suffix, suffix) if ending)), None)
    if found and name:
        told.append(f"The header names {name}, which is not there, so {found.name} is read.")
    return found


def samples_file(path: Path, named: str, told: list[str], suffix: str) -> Path:
    if found := named_file(path, named, told, suffix):
        return found
    raise FormatError(f"needs its samples, but {file_name(named) or path.stem + suffix} is not beside it.")


def file_name(named: str) -> str:
    """The last part of a path of any system."""
    return re.split(r"[\\/:]", named.strip().strip('"'))[-1][:255]


def _in_folder(folder: Path, name: str) -> Path | None:
    fitting = [other for other in folder.iterdir() if other.name.lower() == name.lower() and other.is_file()]
    return next((other for other in fitting if other.name == name), min(fitting, default=None))
