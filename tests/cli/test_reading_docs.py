"""The examples in docs/files.md and docs/amplifiers.md, and that every command takes every format."""

import gzip
import json
import pickle
import re
import shlex
import socket

import mne
import numpy as np
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

from ictalwatch.channels.plan import ChannelHeader, plan_channels
from ictalwatch.cli.app import build_app
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.config_file import load_config
from ictalwatch.streamer.lsl.network import configure_lsl
from tests.conftest import ROOT
from tests.recordings.known import RATE_HZ, SAMPLES_UV
from tests.recordings.writers import channels_xml, stream_xml, write_brainvision, write_edf, xdf_bytes
from tests.streamer.imitations import IMITATIONS
from tests.streamer.rig import wait_for

FILES, AMPLIFIERS = ((ROOT / f"docs/{page}.md").read_text(encoding="utf-8") for page in ("files", "amplifiers"))


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]


def run(command, *arguments):
    result = CliRunner().invoke(build_app(command), [command, *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_info_prints_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf("night.edf", SAMPLES_UV, RATE_HZ, ["EEG C3-REF", "EEG C4-REF", "ECG"], (), [0, 1, 12, 13])
    assert "$ ictalwatch info night.edf\n" + run("info", "night.edf") == block(FILES, "text")


def test_streams_prints_what_the_page_shows():
    configure_lsl()
    outlet = next(imitation for imitation in IMITATIONS if imitation.source_id == "epoc-1").open_outlet()
    shown = block(AMPLIFIERS, "text").replace("ward-pc", socket.gethostname())
    wait_for(lambda: shown in run("streams"))
    assert not outlet.have_consumers()


def test_each_amplifiers_command_is_understood():
    commands = re.findall(r"`ictalwatch (watch --stream .*?)`", AMPLIFIERS)
    assert len(commands) == 10
    for command in map(shlex.split, commands):
        assert command[2] in run(*command, "--check")


def test_the_beds_settings_do_as_the_page_says(tmp_path):
    (tmp_path / "ward.toml").write_text(block(AMPLIFIERS, "toml"))
    plan = plan_channels([ChannelHeader()] * 8, load_config(tmp_path / "ward.toml").beds[0].choice)
    assert (plan.labels, plan.warnings) == (("Fp1", "Fp2", "C3", "C4", "T7", "T8", "Cz"), ())


def test_scan_and_bands_give_the_same_for_every_format(tmp_path):
    patient = synthetic_patient(30, seizures=[(8, 22)], artefacts=False)
    labels, samples_uv = list(patient.labels), patient.read(0, 30).astype(float).round(1)
    fields = {"fs": 256, "signal": samples_uv, "labels": np.array(labels, object)}
    write_edf(tmp_path / "a.edf", samples_uv, 256, labels)
    write_edf(tmp_path / "b.bdf", samples_uv, 256, labels)
    write_brainvision(tmp_path / "c.vhdr", samples_uv, 256, labels)
    np.savetxt(tmp_path / "d.csv", samples_uv, "%.1f", ";", header="fs = 256\n" + ";".join(labels))
    savemat(tmp_path / "e.mat", fields)
    (tmp_path / "f.gzip").write_bytes(gzip.compress(pickle.dumps(fields), 1))
    header = stream_xml("a", "EEG", len(labels), 256, channels_xml(labels, unit="uV"))
    (tmp_path / "g.xdf").write_bytes(xdf_bytes([(header, np.arange(len(samples_uv)) / 256, samples_uv)]))
    raw = mne.io.RawArray(samples_uv.T / 1e6, mne.create_info(labels, 256, "eeg"), verbose="error")
    raw.save(tmp_path / "h_raw.fif", verbose="error")

    results = [json.loads(line) for line in run("scan", tmp_path, "--json", "--jobs", 1).splitlines()]
    assert len(results) == 8
    onsets_s = [event["onset_s"] for result in results for event in result["events"]]
    assert onsets_s == pytest.approx([onsets_s[0]] * 8, abs=0.5)
    tables = []
    for at, result in enumerate(results):
        run("bands", result["file"], "-o", tmp_path / str(at))
        tables.append(np.loadtxt(tmp_path / f"{at}/absolute_power.csv", delimiter=",", skiprows=1, usecols=range(1, 6)))
    np.testing.assert_allclose(tables, [tables[0]] * 8, rtol=1e-2)
