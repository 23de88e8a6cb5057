"""Random histories: what goes wrong around one bed, and when. A seed decides everything."""

import random
from dataclasses import dataclass
from functools import cache

import numpy as np

from ictalwatch.replay.synthetic import synthetic_patient

RATE_HZ = 256
LABELS = ("F7", "T7", "P7", "T8")
TROUBLE_UNTIL_S, LENGTH_S, SEIZURE_S = 42.0, 68.0, 26.0
_PATIENTS = 24

SIGNAL_FAULTS = ("frozen", "off the head", "hiss", "flat", "lost packets", "wrong unit")
LINK_FAULTS = ("stall", "outage", "closed", "power cut", "zombie", "creeping", "dropped packets", "wrong rate")
BED_FAULTS = ("throws", "hangs", "crash", "stop", "standby", "new patient")
HARMLESS = ("swelling", "clock jump", "stranger", "ack", "note", "sensitivity", "test")
STAMPS = {
    "lsl": lambda times, _: times,
    "unix": lambda times, _: times + 1.7e9,
    "own epoch": lambda times, _: times - 987.0,
    "milliseconds": lambda times, _: (times + 1.7e9) * 1e3,
    "nanoseconds": lambda times, _: times * 1e9,
    "counter": lambda times, _: np.rint(times * RATE_HZ),
    "jittered": lambda times, rng: times + rng.normal(0, 0.02, len(times)),
    "zero": lambda times, _: 0 * times,
    "nan": lambda times, _: np.nan * times,
    "backwards": lambda times, _: -times,
    "random": lambda times, rng: rng.uniform(0, 1e9, len(times)),
}
TELLING_STAMPS = tuple(STAMPS)[:7]


@dataclass(frozen=True)
class Fault:
    kind: str
    from_s: float
    to_s: float
    size: float
    """From 0 to 1. Each kind makes of it what it needs."""


@dataclass(frozen=True)
class Script:
    seed: int
    patient: int
    stamps: str
    chunk_s: float
    faults: tuple[Fault, ...]

    @property
    def onset_s(self):
        return onset_of(self.patient)

    def active(self, time_s, *kinds):
        return next((each for each in self.faults if each.kind in kinds and each.from_s <= time_s < each.to_s), None)


def onset_of(patient):
    return 12.0 + patient


@cache
def eeg_of(patient):
    recording = synthetic_patient(
        LENGTH_S + 4, seizures=[(onset_of(patient), SEIZURE_S)], seed=patient, artefacts=False
    )
    return recording.read(0, LENGTH_S + 4)[:, [recording.labels.index(label) for label in LABELS]]


def script_of(seed):
    dice = random.Random(seed)
    stamps = dice.choice(["lsl"] * 5 + list(STAMPS))
    kinds = [*SIGNAL_FAULTS, *LINK_FAULTS, *BED_FAULTS, *HARMLESS]
    if stamps not in TELLING_STAMPS:
        # Without stamps, nothing tells samples that are late or few from an amplifier that is a little slow.
        kinds = [kind for kind in kinds if kind not in ("creeping", "dropped packets")]
    faults = []
    for kind in dice.choices(kinds, k=dice.randint(1, 5)):
        from_s = round(4 * dice.uniform(0, TROUBLE_UNTIL_S - 4)) / 4
        length_s = dice.choice((dice.uniform(0.5, 4), dice.uniform(4, 35)))
        length_s = {"hangs": 4, "crash": 1, "stop": 1, "new patient": 0.25, "swelling": 12}.get(kind, length_s)
        faults.append(Fault(kind, from_s, min(from_s + round(4 * length_s) / 4, TROUBLE_UNTIL_S), dice.random()))
    return Script(seed, dice.randrange(_PATIENTS), stamps, dice.choice((0.25, 0.25, 0.5, 1.0)), tuple(faults))


def signal_of(script):
    """What the amplifier gives, and which of its samples the link delivers."""
    clean_uv, rng = eeg_of(script.patient), np.random.default_rng(script.seed)
    samples_uv, kept = clean_uv.copy(), np.ones(len(clean_uv), bool)
    for fault in sorted(script.faults, key=lambda fault: fault.kind == "frozen"):
        first, stop = round(fault.from_s * RATE_HZ), round(fault.to_s * RATE_HZ)
        part, times_s, size = samples_uv[first:stop], np.arange(first, stop) / RATE_HZ, fault.size
        period_s = rng.uniform(0.5, 8)
        in_a_loss = times_s % period_s < period_s * 0.8 * size**2
        if fault.kind == "frozen":
            block = samples_uv[max(first - round(3 + 4000 * size**3), 0) : max(first, 3)]
            part[:] = np.resize(block, part.shape)
        elif fault.kind == "off the head":
            hum_uv = np.sin(2 * np.pi * rng.choice([50, 60]) * times_s)[:, None] * rng.uniform(0, 90, len(LABELS))
            part[:] = rng.normal(0, 0.5 + 8 * size**2, part.shape) + hum_uv
        elif fault.kind == "hiss":
            part[:] = rng.normal(0, 20 + 300 * size, part.shape)
        elif fault.kind == "flat":
            part[:] = 0 if size < 0.5 else 187_500
        elif fault.kind == "lost packets":
            part[in_a_loss] = np.nan
        elif fault.kind == "wrong unit":
            part *= 1e-6 if size < 0.5 else 1e3
        elif fault.kind == "dropped packets":
            kept[first:stop] &= ~in_a_loss
        elif fault.kind == "wrong rate":
            kept[first:stop] &= np.arange(stop - first) * (0.4 + 0.3 * size) % 1 < 0.4 + 0.3 * size
    return samples_uv, kept
