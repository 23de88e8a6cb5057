"""How the report and the daily counts grow with events: `python -m benchmarks.long_stay [DROPOUTS A DAY...]`."""

import sys
import tempfile
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from ictalwatch.review.report.daily import daily_table
from ictalwatch.review.report.day_report import render_day_report, span_by_the_clock
from ictalwatch.review.study.journal_stay import JournalStay
from ictalwatch.streamer.protocol.coverage import Stretch
from ictalwatch.streamer.protocol.messages import Alert, new_id
from ictalwatch.streamer.storage.entries import entry_statements
from ictalwatch.streamer.storage.journal import Selection
from ictalwatch.streamer.storage.journal_writer import JournalWriter
from ictalwatch.streamer.storage.stays import StayPart, StoredStay, stay_statements
from ictalwatch.streamer.trends import TrendStore

_WEEK_S = 7 * 86_400.0


def write_week(folder: Path, dropouts_a_day: int) -> None:
    """Made up: a seizure with a verdict and a note for every ten dropouts, and a burden alarm for every fifty."""
    began_unix_s = time.time() - _WEEK_S
    every_s = 86_400 / dropouts_a_day
    watched = []
    with closing(JournalWriter(folder)) as journal:
        seq = 0

        def write(kind: str, at_s: float, **fields: Any) -> None:
            nonlocal seq
            seq += 1
            moment = datetime.fromtimestamp(began_unix_s + at_s, UTC)
            usual = {"id": new_id(), "onset_s": at_s, "at_s": at_s, "priority": "medium", "text": kind}
            alert = Alert(run="run", seq=seq, bed="bed", stay="stay", kind=kind, time=moment, **usual | fields)
            journal.write(entry_statements(alert, alert.to_json()))

        def lasting(kind: str, from_s: float, to_s: float) -> str:
            write(kind, from_s, id=(alarm := new_id()))
            write(kind, to_s, id=alarm, phase="end", onset_s=from_s, end_s=to_s, interrupted=False)
            return alarm

        for number in range(7 * dropouts_a_day):
            from_s = number * every_s
            to_s = from_s + every_s - 6
            watched.append(Stretch(from_s, to_s, began_unix_s + from_s, began_unix_s + to_s))
            if number % 10 == 0:
                seizure = lasting("seizure", from_s + 1, from_s + 15)
                write("verdict", from_s + 16, id=seizure, verdict="seizure" if number % 30 else "false")
                write("note", from_s + 17, onset_time=datetime.fromtimestamp(began_unix_s + from_s, UTC))
            if number % 50 == 0:
                lasting("burden", from_s + 10, from_s + 20)
            lasting("signal_lost", to_s, to_s + 6)
        part = StayPart("stay", "run", Stretch(0.0, _WEEK_S, began_unix_s, began_unix_s + _WEEK_S))
        journal.write(stay_statements(StoredStay("stay", "bed", began_unix_s), part, watched, TrendStore().unsaved()))
        journal.close(timeout_s=600)


def main(*counts: int) -> None:
    print("A week of one bed, in seconds of CPU")
    for count in counts or (288, 2880):
        with tempfile.TemporaryDirectory() as name:
            write_week(folder := Path(name), count)
            began_s = time.process_time()
            study = JournalStay(folder, None, holds_all=True)
            render_day_report(study, span_by_the_clock(study, datetime.now(UTC) - timedelta(days=7), None))
            reported_s = time.process_time()
            daily_table(folder, Selection())
            counted_s = time.process_time()
        print(f"  {count} dropouts a day: report {reported_s - began_s:.1f}, per day {counted_s - reported_s:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
