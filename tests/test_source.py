"""What holds for all of the source."""

import ast
from collections import Counter
from configparser import ConfigParser

from tests.conftest import ROOT

POSIX_ONLY = {"curses", "fcntl", "grp", "posix", "pty", "pwd", "readline", "resource", "syslog", "termios", "tty"}


def packages():
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg")
    return [ROOT.joinpath(*name.split(".")[1:]) for name in setup["options"]["packages"].split()]


def statements():
    """Those at the top level of every module."""
    return [node for folder in packages() for path in folder.glob("*.py") for node in ast.parse(path.read_bytes()).body]


def test_every_package_goes_into_the_wheel():
    folders = {marker.parent for marker in ROOT.glob("*/__init__.py")} - {ROOT / "benchmarks"}
    assert {ROOT} | {path.parent for folder in folders for path in folder.rglob("__init__.py")} == set(packages())


def test_no_module_needs_posix_to_be_imported():
    imported = set()
    for node in statements():
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add(node.module)
    assert "numba" in imported
    assert imported & POSIX_ONLY == set()


def test_no_two_classes_share_a_name():
    names = Counter(node.name for node in statements() if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
    assert "Pipeline" in names
