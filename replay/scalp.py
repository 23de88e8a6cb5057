"""Where the synthetic patient's electrodes sit, and how a source below them reaches each."""

import numpy as np

from ..arrays import Doubles

# Degrees down from the vertex, and degrees clockwise from the nose, on a spherical head.
_ANGLES = {
    "Fp1": (90, -18),
    "Fp2": (90, 18),
    "F7": (90, -54),
    "F3": (60, -39),
    "Fz": (45, 0),
    "F4": (60, 39),
    "F8": (90, 54),
    "T7": (90, -90),
    "C3": (45, -90),
    "Cz": (0, 0),
    "C4": (45, 90),
    "T8": (90, 90),
    "P7": (90, -126),
    "P3": (60, -141),
    "Pz": (45, 180),
    "P4": (60, 141),
    "P8": (90, 126),
    "O1": (90, -162),
    "O2": (90, 162),
}
ELECTRODES = tuple(_ANGLES)
_DOWN, _AROUND = np.radians(list(_ANGLES.values())).T
_PLACES = np.stack([np.sin(_DOWN) * np.sin(_AROUND), np.sin(_DOWN) * np.cos(_AROUND), np.cos(_DOWN)], axis=1)


def distances_from(electrode: str) -> Doubles:
    """(electrodes,), in radii of the head."""
    distances: Doubles = np.linalg.norm(_PLACES - _PLACES[ELECTRODES.index(electrode)], axis=1)
    return distances


def field(electrode: str, width: float) -> Doubles:
    """(electrodes,): the share of a source under `electrode` that each picks up. `width` is in radii of the head."""
    return np.exp(-0.5 * (distances_from(electrode) / width) ** 2)


def conduction(width: float) -> Doubles:
    """(sources, electrodes): smears one source under each electrode over its neighbours, and keeps the variance."""
    mixing = np.stack([field(electrode, width) for electrode in ELECTRODES])
    normalised: Doubles = mixing / np.linalg.norm(mixing, axis=0)
    return normalised
