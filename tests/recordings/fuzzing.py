"""Reads seeded mutations of a file of each kind, under limits on time and memory.

`python -m tests.recordings.fuzzing COUNT [FIRST_SEED]` fails on anything but a result or an `IctalwatchError`.
"""

import gzip
import json
import logging
import pickle
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from ictalwatch.errors import IctalwatchError
from ictalwatch.recordings.description import describe
from ictalwatch.recordings.labels import find_labels, within_recording
from ictalwatch.recordings.recording import find_recordings, inspect_recording
from tests.recordings import writers
from tests.recordings.formats import test_pickled
from tests.recordings.formats.test_other_formats import STAMPS, eeg_stream
from tests.recordings.formats.text import test_exports, test_table
from tests.recordings.known import LABELS, SAMPLES_UV
from tests.recordings.labels import test_sources
from tests.recordings.labels import test_table as test_labels

MOST_CPU_S, MORE_MEMORY_BYTES = 3, 2**30
NUMBERS = [b"0", b"-1", b"1", b"2", b"0.5", b"99999999", b"1e308", b"1e-300", b"nan", b"inf", b"9" * 30, b""]
PIECES = [*NUMBERS, *(bytes([byte]) for byte in b',;"\n\0\x14\x15\xff\t #=:'), b"\xff" * 4, b"\0" * 4, "²٣".encode()]


def write_originals(folder):
    """Yields each file to mutate, with the recording through which it is read."""
    short_uv = SAMPLES_UV[:300]

    def edf(name, **more):
        return writers.write_edf(folder / name, short_uv[:, :1], 100, LABELS[:1], **more)

    def saved(name, content):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    markers = writers.stream_xml("notes", "Markers", 1, 0, sample_format="string"), [100.1], ["sz"]
    fields = test_pickled.FIELDS | {"signal": short_uv[:20]}
    mixed = [("C3", "uV", -1, 1, -9, 9, 100), ("C4", "uV", -1, 1, -9, 9, 120), ("Status", "", -1, 1, -9, 9, 10)]
    blocks = [("240301100000", short_uv[:25]), ("240301110000", short_uv[:25])]
    chart = "\n".join([test_exports.dated(0), *test_exports.BODY.split("\n")[:9], "0.036\t1\t2\t3\t#* sz"]) + "\n"
    recordings = [
        edf("notes.edf", annotations=[(1, 1, "sz"), (2, 0, "sz end")], record_starts_s=[0, 1, 5]),
        saved("rates.bdf", writers.edf_header(mixed, 4, bdf=True) + writers.edf_samples(range(920), True)),
        saved("times.csv", "".join(test_table.LINES[:40])),
        saved("dates.csv", test_table.AS_PEOPLE_SAVE_IT["local dates past midnight"][:1500]),
        saved("ragged.csv", test_exports.RAGGED["rows of another sensor"][:1500]),
        saved("bare.txt", "%Sample Rate = 250 Hz\n" + test_table.rows(short_uv[:30], separator=" ")),
        saved("chart.txt", chart * 2),
        saved("streams.xdf", writers.xdf_bytes([eeg_stream(stamps=STAMPS[:30], samples_uv=short_uv[:30]), markers])),
        saved("dict.gzip", gzip.compress(pickle.dumps(fields, 2))),
        saved("frame.gzip", gzip.compress(pickle.dumps(pd.DataFrame([fields])))),
        writers.write_persyst(folder / "persyst.lay", short_uv, 250, LABELS, "0=36000\n100=36602", "602.2,0.5,0,0,sz"),
        writers.write_neuroscan(folder / "neuroscan.cnt", short_uv[:20], 250, LABELS, events=[(5, 1, 0), (9, 0, 14)]),
        old := writers.write_nihon_kohden(folder / "old.eeg", blocks, 250, (0, 4, 17)),
        writers.write_nihon_kohden(folder / "new.eeg", [(blocks[0][0], short_uv)], 250, (0, 4, 17), extended=True),
    ]
    yield from ((path, path) for path in recordings)
    yield folder / "nicolet.head", writers.write_nicolet(folder / "nicolet.data", short_uv, 250, LABELS)
    yield saved("old.log", bytes(writers.nihon_kohden_log([("Sz", "000000")]))), old
    yield saved("old.21e", "[ELECTRODE]\n0000=Fp1\n0004=C3\n"), old
    yield saved("a_events.tsv", test_labels.CLEAN.replace("36.89", "1").replace("1023.45", "2")), edf("a.edf")
    for suffix in (".csv_bi", ".tse_bi"):
        yield saved(f"{suffix[1:]}{suffix}", test_sources.TUH[suffix].replace("60.", "1.")), edf(f"{suffix[1:]}.edf")
    yield saved("chb01-summary.txt", test_labels.SUMMARY.replace("2996", "1")), edf("chb01_03.edf")
    yield saved("Seizures-list-PN06.txt", test_sources.SIENA.replace("04.06.06", "04.05.07")), edf("PN06-1.edf")


def mutated(data, dice):
    # Binary headers are mostly zeros, so places are drawn from around the other bytes.
    places = np.flatnonzero(np.frombuffer(data, np.uint8)).tolist()
    for _ in range(dice.randint(1, 4)):
        at = dice.choice(places[: dice.choice([100, 700, None])]) + dice.randrange(4)
        piece, how = dice.choice([*PIECES, dice.randbytes(dice.randint(1, 8))]), dice.randrange(9)
        if how < 3:
            data = data[:at] + piece + data[at + len(piece) :]
        elif how < 5 and (numbers := list(re.finditer(rb"\d[\d.]*", data[:3000]))):
            start, end = dice.choice(numbers).span()
            data = data[:start] + dice.choice(NUMBERS).ljust((end - start) * (how == 3)) + data[end:]
        else:
            kept = {5: piece + data[at:], 6: data[at + dice.randint(1, 40) :], 7: data[max(0, at - 60) :]}
            data = data[:at] + kept.get(how, b"")
    return data


def read_through(path):
    find_recordings([path])
    recording = inspect_recording(path)
    json.dumps(describe(recording).to_json(), allow_nan=False)
    assert recording.end_s >= recording.duration_s * (1 - 1e-9)
    if not recording.problem:
        assert sum(len(chunk.samples_uv) for chunk in recording.chunks()) == recording.samples
    for seizure in within_recording(find_labels(recording, []) or [], recording, []):
        assert 0 <= seizure.onset_s <= seizure.end_s < np.inf


class TooSlow(BaseException):
    """No reader can take this for a fault of the file's."""


def _too_slow(*_):
    raise TooSlow


def main(count, first_seed=0):
    logging.disable()
    warnings.filterwarnings("error", module="ictalwatch")
    signal.signal(signal.SIGVTALRM, _too_slow)
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        originals = list(write_originals(Path(folder)))
        for _, recording in originals:
            read_through(recording)
        most_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + MORE_MEMORY_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
        for path, recording in originals:
            original, refused = path.read_bytes(), 0
            unpack, pack = (gzip.decompress, gzip.compress) if path.suffix == ".gzip" else (bytes, bytes)
            for seed in range(first_seed, first_seed + count):
                path.write_bytes(pack(mutated(unpack(original), random.Random(seed))))
                signal.setitimer(signal.ITIMER_VIRTUAL, MOST_CPU_S)
                try:
                    read_through(recording)
                except IctalwatchError:
                    refused += 1
                except (Exception, TooSlow):
                    failures += 1
                    print(f"FAILED {path.name}, seed {seed}\n{traceback.format_exc(-2)}")
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            path.write_bytes(original)
            print(f"{path.name}: {count - refused} read, {refused} refused")
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
