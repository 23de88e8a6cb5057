"""Made-up artefacts and normal rhythms, laid over real EEG in training so that a network learns to look past them."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np
from scipy import signal

from ..arrays import Doubles, Floats
from ..channels.electrodes import electrodes_of
from ..detectors.places import on_forehead

WAVES_OF_A_KIND = 300
Reach = float | Literal["electrode", "forehead"]
"""A share of the channels, or a place."""


class Artefact(NamedTuple):
    kind: int
    size: int
    """Its rank among the waves of its kind."""


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


class _Maker:
    """Each method makes one channel of one kind, in µV."""

    def __init__(self, rng: np.random.Generator, samples: int, rate_hz: int) -> None:
        self.rng, self.rate_hz = rng, rate_hz
        self.time_s = np.arange(samples) / rate_hz
        self.hz = np.fft.rfftfreq(samples, 1 / rate_hz)

    def noise(self, low_hz: float, high_hz: float, slope: float = 0.0) -> Doubles:
        shape = ((self.hz >= low_hz) & (self.hz <= high_hz)) * (self.hz + 0.1) ** -slope
        wave = np.fft.irfft(shape * np.fft.rfft(self.rng.standard_normal(len(self.time_s))), len(self.time_s))
        return np.asarray(wave / (wave.std() + 1e-9))

    def moments_s(self, per_s: float, jitter: float) -> Doubles:
        intervals = np.exp(jitter * self.rng.standard_normal(int(self.time_s[-1] * per_s * 1.5) + 3)) / per_s
        return np.asarray(np.cumsum(intervals) - self.rng.random() / per_s)

    def bumps(self, per_s: float, jitter: float, rise_s: float, fall_s: float, spread: float = 0.25) -> Doubles:
        lag_s = self.time_s - self.moments_s(per_s, jitter)[:, None]
        heights = np.exp(spread * self.rng.standard_normal((len(lag_s), 1)))
        return np.asarray((heights * np.exp(-((lag_s / np.where(lag_s < 0, rise_s, fall_s)) ** 2))).sum(axis=0))

    def episode(self) -> Doubles:
        """An envelope that is on throughout, or for a part of the time."""
        if self.rng.random() < 0.4:
            return np.ones(len(self.time_s))
        start_s = self.rng.uniform(-0.2, 0.7) * self.time_s[-1]
        end_s = max(start_s, 0) + log_uniform(self.rng, 3, 30)
        return np.asarray(np.clip(np.minimum(self.time_s - start_s, end_s - self.time_s) * 2, 0, 1))

    def broken_time_s(self) -> Doubles:
        """Where samples were dropped, a machine's steady wave jumps."""
        jumps_s = self.rng.uniform(0, self.time_s[-1], (self.rng.choice([0, 0, 1, 3]), 1))
        return np.asarray(self.time_s + (self.rng.random(jumps_s.shape) * (self.time_s > jumps_s)).sum(axis=0))

    def size(self, low_uv: float, high_uv: float) -> float:
        return log_uniform(self.rng, low_uv, high_uv)

    def blinks(self) -> Doubles:
        rise_s = self.rng.uniform(0.04, 0.1)
        per_s = log_uniform(self.rng, 0.2, 2.5)
        wave = self.bumps(per_s, self.rng.uniform(0.15, 0.6), rise_s, rise_s * self.rng.uniform(1.2, 2.2))
        return wave * self.size(50, 400) * self.episode()

    def flutter(self) -> Doubles:
        """Eyelids that beat several times a second, with waves as smooth as blinks."""
        per_s = self.rng.uniform(1.8, 5)
        width_s = self.rng.uniform(0.1, 0.3) / per_s
        wave = self.bumps(per_s, log_uniform(self.rng, 0.02, 0.25), width_s, width_s * self.rng.uniform(1, 1.5), 0.15)
        return wave * self.size(40, 400) * self.episode()

    def gaze(self) -> Doubles:
        moments_s = self.moments_s(log_uniform(self.rng, 0.3, 3), 0.6)
        levels = self.rng.standard_normal(len(moments_s) + 1)
        return np.asarray(levels[np.searchsorted(moments_s, self.time_s)] * self.size(20, 120))

    def chewing(self) -> Doubles:
        per_s = self.rng.uniform(0.8, 2.2)
        width_s = self.rng.uniform(0.08, 0.22) / per_s
        bursts = self.bumps(per_s, self.rng.uniform(0.03, 0.15), width_s, width_s)
        muscle = bursts * self.noise(self.rng.uniform(6, 18), 100) * self.size(15, 150)
        return (muscle + np.roll(bursts, self.rng.integers(self.rate_hz // 4)) * self.size(5, 100)) * self.episode()

    def muscle(self) -> Doubles:
        envelope = np.exp(self.rng.uniform(0, 0.8) * self.noise(0.05, 1.5))
        return self.noise(self.rng.uniform(5, 18), 100) * envelope * self.size(4, 50) * self.episode()

    def pops(self) -> Doubles:
        lag_s = self.time_s - self.moments_s(log_uniform(self.rng, 0.1, 2), self.rng.uniform(0.4, 1))[:, None]
        heights = self.rng.normal(self.rng.uniform(0, 1.5), 0.6, (len(lag_s), 1))
        decay = (lag_s >= 0) * np.exp(-np.abs(lag_s) / log_uniform(self.rng, 0.03, 1.5))
        return np.asarray((heights * decay).sum(axis=0) * self.size(60, 900))

    def movement(self) -> Doubles:
        envelope = np.exp(self.rng.uniform(0.3, 1) * self.noise(0.03, 0.6))
        wave = self.noise(log_uniform(self.rng, 0.2, 1), log_uniform(self.rng, 2, 30), self.rng.uniform(0.5, 2))
        return wave * envelope * self.size(25, 250) * self.episode()

    def interference(self, highest_hz: float = 26) -> Doubles:
        hz = log_uniform(self.rng, 3, highest_hz)
        # Slower than this, a sharp wave on many channels is a seizure's, however well it keeps time.
        most = self.rng.choice([1, 1, 3, 8]) if hz > 4.5 else 1
        harmonics = np.arange(1, 1 + min(most, int(28 / hz)))[:, None]
        phases = 2 * np.pi * (hz * harmonics * self.broken_time_s() + self.rng.random(harmonics.shape))
        wave = (np.sin(phases) / harmonics ** self.rng.uniform(0.7, 2)).sum(axis=0)
        swell = np.exp(self.rng.choice([0, 0.2]) * self.noise(0.02, 0.2))
        return np.asarray(wave * swell * self.size(10, 200) * self.episode())

    def heart(self) -> Doubles:
        beats = self.bumps(self.rng.uniform(0.8, 2.6), 0.02, 0.018, 0.018, spread=0.04)
        return np.asarray((beats - self.rng.random() * np.roll(beats, self.rate_hz // 25)) * self.size(15, 150))

    def alpha(self) -> Doubles:
        hz, half_width_hz = self.rng.uniform(8.3, 12), self.rng.uniform(0.3, 1)
        return self.noise(hz - half_width_hz, hz + half_width_hz) * self.size(8, 50) * self.episode()

    def deep_sleep(self) -> Doubles:
        hz = self.rng.uniform(11.5, 14.5)
        spindles = self.bumps(0.2, 0.5, 0.4, 0.4) * self.noise(hz - 0.5, hz + 0.5) * self.size(5, 25)
        return self.noise(0.4, self.rng.uniform(1.5, 4), 1.0) * self.size(25, 100) + spindles

    def slowing(self) -> Doubles:
        """The irregular delta and theta of drowsiness, of childhood and of a sick brain."""
        envelope = np.exp(self.rng.uniform(0.1, 0.6) * self.noise(0.05, 0.7))
        hz = log_uniform(self.rng, 1, 5)
        return self.noise(hz / 2, hz * 2, self.rng.uniform(0, 1)) * envelope * self.size(15, 90)

    def sedation(self) -> Doubles:
        """The alpha and beta that propofol and benzodiazepines bring: a band of noise that waxes and wanes."""
        hz = self.rng.uniform(8.5, 22)
        half_width_hz = hz * self.rng.uniform(0.1, 0.4)
        envelope = np.exp(self.rng.uniform(0, 0.4) * self.noise(0.05, 1))
        slow = self.noise(0.4, self.rng.uniform(1.5, 6), 1.0) * self.rng.choice([0, self.rng.uniform(0, 1.5)])
        wave = self.noise(hz - half_width_hz, hz + half_width_hz) * envelope + slow
        return np.asarray(wave * self.size(12, 90) * np.maximum(self.episode(), self.episode()))

    def slowed_alpha(self) -> Doubles:
        """The waking rhythm of a failing brain, at 5 to 8 Hz. It comes and goes, and keeps no time."""
        hz = self.rng.uniform(5, 8.3)
        half_width_hz = self.rng.uniform(1, 2.5)
        envelope = np.exp(self.rng.uniform(0.2, 0.5) * self.noise(0.05, 0.7))
        return self.noise(hz - half_width_hz, hz + half_width_hz) * envelope * self.size(10, 60)

    def spikes(self) -> Doubles:
        """Spikes with their slow waves, at the irregular intervals that they keep between seizures."""
        lag_s = self.time_s - self.moments_s(log_uniform(self.rng, 0.2, 1.3), self.rng.uniform(0.5, 1))[:, None]
        slow_s = self.rng.uniform(0.08, 0.2)
        spike = np.exp(-((lag_s / self.rng.uniform(0.015, 0.05)) ** 2))
        wave = spike + self.rng.uniform(-0.7, 0.7) * np.exp(-((lag_s / slow_s - 1.6) ** 2))
        return np.asarray((wave * self.rng.uniform(0.4, 1, (len(lag_s), 1))).sum(axis=0) * self.size(60, 500))

    def pulse(self) -> Doubles:
        """An artery under an electrode, a pump or a ventilator: one shape, at a rate that hardly changes."""
        per_s = log_uniform(self.rng, 0.7, 2.8)
        turns = per_s * (self.time_s + self.rng.uniform(0, 0.015) * self.noise(0.1, 0.5)) % 1
        rise = self.rng.uniform(0.02, 0.4)
        wave = np.minimum(turns / rise, ((1 - turns) / (1 - rise)) ** self.rng.uniform(1, 4))
        return np.asarray(wave * np.exp(0.06 * self.noise(0.1, 0.5)) * self.size(30, 600) * self.episode())

    def sawtooth(self) -> Doubles:
        hz = log_uniform(self.rng, 0.7, 9)
        harmonics = np.arange(1, int(26 / hz) + 1, self.rng.choice([1, 1, 2]))[:, None]
        wave = (
            np.sin(2 * np.pi * hz * harmonics * self.broken_time_s()) / harmonics ** self.rng.uniform(0.6, 1.4)
        ).sum(axis=0)
        return np.asarray(wave * self.size(20, 400) * self.episode())

    def gliding(self) -> Doubles:
        """A failing contact that charges and discharges, ever faster or ever slower."""
        hz = log_uniform(self.rng, 0.8, 6) * np.exp(self.rng.uniform(-1, 1) * np.linspace(-1, 1, len(self.time_s)))
        turns = np.cumsum(hz) / self.rate_hz % 1
        rise = self.rng.uniform(0.02, 0.15)
        wave = np.minimum(turns / rise, ((1 - turns) / (1 - rise)) ** self.rng.uniform(1, 3))
        return np.asarray(wave * self.size(40, 600) * self.episode())

    def crackle(self) -> Doubles:
        """A loose contact that pops many times a second."""
        moments_s = self.moments_s(log_uniform(self.rng, 2, 12), self.rng.uniform(0.3, 0.9))
        jolts = np.zeros(len(self.time_s))
        places = (moments_s[(moments_s > 0) & (moments_s < self.time_s[-1])] * self.rate_hz).astype(int)
        jolts[places] = self.rng.normal(self.rng.uniform(0, 1.5), 0.6, len(places))
        keep = np.exp(-1 / (self.rate_hz * log_uniform(self.rng, 0.02, 0.4)))
        return np.asarray(signal.lfilter([1], [1, -keep], jolts) * self.size(40, 500) * self.episode())

    def bout(self, shortest_s: float, longest_s: float) -> Doubles:
        start_s = self.rng.uniform(0, 0.85) * self.time_s[-1]
        edges = np.minimum(self.time_s - start_s, start_s + log_uniform(self.rng, shortest_s, longest_s) - self.time_s)
        return np.asarray(np.clip(edges * 3, 0, 1))

    def handling(self) -> Doubles:
        """Millivolt swings for a few seconds, as a headset is put right."""
        hz = log_uniform(self.rng, 0.7, 6)
        wave = self.noise(hz / self.rng.uniform(1.2, 4), hz * self.rng.uniform(1.2, 4), self.rng.uniform(0, 1.5))
        return np.tanh(wave * self.rng.uniform(0.3, 2)) * self.size(150, 1500) * self.bout(2, 7)

    def arousal(self) -> Doubles:
        """A few large slow waves, and then alpha and muscle."""
        bout = self.bout(3, 15)
        slow = self.noise(0.5, 3, 1) * bout * np.exp(-np.cumsum(bout) / self.rate_hz / 2) * self.size(40, 150)
        hz = self.rng.uniform(7.5, 11)
        return slow + bout * (self.noise(hz - 1, hz + 1) * self.size(8, 40) + self.noise(12, 100) * self.size(3, 30))

    def coloured(self) -> Doubles:
        """Loud and rhythmless, steady or in bursts."""
        slope = self.rng.choice([0, 0.5, 1, self.rng.uniform(0, 1.5)])
        wave = self.noise(0.05, 100, slope) * self.size(20, 700)
        return np.asarray(wave * (1 if self.rng.random() < 0.5 else self.bout(2, 20)))

    def hiss(self) -> Doubles:
        return self.noise(0.3, 100, self.rng.uniform(0, 1)) * self.size(3, 40)


class ArtefactBank:
    """A stock of waves, and the ways in which each kind spreads over the channels."""

    def __init__(self, rng: np.random.Generator, samples: int, rate_hz: int) -> None:
        maker = _Maker(rng, 2 * samples if samples < 10 * rate_hz else samples, rate_hz)
        slow_line = partial(maker.interference, 8)
        # How to make it, the channels that it reaches, and whether each of them gets a wave of its own.
        kinds: list[tuple[Callable[[], Doubles], Reach, bool]] = [
            (maker.blinks, "forehead", False),
            (maker.flutter, "forehead", False),
            (maker.flutter, "forehead", False),
            (maker.gaze, "forehead", False),
            (maker.chewing, 0.5, False),
            (maker.muscle, 0.4, True),
            (maker.pops, "electrode", False),
            (maker.pulse, "electrode", False),
            (maker.sawtooth, "electrode", False),
            (maker.gliding, "electrode", False),
            (maker.crackle, "electrode", False),
            (maker.handling, 0.8, False),
            (maker.handling, 0.5, True),
            (maker.arousal, 0.9, False),
            (maker.coloured, 1.0, True),
            (maker.coloured, 1.0, True),
            (maker.coloured, 0.8, False),
            (maker.movement, 0.5, False),
            (maker.movement, 0.7, True),
            (maker.interference, 0.7, False),
            (slow_line, 0.9, False),
            (maker.heart, 0.5, False),
            (maker.alpha, 0.4, False),
            (maker.deep_sleep, 1.0, True),
            (maker.slowing, 0.9, True),
            (maker.slowing, 0.5, False),
            (maker.sedation, 1.0, True),
            (maker.sedation, 0.9, False),
            (maker.slowed_alpha, 0.9, True),
            (maker.slowed_alpha, 0.6, False),
            (maker.spikes, 0.4, False),
            (maker.hiss, 0.9, True),
        ]
        high_pass = signal.butter(2, 0.5, "highpass", fs=rate_hz, output="sos")
        self._kinds = []
        self.noise, self.line = kinds.index((maker.coloured, 1.0, True)), kinds.index((slow_line, 0.9, False))
        """The kinds that training asks for by name."""
        self.flutter = kinds.index((maker.flutter, "forehead", False))
        self.of_coma = [index for index, kind in enumerate(kinds) if kind[0] in (maker.sedation, maker.slowed_alpha)]
        for make, reach, apart in kinds:
            waves = signal.sosfilt(high_pass, [make() for _ in range(WAVES_OF_A_KIND)])[:, -samples:].astype(np.float32)
            self._kinds.append((waves[np.argsort(waves.std(axis=1))], reach, apart))

    def choose(self, rng: np.random.Generator, kind: int | None = None) -> Artefact:
        kind = int(rng.integers(len(self._kinds))) if kind is None else kind
        return Artefact(kind, int(rng.integers(len(self._kinds[kind][0]))))

    def draw(self, rng: np.random.Generator, artefact: Artefact, channels: Sequence[str]) -> Floats:
        """(channels, samples) of that kind, and of about that size."""
        waves, reach, apart = self._kinds[artefact.kind]
        gains = _field(rng, reach, tuple(channels)).astype(np.float32)
        # The waves are sorted by size, so neighbours in the stock are alike in that and in nothing else.
        picks = artefact.size + (rng.permutation(max(len(channels), 41))[: len(channels)] if apart else np.r_[20]) - 20
        return np.asarray(waves[np.abs(picks) % len(waves)] * gains[:, None])


@cache
def _wiring(channels: tuple[str, ...]) -> Doubles:
    """(electrodes, channels): the sign with which each electrode shows in each channel."""
    pairs = [electrodes_of(channel) or (channel,) for channel in channels]
    electrodes = sorted({name for pair in pairs for name in pair})
    return np.array([[(name == pair[0]) - (name in pair[1:]) for pair in pairs] for name in electrodes], np.float64)


def _field(rng: np.random.Generator, reach: Reach, channels: tuple[str, ...]) -> Doubles:
    count = len(channels)
    if reach == "electrode":
        return np.asarray(rng.choice(_wiring(channels)) * rng.choice([-1, 1]))
    if reach == "forehead" and on_forehead(channels).any():
        # The eyes show on both sides alike, and less in the next row back.
        behind = [any(name.startswith("F") for name in electrodes_of(channel)) for channel in channels]
        gains = np.where(on_forehead(channels), 1, np.where(behind, rng.uniform(0.1, 0.55), rng.uniform(0, 0.15)))
        return np.asarray(gains * rng.uniform(0.65, 1, count) * rng.choice([-1, 1], count))
    reach = 0.6 if reach == "forehead" else reach
    reached = rng.random(count) < reach
    if not reached.any():
        reached[rng.integers(count)] = True
    gains = np.where(reached, rng.uniform(0.4, 1, count), rng.uniform(0, 0.4 * reach, count))
    return np.asarray(gains * rng.choice([-1, 1], count))
