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
