"""The doctor on call, with real LSL, a real daemon and a real browser."""

import base64
import gc
import io
import os
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from ictalwatch.gui.application import start_application
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.storage.journal import Selection, read_entries
from ictalwatch.web.access.people import People, sign_in_link
from tests.gui.bedside import Screen
from tests.streamer.receiver import Receiver
from tests.streamer.rig import Amplifier, Loudness, running, unique, wait_for
from tests.streamer.station import station_in
from tests.web.visiting import MARKUP, PHONE, Caller, each_screen, serving

LABELS = "Fp1 F7 T3 T5 O1 Fp2 F8 T4 T6 O2 F3 C3 P3 F4 C4 P4 Fz Cz Pz".split()  # noqa: SIM905
PATIENT = "Jane Roe"


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as listening:
        yield listening


@pytest.fixture(scope="module")
def station(server, state_dir, receiver):
    contacts = [{"name": "on call", "webhook": f"http://{receiver.address}/", "picture": True}]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ictalwatch.detectors.model_kinds.CnnDetector", Loudness)
        settings = {"contacts": contacts, "web_url": server.site.origins[0], "share_label": True}
        with station_in(state_dir, patch, **settings) as running_station:
            yield running_station


@pytest.fixture(scope="module")
def background_uv():
    return synthetic_patient(300, seizures=[], artefacts=False).read(0, 300)


@pytest.fixture
def amplifier(station, background_uv):
    gains = np.where(np.isin(LABELS, ["F7", "T5"]), 1.5, 0.6)  # What all channels share would cancel.

    def with_background(samples_uv, times_s):
        return samples_uv * gains + background_uv.take(np.rint(256 * times_s).astype(int), axis=0, mode="wrap")

    with closing(Amplifier(unique(), speed=6, labels=LABELS, spoil=with_background)) as plugged_in:
        station.watch(plugged_in)
        station.status(plugged_in.name, lambda status: status.signal_s > 12)
        yield plugged_in
        station.tell("remove", plugged_in.name)


@pytest.fixture
def monitor(qtbot, station, amplifier):
    start_application()
    gc.disable()  # A Qt object that is collected on one of the daemon's threads can crash the process.
    with Client(station.daemon.state_dir) as client:
        screen = Screen(qtbot, client, [amplifier.name])
        yield screen
        screen.window.shut_down()
        screen.window.deleteLater()
    gc.collect()
    gc.enable()


def seize(amplifier, heard):
    amplifier.seizing = True
    return heard.wait("seizure", bed=amplifier.name)


def recover(amplifier, heard):
    amplifier.seizing = False
    heard.wait("seizure", "end", bed=amplifier.name)


@each_screen
def test_a_webhooks_link_leads_to_a_verdict_that_shows_on_the_monitor(
    server, station, receiver, amplifier, monitor, visit, screen
):
    station.tell("label", amplifier.name, text=PATIENT)
    alert = seize(amplifier, receiver.heard)
    assert alert["link"] == f"{server.site.origins[0]}/stay/{alert['stay']}/alarm/{alert['id']}"
    visitor = visit(screen)
    page = visitor.page
    page.goto(alert["link"])
    assert amplifier.name not in page.content()
    page.get_by_label("Sign-in link").fill(sign_in_link("", server.people.invite("Dr Okafor", "act", 600)))
    page.get_by_role("button", name="Sign in").click()

    expect(page.locator("#live .tile.tone-high")).to_contain_text("SEIZURE")
    eeg = page.locator("#eeg")
    expect(eeg).to_contain_text("Fp1-F7")
    onset_s = alert["onset_s"]
    first_s = float(eeg.locator("[data-at]").get_attribute("data-at"))
    assert first_s < onset_s - 2 and onset_s < first_s + 10
    visitor.look("alarm")
    page.get_by_role("button", name="Acknowledge: seizure").click()
    assert station.heard.wait("ack", id=alert["id"])["by"] == "Dr Okafor"
    recover(amplifier, station.heard)

    page.get_by_role("button", name="Later").click()
    expect(eeg.locator("[data-at]")).not_to_have_attribute("data-at", f"{first_s:.3f}")
    page.get_by_label("Montage").select_option("Average")
    page.get_by_label("Gain").select_option("300")
    expect(eeg).to_contain_text("300 µV a row")
    expect(eeg).not_to_contain_text("Fp1-F7")

    page.get_by_label("Note", exact=True).fill(MARKUP)
    page.get_by_label("Drug").fill("Lorazepam")
    page.get_by_role("button", name="Add note").click()
    expect(page.locator("#events")).to_contain_text(f"Lorazepam: {MARKUP}")
    expect(page.locator("#trends")).to_contain_text("Lorazepam")
    page.get_by_role("button", name="Seizure", exact=True).click()
    expect(page.locator("#event")).to_contain_text("marked by Dr Okafor")
    monitor.until(lambda: any(title.startswith("Confirmed seizure") for title in monitor.events))
    page.get_by_role("button", name="Onset").click()
    visitor.look("alarm-answered")

    marks = Selection(kinds=["ack", "note", "verdict"], stay=alert["stay"])
    wait_for(lambda: len(list(read_entries(station.daemon.state_dir, marks))) == 3)
    assert {entry.by for entry in read_entries(station.daemon.state_dir, marks)} == {"Dr Okafor"}
    page.get_by_role("link", name="The day's report").click()
    expect(page.locator("body")).to_contain_text("Lorazepam")
    visitor.look("day-report")
    assert [visit.what for visit in server.people.visits(alert["stay"])] == ["looked at the stay", "read the report"]


