"""LSL outlets that announce and behave as amplifiers' programs do, by their source code and their users' reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pylsl

from ictalwatch.replay.scalp import ELECTRODES

MUSE = {"TP9": "T7", "AF7": "F7", "AF8": "F8", "TP10": "T8"}
EIGHT = ("Fp1", "Fp2", "C3", "C4", "T7", "T8", "F7", "F8")
EPOC = {"AF3": "Fp1", "FC5": "C3", "FC6": "C4", "AF4": "Fp2"} | {
    name: name for name in ("F7", "F3", "T7", "P7", "O1", "O2", "P8", "T8", "F4", "F8")
}


def by_sample(origin, times_s, _sent_s):
    return origin + times_s


def in_unix_time(origin, times_s, _sent_s):
    return origin + (time.time() - pylsl.local_clock()) + times_s


def when_sent(origin, times_s, sent_s):
    """liblsl counts back from the moment of sending, so a late chunk is followed by a step back."""
    return origin + sent_s + (times_s - times_s[-1])


@dataclass
class Imitation:
    name: str
    rate_hz: int
    electrodes: tuple[str, ...]
    """Whose signal it carries."""
    eeg: tuple[str, ...]
    """The names by which the detectors should know those."""
    wire: Callable
    """From clean (samples, electrodes) in µV, and the samples' numbers, to what is sent."""
    described: list[dict] = field(default_factory=list)
    type: str = "EEG"
    source_id: str = ""
    sample_format: str = "float32"
    chunk: int = 10
    stamps: Callable = by_sample
    jitter_s: float = 0.0
    wrapper: str | None = "channels"
    settings: dict = field(default_factory=dict)
    """What the user must add to the bed."""
    hints: tuple[str, ...] = ()
    """The flags to which the header's gaps should lead."""
    unit_uv: float = 1.0
    dead: tuple[str, ...] = ()

    def open_outlet(self):
        count = self.wire(np.zeros((1, len(self.electrodes))), np.zeros(1, int)).shape[1]
        info = pylsl.StreamInfo(self.name, self.type, count, self.rate_hz, self.sample_format, self.source_id)
        parent = info.desc().append_child(self.wrapper) if self.wrapper and self.described else info.desc()
        for fields in self.described:
            entry = parent.append_child("channel")
            for tag, text in fields.items():
                entry.append_child_value(tag, text)
        return pylsl.StreamOutlet(info)


def describe(labels, **fields):
    return [{"label": label, **fields} for label in labels]


def offsets(clean_uv, size_uv):
    return clean_uv + size_uv * np.cos(2.4 * np.arange(clean_uv.shape[1]))


