"""Finds out whether a window can open. Importing this loads no Qt."""

import os
import re
import subprocess
import sys
from functools import cache
from typing import NamedTuple

from ..errors import IctalwatchError, require_extra

PROBE_TIMEOUT_S = 30.0
# Where its platform plugin cannot load, Qt aborts the process, so a child takes that risk.
_PROBE = """
import sys
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QApplication
QApplication.setAttribute(Qt.AA_EnableHighDpiScaling)
application = QApplication(["ictalwatch"])
print(min((screen.size().height() for screen in application.screens()), default=0))
"""
_XCB_PACKAGES = (
    "libgl1 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 "
    "libxkbcommon-x11-0"
)


class Screen(NamedTuple):
    problem: str | None
    height_px: int = 0
    """Of the smallest screen, after the desktop's own scaling."""


def why_no_window() -> str | None:
    """None if a window can open; otherwise the cause and the way out."""
    return find_screen().problem


def find_screen() -> Screen:
    try:
        require_extra("gui", "The window", "PyQt5", "pyqtgraph")
    except IctalwatchError as error:
        return Screen(str(error))
    display = tuple(os.environ.get(name, "") for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform not in ("win32", "darwin") and not any(display):
        return Screen("There is no display (DISPLAY is not set). For a window, run this on a desktop or over ssh -X.")
    return _probe(display)


@cache
def _probe(display: tuple[str, ...]) -> Screen:
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            env=os.environ | {"QT_DEBUG_PLUGINS": "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PROBE_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        return Screen(f"Qt cannot start: the display {display[0]} did not answer within {PROBE_TIMEOUT_S:.0f} s.")
    if child.returncode == 0:
        return Screen(None, int(child.stdout.split()[-1]))
    return Screen(f"Qt cannot start: {explain_failure(child.stderr)}")


def explain_failure(log: str) -> str:
    """Picks the cause out of the hundreds of lines that Qt prints when it fails to start."""
    if library := re.search(r"(lib[\w.+-]+\.so[\d.]*): cannot open shared object", log):
        return f"{library[1]} is missing. On Debian or Ubuntu, run: sudo apt install {_XCB_PACKAGES}"
    if display := re.search(r"could not connect to display ?(.*)", log):
        return f"the display {display[1].strip()} does not answer. Check DISPLAY."
    if plugin := re.search(r'Could not (?:find|load) the Qt platform plugin "([^"]*)"', log):
        return f'it has no working platform plugin "{plugin[1]}". Check QT_QPA_PLATFORM, or install PyQt5 again.'
    lines = log.strip().splitlines()
    return lines[-1] if lines else "it ended without a message. Install PyQt5 again."
