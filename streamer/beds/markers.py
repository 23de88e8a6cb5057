"""Hands each bed the markers of the streams that belong to it."""

from collections.abc import Collection

from ..lsl.discovery import Finder
from ..lsl.markers import Marker, MarkerListener, marker_streams
from .inputs import Marked
from .runner import BedRunner


class BedMarkers:
    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._listener = MarkerListener(finder, self._hand_over)
        self._beds: dict[str, list[BedRunner]] = {}
        self._known: object = None

    def follow(self, beds: Collection[BedRunner]) -> None:
        """The heartbeat calls it. It does not wait."""
        streams = self._finder.streams(1.0)
        sources = [(bed, source.uid if (source := bed.status.source) else "") for bed in beds]
        if (streams, sources) != self._known:
            self._known = streams, sources
            by_stream: dict[str, list[BedRunner]] = {}
            for bed, uid in sources:
                for stream in marker_streams(streams, self._finder.stream(uid), bed.bed.config.markers):
                    by_stream.setdefault(stream.uid, []).append(bed)
            self._beds = by_stream
        self._listener.follow(self._beds)

    def close(self) -> None:
        self._listener.close()

    def _hand_over(self, uid: str, marker: Marker) -> None:
        for bed in self._beds.get(uid, ()):
            bed.post(Marked(marker))
