"""The `features` method over a whole file: a score for each 10 s, and one verdict from all of them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...arrays import Doubles
from ...detectors.methods.features import FEATURE_NAMES, HIGH_SCORE, FeatureDetector, verdict_thresholds
from ...detectors.places import MOST_CHANNELS_NAMED
from ...detectors.settings import STEP_SAMPLES
from ...detectors.signal.windows import WINDOW_STEPS, WindowStatistics
from ...recordings.recording import Recording
from ..findings import Finding, join_findings
from ..jobs import Progress
from ..outcome import Course, Outcome, Statistic
from ..spans import recorded_spans
from ..tables import Table
from .sliding import WINDOW_S, full_windows

GRADES = ("very low", "low", "moderate", "high", "very high")
_TITLES = ("Line length (µV)", "Spectral edge (Hz)", "Excess kurtosis", "Skewness", "Variance (µV²)")


@dataclass(frozen=True)
class FeatureWindows:
    start_s: Doubles
    features: Doubles
    """(windows, 5): the mean over the channels, in the order of `FEATURE_NAMES`."""
    score: Doubles

    def table(self) -> Table:
        rows = np.column_stack([self.start_s, self.features, self.score]).round(6).tolist()
        return Table(("start_s", *FEATURE_NAMES, "score"), rows)


def rule_met(p95: float, ratio: float, sensitivity: float) -> Literal["high", "medium"] | None:
    """Which of the two rules calls the file a seizure."""
    limits = verdict_thresholds(sensitivity)
    if p95 > limits.high_p95 and ratio > limits.high_ratio:
        return "high"
    return "medium" if p95 > limits.medium_p95 and ratio > limits.medium_ratio else None


def grade_of(confidence_percent: float) -> str:
    return GRADES[min(int(confidence_percent // 20), len(GRADES) - 1)]


def scan_features(recording: Recording, sensitivity: float, progress: Progress) -> Outcome:
    """The events are the runs of high windows, in a file that the verdict calls a seizure."""
    statistics = WindowStatistics(len(recording.labels))
    detector = FeatureDetector(statistics)
    stops_s = np.array([stop_s for _, stop_s in recorded_spans(recording)])
    rows, high = [], []
    for start_s, usable in full_windows(recording, statistics, progress):
        if statistics.steps % WINDOW_STEPS or not usable.any():
            continue
        if (scores := detector.score_steps(statistics.buffer.latest(STEP_SAMPLES), usable).at(0)) is None:
            continue
        rows.append([start_s, *detector.means, scores.score])
        if scores.score > HIGH_SCORE:
            order = np.argsort(-scores.by_channel, kind="stable")[:MOST_CHANNELS_NAMED]
            names = tuple(recording.labels[index] for index in order if scores.by_channel[index] > HIGH_SCORE)
            onset_s, end_s = round(start_s, 3), round(start_s + WINDOW_S, 3)
            is_last = bool(stops_s[stops_s > start_s][0] < end_s + WINDOW_S)
            high.append(Finding(onset_s, end_s, end_s, names, round(scores.score, 4), is_last))
    values = np.array(rows).reshape(-1, len(FEATURE_NAMES) + 2)
    windows = FeatureWindows(values[:, 0], values[:, 1:-1], values[:, -1])
    course = Course(windows.start_s + WINDOW_S / 2, windows.score, HIGH_SCORE)
    if not rows:
        return Outcome([], course, judged=False, details=windows)

    p95, ratio = float(np.percentile(windows.score, 95)), len(high) / len(rows)
    rule, grade = rule_met(p95, ratio, sensitivity), grade_of(100 * p95)
    ratio_reading = "normal" if ratio < 0.05 else "moderate" if ratio <= 0.1 else "high"
    p95_reading = (
        "normal" if p95 < 0.5 else "borderline" if p95 <= 0.7 else "suspicious" if p95 <= 0.8 else "seizure-like"
    )
    means = zip(FEATURE_NAMES, windows.features.mean(axis=0).tolist(), _TITLES, strict=True)
    return Outcome(
        join_findings(high) if rule else [],
        course,
        [
            Statistic("confidence_percent", 100 * p95, "Confidence", f"{p95:.0%}"),
            Statistic("confidence_grade", grade, "Grade", grade),
            Statistic("rule", rule, "Rule met", f"{rule} confidence" if rule else "neither"),
            Statistic("windows", len(rows), "Windows", str(len(rows))),
            Statistic("high_windows", len(high), "High windows", str(len(high))),
            Statistic("ratio", ratio, "Ratio", f"{ratio:.1%} ({ratio_reading})"),
            Statistic("p95", p95, "p95", f"{p95:.3f} ({p95_reading})"),
            *(Statistic(f"mean_{name}", value, title, f"{value:.2f}") for name, value, title in means),
        ],
        confidence=f"{rule} confidence" if rule else "",
        details=windows,
    )
