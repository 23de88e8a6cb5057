"""Every trend, from the top of a panel to its bottom. To add one, define it here and list it in `TRENDS`."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...detectors.results import BAND_EDGES_HZ, BAND_STATES, RHYTHM_FREQUENCIES_HZ, STATES, TREND_FREQUENCIES_HZ
from ...detectors.terms import CONTINUITIES, NAMES
from .definition import Ink, Lane, Moment, Trend

TrendRows = NDArray[Any]
"""Records of `FULL_ROW`."""
JUDGED_STATES = STATES.index("monitoring"), STATES.index("seizure")

_DETECTORS = ("rms", "bandpower", "features", "cnn")
_SIDES: tuple[tuple[str, Ink], ...] = (("left", "left"), ("right", "right"))
_UNIT_RANGE, _UNIT_TICKS = (-0.08, 1.12), ((0, "0"), (1, "1"))
_PERCENT_RANGE, _PERCENT_TICKS = (-10, 112), ((0, "0"), (50, "50"), (100, "100"))
_SPECTRUM_DB = (-10.0, 30.0)
_FASTEST_MARK_HZ = 3.3
_RHYTHM_UV = (3.0, 30.0)
_RHYTHM_BINS = np.abs(np.subtract.outer(RHYTHM_FREQUENCIES_HZ, TREND_FREQUENCIES_HZ)).argmin(axis=1)
_RHYTHM_ROWS = len(RHYTHM_FREQUENCIES_HZ)
_ALPHA, _DELTA = (
    slice(TREND_FREQUENCIES_HZ.index(low_hz), TREND_FREQUENCIES_HZ.index(high_hz) + 1)
    for low_hz, high_hz in ((8, 13), (1, 4))
)


def semilog(amplitude_uv: Floats) -> Floats:
    """The scale of amplitude-integrated EEG: linear up to 10 µV, which is 1, and logarithmic above, so 100 µV is 2."""
    return np.where(amplitude_uv <= 10, amplitude_uv / 10, np.log10(np.maximum(amplitude_uv, 10)))


def _shades(values: Floats, extremes: tuple[float, float]) -> Floats:
    return np.clip((values - extremes[0]) / (extremes[1] - extremes[0]), 0, 1)


def _reading(name: str, form: str, labels: tuple[str, ...] = ("left ", "right ")) -> Callable[..., str]:
    """`form` takes the values under one label."""

    def reading(column: Mapping[str, Floats]) -> str:
        series = zip(labels, np.atleast_1d(column[name]).T, strict=False)
        return ", ".join(
            label + form.format(*np.ravel(values)) for label, values in series if np.isfinite(values).all()
        )

    return reading


def _peak_reading(values: Floats, frequencies_hz: tuple[float, ...], unit: str) -> str:
    if not np.isfinite(values).any():
        return ""
    return f"strongest at {frequencies_hz[np.nanargmax(values)]:.1f} Hz, {np.nanmax(values):.0f} {unit}"


def _state_reading(name: str, words: tuple[str, ...]) -> Callable[..., str]:
    return lambda column: words[int(column[name])] if np.isfinite(column[name]) else "not watched"


def _spectrum_lane(side: int) -> Lane:
    name = _SIDES[side][0]
    return Lane(
        key=name,
        title=f"{name.title()} spectrum",
        style="picture",
        values=lambda columns: _shades(columns["spectrum_db"][:, side], _SPECTRUM_DB),
        y_range=(0.25, 30.25),
        ticks=((5, "5"), (15, "15"), (25, "25")),
        series=(("Hz; −10 to 30 dB", "muted"),),
        caption=f"{name.title()} spectrum in Hz, from −10 dB (black) to 30 dB (yellow)",
        reading=lambda column: _peak_reading(column["spectrum_db"][side], TREND_FREQUENCIES_HZ, "dB"),
    )


def _rhythm_lane(side: int) -> Lane:
    name, ink = _SIDES[side]
    heights = np.interp((2, 5, 15), RHYTHM_FREQUENCIES_HZ, np.arange(_RHYTHM_ROWS)) + 0.5
    return Lane(
        key=f"{name}_rhythm",
        title=f"{name.title()} rhythm",
        style="picture",
        values=lambda columns: np.sqrt(_shades(columns["rhythmicity"][:, side], _RHYTHM_UV)),
        y_range=(0, _RHYTHM_ROWS),
        ticks=tuple(zip(heights.tolist(), ("2", "5", "15"), strict=True)),
        series=(("Hz", ink),),
        rank=6,
        caption=f"{name.title()} rhythmicity in Hz: darker is more rhythmic and larger",
        reading=lambda column: _peak_reading(column["rhythmicity"][side], RHYTHM_FREQUENCIES_HZ, "µV"),
    )


def _rhythm_uv(rows: TrendRows) -> Floats:
    """The lagged coherence times the amplitude. By itself it is as high for a trace of hum as for a seizure."""
    power_uv2 = 10 ** (rows["spectrum_db"][:, :, _RHYTHM_BINS].astype(np.float32) / 10) * RHYTHM_FREQUENCIES_HZ
    return rows["rhythmicity"] * np.sqrt(power_uv2)  # type: ignore[no-any-return]


def _alpha_delta(moment: Moment) -> Floats:
    spectrum = moment.signal.spectrum_uv2_hz
    return spectrum[:, _ALPHA].sum(axis=1) / (spectrum[:, _DELTA].sum(axis=1) + 1e-6)  # type: ignore[no-any-return]


def _pattern_hz(moment: Moment) -> list[float]:
    frequencies_hz = [math.nan] * len(NAMES)
    for pattern in moment.step.patterns:
        frequencies_hz[NAMES.index((pattern.term, pattern.side))] = pattern.frequency_hz
    return frequencies_hz


def _pattern_marks(columns: Mapping[str, Floats]) -> Floats:
    """(columns, discharges or rhythmic delta, left or right or neither)."""
    marks = np.full((len(columns["pattern_hz"]), 2, 3), np.nan, np.float32)
    for (term, side), frequencies_hz in zip(NAMES, columns["pattern_hz"].T, strict=True):
        mark = marks[:, int(term.endswith("RDA")), 0 if side == "left" else 1 if side == "right" else 2]
        np.fmax(mark, np.minimum(frequencies_hz, _FASTEST_MARK_HZ), out=mark)
    return marks


def _continuity(moment: Moment) -> list[float]:
    background = moment.signal.background
    return [background.continuity == each if background else math.nan for each in CONTINUITIES]


def _background(moment: Moment) -> list[float]:
    if (found := moment.signal.background) is None:
        return [math.nan] * 7
    sizes = found.suppressed_share, found.interburst_s, found.voltage_uv, found.frequency_hz, found.signed_asymmetry
    return [math.nan if value is None else value for value in (*sizes, found.attenuated, found.doubtful)]


_SCORE = Trend(
    name="score",
    unit="",
    shape=(),
    measure=lambda moment: moment.step.score,
    over_time="peak",
    is_sliding=False,
    needs_sight=True,
    lanes=[
        Lane(
            key="score",
            title="Alarm score",
            style="score",
            values=lambda columns: np.column_stack([columns["score"], columns["threshold"]]),
            y_range=_UNIT_RANGE,
            ticks=_UNIT_TICKS,
            series=(("", "plain"), ("threshold", "alarm")),
            caption="Alarm score, with its threshold dashed and seizures shaded",
            reading=_reading("score", "{:.2f}", ("score ",)),
        )
    ],
)
_THRESHOLD = Trend(
    name="threshold",
    unit="",
    shape=(),
    measure=lambda moment: moment.step.threshold,
    over_time="peak",
    needs_sight=True,
)
_SCORES = Trend(
    name="scores",
    unit="",
    shape=(len(_DETECTORS),),
    measure=lambda moment: [found.score if (found := moment.step.scores.get(at)) else math.nan for at in _DETECTORS],
    over_time="peak",
    is_sliding=False,
    needs_sight=True,
    lanes=[
        Lane(
            key="detectors",
            title="Detectors",
            style="lines",
            values=lambda columns: columns["scores"],
            y_range=_UNIT_RANGE,
            ticks=_UNIT_TICKS,
            series=[(name, number) for number, name in enumerate(_DETECTORS)],
            rank=1,
            is_detail=True,
            reading=_reading("scores", "{:.2f}", tuple(f"{name} " for name in _DETECTORS)),
        )
    ],
)
_PATTERNS = Trend(
    name="pattern_hz",
    unit="Hz",
    shape=(len(NAMES),),
    measure=_pattern_hz,
    over_time="mean",
    is_sliding=False,
    lanes=[
        Lane(
            key="patterns",
            title="Patterns, Hz",
            style="marks",
            values=_pattern_marks,
            y_range=(0, 3.6),
            ticks=((1, "1"), (2.5, "2.5")),
            series=(*_SIDES, ("both", "both"), ("pale: delta", "muted")),
            rank=2,
            caption="Patterns in Hz: discharges as a line, and rhythmic delta as a pale band",
            reading=_reading(
                "pattern_hz",
                "{:.1f} Hz",
                tuple(f"{side} {term} " if side in ("left", "right") else f"{term} " for term, side in NAMES),
            ),
        )
    ],
)
_PATTERN_SHARE = Trend(
    name="pattern_share",
    unit="",
    shape=(len(NAMES),),
    measure=lambda moment: [hertz == hertz for hertz in _pattern_hz(moment)],
    over_time="mean",
    is_sliding=False,
)
_CONTINUUM = Trend(
    name="continuum",
    unit="",
    shape=(),
    measure=lambda moment: any(pattern.continuum for pattern in moment.step.patterns),
    over_time="mean",
    is_sliding=False,
)
_CONTINUITY = Trend(name="continuity", unit="", shape=(len(CONTINUITIES),), measure=_continuity, over_time="mean")
_BACKGROUND = Trend(
    name="background",
    unit="suppressed share, s between bursts, µV, Hz, signed asymmetry, attenuated, doubtful",
    shape=(7,),
    measure=_background,
    over_time="mean",
)
_SPECTRUM = Trend(
    name="spectrum_db",
    unit="dB against 1 µV²/Hz",
    shape=(2, len(TREND_FREQUENCIES_HZ)),
    measure=lambda moment: 10 * np.log10(moment.signal.spectrum_uv2_hz + 1e-6),
    over_time="peak",
    lanes=[_spectrum_lane(0), _spectrum_lane(1)],
)
_RHYTHMICITY = Trend(
    name="rhythmicity",
    unit="",
    shape=(2, _RHYTHM_ROWS),
    measure=lambda moment: moment.signal.rhythmicity,
    over_time="peak",
    plotted=_rhythm_uv,
    lanes=[_rhythm_lane(0), _rhythm_lane(1)],
)
_ASYMMETRY = Trend(
    name="asymmetry",
    unit="",
    shape=(2,),
    measure=lambda moment: moment.signal.asymmetry,
    over_time="mean",
    lanes=[
        Lane(
            key="asymmetry",
            title="Asymmetry, %",
            style="balance",
            values=lambda columns: 100 * columns["asymmetry"],
            y_range=(-85, 85),
            ticks=((-50, "L"), (50, "R")),
            series=(("R − L", "plain"), ("index", 3)),
            rank=5,
            caption="Asymmetry: the side with more power, marked at 50%",
            reading=_reading("asymmetry", "{:.0%}", ("R − L ", "index ")),
        )
    ],
)
_ALPHA_DELTA = Trend(
    name="alpha_delta",
    unit="",
    shape=(2,),
    measure=_alpha_delta,
    over_time="mean",
    dtype="<f4",
    lanes=[
        Lane(
            key="alpha_delta",
            title="Alpha/delta",
            style="lines",
            values=lambda columns: np.log10(np.clip(columns["alpha_delta"], 0.012, 8)),
            y_range=(-2, 1),
            ticks=((-1, "0.1"), (0, "1")),
            series=_SIDES,
            rank=8,
            caption="Alpha-delta ratio",
            reading=_reading("alpha_delta", "{:.2f}"),
        )
    ],
)
_AEEG = Trend(
    name="aeeg_uv",
    unit="µV",
    shape=(2, 2),
    measure=lambda moment: moment.signal.aeeg_uv,
    over_time="mean",
    dtype="<f4",
    lanes=[
        Lane(
            key="aeeg",
            title="aEEG, µV",
            style="ribbons",
            values=lambda columns: semilog(columns["aeeg_uv"]),
            y_range=(0, 2.5),
            ticks=((0.5, "5"), (1, "10"), (2, "100")),
            series=_SIDES,
            weight=4,
            rank=3,
            caption="aEEG in µV",
            reading=_reading("aeeg_uv", "{:.0f}–{:.0f} µV"),
        )
    ],
)
_SUPPRESSION = Trend(
    name="suppression",
    unit="",
    shape=(2,),
    measure=lambda moment: moment.signal.suppression,
    over_time="mean",
    lanes=[
        Lane(
            key="suppression",
            title="Suppression, %",
            style="lines",
            values=lambda columns: 100 * columns["suppression"],
            y_range=_PERCENT_RANGE,
            ticks=_PERCENT_TICKS,
            series=_SIDES,
            rank=4,
            caption="Suppression ratio in %",
            limits="suppression_target",
            reading=_reading("suppression", "{:.0%}"),
        )
    ],
)
_BANDS = Trend(
    name="bands_uv2",
    unit="µV²",
    shape=(len(BAND_EDGES_HZ) - 1,),
    measure=lambda moment: moment.signal.bands_uv2,
    over_time="peak",
    dtype="<f4",
    lanes=[
        Lane(
            key="bands",
            title="Band power, dB",
            style="lines",
            values=lambda columns: 10 * np.log10(np.maximum(columns["bands_uv2"], 1e-3)),
            y_range=(-10, 48),
            ticks=((0, "0"), (20, "20"), (40, "40")),
            series=[(f"{low}–{high}", number) for number, (low, high) in enumerate(pairwise(BAND_EDGES_HZ))],
            weight=4,
            rank=9,
            is_detail=True,
            reading=_reading(
                "bands_uv2", "{:.3g} µV²", tuple(f"{low}–{high}: " for low, high in pairwise(BAND_EDGES_HZ))
            ),
        )
    ],
)
_BURDEN = Trend(
    name="burden",
    unit="",
    shape=(2,),
    measure=lambda moment: moment.burden,
    over_time="peak",
    needs_sight=True,
    lanes=[
        Lane(
            key="burden",
            title="Burden, %",
            style="lines",
            values=lambda columns: 100 * columns["burden"],
            y_range=_PERCENT_RANGE,
            ticks=_PERCENT_TICKS,
            series=(("5 min", "alarm"), ("1 hour", 3)),
            rank=7,
            limits="burden_limits",
            reading=_reading("burden", "{:.0%}", ("5 min ", "1 hour ")),
        )
    ],
)
TRENDS = (
    _SCORE,
    _THRESHOLD,
    _SCORES,
    _PATTERNS,
    _PATTERN_SHARE,
    _CONTINUUM,
    _CONTINUITY,
    _BACKGROUND,
    _SPECTRUM,
    _RHYTHMICITY,
    _ASYMMETRY,
    _ALPHA_DELTA,
    _AEEG,
    _SUPPRESSION,
    _BANDS,
    _BURDEN,
)
LANES = (
    *(lane for trend in TRENDS for lane in trend.lanes),
    Lane(
        "band_state",
        "Band state",
        "states",
        lambda columns: columns["band_state"],
        weight=0,
        rank=1,
        is_detail=True,
        reading=_state_reading("band_state", BAND_STATES),
    ),
    Lane(
        "state",
        "State",
        "states",
        lambda columns: columns["state"],
        weight=0,
        reading=_state_reading("state", ("no seizure", "", "seizure", "post-ictal")),
    ),
)
FULL_ROW = np.dtype(
    [
        ("time_s", "<f8"),  # the end of the row, in signal time
        ("span_s", "<f4"),
        ("unix_s", "<f8"),
        ("state", "u1"),  # an index into STATES
        ("band_state", "u1"),  # an index into BAND_STATES
        *((trend.name, trend.dtype, trend.shape) for trend in TRENDS),
    ]
)
