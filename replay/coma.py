"""Made-up EEG of a comatose patient, laid over any background, to test the detectors with.

It shares no code with the detectors or with their training. Whatever a `MadePattern` leaves open (the waveform, the
focus, the width of its field, how it travels) is drawn from its seed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Doubles, Flags, Floats
from .coma_shapes import SHAPE_RATE_HZ, made_discharge, made_spike_wave
from .noise import ramp, wander
from .scalp import field_on, place_of_electrode

MadeKind = Literal["PD", "RDA", "SW"]
MadePlace = Literal["left", "right", "generalised", "independent"]
MadeCourse = Literal["steady", "fluctuating", "quickening"]

_LEFT_FOCI = ("T7", "F7", "P7", "C3", "F3", "P3", "T7", "O1")
_MIDLINE_FOCI = ("Fz", "Fz", "AFz", "FCz", "Pz")
_PATCHES = 3
_FADE_S = 1.0
_LONGEST_PATTERN_S = 86_400.0
_LONGEST_WAVE_S = 2.5
_OTHER_SIDE_RATIO = 0.77
"""Of the frequencies of two independent patterns, which is near no ratio of small numbers."""


@dataclass(frozen=True, eq=False)
class MadePattern:
    """A periodic or rhythmic pattern. Every sample is a function of its time and these fields alone."""

    kind: MadeKind = "PD"
    place: MadePlace = "left"
    """`independent` puts this pattern on the left, and a slower one of its own on the right."""
    frequency_hz: float = 1.0
    size_uv: float = 150.0
    """From peak to trough, above the focus. A bipolar channel shows about half of it."""
    onset_s: float = 0.0
    end_s: float = _LONGEST_PATTERN_S
    course: MadeCourse = "steady"
    """`fluctuating` goes 0.4 Hz to either side of `frequency_hz`, and `quickening` runs to `final_hz`."""
    final_hz: float = 3.5
    change_at_s: float = 60.0
    change_s: float = 20.0
    jitter: float = 0.06
    """The standard deviation of a cycle's length, as a share of it."""
    focus: str | None = None
    """The electrode above the source."""
    shape: Doubles | None = None
    """One discharge at 256 Hz, as `cut_discharges` gives them, in place of a made-up one."""
    seed: int = 0

    @property
    def term(self) -> str:
        """The ACNS term."""
        return {"generalised": "G", "independent": "BI"}.get(self.place, "L") + self.kind

    def frequency_at(self, time_s: Doubles) -> Doubles:
        """The frequency that the cycles scatter about."""
        if self.course == "quickening":
            share = np.clip((time_s - self.change_at_s) / self.change_s, 0, 1)
            return self.frequency_hz + (self.final_hz - self.frequency_hz) * share
        if self.course == "fluctuating":
            swing = np.tanh(3 * np.sin(2 * np.pi * (time_s - self.onset_s) / (24 + self.seed % 13)))
            return np.asarray(self.frequency_hz + min(0.4, 0.4 * self.frequency_hz) * swing)
        return np.full(np.shape(time_s), float(self.frequency_hz))

    def samples_uv(self, labels: Sequence[str], time_s: Doubles) -> Doubles:
        """(times, channels). Labels may be referential or bipolar, and an unknown one lies above the focus."""
        if self.place == "independent":
            left, right = self.sides
            return left.samples_uv(labels, time_s) + right.samples_uv(labels, time_s)
        random = np.random.default_rng((self.seed, 1))
        fields, lags_s = self._patches(labels, random)
        waves = np.column_stack([self._wave(time_s - lag_s, patch) for patch, lag_s in enumerate(lags_s)])
        presence = ramp(time_s, self.onset_s - _FADE_S, _FADE_S) - ramp(time_s, self.end_s, _FADE_S)
        return self.size_uv * presence[:, None] * waves @ fields

    @cached_property
    def sides(self) -> tuple["MadePattern", "MadePattern"]:
        """The left and the right half of an `independent` pattern."""
        right = replace(
            self,
            place="right",
            focus=None,
            frequency_hz=max(_OTHER_SIDE_RATIO * self.frequency_hz, 0.45),
            final_hz=_OTHER_SIDE_RATIO * self.final_hz,
            seed=self.seed + 7919,
        )
        return replace(self, place="left"), right

    @cached_property
    def _beats_s(self) -> Doubles:
        """When each cycle starts."""
        first_s = self.onset_s - 2 * _LONGEST_WAVE_S
        time_s = np.arange(first_s, min(self.end_s, self.onset_s + _LONGEST_PATTERN_S) + 4 * _LONGEST_WAVE_S, 0.25)
        cycles = np.cumsum(self.frequency_at(time_s)) * 0.25
        scatter = np.random.default_rng((self.seed, 2)).standard_normal(int(2 * cycles[-1]) + 2).clip(-2.5, 2.5)
        marks = np.cumsum(np.maximum(1 + self.jitter * scatter, 0.3))
        return np.asarray(np.interp(marks[marks < cycles[-1]], cycles, time_s))

    def _patches(self, labels: Sequence[str], random: np.random.Generator) -> tuple[Doubles, Doubles]:
        """The fields (patches, channels) of some patches of cortex about the focus, and by how much each lags."""
        is_general = self.place == "generalised"
        drawn = str(random.choice(_MIDLINE_FOCI if is_general else _LEFT_FOCI))
        focus = place_of_electrode(self.focus or drawn)
        if self.place == "right" and self.focus is None:
            focus = focus * (-1, 1, 1)
        width = random.uniform(0.65, 1.0) if is_general else random.uniform(0.35, 0.6)
        offsets = random.normal(0, 0.15, (_PATCHES, 3)) * ((0.15, 1, 1) if is_general else 1)
        offsets[0] = 0
        weights = np.array([1.0, *random.uniform(0.1, 0.5, _PATCHES - 1)])
        fields = np.stack([field_on(labels, focus + offset, width) for offset in offsets])
        lags_s = np.array([0.0, *random.uniform(-0.03, 0.05, _PATCHES - 1)])
        return fields * (weights / weights.sum())[:, None], lags_s

    def _wave(self, time_s: Doubles, patch: int) -> Doubles:
        """One patch's voltage, about 1 from peak to trough."""
        beats_s = self._beats_s
        random = np.random.default_rng((self.seed, 3))
        waxing = 1 + 0.1 * wander((self.seed, 4, patch), time_s, 0.02, 0.3)
        if self.kind == "RDA":
            turn = 2 * np.pi * np.interp(time_s, beats_s, np.arange(len(beats_s)))
            skew = random.uniform(0, 0.3) * np.sin(2 * turn + random.uniform(0, 2 * np.pi))
            return 0.48 * waxing * (np.sin(turn) + skew)
        shape = made_discharge(random) if self.shape is None else self.shape / np.ptp(self.shape)
        wave = np.zeros(len(time_s))
        first, stop = np.searchsorted(beats_s[:-1], (time_s[0] - _LONGEST_WAVE_S, time_s[-1] + _LONGEST_WAVE_S))
        for beat in range(first, stop):
            own = np.random.default_rng((self.seed, 5, beat))
            cycle_s = beats_s[beat + 1] - beats_s[beat]
            stretch = own.normal(1, 0.06)
            if self.kind == "SW":
                shape = made_spike_wave(np.random.default_rng((self.seed, 3)), min(cycle_s, _LONGEST_WAVE_S))
                stretch = 1.0
            else:
                # A periodic discharge leaves an interval, so a long one narrows as the pattern quickens.
                stretch *= min(1.0, max(0.75 * cycle_s, 0.25) * SHAPE_RATE_HZ / len(shape))
            moments_s = beats_s[beat] + stretch * np.arange(len(shape)) / SHAPE_RATE_HZ
            span = slice(*np.searchsorted(time_s, moments_s[[0, -1]]))
            size = own.normal(1, 0.12) * own.normal(1, 0.1, _PATCHES)[patch]
            wave[span] += size * np.interp(time_s[span], moments_s, shape)
        return wave * waxing


