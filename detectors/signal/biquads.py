"""Second-order filter sections, equal to those of `scipy.signal`, whose import would add a second to every start.

A section is (b0, b1, b2, 1, a1, a2).
"""

import math

from ...arrays import Doubles
from ..jit import part
from ..lanes import Lanes, Rows

Section = tuple[float, float, float, float, float, float]


def butterworth(order: int, cutoff_hz: float, rate_hz: float, *, high_pass: bool = False) -> list[Section]:
    """`order` is even."""
    warped = math.tan(math.pi * cutoff_hz / rate_hz)
    sections = []
    for pair in range(order // 2):
        damping = 2 * math.cos(math.pi * (2 * pair + 1) / (2 * order)) * warped
        scale = 1 / (1 + damping + warped**2)
        gain, middle = (scale, -2) if high_pass else (scale * warped**2, 2)
        sections.append((gain, middle * gain, gain, 1.0, 2 * (warped**2 - 1) * scale, 1 - 2 * damping * scale))
    return sections


def notch(hz: float, quality: float, rate_hz: float) -> Section:
    gain = 1 / (1 + math.tan(math.pi * hz / quality / rate_hz))
    middle = -2 * gain * math.cos(2 * math.pi * hz / rate_hz)
    return gain, middle, gain, 1.0, middle, 2 * gain - 1


@part
def through_section(x: Lanes, sections: Doubles, section: int, state: Rows) -> Lanes:
    """Filters one sample. `state` has two rows for each section."""
    # The tiny term keeps the state of a flat channel away from subnormal numbers, which are very slow.
    y: Lanes = sections[section, 0] * x + state[2 * section]
    state[2 * section] = sections[section, 1] * x + state[2 * section + 1] - sections[section, 4] * y
    state[2 * section + 1] = sections[section, 2] * x + 1e-15 - sections[section, 5] * y
    return y
