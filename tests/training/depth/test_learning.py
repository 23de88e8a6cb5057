import numpy as np
import pytest

from ictalwatch.training.depth.sampling import WindowSampler, label
from ictalwatch.training.depth.strips import Strips
from ictalwatch.training.depth.waves import Drawing
from tests.detectors.depth.signals import background, train


@pytest.mark.parametrize(("hz", "length_s", "target"), [(2, 3.5, 1), (8, 3, 1), (8, 1.2, np.nan), (4, 1, 0)])
def test_a_window_is_an_event_if_it_holds_eight_spikes_over_two_seconds(hz, length_s, target):
    drawing = Drawing(np.empty(0), (1.2, 1.2 + length_s), train(1.2, length_s, hz))
    (targets,) = label([drawing], np.array([1.0]))
    assert targets[0] == pytest.approx(target, nan_ok=True)
    assert targets[1:].sum() * 0.512 == pytest.approx(length_s, abs=0.01)


def test_the_seed_decides_the_windows_and_both_sorts_are_drawn():
    strips = Strips([background(12, 250, seed=seed).astype(np.float32) for seed in range(3)], [], frozenset())
    one, other = (next(WindowSampler(strips, 1, 20, 0.05).batches(256)) for _ in range(2))
    assert np.array_equal(one.windows, other.windows) and np.isfinite(one.windows).all()
    assert 0.2 < (one.targets[:, 0] == 1).mean() < 0.5 < (one.targets[:, 0] == 0).mean()


def test_the_folded_convolution_is_the_published_convolution_and_pooling():
    tf = pytest.importorskip("tensorflow")
    from ictalwatch.training.depth.networks import build_network

    units = [layer for layer in build_network("original", 0).layers if hasattr(layer, "kernel_size")]
    assert [(unit.filters, *unit.kernel_size) for unit in units] == [(16, 64), (32, 32), (8, 16)]
    x = np.random.default_rng(0).uniform(-1, 1, (2, 1024, 1)).astype(np.float32)
    for unit in units:
        plain = tf.nn.max_pool1d(tf.nn.relu(tf.nn.conv1d(x, unit.kernel.numpy(), 1, "VALID")), 2, 2, "VALID")
        np.testing.assert_allclose(x := unit(x), plain, atol=1e-4)
