"""The split by person behind every accuracy figure, and the models trained on it, kept in a work folder."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ictalwatch.models.card import Architecture
from ictalwatch.models.modelfile import load_model, save_model
from ictalwatch.review.dataset import Labelled, find_labelled
from ictalwatch.training.examples import Example
from ictalwatch.training.recipe import (
    BAND_CALIBRATION,
    CALIBRATION,
    MEMBERS,
    PRE_ICTAL_THRESHOLD,
    STEPS,
    Recipe,
)
from ictalwatch.training.train import hold_back, shuffled_people
from ictalwatch.training.training_set import cut_examples

FOLDS = 4
RECIPES: dict[Architecture, Recipe] = {
    "context": Recipe("context", "context", STEPS, MEMBERS),
    "original": Recipe("original", "original", 1000, 1),
}


class Study:
    """A fifth of each set's people are locked away. The rest are dealt into folds."""

    def __init__(self, eeg: Path, work: Path) -> None:
        self.work = work
        self.recordings = find_labelled(eeg)
        self.locked = hold_back(self.recordings, 0.2)
        self.fold_of = {
            # Each set starts dealing at another fold, so that no fold gets all the odd ones.
            person: (place + len(dataset)) % FOLDS
            for (dataset, _), people in shuffled_people(self.recordings).items()
            for place, person in enumerate(person for person in people if person not in self.locked)
        }
        self._examples: dict[int, list[Example]] = {}
        self._ready: dict[tuple[Architecture, int | None], Path] = {}
        work.mkdir(parents=True, exist_ok=True)

    @cached_property
    def development(self) -> list[Labelled]:
        return [labelled for labelled in self.recordings if labelled.person not in self.locked]

    def examples(self, architecture: Architecture) -> Sequence[Example]:
        """Of the people who are not locked away."""
        from ictalwatch.training.networks import inputs_of

        rate_hz = inputs_of(architecture).rate_hz
        if rate_hz not in self._examples:
            self._examples[rate_hz] = cut_examples(self.development, rate_hz)
        return self._examples[rate_hz]

    def model_for(self, person: str, architecture: Architecture = "context") -> Path:
        """A model that never saw this person: their fold's, or for a locked one, the model of all the folds."""
        return self.model_without(self.fold_of.get(person), architecture)

    def model_without(self, fold: int | None, architecture: Architecture = "context") -> Path:
        if (architecture, fold) not in self._ready:
            path = self.work / f"{architecture}-{'development' if fold is None else fold}.ictal"
            if path.exists():
                model = load_model(path)
            else:
                from ictalwatch.training.building import build_model

                examples = [example for example in self.examples(architecture) if self.fold_of[example.person] != fold]
                model = build_model(examples, RECIPES[architecture])
            # The thresholds are chosen on these folds' scores, so a stored model takes the present ones.
            thresholds = {"calibration": BAND_CALIBRATION, "pre_ictal_threshold": PRE_ICTAL_THRESHOLD}
            band_weight = RECIPES[architecture].band_weight
            card = model.card.model_copy(update={"calibration": CALIBRATION, "band_weight": band_weight})
            save_model(replace(model, card=card, band_rule=model.band_rule.model_copy(update=thresholds)), path)
            self._ready[architecture, fold] = path
        return self._ready[architecture, fold]
