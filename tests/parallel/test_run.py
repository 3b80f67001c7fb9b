import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from tailbook import InputError, parallel
from tailbook.parallel import _run


@pytest.mark.parametrize("jobs", [1, 2])
def test_closures_and_partials_give_results_in_task_order(jobs):
    offset = np.arange(3)

    def work(power, task):
        return (task + offset).sum() ** power

    expected = [work(2, task) for task in range(40)]
    assert parallel.run(partial(work, 2), iter(range(40)), jobs=jobs) == expected


def test_no_tasks_give_no_results():
    assert parallel.run(abs, [], resume=True) == []


def test_one_job_stays_in_this_process_and_two_leave_it(monkeypatch):
    monkeypatch.setenv("TAILBOOK_JOBS", "1")
    assert set(parallel.run(lambda _: os.getpid(), range(3))) == {os.getpid()}
    monkeypatch.setenv("TAILBOOK_JOBS", "2")
    assert os.getpid() not in parallel.run(lambda _: os.getpid(), range(3))


@pytest.mark.parametrize("jobs", [1, 2])
def test_tasks_get_one_blas_thread_and_nested_runs_start_no_processes(jobs):
    def work(_):
        np.ones((2, 2)) @ np.ones(2)
        inner = parallel.run(lambda _: os.getpid(), range(3), jobs=2)
        return {pool["num_threads"] for pool in threadpool_info()}, set(inner) - {os.getpid()}

    for threads, strangers in parallel.run(work, range(2), jobs=jobs):
        assert threads <= {1}
        assert not strangers


def test_large_arrays_arrive_writable():
    assert all(parallel.run(lambda x: x.flags.writeable, [np.ones(300_000)] * 2, jobs=2))


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_error_in_a_task_keeps_its_type_and_message(jobs):
    def work(task):
        raise InputError(f"task {task} is wrong")

    with pytest.raises(InputError, match="is wrong"):
        parallel.run(work, range(2), jobs=jobs)


def test_only_long_runs_show_the_time_left(capsys, monkeypatch):
    parallel.run(abs, range(3), jobs=1, label="Study")
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(_run, "QUIET_SECONDS", 0)
    parallel.run(abs, range(3), jobs=1, label="Study")
    out, err = capsys.readouterr()
    assert not out
    assert "Study: 100%|" in err
    assert "00:00 left" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 1.5}, "jobs must be"),
        ({"scheduler": 8786}, "must be an address"),
        ({"function": 3}, "must be callable"),
        ({"tasks": 3}, "list or a range"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        parallel.run(**{"function": abs, "tasks": [1], **arguments})


def test_a_bad_environment_variable_is_named(monkeypatch):
    monkeypatch.setenv("TAILBOOK_JOBS", "many")
    with pytest.raises(InputError, match="TAILBOOK_JOBS"):
        parallel.run(abs, [1])


KILLED_CLIENT = """
import pathlib, sys, time
from tailbook import parallel

def task(number, folder=pathlib.Path(sys.argv[2])):
    (folder / f"{number}.begun").touch()
    while not (folder / "go").exists():
        time.sleep(0.02)

parallel.run(task, range(20), scheduler=sys.argv[1])
"""


def test_a_cluster_drops_the_tasks_of_a_killed_run(cluster, tmp_path, wait_until):
    from distributed import Client

    workers = cluster.workers(1)
    command = [sys.executable, "-c", KILLED_CLIENT, cluster.address, str(tmp_path)]
    with subprocess.Popen(command) as process:
        wait_until(lambda: list(tmp_path.glob("*.begun")) or process.poll() is not None)
        process.kill()
    with Client(cluster.address, set_as_default=False) as client:
        wait_until(lambda: not any(client.processing().values()))
    (tmp_path / "go").touch()
    assert parallel.run(abs, [-1, -2], scheduler=cluster.address) == [1, 2]
    assert 1 <= len(list(tmp_path.glob("*.begun"))) <= len(workers)
