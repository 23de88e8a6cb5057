"""The fitted rule that separates the `bandpower` states: one small hidden layer, applied to each channel."""

import numpy as np
from pydantic import model_validator

from ..arrays import Floats
from .card import Calibration, Frozen

BAND_INPUTS = 20
PRE_ICTAL_S = (60.0, 20.0)
"""From and until this long before an onset."""


class BandRule(Frozen):
    hidden_rows: tuple[tuple[float, ...], ...]
    """For each unit, a weight for each input and then its bias."""
    output_rows: tuple[tuple[float, ...], tuple[float, ...]]
    """For the log-odds of ictal and of pre-ictal, a weight for each unit and then the bias."""
    calibration: Calibration
    pre_ictal_threshold: float
    relative: bool = False
    """Whether its inputs are free of size. Those of a rule in format 1 are in µV."""

    @model_validator(mode="after")
    def _check_shapes(self) -> "BandRule":
        hidden, output = {len(row) for row in self.hidden_rows}, {len(row) for row in self.output_rows}
        if hidden != {BAND_INPUTS + 1} or output != {len(self.hidden_rows) + 1}:
            raise ValueError("the band rule's layers do not fit each other")
        return self

    @property
    def hidden(self) -> Floats:
        return np.array(self.hidden_rows, np.float32)

    @property
    def output(self) -> Floats:
        return np.array(self.output_rows, np.float32)