def test_a_picture_of_the_onset_follows_the_text(station, receiver, amplifier):
    alert = seize(amplifier, receiver.heard)
    message = receiver.heard.wait("picture", id=alert["id"])
    assert "picture" not in alert and message["link"] == alert["link"]
    assert "link" not in station.heard.wait("seizure", id=alert["id"])
    picture = Image.open(io.BytesIO(base64.b64decode(message["picture"])))
    if folder := os.environ.get("ICTALWATCH_PICTURES"):
        picture.save(f"{folder}/onset.png")
    red, green, _ = np.asarray(picture.convert("RGB"), int).T
    tops = (red - green > 60).argmax(axis=1)  # In each column, where the uppermost of the alarm's channels is.
    assert tops[-200:-50].std() > 2 * tops[200:350].std() > 0


def test_a_viewer_changes_nothing_and_an_old_link_never_shows_the_next_patient(server, station, amplifier):
    alert = seize(amplifier, station.heard)
    recover(amplifier, station.heard)
    home = f"/stay/{alert['stay']}"
    viewer = Caller(server.site.port).sign_in(server.people, "Ana", "view")
    doctor = Caller(server.site.port).sign_in(server.people)
    verdict = {"event": alert["id"], "verdict": "false"}
    changes = {"acknowledge": {"alarms": alert["id"]}, "verdict": verdict, "note": {"text": "hello"}}
    assert [viewer.ask("POST", f"{home}/{name}", form).status for name, form in changes.items()] == [403] * 3
    assert "data-post" not in "".join(viewer.ask("GET", f"{home}{part}").text for part in ("", "/now"))
    for path in ("eeg?at_s=nan", "eeg?page_s=0", "eeg?width=1", "trends?hours=1e9"):
        assert doctor.ask("GET", f"{home}/{path}").status == 400
    assert doctor.ask("POST", f"{home}/verdict", verdict | {"event": "other"}).status == 409
    assert doctor.ask("GET", "/stay/unknown").status == 404

    station.tell("new-patient", amplifier.name)
    wait_for(lambda: "NOT BEING WATCHED" in doctor.ask("GET", f"{home}/now").text)
    assert doctor.ask("POST", f"{home}/acknowledge", changes["acknowledge"]).status == 409
    wait_for(lambda: doctor.ask("POST", f"{home}/verdict", verdict).status == 200)
    assert "False alarm" in doctor.ask("GET", f"{home}/events").text
    wait_for(lambda: "<svg" in doctor.ask("GET", f"{home}/eeg?event={alert['id']}").text)


def test_the_ward_never_stays_green_without_its_daemon(tmp_path, visit, monkeypatch):
    with ExitStack() as stack, closing(Amplifier(unique(), speed=4)) as amplifier:
        station = stack.enter_context(station_in(tmp_path, monkeypatch))
        with serving(tmp_path) as server:
            station.watch(amplifier)
            visitor = visit(PHONE)
            tile = visitor.sign_in(server).locator(".beds .tile", has_text=amplifier.name)
            expect(tile).to_have_class(re.compile("tone-calm"))
            visitor.look("ward")
            stack.close()
            expect(tile).to_contain_text("NOT MONITORING")
            expect(tile).to_have_class(re.compile("tone-medium"))


def test_an_alarm_reaches_its_contact_while_the_server_is_loaded_and_after_it_is_killed(
    station, receiver, amplifier, visit
):
    folder = station.daemon.state_dir
    with running("serve", "--port", 0, "--no-link", "--state-dir", folder, stdout=subprocess.PIPE) as process:
        origin = re.search(r"http://\S+\d", process.stdout.readline())[0]
        caller = Caller(int(origin.rpartition(":")[2])).sign_in(People(folder))
        home = f"/stay/{station.status(amplifier.name).patient}"
        visitor = visit(PHONE)
        visitor.page.goto(sign_in_link(origin, People(folder).invite("Ana", "view", 60), at_once=True))
        expect(visitor.page.locator("#live .tone-calm")).to_be_visible()
        done = threading.Event()

        def load(part):
            statuses = set()
            while not (statuses and done.is_set()):
                statuses.add(caller.ask("GET", f"{home}/{part}").status)
            return statuses

        with ThreadPoolExecutor(12) as pool:
            answers = pool.map(load, ["eeg", "trends", "report"] * 4)
            try:
                loaded = seize(amplifier, receiver.heard)
            finally:
                done.set()
            assert set().union(*answers) == {200}
        recover(amplifier, receiver.heard)
        process.kill()
        expect(visitor.page.get_by_role("alert")).to_contain_text("NO CONNECTION")
        expect(visitor.page.locator("#live")).to_have_class("stale")
        visitor.look("ward-lost")
    amplifier.seizing = True
    assert receiver.heard.wait("seizure", count=2, bed=amplifier.name)["id"] != loaded["id"]
