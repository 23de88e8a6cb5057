"""The accuracy of depth models: `python -m benchmarks.depth EEG_FOLDER [MODEL ...]`.

The backgrounds are single channels of the people whom the first model has not seen. The discharges and artefacts
laid over them are the synthetic mice's, which share no code with those of training.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import signal

from ictalwatch.arrays import Doubles, Floats
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.recordings.recording import open_recording
from ictalwatch.replay import mouse_events
from ictalwatch.review.dataset import Labelled, find_labelled
from ictalwatch.review.findings import findings_of
from ictalwatch.review.tables import Cell, Table
from ictalwatch.training.depth.strips import cut_strips

PIECE_S, RATE_HZ, EACH = 24, 500, 100
ONSET_S = 10
Background = tuple[str, Doubles]
"""With the name of its data set."""


def backgrounds(recordings: Sequence[Labelled], rng: np.random.Generator, count: int) -> Iterator[Background]:
    """Evenly from the data sets. Each has a standard deviation of 1 above 1 Hz."""
    datasets = sorted({labelled.dataset for labelled in recordings})
    high_pass = signal.butter(2, 1.0, "highpass", fs=RATE_HZ, output="sos")
    while count:
        own = [labelled for labelled in recordings if labelled.dataset == datasets[count % len(datasets)]]
        recording = open_recording(own[rng.integers(len(own))].path)
        for _ in range(min(count, 5)):
            start_s = rng.uniform(0, recording.end_s - PIECE_S)
            piece = recording.read(start_s, start_s + PIECE_S, [rng.choice(recording.plan.eeg)])[:, 0].astype(float)
            if piece.std() > 1:
                piece = signal.resample(piece - piece.mean(), PIECE_S * RATE_HZ)
                yield own[0].dataset, piece / signal.sosfiltfilt(high_pass, piece).std()
                count -= 1


def pieces(quiet: Sequence[Background], event: mouse_events.Event | None) -> Iterator[tuple[Doubles, float]]:
    """In µV, on backgrounds of 20 µV to 1 mV, and how long the event lasts."""
    for number, (_, background) in enumerate(quiet):
        rng = np.random.default_rng(number)
        samples, length_s = background.copy(), rng.uniform(4, 10) if event in mouse_events.SEIZURES else 14.0
        if event:
            samples[ONSET_S * RATE_HZ :][: round(length_s * RATE_HZ)] += event(rng, round(length_s * RATE_HZ), RATE_HZ)
        yield samples * 20 * 50 ** rng.random(), length_s


def score(samples_uv: Doubles, settings: PipelineSettings) -> tuple[float, list[tuple[float, float, float]]]:
    """The network's probability for the window that starts at the onset, and the alarm's events."""
    pipeline = Pipeline(["depth"], RATE_HZ, settings)
    steps = pipeline.push(samples_uv[:, None])
    events = findings_of([*(event for step in steps for event in step.events), *pipeline.finish()])
    window = next(step for step in steps if step.time_s == ONSET_S + 4).scores.get("cnn")
    return float(window.by_channel[0]) if window else 0.0, [
        (each.onset_s, each.raised_s, each.end_s) for each in events
    ]


def synthetic_rows(quiet: Sequence[Background], settings: PipelineSettings) -> Iterator[list[Cell]]:
    kinds: Sequence[mouse_events.Event | None] = (*mouse_events.SEIZURES, None, *mouse_events.HARMLESS)
    for number, event in enumerate(kinds):
        windows, found, errors_s = 0, 0, []
        for samples_uv, length_s in pieces(quiet[number * EACH :][:EACH], event):
            probability, events = score(samples_uv, settings)
            if event in mouse_events.SEIZURES:
                events = [each for each in events if each[0] < ONSET_S + length_s and each[2] > ONSET_S]
                errors_s += [np.subtract(each, (ONSET_S, ONSET_S, ONSET_S + length_s)) for each in events[:1]]
            windows, found = windows + (probability > 0.5), found + bool(events)
        timing = np.median(errors_s, axis=0).tolist() if errors_s else [None] * 3
        yield [event.__name__ if event else "background alone", windows, found, *timing]


def real_rows(quiet: Sequence[Background], ictal: Sequence[Floats], settings: PipelineSettings) -> Iterator[list[Cell]]:
    groups: list[tuple[str, Sequence[Doubles | Floats], int]] = [
        (f"seizure-free: {name}", [piece for dataset, piece in quiet if dataset == name], RATE_HZ)
        for name in sorted({dataset for dataset, _ in quiet})
    ]
    for name, strips, rate_hz in (*groups, ("scalp seizure, up to 12 s", ictal, 250)):
        scaled = (strip[:, None] * 100 / strip.std() for strip in strips)
        steps = (Pipeline(["depth"], rate_hz, settings).push(samples_uv) for samples_uv in scaled)
        yield [name, len(strips), sum(any(step.state == "seizure" for step in each) for each in steps)]


def main(folder: Path, *models: Path | None) -> None:
    settings = [PipelineSettings(model=model, profile="depth") for model in models or [None]]
    seen = settings[0].load_model().card.trained_on
    unseen = [labelled for labelled in find_labelled(folder) if labelled.person not in seen]
    free = [each for each in unseen if not each.seizures and open_recording(each.path).duration_s > PIECE_S]
    quiet = list(backgrounds(free, np.random.default_rng(0), EACH * (3 + len(mouse_events.HARMLESS))))
    print(f"Backgrounds of {len({each.person for each in free})} people; {EACH} pieces of {PIECE_S} s for each row")
    seizing = [each for each in unseen if each.seizures]
    ictal = cut_strips([*seizing, *(each for each in free if each.person in {one.person for one in seizing})]).ictal
    for chosen in settings:
        columns = ("laid over it", "windows over 0.5", "pieces with an alarm", "onset (s)", "raised (s)", "end (s)")
        print(f"\n{chosen.load_model().id}\n{Table(columns, list(synthetic_rows(quiet, chosen))).to_text()}")
        print(Table(("real channel alone", "pieces", "with an alarm"), list(real_rows(quiet, ictal, chosen))).to_text())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
