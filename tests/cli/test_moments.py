import time
from datetime import datetime

import pytest

from ictalwatch.cli.journal_options import moment


@pytest.fixture
def in_berlin():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs a zone to be set")
@pytest.mark.parametrize(
    ("now", "meant"),
    [
        ("2026-10-25T02:40+02:00", "2026-10-25T02:30+02:00"),
        ("2026-10-25T02:10+01:00", "2026-10-25T02:30+02:00"),
        ("2026-10-25T02:40+01:00", "2026-10-25T02:30+01:00"),
        ("2026-10-26T01:00+01:00", "2026-10-25T02:30+01:00"),
        ("2026-03-29T04:00+02:00", "2026-03-28T02:30+01:00"),
        ("2026-03-30T01:00+02:00", "2026-03-28T02:30+01:00"),
    ],
)
def test_a_time_of_day_is_the_latest_that_the_clock_has_shown(in_berlin, monkeypatch, now, meant):
    monkeypatch.setattr("ictalwatch.cli.journal_options._now", lambda: datetime.fromisoformat(now))
    assert moment("02:30") == datetime.fromisoformat(meant)
