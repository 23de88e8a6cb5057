"""Real seizures in courses that the excerpts lack: after a quiet lead-in, and drawn out to ten minutes."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ictalwatch.arrays import Floats
from ictalwatch.recordings.recording import Recording, from_array, open_recording
from ictalwatch.review import scan
from ictalwatch.review.dataset import Labelled
from ictalwatch.review.evaluation import Evaluation
from ictalwatch.review.spans import join

ModelFor = Callable[[str], Path | None]
LEAD_IN_S, PIECE_S, DRAWN_OUT_S = 60, 12, 600
MOST_OF_ONE_PERSON = 3


def joined(pieces: Sequence[Floats], rate_hz: float) -> Floats:
    """Each goes on from the level at which the last ended, and the step that this takes fades within a second."""
    parts = [pieces[0]]
    for piece in pieces[1:]:
        parts.append(piece + (parts[-1][-1] - piece[0]) * np.exp(-3 * np.arange(len(piece)) / rate_hz)[:, None])
    return np.vstack(parts, dtype=np.float32)


def led_in(recordings: Sequence[Labelled]) -> tuple[list[Labelled], Callable[[Path], Recording]]:
    """The seizures of people who have seizure-free recordings, and an opener that puts a minute of those first."""
    quiet: dict[str, list[Path]] = {}
    for labelled in recordings:
        if not labelled.seizures:
            quiet.setdefault(labelled.person, []).append(labelled.path)
    person_of = {one.path: one.person for one in recordings if one.seizures and one.person in quiet}

    def opener(path: Path) -> Recording:
        recording, others = open_recording(path), [open_recording(other) for other in quiet[person_of[path]][:3]]
        pieces = [other.read(0, other.end_s) for other in others] * 3
        lead = joined(pieces, recording.rate_hz)[: round(LEAD_IN_S * recording.rate_hz)]
        samples_uv = joined([lead, recording.read(0, recording.end_s)], recording.rate_hz)
        return from_array(samples_uv, recording.rate_hz, recording.labels)

    moved = [
        replace(one, seizures=tuple((onset_s + LEAD_IN_S, end_s + LEAD_IN_S) for onset_s, end_s in one.seizures))
        for one in recordings
        if one.path in person_of
    ]
    return moved, opener


def report_drawn_out(evaluation: Evaluation, model_for: ModelFor) -> None:
    """Repeats the 12 s in the middle of each found seizure's alarm.

    From a minute later to the end, there must be an alarm or a pattern on the continuum.
    """
    held: Counter[str] = Counter()
    taken: Counter[tuple[str, str]] = Counter()
    for scored in evaluation.scored:
        labelled = scored.labelled
        spans = [
            (max(onset_s, found.onset_s), min(end_s, found.end_s))
            for onset_s, end_s in labelled.seizures
            for found in scored.findings["alarm"]
        ]
        start_s, end_s = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
        if end_s - start_s < PIECE_S or taken[labelled.dataset, labelled.person] == MOST_OF_ONE_PERSON:
            continue
        taken[labelled.dataset, labelled.person] += 1
        recording, from_s = open_recording(labelled.path), (start_s + end_s - PIECE_S) / 2
        repeats = [recording.read(from_s, from_s + PIECE_S)] * (DRAWN_OUT_S // PIECE_S - 1)
        for name, first_s in (("drawn out", 0.0), ("joined in its middle", from_s)):
            samples_uv = joined([recording.read(first_s, from_s + PIECE_S), *repeats], recording.rate_hz)
            whole = from_array(samples_uv, recording.rate_hz, recording.labels)
            began_s = from_s - first_s
            result = scan(whole, model=model_for(labelled.person))
            spans = [one.sounding_s for one in result.events]
            spans += [(one.onset_s, one.end_s) for one in result.patterns if one.continuum]
            held[name] += any(first_s < began_s + 60 and last_s > whole.end_s - 12 for first_s, last_s in join(spans))
    for name, count in held.items():
        print(
            f"A found seizure, {name}, stayed an alarm or on the continuum for ten minutes: {count} of {taken.total()}."
        )
