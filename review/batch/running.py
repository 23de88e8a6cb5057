"""Scans many recordings, side by side, and carries on where an earlier run stopped."""

import hashlib
import json
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...detectors.plugins import Plugin
from ...errors import IctalwatchError
from ...errors.wording import error_text
from ...recordings.bids import channels_table
from ...recordings.labels import events_path, label_sources
from ...recordings.recording import ReadOptions, Recording
from ...recordings.search import Found, search
from ..jobs import Failure, Progress, attempt, no_progress, run_jobs
from ..outcome import ScanSettings
from ..result_folder import Product, ResultFolder, is_result
from ..survey import Survey, survey
from .series_jobs import ScanJob, jobs_of

if TYPE_CHECKING:
    from ..shares import Share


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

    @property
    def reading(self) -> ReadOptions:
        return self.options.for_profile(self.settings.pipeline.profile)

    def __call__(self, job: ScanJob, progress: Progress) -> list[Product | Failure]:
        """For each of the job's own files. If they cannot be read as one, each is scanned by itself."""
        if not isinstance(products := attempt(self._scan, job, progress), Failure):
            return list(products)
        if len(job.every_path) == 1:
            return [products]
        alone = [self(ScanJob((path,)), no_progress)[0] for path in job.paths]
        for product in alone:
            if isinstance(product, Product):
                product.line["warnings"].append(f"It is scanned without the files around it. {products.message}")
        return alone

    def _scan(self, job: ScanJob, progress: Progress) -> list[Product]:
        # Imported here, so that a process that only hands out the work loads no kernel.
        from .animals import AnimalsOfAFile

        recording = job.open(self.reading)
        wanted = range(len(job.before), len(job.before) + len(job.paths))
        if not self.each_channel:
            return [product for _, product in self._shares(recording, wanted, progress)]
        animals = recording.each_channel()
        files = [AnimalsOfAFile() for _ in wanted]
        for done, (animal, own) in enumerate(animals.items()):
            shares = self._shares(own, wanted, partial(_part_of, progress, done / len(animals), 1 / len(animals)))
            for file, (share, product) in zip(files, shares, strict=True):
                file.add(animal, share, product)
        return [file.product() for file in files]

    def _shares(self, recording: Recording, wanted: range, progress: Progress) -> Iterator[tuple["Share", Product]]:
        from ..shares import scan_shares
        from .products import make_product

        scanning = 0.85 if self.files and self.report else 1.0
        each = (1 - scanning) / len(wanted)
        shares = scan_shares(recording, wanted, self.settings, partial(_part_of, progress, 0.0, scanning))
        for done, share in enumerate(shares):
            drawing = partial(_part_of, progress, scanning + done * each, each)
            yield share, make_product(share, files=self.files, report=self.report, gzip=self.gzip, progress=drawing)


