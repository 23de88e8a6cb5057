"""Applies a changed configuration to a running daemon: all of it or, if anything is wrong with it, none."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...detectors.pipeline import warm_up
from ...errors import IctalwatchError
from ...errors.wording import listing
from ..alerts.notifier import Notifier
from ..beds.judge import Services
from ..beds.ward import Ward
from ..config import DaemonConfig
from .readiness import problems_of

_NEED_A_RESTART = ("state_dir", "network", "http")


class Origin(NamedTuple):
    """How a daemon was started from a terminal, so that it can read its settings again, and be started again."""

    arguments: Sequence[str]
    folder: str
    reread: Callable[[], DaemonConfig] | None
    """None if it has no configuration file."""


def reload(
    present: DaemonConfig, origin: Origin | None, ward: Ward, services: Services, notifier: Notifier, by: str
) -> tuple[DaemonConfig, str]:
    """Gives the configuration that now holds, and what has changed."""
    if origin is None or origin.reread is None:
        raise IctalwatchError("This daemon was started without --config, so it has no file to read again.")
    try:
        config = origin.reread()
        if fixed := [name for name in _NEED_A_RESTART if getattr(config, name) != getattr(present, name)]:
            raise IctalwatchError(f"A change of {listing(fixed)} needs a restart.")
        if problems := problems_of(config):
            raise IctalwatchError(" ".join(problems))
        for settings in {bed.over(config.defaults).pipeline for bed in config.beds}:
            warm_up(settings, services.extra)
        notifier.set_contacts(config.contacts)
    except (IctalwatchError, OSError) as error:
        with ward.alarms_lock:
            ward.alarms.tell("setting", "A changed configuration was refused.", by=by, details={"setting": "reload"})
        raise IctalwatchError(f"Nothing was changed. {error}") from None
    services.limits, services.share_label, services.archive.config = config.alarms, config.share_label, config.storage
    beds = ward.reconfigure(config, by)
    changes = [f"{how.capitalize()}: {listing(names)}." for how, names in beds.items() if names]
    sections = ("alarms", "storage", "contacts", "share_label")
    if others := [name for name in sections if config.model_dump()[name] != present.model_dump()[name]]:
        changes.append(f"New settings: {listing(others)}.")
    text = " ".join(["The configuration was read again.", *(changes or ["Nothing in it has changed."])])
    with ward.alarms_lock:
        ward.alarms.tell("setting", text, by=by, details={"setting": "reload", **beds})
    return config, text
