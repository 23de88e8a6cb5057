"""The paragraph on patterns and the background, in the ACNS terms, from a scan or from any hours of a study."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...detectors.patterns.spans import PatternSpan
from ...detectors.terms import CONTINUITIES, LEAST_ASYMMETRY, NAMES, voltage_of
from ...streamer.protocol.finding_words import continuity_term, prevalence_word
from ...streamer.protocol.wording import duration_text
from ...streamer.trends import JUDGED_STATES, TrendRows
from ..background import BackgroundSpan
from ..spans import Span, length_s
from ..study.drugs import percent_text
from ..study.record import StudyRecord

_KINDS = {"PD": "periodic discharges", "RDA": "rhythmic delta activity", "SW": "spike-and-wave"}
_PREFIXES = {"L": "lateralised ", "G": "generalised ", "BI": "bilateral independent ", "": ""}
_LEAST_PATTERN_S = 10.0
_LEAST_BACKGROUND_SHARE, _LEAST_BACKGROUND_S = 0.05, 120.0
"""Of a stay. Its background is that of a sliding minute, which passes through the classes between two others."""


@dataclass(frozen=True)
class PatternSummary:
    term: str
    side: str | None
    region: str | None
    frequencies_hz: tuple[float, float]
    """The usual range."""
    size_uv: float | None
    course: str | None
    present_s: float
    prevalence: float
    continuum_s: float
    example_s: float | None
    """A moment at which it was seen."""
    channels: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        place = " ".join(filter(None, (self.side if self.side != "both" else None, self.region)))
        return f"{self.term}, {place}" if place else self.term

    @property
    def text(self) -> str:
        kind = next(kind for kind in _KINDS if self.term.endswith(kind))
        low_hz, high_hz = (f"{hertz:.1f}" for hertz in self.frequencies_hz)
        parts = [
            f"{_PREFIXES[self.term.removesuffix(kind)]}{_KINDS[kind]}".capitalize() + f" ({self.title})",
            f"at {low_hz} Hz" if low_hz == high_hz else f"at {low_hz}–{high_hz} Hz",
            f"about {self.size_uv:.0f} µV" if self.size_uv else None,
            self.course,
        ]
        share = f"{percent_text(self.prevalence)} of the time, {duration_text(self.present_s)} in all"
        text = f"{', '.join(filter(None, parts))}. {prevalence_word(self.prevalence).capitalize()}: {share}."
        if self.continuum_s >= _LEAST_PATTERN_S:
            text += f" On the ictal-interictal continuum for {duration_text(self.continuum_s)}."
        return text


class _Stretches(NamedTuple):
    """Pieces of background. Each array has a value for every piece, and NaN where it is not known."""

    length_s: TrendRows
    suppressed_share: TrendRows
    interburst_s: TrendRows
    voltage_uv: TrendRows
    frequency_hz: TrendRows
    asymmetry: TrendRows
    """Negative where the left side is smaller."""
    attenuated: TrendRows
    doubtful: TrendRows


def scan_patterns(spans: Sequence[PatternSpan], judged_s: float) -> list[PatternSummary]:
    """One for each term and side, the most prevalent first."""

    def name_of(span: PatternSpan) -> tuple[str, str]:
        return span.term, span.side or ""

    summaries = []
    for _, group in groupby(sorted(spans, key=name_of), name_of):
        alike = list(group)
        longest = max(alike, key=lambda span: span.duration_s)
        present_s = length_s((span.onset_s, span.end_s) for span in alike)
        summaries.append(
            PatternSummary(
                term=longest.term,
                side=longest.side,
                region=longest.region,
                frequencies_hz=_usual_range([at.frequency_hz for at in alike], [at.duration_s for at in alike]),
                size_uv=longest.size_uv,
                course=longest.course,
                present_s=present_s,
                prevalence=min(present_s / max(judged_s, 1.0), 1.0),
                continuum_s=sum(span.duration_s for span in alike if span.continuum),
                example_s=(longest.onset_s + longest.end_s) / 2,
                channels=longest.channels,
            )
        )
    return sorted(summaries, key=lambda summary: -summary.present_s)


def study_patterns(rows: TrendRows, record: StudyRecord, span: Span) -> list[PatternSummary] | None:
    """As `scan_patterns`, from the trends of a span. None if no trends tell of patterns."""
    rows = rows[np.isin(rows["state"], JUDGED_STATES) & np.isfinite(rows["pattern_share"][:, 0])]
    if not len(rows):
        return None
    spans_s = rows["span_s"].astype(np.float64)
    summaries = []
    for column, (term, side) in enumerate(NAMES):
        lengths_s = spans_s * rows["pattern_share"][:, column]
        if (present_s := float(lengths_s.sum())) < _LEAST_PATTERN_S:
            continue
        told = [
            entry
            for entry in record.of_kind("pattern")
            if (entry.details.get("term"), entry.start.side) == (term, side) and entry.onset_s < span[1]
        ]
        start = told[-1].start if told else None
        details = told[-1].details if told else {}
        summaries.append(
            PatternSummary(
                term=term,
                side=side,
                region=start.region if start else None,
                frequencies_hz=_usual_range(rows["pattern_hz"][:, column], lengths_s),
                size_uv=details.get("size_uv"),
                course=details.get("course"),
                present_s=present_s,
                prevalence=present_s / float(spans_s.sum()),
                continuum_s=float(np.minimum(lengths_s, spans_s * rows["continuum"]).sum()),
                example_s=start.at_s + (start.shift_s or 0.0) if start else None,
                channels=start.channels if start else (),
            )
        )
    return sorted(summaries, key=lambda summary: -summary.present_s)


def scan_background(spans: Sequence[BackgroundSpan]) -> list[str]:
    """A sentence for each class of continuity, the longest first."""
    by_class = {}
    for continuity in {span.continuity for span in spans}:
        pieces = [
            (
                span.end_s - span.onset_s,
                span.suppressed_share,
                span.interburst_s,
                span.voltage_uv,
                span.frequency_hz,
                span.signed_asymmetry,
                span.attenuated,
                span.doubtful,
            )
            for span in spans
            if span.continuity == continuity
        ]
        by_class[continuity] = _Stretches(*np.array(pieces, np.float64).T)
    return _background_sentences(by_class.items(), is_sliding=False)


def study_background(rows: TrendRows) -> list[str]:
    """As `scan_background`, from trends."""
    rows = rows[np.isfinite(rows["continuity"][:, 0])]
    measures = rows["background"].astype(np.float64).T
    by_class = []
    for column, continuity in enumerate(CONTINUITIES):
        lengths_s = rows["span_s"].astype(np.float64) * rows["continuity"][:, column]
        by_class.append((continuity, _Stretches(lengths_s, *measures)))
    return _background_sentences(by_class, is_sliding=True)


def _background_sentences(by_class: Iterable[tuple[str, _Stretches]], *, is_sliding: bool) -> list[str]:
    ordered = sorted(by_class, key=lambda entry: -entry[1].length_s.sum())
    whole_s = sum(float(stretches.length_s.sum()) for _, stretches in ordered)
    least_s = max(_LEAST_BACKGROUND_SHARE * whole_s, _LEAST_BACKGROUND_S) if is_sliding else 0.0
    sentences: list[str] = []
    for continuity, stretches in ordered:
        its_s = float(stretches.length_s.sum())
        # Nothing lies beyond whole suppression, so it is never merely passed through.
        if its_s > (least_s if sentences and continuity != "suppressed" else 0.0):
            sentences.append(_background_sentence(continuity, stretches, its_s / whole_s))
    return sentences


def _background_sentence(continuity: str, stretches: _Stretches, share: float) -> str:
    usual = _Stretches(*(_quantile(values, stretches.length_s, 0.5) for values in stretches))  # type: ignore[arg-type]
    parts = []
    if continuity not in ("continuous", "suppressed"):
        parts.append(f"{usual.suppressed_share:.0%} {'attenuated' if usual.attenuated > 0.5 else 'suppressed'}")
        if usual.interburst_s > 0:
            parts.append(f"{usual.interburst_s:.1f} s between bursts")
    if continuity != "suppressed":
        parts.append(f"{voltage_of(float(usual.voltage_uv))} voltage ({usual.voltage_uv:.0f} µV)")
        if usual.frequency_hz > 0:
            parts.append(f"mainly {usual.frequency_hz:.1f} Hz")
        if abs(usual.asymmetry) >= LEAST_ASYMMETRY:
            parts.append(f"{abs(usual.asymmetry):.0%} smaller on the {'left' if usual.asymmetry < 0 else 'right'}")
        elif np.isfinite(usual.asymmetry):
            parts.append("symmetric")
    term = continuity_term(continuity, bool(usual.attenuated > 0.5)).capitalize()
    extent = f"{percent_text(share)} of the time ({duration_text(float(stretches.length_s.sum()))})"
    doubt = " The signal was as loose electrodes would give, so it may have been that." * bool(usual.doubtful > 0.5)
    return f"{term} for {extent}{': ' * bool(parts)}{', '.join(parts)}.{doubt}"


def _usual_range(values: Sequence[float] | TrendRows, weights: Sequence[float] | TrendRows) -> tuple[float, float]:
    return _quantile(values, weights, 0.1), _quantile(values, weights, 0.9)


def _quantile(values: Sequence[float] | TrendRows, weights: Sequence[float] | TrendRows, share: float) -> float:
    """NaN counts for nothing, and is the result if nothing counts."""
    known = np.asarray(values, np.float64)
    counted = np.where(np.isfinite(known), weights, 0.0)
    if not counted.sum() > 0:
        return np.nan
    order = np.argsort(known)
    reached = counted[order].cumsum()
    return float(known[order[np.searchsorted(reached, share * reached[-1])]])
