"""Every figure in the model's card: `python -m benchmarks.accuracy EEG WORK [PART ...]`.

EEG holds the labelled sets that the card names. Models are trained once and kept in WORK.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.degraded import DEGRADATIONS, open_degraded, open_two_channels, open_unlabelled
from benchmarks.folds import Study
from benchmarks.random_windows import random_windows
from ictalwatch.detectors.results import BAND_STATES
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.models.card import SENSITIVITIES
from ictalwatch.models.modelfile import load_model, save_model
from ictalwatch.recordings.recording import Recording, from_array, open_recording
from ictalwatch.review.dataset import Labelled
from ictalwatch.review.evaluation import Evaluation, Scored, evaluate
from ictalwatch.review.intervals import rate_interval, share_interval
from ictalwatch.review.scoring import Tally, total
from ictalwatch.review.timeline import run_pipeline
from ictalwatch.training.recipe import ADAPTING_STEPS, Recipe
from ictalwatch.training.train import train

FULL_MONTAGE, TWO_CHANNELS = ("chbmit", "siena"), ("chbmit2",)
PATIENTS, SEIZURE_FREE = (*FULL_MONTAGE, *TWO_CHANNELS), ("mumtaz", "children", "muse", "sleep")
LEAD_IN_S = 20


def row(name: str, evaluation: Evaluation, pick: Callable[[Scored], Tally] = lambda s: s.tallies["alarm"]) -> None:
    full, two, patients, free = (
        total(pick(scored) for scored in evaluation.select(datasets=sets).scored)
        for sets in (FULL_MONTAGE, TWO_CHANNELS, PATIENTS, SEIZURE_FREE)
    )
    print(
        f"| {name} | {full.found}/{full.seizures} ({full.sensitivity or 0:.0%}) | {two.found}/{two.seizures} | "
        f"{free.false_alarms} in {free.hours:.1f} h | {patients.time_in_alarm or 0:.1%} | "
        f"{patients.median_delay_s or 0:.1f} s ({patients.raised_early} early) |",
        flush=True,
    )


def details(evaluation: Evaluation) -> None:
    full, patients, free = (evaluation.select(datasets=sets) for sets in (FULL_MONTAGE, PATIENTS, SEIZURE_FREE))
    print("  95% intervals: found", share_interval(full.tally().found, full.tally().seizures), end="")
    print(", false alarms per 24 h", rate_interval(free.tally().false_alarms, free.tally().hours / 24))
    print(f"  found as a mean over people: {full.mean_sensitivity():.0%};", patients.tally().to_json()["strict"])
    for person in full.people:
        tally = full.select(people=[person]).tally()
        print(f"  {person}: {tally.found}/{tally.seizures}, {tally.free_alarm_s:.0f} s in alarm of {tally.free_s:.0f}")
    for scored in free.scored:
        for finding in scored.findings["alarm"]:
            print(f"  false: {scored.labelled.dataset} {scored.labelled.path.name} at {finding.raised_s} s")


def curve(name: str, evaluation: Evaluation) -> None:
    for value in SENSITIVITIES:
        row(f"{name} {value}", evaluation, lambda scored, value=value: scored.curve[value])  # type: ignore[misc]


def compare(study: Study, recordings: Sequence[Labelled]) -> Evaluation:
    evaluation = evaluate(recordings, model_for=study.model_for)
    for source in ("alarm", "bandpower", "rms", "features"):
        row(source, evaluation, lambda scored, source=source: scored.tallies[source])  # type: ignore[misc]
    light = evaluate(recordings, PipelineSettings(profile="light"), model_for=study.model_for, opener=open_two_channels)
    row("light profile, two channels", light)
    details(evaluation)
    return evaluation


def folds(study: Study) -> None:
    curve("sensitivity", compare(study, study.development))


def locked(study: Study) -> None:
    compare(study, [labelled for labelled in study.recordings if labelled.person in study.locked])


def original(study: Study) -> None:
    curve("original at", evaluate(study.development, model_for=partial(study.model_for, architecture="original")))


def degraded(study: Study) -> None:
    openers: dict[str, Callable[[Path], Recording]] = {name: partial(open_degraded, name) for name in DEGRADATIONS}
    for name, opener in (openers | {"no labels": open_unlabelled, "two channels": open_two_channels}).items():
        row(name, evaluate(study.development, model_for=study.model_for, opener=opener))


def led_in(study: Study) -> None:
    """The seizures that begin with their file, with and without the same person's quiet EEG spliced before them."""
    recordings = [labelled for labelled in study.development if labelled.dataset in FULL_MONTAGE]
    quiet = {}
    for labelled in recordings:
        recording = open_recording(labelled.path)
        if recording.end_s - max((end_s for _, end_s in labelled.seizures), default=0) >= LEAD_IN_S:
            quiet[labelled.person] = recording.read(recording.end_s - LEAD_IN_S, recording.end_s)
    bare = [labelled for labelled in recordings if labelled.seizures and labelled.person in quiet]
    person_of = {labelled.path: labelled.person for labelled in bare}

    def opener(path: Path) -> Recording:
        recording, lead = open_recording(path), quiet[person_of[path]]
        samples = recording.read(0, recording.end_s)
        return from_array(np.vstack([lead, samples - samples[0] + lead[-1]]), recording.rate_hz, recording.labels)

    later = [replace(one, seizures=tuple((a + LEAD_IN_S, b + LEAD_IN_S) for a, b in one.seizures)) for one in bare]
    row("connected at the onset", evaluate(bare, model_for=study.model_for))
    row("after a lead-in", evaluate(later, model_for=study.model_for, opener=opener))


