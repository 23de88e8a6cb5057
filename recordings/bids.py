"""What a BIDS data set says of a recording, in its name and in `_channels.tsv`."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..channels.plan import ChannelHeader
from ..channels.units import microvolts_per
from ..channels.words import says_eeg
from ..errors import IctalwatchError
from ..errors.wording import listing
from ..files.text import read_text
from .source import ReadOptions, Source

_NAME = re.compile(r"(sub-[^_.]+(?:_[a-z]+-[^_.]+)*)_([a-z]+)\..*", re.IGNORECASE)
_OTHER_SENSORS = {"ecg", "ekg", "emg", "eog", "mov", "motion", "acc", "physio", "stim", "resp", "ppg", "eda", "nirs"}
_CHANNELS = "_channels.tsv"


def other_sensor(path: Path) -> str | None:
    """What a file holds by its name, if that is not EEG."""
    match = _NAME.fullmatch(path.name)
    return match[2] if match and match[2].lower() in _OTHER_SENSORS else None


def channels_table(recording: Path) -> Path | None:
    """The nearest one that applies. A table for several runs leaves the run out of its name, and may lie above them."""
    if not (match := _NAME.fullmatch(recording.name)):
        beside = recording.with_name(re.sub(r"_i?eeg$", "", recording.stem) + _CHANNELS)
        return beside if beside.is_file() else None
    entities = set(match[1].split("_"))
    for folder in recording.absolute().parents:
        tables = {table: set(table.name.split("_")[:-1]) for table in folder.glob("*channels.tsv")}
        if fitting := [table for table, own in tables.items() if own <= entities]:
            return max(fitting, key=lambda table: len(tables[table]))
        if not any(place.name.startswith("sub-") for place in (folder, *folder.parents)):
            break
    return None


def with_channels_table(source: Source, recording: Path, options: ReadOptions) -> Source:
    """Gives the channels the table's types and missing units, and leaves out those that it calls bad."""
    if (table := channels_table(recording)) is None:
        return source
    try:
        rows = _read_rows(table)
    except IctalwatchError as error:
        return replace(source, warnings=[*source.warnings, f"{error} Its types and bad channels are not heeded."])
    told = list(source.warnings)
    own_rows = [rows.get(_key(header.label), {}) for header in source.headers]
    known = {_key(header.label) for header in source.headers}
    if strangers := [row["name"] for key, row in rows.items() if key not in known and _is_bad(row)]:
        told.append(f"{table.name} marks channels as bad that the recording does not have: {listing(strangers)}.")
    if not any(own_rows):
        told.append(f"{table.name} names none of the recording's channels, and is not heeded.")
    heeds_types = any(says_eeg(row.get("type", "")) for row in own_rows)
    # The user's own choice of channels outranks the table.
    fault = "" if options.choice.channels else f"marked as bad in {table.name}"
    headers = [_amended(header, row, heeds_types, fault) for header, row in zip(source.headers, own_rows, strict=True)]
    return replace(source, headers=headers, warnings=told)


def _amended(header: ChannelHeader, row: dict[str, str], heeds_types: bool, fault: str) -> ChannelHeader:
    if heeds_types and row.get("type"):
        header = header._replace(type=row["type"])
    if not header.unit.strip() and microvolts_per(row.get("units", "")):
        header = header._replace(unit=row["units"])
    return header._replace(fault=header.fault or fault) if _is_bad(row) else header


def _is_bad(row: dict[str, str]) -> bool:
    return row.get("status", "").lower() == "bad"


def _key(label: str) -> str:
    """Converters drop EDF's type from the front of a label."""
    return re.sub(r"^(s?eeg|ecog|pol)\s+|\s", "", label.strip().casefold())


def _read_rows(table: Path) -> dict[str, dict[str, str]]:
    """By the channel's key. Cells that say `n/a` are left out."""
    lines = read_text(table, "table of channels").split("\n")
    for first, line in enumerate(lines[:20]):
        for separator in "\t;,| ":
            try:
                names = [name.strip().lower() for name in next(_cells([line], separator), [])]
                if "name" not in names or len(names) < 2:
                    continue
                rows = [dict(zip(names, cells, strict=False)) for cells in _cells(lines[first + 1 :], separator)]
            except csv.Error as error:
                raise IctalwatchError(f"{table.name} cannot be read: {error}.") from None
            rows = [{name: cell.strip() for name, cell in row.items() if cell.strip().lower() != "n/a"} for row in rows]
            return {_key(row["name"]): row for row in rows if row.get("name")}
    raise IctalwatchError(f"{table.name} has no line that names the columns name, type and status.")


def _cells(lines: list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)
