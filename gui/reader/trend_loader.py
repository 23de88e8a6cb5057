"""Keeps a trend panel on its span of a study: the latest hours, or those around the page that is being read."""

import math
from functools import partial

from ...review.spans import Span
from ...review.study.study import Study, corrected_trends
from ...streamer.trend_columns import COLUMNS
from ...streamer.trends import TrendRows
from ..trends.panel import TrendPanel
from ..widgets.background_work import BackgroundWork

_ROWS_A_COLUMN = 4
_DRAWN_EVERY_S = 1.0
_RETRY_AFTER_S = 10.0
_STALE_AFTER_S = 3600.0


class TrendLoader:
    def __init__(self, panel: TrendPanel, background: BackgroundWork) -> None:
        self._panel = panel
        self._background = background
        panel.panned.connect(self._pan)
        self.open(None)

    def open(self, study: Study | None) -> None:
        self._study = study
        self._stop_s: float | None = None
        """None while the panel ends at the present."""
        self._shown: Span = (0.0, 0.0)
        self._rows: TrendRows | None = None
        self._fetched: tuple[float, float | None] | None = None
        self._request: object = None
        self._stale_at = self._drawn_at = -math.inf
        self._is_due = True
        self._panel.clear()

    def fetch_again(self) -> None:
        self._stale_at = -math.inf

    def draw_again(self) -> None:
        self._is_due = True

    def go_to_the_present(self) -> None:
        self._stop_s = None

    def keep_in_sight(self, time_s: float) -> None:
        if not self._shown[0] <= time_s <= self._shown[1]:
            self._stop_s = time_s + self._panel.span_s / 2

    def centre_on(self, time_s: float) -> None:
        self._stop_s = time_s + self._panel.span_s / 2

    def follow(self, now: float, present_s: float) -> None:
        """It does not wait."""
        if (study := self._study) is None:
            return
        record = study.record
        span_s = self._panel.span_s
        # Columns are fixed on the timeline, so the whole of a study takes up to one more at each end.
        whole_s = max(present_s - record.first_s, 10.0) * (1 + 2 / COLUMNS)
        if math.isinf(span_s):
            span_s = 600 * math.ceil(whole_s / 600) if study.is_open else whole_s
        elif not study.is_open:
            span_s = min(span_s, whole_s)
        if self._stop_s is not None:
            self._stop_s = max(self._stop_s, record.first_s + span_s)
            self._stop_s = self._stop_s if self._stop_s < present_s else None
        stop_s = present_s if self._stop_s is None else self._stop_s
        if self._request is None and (self._fetched != (span_s, self._stop_s) or now >= self._stale_at):
            self._ask(study, now, stop_s, span_s)
        has_moved_on = stop_s - self._shown[1] >= min(span_s / COLUMNS, 10) and now - self._drawn_at >= _DRAWN_EVERY_S
        if self._is_due or (has_moved_on and self._fetched == (span_s, self._stop_s)):
            self._is_due, self._drawn_at = False, now
            self._draw(study, (stop_s - span_s, stop_s))

    def _pan(self, share: float) -> None:
        stop_s = self._shown[1] if self._stop_s is None else self._stop_s
        self._stop_s = stop_s + share * (self._shown[1] - self._shown[0])

    def _draw(self, study: Study, span: Span) -> None:
        record = study.record
        self._shown = span
        rows = corrected_trends(study.with_newest_trends(self._rows), record)
        # The newest step is always a little behind the present.
        unwatched = record.unwatched(max(span[0], record.first_s), span[1]) if record.coverage.stretches else []
        unwatched = [gap for gap in unwatched if gap[1] < span[1] or gap[1] - gap[0] > 1.0]
        self._panel.show_rows(rows, span[1], record.timebase, unwatched, span[1] - span[0])
        self._panel.overlay.show_drugs([(entry.onset_s, entry.start.text) for entry in record.drugs()])

    def _ask(self, study: Study, now: float, stop_s: float, span_s: float) -> None:
        request = self._request = object()
        self._fetched = span_s, self._stop_s
        self._stale_at = now + _STALE_AFTER_S

        def done(rows: TrendRows) -> None:
            if request is self._request:
                self._request, self._rows, self._is_due = None, rows, True
                self._panel.overlay.show_problem("")

        def failed(reason: str) -> None:
            if request is self._request:
                self._request, self._stale_at, self._is_due = None, now + _RETRY_AFTER_S, True
                self._panel.overlay.show_problem(f"Earlier trends cannot be read. {reason}")

        width_s = span_s / COLUMNS
        fetch = partial(study.measured_trends, stop_s - span_s, stop_s + width_s, width_s / _ROWS_A_COLUMN)
        self._background.run(fetch, done, failed)
