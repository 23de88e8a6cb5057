"""What the sandbox of the systemd unit would keep a contact's command from doing."""

import os
import shutil
import stat
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

_HIDDEN = {
    "/home": "ProtectHome",
    "/root": "ProtectHome",
    "/run/user": "ProtectHome",
    "/tmp": "PrivateTmp",
    "/var/tmp": "PrivateTmp",
}


def obstacle_to(command: Sequence[str]) -> str | None:
    """From the program, its interpreter and the paths among its arguments. What it does when it runs is not known."""
    if not (found := shutil.which(command[0])):
        return None
    program = Path(found).absolute()
    named = [Path(word) for word in command[1:] if word.startswith("/")]
    # An argument may be a secret, so only the folder is named.
    for path in (program, *_interpreter_of(program), *named):
        for folder, setting in _HIDDEN.items():
            if any(each.is_relative_to(folder) for each in (path, Path(os.path.realpath(path)))):
                return f"it needs something in {folder}, which the unit hides ({setting}). Move that to /opt"
    if program.stat().st_mode & (stat.S_ISUID | stat.S_ISGID):
        return "it needs rights of its own, which the unit denies (NoNewPrivileges). Use a webhook, or Apprise"
    return None


def _interpreter_of(program: Path) -> Iterator[Path]:
    with suppress(OSError), program.open("rb") as file:
        if (line := file.readline(4096)).startswith(b"#!"):
            yield from (Path(os.fsdecode(word)) for word in line[2:].split()[:1])
