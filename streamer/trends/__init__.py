"""A bed's trends: what each one is, a day of them in memory, and the forms in which they are sent and stored."""

from .catalogue import FULL_ROW, JUDGED_STATES, TrendRows
from .packing import widened
from .released import QEEG_ROW, ROW, decode_full_rows, decode_rows, encode_rows
from .store import DAY_S, TrendStore, coarsened, period_of

__all__ = [
    "DAY_S",
    "FULL_ROW",
    "JUDGED_STATES",
    "QEEG_ROW",
    "ROW",
    "TrendRows",
    "TrendStore",
    "coarsened",
    "decode_full_rows",
    "decode_rows",
    "encode_rows",
    "period_of",
    "widened",
]
