import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.gui.traces.sources import LARGEST_SCROLLBACK_BYTES, LONGEST_SCROLLBACK_S, Scrollback


@given(st.lists(st.tuples(st.integers(-20, 900), st.integers(1, 2500)), min_size=1, max_size=10))
def test_the_scrollback_holds_the_latest_samples_at_their_times_with_gaps_as_nan(pieces):
    scrollback, written, end = Scrollback(["C3"], 1.0), set(), 100
    for jump, length in pieces:
        numbers = np.arange(end + jump, end + jump + length)
        scrollback.write(numbers[0], numbers[:, None].astype(np.float32))
        written |= {number for number in numbers if not written or number >= end}
        end = max(written) + 1
    first = max(min(written), end - LONGEST_SCROLLBACK_S)
    assert scrollback.extent == (first, end)
    expected = [number if number in written else np.nan for number in range(*scrollback.extent)]
    np.testing.assert_array_equal(scrollback.read(*scrollback.extent)[:, 0], expected)


def test_many_fast_channels_get_a_shorter_scrollback_rather_than_more_memory():
    scrollback = Scrollback([str(index) for index in range(256)], 2048.0)
    for second in range(60):
        scrollback.write(second, np.zeros((2048, 256), np.float32))
    first, end = scrollback.extent
    assert (end - first) * 256 * 4 == LARGEST_SCROLLBACK_BYTES
