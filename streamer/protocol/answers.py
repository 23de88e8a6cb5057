"""The long answers that a daemon gives a monitor: a bed's history, and an event's EEG."""

import base64
import json
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..trends import TrendRows, decode_rows, encode_rows
from .messages import Alert


@dataclass(frozen=True)
class History:
    rows: TrendRows
    """Of `trends.ROW`, oldest first."""
    alerts: tuple[Alert, ...]
    """This patient's last 24 hours, oldest first. Those of an earlier `run` have a signal time of their own."""

    def encode(self) -> str:
        return json.dumps({"rows": encode_rows(self.rows), "alerts": [alert.to_json() for alert in self.alerts]})

    @classmethod
    def decode(cls, payload: str) -> "History":
        fields = json.loads(payload)
        alerts = (Alert.model_validate_json(text).model_copy(update={"signed": True}) for text in fields["alerts"])
        return cls(decode_rows(fields["rows"]), tuple(alerts))


@dataclass(frozen=True)
class Excerpt:
    labels: tuple[str, ...]
    kinds: tuple[str, ...]
    """`eeg` or `ecg`, for each label."""
    rate_hz: float
    start_s: float
    samples_uv: Floats
    """(samples, channels)"""

    def encode(self) -> str:
        samples = base64.b64encode(self.samples_uv.astype("<f4").tobytes()).decode()
        return json.dumps([self.labels, self.kinds, self.rate_hz, self.start_s, samples])

    @classmethod
    def decode(cls, payload: str) -> "Excerpt":
        labels, kinds, rate_hz, start_s, samples = json.loads(payload)
        samples_uv = np.frombuffer(base64.b64decode(samples), "<f4").reshape(-1, len(labels))
        return cls(tuple(labels), tuple(kinds), rate_hz, start_s, samples_uv)
