"""Every figure in the model's card.

    python -m benchmarks.accuracy EEG [PART ...] --model FILE     # one model, or the shipped one without the flag
    python -m benchmarks.accuracy EEG [PART ...] --folds WORK     # cross-validation of the training recipe

EEG holds the labelled sets that the card names. The folds' models are trained once and kept in WORK.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from benchmarks import coma, courses, noise, places
from benchmarks.degraded import DEGRADATIONS, open_degraded, open_two_channels, open_unlabelled
from benchmarks.folds import FULL_MONTAGE, NEWBORNS, PATIENTS, SEIZURE_FREE, TWO_CHANNELS, Study
from ictalwatch.detectors.results import BAND_STATES
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.models.card import SENSITIVITIES
from ictalwatch.recordings.recording import Recording
from ictalwatch.review.dataset import Labelled, find_labelled
from ictalwatch.review.evaluation import Evaluation, Scored, evaluate
from ictalwatch.review.intervals import rate_interval, share_interval
from ictalwatch.review.scoring import Tally, total
from ictalwatch.review.timeline import run_pipeline
from ictalwatch.training.recipe import STEPS

Pick = Callable[[Scored], Tally]
NEWBORN = PipelineSettings(age="newborn")
LIGHT = PipelineSettings(profile="light")


def row(name: str, evaluation: Evaluation, pick: Pick = lambda scored: scored.tallies["alarm"]) -> None:
    full, two, newborns, patients, free = (
        total(pick(scored) for scored in evaluation.select(datasets=sets).scored)
        for sets in (FULL_MONTAGE, TWO_CHANNELS, NEWBORNS, PATIENTS, SEIZURE_FREE)
    )
    found = " | ".join(f"{tally.found}/{tally.seizures}" for tally in (full, two, newborns))
    print(
        f"| {name} | {found} | {full.median_delay_s or 0:.1f} s, {two.median_delay_s or 0:.1f} s | "
        f"{free.false_alarms} in {free.hours:.1f} h | {patients.time_in_alarm or 0:.1%}, {patients.stray_alarms} |",
        flush=True,
    )


def false_alarms(name: str, evaluation: Evaluation) -> None:
    for sets in (*((dataset,) for dataset in SEIZURE_FREE), SEIZURE_FREE):
        tally = evaluation.select(datasets=sets).tally()
        low, high = rate_interval(tally.false_alarms, tally.hours / 24) or (0, 0)
        print(f"  {name}, {'+'.join(sets)}: {tally.false_alarms} in {tally.hours:.1f} h, ", end="")
        print(f"{tally.false_alarms_per_24h or 0:.1f} a day ({low:.1f}–{high:.1f})", flush=True)


class Parts:
    """Each public method prints one part."""

    def __init__(self, recordings: Sequence[Labelled], model: Path | None, study: Study | None) -> None:
        self._recordings, self._study = recordings, study
        self._model_for: courses.ModelFor = study.model_for if study else lambda _: model
        self._any_model = self._model_for(recordings[0].person)

    def _of(self, *sets: str) -> list[Labelled]:
        return [labelled for labelled in self._recordings if labelled.dataset in sets]

    @cached_property
    def _everybody(self) -> Evaluation:
        return self._evaluate(self._recordings)

    def _evaluate(
        self, recordings: Sequence[Labelled], opener: Callable[[Path], Recording] | None = None
    ) -> Evaluation:
        """Newborns are judged as such."""
        older, newborns = (
            evaluate(
                [one for one in recordings if (one.dataset in NEWBORNS) == (settings is NEWBORN)],
                settings,
                model_for=self._model_for,
                opener=opener,
            )
            for settings in (PipelineSettings(), NEWBORN)
        )
        return replace(older, scored=[*older.scored, *newborns.scored], skipped=[*older.skipped, *newborns.skipped])

    def alarm(self) -> None:
        evaluation = self._everybody
        print(*evaluation.warnings(), sep="\n")
        for source in ("alarm", "bandpower", "rms", "features"):
            row(source, evaluation, partial(lambda source, scored: scored.tallies[source], source))
        for value in SENSITIVITIES:
            row(f"sensitivity {value}", evaluation, partial(lambda value, scored: scored.curve[value], value))
        false_alarms("false alarms", evaluation)
        for sets in (FULL_MONTAGE, *((dataset,) for dataset in (*PATIENTS, *NEWBORNS))):
            tally = evaluation.select(datasets=sets).tally()
            print(
                f"  {'+'.join(sets)}: found {tally.found}",
                share_interval(tally.found, tally.seizures),
                tally.to_json()["strict"],
            )
        print(
            f"  newborns' clips without a seizure: {evaluation.select(datasets=NEWBORNS).tally().false_alarms} alarms"
        )
        full = evaluation.select(datasets=FULL_MONTAGE)
        tallies = {person: full.select(people=[person]).tally() for person in full.people}
        print("  by person:", ", ".join(f"{person} {one.found}/{one.seizures}" for person, one in tallies.items()))
        short = total(one.tallies["alarm"] for one in full.scored if any(b - a < 15 for a, b in one.labelled.seizures))
        print(f"  seizures under 15 s: {short.found}/{short.seizures}")

    def left_out(self) -> None:
        if self._study:
            model_for = self._study.without_their_set()
            false_alarms("left out of training", evaluate(self._of(*SEIZURE_FREE), model_for=model_for))

    def degraded(self) -> None:
        openers: dict[str, Callable[[Path], Recording]] = {name: partial(open_degraded, name) for name in DEGRADATIONS}
        for name, opener in (openers | {"no labels": open_unlabelled, "two channels": open_two_channels}).items():
            row(name, self._evaluate(self._of(*PATIENTS, *NEWBORNS), opener))

    def noise(self) -> None:
        noise.report(self._any_model)

    def coma(self) -> None:
        coma.report(self._recordings, self._model_for)

    def long(self) -> None:
        courses.report_drawn_out(evaluate(self._of(*PATIENTS), model_for=self._model_for), self._model_for)

    def lead_in(self) -> None:
        moved, opener = courses.led_in(self._of(*FULL_MONTAGE))
        paths = {labelled.path for labelled in moved}
        row(
            "connected at the onset",
            evaluate([one for one in self._recordings if one.path in paths], model_for=self._model_for),
        )
        row("after a quiet minute", evaluate(moved, model_for=self._model_for, opener=opener))

    def places(self) -> None:
        places.report_synthetic(self._any_model)
        places.report_mirrored(self._of(*FULL_MONTAGE), self._model_for)

    def light(self) -> None:
        """Also how often `bandpower` shows pre-ictal in the 60–20 s before an onset, and where no seizure comes."""
        row(
            "light profile, two channels",
            evaluate(self._recordings, LIGHT, model_for=self._model_for, opener=open_two_channels),
        )
        noise.report(self._any_model, profile="light")
        counts: Counter[str] = Counter()
        for labelled in self._of(*TWO_CHANNELS, *SEIZURE_FREE):
            settings = PipelineSettings(model=self._model_for(labelled.person), profile="light")
            timeline = run_pipeline(open_two_channels(labelled.path), settings)
            shown = timeline.band_state == BAND_STATES.index("pre-ictal")
            for onset_s, _ in labelled.seizures:
                counts.update({"seizures": 1, "warned": bool(shown[abs(timeline.time_s - onset_s + 40) <= 20].any())})
            if not labelled.seizures:
                spans = shown[: len(shown) // 80 * 80].reshape(-1, 80).any(axis=1)
                counts.update({"seizure-free spans of 40 s": len(spans), "warned in vain": int(spans.sum())})
        print("Pre-ictal:", dict(counts))


def main() -> None:
    names = [name for name in vars(Parts) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("eeg", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(names)}; all by default")
    models = parser.add_mutually_exclusive_group()
    models.add_argument("--model", type=Path, metavar="FILE")
    models.add_argument("--folds", type=Path, metavar="WORK")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"there is no part named {unknown.pop()}")
    recordings = find_labelled(arguments.eeg)
    wanted, study = arguments.parts or names, None
    if arguments.folds:
        study = Study(recordings, arguments.folds, arguments.seed, arguments.steps, "left_out" in wanted)
    parts = Parts(recordings, arguments.model, study)
    print(
        "| | chbmit and siena | chbmit2 | helsinki | median delays | false alarms | patients' time in alarm, strays |"
    )
    for name in wanted:
        getattr(parts, name)()


if __name__ == "__main__":
    main()
