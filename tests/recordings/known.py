"""A small signal that every format's tests write, and must read back."""

import numpy as np

from ictalwatch.recordings.recording import open_recording

LABELS = ("Fp1", "C3", "O2")
RATE_HZ = 250
SAMPLES_UV = np.round(np.random.default_rng(1).normal(0, 30, (4 * RATE_HZ, len(LABELS))), 1)


def everything(recording):
    return np.concatenate([chunk.samples_uv for chunk in recording.chunks(0.7)])


def pieces_of(recording):
    """The lengths in samples of what the detectors are given without a restart."""
    lengths = []
    for chunk in recording.chunks(0.7):
        lengths += [0] if chunk.gap_s or not lengths else []
        lengths[-1] += len(chunk.samples_uv)
    return lengths


def assert_warns(recording, *texts):
    for text in texts:
        assert any(text in warning for warning in recording.warnings), (text, recording.warnings)


def assert_reads_as_known(path, options=None, labels=LABELS, offset_uv=0.0):
    recording = open_recording(path, options)
    assert (recording.rate_hz, recording.duration_s, recording.gaps) == (RATE_HZ, 4.0, ())
    assert labels is None or recording.labels == tuple(labels)
    np.testing.assert_allclose(everything(recording), SAMPLES_UV + offset_uv, atol=0.01)
    return recording
