"""Changing a running bed's model, with the real networks."""

import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.models.modelfile import load_model
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.beds import inputs
from tests.conftest import ROOT
from tests.streamer.stays.night import Night

OTHER = ROOT / "tests/stored/1/model.ictal"


def test_a_switch_of_model_leaves_no_step_unjudged_and_lasts_for_this_patient_only(tmp_path, cleanup):
    patient = synthetic_patient(110, seizures=[(50, 30)], artefacts=False)
    night = Night(tmp_path, labels=patient.labels)
    cleanup.callback(night.stop)

    def play(from_s, to_s):
        for second in range(from_s, to_s):
            night.feed(patient.read(second, second + 1))

    play(0, 45)
    night.tell(inputs.SwitchModel("Ana", OTHER))
    play(45, 75)
    (alarm,) = night.heard.matching("seizure")
    assert (alarm["model"], 50 < alarm["at_s"] < 70) == (load_model(OTHER).id, True)
    with pytest.raises(IctalwatchError, match="alarm is on"):
        night.tell(inputs.SwitchModel("Ana", None))
    assert len(night.bed.stay.coverage.stretches) == 1
    np.testing.assert_allclose(np.diff(night.bed.stay.trends.all()["time_s"]), 0.5)

    night.restart(5)
    play(0, 1)
    assert (night.bed.status().adapted, night.bed.status().model) == (True, load_model(OTHER).id)
    night.tell(inputs.NewPatient("Ana"))
    assert (night.bed.status().adapted, night.bed.status().model) == (False, load_model(None).id)


@pytest.mark.parametrize("interruption", ["standby", "unplugging"])
def test_a_switch_of_model_does_not_raise_an_interrupted_seizure_again(tmp_path, cleanup, interruption):
    patient = synthetic_patient(110, seizures=[(40, 60)], artefacts=False)
    night = Night(tmp_path, labels=patient.labels)
    cleanup.callback(night.stop)
    for second in range(70):
        night.feed(patient.read(second, second + 1))
    if interruption == "standby":
        night.tell(inputs.Standby("Ana", 600))
        night.feed(patient.read(0, 1))
    else:
        night.unplug(180)
    night.tell(inputs.SwitchModel("Ana", OTHER))
    assert len(night.heard.matching("seizure")) == 1


def test_an_instruction_for_the_last_patient_does_not_reach_the_next(tmp_path, cleanup):
    night = Night(tmp_path)
    cleanup.callback(night.stop)
    late = inputs.SetLabel("Ana", "Mr A", stay=night.bed.stay.id)
    night.tell(inputs.NewPatient("Ben"))
    with pytest.raises(IctalwatchError, match="another patient by now"):
        night.tell(late)
    assert not night.bed.stay.stored.label
