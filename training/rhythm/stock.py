"""Crops as the network sees them, kept for many batches, since describing one costs more than learning from it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats
from ...detectors.jit import kernel
from ...detectors.rhythm.description import DESCRIPTION, LEVELS, STATE, STEP, describe
from ...detectors.rhythm.network import LEAST_STEPS
from ..artefacts import Artefact
from ..pools import StepRange
from ..sampling import Crop

CROP_STEPS = 48
BASELINE_STEPS = 12
HOP = 3
"""Neighbouring steps are much alike, so training looks at every third."""
SEEN_STEPS = CROP_STEPS // HOP
MOST_CHANNELS = 18
KNOWN_SHARE = 0.6
"""Of crops that come with a baseline."""


class DescribedCrop(NamedTuple):
    values: Floats
    """(steps, channels, description)."""
    ictal: Floats
    weight: Floats
    involved: Floats | None
    sources: frozenset[str]
    suspect: StepRange | Artefact | None


@kernel("void(f4[:, ::1], b1[::1], f4[:, ::1], f4[:, :, ::1], f4[:, :, ::1])")
def _describe_steps(samples: Floats, forehead: Flags, baseline: Floats, levels: Floats, out: Floats) -> None:
    state, usable = np.zeros((len(forehead), STATE), np.float32), np.ones(len(forehead), np.bool_)
    for step in range(len(levels)):
        describe(
            samples[step * STEP : (step + 1) * STEP], usable, forehead, baseline, state, levels[step], out[step // HOP]
        )


def describe_crop(samples_uv: Floats, forehead: Flags, baseline: Floats) -> tuple[Floats, Floats]:
    """Takes (channels, samples). Gives the levels at every step, and the description at every `HOP`-th."""
    channels, steps = len(samples_uv), samples_uv.shape[1] // STEP
    levels = np.empty((steps, channels, LEVELS), np.float32)
    values = np.empty((-(-steps // HOP), channels, DESCRIPTION), np.float32)
    _describe_steps(np.ascontiguousarray(samples_uv.T), forehead, baseline, levels, values)
    return levels, values


def described(crop: Crop, rng: np.random.Generator) -> DescribedCrop:
    alive = np.asarray(crop.samples_uv.any(axis=1))
    alive[0] |= not alive.any()
    forehead, baseline = crop.forehead[alive], np.zeros((alive.sum(), LEVELS + 1), np.float32)
    if rng.random() < KNOWN_SHARE:
        levels, _ = describe_crop(crop.baseline_uv[alive], forehead, baseline)
        baseline[:, :LEVELS] = levels[LEAST_STEPS - 1 :].mean(axis=0)
        baseline[:, LEVELS] = min(rng.uniform(0, 6), 1) * crop.baseline_uv[alive].any(axis=1)
    _, values = describe_crop(crop.samples_uv[alive], forehead, baseline)
    seen = slice(HOP - 1, None, HOP)
    involved = None if crop.involved is None else crop.involved[alive]
    return DescribedCrop(values, crop.ictal[seen], crop.weight[seen], involved, crop.sources, crop.suspect)
