import ast

from tests.conftest import ROOT

PACKAGES = ("cli", "gui", "review", "replay", "streamer", "detectors", "models", "errors")
POSIX_ONLY = {"curses", "fcntl", "grp", "posix", "pty", "pwd", "readline", "resource", "syslog", "termios", "tty"}


def test_no_module_needs_posix_to_be_imported():
    imported = set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert "numba" in imported
    assert imported & POSIX_ONLY == set()
