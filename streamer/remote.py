"""Finds the daemon that a command from the terminal is meant for."""

import time

from ictalwatch.errors import IctalwatchError
from ictalwatch.errors.wording import listing
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.messages import Status

_FIRST_WITHIN_S = 6.0
_ALL_WITHIN_S = 1.0


def beds_on_air(client: Client) -> list[Status]:
    """Listens for long enough to have heard every bed on the air."""
    deadline = time.monotonic() + _FIRST_WITHIN_S
    while not (client.daemons() or client.beds()):
        if time.monotonic() > deadline:
            raise IctalwatchError(
                "No daemon is on the air. Start one with `ictalwatch watch`, or add --network lan to look further."
            )
        time.sleep(0.05)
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
    """The one named, else this user's own, else the only one."""
    beds_on_air(client)
    daemons = client.daemons()
    if daemon or client.own_daemon in daemons:
        return daemon or client.own_daemon
    if len(daemons) == 1:
        return daemons[0]
    raise IctalwatchError(f"Choose a daemon with --daemon (those that share our key: {listing(daemons) or 'none'}).")
