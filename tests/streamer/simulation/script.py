"""Random histories: what goes wrong around a whole daemon, and when. A seed decides everything."""

import random
from dataclasses import dataclass

BEDS = ("bed-1", "bed-2")
SEIZURE_S = 12
ASKS_AFTER_S = 24
"""Stands for the half hour after which a bed asks who it has."""

ENDINGS = ("kill", "stop", "power cut")
DAMAGE_AT_REST = ("half a journal", "bad page", "bad memory", "bad last run", "bad alarm", "bad entry", "no journal")
DISK_FAULTS = ("full disk", "stalled disk", "journal deleted", "page overwritten", "failing statement")
PATIENT_CHANGES = ("new patient", "left off", "left on", "other source")
RELOADS = ("empty file", "bed removed", "contact replaced")
HARMLESS = ("clock set", "slow contact", "dead contact", "missing script", "port taken", "dropout", "ack", "note")
KINDS = (*ENDINGS, *DAMAGE_AT_REST, *DISK_FAULTS, *PATIENT_CHANGES, *RELOADS, *HARMLESS)
STOPS = (*ENDINGS, *DAMAGE_AT_REST, "other source")
_FAVOURED = ("kill", "stop", "full disk", "full disk", "new patient", "clock set")
_LENGTHS_S = {"left off": ASKS_AFTER_S + 4, "left on": ASKS_AFTER_S + 18}
_TROUBLE_FROM_S, _TROUBLE_UNTIL_S, _CALM_S = 6, 30, 12


@dataclass(frozen=True)
class Fault:
    kind: str
    from_s: int
    to_s: int
    bed: str
    size: float
    """From 0 to 1. Each kind makes of it what it needs."""


@dataclass(frozen=True)
class Script:
    seed: int
    beds: tuple[str, ...]
    faults: tuple[Fault, ...]
    onsets_s: dict[str, int]
    length_s: int
    ends_on_a_full_disk: bool

    def active(self, time_s, *kinds, bed=None):
        lasting = (each for each in self.faults if each.kind in kinds and each.from_s <= time_s < each.to_s)
        return next((each for each in lasting if bed in (None, each.bed)), None)

    def has(self, *kinds):
        return any(each.kind in kinds for each in self.faults)

    def __str__(self):
        faults = (f"{each.kind} {each.from_s}-{each.to_s} {each.bed} ({each.size:.2f})" for each in self.faults)
        return f"seizures at {self.onsets_s}; {', '.join(faults)}{'; full at the end' * self.ends_on_a_full_disk}"


def script_of(seed):
    dice = random.Random(seed)
    faults = []
    kinds = dice.choices(KINDS + _FAVOURED, k=dice.randint(2, 6))
    beds = BEDS if "bed removed" in kinds or seed % 5 == 0 else BEDS[:1]
    for kind in kinds:
        from_s = dice.randint(_TROUBLE_FROM_S, _TROUBLE_UNTIL_S)
        length_s = dice.randint(1, 3) if kind in STOPS else dice.randint(2, 16)
        # Noise is known after 12 s, and a daemon that ends before it has saved that needs them again.
        more_s = 20 * sum(each in STOPS for each in kinds) * (kind == "left on")
        faults.append(
            Fault(kind, from_s, from_s + _LENGTHS_S.get(kind, length_s) + more_s, dice.choice(beds), dice.random())
        )
    calm_from_s = max(fault.to_s for fault in faults)
    onsets_s = {bed: dice.randint(_TROUBLE_FROM_S, max(calm_from_s - 4, 12)) for bed in beds}
    length_s = max(calm_from_s + _CALM_S, max(onsets_s.values()) + SEIZURE_S + 2)
    faults.sort(key=lambda each: each.from_s)
    return Script(seed, beds, tuple(faults), onsets_s, length_s, dice.random() < 0.05)
