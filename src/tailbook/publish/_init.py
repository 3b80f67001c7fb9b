"""Copy the book's sources out of the package, to edit or to hand to students."""

import os
import shutil
from pathlib import Path

from tailbook._errors import InputError
from tailbook._paths import shipped_book
from tailbook.publish._book import SOURCES, Book, tags

_PAIRING = """\
# Saving a notebook in JupyterLab also saves its .py twin.
formats = "notebooks///ipynb,notebooks///py:percent"
notebook_metadata_filter = "kernelspec,-jupytext"
cell_metadata_filter = "tags,-all"
"""


def init(folder: str | os.PathLike[str], *, student: bool = False) -> Path:
    """Copy the book's sources into a new or empty folder, without solutions if ``student``."""
    import jupytext

    target, book = Path(folder).expanduser().resolve(), Book(shipped_book())
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not an empty folder. Name a new one.")
    if any(target.is_relative_to(book.root / name) for name in SOURCES):
        raise InputError(f"{target} lies inside the sources to copy. Name another folder.")
    (target / "notebooks").mkdir(parents=True)
    for name in SOURCES:
        source = book.root / name
        if source.is_file():
            shutil.copyfile(source, target / name)
        elif name != "notebooks":
            shutil.copytree(
                source, target / name, ignore=shutil.ignore_patterns(".*", "__pycache__")
            )
    (target / "jupytext.toml").write_text(_PAIRING, encoding="utf-8")
    for name in book.chapters():
        notebook = book.notebook(name)
        notebook.cells = [c for c in notebook.cells if not (student and "solution" in tags(c))]
        for cell in notebook.cells:
            cell.metadata = {"tags": tags(cell)} if tags(cell) else {}
        jupytext.write(notebook, target / "notebooks" / f"{name}.ipynb")
        jupytext.write(notebook, target / "notebooks" / f"{name}.py", fmt="py:percent")
    return target
