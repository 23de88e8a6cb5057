"""The `bands` method: each channel's absolute power in five bands, from Welch's estimate over the whole file."""

from dataclasses import dataclass

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Doubles, Floats
from ...detectors.settings import RATE_HZ
from ...errors.wording import listing
from ...recordings.recording import Recording
from ..jobs import Progress, no_progress
from ..tables import Table
from .fourier import chunks_at_256_hz

BANDS_HZ = {
    "Delta": (0.5, 3.0),
    "Theta": (4.0, 7.0),
    "Alpha": (8.0, 12.0),
    "Beta": (15.0, 20.0),
    "Hi-Beta": (20.0, 30.0),
}
MARKED_BANDS_HZ = {"Delta": (0.5, 4), "Theta": (4, 8), "Alpha": (8, 13), "Beta": (13, 30), "Gamma": (30, 50)}
"""The conventional bands, which are drawn behind a spectrum. The table has its own, narrower ones."""
SHEET = "Absolute power (µV²)"
SEGMENT = 2 * RATE_HZ
FREQUENCIES_HZ = np.arange(SEGMENT // 2 + 1) * (RATE_HZ / SEGMENT)
_HOP = SEGMENT // 2
_HANN = np.hanning(SEGMENT + 1)[:-1]


@dataclass(frozen=True)
class Spectrum:
    labels: tuple[str, ...]
    density_uv2_hz: Doubles
    """(channels, 257) at `FREQUENCIES_HZ`. NaN for a channel without two unbroken seconds."""
    warnings: tuple[str, ...] = ()

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.density_uv2_hz).all())

    def mean_density_uv2_hz(self) -> Doubles:
        """Over the channels that have one."""
        known = self.density_uv2_hz[np.isfinite(self.density_uv2_hz[:, 0])]
        return np.asarray(known.mean(axis=0)) if len(known) else self.density_uv2_hz[0]

    def band_powers_uv2(self) -> Doubles:
        """(channels, 5), in the order of `BANDS_HZ`."""
        inside = [(low <= FREQUENCIES_HZ) & (high >= FREQUENCIES_HZ) for low, high in BANDS_HZ.values()]
        return np.stack([np.trapezoid(self.density_uv2_hz[:, bins], FREQUENCIES_HZ[bins]) for bins in inside], axis=1)

    def table(self) -> Table:
        """Rounded to seven figures, so that a CSV and a workbook hold the very same values."""
        rows = zip(self.labels, self.band_powers_uv2(), strict=True)
        return Table(("Channel", *BANDS_HZ), [(label, *(float(f"{uv2:.7g}") for uv2 in row)) for label, row in rows])


def power_spectrum(recording: Recording, progress: Progress = no_progress) -> Spectrum:
    """No segment spans a gap, and one that holds a lost sample is left out for that channel."""
    channels = len(recording.labels)
    power, used, segments = np.zeros((channels, len(FREQUENCIES_HZ))), np.zeros(channels), 0
    held: Floats = np.empty((channels, 0), np.float32)
    for chunk in chunks_at_256_hz(recording):
        held = np.concatenate([held[:, : 0 if chunk.gap_s else None], chunk.samples_uv.T], axis=1)
        if held.shape[1] >= SEGMENT:
            windows = sliding_window_view(held, SEGMENT, axis=1)[:, ::_HOP].astype(np.float64, order="C")
            whole = np.isfinite(windows).all(axis=2)
            windows[~whole] = 0.0
            transform = fft.rfft((windows - windows.mean(axis=2, keepdims=True)) * _HANN)
            power += (transform.real**2 + transform.imag**2).sum(axis=1)
            used += whole.sum(axis=1)
            segments += windows.shape[1]
            held = held[:, windows.shape[1] * _HOP :]
        progress(chunk.start_s / recording.end_s)
    power[:, 1:-1] *= 2
    density = power / np.where(used, used, np.nan)[:, None] / (RATE_HZ * np.sum(_HANN**2))

    warnings = []
    if not segments:
        warnings.append("The recording has no two unbroken seconds, so it has no band powers.")
    elif lossy := [label for label, count in zip(recording.labels, used, strict=True) if count < segments]:
        share = 1 - used.min() / segments
        warnings.append(
            f"For lost samples, up to {share:.1%} of the time is left out of the bands of {listing(lossy)}."
        )
    return Spectrum(tuple(recording.labels), density, tuple(warnings))
