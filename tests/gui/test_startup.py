import os
import shlex
import sys

import pytest

from ictalwatch.gui.application import scale_for
from ictalwatch.gui.preferences import Preferences
from ictalwatch.gui.startup import explain_failure, why_no_window


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_is_named(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in why_no_window()


def test_a_qt_that_would_abort_is_found_out_without_harm(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    assert 'no working platform plugin "absent"' in why_no_window()


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setattr("ictalwatch.errors.find_spec", lambda name: None)
    python, *arguments = shlex.split(why_no_window().partition("run: ")[2], posix=os.name == "posix")
    assert (python, arguments[:3]) == (sys.executable, ["-m", "pip", "install"])
    assert [argument.strip('"').partition(">=")[0] for argument in arguments[3:]] == ["PyQt5", "pyqtgraph"]


def test_a_missing_system_library_is_picked_out_of_qts_log():
    log = "Cannot load library libqxcb.so: (libxcb-icccm.so.4: cannot open shared object file: No such file)\nAborted"
    assert explain_failure(log).startswith("libxcb-icccm.so.4 is missing. On Debian or Ubuntu, run: sudo apt install")


def test_only_tall_screens_are_scaled_up():
    assert [scale_for(height_px) for height_px in (600, 768, 1080, 1440, 2160)] == [1, 1, 1, 1, 2]


def test_one_windows_setting_does_not_undo_anothers():
    Preferences.remember(theme="light")
    Preferences.remember(layout="trends")
    assert (Preferences.load().theme, Preferences.load().layout) == ("light", "trends")


@pytest.mark.parametrize("content", [b"", b"\xff\xfe{", b'{"version": 2}', b'{"display": {"page_s": 0}}'])
def test_damaged_settings_give_the_defaults_and_a_warning_and_are_kept(content, caplog):
    Preferences.remember(theme="light")
    Preferences.path().write_bytes(content)
    assert Preferences.load() == Preferences()
    assert "cannot be read" in caplog.text
    Preferences.remember(theme="light")
    assert (Preferences.load().theme, Preferences.path().with_suffix(".json.bak").read_bytes()) == ("light", content)
