"""Finds the periodic and rhythmic patterns in one unbroken stretch of signal."""

from dataclasses import replace

import numpy as np

from ...arrays import Flags, Floats
from ...channels.electrodes import side_of
from ..places import on_forehead
from ..settings import STEP_SAMPLES
from ..terms import Pattern
from .mimics import Mimics
from .screen import RATE_HZ, SIDES, Recent, Suspicion, SwingScreen
from .sighting import Sighting, sight
from .track import Track

_SUSPICIONS_A_SIDE = 2
_MOST_TRACKS = 3
_SAME_PERIOD = 0.08
_REACHES_A_SIDE = 0.7
"""Of a train's largest size. A side that it reaches is not searched for another."""


class PatternDetector:
    """`start_s` is the signal time of the first sample."""

    def __init__(self, channels: tuple[str, ...], start_s: float = 0.0, is_newborn: bool = False) -> None:
        self._channels = channels
        self._start_s = start_s
        self._screen = SwingScreen(on_forehead(channels))
        self._mimics = Mimics(channels, is_newborn)
        self._tracks: list[Track] = []
        self._patterns: tuple[Pattern, ...] = ()
        sides = np.array([str(side_of(channel)) for channel in channels])
        self._by_side = np.stack([sides != "right", np.isin(sides, ("right", "midline"))])

    def follow(self, steps_uv: Floats, usable: Flags, ecg_uv: Floats | None = None) -> list[tuple[Pattern, ...]]:
        """Takes whole steps, (samples, channels), and the ECG's (samples,). Gives the patterns at each step."""
        by_side = self._by_side & usable
        found: list[tuple[Pattern, ...]] = []
        while (done := len(found) * STEP_SAMPLES) < len(steps_uv):
            ecg_left_uv = None if ecg_uv is None else ecg_uv[done:]
            taken, looks = self._screen.take(steps_uv[done:], by_side, bool(self._tracks), ecg_left_uv)
            found += [self._patterns] * taken
            if looks:
                self._look(usable, by_side)
                found[-1] = self._patterns
        return found

    def _look(self, usable: Flags, by_side: Flags) -> None:
        """Follows each track, and then searches any side that no pattern has reached."""
        recent = self._screen.recent()
        seen: dict[Track, Sighting] = {}
        for track in list(self._tracks):
            suspicion = track.suspicion(self._screen.first)
            self._file(sight(recent, suspicion, usable, is_known=track.is_sure), recent, seen)
        for side in range(SIDES):
            own = by_side[side] & ~by_side[1 - side]
            for suspicion in self._screen.suspicions(side)[:_SUSPICIONS_A_SIDE]:
                if not any(_covers(track, sighting, own, suspicion) for track, sighting in seen.items()):
                    self._file(sight(recent, suspicion, usable, is_known=False), recent, seen)
        for track in self._tracks:
            if track not in seen:
                track.miss()
        self._tracks = [track for track in self._tracks if not track.is_over]
        self._patterns = _together([track.pattern for track in self._tracks if track.pattern])

    def _file(self, sighting: Sighting | None, recent: Recent, seen: dict[Track, Sighting]) -> None:
        """Shows a sighting to its track, or to a new one, unless that track has been `seen` in this look."""
        if sighting is None:
            return
        first = self._screen.first
        track = next((track for track in self._tracks if track.goes_on_in(sighting)), None)
        if track is None and len(self._tracks) < _MOST_TRACKS:
            track = Track(self._channels, self._start_s, onset=first + int(sighting.train.beats[0]))
            self._tracks.append(track)
        if track is not None and track not in seen:
            track.see(sighting, first, is_mimic=self._mimics.explain(sighting, recent) is not None)
            seen[track] = sighting


def _covers(track: Track, sighting: Sighting, channels: Flags, suspicion: Suspicion) -> bool:
    """Whether a suspicion on the side with these channels is worth no look of its own."""
    sizes_uv = sighting.sizes_uv
    reaches = not channels.any() or sizes_uv[channels].max() > _REACHES_A_SIDE * sizes_uv.max()
    has_its_pace = abs(suspicion.period * sighting.train.frequency_hz / RATE_HZ - 1) < _SAME_PERIOD
    return bool(reaches and (has_its_pace or not track.is_mimic))


def _together(patterns: list[Pattern]) -> tuple[Pattern, ...]:
    """Discharges of their own on each side are one pattern, which the faster side describes."""
    if [pattern.kind for pattern in patterns] != ["PD", "PD"] or patterns[0].side == patterns[1].side:
        return tuple(patterns)
    slower, faster = sorted(patterns, key=lambda pattern: pattern.frequency_hz)
    both = replace(
        faster,
        term="BIPD",
        side="both",
        region=faster.region if faster.region == slower.region else None,
        channels=faster.channels[:4] + slower.channels[:4],
        course="evolving" if slower.course == "evolving" else faster.course,
        continuum=faster.continuum or slower.continuum,
        onset_s=max(faster.onset_s, slower.onset_s),
    )
    return (both,)
