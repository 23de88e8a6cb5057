"""Searches folders for recordings, and names whatever looks like one and is not taken."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import IctalwatchError
from ..errors.wording import listing
from .bids import other_sensor
from .formats import is_recording, is_to_export, may_be_a_recording

_FOLDER_OF_ONE = ("structure.oebin", "info.rhd", "info.rhs")
"""Beside and below these, the samples and events lie in many files."""
_ITS_FOLDERS = ("continuous", "events", "spikes")
_OTHER_SENSOR = "by the name, another sensor's and no EEG."
_EXPORTED = "in a format that is not read, beside a recording of the same name."
_UNKNOWN = "perhaps a recording, but a search does not take it. `ictalwatch info FILE` tells whether it can be read."


class Found(NamedTuple):
    recordings: list[Path]
    """With those in a maker's format that cannot be read, so that opening them says so."""
    passed_by: dict[Path, str]
    """With the reason."""

    def remarks(self) -> Iterator[tuple[str, str]]:
        """One for each reason, with its heading."""
        for reason in dict.fromkeys(self.passed_by.values()):
            paths = [str(path) for path, own in self.passed_by.items() if own == reason]
            yield "Passed by", f"{listing(paths, 3 if reason == _OTHER_SENSOR else 20)}: {reason}"


def search(paths: Iterable[str | os.PathLike[str]]) -> Found:
    """The files named, and the recordings below the folders named, each once."""
    found: dict[Path, Path] = {}
    passed_by: dict[Path, str] = {}
    for path in map(Path, paths):
        if not path.exists():
            raise IctalwatchError(f"There is no file or folder {path}.")
        for recording in _below(path, passed_by) if path.is_dir() and not is_recording(path) else [path]:
            found.setdefault(recording.resolve(), recording)
    return Found(list(found.values()), {path: why for path, why in passed_by.items() if path.resolve() not in found})


def _below(folder: Path, passed_by: dict[Path, str]) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        passed_by[Path(error.filename)] = f"the folder cannot be read ({error.strerror})."

    for parent, folders, files in os.walk(folder, onerror=unreadable):
        visible = [Path(parent, name) for name in sorted((*folders, *files)) if not name.startswith(".")]
        is_of_one = not set(_FOLDER_OF_ONE).isdisjoint(files)
        recordings = dict.fromkeys(filter(is_recording, visible))
        stems = {path.stem.casefold() for path in recordings}
        folders[:] = [
            path.name
            for path in visible
            if path.name in folders and path not in recordings and not (is_of_one and path.name in _ITS_FOLDERS)
        ]
        for path in visible:
            if path in recordings and other_sensor(path):
                passed_by[path] = _OTHER_SENSOR
            elif path in recordings or (is_to_export(path) and path.stem.casefold() not in stems):
                yield path
            elif is_to_export(path):
                passed_by[path] = _EXPORTED
            elif not is_of_one and may_be_a_recording(path):
                passed_by[path] = _UNKNOWN
