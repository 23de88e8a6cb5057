"""The rate and the gaps that time stamps tell of, though they be rounded, bunched, jittered or set back."""

import bisect
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Doubles
from ...channels.limits import LONGEST_SPAN_S
from ...errors.wording import counted
from ..source import FormatError, Run

Stamps = Callable[[int, int], Doubles]
"""(start, stop) to those samples' stamps in seconds."""

_USUAL_RATES_HZ = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000, 2048, 4096, 5000]
)
_BLOCK = 2**16
_LEAST_GAP_S = 0.1
_LEAST_GAP_IF_BUNCHED_S = 0.5
_MOST_JUMPS = 50_000


class Timing(NamedTuple):
    rate_hz: float | None
    """As stated, or else as measured. None if the stamps do not advance."""
    runs: list[Run]
    warnings: list[str]
    joins: Sequence[int] = ()
    """The samples at which the stamps start again, as those of recordings that were pasted together do."""


def read_timing(stamps: Stamps, count: int, stated_hz: float | None) -> Timing:
    """Samples are counted for time. Stamps only place the stretches between gaps."""
    steps = np.diff(stamps(0, min(count, _BLOCK)))
    if not len(steps) or not np.abs(steps).max() > 0:
        return Timing(stated_hz, [Run(0, 0.0)], [])
    usual_s = float(np.median(steps))
    regular = usual_s > 0 and float(np.mean(np.abs(steps - usual_s) <= 0.6 * usual_s)) > 0.98
    tick_s = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    least_s = max(_LEAST_GAP_S if regular else _LEAST_GAP_IF_BUNCHED_S, 3 * usual_s, 1.5 * tick_s)
    span_s = float(stamps(count - 1, count)[0] - stamps(0, 1)[0])
    jumps = dict(_jumps(stamps, count, least_s))
    rough_s = usual_s if regular else max(0.0, span_s - sum(jumps.values())) / max(1, count - 1 - len(jumps))
    jumps = {at: jump_s for at, jump_s in jumps.items() if _lasts(stamps, count, at, jump_s, rough_s)}

    steady_s = span_s - sum(jumps.values())
    measured_hz = (count - 1 - len(jumps)) / steady_s if steady_s > 0 and count - 1 > len(jumps) else None
    if measured_hz and regular and not stated_hz:
        measured_hz = _without_short_losses(steps, usual_s) or measured_hz
    elif measured_hz and usual_s == 0:
        measured_hz = _between_ticks(steps, least_s) or measured_hz
    rate_hz = stated_hz or (measured_hz and _rounded(measured_hz, regular))
    if not rate_hz:
        return Timing(None, [Run(0, 0.0)], [])
    warnings = []
    if not stated_hz:
        warnings.append(f"No rate is stated; the time stamps give {rate_hz:g} Hz. If that is wrong, give --rate.")
    elif measured_hz and abs(measured_hz / stated_hz - 1) > 0.02 + least_s / steady_s:
        warnings.append(
            f"The stated rate is {stated_hz:g} Hz, but the time stamps give {measured_hz:.4g} Hz. Samples were lost, "
            "or the rate is wrong; if so, give --rate."
        )
    if regular and (skips := np.count_nonzero((steps > 2.5 * usual_s) & (steps <= least_s))):
        warnings.append(
            f"The time stamps skip less than {least_s:g} s at least {counted(int(skips), 'time')}. These are closed up."
        )
    if backwards := sum(jump_s < 0 for jump_s in jumps.values()):
        warnings.append(f"The time stamps step back {counted(backwards, 'time')}. The samples are read in a row.")
    first_s = stamps(0, 1)[0]
    joins = [at for at, jump_s in jumps.items() if jump_s < 0 and abs(stamps(at, at + 1)[0] - first_s) < 2 / rate_hz]
    return Timing(rate_hz, _runs(stamps, jumps, rate_hz), warnings, joins)


def _jumps(stamps: Stamps, count: int, least_s: float) -> Iterator[tuple[int, float]]:
    found = 0
    for start in range(0, count - 1, _BLOCK):
        steps = np.diff(stamps(start, min(count, start + _BLOCK + 1)))
        places = np.flatnonzero(np.abs(steps) > least_s)
        if (found := found + len(places)) > _MOST_JUMPS:
            return
        yield from ((start + int(at) + 1, float(steps[at])) for at in places)


def _lasts(stamps: Stamps, count: int, at: int, jump_s: float, period_s: float) -> bool:
    """Whether the clock stays shifted. After a mere hold-up the late samples come in a rush, and it does not."""
    reach = int(min(_BLOCK, (2 + 2 * min(abs(jump_s), 10.0)) / max(period_s, 1e-6))) + 1
    start, stop = max(0, at - reach), min(count, at + reach)
    lateness_s = stamps(start, stop) - np.arange(stop - start) * period_s
    before, after = lateness_s[: at - start], lateness_s[at - start :]
    if jump_s < 0:
        return bool(after.min() < before.min() + jump_s / 2 and np.median(after) < np.median(before) + jump_s / 2)
    return bool(after.min() > before.min() + jump_s / 2 and np.median(after) > np.median(before) + jump_s / 2)


def _without_short_losses(steps: Doubles, usual_s: float) -> float | None:
    """The rate between lost packets, if any were lost."""
    whole = steps[(steps > 0) & (steps < 1.7 * usual_s)]
    return float(1 / whole.mean()) if (steps > 2.5 * usual_s).any() and steps.min() > 0 else None


def _between_ticks(steps: Doubles, least_s: float) -> float | None:
    """The rate by a clock so coarse that many samples share a stamp, which leaves the first and last bunch in doubt."""
    ticks = np.flatnonzero(steps)
    steady = np.abs(steps[ticks[1:]]) <= least_s
    span_s = steps[ticks[1:]][steady].sum()
    return float(np.diff(ticks)[steady].sum() / span_s) if span_s > 0 and len(ticks) < 200 else None


def _rounded(rate_hz: float, regular: bool) -> float:
    nearest = float(_USUAL_RATES_HZ[np.abs(_USUAL_RATES_HZ - rate_hz).argmin()])
    if abs(round(rate_hz) / rate_hz - 1) < (1e-5 if rate_hz > 10 else 0.03):
        return float(round(rate_hz))
    return nearest if abs(nearest / rate_hz - 1) < (0.005 if regular else 0.03) else float(f"{rate_hz:.5g}")


def _runs(stamps: Stamps, jumps: dict[int, float], rate_hz: float) -> list[Run]:
    runs = [Run(0, 0.0)]
    origin_s = float(stamps(0, 1)[0])
    for at, jump_s in jumps.items():
        if jump_s < 0:
            origin_s += jump_s - 1 / rate_hz
            continue
        lost_s = max(jump_s - 1 / rate_hz, 1 / rate_hz)
        counted_s = runs[-1].start_s + (at - runs[-1].record) / rate_hz
        start_s = float(stamps(at, at + 1)[0]) - origin_s
        runs.append(Run(at, start_s if start_s > counted_s else counted_s + lost_s, lost_s))
        if runs[-1].start_s > LONGEST_SPAN_S:
            raise FormatError(f"is damaged: its time stamps jump by over a year at sample {at + 1}.")
    return runs


def time_of(sample: int, runs: list[Run], rate_hz: float) -> float:
    run = runs[max(0, bisect.bisect_right(runs, sample, key=lambda run: run.record) - 1)]
    return run.start_s + (sample - run.record) / rate_hz
