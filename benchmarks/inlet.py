"""The CPU that inlet, filter and buffer take, beside mne-lsl's StreamLSL. All read the same stream at the same time."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import pylsl

from benchmarks import ward

CHANNELS, RATE_HZ, PACKET, BUFFER_S = 64, 1000, 20, 10
Reader = Callable[[], int]
"""Reads for a moment, and gives the number of samples that it got."""


def ours(name: str) -> Reader:
    from ictalwatch.detectors.signal.conditioning import Conditioner
    from ictalwatch.detectors.signal.ring import RingBuffer
    from ictalwatch.streamer.beds.delivery import Delivery
    from ictalwatch.streamer.config import BedSettings
    from ictalwatch.streamer.lsl.discovery import StreamQuery, find_stream
    from ictalwatch.streamer.lsl.inlet import Inlet
    from ictalwatch.streamer.lsl.readers import PULL_S, RawChunk
    from ictalwatch.streamer.lsl.stamps import Samples

    inlet = Inlet(find_stream(StreamQuery(name), 30))
    delivery = Delivery(inlet.stream, inlet.header.as_xml(), BedSettings(), time.monotonic())
    conditioner, buffer = Conditioner(CHANNELS, RATE_HZ), RingBuffer(BUFFER_S * 256, CHANNELS)
    inlet.subscribe()

    def read() -> int:
        before = conditioner.samples
        chunk = RawChunk(0, *inlet.pull(RATE_HZ // 2 - before % (RATE_HZ // 2), PULL_S), time.monotonic())
        for arrival in delivery.take(chunk, chunk.arrived_at) if len(chunk.stamps) else ():
            for step in conditioner.push(arrival.samples_uv) if isinstance(arrival, Samples) else ():
                buffer.write(step)
        return conditioner.samples - before

    return read


def mne_lsl(name: str, **polling: float) -> Reader:
    """Given the very sections of our filter. It does not resample, which we also do."""
    import mne
    from mne_lsl.stream import StreamLSL

    from ictalwatch.detectors.signal.conditioning import HIGH_PASS_HZ, LOW_PASS_HZ, filter_sections

    mne.set_log_level("error")
    stream = StreamLSL(BUFFER_S, name=name).connect(timeout=30, **polling)
    stream.filter(HIGH_PASS_HZ, LOW_PASS_HZ, iir_params={"sos": filter_sections(float(RATE_HZ))[0], "output": "sos"})

    def read() -> int:
        time.sleep(0.5)
        count = int(stream.n_new_samples)
        stream.get_data(0.5)
        return count

    return read


def bare(name: str) -> Reader:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], recover=False, as_numpy=True)
    return lambda: len(inlet.pull_chunk(2.0, RATE_HZ // 2)[1])


READERS: dict[str, Callable[[str], Reader]] = {
    "ictalwatch": ours,
    "mne-lsl, as it comes": mne_lsl,
    "mne-lsl, polling every 20 ms": partial(mne_lsl, acquisition_delay=0.02),
    "pylsl alone, with no filter or buffer": bare,
}


def consume(reader: str, name: str, seconds: float) -> None:
    read = READERS[reader](name)
    print("connected", flush=True)
    count = 0
    while count < 2 * RATE_HZ:
        count += read()
    began_s, count = time.process_time(), 0
    while count < seconds * RATE_HZ:
        count += read()
    print((time.process_time() - began_s) / (count / RATE_HZ), flush=True)


def main(seconds: float = 15.0) -> None:
    print(
        f"Inlet, filter and buffer: {CHANNELS} channels at {RATE_HZ} Hz in packets of {PACKET} (target: 1/3 of mne-lsl)"
    )
    labels, loop_uv = ward.seizing_loop(CHANNELS, RATE_HZ)
    with ward.private_folder(), ExitStack() as stack:
        name = ward.unique("inlet")
        outlet = ward.eeg_outlet(name, labels, RATE_HZ)
        outputs = {}
        for reader in READERS:
            code = f"from benchmarks.inlet import consume; consume({reader!r}, {name!r}, {seconds})"
            outputs[reader] = stack.enter_context(
                ward.process(sys.executable, "-c", code, stdout=subprocess.PIPE)
            ).stdout
        if not all(output and "connected\n" in output for output in outputs.values()):
            raise RuntimeError("A reader did not connect.")
        origin = pylsl.local_clock()
        for first in range(0, round((seconds + 5) * RATE_HZ), PACKET):
            ward.sleep_until(due := origin + (first + PACKET) / RATE_HZ)
            outlet.push_chunk(loop_uv[first % len(loop_uv) :][:PACKET], due)
        del outlet
        shares = {reader: float(output.readline()) for reader, output in outputs.items() if output}
    for reader, share in shares.items():
        print(f"  {reader:40}{share:6.2%} of a core, {share / shares['ictalwatch']:5.1f} × ours")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
