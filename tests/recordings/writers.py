"""Writes test files byte by byte from their specifications, so that a reader is not checked against itself."""

import struct
from pathlib import Path

import numpy as np


def _field(value, width):
    data = value if isinstance(value, bytes) else str(value).encode("latin-1")
    return data[:width].ljust(width)


def edf_header(signals, records, *, bdf=False, record_s=1, reserved="", start=("02.03.21", "04.05.06")):
    """`signals` are (label, unit, physical min, physical max, digital min, digital max, samples in a record)."""
    fixed = [
        (b"\xffBIOSEMI" if bdf else "0", 8),
        ("X X X X", 80),
        ("Startdate X X X X", 80),
        *((part, 8) for part in start),
        (256 * (len(signals) + 1), 8),
        (reserved, 44),
        (records, 8),
        (record_s, 8),
        (len(signals), 4),
    ]
    rows = [(label, "", unit, *ranges, "", count, "") for label, unit, *ranges, count in signals]
    widths = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    by_field = [(row[place], width) for place, width in enumerate(widths) for row in rows]
    return b"".join(_field(value, width) for value, width in fixed + by_field)


def edf_samples(digital, bdf=False):
    return np.asarray(digital).astype("<i4").reshape(-1, 1).view(np.uint8)[:, : 3 if bdf else 2].tobytes()


def write_edf(path, signal, rate_hz=256, labels=None, annotations=(), record_starts_s=None, unit="uV"):
    """Writes a Recording, or (samples, channels), in whole records of 1 s. The suffix .bdf makes it BDF.

    `annotations` are (onset_s, duration_s, text). `record_starts_s`, one for each second, makes it EDF+D.
    """
    path = Path(path)
    if not isinstance(signal, np.ndarray):
        rate_hz, labels = signal.rate_hz, [channel.label for channel in signal.plan.channels]
        signal = signal.read(0, signal.end_s, range(len(labels)))
    bdf, count = path.suffix.lower() == ".bdf", round(rate_hz)
    labels = labels or [f"EEG {index + 1}" for index in range(signal.shape[1])]
    top, peak = (2**23 if bdf else 2**15) - 1, float(f"{1.1 * np.abs(signal).max() or 1:.1e}")
    signals = [(label, unit, f"{-peak:g}", f"{peak:g}", -top, top, count) for label in labels]
    records = len(signal) // count
    notes = b"".join(f"+{onset}\x15{length}\x14{text}\x14\0".encode() for onset, length, text in annotations)
    name, width, reserved = "BDF" if bdf else "EDF", 3 if bdf else 2, ""
    if annotations or record_starts_s is not None:
        reserved = f"{name}+{'C' if record_starts_s is None else 'D'}"
        signals.append((f"{name} Annotations", "", -1, 1, -top - 1, top, 16 + len(notes) // 2))
    with path.open("wb") as file:
        file.write(edf_header(signals, records, bdf=bdf, reserved=reserved))
        for record in range(records):
            block = signal[record * count : (record + 1) * count].astype(np.float64)
            file.write(edf_samples(np.round(block.T / peak * top).ravel(), bdf))
            if reserved:
                start_s = record if record_starts_s is None else record_starts_s[record]
                lists = f"+{start_s}\x14\x14\0".encode() + (notes if record == 0 else b"")
                file.write(lists.ljust(signals[-1][-1] * width, b"\0"))
    return path


def _counted(number):
    return b"\x04" + struct.pack("<I", number) if number > 255 else bytes([1, number])


def _xdf_chunk(tag, content):
    return _counted(len(content) + 2) + struct.pack("<H", tag) + content


def stream_xml(name, kind, count, rate_hz, desc="", sample_format="float32"):
    return (
        f'<?xml version="1.0"?><info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>'
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{sample_format}</channel_format>"
        f"<source_id>id-{name}</source_id><desc>{desc}</desc></info>"
    )


def channels_xml(labels, **fields):
    rest = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())
    return (
        "<channels>" + "".join(f"<channel><label>{label}</label>{rest}</channel>" for label in labels) + "</channels>"
    )


def xdf_bytes(streams):
    """`streams` are (header XML, stamps, samples), where a sample is a row of float32 or a text."""
    parts = [b"XDF:", _xdf_chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>')]
    parts += [_xdf_chunk(2, struct.pack("<I", at) + stream[0].encode()) for at, stream in enumerate(streams, 1)]
    for number, (_, stamps, samples) in enumerate(streams, 1):
        parts += [_xdf_chunk(4, struct.pack("<Idd", number, time_s, 0.0)) for time_s in (0.0, 5.0, 10.0)]
        for start in range(0, len(stamps), 100):
            rows = [
                b"\x08"
                + struct.pack("<d", stamp)
                + (_counted(len(row.encode())) + row.encode() if isinstance(row, str) else row.astype("<f4").tobytes())
                for stamp, row in zip(stamps[start : start + 100], samples[start : start + 100], strict=True)
            ]
            parts.append(_xdf_chunk(3, struct.pack("<I", number) + _counted(len(rows)) + b"".join(rows)))
    return b"".join(parts)


def write_brainvision(path, samples_uv, rate_hz, labels, markers=()):
    """Multiplexed int16 at 0.1 µV a count. `markers` are what follows `Mk<n>=`."""
    np.round(samples_uv * 10).astype("<i2").tofile(path.with_suffix(".eeg"))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n\n{common}\n[Marker Infos]\n"
        + "".join(f"Mk{number}={marker}\n" for number, marker in enumerate(markers, 1))
    )
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n\n{common}MarkerFile={path.stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(labels)}\n"
        f"SamplingInterval={1e6 / rate_hz}\n\n[Binary Infos]\nBinaryFormat=INT_16\n\n[Channel Infos]\n"
        + "".join(f"Ch{number}={label},,0.1,µV\n" for number, label in enumerate(labels, 1)),
        encoding="utf-8",
    )
    return path


