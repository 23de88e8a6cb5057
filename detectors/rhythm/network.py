"""Runs the network on descriptions, and keeps its memories and the patient's baseline.

`training.rhythm.network` is the same network in TensorFlow.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Flags, Floats
from ..jit import kernel, part
from ..lanes import (
    LANES,
    Lanes,
    Mask,
    Rows,
    any_of,
    groups_of,
    packed,
    packed_zeros,
    spread,
    strip,
    total,
    where,
    widen,
)
from ..lanes.products import LINEAR, RECTIFIED, as_layer, dense
from ..places import on_forehead
from ..settings import STEP_S
from .description import AGE, DESCRIPTION, LEVELS, ROOM, STATE, STEP, WAVE, WAVE_SAMPLES, describe

LAYERS = ("wave", "point", "shape", "embed", "own", "others", "mix", "heads")
SEIZURE, PLACE, NEWBORN = range(HEADS := 3)
"""What the last layer gives for each channel. A model of format 2 has only the first two."""
MEMORY_S = (1.8, 4.5, 12.0)
"""Fading means, which can neither latch nor drift however long a patient is watched."""
KERNEL_SAMPLES, KERNEL_STRIDE = 24, 8
PLACES = (WAVE_SAMPLES - KERNEL_SAMPLES) // KERNEL_STRIDE + 1
LEAST_STEPS = 4
"""A channel's score counts once it has filled the shorter window."""
FORGET_STEPS = 20
"""A channel that drops out for less than this goes on from where it was."""
BREADTH = 0.4
"""The odds grow with this power of the number of channels, up to a full montage. Training shows the network a
seizure's busiest channels, but a headband lies where it lies, and has no neighbours to tell a rhythm from an artefact.
"""
ANY_LEVEL, SUPPRESSED_LEVEL = -1000.0, 1.5
"""A log power; the second is about that of 10 µV from peak to trough. Against a suppressed baseline, the return of
ordinary EEG would look like an onset.
"""
_USUAL_CHANNELS, _FULL_MONTAGE = 4, 18

_FADES = np.array([1 - math.exp(-STEP_S / memory_s) for memory_s in MEMORY_S], np.float32)
_BASELINE_DELAY_STEPS = 16
_BASELINE_STEPS = 360
_KNOWN_FROM_STEPS, _KNOWN_AFTER_STEPS = 20, 50
_SUSPICIOUS = 0.3
_LEARNING_WHILE_SUSPICIOUS = 0.04
_LEARNT, _AWAY, _SUSPICION = LEVELS + 1, LEVELS + 2, LEVELS + 3
_LAYERS_TYPE = f"UniTuple(f4[:, :, ::1], {len(LAYERS)})"


@part
def _embed(described: Rows, layers: tuple[Floats, ...], member: int, room: Rows, out: Rows) -> None:
    """What a channel shows at this step: by its description, and by a convolution over its waveform."""
    wave, point, shape, embed = layers[0][member], layers[1][member], layers[2][member], layers[3][member]
    kernels = point.shape[1]
    most, mean = room + shape.shape[1], room + (shape.shape[1] + kernels)
    first, second = mean + kernels, mean + (kernels + wave.shape[1])
    dense(described, shape, room, RECTIFIED)
    for index in range(2 * kernels):
        most[index] = 0
    for place in range(PLACES):
        dense(described + (WAVE + place * KERNEL_STRIDE), wave, first, RECTIFIED)
        dense(first, point, second, RECTIFIED)
        for index in range(kernels):
            most[index], mean[index] = max(most[index], second[index]), mean[index] + second[index] * (1 / PLACES)
    dense(room, embed, out, RECTIFIED)


@part
def _remember(history: Rows, width: int, usable: Mask, age: Lanes) -> None:
    """`history` holds a channel's present and then its memories."""
    for scale in range(len(_FADES)):
        fade, memory = max(_FADES[scale], 1 / age), history + (scale + 1) * width
        for index in range(width):
            # The tiny term keeps a silent unit's memory from subnormal numbers, which are very slow.
            memory[index] = where(usable, memory[index] + fade * (history[index] + 1e-9 - memory[index]), memory[index])


