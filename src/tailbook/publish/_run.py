"""Run notebooks, each in its own process on this environment's Python."""

import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tailbook._lifetime import python_child
from tailbook._notebook_worker import CELL_MARK, NO_DATA

_WORKER = "from tailbook._notebook_worker import main; sys.exit(main(sys.argv[1]))"
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_ANNOUNCEMENT = re.compile(r"^Downloading \w+: \d+ files?, .*\n?", re.MULTILINE)


class BuildError(RuntimeError):
    """A chapter or the site could not be built. The message says where and why."""

    __module__ = "tailbook.publish"


class MissingDataError(BuildError):
    """A chapter could not download a file. That is no reason to stop the other chapters."""


class Run:
    """One execution of a notebook, which another thread can stop."""

    def __init__(
        self,
        name: str,
        notebook: Any,
        parameters: Mapping[str, Any],
        *,
        cwd: Path,
        variables: Mapping[str, str] | None = None,
    ) -> None:
        self.name = name
        self._notebook = notebook
        self._job = {"notebook": notebook, "parameters": dict(parameters), "cwd": str(cwd)}
        self._environment = kernel_environment(variables or {})
        self._process: subprocess.Popen[str] | None = None
        self._stopped = False
        self.cell = 0

    def execute(self, progress: Callable[[str], None] = lambda line: None) -> Any:
        """Return the executed notebook. Progress bars go to ``progress``, not into its outputs."""
        import nbformat

        start = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="tailbook-") as temporary:
            folder = Path(temporary)
            (folder / "job.json").write_text(json.dumps(self._job), encoding="utf-8")
            log = self._follow(folder, progress)
            if not (folder / "done.ipynb").is_file():
                error = folder / "error.txt"
                cause = error.read_text(encoding="utf-8") if error.is_file() else log
                if (folder / NO_DATA).exists():
                    raise MissingDataError(f"{self.name}: {cause}")
                raise BuildError(f"{self.name} failed {self.place()}:\n{cause}")
            notebook = nbformat.read(folder / "done.ipynb", as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                for output in (out for out in cell.outputs if out.get("name") == "stderr"):
                    output.text = _ANNOUNCEMENT.sub("", output.text)
                cell.outputs = [out for out in cell.outputs if not _is_progress(out)]
        notebook.metadata["tailbook"] = {"seconds": time.monotonic() - start}
        return notebook

    def use_defaults(self) -> bool:
        """Drop the parameters for the next execution. Return whether there can be one."""
        self._job["parameters"] = {}
        return not self._stopped

    def stop(self) -> None:
        """End the run, or keep it from starting."""
        self._stopped = True
        if self._process is not None:
            self._process.terminate()

    def place(self) -> str:
        """Name the cell that runs now, by its number and first line."""
        if not self.cell:
            return "before its first cell"
        source = self._notebook.cells[self.cell - 1].source
        return f"in cell {self.cell} ({source.partition(chr(10))[0][:70]})"

    def _follow(self, folder: Path, progress: Callable[[str], None]) -> str:
        """Run the worker to its end, and return the last lines that it wrote."""
        log = []
        with subprocess.Popen(
            [*python_child(_WORKER), str(folder)],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            self._process = process
            try:
                for line in () if self._stopped else process.stdout or ():
                    if line.startswith(f"{CELL_MARK}cell-"):
                        self.cell = int(line.rpartition("-")[2])
                    elif "%|" in line or _ANNOUNCEMENT.match(line):
                        progress(line.strip())
                    elif line.strip() and not line.startswith(CELL_MARK):
                        log.append(line)
            finally:
                process.terminate()
        return "".join(log[-20:])


def kernel_environment(variables: Mapping[str, str]) -> dict[str, str]:
    """Return this process's environment, with those ``variables`` that have a value.

    Numerical libraries get one thread, so that only chapters and workers share the cores.
    """
    environment = {
        **os.environ,
        **{f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES},
        **{key: value for key, value in variables.items() if value},
        "PYTHONUTF8": "1",
    }
    environment.pop("MPLBACKEND", None)
    # The kernel works in another folder, where a relative path would mean something else.
    for variable in ("TAILBOOK_CACHE", "TAILBOOK_MIRROR"):
        if (value := os.environ.get(variable)) and "://" not in value:
            environment[variable] = str(Path(value).expanduser().resolve())
    return environment


def warnings_of(notebook: Any) -> list[str]:
    """Return the first line of everything that a run wrote to stderr, which pages leave out."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    texts = (output.text.strip() for output in outputs if output.get("name") == "stderr")
    return list(dict.fromkeys(text.splitlines()[0] for text in texts))


def _is_progress(output: Any) -> bool:
    return output.get("name") == "stderr" and ("%|" in output.text or not output.text.strip())
