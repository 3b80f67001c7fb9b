"""The three places where tasks run. Each yields (number, result) as tasks finish."""

import os
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from contextvars import ContextVar
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from tailbook._errors import InputError
from tailbook._lifetime import end_with
from tailbook._paths import package_digest

Finished = Generator[tuple[int, Any], None, None]

inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)

# Tasks handed to a scheduler at a time: enough for a large cluster, without copying them all.
_IN_FLIGHT = 4096


def _call(function: Callable, number: int, task: Any) -> tuple[int, Any]:
    token = inside_task.set(True)
    try:
        return number, function(task)
    finally:
        inside_task.reset(token)


def in_process(function: Callable, tasks: dict[int, Any]) -> Finished:
    """Run the tasks one after another."""
    with threadpool_limits(1):
        for number, task in tasks.items():
            yield _call(function, number, task)


class _ThreadLasts:
    """Arrives in a new worker as a bool: whether the thread that started it outlives the pool.

    A worker's arguments are pickled by the thread that starts it. That is the caller's, or the
    pool's own when it replaces a worker. Other threads may end while the pool is still in use.
    """

    def __reduce__(self) -> tuple:
        thread = threading.current_thread()
        return bool, (thread is threading.main_thread() or thread.name == "ExecutorManagerThread",)


_THREAD_LASTS = _ThreadLasts()  # joblib reuses a pool only for equal arguments


def on_cores(function: Callable, tasks: dict[int, Any], jobs: int) -> Finished:
    """Run the tasks in joblib's pool of processes, which later runs reuse."""
    import joblib

    start = {"initializer": end_with, "initargs": (os.getpid(), _THREAD_LASTS)}
    with (
        joblib.parallel_config("loky", inner_max_num_threads=1, **start),
        warnings.catch_warnings(),
    ):
        # The pool replaces a worker whose memory has grown. No task is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        # Memory-mapped arguments would be read-only, which numba compiles a second time for.
        pool = joblib.Parallel(jobs, return_as="generator_unordered", max_nbytes=None)
        yield from pool(joblib.delayed(_call)(function, *item) for item in tasks.items())


def on_cluster(function: Callable, tasks: dict[int, Any], address: str) -> Finished:
    """Run the tasks on a Dask scheduler's workers.

    The function is a node of the task graph, not scattered data, so the scheduler can restore it
    when a worker dies. Everything travels as bytes, which Dask does not search for nested tasks.
    """
    import cloudpickle

    client = _connect(address)
    from distributed import KilledWorker, as_completed

    name = f"tailbook-{uuid.uuid4().hex}"
    waiting = iter(tasks.items())
    with client:
        shared = client.submit(bytes, cloudpickle.dumps(function), key=f"{name}-function")

        def submit(count: int) -> list:
            return [
                client.submit(
                    _call_remotely,
                    package_digest(),
                    shared,
                    cloudpickle.dumps(item),
                    key=(name, item[0]),
                )
                for item in islice(waiting, count)
            ]

        running = as_completed(submit(_IN_FLIGHT), loop=client.loop)
        for future in running:
            try:
                answer = future.result()
            except (CancelledError, KilledWorker) as error:
                raise InputError(
                    f"The Dask cluster at {address} gave up a task ({error}). Check that the "
                    "scheduler is up and the workers have enough memory, then run again."
                ) from None
            yield pickle.loads(answer)
            future.release()
            running.update(submit(1))


def _connect(address: str) -> Any:
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError(
            "Running on a scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler` "
            "and pass the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    try:
        client.wait_for_workers(1, timeout=dask.config.get("distributed.comm.timeouts.connect"))
    except TimeoutError:
        client.close()
        raise InputError(
            f"The Dask scheduler at {address} has no workers. "
            f"Start some with `dask worker {address}`, then run again."
        ) from None
    return client


def _call_remotely(digest: str, function: bytes, item: bytes) -> bytes:
    import cloudpickle

    if digest != package_digest():
        raise InputError(
            "A Dask worker runs other tailbook code than this machine, so its numbers could "
            "differ. Install the same version on every worker and restart the workers."
        )
    arguments = pickle.loads(function), *pickle.loads(item)
    threadpool_limits(1)  # Never lifted: the worker's other threads may be inside a task.
    return cloudpickle.dumps(_call(*arguments))
