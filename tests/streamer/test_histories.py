"""A whole daemon under random faults of the disk, the clock, the configuration and contacts, on a made-up clock.

`python -m benchmarks.daemon_histories` plays many more.
"""

import sys

import pytest

from tests.streamer.simulation.promises import broken_promises
from tests.streamer.simulation.script import script_of


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("seed", [*range(20), 432, 793, 818, 5570, 5619, 5663, 5905])
def test_a_daemon_keeps_its_promises(seed):
    assert broken_promises(seed) == {}, str(script_of(seed))
