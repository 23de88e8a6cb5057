"""MATLAB files of any version, with the fields at the top or inside one struct, as EEGLAB and FieldTrip keep them."""

from pathlib import Path
from typing import Any

from ..source import ReadOptions, Source
from .fields import meaning_of, source_of
from .overhearing import overheard_warnings
from .unpacking import blaming_the_file, check_mat, is_hdf5


def read(path: Path, options: ReadOptions) -> Source:
    check_mat(path)
    with blaming_the_file("MATLAB"), overheard_warnings():
        if is_hdf5(path):
            from pymatreader import read_mat

            variables = read_mat(path)
        else:
            from scipy.io import loadmat

            variables = loadmat(path, simplify_cells=True, appendmat=False)
    fields: dict[str, Any] = {name: value for name, value in variables.items() if not name.startswith("__")}
    structs = {name: value for name, value in fields.items() if isinstance(value, dict)}
    holders = [name for name, struct in structs.items() if "signal" in map(meaning_of, struct)] or list(structs)
    if len(holders) == 1 and not any(meaning_of(name) == "signal" for name in fields.keys() - structs.keys()):
        fields = {**{name: fields[name] for name in fields.keys() - structs.keys()}, **structs[holders[0]]}
    if places := fields.get("chanlocs") if isinstance(fields.get("chanlocs"), dict | list) else None:
        labels = places.get("labels") if isinstance(places, dict) else [_label(place) for place in places]
        fields = {**fields, "labels": labels, "unit": "uV"}
    return source_of("MATLAB", fields, options)


def _label(place: object) -> object:
    return place.get("labels") if isinstance(place, dict) else None
