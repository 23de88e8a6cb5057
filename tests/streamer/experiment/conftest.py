import pytest

from ictalwatch.streamer.config import BedConfig
from tests.streamer.experiment.cage import Cage
from tests.streamer.station import station_in


@pytest.fixture
def cage(cleanup):
    cleanup.callback((cage := Cage()).close)
    return cage


@pytest.fixture
def watch(tmp_path, monkeypatch, cleanup):
    """Starts a daemon with a bed for each dictionary of settings."""

    def start(*beds, **settings):
        beds = [BedConfig(**bed) for bed in beds]
        return cleanup.enter_context(station_in(tmp_path / "state", monkeypatch, beds=beds, **settings))

    return start
