"""Describes the background from the meter's readings: of any span, and of the last minute as it goes by."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Floats, runs
from ..intensive_care import homologous_pairs
from ..results import Blindness, Hemisphere
from ..terms import LEAST_ASYMMETRY, LOW_UV, Background, continuity_of, voltage_of
from .meter import DOUBT, FREQUENCY, HEAD, LEFT, READING, RIGHT, TICK_S, TICKS, VOLTAGE, BackgroundMeter
from .suppression import SURELY_SUPPRESSED_UV, flag_suppressed

WINDOW_STEPS = 120
LEAST_STEPS = 20
"""The share of a shorter time says little."""
_SHARES_EVERY_STEPS, _DESCRIBED_EVERY_STEPS = 4, 10


def describe(readings: Floats, flags: Floats, *, has_sides: bool, doubtful: bool) -> Background | None:
    """Takes (steps, 3, `READING`) and the head's flags for each of their ticks. None if too little was measured."""
    is_known = ~np.isnan(flags)
    if is_known.sum() < LEAST_STEPS * TICKS:
        return None
    is_low = flags == 1
    share = float(is_low.sum() / is_known.sum())
    continuity = continuity_of(share)
    has_bursts = continuity not in ("continuous", "suppressed")
    # A step's voltage spans its own ticks and the step's before, to which its floors belong.
    counted = np.isfinite(readings[:, HEAD, VOLTAGE])
    if has_bursts and (in_bursts := counted & (flags[TICKS - 1 :: TICKS] == 0)).any():
        counted = in_bursts
    left_uv, right_uv, voltage_uv = _medians(readings[counted, :, VOLTAGE])[[LEFT, RIGHT, HEAD]].tolist()
    frequency_hz = float(_medians(readings[counted, HEAD, FREQUENCY]))
    has_eeg = continuity != "suppressed"
    asymmetry = None
    side: Hemisphere | None = None
    is_uncovered = 2 * np.isfinite(readings[counted, LEFT, VOLTAGE]).sum() > counted.sum()
    if has_sides and has_eeg and is_uncovered and left_uv + right_uv > 0:
        asymmetry = 1 - min(left_uv, right_uv) / max(left_uv, right_uv)
        if asymmetry >= LEAST_ASYMMETRY:
            side = "left" if left_uv < right_uv else "right"
    return Background(
        continuity=continuity,
        suppressed_share=share,
        attenuated=has_bursts and bool(_medians(readings[:, HEAD, :TICKS].ravel()[is_low]) >= SURELY_SUPPRESSED_UV),
        interburst_s=_interburst_s(flags) if has_bursts else None,
        voltage=voltage_of(voltage_uv) if has_eeg else "suppressed",
        voltage_uv=voltage_uv,
        frequency_hz=frequency_hz if has_eeg and frequency_hz == frequency_hz else None,
        smaller_side=side,
        asymmetry=asymmetry,
        doubtful=doubtful and share > 0,
    )


def _medians(values: Floats) -> Floats:
    """Along the first axis, without NaN. `nanmedian` takes many times as long, and warns where all are NaN."""
    ordered = np.sort(values, axis=0)
    middles = np.maximum(np.isfinite(ordered).sum(axis=0, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(ordered, middles, axis=0)[0]  # type: ignore[no-any-return]


def _interburst_s(flags: Floats) -> float | None:
    whole = [
        stop - first
        for first, stop in runs(flags == 1)
        if first > 0 and stop < len(flags) and flags[first - 1] == flags[stop] == 0
    ]
    return float(np.median(whole)) * TICK_S if whole else None


class BackgroundTracker:
    """Keeps the last minute of one unbroken stretch of signal. It works things out only when it is asked."""

    def __init__(self, channels: Sequence[str]) -> None:
        self.has_sides = len(homologous_pairs(channels)) > 0
        self._meter = BackgroundMeter(channels)
        # Twice the window, so that it is moved up only once a minute.
        self._readings = np.full((2 * WINDOW_STEPS, 3, READING), np.nan, np.float32)
        self._stop = WINDOW_STEPS
        self._steps = self._flagged_at = self._described_at = 0
        self._follows_a_loss = False
        self._flags = np.full((3, WINDOW_STEPS * TICKS), np.nan, np.float32)
        self._shares = np.full(3, np.nan, np.float32)
        self._background: Background | None = None

    def push(
        self,
        samples_uv: Floats,
        spectra: Floats,
        usable: Flags,
        blindness: Sequence[Blindness | None],
        lost: list[int],
        covered: list[int],
    ) -> Floats:
        """Takes whole steps, and why each is blind. Gives (steps, 3, `READING`).

        `lost` numbers the steps that lost many samples. `covered` numbers those with a seizure or a pattern, which
        would make the other side seem small.
        """
        readings = self._meter.push(samples_uv, spectra, usable)
        if covered:
            readings[covered, LEFT : RIGHT + 1, VOLTAGE] = np.nan
        if lost or self._follows_a_loss or any(blindness):
            self._discount(readings, blindness, lost)
        kept = readings[-WINDOW_STEPS:]
        if self._stop + len(kept) > len(self._readings):
            self._readings[:WINDOW_STEPS] = self._window
            self._stop = WINDOW_STEPS
        self._readings[self._stop : self._stop + len(kept)] = kept
        self._stop += len(kept)
        self._steps += len(readings)
        return readings

    def shares(self) -> Floats:
        """The suppressed share of the last minute for `LEFT`, `RIGHT` and `HEAD`. NaN for one that is not measured."""
        if self._steps // _SHARES_EVERY_STEPS != self._flagged_at // _SHARES_EVERY_STEPS:
            self._flag()
        return self._shares

    def background(self) -> Background | None:
        """Of the last minute. None while it cannot be measured."""
        if self._steps // _DESCRIBED_EVERY_STEPS != self._described_at // _DESCRIBED_EVERY_STEPS:
            self._described_at = self._steps
            self._flag()
            window = self._window
            doubtful = bool(window[-1, HEAD, DOUBT])
            described = describe(window, self._flags[HEAD], has_sides=self.has_sides, doubtful=doubtful)
            self._background = None if np.isnan(self._shares[HEAD]) else described
        return self._background

    @property
    def _window(self) -> Floats:
        return self._readings[self._stop - WINDOW_STEPS : self._stop]

    def _flag(self) -> None:
        self._flagged_at = self._steps
        window = self._window
        shares = [flag_suppressed(window[:, part], self._flags[part]) for part in (LEFT, RIGHT, HEAD)]
        is_known = np.isfinite(window[:, :, 0])
        is_current = (is_known.sum(axis=0) >= LEAST_STEPS) & is_known[-LEAST_STEPS // 2 :].any(axis=0)
        self._shares = np.where(is_current, shares, np.nan).astype(np.float32)

    def _discount(self, readings: Floats, blindness: Sequence[Blindness | None], lost: list[int]) -> None:
        """Lost samples look like suppression, and loud noise like continuous EEG."""
        for step, cause in enumerate(blindness):
            is_noise = cause == "no_eeg" and readings[step, HEAD, VOLTAGE] >= LOW_UV
            is_lost = step in lost
            if is_noise or is_lost or self._follows_a_loss or cause in ("unit", "lossy"):
                readings[step] = np.nan
            readings[step, HEAD, DOUBT] = cause == "no_eeg"
            self._follows_a_loss = is_lost
