"""Run one notebook through papermill, in a process that ``publish._run.Run`` starts.

Its folder holds ``job.json`` and gets ``done.ipynb`` or ``error.txt``. A process of its own lets
chapters run side by side, since papermill changes the working folder and takes over signals.
This module is outside ``publish`` so that it starts without importing pandas.
"""

import gc
import json
import os
import re
import sys
from pathlib import Path

from tailbook._lifetime import python_child
from tailbook._startup import import_jsonschema

CELL_MARK = "tailbook-cell "  # written before each cell's id
NO_DATA = "no-data"  # an empty file, which says that the error is a failed download
# A short-lived process need not search its many imported objects for garbage, as it runs or ends.
_OBJECTS_BETWEEN_SEARCHES = 50_000
_KERNEL = (
    f"import atexit, gc; gc.set_threshold({_OBJECTS_BETWEEN_SEARCHES}); "
    "atexit.register(gc.freeze); "
    "from tailbook._lifetime import take_group_along; take_group_along(); "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


def main(place: str) -> int:
    """Run the job in the folder ``place`` and return the exit status."""
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    import_jsonschema()
    try:
        return _execute(Path(place))
    finally:
        gc.freeze()


def use_own_kernel(folder: Path) -> None:
    """Make the kernel named python3 one of this environment, which ends with this process."""
    kernel = folder / "kernels" / "python3"
    kernel.mkdir(parents=True)
    argv = python_child(_KERNEL)
    argv += ["-f", "{connection_file}", "--HistoryManager.enabled=False"]
    spec = {"argv": argv, "display_name": "Python 3", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    os.environ["JUPYTER_PATH"] = str(folder)


def _execute(folder: Path) -> int:
    import nbformat
    import papermill
    from nbclient.exceptions import DeadKernelError

    use_own_kernel(folder)
    job = json.loads((folder / "job.json").read_text(encoding="utf-8"))
    try:
        notebook = papermill.execute_notebook(
            nbformat.from_dict(job["notebook"]),
            None,
            job["parameters"],
            kernel_name="python3",
            cwd=job["cwd"],
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=300,
            stderr_file=sys.stdout,
            on_cell_start=lambda cell, **_: print(f"\n{CELL_MARK}{cell['id']}", flush=True),
        )
    except papermill.PapermillExecutionError as error:
        trace = _COLOURS.sub("", "\n".join(error.traceback))
        message = error.evalue if error.ename in ("InputError", "DownloadError") else trace
        if error.ename == "DownloadError":
            (folder / NO_DATA).touch()
    except DeadKernelError:
        message = "Python stopped without a message. Too little memory is the usual cause."
    else:
        nbformat.write(notebook, folder / "done.ipynb")
        return 0
    (folder / "error.txt").write_text(message, encoding="utf-8")
    return 1
