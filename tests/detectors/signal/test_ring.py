import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.detectors.signal.ring import RingBuffer


@given(st.integers(1, 50), st.lists(st.integers(0, 120), max_size=20))
def test_the_window_is_the_tail_of_all_that_was_written(capacity, sizes):
    ring, written = RingBuffer(capacity, 2), np.zeros((capacity, 2), np.float32)
    for size in sizes:
        chunk = (len(written) + np.arange(2 * size, dtype=np.float32)).reshape(size, 2)
        ring.write(chunk)
        written = np.vstack([written, chunk])
        np.testing.assert_array_equal(ring.latest(capacity), written[-capacity:])
    assert ring.filled == min(sum(sizes), capacity)


def test_a_window_that_wraps_is_still_a_view_and_nothing_moves():
    ring = RingBuffer(8, 1)
    ring.write(np.arange(7, dtype=np.float32)[:, None])
    sixth = ring.latest(1)
    ring.write(np.arange(7, 10, dtype=np.float32)[:, None])
    assert ring.latest(8).base is sixth.base
    assert sixth[0, 0] == 6


def test_a_window_larger_than_the_buffer_is_refused():
    with pytest.raises(ValueError, match="does not fit"):
        RingBuffer(8, 1).latest(9)
