"""The waveforms of made-up patterns: drawn at random, or cut from real seizures."""

import numpy as np
from scipy import signal

from ..arrays import Doubles, Floats
from .noise import bump, ramp

SHAPE_RATE_HZ = 256
_DISCHARGE_S = 0.55
_CUT_BEFORE_S, _CUT_AFTER_S = 0.12, 0.3

# Each phase is a height, a time and a width, in seconds.
_FAMILIES = (
    ((-1.0, 0.12, 0.014), (0.45, 0.17, 0.025), (-0.35, 0.3, 0.055)),  # A spike and its slow wave.
    ((-1.0, 0.14, 0.028), (0.6, 0.23, 0.045)),  # A sharp wave.
    ((-0.35, 0.1, 0.025), (1.0, 0.2, 0.042), (-0.5, 0.35, 0.06)),  # A triphasic wave.
    ((-0.7, 0.08, 0.01), (0.5, 0.11, 0.012), (-1.0, 0.145, 0.012), (0.5, 0.18, 0.02), (-0.4, 0.3, 0.06)),  # Polyspikes.
    ((-1.0, 0.2, 0.055), (0.35, 0.35, 0.06)),  # A blunt wave.
    ((-1.0, 0.15, 0.022),),  # One phase.
)


def made_discharge(random: np.random.Generator) -> Doubles:
    """One discharge of a random family, 1 from peak to trough."""
    time_s = np.arange(round(_DISCHARGE_S * SHAPE_RATE_HZ)) / SHAPE_RATE_HZ
    shape = np.zeros(len(time_s))
    for height, at_s, width_s in _FAMILIES[random.integers(len(_FAMILIES))]:
        shape += height * random.uniform(0.75, 1.25) * bump(time_s, at_s, width_s * random.uniform(0.8, 1.25))
    return shape / float(np.ptp(shape))


def made_spike_wave(random: np.random.Generator, cycle_s: float) -> Doubles:
    """A spike, and a slow wave that fills the rest of the cycle."""
    time_s = np.arange(round(cycle_s * SHAPE_RATE_HZ) + 1) / SHAPE_RATE_HZ
    width_s = random.uniform(0.01, 0.024)
    spike = -bump(time_s, 3 * width_s, width_s) + random.uniform(0.1, 0.4) * bump(time_s, 5.5 * width_s, 1.4 * width_s)
    phase = np.clip((time_s - 6 * width_s) / (time_s[-1] - 6 * width_s), 0, 1) ** random.uniform(0.75, 1.1)
    shape: Doubles = spike - random.uniform(0.6, 1.1) * np.sin(np.pi * phase) ** 1.3
    return shape / float(np.ptp(shape))


def cut_discharges(seizure_uv: Floats | Doubles, rate_hz: float, count: int = 3) -> list[Doubles]:
    """The largest sharp discharges in (samples, channels) of a real seizure, each at 256 Hz and with tapered ends."""
    sections = signal.butter(2, (1.0, 35.0), "bandpass", fs=rate_hz, output="sos")
    clean = signal.sosfiltfilt(sections, np.nan_to_num(seizure_uv), axis=0)
    sharp = signal.sosfiltfilt(signal.butter(2, (4.0, 20.0), "bandpass", fs=rate_hz, output="sos"), clean, axis=0)
    channel = int(np.argmax(np.percentile(np.abs(sharp), 98, axis=0)))
    peaks, _ = signal.find_peaks(np.abs(sharp[:, channel]), distance=rate_hz)
    peaks = peaks[(peaks > rate_hz) & (peaks < len(clean) - rate_hz)]
    lag_s = np.arange(-_CUT_BEFORE_S, _CUT_AFTER_S, 1 / SHAPE_RATE_HZ)
    taper = ramp(lag_s, -_CUT_BEFORE_S, 0.08) - ramp(lag_s, _CUT_AFTER_S - 0.15, 0.15)
    largest = peaks[np.argsort(-np.abs(sharp[peaks, channel]))[:count]]
    return [taper * np.interp(peak + lag_s * rate_hz, np.arange(len(clean)), clean[:, channel]) for peak in largest]