def write_persyst(path, samples_uv, rate_hz, labels, times="0=36000", comments="", old="", new=""):
    """`old` is replaced by `new` in the layout."""
    np.round(samples_uv * 10).astype("<i2").tofile(path.with_suffix(".dat"))
    layout = (
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate={rate_hz}\nHeaderLength=0\n"
        f"Calibration=0.1\nWaveformCount={len(labels)}\nDataType=0\n[Patient]\nBirthDate=01/02/80\n"
        "TestDate=03/01/2024\nTestTime=10:00:00\n[ChannelMap]\n"
        + "".join(f"{label}-Ref={column}\n" for column, label in enumerate(labels, 1))
        + f"[SampleTimes]\n{times}\n[Comments]\n{comments}\n"
    )
    path.write_text(layout.replace(old, new), encoding="cp1252")
    return path


def write_nicolet(path, samples_uv, rate_hz, labels):
    np.round(samples_uv * 10).astype("<i2").tofile(path)
    path.with_suffix(".head").write_text(
        f"start_ts=2024-03-01 10:00:00.000\nnum_samples={len(samples_uv)}\nsample_freq={rate_hz}\n"
        f"conversion_factor=0.1\nnum_channels={len(labels)}\nelec_names=[{','.join(labels)}]\npat_id=1\nsample_bytes=2\n"
    )
    return path


def write_neuroscan(path, samples_uv, rate_hz, labels, width=2, stated=None, events=(), block=1):
    """`events` are (sample, stimulus, mark)."""
    counts = np.round(samples_uv * 10).astype(f"<i{width}") + 7
    data = counts.reshape(-1, block, len(labels)).transpose(0, 2, 1).tobytes()
    setup, first = bytearray(b"Version 3.0".ljust(900, b"\0")), 900 + 75 * len(labels)
    struct.pack_into("<10s12s", setup, 225, b"03/01/24", b"10:00:00")
    struct.pack_into("<H4xH", setup, 370, len(labels), rate_hz)
    stated = len(counts) if stated is None else stated
    struct.pack_into("<I18xI4xi", setup, 864, stated, first + len(data), block * width if block > 1 else 1)
    channels = [
        struct.pack("<10s9xff20xh10xf8xf", label.encode(), 9 + at, 9 - at**2, 7, 10.24, 2.0)
        for at, label in enumerate(labels)
    ]
    row_bytes = width * len(labels)
    table = b"".join(struct.pack("<HxBI11x", code, mark << 4, first + at * row_bytes) for at, code, mark in events)
    path.write_bytes(setup + b"".join(channels) + data + struct.pack("<BII", 2, len(table), 0) + table)
    return path


