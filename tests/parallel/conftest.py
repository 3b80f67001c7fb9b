import json
import os
import subprocess
import sys
import time

import pytest

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def _wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


@pytest.fixture(scope="session")
def wait_until():
    return _wait_until


class Cluster:
    """A Dask scheduler and its workers, as separate processes that listen on loopback only."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        _wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments):
        """Give each process its own folder and cache, as if it ran on another machine."""
        home = self.folder / f"machine-{len(self.processes)}"
        home.mkdir()
        env = os.environ | {
            "TAILBOOK_CACHE": str(home / "cache"),
            "DASK_TEMPORARY_DIRECTORY": str(home),
            "OPENBLAS_NUM_THREADS": "2",
        }
        with (home / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            self.processes.append(
                subprocess.Popen(command, cwd=home, env=env, stdout=log, stderr=log)
            )
        return self.processes[-1]

    def workers(self, count):
        """Top the cluster up to ``count`` workers, and return them once they are connected."""
        from distributed import Client

        alive = [process for process in self.processes[1:] if process.poll() is None]
        while len(alive) < count:
            alive.append(self._start("worker", self.address, "--nthreads", "1", "--no-nanny"))
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=180)
        return alive

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


def _cluster(folder):
    pytest.importorskip("distributed")
    cluster = Cluster(folder)
    yield cluster
    cluster.close()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    yield from _cluster(tmp_path_factory.mktemp("cluster"))


@pytest.fixture
def empty_cluster(tmp_path):
    yield from _cluster(tmp_path)
