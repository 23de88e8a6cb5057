from datetime import datetime

import numpy as np
import pytest
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QMouseEvent, QWheelEvent

from ictalwatch.gui.application import start_application
from ictalwatch.gui.preferences import Display, Preferences
from ictalwatch.gui.reader.traces import MarkedTraces
from ictalwatch.gui.traces.controls import TraceControls
from ictalwatch.gui.traces.page import Shading
from ictalwatch.gui.traces.tiles import thin
from ictalwatch.gui.widgets.dialogs import Question
from ictalwatch.gui.widgets.theme import theme
from ictalwatch.review.study.samples import ArraySource
from ictalwatch.review.study.timebase import TimeBase
from tests.gui.pixels import pixels_of, where_colour

RATE_HZ = 1000


@pytest.fixture
def show(qtbot):
    start_application()

    def show(samples, labels=("C3", "C4"), ecg=(), **display):
        view = MarkedTraces(Display(**{"montage": "recorded", "lowpass_hz": None, "highpass_hz": 0.1, **display}))
        qtbot.addWidget(view)
        view.resize(900, 400)
        view.set_source(ArraySource(labels, RATE_HZ, samples.astype(np.float32), ecg=ecg))
        view.show()
        return view

    return show


def trace_pixels(view, colour, tolerance=90):
    rows, columns = where_colour(view, colour, tolerance)
    area = view.page.area
    inside = (columns > area.left()) & (columns < area.right()) & (rows < area.bottom())
    return rows[inside], (columns[inside] - area.left()) / view.page.px_per_s + view.start_s


def turn_wheel(view, modifiers, notches=1):
    place = QPointF(view.page.area.center())
    view.wheelEvent(QWheelEvent(place, place, QPoint(), QPoint(0, 120 * notches), Qt.NoButton, modifiers, 0, False))


def move_to(view, point):
    view.mouseMoveEvent(QMouseEvent(QEvent.MouseMove, point, Qt.NoButton, Qt.NoButton, Qt.NoModifier))


def test_thinning_keeps_the_lowest_and_highest_sample_of_every_pixel():
    samples = np.random.default_rng(0).standard_normal((1000, 3)).astype(np.float32)
    x_px, values = thin(samples, 200, 10.0)
    assert (x_px[0], len(x_px)) == (20.25, 200)
    blocks, pairs = samples.reshape(100, 10, 3), values.reshape(100, 2, 3)
    np.testing.assert_array_equal(pairs.max(axis=1), blocks.max(axis=1))
    np.testing.assert_array_equal(pairs.min(axis=1), blocks.min(axis=1))


def test_a_negative_spike_of_one_sample_points_up_at_its_time_and_as_high_as_the_scale_says(show):
    samples = np.zeros((60_000, 2))
    samples[42_000, 0] = -100
    view = show(samples, gain_uv=100, page_s=60)
    rows, times_s = trace_pixels(view, theme().left)
    assert view.page.baselines[0] - rows.min() == pytest.approx(view.page.scale_px, abs=2)
    assert times_s[rows.argmin()] == pytest.approx(42, abs=0.15)


def test_left_right_and_ecg_have_their_own_colours_and_the_ecg_is_at_the_bottom(show):
    view = show(np.random.default_rng(0).normal(0, 10, (10_000, 3)), ("ECG", "C3", "C4"), ecg=[0])
    heights = [np.median(trace_pixels(view, shade, 45)[0]) for shade in (theme().left, theme().right, theme().ecg)]
    assert heights == pytest.approx(view.page.baselines, abs=3)


def test_a_bad_channel_is_grey_for_as_long_as_it_was_bad(show):
    view = show(np.random.default_rng(0).normal(0, 30, (10_000, 2)))
    assert len(trace_pixels(view, theme().left, 30)[0]) > 1000
    for from_s, positions in ((0, []), (3, [0]), (7, [])):
        view.bad.change(positions, from_s)
    assert {int(time_s) for time_s in trace_pixels(view, theme().left, 30)[1]} - {6} == {0, 1, 2, 7, 8, 9}
    assert len(trace_pixels(view, theme().right, 30)[0]) > 1000


def test_no_line_is_drawn_across_a_gap(show):
    samples = np.random.default_rng(0).normal(0, 30, (10_000, 2))
    samples[3000:4000, 0] = np.nan
    _, times_s = trace_pixels(show(samples), theme().left, 60)
    assert not ((times_s > 3.03) & (times_s < 3.97)).any()
    assert ((times_s > 4.03) & (times_s < 4.1)).any()


def test_an_event_is_shaded_from_its_onset_and_more_strongly_behind_the_channel_that_drove_it(show):
    view = show(np.zeros((10_000, 2)))
    view.set_spans([Shading(5, np.inf, "Seizure", "high", ("C4",))])
    red, page = pixels_of(view)[..., 0], view.page

    def at(row, time_s):
        return red[int(page.baselines[row]) + 10, int(page.area.left() + time_s * page.px_per_s)]

    assert at(0, 4.5) == at(1, 4.5) < at(0, 5.5) < at(1, 5.5)


def test_the_mouse_pans_zooms_and_tells_the_value_under_it(qtbot, show):
    samples = np.zeros((60_000, 2))
    samples[5900:6100, 1] = 80
    view = show(samples)
    turn_wheel(view, Qt.NoModifier, -1)
    assert view.start_s == 1
    move_to(view, QPointF(view.page.area.center().x(), view.page.baselines[1]))
    assert view.hover_text == "C4   0:06.00   +75 µV"
    turn_wheel(view, Qt.ControlModifier)
    assert (view.start_s, view.display.page_s) == (3.5, 5)
    turn_wheel(view, Qt.ShiftModifier)
    assert view.display.gain_uv == 100
    qtbot.mousePress(view, Qt.LeftButton, pos=QPoint(500, 100))
    move_to(view, QPointF(500 - 2 * view.page.px_per_s, 100))
    assert view.start_s == pytest.approx(5.5)
    view.scroll_pages(100)
    assert view.start_s == 55