def adapted(study: Study) -> None:
    """Adapts each fold's model to the first half of a person's recordings, and scores the second half."""
    before: list[Scored] = []
    after: list[Scored] = []
    for person in sorted(study.fold_of):
        own = [one for one in study.development if one.person == person and one.dataset in FULL_MONTAGE]
        with_seizures = [index for index, labelled in enumerate(own) if labelled.seizures]
        if len(with_seizures) >= 4:
            half, path = with_seizures[len(with_seizures) // 2], study.work / f"adapted-{person}.ictal"
            if not path.exists():
                base = load_model(study.model_for(person))
                save_model(train(own[:half], Recipe(person, steps=ADAPTING_STEPS), base=base), path)
            before += evaluate(own[half:], model_for=study.model_for).scored
            after += evaluate(own[half:], PipelineSettings(model=path)).scored
    for name, scored in (("before adapting", before), ("after adapting", after)):
        row(f"{name}, {len({one.labelled.person for one in scored})} people", Evaluation(scored, PipelineSettings()))


def states(study: Study) -> None:
    """How often `bandpower` shows pre-ictal in the 60–20 s before an onset, and how often where no seizure comes."""
    counts: Counter[str] = Counter()
    for labelled in study.development:
        if labelled.dataset not in FULL_MONTAGE:
            settings = PipelineSettings(model=study.model_for(labelled.person), profile="light")
            timeline = run_pipeline(open_two_channels(labelled.path), settings)
            shown = timeline.band_state == BAND_STATES.index("pre-ictal")
            for onset_s, _ in labelled.seizures:
                counts["seizures"] += 1
                counts["warned"] += bool(shown[abs(timeline.time_s - onset_s + 40) <= 20].any())
            if not labelled.seizures:
                spans = shown[: len(shown) // 80 * 80].reshape(-1, 80).any(axis=1)
                counts.update({"seizure-free spans of 40 s": len(spans), "warned in vain": int(spans.sum())})
    print(dict(counts))


PARTS = {part.__name__: part for part in (folds, original, degraded, led_in, adapted, states, random_windows, locked)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("eeg", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part named {unknown.pop()}")
    study = Study(arguments.eeg, arguments.work)
    for name in arguments.parts or PARTS:
        print(f"\n{name}\n| | found | found on two channels | false alarms | time in alarm | median delay |")
        PARTS[name](study)


if __name__ == "__main__":
    main()
