"""Finds in the journal the stay that a bed goes on with. It reads the disk, so it is not for a bed's own thread."""

import logging
from collections.abc import Collection
from pathlib import Path

from ...detectors.settings import PipelineSettings
from ...errors import IctalwatchError
from ..storage.stays import read_history, read_stays
from .settings import StaySettings
from .stay import SAME_PATIENT_WITHIN_S, Stay

_log = logging.getLogger(__name__)


def open_stay(
    state_dir: Path, bed: str, configured: PipelineSettings, run: str, unix_s: float, ended: Collection[str] = ()
) -> Stay:
    """The bed's open stay, or else a new one. `ended` names those whose end may not have reached the disk."""
    after = None
    try:
        last = next(reversed(read_stays(state_dir, bed)), None)
        if last and last.ended_unix_s is None and last.id not in ended:
            settings = StaySettings(configured, last.memory if "configured" in last.memory else None)
            stay = Stay(last, settings, run, 0.0, unix_s)
            part = stay.part(unix_s)
            stay.take_past(read_history(state_dir, last, 0.0, part, with_rows=False), part)
            return stay
        # A bed that is stopped and soon added again may have been stopped by mistake, or to change a setting.
        if last and unix_s - (last.memory.get("heard_unix_s") or 0.0) < SAME_PATIENT_WITHIN_S:
            after = last
    except IctalwatchError as error:
        _log.error("The bed %s is watched as a new stay, since its last one cannot be read. %s", bed, error)
    return Stay.begin(bed, StaySettings(configured), run, 0.0, unix_s, after)
