"""The alarm in a comatose patient: made-up patterns over real backgrounds. None of this code makes training data."""

from collections.abc import Sequence

import numpy as np

from benchmarks.coma_cases import RATE_HZ, SECONDS, Case, Cases
from benchmarks.courses import ModelFor
from benchmarks.mimics import MIMICS
from ictalwatch.arrays import Doubles
from ictalwatch.detectors.terms import SEIZURE_ABOVE_HZ
from ictalwatch.replay.coma import MadePattern, burst_suppression
from ictalwatch.review import scan
from ictalwatch.review.dataset import Labelled
from ictalwatch.review.findings import Finding

WITHIN_S = 30.0
RECOVERS_AT_S = 120
_EVOLVED_BY_HZ = 1.0


def is_a_seizure_from_s(pattern: MadePattern) -> float:
    """When a quickening pattern has gained 1 Hz or, if it has discharges, has passed 2.5 Hz."""
    gain_hz = _EVOLVED_BY_HZ
    if pattern.kind != "RDA":
        gain_hz = min(gain_hz, SEIZURE_ABOVE_HZ - pattern.frequency_hz)
    return pattern.change_at_s + pattern.change_s * gain_hz / (pattern.final_hz - pattern.frequency_hz)


def suppressed(background_uv: Doubles, index: int) -> Doubles:
    """In turn a tenth or less of its size, and in bursts; and then as it was."""
    random = np.random.default_rng(index)
    if index % 2:
        share, burst_s, burst_uv = random.uniform((0.4, 0.7, 15), (0.9, 4, 70))
        samples_uv = burst_suppression(background_uv, RATE_HZ, share, burst_s=burst_s, burst_uv=burst_uv, seed=index)[0]
    else:
        samples_uv = random.uniform(0.02, 0.12) * background_uv + random.normal(0, 0.4, background_uv.shape)
    return np.vstack([samples_uv[: RECOVERS_AT_S * RATE_HZ], background_uv[RECOVERS_AT_S * RATE_HZ :]])


def report(recordings: Sequence[Labelled], model_for: ModelFor, seed: int = 0) -> None:
    """Each case is scanned by a model that has not seen its background."""
    cases = Cases(recordings, seed)

    def alarms(case: Case, samples_uv: Doubles, labels: Sequence[str]) -> list[Finding]:
        return scan(samples_uv, rate_hz=RATE_HZ, labels=labels, model=model_for(case.background.person)).events

    def tell(what: str, outcomes: Sequence[bool]) -> None:
        print(f"{what}: {sum(outcomes)} of {len(outcomes)}", flush=True)

    steady = [(case, alarms(case, *case.samples_uv())) for case in cases.steady(110)]
    tell("Steady patterns that raised the alarm", [bool(found) for _, found in steady])
    sounding_s = sum(one.sounding_s[1] - one.sounding_s[0] for _, found in steady for one in found)
    print(f"  for {sounding_s / sum(SECONDS - case.pattern.onset_s for case, _ in steady):.1%} of their time")
    tell("Fluctuating ones", [bool(alarms(case, *case.samples_uv())) for case in cases.fluctuating(22)])

    def is_in_time(case: Case, from_s: float, seizure_s: float) -> bool:
        return any(from_s <= one.raised_s <= seizure_s + WITHIN_S for one in alarms(case, *case.samples_uv()))

    tell("Discharges above 2.5 Hz, in time", [is_in_time(case, 40, 40) for case in cases.fast(44)])
    tell(
        "Quickening patterns, in time",
        [is_in_time(case, 100, is_a_seizure_from_s(case.pattern)) for case in cases.quickening(44)],
    )
    backgrounds = [(case, *case.background_uv()) for case in cases.steady(40)]
    tell(
        "Suppression and burst suppression, with their end, that raised it",
        [bool(alarms(case, suppressed(uv, index), labels)) for index, (case, uv, labels) in enumerate(backgrounds)],
    )
    for mimic in MIMICS:
        tell(f"  {mimic.__name__}", [bool(alarms(case, *case.with_mimic(mimic)[:2])) for case in cases.steady(15)])
