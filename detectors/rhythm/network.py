"""Runs the network on descriptions, and keeps its memories and the patient's baseline.

`training.rhythm.network` is the same network in TensorFlow.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Flags, Floats
from ..jit import kernel
from ..places import on_forehead
from ..settings import STEP_S
from .dense import LINEAR, RECTIFIED, as_layer, dense, f4
from .description import AGE, DESCRIPTION, LEVELS, STATE, STEP, WAVE, WAVE_SAMPLES, describe

LAYERS = ("wave", "point", "shape", "embed", "own", "others", "mix", "heads")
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
_USUAL_CHANNELS, _FULL_MONTAGE = 4, 18

_FADES = np.array([1 - math.exp(-STEP_S / memory_s) for memory_s in MEMORY_S], np.float32)
_BASELINE_DELAY_STEPS = 16
_BASELINE_STEPS = 360
_KNOWN_FROM_STEPS, _KNOWN_AFTER_STEPS = 20, 50
_SUSPICIOUS = 0.3
_LEARNING_WHILE_SUSPICIOUS = 0.04
_LEARNT, _AWAY, _SUSPICION = LEVELS + 1, LEVELS + 2, LEVELS + 3
_LAYERS_TYPE = f"UniTuple(f4[:, :, ::1], {len(LAYERS)})"


@kernel(f"void(f4[:, ::1], b1[::1], f4[:, ::1], {_LAYERS_TYPE}, i8, f4[:, ::1], f4[:, ::1])")
def _judge(
    described: Floats,
    usable: Flags,
    state: Floats,
    layers: tuple[Floats, ...],
    member: int,
    history: Floats,
    logits: Floats,
) -> None:
    """`history` holds a channel's present and then its memories. Fills in the log-odds of each channel."""
    wave, point, shape, embed = layers[0][member], layers[1][member], layers[2][member], layers[3][member]
    own, others, mix, heads = layers[4][member], layers[5][member], layers[6][member], layers[7][member]
    channels, kernels, hidden, width = len(usable), point.shape[1], shape.shape[1], embed.shape[1]

    pieces = np.empty((channels * PLACES, KERNEL_SAMPLES), np.float32)
    for channel in range(channels):
        for place in range(PLACES):
            for index in range(KERNEL_SAMPLES):
                pieces[channel * PLACES + place, index] = described[channel, WAVE + place * KERNEL_STRIDE + index]
    first, second = np.empty((len(pieces), wave.shape[1]), np.float32), np.empty((len(pieces), kernels), np.float32)
    dense(pieces, wave, first, RECTIFIED)
    dense(first, point, second, RECTIFIED)
    joined = np.zeros((channels, hidden + 2 * kernels), np.float32)
    dense(described, shape, joined, RECTIFIED)
    for channel in range(channels):
        highest, mean = joined[channel, hidden:], joined[channel, hidden + kernels :]
        for place in range(PLACES):
            for index in range(kernels):
                value = second[channel * PLACES + place, index]
                highest[index] = value if value > highest[index] else highest[index]
                mean[index] += value * f4(1 / PLACES)
    dense(joined, embed, history, RECTIFIED)

    for channel in range(channels):
        if usable[channel]:
            for scale in range(len(_FADES)):
                fade, memory = max(_FADES[scale], f4(1) / state[channel, AGE]), history[channel, (scale + 1) * width :]
                for index in range(width):
                    # The tiny term keeps a silent unit's memory from subnormal numbers, which are very slow.
                    memory[index] += fade * (history[channel, index] + f4(1e-9) - memory[index])
    heard = np.empty((channels, own.shape[1]), np.float32)
    dense(history, own, heard, RECTIFIED)

    units = own.shape[1]
    pooled, share = np.zeros((1, 2 * units), np.float32), f4(1) / f4(usable.sum())
    for channel in range(channels):
        if usable[channel]:
            for index in range(units):
                value = heard[channel, index]
                pooled[0, index] += share * value
                pooled[0, units + index] += share * (value * value) * (value * value)
    for index in range(units):
        pooled[0, units + index] = math.sqrt(math.sqrt(pooled[0, units + index] + f4(1e-4)))
    common = np.empty((1, others.shape[1]), np.float32)
    dense(pooled, others, common, LINEAR)
    mixed = np.empty((channels, mix.shape[1]), np.float32)
    dense(heard, mix, mixed, LINEAR)
    for channel in range(channels):
        for index in range(mix.shape[1]):
            value = mixed[channel, index] + common[0, index]
            mixed[channel, index] = value if value > 0 else f4(0)
    dense(mixed, heads, logits, LINEAR)


