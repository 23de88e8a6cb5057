"""Finds, without starting a daemon, what would keep it or one of its beds from working."""

import sys
import tempfile
from collections.abc import Callable
from functools import partial

from ...errors import IctalwatchError
from ..alerts.contacts import make_sender
from ..config import DaemonConfig
from ..experiment.sharing import overlaps
from ..lsl.network import lsl_settings
from ..service.sandbox import obstacle_to
from ..storage.folders import state_folder
from ..storage.journal import check_journal


def problems_of(config: DaemonConfig) -> list[str]:
    """Nothing is sent or written."""
    used = dict.fromkeys(bed.over(config.defaults).pipeline for bed in config.beds) or [config.defaults.pipeline]
    trials: list[Callable[[], object]] = [partial(lsl_settings, config.network)]
    trials += [settings.check for settings in used]
    trials += [partial(make_sender, contact) for contact in config.contacts]
    problems = overlaps([bed.over(config.defaults) for bed in config.beds])
    for trial in trials:
        try:
            trial()
        except IctalwatchError as error:
            problems.append(str(error))
    return list(dict.fromkeys(problems))


def sandbox_problems(config: DaemonConfig) -> list[str]:
    """Of the contacts that work here, and would not under the systemd unit."""
    commands = {contact.name: contact.command for contact in config.contacts if contact.command}
    obstacles = {name: obstacle_to(command) for name, command in commands.items() if sys.platform == "linux"}
    return [f'Under the systemd unit, the contact "{name}" will fail: {why}.' for name, why in obstacles.items() if why]


def state_folder_problems(config: DaemonConfig) -> list[str]:
    """It leaves nothing behind, since the daemon may later run as another user."""
    folder = state_folder(config.state_dir)
    try:
        existing = next(place for place in (folder, *folder.parents) if place.exists())
        with tempfile.TemporaryFile(dir=existing) as trial:
            trial.write(bytes(4096))
        check_journal(folder)
    except OSError as error:
        return [
            f"{folder} cannot be written ({error.strerror}). Give another state_dir, or check as the daemon's user."
        ]
    except IctalwatchError as error:
        return [str(error)]
    return []
