"""Nicolet's export as the EPILEPSIAE database has it: a `.data` file of samples, and a `.head` file of settings."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ....channels.plan import ChannelHeader
from ....files.text import read_text
from ...source import FormatError, ReadOptions, Source
from ..companions import beside
from ..interleaved import Interleaved, check_channels, check_rate, count_rows, number_in


def read(path: Path, options: ReadOptions) -> Source:
    head, data = beside(path, ".head"), beside(path, ".data")
    if head is None or data is None:
        raise FormatError(f"needs {path.stem}{'.data' if head else '.head'} beside it, as a Nicolet recording.")
    pairs = (line.partition("=") for line in read_text(head, "Nicolet header", expect_utf8=False).split("\n"))
    said = {key.strip().lower(): value.strip() for key, _, value in pairs}
    labels = [label.strip(" '\"") for label in said.get("elec_names", "").strip("[]").split(",")]
    width = check_channels(number_in(said.get("num_channels", str(len(labels)))))
    rate_hz = check_rate(number_in(said.get("sample_freq", "")), options.rate_hz)
    gain_uv, size = number_in(said.get("conversion_factor", "")), said.get("sample_bytes", "2")
    if not abs(gain_uv) > 0 or size not in ("2", "4"):
        raise FormatError(f"has no conversion_factor or sample_bytes that can be read in {head.name}.")

    told: list[str] = []
    if len(labels) != width:
        told.append(f"The header has {len(labels)} names for {width} channels. They are matched in order.")
    stated = number_in(said.get("num_samples", "0"))
    count = count_rows(data.stat().st_size, width * int(size), stated, rate_hz, told)
    started = None
    with suppress(ValueError):
        started = datetime.fromisoformat(said.get("start_ts", "")).replace(tzinfo=None)
    headers = [ChannelHeader(label, "", "uV") for label in (labels + [""] * width)[:width]]
    samples = Interleaved(data, f"<i{size}", width, [(0, count)], gain_uv)
    return Source("Nicolet", headers, count, rate_hz, samples.fetch, started=started, warnings=told)
