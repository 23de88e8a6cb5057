import csv
from datetime import datetime

import numpy as np
import pytest

from ictalwatch.recordings.labels import read_labels
from ictalwatch.recordings.recording import from_array
from ictalwatch.review.batch.running import Order, scan_files
from ictalwatch.review.days import days_of, days_table
from ictalwatch.review.findings import Finding
from ictalwatch.review.outcome import ScanSettings
from tests.recordings.writers import write_edf
from tests.review.signals import bursts

EACH = Order(ScanSettings("rms"), report=False, each_channel=True)


def test_animals_that_seize_together_are_counted_apart_and_their_days_add_up_over_files(tmp_path):
    for name, spans in (("am", [(20, 40, 0), (25, 45, 2)]), ("pm", [(30, 50, 2)])):
        write_edf(tmp_path / f"{name}.edf", bursts(100, spans), labels=["rat1", "rat2", "=m/3"])
    lines = {path.stem: done.line for path, done in scan_files([tmp_path], EACH, tmp_path / "out")}
    assert [(each["animal"], each["seizures"]) for each in lines["am"]["animals"]] == [
        ("rat1", 1),
        ("rat2", 0),
        ("=m/3", 1),
    ]
    assert [seizure.channels for seizure in read_labels(tmp_path / "out/am_events.tsv")][:1] == [("rat1",)]
    rows = list(csv.DictReader((tmp_path / "out/seizures_per_day.csv").read_text().splitlines()))
    assert [(row["animal"], row["day"], row["seizures"]) for row in rows] == [
        ("rat1", "2021-03-02", "1"),
        ("rat2", "2021-03-02", "0"),
        ("'=m/3", "2021-03-02", "2"),
    ]
    assert [done.line["resumed"] for _, done in scan_files([tmp_path], EACH, tmp_path / "out")] == [True, True]


def test_a_dead_channel_keeps_the_file_from_being_called_free_of_seizures(tmp_path):
    write_edf(tmp_path / "cage.edf", bursts(60) * [1, 0, 1], labels=["a", "b", "c"])
    ((_, done),) = scan_files([tmp_path], EACH)
    assert [each["verdict"] for each in done.line["animals"]] == ["NO SEIZURE", "NOT JUDGED", "NO SEIZURE"]
    assert done.line["verdict"] == "NOT JUDGED" and done.line["days"][1]["judged_h"] == 0
    assert any(warning.startswith("b: No channel was usable") for warning in done.line["warnings"])


def test_a_seizure_counts_on_the_day_of_its_onset():
    recording = from_array(np.zeros(720_000), 100)
    recording.started = datetime(2026, 12, 31, 23, 30)
    events = [Finding(1790, 1795, 1830), Finding(1900, 1905, 1910)]
    assert days_table(days_of("a", recording, events, [(0, 7200)])).rows == [
        ("a", "2026-12-31", 1, 40, 40, pytest.approx(0.5)),
        ("a", "2027-01-01", 1, 10, 10, pytest.approx(1.5)),
    ]
