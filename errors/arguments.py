"""Checks of what a program passes to a public function. Each returns the value, or names what would do."""

import difflib
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from . import IctalwatchError

_T = TypeVar("_T")
_Function = TypeVar("_Function", bound=Callable[..., Any])


def check_choice(name: str, value: Any, choices: Sequence[_T]) -> _T:
    if isinstance(value, str) and value in choices:
        return choices[choices.index(value)]
    near = difflib.get_close_matches(str(value).lower(), map(str, choices), n=1)
    hint = f' Did you mean "{near[0]}"?' if near else ""
    raise IctalwatchError(f"There is no {name} {_shown(value)}. Choose one of {', '.join(map(str, choices))}.{hint}")


def check_number(
    name: str, value: Any, least: float = -math.inf, most: float = math.inf, *, above: bool = False
) -> float:
    """A finite number from `least` to `most`, or with `above`, one that is greater than `least`."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    size: Any = abs(value) if isinstance(value, Real) else math.nan
    if size < 1e300:
        number = float(value)
        if least <= number <= most and not (above and number == least):
            return number
    lower = "" if least == -math.inf else f" above {least:g}" if above else f" from {least:g}"
    upper = "" if most == math.inf else f" up to {most:g}"
    raise IctalwatchError(f"The {name} is {_shown(value)}. Give a number{lower}{upper}.")


def check_path(name: str, value: Any) -> Path:
    if isinstance(value, str | os.PathLike) and isinstance(text := os.fspath(value), str) and "\0" not in text:
        return Path(text)
    raise IctalwatchError(f"The {name} is {_shown(value)}. Give a path.")


def check_kind(name: str, value: Any, kind: type[_T]) -> _T:
    if isinstance(value, kind):
        return value
    raise IctalwatchError(f"The {name} is {_shown(value)}. Give an instance of {kind.__name__}.")


def check_callable(name: str, value: _Function) -> _Function:
    if callable(value):
        return value
    raise IctalwatchError(f"The {name} is {_shown(value)}. Give a function or a class.")


def check_factories(name: str, values: Mapping[str, _Function] | None) -> dict[str, _Function]:
    """Classes or functions by name. None stands for none."""
    if values is not None and not (isinstance(values, Mapping) and all(isinstance(key, str) for key in values)):
        raise IctalwatchError(f'The {name} is {_shown(values)}. Give a dict, such as {{"mine": MyDetector}}.')
    return {key: check_callable(f'{name} "{key}"', value) for key, value in (values or {}).items()}


def check_list(name: str, values: Any) -> list[Any]:
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        return list(values)
    raise IctalwatchError(f"The {name} are {_shown(values)}. Give a list.")


def check_names(name: str, values: Any) -> tuple[str, ...]:
    """A list of names or positions. One alone stands for a list of one, and is not taken letter by letter."""
    names = [values] if isinstance(values, str | int) else check_list(name, values)
    for entry in names:
        if not isinstance(entry, str | Real):
            raise IctalwatchError(f"Among the {name} is {_shown(entry)}. Give a list of names.")
    return tuple(map(str, names))


def check_spans(name: str, values: Any, meaning: str) -> list[tuple[float, float]]:
    """Pairs of seconds, whose `meaning` is such as "(start_s, end_s)"."""
    pairs = []
    for entry in check_list(name, values):
        pair = list(entry) if isinstance(entry, Iterable) else []
        if len(pair) != 2 or not all(isinstance(time_s, Real) and time_s == time_s for time_s in pair):
            raise IctalwatchError(f"Among the {name} is {_shown(entry)}. Give a list of pairs {meaning}.")
        pairs.append((float(pair[0]), float(pair[1])))
    return pairs


def _shown(value: object) -> str:
    text = f'"{value}"' if isinstance(value, str) else " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."
