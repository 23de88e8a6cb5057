"""What takes the place of LSL, threads, contacts and the clock around a real daemon. Its files are real."""

import json
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.alerts.contacts import UndeliveredError
from ictalwatch.streamer.alerts.publisher import Publisher
from ictalwatch.streamer.background import Worker
from ictalwatch.streamer.protocol.messages import ALERTS
from tests.streamer.bench import KEY
from tests.streamer.rig import Loudness
from tests.streamer.simulation.script import ASKS_AFTER_S


def nothing(*_, **__):
    return None


class Listener:
    def __init__(self, stream, deliver, serial):
        self.stream, self.deliver, self.serial = stream, deliver, serial
        self.is_greeted = self.flowing = self.is_closed = False

    def flow(self):
        self.flowing = True

    def close(self):
        self.is_closed = True


class Turns:
    """A bed takes its turn in the thread that asks for it."""

    start = close = give_up = nothing

    def __init__(self, _):
        self._running, self._again = set(), set()

    def ask(self, runner):
        self._again.add(runner)
        if runner not in self._running:
            self._running.add(runner)
            while runner in self._again:
                self._again.remove(runner)
                runner.take_turn()
            self._running.remove(runner)


class Workers:
    """The journal writes as soon as it is woken, unless the disk is stalled. The others work once a second."""

    def __init__(self, world):
        self._world, self.started, self._running = world, [], set()

    def run(self, worker):
        is_stalled = worker.name in ("journal", "housekeeping") and self._world.suffers("stalled disk")
        if worker in self.started and worker not in self._running and not is_stalled:
            self._running.add(worker)
            while not (worker.name == "notify" and self._world.is_busy(worker)) and worker.work() <= 0:
                pass
            self._running.remove(worker)
        return not is_stalled

    def wake(self, worker):
        if worker.name == "journal":
            self.run(worker)

    def run_all(self):
        for worker in self.started[:]:
            self.run(worker)
            if worker.is_finishing:
                self.started.remove(worker)


def at_once(work):
    future = Future()
    future.set_result(work())
    return future


@contextmanager
def standing_in(world):
    workers = world.workers
    flush = Publisher.flush

    def outlet(name, *_):
        heard = world.on_air if name == ALERTS else None
        send = nothing if heard is None else lambda signed: heard.append(json.loads(signed) | {"sent_s": world.time_s})
        return SimpleNamespace(send=send, has_consumers=bool, close=nothing)

    def attach(stream, deliver, serial):
        world.listeners.append(Listener(stream, deliver, serial))
        return world.listeners[-1]

    def sender(contact):
        if contact.name == "pager" and world.suffers("missing script"):
            raise IctalwatchError("Its program is not found.")

        def send(alert, _):
            if contact.name == "pager" and world.suffers("dead contact"):
                raise UndeliveredError("no answer")
            world.hear(contact.name, alert)

        return send

    def health_server(*_):
        if world.suffers("port taken"):
            raise IctalwatchError("The port is taken.")
        return SimpleNamespace(close=nothing)

    def flush_without_waiting(publisher):
        if world.suffers("stalled disk") and publisher._unsent:
            publisher.journal.report_stall()
            publisher._send_due()
        flush(publisher)

    finder = SimpleNamespace(streams=lambda *_: world.listed, settle_s=float, search_afresh=nothing, close=nothing)
    streamer = {
        "daemon.configure_lsl": nothing,
        "daemon.warm_up": nothing,
        "daemon.load_key": lambda _: KEY,
        "daemon.Finder": lambda: finder,
        "daemon.TextOutlet": outlet,
        "daemon.Subscriber": lambda *_: SimpleNamespace(senders=tuple, join=nothing, close=nothing),
        "daemon.HealthServer": health_server,
        "daemon.BedMarkers": lambda _: SimpleNamespace(follow=nothing, close=nothing),
        "beds.ward.Readers": lambda _: SimpleNamespace(finder=finder, attach=attach, join=nothing),
        "beds.ward.Turns": Turns,
        "beds.ward.boot_id": lambda: world.boot,
        "storage.leftovers.boot_id": lambda: world.boot,
        "storage.archive.in_background": at_once,
        "storage.journal_writer.in_background": at_once,
        "alerts.notifier.make_sender": sender,
        "control.readiness.make_sender": sender,
        "control.readiness.lsl_settings": nothing,
        "control.reloading.warm_up": nothing,
        "control.reloading._TOLD_WITHIN_S": 0.0,
        "service.housekeeping.KeepAwake": lambda: SimpleNamespace(follow=nothing),
        "service.housekeeping.return_free_memory": nothing,
        **{f"{module}.SAME_PATIENT_WITHIN_S": ASKS_AFTER_S for module in ("stays.presence", "stays.resuming")},
    }
    with ExitStack() as stack:
        for name, value in streamer.items():
            stack.enter_context(patch(f"ictalwatch.streamer.{name}", value))
        stack.enter_context(patch("ictalwatch.detectors.model_kinds.CnnDetector", lambda *_, **__: Loudness()))
        # The advisory detectors raise no alarm, and would take a fifth of the time.
        stack.enter_context(patch.object(PipelineSettings, "detectors", ("cnn",)))
        stack.enter_context(patch.object(Publisher, "flush", flush_without_waiting))
        stack.enter_context(
            patch.multiple(
                Worker,
                start=lambda worker: workers.started.append(worker) or workers.wake(worker),
                wake=lambda worker: workers.wake(worker),
                join=lambda worker, _: workers.run(worker),
            )
        )
        stack.enter_context(patch.multiple("time", monotonic=lambda: world.now, time=lambda: world.unix_s))
        yield
