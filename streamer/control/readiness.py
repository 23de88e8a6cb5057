"""Finds, without starting a daemon, what would keep it or one of its beds from working."""

from collections.abc import Callable
from functools import partial

from ...errors import IctalwatchError
from ...models.modelfile import load_model
from ..alerts.contacts import make_sender
from ..config import DaemonConfig
from ..experiment.sharing import overlaps
from ..lsl.network import lsl_settings


def problems_of(config: DaemonConfig) -> list[str]:
    """Nothing is sent or written. The state folder is left out, since the service may run as another user."""
    models = dict.fromkeys(bed.over(config.defaults).model for bed in config.beds) or [config.defaults.model]
    trials: list[Callable[[], object]] = [partial(lsl_settings, config.network)]
    trials += [partial(load_model, model) for model in models]
    trials += [partial(make_sender, contact) for contact in config.contacts]
    problems = overlaps([bed.over(config.defaults) for bed in config.beds])
    for trial in trials:
        try:
            trial()
        except IctalwatchError as error:
            problems.append(str(error))
    return problems
