import threading

import numpy as np
import openpyxl
import pytest
from PyQt5.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt5.QtGui import QDropEvent, QMouseEvent
from PyQt5.QtWidgets import QApplication, QFileDialog, QLabel

from ictalwatch.gui.application import start_application
from ictalwatch.gui.preferences import Preferences
from ictalwatch.gui.review import files as review_files
from ictalwatch.gui.review.window import ReviewWindow
from ictalwatch.gui.widgets.dialogs import Question
from ictalwatch.recordings.recording import ReadOptions
from ictalwatch.review.dataset import find_labelled
from ictalwatch.review.outcome import ScanSettings
from tests.review.signals import burst_file, bursts


@pytest.fixture
def window(qtbot):
    start_application()
    window = ReviewWindow(ScanSettings("rms"), ReadOptions())
    window.resize(1366, 768)
    with qtbot.waitActive(window):
        window.show()
        window.activateWindow()
    yield window
    window.files.close()
    window.hide()
    window.deleteLater()


@pytest.fixture
def settle(qtbot, window):
    def settle(also=lambda: True):
        qtbot.waitUntil(lambda: also() and is_at_rest(window), timeout=120_000)

    return settle


@pytest.fixture
def opened(window, settle, tmp_path):
    window.open_paths([burst_file(tmp_path / "a.edf", 200, [(30, 50), (100, 120), (160, 180)])])
    settle()
    return window


def is_at_rest(window):
    window.refresh()
    return not (any(file.busy for file in window.files.files) or window.background or window.reader.traces.is_loading)


def titles(window):
    return [row.title.partition(",")[0] for row in window.reader.events.list.rows]


def dialogs(window, kind):
    return [dialog for dialog in window.findChildren(kind) if dialog.isVisible()]


def answer(window, text):
    (box,) = dialogs(window, Question)
    box.buttons[text].click()


def accept_file(window):
    (dialog,) = dialogs(window, QFileDialog)
    # Qt's own question about replacing a file would block the test.
    dialog.setOption(QFileDialog.DontConfirmOverwrite)
    dialog.accept()


def drag(traces, from_s, to_s, keys=Qt.NoModifier):
    page = traces.page
    for kind, time_s in (
        (QEvent.MouseButtonPress, from_s),
        (QEvent.MouseMove, to_s),
        (QEvent.MouseButtonRelease, to_s),
    ):
        point = QPointF(page.area.left() + (time_s - traces.start_s) * page.px_per_s, page.area.center().y())
        QApplication.sendEvent(traces, QMouseEvent(kind, point, Qt.LeftButton, Qt.LeftButton, keys))


def test_dropped_files_each_get_their_verdict_and_a_bad_one_its_cause(window, settle, tmp_path):
    burst_file(tmp_path / "in/ill.edf")
    burst_file(tmp_path / "in/well.edf", spans=[])
    (tmp_path / "<b>bad.edf").write_text("not EEG")
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(tmp_path / name)) for name in ("in", "<b>bad.edf", "in/ill.edf")])
    window.dropEvent(QDropEvent(QPointF(), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))
    settle()
    rows = [(row.title, row.detail) for row in window.file_list.rows]
    assert rows == [("ill.edf", "SEIZURE"), ("well.edf", "NO SEIZURE"), ("<b>bad.edf", "Failed")]
    assert (window.verdict.verdict.text(), len(window.reader.events.list.rows)) == ("SEIZURE", 1)
    plot = window.spectrum.plot
    assert plot.frequencies_hz[plot.decibels.argmax()] == 5
    window.spectrum.reach.options[True].trigger()
    settle(lambda: plot.decibels.max() < 20)
    window.file_list.choose_next(2)
    assert "<b>bad.edf" in window.verdict.warnings.text()
    assert (window.reader.events.list.rows, window.reader.traces.source, window.tabs.bands.rowCount()) == ([], None, 0)
    assert all(text.textFormat() == Qt.PlainText for text in window.findChildren(QLabel) if "<b>" in text.text())


