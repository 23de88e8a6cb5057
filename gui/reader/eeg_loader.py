"""Keeps a trace view supplied with the EEG of its page, wherever in a study that is. It holds a few pages."""

import math
import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...review.spans import Span
from ...review.study.filters import settling_s
from ...review.study.samples import ArraySource, TraceSource
from ...review.study.study import Study
from ...streamer.protocol.answers import Excerpt
from ...streamer.storage.clips import MOST_VALUES, most_s
from ...streamer.storage.kept_eeg import join_excerpts
from ..traces.view import TraceView
from ..widgets.background_work import BackgroundWork

_PAGES_BEFORE, _PAGES_AFTER = 1.0, 3.0
_MOST_ANSWERS = 2
_SLOW_AFTER_S = 0.4
_RETRY_AFTER_S = 5.0


@dataclass(frozen=True)
class _HeldEeg:
    span: Span
    source: ArraySource | None = None
    problem: str = ""
    until: float = math.inf
    """When to ask again."""

    def holds(self, span: Span) -> bool:
        return self.span[0] <= span[0] and span[1] <= self.span[1] and time.monotonic() < self.until


class EegLoader:
    def __init__(self, view: TraceView, background: BackgroundWork) -> None:
        self._view = view
        self._background = background
        self.notice = ""
        """Why the page shows no EEG."""
        self.open(None)

    def open(self, study: Study | None) -> None:
        self._study = study
        self._held: _HeldEeg | None = None
        self._request: object = None
        self._asked_at = 0.0
        self._most_s = math.inf

    def follow(self, at_hand: TraceSource | None = None) -> None:
        """`at_hand` is used wherever it has the page. It does not wait."""
        if (study := self._study) is None:
            return
        view = self._view
        page = view.start_s, view.start_s + view.page_s
        self.notice = ""
        if at_hand and at_hand.extent[0] / at_hand.rate_hz <= max(page[0], study.record.first_s + 1):
            self._show(at_hand)
            return
        held = self._held
        before_s, after_s = self._margins_s()
        if self._request is None and not (held and held.holds((page[0] - before_s / 2, page[1] + after_s / 3))):
            self._ask(study, (page[0] - before_s, page[1] + after_s))
        if held is None or not (held.span[0] <= page[0] and page[1] <= held.span[1]):
            view.set_loading(True)
            self.notice = "Fetching the EEG…" if time.monotonic() - self._asked_at > _SLOW_AFTER_S else ""
        elif shown := next((each for each in (held.source, at_hand) if each and _has_samples(each, page)), None):
            self._show(shown)
        else:
            self._show(held.source or view.source)
            self.notice = held.problem or f"No EEG of {study.record.text(page[0])} is kept."

    def _margins_s(self) -> Span:
        """What is fetched before and after a page. Many fast channels leave little room for either."""
        page_s = self._view.page_s
        before_s = max(_PAGES_BEFORE * page_s, 2 * settling_s(self._view.display))
        after_s = _PAGES_AFTER * page_s
        share = min(max(self._most_s - page_s - 0.1, 0.0) / (before_s + after_s), 1.0)
        return share * before_s, share * after_s

    def _show(self, source: TraceSource | None) -> None:
        if source is not self._view.source:
            self._view.set_source(source)
        self._view.set_loading(False)

    def _ask(self, study: Study, span: Span) -> None:
        request = self._request = object()
        self._asked_at = time.monotonic()
        # More of an open stay's last seconds may yet come.
        is_growing = study.is_open and span[1] > study.record.end_s
        until = self._asked_at + _RETRY_AFTER_S if is_growing else math.inf

        def done(excerpts: list[Excerpt]) -> None:
            if request is self._request:
                self._request = None
                source = ArraySource.of(joined) if (joined := join_excerpts(excerpts, *span)) else None
                self._held = _HeldEeg(span, source, until=until)
                self._most_s = _MOST_ANSWERS * most_s(source.rate_hz, len(source.labels)) if source else self._most_s

        def failed(reason: str) -> None:
            if request is self._request:
                self._request = None
                self._held = _HeldEeg(span, problem=reason, until=time.monotonic() + _RETRY_AFTER_S)

        self._background.run(partial(_fetch, study, span), done, failed)


def _fetch(study: Study, span: Span) -> list[Excerpt]:
    """A study cuts a long span of many fast channels short, so that takes several answers."""
    excerpts: list[Excerpt] = []
    from_s = span[0]
    while (excerpt := study.eeg(from_s, span[1])) and excerpt.end_s > from_s + 0.01:
        excerpts.append(excerpt)
        from_s = excerpt.end_s
        if from_s > span[1] - 0.01 or excerpt.samples_uv.size < 0.99 * MOST_VALUES:
            break
    return excerpts


def _has_samples(source: TraceSource, page: Span) -> bool:
    start = max(round(page[0] * source.rate_hz), source.extent[0])
    stop = min(round(page[1] * source.rate_hz), source.extent[1])
    return start < stop and not np.isnan(source.read(start, stop)[::16]).all()
