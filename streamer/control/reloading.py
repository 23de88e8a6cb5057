"""Applies a changed configuration to a running daemon: all of it or, if anything is wrong with it, none."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...detectors.pipeline import warm_up
from ...errors import IctalwatchError
from ...errors.wording import listing
from ..alerts.notifier import Notifier, covers
from ..alerts.publisher import Publisher
from ..beds.ward import Ward
from ..beds.watcher import Services
from ..config import ContactConfig, DaemonConfig
from ..protocol.messages import Alert, new_id
from .readiness import problems_of

_NEED_A_RESTART = ("state_dir", "network", "http")
_TOLD_WITHIN_S = 4.0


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
        if present.beds and not config.beds:
            raise IctalwatchError("The file lists no bed. To stop watching them all, use `ictalwatch bed stop`.")
        # A contact who is out of order already must not keep anything else from being put right.
        new_contacts = tuple(each for each in config.contacts if each not in present.contacts)
        if problems := problems_of(config.model_copy(update={"contacts": new_contacts})):
            raise IctalwatchError(" ".join(problems))
        for settings in {bed.over(config.defaults).pipeline for bed in config.beds}:
            warm_up(settings, services.extra)
        lost_beds = ward.lost_by(config)
    except (IctalwatchError, OSError) as error:
        with ward.alarms_lock:
            ward.alarms.tell("setting", "A changed configuration was refused.", by=by, details={"setting": "reload"})
        raise IctalwatchError(f"Nothing was changed. {error}") from None
    notices = _give_notice(present.contacts, config.contacts, list(ward.beds), lost_beds, services.publisher, by)
    services.publisher.flush()
    untold = notifier.wait_until_told(notices, _TOLD_WITHIN_S)
    notifier.set_contacts(config.contacts)
    services.limits = config.alarms
    services.share_label = config.share_label
    notifier.enclosures.web_url = config.web_url
    services.archive.config = config.storage
    beds = ward.reconfigure(config, by)
    changes = [f"{how.capitalize()}: {listing(names)}." for how, names in beds.items() if names]
    sections = ("alarms", "storage", "contacts", "share_label", "web_url")
    if others := [name for name in sections if config.model_dump()[name] != present.model_dump()[name]]:
        changes.append(f"New settings: {listing(others)}.")
    if untold:
        changes.append(f"Not yet told of what they lose, though it is still being tried: {listing(untold)}.")
    text = " ".join(["The configuration was read again.", *(changes or ["Nothing in it has changed."])])
    with ward.alarms_lock:
        ward.alarms.tell("setting", text, by=by, details={"setting": "reload", **beds})
    return config, text


def _give_notice(
    before: Sequence[ContactConfig],
    after: Sequence[ContactConfig],
    beds: Sequence[str],
    lost_beds: Sequence[str],
    publisher: Publisher,
    by: str,
) -> dict[str, Alert]:
    """Tells each contact what they will no longer hear of. Gives the alerts, by contact."""
    successors = {contact.name: contact for contact in after}
    notices = {}
    for contact in before:
        successor = successors.get(contact.name)
        lost = [bed for bed in beds if covers(contact, bed)]
        if successor is None:
            text = f'"{contact.name}" is being removed as a contact, and will get no more alarms.'
        elif _address_of(successor) != _address_of(contact):
            text = f'The alarms for "{contact.name}" are moving to another address.'
        elif lost := [bed for bed in lost if bed in lost_beds or not covers(successor, bed)]:
            text = f'"{contact.name}" will get no more alarms for {listing(lost, 32)}: the configuration is changing.'
        else:
            continue
        details = {"setting": "contact", "contact": contact.name, "beds": lost}
        fields = {"id": new_id(), "bed": "", "kind": "setting", "priority": "medium", "text": text, "details": details}
        notices[contact.name] = publisher.publish(fields | {"by": by}, "medium", to=[contact.name])
    return notices


def _address_of(contact: ContactConfig) -> object:
    return contact.webhook, contact.apprise, contact.command
