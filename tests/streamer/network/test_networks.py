"""Real networks, in namespaces that no packet leaves."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.streamer.service.test_process import need_namespaces


def run_apart(script, *arguments):
    need_namespaces("-rmn")
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    command = ["unshare", "-rmn", sys.executable, "-m", f"tests.streamer.network.{script}", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, timeout=280, check=True).stdout


def test_the_lan_is_searched_only_on_request(tmp_path):
    assert json.loads(run_apart("two_computers", tmp_path)) == {"found locally": [], "alarm over the lan": "seizure"}


def test_beds_and_monitors_come_back_after_outages_in_which_senders_gave_up(tmp_path):
    assert len(json.loads(run_apart("partitions", tmp_path, 5, 1))) == 7


@pytest.mark.parametrize("case", ["ipv6", "late name"])
def test_a_stream_is_found_beside_an_ipv6_interface_and_by_a_name_that_resolves_late(tmp_path, case):
    assert run_apart("odd_hosts", tmp_path, case) == "bed\n"
