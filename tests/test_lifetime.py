"""Whatever a command starts ends with it, even if it is killed or its terminal is closed."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# A task says that it has begun, and never ends. Summing in C holds the GIL, as compiled code does.
TASKS = """
import itertools, os, pathlib, sys, time
from tailbook import parallel

def sleep(number):
    pathlib.Path(os.environ["MARKS"], str(number)).touch()
    time.sleep(3600)

def compute(number):
    pathlib.Path(os.environ["MARKS"], str(number)).touch()
    os.nice(19)
    sum(itertools.repeat(0)) if sys.platform == "linux" else time.sleep(3600)
"""
ON_CORES = "parallel.run(compute, range(4), jobs=2)"
IN_A_THREAD = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(1) as pool:
    first = pool.submit(parallel.run, lambda n: os.getpid(), range(4), jobs=2).result()
time.sleep(0.5)  # The workers must outlast the thread that started them.
for worker in first:
    os.kill(worker, 0)
parallel.run(sleep, range(4), jobs=2)
"""
OWN_POOL = "import multiprocessing\nmultiprocessing.get_context('fork').Pool(2).map(sleep, [0, 1])"
OWN_CLUSTER = """
if __name__ == "__main__":
    from distributed import LocalCluster
    quiet = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **quiet)
    parallel.run(sleep, range(4), scheduler=cluster.scheduler_address)
"""
SLOW_PAGES = f"{TASKS}\ndef setup(app):\n    compute(0)\n"
BUILD = ["-m", "tailbook", "build", "--jobs", "2"]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Start Python. Once ``tasks`` tasks have begun, return it and all processes below it."""
    marks, family = tmp_path / "marks", []
    marks.mkdir()
    monkeypatch.setenv("MARKS", str(marks))
    monkeypatch.setenv("TMPDIR", str(tmp_path))

    def start(arguments, tasks=2, **options):
        parent = psutil.Popen([sys.executable, *arguments], cwd=tmp_path, **options)
        family.append(parent)
        wait_until(lambda: len(list(marks.iterdir())) >= tasks or parent.poll() is not None)
        assert parent.poll() is None
        family.extend(parent.children(recursive=True))
        assert len(family) > tasks
        return parent, family

    yield start
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    family[0].wait()


def write_book(folder, code, config="title: Small"):
    files = {
        "_toc.yml": "format: jb-book\nroot: book/index\nchapters: [file: notebooks/long]",
        "_config.yml": config,
        "book/index.md": "# Small\n",
        "notebooks/long.py": f"# %% [markdown]\n# # Long\n\n# %%\n{code}\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def all_end(family):
    wait_until(lambda: not any(map(alive, family)))


@pytest.mark.parametrize(
    "code", [ON_CORES, IN_A_THREAD, OWN_CLUSTER], ids=["cores", "thread", "cluster"]
)
def test_workers_end_with_a_killed_script(start, tmp_path, code):
    if code == OWN_CLUSTER:
        pytest.importorskip("distributed")
    (tmp_path / "script.py").write_text(TASKS + code)
    parent, family = start(["script.py"], tasks=1 if code == OWN_CLUSTER else 2)
    parent.kill()
    all_end(family)


@pytest.mark.parametrize("code", [ON_CORES, OWN_POOL], ids=["cores", "own pool"])
def test_a_kernel_and_its_workers_end_with_a_killed_build(start, tmp_path, code):
    write_book(tmp_path, TASKS + code)
    parent, family = start(BUILD)
    parent.kill()
    all_end(family)


def test_the_site_builder_ends_with_a_killed_build(start, tmp_path):
    write_book(tmp_path, "1", "sphinx: {local_extensions: {slow: book}}")
    (tmp_path / "book" / "slow.py").write_text(SLOW_PAGES)
    parent, family = start(BUILD, tasks=1)
    parent.kill()
    all_end(family)


def test_a_build_ends_with_its_terminal(start, tmp_path):
    write_book(tmp_path, TASKS + ON_CORES)
    window, terminal = os.openpty()

    def log_in():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        os.login_tty(terminal)

    _, family = start(BUILD, preexec_fn=log_in)
    os.close(terminal)
    os.close(window)
    all_end(family)
    assert not list(tmp_path.glob("tailbook-*"))


def test_a_build_under_nohup_goes_on(start, tmp_path):
    code = "pathlib.Path(os.environ['MARKS'], '0').touch()\n"
    code += "while not os.path.exists('go'):\n    time.sleep(0.05)\n1 / 0"
    write_book(tmp_path, TASKS + code)
    parent, _ = start(
        BUILD,
        tasks=1,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    )
    parent.send_signal(signal.SIGHUP)
    (tmp_path / "notebooks" / "go").touch()
    assert b"ZeroDivisionError" in parent.communicate()[1]
