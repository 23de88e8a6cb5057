"""The CHB-MIT database's `chbNN-summary.txt`."""

import re
from pathlib import Path

from ...errors import IctalwatchError
from ...files.szcore import Seizure
from ...files.text import read_text

_SUMMARY_FILE = re.compile(r"file\s+name\s*:\s*(.+)", re.IGNORECASE)
_SUMMARY_COUNT = re.compile(r"number\s+of\s+seizures[^:]*:\s*(\d{1,6})", re.IGNORECASE)
_SUMMARY_TIME = re.compile(r"seizure\s*\d*\s*(start|end)\s+time\s*:\s*(.*)", re.IGNORECASE)


def read_summary(path: Path) -> dict[str, list[Seizure]]:
    """The seizures in a `chbNN-summary.txt`, by the recording's file name in lower case."""
    times_s: dict[str, list[float]] = {}
    stated: dict[str, int] = {}
    name = ""
    for number, line in enumerate(map(str.strip, read_text(path, "summary").split("\n")), 1):
        if match := _SUMMARY_FILE.match(line):
            name = match[1].lower()
            times_s[name] = []
        elif match := _SUMMARY_COUNT.match(line):
            stated[name] = int(match[1])
        elif match := _SUMMARY_TIME.match(line):
            seconds = re.fullmatch(r"(\d{1,9}(?:[.,]\d{1,2})?)\s*(s|secs?|seconds?)?", match[2], re.IGNORECASE)
            is_end = match[1].lower() == "end"
            if not name or not seconds or len(times_s[name]) % 2 != is_end:
                raise IctalwatchError(f'{path}, line {number}: "{line[:80]}" is out of place, or gives no seconds.')
            times_s[name].append(float(seconds[1].replace(",", ".")))
            if is_end and times_s[name][-1] < times_s[name][-2]:
                raise IctalwatchError(f"{path}, line {number}: the seizure ends before it starts.")
    if not times_s:
        raise IctalwatchError(f'{path} is not a summary of seizures: no line starts with "File Name:".')
    for name, times in times_s.items():
        if len(times) != 2 * stated.get(name, len(times) // 2):
            raise IctalwatchError(f"{path} does not give a start and an end for each seizure of {name}.")
    return {
        name: [Seizure(start, end - start) for start, end in zip(times[::2], times[1::2], strict=True)]
        for name, times in times_s.items()
    }
