"""`ictalwatch scan`"""

import json
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from ..detectors.settings import DEFAULT_SENSITIVITY, LEAST_DURATION_S, RmsSettings
from . import options
from .remarks import own_output, progress_bar, tell

_RMS = "The rms method"


def command(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", readable=False, help="Recordings, and folders of them.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Write labels, reports and a summary here; resume from it."),
    ] = None,
    bids: Annotated[
        bool, typer.Option("--bids", help="Keep the recordings' sub-*/ folders in -o, as SzCORE's evaluator expects.")
    ] = False,
    detector: options.Method = "alarm",
    sensitivity: options.Sensitivity = DEFAULT_SENSITIVITY,
    model: options.Model = None,
    profile: options.Profile = "full",
    plugins: options.Plugins = None,
    lead: options.Lead = None,
    age: options.Age = "adult",
    each_channel: Annotated[
        bool, typer.Option("--each-channel", help="Take each channel for another animal, and count seizures per day.")
    ] = False,
    z: Annotated[
        float, typer.Option("--z", metavar="Z", min=0.01, help="Deviations above the baseline.", rich_help_panel=_RMS)
    ] = RmsSettings.z,
    least_duration: Annotated[
        float | None,
        typer.Option(
            "--least-duration",
            "--min-duration",
            min=0,
            metavar="S",
            help=f"Drop shorter events. Default: {RmsSettings.least_duration_s:g} for the rms method, "
            f"and {LEAST_DURATION_S:g} for the alarm of --profile depth.",
            rich_help_panel=options.DETECTING,
        ),
    ] = None,
    merge_gap: Annotated[
        float, typer.Option("--merge-gap", min=0, metavar="S", help="Merge events this close.", rich_help_panel=_RMS)
    ] = RmsSettings.merge_gap_s,
    deviation: Annotated[
        Literal["mean", "median"],
        typer.Option("--deviation", metavar="mean|median", help="Which absolute deviation.", rich_help_panel=_RMS),
    ] = "mean",
    gzip: Annotated[bool, typer.Option("--gzip", help="Also write the cnn method's output as a .gzip.")] = False,
    report: Annotated[
        bool, typer.Option(help="Whether -o gets an HTML report for each recording. By default it does.")
    ] = True,
    again: Annotated[bool, typer.Option("--again", help="Scan even what the -o folder has results for.")] = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    stream: options.XdfStream = None,
    join: options.Join = True,
    subject: options.Subject = None,
    as_json: options.Json = False,
) -> None:
    """Find seizures in recordings, by the live alarm or by one method."""
    from ..errors.wording import printable
    from ..recordings.recording import ReadOptions
    from ..review.batch.running import Order, scan_files
    from ..review.jobs import Failure
    from ..review.outcome import ScanSettings
    from ..review.result_folder import ANIMALS, SUMMARY

    least_duration_s = least_duration if (profile, detector) == ("depth", "alarm") else None
    is_for_rms = least_duration is not None and least_duration_s is None
    rms = RmsSettings(z, merge_gap_s=merge_gap, deviation=deviation)
    rms = replace(rms, least_duration_s=least_duration or 0.0) if is_for_rms else rms
    if rms != RmsSettings() and detector != "rms":
        raise typer.BadParameter(
            "--z, --least-duration, --merge-gap and --deviation need --detector rms. "
            "The alarm takes --least-duration with --profile depth."
        )
    if lead and detector != "alarm":
        raise typer.BadParameter("--lead chooses what raises the alarm. Leave it out, or --detector.")
    if bids and output is None:
        raise typer.BadParameter("--bids needs -o DIR.")
    if gzip and (detector != "cnn" or output is None):
        raise typer.BadParameter("--gzip needs --detector cnn and -o DIR.")
    if sensitivity != DEFAULT_SENSITIVITY and detector in ("rms", "cnn"):
        tell("Warning", f"--sensitivity does not bear on the {detector} method, which has thresholds of its own.")
    pipeline = options.pipeline_settings(sensitivity, model, profile, least_duration_s, plugins, lead, age)
    settings = ScanSettings(detector, replace(pipeline, rms=rms))
    reading = ReadOptions.from_flags(rate, unit, channels, exclude, rename, stream)
    order = Order(settings, reading, True, report, gzip, each_channel)

    verdicts: Counter[str] = Counter()
    resumed = 0
    with own_output(alone=as_json) as show, progress_bar("Scanning") as progress:
        outcomes = scan_files(
            paths,
            order,
            output,
            again=again,
            bids=bids,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            join=join,
            subject=subject,
            on_remark=tell,
        )
        with closing(outcomes):
            for path, outcome in outcomes:
                if isinstance(outcome, Failure):
                    verdicts["failed"] += 1
                    tell("Error", outcome.about(path))
                    if as_json:
                        show(json.dumps({"file": str(path), "error": outcome.message}))
                    continue
                verdicts[outcome.line["verdict"]] += 1
                resumed += outcome.line.get("resumed", False)
                show(json.dumps(outcome.line) if as_json else f"{printable(str(path))}: {outcome.text}\n")
                for warning in outcome.line["warnings"]:
                    tell("Warning", f"{path}: {warning}")

    if resumed:
        tell("Resumed", f"{resumed} of {verdicts.total()} were done by an earlier run. --again scans them anew.")
    if verdicts.total() > 1:
        tell("Recordings", ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdicts.items())))
    if output:
        tell("Summary", str(output / SUMMARY))
        if each_channel and (output / ANIMALS).exists():
            tell("Seizures per animal per day", str(output / ANIMALS))
    elif detector in ("bandpower", "cnn") and not as_json:
        tell("Note", "Add -o DIR for this method's full output.")
    raise typer.Exit(1 if verdicts["failed"] else 0)
