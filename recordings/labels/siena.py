"""The Siena database's `Seizures-list-PNxx.txt`, which was typed by hand and gives times of day."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import IctalwatchError
from ...files.szcore import Seizure
from ...files.text import read_text
from ..signals import Recording

_DAY_S, _HOUR_S = 86_400, 3600
_LINE = re.compile(r"(file\s*name|registration\s*start\s*time|(?:seizure\s*)?(?:start|end)\s*time)\s*:(.*)", re.I)
_TIME = re.compile(r"(?<!\d)(\d ?\d|\d)[.:]([0-5]\d)[.:]([0-5]\d)(?!\d)([^\d]*)")


@dataclass
class _Entry:
    registered_s: int | None = None
    times_s: list[int] = field(default_factory=list)
    """Each seizure's start and end."""
    remarks: list[str] = field(default_factory=list)


def listed_seizures(path: Path, recording: Recording, told: list[str]) -> list[Seizure] | None:
    """None if the list does not name the recording."""
    assert recording.path
    entries = _read(path)
    wanted = _spelling(recording.path.name)
    # A person's only recording may be listed without its number.
    alone = sum(other.suffix.lower() == ".edf" for other in path.parent.iterdir()) == 1
    names = [name for name in entries if _spelling(name) == wanted or (alone and wanted == f"{_spelling(name)}-1")]
    if not names:
        return None
    if misspelt := [name for name in names if name.lower() != recording.path.name.lower()]:
        told.append(f"{path.name} lists {misspelt[0]}, which is taken to be this file.")
    times_s = [time_s for name in names for time_s in entries[name].times_s]
    told += [f"{path.name}: {remark}" for name in names for remark in entries[name].remarks]
    start_s = _start_s(path, recording, entries[names[0]].registered_s, times_s[::2], told)
    seizures = []
    for onset_s, end_s in zip(times_s[::2], times_s[1::2], strict=True):
        seizure = Seizure(float((onset_s - start_s) % _DAY_S), float((end_s - onset_s) % _DAY_S))
        if seizure.end_s > recording.end_s and 0 < seizure.duration_s - _HOUR_S < _HOUR_S / 4:
            told.append(f"{path.name}: a seizure's end lies after the recording's, and is read as an hour earlier.")
            seizure = seizure._replace(duration_s=seizure.duration_s - _HOUR_S)
        if seizure.duration_s > _DAY_S / 2:
            raise IctalwatchError(f"{path}: a seizure of {recording.path.name} ends before it starts.")
        seizures.append(seizure)
    return sorted(seizures, key=lambda seizure: seizure.onset_s)


def _spelling(name: str) -> str:
    """Some names have the letter O for a zero."""
    return name.lower().removesuffix(".edf").rstrip("-").replace("o", "0")


def _start_s(path: Path, recording: Recording, listed_s: int | None, onsets_s: list[int], told: list[str]) -> int:
    """The file's own time of day belongs to its first sample, unless it was made anonymous."""
    started = recording.started
    own_s = started.hour * _HOUR_S + started.minute * 60 + started.second if started else None
    known = [start_s for start_s in (own_s, listed_s) if start_s is not None]
    if not known:
        raise IctalwatchError(f"{path} gives no registration start time for {recording.name}, nor does the file.")
    start_s = max(known, key=lambda start_s: sum((at_s - start_s) % _DAY_S < recording.end_s for at_s in onsets_s))
    if len(set(known)) > 1:
        told.append(
            f"{path.name} and the file's header differ by {abs(known[0] - known[1])} s on when it starts. "
            f"The {'header' if start_s == own_s else 'list'} is followed."
        )
    return start_s


def _read(path: Path) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = {}
    entry = None
    for number, line in enumerate(read_text(path, "list of seizures", expect_utf8=False).split("\n"), 1):
        if not (match := _LINE.match(line.strip())):
            continue
        key, value = match[1].lower(), match[2].strip()
        if key.startswith("file"):
            entry = entries.setdefault(value, _Entry())
            continue
        # Where a clinical and an electrical onset are given, the EEG's counts.
        times = sorted(_TIME.findall(value), key=lambda time: "electr" not in time[3].lower())
        hour, minute, second = (int(part.replace(" ", "")) for part in times[0][:3]) if times else (99, 0, 0)
        is_start = key.startswith("registration")
        if entry is None or hour > 24 or (not is_start and len(entry.times_s) % 2 != ("end" in key)):
            raise IctalwatchError(f'{path}, line {number}: "{line[:80]}" is out of place, or gives no time of day.')
        time_s = hour * _HOUR_S + minute * 60 + second
        if is_start:
            entry.registered_s = time_s
        else:
            entry.times_s.append(time_s)
        if len(times) > 1:
            entry.remarks.append(f"line {number} gives several times, and {hour:02}.{minute:02}.{second:02} is used.")
    if not entries:
        raise IctalwatchError(f'{path} is not a list of seizures: no line starts with "File name:".')
    if unfinished := [name for name, entry in entries.items() if len(entry.times_s) % 2]:
        raise IctalwatchError(f"{path} does not give a start and an end for each seizure of {unfinished[0]}.")
    return entries
