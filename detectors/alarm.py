"""From a score at each step to events with a start and an end."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..models.card import Calibration
from .results import Event, Scores
from .settings import STEP_S
from .signal.windows import BIN_HZ

BLIND_PATIENCE_S = 5.0
"""A jolt in a convulsion can swamp every channel for a moment. An event outlasts that, but nothing longer."""
MOST_CHANNELS_NAMED = 8
BAND_LOG_ODDS = (-4.0, 2.0)
"""The least and the most that count. Waking, or any lasting artefact, makes `bandpower` certain of a seizure."""
_LOCATING_BINS = slice(round(2.5 / BIN_HZ), round(20 / BIN_HZ) + 1)


def _log_odds(probability: float) -> float:
    return math.log((probability + 1e-9) / (1 - probability + 1e-9))


def blend(network: Scores, bands: Scores, band_weight: float) -> Scores:
    """The network knows what seizures look like, and `bandpower` knows what is usual for this patient."""
    band_log_odds = min(max(_log_odds(bands.score), BAND_LOG_ODDS[0]), BAND_LOG_ODDS[1])
    log_odds = (1 - band_weight) * _log_odds(network.score) + band_weight * band_log_odds
    return Scores(1 / (1 + math.exp(-log_odds)), network.by_channel)


def locate(scores: Scores, spectrum_uv2_hz: Floats) -> Scores:
    """Weighs each channel by its amplitude at 2.5–20 Hz. By itself the network may point to a quiet one."""
    amplitude = np.sqrt(spectrum_uv2_hz[:, _LOCATING_BINS].sum(axis=1))
    weighed = scores.by_channel * amplitude
    return Scores(scores.score, weighed * (scores.by_channel.max() / (weighed.max() or 1)))


@dataclass(frozen=True)
class AlarmRule:
    threshold: float
    """An event starts when the mean score over `smoothing_s` is above this."""
    release: float
    """It ends when that mean has been at or under this for `release_s`."""
    smoothing_s: float = STEP_S
    release_s: float = 5.0
    lag_s: float = STEP_S
    """How long the detector takes to respond. The onset is put this much before the score began to rise."""

    @classmethod
    def calibrated(cls, calibration: Calibration, sensitivity: float) -> "AlarmRule":
        threshold = calibration.threshold(sensitivity)
        return cls(threshold, threshold * calibration.release_ratio, calibration.smoothing_s, lag_s=1.0)


class Alarm:
    """Follows one series of scores. It gives a `seizure`, or a `detection` if it speaks for one `detector`."""

    def __init__(self, rule: AlarmRule, channels: tuple[str, ...], detector: str | None = None) -> None:
        self.rule = rule
        self.score = 0.0
        """The mean that the rule is applied to."""
        self._names = channels
        self._detector = detector
        self._kind: Literal["seizure", "detection"] = "seizure" if detector is None else "detection"
        self._scores: list[float] = []
        self._by_channel: list[Floats] = []
        self._earliest_onset_s: float | None = None
        self._rising_since_s: float | None = None
        self._onset_s: float | None = None
        self._held_at_s = self._heard_at_s = self._peak = 0.0
        self._drive = np.zeros(len(channels))

    @property
    def active(self) -> bool:
        return self._onset_s is not None

    def update(self, time_s: float, scores: Scores | None) -> Event | None:
        """Takes the step that ends at `time_s`. None stands for a step that was not judged."""
        if self._earliest_onset_s is None:
            self._earliest_onset_s = time_s - STEP_S
        if scores is None:
            if self.active and time_s - self._heard_at_s <= BLIND_PATIENCE_S:
                self._held_at_s += STEP_S
                return None
            return self._end(time_s, self._heard_at_s, interrupted=True)

        rule = self.rule
        self._heard_at_s = time_s
        self._scores.append(scores.score)
        self._by_channel.append(scores.by_channel)
        steps = round(rule.smoothing_s / STEP_S) or 1
        del self._scores[:-steps], self._by_channel[:-steps]
        # Steps not yet seen count as zero, so the first moments of a signal need as much evidence as any others.
        self.score = sum(self._scores) / steps
        if scores.score > rule.release:
            self._rising_since_s = time_s if self._rising_since_s is None else self._rising_since_s
        elif self.score <= rule.release:
            self._rising_since_s = None

        if self._onset_s is None:
            return self._start(time_s, self._earliest_onset_s) if self.score > rule.threshold else None
        if self.score > rule.release:
            self._held_at_s = time_s
            self._peak = max(self._peak, self.score)
            self._drive += scores.by_channel
        elif time_s - self._held_at_s > rule.release_s:
            return self._end(time_s, self._held_at_s, interrupted=False)
        return None

    def interrupt(self, time_s: float) -> Event | None:
        """The signal ends or breaks here."""
        event = self._end(time_s, time_s, interrupted=True)
        self._earliest_onset_s = None
        return event

    def _start(self, time_s: float, earliest_s: float) -> Event:
        rising_since_s = time_s if self._rising_since_s is None else self._rising_since_s
        self._onset_s = max(max(rising_since_s, time_s - 2 * self.rule.smoothing_s) - self.rule.lag_s, earliest_s)
        self._held_at_s, self._peak = time_s, self.score
        self._drive = np.sum(self._by_channel, axis=0, dtype=np.float64)
        return Event(self._kind, "start", self._onset_s, time_s, None, self._drivers(), self._peak, self._detector)

    def _end(self, time_s: float, end_s: float, *, interrupted: bool) -> Event | None:
        onset_s, self._onset_s = self._onset_s, None
        if interrupted:
            self._scores.clear()
            self._by_channel.clear()
            self._rising_since_s = None
            self.score = 0.0
        if onset_s is None:
            return None
        self._earliest_onset_s = end_s
        return Event(
            self._kind, "end", onset_s, time_s, end_s, self._drivers(), self._peak, self._detector, interrupted
        )

    def _drivers(self) -> tuple[str, ...]:
        """The channels that scored nearly as high as the highest, highest first."""
        order = np.argsort(-self._drive, kind="stable")[:MOST_CHANNELS_NAMED]
        return tuple(self._names[index] for index in order if self._drive[index] >= 0.75 * self._drive[order[0]] > 0)
