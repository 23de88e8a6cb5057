"""What it takes to define a trend, and the lanes that show it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from numpy.typing import ArrayLike, NDArray

from ...arrays import Floats
from ...detectors.results import Step, Trends

Ink = Literal["plain", "muted", "alarm", "left", "right", "both"] | int
"""A colour by its part, for a window or a page to choose. A number is a place in a series of colours."""
Style = Literal["score", "lines", "balance", "ribbons", "marks", "picture", "states"]
"""What `Lane.values` gives for each style, with a row for each column of the plot:

- `lines`: a value for each of `Lane.series`. `score` fills under the first, and `balance` between it and 0.
- `ribbons`: (2, series), the lower and the upper edge.
- `marks`: (2, series), the heights of a strong and of a pale mark.
- `picture`: shades from 0 to 1, from the bottom of the lane to its top.
- `states`: an index into `BAND_STATES`.
"""


class Moment(NamedTuple):
    """All that a trend can be measured from, at one step."""

    step: Step
    signal: Trends
    burden: tuple[float, float]


@dataclass(frozen=True)
class Lane:
    """One plot over time. The monitor and the reports draw it alike."""

    key: str
    title: str
    style: Style
    values: Callable[[Mapping[str, Floats]], Floats]
    """Is given each trend by its name, with a value for each column of the plot."""
    y_range: tuple[float, float] = (0, 1)
    ticks: Sequence[tuple[float, str]] = ()
    series: Sequence[tuple[str, Ink]] = ()
    """The legend. A picture takes its colour from the first."""
    weight: int = 3
    """Its share of a panel's height. Zero is a thin strip."""
    rank: int = 0
    """A low panel leaves out the highest ranks first, and never rank 0."""
    is_detail: bool = False
    caption: str = ""
    """Its title in a report. Without one it is not in reports."""
    limits: str = ""
    """The name of some levels that are drawn as dashed lines, such as a target."""
    reading: Callable[[Mapping[str, Floats]], str] | None = None
    """Words for one column's values, for under a pointer."""


@dataclass(frozen=True)
class Trend:
    """Values are stored and sent under `name`. One whose meaning or shape changes needs a new name."""

    name: str
    unit: str
    shape: tuple[int, ...]
    measure: Callable[[Moment], ArrayLike]
    over_time: Literal["peak", "mean"]
    """How the values of a longer time become one. A peak lets a short seizure show in a day."""
    lanes: Sequence[Lane] = ()
    dtype: Literal["<f2", "<f4"] = "<f2"
    is_sliding: bool = True
    """Whether each value covers the last 10 s or more, so that the latest one stands for them."""
    needs_sight: bool = False
    """Whether it means nothing while a seizure could not be seen. The others are drawn whenever they are measured."""
    plotted: Callable[[NDArray[Any]], NDArray[Any]] | None = None
    """Gives what its lanes show of some rows, if that is not the stored value."""
