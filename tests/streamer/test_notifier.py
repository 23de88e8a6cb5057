import json
import logging
import sys

import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.config import AlarmConfig, ContactConfig
from ictalwatch.streamer.contacts import UndeliveredError, make_sender
from ictalwatch.streamer.messages import Alert
from tests.streamer.receiver import Receiver
from tests.streamer.rig import wait_for

ALERT = Alert(id="1", bed="bed-1", kind="seizure", priority="high", text="$(touch pwned); `id` <b>")


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.notifier._FIRST_RETRY_S", 0.05)
    monkeypatch.setenv("no_proxy", "*")
    with Receiver() as receiver:
        yield receiver


def webhook(receiver, name, **settings):
    return ContactConfig(name=name, webhook=f"http://{receiver.address}/{name}", **settings)


def told(bench, receiver, name):
    wait_for(lambda: not any(bench.notifier.backlog().values()))
    return [f"{alert['kind']} {alert['phase']}" for alert in receiver.heard if alert["path"] == f"/{name}"]


def test_an_unanswered_alarm_is_repeated_then_goes_to_the_next_contact_until_it_is_acknowledged(make_bench, receiver):
    contacts = [webhook(receiver, "nurse"), webhook(receiver, "doctor", tier=2), webhook(receiver, "east", beds=["b"])]
    bench = make_bench(contacts=contacts, limits=AlarmConfig(repeat_s=60, repeats=1))
    bench.alarms.start("seizure", None, "high", "Seizure.")
    bench.alarms.start("signal_quality", "flat", "low", "Flat.")
    for bench.now in (59, 60, 119):
        bench.alarms.remind()
    assert told(bench, receiver, "nurse") == ["seizure start", "reminder start"]
    assert told(bench, receiver, "doctor") == []
    bench.now = 120
    bench.alarms.remind()
    assert bench.alarms.acknowledge(bench.heard[0]["id"], "nurse") == 1
    bench.now = 1000
    bench.alarms.remind()
    bench.alarms.end("seizure", None, "Over.")
    assert told(bench, receiver, "doctor") == ["reminder start", "ack start", "seizure end"]
    assert told(bench, receiver, "east") == []
    assert [alarm.alert.kind for alarm in bench.alarms.standing()] == ["signal_quality"]


def test_a_seizure_that_ended_unseen_stays_marked_and_is_repeated_but_not_for_ever(bench):
    bench.alarms.start("seizure", None, "high", "Seizure.")
    bench.alarms.end("seizure", None, "Over.")
    for bench.now in range(0, 3000, 120):
        bench.alarms.remind()
    assert len(bench.heard.matching("reminder")) == 1
    assert [bool(alarm.ended) for alarm in bench.alarms.standing()] == [True]
    bench.alarms.acknowledge("", "nurse")
    assert bench.alarms.standing() == ()


def test_a_hung_receiver_holds_up_nobody_else(make_bench, receiver):
    with Receiver() as hung:
        hung.awake.clear()
        bench = make_bench(contacts=[webhook(hung, "hung", timeout_s=100), webhook(receiver, "nurse")])
        bench.alarms.start("seizure", None, "high", "Seizure.")
        bench.alarms.end("seizure", None, "Over.")
        receiver.heard.wait("seizure", "end")
        assert bench.notifier.backlog()["hung"] == 2


def test_a_refused_alert_is_retried_also_after_a_restart_and_the_address_stays_secret(make_bench, receiver, caplog):
    caplog.set_level(logging.DEBUG)
    contacts = [ContactConfig(name="desk", webhook=f"http://user:SECRET@{receiver.address}/hook?token=SECRET")]
    receiver.status = 503
    first = make_bench(contacts=contacts)
    first.alarms.start("seizure", None, "high", "Seizure.")
    wait_for(lambda: first.notifier.problems() == {"desk": "HTTP status 503"})
    first.close()
    receiver.status = 200
    second = make_bench(contacts=contacts)
    assert receiver.heard.wait("seizure") == first.heard[0] | {"path": "/hook?token=SECRET"}
    second.close()
    assert make_bench(contacts=contacts).journal.leftovers.undelivered == []
    assert "SECRET" not in caplog.text
    assert not any(b"SECRET" in path.read_bytes() for path in first.folder.iterdir())


def test_a_command_gets_the_alert_on_its_standard_input_and_no_shell(tmp_path):
    copy = "import sys; open(sys.argv[1], 'wb').write(sys.stdin.buffer.read())"
    target = tmp_path / "$HOME; alert.json"
    make_sender(ContactConfig(name="pager", command=(sys.executable, "-c", copy, str(target))))(
        ALERT, ALERT.to_json().encode()
    )
    assert json.loads(target.read_text())["text"] == ALERT.text


@pytest.mark.parametrize(
    ("code", "timeout_s", "reason"),
    [("exit(3)", 60, "exit status 3"), ("import time; time.sleep(99)", 0.2, "not finished")],
)
def test_a_command_that_fails_or_hangs_has_not_delivered(code, timeout_s, reason):
    send = make_sender(ContactConfig(name="pager", command=(sys.executable, "-c", code), timeout_s=timeout_s))
    with pytest.raises(UndeliveredError, match=reason):
        send(ALERT, b"{}")


def test_apprise_delivers_and_its_failures_quote_no_address(receiver, caplog):
    caplog.set_level(logging.DEBUG)
    send = make_sender(ContactConfig(name="phone", apprise=f"json://{receiver.address}/SECRET"))
    send(ALERT, b"")
    assert receiver.heard[0]["title"] == "bed-1: SEIZURE"
    receiver.status = 500
    with pytest.raises(UndeliveredError):
        send(ALERT, b"")
    assert "SECRET" not in caplog.text


@pytest.mark.parametrize("way", [{"command": ("no-such-pager",)}, {"apprise": "nonsense://SECRET"}])
def test_a_contact_that_could_never_be_reached_is_refused_at_the_start(way):
    with pytest.raises(IctalwatchError, match='"night"') as raised:
        make_sender(ContactConfig(name="night", **way))
    assert "SECRET" not in str(raised.value)