def test_the_gain_can_be_fitted_to_the_page(show):
    view = show(250 * np.sin(np.arange(10_000) / 16)[:, None] * [1, 1])
    view.fit_gain()
    assert view.display.gain_uv == 500


def test_every_one_of_256_channels_can_be_reached(show):
    view = show(np.zeros((1000, 256)), [f"E{index}" for index in range(256)])
    assert view.page.rows[0].name == "E0"
    view.row_bar.setValue(view.row_bar.maximum())
    assert view.page.rows[-1].name == "E255"


def test_the_controls_change_the_view_and_are_remembered(qtbot, show):
    view = show(np.zeros((1000, 2)), ("C3-P3", "C4-P4"))
    controls = TraceControls(view)
    qtbot.addWidget(controls)
    controls.choosers["notch_hz"].options[50.0].trigger()
    assert view.display.notch_hz == Preferences.load().display.notch_hz == 50
    assert controls.choosers["notch_hz"].text().startswith("Notch 50 Hz")
    assert not controls.choosers["montage"].options["average"].isEnabled()


def test_the_grid_falls_on_the_clocks_whole_seconds():
    timebase = TimeBase.starting(datetime(2026, 3, 1, 23, 59, 58, 250_000))
    ticks_s = timebase.ticks(0, 3, 1)
    assert ticks_s == pytest.approx([0.75, 1.75, 2.75])
    assert [timebase.text(tick_s) for tick_s in ticks_s] == ["23:59:59", "00:00:00", "00:00:01"]
    assert TimeBase().text(3723) == "1:02:03"


def test_depth_channels_get_their_own_gain_and_no_montage_and_neither_reaches_the_next_patient(show):
    view = show(9000 * np.sin(np.arange(10 * RATE_HZ) / 20)[:, None] * [1, 1], montage="banana", gain_uv=70)
    controls = TraceControls(view)
    source = view.source
    view.start_afresh(is_depth=True)
    view.set_source(source)
    view.grab()
    assert (view.display.montage, view.display.gain_uv) == ("recorded", 20_000)
    assert controls.choosers["gain"].text().startswith("20000")
    assert (Preferences.load().display.montage, Preferences.load().display.gain_uv) == ("banana", 150)
    view.start_afresh()
    assert (view.display.montage, view.display.gain_uv) == ("banana", 150)


def test_millimetres_are_those_of_the_screen_whatever_the_size_of_the_window(show):
    samples = np.zeros((20_000, 2))
    samples[2000, 0] = -70
    view = show(samples, uv_per_mm=7, mm_per_s=30)
    px_per_mm = view.physicalDpiX() / 25.4
    for size in ((900, 400), (600, 700)):
        view.resize(*size)
        rows, _ = trace_pixels(view, theme().left)
        assert view.page.baselines[0] - rows.min() == pytest.approx(10 * px_per_mm, abs=2)
        assert view.page.px_per_s == pytest.approx(30 * px_per_mm)
    view.step_gain(1)
    view.step_page(1)
    assert (view.display.uv_per_mm, view.display.mm_per_s) == (5, 15)


def test_a_humming_channel_can_be_clipped_to_its_row_or_hidden(show):
    view = show(np.sin(np.arange(10_000) * 0.314)[:, None] * [5000, 0])

    def choose(words):
        next(entry for entry in view.channel_menu("C3").actions() if entry.text().startswith(words)).trigger()

    assert trace_pixels(view, theme().left)[0].max() > view.page.baselines[1]
    choose("Clip C3")
    assert np.ptp(trace_pixels(view, theme().left)[0]) == pytest.approx(view.page.row_px, abs=3)
    choose("Hide C3")
    assert [row.name for row in view.page.rows] == ["C4"]
    choose("Show all")
    assert (len(view.page.rows), any(view.page.clipped)) == (2, False)


@pytest.mark.parametrize(("length_s", "told"), [(2.0, "2.00 s   rhythm 4.0 Hz"), (0.25, "250 ms   4.0 Hz as one wave")])
def test_the_calipers_give_the_time_the_frequency_and_the_size(show, length_s, told):
    view = show(np.sin(2 * np.pi * 4 * np.arange(20_000) / RATE_HZ)[:, None] * [10, 60])
    view.scroll_to(10)
    view.use_calipers(True)
    for kind, time_s in ((QEvent.MouseButtonPress, 12), (QEvent.MouseMove, 12 + length_s)):
        point = QPointF(view.page.x_of(time_s, 10), view.page.baselines[1])
        view.event(QMouseEvent(kind, point, Qt.LeftButton, Qt.LeftButton, Qt.NoModifier))
    view.grab()
    assert (view.measurement, view.start_s) == (f"C4   {told}   120 µV peak to peak", 10)


def test_ones_own_montage_is_checked_and_saved_by_name(qtbot, show):
    view = show(np.zeros((1000, 2)))
    qtbot.addWidget(controls := TraceControls(view))
    controls.edit_montage()
    question = controls.findChild(Question)
    question.fields["Name"].setText("Across")
    question.fields["Rows"].setPlainText("C3-Cz")
    question.buttons["Save"].click()
    assert "cannot be made of these channels: C3" in question.problem.text()
    question.fields["Rows"].setPlainText("C3-C4")
    question.buttons["Save"].click()
    assert [row.name for row in view.page.rows] == ["C3-C4"]
    assert (Preferences.load().display.own_montages, controls.choosers["montage"].text()) == (
        {"Across": ("C3-C4",)},
        "Across ▾",
    )
