"""Small files of the formats that Neo and pynwb read, each as its maker describes it."""

import json
import struct
from datetime import UTC, datetime

import numpy as np


def write_spike2(path, channels, keys=()):
    """Ticks are 1 ms. `channels` are (title, ticks a sample, [(first tick, µV)]), and `keys` are (tick, letter)."""
    content = bytearray(512 + 140 * 32)
    struct.pack_into("<h10s8shhhihhhhhid", content, 0, 6, b"(C) CED 87", b"", 1000, 1, 0, 0, 32, 0, 0, 0, 0, 0, 1e-6)
    struct.pack_into("<6BH", content, 52, 0, 6, 5, 4, 2, 3, 2021)

    def add(number, title, kind, ticks, blocks):
        first = len(content)
        for start, end, count, data in blocks:
            content.extend(struct.pack("<iiiihh", -1, len(content) + 20 + len(data), start, end, number, count) + data)
        at = 512 + 140 * number
        struct.pack_into("<hiiih", content, at, 0, -1, first, first, len(blocks))
        struct.pack_into("<ih10pfBbff6p", content, at + 102, ticks, 0, title.encode(), 0, kind, 0, 655.36, 0, b"uV")

    for number, (title, ticks, pieces) in enumerate(channels):
        blocks = [
            (start, start + ticks * (len(uv) - 1), len(uv), np.round(10 * uv).astype("<i2").tobytes())
            for start, uv in pieces
        ]
        add(number, title, 1, ticks, blocks)
    if keys:
        data = b"".join(struct.pack("<ii", tick, ord(letter)) for tick, letter in keys)
        add(30, "Keyboard", 5, 0, [(keys[0][0], keys[-1][0], len(keys), data)])
    path.write_bytes(content)
    return path


def _qstring(text):
    return struct.pack("<I", 2 * len(text)) + text.encode("utf-16-le")


