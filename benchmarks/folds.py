"""The split by person behind every accuracy figure, and the models trained on it, kept in a work folder."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import special

from ictalwatch.models.card import SENSITIVITIES
from ictalwatch.models.modelfile import Model, load_model, save_model
from ictalwatch.review.dataset import Labelled
from ictalwatch.review.evaluation import Evaluation, evaluate
from ictalwatch.review.scoring import Tally, total
from ictalwatch.training.recipe import BAND_CALIBRATION, CALIBRATION, PRE_ICTAL_THRESHOLD, Recipe
from ictalwatch.training.train import shuffled_people
from ictalwatch.training.training_set import cut_examples

FULL_MONTAGE, TWO_CHANNELS, NEWBORNS = ("chbmit", "siena"), ("chbmit2",), ("helsinki",)
PATIENTS = (*FULL_MONTAGE, *TWO_CHANNELS)
SEIZURE_FREE = ("anaesthesia", "ahepa", "mumtaz", "children", "muse", "sleep")
FOLDS = 4
MOST_FALSE_ALARMS_PER_24H = 5.0
LEFT_OUT = (("anaesthesia",), ("ahepa", "muse"), ("mumtaz", "sleep"), ("children",))
"""The sets that one model goes without. Pairing the small ones saves a training, and does not favour them."""
CANDIDATES = tuple(special.expit(np.linspace(2.05, 0.97, len(SENSITIVITIES))).round(4).tolist())
"""The thresholds to choose from, highest first."""


def _name_without(sets: Sequence[str]) -> str:
    return "without-" + "-".join(sets)


def tally_of(evaluation: Evaluation, sets: Sequence[str], sensitivity: float) -> Tally:
    return total(scored.curve[sensitivity] for scored in evaluation.select(datasets=sets).scored)


def lowest_allowed(evaluation: Evaluation) -> float:
    """Of `CANDIDATES`, with which the models were run: the lowest before the false alarms are too many."""
    chosen = CANDIDATES[0]
    for threshold, sensitivity in zip(CANDIDATES, SENSITIVITIES, strict=True):
        if (tally_of(evaluation, SEIZURE_FREE, sensitivity).false_alarms_per_24h or 0) > MOST_FALSE_ALARMS_PER_24H:
            break
        chosen = threshold
    return float(chosen)


class Study:
    """Deals each set's people into folds. A fold's model, and its threshold, come from the other folds."""

    def __init__(self, recordings: Sequence[Labelled], work: Path, seed: int, steps: int, left_out: bool) -> None:
        """With `left_out` it also trains models without whole sets, which costs less now than later."""
        self.recordings, self._work = recordings, work
        self._recipe = Recipe("held-out", steps=steps, seed=seed)
        self._fold_of = {
            # Each set starts dealing at another fold, so that no fold gets all the odd ones.
            person: (place + len(dataset)) % FOLDS
            for (dataset, _), people in shuffled_people(recordings).items()
            for place, person in enumerate(people)
        }
        work.mkdir(parents=True, exist_ok=True)
        self._folds = [self._people_of(fold) for fold in range(FOLDS)]
        unseen = {f"fold-{fold}": people for fold, people in enumerate(self._folds)}
        self._train(unseen | {_name_without(sets): frozenset(sets) for sets in LEFT_OUT if left_out})
        self._threshold = self._choose_thresholds()

    def model_for(self, person: str) -> Path:
        return self._work / f"fold-{self._fold_of[person]}.ictal"

    def without_their_set(self) -> Callable[[str], Path]:
        """For the seizure-free sets' people, a model that saw none of that set. It has the folds' middle threshold."""
        name_of = {dataset: _name_without(sets) for sets in LEFT_OUT for dataset in sets}
        paths = {dataset: self._calibrated(name, self._threshold) for dataset, name in name_of.items()}
        return {one.person: paths[one.dataset] for one in self.recordings if one.dataset in paths}.__getitem__

    def _people_of(self, fold: int) -> frozenset[str]:
        return frozenset(person for person, own in self._fold_of.items() if own == fold)

    def _train(self, unseen: dict[str, frozenset[str]]) -> None:
        unseen = {name: names for name, names in unseen.items() if not (self._work / f"{name}.ictal").exists()}
        if not unseen:
            return
        from ictalwatch.training.building import build_rhythm_models
        from ictalwatch.training.networks import inputs_of

        examples = cut_examples(self.recordings, inputs_of("rhythm").rate_hz)
        for name, model in zip(unseen, build_rhythm_models(examples, self._recipe, list(unseen.values())), strict=True):
            save_model(model, self._work / f"{name}.ictal")

    def _calibrated(self, name: str, threshold: float | None) -> Path:
        """Gives a stored model that threshold or, for None, one of `CANDIDATES` at each sensitivity."""
        calibration = CALIBRATION.moved_to(threshold or 0.5)
        if threshold is None:
            calibration = calibration.model_copy(update={"thresholds": CANDIDATES})
        model: Model = load_model(path := self._work / f"{name}.ictal")
        rule = model.band_rule.model_copy(
            update={"calibration": BAND_CALIBRATION, "pre_ictal_threshold": PRE_ICTAL_THRESHOLD}
        )
        save_model(
            replace(model, card=model.card.model_copy(update={"calibration": calibration}), band_rule=rule), path
        )
        return path

    def _choose_thresholds(self) -> float:
        for fold in range(FOLDS):
            self._calibrated(f"fold-{fold}", None)
        held_out = evaluate(self.recordings, model_for=self.model_for)
        chosen = [lowest_allowed(held_out.select(people=self._fold_of.keys() - people)) for people in self._folds]
        for fold, threshold in enumerate(chosen):
            self._calibrated(f"fold-{fold}", threshold)
        print(
            f"Thresholds of the folds: {chosen}. Chosen on everybody, for a model to ship: {lowest_allowed(held_out)}."
        )
        return float(np.median(chosen))
