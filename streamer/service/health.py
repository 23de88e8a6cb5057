"""Serves /healthz and /metrics."""

import json
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple, get_args

from ...errors import IctalwatchError, require_extra
from ..protocol.messages import VERSION, BedState, Status

_STALE_S = 3.0


class Vitals(NamedTuple):
    """The daemon as of its latest heartbeat."""

    beat_at: float
    statuses: Sequence[Status]
    samples: Mapping[str, int]
    alerts: Mapping[str, int]
    undelivered: Mapping[str, int]
    refused: int


def health_of(vitals: Vitals) -> dict[str, Any]:
    """Healthy means that nothing is blind or at fault. A seizure is the patient's trouble, not the daemon's."""
    beds = [status for status in vitals.statuses if status.bed]
    alerts = [alarm.alert for status in vitals.statuses for alarm in status.alarms]
    faults = sorted({alert.cause or "" for alert in alerts if alert.kind == "fault"})
    beating = time.monotonic() - vitals.beat_at < _STALE_S
    ok = beating and not faults and all(status.state != "blind" for status in beds)
    blind = [status.bed for status in beds if status.state == "blind"]
    return {"ok": ok, "beating": beating, "beds": len(beds), "blind": blind, "faults": faults, "version": VERSION}


class _Collector:
    def __init__(self, vitals: Vitals) -> None:
        self._vitals = vitals

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily as Counter
        from prometheus_client.core import GaugeMetricFamily as Gauge

        vitals = self._vitals
        beds = {status.bed: status for status in vitals.statuses if status.bed}
        yield Gauge("ictalwatch_healthy", "Whether /healthz answers 200.", health_of(vitals)["ok"])
        yield Counter("ictalwatch_refused_commands", "Forged, replayed or malformed.", vitals.refused)
        build = Gauge("ictalwatch_build_info", "Always 1. The label is the running version.", labels=["version"])
        build.add_metric([VERSION], 1)
        yield build
        labels = Gauge("ictalwatch_patient_info", "Only with share_label.", labels=["bed", "label"])
        for bed, status in beds.items():
            if status.label:
                labels.add_metric([bed, status.label], 1)
        yield labels
        states = Gauge("ictalwatch_bed_state", "1 for the state that the bed is in.", labels=["bed", "state"])
        for bed, status in beds.items():
            for state in get_args(BedState):
                states.add_metric([bed, state], status.state == state)
        yield states
        unacknowledged = {bed: sum(not alarm.acknowledged for alarm in each.alarms) for bed, each in beds.items()}
        for family, name, text, label, values in (
            (Gauge, "lag_seconds", "Age of the EEG being judged.", "bed", {b: s.lag_s for b, s in beds.items()}),
            (Gauge, "unacknowledged_alarms", "Alarms that nobody has answered.", "bed", unacknowledged),
            (Gauge, "undelivered_alerts", "Waiting for a contact.", "contact", vitals.undelivered),
            (Counter, "samples", "Samples received.", "bed", vitals.samples),
            (Counter, "lost_seconds", "Signal that never arrived.", "bed", {b: s.lost_s for b, s in beds.items()}),
            (Counter, "alerts", "Alerts that started.", "kind", vitals.alerts),
        ):
            metric = family(f"ictalwatch_{name}", text, labels=[label])
            for key, value in values.items():
                metric.add_metric([key], value)
            yield metric


def _metrics_page(vitals: Vitals) -> bytes:
    require_extra("metrics", "/metrics", "prometheus_client")
    from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Collector(vitals))
    return generate_latest(registry)


class HealthServer:
    def __init__(self, address: str, vitals: Callable[[], Vitals]) -> None:
        class Handler(BaseHTTPRequestHandler):
            timeout = 5

            def do_GET(self) -> None:
                status, content_type, body = _page(self.path.partition("?")[0], vitals())
                self.send_response(status)
                self.send_header("Content-Type", content_type)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_: Any) -> None:
                pass

        host, _, port = address.rpartition(":")
        try:
            self._server = ThreadingHTTPServer((host or "127.0.0.1", int(port)), Handler)
        except (OSError, OverflowError) as error:
            raise IctalwatchError(
                f"Cannot serve /healthz on {address}: {error}. Free it, or set another with --http."
            ) from None
        self.address = self._server.server_address
        threading.Thread(target=self._server.serve_forever, args=(0.2,), name="http", daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


def _page(path: str, vitals: Vitals) -> tuple[int, str, bytes]:
    if path == "/healthz":
        health = health_of(vitals)
        return 200 if health["ok"] else 503, "application/json", json.dumps(health).encode()
    if path != "/metrics":
        return 404, "text/plain", b"There are /healthz and /metrics.\n"
    try:
        return 200, "text/plain; version=0.0.4; charset=utf-8", _metrics_page(vitals)
    except IctalwatchError as error:
        return 501, "text/plain; charset=utf-8", f"{error}\n".encode()
