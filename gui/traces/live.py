"""Holds the newest EEG of a bed, and says where the edge of a live page is."""

from collections.abc import Sequence

from ...channels.layout import ChannelLayout
from ...review.study.samples import ecg_in
from ...streamer.protocol.answers import Excerpt
from ...streamer.remote.feed import Piece
from .sources import BadChannels, Scrollback

_SILENT_AFTER_S = 2.0


class LiveTraces:
    def __init__(self) -> None:
        self.scrollback: Scrollback | None = None
        self.bad = BadChannels()
        self._layout: ChannelLayout | None = None
        self._edge_s = self._last_start_s = self._arrived_at = self._drawn_at = self._pause_between_s = 0.0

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

    def advance(self, now: float, speed: float) -> float | None:
        """Glides at the signal's own pace, a little behind the newest sample, since samples come in bursts."""
        elapsed_s, self._drawn_at = now - self._drawn_at, now
        if self.scrollback is None:
            return None
        silent_s = now - self._arrived_at
        target_s = self._end_s() + (silent_s - self._pause_between_s) * speed
        self._edge_s += elapsed_s * speed
        error_s = target_s - self._edge_s
        self._edge_s += error_s if abs(error_s) > speed else error_s * min(1.0, 2 * elapsed_s)
        # Once the source is silent the page moves on, so that old EEG never stands there looking live.
        return self._edge_s if silent_s > _SILENT_AFTER_S else min(self._edge_s, self._end_s())

    def _end_s(self) -> float:
        return self.scrollback.extent[1] / self.scrollback.rate_hz if self.scrollback else 0.0

    def _replace(self, layout: ChannelLayout) -> Scrollback:
        self._layout = layout
        self.scrollback = Scrollback(layout.labels, layout.rate_hz, ecg_in(layout.kinds))
        return self.scrollback
