"""Mark a folder of submitted assignments into a CSV file."""

import json
import os
import re
import subprocess
import tempfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from tailbook._checks import check_choice, check_count
from tailbook._errors import InputError
from tailbook._lifetime import python_child
from tailbook._paths import shipped_book
from tailbook.publish._book import ASSIGNMENTS, Book, tags
from tailbook.publish._output import say
from tailbook.publish._run import BuildError, kernel_environment
from tailbook.publish._text import safe_csv

_WORKER = "from tailbook._marking_worker import main; main(*sys.argv[1:])"
_NUMBER = re.compile(r"""^student_number\s*=\s*(?:int\()?["']?(\d{1,18})\b""", re.MULTILINE)
_NAME = re.compile(r'^attempt = Lesson\("(\w+)"\)', re.MULTILINE)

Parts = Mapping[str, tuple[float, str]]  # for each part its marks, and why it failed if it did


class _UnmarkedError(Exception):
    """A submission gave no result. The message goes into its row."""


def mark(assignment: str, folder: str, out: str, time_limit: int) -> Path:
    """Write a row for each submission in ``folder``, which may have a folder for each student."""
    book = Book.around()
    if not (book.root / "notebooks" / ASSIGNMENTS / "marking").is_dir():
        book = Book(shipped_book())
    names = [name.removeprefix(ASSIGNMENTS) for name in book.assignments()]
    check_choice(assignment, names, "assignment")
    check_count(time_limit, "time limit")
    source, target = Path(folder).expanduser(), Path(out).expanduser().resolve()
    files = _submissions(source)
    if os.path.lexists(target):
        raise InputError(f"{target} exists, and may hold marks of yours. Name another with --out.")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {target.parent}. Make it, or change --out.")
    if not find_spec("otter"):
        raise InputError(
            "Marking needs otter-grader. Add the extra `lecturer`: in a copy of the repository, "
            "run `python tools/install.py lecturer`."
        )
    scheme = _Scheme(book, assignment, time_limit)
    rows: list[dict[str, Any]] = []
    for count, file in enumerate(files, start=1):
        rows.append({"file": file.relative_to(source).as_posix(), **scheme.row(file)})
        say(f"  {rows[-1]['file']!a}: {rows[-1]['total']:g} ({count} of {len(files)})")
        target.write_text(safe_csv(_table(rows), index=False), encoding="utf-8", errors="replace")
    return target


class _Scheme:
    """An assignment's tests. The model solution must earn all of their marks."""

    def __init__(self, book: Book, assignment: str, time_limit: int) -> None:
        cells = book.notebook(ASSIGNMENTS + assignment).cells
        self._tests = book.root / "notebooks" / ASSIGNMENTS / "marking" / f"{assignment}.py"
        self._data = [cell.source for cell in cells if "data" in tags(cell)]
        self._name, self._seconds = assignment, time_limit
        say("Trying the model solution.")
        model = [c.source for c in cells if c.cell_type == "code" and "parameters" not in tags(c)]
        try:
            parts, _ = self._run(["student_number = 1", *model], 1)
        except _UnmarkedError as error:
            raise BuildError(f"The model solution could not be marked. {error}") from None
        if faults := _faults(parts):
            raise BuildError(f"The model solution loses marks, so none is given. {faults}")
        self._marks = {name: points for name, (points, _) in parts.items()}

    def row(self, file: Path) -> dict[str, Any]:
        """Return a submission's marks. Whatever goes wrong in it ends up in the note."""
        number = 0
        earned: dict[str, float] = dict.fromkeys(self._marks, 0)
        try:
            code = _code(file)
            number = int([0, *_NUMBER.findall("\n".join(code))][-1])
            if (named := _NAME.search("\n".join(code))) and named[1] != self._name:
                raise _UnmarkedError(f"Not marked, since this looks like {named[1]}.")
            parts, errors = self._run(code, number)
            passed = [name for name, (_, fault) in parts.items() if not fault and name in earned]
            earned |= {name: self._marks[name] for name in passed}
            notes = [_faults(parts), *(f"A cell failed with {_line(e)}" for e in errors[:1])]
        except _UnmarkedError as error:
            notes = [str(error)]
        totals = {"total": sum(earned.values()), "out_of": sum(self._marks.values())}
        note = " ".join(filter(None, notes))
        return {"student_number": str(number or ""), **totals, **earned, "note": note}

    def _run(self, code: list[str], number: int) -> tuple[Parts, list[str]]:
        """Run the code, make the student's data afresh, and run the tests."""
        from nbformat.v4 import new_code_cell, new_notebook, writes

        fresh = [f"student_number = {number}", *self._data] if number else ["student_number = 0"]
        notebook = new_notebook(cells=[new_code_cell(source) for source in code + fresh])
        with tempfile.TemporaryDirectory(prefix="tailbook-", ignore_cleanup_errors=True) as place:
            Path(place, "submission.ipynb").write_text(writes(notebook), "utf-8", errors="replace")
            try:
                subprocess.run(
                    [*python_child(_WORKER), place, str(self._tests)],
                    env=kernel_environment(dict.fromkeys(["TMPDIR", "TEMP"], place)),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    timeout=self._seconds,
                    check=False,
                )
                parts, errors = json.loads(Path(place, "marks.json").read_text(encoding="utf-8"))
            except subprocess.TimeoutExpired:
                raise _UnmarkedError(f"Stopped at the time limit of {self._seconds} s.") from None
            except (OSError, ValueError):
                raise _UnmarkedError("Python ended before the tests had run.") from None
        if not parts:
            raise _UnmarkedError(f"The tests could not run. {' '.join(map(_line, errors[-2:]))}")
        return parts, errors


def _submissions(folder: Path) -> list[Path]:
    """Return every file, so that one of the wrong kind gets a row too, but no notebook's twin."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the one that holds the submissions.")
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file()
        and not any(part.startswith((".", "__")) for part in file.relative_to(folder).parts)
        and not (file.suffix == ".py" and file.with_suffix(".ipynb").is_file())
    ]
    if not any(file.suffix.lower() == ".ipynb" for file in files):
        raise InputError(f"{folder} holds no notebook (.ipynb). Unpack the submissions there.")
    return files


def _code(file: Path) -> list[str]:
    """Return a notebook's code. Its saved outputs and its metadata play no part."""
    if file.suffix.lower() != ".ipynb":
        raise _UnmarkedError("Not marked, since it is no notebook (.ipynb).")
    try:
        cells = json.loads(file.read_bytes())["cells"]
        return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise _UnmarkedError("The file is damaged, or is not a notebook.") from None


def _faults(parts: Parts) -> str:
    """Return the reason for each lost part. Otter's message gives the line of the test first."""
    notes = []
    for name, (_, fault) in parts.items():
        if fault:
            reason = " ".join(fault.splitlines()[3:]).removeprefix("AssertionError: ")
            notes.append(
                f"{name}: {_line(reason.replace('NotImplementedError:', 'Not attempted'))}"
            )
    return " ".join(notes)


def _line(text: str) -> str:
    text = re.sub(
        r" \(\d+\.py, line \d+\)", "", text
    )  # The kernel's name for a cell tells nothing.
    return " ".join(text.split())[:200].rstrip(".") + "."


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    shared = table["student_number"].duplicated(keep=False) & table["student_number"].ne("")
    table.loc[shared, "note"] = ("Another file has the same number. " + table["note"]).str.strip()
    return table
