"""Adapts a model to one patient's judged clips, and tries it on clips that it did not learn from."""

import math
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ..detectors.settings import DEFAULT_SENSITIVITY, PipelineSettings
from ..errors import IctalwatchError
from ..errors.wording import counted
from ..models.modelfile import Model, load_model, save_model
from ..recordings.recording import open_recording
from ..review.dataset import Labelled
from ..review.evaluation import evaluate
from ..review.findings import ALARM, Finding
from ..review.jobs import Progress, no_progress
from ..review.spans import Span, overlap
from ..streamer.protocol.seizures import SeizureLog
from ..streamer.storage.adaptations import Adaptation, TrialScore, models_folder, save_adaptation
from ..streamer.storage.clips import stored_clips
from ..streamer.storage.export import labels_of
from ..streamer.storage.folders import make_private_folder
from ..streamer.storage.stays import StoredStay, read_history
from .recipe import ADAPTING_STEPS, Recipe
from .train import train

_HELD_OUT_SHARE = 1 / 3
_TOLERANCE_S = 10.0
"""An alarm this near to a seizure is that seizure's. A clip is too short for the wider margins of SzCORE."""

Episode = list[Labelled]
"""Clips that share some EEG, and so must lie on the same side of a split."""


class Trial(NamedTuple):
    model: Model
    before: TrialScore
    after: TrialScore
    lost: int


def adapt_to_stay(
    state_dir: Path, stay: StoredStay, steps: int = ADAPTING_STEPS, progress: Progress = no_progress
) -> Adaptation:
    """Starts from the bed's configured model each time. The result is saved, for the daemon to switch to."""
    if stay.memory.get("profile", "full") != "full":
        raise IctalwatchError(f'"{stay.bed}" has the profile {stay.memory["profile"]}, whose alarm cannot be adapted.')
    base = Path(model) if (model := stay.memory.get("original_model")) else None
    settings = PipelineSettings(stay.memory.get("sensitivity", DEFAULT_SENSITIVITY), base)
    learnt_from, held_out = split(judged_episodes(state_dir, stay))
    trial = try_adapting(learnt_from, held_out, settings, f"stay-{stay.id[:8]}", steps, progress)
    name = None if trial.lost else f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}.ictal"
    if name:
        make_private_folder(folder := models_folder(state_dir, stay.id))
        save_model(trial.model, folder / name)
    adaptation = Adaptation(
        stay=stay.id,
        trained_clips=len(learnt_from),
        held_out_clips=len(held_out),
        held_out_seizures=sum(len(clip.seizures) for clip in held_out),
        sensitivity=settings.sensitivity,
        before=trial.before,
        after=trial.after,
        lost=trial.lost,
        model=name,
    )
    save_adaptation(state_dir, adaptation)
    return adaptation


def judged_episodes(state_dir: Path, stay: StoredStay) -> list[Episode]:
    """Oldest first. A clip is left out if it holds an event that is unsure, has no verdict, or is not over."""
    log = SeizureLog(read_history(state_dir, stay, 0.0, with_rows=False).alerts)
    placed: list[tuple[Span, Labelled]] = []
    for clip in stored_clips(state_dir, stay.id):
        if (own := log.get(clip.entry.id)) is None:
            continue
        from_s = clip.start_s + (own.start.shift_s or 0.0)
        try:
            span = from_s, from_s + open_recording(clip.path).end_s
        except IctalwatchError:
            continue
        within = [each for each in log.values() if overlap(span, (each.onset_s, each.end_s(math.inf)))]
        if within and all(each.verdict in ("seizure", "false") and each.length_s is not None for each in within):
            seizures = tuple((label.onset_s, label.end_s) for label in labels_of(within, *span))
            placed.append((span, Labelled(clip.path, f"stay-{stay.id[:8]}", "stay", seizures)))
    episodes: list[Episode] = []
    reached_s = -math.inf
    for (from_s, to_s), labelled in sorted(placed, key=lambda each: each[0]):
        if from_s >= reached_s:
            episodes.append([])
        episodes[-1].append(labelled)
        reached_s = max(reached_s, to_s)
    return episodes


