"""The model-risk study gives the same bits wherever it runs, and whatever interrupts it."""

import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from tailbook import InputError, parallel
from tailbook.parallel import _workers

BLOCKS = 12
CHUNKS = BLOCKS + 1  # The univariate model is one more task.
STUDY = f"""
import numpy as np
from tailbook import model_risk

def study(resume=False):
    rng = np.random.default_rng(0)
    returns = rng.standard_t(6, (100 + 2 * {BLOCKS}, 3)) @ np.triu(np.full((3, 3), 0.01))
    result = model_risk.forecast(
        returns, window=100, alphas=[0.05], draws=500, refit_every=2, marginals=["gjr-t"],
        resume=resume,
    )
    return np.array([result.VaR(0.05), result.ES(0.05)])
"""


@pytest.fixture(scope="module")
def study():
    scope = {}
    exec(STUDY, scope)
    return scope["study"]


@pytest.fixture(scope="module")
def expected(study):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TAILBOOK_JOBS", "1")
        patch.delenv("TAILBOOK_SCHEDULER", raising=False)
        return study()


@pytest.fixture
def chunks(_own_cache, tmp_path, monkeypatch):
    monkeypatch.setenv("TAILBOOK_CACHE", str(tmp_path))
    return lambda: {file: file.stat().st_mtime_ns for file in tmp_path.glob("chunks/*/*.chunk")}


@pytest.fixture
def impatient():
    dask = pytest.importorskip("dask")
    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        yield


def test_two_local_workers(study, expected, monkeypatch):
    monkeypatch.setenv("TAILBOOK_JOBS", "2")
    np.testing.assert_array_equal(study(), expected)


def test_a_run_that_is_killed_and_resumed(study, expected, chunks, monkeypatch, wait_until):
    monkeypatch.setenv("TAILBOOK_JOBS", "1")
    with subprocess.Popen([sys.executable, "-c", STUDY + "study(resume=True)"]) as process:
        try:
            wait_until(lambda: len(chunks()) >= 2 or process.poll() is not None)
        finally:
            process.kill()
    saved = chunks()
    assert 2 <= len(saved) < BLOCKS
    np.testing.assert_array_equal(study(resume=True), expected)
    assert len(chunks()) == CHUNKS
    assert saved.items() <= chunks().items()


def test_two_dask_workers_with_no_shared_disk(study, expected, cluster, chunks, monkeypatch):
    cluster.workers(2)
    monkeypatch.setenv("TAILBOOK_SCHEDULER", cluster.address)
    np.testing.assert_array_equal(study(resume=True), expected)
    assert len(chunks()) == CHUNKS
    assert not list(cluster.folder.glob("*/cache"))


def test_both_dask_workers_share_the_work_with_one_thread_each(cluster, monkeypatch):
    def work(task):
        time.sleep(0.05)
        return task, os.getpid(), max(pool["num_threads"] for pool in threadpool_info())

    workers = cluster.workers(2)
    monkeypatch.setattr(_workers, "_IN_FLIGHT", 6)
    tasks, pids, threads = zip(
        *parallel.run(work, range(20), scheduler=cluster.address), strict=True
    )
    assert tasks == tuple(range(20))
    assert set(pids) == {worker.pid for worker in workers}
    assert set(threads) == {1}


def test_an_error_on_a_dask_worker_keeps_its_type(cluster):
    cluster.workers(2)
    with pytest.raises(ZeroDivisionError):
        parallel.run(lambda task: 1 / task, [1, 0], scheduler=cluster.address)


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    cluster.workers(2)
    monkeypatch.setattr(_workers, "package_digest", lambda: "another version")
    with pytest.raises(InputError, match="same version"):
        parallel.run(abs, [1], scheduler=cluster.address)


def test_a_run_that_loses_a_dask_worker(study, expected, cluster, chunks, monkeypatch, wait_until):
    victim = cluster.workers(2)[0]
    monkeypatch.setenv("TAILBOOK_SCHEDULER", cluster.address)
    with ThreadPoolExecutor(1) as background:
        running = background.submit(study, resume=True)
        wait_until(lambda: chunks() or running.done())
        victim.kill()
        assert len(chunks()) < BLOCKS
        np.testing.assert_array_equal(running.result(180), expected)


@pytest.mark.usefixtures("impatient")
def test_a_missing_scheduler_is_explained():
    with socket.socket() as reserved:  # Our own port, bound but not listening.
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            parallel.run(abs, [1], scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_missing_dask_is_explained(monkeypatch, cluster):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dask\[distributed\]"):
        parallel.run(abs, [1], scheduler=cluster.address)


@pytest.mark.usefixtures("impatient")
def test_a_scheduler_without_workers_or_that_dies_is_explained(empty_cluster, chunks, wait_until):
    address = empty_cluster.address
    with pytest.raises(InputError, match="has no workers"):
        parallel.run(abs, [1], scheduler=address)
    empty_cluster.workers(1)
    with ThreadPoolExecutor(1) as background:
        pauses = np.linspace(0.1, 0.2, 100).tolist()
        running = background.submit(
            parallel.run, time.sleep, pauses, scheduler=address, resume=True
        )
        wait_until(lambda: chunks() or running.done())
        empty_cluster.scheduler.kill()
        with pytest.raises(InputError, match="gave up"):
            running.result(180)
