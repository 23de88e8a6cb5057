"""How well the background is read: `python -m benchmarks.background EEG`.

Real EEG is cut into bursts by `replay.coma`, which shares no code with the measurement. Each recording passes through
three kinds of continuity, so that the time around a change counts too.
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from scipy import signal

from ictalwatch import Pipeline, PipelineSettings, scan
from ictalwatch.arrays import Doubles, Flags
from ictalwatch.channels.electrodes import standard_name
from ictalwatch.detectors.terms import continuity_of
from ictalwatch.recordings.recording import open_recording
from ictalwatch.replay.coma import burst_suppression

RATE_HZ, PART_S = 256, 180
SHARES = (0.0, 0.05, 0.3, 0.65, 0.8, 0.93, 1.0)
KINDS = ("plain", "slow bursts", "10 µV of ECG", "white noise between bursts", "two channels")


def heartbeat(time_s: Doubles, rate_hz: float) -> Doubles:
    """About 1 from peak to trough."""
    since_s = time_s % (1 / rate_hz)
    waves = ((0.8, 0.1, 0.015), (-0.2, 0.135, 0.015), (0.2, 0.35, 0.06))
    return sum(size * np.exp(-(((since_s - at_s) / width_s) ** 2)) for size, at_s, width_s in waves)


def made_part(real_uv: Doubles, share: float, kind: str, random: np.random.Generator) -> tuple[Doubles, Flags]:
    """A stretch of under half a second is no suppression by the terms, so with a low share the bursts are long."""
    if kind == "slow bursts":
        slow_uv = signal.sosfilt(signal.butter(2, 2, fs=RATE_HZ, output="sos"), real_uv, axis=0)
        real_uv = slow_uv + 0.15 * real_uv
    samples_uv, is_suppressed = burst_suppression(
        real_uv,
        RATE_HZ,
        share,
        burst_s=random.uniform(1.2, 3) * max(1, (1 - share) / share if share else 1),
        burst_uv=random.uniform(40, 70) if kind == "slow bursts" else random.uniform(15, 40),
        floor_uv=0 if kind.startswith("white") else random.uniform(0.6, 1.3),
        seed=int(random.integers(2**31)),
    )
    if kind.startswith("white"):
        samples_uv += random.normal(0, 1, samples_uv.shape)
    if "ECG" in kind:
        beats = heartbeat(np.arange(len(samples_uv)) / RATE_HZ, random.uniform(1, 1.8))
        samples_uv += np.outer(beats, random.choice([-5, 5], samples_uv.shape[1]))
    return samples_uv, is_suppressed


def made_up(folder: Path) -> None:
    random = np.random.default_rng(0)
    recordings = [open_recording(path) for path in sorted((folder / "mumtaz").rglob("*.edf"))]
    recordings = [each for each in recordings if each.end_s >= PART_S]
    for number, kind in enumerate(KINDS):
        right_s = whole_s = 0.0
        errors = []
        for recording in recordings[number :: len(KINDS)][:12]:
            real_uv = recording.read(0, PART_S).astype(float)
            parts = [made_part(real_uv, share, kind, random) for share in random.choice(SHARES, 3, replace=False)]
            samples_uv = np.concatenate([part_uv for part_uv, _ in parts])
            labels = [standard_name(label) for label in recording.labels]
            if kind == "two channels":
                columns = [labels.index(name) for name in ("C3", "C4", "P3", "P4")]
                samples_uv, labels = samples_uv[:, columns[:2]] - samples_uv[:, columns[2:]], ["C3-P3", "C4-P4"]
            spans = scan(samples_uv, rate_hz=RATE_HZ, labels=labels, profile="light").background
            for index, (_, is_suppressed) in enumerate(parts):
                share = is_suppressed.mean()
                lengths_s = [min(at.end_s, (index + 1) * PART_S) - max(at.onset_s, index * PART_S) for at in spans]
                lengths_s = np.maximum(lengths_s, 0)
                right_s += lengths_s @ [span.continuity == continuity_of(share) for span in spans]
                whole_s += PART_S
            truth = np.concatenate([is_suppressed for _, is_suppressed in parts])
            for span in spans:
                share = truth[round(span.onset_s * RATE_HZ) : round(span.end_s * RATE_HZ)].mean()
                errors.append(100 * abs(span.suppressed_share - share))
        print(
            f"{kind}: continuity right for {right_s / whole_s:.0%} of {whole_s / 60:.0f} min. A span's share is off "
            f"by a median of {np.median(errors):.1f} points; within 5: {np.sum(np.less(errors, 5))} of {len(errors)}"
        )


def real(folder: Path) -> None:
    lengths_s: dict[str, Counter[str]] = defaultdict(Counter)
    for path in sorted(folder.rglob("*.edf")):
        for span in scan(path, profile="light").background:
            lengths_s[path.relative_to(folder).parts[0]][span.continuity] += span.end_s - span.onset_s
    for name, counts in lengths_s.items():
        print(f"{name}:", ", ".join(f"{term} {each / counts.total():.1%}" for term, each in counts.most_common()))


def aeeg(folder: Path) -> None:
    margins_uv = []
    for path in sorted((folder / "helsinki").rglob("*.edf")):
        recording = open_recording(path)
        pipeline = Pipeline(recording.labels, recording.rate_hz, PipelineSettings(profile="light"))
        for chunk in recording.chunks(2):
            pipeline.push(chunk.samples_uv)
            trends = pipeline.trends()
        margins_uv.append(trends.aeeg_uv.mean(axis=1))
    lower_uv, upper_uv = np.nanmedian(margins_uv, axis=0)
    print(f"aEEG of {len(margins_uv)} newborns: median margins of {lower_uv:.1f} and {upper_uv:.1f} µV")


if __name__ == "__main__":
    for measure in (made_up, aeeg, real):
        measure(Path(sys.argv[1]))
