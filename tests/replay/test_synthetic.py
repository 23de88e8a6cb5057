import math

import numpy as np
import pytest
from scipy.signal import welch

from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.files.szcore import Seizure
from ictalwatch.recordings.labels import labels_for
from ictalwatch.replay.synthetic import synthetic_patient
from tests.recordings.known import everything

PATIENT = synthetic_patient()


def spectrum(label, start_s, stop_s, patient=PATIENT):
    return welch(patient.read(start_s, stop_s)[:, patient.labels.index(label)], patient.rate_hz, nperseg=512)


def power(label, start_s, stop_s, low_hz, high_hz):
    frequencies_hz, density = spectrum(label, start_s, stop_s)
    return density[(frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)].sum()


def peak_hz(label, start_s, stop_s, above_hz=1.5):
    frequencies_hz, density = spectrum(label, start_s, stop_s)
    return frequencies_hz[np.argmax(density * (frequencies_hz > above_hz))]


def test_samples_depend_on_the_seed_and_the_time_alone():
    np.testing.assert_array_equal(everything(synthetic_patient(50))[40 * 256 :], PATIENT.read(40, 50))
    assert np.isclose(synthetic_patient(seed=1).read(0, 1), PATIENT.read(0, 1)).mean() < 0.01


def test_the_patient_goes_on_for_as_long_as_asked():
    endless = synthetic_patient(math.inf, rate_hz=500, seizures=[(2e7, 30)])
    assert endless.read(2e7 + 15, 2e7 + 20).std() > 2 * endless.read(2e7 - 10, 2e7 - 5).std() > 20
    assert labels_for(endless) == [Seizure(2e7, 30)]


def test_the_background_falls_with_frequency_and_has_posterior_alpha_and_neighbours_alike():
    assert power("Cz", 0, 13, 1, 4) > 5 * power("Cz", 0, 13, 21, 24) > 10 * power("Cz", 0, 13, 61, 64)
    assert 9 <= peak_hz("O1", 0, 13, above_hz=5) <= 11
    assert power("O1", 0, 13, 9, 11) > 3 * power("Fz", 0, 13, 9, 11)
    alike = np.corrcoef(synthetic_patient(artefacts=False).read(0, 30).T)[PATIENT.labels.index("F3")]
    assert alike[PATIENT.labels.index("Fz")] > 0.3 > abs(alike[PATIENT.labels.index("P8")])


def test_blinks_are_frontal_and_chewing_is_temporal():
    artefacts_uv = PATIENT.read(0, 13) - synthetic_patient(artefacts=False).read(0, 13)
    assert (
        artefacts_uv[:, PATIENT.labels.index("Fp1")].max()
        > 100
        > 50 * artefacts_uv[:, PATIENT.labels.index("O1")].max()
    )
    assert power("T8", 15, 21, 30, 90) > 10 * max(power("T8", 5, 11, 30, 90), power("Cz", 15, 21, 30, 90))


def test_the_seizure_starts_focal_slows_grows_spreads_and_leaves_slowing():
    assert power("T7", 36, 40, 3, 8) > 10 * power("T8", 36, 40, 3, 8)
    assert peak_hz("T7", 36, 40) > peak_hz("T7", 50, 54) > 2
    assert power("T7", 55, 60, 1, 30) > 2 * power("T7", 36, 40, 1, 30)
    assert power("F4", 65, 70, 2, 8) > 3 * power("F4", 36, 40, 2, 8)
    assert power("T7", 78, 88, 0.5, 2) > 20 * power("T7", 78, 88, 6, 13)


def test_the_heart_races_in_the_seizure():
    def beats(start_s):
        return np.count_nonzero(np.diff((PATIENT.read(start_s, start_s + 20, PATIENT.plan.ecg)[:, 0] > 500) * 1) == 1)

    assert (beats(10), beats(50)) == pytest.approx((24, 38), abs=1)


@pytest.mark.parametrize(("seed", "rate_hz"), [(0, 256), (1, 500), (2, 128)])
def test_the_shipped_detectors_find_the_seizure_within_a_minute_and_nothing_else(seed, rate_hz):
    patient = synthetic_patient(150, seed=seed, rate_hz=rate_hz)
    pipeline = Pipeline(patient.labels, patient.rate_hz)
    events = [event for chunk in patient.chunks() for step in pipeline.push(chunk.samples_uv) for event in step.events]
    start, end = (event for event in events if event.kind == "seizure")
    assert 35 < start.at_s < 60
    assert 60 < end.at_s < 110
