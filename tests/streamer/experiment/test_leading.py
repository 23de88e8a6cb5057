from ictalwatch.streamer.config import BedConfig, DaemonConfig
from ictalwatch.streamer.config_file import load_config
from ictalwatch.streamer.control.readiness import problems_of
from ictalwatch.streamer.protocol.messages import Status
from tests.detectors.test_plugins import SOURCE
from tests.streamer.experiment.cage import Ear
from tests.streamer.rig import unique, wait_for


def test_a_plugin_beside_the_configuration_leads_and_the_status_and_the_scores_say_so(tmp_path, cage, watch):
    (tmp_path / "beside.py").write_text(SOURCE.replace("> 300", "> 10"))
    (tmp_path / "lab.toml").write_text('[defaults]\nprofile = "depth"\nplugins = "beside:Loud"\nlead = "Loud"\n')
    bed, defaults = unique(), load_config(tmp_path / "lab.toml").defaults
    station = watch({"name": bed, "stream": cage.name, "channels": "2", "scores": True}, defaults=defaults)
    assert Ear(f"ictalwatch-scores-{bed}").inlet.info(10).get_channel_labels()[3:] == ["rms", "cnn", "Loud"]
    cage.play(6)
    assert station.heard.wait("seizure")["channels"] == ["rat2"]
    runner = station.daemon.ward.bed(bed)
    wait_for(lambda: runner.status.latest)
    status = Status(daemon="", run="", **runner.status.fields())
    assert (status.profile, status.lead, status.scores["Loud"]) == ("depth", "Loud", 1)


def test_the_check_finds_a_plugin_that_cannot_load_and_a_lead_that_is_not_there():
    beds = [BedConfig(stream="a", plugins=["absent_module:X"]), BedConfig(stream="b", lead="X")]
    unloadable, unknown = problems_of(DaemonConfig(beds=beds))
    assert "cannot be loaded" in unloadable and 'No detector named "X"' in unknown
