"""The labels of a file, or of files that follow each other, where a seizure's marks may lie in any of them."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import IctalwatchError
from ..errors.wording import listing
from ..recordings.labels import find_marks, label_file_of, within_recording
from ..recordings.labels.pairing import TimedLabel, pair_marks
from ..recordings.recording import ReadOptions, Recording, open_recording
from ..recordings.series import open_series
from ..recordings.signals import PlacedPart
from .result_folder import is_scans_own
from .spans import Span, join

_MOST_LISTED = 15
_MEETS_THE_CUT_S = 1.0


@dataclass
class FileLabels:
    path: Path
    seizures: tuple[Span, ...] | None = None
    """In its own time, and cut off where another file takes over. None if nobody has said."""
    error: str = ""
    is_joined: bool = False
    by_detector: bool = False
    told: list[str] = field(default_factory=list)
    header_warnings: tuple[str, ...] = ()
    taken: list[str] = field(default_factory=list)
    """The texts of the marks that were taken for a seizure, its onset or its end."""
    passed_over: list[str] = field(default_factory=list)


def read_series_labels(paths: Sequence[Path], options: ReadOptions) -> list[FileLabels]:
    """If the files' labels cannot be read together, each file's are read alone, so that one fault costs one file."""
    if len(paths) > 1:
        with suppress(IctalwatchError):
            return labels_of(open_series(paths, options))
    found = []
    for path in paths:
        try:
            found += labels_of(open_recording(path, options))
        except IctalwatchError as error:
            found.append(FileLabels(path, error=str(error)))
    return found


def labels_of(recording: Recording) -> list[FileLabels]:
    """For each of the recording's parts, or for itself. What concerns them all is told of the first."""
    parts = recording.parts or [PlacedPart(recording.path or Path(recording.name), 0.0, recording.end_s)]
    entries = [FileLabels(part.path, is_joined=bool(recording.parts)) for part in parts]
    marks: list[TimedLabel] = []
    stated: list[bool] = []
    is_annotated = False
    for index, (part, entry) in enumerate(zip(parts, entries, strict=True)):
        own = recording.part(index) if recording.parts else recording
        found = find_marks(own, entry.told, recording.end_s - part.start_s)
        marks += [mark.moved(part.start_s) for mark in found.marks]
        stated.append(found.is_stated)
        is_annotated |= not found.is_stated and any(mark.meaning.names_a_seizure for mark in found.marks)
        entry.by_detector = labelled_by_detector(own)
        entry.header_warnings = own.header_warnings
        entry.passed_over = found.others
    first = entries[0]
    seizures, unused = pair_marks(marks, first.told)
    first.taken = list((Counter(mark.text for mark in marks) - Counter(mark.text for mark in unused)).elements())
    first.passed_over += [mark.text for mark in unused]
    spans = _merged([(each.onset_s, each.end_s) for each in within_recording(seizures, recording, first.told)])
    for index, entry in enumerate(entries):
        own_spans = _share(spans, parts, index)
        entry.seizures = own_spans if own_spans or stated[index] or (is_annotated and spans) else None
    return entries


def seizures_across(parts: Sequence[PlacedPart], own_spans: Sequence[Sequence[Span]]) -> list[Span]:
    """On the files' shared timeline. One that reaches a file's end and one that opens the next file are the same."""
    spans: list[Span] = []
    end_before_s = 0.0
    for part, own in zip(parts, own_spans, strict=True):
        placed = [(start_s + part.start_s, end_s + part.start_s) for start_s, end_s in sorted(own)]
        if spans and placed and max(end_before_s - spans[-1][1], placed[0][0] - part.start_s) <= _MEETS_THE_CUT_S:
            placed[0] = spans.pop()[0], placed[0][1]
        spans += placed
        end_before_s = part.end_s
    return spans


def labelled_by_detector(recording: Recording) -> bool:
    """Whether its labels are those of a scan into its own folder, or the annotations of a daemon's clip."""
    labels = label_file_of(recording.path) if recording.path else None
    return is_scans_own(labels) if labels else recording.annotated_by_detector


def marks_in_words(taken: Counter[str], passed_over: Counter[str]) -> str:
    """Which texts were taken for seizures and which were not, the commonest first."""

    def listed(counts: Counter[str]) -> str:
        return listing((f'"{text[:40]}" ({count})' for text, count in counts.most_common()), _MOST_LISTED) or "none"

    if not passed_over:
        return f"Taken for seizures: {listed(taken)}." if taken else ""
    advice = "--seizure-label and --other-label change that."
    return f"Taken for seizures: {listed(taken)}. Not taken: {listed(passed_over)}. {advice}"


def _merged(spans: Sequence[Span]) -> list[Span]:
    """A table may have a row for each group of channels. Seizures that only touch stay two."""
    return join(spans, -1e-9)


def _share(spans: Sequence[Span], parts: Sequence[PlacedPart], index: int) -> tuple[Span, ...]:
    start_s = parts[index].start_s
    is_last = index + 1 == len(parts)
    next_s = float("inf") if is_last else parts[index + 1].start_s
    length_s = float("inf") if is_last else parts[index].end_s - start_s
    return tuple(
        (round(min(max(onset_s - start_s, 0.0), length_s), 6), round(min(end_s - start_s, length_s), 6))
        for onset_s, end_s in spans
        if onset_s < next_s and (end_s > start_s or onset_s >= start_s)
    )
