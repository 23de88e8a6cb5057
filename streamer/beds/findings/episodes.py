"""Joins the comings and goings of each pattern into one episode, and tells of it seldom."""

import statistics
from collections import deque
from collections.abc import Callable
from typing import Any

from ....detectors.results import Step
from ....detectors.settings import STEP_S
from ....detectors.terms import LEAST_LASTING_S, Pattern
from ...alerts.alarms import Alarms
from ...protocol.finding_words import pattern_text, prevalence_word
from ...protocol.messages import Alert, PatternNow
from ...protocol.wording import duration_text

KIND = "pattern"
OVER_AFTER_S = 3600.0
SHOWN_FOR_S = 300.0
_SURE_AFTER_S, _SURE_BESIDE_ANOTHER_S = 3.0, 20.0
"""A pattern may go under a wrong name for some seconds."""
_FORGOTTEN_AFTER_S = 60.0
_RECENT_STEPS = 120
_CLEAR_CHANGE_HZ = 0.5
_CHANGES_APART_S = 600.0
_PAUSE_S = 5.0
_Name = tuple[str, str | None]
"""A term and a side."""


class _Episode:
    def __init__(self, first: Pattern, time_s: float) -> None:
        self.latest = first
        self.onset_s = first.onset_s
        self.seen_at_s = time_s
        self.named_s = 0.0
        """For how long it has been seen under this name."""
        self.is_told = False
        self._present_s = self._watched_s = self._watched_until_seen_s = 0.0
        self._recent: deque[Pattern] = deque(maxlen=_RECENT_STEPS)
        self._told_at_s = time_s
        self._told_hz: list[float] = []
        self._told_continuum = False

    @property
    def frequency_hz(self) -> float:
        """Of the last minute in which it was seen."""
        return statistics.median(pattern.frequency_hz for pattern in self._recent)

    @property
    def prevalence(self) -> float:
        """Its share of the time that was watched from its onset to its latest cycle."""
        return min(self._present_s / self._watched_until_seen_s, 1.0)

    def hear(self, pattern: Pattern | None, time_s: float) -> None:
        """Takes each step at which a pattern could have been seen."""
        self._watched_s += STEP_S
        if pattern is None:
            return
        # A pattern is known only some cycles after it began.
        since_s = max(pattern.onset_s, self.seen_at_s) if self._recent else pattern.onset_s
        length_s = max(time_s - since_s, STEP_S)
        if self._recent:
            length_s = min(length_s, self._watched_s - self._watched_until_seen_s)
        else:
            self._watched_s = length_s
        self._present_s += length_s
        self._watched_until_seen_s = self._watched_s
        self._recent.append(pattern)
        self.latest = pattern
        self.seen_at_s = time_s
        self.named_s += STEP_S

    def change(self, time_s: float) -> str:
        """Words for what it has become, if that is clear and was never told. Going to and fro is thus told once."""
        if len(self._recent) < _RECENT_STEPS or round(time_s / STEP_S) % 20:
            return ""
        frequency_hz = self.frequency_hz
        if not self._told_continuum and sum(pattern.continuum for pattern in self._recent) > _RECENT_STEPS / 2:
            return "Now closer to a seizure"
        is_new = all(abs(frequency_hz - told_hz) >= _CLEAR_CHANGE_HZ for told_hz in self._told_hz)
        if is_new and (len(self._told_hz) == 1 or time_s - self._told_at_s >= _CHANGES_APART_S):
            return "Now faster" if frequency_hz > self._told_hz[-1] else "Now slower"
        return ""

    def mark_told(self, time_s: float) -> None:
        self.is_told = True
        self._told_at_s = time_s
        self._told_hz.append(self.frequency_hz)
        self._told_continuum |= self.latest.continuum or sum(each.continuum for each in self._recent) > 1

    def text(self) -> str:
        return pattern_text(self.latest.term, self.latest.side, self.frequency_hz)

    def fields(self) -> dict[str, Any]:
        """For an alert."""
        pattern = self.latest
        details = {
            "term": pattern.term,
            "frequency_hz": round(self.frequency_hz, 2),
            "size_uv": round(pattern.size_uv),
            "course": pattern.course,
            "continuum": pattern.continuum,
            "prevalence": round(self.prevalence, 3),
        }
        return {"side": pattern.side, "region": pattern.region, "channels": pattern.channels, "details": details}


