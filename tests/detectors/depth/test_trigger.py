import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ictalwatch.detectors.depth.settings import TriggerSettings
from ictalwatch.detectors.depth.trigger import SpikeTrigger, _filtered
from ictalwatch.replay import mouse_events
from tests.detectors.depth.signals import background, spikes, train


def column(samples_uv):
    return np.asarray(samples_uv, np.float32).reshape(len(samples_uv), -1)


def fired(samples_uv, rate_hz=1000, subject="", **settings):
    samples_uv = column(samples_uv)
    return SpikeTrigger(TriggerSettings(**settings), samples_uv.shape[1], rate_hz, subject).push(samples_uv)


def times_s(samples_uv, rate_hz=1000, **settings):
    return [trigger.sample / rate_hz for trigger in fired(samples_uv, rate_hz, **settings)]


@pytest.mark.parametrize("rate_hz", [173.61, 250, 2000])
@pytest.mark.parametrize(("count", "hz", "gain"), [(8, 2, 1), (8, 10, -1), (3, 5, 0.2), (12, 4, -40)])
def test_it_fires_on_the_spike_that_completes_the_count_at_any_size_and_offset(rate_hz, count, hz, gain):
    moments_s = train(10, 4, hz)
    samples_uv = gain * (background(16, rate_hz) + spikes(16, moments_s, rate_hz)) + 20_000
    assert times_s(samples_uv, rate_hz, spikes=count) == pytest.approx([moments_s[count - 1]], abs=0.02)


@pytest.mark.parametrize("moments_s", [train(10, 1.2), train(5, 20, hz=1.5), [*train(10, 0.8), *train(12, 0.8)]])
def test_too_few_too_slow_or_broken_spikes_are_no_train(moments_s):
    assert times_s(background(26) + spikes(26, moments_s)) == []


@pytest.mark.parametrize("name", ["sparse_spikes", "sleep", "chewing", "scratching"])
def test_what_a_healthy_mouse_does_is_no_train(name):
    for seed in range(5):
        samples_uv = background(25, seed=seed)
        samples_uv[10_000:] += 50 * getattr(mouse_events, name)(np.random.default_rng(seed), 15_000, 1000.0)
        assert times_s(samples_uv) == []


def test_the_refractory_time_holds_for_all_channels_of_an_animal():
    seizing = background(40) + spikes(40, train(10, 25))
    triggers = fired(np.column_stack([background(40, seed=1), seizing, seizing]), refractory_s=6)
    assert [trigger.channel for trigger in triggers] == [1] * 4
    assert np.diff([trigger.sample for trigger in triggers]) == pytest.approx([6100] * 3, abs=120)


def test_the_seed_and_the_animal_decide_the_shams():
    samples_uv = np.concatenate([background(5, 250), np.tile(background(2, 250) + spikes(2, [0.5, 0.7], 250), 200)])

    def shams(**settings):
        triggers = fired(samples_uv, 250, spikes=2, refractory_s=1, **settings)
        assert [trigger.number for trigger in triggers] == list(range(1, 201))
        return [trigger.sham for trigger in triggers]

    first = shams(sham_share=0.3, seed=4, subject="a")
    assert np.mean(first) == pytest.approx(0.3, abs=0.09)
    assert first == shams(sham_share=0.3, seed=4, subject="a")
    assert shams(sham_share=0.3, seed=5, subject="a") != first != shams(sham_share=0.3, seed=4, subject="b")
    assert not any(shams()) and all(shams(sham_share=1))


def test_lost_samples_and_a_flat_line_neither_fire_nor_deafen():
    samples_uv = background(100) + spikes(100, train(92, 4))
    samples_uv[10_000:10_300], samples_uv[11_000], samples_uv[15_000:85_000] = np.nan, np.inf, 3.0
    assert times_s(samples_uv) == pytest.approx([93.4], abs=0.02)


def test_a_gap_starts_the_count_again():
    samples_uv, trigger = column(background(14) + spikes(14, train(10, 2))), SpikeTrigger(TriggerSettings(), 1, 1000)
    assert trigger.push(samples_uv[:11_100]) == []
    trigger.gap(0.0)
    assert trigger.push(samples_uv[11_100:]) == []


@given(st.lists(st.integers(0, 20_000), max_size=30))
def test_chunking_changes_nothing(cuts):
    samples_uv, settings = column(background(20) + spikes(20, train(5, 14))), {"refractory_s": 2, "sham_share": 0.5}
    trigger, edges = SpikeTrigger(TriggerSettings(**settings), 1, 1000), [0, *sorted(cuts)]
    parts = zip(edges, np.split(samples_uv, edges[1:]), strict=True)
    chunked = [each._replace(sample=each.sample + start) for start, part in parts for each in trigger.push(part)]
    assert len(chunked) > 3 and chunked == fired(samples_uv, **settings)


def test_the_filter_agrees_with_scipy():
    sections, wave = signal.butter(4, 16, "highpass", fs=250, output="sos"), background(2, 250)
    memory = np.zeros((2, 2))
    assert [_filtered(value, sections, memory, 0, 2) for value in wave] == pytest.approx(signal.sosfilt(sections, wave))
