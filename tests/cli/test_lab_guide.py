"""Runs the lab's page of the manual as it is written."""

import csv
import json
import re
import shlex
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from ictalwatch import Client, PipelineSettings
from ictalwatch.files.szcore import Seizure, write_events
from ictalwatch.models.modelfile import load_model
from ictalwatch.replay.mice import SEIZURES
from tests.conftest import ROOT
from tests.streamer.rig import wait_for

PAGE = (ROOT / "docs/lab.md").read_text("utf-8")
PROGRAM = [sys.executable, "-m", "ictalwatch.cli"]
COUNTS = {f"mouse-{mouse}": sum(each.mouse == mouse for each in SEIZURES) for mouse in range(1, 9)}


def blocks(language, page=PAGE):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def commands(number):
    return [line.removeprefix("ictalwatch ").removesuffix(" &") for line in blocks("sh")[number].splitlines()]


def table(path):
    return {row["animal"]: row for row in csv.DictReader(Path(path).read_text("utf-8-sig").splitlines())}


@pytest.fixture
def cage(run):
    exec(blocks("python")[0], {})


def test_a_stream_of_eight_mice_gives_triggers_and_a_table(cage, run):
    replay, watch, log, scan = commands(0)
    listener = {}
    listening = threading.Thread(target=exec, args=(blocks("python")[1], listener), daemon=True)
    # The daemon is stopped once it has judged everything, however busy or idle this computer is.
    lines = replay, re.sub(r"--duration \d+", "--duration 300", watch)
    player, daemon = (subprocess.Popen([*PROGRAM, *shlex.split(line)]) for line in lines)
    with player, daemon, Client(Path("lab")) as client:
        try:
            listening.start()
            wait_for(lambda: sum(bed.signal_s > 110 for bed in client.beds()) == 8, 240)
        finally:
            player.kill()
            daemon.terminate()
    listening.join(60)
    assert listener["stimulate"]

    assert run(log)[0] == run(scan)[0] == 0
    live = [json.loads(line) for line in run(log.replace("--csv seizures.csv", "--json"))[1].splitlines()]
    # A run across midnight has two rows for each mouse.
    assert {
        mouse: sum(day["seizures"] for day in live if day["animal"] == f"cage/{mouse}") for mouse in COUNTS
    } == COUNTS
    assert sum(day["triggers"] for day in live if day["animal"] == "cage/mouse-3") > 0
    assert sum(day["judged_h"] for day in live) == pytest.approx(8 * 2 / 60, rel=0.2)
    assert list(table("seizures.csv")) == [f"cage/{mouse}" for mouse in COUNTS]
    assert {name: int(row["seizures"]) for name, row in table("results/seizures_per_day.csv").items()} == COUNTS


def test_the_configuration_passes_its_check(run):
    Path("lab.toml").write_text(blocks("toml")[0])
    assert run("watch --config lab.toml --check")[0] == 0


def test_the_manuals_own_detector_leads_a_scan(cage, run):
    (example,) = (
        code for code in blocks("python", (ROOT / "docs/python.md").read_text("utf-8")) if "class Ampl" in code
    )
    Path("mine.py").write_text(example)
    status, out, _ = run(f"{commands(1)[0]} --json")
    assert status == 0 and json.loads(out)["settings"]["lead"] == "Amplitude" and json.loads(out)["events"]


def test_the_shipped_model_is_adapted_and_scored(cage, run):
    pytest.importorskip("tensorflow")
    seizures = [Seizure(each.onset_s, each.duration_s, channels=(f"mouse-{each.mouse}",)) for each in SEIZURES]
    for folder in map(Path, ("labelled", "held-out")):
        folder.mkdir()
        shutil.copy("cage.csv", folder)
        write_events(folder / "cage_events.tsv", seizures, 120, None)
    train, evaluate = commands(2)
    assert run(f"{train} --steps 10")[0] == 0
    shipped, ours = PipelineSettings(profile="depth").load_model(), load_model(Path("ours.ictal"))
    assert ours.card.adapted_from == shipped.id and ours.weights != shipped.weights
    assert ours.card.training["channel_hours"]["ictal"] == 0.01
    status, out, _ = run(f"{evaluate} --json --jobs 1")
    assert status == 0 and json.loads(out)["models"] == [ours.id] and json.loads(out)["recordings"][0]["found"] == 1
