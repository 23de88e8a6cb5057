"""What the EEG did before and after a drug was given. It shows what came together, and proves no cause."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...detectors.terms import NAMES
from ...streamer.protocol.seizures import seizure_time_s
from ...streamer.protocol.wording import duration_text
from ...streamer.trends import JUDGED_STATES
from ..spans import Span, length_s, without
from .record import StudyRecord
from .study import Study

WINDOW_S = 3600.0
_ROW_S = 10.0
_UNKNOWN = "not known"


@dataclass(frozen=True)
class EegState:
    """Shares are of the time watched, and None where that is nothing."""

    watched_s: float
    burden: float | None
    patterns: dict[str, float]
    """By term."""
    suppression: float | None
    looked_for_patterns: bool = False

    def in_words(self) -> dict[str, str]:
        patterns = ", ".join(f"{term} {percent_text(share)}" for term, share in self.patterns.items())
        return {
            "Watched": duration_text(self.watched_s),
            "Burden": percent_text(self.burden),
            "Pattern": patterns or ("none found" if self.looked_for_patterns else _UNKNOWN),
            "Suppression": percent_text(self.suppression),
        }


def percent_text(share: float | None) -> str:
    return _UNKNOWN if share is None else "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def before_and_after(study: Study, record: StudyRecord, at_s: float) -> tuple[EegState, EegState]:
    """Over the hour on either side."""
    return _state(study, record, (at_s - WINDOW_S, at_s)), _state(study, record, (at_s, at_s + WINDOW_S))


def _state(study: Study, record: StudyRecord, span: Span) -> EegState:
    if not (watched_s := record.coverage.judged_s(*span)):
        return EegState(watched_s=0.0, burden=None, patterns={}, suppression=None)
    rows = study.measured_trends(*span, _ROW_S)
    middles_s = rows["time_s"] - rows["span_s"] / 2
    rows = rows[(span[0] <= middles_s) & (middles_s < span[1]) & np.isin(rows["state"], JUDGED_STATES)]
    shares = rows["suppression"].astype(np.float64).mean(axis=1)
    known = np.isfinite(shares)
    by_term: dict[str, list[Span]] = {}
    # An episode may come and go, so its trend tells better than its alert how much of the time it filled.
    measured = rows[np.isfinite(rows["pattern_share"][:, 0])]
    for term, episode in _episodes(record, with_found=not len(measured)):
        by_term.setdefault(term, []).extend(without([episode], [(-np.inf, span[0]), (span[1], np.inf)]))
    present_s = defaultdict(float, {term: length_s(spans) for term, spans in by_term.items()})
    for (term, _), shares_of_rows in zip(NAMES, measured["pattern_share"].T, strict=True):
        present_s[term] += float(measured["span_s"].astype(np.float64) @ shares_of_rows)
    return EegState(
        watched_s=watched_s,
        burden=min(seizure_time_s(list(record.seizures.values()), *span, record.end_s) / watched_s, 1.0),
        patterns={term: min(each_s / watched_s, 1.0) for term, each_s in present_s.items() if each_s},
        suppression=float(np.average(shares[known], weights=rows["span_s"][known])) if known.any() else None,
        looked_for_patterns=bool(len(measured)),
    )


def _episodes(record: StudyRecord, with_found: bool) -> list[tuple[str, Span]]:
    """The patterns that the program found, and those that a reader has named."""
    found = [
        (str(entry.details.get("term", "pattern")), (entry.onset_s, min(entry.end_s, record.end_s)))
        for entry in record.of_kind("pattern")
    ]
    named = [
        (each.term, (each.onset_s, each.end_s(record.end_s)))
        for each in list(record.seizures.values())
        if each.term and each.term != "artefact"
    ]
    return [*found, *named] if with_found else [*named]
