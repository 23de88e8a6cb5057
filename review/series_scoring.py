"""Scores files that follow each other as one recording, and shares the counts out among them."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ..recordings.recording import Recording
from .findings import Finding
from .scoring import AFTER_S, BEFORE_S, Tally, score_recording
from .spans import Span, gap_spans, join, length_s, without

_BOUND_WITHIN_S = 90.0 + BEFORE_S
"""Events that are further apart are neither merged nor credited to each other."""


def score_parts(recording: Recording, seizures: Sequence[Span], findings: Sequence[Finding]) -> list[Tally]:
    """A tally for each part. Events that bear on each other all count for the file in which the first begins."""
    gaps = gap_spans(recording)
    if not recording.parts:
        return [score_recording(seizures, findings, recording.end_s, gaps)]
    cuts_s = _cuts_s([part.start_s for part in recording.parts[1:]], seizures, findings, recording.end_s)
    tallies = []
    for part, (from_s, to_s) in zip(recording.parts, pairwise([0.0, *cuts_s, recording.end_s]), strict=True):
        tally = Tally()
        if to_s > from_s:
            tally = score_recording(
                [(start - from_s, end - from_s) for start, end in seizures if from_s <= start < to_s],
                [each.moved(-from_s) for each in findings if from_s <= max(each.onset_s, 0.0) < to_s],
                to_s - from_s,
                [(start - from_s, end - from_s) for start, end in gaps],
            )
        tallies.append(replace(tally, recordings=1, recorded_s=length_s(without([(part.start_s, part.end_s)], gaps))))
    return tallies


def _cuts_s(
    seams_s: Sequence[float], seizures: Sequence[Span], findings: Sequence[Finding], end_s: float
) -> list[float]:
    """The seams between files, each moved out of any group of events."""
    groups = join([*seizures, *((each.onset_s, each.sounding_s[1]) for each in findings)], _BOUND_WITHIN_S)
    cuts_s = []
    for seam_s in seams_s:
        at = bisect.bisect_right(groups, seam_s + BEFORE_S, key=lambda group: group[0]) - 1
        if at >= 0 and seam_s < groups[at][1] + AFTER_S:
            first_s, last_s = groups[at]
            onset_s = min((start for start, _ in seizures if first_s <= start <= last_s), default=first_s)
            seam_s = last_s + AFTER_S if onset_s < seam_s else first_s - BEFORE_S
        cuts_s.append(min(max(seam_s, 0.0), end_s))
    return cuts_s
