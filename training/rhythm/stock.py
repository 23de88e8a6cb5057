"""Crops as the network sees them, kept for many batches, since describing one costs more than learning from it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats
from ...detectors.jit import kernel
from ...detectors.lanes import LANES, groups_of, pack, unpack
from ...detectors.rhythm.description import DESCRIPTION, LEVELS, ROOM, STATE, STEP, describe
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
    newborn: Floats
    involved: Floats | None
    sources: frozenset[str]
    suspect: StepRange | Artefact | None


@kernel("void(f4[:, ::1], b1[::1], b1[::1], f4[:, :, ::1], i8, f4[:, :, :, ::1], f4[:, :, :, ::1])", allocates=True)
def _describe_steps(
    samples: Floats, usable: Flags, forehead: Flags, baseline: Floats, hop: int, levels: Floats, out: Floats
) -> None:
    state, room = np.zeros((len(baseline), STATE, LANES), np.float32), np.empty((ROOM, LANES), np.float32)
    for step in range(len(levels)):
        new = samples[step * STEP : (step + 1) * STEP]
        describe(new, usable, forehead, baseline, state, levels[step], room, out[step // hop])


def describe_crop(
    samples_uv: Floats, forehead: Flags, baseline: Floats, hop: int = HOP, usable: Flags | None = None
) -> tuple[Floats, Floats]:
    """Takes (channels, samples). Gives the levels at every step, and the description at every `hop`-th."""
    channels, steps = len(samples_uv), samples_uv.shape[1] // STEP
    usable = np.ones(channels, np.bool_) if usable is None else usable
    levels = np.zeros((steps, groups_of(channels), LEVELS, LANES), np.float32)
    values = np.zeros((-(-steps // hop), groups_of(channels), DESCRIPTION, LANES), np.float32)
    _describe_steps(np.ascontiguousarray(samples_uv.T), usable, forehead, pack(baseline), hop, levels, values)
    return unpack(levels, channels), unpack(values, channels)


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
    return DescribedCrop(
        values=values,
        ictal=crop.ictal[seen],
        weight=crop.weight[seen],
        newborn=crop.newborn[:, seen],
        involved=involved,
        sources=crop.sources,
        suspect=crop.suspect,
    )
