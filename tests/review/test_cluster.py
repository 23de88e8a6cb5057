"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import os
import socket
import sys
import time
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client
from distributed.core import ConnectionPool

from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.errors import IctalwatchError
from ictalwatch.review import jobs
from ictalwatch.review.batch.running import Order, scan_files
from ictalwatch.review.dataset import find_labelled
from ictalwatch.review.evaluation import evaluate
from ictalwatch.review.outcome import ScanSettings
from tests.review.signals import ALWAYS, burst_file, model_with

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    processes = []
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path), "DASK_LOGGING__DISTRIBUTED": "error"}

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", "scheduler.json"]
        processes.append(psutil.Popen(command, cwd=tmp_path, env=environment))
        return processes[-1]

    try:
        scheduler = start("scheduler", "--port", "0", "--idle-timeout", "120s")
        alone = ("--nthreads", "1", "--no-nanny", "--death-timeout", "120")
        workers = {name: start("worker", "--name", name, *alone) for name in ("one", "two")}
        deadline, address = time.monotonic() + 90, None
        while address is None:
            try:
                address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                assert time.monotonic() < deadline, "the scheduler did not start"
                time.sleep(0.05)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            assert {link.laddr.ip for process in processes for link in process.net_connections()} == {"127.0.0.1"}
            yield SimpleNamespace(address=address, client=client, workers=workers, scheduler=scheduler)
    finally:
        for process in processes:
            if process.poll() is None:
                process.kill()
            process.wait()


def test_every_result_arrives_once_and_as_it_does_alone_though_a_worker_is_killed(cluster, tmp_path):
    folder = tmp_path / "in"
    for index in range(10):
        burst_file(folder / f"sub-{index}_eeg.edf", 30 + index, [(10, 25)], labelled=[(10, 25)])
    (folder / "broken.edf").write_text("not EEG")
    settings = PipelineSettings(model=model_with(tmp_path / "m.ictal", ALWAYS))
    order = Order(ScanSettings("alarm", settings))

    run = scan_files([folder], order, tmp_path / "spread", scheduler=cluster.address)
    arrived = [next(run) for _ in range(5)]
    running, holding = cluster.client.processing(), cluster.client.has_what()
    busiest = max(running, key=lambda address: len(running[address]) + len(holding[address]))
    assert len(running[busiest]) + len(holding[busiest]) > 1
    cluster.workers[cluster.client.scheduler_info()["workers"][busiest]["name"]].kill()
    arrived += run

    alone = dict(scan_files([folder], order, tmp_path / "alone"))
    assert len(arrived) == 11 and dict(arrived) == alone
    spread, here = (
        {file.name: file.read_bytes() for file in (tmp_path / to).glob("[!.]*")} for to in ("spread", "alone")
    )
    assert spread == here and len(here) == 21

    recordings = find_labelled(folder)[:3]
    assert evaluate(recordings, settings, scheduler=cluster.address) == evaluate(recordings, settings)


def test_a_cluster_that_is_not_as_it_should_be_gives_one_message_each_time(cluster, monkeypatch, caplog):
    def run(address):
        return list(jobs.run_jobs(print, [1], scheduler=address))

    monkeypatch.setattr("ictalwatch.review.cluster._CONNECT_S", 3)
    worker = next(iter(cluster.client.scheduler_info()["workers"]))
    for address in (worker, cluster.address.replace("tcp", "tls"), cluster.address.replace("tcp", "http")):
        with pytest.raises(IctalwatchError, match="No Dask scheduler answers"):
            run(address)

    async def trip(pool):
        """As Dask does when an attempt to reconnect runs out just as the client closes."""
        await close_pool(pool)
        raise RuntimeError("Cannot change state of expiring Timeout")

    close_pool = ConnectionPool.close
    monkeypatch.setattr("ictalwatch.review.cluster.version", lambda _: "0.0.0")
    monkeypatch.setattr(ConnectionPool, "close", trip)
    with pytest.raises(IctalwatchError, match=r"A worker has ictalwatch .*, and this is 0\.0\.0"):
        run(cluster.address)
    assert "expiring" not in caplog.text
    monkeypatch.setattr(ConnectionPool, "close", close_pool)

    def lose_the_scheduler(client, *arguments, **options):
        cluster.scheduler.kill()
        cluster.scheduler.wait()
        wait_for_workers(client, *arguments, **options)

    wait_for_workers = Client.wait_for_workers
    cluster.client.close()
    monkeypatch.setattr(Client, "wait_for_workers", lose_the_scheduler)
    with pytest.raises(IctalwatchError, match="Check that the scheduler runs"):
        run(cluster.address)


@pytest.mark.parametrize("accepts", [False, True], ids=["closed", "silent"])
def test_an_address_without_a_scheduler_gives_one_message_and_its_client_is_closed(monkeypatch, accepts):
    monkeypatch.setattr("ictalwatch.review.cluster._CONNECT_S", 0.2)
    close, closed = Client.close, []
    monkeypatch.setattr(Client, "close", lambda client: (closed.append(client.id), close(client)))
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if accepts:
            ours.listen()
        with pytest.raises(IctalwatchError, match="No Dask scheduler answers"):
            list(jobs.run_jobs(print, [1], scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}"))
    assert closed
