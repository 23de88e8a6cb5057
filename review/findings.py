"""A detected event with its start and its end joined, as tables, label files and scoring want it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..detectors.results import Event, Hemisphere, Region
from ..recordings.signals import PlacedPart
from ..streamer.protocol.wording import place_text
from .spans import join
from .tables import Table, clock

ALARM = "alarm"
"""Stands where a detector's name would, for the alarm itself."""


@dataclass(frozen=True)
class Finding:
    """Times are seconds from the start of the recording."""

    onset_s: float
    """When it began, as judged afterwards. Nobody was told until `raised_s`."""
    raised_s: float
    end_s: float
    channels: tuple[str, ...] = ()
    score: float = 0.0
    interrupted: bool = False
    """The signal ended first, so we do not know that it is over."""
    cleared_s: float | None = None
    """When a live alarm would have stopped sounding. None for a method that sees the whole file."""
    side: Hemisphere | None = None
    region: Region | None = None
    """Where the rhythm was strongest. Either is None if the labels do not tell, or nothing stood out."""
    generalised: bool = False
    spread: bool = False
    """It began on `side`, and reached the other."""
    became: str | None = None
    """The term of the steady slow pattern that this alarm proved to be."""

    @property
    def place(self) -> str:
        """`Right temporal`, `Left side`, `Generalised`, or empty."""
        return place_text(self.side, self.region, (), generalised=self.generalised, spread=self.spread)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.onset_s

    @property
    def sounding_s(self) -> tuple[float, float]:
        """The time for which a person at the bedside would have heard it."""
        return self.raised_s, max(self.raised_s, self.end_s, self.cleared_s or 0.0)

    def moved(self, by_s: float) -> "Finding":
        """On a timeline whose times are larger by `by_s`."""
        return replace(
            self,
            onset_s=round(self.onset_s + by_s, 3),
            raised_s=round(self.raised_s + by_s, 3),
            end_s=round(self.end_s + by_s, 3),
            cleared_s=None if self.cleared_s is None else round(self.cleared_s + by_s, 3),
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "onset_s": self.onset_s,
            "raised_s": self.raised_s,
            "end_s": self.end_s,
            "channels": list(self.channels),
            "score": self.score,
            "interrupted": self.interrupted,
            "cleared_s": self.cleared_s,
            "side": self.side,
            "region": self.region,
            "generalised": self.generalised,
            "spread": self.spread,
            "became": self.became,
        }


def findings_of(events: Iterable[Event], source: str = ALARM) -> list[Finding]:
    """Joins the starts and ends that the pipeline gave for the alarm, or for the detector named `source`."""
    findings = []
    raised_s = 0.0
    for event in events:
        if (event.kind, event.detector) != ("detection", source) and (event.kind, source) != ("seizure", ALARM):
            continue
        if event.phase == "start":
            raised_s = event.at_s
            continue
        end_s = event.at_s if event.end_s is None else event.end_s
        finding = Finding(
            onset_s=round(event.onset_s, 3),
            raised_s=round(raised_s, 3),
            end_s=round(end_s, 3),
            channels=event.channels,
            score=round(float(event.score), 4),
            interrupted=event.interrupted,
            cleared_s=round(event.at_s, 3),
            side=event.side,
            region=event.region,
            generalised=event.generalised,
            spread=event.spread,
            became=event.became,
        )
        findings.append(finding)
    return findings


def begun_in(findings: Iterable[Finding], parts: Sequence[PlacedPart], index: int) -> list[Finding]:
    """Those that begin in one of several joined files, in that file's own time."""
    start_s = parts[index].start_s
    next_s = parts[index + 1].start_s if index + 1 < len(parts) else float("inf")
    return [
        each.moved(-start_s) for each in findings if (start_s <= each.onset_s or not index) and each.onset_s < next_s
    ]


def join_findings(findings: Iterable[Finding], gap_s: float = 0.0) -> list[Finding]:
    """Makes one event of those, as on different channels, that overlap or lie at most `gap_s` apart."""
    ordered = sorted(findings, key=lambda finding: finding.onset_s)
    onsets_s = [finding.onset_s for finding in ordered]
    joined = []
    for onset_s, end_s in join(((finding.onset_s, finding.end_s) for finding in ordered), gap_s):
        parts = ordered[bisect_left(onsets_s, onset_s) : bisect_right(onsets_s, end_s)]
        strongest_first = sorted(parts, key=lambda part: -part.score)
        channels = tuple(dict.fromkeys(channel for part in strongest_first for channel in part.channels))
        raised_s, interrupted = min(part.raised_s for part in parts), any(part.interrupted for part in parts)
        joined.append(Finding(onset_s, raised_s, end_s, channels, strongest_first[0].score, interrupted))
    return joined


def _ending(finding: Finding) -> str:
    return " (cut off)" if finding.interrupted else f" (went on as {finding.became})" if finding.became else ""


def events_table(findings: Iterable[Finding]) -> Table:
    rows = [
        (
            clock(finding.onset_s),
            f"{finding.onset_s:.1f}",
            f"{finding.end_s:.1f}" + _ending(finding),
            f"{finding.duration_s:.1f}",
            f"{finding.score:.2f}",
            ": ".join(filter(None, (finding.place, ", ".join(finding.channels)))),
        )
        for finding in findings
    ]
    return Table(("at", "start (s)", "end (s)", "duration (s)", "score", "channels"), rows)
