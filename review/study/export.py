"""Writes a study, or a span of it, as one EDF+ file with its seizures, verdicts and notes."""

import math
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ...arrays import Floats, runs
from ...errors import IctalwatchError
from ...streamer.protocol.answers import Excerpt
from ...streamer.protocol.wording import duration_text
from ...streamer.storage.edf_writer import EdfWriter
from ..jobs import Progress, no_progress
from ..spans import Span, join, length_s
from .events import StudyEvent, events_of
from .record import StudyRecord
from .study import Study

_PIECE_S = 120.0
_PREFIXES = {"note": "Note", "drug": "Drug", "marker": "Marker", "pattern": "Pattern"}
_SEIZURE_WORDS = {None: "Seizure (no verdict)", "seizure": "Seizure (confirmed{by})", "unsure": "Seizure (unsure{by})"}


def export_edf(
    study: Study,
    path: Path,
    span: Span = (-math.inf, math.inf),
    *,
    with_label: bool = False,
    progress: Progress = no_progress,
) -> list[str]:
    """Gives warnings. The file runs from the first EEG that is kept in the span to the last, in fixed memory."""
    study, span = study.snapshot(span)
    record = study.record
    survey = _Survey(study, (max(span[0], record.first_s), min(span[1], record.end_s)), progress)
    from_s, to_s = survey.kept[0][0], survey.kept[-1][1]
    like = survey.like
    labels = [
        label if kind == "eeg" or label.upper().startswith("ECG") else f"ECG {label}"
        for label, kind in zip(like.labels, like.kinds, strict=True)
    ]
    started = datetime.fromtimestamp(record.timebase.unix_s_at(from_s), UTC).astimezone()
    partial = path.absolute().with_name(f".{uuid.uuid4().hex}.partial")
    writer = EdfWriter(partial, labels, like.rate_hz, started, survey.extremes_uv, patient=study.label * with_label)
    gaps = [(earlier[1], later[0]) for earlier, later in zip(survey.kept, survey.kept[1:], strict=False)]
    notes = [(*gap, "No signal") for gap in gaps] + list(_annotations(record, (from_s, to_s)))
    for onset_s, end_s, text in sorted(notes):
        writer.annotate_in_full(onset_s - from_s, end_s - onset_s, text)
    try:
        for start_s, samples_uv in _pieces(study, like, (from_s, to_s)):
            writer.append(samples_uv)
            writer.flush()
            progress(0.3 + 0.7 * (start_s - from_s) / (to_s - from_s))
        writer.flush(last=True)
        partial.replace(path)
    except OSError as error:
        raise IctalwatchError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None
    finally:
        partial.unlink(missing_ok=True)
    return survey.warnings(record)


class _Survey:
    """A first pass, since a file's header needs the range of every channel."""

    def __init__(self, study: Study, span: Span, progress: Progress) -> None:
        self._span = span
        self._other_layout_s: float | None = None
        pieces = (study.eeg(at_s, min(at_s + _PIECE_S, span[1])) for at_s in np.arange(*span, _PIECE_S).tolist())
        if span[1] <= span[0] or (like := next(filter(None, pieces), None)) is None:
            raise IctalwatchError(
                "No EEG of that time is kept. Only seizures are saved unless `continuous` is on, "
                "and the quota deletes the oldest."
            )
        self.like = like
        self.extremes_uv: Floats = np.full((2, len(like.labels)), np.nan, np.float32)
        kept = []
        for start_s, samples_uv in _pieces(study, like, span, self._note_other_layout):
            self.extremes_uv[0] = np.fmin(self.extremes_uv[0], np.fmin.reduce(samples_uv))
            self.extremes_uv[1] = np.fmax(self.extremes_uv[1], np.fmax.reduce(samples_uv))
            known = runs(~np.isnan(samples_uv).all(axis=1))
            kept += [(start_s + first / like.rate_hz, start_s + stop / like.rate_hz) for first, stop in known]
            progress(0.3 * (start_s - span[0]) / (span[1] - span[0]))
        self.kept = join(kept, 1.5 / like.rate_hz)
        if not self.kept:
            raise IctalwatchError("No signal came in that time. Give another --since.")

    def warnings(self, record: StudyRecord) -> list[str]:
        warnings = []
        asked_s = self._span[1] - self._span[0]
        if (missing_s := asked_s - length_s(self.kept)) > 5:
            warnings.append(
                f"Of {duration_text(asked_s)}, {duration_text(missing_s)} have no EEG. "
                'Within the file that time is a flat line, marked "No signal".'
            )
        if self._other_layout_s is not None:
            warnings.append(
                f"The channels or the rate change near {record.text(self._other_layout_s)}, and that EEG is left out. "
                "Export it by itself, with --since."
            )
        return warnings

    def _note_other_layout(self, time_s: float) -> None:
        if self._other_layout_s is None:
            self._other_layout_s = time_s


def _pieces(
    study: Study, like: Excerpt, span: Span, on_other_layout: Progress = no_progress
) -> Iterator[tuple[float, Floats]]:
    """Every sample of the span once, in the channels of `like`, with NaN where there is none."""
    rate_hz = like.rate_hz
    first, stop = (round(edge_s * rate_hz) for edge_s in span)
    size = max(min(round(_PIECE_S * rate_hz), 2_000_000 // len(like.labels)), 1)
    for start in range(first, stop, size):
        samples_uv = np.full((min(size, stop - start), len(like.labels)), np.nan, np.float32)
        excerpt = study.eeg(start / rate_hz, (start + len(samples_uv)) / rate_hz)
        if excerpt and (excerpt.labels, round(excerpt.rate_hz / rate_hz, 4)) != (like.labels, 1):
            on_other_layout(start / rate_hz)
        elif excerpt:
            row = round(excerpt.start_s * rate_hz) - start
            given_uv = excerpt.samples_uv[max(-row, 0) : max(len(samples_uv) - row, 0)]
            samples_uv[max(row, 0) :][: len(given_uv)] = given_uv
        yield start / rate_hz, samples_uv


def _annotations(record: StudyRecord, span: Span) -> Iterator[tuple[float, float, str]]:
    for event in events_of(record):
        if event.shows_on_the_page and event.end_s >= span[0] - 0.5 and event.onset_s <= span[1] + 0.5:
            onset_s, end_s = (min(max(time_s, span[0]), span[1] - 0.01) for time_s in (event.onset_s, event.end_s))
            yield onset_s, end_s, _annotation_text(record, event)


def _annotation_text(record: StudyRecord, event: StudyEvent) -> str:
    """Only what counts as a seizure begins with that word."""
    if (seizure := record.seizures.get(event.key)) is None:
        return f"{_PREFIXES[event.kind]}: {event.title}" if event.kind in _PREFIXES else event.title
    by = f" by {seizure.judged_by}" if seizure.judged_by else ""
    if not seizure.counts:
        return f"{seizure.term or 'False alarm'} (marked{by})"
    words = _SEIZURE_WORDS.get(seizure.verdict, "Seizure (going on)").format(by=by)
    return f"{words} {seizure.place}".strip()
