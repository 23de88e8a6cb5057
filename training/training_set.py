"""Cuts labelled recordings into examples, through the same front end as the bedside."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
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
from ..review.spans import Span, join, overlap, recorded_spans
from .archive import Mistake
from .artefacts import log_uniform
from .examples import Example

NOISE = "made-up noise"
PIECE_S = 900.0
MOST_QUIET_HOURS = MOST_SEIZURE_HOURS = 60.0
"""An hour of 18 channels takes about 30 MB."""
_AROUND_SEIZURE_S = 60.0
_BEFORE_MISTAKE_S, _AFTER_MISTAKE_S = 70.0, 6.0

Piece = tuple[Labelled, Span]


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
    """Keeps the EEG near seizures, and an even spread of the rest, so that a large archive fits in memory."""
    near, quiet = sort_pieces(recordings, options)
    if hours_of(near) > MOST_SEIZURE_HOURS:
        near = _evenly([closer for piece in near for closer in _close_to_seizures(piece)], MOST_SEIZURE_HOURS)
    return _cut(near + _evenly(quiet, most_quiet_hours), network_rate_hz, options, progress)


def cut_mistakes(mistakes: Sequence[Mistake], network_rate_hz: int, options: ReadOptions | None) -> list[Example]:
    """Each ends a few seconds after its mistake."""
    pieces = []
    reopen = lru_cache(maxsize=1)(open_recording)
    for _, labelled, time_s in sorted(mistakes, key=lambda mistake: mistake.recording.path):
        for start_s, end_s in recorded_spans(reopen(labelled.path, options)):
            if start_s <= time_s <= end_s:
                span = max(time_s - _BEFORE_MISTAKE_S, start_s), min(time_s + _AFTER_MISTAKE_S, end_s)
                pieces.append((labelled, span))
    return [replace(example, is_mistake=True) for example in _cut(pieces, network_rate_hz, options, no_progress)]


def sort_pieces(recordings: Sequence[Labelled], options: ReadOptions | None) -> tuple[list[Piece], list[Piece]]:
    """Those that hold some of a seizure, and the others."""
    near: list[Piece] = []
    quiet: list[Piece] = []
    for labelled in recordings:
        recording = open_recording(labelled.path, options)
        for start_s, end_s in recorded_spans(recording):
            for piece in pairwise(np.linspace(start_s, end_s, math.ceil((end_s - start_s) / PIECE_S) + 1).tolist()):
                has_seizure = any(overlap(piece, seizure) for seizure in labelled.seizures)
                (near if has_seizure else quiet).append((labelled, piece))
    return near, quiet


def hours_of(pieces: Sequence[Piece]) -> float:
    return sum(end_s - start_s for _, (start_s, end_s) in pieces) / 3600


def _close_to_seizures(piece: Piece) -> list[Piece]:
    labelled, (start_s, end_s) = piece
    around = join((onset_s - _AROUND_SEIZURE_S, last_s + _AROUND_SEIZURE_S) for onset_s, last_s in labelled.seizures)
    return [(labelled, (max(span[0], start_s), min(span[1], end_s))) for span in around if overlap(span, piece[1])]


def _evenly(pieces: list[Piece], most_hours: float) -> list[Piece]:
    if hours_of(pieces) <= most_hours:
        return pieces
    kept = np.linspace(0, len(pieces) - 1, max(int(len(pieces) * most_hours / hours_of(pieces)), 1))
    return [pieces[index] for index in kept.astype(int)]


def _cut(
    pieces: Sequence[Piece], network_rate_hz: int, options: ReadOptions | None, progress: Progress
) -> list[Example]:
    examples = []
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
