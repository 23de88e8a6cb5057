"""Loads a MATLAB file of any version, and finds the recording at its top or inside one struct."""

from pathlib import Path
from typing import Any

from ...source import FormatError, ReadOptions, Source
from ..fields import meaning_of, source_of
from ..overhearing import overheard_warnings
from ..unpacking import blaming_the_file, check_mat, is_hdf5
from . import eeglab, fieldtrip, labchart, spike2


def read(path: Path, options: ReadOptions) -> Source:
    name = "EEGLAB" if path.suffix.lower() == ".set" else "MATLAB"
    check_mat(path)
    with blaming_the_file(name), overheard_warnings():
        if is_hdf5(path):
            from pymatreader import read_mat

            variables = read_mat(path)
        else:
            from scipy.io import loadmat

            variables = loadmat(path, simplify_cells=True, appendmat=False)
        if spike2.fits(variables):
            return spike2.source_of(variables, options)
        fields = _fields(variables)
        if labchart.fits(fields):
            return labchart.source_of(fields)
        if eeglab.fits(fields):
            return eeglab.source_of(name, path, fields, options)
        if fieldtrip.fits(fields):
            return fieldtrip.source_of(fields, options)
    return source_of(name, fields, options)


def _fields(variables: dict[str, Any]) -> dict[str, Any]:
    fields = {name: value for name, value in variables.items() if not name.startswith("__")}
    structs = {name: value for name, value in fields.items() if isinstance(value, dict)}
    plain = {name: value for name, value in fields.items() if name not in structs}
    if "signal" in map(meaning_of, plain):
        return fields
    holders = [name for name, struct in structs.items() if "signal" in map(meaning_of, struct)]
    # EEGLAB saves its workspace with the current recording in EEG, and a copy in ALLEEG.
    holders = ["EEG"] if "EEG" in holders else holders
    if len(holders) > 1:
        raise FormatError(f"holds several recordings ({', '.join(holders[:8])}). Save each in a file of its own.")
    holders = holders or list(structs)
    return plain | structs[holders[0]] if len(holders) == 1 else fields
