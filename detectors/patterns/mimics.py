"""Trains that are not the brain's: the heart, blinks, chewing, a ventilator, and one bad electrode."""

from typing import Literal

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ..intensive_care import homologous_pairs
from ..places import electrodes_under, on_forehead
from ..rhythm.field import FEWEST_CHANNELS
from .screen import Recent
from .sighting import Sighting, repeating_power

Mimic = Literal["faint", "heart", "electrode", "eyes", "rocking", "ventilator", "muscle"]

LEAST_SIZE_UV = 20.0
_LOCKED_TO_ECG = 0.3
"""The share of the ECG's energy that repeats with the train."""
_ECG_SMOOTHING = 9
_WIDEST_QRS_S, _LEAST_QRS_SPIKE = 0.062, 0.68
_ON_BOTH_SIDES = 0.3
_FASTEST_VENTILATOR_HZ, _MACHINE_UNSTEADINESS = 0.55, 0.012
_LEAST_FIELD = 0.1
"""Of the largest channel's size, in some channel that does not share its electrode."""
_LEAST_FIELD_UV = 9.0
"""A pulse under one electrode spreads a few microvolts to the next."""
_BEHIND_THE_EYES = 0.5
_MIRRORED = -0.6
_MOST_MUSCLE = 0.04


class Mimics:
    def __init__(self, channels: tuple[str, ...], is_newborn: bool) -> None:
        self._needs_a_field = not is_newborn
        self._under = electrodes_under(channels)[1]
        self._forehead = on_forehead(channels)
        self._pairs = homologous_pairs(channels)

    def explain(self, sighting: Sighting, recent: Recent) -> Mimic | None:
        """What else the train is. None for one that may be the brain's."""
        if sighting.size_uv < LEAST_SIZE_UV:
            return "faint"
        if _keeps_step_with(recent.ecg_uv, sighting) or self._is_qrs(sighting):
            return "heart"
        if self._needs_a_field and self._is_one_electrode(sighting):
            return "electrode"
        if self._is_eyes(sighting):
            return "eyes"
        if self._is_mirrored(sighting):
            return "rocking"
        train = sighting.train
        if train.frequency_hz < _FASTEST_VENTILATOR_HZ and train.unsteadiness < _MACHINE_UNSTEADINESS:
            return "ventilator"
        return "muscle" if _is_muscle(sighting, recent.muscle_uv) else None

    def _is_qrs(self, sighting: Sighting) -> bool:
        """It is narrower than most discharges, and comes from so far that both sides have it."""
        waveform, sizes_uv = sighting.waveform, sighting.sizes_uv
        if sighting.kind != "PD" or waveform.width_s > _WIDEST_QRS_S or waveform.spike < _LEAST_QRS_SPIKE:
            return False
        pairs = self._pairs[sighting.usable[self._pairs].all(axis=1)]
        return not len(pairs) or bool(sizes_uv[pairs].max(axis=0).min() > _ON_BOTH_SIDES * sizes_uv.max())

    def _is_one_electrode(self, sighting: Sighting) -> bool:
        if sighting.usable.sum() < FEWEST_CHANNELS:
            return False
        gains, errors = _gains(sighting)
        least = max(_LEAST_FIELD, _LEAST_FIELD_UV / sighting.size_uv)
        reaches = sighting.usable & (np.abs(gains) - 2.5 * errors > least)
        own = self._under[self._under[:, sighting.largest]]
        # A reference that most channels share explains nothing.
        own = own[2 * own.sum(axis=1) < own.shape[1]]
        return bool((~(reaches & ~own).any(axis=1)).any())

    def _is_eyes(self, sighting: Sighting) -> bool:
        """Blinks are on both sides of the forehead, and fall off faster behind it than anything from the brain."""
        sizes_uv, behind = sighting.sizes_uv, sighting.usable & ~self._forehead
        if not self._forehead[sighting.largest] or not behind.any():
            return False
        pairs = self._pairs[self._forehead[self._pairs[:, 0]]]
        is_on_both_sides = (sizes_uv[pairs].min(axis=1, initial=np.inf) > 0.5 * sizes_uv.max()).any()
        return bool(is_on_both_sides and sizes_uv[behind].max() < _BEHIND_THE_EYES * sizes_uv.max())

    def _is_mirrored(self, sighting: Sighting) -> bool:
        """One side rises as the other falls, as when the head rocks, the eyes rove or the heart's field crosses it."""
        left, right = _gains(sighting)[0][self._pairs].T
        return bool(2 * left @ right < _MIRRORED * (left @ left + right @ right))


def _gains(sighting: Sighting) -> tuple[Floats, Floats]:
    """How much of the largest channel's waveform each channel has, with its sign; and the standard error of that."""
    train = sighting.train
    waveform = train.mean_uv[:, sighting.largest]
    each = waveform @ train.cycles_uv / (waveform @ waveform)
    return each.mean(axis=0), each.std(axis=0) / np.float32(np.sqrt(len(each) - 1))


def _around_beats(sighting: Sighting, samples: Floats) -> Floats:
    """Takes (samples,), and gives (cycles, lags, 1) about each cycle's mean."""
    cycles = samples[sighting.train.beats[:, None] + sighting.train.lags, None]
    return np.asarray(cycles - cycles.mean(axis=1, keepdims=True))


def _keeps_step_with(ecg_uv: Floats, sighting: Sighting) -> bool:
    """As both the heart and the pulse do."""
    if not ecg_uv.any():
        return False
    energy = ndimage.uniform_filter1d(np.abs(np.diff(ecg_uv, prepend=ecg_uv[0])), _ECG_SMOOTHING)
    cycles = _around_beats(sighting, energy)
    return bool(repeating_power(cycles)[0] > _LOCKED_TO_ECG * np.square(cycles).mean())


def _is_muscle(sighting: Sighting, muscle_uv: Floats) -> bool:
    """Chewing and shivering bring a burst of muscle with each cycle."""
    large = sighting.sizes_uv > 0.5 * sighting.sizes_uv.max()
    power = repeating_power(_around_beats(sighting, muscle_uv[:, large].mean(axis=1)))[0]
    return bool(power > (_MOST_MUSCLE * sighting.size_uv) ** 2)
