"""`ictalwatch train`"""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ..errors import IctalwatchError, require_extra
from ..errors.wording import counted
from ..training.recipe import ADAPTING_STEPS, DEPTH_ADAPTING_STEPS, DEPTH_STEPS, KERAS_STEPS, STEPS, Recipe
from . import options
from .remarks import progress_bar, tell

if TYPE_CHECKING:
    from ..models.modelfile import Model

_STEPS = {
    "rhythm": (STEPS, ADAPTING_STEPS),
    "exported": (KERAS_STEPS, ADAPTING_STEPS),
    "depth": (DEPTH_STEPS, DEPTH_ADAPTING_STEPS),
}
"""For each kind of model, from scratch and to adapt."""
_SEARCHES = 2


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="BIDS, CHB-MIT, or recordings with labels.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL", help="The model file to write.")],
    architecture: Annotated[
        Literal["rhythm", "context", "original", "inception", "pooled"] | None,
        typer.Option(
            metavar="NAME",
            help="rhythm, the default, is the shipped kind; context sees size; original and inception are published; "
            "pooled is the default of --profile depth.",
        ),
    ] = None,
    profile: Annotated[
        Literal["full", "depth"],
        typer.Option(metavar="full|depth", help="depth trains a network for animals and depth electrodes."),
    ] = "full",
    base: Annotated[
        str | None, typer.Option("--from", metavar="MODEL", help="Adapt this model file, or `shipped`.")
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help=f"Batches to learn from. Default: {STEPS}, {KERAS_STEPS} for another architecture, "
            f"or {ADAPTING_STEPS} to adapt; at depth, {DEPTH_STEPS} or {DEPTH_ADAPTING_STEPS}.",
        ),
    ] = None,
    members: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=16, help="Networks to average. Default: 1."),
    ] = None,
    hold_back: Annotated[
        float,
        typer.Option(
            metavar="SHARE", min=0, max=0.9, help="The share of people kept out of training, to set the threshold."
        ),
    ] = 0.2,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=1_000_000, help="Decides the split and every random draw.")
    ] = 0,
    searches: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            max=20,
            help="Search all the EEG for false alarms and train again, N times. "
            f"Default: {_SEARCHES} if there is more than training can hold at once, else 0.",
        ),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    unlabelled_are_free: options.UnlabelledAreFree = False,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    rename: options.Rename = None,
    subject: options.Subject = None,
    seizure_labels: options.SeizureLabels = None,
    other_labels: options.OtherLabels = None,
    as_json: options.Json = False,
) -> None:
    """Train a model on labelled recordings, or adapt one to a patient or a lab."""
    if base and (architecture or members):
        raise typer.BadParameter("An adapted model keeps its architecture and members. Leave those flags out.")
    from ..detectors.model_kinds import architectures_for

    depth = profile == "depth"
    known = architectures_for("depth" if depth else "scalp")
    if architecture and architecture not in known:
        raise typer.BadParameter(
            f"The architecture {architecture} {'does not go with' if depth else 'needs'} --profile depth."
        )
    if depth and (members or 1) > 1:
        raise typer.BadParameter("A depth model is one network. Leave --members out.")
    if depth and searches:
        raise typer.BadParameter("Only a model for the scalp searches its archive. Leave --searches out.")
    require_extra("train", "Training", "tensorflow")
    if output.is_dir() or not os.access(output.absolute().parent, os.W_OK | os.X_OK):
        raise IctalwatchError(f"Cannot write {output}. Give -o a file name in a folder that exists and is writable.")

    from ..models.modelfile import load_model_for, save_model
    from ..recordings.recording import ReadOptions
    from ..review.dataset import find_labelled, own_labels_warning, reading_warnings
    from ..training.archive import ArchiveSearch
    from ..training.train import train
    from ..training.trainers import kind_for
    from ..training.training_set import MOST_QUIET_HOURS, hours_of, sort_pieces

    start = load_model_for(None if base == "shipped" else Path(base), depth) if base else None
    recipe = Recipe(output.stem, architecture or known[0], members=members or 1, seed=seed, depth=depth)
    afresh, adapting = _STEPS[kind_for(recipe, start).name]
    recipe = replace(recipe, steps=steps or (adapting if base else afresh))
    reading = ReadOptions.from_flags(rate, unit, channels, exclude, rename).for_profile(profile)
    reading = reading.with_labels(seizure_labels, other_labels)
    recordings = find_labelled(
        folder,
        reading,
        unlabelled_are_free=unlabelled_are_free,
        on_skip=lambda item: tell("Left out", item.reason),
        subject=subject,
        on_remark=tell,
    )
    for warning in reading_warnings(recordings):
        tell("Warning", warning)
    if own := own_labels_warning(recordings):
        tell("Warning", own)
    if searches is None:
        searches = _SEARCHES * (not depth and hours_of(sort_pieces(recordings, reading)[1]) > MOST_QUIET_HOURS)
    search = ArchiveSearch(output.with_name(f"{output.name}.work"), rounds=searches, jobs=jobs, scheduler=scheduler)
    if searches:
        tell("Note", f"Each finished step is kept in {search.work}. If this is stopped, the same command goes on.")
    with progress_bar("Training") as progress:
        model = train(
            recordings, recipe, base=start, held_back_share=hold_back, options=reading, progress=progress, search=search
        )
    save_model(model, output)
    search.clear()
    print(model.card.model_dump_json(ensure_ascii=True) if as_json else _summary(model, output))


def _summary(model: "Model", path: Path) -> str:
    card = model.card
    lines = [f"Wrote {path}: {model.id}, {card.architecture}, {card.parameters:,} weights."]
    if held := card.training.get("held_back"):
        events = held["by_event"]
        lines.append(
            f"On those held back ({len(held['people'])}, with {held['hours']:.1f} h) it found {events['found']} of "
            f"{counted(events['seizures'], 'seizure')}, with {counted(events['false_alarms'], 'false alarm')}."
        )
        if held["chose_the_threshold"]:
            lines.append("Its threshold was chosen on them, so these figures flatter it.")
    else:
        lines.append("Nobody was held back, so its accuracy is unknown and its threshold is the default one.")
    flag = "--profile depth " * (card.profile == "depth")
    return "\n".join([*lines, f"Measure it on other recordings: ictalwatch evaluate DIR {flag}--model {path}"])
