import os
import signal
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent
RELEASED_MODEL = ROOT / "tests/stored/1/model.ictal"

# liblsl reads its configuration once, at first use, so this runs before any test module is imported. Streams of
# another LSL session are invisible, which keeps test processes that run side by side out of each other's sight.
_scratch = tempfile.TemporaryDirectory(prefix="ictalwatch-tests-")
_lsl_config = Path(_scratch.name, "lsl_api.cfg")
_lsl_config.write_text(
    (ROOT / "tests/lsl_api.cfg").read_text().replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4().hex}")
)
os.environ["LSLAPICFG"] = str(_lsl_config)
# The workers fill the cores already, and a library's idle threads would spin.
os.environ |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "TF_NUM_INTRAOP_THREADS"), "1")
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"
os.environ["QT_QPA_PLATFORM"] = "offscreen"
# A shell starts background jobs with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Tests that wait for real time go first, so that the others can use the processor meanwhile."""
    items.sort(key=lambda item: (item.path.name != "test_real_eeg.py", "streamer" not in item.path.parts))


@pytest.fixture(autouse=True)
def private_folders(tmp_path_factory, monkeypatch):
    """Keeps keys, journals and remembered settings out of the user's own folders."""
    home = tmp_path_factory.mktemp("xdg")
    for kind in ("CONFIG", "STATE", "DATA"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))


def folder_or_skip(variable, default, what):
    folder = Path(os.environ.get(variable, default))
    if not folder.is_dir():
        pytest.skip(f"needs {what}: set {variable} to its folder")
    return folder


@pytest.fixture(scope="session")
def real_eeg():
    return folder_or_skip("ICTALWATCH_EEG", ROOT / ".eeg", "the labelled EEG")


@pytest.fixture(scope="session")
def sample_formats():
    return folder_or_skip("ICTALWATCH_FORMATS", ROOT.parent / "shared/formats", "the sample files")


@pytest.fixture
def few_artefacts(monkeypatch):
    """Making the full stock takes longer than a test's whole training."""
    monkeypatch.setattr("ictalwatch.training.artefacts.WAVES_OF_A_KIND", 45)
