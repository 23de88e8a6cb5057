"""Counts spikes sample by sample, and triggers on a train without waiting for a step."""

import math
import random
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles, Floats, Integers
from ..jit import kernel
from ..signal.biquads import butterworth, notch
from ..signal.conditioning import MAINS_HZ
from .settings import TriggerSettings

LEARNING_S = 3.0
"""Nothing counts until a channel's background has been heard for this long."""
LONGEST_INTERVAL_S = 0.55
"""Of a train's spikes, on average: 2 Hz, with room for jitter."""
SHORTEST_INTERVAL_S = 0.045
LONGEST_PAUSE_S = 0.75
"""After a longer one, the count starts again."""
BACKGROUND_S, BACKGROUND_IN_A_TRAIN_S = 20.0, 120.0
"""The time in which the background's size can change e-fold. A seizure is not learnt, but a new gain is, in the end."""
ECHO_SHARE, ECHO_S = 0.55, 0.6
"""A spike must reach this share of the last one, which fades over this time, so that its after-swing is not another."""
SHARP_SHARE = 0.8
"""Of the height that a spike needs, the share that it needs above 16 Hz too. Theta and slow waves have little there."""
ABOVE_MUSCLE = 3.0
_SD_PER_MEDIAN = 1.4826

# The rows of a channel's state. The next four are pairs, for upward and for downward spikes.
_LAST, _LEVEL, _HEARD, _SIZE, _SHARP_SIZE, _SHARP, _MUSCLE = range(7)
_ECHO, _ABOVE, _SPIKE_AT, _COUNT = range(7, 15, 2)
# Where each filter's sections end: the mains, the spikes' band, its sharp part, and muscle.
_NOTCHED, _BAND, _SHARP_BAND, _MUSCLE_BAND = 2, 4, 6, 8


class Trigger(NamedTuple):
    sample: int
    """The deciding one, as a row of the samples that were pushed."""
    channel: int
    sham: bool
    number: int
    """Counted from 1."""


@kernel("f8(f8, f8[:, ::1], f8[:, ::1], i8, i8)", allocates=True)
def _filtered(value: float, sections: Doubles, memory: Doubles, first: int, stop: int) -> float:
    for at in range(first, stop):
        # The tiny term keeps the state of a flat channel away from subnormal numbers, which are very slow.
        x = value + 1e-12
        value = sections[at, 0] * x + memory[at, 0]
        memory[at, 0] = sections[at, 1] * x - sections[at, 4] * value + memory[at, 1]
        memory[at, 1] = sections[at, 2] * x - sections[at, 5] * value
    return value


