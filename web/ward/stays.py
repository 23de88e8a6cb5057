"""Opens stays as studies, and keeps those who read them from crowding a daemon."""

import asyncio
import time
from collections import OrderedDict, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from ...errors import IctalwatchError
from ...review.study.bed_stay import BedStay
from ...review.study.journal_stay import JournalStay
from ...review.study.study import Study
from .hearing import WardListener

Result = TypeVar("Result")

_FRESH_S = 2.0
_MOST_KEPT = 16
_MOST_WAITING = 24
_LONGEST_REST_S = 0.25


@dataclass
class _Line:
    """Those who wait for one daemon, or for the journal."""

    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    waiting: int = 0
    rests_until: float = 0.0


class StayReader:
    """A stay that goes on is asked of its daemon, and any other is read from this computer's journal."""

    def __init__(self, ward: WardListener) -> None:
        self._ward = ward
        self._lines: defaultdict[str, _Line] = defaultdict(_Line)
        self._recent: OrderedDict[str, tuple[float, Study]] = OrderedDict()

    async def read(self, stay: str, work: Callable[[Study], Result]) -> Result:
        """One at a time for each daemon, with a rest as long as the work, so that it has time for its monitors."""
        bed = self._ward.bed_of(stay)
        line = self._lines[bed.status.daemon if bed and not bed.is_silent else ""]
        if line.waiting >= _MOST_WAITING:
            raise HTTPException(503, "The server is busy. Try again in a moment.")
        line.waiting += 1
        try:
            async with line.turn:
                await asyncio.sleep(line.rests_until - time.monotonic())
                began = time.monotonic()
                try:
                    return await run_in_threadpool(work, await self._study(stay))
                finally:
                    line.rests_until = time.monotonic() + min(time.monotonic() - began, _LONGEST_REST_S)
        finally:
            line.waiting -= 1

    async def change(self, stay: str, work: Callable[[Study], Result]) -> Result:
        """It waits for no reader."""
        try:
            return await run_in_threadpool(lambda: work(self._open(stay)))
        finally:
            self._recent.clear()

    async def _study(self, stay: str) -> Study:
        read_at, study = self._recent.get(stay, (0.0, None))
        if study is None or time.monotonic() - read_at > _FRESH_S:
            study = await run_in_threadpool(self._open, stay)
            self._recent[stay] = time.monotonic(), study
            while len(self._recent) > _MOST_KEPT:
                self._recent.popitem(last=False)
        return study

    def _open(self, stay: str) -> Study:
        if self._ward.bed_of(stay) is None:
            self._ward.settle()
        if study := self._in_its_bed(stay):
            return study
        try:
            stored = JournalStay(self._ward.client.state_dir, stay)
        except IctalwatchError as error:
            if bed := self._ward.bed_of(stay):
                raise HTTPException(503, self._ward.client.silence_text(bed.status.daemon)) from None
            raise HTTPException(404, f"No bed has this stay now, and it cannot be read here. {error}") from None
        # A stay that was found to be the same patient's goes on under another id.
        return self._in_its_bed(stored.key) or stored

    def _in_its_bed(self, stay: str) -> Study | None:
        if (bed := self._ward.bed_of(stay)) is None or bed.is_silent:
            return None
        study = BedStay(self._ward.client, bed.status)
        study.refresh()
        return study
