"""A real daemon in this process, with a client, for tests that add a bed each."""

from contextlib import contextmanager

from ictalwatch.streamer.client import Client
from ictalwatch.streamer.config import DaemonConfig
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.protocol.keys import KEY_VARIABLE
from tests.streamer.rig import Heard, wait_for


class Station:
    def __init__(self, daemon, client, heard):
        self.daemon, self.client, self.heard = daemon, client, heard

    def tell(self, action, bed="", **arguments):
        return self.client.request(self.daemon.name, action, bed, timeout_s=30, **arguments)

    def status(self, bed, condition=lambda status: True, **fields):
        """Waits for the bed's status, as a monitor hears it, to meet the condition and have these fields."""

        def latest():
            return [each for each in self.client.beds() if (each.daemon, each.bed) == (self.daemon.name, bed)]

        def fitting():
            return [each for each in latest() if condition(each) and fields.items() <= vars(each).items()]

        return wait_for(fitting, explain=lambda: [(each.state, each.cause) for each in latest()])[0]

    def watch(self, amplifier, **settings):
        """Gives the bed's name once it is being judged."""
        bed = self.tell("add", text=amplifier.name, settings=settings)
        wait_for(lambda: self.daemon.ward.beds[bed].status.state == "monitoring")
        return bed


def wait_until_daemon_sees(daemon, name, count):
    """A client's own search is no guide: the daemon's can be a round behind it."""
    wait_for(lambda: sum(stream.name == name for stream in daemon.ward.readers.finder.streams()) == count)


@contextmanager
def station_in(folder, patch, extra=None, **settings):
    patch.setenv(KEY_VARIABLE, str(folder.parent / f"{folder.name}.key"))
    heard = Heard()
    with Client(folder) as client, Daemon(DaemonConfig(state_dir=folder, **settings), heard.add, extra=extra) as daemon:
        yield Station(daemon, client, heard)
