from dataclasses import replace

import pytest

from ictalwatch.models.modelfile import load_model
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review.dataset import Labelled
from ictalwatch.training import archive, training_set
from ictalwatch.training.archive import ArchiveSearch, train_on_archive
from ictalwatch.training.sampling import Sampler
from ictalwatch.training.training_set import cut_examples, cut_mistakes
from tests.recordings.writers import write_edf


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """The second has a rhythm that its labels do not call a seizure."""
    folder = tmp_path_factory.mktemp("archive")
    made = []
    for index, (rhythms, labelled) in enumerate([([(90, 30)], ((90, 120),)), ([(90, 30)], ()), ([], ())]):
        write_edf(folder / f"{index}.edf", synthetic_patient(150, seizures=rhythms, seed=index, artefacts=False))
        made.append(Labelled(folder / f"{index}.edf", str(index), "set", labelled))
    return made


class Fit:
    def __init__(self):
        self.given = []

    def __call__(self, mistakes, progress):
        self.given.append(list(mistakes))
        model = load_model()
        return replace(model, card=model.card.model_copy(update={"name": f"fit-{len(self.given)}"}))


def run(recordings, folder, fit, identity="recipe", progress=lambda share: None):
    return train_on_archive(recordings, fit, identity, ArchiveSearch(folder, rounds=1, jobs=1), None, progress)


def test_the_second_training_gets_the_false_alarm_and_not_the_seizure(recordings, tmp_path):
    fit, shares = Fit(), []
    assert run(recordings, tmp_path, fit, progress=shares.append).card.name == "fit-2"
    first, second = fit.given
    assert first == []
    assert {mistake.recording.person for mistake in second} == {"1"}
    assert 90 < second[0].time_s < 125
    assert shares == sorted(shares)

    examples = cut_examples(recordings[:1], 64) + cut_mistakes(second[:1], 64, None)
    assert [example.is_mistake for example in examples] == [False, True]
    assert examples[1].steps == pytest.approx(152, abs=1)


def test_mistakes_are_drawn_far_more_often_than_their_length_gives(recordings, few_artefacts):
    long = [replace(example) for example in cut_examples(recordings, 64) * 20]
    mistake = replace(long[2], is_mistake=True)
    sampler = Sampler([*long, mistake], 64, 48, seed=0)
    drawn = [sampler._choose(seizure=False, hard=True).example for _ in range(400)]
    assert 40 < drawn.count(mistake) < 100


def test_a_stopped_search_goes_on_and_another_recipe_starts_afresh(recordings, tmp_path, monkeypatch):
    searched, search_one = [], archive._false_peaks

    def stopping(model_path, options, labelled, progress):
        searched.append(labelled.person)
        if searched == ["0", "1", "2"]:
            raise KeyboardInterrupt
        return search_one(model_path, options, labelled, progress)

    monkeypatch.setattr(archive, "_false_peaks", stopping)
    fit = Fit()
    with pytest.raises(KeyboardInterrupt):
        run(recordings, tmp_path, fit)
    with next(tmp_path.glob("*.jsonl")).open("a") as notes:
        notes.write('\n["cut sho')
    run(recordings, tmp_path, fit)
    assert searched == ["0", "1", "2", "2"]
    assert [bool(mistakes) for mistakes in fit.given] == [False, True]

    run(recordings, tmp_path, fit, identity="another")
    assert len(fit.given) == 4
    ArchiveSearch(tmp_path).clear()
    assert not tmp_path.exists()


def test_too_many_hours_near_seizures_are_trimmed_to_the_seizures(recordings, monkeypatch):
    monkeypatch.setattr(training_set, "MOST_SEIZURE_HOURS", 130 / 3600)
    (example,) = cut_examples(recordings[:1], 64)
    assert example.steps == 240
    assert example.seizures_s == ((60, 90),)
