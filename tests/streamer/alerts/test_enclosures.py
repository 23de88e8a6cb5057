"""Links and pictures for contacts."""

import base64
import threading

import pytest

from ictalwatch.streamer.alerts.enclosures import Enclosures
from ictalwatch.streamer.alerts.notifier import Notifier
from ictalwatch.streamer.config import ContactConfig
from ictalwatch.streamer.protocol.messages import Alert
from tests.streamer.bench import KEY
from tests.streamer.receiver import Receiver
from tests.streamer.rig import wait_for

URL = "https://eeg.example.org"


@pytest.fixture
def tell(bench, cleanup):
    def start(draw, **contact):
        notifier = Notifier(
            [ContactConfig(name="a", picture=True, **contact)], KEY, bench.journal, Enclosures(URL, draw)
        )
        cleanup.callback(notifier.close)
        return lambda seq, **fields: notifier.notify(
            ["a"], Alert(seq=seq, id=f"id{seq}", bed="b", at_s=9, **fields), "high"
        )

    return start


def test_no_text_waits_for_a_picture_and_no_link_holds_a_label(tell, cleanup):
    receiver = cleanup.enter_context(Receiver())
    drawn = threading.Event()
    send = tell(lambda _: drawn.wait(60) and b"png", webhook=f"http://{receiver.address}/")
    send(1, kind="seizure", stay="s1", label="Jane Roe")
    send(2, kind="fault")
    wait_for(lambda: len(receiver.heard) == 2)
    assert [each["link"] for each in receiver.heard] == [f"{URL}/stay/s1/alarm/id1", f"{URL}/ward"]
    drawn.set()
    assert base64.b64decode(receiver.heard.wait("picture", id="id1")["picture"]) == b"png"


def test_apprise_gets_the_link_in_its_text_and_the_picture_as_an_attachment(tell, cleanup):
    receiver = cleanup.enter_context(Receiver())
    tell(lambda _: b"png", apprise=f"json://{receiver.address}/")(1, kind="seizure", stay="s1")
    wait_for(lambda: len(receiver.heard) == 2)
    text, picture = receiver.heard
    assert text["message"].endswith(f"\n{URL}/stay/s1/alarm/id1") and not text["attachments"]
    assert [base64.b64decode(each["base64"]) for each in picture["attachments"]] == [b"png"]
