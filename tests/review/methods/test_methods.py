"""Each whole-file method beside a literal NumPy reading of its description."""

import gzip
import json
import pickle

import numpy as np
import pytest
from scipy import signal, stats

from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings, RmsSettings
from ictalwatch.models.card import Inputs
from ictalwatch.models.modelfile import load_model
from ictalwatch.recordings.recording import from_array, open_recording
from ictalwatch.review import scan
from ictalwatch.review.methods.bandpower import STATE_NAMES
from ictalwatch.review.methods.cnn import ChannelProbabilities
from ictalwatch.review.methods.features import grade_of, rule_met
from tests.review.signals import LABELS, burst_file, bursts


def spans_of(result):
    return [(event.onset_s, event.end_s) for event in result.events]


def merged(segments, gap_s):
    result = []
    for start, end in sorted(segments):
        if result and start - result[-1][1] <= gap_s:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result


def literal_rms(samples_uv, rate_hz, settings):
    events = []
    for x in (samples_uv - samples_uv.mean(axis=0)).T:
        starts = np.arange(0, len(x) / rate_hz - 0.99, 0.5)
        rms = np.array([np.sqrt(np.mean(x[int(np.ceil(t * rate_hz)) :][:rate_hz] ** 2)) for t in starts])
        quiet = np.sort(rms)[: len(rms) // 2]
        mad = getattr(np, settings.deviation)(np.abs(quiet - np.median(quiet)))
        segments = []
        for start in starts[rms > np.median(quiet) + settings.z * mad]:
            follows = segments and segments[-1][1] == start + 0.5
            segments.append((segments.pop()[0] if follows else start, start + 1))
        long = [(start, end) for start, end in segments if end - start >= settings.least_duration_s]
        events += [(a, b) for a, b in merged(long, settings.merge_gap_s) if b - a >= settings.least_duration_s]
    return merged(events, settings.merge_gap_s)


@pytest.mark.parametrize("rate_hz", [125, 256, 500])
@pytest.mark.parametrize("settings", [RmsSettings(), RmsSettings(3.0, 2.0, 0.0, "median"), RmsSettings(9.0, 8.0, 12.0)])
def test_rms_agrees_with_its_description(rate_hz, settings):
    spans = [(10, 30, 0), (34, 52, 0), (70, 80, 1), (84, 93, 1), (100, 120, 2), (110, 131, 1)]
    samples_uv = bursts(200, spans, rate_hz=rate_hz, size_uv=25) + np.array([4000, -300, 0])
    result = scan(samples_uv, rate_hz=rate_hz, labels=LABELS, detector="rms", rms=settings)
    assert spans_of(result) == literal_rms(samples_uv, rate_hz, settings) != []


def test_rms_drops_short_segments_before_it_merges_and_names_the_channels():
    samples_uv = bursts(200, [(10, 30, 0), (34, 52, 0), (70, 80, 1), (84, 93, 1), (180, 200, 2)])
    first, last = scan(samples_uv, rate_hz=256, labels=LABELS, detector="rms").events
    assert (first.onset_s, first.end_s) == pytest.approx((10, 52), abs=1.5)
    assert (first.channels, first.interrupted, last.channels, last.interrupted) == (("C3-P3",), False, ("F7-T7",), True)


def literal_spectrum(window):
    return signal.welch(window, 256, nperseg=512, noverlap=384, axis=0)


def literal_features(samples_uv):
    rows = []
    for start in range(0, len(samples_uv) - 2559, 2560):
        window = samples_uv[start : start + 2560]
        frequencies, power = literal_spectrum(window)
        edge = frequencies[(np.cumsum(power, axis=0) >= 0.95 * power.sum(axis=0)).argmax(axis=0)].mean()
        line, variance = np.abs(np.diff(window, axis=0)).mean(), window.var(axis=0).mean()
        kurtosis, skewness = stats.kurtosis(window).mean(), stats.skew(window).mean()
        s = 0.35 * (line - 1) / 10 + 0.25 * (edge - 15) / 30 + 0.25 * (abs(kurtosis) - 3) / 10
        s += 0.15 * (variance - 100) / 2000
        rows.append([line, edge, kurtosis, skewness, variance, 1 / (1 + np.exp(-5 * (s - 0.5)))])
    return np.array(rows)


@pytest.mark.parametrize(("spans", "verdict", "events"), [([(40, 60)], "SEIZURE", [(40, 60)]), ([], "NO SEIZURE", [])])
def test_features_agree_with_their_description(spans, verdict, events):
    samples_uv = bursts(125, spans) + 30_000
    result = scan(samples_uv, rate_hz=256, labels=LABELS, detector="features")
    expected, windows = literal_features(samples_uv), result.outcome.details
    np.testing.assert_allclose(np.column_stack([windows.features, windows.score]), expected, rtol=1e-3, atol=1e-3)
    figures = result.to_json()["statistics"]
    assert (figures["windows"], figures["high_windows"]) == (12, (expected[:, -1] > 0.7).sum())
    assert figures["confidence_percent"] == pytest.approx(100 * np.percentile(expected[:, -1], 95), abs=0.01)
    assert (result.verdict, spans_of(result)) == (verdict, events)


@pytest.mark.parametrize(
    ("p95", "ratio", "sensitivity", "rule"),
    [
        (0.81, 0.051, 0.5, "high"),
        (0.81, 0.05, 0.5, None),
        (0.8, 0.081, 0.5, "medium"),
        (0.7, 0.5, 0.5, None),
        (0.71, 0.031, 1.0, "high"),
        (0.84, 0.101, 0.1, None),
        (0.86, 0.101, 0.1, "high"),
    ],
)
def test_the_verdict_follows_its_rules_and_presets(p95, ratio, sensitivity, rule):
    assert rule_met(p95, ratio, sensitivity) == rule


def test_confidence_has_five_equal_grades():
    grades = ["very low", "low", "moderate", "high", "very high", "very high"]
    assert [grade_of(percent) for percent in (19.9, 20, 59.9, 60, 80, 100)] == grades


def test_bandpower_agrees_with_its_description_and_with_the_live_states(tmp_path):
    recording = open_recording(burst_file(tmp_path / "a.edf", 130, [(70, 100)], labelled=[(70, 100)]))
    samples_uv = recording.read(0, 130).astype(float)
    expected = np.full((130, 2, 8), np.nan)
    for step in range(241):
        frequencies, power = literal_spectrum(samples_uv[128 * step : 128 * step + 2560])
        bands = [power[(frequencies >= low) & (frequencies < low + 5)].sum(axis=0) / 2 for low in range(0, 40, 5)]
        expected[5 + step // 2, step % 2] = np.mean(bands, axis=1)
    expected[125, 1] = expected[125, 0]
    seconds = scan(recording, detector="bandpower").outcome.details
    np.testing.assert_allclose(seconds.power_uv2, expected.mean(axis=1), rtol=1e-3)

    steps = Pipeline(LABELS, 256, PipelineSettings(profile="light")).push(samples_uv)
    assert [STATE_NAMES[state] for state in seconds.state[2:]] == [step.band_state for step in steps[5::2]]
    phases = {row[0]: row[1:] for row in seconds.by_phase().rows}
    for phase, (first, stop) in {"before": (10, 50), "during": (70, 100), "after": (100, 120)}.items():
        assert phases[phase] == pytest.approx((stop - first, *expected[first:stop].mean(axis=(0, 1))), rel=1e-3)


def literal_cnn_events(probabilities, threshold, window_s):
    events = []
    for index, probability in enumerate(probabilities):
        if probability > threshold:
            joins = events and 3 * index - events[-1][1] < 2
            events.append((events.pop()[0] if joins else 3 * index, round(3 * index + window_s, 3)))
    return events


@pytest.mark.parametrize(("window_samples", "window_s"), [(1024, 4.096), (125, 3.0)])
def test_the_cnn_batch_output_has_every_key_and_agrees_with_its_description(window_samples, window_s):
    inputs = Inputs(rate_hz=250, window_samples=window_samples, least_samples=1, state_size=0)
    batch = ChannelProbabilities(from_array(bursts(600, channels=2), 256), inputs)
    batch.probability = np.random.default_rng(1).random(batch.probability.shape).round(5) ** 0.4
    in_seconds, in_samples = (
        json.loads(json.dumps(batch.batch_output())),
        pickle.loads(gzip.decompress(batch.to_gzip())),
    )
    assert {"recStart", "recEnd"} <= in_seconds.keys()
    assert [in_seconds[key] for key in ("numOfChannels", "signalLength", "signalLenSec")] == [2, 153600, 600]
    for output, twin in zip(in_seconds["signalResults"], in_samples["signalResults"], strict=True):
        raw = output["rawPrediction"]
        assert len(raw) == (600 - window_s) // 3 + 1
        expected = {at: literal_cnn_events(raw, at / 100, window_s) for at in (50, 55, 65, 75, 85, 95, 99)}
        expected |= {f"{n}steps": [(a, b) for a, b in expected[50] if b - a >= 3 * n] for n in (2, 4, 6, 8, 10)}
        for key, events in expected.items():
            assert [(event["start"], event["end"]) for event in output[f"seizure_{key}"]] == events != []
            assert output[f"numOfSeizure_{key}"] == len(events)
            assert [event["end"] for event in twin[f"seizure_{key}"]] == [round(256 * end) for _, end in events]
        short = [event["probability"] for event in output["seizure_99"] if event["end"] - event["start"] < 5]
        assert 0.95 < min(short, default=0 if window_s < 5 else 1) <= max(short, default=1) <= 1


def test_the_cnn_probabilities_are_the_live_network_s_and_a_flat_channel_has_none():
    samples_uv = bursts(40, [(15, 35, 0)]) * [1, 1, 0]
    batch = scan(samples_uv, rate_hz=256, labels=LABELS, detector="cnn").outcome.details
    steps = [step for step in Pipeline(LABELS, 256).push(samples_uv) if "cnn" in step.scores]
    inputs = load_model().card.inputs
    seen_s = np.ceil(2 * inputs.window_samples / inputs.rate_hz) / 2
    for index, row in list(enumerate(batch.probability))[2:]:
        inside = [step for step in steps if seen_s <= step.time_s - 3 * index <= max(seen_s, 3)]
        assert row[:2] == pytest.approx(np.mean([step.scores["cnn"].by_channel[:2] for step in inside], 0), abs=1e-5)
    assert set(batch.batch_output()["signalResults"][2]["rawPrediction"]) == {None}


def test_the_cnn_output_lists_the_recorded_electrodes_and_not_their_derivations():
    labels = ["Fp1", "F7", "T3", "T5", "O1", "Oz", "Cz"]
    batch = scan(bursts(20, channels=7), rate_hz=256, labels=labels, detector="cnn").outcome.details
    assert [output["channel"] for output in batch.batch_output()["signalResults"]] == labels
    assert batch._part_of.sum(axis=1).tolist() == [1, 2, 2, 2, 1, 1, 1]


@pytest.mark.parametrize("method", ["rms", "features"])
def test_events_keep_their_true_times_and_never_span_a_gap(tmp_path, method):
    starts_s = [*range(60), *range(63, 123)]
    result = scan(burst_file(tmp_path / "a.edf", 120, [(40, 80)], record_starts_s=starts_s), detector=method)
    assert np.ravel(spans_of(result)) == pytest.approx([40, 60, 63, 83], abs=1.5)
    assert [event.interrupted for event in result.events] == [True, False]


@pytest.mark.parametrize("rate_hz", [200, 256])
@pytest.mark.parametrize("method", ["rms", "features"])
def test_lost_samples_and_a_dead_channel_hide_no_event(method, rate_hz):
    samples_uv = bursts(100, [(50, 70)], rate_hz=rate_hz) + 4000
    samples_uv[:, 2] = samples_uv[:30] = samples_uv[55 * rate_hz : 55 * rate_hz + 12] = np.nan
    samples_uv[999, 0] = np.inf
    result = scan(samples_uv, rate_hz=rate_hz, labels=LABELS, detector=method)
    assert np.ravel(spans_of(result)) == pytest.approx([50, 70], abs=1.5)
    assert any("F7-T7" in warning for warning in result.warnings)
