import threading
from contextlib import closing

import pytest

from ictalwatch.streamer.alerts.notifier import Notifier
from ictalwatch.streamer.alerts.publisher import Publisher
from ictalwatch.streamer.storage.journal_writer import JournalWriter
from tests.streamer.bench import KEY
from tests.streamer.rig import Heard, wait_for


class HeldJournal(JournalWriter):
    """Its commits wait until the test lets them go."""

    def __init__(self, folder):
        self.batches, self.may_commit = [], threading.Event()
        super().__init__(folder)

    def _commit(self, batch):
        self.batches.append(len(batch))
        self.may_commit.wait(60)
        return super()._commit(batch)


@pytest.fixture
def journal(tmp_path):
    with closing(HeldJournal(tmp_path)) as journal:
        yield journal
        journal.may_commit.set()


def eight_alarms(journal, heard, cleanup, on_alert=None):
    publisher = Publisher("ward", KEY, journal, Notifier((), KEY, journal), heard.add, on_alert)
    cleanup.callback(publisher.close)
    for number in range(8):
        publisher.publish({"id": str(number), "bed": f"bed-{number}", "kind": "seizure"})
    return publisher


def test_alarms_that_come_together_share_a_commit_and_no_bed_waits_for_it(journal, cleanup, monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.alerts.publisher.PATIENCE_S", 60)
    publisher = eight_alarms(journal, heard := Heard(), cleanup)
    assert heard == []
    journal.may_commit.set()
    publisher.flush()
    assert [alert["seq"] for alert in heard] == list(range(1, 9))
    assert (sum(journal.batches), len(journal.batches) <= 2, journal.recent_problem()) == (8, True, None)


def test_alarms_leave_at_their_deadline_with_a_fault_while_the_disk_keeps_them_waiting(journal, cleanup):
    eight_alarms(journal, heard := Heard(), cleanup).flush()
    assert [alert["seq"] for alert in heard] == list(range(1, 9))
    assert journal.recent_problem() == "the disk does not answer"


def test_an_on_alert_that_blocks_holds_up_no_alarm(journal, cleanup):
    journal.may_commit.set()
    released, called = threading.Event(), []
    eight_alarms(journal, heard := Heard(), cleanup, lambda alert: called.append(released.wait(60) and alert.seq))
    wait_for(lambda: len(heard) == 8)
    released.set()
    wait_for(lambda: called == list(range(1, 9)))
