"""Opens a sign-in link in this computer's browser."""

import html
import os
import sys
import webbrowser
from pathlib import Path

from ...files.saving import write_whole


def open_in_browser(link: str, private_folder: Path) -> None:
    """It goes through a file, because other accounts can read a program's arguments."""
    has_screen = sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()
    if has_screen:  # Otherwise a text browser would take over the terminal.
        path = private_folder / "sign-in.html"
        content = f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={html.escape(link)}">'
        write_whole(path, content.encode(), mode=0o600)
        webbrowser.open(path.as_uri())
