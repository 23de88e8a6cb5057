"""How long a dropped recording takes, and whether a loaded server delays an alarm."""

import http.client
import json
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import edfio

from benchmarks import latency, ward
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.storage.folders import daemon_name
from ictalwatch.streamer.storage.stays import find_stay
from ictalwatch.web.access.people import People

READERS = 16
SPEED = 10
_WORKER_STARTS_S = 15.0


class Browser:
    """Signed in, for acting."""

    def __init__(self, origin: str, folder: Path) -> None:
        self._host = origin.partition("://")[2]
        self._headers = {"Origin": origin}
        link = json.dumps({"link": People(folder).invite("benchmark", "act", 60)}).encode()
        self._headers["Cookie"] = self.ask("/sign-in", link)[0].headers["Set-Cookie"].partition(";")[0]
        self._headers["X-Request-Token"] = re.findall('request-token" content="(.*?)"', self.ask("/ward")[1])[0]

    def ask(self, path: str, body: bytes | None = None) -> tuple[http.client.HTTPResponse, str]:
        with closing(http.client.HTTPConnection(self._host, timeout=60)) as connection:
            connection.request("GET" if body is None else "POST", path, body, self._headers)
            answer = connection.getresponse()
            return answer, answer.read().decode()


@contextmanager
def serving(folder: Path) -> Iterator[Browser]:
    arguments = [sys.executable, "-m", "ictalwatch.cli", "serve", "--port=0", "--no-link", f"--state-dir={folder}"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield Browser(re.findall(r"http://\S+\d", server.stdout.readline())[0], folder)
        finally:
            server.terminate()


def time_a_drop(browser: Browser) -> None:
    recording = synthetic_patient(300, seizures=[(120, 40)])
    columns = zip(recording.read(0, 300).T.astype(float), recording.labels, strict=True)
    signals = [edfio.EdfSignal(uv, 256, label=label, physical_dimension="uV") for uv, label in columns]
    content = edfio.Edf(signals).to_bytes()
    order = json.dumps({"files": [{"name": "a.edf", "size": len(content)}]}).encode()
    browser.ask("/recordings")  # As a person opens the page, which starts a worker, and then finds the file.
    time.sleep(_WORKER_STARTS_S)
    began = time.monotonic()
    address = json.loads(browser.ask("/recordings", order + b"\n" + content)[1])["address"]
    while not json.loads(browser.ask(address)[1])["done"]:
        time.sleep(0.05)
    verdict = re.findall(r"<strong>(.*?)</strong>", browser.ask(f"{address}/results")[1])[0]
    print(f"Five minutes of 19 channels, dropped: {verdict} after {time.monotonic() - began:.1f} s (target: 5 s)")


def read_until(done: threading.Event, browser: Browser, path: str) -> int:
    """Gives the count of pages that came."""
    pages = 0
    while not done.is_set():
        pages += browser.ask(path)[0].status == 200
    return pages


def main(seconds: float = 60.0) -> None:
    labels, loop_uv = ward.seizing_loop(19, latency.RATE_HZ)
    for readers in (0, READERS):
        name = ward.unique("web")
        with ward.private_folder() as folder, serving(folder) as browser:
            if not readers:
                time_a_drop(browser)
                print("From the deciding sample to the alert:")
            outlet = ward.eeg_outlet(name, labels, latency.RATE_HZ, SPEED)
            with (
                ward.daemon_on_one_core(folder, "--stream", name),
                ward.listening(f"ictalwatch-alerts@{daemon_name(folder.resolve())}") as heard,
                ThreadPoolExecutor(READERS) as pool,
            ):
                outlet.wait_for_consumers(30)
                home = f"/stay/{find_stay(folder, name).id}"
                done = threading.Event()
                parts = (["eeg", "trends", "events", "report"] * readers)[:readers]
                counts = [pool.submit(read_until, done, browser, f"{home}/{part}") for part in parts]
                try:
                    pushed_at = latency.play(outlet, loop_uv, seconds, SPEED)
                finally:
                    done.set()
            pages = sum(count.result() for count in counts)
            latency.report(f"{readers} readers, who got {pages} pages", heard, pushed_at, "seizure", "detection")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
