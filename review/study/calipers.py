"""Measures a stretch of one trace: its length, its size and its frequency."""

import numpy as np

from ...arrays import Floats

_LEAST_CYCLES = 2.5
_PADDING = 16
_LOWEST_HZ = 0.4


def main_frequency_hz(trace_uv: Floats, rate_hz: float) -> float | None:
    """The peak of the spectrum. None unless the stretch holds a few whole cycles of it."""
    if len(trace_uv) < 8 or not np.isfinite(trace_uv).all() or not np.ptp(trace_uv):
        return None
    count = _PADDING * len(trace_uv)
    frequencies_hz = np.fft.rfftfreq(count, 1 / rate_hz)
    sizes = np.abs(np.fft.rfft((trace_uv - trace_uv.mean()) * np.hanning(len(trace_uv)), count))
    peak_hz = float(frequencies_hz[np.where(frequencies_hz >= _LOWEST_HZ, sizes, 0).argmax()])
    return peak_hz if peak_hz * len(trace_uv) / rate_hz >= _LEAST_CYCLES else None


def measurement_text(trace_uv: Floats, rate_hz: float, length_s: float) -> str:
    """Over one wave, the frequency is that of its length. Over several, it is their rhythm."""
    parts = [f"{1000 * length_s:.0f} ms" if length_s < 1 else f"{length_s:.2f} s"]
    if (rhythm_hz := main_frequency_hz(trace_uv, rate_hz)) is not None:
        parts.append(f"rhythm {rhythm_hz:.1f} Hz")
    elif length_s > 0:
        parts.append(f"{1 / length_s:.1f} Hz as one wave")
    if len(known_uv := trace_uv[np.isfinite(trace_uv)]):
        parts.append(f"{np.ptp(known_uv):.0f} µV peak to peak")
    return "   ".join(parts)
