"""From a dropped file to its results, in real Chromium."""

import base64
import json

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.web.dropping.limits import ScanLimits
from ictalwatch.web.dropping.order import DroppedFile
from tests.recordings.writers import write_brainvision, write_edf
from tests.review.signals import LABELS, bursts
from tests.streamer.rig import wait_for
from tests.web.visiting import MARKUP, Caller, each_screen, serving

DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, content] of files)
        dataTransfer.items.add(new File([Uint8Array.from(atob(content), letter => letter.charCodeAt(0))], name));
    document.getElementById("drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def drop(page, files):
    page.evaluate(DROP, [(name, base64.b64encode(content).decode()) for name, content in files.items()])


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).click()
    return started.value


def bands_of(path, *flags):
    result = CliRunner().invoke(build_app("bands"), ["bands", str(path), "-o", str(path.parent / "bands"), *flags])
    assert result.exit_code == 0, result.exception
    return path.parent / "bands"


def cells(path):
    with path.open("rb") as file:
        return [(sheet.title, list(sheet.values)) for sheet in openpyxl.load_workbook(file)]


def send(caller, files):
    order = {"files": [{"name": name, "size": len(content)} for name, content in files.items()]}
    return caller.ask("POST", "/recordings", json.dumps(order).encode() + b"\n" + b"".join(files.values()))


@each_screen
def test_a_dropped_edf_gives_its_verdict_and_the_table_of_the_bands_command(server, visit, screen, tmp_path):
    path = tmp_path / "night.edf"
    write_edf(path, bursts(300, [(100, 108, 1)]) * [3, 1, 0.4], labels=["C3-P3", "C4-P4", "<i onerror=1>EEG"])
    visitor = visit(screen)
    page = visitor.sign_in(server)
    expect(page.get_by_label("Least duration")).to_be_hidden()
    page.get_by_label("Method").select_option("rms")
    expect(page.get_by_label("Sensitivity")).to_be_hidden()
    page.get_by_label("z", exact=True).fill("3.5")
    page.get_by_label("Least duration").fill("5")
    drop(page, {f"{MARKUP}.edf": path.read_bytes()})
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.locator(".verdict strong")).to_have_text("SEIZURE")
    expect(page.locator("article h1")).to_have_text(f"{MARKUP}.edf")
    expect(page.locator("article dl").last).to_contain_text("z3.5")
    expect(page.locator("section", has_text="Event 1").locator("path.marked").first).to_be_visible()

    bands = page.locator("section", has_text="Absolute band power")
    for order in (["<i onerror=1>EEG", "C4-P4", "C3-P3"], ["C3-P3", "C4-P4", "<i onerror=1>EEG"]):
        bands.get_by_role("button", name="Alpha").click()
        expect(bands.locator("td:first-child")).to_have_text(order)
    visitor.look("results")

    expected = bands_of(path)
    table = download(page, "absolute_power.csv")
    assert table.suggested_filename == "absolute_power.csv"
    assert table.path().read_bytes() == (expected / "absolute_power.csv").read_bytes()
    assert cells(download(page, "absolute_power.xlsx").path()) == cells(expected / "absolute_power.xlsx")
    assert download(page, "Report").path().read_text("utf-8").startswith("<!DOCTYPE html>")
    assert list(server.folder.rglob("*.edf")) == []


def test_of_several_files_only_the_one_that_does_not_tell_is_asked_about(server, visit, tmp_path):
    write_brainvision(tmp_path / "cap.vhdr", bursts(30), 256, LABELS)
    np.savetxt(tmp_path / "bare.csv", bursts(30) / 1000, "%.5f", ",", header=",".join(LABELS), comments="")
    (tmp_path / "torn.edf").write_bytes(b"0       nothing more")
    (tmp_path / "notes.docx").write_bytes(b"PK")
    visitor = visit()
    page = visitor.sign_in(server)
    page.locator("input[type=file]").set_input_files(sorted(tmp_path.iterdir()))
    expect(page.locator("legend")).to_have_text(["bare.csv does not tell its rate or its unit."])
    expect(page.locator("article h1")).to_have_text("cap.vhdr")
    expect(page.locator("li.notice")).to_contain_text("torn.edf")
    expect(page.locator("#results")).to_contain_text("notes.docx")
    assert str(server.folder) not in page.content()
    visitor.look("asking")

    page.get_by_label("Samples a second").fill("256")
    page.get_by_label("Unit").fill("mV")
    page.get_by_role("button", name="Scan", exact=True).click()
    expect(page.locator("article h1")).to_have_text("bare.csv")
    expected = bands_of(tmp_path / "bare.csv", "--rate", "256", "--unit", "mV") / "absolute_power.csv"
    assert download(page, "absolute_power.csv").path().read_bytes() == expected.read_bytes()
    address = page.get_by_role("link", name="Report").get_attribute("href")
    assert Caller(server.site.port).sign_in(server.people, "Another").ask("GET", address).status == 404
    page.get_by_role("button", name="cap.vhdr").click()
    expect(page.locator("article h1")).to_have_text("cap.vhdr")


def test_an_upload_past_the_stated_size_is_refused_before_it_is_sent(tmp_path, visit):
    with serving(tmp_path, ScanLimits(upload_mb=0.1)) as server:
        page = visit().sign_in(server)
        expect(page.locator("#drop")).to_contain_text("Up to 0.1 MB")
        drop(page, {"large.edf": bytes(200_000)})
        expect(page.get_by_role("status")).to_contain_text("this server takes 0.1 MB")
        caller = Caller(server.site.port).sign_in(server.people)
        assert caller.ask("POST", "/recordings", headers={"Content-Length": str(10**9)}).status == 413
        assert send(caller, {"large.edf": bytes(100_001)}).status == 413
        cut_short = json.dumps({"files": [{"name": "a.edf", "size": 9}]}) + "\nfour"
        assert caller.ask("POST", "/recordings", cut_short).status == 400
        assert list(server.folder.iterdir()) == []


@pytest.mark.parametrize(
    ("limits", "words"), [(ScanLimits(time_s=0.01), "limit of 0.01 s"), (ScanLimits(memory_mb=20), "limit of 20 MB")]
)
def test_a_scan_is_stopped_at_its_limits_and_its_upload_deleted(tmp_path, limits, words):
    with serving(tmp_path, limits) as server:
        caller = Caller(server.site.port).sign_in(server.people)
        address = json.loads(send(caller, {"night.edf": b"anything"}).text)["address"]
        wait_for(lambda: json.loads(caller.ask("GET", address).text)["done"])
        assert words in caller.ask("GET", f"{address}/results").text
        assert list(server.folder.rglob("*.edf")) == []


@pytest.mark.parametrize(
    ("given", "kept"),
    [("../../a.edf", "a.edf"), ("C:\\EEG\\a.edf", "a.edf"), ("nul.edf", "_nul.edf"), ("Zoë 1.edf", "Zoë 1.edf")],
)
def test_a_files_name_stays_in_the_uploads_folder(given, kept):
    assert DroppedFile(name=given, size=0).name == kept
