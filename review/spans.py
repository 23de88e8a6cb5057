"""Arithmetic on stretches of time, each a pair of seconds."""

from collections.abc import Iterable

from ..recordings.recording import Recording

Span = tuple[float, float]


def join(spans: Iterable[Span], gap_s: float = 0.0) -> list[Span]:
    """Sorts the spans, and merges those that overlap or lie at most `gap_s` apart."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start - joined[-1][1] <= gap_s:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def without(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    """What is left of `spans` outside `holes`."""
    left = []
    holes = join(holes)
    for start, end in join(spans):
        for hole_start, hole_end in holes:
            if hole_start < end and hole_end > start:
                left.append((start, hole_start))
                start = hole_end
        left.append((start, end))
    return [(start, end) for start, end in left if end > start]


def length_s(spans: Iterable[Span]) -> float:
    """The time covered, counting overlaps once."""
    return float(sum(end - start for start, end in join(spans)))


def overlap(first: Span, second: Span) -> bool:
    return first[0] < second[1] and second[0] < first[1]


def gap_spans(recording: Recording) -> list[Span]:
    return [(gap.start_s, gap.start_s + gap.length_s) for gap in recording.gaps]


def recorded_spans(recording: Recording) -> list[Span]:
    return without([(0.0, recording.end_s)], gap_spans(recording))
