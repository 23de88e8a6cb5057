"""Runs the real pipeline over labelled recordings, and scores the alarm and each detector."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from statistics import mean
from typing import Any

from ..detectors.results import Blindness
from ..detectors.settings import PipelineSettings
from ..errors.arguments import check_callable, check_kind, check_list, check_number, check_path
from ..errors.wording import listing
from ..models.card import SENSITIVITIES
from ..recordings.recording import ReadOptions, Recording, open_recording
from ..recordings.series import open_series
from .dataset import Labelled, Skipped, own_labels_warning, reading_warnings
from .findings import ALARM, Finding, begun_in
from .jobs import Failure, Progress, no_progress, run_jobs
from .scoring import Tally, total
from .series_labels import seizures_across
from .series_scoring import score_parts
from .spans import length_s
from .timeline import blindness_text, run_pipeline

FORMAT_VERSION = 1
_DEFAULTS = PipelineSettings()
Opener = Callable[[Path], Recording]
_Task = tuple[tuple[Labelled, ...], PipelineSettings]
"""A file, or several that follow each other."""


@dataclass(frozen=True)
class Scored:
    """One recording's results. Mappings by source have `alarm`, then each detector."""

    labelled: Labelled
    model_id: str
    trained_on: bool
    """The model's card names this person."""
    findings: Mapping[str, list[Finding]]
    tallies: Mapping[str, Tally]
    curve: Mapping[float, Tally]
    """The alarm's tally at each sensitivity."""
    blind_s: float
    faults: tuple[str, ...]
    blind_s_by_cause: Mapping[Blindness, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Evaluation:
    scored: Sequence[Scored]
    settings: PipelineSettings
    skipped: Sequence[Skipped] = ()

    @property
    def sources(self) -> list[str]:
        return list(self.scored[0].tallies) if self.scored else []

    @property
    def datasets(self) -> list[str]:
        return sorted({entry.labelled.dataset for entry in self.scored})

    @property
    def people(self) -> list[str]:
        return sorted({entry.labelled.person for entry in self.scored})

    def select(self, *, datasets: Iterable[str] | None = None, people: Iterable[str] | None = None) -> "Evaluation":
        sets = set(self.datasets if datasets is None else datasets)
        persons = set(self.people if people is None else people)
        kept = [entry for entry in self.scored if entry.labelled.dataset in sets and entry.labelled.person in persons]
        return Evaluation(kept, self.settings)

    def tally(self, source: str = ALARM) -> Tally:
        return total(entry.tallies[source] for entry in self.scored)

    def curve(self) -> dict[float, Tally]:
        return {value: total(entry.curve[value] for entry in self.scored) for value in SENSITIVITIES}

    def mean_sensitivity(self, source: str = ALARM) -> float | None:
        """The mean over the people with seizures, so that one with many does not decide the figure."""
        shares = [self.select(people=[person]).tally(source).sensitivity for person in self.people]
        known = [share for share in shares if share is not None]
        return mean(known) if known else None

    def not_judged_s(self) -> dict[Blindness, float]:
        """The time in which a seizure might not have been seen, by cause, the longest first."""
        lengths_s: Counter[Blindness] = Counter()
        for entry in self.scored:
            lengths_s.update(entry.blind_s_by_cause)
        return dict(lengths_s.most_common())

    def warnings(self) -> list[str]:
        warnings = []
        if seen := sorted({entry.labelled.person for entry in self.scored if entry.trained_on}):
            warnings.append(
                f"By its card, the model was trained on {len(seen)} of the {len(self.people)} people scored here "
                f"({listing(seen, 5)}). Their figures flatter it."
            )
        warnings += reading_warnings(entry.labelled for entry in self.scored)
        if own := own_labels_warning(entry.labelled for entry in self.scored):
            warnings.append(own)
        if unlabelled := [skipped for skipped in self.skipped if not skipped.failed]:
            warnings.append(
                f"Left out for lack of labels: {len(unlabelled)}, such as {unlabelled[0].path}. "
                "If they hold no seizures, add --unlabelled-are-free."
            )
        blind_s, recorded_s = sum(entry.blind_s for entry in self.scored), self.tally().recorded_s
        if blind_s > 0.01 * recorded_s:
            causes = self.not_judged_s()
            extent = f"{blind_s:.0f} s ({blind_s / recorded_s:.0%})"
            what = f"Not judged for {extent}: {blindness_text(causes)}"
            if causes.keys() <= {"no_score", "unit"}:
                what = f"No channel was usable for {extent}"
            warnings.append(f"{what}. That time is scored as having no alarm, which lowers the rate of false ones.")
        if faulty := [entry for entry in self.scored if entry.faults]:
            warnings.append(
                f"A detector failed in {len(faulty)} of the recordings, so these figures do not show how it does. "
                f"The first is {faulty[0].labelled.path}. {faulty[0].faults[0]}"
            )
        return warnings

    def to_json(self) -> dict[str, Any]:
        return {
            "v": FORMAT_VERSION,
            "models": sorted({entry.model_id for entry in self.scored}),
            "sensitivity": self.settings.sensitivity,
            "profile": self.settings.profile,
            "lead": self.settings.lead or self.settings.own_lead,
            "warnings": self.warnings(),
            "skipped": [
                {"file": str(item.path), "reason": item.reason, "failed": item.failed} for item in self.skipped
            ],
            "overall": self._figures(),
            "not_judged_s": self.not_judged_s(),
            "mean_sensitivity_by_person": {source: self.mean_sensitivity(source) for source in self.sources},
            "datasets": {name: self.select(datasets=[name])._figures() for name in self.datasets},
            "people": {name: self.select(people=[name])._figures() for name in self.people},
            "curve": [{"sensitivity": value, **tally.to_json()} for value, tally in self.curve().items()],
            "recordings": [
                {
                    "file": str(entry.labelled.path),
                    "person": entry.labelled.person,
                    "dataset": entry.labelled.dataset,
                    "seizures": entry.labelled.seizures,
                    "follows": entry.labelled.follows and str(entry.labelled.follows),
                    "found": entry.tallies[ALARM].found,
                    "false_alarms": entry.tallies[ALARM].false_alarms,
                    "not_judged_s": dict(entry.blind_s_by_cause),
                    "events": [finding.to_json() for finding in entry.findings[ALARM]],
                }
                for entry in self.scored
            ],
        }

    def _figures(self) -> dict[str, Any]:
        return {source: self.tally(source).to_json() for source in self.sources}


def evaluate(
    recordings: Sequence[Labelled],
    settings: PipelineSettings = _DEFAULTS,
    *,
    model_for: Callable[[str], Path | None] | None = None,
    options: ReadOptions | None = None,
    opener: Opener | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Evaluation:
    """Runs the live pipeline over labelled recordings, and scores the alarm and each detector.

    Args:
        recordings: As `find_labelled` gives them.
        settings: The sensitivity, the model and the profile.
        model_for: Gives each person's model, as from the fold that held them out, in place of `settings.model`.
        options: Corrections to how the files are read.
        opener: Stands in for the reading of a file, to score altered copies. It must be picklable for several jobs.
        jobs: How many recordings are worked on at a time. None is one for each core.
        scheduler: The address of a Dask cluster to run on.
        progress: Is called with the share that is done.

    Returns:
        The results of each recording, with `tally()` for their sum. Those that failed are in `skipped`.

    Example:
        >>> evaluate(find_labelled("recordings")).tally().found
        1
    """
    check_kind("settings", settings, PipelineSettings)
    options = check_kind("options", options or ReadOptions(), ReadOptions).for_profile(settings.profile)
    for name, function in {"model_for": model_for, "opener": opener, "progress": progress}.items():
        if function is not None:
            check_callable(name, function)
    jobs = jobs and round(check_number("count of jobs", jobs, 1))
    tasks: list[_Task] = []
    for labelled in check_list("recordings", recordings):
        person = check_kind("recording", labelled, Labelled).person
        model = model_for(person) if model_for else settings.model
        model = model and check_path("model", model)
        chosen = replace(settings, model=model and model.absolute())
        chosen.check()  # A bad model is one error, not one for each recording.
        is_joined = not opener and tasks and (tasks[-1][0][-1].path, tasks[-1][1]) == (labelled.follows, chosen)
        tasks.append(((*(tasks.pop()[0] if is_joined else ()), labelled), chosen))
    outcomes = dict(
        run_jobs(partial(_score, opener, options), tasks, jobs=jobs, scheduler=scheduler, progress=progress)
    )
    ordered = [
        (labelled.path, each if isinstance(each, Failure) else each[index])
        for series, chosen in tasks
        for each in [outcomes[series, chosen]]
        for index, labelled in enumerate(series)
    ]
    return Evaluation(
        [outcome for _, outcome in ordered if isinstance(outcome, Scored)],
        settings,
        [Skipped(path, outcome.about(path), True) for path, outcome in ordered if isinstance(outcome, Failure)],
    )


def _score(opener: Opener | None, options: ReadOptions, task: _Task, progress: Progress) -> list[Scored]:
    series, settings = task
    if len(series) > 1:
        recording = open_series([labelled.path for labelled in series], options)
    else:
        recording = opener(series[0].path) if opener else open_recording(series[0].path, options)
    parts = recording.parts
    seizures = seizures_across(parts, [labelled.seizures for labelled in series]) if parts else series[0].seizures
    timeline = run_pipeline(recording, settings, progress=progress)
    # Most detectors and sensitivities agree on most recordings, if only that there is nothing.
    score = cache(partial(score_parts, recording, seizures))
    findings = {source: timeline.findings(source) for source in (ALARM, *timeline.scores)}
    by_sensitivity = timeline.findings_by_sensitivity()
    trained_on = settings.load_model().card.trained_on
    scored = []
    for index, labelled in enumerate(series):
        own = timeline.part(index, parts[index].start_s, parts[index].end_s) if parts else timeline
        entry = Scored(
            labelled=labelled,
            model_id=timeline.model_id,
            trained_on=labelled.person in trained_on,
            findings={source: begun_in(found, parts, index) if parts else found for source, found in findings.items()},
            tallies={source: score(tuple(found))[index] for source, found in findings.items()},
            curve={value: score(tuple(found))[index] for value, found in by_sensitivity.items()},
            blind_s=length_s(own.spans_in("blind")),
            faults=tuple(own.faults()),
            blind_s_by_cause=own.blind_s,
        )
        scored.append(entry)
    return scored
