import os
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.client import Client
from ictalwatch.streamer.control.command_check import CommandCheck
from ictalwatch.streamer.lsl.outlets import TextOutlet
from ictalwatch.streamer.protocol.keys import Key, key_path, load_key
from ictalwatch.streamer.protocol.messages import ALERTS, COMMANDS, STATUS, Alert, Command, Status
from tests.streamer.bench import KEY
from tests.streamer.rig import unique, wait_for

STRANGER = Key(b"somebody else's")
JUNK = (
    b"",
    b"\xff\xfe",
    b"[]",
    b"null",
    b'{"v": 2}',
    b"[" * 100_000,
    b'{"id": "1", "bed": "b", "kind": "seizure", "score": NaN}',
)


def test_the_key_is_made_once_for_its_owner_alone_and_a_copy_works_elsewhere(tmp_path, monkeypatch):
    signed, path = load_key().sign(ALERTS, b'{"a":1}'), key_path()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    copy = tmp_path / "key"
    copy.write_text(path.read_text().replace("\n", "\r\n"))
    monkeypatch.setenv("ICTALWATCH_KEY_FILE", str(copy))
    copy.chmod(0o644)
    with pytest.raises(IctalwatchError, match="chmod 600"):
        load_key()
    copy.chmod(0o600)
    assert load_key().verifies(ALERTS, signed)
    assert not load_key().verifies(STATUS, signed)


@given(st.integers(0, 200), st.integers(1, 255))
def test_changing_any_byte_spoils_the_signature(at, flip):
    signed = bytearray(Alert(id="1", bed="bed-1", kind="ack").encode(KEY, ALERTS))
    signed[at * len(signed) // 201] ^= flip
    assert not KEY.verifies(ALERTS, bytes(signed))


def test_forged_replayed_stale_and_malformed_commands_are_refused_and_recorded(bench):
    check = CommandCheck(KEY, bench.publisher, lambda: bench.now)

    def command(key=KEY, **changes):
        fields = {"daemon": "ward", "run": bench.publisher.run, "nonce": unique(), "uptime_s": 0, "action": "ack"}
        return Command(**fields | changes).encode(key, COMMANDS)

    genuine = command()
    assert check.admit(genuine).action == "ack"
    refused = [genuine, command(STRANGER), genuine.replace(b'"ack"', b'"stop"'), command(run="earlier"), *JUNK]
    assert not any(map(check.admit, [*refused, command(daemon="another")]))
    bench.now = 31
    assert check.admit(genuine) is None
    causes = ["replayed", "forged", "forged", "stale", *["malformed"] * len(JUNK), "stale"]
    assert [entry.cause for entry in bench.entries("refused")] == causes


def test_a_flood_of_refusals_is_counted_and_does_not_fill_the_disk(bench):
    check = CommandCheck(KEY, bench.publisher, lambda: bench.now)
    for _ in range(500):
        check.admit(os.urandom(20))
    bench.now = 60
    check.summarise()
    entries = bench.entries("refused")
    assert (len(entries), entries[-1].text) == (21, "480 more commands were refused.")


def test_a_monitor_flags_what_is_unsigned_and_drops_what_is_replayed_or_malformed(cleanup):
    daemon, key, client = unique("ward"), load_key(), cleanup.enter_context(Client())
    statuses, alerts = TextOutlet(STATUS, "Status", unique()), TextOutlet(ALERTS, "Markers", unique())
    cleanup.callback(statuses.close)
    cleanup.callback(alerts.close)
    heard = []

    def send_and_hear(outlet, messages, last):
        wait_for(outlet.has_consumers)
        heard.clear()
        for message in messages:
            outlet.send(message)
        wait_for(
            lambda: (
                heard.extend(each.message for each in client.drain() if daemon in each.message.daemon)
                or any(map(last, heard))
            )
        )

    def status(state, uptime_s, key=key):
        return Status(daemon=daemon, run="r", bed="b", state=state, uptime_s=uptime_s).encode(key, STATUS)

    calm = status("monitoring", 1)
    messages = [calm, status("seizure", 2), calm, *JUNK, status("monitoring", 3, STRANGER), status("blind", 4)]
    send_and_hear(statuses, messages, lambda message: message.state == "blind")
    assert [(each.state, each.signed, each.daemon == daemon) for each in heard] == [
        ("monitoring", True, True),
        ("seizure", True, True),
        ("monitoring", False, False),
        ("blind", True, True),
    ]

    def alert(kind, seq, key=key):
        return Alert(daemon=daemon, run="r", seq=seq, id="1", bed="b", kind=kind).encode(key, ALERTS)

    messages = [alert("ack", 1), alert("ack", 1), *JUNK, alert("ack", 9, STRANGER), alert("note", 2)]
    send_and_hear(alerts, messages, lambda message: message.kind == "note")
    assert [(each.seq, each.signed) for each in heard] == [(1, True), (9, False), (2, True)]