def split(episodes: Sequence[Episode]) -> tuple[list[Labelled], list[Labelled]]:
    """The latest third of the seizures and of the false alarms is held out, since it stands for what is to come."""
    real = [episode for episode in episodes if any(clip.seizures for clip in episode)]
    false = [episode for episode in episodes if episode not in real]
    if len(real) < 2:
        raise IctalwatchError(
            "Learning needs two confirmed seizures with clips of their own, one to learn from and one to try it on. "
            f"This stay has {len(real)}, and {counted(len(false), 'false alarm')}. Clips that overlap count as one, "
            "and one that holds an event without a clear verdict is left out."
        )
    learnt_from, held_out = list[Labelled](), list[Labelled]()
    for kind in (real, false):
        kept = len(kind) - round(_HELD_OUT_SHARE * len(kind))
        learnt_from += [clip for episode in kind[:kept] for clip in episode]
        held_out += [clip for episode in kind[kept:] for clip in episode]
    return learnt_from, held_out


def try_adapting(
    learnt_from: Sequence[Labelled],
    held_out: Sequence[Labelled],
    settings: PipelineSettings,
    name: str,
    steps: int = ADAPTING_STEPS,
    progress: Progress = no_progress,
) -> Trial:
    """The model that is tried is the very one that would run."""
    with tempfile.TemporaryDirectory() as folder:
        # A clip may still be growing, or the quota may take it meanwhile.
        clips = [
            replace(clip, path=Path(shutil.copy(clip.path, Path(folder, f"{number}{clip.path.suffix}"))))
            for number, clip in enumerate((*learnt_from, *held_out))
        ]
        first = len(learnt_from)
        model = train(
            clips[:first],
            Recipe(name, steps=steps),
            base=load_model(settings.model),
            held_back_share=0,
            progress=lambda share: progress(0.95 * share),
        )
        save_model(model, path := Path(folder, "candidate.ictal"))
        before, after = _alarms(clips, settings), _alarms(clips, replace(settings, model=path))
    lost = sum(
        _delay_s(seizure, old) is not None and _delay_s(seizure, new) is None
        for clip, old, new in zip(clips, before, after, strict=True)
        for seizure in clip.seizures
    )
    return Trial(model, _score(held_out, before[first:]), _score(held_out, after[first:]), lost)


def _alarms(clips: Sequence[Labelled], settings: PipelineSettings) -> list[list[Finding]]:
    evaluation = evaluate(clips, settings)
    if evaluation.skipped:
        raise IctalwatchError(evaluation.skipped[0].reason)
    return [scored.findings[ALARM] for scored in evaluation.scored]


def _is_near(alarm: Finding, seizure: Span) -> bool:
    return overlap(alarm.sounding_s, (seizure[0] - _TOLERANCE_S, seizure[1] + _TOLERANCE_S))


def _delay_s(seizure: Span, alarms: Sequence[Finding]) -> float | None:
    return min((max(alarm.raised_s - seizure[0], 0.0) for alarm in alarms if _is_near(alarm, seizure)), default=None)


def _score(clips: Sequence[Labelled], alarms: Sequence[Sequence[Finding]]) -> TrialScore:
    pairs = list(zip(clips, alarms, strict=True))
    every = (_delay_s(seizure, raised) for clip, raised in pairs for seizure in clip.seizures)
    delays_s = [delay_s for delay_s in every if delay_s is not None]
    false = sum(not any(_is_near(alarm, at) for at in clip.seizures) for clip, raised in pairs for alarm in raised)
    return TrialScore(found=len(delays_s), false_alarms=false, delay_s=median(delays_s) if delays_s else None)
