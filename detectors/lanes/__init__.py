"""Lets a kernel that is written for one channel work on a group of eight at once, one in each lane of a vector.

Compilers do not vectorise across channels by themselves, and most of the work along time is a recurrence. No lane sees
another, and each is rounded in one order, so a result depends neither on the other channels nor on the batch.
"""

from .values import LANES, Lanes, Mask, any_of, highest, narrow, spread, total, where, widen
from .views import Rows, groups_of, pack, packed, packed_zeros, strip, unpack

__all__ = [
    "LANES",
    "Lanes",
    "Mask",
    "Rows",
    "any_of",
    "groups_of",
    "highest",
    "narrow",
    "pack",
    "packed",
    "packed_zeros",
    "spread",
    "strip",
    "total",
    "unpack",
    "where",
    "widen",
]
