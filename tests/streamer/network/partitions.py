"""Run inside new network and mount namespaces: an amplifier, a daemon and a monitor on three computers, and outages.

    unshare -rmn python -m tests.streamer.network.partitions FOLDER [SECONDS DOWN] [TCP RETRIES]

It prints how long each part took to come back. This process is the monitor, and holds the switch.
"""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ictalwatch.errors import IctalwatchError
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.remote.feed import EegFeed
from tests.recordings.writers import write_edf
from tests.streamer.network.two_computers import is_up
from tests.streamer.rig import running, wait_for


def shell(command):
    subprocess.run(command, shell=True, check=True)


def set_up(device, number, retries):
    steps = "link set lo up", f"addr add 10.99.0.{number}/24 dev {device}", f"link set {device} up"
    commands = [f"ip {step}" for step in (*steps, f"route add default dev {device}")]
    return " && ".join([*commands, f"echo {retries} > /proc/sys/net/ipv4/tcp_retries2"])


@contextmanager
def computer(number, retries, *arguments):
    script = f'echo ready && read go && {set_up(f"cable{number}", number, retries)} && exec "$@" > /dev/null'
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with running(
        *arguments, "--network", "lan", prefix=("unshare", "-n", "sh", "-c", script, "sh"), **pipes
    ) as process:
        process.stdout.readline()
        shell(f"ip link add port{number} type veth peer name cable{number} netns {process.pid}")
        shell(f"ip link set port{number} master switch up")
        print("go", file=process.stdin, flush=True)
        yield


def seconds_until(condition):
    began = time.monotonic()
    wait_for(condition, 90)
    return round(time.monotonic() - began, 1)


def main(folder, down_s=30.0, retries=5):
    # Multicast must never reach a real network.
    assert [name for _, name in socket.if_nameindex() if name != "lo" and is_up(name)] == []
    os.environ["ICTALWATCH_KEY_FILE"] = str(folder / "key")
    shell(f"ip link add switch type bridge && {set_up('switch', 1, retries)}")
    write_edf(folder / "patient.edf", synthetic_patient(200, seizures=[], artefacts=False))
    with ExitStack() as stack:
        client = stack.enter_context(Client(folder, "lan"))
        stack.enter_context(computer(2, retries, "replay", folder / "patient.edf", "--name", "far-bed", "--loop"))
        stack.enter_context(
            computer(3, retries, "watch", "--stream", "far-bed", "--state-dir", folder, "--duration", 400)
        )
        feed = EegFeed(client.finder)
        stack.callback(feed.close)

        def is_in(state):
            for status in client.beds():
                feed.follow(status)
            return [status.state for status in client.beds()] == [state]

        def is_confirmed(action, timeout_s=2.0):
            with suppress(IctalwatchError):
                return client.request(daemon, action, "far-bed", timeout_s=timeout_s)

        def hears_a_test_alarm():
            is_confirmed("test")
            time.sleep(0.3)
            return any(heard.message.kind == "test" for heard in client.drain())

        wait_for(lambda: is_in("monitoring") and feed.drain(), 180)
        (daemon,) = client.daemons()

        shell("ip link set port2 down")
        result = {"blind": seconds_until(lambda: is_in("blind"))}
        time.sleep(max(down_s - result["blind"], 0))
        feed.drain()
        shell("ip link set port2 up")
        result["monitoring"] = seconds_until(lambda: is_in("monitoring"))
        result["traces, after that"] = seconds_until(lambda: is_in("monitoring") and feed.drain())

        # The daemon loses its amplifier too, so it has alerts to send, and gives up on every connection.
        wait_for(lambda: is_confirmed("ack"))
        shell("ip link set port3 down")
        assert not is_confirmed("ack", 0.1)
        time.sleep(down_s)
        client.drain()
        shell("ip link set port3 up")
        result["status"] = seconds_until(client.beds)
        result["acknowledged, after that"] = seconds_until(lambda: is_confirmed("ack"))
        result["alerts, after that"] = seconds_until(hears_a_test_alarm)
        result["monitoring again, after that"] = seconds_until(lambda: is_in("monitoring"))
    print(json.dumps(result))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