def test_a_csv_is_asked_for_its_rate_only_if_it_cannot_tell(window, settle, tmp_path):
    samples_uv = bursts(10, rate_hz=200)
    timed = np.column_stack([np.arange(2000) / 200, samples_uv])
    np.savetxt(tmp_path / "timed.csv", timed, "%.3f", ",", header="time,C3,C4,Cz", comments="")
    for name in ("bare", "other"):
        np.savetxt(tmp_path / f"{name}.csv", samples_uv, "%.3f", ",", header="C3,C4,Cz", comments="")
    window.open_paths([tmp_path / f"{name}.csv" for name in ("timed", "bare", "other")])
    settle()
    for name, rate_hz in (("bare.csv", 250), ("other.csv", 500)):
        (dialog,) = dialogs(window, Question)
        assert name in dialog.text.text()
        dialog.entry.setValue(rate_hz)
        answer(window, "Open")
    settle()
    assert [file.recording.rate_hz for file in window.files.files] == [200, 250, 500]


def test_the_traces_show_during_an_analysis_which_can_be_cancelled_and_begun_again(
    window, settle, qtbot, tmp_path, monkeypatch
):
    go_on, ended = threading.Event(), threading.Event()

    def slow(recording, spectrum, settings, progress):
        try:
            progress(0.4)
            go_on.wait(60)
            progress(0.5)
        except BaseException:
            ended.set()
            raise

    with monkeypatch.context() as patch:
        patch.setattr(review_files, "_analyse", slow)
        window.open_paths([burst_file(tmp_path / "a.edf")])
        qtbot.waitUntil(lambda: window.verdict.progress.value() == 40, timeout=60_000)
    qtbot.waitUntil(lambda: window.reader.traces.page is not None)
    window.verdict.cancel.click()
    go_on.set()
    assert ended.wait(60)
    assert (window.verdict.verdict.text(), window.verdict.cancel.isVisible()) == ("Not analysed", False)
    window.verdict.resume.click()
    settle()
    assert window.verdict.verdict.text() == "SEIZURE"


def test_the_method_and_its_parameters_change_in_place_and_decisions_stay(opened, settle):
    opened.reader.events.list.choose_next(1)
    settle()
    opened.reader.events.buttons["seizure"].click()
    opened.method.least_duration_s.setValue(30)
    settle(lambda: "the method alone said NO SEIZURE" in opened.verdict.remark.text())
    assert opened.verdict.verdict.text() == "SEIZURE"
    assert titles(opened) == ["Confirmed seizure"]
    opened.method.method.options["features"].trigger()
    opened.method.sensitivity.setValue(16)
    settle(lambda: "method: features" in opened.verdict.remark.text())
    assert opened.current.scan.settings.in_use() == {"sensitivity": 0.8}
    assert "(very high)" in opened.verdict.remark.text()
    assert "High windows" in [text.text() for text in opened.statistics.findChildren(QLabel)]
    assert (opened.method.sensitivity.isVisible(), opened.method.z.isVisible()) == (True, False)
    opened.method.method.options["bandpower"].trigger()
    settle(lambda: opened.tabs.isTabVisible(2))


def test_events_confirmed_rejected_moved_and_added_become_labels_that_evaluate_reads(opened, settle, qtbot, tmp_path):
    traces = opened.reader.traces
    for key in "k2k1":
        qtbot.keyClick(opened, key)
        settle()
    assert 90 < traces.start_s < 100

    def edit(from_s, to_s, keys=Qt.NoModifier):
        settle()
        drag(traces, from_s, to_s, keys)
        settle()

    edit(opened.reader.events.selected.onset_s, 102)
    qtbot.keyClick(opened, "c")
    dialogs(opened, Question)[0].end.setText(traces.timebase.editable_text(118))
    answer(opened, "Correct")
    traces.scroll_to(60)
    edit(66, 62, Qt.ShiftModifier)
    edit(63, 64, Qt.ControlModifier)
    edit(60.5, 61.5, Qt.ShiftModifier)
    opened.reader.events.buttons["undo"].click()
    edit(69, 68)
    assert traces.start_s == pytest.approx(61)
    assert titles(opened) == ["False alarm", "Confirmed seizure", "Confirmed seizure", "Seizure"]

    assert not opened.close()
    answer(opened, "Save labels…")
    answer(opened, "Leave them out")
    accept_file(opened)
    assert find_labelled(tmp_path)[0].seizures == ((63, 67), (102, 118))
    assert opened.close()


