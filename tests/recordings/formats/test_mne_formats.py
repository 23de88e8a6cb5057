"""Where MNE's readers do other than what a recording needs."""

import logging
import threading
import warnings

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.formats.mne_calls import listening_to_mne
from ictalwatch.recordings.recording import ReadOptions, from_raw, open_recording
from tests.recordings.formats.test_other_formats import eeglab_fields, raw_array
from tests.recordings.known import LABELS, RATE_HZ, SAMPLES_UV, assert_reads_as_known, everything
from tests.recordings.writers import write_brainvision


def brainvision(folder, old="", new="", more="", labels=LABELS):
    path = write_brainvision(folder / "a.vhdr", SAMPLES_UV, RATE_HZ, labels)
    path.write_text(path.read_text(encoding="utf-8").replace(old, new) + more, encoding="utf-8")
    return path


def eeglab(path, fields):
    savemat(path, fields, appendmat=False)
    return path


@pytest.mark.parametrize(
    "more",
    [
        "\n[Coordinates]\nCh1=1,-90,-72\nCh2=0,0,0\nCh3=0,0,0\n",
        "\n[Comment]\nChannels\n--------\n#  Name  Phys. Chn.  Resolution / Unit  Low Cutoff [s]  High Cutoff [Hz]\n"
        + "".join(f"{number}  {number}  {number}  0.1 µV  10  250\n" for number in (1, 2, 3)),
    ],
    ids=["no position", "renamed since"],
)
def test_what_else_a_brainvision_header_says_of_a_channel_changes_nothing(tmp_path, more):
    assert_reads_as_known(brainvision(tmp_path, more=more))


def test_a_brainvision_label_may_repeat(tmp_path):
    assert_reads_as_known(brainvision(tmp_path, labels=("C3", "C4", "C4")), labels=("C3", "C4", "C4 #2"))


@pytest.mark.parametrize("setting", ["UseBigEndianOrder=YES", "DataOffset=12", "DataType=FREQUENCYDOMAIN"])
def test_a_brainvision_layout_that_mne_would_misread_is_refused(tmp_path, setting):
    with pytest.raises(IctalwatchError, match=setting):
        open_recording(brainvision(tmp_path, "INT_16", f"INT_16\n{setting}"))


def test_brainvision_channels_that_lie_one_after_another_must_be_whole(tmp_path):
    path = brainvision(tmp_path, "MULTIPLEXED", "VECTORIZED\nDataPoints=1000")
    counts = np.round(SAMPLES_UV.T * 10).astype("<i2").tobytes()
    path.with_suffix(".eeg").write_bytes(counts)
    assert_reads_as_known(path)
    path.with_suffix(".eeg").write_bytes(counts[:-600])
    with pytest.raises(IctalwatchError, match=r"1000 samples.*900"):
        open_recording(path)


def test_a_unit_that_the_user_gives_replaces_the_files_own_and_not_mnes_volts(tmp_path):
    in_millivolts = eeglab(tmp_path / "a.set", eeglab_fields(SAMPLES_UV.T / 1000))
    assert "add --unit mV" in open_recording(in_millivolts).warnings[0]
    assert_reads_as_known(in_millivolts, ReadOptions.from_flags(unit="mV"))
    assert_reads_as_known(brainvision(tmp_path, "µV", "mV"), ReadOptions.from_flags(unit="uV"))


def test_an_eeglab_channel_of_another_type_is_in_microvolts_too(tmp_path):
    places = np.array([(label, "MISC") for label in LABELS], [("labels", object), ("type", object)])
    path = eeglab(tmp_path / "a.set", eeglab_fields(SAMPLES_UV.T) | {"chanlocs": places})
    assert_reads_as_known(path, ReadOptions.from_flags(channels="1-3"))


