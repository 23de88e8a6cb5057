"""What all commands share: their help, and how they fail."""

import json
import os
import re
import subprocess

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.streamer.protocol.messages import Alert
from ictalwatch.streamer.storage.journal import Selection, read_entries
from ictalwatch.streamer.storage.journal_writer import JournalWriter, entry_statements
from tests.review.signals import burst_file
from tests.streamer.rig import PROGRAM, running


def commands(group, path=()):
    for name, command in getattr(group, "commands", {}).items():
        yield (*path, name), command
        yield from commands(command, (*path, name))


def test_every_help_page_explains_each_flag_without_pythons_types():
    app = build_app()
    pages = dict(commands(get_command(app)))
    assert {("scan",), ("bed", "ack")} <= pages.keys()
    for path, command in pages.items():
        result = CliRunner().invoke(app, [*path, "-h"])
        assert result.exit_code == 0
        assert not re.search(r"[<{]\w|\[\[|None", result.stdout), result.stdout
        assert all(parameter.help for parameter in command.params), path
        flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
        assert [flag for flag in flags if flag not in result.stdout] == []


def test_the_systems_error_names_the_file_without_a_number(tmp_path):
    (tmp_path / "a_file").touch()
    (tmp_path / "a.csv").write_text("C3,C4\n" + "1,2\n3,1\n" * 600)
    (tmp_path / "a_events.tsv").write_text("onset\tduration\teventType\n0\t4\tbckg\n")
    arguments = ["evaluate", ".", "--rate", "256", "-o", "a_file"]
    result = subprocess.run([*PROGRAM, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("Error: Cannot use a_file: ")


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ('model = "absent.ictal"', "no model file"),
        ('[[contacts]]\nname = "pager"\ncommand = ["absent-program", "secret"]', "absent-program, which is not found"),
        ('[[contacts]]\nname = "doctor"\napprise = "jsno://secret"', "Apprise cannot use"),
    ],
)
def test_check_fails_on_what_the_daemon_would_fail_on(lines, complaint, tmp_path):
    (tmp_path / "ward.toml").write_text(f'[[beds]]\nstream = "bed-1"\n{lines}\n')
    result = CliRunner().invoke(build_app("watch"), ["watch", "--config", str(tmp_path / "ward.toml"), "--check"])
    assert result.exit_code == 1
    assert complaint in result.stderr
    assert json.loads(result.stdout)["beds"][0]["stream"] == "bed-1"
    assert "secret" not in result.output


def test_only_the_start_that_compiles_says_so(tmp_path):
    command = [PROGRAM[0], "-c", "import ictalwatch.detectors.signal.montage"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2))
    assert (first.stderr.count("Compiling the detectors"), second.stderr) == (1, "")


def test_a_file_that_may_not_be_read_is_left_to_the_scan_to_report_with_the_rest(tmp_path, monkeypatch):
    (tmp_path / "locked.edf").touch()
    monkeypatch.setattr("os.access", lambda *_, **__: False)
    paths = [str(tmp_path / "locked.edf"), str(burst_file(tmp_path / "open.edf", 20, []))]
    result = CliRunner().invoke(build_app("scan"), ["scan", *paths, "--jobs", "1", "--json"])
    assert result.exit_code == 1
    assert ["error" in json.loads(line) for line in result.stdout.splitlines()] == [True, False]


def test_a_closed_pipe_is_told_of_once_and_watching_goes_on(tmp_path):
    arguments = "watch", "--stream", "absent", "--state-dir", tmp_path, "--duration", 1
    with running(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watch:
        watch.stdout.close()
        told = watch.stderr.read()
    assert told.count("Alerts cannot be printed") == 1
    assert "its time was up" in next(read_entries(tmp_path, Selection(kinds=["stopped"]))).text


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_json_is_json_whatever_the_terminals_encoding(encoding, tmp_path):
    name, journal = "Zoë 病房", JournalWriter(tmp_path)
    entry = Alert(id="1", bed=name, kind="note")
    journal.write(entry_statements(entry, entry.to_json()), wait=True)
    journal.close()

    def printed(*arguments):
        environment = os.environ | {"PYTHONIOENCODING": encoding}
        return json.loads(subprocess.run([*PROGRAM, *arguments], env=environment, capture_output=True).stdout)

    assert printed("log", "--state-dir", tmp_path, "--json")["bed"] == name
    assert printed("watch", "--stream", name, "--check")["beds"][0]["stream"] == name


def test_check_shows_each_bed_with_the_defaults_that_it_takes(tmp_path):
    beds = '[[beds]]\nstream = "a"\n[[beds]]\nstream = "b"\nsensitivity = 0.2\n'
    (tmp_path / "ward.toml").write_text(f"[defaults]\nsensitivity = 0.8\n{beds}")
    result = CliRunner().invoke(build_app("watch"), ["watch", "--config", str(tmp_path / "ward.toml"), "--check"])
    assert [bed["sensitivity"] for bed in json.loads(result.stdout)["beds"]] == [0.8, 0.2]