@part
def _channel_log_odds(
    described: Floats,
    usable: Flags,
    state: Floats,
    layers: tuple[Floats, ...],
    member: int,
    history: Floats,
    room: Floats,
    heard: Floats,
    logits: Floats,
) -> None:
    """Fills in the log-odds of each channel, which hears what all the usable ones show."""
    own, others, mix, heads = layers[4][member], layers[5][member], layers[6][member], layers[7][member]
    units, share = own.shape[1], 1 / usable.sum()
    for group in range(len(state)):
        past = packed(history[group])
        _embed(packed(described[group]), layers, member, packed(room), past)
        _remember(past, layers[3].shape[2], strip(usable, group)[0], packed(state[group])[AGE])
        dense(past, own, packed(heard[group]), RECTIFIED)
    pooled, common, mixed = packed(room), packed(room) + 2 * units, packed(room) + (2 * units + others.shape[1])
    for index in range(units):
        mean = fourth = spread(0)
        for group in range(len(state)):
            value = where(strip(usable, group)[0], packed(heard[group])[index], 0)
            mean, fourth = mean + value, fourth + (value * value) * (value * value)
        pooled[index] = share * total(mean)
        pooled[units + index] = math.sqrt(math.sqrt(spread(share * total(fourth) + 1e-4)))
    dense(pooled, others, common, LINEAR)
    for group in range(len(state)):
        dense(packed(heard[group]), mix, mixed, LINEAR)
        for index in range(mix.shape[1]):
            mixed[index] = max(mixed[index] + common[index], 0)
        dense(mixed, heads, packed(logits[group]), LINEAR)


@part
def _learn(baseline: Rows, levels: Rows, score: float, is_ready: Mask, age: Lanes, least_level: float) -> None:
    """Moves a channel's baseline towards its levels of some seconds ago, unless those may have been a seizure."""
    baseline[_SUSPICION] += where(is_ready, 0.15 * (score - baseline[_SUSPICION]), 0)
    learns = is_ready & (age >= _BASELINE_DELAY_STEPS + LEAST_STEPS) & (levels[LEVELS - 1] > least_level)
    weight = where(learns, where(baseline[_SUSPICION] < _SUSPICIOUS, 1, _LEARNING_WHILE_SUSPICIOUS), 0)
    baseline[_LEARNT] = learnt = min(baseline[_LEARNT] + weight, _BASELINE_STEPS)
    most = 2 + 20 / learnt  # A moment of silence or a jolt moves it little.
    for band in range(LEVELS):
        baseline[band] += where(learns, weight / learnt * min(max(levels[band] - baseline[band], -most), most), 0)
    baseline[LEVELS] = min(max((learnt - _KNOWN_FROM_STEPS) / (_KNOWN_AFTER_STEPS - _KNOWN_FROM_STEPS), 0), 1)


@part
def _forget_the_long_absent(usable: Mask, baseline: Rows, state: Rows) -> None:
    baseline[_AWAY] = away = where(usable, 0, min(baseline[_AWAY] + 1, FORGET_STEPS + 1))
    if any_of(away == FORGET_STEPS):
        for index in range(STATE):
            state[index] = where(away == FORGET_STEPS, 0, state[index])


@part
def _ready(usable: Flags, state: Floats, group: int) -> Mask:
    return strip(usable, group)[0] & (packed(state[group])[AGE] >= LEAST_STEPS)


@part
def _sum_odds(logits: Floats, head: int, usable: Flags, state: Floats) -> float:
    """Over the channels that are ready."""
    odds = 1e-12
    for group in range(len(logits)):
        odds += total(widen(where(_ready(usable, state, group), math.exp(min(packed(logits[group])[head], 25)), 0)))
    return odds


