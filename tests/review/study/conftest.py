import pytest

from ictalwatch.streamer.config import StorageConfig
from tests.streamer.conftest import loudness_decides
from tests.streamer.stays.night import Night

__all__ = ["loudness_decides"]


@pytest.fixture
def night(tmp_path, loudness_decides):
    """A patient who has been watched, and recorded, for half a minute."""
    night = Night(tmp_path, storage=StorageConfig(continuous=True))
    night.play(30)
    yield night
    night.stop()