def muse(clean_uv, n):
    sent = np.column_stack([clean_uv, 300 * np.sin(n)])
    sent[np.isin(n // 12, (20, 51))] = np.nan
    return sent


def openbci(clean_uv, n):
    return np.column_stack([offsets(clean_uv, 60_000), np.full(len(n), 187_500.0)])


def emotiv(clean_uv, n):
    return np.column_stack([1.7e9 + n / 128, n % 128, 0 * n, clean_uv + 4200, 0 * n, 22 * (n % 500 == 0)])


def biosemi(rate_hz):
    def wire(clean_uv, n):
        # Nothing is subtracted, so every input carries the mains and the body's drift.
        common_uv = 400 * np.sin(2 * np.pi * 50 * n / rate_hz) + 300 * np.sin(2 * np.pi * 1.3 * n / rate_hz)
        inputs_uv = offsets(np.column_stack([clean_uv, 0 * n, 0 * n]), 25_000) + common_uv[:, None]
        return np.column_stack([65_280 + 255 * (n % 3000 < 50), inputs_uv])

    return wire


def brain_products(scale_uv):
    def wire(clean_uv, n):
        return np.column_stack(
            [np.round(clean_uv / scale_uv, 0 if scale_uv != 1 else 3), 980 + n % 7, n % 30_000, 0 * n]
        )

    return wire


def unicorn(clean_uv, n):
    motion = np.sin(n[:, None] * np.arange(1, 7) / 90)
    return np.column_stack([offsets(clean_uv, 200_000), motion, 0 * n + 93, n, 0 * n + 1])


def numbered(prefix, count, first=1):
    return tuple(f"{prefix}{number}" for number in range(first, first + count))


def _brain_products_header(**fields):
    eeg = describe(ELECTRODES, type="EEG", unit="microvolts", **fields)
    return (
        eeg + describe(["ACC_X"], type="ACC", unit="milliGs") + describe(["SampleCounter", "triggerStream"], type="EEG")
    )


_MUSE = {"rate_hz": 256, "electrodes": tuple(MUSE.values()), "eeg": tuple(MUSE), "wire": muse, "chunk": 12}
_MUSE |= {"described": describe([*MUSE, "Right AUX"], unit="microvolts", type="EEG"), "stamps": in_unix_time}
_OPENBCI = {"electrodes": EIGHT[1:], "wire": openbci, "source_id": "openbcigui", "stamps": when_sent, "jitter_s": 0.09}
_EMOTIV = {"rate_hz": 128, "electrodes": tuple(EPOC.values()), "eeg": tuple(EPOC), "wire": emotiv}
_EMOTIV["described"] = describe(
    ["Timestamp", "Counter", "Interpolate", *EPOC, "HardwareMarker", "Markers"], unit="microvolts", type="EEG"
)
_ANT = {"rate_hz": 500, "electrodes": EIGHT, "eeg": numbered("Ch", 8, 0), "wire": lambda clean_uv, n: clean_uv / 1e6}
_ANT["described"] = describe(numbered("Ch", 8, 0), unit="microvolts", type="EEG")


def _biosemi(name, rate_hz, electrodes, **rest):
    labels = ["Trig1", *numbered("A", len(electrodes)), "EX1", "EX2"]
    header = describe(labels, unit="microvolts", type="EEG")
    return Imitation(
        name, rate_hz, electrodes, wire=biosemi(rate_hz), described=header, chunk=rate_hz * 13 // 1000, **rest
    )


IMITATIONS = [
    Imitation("Muse", source_id="Muse00:55:DA", **_MUSE),
    Imitation("Muse-7A1C (00:55:da:b0:7a:1c) EEG", source_id="LSLBridge", **_MUSE),
    Imitation("Muse-03F2 (00:55:da:b0:03:f2) EEG", source_id="LSLBridge", **_MUSE),
    Imitation(
        "obci_eeg1", 250, eeg=numbered("Ch", 8), dead=("Ch8",), hints=("--channels", "--rename", "--unit"), **_OPENBCI
    ),
    Imitation(
        "obci_eeg2",
        125,
        eeg=EIGHT[1:],
        settings={"exclude": "8", "rename": dict(zip(numbered("", 7), EIGHT[1:], strict=True)), "unit": "uV"},
        **_OPENBCI,
    ),
    Imitation("EmotivDataStream-EEG", source_id="epoc-1", chunk=1, settings={"source_id": "epoc-1"}, **_EMOTIV),
    Imitation("EmotivDataStream-EEG", source_id="epoc-2", chunk=256, settings={"source_id": "epoc-2"}, **_EMOTIV),
    _biosemi("BioSemi", 16_384, EIGHT, eeg=numbered("pin A", 8), source_id="BioSemi", hints=("--channels", "--rename")),
    _biosemi(
        "BioSemi 2",
        2048,
        ELECTRODES,
        eeg=ELECTRODES,
        settings={"rename": dict(zip(numbered("A", 19), ELECTRODES, strict=True))},
        hints=("--channels",),
    ),
    Imitation("LiveAmpSN-054206-0235", 500, ELECTRODES, ELECTRODES, brain_products(1), _brain_products_header()),
    Imitation(
        "BrainAmpSeries",
        5000,
        ELECTRODES,
        ELECTRODES,
        brain_products(0.1),
        _brain_products_header(scalingfactor="0.1"),
        sample_format="int16",
        chunk=100,
        unit_uv=0.1,
    ),
    Imitation("eegoSports 000650", settings={"unit": "V"}, unit_uv=1e6, hints=("--rename",), **_ANT),
    Imitation(
        "UN-2021.05.36",
        250,
        EIGHT,
        numbered("Ch", 8),
        unicorn,
        type="Data",
        source_id="UN-serial",
        chunk=1,
        settings={"stream": "", "source_id": "UN-serial"},
        hints=("--channels", "--rename", "--unit"),
    ),
    Imitation(
        "NIC's-EEG",
        500,
        EIGHT,
        EIGHT,
        lambda clean_uv, n: offsets(clean_uv, 9000),
        [{"name": name} for name in EIGHT],
        wrapper=None,
        hints=("--unit",),
    ),
    Imitation(
        "MNE-LSL-Player",
        256,
        ELECTRODES,
        ELECTRODES,
        lambda clean_uv, n: np.column_stack([clean_uv / 1e6, 0 * n]),
        describe(ELECTRODES, type="eeg", unit="0") + describe(["STI 014"], type="stim", unit="0"),
        type="",
        sample_format="double64",
        unit_uv=1e6,
    ),
]
MISLABELLED = Imitation("eegoSports 000651", **_ANT)
"""Volts that claim to be microvolts, on a bed that has not been told."""


def companions():
    """The streams that come with the amplifiers above, and are not EEG."""
    infos = [
        pylsl.StreamInfo("Muse", "PPG", 3, 64, "float32", "Muse00:55:DA"),
        pylsl.StreamInfo("Muse", "ACC", 3, 52, "float32", "Muse00:55:DA"),
        pylsl.StreamInfo("obci_eeg3", "AUX", 3, 250, "float32", "openbcigui"),
        pylsl.StreamInfo("BrainAmpSeries-Markers", "Markers", 1, 0, "string", "markers"),
    ]
    return [pylsl.StreamOutlet(info) for info in infos]


def play(performances):
    """Sends each (imitation, outlet, clean µV) in real time, in its own chunks, and returns at their end."""
    random = np.random.default_rng(0)
    schedule = []
    for index, (imitation, _, clean_uv) in enumerate(performances):
        starts = np.arange(0, len(clean_uv) - imitation.chunk + 1, imitation.chunk)
        due_s = (starts + imitation.chunk) / imitation.rate_hz + random.uniform(0, imitation.jitter_s, len(starts))
        schedule += zip(np.maximum.accumulate(due_s).tolist(), [index] * len(starts), starts.tolist(), strict=True)
    origin = pylsl.local_clock()
    for due_s, index, start in sorted(schedule):
        imitation, outlet, clean_uv = performances[index]
        if (early_s := origin + due_s - pylsl.local_clock()) > 0:
            time.sleep(early_s + 0.005)
        numbers = np.arange(start, start + imitation.chunk)
        stamps = imitation.stamps(origin, numbers / imitation.rate_hz, due_s)
        outlet.push_chunk(imitation.wire(clean_uv[start : start + imitation.chunk], numbers), float(stamps[-1]))
