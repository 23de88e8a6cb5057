"""The open bed's events, clock and scrolling, on a clock that the test drives."""

from datetime import UTC, datetime

import numpy as np
import pytest

from ictalwatch.channels.layout import ChannelLayout
from ictalwatch.gui.traces.live import LiveTraces
from ictalwatch.review.study.bed_stay import BedStay
from ictalwatch.review.study.events import events_of
from ictalwatch.streamer.protocol.answers import Excerpt
from ictalwatch.streamer.protocol.messages import Alert, Status, StreamSource
from ictalwatch.streamer.remote.feed import Piece
from ictalwatch.streamer.trends import ROW, encode_rows

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
LAYOUT = ChannelLayout(("C3",), ("eeg",), 100.0)


def status(time_s=10.0, delay_s=0.0, speed=1.0, **fields):
    rows = np.zeros(1, ROW)
    rows["time_s"], rows["span_s"], rows["unix_s"] = time_s, 0.5, NOON.timestamp() + time_s + delay_s
    source = StreamSource(name="amp", source_id="", host="", uid="", speed=speed)
    return Status(**{"bed": "bed-1", "state": "monitoring", "trend": encode_rows(rows), "source": source, **fields})


def second(start_s, value=0.0):
    return Piece(LAYOUT, start_s, np.full((100, 1), value, np.float32))


@pytest.fixture
def live():
    return LiveTraces()


def test_the_clock_follows_the_least_delayed_step_and_a_fast_replay_has_none():
    stay = BedStay(None, status(10, delay_s=0.8))
    for time_s, delay_s in ((11, 0.0), (12, 1.5)):
        stay.hear_status(status(time_s, delay_s))
    assert stay.record.timebase.clock(0) == NOON
    assert BedStay(None, status(speed=20)).record.timebase.clock(0) is None


def test_a_restless_lead_cannot_push_a_seizure_out_of_the_list(monkeypatch):
    monkeypatch.setattr("ictalwatch.review.study.record.MOST_LESSER_ENTRIES", 100)
    stay = BedStay(None, status())
    seizure = Alert(id="fit", bed="bed-1", kind="seizure", priority="high", onset_s=5)
    stay.hear_alert(seizure)
    stay.hear_alert(seizure.model_copy(update={"phase": "end", "end_s": 47, "interrupted": True}))
    for number in range(150):
        stay.hear_alert(Alert(id=str(number), bed="bed-1", kind="signal_quality", onset_s=50))
    events = events_of(stay.record, 20)
    assert (len(stay.record.entries), len(events), events[0].title) == (101, 21, "Seizure, at least 42 s")


def test_samples_that_come_a_second_at_a_time_scroll_smoothly_and_never_ahead_of_the_signal(live):
    edges_s = []
    for frame in range(30 * 20):
        live.take([second(frame // 30)] if frame % 30 == 0 else [], 1000 + frame / 30)
        edges_s.append(live.advance(1000 + frame / 30, 1.0))
        assert edges_s[-1] <= frame // 30 + 1
    np.testing.assert_allclose(np.diff(edges_s[300:]), 1 / 30, atol=0.01)


def test_the_daemons_recent_eeg_goes_before_the_live_eeg_and_a_restart_clears_both(live):
    live.take([second(100, 2.0)], 0.0)
    live.fill_in(Excerpt(*LAYOUT, 98.0, np.ones((200, 1), np.float32)), 0.0)
    assert live.scrollback.read(*live.scrollback.extent)[::100, 0].tolist() == [1, 1, 2]
    live.take([second(0)], 1.0)
    assert live.scrollback.extent == (0, 100)
