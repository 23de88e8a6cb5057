"""Searches all of an archive for the minutes that fool a model, and trains again with them.

Each finished step is kept in a work folder, so that the same training goes on where it was stopped.
"""

import hashlib
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from heapq import nlargest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..detectors.settings import STEP_S, PipelineSettings
from ..errors import IctalwatchError
from ..models.modelfile import Model, load_model, save_model
from ..recordings.recording import ReadOptions, open_recording
from ..review.dataset import Labelled
from ..review.jobs import Failure, Progress, run_jobs
from ..review.timeline import run_pipeline

WORK_VERSION = 1
MOST_KEPT = 300
"""From each search. Memory grows with this, and not with the archive."""
_MOST_OF_A_RECORDING = 12
_LEAST_SCORE = 0.4
_APART_STEPS = 40
_BEFORE_SEIZURE_S, _AFTER_SEIZURE_S = 60.0, 120.0
"""Labels are not exact, so what scores high this near a seizure is no sure mistake."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ArchiveSearch:
    work: Path
    """A folder of its own. It is removed by `clear`."""
    rounds: int = 2
    jobs: int | None = None
    scheduler: str | None = None

    def clear(self) -> None:
        for path in self.work.glob("round-*"):
            path.unlink()
        if self.work.is_dir() and not any(self.work.iterdir()):
            self.work.rmdir()


class Mistake(NamedTuple):
    """A moment without a seizure at which a model scored high."""

    score: float
    recording: Labelled
    time_s: float


Fit = Callable[[Sequence[Mistake], Progress], Model]


def train_on_archive(
    recordings: Sequence[Labelled],
    fit: Fit,
    identity: str,
    search: ArchiveSearch,
    options: ReadOptions | None,
    progress: Progress,
) -> Model:
    """`fit` trains with the mistakes so far. `identity` says all else that decides its result."""
    stages = 2 * search.rounds + 1
    prefix = _fingerprint(recordings, f"{identity} {options}")
    mistakes: list[Mistake] = []
    try:
        search.work.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise IctalwatchError(f"Cannot make {search.work} ({error.strerror}). Write the model elsewhere.") from error

    def tell(stage: int, share: float) -> None:
        progress((stage + share) / stages)

    for number in range(search.rounds + 1):
        model_path = search.work.absolute() / f"round-{number}-{prefix}.ictal"
        if not model_path.exists():
            save_model(fit(mistakes, partial(tell, 2 * number)), model_path)
        if number == search.rounds:
            break
        found = _search(recordings, model_path, search, options, partial(tell, 2 * number + 1))
        if not found:
            break
        mistakes += found
    return load_model(model_path)


def _fingerprint(recordings: Sequence[Labelled], identity: str) -> str:
    files = [(str(one.path), one.path.stat().st_size, one.path.stat().st_mtime_ns, one.seizures) for one in recordings]
    return hashlib.sha256(json.dumps([WORK_VERSION, identity, files]).encode()).hexdigest()[:16]


def _search(
    recordings: Sequence[Labelled],
    model_path: Path,
    search: ArchiveSearch,
    options: ReadOptions | None,
    progress: Progress,
) -> list[Mistake]:
    """The worst mistakes in all the recordings. A line is noted for each recording as soon as it has been searched."""
    notes_path = model_path.with_suffix(".jsonl")
    peaks_of = _read_notes(notes_path)
    left = [one for one in recordings if str(one.path) not in peaks_of]
    done = 1 - len(left) / len(recordings)
    outcomes = run_jobs(
        partial(_false_peaks, model_path, options),
        left,
        jobs=search.jobs,
        scheduler=search.scheduler,
        progress=lambda share: progress(done + (1 - done) * share),
    )
    with notes_path.open("a", encoding="utf-8") as notes:
        for labelled, peaks in outcomes:
            if isinstance(peaks, Failure):
                _log.warning("Not searched: %s", peaks.about(labelled.path))
                continue
            peaks_of[str(labelled.path)] = peaks
            # The line break comes first, to end any line that a stop has cut short.
            print("\n" + json.dumps([str(labelled.path), peaks]), end="", file=notes, flush=True)
    every = (Mistake(score, one, time_s) for one in recordings for score, time_s in peaks_of.get(str(one.path), ()))
    return nlargest(MOST_KEPT, every, key=lambda mistake: mistake.score)


def _read_notes(path: Path) -> dict[str, list[tuple[float, float]]]:
    notes = {}
    for line in path.read_text(encoding="utf-8", errors="replace").splitlines() if path.exists() else ():
        try:
            name, peaks = json.loads(line)
        except ValueError:
            continue
        notes[name] = peaks
    return notes


def _false_peaks(
    model_path: Path, options: ReadOptions | None, labelled: Labelled, progress: Progress
) -> list[tuple[float, float]]:
    """The highest scores of the alarm away from the seizures, each with its time."""
    recording = open_recording(labelled.path, options)
    timeline = run_pipeline(recording, PipelineSettings(model=model_path), progress=progress)
    scores = np.nan_to_num(timeline.alarm_score)
    for onset_s, end_s in labelled.seizures:
        is_near = (timeline.time_s > onset_s - _BEFORE_SEIZURE_S) & (timeline.time_s < end_s + _AFTER_SEIZURE_S)
        scores[is_near] = 0
    peaks: list[tuple[float, float]] = []
    while len(peaks) < _MOST_OF_A_RECORDING and scores.max(initial=0) > _LEAST_SCORE:
        step = int(scores.argmax())
        peaks.append((round(float(scores[step]), 4), float(timeline.time_s[step]) - STEP_S))
        scores[max(step - _APART_STEPS, 0) : step + _APART_STEPS] = 0
    return peaks
