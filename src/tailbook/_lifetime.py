"""Make a child process end with its parent, even one that is killed and cannot tidy up."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress

_PR_SET_PDEATHSIG = 1
_POLL_SECONDS = 0.5


def python_child(program: str, *options: str) -> list[str]:
    """Return the command for a Python that runs ``program``, and ends with this process.

    The thread that starts it must also wait for it. The working folder is not on its path.
    """
    lines = [
        "import sys",
        "sys.path[:] = filter(None, sys.path)",
        f"from {__name__} import end_with",
        f"end_with({os.getpid()})",
        program,
    ]
    return [sys.executable, *options, "-c", "; ".join(lines)]


def end_with(parent: int, thread_lasts: bool = True) -> None:
    """End this process as soon as the process ``parent`` has ended.

    Linux does that for us, whatever code is running. But it watches the parent's *thread* that
    started us, so ``thread_lasts`` must say that this thread outlives our work. Otherwise, and on
    other systems, a thread of ours watches, and acts once compiled code has returned.
    """
    if thread_lasts and os.getppid() == parent and _ask_linux() and os.getppid() == parent:
        return
    threading.Thread(target=_watch, args=(parent,), name="tailbook-parent", daemon=True).start()


def take_group_along() -> None:
    """When this process ends, end those that it started, with whatever library.

    It must lead a process group, as a notebook's kernel does except on Windows. A shell in the
    group waits for our end of a pipe to close. It is no child of ours, since a kernel that shuts
    down waits for its children. SIGTERM spares the processes that only remove shared memory.
    """
    if sys.platform == "win32" or os.getpgrp() != os.getpid():
        return
    import subprocess

    theirs, ours = os.pipe()
    script = "exec 3<&0; (read line <&3; kill -s TERM 0) >/dev/null 2>&1 &"
    with suppress(OSError):
        subprocess.run(["/bin/sh", "-c", script], stdin=theirs, check=False)
    os.close(theirs)
    os.register_at_fork(after_in_child=os.fdopen(ours, "wb").close)  # A fork must not hold it open.


def _ask_linux() -> bool:
    if sys.platform != "linux":
        return False
    import ctypes

    return ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)) == 0


def _watch(parent: int) -> None:
    # os.getppid will not do: on Windows it never changes, and may name a launcher in between.
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    os._exit(1)
