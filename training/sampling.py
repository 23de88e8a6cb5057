"""Draws training crops, balanced by person, and altered as other heads and amplifiers would alter them.

A crop starts anywhere and with an empty memory, and comes with a baseline or without one, whatever its label. So its
place in a file tells a network nothing.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from ..arrays import Doubles, Flags, Floats, Integers
from ..detectors.places import on_forehead
from ..errors import IctalwatchError
from .artefacts import Artefact, ArtefactBank, log_uniform
from .coma import lay_train, make_faint, suppress_between_bursts
from .discharges import draw_discharge, typical_size_uv
from .equipment import through_equipment
from .examples import STEPS_PER_S, Example
from .pools import Pool, StepRange, long_runs, pool_by_length
from .trains import Course, draw_train

SEIZURE_SHARE = 0.42
MADE_UP_SHARE = 0.16
"""Of the seizures."""
TRAIN_SHARE = 0.11
"""Of the seizures: trains of discharges that are fast, quicken or evolve."""
PATTERN_SHARE = 0.15
FAINT_SHARE = 0.05
BURST_SUPPRESSION_SHARE = 0.05
SEDATED_SHARE = 0.09
"""Each of the quiet crops."""
REAL_SHAPE_SHARE = 0.15
"""Of the trains: those that repeat a discharge cut from a real seizure."""
BESIDE_PATTERN_SHARE = 0.05
"""Of the other seizures: those that have a steady pattern beside them, which must not hide them."""
HARD_SHARE = 0.2
"""Of the quiet crops: those that a network lately took for seizures."""
MISTAKE_SHARE = 0.15
"""Of the quiet crops: those that a search of the whole archive has found."""
HARD_ARTEFACT_SHARE = 0.07
"""Of the quiet crops: those that get an artefact like one that lately fooled it."""
ARTEFACT_SHARE = 0.18
NOISE_SHARE = 0.06
"""Of the quiet crops: those that get loud, rhythmless noise."""
FLUTTER_SHARE = 0.07
"""Of the quiet crops: those whose eyelids flutter, which a network that knows fast discharges must tell from them."""
LINE_SHARE = 0.1
"""Crops that get a steady line, whatever their label, so that a seizure is seen beneath one."""
BURST_SHARE = 0.06
LOUDER_SHARE = 0.05
SPLICE_SHARE = 0.3
ENDING_SHARE = 0.2
"""Of the seizures: those that stop within the crop, since few excerpts show an end, and an alarm must fall at one."""
MIXED_SHARE = 0.15
"""Crops over which another person's quiet EEG is laid, so that a background tells nothing of the label."""
OWN_BASELINE_SHARE = 0.3
"""Crops whose baseline is more of the same, as when a patient is connected in the middle of a seizure."""
STRETCH = 1.3
USUAL_UV = 18.0
_UNSURE_AFTER_ONSET_STEPS = 5
_UNSURE_AFTER_END_STEPS = 7
_MISTAKE_STEPS = 70


class Cut(NamedTuple):
    samples_uv: Floats
    """(channels, samples)."""
    ictal: Floats
    """(steps,)."""
    weight: Floats
    """(steps,)."""


class Crop(NamedTuple):
    samples_uv: Floats
    baseline_uv: Floats
    """(channels, samples) from another time."""
    forehead: Flags
    ictal: Floats
    weight: Floats
    newborn: Floats
    """(2, steps): `ictal` and `weight` for a newborn, in whom a slow and steady rhythm is a seizure too."""
    involved: Floats | None
    """(channels,): the share of each channel's power that a made-up seizure has at the end."""
    sources: frozenset[str]
    """The people and the data sets whose EEG is in it."""
    suspect: StepRange | Artefact | None
    """What is to blame if a quiet crop scores high."""


class Batch(NamedTuple):
    samples_uv: Floats
    """(crops, channels, samples)."""
    usable: Floats
    """(crops, channels)."""
    ictal: Floats
    weight: Floats


