"""Exact 95% confidence intervals. They take events to be independent, which one person's seizures are not quite."""

from collections.abc import Sequence

from scipy.special import bdtr, betaincinv, gammaincinv

_TAIL = 0.025


def share_interval(hits: int, total: int) -> tuple[float, float] | None:
    """Clopper and Pearson's interval for a share."""
    if total == 0:
        return None
    low = betaincinv(hits, total - hits + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, total - hits, 1 - _TAIL) if hits < total else 1.0
    return float(low), float(high)


def rate_interval(count: int, exposure: float) -> tuple[float, float] | None:
    """Garwood's interval for a Poisson rate, per unit of `exposure`."""
    if exposure <= 0:
        return None
    low = gammaincinv(count, _TAIL) if count else 0.0
    return float(low / exposure), float(gammaincinv(count + 1, 1 - _TAIL) / exposure)


def median_interval(values: Sequence[float]) -> tuple[float, float] | None:
    """The order statistics that hold the median between them. Fewer than six values give none."""
    ranks = [rank for rank in range(len(values) // 2) if bdtr(rank, len(values), 0.5) <= _TAIL]
    if not ranks:
        return None
    ordered = sorted(values)
    return ordered[ranks[-1]], ordered[-1 - ranks[-1]]
