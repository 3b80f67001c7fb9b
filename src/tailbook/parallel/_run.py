"""The entry point: choose where tasks run, skip the saved ones and show progress."""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any, TypeVar

from tailbook._checks import check_count
from tailbook._errors import InputError
from tailbook.parallel import _workers
from tailbook.parallel._chunks import Chunks

Task = TypeVar("Task")
Result = TypeVar("Result")

QUIET_SECONDS = 5.0
_BAR = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed} done, {remaining} left]"


def run(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    label: str = "",
    resume: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Result]:
    """Return ``[function(task) for task in tasks]``, computed on several cores or machines.

    Every task runs with one BLAS thread, so the numbers do not depend on where it runs, as long
    as each task carries its own seed. A call made from inside a task runs in that task's process
    and saves nothing. A run that lasts more than five seconds shows the time left on stderr.

    Parameters
    ----------
    function : callable
        Takes one task. Lambdas, closures, partials and functions of a notebook all work.
    tasks : iterable
        The arguments, one for each call.
    label : str
        The name of the run in the progress bar.
    resume : bool
        Save each result in the cache as it arrives, and skip the tasks whose results are there.
        A result is reused only for the same function (its code and the values that it refers
        to), the same task, and the same code of tailbook and its numerical libraries.
    jobs : int, optional
        Local processes. The default is ``TAILBOOK_JOBS``, or else every core. One job runs in
        the calling process.
    scheduler : str, optional
        Address of a Dask scheduler, such as ``"tcp://127.0.0.1:8786"``, whose workers take the
        place of local processes. The default is ``TAILBOOK_SCHEDULER``; ``""`` stays local.

    Returns
    -------
    list
        The results, in the order of ``tasks``. The first exception of a task ends the run.

    Examples
    --------
    >>> run(lambda n: n * n, range(4), jobs=1)
    [0, 1, 4, 9]
    """
    from tqdm import tqdm

    if not callable(function):
        raise InputError(f"function must be callable, not {function!r}. Pass f, not f(task).")
    if not isinstance(tasks, Iterable):
        raise InputError(f"tasks must be a list or a range of arguments, not {tasks!r}.")
    if _workers.inside_task.get():
        return [function(task) for task in tasks]
    jobs, scheduler = _jobs(jobs), _scheduler(scheduler)

    pending = dict(enumerate(tasks))
    total = len(pending)
    chunks = Chunks(function, pending) if resume else None
    results: dict[int, Any] = chunks.load() if chunks else {}
    pending = {number: task for number, task in pending.items() if number not in results}
    if pending:
        if scheduler:
            finished = _workers.on_cluster(function, pending, scheduler)
        elif jobs > 1 and len(pending) > 1:
            finished = _workers.on_cores(function, pending, jobs)
        else:
            finished = _workers.in_process(function, pending)
        progress = tqdm(
            desc=label,
            total=total,
            initial=len(results),
            file=sys.stderr,
            delay=QUIET_SECONDS,
            mininterval=min(1.0, QUIET_SECONDS),
            smoothing=0,
            bar_format=_BAR,
        )
        with closing(finished), progress:
            for number, result in finished:
                if chunks:
                    chunks.save(number, result)
                results[number] = result
                progress.update()
    return [results[number] for number in range(total)]


def _jobs(jobs: int | None) -> int:
    if jobs is not None:
        return check_count(jobs, "jobs")
    if text := os.environ.get("TAILBOOK_JOBS", "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise InputError(
                f"TAILBOOK_JOBS must be a whole number of at least 1, not {text!r}. "
                "Unset it to use every core."
            )
        return int(text)
    import joblib

    return joblib.cpu_count()


def _scheduler(scheduler: str | None) -> str:
    if scheduler is None:
        return os.environ.get("TAILBOOK_SCHEDULER", "").strip()
    if not isinstance(scheduler, str):
        raise InputError(
            f"scheduler must be an address such as 'tcp://127.0.0.1:8786', not {scheduler!r}."
        )
    return scheduler.strip()
