"""What is measured is what runs."""

import numpy as np
import pytest

from ictalwatch import scan
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review.spans import length_s, without
from tests.streamer.bench import Bench

LENGTH_S = 330


def troubled_night(rate_hz):
    """Two seizures, and between them a frozen bridge, loose electrodes, a flat line and a lossy link."""
    patient = synthetic_patient(LENGTH_S, seizures=[(20, 40), (270, 40)], rate_hz=rate_hz)
    samples_uv = patient.read(0, LENGTH_S).copy()
    times_s = np.arange(len(samples_uv)) / rate_hz

    def during(from_s, to_s):
        return (times_s >= from_s) & (times_s < to_s)

    samples_uv[during(90, 115)] = np.resize(samples_uv[during(88.7, 90)], (25 * rate_hz, 19))
    hum_uv = 80 * np.sin(2 * np.pi * 50 * times_s[during(130, 165), None])
    samples_uv[during(130, 165)] = np.random.default_rng(0).normal(0, 1.5, (35 * rate_hz, 19)) + hum_uv
    samples_uv[during(185, 195)] = 0
    samples_uv[during(215, 245) & (times_s % 1.1 > 0.8)] = np.nan
    return samples_uv


@pytest.mark.parametrize(("rate_hz", "chunk"), [(256, 100), (125, 701)])
def test_a_bed_and_a_scan_of_the_same_samples_give_the_same_events_and_the_same_blind_time(tmp_path, rate_hz, chunk):
    samples_uv = troubled_night(rate_hz)
    result = scan(samples_uv, rate_hz=rate_hz, labels=ELECTRODES)
    bench = Bench(tmp_path, rate_hz=rate_hz, labels=ELECTRODES)
    for first in range(0, len(samples_uv), chunk):
        bench.watcher.push(samples_uv[first : first + chunk])
    bench.watcher.finish()
    ends = [entry for entry in bench.entries("seizure") if entry.phase == "end"]
    bench.close()

    assert [(end.onset_s, end.end_s) for end in ends] == [(event.onset_s, event.end_s) for event in result.events]
    assert all(any(end.onset_s < at_s < end.end_s for end in ends) for at_s in (50, 300))
    assert not any(90 < end.onset_s < 165 for end in ends)
    unwatched = without([(0, LENGTH_S)], [(each.from_s, each.to_s) for each in bench.stay.coverage.stretches])
    assert unwatched == result.timeline.spans_in("blind", "starting")
    assert result.timeline.blind_s.keys() >= {"frozen", "no_eeg", "no_score", "lossy"}
    assert sum(result.timeline.blind_s.values()) == length_s(result.timeline.spans_in("blind")) > 70
