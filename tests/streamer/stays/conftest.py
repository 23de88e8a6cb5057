import pytest

from tests.streamer.stays.night import Night


@pytest.fixture
def night(tmp_path, loudness_decides):
    """A patient who has been watched for half a minute."""
    night = Night(tmp_path)
    night.play(30)
    yield night
    night.stop()
