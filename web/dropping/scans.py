"""Keeps the uploads, and has them scanned one at a time, each in a process with limits on its time and memory."""

import json
import queue
import secrets
import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import psutil
from pydantic import ValidationError

from ...errors import IctalwatchError
from ...streamer.storage.folders import make_private_folder
from ..priority import give_way
from .limits import ScanLimits
from .order import FileResult, WorkerNews
from .places import uploads_in

KEPT_S = 3600.0
MOST_WAITING = 4
_MOST_KEPT = 50
_SPARE_DISK_BYTES = 2 * 10**9
"""The daemon's journal may be on the same disk."""
_LOOK_EVERY_S = 0.1
_WORKER = (sys.executable, "-P", "-m", f"{__package__}.worker")


class NoRoomError(IctalwatchError):
    """The server cannot take an upload now."""


@dataclass
class Upload:
    id: str
    owner: str
    folder: Path
    size_bytes: int
    share: float = 0.0
    results: list[FileResult] = field(default_factory=list)
    passed_by: tuple[str, ...] | None = None
    error: str = ""
    """Why the work stopped before its end."""
    ended_at: float | None = None


class ScanQueue:
    def __init__(self, folder: Path, limits: ScanLimits) -> None:
        """Empties `folder` of what a killed server left there."""
        self.limits = limits
        self._folder = folder
        self._uploads: dict[str, Upload] = {}
        self._lock = threading.Lock()
        self._waiting: queue.SimpleQueue[Upload | None] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._spare: subprocess.Popen[bytes] | None = None
        shutil.rmtree(folder, ignore_errors=True)
        make_private_folder(folder)
        self._thread = threading.Thread(target=self._work, name="scans", daemon=True)
        self._thread.start()

    def warm_up(self) -> None:
        """Starts a process ahead of the next upload. A server on which nobody drops a file never has one."""
        with self._lock:
            if not self._closed.is_set() and (self._spare is None or self._spare.poll() is not None):
                self._spare = _start_worker()

    def reserve(self, owner: str, size_bytes: int) -> Upload:
        """Makes room for an upload that is about to arrive. `submit` or `discard` must follow."""
        with self._lock:
            open_sizes = [each.size_bytes for each in self._uploads.values() if each.ended_at is None]
            if len(open_sizes) >= MOST_WAITING:
                raise NoRoomError("Other recordings are being scanned. Try again in a minute.")
            if shutil.disk_usage(self._folder).free - sum(open_sizes) - size_bytes < _SPARE_DISK_BYTES:
                raise NoRoomError("The server's disk has no room for this upload. Use `ictalwatch scan`.")
            name = secrets.token_hex(12)
            upload = Upload(id=name, owner=owner, folder=self._folder / name, size_bytes=size_bytes)
            uploads_in(upload.folder).mkdir(parents=True)
            self._uploads[name] = upload
            return upload

    def submit(self, upload: Upload) -> None:
        """Takes an upload that is whole."""
        self._waiting.put(upload)

    def discard(self, upload: Upload) -> None:
        """Deletes an upload and its results."""
        with self._lock:
            self._uploads.pop(upload.id, None)
        shutil.rmtree(upload.folder, ignore_errors=True)

    def find(self, name: str, owner: str) -> Upload | None:
        """Another person's upload is as unknown as one that never was."""
        upload = self._uploads.get(name)
        return upload if upload and upload.owner == owner else None

    def close(self) -> None:
        """Stops the work, and deletes everything."""
        self._closed.set()
        self._waiting.put(None)
        self._thread.join()
        if self._spare:
            _end(self._spare)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _work(self) -> None:
        while not self._closed.is_set():
            with suppress(queue.Empty):
                if upload := self._waiting.get(timeout=60):
                    try:
                        upload.error = self._scan(upload)
                    except OSError as error:
                        upload.error = f"The scan could not run: {error.strerror}."
                    shutil.rmtree(uploads_in(upload.folder), ignore_errors=True)
                    upload.ended_at = time.monotonic()
                    with suppress(OSError):
                        self.warm_up()
            self._forget_old()

    def _scan(self, upload: Upload) -> str:
        """Gives the reason, if it could not finish."""
        self.warm_up()
        with self._lock:
            worker, self._spare = self._spare, None
        if worker is None or worker.stdin is None:
            return "The server is stopping."
        listener = threading.Thread(target=_listen, args=(worker.stdout, upload), daemon=True)
        listener.start()
        most_bytes = round(self.limits.memory_mb * 1e6)
        deadline = time.monotonic() + self.limits.time_s
        try:
            worker.stdin.write(json.dumps([str(upload.folder), most_bytes]).encode() + b"\n")
            worker.stdin.flush()
            while listener.is_alive() and not self._closed.is_set():
                if time.monotonic() > deadline:
                    return f"The scan was stopped at its limit of {self.limits.time_s:g} s. Use `ictalwatch scan`."
                if _size_bytes(worker) > most_bytes:
                    return f"The scan was stopped at its limit of {self.limits.memory_mb:g} MB. Use `ictalwatch scan`."
                listener.join(_LOOK_EVERY_S)
        finally:
            worker.kill()
            listener.join()
            _end(worker)
        if upload.passed_by is None:
            return "The scan died, perhaps for lack of memory. Use `ictalwatch scan`."
        return ""

    def _forget_old(self) -> None:
        with self._lock:
            ended = [(each.ended_at, each) for each in self._uploads.values() if each.ended_at is not None]
        for later, (ended_at, upload) in enumerate(reversed(ended)):
            if later >= _MOST_KEPT or time.monotonic() - ended_at > KEPT_S:
                self.discard(upload)


def _start_worker() -> subprocess.Popen[bytes]:
    # In a session of its own, it does not get the Ctrl-C that is meant for the server.
    worker = subprocess.Popen(_WORKER, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    give_way(worker.pid, to_all=True)
    return worker


def _size_bytes(worker: subprocess.Popen[bytes]) -> int:
    """On Windows, a virtual environment's Python is a launcher, whose child does the work."""
    try:
        process = psutil.Process(worker.pid)
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def _end(worker: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), worker:
        worker.kill()


def _listen(lines: IO[bytes], upload: Upload) -> None:
    with suppress(ValidationError):
        for line in lines:
            news = WorkerNews.model_validate_json(line)
            upload.share = max(upload.share, news.share or 0.0)
            if news.result:
                upload.results.append(news.result)
            if news.passed_by is not None:
                upload.passed_by = news.passed_by
                return
