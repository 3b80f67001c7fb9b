"""Copy the book's sources out of the package, to edit or to hand to students."""

import os
import shutil
from itertools import pairwise
from pathlib import Path
from typing import Any

from tailbook._errors import InputError
from tailbook._paths import shipped_book
from tailbook.publish._book import ASSIGNMENTS, SOURCES, Book, tags, to_open

_PAIRING = """\
# Saving a notebook in JupyterLab also saves its .py twin.
formats = "notebooks///ipynb,notebooks///py:percent"
notebook_metadata_filter = "kernelspec,-jupytext"
cell_metadata_filter = "tags,jupyter,-all"
"""


def init(folder: str | os.PathLike[str], *, student: bool = False) -> Path:
    """Copy the book's sources into a new or empty folder, without solutions if ``student``."""
    target, book = Path(folder).expanduser().resolve(), Book(shipped_book())
    aside = target / ".tailbook-init"  # all that a run which was killed leaves behind
    if target.exists() and (not target.is_dir() or set(target.iterdir()) - {aside}):
        raise InputError(f"{target} exists and is not an empty folder. Name a new one.")
    if any(target.is_relative_to(book.root / name) for name in SOURCES):
        raise InputError(f"{target} lies inside the sources to copy. Name another folder.")
    shutil.rmtree(aside, ignore_errors=True)
    try:
        _copy_book(book, aside, student)
        for path in sorted(aside.iterdir()):
            path.rename(target / path.name)
    finally:
        shutil.rmtree(aside, ignore_errors=True)
    return target


def _copy_book(book: Book, target: Path, student: bool) -> None:
    import jupytext

    (target / "notebooks").mkdir(parents=True)
    for name in SOURCES:
        source = book.root / name
        if source.is_file():
            shutil.copyfile(source, target / name)
        elif name != "notebooks":
            _copy_folder(source, target / name)
    (target / "jupytext.toml").write_text(_PAIRING, encoding="utf-8")
    for name in book.chapters() + book.assignments():
        notebook = to_open(name, book.notebook(name))
        if student and name.startswith(ASSIGNMENTS):  # Their code goes into the starter cells.
            notebook.cells = [
                c for c in notebook.cells if c.cell_type != "code" or "solution" not in tags(c)
            ]
        if student:
            notebook.cells = _without_solutions(notebook.cells)
        (target / "notebooks" / name).parent.mkdir(exist_ok=True)
        jupytext.write(notebook, target / "notebooks" / f"{name}.ipynb")
        jupytext.write(notebook, target / "notebooks" / f"{name}.py", fmt="py:percent")
    if book.assignments() and not student:
        marking = Path("notebooks", ASSIGNMENTS, "marking")
        _copy_folder(book.root / marking, target / marking)


def _without_solutions(cells: list[Any]) -> list[Any]:
    """Put cells for the student's answer in the place of each solution."""
    from nbformat.v4 import new_code_cell, new_markdown_cell

    kept = cells[:1]
    for last, cell in pairwise(cells):
        if "solution" not in tags(cell):
            kept.append(cell)
        elif "solution" not in tags(last):
            kept.append(new_code_cell("# Your code", id=f"{cell.id}-code"))
            kept.append(new_markdown_cell("*Your answer:*", id=f"{cell.id}-text"))
    return kept


def _copy_folder(source: Path, target: Path) -> None:
    """Copy contents but not permissions, so that the copy of a read-only package can be edited."""
    target.mkdir()
    for path in source.iterdir():
        if not path.name.startswith(".") and path.name != "__pycache__":
            (_copy_folder if path.is_dir() else shutil.copyfile)(path, target / path.name)
