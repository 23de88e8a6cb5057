"""Signals and models whose results do not depend on how the shipped network was trained."""

from dataclasses import replace

import numpy as np

from ictalwatch.files.szcore import Seizure, write_events
from ictalwatch.models.card import SENSITIVITIES
from ictalwatch.models.modelfile import load_model, save_model
from ictalwatch.recordings.labels import events_path
from tests.recordings.writers import write_edf

LABELS = ["C3-P3", "C4-P4", "F7-T7"]


def bursts(seconds, spans=(), *, rate_hz=256, seed=0, size_uv=250.0, channels=3):
    """Background EEG with a large 5 Hz rhythm in each of `spans`: (start_s, stop_s), or (start_s, stop_s, channel)."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    noise = np.random.default_rng(seed).normal(0, 12, (len(time_s) + 7, channels))
    samples_uv = sum(noise[shift : shift + len(time_s)] for shift in range(8)) / 4
    for start_s, stop_s, *channel in spans:
        rhythm = size_uv * np.sin(2 * np.pi * 5 * time_s) * ((time_s >= start_s) & (time_s < stop_s))
        samples_uv[:, channel or slice(None)] += rhythm[:, None]
    return samples_uv


def burst_file(path, seconds=60, spans=((30, 50),), *, labelled=None, labels=LABELS, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_edf(path, bursts(seconds, spans), labels=labels, **options)
    if labelled is not None:
        write_events(events_path(path), [Seizure(start, end - start) for start, end in labelled], seconds)
    return path


def model_with(path, thresholds, trained_on=()):
    """The shipped network with other thresholds: one for all sensitivities, or one for each."""
    model = load_model()
    thresholds = tuple(np.broadcast_to(thresholds, len(SENSITIVITIES)).tolist())
    calibration = model.card.calibration.model_copy(update={"thresholds": thresholds})
    card = model.card.model_copy(update={"calibration": calibration, "trained_on": trained_on})
    save_model(replace(model, card=card), path)
    return path


ALWAYS, NEVER = 1e-30, 1 - 1e-15
