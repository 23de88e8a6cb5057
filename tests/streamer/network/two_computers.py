"""Run inside a new network namespace: joins it to a second one by a cable, and watches across it."""

import json
import socket
import subprocess
import sys
from pathlib import Path

from ictalwatch.replay.synthetic import synthetic_patient
from tests.recordings.writers import write_edf
from tests.streamer.rig import PROGRAM, running


def interfaces_up(number):
    device = f"cable{number}"
    steps = (
        "link set lo up",
        f"addr add 10.99.0.{number}/24 dev {device}",
        f"link set {device} up",
        f"route add default dev {device}",
    )
    return " && ".join(f"ip {step}" for step in steps)


def main(folder):
    # Multicast must never reach a real network.
    assert [name for _, name in socket.if_nameindex() if name != "lo" and is_up(name)] == []
    recording = folder / "patient.edf"
    write_edf(recording, synthetic_patient(90))
    far_side = f'echo ready && read go && {interfaces_up(2)} && exec "$@"'
    replay = "replay", recording, "--name", "far-bed", "--wait", "--loop", "--speed", 30, "--network", "lan"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with running(*replay, prefix=("unshare", "-n", "sh", "-c", far_side, "sh"), **pipes) as source:
        source.stdout.readline()
        subprocess.run(
            f"ip link add cable1 type veth peer name cable2 netns {source.pid} && {interfaces_up(1)}",
            shell=True,
            check=True,
        )
        print("go", file=source.stdin, flush=True)
        watch = "watch", "--stream", "far-bed", "--network", "lan", "--json", "--duration", 90, "--state-dir", folder
        with running(*watch, stdout=subprocess.PIPE) as daemon:
            kinds = (json.loads(line)["kind"] for line in daemon.stdout)
            assert "source" in kinds
            local = subprocess.run([*PROGRAM, "streams", "--json"], stdout=subprocess.PIPE, text=True, check=False)
            assert source.poll() is None
            alarm = next(kind for kind in kinds if kind == "seizure")
    found = [line for line in local.stdout.splitlines() if "far-bed" in line]
    print(json.dumps({"found locally": found, "alarm over the lan": alarm}))


def is_up(name):
    return "UP" in json.loads(subprocess.check_output(["ip", "-json", "link", "show", name]))[0]["flags"]


if __name__ == "__main__":
    main(Path(sys.argv[1]))
