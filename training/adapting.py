"""Adapts a model to one patient's judged clips, and tries it on clips that it did not learn from."""

import io
import math
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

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
from .confining import confined
from .recipe import ADAPTING_STEPS, Recipe
from .train import train
from .training_set import cut_examples

_HELD_OUT_SHARE = 1 / 3
_TOLERANCE_S = 10.0
"""An alarm this near to a seizure is that seizure's. A clip is too short for the wider margins of SzCORE."""

Episode = list[Labelled]
"""Clips that share some EEG, and so must lie on the same side of a split."""


class Confirmed(NamedTuple):
    """A seizure that an adapted model must not lose, with its place in its own clip."""

    path: Path
    span_s: Span
    had_alarm: bool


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
    if lead := stay.memory.get("lead"):
        raise IctalwatchError(f'The alarm of "{stay.bed}" follows {lead}, so an adapted model would not change it.')
    base = Path(model) if (model := stay.memory.get("original_model")) else None
    settings = PipelineSettings(
        stay.memory.get("sensitivity", DEFAULT_SENSITIVITY), base, age=stay.memory.get("age", "adult")
    )
    episodes, confirmed = read_clips(state_dir, stay)
    learnt_from, held_out = split(episodes)
    recipe = Recipe(f"stay-{stay.id[:8]}", steps=steps)
    trial = try_adapting(learnt_from, held_out, confirmed, settings, recipe, progress)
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


def read_clips(state_dir: Path, stay: StoredStay) -> tuple[list[Episode], list[Confirmed]]:
    """The clips to learn from and to try on, oldest first; and every confirmed seizure that has a clip.

    A clip is left out of the first if it holds an event that is unsure, has no verdict, or is not over.
    """
    log = SeizureLog(read_history(state_dir, stay, 0.0, with_rows=False).alerts)
    placed: list[tuple[Span, Labelled]] = []
    confirmed = []
    for clip in stored_clips(state_dir, stay.id):
        if (own := log.get(clip.entry.id)) is None:
            continue
        from_s = clip.start_s + (own.start.shift_s or 0.0)
        try:
            span = from_s, from_s + open_recording(clip.path).end_s
        except IctalwatchError:
            continue
        if own.verdict == "seizure":
            seizure = own.onset_s - from_s, own.end_s(span[1]) - from_s
            confirmed.append(Confirmed(clip.path, seizure, had_alarm=not own.is_missed))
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
    return episodes, confirmed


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
    confirmed: Sequence[Confirmed],
    settings: PipelineSettings,
    recipe: Recipe,
    progress: Progress = no_progress,
) -> Trial:
    """The model that is tried is the very one that would run."""
    with tempfile.TemporaryDirectory() as folder:
        # A clip may still be growing, or the quota may take it meanwhile.
        paths = dict.fromkeys([clip.path for clip in (*learnt_from, *held_out)] + [each.path for each in confirmed])
        copies = {path: Path(shutil.copy(path, Path(folder, f"{at}{path.suffix}"))) for at, path in enumerate(paths)}
        base, clips = load_model(settings.model), [replace(clip, path=copies[clip.path]) for clip in learnt_from]
        trained = train(clips, recipe, base=base, held_back_share=0, progress=lambda share: progress(0.95 * share))
        model = halfway(base, trained)
        if base.card.knows_coma:
            model = confined(base, model, cut_examples(clips, base.card.inputs.rate_hz))
        save_model(model, candidate := Path(folder, "candidate.ictal"))
        before, after = _alarms(copies, settings), _alarms(copies, replace(settings, model=candidate))
    lost = sum(
        (had_alarm or _delay_s(seizure, before[path]) is not None) and _delay_s(seizure, after[path]) is None
        for path, seizure, had_alarm in confirmed
    )
    return Trial(model, _score(held_out, before), _score(held_out, after), lost)


def halfway(base: Model, trained: Model) -> Model:
    """A few clips hold few artefacts, and a network that follows them all the way forgets what those look like.

    A network for LiteRT stays as it is, since its weights are built into its program.
    """
    if trained.network:
        return trained
    means: dict[str, Any] = {name: (base.arrays[name] + layer) / 2 for name, layer in trained.arrays.items()}
    np.savez(packed := io.BytesIO(), allow_pickle=False, **means)
    return replace(trained, weights=packed.getvalue())


def _alarms(copies: Mapping[Path, Path], settings: PipelineSettings) -> dict[Path, list[Finding]]:
    evaluation = evaluate([Labelled(copy, "", "", ()) for copy in copies.values()], settings)
    if evaluation.skipped:
        raise IctalwatchError(evaluation.skipped[0].reason)
    found = {scored.labelled.path: scored.findings[ALARM] for scored in evaluation.scored}
    return {path: found[copy] for path, copy in copies.items()}


def _is_near(alarm: Finding, seizure: Span) -> bool:
    return overlap(alarm.sounding_s, (seizure[0] - _TOLERANCE_S, seizure[1] + _TOLERANCE_S))


def _delay_s(seizure: Span, alarms: Sequence[Finding]) -> float | None:
    return min((max(alarm.raised_s - seizure[0], 0.0) for alarm in alarms if _is_near(alarm, seizure)), default=None)


def _score(clips: Sequence[Labelled], alarms: Mapping[Path, Sequence[Finding]]) -> TrialScore:
    pairs = [(clip, alarms[clip.path]) for clip in clips]
    every = (_delay_s(seizure, raised) for clip, raised in pairs for seizure in clip.seizures)
    delays_s = [delay_s for delay_s in every if delay_s is not None]
    false = sum(not any(_is_near(alarm, at) for at in clip.seizures) for clip, raised in pairs for alarm in raised)
    return TrialScore(found=len(delays_s), false_alarms=false, delay_s=median(delays_s) if delays_s else None)
