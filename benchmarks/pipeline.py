"""The cost of a step beside the plain way and ezmsg-sigproc, and how it grows. All times are CPU times."""

import time
import warnings
from collections.abc import Callable, Sequence
from itertools import cycle, islice, pairwise
from typing import Any

import numpy as np

from benchmarks.baseline import PlainPipeline
from benchmarks.plain_network import PlainNetwork
from ictalwatch.channels.electrodes import CHAINS
from ictalwatch.detectors.frontend import FrontEnd
from ictalwatch.detectors.methods.bandpower import band_powers
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings, RmsSettings
from ictalwatch.detectors.signal.windows import WindowStatistics
from ictalwatch.models.modelfile import load_model
from ictalwatch.replay.synthetic import synthetic_patient

PAIRS = [f"{front}-{back}" for chain in CHAINS for front, back in pairwise(chain)]
FULL, LIGHT = PipelineSettings(), PipelineSettings(profile="light")


def bipolar_steps(channels: int, rate_hz: int = 256, seconds: int = 40) -> tuple[list[str], list[Any]]:
    referential = synthetic_patient(seconds, seizures=(), rate_hz=rate_hz).read(0, seconds)
    index = np.arange(channels)
    samples = np.ascontiguousarray(referential[:, index % 19] - referential[:, (index + 1 + index // 19) % 19])
    return list(islice(cycle(PAIRS), channels)), np.split(samples, 2 * seconds)


def step_ms(step: Callable[[Any], object], steps: Sequence[Any], count: int, before: int = 0) -> float:
    """The median of five rounds of `count` steps, after `before` steps that are not timed."""
    source = cycle(steps)
    for samples in islice(source, before):
        step(samples)
    rounds = []
    for _ in range(5):
        start = time.process_time()
        for samples in islice(source, count):
            step(samples)
        rounds.append((time.process_time() - start) / count * 1000)
    return float(np.median(rounds))


def against_the_plain_way() -> None:
    labels, steps = bipolar_steps(23)
    model = load_model()
    ours, plain = Pipeline(labels, 256), PlainPipeline(23, model, PlainNetwork(model, labels, traced=True))
    worst: dict[str, float] = {}
    for samples in steps:
        expected = plain.step(samples.astype(float))
        for name, scores in ours.push(samples)[0].scores.items():
            worst[name] = max(worst.get(name, 0), abs(scores.score - expected[name]))
    print("Largest difference in score:", ", ".join(f"{name} {value:.1e}" for name, value in worst.items()))
    if len(worst) < 4 or max(worst.values()) > 0.03:
        raise SystemExit("The two do not do the same work, so their times cannot be compared.")

    plain.adopt_history(3600)
    full_ms = step_ms(ours.push, steps, 1000, before=3600)
    light_ms = step_ms(Pipeline(labels, 256, LIGHT).push, steps, 1000, before=3600)
    print("One step of 23 channels at 256 Hz, with a 30-minute baseline:")
    for name, ours_ms, network in (
        ("all detectors, Keras called directly", full_ms, PlainNetwork(model, labels, traced=False)),
        ("all detectors, Keras in tf.function", full_ms, plain.network),
        ("without the network", light_ms, None),
    ):
        plain.network = network
        plain_ms = step_ms(plain.step, steps, 30, before=3)
        print(
            f"  {name:38} ours {ours_ms:.3f} ms ({500 / ours_ms:,.0f}× real time), "
            f"plain {plain_ms:.2f} ms: {plain_ms / ours_ms:.0f}×"
        )


def against_ezmsg() -> None:
    """The steps that ezmsg-sigproc has: the filters, then a spectrum for each new 2 s segment, and its bands."""
    from ezmsg.sigproc.bandpower import BandPowerSettings, BandPowerTransformer
    from ezmsg.sigproc.filter import FilterSettings, FilterTransformer
    from ezmsg.sigproc.spectrogram import SpectrogramSettings
    from ezmsg.util.messages.axisarray import AxisArray

    from ictalwatch.detectors.signal.conditioning import filter_sections

    labels, steps = bipolar_steps(23)
    front, statistics = FrontEnd(labels, 256), WindowStatistics(23)

    def ours(samples: Any) -> None:
        for step in front.push(samples):
            statistics.push(step)
            band_powers(statistics.spectrum)

    filtering = FilterTransformer(FilterSettings(coefs=filter_sections(256)[0], coef_type="sos"))
    spectrogram = SpectrogramSettings(window_dur=2.0, window_shift=0.5)
    warnings.filterwarnings("ignore", "WindowSettings.axis")  # Its own BandPowerTransformer sets that.
    bands = BandPowerTransformer(BandPowerSettings(spectrogram, [(low, low + 5) for low in range(0, 40, 5)]))
    clock = iter(np.arange(10**5) / 2)

    def theirs(samples: Any) -> None:
        axes = {"time": AxisArray.TimeAxis(fs=256, offset=next(clock))}
        bands(filtering(AxisArray(samples, dims=["time", "ch"], axes=axes, key="eeg", stream_dim="time")))

    ours_ms, theirs_ms = step_ms(ours, steps, 1000, before=40), step_ms(theirs, steps, 300, before=40)
    print(f"  {'filters, spectrum and bands':38} ours {ours_ms:.3f} ms, ezmsg-sigproc {theirs_ms:.2f} ms: ", end="")
    print(f"{theirs_ms / ours_ms:.1f}×")


def growth() -> None:
    print("Growth of one step, all detectors:")
    for channels, rate_hz, baseline_s, settings in (
        (2, 256, 1800, LIGHT),
        (23, 256, 1800, FULL),
        (230, 256, 1800, FULL),
        (23, 2560, 1800, FULL),
        (23, 256, 18000, FULL),
        (256, 2048, 1800, FULL),
    ):
        labels, steps = bipolar_steps(channels, rate_hz)
        chosen = PipelineSettings(profile=settings.profile, rms=RmsSettings(baseline_s=baseline_s))
        before = 2 * baseline_s if (channels, rate_hz) == (23, 256) else 100
        cost_ms = step_ms(Pipeline(labels, rate_hz, chosen).push, steps, 160, before)
        print(
            f"  {channels:3} channels, {rate_hz:4} Hz, {baseline_s // 60:3} min baseline, {settings.profile:5}: "
            f"{cost_ms:.3f} ms, {cost_ms / 500:.2%} of a core"
        )


def main() -> None:
    against_the_plain_way()
    against_ezmsg()
    growth()


if __name__ == "__main__":
    main()
