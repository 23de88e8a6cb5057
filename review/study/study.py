"""What every study offers. Whatever shows or exports EEG takes a `Study`, and does not ask where it came from."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Self

import numpy as np

from ...detectors.results import STATES
from ...streamer.protocol.answers import Excerpt
from ...streamer.protocol.marks import AnyMark, MarkedStay
from ...streamer.protocol.seizures import BURDEN_WINDOWS_S
from ...streamer.trends import FULL_ROW, JUDGED_STATES, TrendRows
from ..spans import Span, join
from .record import StudyRecord


class Study(ABC):
    """It is read a piece at a time. Its methods may wait for a disk or a daemon, and any thread may call them."""

    record: StudyRecord
    """As last read."""
    has_record = True
    """False until a bed's daemon has been asked for it."""
    hears_alerts = False
    """Whether its record keeps up by itself."""
    can_undo = False

    def __init__(self, key: str, title: str, label: str = "", *, is_depth: bool = False) -> None:
        self.key = key
        """A stay's id, or a file's path."""
        self.title = title
        """The bed's name, or the file's."""
        self.label = label
        """The patient's, where there is one and it is ours to see."""
        self.is_depth = is_depth
        self.is_open = False
        """Whether it is a stay that has not ended."""
        self.is_unsure = False
        """Whether nobody has said if the stay before this one was the same patient's."""

    @abstractmethod
    def read_record(self) -> StudyRecord:
        """The record as it stands now, for the caller to keep."""

    @abstractmethod
    def eeg(self, from_s: float, to_s: float) -> Excerpt | None:
        """NaN where nothing is kept, and None if that is all of it. A very long span is cut short."""

    @abstractmethod
    def mark(self, mark: AnyMark, by: str) -> str:
        """Records what a reader says, and gives it in words. One that does not fit raises `IctalwatchError`."""

    @abstractmethod
    def measured_trends(self, from_s: float, to_s: float, period_s: float) -> TrendRows:
        """As they were computed. A row stands for about `period_s`, or for more where nothing finer is kept."""

    def trends(self, from_s: float, to_s: float, period_s: float) -> TrendRows:
        """With the state and the burden as people have corrected them."""
        return corrected_trends(self.measured_trends(from_s, to_s, period_s), self.record)

    def with_newest_trends(self, rows: TrendRows | None) -> TrendRows:
        """Rows that were read, brought up to date with what is known without asking. It does not wait."""
        return np.empty(0, FULL_ROW) if rows is None else rows

    def snapshot(self, span: Span) -> tuple[Self, Span]:
        """A copy whose record is fresh and holds still, and the span on its timeline, which a restart can shift."""
        fresh = copy(self)
        fresh.record = fresh.read_record()
        by_s = fresh.record.first_s - self.record.first_s if self.has_record else 0.0
        fresh.has_record = True
        return fresh, (span[0] + by_s, span[1] + by_s)

    def take_record(self, record: StudyRecord) -> None:
        """Takes what `read_record` gave, perhaps in another thread."""
        self.record = record

    def refresh(self) -> None:
        self.take_record(self.read_record())


def marked_stay(record: StudyRecord) -> MarkedStay:
    """What checks a mark against a record, and words it."""
    return MarkedStay(
        seizures=record.seizures,
        first_s=record.first_s,
        last_s=record.end_s,
        unix_s_at=record.timebase.unix_s_at,
        earliest_s=record.began_s,
        text_at=record.text,
    )


def corrected_trends(rows: TrendRows, record: StudyRecord) -> TrendRows:
    """A copy in which the state and the burden follow the seizures that count, as they stand now."""
    rows = rows.copy()
    now_s = max(record.end_s, rows["time_s"].max(initial=-np.inf))
    spans = join((each.onset_s, each.end_s(now_s)) for each in list(record.seizures.values()) if each.counts)
    edges_s = np.ravel(spans) if spans else np.zeros(2)
    lengths_s = np.diff(edges_s, prepend=edges_s[0]) * (np.arange(len(edges_s)) % 2)

    def seizing_s(window_s: TrendRows | float) -> TrendRows:
        until_s, since_s = (np.interp(rows["time_s"] - by_s, edges_s, lengths_s.cumsum()) for by_s in (0, window_s))
        return np.asarray(until_s - since_s)

    states = np.where(seizing_s(rows["span_s"]) > 0, STATES.index("seizure"), STATES.index("monitoring"))
    rows["state"] = np.where(np.isin(rows["state"], JUDGED_STATES), states, rows["state"])
    rows["burden"] = np.stack([seizing_s(window_s) / window_s for window_s in BURDEN_WINDOWS_S], axis=1)
    return rows
