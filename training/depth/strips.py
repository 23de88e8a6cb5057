"""Cuts labelled recordings into strips of one channel, filtered as the depth detector sees them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from ...arrays import Doubles, Floats, hold_last
from ...detectors.signal.conditioning import filter_sections
from ...errors import IctalwatchError
from ...recordings.labels import labels_for
from ...recordings.recording import ReadOptions, Recording, open_recording
from ...review.dataset import Labelled
from ...review.jobs import Progress, no_progress
from ...review.spans import Span, recorded_spans, without
from .waves import RATE_HZ, STRIP_S, STRIP_SAMPLES, WINDOW_SAMPLES

_SETTLING_S = 2.0
_CLEAR_OF_SEIZURES_S = 5.0
_CHANNELS_OF_A_PIECE = 4
_MOST_PIECES_OF_A_SEIZURE = 8
_STANDS_OUT = 2.5
"""Where labels name no channel, one counts as seizing if it is this much larger than the person's quiet EEG."""
_RHYTHMIC = 0.35
"""And if its slopes repeat this well. Irregular slow waves of a scalp seizure look like a depth electrode at rest."""
_DISCHARGE_BAND = signal.butter(2, (3, 25), "bandpass", fs=RATE_HZ, output="sos")


class Strips(NamedTuple):
    quiet: list[Floats]
    """Each is one channel, from a window to a strip long."""
    ictal: list[Floats]
    people: frozenset[str]


def cut_strips(
    recordings: Sequence[Labelled],
    options: ReadOptions | None = None,
    seed: int = 0,
    quiet_pieces: int = 3000,
    progress: Progress = no_progress,
) -> Strips:
    """Takes about `quiet_pieces` of seizure-free signal, evenly from the data sets, and pieces of every seizure."""
    rng = np.random.default_rng(seed)
    files = Counter(labelled.dataset for labelled in recordings)
    # A set of many files gets more than a set of few, but not in proportion.
    share = {dataset: count**-0.7 / sum(each**0.3 for each in files.values()) for dataset, count in files.items()}
    quiet: dict[str, list[Floats]] = defaultdict(list)
    named: list[Floats] = []
    unnamed: list[tuple[str, Floats]] = []
    for done, labelled in enumerate(recordings, 1):
        recording = open_recording(labelled.path, options)
        near = [(onset_s - _CLEAR_OF_SEIZURES_S, end_s + _CLEAR_OF_SEIZURES_S) for onset_s, end_s in labelled.seizures]
        pieces = list(_pieces(without(recorded_spans(recording), near)))
        for index in rng.permutation(len(pieces))[: int(np.ceil(quiet_pieces * share[labelled.dataset]))]:
            columns = rng.permutation(recording.plan.eeg)[:_CHANNELS_OF_A_PIECE].tolist()
            quiet[labelled.person] += list(_read(recording, pieces[index], columns))
        for seizure in labels_for(recording) or ():
            columns = _columns_named(recording, seizure.channels)
            pieces = list(_pieces([(seizure.onset_s, min(seizure.end_s, recording.end_s))]))
            for index in rng.permutation(len(pieces))[:_MOST_PIECES_OF_A_SEIZURE]:
                rows = _read(recording, pieces[index], columns or recording.plan.eeg)
                if columns:
                    named += list(rows)
                elif len(rows):
                    unnamed.append((labelled.person, rows))
        progress(done / len(recordings))
    if not any(quiet.values()):
        raise IctalwatchError("The recordings hold no seizure-free signal to learn from. Add one with a quiet minute.")
    usual = {person: float(np.median([_size(row) for row in rows[:80]])) for person, rows in quiet.items() if rows}
    ictal = named + [row for person, rows in unnamed for row in _seizing(rows, usual.get(person, 0.0))]
    people = frozenset(labelled.person for labelled in recordings)
    return Strips([row for rows in quiet.values() for row in rows], ictal, people)


def _columns_named(recording: Recording, channels: Sequence[str]) -> list[int]:
    wanted = {name.casefold() for name in channels}
    plan = recording.plan
    return [at for at in plan.eeg if len(plan.eeg) == 1 or plan.channels[at].label.casefold() in wanted]


def _pieces(spans: list[Span]) -> Iterator[Span]:
    for start_s, end_s in spans:
        # A seizure a little shorter than a window is drawn out to fill one.
        for at_s in np.arange(start_s, end_s - 0.85 * WINDOW_SAMPLES / RATE_HZ, STRIP_S).tolist():
            yield at_s, max(min(at_s + STRIP_S, end_s), at_s + WINDOW_SAMPLES / RATE_HZ + 0.05)


def _read(recording: Recording, span: Span, columns: Sequence[int]) -> Floats:
    """(channels, samples), without the channels that are flat or mostly missing."""
    raw = recording.read(span[0] - _SETTLING_S, span[1], columns).astype(np.float64)
    known = np.isfinite(raw)
    raw = hold_last(raw, known, np.nan_to_num(raw[known.argmax(axis=0), np.arange(raw.shape[1])]))
    clean = signal.sosfilt(filter_sections(recording.rate_hz)[0], raw - raw[0], axis=0)
    clean = signal.resample(clean, round(len(clean) * RATE_HZ / recording.rate_hz), axis=0)
    rows = clean[-min(round((span[1] - span[0]) * RATE_HZ), STRIP_SAMPLES) :].T
    alive = (known.mean(axis=0) > 0.9) & ((np.diff(raw, axis=0) != 0).mean(axis=0) > 0.2)
    return np.asarray(rows[alive & (rows.shape[1] >= WINDOW_SAMPLES)], np.float32)


def _size(rows: Floats) -> Doubles:
    """The typical size at 3–25 Hz, which a lone knock does not move."""
    return np.asarray(np.median(np.abs(signal.sosfilt(_DISCHARGE_BAND, rows)), axis=-1))


def _rhythmicity(row: Floats) -> float:
    """The highest autocorrelation of the slope at a rate of 2 Hz or more, as the median over pieces of 2 s."""
    pieces = sliding_window_view(np.diff(signal.sosfilt(_DISCHARGE_BAND, row)), 2 * RATE_HZ)[::RATE_HZ]
    likeness = np.fft.irfft(np.abs(np.fft.rfft(pieces, 4 * RATE_HZ)) ** 2)[:, : RATE_HZ // 2]
    past_the_first_trough = np.cumsum(likeness < 0, axis=1) > 0
    return float(np.median((likeness * past_the_first_trough).max(axis=1) / likeness[:, 0]))


def _seizing(rows: Floats, usual_size: float) -> list[Floats]:
    """A seizure is labelled for the whole head, and shows on some channels only. Muscle is large too, but rough."""
    sizes = _size(rows)
    smooth = np.median(np.abs(np.diff(rows, 2)), axis=1) < 0.3 * sizes
    sizes = np.where(smooth, sizes, 0)
    least = max(_STANDS_OUT * usual_size, 0.7 * sizes.max(), 1e-9)
    return [
        rows[index]
        for index in np.argsort(-sizes)[:_CHANNELS_OF_A_PIECE]
        if sizes[index] >= least and _rhythmicity(rows[index]) >= _RHYTHMIC
    ]
