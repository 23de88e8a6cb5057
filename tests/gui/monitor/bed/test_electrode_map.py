import pytest

from ictalwatch.gui.application import start_application
from ictalwatch.gui.monitor.bed.electrode_map import QualityPanel, electrode_quality, position_of
from ictalwatch.gui.widgets.theme import ALARM_FILLS
from tests.gui.pixels import where_colour


@pytest.fixture
def panel(qtbot):
    start_application()
    panel = QualityPanel()
    qtbot.addWidget(panel)
    panel.resize(280, 260)
    panel.show()
    return panel


def test_electrodes_lie_where_the_ten_twenty_system_puts_them():
    assert position_of("Cz") == (0, 0)
    assert position_of("T7") == pytest.approx((-0.8, 0))
    assert position_of("C4") == pytest.approx((0.4, 0))
    assert position_of("Fp1") == pytest.approx((-0.247, -0.761), abs=0.001)
    assert position_of("Ch3") is None


def test_bad_bipolar_channels_are_blamed_on_the_electrode_that_they_share():
    quality = electrode_quality({"Fp1-F7": "ok", "F7-T7": "noisy", "T7-P7": "noisy", "P7-O1": "ok"})
    assert [name for name, state in quality.items() if state != "ok"] == ["T7"]


def test_a_bad_electrode_is_marked_on_its_side_of_the_head_with_what_to_do(panel):
    panel.show_quality({"T7": "ok", "Cz": "ok", "T8": "flat"}, True)
    _, columns = where_colour(panel.head, ALARM_FILLS["medium"][0], 5)
    assert columns.min() > 0.6 * panel.head.width()
    assert panel.advice.text().startswith("No signal on T8. Plug the lead in")


def test_channels_without_a_place_are_still_shown(panel):
    panel.show_quality({"1": "ok", "<b>2": "railed"}, True)
    assert len(where_colour(panel.head, ALARM_FILLS["medium"][0], 5)[0]) > 100
    assert panel.advice.text().startswith("The amplifier is at its limit on <b>2")


def test_when_all_are_bad_the_reference_is_suspected(panel):
    panel.show_quality(dict.fromkeys(("T7", "Cz", "T8"), "mains"), True)
    assert "reference" in panel.advice.text()


def test_stale_quality_is_not_shown_as_good(panel):
    panel.show_quality({"T7": "ok"}, False)
    assert panel.advice.text() == "Not being checked"