def _nihon_kohden_rows(samples_uv):
    """A count is 6400 / 65536 µV, and each row ends with a marker."""
    return (np.pad(np.round(samples_uv * 10.24), ((0, 0), (0, 1))) + 32768).astype("<u2").tobytes()


def write_nihon_kohden(path, blocks, rate_hz, inputs, extended=False):
    """Each block is its time as YYMMDDHHMMSS, and its samples. `inputs` are positions in the maker's list."""
    content = bytearray(0x17FE)
    content[:16] = content[0x81:0x91] = b"EEG-1200A V01.00" if extended else b"EEG-1100C V01.00"
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    content[0x411] = len(blocks)
    for at, (clock, samples_uv) in enumerate(blocks):
        kept_uv, kept = (samples_uv[:rate_hz, :1] * 0, [0]) if extended else (samples_uv, inputs)
        struct.pack_into("<I", content, 0x412 + 20 * at, len(content))
        content += struct.pack(
            "<B19x6sHI6xB", 1, bytes.fromhex(clock), rate_hz, 10 * len(kept_uv) // rate_hz, len(kept)
        )
        content += b"".join(struct.pack("<B9x", number) for number in kept) + _nihon_kohden_rows(kept_uv)
    if extended:
        struct.pack_into("<I", content, 0x3EE, at := len(content))
        content += struct.pack("<17xBI17xB2xI68xH2x", 1, at + 22, 1, at + 46, len(inputs))
        content += b"".join(struct.pack("<H8x", number) for number in inputs) + _nihon_kohden_rows(blocks[0][1])
    path.write_bytes(content)
    return path


def nihon_kohden_log(entries):
    """Each entry is its text, and its time since the start as HHMMSS."""
    content = bytearray(b"EEG-1100C V01.00".ljust(0x414, b"\0"))
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    content[0x412] = len(entries)
    return content + b"".join(struct.pack("<20s6s19x", text.encode(), time.encode()) for text, time in entries)


def write_egi(path, samples_uv, rate_hz):
    """Net Station's simple binary, in 32-bit floats."""
    header = struct.pack(
        ">i6hi5hih", 4, 2024, 3, 1, 10, 0, 0, 0, rate_hz, samples_uv.shape[1], 1, 0, 0, len(samples_uv), 0
    )
    path.write_bytes(header + samples_uv.astype(">f4").tobytes())
    return path


def write_gdf(path, samples_uv, rate_hz, labels):
    """Version 2, in records of 1 s, at 0.1 µV a count."""
    count, fixed = len(labels), bytearray(b"GDF 2.20".ljust(256, b"\0"))
    fixed[8:11] = b"X X"
    struct.pack_into("<H", fixed, 184, count + 1)
    struct.pack_into("<qIIH", fixed, 236, len(samples_uv) // rate_hz, 1, 1, count)
    fields = [("86x",), ("H", 4275), ("d", -3000), ("d", 3000), ("d", -30_000), ("d", 30_000), ("68x",), ("f", 100)]
    fields += [("f", 0.1), ("f", 0), ("i", rate_hz), ("i", 3), ("12x",), ("20x",)]
    described = b"".join(label.encode().ljust(16) for label in labels)
    described += b"".join(struct.pack(f"<{form}", *value) * count for form, *value in fields)
    records = np.round(samples_uv * 10).astype("<i2").reshape(-1, rate_hz, count).transpose(0, 2, 1)
    path.write_bytes(fixed + described + records.tobytes())
    return path
