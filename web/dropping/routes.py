"""The recordings page. An upload is one request: a line of JSON with the order, and then each file's bytes."""

import asyncio
from collections.abc import AsyncIterator
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from ...detectors.settings import DEFAULT_SENSITIVITY, RmsSettings
from ...models.sensitivity import LEAST_SENSITIVITY, MOST_SENSITIVITY
from ..forms import MOST_FORM_BYTES, parse_form
from ..pages import page, report_body
from .order import DropOrder
from .places import ORDER, REPORT, results_in, uploads_in
from .scans import NoRoomError, ScanQueue, Upload

_STALLED_AFTER_S = 60.0


class RecordingsPages:
    def __init__(self, scans: ScanQueue) -> None:
        self._scans = scans
        self.routes = [
            Route("/recordings", self._form),
            Route("/recordings", self._receive, methods=["POST"]),
            Route("/recordings/{upload}", self._progress),
            Route("/recordings/{upload}/results", self._results),
            Route("/recordings/{upload}/results/{index:int}/{name}", self._download),
        ]

    def _form(self, request: Request) -> Response:
        self._scans.warm_up()
        sensitivity = {"least": LEAST_SENSITIVITY, "usual": DEFAULT_SENSITIVITY, "most": MOST_SENSITIVITY}
        return page(request, "recordings.html", limits=self._scans.limits, rms=RmsSettings(), sensitivity=sensitivity)

    async def _receive(self, request: Request) -> Response:
        length = request.headers.get("Content-Length", "")
        if not length.isdecimal() or "Transfer-Encoding" in request.headers:
            raise HTTPException(411, "An upload must state its length.")
        most_mb = self._scans.limits.upload_mb
        too_large = HTTPException(413, f"This server takes {most_mb:g} MB at a time. Use `ictalwatch scan` for more.")
        if int(length) > most_mb * 1e6 + MOST_FORM_BYTES:
            raise too_large
        body = _UploadBody(request.stream())
        order = parse_form(await body.line(), DropOrder)
        order.scan_settings()
        size_bytes = sum(file.size for file in order.files)
        if size_bytes > most_mb * 1e6:
            raise too_large
        try:
            upload = self._scans.reserve(request.state.person.name, size_bytes)
        except NoRoomError as error:
            raise HTTPException(503, str(error)) from None
        try:
            (upload.folder / ORDER).write_text(order.model_dump_json(), "utf-8")
            for file in order.files:
                await body.save(uploads_in(upload.folder) / file.name, file.size)
        except BaseException:
            self._scans.discard(upload)
            raise
        self._scans.submit(upload)
        return JSONResponse({"address": f"/recordings/{upload.id}"}, 202)

    def _progress(self, request: Request) -> Response:
        upload = self._upload(request)
        return JSONResponse({"share": upload.share, "done": upload.ended_at is not None})

    def _results(self, request: Request) -> Response:
        """A part of the page, with one recording's report: a day's is large."""
        upload = self._upload(request)
        judged = [index for index, result in enumerate(upload.results) if result.verdict]
        asked = request.query_params.get("show")
        shown = next((index for index in judged if str(index) == asked), judged[0] if judged else None)
        report = "" if shown is None else report_body((results_in(upload.folder, shown) / REPORT).read_bytes())
        return page(request, "results.html", upload=upload, shown=shown, report=report)

    def _download(self, request: Request) -> Response:
        upload = self._upload(request)
        index = request.path_params["index"]
        name = request.path_params["name"]
        if index >= len(upload.results) or name not in upload.results[index].downloads:
            raise HTTPException(404, "There is no such result.")
        stem = Path(upload.results[index].name).stem
        saved_as = name if name.startswith("absolute_power") else f"{stem}_{name}"
        return FileResponse(results_in(upload.folder, index) / name, filename=saved_as)

    def _upload(self, request: Request) -> Upload:
        upload = self._scans.find(request.path_params["upload"], request.state.person.name)
        if upload is None:
            raise HTTPException(404, "These results are gone: they are kept for an hour. Drop the files again.")
        return upload


class _UploadBody:
    """Holds one piece of the request at a time."""

    def __init__(self, pieces: AsyncIterator[bytes]) -> None:
        self._pieces = pieces
        self._held = b""

    async def line(self) -> bytes:
        while b"\n" not in self._held:
            if len(self._held) > MOST_FORM_BYTES:
                raise HTTPException(413, "The list of files is too long.")
            self._held += await self._next()
        line, _, self._held = self._held.partition(b"\n")
        return line

    async def save(self, path: Path, size_bytes: int) -> None:
        with path.open("xb") as file:
            while size_bytes:
                piece = self._held or await self._next()
                self._held = piece[size_bytes:]
                size_bytes -= await run_in_threadpool(file.write, piece[:size_bytes])

    async def _next(self) -> bytes:
        try:
            async with asyncio.timeout(_STALLED_AFTER_S):
                piece = await anext(self._pieces, b"")
        except TimeoutError:
            raise HTTPException(408, "The upload stalled. Drop the files again.") from None
        if not piece:
            raise HTTPException(400, "The upload ended early. Drop the files again.")
        return piece
