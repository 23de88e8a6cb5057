import numpy as np
import pytest

from ictalwatch import IctalwatchError, Pipeline, PipelineSettings, scan
from tests.detectors.depth.signals import background, spikes, train

SOURCE = """
import numpy as np
from ictalwatch import Scores

class Loud:
    def __init__(self, channels):
        pass

    def update(self, buffer, usable):
        by_channel = (buffer.latest(128).std(axis=0) > 300).astype(np.float32)
        return Scores(float(by_channel.max()), by_channel)

    def restart(self):
        pass

class Broken(Loud):
    def update(self, buffer, usable):
        raise ZeroDivisionError

class Fussy(Loud):
    def __init__(self):
        pass

NUMBER = 3
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "labs_own.py").write_text(SOURCE)
    (tmp_path / "labs_own-1.dist-info").mkdir()
    (tmp_path / "labs_own-1.dist-info/METADATA").write_text("Name: labs_own\nVersion: 1\n")
    (tmp_path / "labs_own-1.dist-info/entry_points.txt").write_text("[ictalwatch.detectors]\nloud = labs_own:Loud\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)


def loud_then_spiking():
    samples_uv = background(50, 500) + spikes(50, train(30, 8), 500)
    samples_uv[5000:7500] *= 20
    return samples_uv


@pytest.mark.parametrize("plugin", ["loud", "loud=labs_own:Loud", " loud = labs_own.py : Loud "])
def test_a_plugin_has_its_own_opinion_and_moves_the_alarm_only_if_it_leads(folder, plugin):
    beside, leading = (
        scan(loud_then_spiking(), rate_hz=500, profile="depth", plugins=[plugin], lead=lead) for lead in (None, "loud")
    )
    assert [round(each.onset_s) for each in (*beside.detections["loud"], *beside.events)] == [10, 30]
    assert [(each.onset_s, each.end_s) for each in leading.events] == [pytest.approx((10, 15), abs=0.6)]


def test_while_the_leader_has_a_fault_the_profiles_own_takes_over(folder):
    settings = PipelineSettings(profile="depth", plugins=("labs_own:Broken",), lead="Broken")
    steps = Pipeline(["a"], 500, settings).push(loud_then_spiking()[:, None])
    starts = [event.kind for step in steps for event in step.events if event.phase == "start"]
    assert starts[0] == "fault" and starts.count("seizure") == 1
    assert {step.leader for step in steps} == {"cnn"}


@pytest.mark.parametrize("profile", ["full", "light", "depth"])
def test_a_built_in_detector_can_lead(profile):
    steps = Pipeline(["a"], 500, PipelineSettings(profile=profile, lead="features")).push(background(15, 500)[:, None])
    assert (steps[-1].leader, steps[-1].evidence) == ("features", steps[-1].scores["features"].score)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"plugins": ["labs_own.py"]}, "names no detector"),
        ({"plugins": ["quiet"]}, r"is installed \(found: loud\)"),
        ({"plugins": ["absent_module:Loud"]}, "Install it"),
        ({"plugins": ["absent.py:Loud"]}, "cannot be loaded"),
        ({"plugins": ["labs_own:Quiet"]}, "cannot be loaded"),
        ({"plugins": ["labs_own:NUMBER"]}, "is no detector"),
        ({"plugins": ["labs_own:Fussy"]}, "one argument"),
        ({"plugins": ["cnn=loud"]}, "another name"),
        ({"plugins": ["loud", "loud=labs_own:Broken"]}, "another name"),
        ({"lead": "loud"}, "--plugin"),
        ({"lead": "cnn", "profile": "light"}, "running: rms, bandpower"),
    ],
)
def test_a_wrong_name_says_what_to_do(folder, settings, words):
    with pytest.raises(IctalwatchError, match=words):
        scan(np.zeros(2000), rate_hz=500, **settings)
