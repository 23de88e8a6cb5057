import sys

import pytest

from ictalwatch.cli.app import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the program in a folder of its own. Gives its status, its output and its messages."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["ictalwatch", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run
