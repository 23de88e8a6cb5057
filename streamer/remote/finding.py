"""Finds the daemon that a command from the terminal is meant for."""

import time
from collections.abc import Callable

from ...errors import IctalwatchError
from ...errors.wording import listing
from ..client import Client
from ..protocol.messages import Status

_FIRST_WITHIN_S = 6.0
_ALL_WITHIN_S = 1.0
_OTHERS_WITHIN_S = 3.0
_SETTLED_WITHIN_S = 10.0


def beds_on_air(client: Client) -> list[Status]:
    """Listens for long enough to have heard every bed on the air."""
    if not _wait_for(lambda: client.daemons() or client.beds(), _FIRST_WITHIN_S):
        raise IctalwatchError(
            "No daemon is on the air. Start one with `ictalwatch watch`, or add --network lan to look further."
        )
    time.sleep(_ALL_WITHIN_S)
    return sorted(client.beds(), key=lambda status: (status.bed, status.daemon))


def find_bed(client: Client, bed: str | None, daemon: str | None) -> Status:
    """The bed may go unnamed if there is only one. It is never guessed."""
    beds = [status for status in beds_on_air(client) if daemon in (None, status.daemon)]
    fitting = [status for status in beds if bed in (None, status.bed)]
    fitting = [status for status in fitting if status.signed] or fitting
    if len(fitting) == 1:
        return fitting[0]
    if not fitting:
        named = f'No bed "{bed}" is' if bed else "No bed is"
        raise IctalwatchError(f"{named} being watched (beds: {listing(status.bed for status in beds) or 'none'}).")
    if bed:
        daemons = listing(status.daemon for status in fitting)
        raise IctalwatchError(f'Several daemons have a bed "{bed}": {daemons}. Choose one with --daemon.')
    raise IctalwatchError(f"There are several beds: {listing(status.bed for status in fitting)}. Choose with --bed.")


def find_daemon(client: Client, daemon: str | None) -> str:
    """It may go unnamed if only one shares our key."""
    beds_on_air(client)
    daemons = client.daemons()
    if daemon or len(daemons) == 1:
        return daemon or daemons[0]
    raise IctalwatchError(f"Choose a daemon with --daemon (those that share our key: {_with_beds(client) or 'none'}).")


def daemon_to_add_to(client: Client, daemon: str | None) -> str:
    """The user's own, started if need be. Beside another daemon that is asked, since its own has no contacts."""
    if daemon is None:
        if _wait_for(client.daemons, _OTHERS_WITHIN_S):
            time.sleep(_ALL_WITHIN_S)
        if client.daemons() and client.own_daemon not in client.daemons():
            raise IctalwatchError(
                f"Choose a daemon with --daemon: {_with_beds(client)}. "
                f"Or give --daemon {client.own_daemon} to start your own, which tells none of their contacts."
            )
    return client.start_own_daemon() if daemon in (None, client.own_daemon) else str(daemon)


def settled_status(client: Client, daemon: str, bed: str) -> Status:
    """A new bed's status, once it is being judged or knows why it is not."""

    def heard() -> list[Status]:
        return [status for status in client.beds() if (status.daemon, status.bed) == (daemon, bed)]

    def is_settled(status: Status) -> bool:
        # A wrong unit first shows as bad channels. The alarm comes later, and knows better.
        is_explained = any(alarm.alert.bed and alarm.alert.priority != "low" for alarm in status.alarms)
        return is_explained or status.state not in ("starting", "blind")

    _wait_for(lambda: any(map(is_settled, heard())), _SETTLED_WITHIN_S)
    if not (statuses := heard()):
        raise IctalwatchError(f'"{bed}" was added, but is not heard. Look for it with `ictalwatch bed list`.')
    return statuses[0]


def _with_beds(client: Client) -> str:
    beds = client.beds()
    return "; ".join(
        f"{daemon}, which has {listing(status.bed for status in beds if status.daemon == daemon) or 'no bed'}"
        for daemon in client.daemons()
    )


def _wait_for(condition: Callable[[], object], timeout_s: float) -> bool:
    deadline = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True
