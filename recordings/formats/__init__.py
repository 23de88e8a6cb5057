"""One module for each family of formats, each with `read(path, options) -> Source`, and the choice among them."""

import re
from pathlib import Path

from ..source import FormatError
from .text import is_labchart

_BY_SUFFIX = {
    "edf": (".edf", ".bdf", ".rec"),
    "xdf": (".xdf", ".xdfz", ".xdf.gz"),
    "makers.brainvision": (".vhdr", ".ahdr"),
    "makers.neuroscan": (".cnt",),
    "makers.nicolet": (".data",),
    "makers.nihon_kohden": (".eeg",),
    "makers.persyst": (".lay",),
    "labs.neo_raw": (".smr", ".rhd", ".rhs", ".trc", ".oebin", ".continuous"),
    "labs.nwb": (".nwb",),
    "pickled": (".gzip",),
    "mat.variables": (".mat", ".set"),
    "mne_raw": (
        *(".fif", ".fif.gz", ".gdf", ".mff", ".egi", ".raw", ".nxe", ".cdt", ".nedf"),
        *(".ns2", ".ns3", ".ns4", ".ns5", ".ns6", ".mefd", ".ds", ".sqd", ".con"),
    ),
    "text.table": (".csv", ".tsv", ".txt"),
}
_SHARED_SUFFIXES = (".dat", ".dap", ".rs3", ".cef", ".dpa", ".bin")
"""MNE opens some files so named, but most are something else, so a search of a folder passes them by."""
_MAIN_FILES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".lay", ".set"),
    ".fdt": (".set",),
    ".head": (".data",),
    **dict.fromkeys((".21e", ".pnt"), (".eeg",)),
}
_BIDS_TABLES = ("_events.tsv", "_channels.tsv", "_electrodes.tsv", "_scans.tsv")
_TO_EXPORT = {".e": "Nicolet", ".erd": "Natus", ".adicht": "LabChart", ".acq": "AcqKnowledge"}
_TO_EXPORT |= {".smrx": "Spike2", ".ncs": "Neuralynx", ".abf": "Axon", ".wdq": "WinDaq", ".pvfs": "Pinnacle"}
_TO_EXPORT |= {".plx": "Plexon", ".pl2": "Plexon", ".nex": "NeuroExplorer", ".nex5": "NeuroExplorer", ".tev": "TDT"}
_TO_EXPORT |= {".mcd": "Multi Channel Systems", ".ndf": "Neuroplayer", ".ezdata": "Cadwell", ".poly5": "TMSi"}
_TO_EXPORT |= {".adidat": "LabChart", ".vwr": "Micromed", ".ebm": "Embla", ".mef": "MEF", ".med": "MED", ".tdms": "NI"}
_MAY_HOLD_SAMPLES = (
    *_SHARED_SUFFIXES,
    *(".h5", ".hdf5", ".npy", ".npz", ".pkl", ".parquet", ".lfp", ".sig", ".wav", ".dcm", ".xlsx", ".easy", ".asc"),
    *(".zip", ".gz", ".7z", ".tar", ".xz", ".bz2", ".rar"),
)
_FEWEST_BYTES_OF_SAMPLES = 2**15
_EDF_START = re.compile(rb"(0 {7}|\xffBIOSEMI)[^\n]{160}[\d ]{2}\D[\d ]{2}\D", re.DOTALL)
_LATER_PART = re.compile(r"(.*)-\d+(\.fif(\.gz)?)")
_KNOWN = "EDF, BDF, XDF, BrainVision, EEGLAB, FIF, NWB, .gzip, .mat, CSV, and what else MNE opens"


def reader_for(path: Path) -> tuple[str, Path]:
    """The module that reads `path`, and the file to give it: the header's, if `path` holds only samples."""
    module = _by_suffix(path)
    if path.is_dir():
        if len(within := _held_in(path)) == 1:
            return "labs.neo_raw", within[0]
        if module != "mne_raw":
            raise FormatError("is a folder. Name a recording in it.")
        return module, path
    if path.exists() and not path.is_file():
        raise FormatError("is not an ordinary file. Save the recording to a file first.")
    with path.open("rb") as file:
        head = file.read(512)
    if not head:
        raise FormatError("is empty.")
    if _EDF_START.match(head):
        return "edf", path
    if head.startswith(b"XDF:"):
        return "xdf", path
    if head.startswith((b"RIFF", b"RF64")) and module == "makers.neuroscan":
        return "mne_raw", path  # ANT's format has the same suffix.
    if main := _main_file(path):
        return _by_suffix(main) or "mne_raw", main
    if module in ("text.table", None) and is_labchart(path):
        return "text.labchart", path
    if module:
        return module, path
    if maker := _TO_EXPORT.get(path.suffix.lower()):
        raise FormatError(f"is in a format of {maker}'s own. Export it as EDF.")
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise FormatError("is a workbook. Save its sheet as CSV.")
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise FormatError("is an archive. Unpack it first.")
    if path.suffix.lower() in _SHARED_SUFFIXES and (b"\0" in head or b"HeaderLen" in head or path.suffix != ".dat"):
        return "mne_raw", path
    if b"\0" not in head and len(re.findall(rb"\d", head)) > len(head) / 8:
        return "text.table", path
    raise FormatError(f"is not a recording in a known format ({_KNOWN}).")


def is_recording(path: Path) -> bool:
    """Whether a search of its folder should pick this up. Companion files, labels and notes are passed by."""
    module = None if path.name.lower().endswith(_BIDS_TABLES) else _by_suffix(path)
    if module is None or path.is_dir():
        return path.suffix.lower() in (".mff", ".mefd", ".ds")
    if (part := _LATER_PART.fullmatch(path.name)) and path.with_name(part[1] + part[2]).exists():
        return False
    if path.suffix == ".continuous":
        return path == min(path.parent.glob("*.continuous"))  # Open Ephys has a file for each channel.
    if module == "text.table":
        from .text.table import looks_like_samples

        return is_labchart(path) or looks_like_samples(path)
    return _main_file(path) is None


def is_to_export(path: Path) -> bool:
    """Whether it is in a maker's own format, which is not read."""
    return path.suffix.lower() in _TO_EXPORT and path.is_file() and b"\0" in _head(path)


def may_be_a_recording(path: Path) -> bool:
    """Whether a file that is neither a recording by its name, nor a companion of one, may hold samples all the same."""
    if not path.is_file() or _by_suffix(path) or _main_file(path):
        return False
    if path.name.lower().endswith(_MAY_HOLD_SAMPLES):
        return path.stat().st_size >= _FEWEST_BYTES_OF_SAMPLES or ".edf." in path.name.lower()
    return bool(_EDF_START.match(head := _head(path))) or head.startswith(b"XDF:")


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(512)
    except OSError:
        return b"\0"


def _held_in(folder: Path) -> list[Path]:
    """Intan and Open Ephys keep a recording in a folder, which is what people name."""
    patterns = (
        "info.rh[ds]",
        "*.continuous",
        "Record*/*.continuous",
        *(f"{'*/' * n}structure.oebin" for n in range(4)),
    )
    return [path for pattern in patterns for path in folder.glob(pattern) if is_recording(path)]


def _by_suffix(path: Path) -> str | None:
    return next((module for module, suffixes in _BY_SUFFIX.items() if path.name.lower().endswith(suffixes)), None)


def _main_file(path: Path) -> Path | None:
    suffixes = _MAIN_FILES.get(path.suffix.lower(), ())
    candidates = (path.with_suffix(spelling) for suffix in suffixes for spelling in (suffix, suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)
