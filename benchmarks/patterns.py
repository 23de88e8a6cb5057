"""How well patterns are named: python -m benchmarks.patterns EEG [--plot FILE]

The patterns are made up, over real EEG. It takes half of the people: the detector's limits were set
on the other half.
"""

import argparse
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.coma_cases import RATE_HZ, Case, Cases
from benchmarks.mimics import MIMICS
from ictalwatch.arrays import Doubles
from ictalwatch.detectors.patterns.spans import PatternSpan
from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.results import Step
from ictalwatch.detectors.settings import STEP_S
from ictalwatch.detectors.terms import Pattern
from ictalwatch.recordings.recording import open_recording
from ictalwatch.review import scan
from ictalwatch.review.dataset import Labelled, find_labelled

WITHIN_S = 20.0
WITHIN_HZ = 0.2


def is_held_out(labelled: Labelled) -> bool:
    """`muse` and `sleep` are one person each, and were looked at."""
    return zlib.crc32(labelled.person.encode()) % 2 == 1 or labelled.dataset in ("muse", "sleep")


def steps_of(samples_uv: Doubles, labels: Sequence[str], ecg_uv: Doubles | None = None) -> list[Step]:
    return Pipeline(labels, RATE_HZ).push(samples_uv, ecg_uv=ecg_uv)


def is_right(case: Case, patterns: tuple[Pattern, ...]) -> bool:
    side = case.pattern.place if case.pattern.place in ("left", "right") else "both"
    return [(pattern.term, pattern.side) for pattern in patterns] == [(case.pattern.term, side)]


def report_made_up(cases: Cases) -> None:
    counts: Counter[str] = Counter()
    for case in cases.steady(220):
        steps = steps_of(*case.samples_uv())[round((case.pattern.onset_s + WITHIN_S) / STEP_S) - 1 :]
        first = steps[0].patterns
        counts["cases"] += 1
        counts["found within 20 s"] += bool(first)
        counts["with the right term and side"] += is_right(case, first)
        counts["right for most of the time"] += np.mean([is_right(case, step.patterns) for step in steps]) > 0.5
        counts["frequency within 0.2 Hz at 20 s"] += any(
            abs(pattern.frequency_hz - case.pattern.frequency_hz) <= WITHIN_HZ for pattern in first
        )
        counts["ever called changing"] += any(each.course != "steady" for step in steps for each in step.patterns)
        counts[f"{case.pattern.term} right"] += is_right(case, first)
        counts[f"{case.pattern.term} cases"] += 1
    print("Steady patterns:", *(f"{name}: {count}" for name, count in counts.items()), sep="\n  ")
    ends = [steps_of(*case.samples_uv())[-1].patterns for case in cases.fluctuating(33)]
    print(f"Fluctuating ones called so: {sum(any(each.course == 'fluctuating' for each in end) for end in ends)} of 33")


def report_mimics(cases: Cases) -> None:
    for mimic in MIMICS:
        made = [case.with_mimic(mimic) for case in cases.steady(20)]
        alone = [bool(step.patterns) for uv, labels, _ in made for step in steps_of(uv, labels)]
        with_ecg = [bool(step.patterns) for each in made for step in steps_of(*each)]
        print(f"{mimic.__name__}: a pattern {np.mean(alone):.1%} of the time, and {np.mean(with_ecg):.1%} with an ECG")


def report_real(recordings: Sequence[Labelled]) -> list[tuple[Labelled, PatternSpan]]:
    found: list[tuple[Labelled, PatternSpan]] = []
    for dataset in sorted({one.dataset for one in recordings}):
        scans = [(one, scan(one.path)) for one in recordings if one.dataset == dataset and not one.seizures]
        spans = [(one, span) for one, result in scans for span in result.patterns]
        if seconds := sum(result.recording.end_s for _, result in scans):
            share = sum(span.duration_s for _, span in spans) / seconds
            print(f"{dataset}: {len(spans)} patterns, {share:.2%} of {seconds / 3600:.1f} h", flush=True)
        found += sorted(spans, key=lambda each: -each[1].duration_s)[:4]
    return found


def plot(found: Sequence[tuple[Labelled, PatternSpan]], path: Path) -> None:
    from matplotlib.figure import Figure

    from ictalwatch.detectors.frontend import FrontEnd

    figure = Figure((21, 2 * (len(found) // 3 + 1)), layout="tight")
    for place, (labelled, span) in enumerate(found, 1):
        recording = open_recording(labelled.path)
        front = FrontEnd(recording.labels, recording.rate_hz)
        samples_uv = np.vstack(list(front.push(recording.read(span.onset_s, min(span.onset_s + 12, span.end_s)))))
        axes = figure.add_subplot(len(found) // 3 + 1, 3, place)
        for row, channel in enumerate(span.channels[:3]):
            trace_uv = samples_uv[:, front.montage.names.index(channel)] - 2 * row * span.size_uv
            axes.plot(np.arange(len(trace_uv)) / RATE_HZ, trace_uv, color="black", linewidth=0.5)
        axes.set_title(
            f"{labelled.person}: {span.term}, {span.frequency_hz} Hz, {span.duration_s:.0f} s, {span.channels[:3]}"
        )
    figure.savefig(path, dpi=72)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("eeg", type=Path)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="the longest patterns in each real set")
    arguments = parser.parse_args()
    recordings = [one for one in find_labelled(arguments.eeg) if is_held_out(one)]
    report_made_up(Cases(recordings))
    report_mimics(Cases(recordings))
    found = report_real(recordings)
    if arguments.plot:
        plot(found, arguments.plot)


if __name__ == "__main__":
    main()