@kernel(
    "UniTuple(i8, 2)(f4[:, :], i8, f8, f8, f8[:, ::1], f8[:, :, ::1], f8[:, ::1], i8[:, :, ::1], i8)", allocates=True
)
def _find_train(
    samples: Floats,
    clock: int,
    rate_hz: float,
    height: float,
    sections: Doubles,
    memories: Doubles,
    states: Doubles,
    moments: Integers,
    deaf_until: int,
) -> tuple[int, int]:
    """Stops after the first row that completes a train. Returns that row and its channel, or -1 for both."""
    spikes = moments.shape[2]
    echo_fade, brief_fade = math.exp(-1 / (ECHO_S * rate_hz)), math.exp(-1 / (0.03 * rate_hz))
    for row in range(samples.shape[0]):
        now, found = clock + row, -1
        for channel in range(samples.shape[1]):
            state, memory, value = states[channel], memories[channel], samples[row, channel]
            # Summing the changes removes the offset, and carries the signal smoothly across lost samples.
            change = value - state[_LAST]
            state[_LAST] = value
            if not abs(change) < np.inf:
                continue
            state[_LEVEL] += change
            notched = _filtered(state[_LEVEL], sections, memory, 0, _NOTCHED)
            wave = _filtered(notched, sections, memory, _NOTCHED, _BAND)
            sharp = abs(_filtered(wave, sections, memory, _BAND, _SHARP_BAND))
            muscle = _filtered(notched, sections, memory, _SHARP_BAND, _MUSCLE_BAND)
            state[_SHARP] = max(sharp, state[_SHARP] * brief_fade)
            state[_MUSCLE] += (muscle * muscle - state[_MUSCLE]) * (1 - brief_fade)

            # A flat line teaches nothing of the background, or all that follows it would be spikes.
            if change != 0:
                state[_HEARD] += 1
                in_train = now - max(state[_SPIKE_AT], state[_SPIKE_AT + 1]) < LONGEST_PAUSE_S * rate_hz
                for place, size in ((_SIZE, abs(wave)), (_SHARP_SIZE, sharp)):
                    if state[_HEARD] < 0.5 * rate_hz:
                        state[place] += (size - state[place]) / state[_HEARD]
                    else:
                        # Equal steps up and down settle on the median, which spikes hardly move.
                        pace = max(3 / state[_HEARD], 1 / (BACKGROUND_S * rate_hz))
                        if in_train and state[_HEARD] > LEARNING_S * rate_hz:
                            pace = 1 / (BACKGROUND_IN_A_TRAIN_S * rate_hz)
                        state[place] *= 1 + pace if size > state[place] else 1 - pace

            least = height * _SD_PER_MEDIAN * state[_SIZE]
            spiky = (
                state[_HEARD] > LEARNING_S * rate_hz
                and state[_SHARP] > SHARP_SHARE * height * _SD_PER_MEDIAN * state[_SHARP_SIZE]
                and wave * wave > ABOVE_MUSCLE**2 * state[_MUSCLE]
            )
            for way in range(2):
                swing = -wave if way else wave
                state[_ECHO + way] *= echo_fade
                if swing < 0.5 * max(least, state[_ECHO + way]):
                    state[_ABOVE + way] = 0
                elif state[_ABOVE + way] == 0 and spiky and swing > max(least, state[_ECHO + way]):
                    state[_ABOVE + way] = 1
                    pause_s = (now - state[_SPIKE_AT + way]) / rate_hz
                    if pause_s >= SHORTEST_INTERVAL_S:
                        count = int(state[_COUNT + way]) if pause_s <= LONGEST_PAUSE_S else 0
                        state[_SPIKE_AT + way], state[_COUNT + way] = now, count + 1
                        moments[channel, way, count % spikes] = now
                        first = moments[channel, way, (count + 1) % spikes]
                        in_time = now - first <= (spikes - 1) * LONGEST_INTERVAL_S * rate_hz
                        if count + 1 >= spikes and in_time and now >= deaf_until and found < 0:
                            found = channel
                state[_ECHO + way] = max(state[_ECHO + way], ECHO_SHARE * swing)
        if found >= 0:
            return row, found
    return -1, -1


class SpikeTrigger:
    """Watches one animal's channels, each by itself. The same samples give the same triggers, however chunked.

    A spike is high and sharp against the channel's own background, and stands out of any muscle. Upward and downward
    spikes are counted apart, so that a spike with two phases counts once.
    """

    def __init__(self, settings: TriggerSettings, channels: int, rate_hz: float, subject: str = "") -> None:
        """The seed and the `subject`'s name decide which triggers are shams."""
        self._settings, self._rate_hz = settings, float(rate_hz)
        through = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
        self._sections = np.array(
            [
                *(notch(hz, 12, rate_hz) if hz < 0.49 * rate_hz else through for hz in MAINS_HZ),
                *butterworth(2, 1.5, rate_hz, high_pass=True),
                *butterworth(2, min(45.0, 0.4 * rate_hz), rate_hz),
                *butterworth(4, 16.0, rate_hz, high_pass=True),
                *butterworth(4, min(70.0, 0.4 * rate_hz), rate_hz, high_pass=True),
            ]
        )
        self._memories = np.zeros((channels, len(self._sections), 2))
        self._states = np.zeros((channels, _COUNT + 2))
        self._moments = np.zeros((channels, 2, settings.spikes), np.int64)
        self._lots = random.Random(f"{settings.seed} {subject}")
        self._clock = self._deaf_until = self._triggers = 0
        self.gap(0.0)

    def push(self, samples_uv: Floats) -> list[Trigger]:
        """Takes (samples, channels) as float32, with NaN for a lost sample."""
        settings, triggers, done = self._settings, [], 0
        while done < len(samples_uv):
            row, channel = _find_train(
                samples_uv[done:],
                self._clock + done,
                self._rate_hz,
                settings.height,
                self._sections,
                self._memories,
                self._states,
                self._moments,
                self._deaf_until,
            )
            if row < 0:
                break
            done += row + 1
            self._deaf_until = self._clock + done + round(settings.refractory_s * self._rate_hz)
            self._states[:, _COUNT:] = 0
            self._triggers += 1
            triggers.append(Trigger(done - 1, channel, self._lots.random() < settings.sham_share, self._triggers))
        self._clock += len(samples_uv)
        return triggers

    def gap(self, length_s: float) -> None:
        """Some signal was lost. The count starts again, and the background is kept."""
        self._clock += round(length_s * self._rate_hz)
        self._states[:, _LAST] = np.nan
        self._states[:, _COUNT:] = 0
