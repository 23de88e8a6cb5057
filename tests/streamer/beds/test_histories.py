"""A bed under random interleavings of faults, commands and restarts, on a made-up clock.

`python -m benchmarks.histories` plays many more.
"""

import pytest

from tests.streamer.beds.simulation.faults import script_of
from tests.streamer.beds.simulation.promises import broken_promises


@pytest.mark.parametrize("seed", [*range(40), 740, 2003, 2081, 2087, 2641, 3211, 3475, 3573, 4326, 4806])
def test_a_bed_keeps_its_promises(seed):
    assert broken_promises(seed) == {}, script_of(seed)
