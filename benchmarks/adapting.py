"""What learning from the verdicts gains: python -m benchmarks.adapting EEG MODEL...

Each patient starts from the first MODEL that has not seen them, such as the folds of `benchmarks.accuracy`. Their
recordings stand for clips, and are split as `ictalwatch adapt` splits a stay's.
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from benchmarks.folds import FULL_MONTAGE
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.models.modelfile import load_model, save_model
from ictalwatch.review.dataset import Labelled, find_labelled
from ictalwatch.review.evaluation import evaluate
from ictalwatch.training.adapting import Confirmed, Episode, Trial, split, try_adapting
from ictalwatch.training.recipe import ADAPTING_STEPS, Recipe

LEAST_SEIZURES = 5
OTHERS, MOST_OTHERS = "children", 20
"""Seizure-free and full of artefacts: they show whether a model has forgotten what is no seizure."""


def episodes_of(recordings: Sequence[Labelled]) -> list[Episode]:
    """Each seizure, with the quiet recordings that follow it."""
    episodes: list[Episode] = []
    for labelled in sorted(recordings, key=lambda each: each.path):
        if not episodes or (labelled.seizures and any(each.seizures for each in episodes[-1])):
            episodes.append([])
        episodes[-1].append(labelled)
    return episodes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("eeg", type=Path)
    parser.add_argument("models", type=Path, nargs="+", metavar="MODEL")
    parser.add_argument("--people", nargs="+", help=f"by default, all with {LEAST_SEIZURES} seizures or more")
    arguments = parser.parse_args()
    everything = find_labelled(arguments.eeg)
    seen = {path: load_model(path).card.trained_on for path in arguments.models}
    rows: list[tuple[int, Trial, list[int], float]] = []
    for person in arguments.people or sorted({each.person for each in everything}):
        own = [each for each in everything if each.person == person and each.dataset in FULL_MONTAGE]
        confirmed = [Confirmed(each.path, span, had_alarm=False) for each in own for span in each.seizures]
        if len(confirmed) < LEAST_SEIZURES:
            continue
        base, began_s = next(path for path, people in seen.items() if person not in people), time.process_time()
        learnt_from, held_out = split(episodes_of(own))
        recipe = Recipe(person, steps=ADAPTING_STEPS)
        trial = try_adapting(learnt_from, held_out, confirmed, PipelineSettings(model=base), recipe)
        cpu_s = time.process_time() - began_s
        others = [each for each in everything if each.dataset == OTHERS and each.person not in seen[base]]
        with tempfile.TemporaryDirectory() as folder:
            save_model(trial.model, adapted := Path(folder, "adapted.ictal"))
            tallies = [evaluate(others[:MOST_OTHERS], PipelineSettings(model=at)).tally() for at in (base, adapted)]
        count, strays = sum(len(each.seizures) for each in held_out), [tally.false_alarms for tally in tallies]
        rows.append((count, trial, strays, tallies[0].hours))
        print(f"{person}: {count} held out; before {trial.before}; after {trial.after}; lost {trial.lost}; ", end="")
        print(f"false alarms in others {strays}; {cpu_s:.0f} s of CPU", flush=True)
    print(f"{len(rows)} patients, {sum(not trial.lost for _, trial, *_ in rows)} models offered. Offered or not:")
    for at, name in enumerate(("before", "after")):
        scores = [getattr(trial, name) for _, trial, *_ in rows]
        print(
            f"{name}: {sum(score.found for score in scores)} of {sum(row[0] for row in rows)} found; the median "
            f"patient's delay {median(score.delay_s for score in scores if score.delay_s is not None):.1f} s; "
            f"{sum(score.false_alarms for score in scores)} false alarms in their own EEG, and "
            f"{sum(row[2][at] for row in rows)} in {sum(row[3] for row in rows):.1f} h of others'"
        )


if __name__ == "__main__":
    main()
