import itertools

import numpy as np
from hypothesis import given, settings
from scipy import signal, special, stats

from ictalwatch.detectors.lanes import unpack
from ictalwatch.detectors.methods.bandpower import BandInputs, BandPowerDetector
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.models.modelfile import load_model
from ictalwatch.replay.synthetic import synthetic_patient
from tests.conftest import RELEASED_MODEL
from tests.detectors.signals import noise, opinion, seeds, sine, statistics_after_each_step


def plain_measures(window):
    hz, power = signal.welch(window, 256, "hann", 512, 384, axis=0)
    bands = [np.log(power[(low <= hz) & (hz < low + 5)].sum(axis=0) / 2 + 0.1) for low in range(0, 30, 5)]
    tilted = (hz[:, None] * power)[(hz >= 2) & (hz <= 15)]
    return np.column_stack(
        [
            *bands,
            2 * np.log(np.sqrt(np.mean(window[-256:] ** 2, axis=0)) + 0.3),
            2 * np.log(np.abs(np.diff(window, axis=0)).mean(axis=0) + 0.1),
            np.log(stats.kurtosis(window) + 3),
            10 * tilted.max(axis=0) / tilted.sum(axis=0),
        ]
    )


@settings(max_examples=3)
@given(seeds)
def test_the_inputs_and_the_rule_agree_with_numpy(seed):
    samples = noise(seed, 13, 3) + np.linspace(0, 2, 13 * 256)[:, None] * sine(4, 13)
    statistics, steps = statistics_after_each_step(samples)
    rule, usable = load_model(RELEASED_MODEL).band_rule, np.ones(3, bool)
    inputs, detector, history = BandInputs(statistics), BandPowerDetector(rule, statistics), []
    for stop in steps:
        got, scores = unpack(inputs.update(usable), 3), opinion(detector, usable)
        if stop >= 512:
            history.append(plain_measures(samples[max(stop - 2560, 0) : stop]))
            expected = np.hstack([history[-1], history[-1] - np.mean(history, axis=0)])
            np.testing.assert_allclose(got[0], expected, atol=1e-3)
            hidden = np.maximum(expected @ rule.hidden[:, :-1].T + rule.hidden[:, -1], 0)
            logits = hidden @ rule.output[0, :-1] + rule.output[0, -1]
            np.testing.assert_allclose(scores.by_channel, special.expit(logits), atol=2e-3)
            assert abs(scores.score - special.expit(special.logsumexp(logits) - np.log(3))) < 2e-3
    assert len(history) == 23


def test_the_shipped_rule_cannot_see_size():
    def scores(gain):
        steps = Pipeline(["a", "b"], 256, PipelineSettings(profile="light")).push(gain * samples)
        return [step.scores["bandpower"].score for step in steps[4:]]

    samples = noise(0, 90) + np.pad(sine(4, 20, size_uv=90), ((70 * 256, 0), (0, 0)))
    assert np.ptp(scores(1)) > 0.3
    np.testing.assert_allclose(scores(3), scores(1), atol=0.05)


def test_a_seizure_is_ictal_then_post_ictal_for_20_s_without_the_network():
    patient = synthetic_patient(180, seizures=[(60, 40)], artefacts=False)
    pipeline = Pipeline(patient.labels, patient.rate_hz, PipelineSettings(profile="light"))
    steps = pipeline.push(patient.read(0, 180))
    runs = [(state, len(list(run))) for state, run in itertools.groupby(step.band_state for step in steps)]
    assert runs[[state for state, _ in runs].index("ictal") + 1] == ("post-ictal", 40)
    assert steps[180].band_state == "ictal"
    assert steps[180].state == "seizure"
    assert all("cnn" not in step.scores for step in steps)
    assert all(step.state != "seizure" for step in steps[:120])


def test_the_baseline_follows_a_fall_within_minutes_and_a_rise_far_more_slowly():
    gains = np.repeat([[1, 1], [np.e, 1 / np.e]], [600 * 256, 120 * 256], axis=0)
    statistics, steps = statistics_after_each_step(sine(10, 720) * gains)
    inputs = BandInputs(statistics)
    for _ in steps:
        latest = unpack(inputs.update(np.ones(2, bool)), 2)
    # Log power has moved by 2, and 240 steps have worn that down at a pace of 1,200 or of 120 steps.
    np.testing.assert_allclose(latest[0, :, 16], [2 * np.exp(-0.2), -2 * np.exp(-2)], atol=0.04)
