"""The one stage that decides whether a step could have shown a seizure, and why not."""

from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Flags, Integers
from ..results import Blindness
from .absence import BLOCK_S, Absence, EegSigns
from .blank_watch import BlankWatch
from .grades import ChannelGrader
from .losses import Losses
from .repeats import Repeats

_SHORTEST_LOOP_S = 8.0
"""A short block that repeats can look like a seizure. A long one may be a recording in a loop, and is still scored."""
_SUSPECT = 0.4
"""Of the threshold."""
_SETTLED_STEPS = 10
_MOST_LOST_S = 0.15


class Inspection(NamedTuple):
    """What the raw samples of one step showed."""

    signs: EegSigns
    lost_samples: int
    frozen: Flags | None
    """The channels that repeat themselves, if any does."""
    is_looped: bool
    """Some of them repeat so seldom that they are not withheld from the detectors."""


class Sight:
    """Inspects each step as it was recorded, and explains it once it has been graded and scored. It outlasts a gap."""

    def __init__(self, channels: int, rate_hz: float) -> None:
        self.may_loop = False
        """Whether the source is a player, which may start its recording again."""
        self.most_channels = 0
        """The most that were usable at one time. Inputs that never had an electrode are not missed."""
        self._channels = channels
        self._rate_hz = rate_hz
        self._waiting: deque[Inspection] = deque()
        self._absence = Absence(channels, rate_hz)
        self.restart()

    def restart(self) -> None:
        """Forgets what the signal was like, as after the electrodes have been put on anew."""
        self._repeats = Repeats(self._channels, self._rate_hz)
        self._losses = Losses(self._channels, self._rate_hz)
        self._blank_watch = BlankWatch()
        self._absence.forget()
        self._steps = self.most_channels = 0

    def gap(self) -> None:
        """The next step does not follow on from the last."""
        self._absence.drop_block()

    def inspect(self, samples_uv: Doubles, edges: Integers) -> None:
        """Takes whole steps, which start and end at the rows `edges`. Makes NaN of what is frozen."""
        lost = self._losses.count(samples_uv, edges)
        repetition = self._repeats.push(samples_uv, edges)
        if repetition is None:
            for signs, count in zip(self._absence.push(samples_uv, edges), lost, strict=True):
                self._waiting.append(Inspection(signs, count, frozen=None, is_looped=False))
            return
        withheld = repetition.period_s < _SHORTEST_LOOP_S
        frozen = withheld if self.may_loop else np.isfinite(repetition.period_s)
        each_signs = self._absence.push(samples_uv, edges, withheld | (repetition.seen_s <= BLOCK_S))
        if withheld.any():
            samples_uv[np.repeat(withheld, np.diff(edges), axis=0)] = np.nan
        is_frozen = np.logical_or.reduce(frozen, axis=1).tolist()
        is_looped = np.logical_or.reduce(frozen & ~withheld, axis=1).tolist()
        for step, signs in enumerate(each_signs):
            self._waiting.append(
                Inspection(signs, lost[step], frozen[step] if is_frozen[step] else None, is_looped[step])
            )

    def empty_steps(self, count: int) -> list[int]:
        """Those of the next steps at which no channel at all shows EEG, so that a score means nothing."""
        return [step for step, found in enumerate(islice(self._waiting, count)) if found.signs.is_empty]

    def lossy_steps(self, count: int) -> list[int]:
        """Those of the next steps that lost so many samples that they could pass for suppression."""
        most = _MOST_LOST_S * self._rate_hz
        return [step for step, found in enumerate(islice(self._waiting, count)) if found.lost_samples > most]

    def explain(
        self, grader: ChannelGrader, evidence: Sequence[float], seizing: Sequence[bool], threshold: float, can_run: bool
    ) -> tuple[list[Blindness | None], list[bool]]:
        """For each of the next steps: why it is blind, and whether a blank stretch may have hidden a seizure.

        `evidence` is what the alarm was given. `can_run` says that its detector has channels and no fault.
        """
        usable = grader.good_count
        causes: list[Blindness | None] = []
        hidden = []
        for score, is_seizing in zip(evidence, seizing, strict=True):
            found = self._waiting.popleft()
            signs = found.signs
            is_scored = score == score
            is_lossy = self._losses.is_too_much(found.lost_samples * is_scored)
            is_known = is_seizing or signs.is_absent
            may_hide = self._blank_watch.may_hide_a_seizure(signs.blank_s, score > _SUSPECT * threshold, is_known)
            self._steps += 1
            if usable > self.most_channels and self._steps > _SETTLED_STEPS:
                self.most_channels = usable

            cause: Blindness | None = None
            if found.is_looped or (found.frozen is not None and _is_mostly_frozen(found.frozen, grader.good)):
                cause = "frozen"
            elif grader.scale != "ok":
                cause = "unit"
            elif is_seizing:
                cause = "lossy" if is_lossy else None
            elif not is_scored:
                cause = None if can_run else "no_score"
            elif signs.is_absent or (may_hide and signs.blank_s):
                cause = "no_eeg"
            elif is_lossy:
                cause = "lossy"
            elif 3 * usable < self.most_channels:
                cause = "few_channels"
            causes.append(cause)
            hidden.append(may_hide)
        return causes, hidden


def _is_mostly_frozen(frozen: Flags, good: Flags) -> bool:
    """A few frozen channels are withheld, and show as missing ones do."""
    return bool(frozen.sum() > (good & ~frozen).sum())
