import numpy as np
import pytest

from ictalwatch import IctalwatchError, Pipeline, PipelineSettings, scan
from ictalwatch.detectors.depth.duration_filter import DurationFilter
from ictalwatch.models.modelfile import SHIPPED_DEPTH_MODEL, SHIPPED_MODEL
from ictalwatch.replay import mouse_events
from tests.detectors.depth.signals import background, spikes, train

DEPTH = PipelineSettings(profile="depth")


def mouse(moments_s, seconds=30, rate_hz=500, seed=0):
    return background(seconds, rate_hz, seed=seed) + spikes(seconds, moments_s, rate_hz)


def spans(samples_uv, rate_hz=500, **settings):
    return [
        (each.onset_s, each.end_s) for each in scan(samples_uv, rate_hz=rate_hz, profile="depth", **settings).events
    ]


@pytest.mark.parametrize("rate_hz", [173.61, 2000])
@pytest.mark.parametrize("gain", [0.2, -9, 70])
def test_a_train_is_found_at_any_size_rate_and_polarity_with_no_complaint(gain, rate_hz):
    found = scan(gain * mouse(train(12, 6), rate_hz=rate_hz), rate_hz=rate_hz, profile="depth", labels=["CA1"])
    assert [(each.onset_s, each.end_s) for each in found.events] == [pytest.approx((12, 18), abs=1)]
    assert found.warnings == [] and found.judged_s >= 26


@pytest.mark.parametrize(("length_s", "hz"), [(4, 2), (4, 8), (10, 3), (10, 12)])
def test_trains_of_four_to_ten_seconds_count(length_s, hz):
    assert spans(mouse(train(10, length_s, hz))) == [pytest.approx((10, 10 + length_s), abs=1.5)]


@pytest.mark.parametrize("moments_s", [[], [12], train(5, 20, 1), train(12, 1, 4)])
def test_background_and_too_few_spikes_are_no_seizure(moments_s):
    assert scan(mouse(moments_s), rate_hz=500, profile="depth").verdict == "NO SEIZURE"


@pytest.mark.parametrize("habit", mouse_events.HARMLESS)
def test_what_a_healthy_mouse_does_is_no_seizure(habit):
    samples_uv = background(24, 500) + 50 * habit(np.random.default_rng(0), 12_000, 500)
    assert scan(samples_uv, rate_hz=500, profile="depth").verdict == "NO SEIZURE"


def test_the_least_duration_drops_shorter_trains_and_leaves_the_others_their_onset():
    samples_uv = mouse([*train(8, 5), *train(25, 12)], 55)
    assert len(spans(samples_uv)) == 2
    assert spans(samples_uv, least_duration_s=8) == [pytest.approx((25, 37), abs=1)]


@pytest.mark.parametrize(("length_s", "interrupted"), [(7, False), (11, True)])
def test_a_train_near_the_end_of_a_file_keeps_its_own_end(length_s, interrupted):
    (event,) = scan(mouse(train(10, length_s), 21), rate_hz=500, profile="depth").events
    assert (event.end_s, event.interrupted) == (pytest.approx(10 + length_s, abs=0.6), interrupted)


def test_channels_are_judged_as_recorded_whatever_their_labels():
    labels = ["Fp1", "F7", "T3", "T5", "O1", "F3", "C3", "P3"]
    samples_uv = np.column_stack([mouse(train(12, 8) if at == 2 else [], seed=at) for at in range(8)])
    events = [event for step in Pipeline(labels, 500, DEPTH).push(samples_uv) for event in step.events]
    assert [(event.channels, event.side) for event in events if event.kind == "seizure"] == [(("T3",), None)] * 2


def test_chunking_changes_nothing():
    samples_uv, pipeline = mouse(train(8, 6), 20)[:, None], Pipeline(["a"], 500, DEPTH)
    pieces = [step for start in range(0, 10_000, 77) for step in pipeline.push(samples_uv[start : start + 77])]
    whole = Pipeline(["a"], 500, DEPTH).push(samples_uv)
    assert [(step.score, step.events) for step in pieces] == [(step.score, step.events) for step in whole]


@pytest.mark.parametrize("gain", [0, 1e-6, 1e5])
def test_a_dead_channel_or_a_wrong_unit_is_not_called_free_of_seizures(gain):
    assert scan(gain * mouse([]), rate_hz=500, profile="depth").verdict == "NOT JUDGED"


def test_the_published_batch_output_has_a_window_every_three_seconds():
    samples_uv = np.column_stack([mouse([]), mouse(train(12, 10.2))])
    output = scan(samples_uv, rate_hz=500, profile="depth", detector="cnn").outcome.details.batch_output()
    quiet, seizing = output["signalResults"]
    assert output["windowSec"] == 4.096 and quiet["numOfSeizure_50"] == 0
    assert [value > 0.5 for value in seizing["rawPrediction"]] == [False] * 4 + [True] * 3 + [False] * 2
    assert [(each["start"], each["end"]) for each in seizing["seizure_2steps"]] == [(12, 22.096)]


@pytest.mark.parametrize(("model", "profile"), [(SHIPPED_MODEL, "depth"), (SHIPPED_DEPTH_MODEL, "full")])
def test_a_model_of_the_other_kind_is_refused(model, profile):
    with pytest.raises(IctalwatchError, match="--profile depth"):
        Pipeline(["a"], 500, PipelineSettings(model=model, profile=profile))


@pytest.mark.parametrize(
    ("course", "lasts"), [("0111111", True), ("0011111", False), ("1110111", True), ("11100111", False)]
)
def test_a_discharge_lasts_through_a_pause_of_one_step_and_no_more(course, lasts):
    duration_filter, slots = DurationFilter(1, 8, 3.0), [0] * 8 + [int(each) for each in course] + [0] * 8
    windows = [np.array([[1, *slots[at : at + 8]]], np.float32) for at in range(len(slots) - 7)]
    assert max(duration_filter.update(window, np.ones(1, bool))[0] for window in windows) == lasts