def test_pieces_that_were_joined_without_the_time_between_them_get_a_warning(tmp_path):
    pieces = [raw_array(half) for half in np.split(SAMPLES_UV, 2)]
    mne.concatenate_raws(pieces).save(tmp_path / "a_raw.fif", verbose="error")
    eeglab(tmp_path / "a.set", eeglab_fields(SAMPLES_UV.T, [("boundary", 0.5, np.nan), ("boundary", 500.5, np.nan)]))
    for name in ("a_raw.fif", "a.set"):
        assert "joined, first at 2 s" in assert_reads_as_known(tmp_path / name).warnings[-1]


def test_a_file_that_was_cut_short_is_read_up_to_the_cut(tmp_path):
    eeglab(tmp_path / "a.set", eeglab_fields("a.fdt", [("boundary", 900.5, 250.0)]))
    SAMPLES_UV[:750].astype("<f4").tofile(tmp_path / "a.fdt")
    raw_array().save(tmp_path / "whole_raw.fif", verbose="error")
    (tmp_path / "a_raw.fif").write_bytes((tmp_path / "whole_raw.fif").read_bytes()[:-3000])
    for name in ("a.set", "a_raw.fif"):
        recording = open_recording(tmp_path / name)
        assert ("cut short: only its first 3 s" in recording.warnings[-1], recording.end_s) == (True, 3)
        np.testing.assert_allclose(everything(recording), SAMPLES_UV[:750], atol=0.01)


def test_a_packed_fif_file_is_unpacked_only_once(tmp_path):
    raw_array().save(tmp_path / "a_raw.fif.gz", verbose="error")
    recording = open_recording(tmp_path / "a_raw.fif.gz")
    (tmp_path / "a_raw.fif.gz").unlink()
    np.testing.assert_allclose(everything(recording), SAMPLES_UV, atol=0.01)


def test_mne_logs_nothing_of_ours_and_goes_on_logging_for_the_program(tmp_path, monkeypatch):
    raw_array().save(tmp_path / "a_raw.fif", verbose="error")
    handler = logging.FileHandler(tmp_path / "log")
    monkeypatch.setattr(mne.utils.logger, "handlers", [handler])
    with mne.use_log_level("debug"):
        assert_reads_as_known(tmp_path / "a_raw.fif")
        mne.utils.logger.info("the program's own")
    handler.close()
    assert (tmp_path / "log").read_text() == "the program's own\n"


def test_a_raw_of_mixed_rates_is_read_without_a_warning_for_each_piece(tmp_path):
    signals = [edfio.EdfSignal(SAMPLES_UV[::step, 0], RATE_HZ / step, label=f"C{2 + step}") for step in (1, 2)]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    with warnings.catch_warnings(action="error"):
        assert everything(from_raw(mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error"))).shape == (1000, 2)


def test_another_threads_warning_is_shown_and_not_taken_for_the_files():
    told = []
    with pytest.warns(RuntimeWarning, match="elsewhere"), listening_to_mne("FIF", told):
        other = threading.Thread(target=warnings.warn, args=("elsewhere", RuntimeWarning))
        other.start()
        other.join()
        mne.utils.warn("odd")
    assert told == ["MNE: odd"]


def test_threads_that_read_side_by_side_leave_warnings_and_logging_as_they_were(tmp_path, capsys):
    def read():
        for _ in range(8):
            everything(open_recording(tmp_path / "a_raw.fif"))

    def state():
        return mne.utils.logger.level, list(warnings.filters), warnings.showwarning

    raw_array().save(tmp_path / "a_raw.fif", verbose="error")
    read()
    before, threads = state(), [threading.Thread(target=read) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (state(), capsys.readouterr().out) == (before, "")


def test_mnes_advice_on_its_own_arguments_is_not_passed_on(tmp_path):
    with pytest.raises(IctalwatchError, match=r"Incomplete \[Channel Infos\][^=]*$"):
        open_recording(brainvision(tmp_path, "NumberOfChannels=3", "NumberOfChannels=4"))
