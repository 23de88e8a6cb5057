import json

import mne
import numpy as np
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.recording import from_array, open_recording
from ictalwatch.review.methods import fourier
from ictalwatch.review.methods.band_grades import graded, read_thresholds
from ictalwatch.review.methods.bands import power_spectrum
from ictalwatch.review.tables import Table
from tests.recordings.writers import write_edf
from tests.review.signals import LABELS, bursts

EDGES_HZ = [(0.5, 3), (4, 7), (8, 12), (15, 20), (20, 30)]
THRESHOLDS = {band: [1, 2, 3, 4.5] for band in ("Delta", "Theta", "Alpha", "Beta", "Hi-Beta")}


def by_mne(raw):
    raw = raw if raw.info["sfreq"] == 256 else raw.copy().resample(256, verbose="error")
    power, frequencies = mne.time_frequency.psd_array_welch(
        raw.get_data() * 1e6, 256, n_fft=512, n_overlap=256, window="hann", verbose="error"
    )
    bands = [power[:, (frequencies >= low) & (frequencies <= high)] for low, high in EDGES_HZ]
    return np.stack([np.trapezoid(band, dx=0.5) for band in bands], axis=1)


@pytest.fixture(params=["at once", "in pieces"])
def either_way(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(fourier, "MOST_VALUES_AT_ONCE", 1000)


@pytest.mark.parametrize("dataset", ["sleep", "children", "chbmit2", "chbmit", "siena"])
def test_real_files_at_100_to_500_hz_agree_with_mne_to_a_thousandth(real_eeg, dataset, either_way):
    path = min((real_eeg / dataset).rglob("*.edf"))
    expected = by_mne(mne.io.read_raw_edf(path, preload=True, verbose="error"))
    np.testing.assert_allclose(power_spectrum(open_recording(path)).band_powers_uv2(), expected, rtol=1e-3)


@pytest.mark.parametrize("rate_hz", [128, 199.98, 256, 1000])
def test_a_signal_with_an_offset_agrees_with_mne(rate_hz, either_way):
    samples_uv = bursts(130.3, [(20, 40)], rate_hz=rate_hz) + 5000
    raw = mne.io.RawArray(samples_uv.T / 1e6, mne.create_info(3, rate_hz, "eeg"), verbose="error")
    np.testing.assert_allclose(
        power_spectrum(from_array(samples_uv, rate_hz)).band_powers_uv2(), by_mne(raw), rtol=1e-3
    )


def test_the_table_agrees_with_its_description():
    samples_uv = bursts(21, [(3, 9)]) + 900
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(512) / 512)
    segments = [samples_uv[start : start + 512] for start in range(0, len(samples_uv) - 511, 256)]
    power = np.mean([np.abs(np.fft.rfft((part - part.mean(axis=0)).T * taper)) ** 2 for part in segments], axis=0)
    density = 2 * power / (256 * np.sum(taper**2))
    expected = [np.trapezoid(density[:, round(2 * low) : 2 * high + 1], dx=0.5) for low, high in EDGES_HZ]
    table = power_spectrum(from_array(samples_uv, 256, LABELS)).table()
    assert table.columns == ("Channel", "Delta", "Theta", "Alpha", "Beta", "Hi-Beta")
    assert [row[0] for row in table.rows] == LABELS
    np.testing.assert_allclose([row[1:] for row in table.rows], np.transpose(expected), rtol=1e-4)


@pytest.mark.parametrize("rate_hz", [200, 256])
def test_no_segment_spans_a_gap(tmp_path, rate_hz, either_way):
    samples_uv = bursts(40, [(0, 40)], rate_hz=rate_hz, size_uv=100)
    samples_uv[20 * rate_hz :] += 3000
    path = write_edf(tmp_path / "a.edf", samples_uv, rate_hz, record_starts_s=[*range(20), *range(50, 70)])
    powers = power_spectrum(open_recording(path)).band_powers_uv2()
    assert powers[:, 0].max() < 30
    assert powers[:, 1] == pytest.approx(100**2 / 2, rel=0.02)


@pytest.mark.parametrize("rate_hz", [200, 256])
def test_lost_samples_are_left_out_and_told_of(rate_hz, either_way):
    samples_uv = bursts(40, [(0, 40)], rate_hz=rate_hz, size_uv=100) + 4000
    samples_uv[1000:3000, 0] = samples_uv[:, 2] = np.nan
    spectrum = power_spectrum(from_array(samples_uv, rate_hz, LABELS))
    assert spectrum.band_powers_uv2()[:, 1] == pytest.approx([5000, 5000, np.nan], rel=0.02, nan_ok=True)
    assert "C3-P3" in spectrum.warnings[0] and "C4-P4" not in spectrum.warnings[0]


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (THRESHOLDS, "utf-16"),
        ({"v": 1, **{band.lower().replace("-", "_"): limits for band, limits in THRESHOLDS.items()}}, "utf-8-sig"),
        ({band: {"HI": 4.5, "VLO": 1, "LO": 2, "OK": 3} for band in THRESHOLDS}, "utf-8"),
    ],
)
def test_thresholds_turn_powers_into_labels(tmp_path, content, encoding):
    (tmp_path / "t.json").write_text(json.dumps(content), encoding)
    powers = Table(("Channel", *THRESHOLDS), [("Cz", 0.9, 1.0, 2.5, 4.4, 4.5), ("Pz", *[float("nan")] * 5)])
    rows = graded(powers, read_thresholds(tmp_path / "t.json")).rows
    assert rows == [("Cz", "VLO", "LO", "OK", "HI", "VHI"), ("Pz", *[None] * 5)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"Delta": [1, 2', "line 1"),
        ("[1, 2]", "not an object"),
        ('{"Delta": [1, 2, 3, 4]}', "Theta is missing"),
        ('{"Delta": [1, 2, 3, 4], "delta": [1, 2, 3, 4]}', "twice"),
        (json.dumps(THRESHOLDS | {"Alfa": [1, 2, 3, 4]}), "alfa.*nearest is Alpha"),
        (json.dumps(THRESHOLDS | {"Beta": [1, 2, 3]}), "Beta does not have four"),
        (json.dumps(THRESHOLDS | {"Beta": [1, 3, 2, 4]}, indent=1), "line 20: .*Beta do not rise"),
        (json.dumps(THRESHOLDS | {"Beta": [True, 2, 3, float("nan")]}), "Beta is not a plain number"),
        (json.dumps(THRESHOLDS | {"v": 2}), "version 2"),
    ],
)
def test_bad_thresholds_name_their_fault(tmp_path, text, cause):
    (tmp_path / "t.json").write_text(text)
    with pytest.raises(IctalwatchError, match=cause):
        read_thresholds(tmp_path / "t.json")
