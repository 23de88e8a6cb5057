"""Trains a model on labelled recordings, and sets its threshold on people who were held back."""

import hashlib
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..detectors.settings import DEFAULT_SENSITIVITY, PipelineSettings
from ..errors import require_extra
from ..models.modelfile import Model, save_model
from ..recordings.recording import ReadOptions
from ..review.dataset import Labelled
from ..review.evaluation import evaluate
from ..review.jobs import Progress, no_progress
from ..review.scoring import Tally
from .archive import ArchiveSearch, Mistake, train_on_archive
from .examples import Example
from .recipe import Recipe
from .trainers import kind_for, trainer_for
from .training_set import cut_examples, cut_mistakes

FEWEST_TO_CALIBRATE = 5
"""With fewer seizures held back, a threshold chosen on them would be mostly chance."""
MOST_TIME_IN_ALARM = 0.01


def shuffled_people(recordings: Sequence[Labelled], seed: int = 0) -> dict[tuple[str, bool], list[str]]:
    """The people by their first data set and by whether they have seizures, in an order that only the seed decides."""
    home: dict[str, str] = {}
    for labelled in sorted(recordings, key=lambda labelled: labelled.dataset):
        home.setdefault(labelled.person, labelled.dataset)
    patients = {labelled.person for labelled in recordings if labelled.seizures}
    groups = defaultdict(list)
    for person in sorted(home, key=lambda person: hashlib.sha256(f"{seed or ''}{person}".encode()).digest()):
        groups[home[person], person in patients].append(person)
    return dict(groups)


def hold_back(recordings: Sequence[Labelled], share: float, seed: int = 0) -> set[str]:
    """That share of the people of each group, but never a whole group."""
    groups = shuffled_people(recordings, seed).values()
    return {person for people in groups for person in people[: min(round(share * len(people)), len(people) - 1)]}


def train(
    recordings: Sequence[Labelled],
    recipe: Recipe,
    *,
    base: Model | None = None,
    held_back_share: float = 0.2,
    options: ReadOptions | None = None,
    progress: Progress = no_progress,
    search: ArchiveSearch | None = None,
) -> Model:
    """With a `search`, a scalp model also learns from the mistakes that it makes anywhere in the recordings."""
    require_extra("train", "Training", "tensorflow")
    held = hold_back(recordings, held_back_share, recipe.seed)
    learnt_from = [labelled for labelled in recordings if labelled.person not in held]
    if kind_for(recipe, base).profile == "depth":
        options = (options or ReadOptions()).for_profile("depth")
        model = trainer_for(recipe, base)(learnt_from, recipe, base, options, lambda share: progress(0.95 * share))
    else:
        model = _train_for_scalp(learnt_from, recipe, base, options, search, lambda share: progress(0.95 * share))
    if not held:
        return model
    held_back = [labelled for labelled in recordings if labelled.person in held]
    return _calibrate(model, held_back, options, lambda share: progress(0.95 + 0.05 * share))


def _train_for_scalp(
    recordings: Sequence[Labelled],
    recipe: Recipe,
    base: Model | None,
    options: ReadOptions | None,
    search: ArchiveSearch | None,
    progress: Progress,
) -> Model:
    from .networks import inputs_of

    rate_hz = (base.card.inputs if base else inputs_of(recipe.architecture)).rate_hz
    sample: list[Example] = []

    def fit(mistakes: Sequence[Mistake], progress: Progress) -> Model:
        if not sample:
            sample.extend(cut_examples(recordings, rate_hz, options, progress=lambda share: progress(0.1 * share)))
        examples = sample + cut_mistakes(mistakes, rate_hz, options)
        return trainer_for(recipe, base)(examples, recipe, base, lambda share: progress(0.1 + 0.9 * share))

    if search is None or not search.rounds:
        return fit((), progress)
    return train_on_archive(recordings, fit, f"{recipe} {base and base.id}", search, options, progress)


def best_sensitivity(curve: dict[float, Tally]) -> float:
    """The setting that finds most while the alarm is rarely on in vain; of equals, the one nearest the default."""
    allowed = [value for value, tally in curve.items() if (tally.time_in_alarm or 0) <= MOST_TIME_IN_ALARM]
    return max(allowed or [min(curve)], key=lambda value: (curve[value].f1 or 0, -abs(value - DEFAULT_SENSITIVITY)))


def _calibrate(model: Model, recordings: Sequence[Labelled], options: ReadOptions | None, progress: Progress) -> Model:
    """A depth model is only measured. Its events are too short and too many for SzCORE's rules to set a threshold."""
    depth = model.card.profile == "depth"
    with tempfile.TemporaryDirectory() as folder:
        save_model(model, path := Path(folder, "candidate.ictal"))
        settings = PipelineSettings(model=path, profile="depth" if depth else "full")
        curve = evaluate(recordings, settings, options=options, progress=progress).curve()
    card, people = model.card, sorted({labelled.person for labelled in recordings})
    chosen, calibrated = DEFAULT_SENSITIVITY, not depth and curve[DEFAULT_SENSITIVITY].labelled >= FEWEST_TO_CALIBRATE
    if calibrated:
        chosen, old = best_sensitivity(curve), card.calibration
        calibration = old.moved_to(old.threshold(chosen))
        card = card.model_copy(update={"calibration": calibration, "trained_on": (*card.trained_on, *people)})
    held_back = {"people": people, "chose_the_threshold": calibrated, **curve[chosen].to_json()}
    return replace(model, card=card.model_copy(update={"training": {**card.training, "held_back": held_back}}))
