import io
import json
import logging
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import requests

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.alerts.contacts import UndeliveredError, _at_top_priority, make_sender
from ictalwatch.streamer.config import AlarmConfig, ContactConfig
from ictalwatch.streamer.protocol.messages import Alert
from tests.streamer.receiver import Receiver
from tests.streamer.rig import wait_for

ALERT = Alert(id="1", bed="bed-1", kind="seizure", priority="high", text="$(touch pwned); `id` <b>")


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setattr("ictalwatch.streamer.alerts.outbox._FIRST_RETRY_S", 0.05)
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


def test_apprise_delivers_and_its_failures_quote_no_address(receiver, caplog, cleanup):
    # The console listens at the root. `caplog` also hears loggers that an earlier test has cut off from it.
    caplog.set_level(logging.DEBUG)
    console = logging.StreamHandler(io.StringIO())
    logging.root.addHandler(console)
    cleanup.callback(logging.root.removeHandler, console)
    send = make_sender(ContactConfig(name="phone", apprise=f"json://{receiver.address}/SECRET"))
    send(ALERT, b"")
    assert receiver.heard[0]["title"] == "bed-1: SEIZURE"
    receiver.status = 500
    with pytest.raises(UndeliveredError):
        send(ALERT, b"")
    assert "SECRET" not in console.stream.getvalue()


def test_hung_apprise_contacts_hold_up_neither_another_nor_the_exit(make_bench, receiver):
    before = set(threading.enumerate())
    with Receiver() as hung:
        hung.awake.clear()
        # One more than a pool of Python's has threads, on any computer.
        contacts = [ContactConfig(name=f"{n}", apprise=f"json://{hung.address}/?rto=100") for n in range(33)]
        bench = make_bench(contacts=[*contacts, ContactConfig(name="nurse", apprise=f"json://{receiver.address}/")])
        bench.alarms.start("seizure", None, "high", "Seizure.")
        wait_for(lambda: receiver.heard)
        assert all(thread.daemon for thread in set(threading.enumerate()) - before)


@pytest.mark.parametrize(("query", "expected_s"), [("", (25, 25)), ("?rto=50", (25, 50))])
def test_an_apprise_service_is_given_the_contacts_time_to_answer(receiver, monkeypatch, query, expected_s):
    send, waits_s = requests.Session.send, []

    def note_and_send(session, request, **options):
        waits_s.append(options["timeout"])
        return send(session, request, **options)

    monkeypatch.setattr(requests.Session, "send", note_and_send)
    make_sender(ContactConfig(name="phone", apprise=f"json://{receiver.address}/{query}", timeout_s=25))(ALERT, b"")
    assert waits_s == [expected_s]


@contextmanager
def sender_to(answer, way, **settings):
    """A contact whose receiver answers each POST by calling `answer`, and each GET with 200."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            answer(self.wfile)

        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        address = f"{'json' if way == 'apprise' else 'http'}://127.0.0.1:{server.server_port}/"
        try:
            yield make_sender(ContactConfig(name="desk", **{way: address}, **settings))
        finally:
            server.shutdown()


@pytest.mark.parametrize("way", ["webhook", "apprise"])
def test_a_redirect_to_a_login_page_is_no_delivery(monkeypatch, way):
    monkeypatch.setenv("no_proxy", "*")
    with (
        sender_to(lambda out: out.write(b"HTTP/1.0 302 Found\r\nLocation: /login\r\n\r\n"), way) as send,
        pytest.raises(UndeliveredError),
    ):
        send(ALERT, b"{}")


@pytest.mark.parametrize("way", ["webhook", "apprise"])
def test_an_answer_that_trickles_without_end_is_a_failure(monkeypatch, way):
    monkeypatch.setenv("no_proxy", "*")
    # Each byte is given a minute, and the whole answer a quarter of a second.
    monkeypatch.setattr("ictalwatch.streamer.alerts.contacts._SLACK_S", 0.25 - 2 * 60)
    over = threading.Event()

    def trickle(out):
        out.write(b"HTTP/1.0 200 OK\r\nServer: ")
        while not over.wait(0.05):
            out.write(b"x")

    with sender_to(trickle, way, timeout_s=60) as send:
        try:
            for reason in ("no whole answer", "still not ended"):
                with pytest.raises(UndeliveredError, match=reason):
                    send(ALERT, b"{}")
        finally:
            over.set()


@pytest.mark.parametrize("way", [{"command": ("no-such-pager",)}, {"apprise": "nonsense://SECRET"}])
def test_a_contact_that_could_never_be_reached_is_refused_at_the_start(way):
    with pytest.raises(IctalwatchError, match='"night"') as raised:
        make_sender(ContactConfig(name="night", **way))
    assert "SECRET" not in str(raised.value)


def test_a_contact_whose_program_is_missing_is_a_problem_until_it_is_there_and_then_hears_all(
    make_bench, tmp_path, monkeypatch
):
    monkeypatch.setattr("ictalwatch.streamer.alerts.notifier._SET_UP_AGAIN_S", 0.05)
    script, heard = tmp_path / "page", tmp_path / "heard"
    bench = make_bench(contacts=[ContactConfig(name="pager", command=(str(script),))])
    bench.alarms.start("seizure", None, "high", "Seizure.")
    assert "not found" in bench.notifier.problems()["pager"]
    script.write_text(f"#!/bin/sh\ncat >> {heard}\n")
    script.chmod(0o700)
    wait_for(lambda: bench.notifier.backlog() == {"pager": 0})
    assert (json.loads(heard.read_text())["kind"], bench.notifier.problems()) == ("seizure", {"pager": None})


def test_a_push_service_gets_a_seizure_at_its_top_priority_and_nothing_else(receiver):
    send = make_sender(ContactConfig(name="phone", apprise=f"gotify://{receiver.address}/token"))
    for change in ({}, {"phase": "end"}, {"kind": "signal_lost", "priority": "medium"}):
        send(ALERT.model_copy(update=change), b"")
    assert [message["priority"] for message in receiver.heard] == [8, 5, 5]


@pytest.mark.parametrize(
    ("url", "added"),
    [
        ("ntfy://host/topic", "?priority=max"),
        ("ntfy://host/topic?tags=eeg", "&priority=max"),
        ("ntfy://host/topic?Priority=low", ""),
        (f"pover://{'u' * 30}@{'t' * 30}", "?priority=high"),
        ("json://host/", ""),
    ],
)
def test_a_priority_in_the_address_holds_and_each_service_has_its_own_word(url, added):
    assert _at_top_priority(url) == url + added
