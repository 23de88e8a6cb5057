import json

import numpy as np
import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.files.szcore import Seizure, write_events
from ictalwatch.models.modelfile import load_model
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review.dataset import find_labelled
from ictalwatch.review.scoring import Tally
from ictalwatch.training.train import best_sensitivity, hold_back
from ictalwatch.training.training_set import cut_examples
from tests.conftest import RELEASED_MODEL
from tests.recordings.writers import write_edf

pytest.importorskip("tensorflow")
pytestmark = pytest.mark.usefixtures("few_artefacts")


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    for person in range(5):
        (folder / f"sub-{person}").mkdir()
        patient = synthetic_patient(80, seizures=[(40, 40)], seed=person)
        write_edf(folder / f"sub-{person}/sub-{person}_eeg.edf", patient)
        write_events(folder / f"sub-{person}/sub-{person}_events.tsv", [Seizure(40, 40)], 80, None)
    return folder


def train(*arguments):
    return CliRunner().invoke(build_app("train"), ["train", *map(str, arguments)])


def test_a_trained_model_tells_an_unseen_patients_seizure_from_the_rest(ward, tmp_path):
    result = train(ward, "-o", tmp_path / "lab.ictal", "--steps", 120, "--members", 1, "--json")
    card = json.loads(result.stdout)
    (held,) = card["training"]["held_back"]["people"]
    assert sorted([*card["trained_on"], held]) == list("01234")
    patient = synthetic_patient(80, seizures=[(40, 40)], seed=99)
    steps = Pipeline(patient.labels, 256, PipelineSettings(model=tmp_path / "lab.ictal")).push(patient.read(0, 80))
    for detector in ("cnn", "bandpower"):
        before, during = ([step.scores[detector].score for step in part] for part in (steps[10:80], steps[110:]))
        assert np.mean(during) > np.mean(before) + 0.4


@pytest.mark.parametrize("base", [None, RELEASED_MODEL], ids=["shipped", "released"])
def test_an_adapted_model_names_its_origin_and_keeps_its_thresholds(ward, tmp_path, base):
    result = train(ward / "sub-0", "-o", tmp_path / "bed.ictal", "--from", base or "shipped", "--steps", 2)
    adapted, shipped = load_model(tmp_path / "bed.ictal"), load_model(base)
    assert "accuracy is unknown" in result.stdout
    assert (adapted.card.adapted_from, adapted.card.calibration) == (shipped.id, shipped.card.calibration)
    assert set(adapted.card.trained_on) == {"0", *shipped.card.trained_on}
    assert adapted.weights != shipped.weights


def test_a_wrong_call_or_output_is_refused_before_any_work(ward, tmp_path):
    assert train(ward, "-o", tmp_path / "m", "--from", "shipped", "--architecture", "original").exit_code == 2
    assert "Cannot write" in str(train(ward, "-o", tmp_path / "absent/m").exception)


def test_the_split_is_by_person_and_by_seed_and_never_takes_everybody(ward):
    recordings = find_labelled(ward)
    assert len({frozenset(hold_back(recordings, 0.4, seed)) for seed in range(8)}) > 1
    assert [len(hold_back(recordings, share)) for share in (0, 0.4, 0.9)] == [0, 2, 4]


def test_a_large_archive_keeps_its_seizures_and_a_part_of_the_rest(ward):
    recordings = find_labelled(ward)
    mixed = recordings[:1] + [type(one)(one.path, one.person, one.dataset, ()) for one in recordings[1:]]
    examples = cut_examples(mixed, 64, most_quiet_hours=170 / 3600)
    assert [int(example.ictal.sum()) for example in examples] == [80, 0, 0]


def test_the_threshold_is_the_best_that_keeps_the_alarm_rare():
    def tally(found, alarm_s):
        return Tally(seizures=10, found=found, free_s=1000, free_alarm_s=alarm_s)

    assert best_sensitivity({0.3: tally(5, 0), 0.5: tally(6, 5), 0.7: tally(8, 10), 0.9: tally(10, 50)}) == 0.7
    assert best_sensitivity({0.3: tally(5, 20), 0.5: tally(6, 30)}) == 0.3
