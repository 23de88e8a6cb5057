import gc
from contextlib import ExitStack

import pytest

from ictalwatch.gui.application import start_application
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.config import DaemonConfig
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.protocol.keys import KEY_VARIABLE
from tests.gui.bedside import Patient, Screen


@pytest.fixture(autouse=True, scope="module")
def collect_on_this_thread():
    """As `run_window` does: a Qt object that is collected on one of the daemon's threads can crash the process."""
    gc.disable()
    yield
    gc.collect()
    gc.enable()


@pytest.fixture(scope="module")
def shared_key(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(KEY_VARIABLE, str(tmp_path_factory.mktemp("key") / "key"))
        yield


@pytest.fixture(scope="module")
def daemon(shared_key, tmp_path_factory):
    with Daemon(DaemonConfig(state_dir=tmp_path_factory.mktemp("state"))) as running:
        yield running


@pytest.fixture(scope="module")
def client(daemon):
    with Client(daemon.state_dir) as connected:
        yield connected


@pytest.fixture
def patients(daemon):
    """Makes patients, who are watched unless told otherwise. The daemon's beds are cleared afterwards."""
    made = []

    def make(name=None, watched=True):
        made.append(Patient(name))
        if watched:
            daemon.ward.add({"stream": made[-1].name}, "the test")
        return made[-1]

    yield make
    for name in daemon.ward.beds:
        daemon.ward.remove(name, "the test")
    for patient in made:
        patient.unplug()


@pytest.fixture
def screens(qtbot, daemon):
    """Opens monitors, each with a connection of its own unless it is given one."""
    start_application()
    with ExitStack() as stack:

        def open_screen(*streams, client=None):
            screen = Screen(qtbot, client or stack.enter_context(Client(daemon.state_dir)), streams)
            stack.callback(screen.window.deleteLater)
            stack.callback(screen.window.shut_down)
            return screen

        yield open_screen


@pytest.fixture
def bedside(patients, screens, client):
    """A calm patient, and a monitor that shows them."""
    patient = patients()
    screen = screens(patient.name, client=client)
    screen.until_banner("MONITORING")
    return patient, screen
