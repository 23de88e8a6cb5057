import multiprocessing
import os
import threading

from ictalwatch.errors import IctalwatchError
from ictalwatch.review.jobs import Failure, run_jobs


def double(item, progress):
    progress(0.5)
    if item == "dies":
        os._exit(1)
    if item == "hangs":
        threading.Event().wait(60)
    if item == "refused":
        raise IctalwatchError("It is no good.")
    return 2 / item


def test_a_refusal_a_fault_and_a_dead_process_each_cost_only_their_own_job():
    shares = []
    outcomes = list(run_jobs(double, [1, "dies", "refused", 0, 2, 4], jobs=2, progress=shares.append))
    results = dict(outcomes)
    assert len(outcomes) == len(results) == 6
    assert [results[item] for item in (1, 2, 4, "refused")] == [2, 1, 0.5, Failure("It is no good.")]
    assert "died" in results["dies"].message and "ZeroDivisionError" in results[0].message
    assert shares == sorted(shares) and shares[-1] == 1


def test_progress_in_one_process_runs_through_each_job():
    shares = []
    assert dict(run_jobs(double, [1, 2], progress=shares.append)) == {1: 2, 2: 1}
    assert shares == [0.25, 0.5, 0.75, 1]


def test_stopping_early_leaves_no_process_behind():
    before = set(multiprocessing.active_children())
    outcomes = run_jobs(double, ["hangs", 1, "hangs"], jobs=2)
    assert next(outcomes) == (1, 2)
    outcomes.close()
    assert set(multiprocessing.active_children()) <= before
