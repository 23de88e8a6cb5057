"""Where the synthetic patient's electrodes sit, and how a source below them reaches each."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Doubles
from ..channels.electrodes import electrodes_of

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


_DEGREES_FORWARD = {"Fp": 90, "AF": 67, "F": 45, "FT": 22, "FC": 22, "T": 0, "C": 0, "A": 0, "M": -22}
_DEGREES_FORWARD |= {"TP": -22, "CP": -22, "P": -45, "PO": -67, "O": -90, "I": -112, "N": 112}


def place_of_electrode(electrode: str) -> Doubles:
    """Right, forward and up, in radii of the head. Places outside the 10-20 system are approximate."""
    if electrode in ELECTRODES:
        return np.array(_PLACES[ELECTRODES.index(electrode)])
    row = electrode.rstrip("0123456789z")
    number = 0 if electrode.endswith("z") else int(electrode.removeprefix(row))
    outward = 5 if row in "AM" else (number + 1) // 2
    across = np.radians(22.5 * outward) * (-1 if number % 2 else 1)
    forward = np.radians(_DEGREES_FORWARD[row] * (1 - 0.05 * outward))
    return np.array([np.sin(across) * np.cos(forward), np.sin(forward), np.cos(across) * np.cos(forward)])


def field_on(labels: Sequence[str], source: Doubles, width: float) -> Doubles:
    """(channels,): the share of a source that each referential or bipolar channel shows. An unknown one shows all."""
    shares = np.ones(len(labels))
    for channel, label in enumerate(labels):
        if electrodes := electrodes_of(label):
            distances = np.linalg.norm([place_of_electrode(name) - source for name in electrodes], axis=1)
            shares[channel] = np.exp(-0.5 * (distances / width) ** 2) @ (1, -1)[: len(electrodes)]
    return shares
