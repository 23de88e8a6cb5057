"""The reader's part of a report, and whether a signature still covers what a report says."""

from dataclasses import dataclass
from datetime import datetime

from pydantic import ValidationError

from ...streamer.protocol.marks import ReportMark
from ..spans import Span, overlap
from .record import StudyRecord

_SPARE_S = 1.0


@dataclass(frozen=True)
class ReadersPart:
    mark: ReportMark
    by: str
    time: datetime

    @property
    def span(self) -> Span:
        return self.mark.from_s, self.mark.to_s


def readers_parts(record: StudyRecord) -> list[ReadersPart]:
    """Every draft and signed report, the latest last."""
    parts = []
    for entry in list(record.entries.values()):
        if entry.start.kind == "report":
            fields = {name: value for name, value in entry.details.items() if name in ReportMark.model_fields}
            try:
                mark = ReportMark.model_validate(fields).shifted(record.first_s)
            except ValidationError:
                continue
            parts.append(ReadersPart(mark, entry.start.by or "", entry.start.time))
    return parts


def readers_part_for(record: StudyRecord, span: Span) -> ReadersPart | None:
    """The latest that speaks of this time."""
    return next((part for part in reversed(readers_parts(record)) if overlap(part.span, span)), None)


def why_not_signed(record: StudyRecord, part: ReadersPart | None, span: Span) -> str:
    """Empty if the signature covers a report on this span."""
    if part is None or not part.mark.is_signed:
        return "Nobody has signed it."
    if max(abs(mine - signed) for mine, signed in zip(span, part.span, strict=True)) > _SPARE_S:
        return f"What {part.by} signed is the report on {record.text(part.span[0])} to {record.text(part.span[1])}."
    seizures = [each for each in record.seizures.values() if overlap((each.onset_s, each.end_s(span[1])), span)]
    said = [alert for each in seizures for alert in (each.verdict_alert, each.correction) if alert]
    said += [each.start for each in seizures if each.is_missed or each.start.by]
    said += [entry.start for entry in record.of_kind("note") if span[0] <= entry.onset_s <= span[1]]
    if any(alert.time > part.time for alert in said):
        return f"Its events or notes have been changed since {part.by} signed it."
    return ""