def write_intan(path, samples_uv, rate_hz, labels):
    """Version 1.3, in blocks of 60 samples, with an auxiliary input at a quarter of the rate."""
    head = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 3, rate_hz, 0, *[0] * 6, 0, 0, 0) + _qstring("") * 3
    head += struct.pack("<hhh", 0, 0, 1) + _qstring("Port A") + _qstring("A")
    head += struct.pack("<hhh", 1, len(labels) + 1, len(labels))
    for at, (label, kind) in enumerate([*((label, 0) for label in labels), ("tilt", 1)]):
        head += _qstring(f"A-{at:03}") + _qstring(label) + struct.pack("<10h2f", at, at, kind, 1, *[0] * 8)
    blocks = np.zeros(len(samples_uv) // 60, [("t", "<i4", 60), ("eeg", "<u2", (len(labels), 60)), ("aux", "<u2", 15)])
    blocks["t"] = np.arange(60 * len(blocks)).reshape(-1, 60)
    counts = np.round(samples_uv[: 60 * len(blocks)] / 0.195) + 32768
    blocks["eeg"] = counts.reshape(len(blocks), 60, -1).transpose(0, 2, 1)
    path.write_bytes(head + blocks.tobytes())
    return path


def write_micromed(path, samples_uv, rate_hz, labels, pieces=(), notes=()):
    """`pieces` are (sample by the clock, sample in the file), and `notes` are (sample in the file, text)."""
    electrodes = b"".join(
        struct.pack("<2x6s6s5ih8xH", label.encode(), b"G2", 0, 65535, 32768, -3200, 3200, 0, 1).ljust(128, b"\0")
        for label in labels
    )
    zones = {
        "ORDER": np.arange(len(labels), dtype="<u2").tobytes(),
        "LABCOD": electrodes,
        "NOTE": b"".join(struct.pack("<I40s", at, text.encode()) for at, text in notes),
        "TRONCA": b"".join(struct.pack("<II", *piece) for piece in pieces),
    }
    names = (
        "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY,DVIDEO,EVENT A,EVENT B,TRIGGER"
    )
    content = bytearray(b"* MICROMED  Brain-Quick file *".ljust(640, b"\0"))
    for number, name in enumerate(names.split(",")):
        zone = zones.get(name, b"") + bytes(48)
        struct.pack_into("<8sII", content, 176 + 16 * number, name.ljust(8).encode(), len(content), len(zone))
        content += zone
    struct.pack_into("<22s20s", content, 64, b"Roe", b"Jane")
    struct.pack_into("<6b4xIHHHH", content, 128, 2, 3, 121, 4, 5, 6, len(content), len(labels), 0, rate_hz, 2)
    content[175] = 4
    path.write_bytes(content + (np.round(samples_uv * 65536 / 6400) + 32768).astype("<u2").tobytes())
    return path


def write_open_ephys(folder, samples_uv, rate_hz, labels, messages=()):
    """The binary format. Its clock reads 100 s at the first sample, and `messages` are (seconds from there, text)."""
    recording = folder / "Record Node 101/experiment1/recording1"
    (stream := recording / "continuous/Board").mkdir(parents=True)
    (events := recording / "events/MessageCenter").mkdir(parents=True)
    np.round(samples_uv * 10).astype("<i2").tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", 100 * rate_hz + np.arange(len(samples_uv)))
    times_s = 100 + np.array([time_s for time_s, _ in messages], float)
    np.save(events / "timestamps.npy", times_s)
    np.save(events / "sample_numbers.npy", (times_s * rate_hz).astype(int))
    np.save(events / "text.npy", np.array([text.encode() for _, text in messages], "S40"))
    channels = [{"channel_name": label, "bit_volts": 0.1, "units": ""} for label in labels]
    structure = {
        "continuous": [{"folder_name": "Board/", "sample_rate": rate_hz, "channels": channels}],
        "events": [{"folder_name": "MessageCenter/", "channel_name": "Messages", "sample_rate": rate_hz}],
    }
    (recording / "structure.oebin").write_text(json.dumps(structure))
    unix_ms = round(1000 * datetime(2021, 3, 2, 4, 5, 6).timestamp())
    (recording / "sync_messages.txt").write_text(
        f"Software Time (milliseconds since midnight Jan 1st 1970 UTC): {unix_ms}"
    )
    return recording / "structure.oebin"


def write_open_ephys_legacy(folder, samples_uv, rate_hz):
    """A file for each channel, in records of 1,024 samples."""
    head = f"header.version = 0.4;header.date_created = '02-Mar-2021 040506';header.sampleRate = {rate_hz};"
    records = np.zeros(
        len(samples_uv) // 1024, [("t", "<i8"), ("n", "<u2", 2), ("eeg", ">i2", 1024), ("end", "u1", 10)]
    )
    records["t"] = 1024 * np.arange(len(records))
    for number, uv in enumerate(samples_uv.T, 1):
        records["eeg"] = np.round(10 * uv[: 1024 * len(records)]).reshape(-1, 1024)
        content = f"{head}header.bitVolts = 0.1;".encode().ljust(1024) + records.tobytes()
        (folder / f"100_CH{number}.continuous").write_bytes(content)
    return folder / "100_CH1.continuous"


def write_nwb(path, series, labels, seizures=(), bad=()):
    """`series` are (name, µV, its `rate` and `starting_time`, or its `timestamps`), all of the same electrodes."""
    import pynwb

    subject = pynwb.file.Subject(subject_id="M17")
    content = pynwb.NWBFile("a night", "id", datetime(2021, 3, 2, 4, 5, 6, tzinfo=UTC), subject=subject)
    group = content.create_electrode_group("screws", "", "cortex", content.create_device("amplifier"))
    for name in ("label", "bad"):
        content.add_electrode_column(name, name)
    for label in labels:
        content.add_electrode(group=group, location="cortex", label=label, bad=label in bad)
    for name, samples_uv, timing in series:
        electrodes = content.create_electrode_table_region(list(range(len(labels))), "all")
        counts = np.round(samples_uv * 10).astype("i2")
        scale = {"conversion": 1e-6, "channel_conversion": [0.1] * len(labels)}
        content.add_acquisition(
            pynwb.ecephys.ElectricalSeries(name=name, data=counts, electrodes=electrodes, **scale, **timing)
        )
    if seizures:
        table = content.create_time_intervals("seizures")
        for start_s, stop_s in seizures:
            table.add_row(start_time=start_s, stop_time=stop_s)
    with pynwb.NWBHDF5IO(path, "w") as file:
        file.write(content)
    return path
