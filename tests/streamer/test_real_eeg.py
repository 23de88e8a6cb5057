"""Recordings of real seizures, through `replay` and `watch` to a stranger's inlet, and through `scan`."""

import json
import subprocess
from pathlib import Path

import pytest

from ictalwatch.recordings.labels import labels_for
from ictalwatch.recordings.recording import open_recording
from ictalwatch.streamer.storage.folders import daemon_name
from tests.streamer.rig import PROGRAM, overhearing, running, unique

BEDS = {
    "slow": ("chbmit2/sub-chb01/**/*run-01_eeg.edf", 6),
    "fast": ("chbmit2/sub-chb01/**/*run-01_eeg.edf", 20),
    "bipolar": ("chbmit/sub-chb01/**/*run-01_eeg.edf", 20),
    "referential": ("siena/sub-PN00/**/*run-02_eeg.edf", 20),
}


def test_a_replayed_seizure_reaches_an_independent_inlet_with_the_onset_that_scan_gives(real_eeg, tmp_path, cleanup):
    names = {bed: unique(bed) for bed in BEDS}
    paths = {bed: next(real_eeg.glob(pattern)) for bed, (pattern, _) in BEDS.items()}
    streams = [word for name in names.values() for word in ("--stream", name)]
    cleanup.enter_context(running("watch", *streams, "--state-dir", tmp_path))
    heard = cleanup.enter_context(overhearing(daemon_name(tmp_path)))
    for bed, (_, speed) in BEDS.items():
        cleanup.enter_context(running("replay", paths[bed], "--name", names[bed], "--wait", "--speed", speed))
    scan = subprocess.run(
        [*PROGRAM, "scan", *set(paths.values()), "--json", "--jobs", "1"], stdout=subprocess.PIPE, check=True
    )
    scanned = {Path(result["file"]): result["events"] for result in map(json.loads, scan.stdout.splitlines())}

    for bed in reversed(BEDS):
        label = labels_for(open_recording(paths[bed]))[0]
        assert scanned[paths[bed]], f"scan finds no seizure in {paths[bed]}"
        first = heard.wait("seizure", bed=names[bed], timeout_s=150)
        assert label.onset_s <= first["at_s"] <= label.end_s
        event = scanned[paths[bed]][0]
        assert (first["onset_s"], first["at_s"]) == pytest.approx((event["onset_s"], event["raised_s"]))
