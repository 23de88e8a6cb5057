"""Keeps a trace view on the newest EEG, or on what the user has scrolled back to."""

from collections.abc import Sequence

from PyQt5.QtCore import QObject

from ...channels.layout import ChannelLayout
from ...review.study.samples import ArraySource
from ...review.study.timebase import TimeBase
from ...streamer.protocol.answers import Excerpt
from ...streamer.remote.feed import Piece
from .page import Shading
from .sources import BadChannels, Scrollback
from .view import TraceView

_SILENT_AFTER_S = 2.0
_LEAD_IN_PAGES = 0.3


def _ecg_in(kinds: Sequence[str]) -> list[int]:
    return [position for position, kind in enumerate(kinds) if kind == "ecg"]


class LiveTraces(QObject):
    def __init__(self, view: TraceView) -> None:
        super().__init__(view)
        self.view = view
        self.scrollback: Scrollback | None = None
        self.bad = BadChannels()
        self.is_live = True
        self._layout: ChannelLayout | None = None
        self._edge_s = self._last_start_s = self._arrived_at = self._drawn_at = self._pause_between_s = 0.0
        view.moved.connect(self.pause)

    @property
    def shows_clip(self) -> bool:
        return self.view.source is not self.scrollback

    def clear(self) -> None:
        self.scrollback = self._layout = None
        self.bad, self._last_start_s = BadChannels(), 0.0
        self.resume()

    def take(self, pieces: Sequence[Piece], now: float) -> None:
        for piece in pieces:
            # A start far in the past means that the daemon counts signal time anew.
            if self.scrollback is None or piece.layout != self._layout or piece.start_s < self._last_start_s - 10:
                self.bad = BadChannels()
                self._replace(piece.layout)
            assert self.scrollback is not None
            self.scrollback.write(piece.start_s, piece.samples_uv)
            self._last_start_s = piece.start_s
        if pieces:
            # The longest recent pause between bursts. A silence is no such pause.
            pause_s = now - self._arrived_at
            self._pause_between_s = max(0.98 * self._pause_between_s, pause_s if pause_s < _SILENT_AFTER_S else 0)
            self._arrived_at = now

    def fill_in(self, excerpt: Excerpt, now: float) -> None:
        """Puts the daemon's latest EEG before what has come since the bed was opened."""
        layout, live = ChannelLayout(excerpt.labels, excerpt.kinds, excerpt.rate_hz), self.scrollback
        if live is not None and layout != self._layout:
            return
        filled = self._replace(layout)
        filled.write(excerpt.start_s, excerpt.samples_uv)
        if live is None:
            self._arrived_at = now
        else:
            filled.write(live.extent[0] / live.rate_hz, live.read(*live.extent))

    def advance(self, now: float, speed: float) -> None:
        """Glides at the signal's own pace, a little behind the newest sample, since samples come in bursts."""
        elapsed_s, self._drawn_at = now - self._drawn_at, now
        if self.scrollback is None:
            return
        silent_s = now - self._arrived_at
        target_s = self._end_s() + (silent_s - self._pause_between_s) * speed
        self._edge_s += elapsed_s * speed
        error_s = target_s - self._edge_s
        self._edge_s += error_s if abs(error_s) > speed else error_s * min(1.0, 2 * elapsed_s)
        if self.is_live:
            # Once the source is silent the page moves on, so that old EEG never stands there looking live.
            edge_s = self._edge_s if silent_s > _SILENT_AFTER_S else min(self._edge_s, self._end_s())
            self.view.show_from(edge_s - self.view.display.page_s)

    def pause(self) -> None:
        self.is_live = self.view.source is None

    def resume(self) -> None:
        self.is_live = True
        if self.shows_clip:
            self._show_scrollback()

    def show_moment(self, time_s: float) -> bool:
        """False if it has left the scrollback."""
        if (
            self.scrollback is None
            or not self.scrollback.extent[0] / self.scrollback.rate_hz <= time_s <= self._end_s()
        ):
            return False
        self.resume()
        self.view.scroll_to(time_s - _LEAD_IN_PAGES * self.view.display.page_s)
        return True

    def show_clip(self, excerpt: Excerpt, timebase: TimeBase, time_s: float, spans: Sequence[Shading]) -> None:
        samples = excerpt.labels, excerpt.rate_hz, excerpt.samples_uv, excerpt.start_s, _ecg_in(excerpt.kinds)
        self.view.set_source(ArraySource(*samples), timebase)
        self.view.set_spans(spans)
        self.view.scroll_to(time_s - _LEAD_IN_PAGES * self.view.display.page_s)

    def _show_scrollback(self) -> None:
        self.view.set_source(self.scrollback, self.view.timebase)
        self.view.bad = self.bad

    def _end_s(self) -> float:
        return self.scrollback.extent[1] / self.scrollback.rate_hz if self.scrollback else 0.0

    def _replace(self, layout: ChannelLayout) -> Scrollback:
        shows_clip = self.shows_clip
        self._layout, self.scrollback = layout, Scrollback(layout.labels, layout.rate_hz, _ecg_in(layout.kinds))
        if not shows_clip:
            self._show_scrollback()
        return self.scrollback
