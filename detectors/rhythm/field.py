"""Asks whether a rhythm has a field: a seizure still shows when any one electrode is left out, and a bad one does not.

Only the layers in which channels hear each other are run again.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...arrays import Doubles, Flags, Floats
from ..lanes import unpack
from ..places import electrodes_under
from .network import LAYERS, SEIZURE, NetworkOutput

FEWEST_CHANNELS = 8
"""On fewer, a seizure may well lie under one electrode."""
_WORTH_ASKING = 0.15
"""A lower score is left as it is, since it can neither raise an alarm nor hold one."""
_FORGIVEN_LOG_ODDS = 1.0
"""Even a seizure with a wide field may lose this much with its best electrode."""
_HIGH, _LOW = 0.6, 0.15


class Field(NamedTuple):
    scores: Doubles
    """(steps,): the scores, less what rests on one electrode."""
    lone_electrodes: list[str | None]
    """At each step, the electrode without which a high score is a low one."""


class FieldRule:
    def __init__(self, layers: tuple[Floats, ...], channels: tuple[str, ...]) -> None:
        self._others, self._mix, self._heads = (layers[LAYERS.index(name)] for name in ("others", "mix", "heads"))
        self._electrodes, under = electrodes_under(channels)
        # The last row leaves nothing out.
        self._kept = np.vstack([~under, np.ones(len(channels), np.bool_)])

    def apply(self, output: NetworkOutput) -> Field:
        field = Field(scores=output.scores, lone_electrodes=[None] * len(output.scores))
        if self._kept.shape[1] < FEWEST_CHANNELS or not (output.scores > _WORTH_ASKING).any():
            return field
        field = field._replace(scores=output.scores.copy())
        for step in np.flatnonzero(output.scores > _WORTH_ASKING):
            is_judged = output.by_channel[step] > 0
            if is_judged.sum() >= FEWEST_CHANNELS:
                log_odds = self._log_odds(unpack(output.heard[step], len(is_judged))[:, is_judged], is_judged)
                loss = max(log_odds[-1] - log_odds.min() - _FORGIVEN_LOG_ODDS, 0)
                field.scores[step] = special.expit(special.logit(min(output.scores[step], 1 - 1e-12)) - loss)
                if output.scores[step] > _HIGH and field.scores[step] < _LOW:
                    field.lone_electrodes[step] = self._electrodes[int(log_odds.argmin())]
        return field

    def _log_odds(self, heard: Floats, is_judged: Flags) -> Floats:
        """Takes (members, channels, units). Gives the log-odds without each electrode, and then with all."""
        kept = self._kept[:, is_judged]
        # A reference that every channel shares cannot be left out.
        kept[2 * kept.sum(axis=1) < kept.shape[1]] = True
        shares = kept / kept.sum(axis=1, keepdims=True, dtype=np.float32)
        fourth = shares @ np.square(np.square(heard))
        pooled = np.concatenate([shares @ heard, np.sqrt(np.sqrt(fourth + 1e-4))], axis=2)
        common = pooled @ self._others[:, :-1] + self._others[:, -1:]
        own = heard @ self._mix[:, :-1] + self._mix[:, -1:]
        mixed = np.maximum(own[:, None] + common[:, :, None], 0)
        head = self._heads[:, None, :, SEIZURE, None]
        logits = (mixed @ head[:, :, :-1] + head[:, :, -1:])[..., 0]
        odds = (shares * np.exp(np.minimum(logits, 25))).sum(axis=2)
        return np.asarray(np.log(odds + 1e-12).mean(axis=0))
