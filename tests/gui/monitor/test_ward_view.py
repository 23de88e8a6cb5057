"""Several beds and daemons, the start page, and a daemon that dies."""

import psutil
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFileDialog

from ictalwatch.gui.monitor.ward_view import WardView
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.config import BedConfig, DaemonConfig
from ictalwatch.streamer.daemon import Daemon
from ictalwatch.streamer.protocol.messages import Status
from ictalwatch.streamer.remote.banner_text import BannerText
from ictalwatch.streamer.remote.heard_ward import HeardBed, HeardWard
from ictalwatch.streamer.storage.journal import Selection, read_entries
from tests.recordings.writers import write_edf
from tests.streamer.station import wait_until_daemon_sees


@pytest.fixture
def newcomer(screens, tmp_path):
    """The monitor of a user whose daemon does not run yet, and a way to find that daemon's process."""

    def own_daemons():
        return [
            child for child in psutil.Process().children() if child.is_running() and str(tmp_path) in child.cmdline()
        ]

    with Client(tmp_path) as client:
        yield screens(client=client), own_daemons
    for child in own_daemons():
        child.kill()


def test_one_ward_view_shows_the_beds_of_two_daemons_each_in_its_place(patients, screens, daemon, tmp_path):
    calm, ill = patients("a-calm"), patients("z-ill", watched=False)
    with Daemon(DaemonConfig(beds=[BedConfig(stream=ill.name)], state_dir=tmp_path)) as second:
        screen = screens()
        tiles, places = screen.window.ward_view, [(daemon.name, calm.name), (second.name, ill.name)]
        screen.until(lambda: [tile.banner_text.headline for tile in tiles.tiles.values()] == ["MONITORING"] * 2)
        assert list(tiles.tiles) == places
        assert (screen.banner.headline, screen.banner.detail) == ("NO ALARMS", "2 monitoring")

        boxes = [tile.geometry() for tile in tiles.tiles.values()]
        ill.seizing = True
        screen.until_banner("SEIZURE")
        screen.until(lambda: tiles.tiles[places[1]].overview.seizures == 1)
        assert [tiles.tiles[place].geometry() for place in places] == boxes

        screen.click(tiles.tiles[places[0]])
        screen.until(lambda: screen.banner.bed == calm.name and "z-ill: SEIZURE" in screen.window.elsewhere.text)
        screen.press(Qt.Key_A)
        screen.window.refresh()
        assert screen.window.sounds.sounding == "high"

        screen.click(screen.window.elsewhere)
        screen.until(lambda: screen.banner.bed == ill.name and screen.view.traces.source)
        screen.press(Qt.Key_A)
        screen.until(lambda: list(read_entries(tmp_path, Selection([ill.name], ["ack"]))))
    screen.until_banner("NOT MONITORING")
    assert "stopped" in screen.banner.detail


def test_a_tile_has_its_name_and_label_and_a_monitor_of_one_bed_does_not_speak_for_the_others(
    patients, screens, client
):
    shown, other = patients(), patients()
    screen = screens(shown.name, client=client)
    screen.until_banner("MONITORING")
    screen.window.commands.name_bed(screen.view.bed)
    screen.question().entry.setText("Room 4")
    screen.answer("Save")
    screen.click(screen.window.top_bar.buttons["Patient label…"])
    screen.question().entry.setText("Mrs First")
    screen.answer("Save")
    screen.press(Qt.Key_W)
    (tile,) = screen.window.ward_view.tiles.values()
    screen.until(lambda: (tile.banner_text.bed, tile.label, screen.banner.bed) == ("Room 4", "Mrs First", "Room 4"))

    other.seizing = True
    screen.until(lambda: f"{other.name}: SEIZURE" in screen.window.elsewhere.text)
    assert (screen.banner.headline, screen.banner.tone) == ("ALARM AT ANOTHER BED", "note")
    screen.click(screen.window.elsewhere)
    screen.until(lambda: (screen.banner.bed, screen.banner.headline) == (other.name, "SEIZURE"))
    other.seizing = False
    screen.until(lambda: screen.banner.detail == "No seizure right now")


def test_of_two_streams_with_one_name_the_user_chooses(patients, screens, daemon):
    twins = [patients("twin", watched=False) for _ in range(2)]
    screen = screens("twin")
    screen.until(lambda: [row.title for row in screen.window.start_page.list.rows].count("twin") == len(twins))
    wait_until_daemon_sees(daemon, "twin", len(twins))
    daemon.ward.add({"stream": "twin"}, "the test")
    choose = screen.window.top_bar.buttons["Choose the stream…"]
    screen.until(choose.isVisible)
    screen.until_banner("NOT MONITORING")
    wanted = screen.view.bed.status.candidates[0]
    screen.click(choose)
    screen.answer("twin")
    screen.until_banner("MONITORING")
    assert screen.view.bed.status.source.uid == wanted.uid


def test_the_start_page_replays_a_recording_and_runs_the_demo_outside_the_users_journal(newcomer, tmp_path):
    screen, own_daemons = newcomer
    page = screen.window.start_page

    def pick(path):
        screen.click(page.recording_button)
        picker = next(each for each in page.findChildren(QFileDialog) if each.isVisible())
        picker.selectFile(str(path))
        picker.accept()

    (tmp_path / "letter.edf").write_text("Dear doctor")
    pick(tmp_path / "letter.edf")
    screen.until(lambda: "letter.edf" in screen.window.message.text and not screen.window.background)
    screen.until(page.isVisible)

    write_edf(tmp_path / "night.edf", synthetic_patient(60).read(0, 60)[:, :2], labels=["C3", "C4"])
    pick(tmp_path / "night.edf")
    screen.until(lambda: screen.view.traces.source and screen.view.traces.source.labels == ("C3", "C4"))

    screen.press(Qt.Key_B)
    screen.click(page.demo_button)
    screen.until(lambda: screen.banner.bed == "demo" and screen.view.traces.source)
    screen.window.close()
    assert not screen.window.isVisible()
    assert not own_daemons()
    assert not list(tmp_path.glob("journal*"))


@pytest.mark.parametrize("count", [1, 7, 64, 300])
def test_tiles_never_overlap_or_leave_the_window_sideways(qtbot, count):
    ward = HeardWard()
    for number in range(count):
        ward.beds["", str(number)] = HeardBed(Status(bed=str(number), state="monitoring"), 0.0)
    qtbot.addWidget(view := WardView(ward))
    view.resize(1350, 620)
    view.show()
    view.show_banners({place: BannerText(place[1], "calm", "MONITORING") for place in ward.beds}, {}, 0.0)
    boxes = [tile.geometry() for tile in view.tiles.values()]
    assert not any(box.intersects(other) for index, box in enumerate(boxes) for other in boxes[:index])
    assert max(box.right() for box in boxes) < view.viewport().width()
    assert min(box.width() for box in boxes) > 180
    assert max(box.right() for box in boxes) > 1300
    assert max(box.bottom() for box in boxes) > 600
