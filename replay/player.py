"""Plays a recording as an LSL stream, with its annotations on a marker stream beside it."""

import hashlib
import logging
import math
import threading
import time
from collections import deque
from typing import Any, Self

import numpy as np

from ..arrays import Floats
from ..errors import IctalwatchError
from ..recordings.signals import Recording
from ..recordings.source import Annotation
from ..streamer.lsl.liblsl import opening, pylsl
from ..streamer.lsl.network import configure_lsl

_log = logging.getLogger(__name__)

_PUSH_EVERY_S = 0.025
_POLL_S = 0.02
_MARKER_GRACE_S = 0.25
_LINGER_S = (1.5, 10.0)
"""At least and at most. liblsl drops what a consumer has not taken when the outlet closes."""
_MOST_BUFFERED_SAMPLES = 2_000_000
_TYPES = {"eeg": "EEG", "ecg": "ECG", "eog": "EOG", "emg": "EMG", "trigger": "Trigger"}


class Player:
    """Runs in a thread as a context manager, or in the caller's with `run`.

    Each sample is due, and stamped, at the start plus its time in the recording divided by `speed`, so delays do not
    add up. The stream is silent during a gap.
    """

    def __init__(
        self,
        recording: Recording,
        name: str,
        *,
        speed: float = 1.0,
        loop: bool = False,
        wait: bool = False,
        source_id: str | None = None,
    ) -> None:
        if not 0 < speed < math.inf:
            raise IctalwatchError(f"The speed is {speed}. Give a number above 0, where 1 is real time.")
        if not name.strip() or not name.isprintable():
            raise IctalwatchError(f"{name!r} cannot name a stream. Give a name of printable characters.")
        self.recording, self.name, self.speed, self._loop, self._wait = recording, name, speed, loop, wait
        origin = f"{name}\0{recording.path.resolve() if recording.path else recording.name}"
        digest = hashlib.sha256(origin.encode(errors="replace")).hexdigest()[:12]
        self.source_id = f"ictalwatch-replay-{digest}" if source_id is None else source_id
        self.position_s = 0.0
        """How much has been played, with gaps and earlier loops."""
        self.finished = threading.Event()
        """Set when the outlets have closed."""
        self._columns = [
            index
            for index, channel in enumerate(recording.plan.channels)
            if channel.kind in ("eeg", "ecg")
            or (channel.kind != "excluded" and recording.rates_hz[index] == recording.rate_hz)
        ]
        self._stopping, self._on_air = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run_in_thread, name=f"player {name}", daemon=True)
        self._failure: Exception | None = None
        self._signal: Any = None
        self._markers: Any = None
        self._due: deque[Annotation] = deque()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> None:
        """Returns once the stream can be found."""
        self._thread.start()
        self._on_air.wait()
        self._raise_failure()

    def stop(self) -> None:
        """Ends the stream at once, and raises what made the thread fail, if anything did."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._raise_failure()

    def run(self) -> None:
        try:
            self._open_outlets()
            self._on_air.set()
            if self._wait:
                self._await_consumer()
            self._play()
        finally:
            self._signal = self._markers = None
            self.finished.set()

    def _run_in_thread(self) -> None:
        try:
            self.run()
        except Exception as error:
            self._failure = error
        finally:
            self._on_air.set()

    def _raise_failure(self) -> None:
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _open_outlets(self) -> None:
        configure_lsl()
        rate_hz = self.recording.rate_hz
        info = pylsl.StreamInfo(self.name, "EEG", len(self._columns), rate_hz, "float32", self.source_id)
        entries = info.desc().append_child("channels")
        for channel in (self.recording.plan.channels[column] for column in self._columns):
            entry = entries.append_child("channel")
            entry.append_child_value("label", channel.label)
            entry.append_child_value("type", _TYPES.get(channel.kind, "Misc"))
            entry.append_child_value("unit", "microvolts" if channel.scale_uv else channel.unit)
        ours = info.desc().append_child("ictalwatch")
        for key, value in (("version", "1"), ("speed", repr(float(self.speed))), ("types", "checked")):
            ours.append_child_value(key, value)
        markers = pylsl.StreamInfo(f"{self.name}-markers", "Markers", 1, 0.0, "string", f"{self.source_id}-markers")
        # The buffer counts seconds of signal, of which a fast replay makes many in a consumer's short stall.
        buffered_s = math.ceil(min(max(360.0, 60 * self.speed), _MOST_BUFFERED_SAMPLES / rate_hz))
        with opening(f'the stream "{self.name}"'):
            self._markers = pylsl.StreamOutlet(markers)
            self._signal = pylsl.StreamOutlet(info, max_buffered=buffered_s)

    def _await_consumer(self) -> None:
        while not self._signal.have_consumers() and not self._stopping.wait(_POLL_S):
            pass
        # A consumer of both streams subscribes to one after the other.
        if self.recording.annotations:
            self._markers.wait_for_consumers(_MARKER_GRACE_S)

    def _play(self) -> None:
        recording = self.recording
        size = max(1, round(_PUSH_EVERY_S * self.speed * recording.rate_hz))
        origin: float | None = None
        lap_s = 0.0
        while True:
            self._due = deque(note._replace(onset_s=lap_s + note.onset_s) for note in recording.annotations)
            for chunk in recording.chunks(max(2.0, size / recording.rate_hz), self._columns):
                origin = pylsl.local_clock() if origin is None else origin
                if chunk.gap_s:
                    _log.info("Silent for a gap of %g s in the recording.", chunk.gap_s)
                for at in range(0, len(chunk.samples_uv), size):
                    start_s = lap_s + chunk.start_s + at / recording.rate_hz
                    if not self._push(chunk.samples_uv[at : at + size], start_s, origin):
                        return
            lap_s += recording.end_s
            self._push_markers(math.inf, origin or 0.0)
            if not self._loop:
                break
        self._linger()

    def _push(self, samples_uv: Floats, start_s: float, origin: float) -> bool:
        """Sends samples when the last is due. False if the player was stopped first."""
        times_s = start_s + np.arange(len(samples_uv)) / self.recording.rate_hz
        stamps = origin + times_s / self.speed
        while (early_s := stamps[-1] - pylsl.local_clock()) > 0 and not self._stopping.wait(min(early_s, 0.1)):
            self._push_markers(min(start_s, (pylsl.local_clock() - origin) * self.speed), origin)
        if self._stopping.is_set():
            return False
        self._signal.push_chunk(samples_uv, stamps.tolist())
        self.position_s = start_s + len(samples_uv) / self.recording.rate_hz
        self._push_markers(times_s[-1], origin)
        return True

    def _push_markers(self, until_s: float, origin: float) -> None:
        while self._due and self._due[0].onset_s <= until_s:
            note = self._due.popleft()
            self._markers.push_sample([note.text], origin + note.onset_s / self.speed)

    def _linger(self) -> None:
        # The faster the replay, the further behind a consumer may be.
        least_s, most_s = _LINGER_S
        deadline = time.monotonic() + min(most_s, least_s + self.speed / 50)
        while self._signal.have_consumers() or self._markers.have_consumers():
            if time.monotonic() > deadline or self._stopping.wait(_POLL_S):
                return
