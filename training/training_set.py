"""Cuts labelled recordings into examples, through the same front end as the bedside."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..detectors.frontend import FrontEnd
from ..detectors.lanes import unpack
from ..detectors.methods.bandpower import BandInputs
from ..detectors.settings import RATE_HZ
from ..detectors.signal.resampling import network_resampler
from ..detectors.signal.windows import SEGMENT_STEPS, WindowStatistics
from ..models.bandrule import BAND_INPUTS
from ..recordings.recording import ReadOptions, open_recording
from ..review.dataset import Labelled
from ..review.jobs import Progress, no_progress
from ..review.spans import Span, overlap, recorded_spans
from .artefacts import log_uniform
from .examples import Example

NOISE = "made-up noise"
PIECE_S = 900.0
MOST_QUIET_HOURS = 60.0
"""An hour of 18 channels takes about 30 MB."""


def make_example(
    labels: Sequence[str],
    rate_hz: float,
    chunks_uv: Iterable[NDArray[Any]],
    network_rate_hz: int,
    person: str,
    dataset: str,
    seizures_s: Sequence[tuple[float, float]],
) -> Example | None:
    """Takes one unbroken stretch. None if it is too short to learn from."""
    front = FrontEnd(labels, rate_hz)
    channels = len(front.montage.names)
    statistics = WindowStatistics(channels)
    bands = BandInputs(statistics)
    resampler = network_resampler(network_rate_hz, channels)
    samples, band_inputs, usable = [], [], []
    for chunk in chunks_uv:
        for steps in front.push(chunk):
            statistics.push(steps)
            band_inputs.append(unpack(bands.update(front.montage.usable), channels))
            samples.append(resampler.step(steps))
            usable += [front.montage.usable.copy()] * len(statistics.each_measures)
    if len(usable) < 8:
        return None
    return Example(
        person,
        dataset,
        front.montage.names,
        np.ascontiguousarray(np.concatenate(samples).T),
        np.concatenate([np.full((SEGMENT_STEPS - 1, channels, BAND_INPUTS), np.nan, np.float32), *band_inputs]),
        np.array(usable),
        tuple(seizures_s),
        np.ones(len(usable), np.float32),
    )


def noise_examples(rng: np.random.Generator, count: int = 24, seconds: int = 120) -> list[Example]:
    """Rhythmless noise of every colour and size."""
    hz, examples = np.fft.rfftfreq(seconds * RATE_HZ, 1 / RATE_HZ)[:, None] + 0.1, []
    for _ in range(count):
        spectrum = np.fft.rfft(rng.standard_normal((seconds * RATE_HZ, 4)), axis=0) * hz ** -rng.uniform(0, 1.2)
        noise = np.fft.irfft(spectrum * (hz > 0.4), axis=0)
        loudness = np.repeat(np.exp(rng.choice([0, 1.2]) * rng.standard_normal(seconds // 10)), 10 * RATE_HZ)
        samples_uv = noise / noise.std() * log_uniform(rng, 5, 300) * loudness[:, None]
        examples.append(make_example(list("abcd"), RATE_HZ, [samples_uv], RATE_HZ // 4, NOISE, NOISE, []))
    return [example for example in examples if example]


def cut_examples(
    recordings: Sequence[Labelled],
    network_rate_hz: int,
    options: ReadOptions | None = None,
    most_quiet_hours: float = MOST_QUIET_HOURS,
    progress: Progress = no_progress,
) -> list[Example]:
    """Keeps every piece near a seizure, and an even spread of the others, so that a large archive fits in memory."""
    near: list[tuple[Labelled, Span]] = []
    quiet: list[tuple[Labelled, Span]] = []
    for labelled in recordings:
        recording = open_recording(labelled.path, options)
        for start_s, end_s in recorded_spans(recording):
            for piece in pairwise(np.linspace(start_s, end_s, math.ceil((end_s - start_s) / PIECE_S) + 1).tolist()):
                has_seizure = any(overlap(piece, seizure) for seizure in labelled.seizures)
                (near if has_seizure else quiet).append((labelled, piece))
    quiet_hours = sum(end_s - start_s for _, (start_s, end_s) in quiet) / 3600
    if quiet_hours > most_quiet_hours:
        kept = np.linspace(0, len(quiet) - 1, max(int(len(quiet) * most_quiet_hours / quiet_hours), 1))
        quiet = [quiet[index] for index in kept.astype(int)]

    examples = []
    pieces = near + quiet
    # A recording's pieces follow each other, and some formats are parsed whole each time that they are opened.
    reopen = lru_cache(maxsize=1)(open_recording)
    for done, (labelled, (start_s, end_s)) in enumerate(pieces, 1):
        recording = reopen(labelled.path, options)
        chunks = (recording.read(at_s, min(at_s + 30, end_s)) for at_s in np.arange(start_s, end_s, 30).tolist())
        seizures_s = [(onset_s - start_s, offset_s - start_s) for onset_s, offset_s in labelled.seizures]
        example = make_example(
            recording.labels, recording.rate_hz, chunks, network_rate_hz, labelled.person, labelled.dataset, seizures_s
        )
        examples += [example] if example else []
        progress(done / len(pieces))
    return examples
