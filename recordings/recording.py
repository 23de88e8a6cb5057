"""Opens recordings: from a file of any known format, from an array, or from MNE."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..channels.plan import ChannelHeader
from ..errors import IctalwatchError, UnknownRateError
from ..errors.arguments import check_names, check_path
from .bids import with_channels_table
from .formats import reader_for
from .search import search
from .signals import Chunk, Gap, Recording
from .source import Annotation, FormatError, ReadOptions, Source, fetch_from

__all__ = [
    "Annotation",
    "Chunk",
    "Gap",
    "ReadOptions",
    "Recording",
    "find_recordings",
    "from_array",
    "from_raw",
    "inspect_recording",
    "open_recording",
]


def open_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Opens a file that the detectors can work on, or says why they cannot."""
    return _usable(inspect_recording(path, options))


def inspect_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Opens a file even if it holds no usable EEG. `Recording.problem` then says so."""
    path, options = check_path("recording", path), options or ReadOptions()
    try:
        module, readable = reader_for(path)
        source: Source = import_module(f".formats.{module}", __package__).read(readable, options)
        source = with_channels_table(source, readable, options)
    except FormatError as error:
        raise IctalwatchError(f"{path} {error}") from None
    except UnknownRateError as error:
        raise UnknownRateError(f"{path} {error} If it holds EEG, give the rate with --rate.") from None
    except FileNotFoundError as error:
        raise IctalwatchError(f"There is no file {error.filename or path}.") from None
    except OSError as error:
        raise IctalwatchError(f"Cannot read {path}: {error.strerror or error}.") from None
    except MemoryError:
        raise IctalwatchError(f"{path} must be read whole, and does not fit in memory. Export it as EDF.") from None
    return Recording(source, options, path.stem, path)


def from_array(
    samples_uv: ArrayLike, rate_hz: float, labels: Sequence[str] | None = None, options: ReadOptions | None = None
) -> Recording:
    """A recording from (samples, channels), or from the (samples,) of one channel."""
    try:
        samples = np.asarray(samples_uv)
    except ValueError:
        raise IctalwatchError("The array's rows differ in length. Give numbers (samples, channels).") from None
    labels = None if labels is None else check_names("labels", labels)
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or samples.dtype.kind not in "fiu":
        raise IctalwatchError(
            f"The array is {samples.dtype} of shape {samples.shape}. Give numbers (samples, channels)."
        )
    count = samples.shape[1]
    if (labels is not None and len(labels) != count) or (labels is None and 0 < len(samples) < count):
        named = "" if labels is None else f", and there are {len(labels)} labels"
        raise IctalwatchError(f"The array's shape is {samples.shape}{named}. Give (samples, channels), perhaps as .T.")
    ReadOptions(rate_hz=rate_hz)
    headers = [ChannelHeader(label, "EEG", "uV") for label in ([""] * count if labels is None else labels)]
    source = Source("array", headers, len(samples), rate_hz, fetch_from(samples))
    return _usable(Recording(source, options or ReadOptions(), "array"))


def from_raw(raw: Any, options: ReadOptions | None = None) -> Recording:
    """A recording from an `mne.io.Raw`, which need not be loaded. Its bad channels are left out."""
    from .formats.mne_raw import source_of

    source = source_of(raw, "MNE Raw")
    source = replace(source, joins=[*source.joins, *_closed_up_pauses(raw)])
    return _usable(Recording(source, options or ReadOptions(), "raw"))


def _closed_up_pauses(raw: Any) -> list[int]:
    """The samples of a Raw at which its file has a pause that MNE does not show."""
    files = [Path(name) for name in raw.filenames if name]
    if len(files) != 1 or files[0].suffix.lower() not in (".edf", ".bdf", ".dat", ".eeg"):
        return []
    try:
        recording = inspect_recording(files[0])
    except IctalwatchError:
        return []
    return [round(at / recording.rate_hz * raw.info["sfreq"]) - raw.first_samp for at in recording.breaks]


def find_recordings(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files named, and the recordings below the folders named, each once."""
    return search(paths).recordings


def _usable(recording: Recording) -> Recording:
    if recording.problem:
        raise IctalwatchError(recording.problem)
    return recording
