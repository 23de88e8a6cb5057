"""How often real EEG raises a technical alarm of medium priority: `python -m benchmarks.blindness FOLDER`."""

import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, cast

import numpy as np

from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.recordings.recording import open_recording
from ictalwatch.streamer.beds.checks.guard import GATHERING, Guard
from ictalwatch.streamer.beds.checks.signal import SignalChecks


class CountedAlarms:
    def __init__(self, counts: Counter[str]) -> None:
        self._counts, self._open = counts, set[str]()

    def start(self, _: str, cause: str, *__: Any) -> None:
        self._counts[cause] += cause not in self._open
        self._open.add(cause)

    def end(self, _: str, cause: str, *__: Any, **___: Any) -> None:
        self._open.discard(cause)


def judge(path: Path, counts: Counter[str]) -> None:
    """The light profile leaves out the network, which has no say in what is judged."""
    recording = open_recording(path)
    rate_hz, samples_uv = recording.rate_hz, recording.read(0, recording.end_s)
    pipeline = Pipeline(recording.labels, rate_hz, PipelineSettings(profile="light"))
    checks, guard = (
        SignalChecks(len(recording.labels), rate_hz, lambda: np.nan),
        Guard(cast(Any, CountedAlarms(counts)), 0),
    )
    done = 0
    for step in pipeline.push(samples_uv):
        checks.push(samples_uv[done : (done := round(step.time_s * rate_hz))])
        guard.step(checks.doubt_about(step))
        counts["steps"] += 1
        counts["blind steps"] += guard.doubt not in (None, GATHERING)


def main(folder: str) -> None:
    by_set: dict[str, Counter[str]] = defaultdict(Counter)
    for path in sorted(Path(folder).rglob("*.edf")):
        judge(path, by_set[path.relative_to(folder).parts[0]])
    for name, counts in by_set.items():
        steps, blind = counts.pop("steps"), counts.pop("blind steps")
        print(f"{name}: {steps / 7200:.1f} h, blind for {blind / steps:.2%}; alarms: {dict(+counts) or 'none'}")


if __name__ == "__main__":
    main(sys.argv[1])
