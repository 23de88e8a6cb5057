"""The long answers that a daemon gives a monitor: a bed's history, and an event's EEG."""

import base64
import json
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..trends import QEEG_ROW, TrendRows, decode_full_rows, encode_rows, widened
from ..trends.packing import encode_named
from .coverage import Stretch
from .messages import Alert


@dataclass(frozen=True)
class History:
    """The last 24 hours of one stay. Rows and stretches are in the present signal time, and negative before it."""

    rows: TrendRows
    """Of `trends.FULL_ROW`, oldest first."""
    alerts: tuple[Alert, ...]
    """Oldest first. Those with a `shift_s` have a signal time of their own."""
    watched: tuple[Stretch, ...] = ()
    stay: str = ""
    began_unix_s: float | None = None
    tracked_unix_s: float | None = None
    """Since when the time watched is known. It is later than the beginning only for a stay from version 0.1."""
    shared: tuple[Alert, ...] = ()
    """The faults and stops of the whole daemon in that time."""
    extents: tuple[Stretch, ...] = ()
    """The whole stay's share of each run of the daemon. Release 0.2 does not send them."""
    lacks_early_troubles: bool = False
    """Whether there were so many technical alerts that only the latest have come."""

    def encode(self) -> str:
        rows = widened(self.rows)
        encoded = {"rows": encode_rows(rows), "qeeg": encode_rows(rows, QEEG_ROW), "trends": encode_named(rows)}
        alerts = {name: [alert.to_json() for alert in getattr(self, name)] for name in ("alerts", "shared")}
        return json.dumps(vars(self) | encoded | alerts)

    @classmethod
    def decode(cls, payload: str) -> "History":
        fields = json.loads(payload)
        alerts, shared = (
            tuple(Alert.model_validate_json(text).model_copy(update={"signed": True}) for text in fields.get(name, ()))
            for name in ("alerts", "shared")
        )
        return cls(
            decode_full_rows(fields["rows"], fields.get("qeeg", ""), fields.get("trends")),
            alerts,
            tuple(Stretch(*stretch) for stretch in fields.get("watched", ())),
            shared=shared,
            lacks_early_troubles=fields.get("lacks_early_troubles", False),
            extents=tuple(Stretch(*stretch) for stretch in fields.get("extents", ())),
            **{name: fields[name] for name in ("stay", "began_unix_s", "tracked_unix_s") if name in fields},
        )


@dataclass(frozen=True)
class Excerpt:
    labels: tuple[str, ...]
    kinds: tuple[str, ...]
    """`eeg` or `ecg`, for each label."""
    rate_hz: float
    start_s: float
    samples_uv: Floats
    """(samples, channels)"""

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples_uv) / self.rate_hz

    def encode(self) -> str:
        samples = base64.b64encode(self.samples_uv.astype("<f4").tobytes()).decode()
        return json.dumps([self.labels, self.kinds, self.rate_hz, self.start_s, samples])

    @classmethod
    def decode(cls, payload: str) -> "Excerpt":
        labels, kinds, rate_hz, start_s, samples = json.loads(payload)
        samples_uv = np.frombuffer(base64.b64decode(samples), "<f4").reshape(-1, len(labels))
        return cls(tuple(labels), tuple(kinds), rate_hz, start_s, samples_uv)
