"""How often real EEG raises a technical alarm of medium priority: `python -m benchmarks.blindness FOLDER`."""

import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, cast

import numpy as np

from ictalwatch.detectors.pipeline import Pipeline
from ictalwatch.recordings.recording import open_recording
from ictalwatch.streamer.beds.checks.doubts import Doubts
from ictalwatch.streamer.beds.checks.guard import GATHERING, Guard


class CountedAlarms:
    def __init__(self, counts: Counter[str]) -> None:
        self._counts, self._open = counts, set[str]()

    @property
    def is_on(self) -> bool:
        return bool(self._open)

    def start(self, _: str, cause: str, *__: Any) -> None:
        self._counts[cause] += cause not in self._open
        self._open.add(cause)

    def end(self, _: str, cause: str, *__: Any, **___: Any) -> None:
        self._open.discard(cause)


def count_alarms(path: Path, counts: Counter[str]) -> None:
    recording = open_recording(path)
    rate_hz, samples_uv = recording.rate_hz, recording.read(0, recording.end_s)
    pipeline = Pipeline(recording.labels, rate_hz)
    doubts = Doubts(lambda: np.nan)
    alarms = CountedAlarms(counts)
    guard = Guard(cast(Any, alarms), 0)
    for step in pipeline.push(samples_uv):
        guard.step(doubts.about(step))
        counts["steps"] += 1
        counts["alarm steps"] += alarms.is_on
        counts["blind steps"] += guard.doubt not in (None, GATHERING)


def main(folder: str) -> None:
    by_set: dict[str, Counter[str]] = defaultdict(Counter)
    for path in sorted(Path(folder).rglob("*.edf")):
        count_alarms(path, by_set[path.relative_to(folder).parts[0]])
    for name, counts in by_set.items():
        steps, blind, alarm = (counts.pop(each) for each in ("steps", "blind steps", "alarm steps"))
        shares = f"not judged for {blind / steps:.2%}, in alarm for {alarm / steps:.2%}"
        print(f"{name}: {steps / 7200:.1f} h, {shares}; alarms: {dict(+counts) or 'none'}")


if __name__ == "__main__":
    main(sys.argv[1])