class PatternEpisodes:
    """`keep_eeg` is given each alert that tells of a new pattern or a change, so that its EEG can be saved."""

    def __init__(self, alarms: Alarms, keep_eeg: Callable[[Alert], None]) -> None:
        self._alarms = alarms
        self._keep_eeg = keep_eeg
        self._episodes: dict[_Name, _Episode] = {}

    def update(self, step: Step) -> None:
        if not (step.patterns or self._episodes):
            return
        present: dict[_Name, Pattern] = {(pattern.term, pattern.side): pattern for pattern in step.patterns}
        for name, pattern in present.items():
            self._episodes.setdefault(name, _Episode(pattern, step.time_s))
        for name, episode in list(self._episodes.items()):
            if step.state == "monitoring":
                episode.hear(present.get(name), step.time_s)
            if name in present and episode.named_s:
                self._tell_if_due(name, episode, step.time_s)
            elif step.time_s - episode.seen_at_s > (OVER_AFTER_S if episode.is_told else _FORGOTTEN_AFTER_S):
                self._end(name, "")

    def withdraw(self, why: str) -> None:
        for name in list(self._episodes):
            self._end(name, why)

    def present(self, time_s: float) -> tuple[PatternNow, ...]:
        """Those that go on. While none does, the latest of the last few minutes."""
        told = sorted((each for each in self._episodes.values() if each.is_told), key=lambda each: -each.seen_at_s)
        shown = [each for each in told if time_s - each.seen_at_s <= _PAUSE_S] or told[:1]
        return tuple(
            PatternNow(
                term=each.latest.term,
                side=each.latest.side,
                region=each.latest.region,
                frequency_hz=round(each.latest.frequency_hz, 2),
                continuum=each.latest.continuum,
                onset_s=round(each.onset_s, 3),
                prevalence=round(each.prevalence, 3),
                absent_s=time_s - each.seen_at_s,
            )
            for each in shown
            if time_s - each.seen_at_s <= SHOWN_FOR_S
        )

    def _tell_if_due(self, name: _Name, episode: _Episode, time_s: float) -> None:
        alert = None
        if not episode.is_told:
            has_company = any(each.is_told and each.seen_at_s > episode.onset_s for each in self._episodes.values())
            is_sure = episode.named_s >= (_SURE_BESIDE_ANOTHER_S if has_company else _SURE_AFTER_S)
            if is_sure and time_s - episode.onset_s >= LEAST_LASTING_S:
                fields = episode.fields() | {"onset_s": round(episode.onset_s, 3)}
                alert = self._alarms.start(KIND, name, "low", f"{episode.text()}.", **fields)
        elif change := episode.change(time_s):
            text = f"{change}: {episode.text()[0].lower()}{episode.text()[1:]}."
            fields = episode.fields() | {"end_s": round(self._alarms.signal_s, 3), "cause": "change"}
            alert = self._alarms.tell(KIND, text, urgency="low", **fields)
        if alert:
            episode.mark_told(time_s)
            self._keep_eeg(alert)

    def _end(self, name: _Name, why: str) -> None:
        episode = self._episodes.pop(name)
        if episode.is_told:
            length = duration_text(episode.seen_at_s - episode.onset_s)
            share = f"{episode.prevalence:.0%} of the time ({prevalence_word(episode.prevalence)})"
            text = f"{episode.text()}, for {length} and {share}. {why}".rstrip()
            end_s = round(episode.seen_at_s, 3)
            self._alarms.end(KIND, name, text, interrupted=bool(why), end_s=end_s, **episode.fields())
