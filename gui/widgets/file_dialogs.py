"""Asks for files to open, and for places to save. None blocks: each calls back with its answer."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtWidgets import QDialog, QFileDialog, QWidget

from ...errors import IctalwatchError
from ...errors.wording import error_text
from ..preferences import Preferences
from .dialogs import Question


def _open(dialog: QDialog) -> None:
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def ask_for_recordings(parent: QWidget, answer: Callable[[list[Path]], object], *, several: bool = True) -> None:
    def chosen(names: list[str]) -> None:
        Preferences.remember(folder=str(Path(names[0]).parent))
        answer([Path(name) for name in names])

    kinds = "*.edf *.bdf *.xdf *.vhdr *.set *.fif *.csv *.txt *.gzip *.mat"
    dialog = QFileDialog(
        parent,
        "Open recordings" if several else "Open a recording",
        Preferences.load().folder,
        f"Recordings ({kinds});;All files (*)",
    )
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles if several else QFileDialog.FileMode.ExistingFile)
    dialog.filesSelected.connect(chosen)
    _open(dialog)


def ask_where_to_save(parent: QWidget, title: str, suggestion: Path, save: Callable[[Path], object]) -> None:
    """If `save` fails, the user is told why and may choose another place."""

    def chosen(name: str) -> None:
        try:
            save(Path(name))
        except (IctalwatchError, OSError) as error:
            again = {"Save elsewhere…": lambda: ask_where_to_save(parent, title, suggestion, save)}
            Question(parent, "It is not saved", error_text(error), again).open()

    dialog = QFileDialog(parent, title, str(suggestion.absolute()), f"*{suggestion.suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix[1:])
    dialog.fileSelected.connect(chosen)
    _open(dialog)
