"""`ictalwatch evaluate`"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..detectors.settings import DEFAULT_SENSITIVITY
from . import options
from .remarks import own_output, progress_bar, tell


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="BIDS, CHB-MIT, TUH, Siena, or recordings with labels.")
    ],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write the plot here, with the JSON.")
    ] = None,
    unlabelled_are_free: options.UnlabelledAreFree = False,
    model: options.Model = None,
    sensitivity: options.Sensitivity = DEFAULT_SENSITIVITY,
    profile: options.Profile = "full",
    least_duration_s: options.LeastDuration = None,
    plugins: options.Plugins = None,
    lead: options.Lead = None,
    age: options.Age = "adult",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    join: options.Join = True,
    subject: options.Subject = None,
    seizure_labels: options.SeizureLabels = None,
    other_labels: options.OtherLabels = None,
    as_json: options.Json = False,
) -> None:
    """Score the alarm and each detector on labelled recordings, by the SzCORE rules."""
    from ..files.saving import write_whole
    from ..recordings.recording import ReadOptions
    from ..review.dataset import Skipped, find_labelled
    from ..review.evaluation import evaluate
    from ..review.report.evaluation_tables import evaluation_tables

    settings = options.pipeline_settings(sensitivity, model, profile, least_duration_s, plugins, lead, age)
    reading = ReadOptions.from_flags(rate, unit, channels, exclude, rename).for_profile(profile)
    reading = reading.with_labels(seizure_labels, other_labels)
    skipped: list[Skipped] = []
    remarks: list[str] = []

    def remark(heading: str, text: str) -> None:
        remarks.append(f"{heading}: {text}")
        tell(heading, text)

    with own_output(alone=as_json):
        recordings = find_labelled(
            folder,
            reading,
            unlabelled_are_free=unlabelled_are_free,
            on_skip=skipped.append,
            join=join,
            subject=subject,
            on_remark=remark,
        )
        if output:
            output.mkdir(parents=True, exist_ok=True)
        with progress_bar("Evaluating") as progress:
            result = evaluate(recordings, settings, options=reading, jobs=jobs, scheduler=scheduler, progress=progress)
    result = replace(result, skipped=[*skipped, *result.skipped])

    figures = result.to_json() | {"remarks": remarks}
    if as_json:
        print(json.dumps(figures))
    elif result.scored:
        for title, table in evaluation_tables(result):
            print(f"{title}\n{table.to_text()}\n")
        if (by_person := result.mean_sensitivity()) is not None:
            print(f"The alarm's sensitivity as a mean over people: {by_person:.0%}")
    for warning in result.warnings():
        tell("Warning", warning)
    for item in result.skipped:
        if not item.failed and not item.reason.endswith("has no labels."):
            tell("Warning", item.reason)
    failures = [item.reason for item in result.skipped if item.failed]
    for failure in failures:
        tell("Error", failure)
    if result.scored and (output or not as_json):
        from ..review.report.evaluation_plot import plot_curve

        if output:
            write_whole(output / "evaluation.json", json.dumps(figures, indent=1).encode())
        plot = (output or Path()) / "sensitivity.png"
        plot_curve(result, plot)
        tell("Plot", str(plot))
    raise typer.Exit(1 if failures else 0)
