"""Starts Qt and runs a window."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import cast

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QIcon
from PyQt5.QtWidgets import QApplication, QWidget
from pyqtgraph.util.garbage_collector import GarbageCollector

from ..errors import IctalwatchError
from .preferences import Preferences
from .startup import find_screen
from .widgets.symbols import symbol_pixmap
from .widgets.theme import apply_theme

_DESIGN_HEIGHT_PX = 1080
_applications: list[QApplication] = []


def scale_for(screen_height_px: int) -> float:
    """A tall screen that the desktop does not scale, such as a 4K panel on a wall, would get tiny print."""
    return max(1.0, (2 * screen_height_px // _DESIGN_HEIGHT_PX) / 2)


def start_application() -> QApplication:
    """The one QApplication, in the remembered theme. Raises if no window can open here."""
    if QApplication.instance() is None:
        screen = find_screen()
        if screen.problem:
            raise IctalwatchError(screen.problem)
        os.environ.setdefault("QT_SCALE_FACTOR", f"{scale_for(screen.height_px):g}")
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
        # Qt keeps no reference of its own, and widgets crash once the application is collected.
        _applications.append(QApplication(["ictalwatch"]))
    application = cast(QApplication, QApplication.instance())
    apply_theme(Preferences.load().theme)
    application.setWindowIcon(QIcon(symbol_pixmap("source", 64)))
    return application


@contextmanager
def collecting_on_this_thread() -> Iterator[None]:
    """Python collects in whichever thread happens to allocate, and a Qt object destroyed off its own can crash."""
    collector = GarbageCollector(interval=1.0)
    try:
        yield
    finally:
        collector.timer.stop()
        gc.enable()


def run_window(window: QWidget, duration_s: float | None = None) -> None:
    """Shows `window` until it closes or `duration_s` is over. Ctrl-C ends it at once, as KeyboardInterrupt."""
    received: list[int] = []
    reported: set[str] = set()

    def leave(number: int, _frame: object) -> None:
        received.append(number)
        QApplication.exit()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if (where := "".join(traceback.format_tb(trace))) not in reported:
            reported.add(where)
            sys.__excepthook__(kind, error, trace)

    # Without a hook of our own, PyQt aborts on any exception in a slot, and a monitor that vanishes sounds no alarm.
    previous_hook, sys.excepthook = sys.excepthook, report
    previous = {number: signal.signal(number, leave) for number in (signal.SIGINT, signal.SIGTERM)}
    # Python runs signal handlers only while it runs code, which it never does in an idle event loop.
    pulse = QTimer(window)
    pulse.timeout.connect(lambda: QApplication.exit() if received else None)
    pulse.start(100)
    deadline = QTimer(window)
    deadline.setTimerType(Qt.TimerType.PreciseTimer)
    deadline.timeout.connect(QApplication.exit)
    if duration_s is not None:
        deadline.start(min(round(duration_s * 1000), 2**31 - 1))
    if (screen := QApplication.primaryScreen()) is not None:
        window.resize(window.size().boundedTo(screen.availableSize()))
        if window.size() == screen.availableSize():  # A title bar would push its lower edge off the screen.
            window.setWindowState(Qt.WindowState.WindowMaximized)
    window.show()
    # Collecting over the imported libraries would drop frames, and make the program slow to end.
    gc.freeze()
    try:
        with collecting_on_this_thread():
            QApplication.exec()
    finally:
        sys.excepthook = previous_hook
        pulse.stop()
        deadline.stop()
        for number, handler in previous.items():
            signal.signal(number, handler)
    if signal.SIGINT in received:
        raise KeyboardInterrupt