@kernel(
    f"void(f4[:, ::1], b1[::1], b1[::1], {_LAYERS_TYPE}, i8, f4, i8, f4[:, :, ::1], f4[:, :, :, ::1], "
    "f4[:, :, ::1], f4[:, :, :, ::1], f8[::1], f4[:, ::1], f4[:, :, :, :, ::1])",
    allocates=True,
)
def _run(
    samples: Floats,
    usable: Flags,
    forehead: Flags,
    layers: tuple[Floats, ...],
    head: int,
    least_level: float,
    first_step: int,
    state: Floats,
    history: Floats,
    baseline: Floats,
    levels: Floats,
    scores: Doubles,
    by_channel: Floats,
    heard: Floats,
) -> None:
    groups, members, rows = len(state), len(history), 0
    for layer in layers:
        rows += 3 * layer.shape[2]
    room, described = np.empty((max(ROOM, rows), LANES), np.float32), np.zeros((groups, DESCRIPTION, LANES), np.float32)
    logits = np.empty((groups, layers[-1].shape[2], LANES), np.float32)
    for step in range(len(scores)):
        scores[step] = np.nan
        for group in range(groups):
            _forget_the_long_absent(strip(usable, group)[0], packed(baseline[group]), packed(state[group]))
        if not usable.any():
            continue
        now, earlier = levels[(first_step + step) % len(levels)], levels[(first_step + step + 1) % len(levels)]
        describe(samples[step * STEP : (step + 1) * STEP], usable, forehead, baseline, state, now, room, described)
        ready = log_odds = 0.0
        for group in range(groups):
            ready += total(where(_ready(usable, state, group), 1, 0))
        for member in range(members):
            _channel_log_odds(
                described, usable, state, layers, member, history[member], room, heard[step, member], logits
            )
            log_odds += math.log(_sum_odds(logits, head, usable, state) / max(ready, 1)) / members
            for group in range(groups):
                strip(by_channel[step], group)[0] += packed(logits[group])[PLACE]
        if ready:
            breadth = BREADTH * math.log(min(ready, _FULL_MONTAGE) / _USUAL_CHANNELS)
            scores[step] = 1 / (1 + math.exp(-log_odds - breadth))
        for group in range(groups):
            is_ready, alone = _ready(usable, state, group), strip(by_channel[step], group)
            alone[0] = where(is_ready, 1 / (1 + math.exp(min(-alone[0] / members, 30))), 0)
            age = packed(state[group])[AGE]
            _learn(packed(baseline[group]), packed(earlier[group]), scores[step], is_ready, age, least_level)


class NetworkOutput(NamedTuple):
    scores: Doubles
    """(steps,), NaN until a channel has filled its window."""
    by_channel: Floats
    """(steps, channels): how sure it is that a seizure's rhythm fills each channel. 0 for one that was not judged."""
    heard: Floats
    """(steps, members, groups, units, lanes): what each channel shows by itself, before it hears the others."""


def stack_layers(arrays: Mapping[str, Floats]) -> tuple[Floats, ...]:
    """Takes each layer as (members, rows, columns), with its bias in its last row. Refuses those that do not fit."""
    layers = tuple(np.stack([as_layer(rows[:-1], rows[-1]) for rows in arrays[name]]) for name in LAYERS)
    kernels, points, shape, embed, own, others, mix, _ = (layer.shape[2] for layer in layers)
    depths = (KERNEL_SAMPLES, kernels, WAVE, shape + 2 * points, (1 + len(MEMORY_S)) * embed, 2 * own, own, mix)
    if [layer.shape[:2] for layer in layers] != [(len(layers[0]), depth + 1) for depth in depths] or others != mix:
        raise ValueError("its layers do not fit each other")
    if not all(np.isfinite(layer).all() for layer in layers):
        raise ValueError("some of its weights are not numbers")
    return layers


class RhythmNetwork:
    """One patient's instance of the network."""

    def __init__(
        self, layers: tuple[Floats, ...], channels: tuple[str, ...], head: int = SEIZURE, least_level: float = ANY_LEVEL
    ) -> None:
        """The baseline is made only of EEG above `least_level`."""
        self._least_level = least_level
        self._layers = layers
        self._forehead = on_forehead(channels)
        self._head = head
        groups, (members, _, width) = groups_of(len(channels)), layers[LAYERS.index("embed")].shape
        self._state = packed_zeros(groups, STATE)
        self._history = packed_zeros(members, groups, (1 + len(MEMORY_S)) * width)
        self._baseline = packed_zeros(groups, _SUSPICION + 1)
        self._levels = packed_zeros(_BASELINE_DELAY_STEPS + 1, groups, LEVELS)
        self._steps = 0

    def run(self, samples_uv: Floats, usable: Flags) -> NetworkOutput:
        """Takes whole steps at 64 Hz, (samples, channels)."""
        steps = len(samples_uv) // STEP
        members, groups = self._history.shape[:2]
        units = self._layers[LAYERS.index("own")].shape[2]
        output = NetworkOutput(
            scores=np.empty(steps),
            by_channel=np.zeros((steps, len(usable)), np.float32),
            heard=np.zeros((steps, members, groups, units, LANES), np.float32),
        )
        memory = self._state, self._history, self._baseline, self._levels
        _run(
            samples_uv,
            usable,
            self._forehead,
            self._layers,
            self._head,
            self._least_level,
            self._steps,
            *memory,
            *output,
        )
        self._steps += steps
        return output

    def restart(self) -> None:
        """Forgets all but the baseline."""
        self._state[:] = 0
