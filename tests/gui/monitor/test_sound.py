import os
import subprocess
import sys
from ctypes.util import find_library

import numpy as np
import pytest

from ictalwatch.gui.monitor.sound import BURSTS, RATE_HZ, AlarmSounds, Speaker, waveform
from tests.gui.bedside import Loudspeaker


def test_the_priorities_differ_in_rhythm_pitch_and_loudness():
    waves = [waveform(priority).astype(float) for priority in ("high", "medium", "low")]
    loud = [np.abs(wave[: len(wave) // 441 * 441]).reshape(-1, 441).max(axis=1) > 1000 for wave in waves]
    assert [np.count_nonzero(np.diff(flags.astype(int)) == 1) for flags in loud] == [10, 3, 2]
    pitches_hz = [np.abs(np.fft.rfft(wave)).argmax() * RATE_HZ / len(wave) for wave in waves]
    assert pitches_hz[0] > pitches_hz[1] > pitches_hz[2]
    assert waves[0].max() > waves[1].max() > waves[2].max()


def test_a_burst_repeats_and_a_more_urgent_alarm_does_not_wait_its_turn():
    sounds = AlarmSounds(speaker := Loudspeaker())
    for now in (0, 1, BURSTS["medium"].every_s):
        sounds.follow("medium", now)
    sounds.follow("high", BURSTS["medium"].every_s + 0.1)
    assert speaker.played == ["medium", "medium", "high"]


def test_the_sound_test_never_cuts_an_alarm_short():
    sounds = AlarmSounds(speaker := Loudspeaker())
    sounds.follow("high", 0)
    sounds.test(0.1)
    assert speaker.played == ["high"]


def test_a_missing_sound_library_is_a_warning_not_a_crash(qapp, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt5.QtMultimedia", None)
    speaker = Speaker()
    speaker.play(waveform())
    assert "cannot be loaded" in speaker.problem


_PLAY = """
from PyQt5.QtCore import QTimer
from PyQt5.QtMultimedia import QAudioDeviceInfo
from PyQt5.QtWidgets import QApplication
from ictalwatch.gui.monitor.sound import Speaker, waveform
import os, sys

application, speaker, wave = QApplication([]), Speaker(), waveform("low")
if not QAudioDeviceInfo.defaultOutputDevice().isNull():
    sys.exit(77)
speaker.play(wave)
assert not speaker.problem, speaker.problem
timer = QTimer(interval=20, timeout=lambda: os.path.getsize(sys.argv[1]) > wave.nbytes // 2 and application.quit())
timer.start()
application.exec()
speaker.stop()
"""


@pytest.mark.skipif(not find_library("asound") or not find_library("pulse-mainloop-glib"), reason="needs ALSA")
def test_an_alarm_reaches_the_alsa_device_of_a_computer_without_pulseaudio(tmp_path):
    heard, config = tmp_path / "heard.raw", tmp_path / "asound.conf"
    config.write_text(f'pcm.default {{ type file; slave.pcm.type null; file "{heard}"; hint.description "file" }}')
    heard.touch()
    variables = os.environ | {"ALSA_CONFIG_PATH": str(config)}
    child = subprocess.run([sys.executable, "-c", _PLAY, heard], env=variables, timeout=100)
    if child.returncode == 77:
        pytest.skip("this computer has a sound server, which Qt prefers")
    assert child.returncode == 0
    np.testing.assert_array_equal(np.fromfile(heard, np.int16)[:30_000], waveform("low")[:30_000])


def test_the_high_priority_pauses_for_at_least_two_and_a_half_seconds_between_bursts():
    high = BURSTS["high"]
    assert high.every_s - (high.onsets_s[-1] + high.pulse_s) >= 2.5