@numba.njit(fastmath=True)
def read_stretched(samples: Floats, rows: Integers, starts: Doubles, stretch: float, out: Floats) -> None:
    """Interpolates by Catmull-Rom splines. Past the end, the last value holds."""
    for row in range(len(rows)):
        source = samples[rows[row]]
        for index in range(out.shape[1]):
            position = min(max(starts[row] + stretch * index, 1.0), len(source) - 3.0)
            whole = int(position)
            a, b, c, d, f = source[whole - 1], source[whole], source[whole + 1], source[whole + 2], position - whole
            out[row, index] = b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)))


class Sampler:
    """With `baseline_steps`, crops are for a network that cannot see size: each is brought to a usual one.

    With `coma`, some become the EEG of a comatose patient.
    """

    def __init__(
        self,
        examples: Sequence[Example],
        rate_hz: int,
        crop_steps: int,
        seed: int,
        baseline_steps: int = 0,
        coma: bool = False,
    ) -> None:
        self._coma = coma
        self._rng = np.random.default_rng(seed)
        self._steps, self._baseline_steps, self._step_samples = crop_steps, baseline_steps, rate_hz // STEPS_PER_S
        self._rate_hz, self._has_context = rate_hz, crop_steps >= 24
        self._artefacts = ArtefactBank(self._rng, (baseline_steps + crop_steps) * self._step_samples, rate_hz)
        self._ictal = {example: example.ictal for example in examples}
        seizures = [StepRange(example, *run) for example, ictal in self._ictal.items() for run in long_runs(ictal)]
        quiet = [StepRange(example, *run) for example, ictal in self._ictal.items() for run in long_runs(~ictal)]
        if not seizures or not quiet:
            raise IctalwatchError(
                f"Training needs seizures and seizure-free EEG, and these recordings hold {len(seizures)} and "
                f"{len(quiet)} stretches of them that last 4 s. Add labelled recordings."
            )
        sizes = [min((span.stop - span.start) / 80, 1.0) for span in seizures]
        self._seizures = Pool(seizures, sizes, [span.example.dataset for span in seizures])
        with_seizures = {span.example.dataset for span in seizures}
        halves = ([span for span in quiet if (span.example.dataset in with_seizures) == side] for side in (True, False))
        self._quiet = [pool_by_length(half) for half in halves if half]
        self._quiet_alike: dict[tuple[str, tuple[str, ...]], list[StepRange]] = defaultdict(list)
        for span in quiet:
            self._quiet_alike[span.example.person, span.example.channels].append(span)
        self._mistakes = [
            StepRange(example, max(example.steps - _MISTAKE_STEPS, 0), example.steps)
            for example in examples
            if example.is_mistake
        ]
        self._hard: deque[StepRange] = deque(maxlen=2500)
        self._hard_artefacts: deque[Artefact] = deque(maxlen=400)
        self._last_batch: list[Crop] = []

    def batch(self, crops: int, channels: int) -> Batch:
        samples = np.zeros((crops, channels, self._steps * self._step_samples), np.float32)
        usable = np.zeros((crops, channels), np.float32)
        ictal, weight = np.zeros((2, crops, self._steps), np.float32)
        self._last_batch = [self.draw(channels) for _ in range(crops)]
        for index, crop in enumerate(self._last_batch):
            count = len(crop.samples_uv)
            samples[index, :count], usable[index, :count] = crop.samples_uv, 1
            ictal[index], weight[index] = crop.ictal, crop.weight
        return Batch(samples, usable, ictal, weight)

    def report(self, highest: Floats) -> None:
        """Takes each crop's highest probability in the last batch."""
        for crop, score in zip(self._last_batch, highest, strict=True):
            if score > 0.5:
                self.blame(crop.suspect)

    def blame(self, suspect: StepRange | Artefact | None) -> None:
        """What scored high in vain is drawn again."""
        if isinstance(suspect, StepRange):
            self._hard.append(suspect)
        elif suspect is not None:
            self._hard_artefacts.append(suspect)

    def draw(self, most_channels: int) -> Crop:
        rng = self._rng
        seizure = rng.random() < SEIZURE_SHARE
        course = self._choose_course(seizure)
        made_up = seizure and (course is not None or rng.random() < MADE_UP_SHARE)
        span = self._choose(seizure and not made_up, hard=not seizure)
        example = span.example
        sources = {example.person, example.dataset}
        stretch = float(STRETCH ** rng.triangular(-1, 0, 1))
        start = self._place(span)
        if seizure and not made_up and rng.random() < 0.35:
            start = max(span.start + rng.uniform(-self._steps / 2, 6), rng.random() * 2)
        suspect: StepRange | Artefact | None = StepRange(example, int(start), min(int(start) + self._steps, span.stop))
        cut, ictal, weight = self._crop(
            example, start, stretch, ends=seizure and not made_up and rng.random() < ENDING_SHARE
        )
        own_baseline = rng.random() < OWN_BASELINE_SHARE
        other = span if own_baseline else self._alike(example) or span
        baseline = self._cut(other.example, self._place(other, self._baseline_steps), stretch, self._baseline_steps)
        samples, first = np.hstack([baseline.samples_uv, cut]), baseline.samples_uv.shape[1]
        # Two neighbouring bipolar channels add up to a wider pair, much like a referential channel.
        if len(samples) > 4 and rng.random() < 0.15:
            samples = np.float32(0.8) * (samples + np.roll(samples, -1, axis=0))
        samples *= self._gains(samples[:, first:])

        if rng.random() < MIXED_SHARE:
            other = self._choose(False, hard=False)
            sources |= {other.example.person, other.example.dataset}
            samples += self._background(other, samples, rng.uniform(0.25, 0.8))
        discharge = None
        newborn = np.stack([ictal, weight])
        if course is not None:
            discharge = self._lay_train(samples, first, course, sources, (ictal, weight, newborn))
            suspect = None
        elif made_up:
            onset = int(rng.integers(-self._steps // 2, self._steps // 2))
            onset_s = -10.0 if own_baseline and onset < 0 else first / self._rate_hz + onset / STEPS_PER_S
            discharge, is_slow = draw_discharge(rng, samples, self._rate_hz, onset_s)
            discharge[:, :first] *= onset_s == -10.0
            samples += discharge
            ictal[max(onset, 0) :] = 1
            weight[max(onset, 0) : max(onset + 3 + _UNSURE_AFTER_ONSET_STEPS, 0)] = 0
            newborn = np.stack([ictal, weight])
            if is_slow and self._coma:
                weight[max(onset, 0) :] = 0
        elif self._coma and not seizure and rng.random() < FAINT_SHARE + BURST_SUPPRESSION_SHARE:
            is_faint = rng.random() * (FAINT_SHARE + BURST_SUPPRESSION_SHARE) < FAINT_SHARE
            (make_faint if is_faint else suppress_between_bursts)(rng, samples, first, self._rate_hz)
            suspect = None
        elif not seizure and self._has_context and rng.random() < BURST_SHARE:
            samples[:, first:] += self._burst(samples[:, first:], sources)
            suspect = None
        if self._coma and seizure and course is None and rng.random() < BESIDE_PATTERN_SHARE:
            samples += self._pattern_beside(samples)
            newborn[1] *= newborn[0]
        if self._baseline_steps and not seizure and rng.random() < LOUDER_SHARE:
            self._louder(samples, first)
        for artefact in self._choose_artefacts(seizure):
            laid = self._artefacts.draw(rng, artefact, example.channels)
            if seizure:  # It must not bury the seizure that it is labelled as.
                laid *= np.float32(
                    min(1.0, rng.uniform(0.5, 1.8) * samples.std(axis=1).max() / (laid.std(axis=1).max() + 1e-6))
                )
            laid[:, :first] *= own_baseline
            samples += laid
            suspect = artefact

        rows = self._rows(samples[:, first:] if discharge is None else discharge, most_channels)
        involved = None
        if discharge is not None and seizure:
            last = slice(-6 * self._rate_hz, None)
            involved = np.minimum(discharge[rows, last].var(axis=1) / (samples[rows, last].var(axis=1) + 1e-6), 1)
        samples = through_equipment(rng, samples[rows], self._rate_hz)
        forehead = on_forehead(example.channels)[rows] & (rng.random() < 0.92)
        return Crop(
            samples_uv=samples[:, first:],
            baseline_uv=samples[:, :first],
            forehead=forehead,
            ictal=ictal,
            weight=weight,
            newborn=newborn,
            involved=involved,
            sources=frozenset(sources),
            suspect=None if seizure else suspect,
        )

    def _choose_course(self, seizure: bool) -> Course | None:
        """That of a made-up train, for the crops that get one."""
        if not self._coma or self._rng.random() >= (TRAIN_SHARE if seizure else PATTERN_SHARE):
            return None
        courses: tuple[Course, ...] = ("fast", "quickening", "evolving")
        return courses[self._rng.choice(3, p=(0.45, 0.45, 0.1))] if seizure else "steady"

    def _lay_train(
        self, samples_uv: Floats, first: int, course: Course, sources: set[str], labels: tuple[Floats, Floats, Floats]
    ) -> Floats:
        """Adds a train to quiet samples and gives it. `labels` are the crop's `ictal`, `weight` and `newborn`."""
        real = self._real_discharge(len(samples_uv), sources) if self._rng.random() < REAL_SHAPE_SHARE else None
        train = lay_train(self._rng, samples_uv, first, self._rate_hz, course, real)
        ictal, weight, newborn = labels
        time_s = first / self._rate_hz + (np.arange(self._steps) + 1) / STEPS_PER_S
        ictal[:] = time_s > train.changes_s
        weight *= (time_s <= train.changes_s) | (time_s > train.ictal_s + _UNSURE_AFTER_ONSET_STEPS / STEPS_PER_S)

        power = np.square(train.samples).sum(axis=0).reshape(-1, self._step_samples).sum(axis=1)
        is_on = np.convolve(power > 0.01 * power.mean(), np.ones(5))[: len(power)] > 0
        has_lasted = np.convolve(is_on, np.ones(14))[: len(power)] == 14
        newborn[0] = is_on[-self._steps :]
        newborn[1] *= (has_lasted | ~is_on)[-self._steps :]
        return train.samples

    def _real_discharge(self, channels: int, sources: set[str]) -> Floats | None:
        """(channels, samples) around the steepest moment of two seconds of a seizure."""
        rng, span = self._rng, self._seizures.draw(self._rng)
        cut = self._cut(span.example, rng.uniform(span.start, span.stop - 6), 1.0, 6).samples_uv
        rate_hz = self._rate_hz
        steepness = np.abs(np.diff(cut, axis=1)).sum(axis=0)
        peak = rate_hz // 2 + int(steepness[rate_hz // 2 : -rate_hz // 2].argmax())
        start = peak - rate_hz // 8
        stop = start + int(rng.uniform(0.24, 0.38) * rate_hz)
        discharge = cut[np.arange(channels) % len(cut), start:stop]
        if not discharge.any():
            return None
        sources |= {span.example.person, span.example.dataset}
        return np.asarray(discharge * rng.uniform(0.6, 1, (channels, 1)), np.float32)

    def _pattern_beside(self, samples_uv: Floats) -> Floats:
        """A steady pattern on up to half of the channels, but never on the busiest."""
        channels, samples = samples_uv.shape
        train = draw_train(self._rng, "steady", (channels, samples), self._rate_hz)
        sizes_uv = samples_uv.std(axis=1, keepdims=True)
        gains = np.where(sizes_uv < np.median(sizes_uv), 1.0, 0.25) * self._rng.uniform(0.4, 1.5) * sizes_uv.max()
        return np.asarray(train.samples * gains, np.float32)

    def _choose(self, seizure: bool, hard: bool) -> StepRange:
        rng = self._rng
        if seizure:
            return self._seizures.draw(rng)
        if hard and self._mistakes and rng.random() < MISTAKE_SHARE:
            return self._mistakes[rng.integers(len(self._mistakes))]
        if hard and self._hard and rng.random() < HARD_SHARE:
            return self._hard[rng.integers(len(self._hard))]
        # Quiet EEG comes from each patient as often as their seizures do, so recognising them gains nothing.
        if rng.random() < 0.25 and (alike := self._alike(self._seizures.draw(rng).example)):
            return alike
        return self._quiet[0 if rng.random() < 0.2 else -1].draw(rng)

    def _alike(self, example: Example) -> StepRange | None:
        """Quiet EEG of the same person on the same channels."""
        alike = self._quiet_alike[example.person, example.channels]
        return alike[self._rng.integers(len(alike))] if alike else None

    def _choose_artefacts(self, seizure: bool) -> list[Artefact]:
        rng, artefacts = self._rng, []
        while rng.random() < ARTEFACT_SHARE:
            artefacts.append(self._artefacts.choose(rng))
        if not seizure and self._hard_artefacts and rng.random() < HARD_ARTEFACT_SHARE:
            artefacts.append(self._hard_artefacts[rng.integers(len(self._hard_artefacts))])
        if not seizure and rng.random() < NOISE_SHARE:
            artefacts.append(self._artefacts.choose(rng, self._artefacts.noise))
        if self._coma and not seizure and rng.random() < SEDATED_SHARE:
            artefacts.append(self._artefacts.choose(rng, int(rng.choice(self._artefacts.of_coma))))
        if self._coma and not seizure and rng.random() < FLUTTER_SHARE:
            artefacts.append(self._artefacts.choose(rng, self._artefacts.flutter))
        if rng.random() < LINE_SHARE:
            artefacts.append(self._artefacts.choose(rng, self._artefacts.line))
        return artefacts

    def _rows(self, samples_uv: Floats, most: int) -> Integers:
        """Some of the channels, the busiest most likely, so that a few still show a focal seizure."""
        rng = self._rng
        count = min(rng.choice([1, 2, 4, 8, most], p=(0.12, 0.2, 0.18, 0.32, 0.18)), most)
        activity = np.log(np.abs(samples_uv[:, 3::3] - samples_uv[:, :-3:3]).mean(axis=1) + 1e-3)
        return np.argsort(-activity + rng.uniform(0.15, 0.5) * rng.standard_normal(len(activity)))[:count]

    def _crop(self, example: Example, start: float, stretch: float, ends: bool) -> Cut:
        rng = self._rng
        cut = self._cut(example, start, stretch, self._steps)
        # Excerpts often begin at the onset. Leading in with the same person's quiet EEG shows the change as a bedside
        # sees it, and quiet crops get the same seam so that the seam says nothing.
        if self._has_context and (ends or rng.random() < SPLICE_SHARE) and (other := self._alike(example)):
            quiet = self._cut(other.example, self._place(other), stretch, self._steps)
            if ends and rng.random() < 0.3:
                bank = self._artefacts
                noise = bank.draw(rng, bank.choose(rng, bank.noise), example.channels)
                quiet = quiet._replace(samples_uv=noise[:, : quiet.samples_uv.shape[1]])
            cut = self._splice(cut, quiet) if ends else self._splice(quiet, cut)
        rise = np.diff(cut.ictal, prepend=0)
        for step in np.flatnonzero(rise):
            cut.weight[step : step + (_UNSURE_AFTER_ONSET_STEPS if rise[step] > 0 else _UNSURE_AFTER_END_STEPS)] = 0
        cut.weight[:3] = 0
        return cut

    def _place(self, span: StepRange, steps: int | None = None) -> float:
        return self._rng.uniform(span.start, max(span.stop - (steps or self._steps), span.start + 2))

    def _cut(self, example: Example, start: float, stretch: float, steps: int) -> Cut:
        """Reads from step `start` on, at `stretch` times the speed. Past the example's end the weight is zero."""
        count = len(example.channels)
        samples = np.empty((count, steps * self._step_samples), np.float32)
        read_stretched(
            example.samples_uv, np.arange(count), np.full(count, start * self._step_samples), stretch, samples
        )
        step = (start + stretch * (np.arange(steps) + 0.97)).astype(int)
        inside, step = step < example.steps, np.minimum(step, example.steps - 1)
        usable = example.usable[step]
        samples[usable.sum(axis=0) < 0.7 * steps] = 0
        weight = example.weight[step] * inside * usable.any(axis=1) * samples.any()
        return Cut(samples, self._ictal[example][step].astype(np.float32), weight)

    def _splice(self, lead: Cut, rest: Cut) -> Cut:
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
        return Cut(samples, ictal, np.concatenate([lead.weight[:steps], rest.weight[:-steps]]))

    def _gains(self, samples_uv: Floats) -> Floats:
        rng, count = self._rng, len(samples_uv)
        gain = log_uniform(rng, 0.65, 1.5)
        if self._baseline_steps:
            gain = log_uniform(rng, 0.3, 2.0) * USUAL_UV / max(typical_size_uv(samples_uv), 2.0)
        gains = gain * np.exp(0.15 * rng.standard_normal((count, 1))) * rng.choice([-1, 1], (count, 1))
        return np.asarray(gains, np.float32)

    def _background(self, span: StepRange, under_uv: Floats, share: float) -> Floats:
        """Quiet EEG in the shape of `under_uv`, at a share of its size. Channels that repeat come from other times."""
        have, (count, length) = len(span.example.channels), under_uv.shape
        starts = np.array([self._place(span, length // self._step_samples) for _ in range(-(-count // have))])
        samples, rows = np.empty_like(under_uv), np.arange(count)
        starts = starts[rows // have] * self._step_samples
        speed = min(1.0, (span.stop * self._step_samples - starts.max()) / length)
        read_stretched(span.example.samples_uv, rows % have, starts, speed, samples)
        gain = share * typical_size_uv(under_uv) / max(typical_size_uv(samples), 1.0)
        return np.asarray(samples * np.float32(gain if speed > 0.9 else 0))

    def _louder(self, samples_uv: Floats, first: int) -> None:
        """The same quiet EEG at up to six times the size, from the crop's start or from some time in it."""
        rng = self._rng
        start = first + int(max(rng.uniform(-0.7, 0.7), 0) * (samples_uv.shape[1] - first))
        samples_uv[:, start:] *= np.float32(log_uniform(rng, 1.3, 6))

    def _burst(self, background_uv: Floats, sources: set[str]) -> Floats:
        """A discharge of one to four seconds. Brief ones are common between seizures, and must not sound the alarm."""
        rng, rate_hz = self._rng, self._rate_hz
        if rng.random() < 0.5:
            discharge = draw_discharge(rng, background_uv, rate_hz, onset_s=-10).samples_uv
            discharge *= np.float32(rng.uniform(1, 2.5))
        else:
            span = self._seizures.draw(rng)
            sources |= {span.example.person, span.example.dataset}
            discharge = self._background(span, background_uv, rng.uniform(1.5, 4))
        time_s = np.arange(background_uv.shape[1], dtype=np.float32) / rate_hz
        middle_s, length_s = rng.uniform(0, 0.8) * time_s[-1], rng.uniform(1, 4)
        return np.asarray(discharge * np.clip(4 * (length_s / 2 - np.abs(time_s - middle_s)), 0, 1), np.float32)
