"""A book's sources: its chapters, and the parameters that each one takes."""

import ast
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tailbook._errors import InputError
from tailbook._paths import shipped_book

SOURCES = ("_config.yml", "_toc.yml", "book", "notebooks", "data")
LESSONS = "lessons/"  # how the name of a lesson begins: its folder in notebooks/
ASSIGNMENTS = "assignments/"
PATH_SUFFIXES = ("_file", "_folder")


@dataclass(frozen=True)
class Book:
    """The folder that holds ``_toc.yml``."""

    root: Path

    @classmethod
    def find(cls) -> "Book":
        """Return the book in the current folder, or else the one that came with the package."""
        here = Path.cwd()
        return cls(here if (here / "_toc.yml").is_file() else shipped_book())

    @classmethod
    def around(cls) -> "Book":
        """Return the book in which a notebook runs, or else the one that came with the package."""
        for root in (Path.cwd(), *Path.cwd().parents[:2]):
            if (root / "_toc.yml").is_file() and (root / "data" / "exhibits.csv").is_file():
                return cls(root)
        return cls(shipped_book())

    def settings(self, name: str) -> dict[str, Any]:
        """Return the content of ``_toc.yml`` or ``_config.yml``."""
        import yaml

        try:
            content = yaml.safe_load((self.root / name).read_text(encoding="utf-8-sig"))
        except (OSError, ValueError, yaml.YAMLError) as error:
            raise InputError(f"Cannot read {name} in {self.root}: {error}") from None
        if not isinstance(content, dict):
            raise InputError(f"{name} in {self.root} holds no settings. See `tailbook init`.")
        return content

    def chapters(self) -> list[str]:
        """Return the notebooks' names in the order of the table of contents.

        A lesson's is ``lessons/NAME``, and that of its study is ``NAME``.
        """
        names = []
        for file in map(Path, _files(self.settings("_toc.yml"))):
            if file.parent.name == "notebooks":
                names.append(file.stem)
            elif file.parent == Path("notebooks", LESSONS):
                names.append(LESSONS + file.stem)
        return names

    def assignments(self) -> list[str]:
        """Return the assignments' names. They are no chapters, so the site never has them."""
        files = (self.root / "notebooks" / ASSIGNMENTS).glob("*.ipynb")
        return sorted(ASSIGNMENTS + file.stem for file in files)

    def notebook(self, name: str) -> Any:
        """Return a chapter without outputs. If its two files differ, the newer one counts."""
        import jupytext

        file = self._file(name)
        try:
            notebook = jupytext.read(file, fmt="py:percent" if file.suffix == ".py" else "ipynb")
        except ValueError as error:
            raise InputError(f"{file} is not a notebook: {error}") from None
        notebook.metadata = {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}
        }
        notebook.nbformat_minor = 5
        for number, cell in enumerate(notebook.cells, start=1):
            cell["id"] = f"cell-{number}"
            cell.metadata = {"tags": tags(cell)}
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count = [], None
        return notebook

    def prose(self, name: str) -> str:
        """Return a chapter's text without jupytext, which would cost a lesson two seconds."""
        file = self._file(name)
        text = file.read_text(encoding="utf-8-sig")
        if file.suffix == ".py":
            return "\n".join(line[2:] for line in text.splitlines() if line.startswith("# "))
        cells = json.loads(text)["cells"]
        return " ".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")

    def _file(self, name: str) -> Path:
        pair = [self.root / "notebooks" / f"{name}{suffix}" for suffix in (".py", ".ipynb")]
        files = [file for file in pair if file.is_file()]
        if not files:
            raise InputError(f"_toc.yml lists notebooks/{name}, but {pair[0]} does not exist.")
        return max(files, key=lambda file: file.stat().st_mtime_ns)


def is_lesson(name: str) -> bool:
    """Tell whether a chapter is a lesson."""
    return name.startswith(LESSONS)


def to_open(name: str, notebook: Any) -> Any:
    """Return a notebook as a reader should find it: a lesson's plotting and checks are folded."""
    for cell in notebook.cells:
        cell.metadata = {"tags": tags(cell)} if tags(cell) else {}
        if is_lesson(name) and {"hide-input", "checks"} & set(tags(cell)):
            cell.metadata["jupyter"] = {"source_hidden": True}
    return notebook


def tags(cell: Any) -> list[str]:
    """Return a cell's tags."""
    return list(cell.metadata.get("tags", []))


def title(notebook: Any, default: str) -> str:
    """Return a notebook's first heading."""
    texts = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    lines = (line for text in texts for line in text.splitlines())
    return next((line[2:].strip() for line in lines if line.startswith("# ")), default)


def defaults(notebook: Any) -> dict[str, Any]:
    """Return the names in the parameters cell, with their values where those are literals."""
    found = {}
    for cell in notebook.cells:
        if "parameters" not in tags(cell):
            continue
        try:
            statements = ast.parse(cell.source).body
        except SyntaxError as error:
            name = title(notebook, "a chapter")
            raise InputError(f"The parameters cell of {name!r} is not Python: {error}") from None
        for node in statements:
            if isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                found[ast.unparse(target)] = _literal(ast.unparse(node.value), None)
    return found


def convert(parameters: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of ``parameters`` that a chapter takes, each in the type of its default."""
    return {
        name: _convert(name, value, known[name])
        for name, value in parameters.items()
        if name in known
    }


def _convert(name: str, value: Any, default: Any) -> Any:
    if name.endswith(PATH_SUFFIXES) and value:
        path = Path(value).expanduser().resolve()
        if not path.exists():
            raise InputError(f"{name}: {value} does not exist. Check the path.")
        return str(path)
    if not isinstance(value, str) or isinstance(default, str):
        return value
    parsed = _literal({"true": "True", "false": "False"}.get(value.lower(), value), value)
    if isinstance(default, list | tuple):
        if isinstance(parsed, str):
            return [item.strip() for item in parsed.split(",")]
        return list(parsed) if isinstance(parsed, list | tuple) else [parsed]
    fits = {bool: (bool,), int: (int, float), float: (int, float)}.get(type(default))
    if fits and type(parsed) not in fits:
        raise InputError(f"The parameter {name} takes a value like {default!r}, not {value!r}.")
    return parsed


def _literal(text: str, otherwise: Any) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return otherwise


def _files(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict):
        if "file" in entry:
            yield entry["file"]
        entry = list(entry.values())
    if isinstance(entry, list):
        for item in entry:
            yield from _files(item)
