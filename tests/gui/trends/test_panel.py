import numpy as np
import pytest
from PyQt5.QtCore import QEvent, QPointF, Qt
from PyQt5.QtGui import QMouseEvent

from ictalwatch.detectors.results import BAND_STATES, STATES
from ictalwatch.gui.application import start_application
from ictalwatch.gui.trends.panel import SPANS_S, TrendPanel
from ictalwatch.gui.trends.plots import OverviewPlot, SpectrumPlot
from ictalwatch.gui.widgets.theme import theme, toggle_theme
from ictalwatch.review.study.timebase import TimeBase
from ictalwatch.streamer.trend_columns import to_columns
from ictalwatch.streamer.trends import ROW
from ictalwatch.streamer.trends.catalogue import semilog
from tests.gui.pixels import pixels_of, where_colour

DAY_S = 86_400


def quiet_day():
    rows = np.zeros(8640, ROW)
    rows["time_s"], rows["span_s"], rows["state"] = 10 * np.arange(1, 8641), 10, STATES.index("monitoring")
    rows["score"], rows["threshold"], rows["amplitude_low_uv"], rows["amplitude_high_uv"] = 0.125, 0.5, 8, 30
    return rows


@pytest.fixture
def shown(qtbot):
    def shown(widget, height=560):
        qtbot.addWidget(widget)
        widget.resize(1000, height)
        widget.show()
        return widget

    start_application()
    return shown


def test_a_seizure_of_ten_seconds_still_shows_in_a_day():
    rows = quiet_day()
    rows[4321]["score"], rows[4321]["state"] = 0.875, STATES.index("seizure")
    rows["band_state"][4321:4324] = [BAND_STATES.index(state) for state in ("ictal", "post-ictal", "post-ictal")]
    rows["band_state"][100] = BAND_STATES.index("pre-ictal")
    columns = to_columns(rows, DAY_S, DAY_S)
    assert np.count_nonzero(columns.values["band_state"]) == 1
    assert (
        np.flatnonzero(columns.seizure).tolist() == np.flatnonzero(columns.values["score"] == 0.875).tolist() == [300]
    )
    assert BAND_STATES[int(columns.values["band_state"][300])] == "ictal"


@pytest.mark.parametrize("span_s", [span_s for span_s in SPANS_S if span_s <= DAY_S])
def test_only_time_that_was_not_judged_is_blank(span_s):
    rows = quiet_day()
    rows["state"][-30:-15] = STATES.index("blind")
    columns = to_columns(np.delete(rows, np.s_[-45:-30]), DAY_S, span_s)
    inside = (columns.edges_s[:-1] >= DAY_S - 450) & (columns.edges_s[1:] <= DAY_S - 150)
    assert inside.any()
    np.testing.assert_array_equal(np.isnan(columns.values["score"]), inside)
    assert np.isfinite(columns.values["spectrum_db"][inside & (columns.edges_s[:-1] >= DAY_S - 300)]).all()


def test_amplitude_is_linear_to_ten_microvolts_and_logarithmic_above():
    np.testing.assert_allclose(semilog(np.array([0, 5, 10, 100.0])), [0, 0.5, 1, 2])


def test_a_tall_panel_has_every_lane_and_a_low_one_the_most_telling(shown):
    panel = shown(TrendPanel(600))
    qeeg = ["left_rhythm", "right_rhythm", "asymmetry", "alpha_delta", "aeeg", "suppression"]
    assert list(panel.plots) == ["score", "patterns", "left", "right", *qeeg, "burden", "state"]
    panel.show_details(True)
    assert {"detectors", "bands", "band_state"} < set(panel.plots)
    panel.show_details(False)
    panel.resize(1000, 170)
    assert list(panel.plots) == ["score", "left", "right", "state"]


def test_the_state_follows_the_alarm_though_the_bands_stay_raised():
    rows = quiet_day()[:60]
    rows["state"][10:14], rows["band_state"][10:20] = STATES.index("seizure"), BAND_STATES.index("ictal")
    states = to_columns(rows, 600, 600).values["state"][[95, 135, 145, 155, 165]]
    assert [BAND_STATES[int(state)] for state in states] == ["inter-ictal", "ictal", *["post-ictal"] * 2, "inter-ictal"]