def test_labels_beside_a_file_open_as_confirmed_and_a_failed_save_loses_nothing(window, settle, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("The disk is full")

    window.open_paths([burst_file(tmp_path / "a.edf", labelled=[(30, 50)])])
    settle()
    assert titles(window) == ["Confirmed seizure"]
    window.reader.marking.add_seizure()
    answer(window, "Mark it")
    settle()
    monkeypatch.setattr("ictalwatch.files.szcore.write_whole", refuse)
    window.save_labels()
    accept_file(window)
    assert dialogs(window, Question)[0].text.text() == "The disk is full"
    assert window.current.marks.unsaved
    assert find_labelled(tmp_path)[0].seizures == ((30, 50),)


def test_the_band_table_sorts_by_value_and_is_saved_like_the_report(window, settle, qtbot, tmp_path):
    window.open_paths([burst_file(tmp_path / "a.edf", spans=[(30, 50, 1), (30, 40, 2)], labels=["=1+1", "<b>", "a&b"])])
    settle()
    table = window.tabs.bands
    assert [table.item(row, 0).text() for row in range(3)] == ["=1+1", "<b>", "a&b"]
    table.sortByColumn(2, Qt.DescendingOrder)
    assert [table.item(row, 0).text() for row in range(3)] == ["<b>", "a&b", "=1+1"]
    for control in (window.tabs.csv, window.tabs.excel, window.report_button):
        control.click()
        accept_file(window)
    assert "\n'=1+1," in (tmp_path / "absolute_power.csv").read_text()
    assert openpyxl.load_workbook(tmp_path / "absolute_power.xlsx").active["A2"].data_type == "s"
    qtbot.waitUntil(lambda: "a_report.html" in window.message.text(), timeout=60_000)
    assert "SEIZURE" in (tmp_path / "a_report.html").read_text()


def test_a_file_that_vanishes_says_so_and_leaves_the_window_working(opened, settle, tmp_path):
    (tmp_path / "a.edf").unlink()
    opened.reader.traces.scroll_to(150)
    settle()
    opened.repaint()
    assert "Cannot read" in opened.reader.traces.notice


def test_the_verdict_statistics_and_report_follow_a_rejection_and_it_is_remembered(window, settle, qtbot, tmp_path):
    window.open_paths([burst_file(tmp_path / "a.edf", spans=[(30, 50)])])
    settle()
    window.reader.events.list.choose_next(1)
    settle()
    window.reader.events.buttons["false"].click()
    settle()
    assert (window.verdict.verdict.text(), window.file_list.rows[0].detail) == ("NO SEIZURE", "NO SEIZURE")
    assert "0.0%" in [text.text() for text in window.statistics.findChildren(QLabel)]
    for control in (window.save_button, window.report_button):
        control.click()
        accept_file(window)
    qtbot.waitUntil(lambda: "a_report.html" in window.message.text(), timeout=60_000)
    report = (tmp_path / "a_report.html").read_text()
    assert all(
        words in report for words in ("<strong>NO SEIZURE<", "<dd>0.0%<", "<td>rejected<", "reviewed: 1 rejected")
    )
    assert find_labelled(tmp_path)[0].seizures == ()

    window.files.open(window.current)
    settle()
    assert (titles(window), window.verdict.verdict.text()) == (
        ["False alarm"],
        "NO SEIZURE",
    )
    (tmp_path / "a_events.rejected.json").write_text("{")
    window.files.open(window.current)
    settle()
    assert titles(window) == ["Seizure"]
    assert "is damaged" in window.verdict.warnings.text()


def test_a_file_is_paged_by_time_by_trend_and_by_itself_and_keeps_its_gain_to_itself(opened, settle, qtbot, tmp_path):
    reader, traces = opened.reader, opened.reader.traces
    settle(lambda: np.isfinite(reader.trends.columns.values["spectrum_db"][-20]).all())
    overlay = reader.trends.overlay
    qtbot.mouseClick(overlay, Qt.LeftButton, pos=QPoint(round(overlay.x_of(110)), 20))
    settle()
    assert overlay.page == pytest.approx((105, 115), abs=0.5)
    qtbot.keyClick(opened, "o")
    dialogs(opened, Question)[0].time.setText(traces.timebase.text(165))
    answer(opened, "Go")
    assert traces.start_s == pytest.approx(165)
    reader.paging.options[4.0].trigger()
    settle(lambda: not reader.pace)
    assert traces.start_s == 190

    traces.change_display(gain_uv=5000)
    first = opened.current
    opened.open_paths([burst_file(tmp_path / "b.edf")])
    settle()
    opened.repaint()
    assert (traces.display.gain_uv < 500, Preferences.load().display.gain_uv) == (True, 150)
    opened.choose(first)
    assert (traces.display.gain_uv, traces.start_s) == (5000, 190)
