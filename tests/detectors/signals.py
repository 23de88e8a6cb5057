import numpy as np
from hypothesis import strategies as st

from ictalwatch.detectors.signal.windows import WindowStatistics

seeds = st.integers(0, 2**31)
chunk_sizes = st.lists(st.integers(1, 900), min_size=1, max_size=8).filter(lambda sizes: sum(sizes) > 20)


def noise(seed, seconds, channels=2, rate_hz=256, size_uv=20.0):
    white = np.random.default_rng(seed).standard_normal((round(seconds * rate_hz) + 7, channels))
    return size_uv * sum(white[lag : len(white) - 7 + lag] for lag in range(8)) / 8**0.5


def sine(hz, seconds, rate_hz=256, size_uv=50.0):
    return size_uv * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)[:, None]


def in_chunks(samples, sizes):
    start = turn = 0
    while start < len(samples):
        size = sizes[turn % len(sizes)]
        yield samples[start : start + size]
        start, turn = start + size, turn + 1


def statistics_after_each_step(samples):
    statistics = WindowStatistics(samples.shape[1])

    def steps():
        for start in range(0, len(samples) - 127, 128):
            statistics.push(samples[start : start + 128].astype(np.float32))
            yield start + 128

    return statistics, steps()


def opinion(detector, usable):
    """Of the step that a detector's shared statistics were last given."""
    return detector.score_steps(np.zeros((128, len(usable)), np.float32), np.array(usable)).at(0)


def events_of(pipeline, chunks, kind=None):
    events = [event for chunk in chunks for step in pipeline.push(chunk) for event in step.events]
    return [event for event in events + pipeline.finish() if kind in (None, event.kind)]
