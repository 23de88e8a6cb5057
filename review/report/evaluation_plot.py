"""The plot of sensitivity against false alarms."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from ...files.saving import write_whole
from ..evaluation import Evaluation
from ..findings import ALARM
from ..intervals import rate_interval, share_interval


def plot_curve(evaluation: Evaluation, path: Path) -> None:
    """Draws the alarm at each sensitivity, its intervals at the chosen one, and a point for each other detector."""
    figure = Figure(figsize=(7.5, 5), layout="constrained")
    axes = figure.subplots()
    points: dict[tuple[float, float], list[float]] = {}
    for value, tally in evaluation.curve().items():
        points.setdefault((tally.false_alarms_per_24h or 0.0, 100 * (tally.sensitivity or 0.0)), []).append(value)
    axes.plot(*zip(*points, strict=True), "o-", color="#1f5fa8", label="alarm, by --sensitivity", clip_on=False)
    for point, values in points.items():
        text = f"{values[0]:g}" if len(values) == 1 else f"{values[0]:g}–{values[-1]:g}"
        axes.annotate(text, point, xytext=(5, -12), textcoords="offset points", fontsize=8, color="#1f5fa8")

    chosen = evaluation.tally()
    rate, found = chosen.false_alarms_per_24h or 0.0, 100 * (chosen.sensitivity or 0.0)
    rates = rate_interval(chosen.false_alarms, chosen.hours / 24) or (rate, rate)
    shares = [100 * share for share in share_interval(chosen.found, chosen.seizures) or (0.0, 0.0)]
    label = f"95% intervals at {evaluation.settings.sensitivity:g}"
    axes.plot(rates, [found, found], color="#7fa8d6", zorder=1, label=label)
    axes.plot([rate, rate], shares, color="#7fa8d6", zorder=1)

    others = [source for source in evaluation.sources if source != ALARM]
    for source, marker, colour in zip(others, "s^Dx", ("#d55e00", "#009e73", "#cc79a7", "black"), strict=False):
        tally = evaluation.tally(source)
        point = tally.false_alarms_per_24h or 0.0, 100 * (tally.sensitivity or 0.0)
        axes.plot(*point, marker, color=colour, label=source, clip_on=False)

    axes.set_xscale("symlog", linthresh=1.0, linscale=0.3)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(-0.2, 1.3 * max(axes.get_xlim()[1], 10)), ylim=(-3, 103))
    axes.set(xlabel="False alarms per 24 h", ylabel="Seizures found (%)")
    title = f"SzCORE, by event. People: {len(evaluation.people)}; seizures: {chosen.seizures}; {chosen.hours:.1f} h"
    flattered = any(entry.trained_on for entry in evaluation.scored)
    axes.set_title(title + ("\nThe model was trained on people scored here" if flattered else ""), fontsize=10, pad=10)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    write_whole(path, picture.getvalue())
