"""The rules of the repository: layers, light imports, and notebooks in step."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest

from tailbook.publish._book import Book, defaults, is_lesson, tags

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "tailbook"
MODULES = {path.stem for path in PACKAGE.iterdir() if path.name[0] != "_" and path.stem != "py"}
METHODS = sorted(MODULES - {"data", "publish", "cli"})
CHAPTERS = Book(ROOT).chapters()


def imports(module):
    """The modules of tailbook that a module imports, at any depth of its code."""
    found = set()
    for file in [*PACKAGE.glob(f"{module}.py"), *PACKAGE.glob(f"{module}/**/*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                found |= {tuple((prefix + alias.name).split(".")[:2]) for alias in node.names}
    return {parts[-1] for parts in found if parts[0] == "tailbook"}


@pytest.mark.parametrize("module", METHODS)
def test_a_method_imports_neither_data_nor_publish(module):
    assert not imports(module) & {"data", "publish", "cli"}


@pytest.mark.parametrize("module", ["data", "publish"])
def test_data_and_publish_know_no_method(module):
    assert "_errors" in imports(module)
    assert not imports(module) & set(METHODS)


def test_only_one_module_imports_numba():
    """numba's own cache would serve old machine code after an edit to another file."""
    importing = re.compile(r"^\s*(from|import) numba\b", re.MULTILINE)
    files = [file for file in PACKAGE.rglob("*.py") if importing.search(file.read_text("utf-8"))]
    assert files == [PACKAGE / "_compile.py"]


def loaded_by(statement):
    program = f"{statement}\nimport sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def test_methods_load_no_book_or_plotting_library():
    heavy = {"sphinx", "IPython", "jupyter_core", "matplotlib"}
    assert not loaded_by(f"from tailbook import {', '.join(METHODS)}") & heavy


def test_the_command_line_starts_without_numerical_libraries():
    assert not loaded_by("import tailbook.cli") & {"numpy", "pandas"}


def test_the_slow_grammar_is_skipped_but_can_still_be_imported():
    loaded = loaded_by("from tailbook._startup import *; import_jsonschema(); import nbformat")
    assert "jsonschema" in loaded
    assert "rfc3987_syntax" not in loaded


def test_every_notebook_is_in_the_table_of_contents():
    for suffix in ("py", "ipynb"):
        files = [*ROOT.glob(f"notebooks/*.{suffix}"), *ROOT.glob(f"notebooks/lessons/*.{suffix}")]
        assert set(files) == {ROOT / "notebooks" / f"{name}.{suffix}" for name in CHAPTERS}


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_pair_is_in_step_and_holds_no_output(name):
    script, notebook = (jupytext.read(ROOT / f"notebooks/{name}.{end}") for end in ("py", "ipynb"))

    def content(version):
        return [(cell.cell_type, cell.source, tags(cell)) for cell in version.cells]

    assert content(script) == content(notebook), "run `make sync`"
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.parametrize("name", [name for name in CHAPTERS if not is_lesson(name)])
def test_a_study_has_the_common_form(name):
    notebook = Book(ROOT).notebook(name)
    parameters = defaults(notebook)
    assert (parameters["data_source"], parameters["scale"], parameters["seed"]) == (
        "bundled",
        "quick",
        0,
    )
    paths = [value for key, value in parameters.items() if key.endswith(("_file", "_folder"))]
    assert set(paths) == {""}

    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert "## What holds" in prose
    assert not any(role in prose for role in ("{glue", "{cite", "{ref}", "```{"))
