"""The folder that a batch writes to: whose results have which name, and which are already done."""

import glob
import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import IctalwatchError
from ..files.saving import write_whole
from ..recordings.labels import events_path
from .days import days_by_subject, days_table
from .tables import Cell, Table

FORMAT_VERSION = 1
LABELS = "_events.tsv"
SUMMARY = "summary.csv"
ANIMALS = "seizures_per_day.csv"
_RECORDS = ".ictalwatch"
_LONGEST_NAME_BYTES = 200


class Product(NamedTuple):
    """All that comes of one recording."""

    line: dict[str, Any]
    """What `--json` prints."""
    text: str
    """What is printed for people."""
    files: Mapping[str, bytes]
    """By the ending of their names."""


class ResultFolder:
    """A record for each recording, written after its files, says how they were made and what they hold."""

    def __init__(self, folder: Path, paths: Sequence[Path], places: Mapping[Path, Path] | None = None) -> None:
        """`places` are the recordings' label files within the folder. Without them, all results lie side by side."""
        self.folder = folder
        self._places = {path: place.as_posix().removesuffix(LABELS) for path, place in (places or {}).items()}
        self._first_at = {place.casefold(): path for path, place in reversed(self._places.items())}
        try:
            (folder / _RECORDS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise IctalwatchError(f"Cannot write to {folder}: {error.strerror}. Give -o another folder.") from None
        records = filter(None, map(_read_record, sorted((folder / _RECORDS).glob("*.json"))))
        self._records = {record["source"]: record for record in records}
        self._names = {source: record["name"] for source, record in self._records.items()}
        self._errors: dict[str, str] = {}
        taken = {name.casefold() for name in self._names.values()}
        for source, name in _distinct_names([path.resolve() for path in paths]).items():
            if str(source) not in self._names:
                if name.casefold() in taken or len(_bytes(name)) > _LONGEST_NAME_BYTES:
                    name = f"{name[: _LONGEST_NAME_BYTES // 4]}-{_digest(_bytes(str(source)))[:8]}"
                self._names[str(source)] = name
                taken.add(name.casefold())

    def finished(self, path: Path, recipe: str) -> Product | None:
        """An earlier run's result, if it was made in the same way, without a fault, and its files are still there."""
        record = self._records.get(str(path.resolve()))
        if not record or record["recipe"] != recipe or record["line"]["faults"]:
            return None
        whole = all((self.folder / name).is_file() for name in record["files"])
        return Product(record["line"], record["text"], {}) if whole else None

    def store(self, path: Path, recipe: str, product: Product) -> Product:
        """Writes the files, and returns the product with their names."""
        source = str(path.resolve())
        name, earlier = self._names[source], self._records.get(source, {}).get("files", {})
        stem = self._places.get(path, name)
        if path in self._places and (rival := self._first_at[stem.casefold()]) != path:
            raise IctalwatchError(f"Its results would replace those of {rival}. Scan it into another folder.")
        other_method = self._records.get(source, {}).get("line", {}).get("detector")
        # Should this be interrupted, old and new files must not pass for one finished result.
        if source in self._records:
            self._write_record({**self._records[source], "recipe": None})
        digests, warnings = {}, list(product.line["warnings"])
        for ending, content in product.files.items():
            file = stem + ending
            target, ours = self.folder / file, (earlier.get(file), _digest(content))
            if ending == LABELS and target.is_file() and _digest(target.read_bytes()) not in ours:
                file = f"{stem}_scan{ending}"
                warnings.append(f"{target} holds other labels and was kept. The scan's are in {file}.")
            write_whole(self.folder / file, content)
            digests[file] = _digest(content)
        line = {**product.line, "warnings": warnings, "outputs": list(digests)}
        record = {
            "source": source,
            "name": name,
            "results": stem,
            "recipe": recipe,
            "files": digests,
            "line": line,
            "text": product.text,
        }
        self._write_record(record)
        if other_method not in (None, line["detector"]):
            replaced = f"Its labels, report and summary by the method {other_method} in {self.folder} are replaced."
            line = {**line, "warnings": [*warnings, replaced]}
        return Product(line, product.text, {})

    def note_failure(self, path: Path, message: str) -> None:
        self._errors[str(path.resolve())] = message

    def write_summary(self) -> None:
        """A row for every recording that has results in this folder, and for each that failed in this run."""
        columns = ("file", "verdict", "events", "seizure_s", "burden", "duration_s", "judged_s", "detector", "results")
        rows: dict[str, Sequence[Cell]] = {
            source: (source, "ERROR", *[None] * 7, message) for source, message in self._errors.items()
        }
        for source, record in self._records.items():
            line = record["line"]
            burden = [round(line["statistics"][key], 5) for key in ("seizure_s", "burden")]
            times_s = line["duration_s"], line["statistics"]["judged_s"]
            row = line["verdict"], len(line["events"]), *burden, *times_s, line["detector"]
            row += (record.get("results", record["name"]),)
            rows.setdefault(source, (source, *row, " ".join(line["warnings"])))
        write_whole(self.folder / SUMMARY, Table((*columns, "remarks"), [rows[key] for key in sorted(rows)]).to_csv())
        lines = [record["line"] for source, record in sorted(self._records.items()) if source not in self._errors]
        days = days_by_subject(lines)
        if days or (self.folder / ANIMALS).exists():
            write_whole(self.folder / ANIMALS, days_table(days).to_csv())

    def _write_record(self, record: dict[str, Any]) -> None:
        self._records[record["source"]] = record
        content = json.dumps({**record, "v": FORMAT_VERSION}).encode()
        write_whole(self.folder / _RECORDS / f"{record['name']}.json", content)


def is_result(path: Path) -> bool:
    """Whether a file that looks like a recording, as any table may, is one that `scan` or `bands` wrote."""
    endings = (SUMMARY, ANIMALS, "_features.csv", "_bandpower.csv", "_bandpower_phases.csv", "_cnn.gzip")
    return path.stem == "absolute_power" or (path.name.endswith(endings) and _folder_above(path) is not None)


def is_scans_own(labels: Path) -> bool:
    """Whether a label file is as `scan` wrote it. The review window leaves a backup even if it saves the same."""
    if (folder := _folder_above(labels)) is None:
        return False
    path = folder / _RECORDS / f"{labels.name.removesuffix(LABELS)}.json"
    record = _read_record(path) if path.is_file() else None
    was_reviewed = any(labels.parent.glob(f"{glob.escape(labels.name)}.*.bak"))
    written = record["files"].get(labels.absolute().relative_to(folder).as_posix()) if record else None
    return not was_reviewed and written == _digest(labels.read_bytes())


def _folder_above(path: Path) -> Path | None:
    return next((folder for folder in path.absolute().parents if (folder / _RECORDS).is_dir()), None)


def _read_record(path: Path) -> dict[str, Any] | None:
    """None if it is damaged, so that its recording is scanned again."""
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        if record["v"] > FORMAT_VERSION:
            raise IctalwatchError(f"A newer ictalwatch wrote to {path.parent.parent}. Upgrade, or use another folder.")
        complete = {"source", "recipe", "files", "line", "text"} <= record.keys() and record["name"] == path.stem
    except (ValueError, KeyError, TypeError):
        return None
    return record if complete else None


def _distinct_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Each recording's name. Those that share one get the folders, or the endings, that tell them apart."""
    groups: dict[str, list[Path]] = defaultdict(list)
    stems = {path: events_path(path).name.removesuffix(LABELS) for path in paths}
    for path, stem in stems.items():
        groups[stem.casefold()].append(path)
    names = {}
    for group in groups.values():
        shared = set.intersection(*(set(path.parent.parts) for path in group))
        endings_differ = len({path.parent for path in group}) < len(group)
        for path in group:
            folders = [part for part in path.parent.parts[1:] if part not in shared]
            names[path] = "_".join([*folders, stems[path], *([path.suffix[1:]] if endings_differ else [])])
    return names


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
