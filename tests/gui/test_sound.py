import sys

import numpy as np

from ictalwatch.gui.sound import BURSTS, RATE_HZ, Sounder, Speaker, waveform
from tests.gui.bedside import Loudspeaker


def test_the_priorities_differ_in_rhythm_pitch_and_loudness():
    waves = [waveform(priority).astype(float) for priority in ("high", "medium", "low")]
    loud = [np.abs(wave[: len(wave) // 441 * 441]).reshape(-1, 441).max(axis=1) > 1000 for wave in waves]
    assert [np.count_nonzero(np.diff(flags.astype(int)) == 1) for flags in loud] == [10, 3, 2]
    pitches_hz = [np.abs(np.fft.rfft(wave)).argmax() * RATE_HZ / len(wave) for wave in waves]
    assert pitches_hz[0] > pitches_hz[1] > pitches_hz[2]
    assert waves[0].max() > waves[1].max() > waves[2].max()


def test_a_burst_repeats_and_a_more_urgent_alarm_does_not_wait_its_turn():
    sounder = Sounder(speaker := Loudspeaker())
    for now in (0, 1, BURSTS["medium"].every_s):
        sounder.follow("medium", now)
    sounder.follow("high", BURSTS["medium"].every_s + 0.1)
    assert speaker.played == ["medium", "medium", "high"]


def test_the_sound_test_never_cuts_an_alarm_short():
    sounder = Sounder(speaker := Loudspeaker())
    sounder.follow("high", 0)
    sounder.test(0.1)
    assert speaker.played == ["high"]


def test_a_missing_sound_library_is_a_warning_not_a_crash(qapp, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt5.QtMultimedia", None)
    speaker = Speaker()
    speaker.play(waveform())
    assert "cannot be loaded" in speaker.problem
