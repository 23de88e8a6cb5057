"""Learning from a stay's verdicts, from the clips on disk to the switch of the bed."""

import io
from dataclasses import replace

import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.models.card import Calibration
from ictalwatch.models.modelfile import load_model
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.storage.adaptations import Adaptation, offered_model
from ictalwatch.streamer.storage.stays import find_stay
from ictalwatch.training import adapting
from tests.streamer.stays.night import Night

LABELS = ("F7", "T7", "P7", "F8", "T8", "P8")


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Four alarms, each in a run of its own, so that their clips are short and do not overlap."""
    night = Night(tmp_path_factory.mktemp("night"), labels=LABELS)
    for seed in range(4):
        patient = synthetic_patient(55, seizures=[(20, 35)], artefacts=False, seed=seed)
        for second_uv in patient.read(0, 55)[:, [patient.labels.index(name) for name in LABELS]].reshape(55, 256, -1):
            night.feed(second_uv)
        night.restart(120)
    yield night
    night.stop()


def give_verdicts(night, *verdicts):
    for alarm, verdict in zip(night.heard.matching("seizure"), verdicts, strict=True):
        night.tell(inputs.GiveVerdict("Ana", alarm["id"], verdict))
    night.settle()
    return find_stay(night.folder, "bed-1")


def test_only_clear_verdicts_are_learnt_from_and_the_latest_seizure_is_held_out(night):
    episodes, confirmed = adapting.read_clips(
        night.folder, give_verdicts(night, "seizure", "unsure", "seizure", "false")
    )
    learnt_from, held_out = adapting.split(episodes)
    ids = [alarm["id"] for alarm in night.heard.matching("seizure")]
    assert [(ids.index(clip.path.stem[-16:]), len(clip.seizures)) for clip in (*learnt_from, *held_out)] == [
        (0, 1),
        (3, 0),
        (2, 1),
    ]
    assert [each.span_s for each in confirmed] == [pytest.approx(learnt_from[0].seizures[0]), held_out[0].seizures[0]]
    assert held_out[0].seizures[0] == pytest.approx((24, 55), abs=6)
    with pytest.raises(IctalwatchError, match=r"needs two confirmed seizures.*has 1, and 2 false alarms"):
        adapting.adapt_to_stay(night.folder, give_verdicts(night, "seizure", "unsure", "false", "false"))


def test_a_model_that_loses_a_confirmed_seizure_is_not_offered(night, monkeypatch):
    def deaf(*_, base, **__):
        return replace(base, card=base.card.model_copy(update={"calibration": Calibration.around(0.999, 60)}))

    monkeypatch.setattr(adapting, "train", deaf)
    adaptation = adapting.adapt_to_stay(night.folder, stay := give_verdicts(night, *["seizure"] * 4))
    assert (adaptation.lost, adaptation.before.found, adaptation.after.found, adaptation.offered) == (4, 1, 0, False)
    with pytest.raises(IctalwatchError, match="not offered"):
        offered_model(night.folder, stay.id)


def test_an_adapted_network_lies_halfway_to_what_the_clips_taught():
    base = load_model(None)
    np.savez(packed := io.BytesIO(), **{name: layer + 1 for name, layer in base.arrays.items()})
    for name, layer in adapting.halfway(base, replace(base, weights=packed.getvalue())).arrays.items():
        np.testing.assert_allclose(layer, base.arrays[name] + 0.5, atol=1e-5)


def test_the_command_makes_a_model_that_the_bed_switches_to(night, monkeypatch, few_artefacts):
    pytest.importorskip("tensorflow")
    monkeypatch.setattr("os.nice", lambda _: 0, raising=False)
    stay = give_verdicts(night, *["seizure"] * 4)
    adaptation = Adaptation.model_validate_json(night.run("adapt", "--json", "--steps", 3)[-1])
    assert (adaptation.trained_clips, adaptation.held_out_seizures, adaptation.after.found) == (3, 1, 1)
    model = load_model(path := offered_model(night.folder, stay.id))
    assert (model.card.adapted_from, model.weights == load_model(None).weights) == (load_model(None).id, False)
    night.play(2)
    night.tell(inputs.SwitchModel("Ana", path))
    assert (night.bed.status().model, night.bed.status().adapted) == (model.id, True)
