"""Reads a daemon's TOML file as people save it, and says which line is wrong."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from ..detectors.plugins import anchored
from ..errors import IctalwatchError
from ..files.text import read_text
from .config import (
    AlarmConfig,
    BedConfig,
    BedSettings,
    ConfigSection,
    ContactConfig,
    DaemonConfig,
    StorageConfig,
)

T = TypeVar("T", bound=ConfigSection)
KeyPath = Sequence[str | int]

_TABLES: dict[str, type[ConfigSection]] = {
    "defaults": BedSettings,
    "alarms": AlarmConfig,
    "storage": StorageConfig,
    "beds": BedConfig,
    "contacts": ContactConfig,
}
_HEADING = re.compile(r"\s*\[\[?\s*([\w-]+)")
_SYNTAX_HINTS = (
    ("[“”„‘’]", 'It has curly quotes; use straight ones: ".'),  # noqa: RUF001
    ("\u00a0", "It has a no-break space; use an ordinary one."),
    (r"=\s*\d+,\d", "Write numbers with a decimal point, as in 0.5."),
    (r'=\s*"[^"]*\\', "Put a path with backslashes in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\s\"'\[{\d]", 'Put text in quotes, as in stream = "bed-1".'),
    (r"(?i)^\s*\[\[?\s*(beds|contacts)\s*\]", "Each bed or contact needs double brackets: [[beds]], [[contacts]]."),
    (r"^[^=\[]*$", "A line is a [heading], a setting such as name = value, or a comment that starts with #."),
)


def load_config(path: Path) -> DaemonConfig:
    text = read_text(path, "configuration file")
    try:
        fields = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise IctalwatchError(_syntax_text(path, text, error)) from None
    except (RecursionError, ValueError):
        raise IctalwatchError(f"{path} is nested too deeply, or holds too long a number, to be settings.") from None
    fields = _tidied(fields, path)
    if fields.get("version", 1) not in (1, "1"):
        raise IctalwatchError(f"{path} has a version other than 1, the only one that this ictalwatch reads.")
    try:
        return DaemonConfig.model_validate(fields | {"version": 1})
    except ValidationError as error:
        place, problem = _first_problem(error, DaemonConfig)
        line = _line_of(text, place)
        raise IctalwatchError(f"{path}{f', line {line}' if line else ''}: {problem}") from None


def checked(table: type[T], fields: Mapping[str, Any]) -> T:
    """Settings that come from flags or from a command, with the same messages as for the file."""
    try:
        return table.model_validate(fields)
    except ValidationError as error:
        problem = _first_problem(error, table)[1]
        raise IctalwatchError(problem[0].upper() + problem[1:]) from None


def _plain(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _tidied(fields: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Evens out the case of keys, and anchors paths at the file rather than at wherever the daemon is started."""
    tidy: dict[str, Any] = {}
    for written, value in fields.items():
        key = _plain(written)
        if key in tidy:
            raise IctalwatchError(f"{path}: {key} is set twice, in different spellings. Keep one.")
        if key in ("model", "state_dir") and isinstance(value, str):
            value = path.absolute().parent / os.path.expanduser(value)  # noqa: PTH111 (it never raises)
        elif key == "plugins" and isinstance(value, str | list):
            value = [_anchored(text, path) for text in (re.split("[,;]", value) if isinstance(value, str) else value)]
        elif key in ("beds", "contacts") and isinstance(value, dict):
            value = [_tidied(value, path)]
        elif key in _TABLES and isinstance(value, dict):
            value = _tidied(value, path)
        elif key in _TABLES and isinstance(value, list):
            value = [_tidied(item, path) if isinstance(item, dict) else item for item in value]
        tidy[key] = value
    return tidy


def _anchored(plugin: Any, path: Path) -> Any:
    """What names no detector is left for the check that knows its line."""
    try:
        return anchored(plugin, path.parent) if isinstance(plugin, str) else plugin
    except IctalwatchError:
        return plugin


def _first_problem(error: ValidationError, root: type[ConfigSection]) -> tuple[KeyPath, str]:
    """No message repeats a value, since it may be a secret."""
    # A mistyped name also makes the right one missing, and is the more useful of the two to hear of.
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = first["loc"]
    names = [part for part in place if isinstance(part, str)]
    if first["type"] == "extra_forbidden":
        return place, _unknown_text(names[-1], _TABLES[names[0]] if len(names) > 1 else root)
    reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if first["type"] == "string_pattern_mismatch":
        reason = "give a port, such as 9100, or ADDRESS:PORT"
    if first["type"] == "missing":
        return place, f"the setting {names[-1]} is missing."
    if first["type"] == "model_type":
        return place, f"{names[-1]} should be a heading with settings under it."
    return place, f"the value of {names[-1]} is wrong: {reason}." if names and place[-1] == names[-1] else f"{reason}."


def _unknown_text(name: str, table: type[ConfigSection]) -> str:
    homes = [heading for heading, other in _TABLES.items() if name in other.model_fields]
    if name in DaemonConfig.model_fields and table is not DaemonConfig:
        return f'"{name}" belongs at the top of the file, before any heading.'
    near = difflib.get_close_matches(name, table.model_fields, n=1, cutoff=0.8 if homes else 0.0)
    if not near:
        heading = f"[[{homes[0]}]]" if homes[0] in ("beds", "contacts") else f"[{homes[0]}]"
        return f'"{name}" belongs under {heading}.'
    return f'there is no setting "{name}". The nearest is "{near[0]}".'


def _line_of(text: str, place: KeyPath) -> int | None:
    """The line of a setting or, failing that, of the heading that it should stand under."""
    if not place:
        return None
    heading = str(place[0]) if len(place) > 1 else ""
    wanted_repeat = place[1] if len(place) > 1 and isinstance(place[1], int) else 0
    key = next((part for part in place[bool(heading) :] if isinstance(part, str)), "")
    current, repeat, fallback = "", -1 if heading else 0, None
    for number, line in enumerate(text.split("\n"), start=1):
        if found := _HEADING.match(line):
            current = _plain(found[1])
            if not heading and current == key:
                return number
            if current == heading and "." not in line.partition("]")[0]:
                repeat += 1
                fallback = number if repeat == wanted_repeat else fallback
        elif current == heading and repeat == wanted_repeat and key and _plain(line.partition("=")[0]) == key:
            return number
    return fallback


def _syntax_text(path: Path, text: str, error: tomllib.TOMLDecodeError) -> str:
    lines = text.rstrip("\n").split("\n")
    found = re.search(r" \(at line (\d+)", str(error))
    number = min(int(found[1]), len(lines)) if found else len(lines)
    hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, lines[number - 1][:1000])), "")
    return f"{path}, line {number} is not valid TOML ({str(error).partition(' (at ')[0]}). {hint}".rstrip()
