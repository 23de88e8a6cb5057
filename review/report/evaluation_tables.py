"""An evaluation as tables for people."""

from collections.abc import Iterator, Mapping

from ...detectors.results import BLINDNESS_WORDS
from ..evaluation import Evaluation
from ..intervals import median_interval, rate_interval, share_interval
from ..scoring import Tally
from ..tables import Table

_UNKNOWN = "–"


def evaluation_tables(evaluation: Evaluation) -> Iterator[tuple[str, Table]]:
    """Titles and tables, with the overall figures last, where a terminal leaves them in sight."""
    people = {person: evaluation.select(people=[person]).tally() for person in evaluation.people}
    yield "The alarm by person, by event", _by_event("person", people)
    yield (
        "The alarm by sensitivity",
        _by_event("setting", {f"{at:g}": tally for at, tally in evaluation.curve().items()}),
    )
    groups = {name: evaluation.select(datasets=[name]) for name in evaluation.datasets}
    if len(groups) > 1:
        by_set = {f"{name} {source}": group.tally(source) for name, group in groups.items() for source in group.sources}
        yield "By data set, by event", _by_event("data set", by_set)
        yield "By data set, by second and without tolerances", _by_second("data set", by_set)
    if blind_s := evaluation.not_judged_s():
        recorded_s = evaluation.tally().recorded_s
        rows = [(BLINDNESS_WORDS[cause], f"{each:g}", f"{each / recorded_s:.2%}") for cause, each in blind_s.items()]
        yield "Time that was not judged", Table(("cause", "seconds", "share"), rows)
    overall = {source: evaluation.tally(source) for source in evaluation.sources}
    yield "Overall, by second and without tolerances", _by_second("", overall)
    yield "Overall, by event (95% intervals in brackets)", _by_event("", overall)


def _figure(value: float | None, form: str, interval: tuple[float, float] | None = None) -> str:
    if value is None:
        return _UNKNOWN
    return f"{value:{form}}" + (f" ({interval[0]:{form}}–{interval[1]:{form}})".replace("%", "") if interval else "")


def _by_event(heading: str, tallies: Mapping[str, Tally]) -> Table:
    columns = ("hours", "found", "sensitivity", "false", "per 24 h", "precision", "F1", "median delay s", "early")
    rows = [
        (
            name,
            f"{tally.hours:.2f}",
            f"{tally.found}/{tally.seizures}",
            _figure(tally.sensitivity, ".0%", share_interval(tally.found, tally.seizures)),
            str(tally.false_alarms),
            _figure(tally.false_alarms_per_24h, ".1f", rate_interval(tally.false_alarms, tally.hours / 24)),
            _figure(tally.precision, ".0%"),
            _figure(tally.f1, ".2f"),
            _figure(tally.median_delay_s, ".1f", median_interval(tally.delays_s)),
            str(tally.raised_early),
        )
        for name, tally in tallies.items()
    ]
    return Table((heading, *columns), rows)


def _by_second(heading: str, tallies: Mapping[str, Tally]) -> Table:
    columns = ("sensitivity", "precision", "F1", "false s per 24 h", "alarmed in time", "stray alarms", "time in alarm")
    rows = []
    for name, tally in tallies.items():
        seconds = tally.to_json()["by_second"]
        rows.append(
            (
                name,
                _figure(seconds["sensitivity"], ".0%"),
                _figure(seconds["precision"], ".0%"),
                _figure(seconds["f1"], ".2f"),
                _figure(seconds["false_s_per_24h"], ".0f"),
                f"{tally.alarmed_in_time}/{tally.labelled}",
                str(tally.stray_alarms),
                f"{_figure(tally.time_in_alarm, '.2%')} of {tally.free_s / 3600:.2f} h",
            )
        )
    return Table((heading, *columns), rows)