def _part_of(progress: Progress, before: float, size: float, share: float) -> None:
    progress(before + size * share)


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
    join: bool = True,
    subject: str | None = None,
    on_remark: Callable[[str, str], None] = lambda heading, text: None,
) -> Generator[tuple[Path, Product | Failure], None, None]:
    """Yields each recording below `paths` once. A result from an earlier run has `resumed` in its line.

    With `bids`, each result lies in `output` where its recording's own label file lies in the data set.
    With `join`, one subject's files that follow each other are scanned as one. `subject` is the user's rule for whose
    they are, and `on_remark` is told what was joined, assumed and passed by.
    """
    model = order.settings.pipeline.model
    pipeline = replace(order.settings.pipeline, model=model and model.absolute())
    order = replace(order, settings=replace(order.settings, pipeline=pipeline), files=output is not None)
    pipeline.check()
    editions = "".join(Plugin.parse(text).edition() for text in pipeline.plugins)
    method = f"{version('ictalwatch')} {pipeline.load_model().id}{editions} {order!r}" + " bids" * bids

    searched, missing = _gather(paths)
    recordings = searched.recordings
    found = survey(recordings, order.reading, join=join, subject=subject, jobs=jobs)
    for remark in (*searched.remarks(), *found.remarks()):
        on_remark(*remark)
    # A worker on another machine has another current folder.
    named = {path.absolute(): path for path in recordings}
    planned = [job for series in found.series for job in jobs_of(series, found.facts)]
    known = _known_fields(found)
    results = ResultFolder(output, recordings, _bids_places(paths, recordings) if bids else {}) if output else None
    try:
        for path, failure in missing.items():
            if results:
                results.note_failure(path, failure.message)
            yield path, failure
        recipes: dict[Path, str] = {}
        for job in planned:
            edition = _digest([_edition(path, order) for path in job.every_path]) if results else ""
            for path in map(named.__getitem__, job.paths):
                recipe = json.dumps([method, edition, found.subjects[path]])
                if results and not again and (earlier := results.finished(path, recipe)):
                    yield path, earlier._replace(line={**earlier.line, **known[path], "resumed": True})
                else:
                    recipes[path] = recipe
        waiting = [job for job in planned if any(named[path] in recipes for path in job.paths)]
        with closing(run_jobs(order, waiting, jobs=jobs, scheduler=scheduler, progress=progress)) as outcomes:
            for job, products in outcomes:
                for index, path in enumerate(map(named.__getitem__, job.paths)):
                    if path in recipes:
                        outcome = products if isinstance(products, Failure) else products[index]
                        yield path, _keep(results, path, recipes[path], outcome, known[path])
    finally:
        if results:
            results.write_summary()


def _known_fields(found: Survey) -> dict[Path, dict[str, Any]]:
    """What each file's line says of its name, its subject and its place in a series."""
    fields: dict[Path, dict[str, Any]] = {}
    for series in found.series:
        for number, path in enumerate(series, 1):
            name, clue, folder = found.subjects[path]
            fields[path] = {"file": str(path), "subject": name, "subject_from": clue, "subject_folder": folder}
            if len(series) > 1:
                fields[path]["joined"] = {"first": str(series[0]), "part": number, "parts": len(series)}
    return fields


def _keep(
    results: ResultFolder | None, path: Path, recipe: str, outcome: Product | Failure, known: dict[str, Any]
) -> Product | Failure:
    if isinstance(outcome, Product):
        outcome.line.update(known)
        try:
            return results.store(path, recipe, outcome) if results else outcome
        except (IctalwatchError, OSError) as error:
            outcome = Failure(error_text(error))
    if results:
        results.note_failure(path, outcome.message)
    return outcome


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _gather(paths: Sequence[Path]) -> tuple[Found, dict[Path, Failure]]:
    """The recordings, and the paths that hold none. Tables that a scan wrote are not taken for recordings."""
    found: dict[Path, Path] = {}
    passed_by: dict[Path, str] = {}
    missing = {}
    for path in paths:
        try:
            searched = search([path])
            passed_by |= {entry: why for entry, why in searched.passed_by.items() if not is_result(entry)}
            below = [entry for entry in searched.recordings if entry == path or not is_result(entry)]
            if not below:
                raise IctalwatchError(
                    f"There is no recording in {path}. `ictalwatch info FILE` tells why a file is passed by."
                )
        except IctalwatchError as error:
            missing[path] = Failure(str(error))
            continue
        for entry in below:
            found.setdefault(entry.resolve(), entry)
    return Found(list(found.values()), passed_by), missing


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
    if path.suffix in (".oebin", ".continuous") or path.stem == "info":
        parts += sorted(each for pattern in ("*.dat", "*.continuous") for each in path.parent.rglob(pattern))
    parts += filter(None, [channels_table(path)])
    if order.settings.detector == "bandpower":
        parts += label_sources(path)
    return [(part.name, part.stat().st_size, part.stat().st_mtime_ns) for part in parts if part.exists()]
