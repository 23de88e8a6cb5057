"""Draws the EEG at a seizure's onset for a contact's phone. It names neither the bed nor the patient."""

import io
import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...arrays import Floats
from ...detectors.frontend import FrontEnd
from ...detectors.settings import RATE_HZ
from ...errors import IctalwatchError
from ..protocol.answers import Excerpt
from ..protocol.messages import Alert

_BEFORE_S, _AFTER_S = 4.0, 11.0
_SETTLING_S = 4.0
_MOST_ROWS = 26
_WIDTH, _LEFT, _ROW, _LEAST_HEIGHT = 1500, 130, 48, 480
_FINER = 2
"""It is drawn this much larger and then reduced, which smooths the lines."""
_TRACE, _MARKED, _GRID = "#1b1f24", "#b71c1c", "#dde1e6"


class _Traces(NamedTuple):
    names: list[str]
    start_s: float
    """From the onset."""
    samples_uv: Floats
    """(samples, names)"""


def onset_picture(excerpt: Excerpt, alert: Alert, is_depth: bool) -> bytes:
    """A PNG of the channels as the detectors saw them, with negative up. The alarm's own are red."""
    names, start_s, samples_uv = _as_judged(excerpt, alert, is_depth)
    sizes_uv = np.percentile(np.abs(samples_uv), 97, axis=0)
    marked_uv = [size for name, size in zip(names, sizes_uv, strict=True) if name in alert.channels] or [0.0]
    wanted_uv = max(2 * float(np.percentile(sizes_uv, 75)), float(np.median(marked_uv)), 30.0)
    decade = 10 ** math.floor(math.log10(wanted_uv))
    apart_uv = next(factor * decade for factor in (1, 1.5, 2, 3, 5, 7, 10) if factor * decade >= wanted_uv)
    row = _FINER * max(_ROW, _LEAST_HEIGHT // (len(names) + 1))
    bottom = row * (len(names) + 1)
    image = Image.new("RGB", (_FINER * _WIDTH, bottom + _FINER * _ROW), "white")
    pen = ImageDraw.Draw(image)
    font = ImageFont.load_default(24 * _FINER)
    times_s = start_s + np.arange(len(samples_uv)) / RATE_HZ
    columns = np.linspace(_FINER * _LEFT, _FINER * (_WIDTH - 10), len(times_s))
    for second in range(math.ceil(times_s[0]), math.floor(times_s[-1]) + 1):
        x = float(np.interp(second, times_s, columns))
        pen.line([x, 0, x, bottom], _GRID if second else _MARKED, _FINER * (1 if second else 2))
    for place, (name, trace_uv) in enumerate(zip(names, samples_uv.T, strict=True), 1):
        colour = _MARKED if name in alert.channels else _TRACE
        heights = row * (place + np.clip(trace_uv / apart_uv, -3, 3))
        pen.line(np.column_stack([columns, heights]).ravel().tolist(), colour, _FINER + 1)
        pen.text((_FINER * (_LEFT - 10), row * place), name[-8:], colour, font, "rm")
    caption = f"The red line is the onset. 1 s between lines, {apart_uv:g} uV a row, negative up."
    pen.text((_FINER * _LEFT, bottom + _FINER * 8), caption, _TRACE, font)
    content = io.BytesIO()
    image.reduce(_FINER).quantize(32, Image.Quantize.FASTOCTREE).save(content, "PNG")
    return content.getvalue()


def _as_judged(excerpt: Excerpt, alert: Alert, is_depth: bool) -> _Traces:
    count = excerpt.kinds.count("eeg")
    edges_s = (alert.onset_s - _BEFORE_S - _SETTLING_S, alert.onset_s + _AFTER_S)
    first, stop = (max(round((time_s - excerpt.start_s) * excerpt.rate_hz), 0) for time_s in edges_s)
    front = FrontEnd(excerpt.labels[:count], excerpt.rate_hz, is_depth)
    steps = [step.copy() for step in front.push(np.array(excerpt.samples_uv[first:stop, :count]))]
    start_s = excerpt.start_s + first / excerpt.rate_hz - alert.onset_s
    settled = max(round((-_BEFORE_S - start_s) * RATE_HZ), 0)
    if sum(map(len, steps)) < settled + RATE_HZ:
        raise IctalwatchError("Too little of its EEG is kept.")
    names = front.montage.names
    drawn = sorted(sorted(range(len(names)), key=lambda at: names[at] not in alert.channels)[:_MOST_ROWS])
    samples_uv = np.nan_to_num(np.concatenate(steps)[settled:, drawn])
    return _Traces([names[at] for at in drawn], start_s + settled / RATE_HZ, samples_uv)
