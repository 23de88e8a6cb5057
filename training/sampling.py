"""Draws training batches: short crops, balanced by person, and altered as other heads and amplifiers would alter them.

A crop starts anywhere and with an empty memory, whatever its label, so its place in a file tells a network nothing.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from ..arrays import Floats, Integers
from ..errors import IctalwatchError
from .artefacts import Artefact, ArtefactBank, log_uniform
from .discharges import draw_discharge, typical_size_uv
from .examples import STEPS_PER_S, Example
from .pools import Pool, StepRange, long_runs, pool_by_length

SEIZURE_SHARE = 0.45
MADE_UP_SHARE = 0.15
"""Of the seizures."""
HARD_SHARE = 0.2
"""Of the quiet crops: those that the network lately took for seizures."""
HARD_ARTEFACT_SHARE = 0.2
"""Of the quiet crops: those that get an artefact like one that lately fooled it."""
BURST_SHARE = 0.12
SPLICE_SHARE = 0.4
STRETCH = 1.25
USUAL_UV = 25.0
_UNSURE_AFTER_ONSET_STEPS = 5
_UNSURE_AFTER_END_STEPS = 12


class Crop(NamedTuple):
    samples_uv: Floats
    """(channels, samples)."""
    ictal: Floats
    """(steps,)."""
    weight: Floats
    """(steps,)."""


class Batch(NamedTuple):
    samples_uv: Floats
    """(crops, channels, samples)."""
    usable: Floats
    """(crops, channels)."""
    ictal: Floats
    weight: Floats


@numba.njit(fastmath=True)
def read_stretched(samples: Floats, rows: Integers, start: float, stretch: float, out: Floats) -> None:
    """Interpolates by Catmull-Rom splines. Past the end, the last value holds."""
    for row in range(len(rows)):
        source = samples[rows[row]]
        for index in range(out.shape[1]):
            position = min(max(start + stretch * index, 1.0), len(source) - 3.0)
            whole = int(position)
            a, b, c, d, f = source[whole - 1], source[whole], source[whole + 1], source[whole + 2], position - whole
            out[row, index] = b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))


class Sampler:
    def __init__(self, examples: Sequence[Example], rate_hz: int, crop_steps: int, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._steps, self._step_samples = crop_steps, rate_hz // STEPS_PER_S
        self._rate_hz, self._has_context = rate_hz, crop_steps >= 24
        self._artefacts = ArtefactBank(self._rng, crop_steps * self._step_samples, rate_hz)
        self._ictal = {example: example.ictal for example in examples}
        seizures = [StepRange(example, *run) for example, ictal in self._ictal.items() for run in long_runs(ictal)]
        quiet = [StepRange(example, *run) for example, ictal in self._ictal.items() for run in long_runs(~ictal)]
        if not seizures or not quiet:
            raise IctalwatchError(
                f"Training needs seizures and seizure-free EEG, and these recordings hold {len(seizures)} and "
                f"{len(quiet)} stretches of them that last 4 s. Add labelled recordings."
            )
        self._seizures = Pool(seizures, [1.0] * len(seizures), [span.example.dataset for span in seizures])
        patients = {span.example.person for span in seizures}
        halves = ([span for span in quiet if (span.example.person in patients) == side] for side in (True, False))
        self._quiet = [pool_by_length(half) for half in halves if half]
        self._quiet_alike: dict[tuple[str, tuple[str, ...]], list[StepRange]] = defaultdict(list)
        for span in quiet:
            self._quiet_alike[span.example.person, span.example.channels].append(span)
        sizes: dict[str, list[float]] = defaultdict(list)
        for example, start, stop in quiet:
            stretch = example.samples_uv[:, start * self._step_samples : stop * self._step_samples]
            sizes[example.person].append(typical_size_uv(stretch))
        self._size_uv = {person: max(float(np.median(values)), 3.0) for person, values in sizes.items()}
        self._hard: deque[StepRange] = deque(maxlen=400)
        self._hard_artefacts: deque[Artefact] = deque(maxlen=400)
        self._drawn: list[StepRange | Artefact | None] = []
        """For each crop of the last batch, what is to blame if it scores high."""

    def batch(self, crops: int, channels: int) -> Batch:
        samples = np.zeros((crops, channels, self._steps * self._step_samples), np.float32)
        usable = np.zeros((crops, channels), np.float32)
        ictal, weight = np.zeros((2, crops, self._steps), np.float32)
        self._drawn = []
        for index in range(crops):
            drawn, ictal[index], weight[index] = self._draw(channels)
            samples[index, : len(drawn)], usable[index, : len(drawn)] = drawn, 1
        return Batch(samples, usable, ictal, weight)

    def report(self, highest: Floats) -> None:
        """Takes each crop's highest probability in the last batch. What scored high in vain is drawn again."""
        blamed = [drawn for drawn, score in zip(self._drawn, highest, strict=True) if score > 0.5]
        self._hard.extend(drawn for drawn in blamed if isinstance(drawn, StepRange))
        self._hard_artefacts.extend(drawn for drawn in blamed if isinstance(drawn, Artefact))

    def _draw(self, most_channels: int) -> Crop:
        rng = self._rng
        seizure = rng.random() < SEIZURE_SHARE
        made_up = seizure and rng.random() < MADE_UP_SHARE
        span = self._choose(seizure and not made_up)
        have = len(span.example.channels)
        rows = rng.permutation(have)[: most_channels if rng.random() < 0.85 else rng.integers(1, most_channels + 1)]
        # Two neighbouring bipolar channels add up to a wider pair, much like a referential channel.
        widen = have > 4 and rng.random() < 0.2
        samples, ictal, weight = self._crop(
            span, np.r_[rows, (rows + 1) % have] if widen else rows, seizure and not made_up
        )
        if widen:
            samples = np.float32(0.8) * (samples[: len(rows)] + samples[len(rows) :])
        if made_up:
            onset = int(rng.integers(-self._steps // 2, self._steps // 2))
            samples = samples + draw_discharge(rng, samples, self._rate_hz, onset / STEPS_PER_S)
            ictal[max(onset, 0) :] = 1
            weight[max(onset, 0) : max(onset + 3 + _UNSURE_AFTER_ONSET_STEPS, 0)] = 0
            self._drawn[-1] = None
        elif not seizure and self._has_context and rng.random() < BURST_SHARE:
            samples = samples + self._burst(samples)
        return Crop(self._alter(samples, span.example, seizure), ictal, weight)

    def _choose(self, seizure: bool) -> StepRange:
        rng = self._rng
        if seizure:
            return self._seizures.draw(rng)
        if self._hard and rng.random() < HARD_SHARE:
            return self._hard[rng.integers(len(self._hard))]
        if rng.random() < 0.4:
            # Quiet EEG comes from each patient as often as their seizures do, so recognising them gains nothing.
            example = self._seizures.draw(rng).example
            if alike := self._quiet_alike[example.person, example.channels]:
                return alike[rng.integers(len(alike))]
        return self._quiet[0 if rng.random() < 0.3 else -1].draw(rng)

    def _crop(self, span: StepRange, rows: Integers, seizure: bool) -> Crop:
        rng = self._rng
        start = self._place(span)
        if seizure and rng.random() < 0.35:
            start = max(span.start + rng.uniform(-self._steps / 2, 6), rng.random() * 2)
        self._drawn.append(
            None if seizure else StepRange(span.example, int(start), min(int(start) + self._steps, span.stop))
        )
        stretch = log_uniform(rng, 1 / STRETCH, STRETCH)
        crop = self._cut(span.example, rows, start, stretch)

        # Excerpts often begin at the onset. Leading in with the same person's quiet EEG shows the change as a bedside
        # sees it, and quiet crops get the same seam so that the seam says nothing.
        alike = self._quiet_alike[span.example.person, span.example.channels]
        if alike and self._has_context and rng.random() < SPLICE_SHARE:
            other = alike[rng.integers(len(alike))]
            lead = self._cut(other.example, rows, self._place(other), stretch)
            lead, crop = (crop, lead) if rng.random() < 0.2 else (lead, crop)
            crop = self._splice(lead, crop)
        rise = np.diff(crop.ictal, prepend=0)
        for step in np.flatnonzero(rise):
            crop.weight[step : step + (_UNSURE_AFTER_ONSET_STEPS if rise[step] > 0 else _UNSURE_AFTER_END_STEPS)] = 0
        crop.weight[:3] = 0
        return crop

    def _place(self, span: StepRange) -> float:
        return self._rng.uniform(span.start, max(span.stop - self._steps, span.start + 2))

    def _cut(self, example: Example, rows: Integers, start: float, stretch: float) -> Crop:
        """Reads from step `start` on, at `stretch` times the speed. Past the example's end the weight is zero."""
        samples = np.empty((len(rows), self._steps * self._step_samples), np.float32)
        read_stretched(example.samples_uv, rows, start * self._step_samples, stretch, samples)
        step = (start + stretch * (np.arange(self._steps) + 0.97)).astype(int)
        inside, step = step < example.steps, np.minimum(step, example.steps - 1)
        usable = example.usable[step].mean(axis=0)[rows] > 0.7
        weight = example.weight[step] * inside * usable.any()
        return Crop(samples * usable[:, None], self._ictal[example][step].astype(np.float32), weight)

    def _splice(self, lead: Crop, rest: Crop) -> Crop:
        real = np.flatnonzero(lead.weight)
        steps = min(int(self._rng.integers(4, self._steps * 2 // 3)), real[-1] if len(real) else 0)
        if steps < 2:
            return rest
        seam, fade = steps * self._step_samples, self._step_samples
        samples = np.concatenate([lead.samples_uv[:, :seam], rest.samples_uv[:, :-seam]], axis=1)
        turn = np.linspace(0, np.pi / 2, fade, dtype=np.float32)
        samples[:, seam : seam + fade] *= np.sin(turn)
        samples[:, seam : seam + fade] += np.cos(turn) * lead.samples_uv[:, seam : seam + fade]
        ictal = np.concatenate([lead.ictal[:steps], rest.ictal[:-steps]])
        return Crop(samples, ictal, np.concatenate([lead.weight[:steps], rest.weight[:-steps]]))

    def _alter(self, recorded: Floats, example: Example, seizure: bool) -> Floats:
        rng, count = self._rng, len(recorded)
        gains = self._gain(example) * np.exp(0.15 * rng.standard_normal(count)) * rng.choice([-1, 1], count)
        samples = recorded * gains[:, None].astype(np.float32)
        if rng.random() < 0.5:  # Another amplifier's filters tilt the spectrum.
            samples[:, 1:] += np.float32(rng.uniform(-0.4, 0.7)) * np.diff(samples, axis=1)
        artefacts = []
        if not seizure and self._hard_artefacts and rng.random() < HARD_ARTEFACT_SHARE:
            artefacts.append(self._hard_artefacts[rng.integers(len(self._hard_artefacts))])
        while rng.random() < (0.2 if seizure else 0.25):
            artefacts.append(self._artefacts.choose(rng))
        for artefact in artefacts:
            samples += self._artefacts.draw(rng, artefact, count) * np.float32(0.6 if seizure else 1.0)
        if artefacts and not seizure:
            self._drawn[-1] = artefacts[0]
        return np.asarray(samples)

    def _burst(self, background_uv: Floats) -> Floats:
        """A discharge of one to four seconds. Brief ones are common between seizures, and must not sound the alarm."""
        rng, rate_hz = self._rng, self._rate_hz
        if rng.random() < 0.5:
            discharge = draw_discharge(rng, background_uv, rate_hz, onset_s=-10) * np.float32(rng.uniform(1, 2.5))
        else:
            span = self._seizures.draw(rng)
            rows = rng.integers(len(span.example.channels), size=len(background_uv))
            discharge = self._cut(span.example, rows, self._place(span), 1.0).samples_uv
        time_s = np.arange(background_uv.shape[1], dtype=np.float32) / rate_hz
        middle_s, length_s = rng.uniform(0, 0.8) * time_s[-1], rng.uniform(1, 4)
        return np.asarray(discharge * np.clip(4 * (length_s / 2 - np.abs(time_s - middle_s)), 0, 1), np.float32)

    def _gain(self, example: Example) -> float:
        """Moves a person some way towards a usual size, so that size tells little of whose EEG it is."""
        towards_usual = (USUAL_UV / self._size_uv.get(example.person, USUAL_UV)) ** (0.3 * self._rng.random())
        return float(towards_usual * log_uniform(self._rng, 0.65, 1.5))