def test_time_that_was_not_watched_is_hatched(shown):
    panel, rows = shown(TrendPanel(DAY_S)), np.delete(quiet_day(), np.s_[6480:])
    panel.show_rows(rows, DAY_S, TimeBase())
    plain = pixels_of(panel.canvas).copy()
    panel.show_rows(rows, DAY_S, TimeBase(), [(0.75 * DAY_S, DAY_S)])
    _, places = np.nonzero((pixels_of(panel.canvas) != plain).any(axis=-1))
    lane = panel.plots["left"].vb.sceneBoundingRect()
    assert (places.min() - lane.left()) / lane.width() == pytest.approx(0.75, abs=0.01)


def test_the_burden_says_how_much_of_its_time_was_watched(shown):
    panel = shown(TrendPanel(600))
    panel.show_burden((0.25, 0.02), (0.9, 0.2), (300, 750))
    assert panel.burden.text() == "Seizure burden: 25% of the last 5 min, 2% of the last hour (12 min watched)"
    panel.show_burden((0.25, 0.02), (0.9, 0.2), (82, 82))
    assert panel.burden.text() == "Seizure burden: 25% of the last 5 min, 2% of the last hour (82 s watched)"


def test_power_on_the_left_lights_only_the_left_spectrogram_in_either_theme(shown):
    panel, rows = shown(TrendPanel(DAY_S)), quiet_day()
    rows["spectrum_db"][6480:, 0] = 40
    panel.show_rows(rows, DAY_S, TimeBase())
    for _ in range(2):
        heights, places = where_colour(panel.canvas, "#fcffa4", 6)
        lane = panel.plots["left"].vb.sceneBoundingRect()
        assert lane.top() - 1 <= heights.min() < heights.max() <= lane.bottom() + 1
        assert (places.min() - lane.left()) / lane.width() == pytest.approx(0.75, abs=0.01)
        toggle_theme()


def test_the_spectrum_is_in_decibels_within_its_bands(shown):
    plot = shown(SpectrumPlot({"Delta": (0.5, 4), "Theta": (4, 8)}), 200)
    empty = pixels_of(plot)
    plot.set_spectrum([0, 2, 4, 8, 60], [1, 100, 10, 0, 1])
    assert (plot.frequencies_hz.tolist(), plot.decibels.tolist()) == ([2, 4], [20, 10])
    assert (pixels_of(plot) != empty).any()


def test_the_overview_keeps_a_lone_peak_and_a_click_gives_its_time(qtbot, shown):
    plot, scores = shown(OverviewPlot(), 150), np.zeros(100_000)
    scores[50_001] = 1
    plot.set_scores(np.arange(100_000), scores, 0.5, 100_000)
    heights, places = where_colour(plot.canvas, theme().text, 120)
    assert ((heights < 40) & (np.abs(places - 520) < 30)).any()
    with qtbot.waitSignal(plot.clicked) as click:
        middle = plot.canvas.mapFromScene(plot.plot.vb.sceneBoundingRect().center())
        qtbot.mouseClick(plot.canvas.viewport(), Qt.LeftButton, pos=middle)
    assert click.args[0] == pytest.approx(50_000, abs=300)


def test_the_pointer_gets_the_time_and_the_value_of_the_lane_under_it(shown):
    panel, rows = shown(TrendPanel(DAY_S)), quiet_day()
    rows["spectrum_db"][6480:, 0, 5], rows["state"][6480:] = 25, STATES.index("seizure")
    panel.show_rows(rows, DAY_S, TimeBase())

    def pointed_at(lane):
        point = QPointF(panel.overlay.x_of(72_000), panel.plots[lane].vb.sceneBoundingRect().center().y())
        panel.overlay.mouseMoveEvent(QMouseEvent(QEvent.MouseMove, point, Qt.NoButton, Qt.NoButton, Qt.NoModifier))
        return panel.overlay.hover_text

    assert [pointed_at(lane) for lane in ("score", "left", "state")] == [
        "20:00:00 · score 0.12",
        "20:00:00 · strongest at 3.0 Hz, 25 dB",
        "20:00:00 · seizure",
    ]
    lane = panel.plots["left"].vb.sceneBoundingRect()
    assert panel.overlay.x_of(72_000) == pytest.approx(lane.left() + lane.width() * 72_000 / DAY_S, abs=1.5)
