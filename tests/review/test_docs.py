"""Runs the examples in the pages on recordings."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from tests.conftest import ROOT


def blocks(page, language):
    found = re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )
    assert found
    return found


def run_python(page):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    return names


def run_commands(page):
    for line in "".join(blocks(page, "sh")).splitlines():
        _, *arguments = shlex.split(line)
        result = CliRunner().invoke(build_app(arguments[0]), arguments, catch_exceptions=False)
        assert result.exit_code == 0, line


@pytest.fixture(autouse=True)
def example_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python("recordings.md")


def test_the_commands_on_recordings_write_the_files_that_the_page_names(tmp_path, monkeypatch, qtbot):
    shown = []

    def run_until_analysed(window):
        qtbot.waitUntil(lambda: window.current.scan is not None, timeout=120_000)
        shown.append(window.current.path.name)
        window.deleteLater()

    monkeypatch.setattr("ictalwatch.gui.application.run_window", run_until_analysed)
    (tmp_path / "thresholds.json").write_text(blocks("recordings.md", "json")[0])
    run_commands("recordings.md")
    endings = ("events.tsv", "report.html", "features.csv", "bandpower.csv", "bandpower.png", "cnn.json", "cnn.gzip")
    names = {"summary.csv", "absolute_power.csv", "absolute_power.xlsx", *(f"night_{ending}" for ending in endings)}
    assert {path.name for path in (tmp_path / "results").rglob("[!.]*.*")} == names | {"night.json"}
    assert shown == ["night.edf"]


def test_the_python_examples_find_the_seizure_in_every_way():
    names = run_python("python.md")
    onsets_s = [event.onset_s for event in names["result"].events]
    assert any(65 - 5 < onset_s < 100 for onset_s in onsets_s)
    assert onsets_s == [event.onset_s for event in names["alarms"]] == names["raw"].annotations.onset.tolist()
    for events in (names["by_energy"].events, names["mine"]):
        assert any(event.onset_s < 90 < event.end_s for event in events)


def test_the_evaluation_examples_score_the_labelled_seizure(tmp_path):
    assert run_python("evaluation.md")["tally"].seizures == 1
    run_commands("evaluation.md")
    assert {path.name for path in (tmp_path / "scores").iterdir()} == {"evaluation.json", "sensitivity.png"}
