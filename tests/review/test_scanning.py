import base64
from html.parser import HTMLParser

import mne
import numpy as np
import pytest

from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings, RmsSettings
from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.labels import read_labels
from ictalwatch.recordings.recording import open_recording
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review import scan
from ictalwatch.review.outcome import METHODS
from ictalwatch.review.report import page as report
from ictalwatch.review.report.page import render_report
from tests.review.signals import ALWAYS, LABELS, burst_file, bursts, model_with


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_default_scan_gives_the_live_alarm_s_events_across_a_gap(tmp_path):
    model = model_with(tmp_path / "m.ictal", ALWAYS)
    recording = open_recording(burst_file(tmp_path / "a.edf", record_starts_s=[*range(35), *range(100, 125)]))
    pipeline, events = Pipeline(LABELS, 256, PipelineSettings(model=model)), []
    for chunk in recording.chunks(0.07):
        events += pipeline.gap(chunk.gap_s) if chunk.gap_s else []
        events += [event for step in pipeline.push(chunk.samples_uv) for event in step.events]
    alarms = [event for event in (*events, *pipeline.finish()) if event.kind == "seizure"]
    live = [
        (start.onset_s, start.at_s, end.end_s, end.channels) for start, end in zip(*[iter(alarms)] * 2, strict=True)
    ]
    result = scan(recording.path, model=model)
    assert [(found.onset_s, found.raised_s, found.end_s, found.channels) for found in result.events] == live
    assert [found.end_s for found in result.events] == [35, 125]
    assert result.to_json()["duration_s"] == 60


def test_a_path_a_raw_and_an_array_give_the_same_events_also_as_annotations_and_labels(tmp_path):
    path = burst_file(tmp_path / "a.edf")
    raw = mne.io.read_raw_edf(path, verbose="error")
    results = [scan(source, detector="rms") for source in (path, str(path), raw)]
    results.append(scan(raw.get_data().T, rate_hz=256, labels=LABELS, unit="V", detector="rms"))
    (event,) = results[0].events
    assert [[(found.onset_s, found.end_s) for found in result.events] for result in results] == [
        [(event.onset_s, event.end_s)]
    ] * 4
    cropped = raw.copy().crop(5)
    cropped.set_annotations(scan(cropped, detector="rms").to_annotations())
    assert cropped.annotations.onset[0] == pytest.approx(30, abs=1.5)
    results[0].save_labels(tmp_path / "a.tsv")
    assert [(label.onset_s, label.end_s) for label in read_labels(tmp_path / "a.tsv")] == [(event.onset_s, event.end_s)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rate_hz": None}, "rate_hz"),
        ({"detector": "svm"}, "Choose one of"),
        ({"sensitivity": 2}, "0.1 to 1.0"),
        ({"model": "absent.ictal"}, "no model file"),
    ],
)
def test_a_wrong_call_names_its_fault(options, cause):
    with pytest.raises(IctalwatchError, match=cause):
        scan(bursts(5), **{"rate_hz": 256, **options})


@pytest.mark.parametrize("z", [float("nan"), 0, 1e9])
def test_wrong_settings_of_rms_are_refused_as_they_are_made(z):
    with pytest.raises(IctalwatchError, match="z of rms"):
        RmsSettings(z=z)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("samples_uv", "cause"),
    [(np.zeros((256 * 30, 2)), "No channel"), (np.full((256 * 30, 2), np.nan), "No channel"), (bursts(0.3), "short")],
    ids=["flat", "lost", "short"],
)
def test_what_could_not_be_judged_is_never_called_free_of_seizures(method, samples_uv, cause):
    result = scan(samples_uv, rate_hz=256, detector=method)
    assert result.verdict == "NOT JUDGED"
    assert any(cause in warning for warning in result.warnings)
    assert "NOT JUDGED" in Page(render_report(result)).texts


def test_a_blind_stretch_is_told_with_its_time():
    samples_uv = bursts(60)
    samples_uv[256 * 20 : 256 * 30] = 0
    assert any("first at 0:00:20" in warning for warning in scan(samples_uv, rate_hz=256, detector="rms").warnings)


def test_the_burden_is_given_for_the_whole_and_for_the_worst_hour():
    samples_uv = bursts(4000, [(100, 200), (3000, 3200), (3750, 3900)], rate_hz=100, channels=1)
    figures = scan(samples_uv, rate_hz=100, detector="rms").to_json()["statistics"]
    assert figures["burden"] == pytest.approx(450 / 4000, rel=0.02)
    assert figures["worst_hour_burden"] == pytest.approx(350 / 3600, rel=0.02)


def test_a_report_is_whole_loads_nothing_hides_the_patient_and_keeps_text_as_text(tmp_path):
    path = burst_file(tmp_path / "&lt;i&gt;.edf", labels=["<b>", "=1+1", '"><script>'])
    content = bytearray(path.read_bytes())
    content[8:88] = b"MCH-0234567 F 02-MAY-1951 Haagse_Harry".ljust(80)
    path.write_bytes(content)
    result = scan(path, detector="rms")
    page = Page(html := render_report(result))
    assert not {"b", "i", "script", "link", "iframe", "a", "img"} & set(page.tags)
    assert not any(word in html for word in (b"Haagse", b"0234567", b"1951-", b"http:", b"https:", b"url(", b"@import"))
    assert {"<b>", "=1+1", '"><script>', "&lt;i&gt;.edf", "SEIZURE", result.timeline.model_id} <= set(page.texts)
    assert {"Timeline", "Burden", "Signal quality", "Absolute band power (µV²)", "Settings and model"} <= set(
        page.texts
    )
    assert page.tags.count("svg") == 2 + 3 * len(result.events) == 5
    assert sum(value == "marked" for _, value in page.attributes) == 3 + 1 + 1


def test_a_report_holds_the_band_plot_itself():
    page = Page(render_report(scan(bursts(30), rate_hz=256, detector="bandpower")))
    (source,) = [value for name, value in page.attributes if name == "src"]
    assert base64.b64decode(source.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")


def test_a_report_of_very_many_events_lists_all_and_says_which_it_draws(monkeypatch):
    monkeypatch.setattr(report, "MOST_EVENTS_DRAWN", 1)
    page = Page(render_report(scan(bursts(100, [(0, 20), (80, 100)]), rate_hz=256, detector="rms")))
    assert page.tags.count("svg") == 5
    assert any("The 1 with the highest scores" in text for text in page.texts)


@pytest.mark.parametrize("detector", ["alarm", "bandpower"])
@pytest.mark.parametrize("length_s", [2, 3, 5])
def test_a_piece_of_a_seizure_that_is_too_short_to_alarm_is_not_called_free_of_one(length_s, detector):
    patient = synthetic_patient(120.0, seizures=((65.0, 35.0),))
    result = scan(patient.read(80, 80 + length_s), rate_hz=256, labels=patient.labels, detector=detector)
    assert result.verdict == "SEIZURE" or (result.verdict, "too short" in result.warnings[0]) == ("NOT JUDGED", True)


@pytest.mark.parametrize(("length_s", "verdict"), [(6, "NOT JUDGED"), (6.5, "NO SEIZURE")])
def test_the_alarm_judges_calm_eeg_from_the_length_that_the_manual_gives(length_s, verdict):
    assert scan(synthetic_patient(length_s)).verdict == verdict
