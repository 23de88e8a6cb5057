"""Finds in the journal the stay that a bed goes on with. It reads the disk, so it is not for a bed's own thread."""

import logging
from collections.abc import Callable
from pathlib import Path

from ...detectors.settings import PipelineSettings
from ..storage.journal import Selection, read_entries
from ..storage.losses import LOST
from ..storage.stays import StoredStay, read_history, read_stays
from .presence import SAME_PATIENT_WITHIN_S
from .settings import StaySettings
from .stay import Stay

_log = logging.getLogger(__name__)


def open_stay(
    state_dir: Path,
    bed: str,
    configured: PipelineSettings,
    run: str,
    unix_s: float,
    ended: StoredStay | None = None,
    *,
    is_in_doubt: bool = False,
    on_damage: Callable[[str], None] = _log.error,
) -> Stay:
    """The bed's open stay or else a new one, which asks about the last if that may be the same patient's.

    `ended` is its last, if that ended in this run and so may not be on disk. `is_in_doubt` says that the journal
    may have missed a change of patient.
    """
    last = None
    try:
        last = ended or next(reversed(read_stays(state_dir, bed)), None)
        if last is None:
            pass
        elif last.memory.get("is_damaged"):
            on_damage(f'The journal\'s note of the patient in "{bed}" is damaged, so the bed asks who they are.')
        elif last.ended_unix_s is not None:
            # A bed that is stopped and soon added again may have been stopped by mistake, or to change a setting.
            is_recent = unix_s - (last.memory.get("heard_unix_s") or 0.0) < SAME_PATIENT_WITHIN_S
            last = last if is_recent else None
        elif not (is_in_doubt or last.memory.get("is_in_doubt")):
            return _resumed(state_dir, last, configured, run, unix_s, on_damage)
    except Exception as error:
        _log.debug("The last stay of %s cannot be read.", bed, exc_info=True)
        on_damage(f'"{bed}" is watched as a new stay, since its last one cannot be read. {error}')
    stay = Stay.begin(bed, StaySettings(configured), run, 0.0, unix_s, last)
    if last and last.ended_unix_s is None:
        stay.name_bed(str(last.memory.get("bed_title", "")))
    return stay


def _resumed(
    state_dir: Path,
    stored: StoredStay,
    configured: PipelineSettings,
    run: str,
    unix_s: float,
    on_damage: Callable[[str], None],
) -> Stay:
    stay = Stay(
        stored, StaySettings(configured, stored.memory if "configured" in stored.memory else None), run, 0.0, unix_s
    )
    part = stay.part(unix_s)
    past = read_history(state_dir, stored, 0.0, part, with_rows=False, most_troubles=0)
    stay.take_past(past, part)
    if stay.presence.heard_unix_s is None:
        # The note that signal came may have been lost with the end of the journal.
        for connected in read_entries(state_dir, Selection(kinds=["source"], stay=stored.id, last=1)):
            stay.presence.vouch(connected.time.timestamp())
    if any(alert.kind == LOST for alert in past.alerts):
        on_damage(f'The record of the patient in "{stored.bed}" has damaged entries. Their handover says which.')
    return stay
