"""Units of voltage, however a source or a user spells them."""

import math
import re
import unicodedata

import numpy as np

from ..errors import IctalwatchError

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "μ": 1.0, "mu": 1.0, "mc": 1.0, "micro": 1.0, "mikro": 1.0}
_PREFIXES |= {"n": 1e-3, "nano": 1e-3}
# The micro sign of UTF-8, Shift JIS, GB 2312 and the DOS code page, as each looks when read as Latin-1.
_MISREAD_MICRO = re.compile("Âµ|Î¼|\x83Ê|ƒÊ|¦Ì|æ")
_OTHER_QUANTITY = re.compile(
    r"%|°.?|deg.*|celsius|[ck]|bpm|hz|s|ms|sec.*|[cm]?m|m?g|m/s.*|rad.*|bool.*|[km]?ohms?|kω|ω|mmhg|cmh2o|m?bar|k?pa"
    r"|m?l(/.*)?|db|[fpn]?t(/c?m)?|[μu]s|[μu]?mho|siemens|mol.*|lux"
)
PLAUSIBLE_UV = (0.2, 5000.0)
"""The standard deviation of scalp EEG within a second lies between these, with room to spare."""
PLAUSIBLE_AT_DEPTH_UV = (0.2, 100_000.0)


def _plain(unit: str) -> str:
    return unicodedata.normalize("NFKC", _MISREAD_MICRO.sub("u", unit)).strip(" \t\0[]()").lower()


def microvolts_per(unit: str) -> float | None:
    """How many microvolts one `unit` is. None if it is not a known unit of voltage."""
    match = re.fullmatch(r"(.*?)[\s_-]*v(olts?)?", _plain(unit))
    return _PREFIXES.get(match[1]) if match else None


def measures_something_else(unit: str) -> bool:
    """Whether `unit` is known, and is no voltage."""
    return _OTHER_QUANTITY.fullmatch(_plain(unit)) is not None


def parse_unit(text: str) -> float:
    """The microvolts in one value, from a user's `--unit`: a unit's name, or microvolts per count."""
    scale_uv = microvolts_per(text)
    if scale_uv is None:
        try:
            scale_uv = float(text.replace(",", "."))
        except ValueError:
            scale_uv = math.nan
    if not 0 < scale_uv < math.inf:
        raise IctalwatchError(
            f'The unit "{text}" is unknown. Give uV, mV, V, nV, or the microvolts per count, such as 0.02235.'
        )
    return scale_uv


def size_advice(typical_uv: float, depth: bool = False) -> str | None:
    """What to tell a user whose EEG has this standard deviation, if EEG cannot have it."""
    least_uv, most_uv = PLAUSIBLE_AT_DEPTH_UV if depth else PLAUSIBLE_UV
    if not typical_uv > 0 or least_uv <= typical_uv <= most_uv:
        return None
    if typical_uv > most_uv:
        size, advice = "large", "If the unit is wrong, give the right one with --unit: nV, or the microvolts per count"
    else:
        name, flag = ("volts", "V") if typical_uv < least_uv / 1000 else ("millivolts", "mV")
        size, advice = "small", f"If the values are {name}, add --unit {flag}"
    amount = np.format_float_positional(typical_uv, precision=2, fractional=False, trim="-")
    return f"The signal is too {size} for EEG. It varies by about {amount} µV. {advice}."


def describe_scale(scale_uv: float) -> str:
    names = {1e6: "V", 1e3: "mV", 1.0: "µV", 1e-3: "nV"}
    return names.get(scale_uv, f"{scale_uv:.6g} µV per count")
