"""Run inside new network and mount namespaces: finds a stream on a computer that is set up oddly."""

import os
import subprocess
import sys
import time
from pathlib import Path

OUTLET = """
import pylsl, time
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("bed", "EEG", 1, 256, "float32", "bed"))
print(flush=True)
time.sleep(120)
"""


def shell(command):
    subprocess.run(command, shell=True, check=True)


def main(folder, case):
    assert subprocess.check_output(["ip", "-o", "link", "show", "up"]) == b""
    shell("ip link set lo up")
    hosts, settings = folder / "hosts", folder / "lsl_api.cfg"
    if case == "ipv6":
        shell("ip link add near type veth peer name far && ip link set near up && ip link set far up")
        shell("ip addr add fd00::1/64 dev near nodad")
    else:
        hosts.write_text("")
        shell(f"mount --bind {hosts} /etc/hosts")
    with subprocess.Popen([sys.executable, "-c", OUTLET], stdout=subprocess.PIPE) as source:
        try:
            source.stdout.readline()
            if case == "late name":
                # Without the name, nothing is searched that the source answers on.
                ours = Path(os.environ["LSLAPICFG"]).read_text().replace("{127.0.0.1}", "{eeg-cart}")
                settings.write_text(ours.replace("[multicast]", "[multicast]\nMachineAddresses = {10.99.0.9}"))
                os.environ["LSLAPICFG"] = str(settings)
            look(hosts, case)
        finally:
            source.kill()


def look(hosts, case):
    from ictalwatch.streamer.lsl.discovery import Finder
    from tests.streamer.rig import wait_for

    finder = Finder()
    if case == "late name":
        time.sleep(1.5)
        assert not finder.streams()
        hosts.write_text("127.0.0.1 eeg-cart\n")
    print(wait_for(lambda: finder.search_afresh() or finder.streams(), 20)[0].name)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
