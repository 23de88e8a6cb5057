"""A recording from named fields, as `.gzip` and `.mat` files hold them: `signal`, `fs`, `recStart` and their kin."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels.limits import count_problem
from ...channels.plan import ChannelHeader
from ...errors import UnknownRateError
from ...errors.wording import listing
from ..source import FormatError, ReadOptions, Source, fetch_from

SPELLINGS = {
    "signal": ("signal", "signals", "data", "eeg", "eegdata", "trial"),
    "rate": ("fs", "srate", "sfreq", "fsample", "samplingrate", "samplerate", "samplingfrequency", "rate"),
    "start": ("recstart",),
    "count": ("numofchannels", "nbchan"),
    "length": ("signallength",),
    "labels": ("labels", "label", "channels", "channelnames", "chnames", "channellabels"),
    "unit": ("unit", "units"),
}
_DATENUM_OF_1970 = 719_529
_DATE_FORMS = ("%d-%b-%Y %H:%M:%S", "%Y/%m/%d %H:%M:%S", "%d.%m.%Y %H:%M:%S")


def meaning_of(name: object) -> str | None:
    plain = re.sub(r"[^a-z]", "", name.lower()) if isinstance(name, str) else ""
    return next((meaning for meaning, spellings in SPELLINGS.items() if plain in spellings), None)


def source_of(format_name: str, fields: Mapping[str, Any], options: ReadOptions) -> Source:
    # Of two spellings, the one that is listed first counts.
    order = [spelling for spellings in SPELLINGS.values() for spelling in spellings]
    named = sorted(
        (name for name in fields if meaning_of(name)), key=lambda n: -order.index(re.sub("[^a-z]", "", n.lower()))
    )
    known = {meaning_of(name): fields[name] for name in named}
    warnings: list[str] = []
    samples = _signal(known.get("signal"), fields, warnings)
    count, length = _number(known.get("count")), _number(known.get("length"))
    named_count = _length(known.get("labels"))
    if _lies_on_its_side(samples.shape, count, named_count, length):
        samples = samples.T
        warnings.append(f"The signal has a row for each channel, and is read as {samples.shape[1]} channels.")
    if too_many := count_problem(samples.shape[1]):
        raise FormatError(too_many)
    for name, stated, found in (
        ("numOfChannels", count, samples.shape[1]),
        ("signalLength", length, len(samples)),
    ):
        if stated is not None and stated != found:
            warnings.append(f"{name} is {stated:g}, but the signal has {found}. The signal is read as it is.")
    if named_count and named_count != samples.shape[1]:
        warnings.append(f"There are {named_count} labels for {samples.shape[1]} channels, so none is used.")
    rate_hz = _number(known.get("rate")) or options.rate_hz
    if not rate_hz:
        raise UnknownRateError("does not tell its sampling rate: it has no number named fs.")
    labels, units = (_texts(known.get(meaning), samples.shape[1]) for meaning in ("labels", "unit"))
    headers = [ChannelHeader(label, "" if label else "EEG", unit) for label, unit in zip(labels, units, strict=True)]
    started = _date(_single(known.get("start")))
    return Source(format_name, headers, len(samples), rate_hz, fetch_from(samples), started=started, warnings=warnings)


def _lies_on_its_side(shape: tuple[int, ...], count: float | None, labels: int | None, length: float | None) -> bool:
    """Whether it has a row for each channel. What the file states counts first, and else the longer side is time."""
    rows, columns = shape
    for stated, upright, turned in ((count, columns, rows), (labels, columns, rows), (length, rows, columns)):
        if stated in (upright, turned):
            return stated != upright
    return rows < columns


def _is_signal(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim in (1, 2) and value.size > 0


def _signal(value: Any, fields: Mapping[str, Any], warnings: list[str]) -> NDArray[Any]:
    if value is None:
        arrays = [name for name, other in fields.items() if _is_signal(other) and other.size >= 100]
        if len(arrays) != 1:
            raise FormatError(
                f"holds no usable EEG: it has no field named signal (found: {listing(fields) or 'none'})."
            )
        value = fields[arrays[0]]
        warnings.append(f'There is no field named signal, so "{arrays[0]}" is read.')
    if not _is_signal(value):
        raise FormatError("holds no usable EEG: its signal is not a two-dimensional array of numbers.")
    samples: NDArray[Any] = value.reshape(len(value), -1)
    return samples


def _length(value: Any) -> int | None:
    return value.size if isinstance(value, np.ndarray) else len(value) if isinstance(value, list | tuple) else None


def _single(value: Any) -> Any:
    """The value in a 1×1 matrix, or at the top of a frame's column."""
    if isinstance(value, np.ndarray):
        return value.flat[0] if value.size else None
    return value[0] if isinstance(value, list | tuple) and value else value


def _number(value: Any) -> float | None:
    value = _single(value)
    if not isinstance(value, int | float | str | np.integer | np.floating):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if 1e-6 < number < 1e15 else None


def _texts(value: Any, count: int) -> Sequence[str]:
    texts = [value] * count if isinstance(value, str) else value
    if isinstance(texts, np.ndarray):
        texts = texts.ravel().tolist() if texts.size == count else None
    if isinstance(texts, list | tuple) and len(texts) == count and all(isinstance(text, str) for text in texts):
        return [text[:100] for text in texts]
    return [""] * count


def _date(value: Any) -> datetime | None:
    try:
        if isinstance(value, np.datetime64):
            value = value.astype("datetime64[us]").item()
        elif isinstance(value, str):
            value = _parse_date(value.strip())
        elif number := _number(value):
            seconds = (number - _DATENUM_OF_1970) * 86_400 if 7e5 < number < 8e5 else number if number > 1e8 else None
            value = None if seconds is None else datetime(1970, 1, 1) + timedelta(seconds=round(seconds, 3))
    except (ValueError, OverflowError):
        return None
    return value.replace(tzinfo=None) if isinstance(value, datetime) else None


def _parse_date(text: str) -> datetime:
    for form in _DATE_FORMS:
        with suppress(ValueError):
            return datetime.strptime(text, form)
    return datetime.fromisoformat(text)