@kernel("void(f4[::1], f4[::1], f4, f4)", allocates=False)
def _learn(baseline: Floats, levels: Floats, score: float, age: float) -> None:
    """Moves a channel's baseline towards its levels of some seconds ago, unless those may have been a seizure."""
    baseline[_SUSPICION] += f4(0.15) * (score - baseline[_SUSPICION])
    if age < _BASELINE_DELAY_STEPS + LEAST_STEPS:
        return
    weight = f4(1 if baseline[_SUSPICION] < _SUSPICIOUS else _LEARNING_WHILE_SUSPICIOUS)
    baseline[_LEARNT] = min(baseline[_LEARNT] + weight, f4(_BASELINE_STEPS))
    for band in range(LEVELS):
        # A moment of silence or a jolt moves it little.
        change, most = levels[band] - baseline[band], f4(2 + 20 / baseline[_LEARNT])
        baseline[band] += weight / baseline[_LEARNT] * min(max(change, -most), most)
    known = (baseline[_LEARNT] - _KNOWN_FROM_STEPS) / (_KNOWN_AFTER_STEPS - _KNOWN_FROM_STEPS)
    baseline[LEVELS] = min(max(known, 0), 1)


@kernel(
    f"void(f4[:, ::1], b1[::1], b1[::1], {_LAYERS_TYPE}, i8, f4[:, ::1], f4[:, :, ::1], f4[:, ::1], f4[:, :, ::1], "
    "f8[::1], f4[:, ::1])"
)
def _run(
    samples: Floats,
    usable: Flags,
    forehead: Flags,
    layers: tuple[Floats, ...],
    first_step: int,
    state: Floats,
    history: Floats,
    baseline: Floats,
    levels: Floats,
    scores: Doubles,
    by_channel: Floats,
) -> None:
    channels, members = len(usable), len(history)
    described = np.zeros((channels, DESCRIPTION), np.float32)
    logits, alone = np.empty((channels, layers[-1].shape[2]), np.float32), np.empty(channels, np.float32)
    for step in range(len(scores)):
        scores[step], by_channel[step] = np.nan, 0
        for channel in range(channels):
            baseline[channel, _AWAY] = 0 if usable[channel] else min(baseline[channel, _AWAY] + 1, FORGET_STEPS + 1)
            if baseline[channel, _AWAY] == FORGET_STEPS:
                state[channel] = 0
        if not usable.any():
            continue
        now = levels[(first_step + step) % len(levels)]
        describe(samples[step * STEP : (step + 1) * STEP], usable, forehead, baseline, state, now, described)
        ready = 0
        for channel in range(channels):
            ready += usable[channel] and state[channel, AGE] >= LEAST_STEPS
        log_odds, alone[:] = 0.0, 0
        for member in range(members):
            _judge(described, usable, state, layers, member, history[member], logits)
            odds = 1e-12
            for channel in range(channels):
                if usable[channel] and state[channel, AGE] >= LEAST_STEPS:
                    odds += math.exp(min(logits[channel, 0], f4(25)))
                    alone[channel] += logits[channel, 1] / members
            log_odds += math.log(odds / max(ready, 1)) / members
        if not ready:
            continue
        log_odds += BREADTH * math.log(min(ready, _FULL_MONTAGE) / _USUAL_CHANNELS)
        scores[step] = 1 / (1 + math.exp(-log_odds))
        earlier = levels[(first_step + step + 1) % len(levels)]
        for channel in range(channels):
            if usable[channel] and state[channel, AGE] >= LEAST_STEPS:
                by_channel[step, channel] = 1 / (1 + math.exp(min(-alone[channel], f4(30))))
                _learn(baseline[channel], earlier[channel], f4(scores[step]), state[channel, AGE])


class Judged(NamedTuple):
    scores: Doubles
    """(steps,), NaN until a channel has filled its window."""
    by_channel: Floats
    """(steps, channels): how sure it is that a seizure's rhythm fills each channel."""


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

    def __init__(self, layers: tuple[Floats, ...], channels: tuple[str, ...]) -> None:
        self._layers, self._forehead = layers, on_forehead(channels)
        self._state = np.zeros((len(channels), STATE), np.float32)
        members, _, width = layers[LAYERS.index("embed")].shape
        self._history = np.zeros((members, len(channels), (1 + len(MEMORY_S)) * width), np.float32)
        self._baseline = np.zeros((len(channels), _SUSPICION + 1), np.float32)
        self._levels = np.zeros((_BASELINE_DELAY_STEPS + 1, len(channels), LEVELS), np.float32)
        self._steps = 0

    def judge(self, samples_uv: Floats, usable: Flags) -> Judged:
        """Takes whole steps at 64 Hz, (samples, channels)."""
        steps = len(samples_uv) // STEP
        scores, by_channel = np.empty(steps), np.empty((steps, len(usable)), np.float32)
        memory = self._state, self._history, self._baseline, self._levels
        _run(samples_uv, usable, self._forehead, self._layers, self._steps, *memory, scores, by_channel)
        self._steps += steps
        return Judged(scores, by_channel)

    def restart(self) -> None:
        """Forgets all but the baseline."""
        self._state[:] = 0
