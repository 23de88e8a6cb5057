"""`ictalwatch backup`"""

from pathlib import Path
from typing import Annotated

import typer

from ..errors.wording import counted
from . import journal_options as journal
from . import options
from .remarks import tell


def command(
    folder: Annotated[Path, typer.Argument(help="A new folder, or an earlier backup to bring up to date.")],
    eeg: Annotated[bool, typer.Option("--eeg/--no-eeg", help="Copy the clips and recordings too, or not.")] = True,
    state_dir: options.StateDir = None,
    config: journal.Config = None,
) -> None:
    """Copy a daemon's journal, EEG and adapted models, also while it runs. Read the copy with --state-dir."""
    from ..streamer.storage.backup import back_up

    done = back_up(journal.folder_of(state_dir, config), folder, with_eeg=eeg)
    if done.was_damaged:
        tell("Warning", "The journal is damaged. The copy has what could be read, and says what is missing.")
    tell("Written", f"{folder}: {counted(done.copied_files, 'file')}, {done.copied_bytes / 1e6:.1f} MB.")