def lay_over(
    background_uv: Floats | Doubles, labels: Sequence[str], rate_hz: float, patterns: Sequence[MadePattern]
) -> Doubles:
    """Adds patterns to (samples, channels) that start at 0 s."""
    time_s = np.arange(len(background_uv)) / rate_hz
    return sum((pattern.samples_uv(labels, time_s) for pattern in patterns), background_uv.astype(np.float64))


def burst_gate(
    time_s: Doubles, suppressed_share: float, burst_s: float = 2.0, seed: int = 0, edge_s: float = 0.1
) -> Doubles:
    """1 in a burst and 0 between bursts, at times from 0 s. The lengths of both scatter by about a third."""
    if not 0 < suppressed_share < 1:
        return np.full(len(time_s), 1.0 - suppressed_share)
    means_s = np.array([burst_s, burst_s * suppressed_share / (1 - suppressed_share)])
    count = int(2 * time_s[-1] / means_s.sum()) + 4
    lengths_s = means_s * np.random.default_rng((seed, 6)).uniform(0.5, 1.5, (count, 2))
    edges_s = np.concatenate([[0.0], np.cumsum(lengths_s)])
    latest = np.searchsorted(edges_s, time_s + edge_s / 2, side="right") - 1
    passed = ramp(time_s, edges_s[latest] - edge_s / 2, edge_s)
    return np.where(latest % 2, 1 - passed, passed)


def burst_suppression(
    background_uv: Floats | Doubles,
    rate_hz: float,
    suppressed_share: float,
    *,
    burst_s: float = 2.0,
    burst_uv: float | None = 25.0,
    floor_uv: float = 0.8,
    seed: int = 0,
) -> tuple[Doubles, Flags]:
    """Cuts (samples, channels) into bursts. Also gives, for each sample, whether it is suppressed.

    `burst_uv` and `floor_uv` are the RMS of the bursts and of what lies between; None keeps the background's size.
    A share of 1 gives a suppressed record.
    """
    centred = background_uv - np.nanmean(background_uv, axis=0, dtype=np.float64)
    unit = centred / np.maximum(np.nanstd(centred, axis=0), 1e-9)
    bursts = centred if burst_uv is None else burst_uv * unit
    gate = burst_gate(np.arange(len(centred)) / rate_hz, suppressed_share, burst_s, seed)
    hiss = np.random.default_rng((seed, 7)).standard_normal(centred.shape)
    return gate[:, None] * bursts + floor_uv * (0.87 * unit + 0.5 * hiss), gate < 0.5
