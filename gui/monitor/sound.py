"""Alarm sounds. Each priority has its own rhythm, pitch and loudness, so that it is known from the corridor."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QBuffer, QIODevice, QObject
from PyQt5.QtWidgets import QApplication

from ...streamer.protocol.messages import Priority
from ...streamer.remote.banner_text import PRIORITIES

RATE_HZ = 44_100
_CHECK_EVERY_S = 20.0


class Burst(NamedTuple):
    onsets_s: tuple[float, ...]
    pitches_hz: tuple[float, ...]
    pulse_s: float
    loudness: float
    every_s: float


BURSTS: dict[Priority, Burst] = {
    "high": Burst((0, 0.2, 0.4, 0.8, 1.0, 1.7, 1.9, 2.1, 2.5, 2.7), (784, 784, 784, 988, 988) * 2, 0.13, 0.95, 5.5),
    "medium": Burst((0, 0.38, 0.76), (523, 659, 523), 0.22, 0.65, 12),
    "low": Burst((0, 0.45), (440, 349), 0.3, 0.4, 30),
}


def waveform(*priorities: Priority) -> NDArray[np.int16]:
    """One burst of each, with a second between them."""
    parts = [np.zeros(RATE_HZ // 20)]
    for burst in (BURSTS[priority] for priority in priorities):
        wave = np.zeros(round((burst.onsets_s[-1] + burst.pulse_s + 1) * RATE_HZ))
        time_s = np.arange(round(burst.pulse_s * RATE_HZ)) / RATE_HZ
        envelope = np.minimum(1, np.minimum(time_s, burst.pulse_s - time_s) / 0.02)
        for onset_s, pitch_hz in zip(burst.onsets_s, burst.pitches_hz, strict=True):
            # Overtones carry through a door, and let the ear tell where a sound comes from.
            pulse = np.sum([np.sin(2 * np.pi * n * pitch_hz * time_s) / n for n in range(1, 6)], axis=0) * envelope
            wave[round(onset_s * RATE_HZ) :][: len(pulse)] = burst.loudness * pulse / np.abs(pulse).max()
        parts.append(wave)
    return (np.concatenate(parts) * 32767).astype(np.int16)


class Speaker(QObject):
    """The default audio device."""

    def __init__(self) -> None:
        super().__init__()
        self.problem = ""
        self._output: Any = None
        self._buffer = QBuffer(self)

    def play(self, samples: NDArray[np.int16]) -> None:
        self.stop()
        self.problem = self._start(samples)
        if self.problem and samples.any():
            QApplication.beep()

    def stop(self) -> None:
        if self._output is not None:
            self._output.reset()
            self._output.stop()
            self._output = None
        self._buffer.close()

    def _start(self, samples: NDArray[np.int16]) -> str:
        try:
            from PyQt5.QtMultimedia import QAudio, QAudioDeviceInfo, QAudioFormat, QAudioOutput
        except ImportError as error:
            return f"Qt's sound library cannot be loaded ({error}). On Debian or Ubuntu: libpulse-mainloop-glib0."
        form = QAudioFormat()
        form.setCodec("audio/pcm")
        form.setSampleRate(RATE_HZ)
        form.setChannelCount(1)
        form.setSampleSize(16)
        form.setSampleType(QAudioFormat.SampleType.SignedInt)
        # Looked for afresh each time, because a speaker may have been plugged in or pulled out since.
        devices = [QAudioDeviceInfo.defaultOutputDevice()]
        if devices[0].isNull():
            # Without PulseAudio, Qt names no default even where ALSA has one. Other outputs may lead nowhere.
            listed = QAudioDeviceInfo.availableDevices(QAudio.Mode.AudioOutput)
            devices = [device for device in listed if device.deviceName().startswith(("default", "sysdefault"))]
        for device in devices:
            if "null" not in device.deviceName() and device.isFormatSupported(form):
                self._buffer.setData(samples.tobytes())
                self._buffer.open(QIODevice.OpenModeFlag.ReadOnly)
                self._output = QAudioOutput(device, form)
                self._output.start(self._buffer)
                if self._output.error() != QAudio.Error.OpenError:
                    return ""
                self.stop()
        return "This computer has no audio device that can be opened."


class AlarmSounds:
    """Repeats the burst of the most urgent alarm, and between alarms checks that it could."""

    def __init__(self, speaker: Speaker) -> None:
        self.speaker = speaker
        self.sounding: Priority | None = None
        self._next_at = -math.inf

    def follow(self, priority: Priority | None, now: float) -> None:
        if priority == self.sounding and now < self._next_at:
            return
        self.sounding = priority
        self.speaker.play(waveform(priority) if priority else waveform())
        self._next_at = now + (BURSTS[priority].every_s if priority else _CHECK_EVERY_S)

    def test(self, now: float) -> None:
        """Plays each priority once. A real alarm cuts it short, and is never cut short by it."""
        if self.sounding is None:
            self.speaker.play(waveform(*PRIORITIES))
            self._next_at = now + _CHECK_EVERY_S
