"""The review window's questions. None blocks: each calls back with its answer."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QFileDialog, QInputDialog, QLabel, QMessageBox, QWidget

from ictalwatch.detectors.settings import LOWEST_RATE_HZ, RATE_HZ
from ictalwatch.errors import IctalwatchError
from ictalwatch.gui.preferences import Preferences


def _open(dialog: QDialog) -> None:
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def ask(parent: QWidget, question: str, answers: Mapping[str, Callable[[], object] | None]) -> None:
    """The last answer is the one that Esc gives."""
    box = QMessageBox(parent)
    box.setWindowTitle("ictalwatch")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    actions: dict[object, Callable[[], object] | None] = {}
    for text, action in answers.items():
        choice = box.addButton(text, QMessageBox.ButtonRole.ActionRole)
        actions[choice] = action
        box.setEscapeButton(choice)

    def answered() -> None:
        if action := actions.get(box.clickedButton()):
            action()

    box.finished.connect(answered)
    _open(box)


def ask_rate(parent: QWidget, name: str, answer: Callable[[float], None]) -> QDialog:
    dialog = QInputDialog(parent)
    dialog.setWindowTitle("Sampling rate")
    dialog.setInputMode(QInputDialog.InputMode.DoubleInput)
    dialog.setLabelText(f"{name} does not say its rate.\nSamples a second (Hz):")
    for text in dialog.findChildren(QLabel):
        text.setTextFormat(Qt.TextFormat.PlainText)
    dialog.setDoubleDecimals(3)
    dialog.setDoubleRange(LOWEST_RATE_HZ, 1e5)
    dialog.setDoubleValue(RATE_HZ)
    dialog.doubleValueSelected.connect(answer)
    _open(dialog)
    return dialog


def ask_for_recordings(parent: QWidget, answer: Callable[[list[Path]], object]) -> None:
    def chosen(names: list[str]) -> None:
        Preferences.remember(folder=str(Path(names[0]).parent))
        answer([Path(name) for name in names])

    kinds = "*.edf *.bdf *.xdf *.vhdr *.set *.fif *.csv *.txt *.gzip *.mat"
    dialog = QFileDialog(parent, "Open recordings", Preferences.load().folder, f"Recordings ({kinds});;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.filesSelected.connect(chosen)
    _open(dialog)


def ask_where_to_save(parent: QWidget, title: str, suggestion: Path, save: Callable[[Path], object]) -> None:
    """If `save` fails, the user is told why and may choose another place."""

    def chosen(name: str) -> None:
        try:
            save(Path(name))
        except (IctalwatchError, OSError) as error:
            again = {"Save elsewhere…": lambda: ask_where_to_save(parent, title, suggestion, save), "Cancel": None}
            ask(parent, str(error), again)

    dialog = QFileDialog(parent, title, str(suggestion.absolute()), f"*{suggestion.suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix[1:])
    dialog.fileSelected.connect(chosen)
    _open(dialog)
