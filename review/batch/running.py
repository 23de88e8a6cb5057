"""Scans many recordings, side by side, and carries on where an earlier run stopped."""

import json
import os
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ...detectors.plugins import Plugin
from ...errors import IctalwatchError
from ...errors.wording import error_text
from ...recordings.labels import events_path, label_sources
from ...recordings.recording import ReadOptions, Recording, find_recordings, open_recording
from ..jobs import Failure, Progress, no_progress, run_jobs
from ..outcome import ScanSettings
from ..result_folder import Product, ResultFolder, is_result

if TYPE_CHECKING:
    from ..result import Scan


@dataclass(frozen=True)
class Order:
    """What is to be made of each recording."""

    settings: ScanSettings = field(default_factory=ScanSettings)
    options: ReadOptions = field(default_factory=ReadOptions)
    files: bool = True
    report: bool = True
    gzip: bool = False
    each_channel: bool = False
    """Every channel is another animal."""

    def __call__(self, path: Path, progress: Progress) -> Product:
        # Imported here, so that a process that only hands out the work loads no kernel.
        from .animals import scan_animals

        recording = open_recording(path, self.options.for_profile(self.settings.pipeline.profile))
        return (
            scan_animals(recording, self._scan, progress) if self.each_channel else self._scan(recording, progress)[1]
        )

    def _scan(self, recording: Recording, progress: Progress) -> tuple["Scan", Product]:
        from ..scanning import scan_recording
        from .products import make_product

        part = 0.85 if self.files and self.report else 1.0
        scan = scan_recording(recording, self.settings, progress=lambda share: progress(part * share))
        return scan, make_product(
            scan,
            files=self.files,
            report=self.report,
            gzip=self.gzip,
            progress=lambda share: progress(part + (1 - part) * share),
        )


def scan_files(
    paths: Sequence[Path],
    order: Order,
    output: Path | None = None,
    *,
    again: bool = False,
    bids: bool = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Generator[tuple[Path, Product | Failure], None, None]:
    """Yields each recording below `paths` once. A result from an earlier run has `resumed` in its line.

    With `bids`, each result lies in `output` where its recording's own label file lies in the data set.
    """
    model = order.settings.pipeline.model
    pipeline = replace(order.settings.pipeline, model=model and model.absolute())
    order = replace(order, settings=replace(order.settings, pipeline=pipeline), files=output is not None)
    pipeline.check()
    editions = "".join(Plugin.parse(text).edition() for text in pipeline.plugins)
    method = f"{version('ictalwatch')} {pipeline.load_model().id}{editions} {order!r}" + " bids" * bids

    recordings, missing = _gather(paths)
    results = ResultFolder(output, recordings, _bids_places(paths, recordings) if bids else {}) if output else None
    try:
        for path, failure in missing.items():
            if results:
                results.note_failure(path, failure.message)
            yield path, failure
        recipes = {path: json.dumps([method, _edition(path, order)]) for path in recordings} if results else {}
        # A worker on another machine has another current folder.
        waiting = {path.absolute(): path for path in recordings}
        for path in recordings:
            if results and not again and (earlier := results.finished(path, recipes[path])):
                del waiting[path.absolute()]
                yield path, earlier._replace(line={**earlier.line, "file": str(path), "resumed": True})
        with closing(run_jobs(order, list(waiting), jobs=jobs, scheduler=scheduler, progress=progress)) as outcomes:
            for absolute, outcome in outcomes:
                path = waiting[absolute]
                if isinstance(outcome, Product):
                    outcome.line["file"] = str(path)
                    outcome = _store(results, path, recipes[path], outcome) if results else outcome
                if results and isinstance(outcome, Failure):
                    results.note_failure(path, outcome.message)
                yield path, outcome
    finally:
        if results:
            results.write_summary()


def _store(results: ResultFolder, path: Path, recipe: str, product: Product) -> Product | Failure:
    try:
        return results.store(path, recipe, product)
    except (IctalwatchError, OSError) as error:
        return Failure(error_text(error))


def _gather(paths: Sequence[Path]) -> tuple[list[Path], dict[Path, Failure]]:
    """The recordings, and the paths that hold none. Tables that a scan wrote are not taken for recordings."""
    found: dict[Path, Path] = {}
    missing = {}
    for path in paths:
        try:
            below = [entry for entry in find_recordings([path]) if entry == path or not is_result(entry)]
            if not below:
                raise IctalwatchError(
                    f"There is no recording in {path}. `ictalwatch info FILE` tells why a file is passed by."
                )
        except IctalwatchError as error:
            missing[path] = Failure(str(error))
            continue
        for entry in below:
            found.setdefault(entry.resolve(), entry)
    return list(found.values()), missing


def _bids_places(named: Sequence[Path], recordings: Sequence[Path]) -> dict[Path, Path]:
    """Each recording's label file, from the folder that was named, or from above the `sub-` folder that holds that."""
    # Links are not followed, since DataLad keeps each file behind one.
    folders = [Path(os.path.abspath(path if path.is_dir() else path.parent)) for path in named]  # noqa: PTH100
    places = {}
    for recording in recordings:
        labels = events_path(Path(os.path.abspath(recording)))  # noqa: PTH100
        root = next((folder for folder in folders if folder in labels.parents), labels.parent)
        person = next((folder for folder in labels.parents if folder.name.startswith("sub-")), None)
        places[recording] = labels.relative_to(person.parent if person and person in (root, *root.parents) else root)
    return places


def _edition(path: Path, order: Order) -> list[tuple[str, int, int]]:
    """Changes when a recording does, or a file of the same name that holds its samples, or labels that are used."""
    endings = (".eeg", ".dat", ".fdt", ".vmrk", ".head", ".21e", ".log")
    parts = [path, *(path.with_suffix(spelling) for ending in endings for spelling in (ending, ending.upper()))]
    if order.settings.detector == "bandpower":
        parts += label_sources(path)
    return [(part.name, part.stat().st_size, part.stat().st_mtime_ns) for part in parts if part.exists()]
