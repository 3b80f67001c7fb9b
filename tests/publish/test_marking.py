"""The assignments, their student copies, and `tailbook mark` with real kernels."""

import csv
import re
import sys

import jupytext
import nbformat
import pytest

from tailbook._paths import shipped_book
from tailbook.cli import main
from tailbook.publish import init
from tailbook.publish._book import Book, tags

BOOK = Book(shipped_book())
NAMES = ["garch_forecast", "option_var", "pareto_tail", "portfolio_risk"]
FOLDER = BOOK.root / "notebooks" / "assignments"

LOOKS_AHEAD = {
    "garch_forecast": ("past = r[t - window : t]", "past = r[t - window + 1 : t + 1]"),
    "pareto_tail": ("L[t - window : t], k", "L[t - window + 1 : t + 1], k"),
    "portfolio_risk": ("for day in R[window:]:", "for day in [*R[window + 2 :], R[0], R[0]]:"),
}
BORROWS = """
from tailbook.portfolio import decompose as mine
def normal_components(R, w, level):
    return w.sum() * mine(R, w / w.sum(), level)["ES"].to_numpy()
"""


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    return Book(init(tmp_path_factory.mktemp("class") / "handout", student=True))


def code(name, number, book=BOOK, change=("", "")):
    cells = book.notebook(f"assignments/{name}").cells
    sources = [cell.source.replace(*change) for cell in cells if cell.cell_type == "code"]
    return [s.replace("student_number = 0", f"student_number = {number}") for s in sources]


def lost(name, sources, monkeypatch):
    """Run an assignment and its tests in this process, and return the parts that fail."""
    from otter.test_files import ExceptionTestFile

    monkeypatch.syspath_prepend(FOLDER / "marking")
    monkeypatch.delitem(sys.modules, "rules", raising=False)
    names = {"__name__": "__main__"}
    for source in sources:
        exec(source, names)
    tests = ExceptionTestFile.from_file(str(FOLDER / "marking" / f"{name}.py"))
    tests.run(names)
    assert tests.possible == 20
    return [result.test_case.name for result in tests.test_case_results if not result.passed]


@pytest.fixture(autouse=True)
def _plain_style():
    """An assignment sets the lessons' style for plots and numbers."""
    import matplotlib as mpl
    import numpy as np

    with mpl.rc_context(), np.printoptions():
        yield


@pytest.mark.parametrize("name", NAMES)
def test_the_model_solution_passes_every_check_and_test(name, records, monkeypatch):
    assert lost(name, code(name, 20261224), monkeypatch) == []
    assert [record["passed"] for record in records] == [True] * 4


@pytest.mark.parametrize("name", NAMES)
def test_the_student_copy_runs_and_passes_nothing(name, handout, records, monkeypatch):
    parts = (FOLDER / "marking" / f"{name}.py").read_text("utf-8").count("@test_case")
    assert len(lost(name, code(name, 7, handout), monkeypatch)) == parts
    assert [record["text"] for record in records] == ["Not attempted yet."] * 4


@pytest.mark.parametrize("name", LOOKS_AHEAD)
def test_a_forecast_that_looks_ahead_is_caught(name, records, monkeypatch):
    assert "no look-ahead" in lost(name, code(name, 7, change=LOOKS_AHEAD[name]), monkeypatch)


@pytest.mark.parametrize(
    ("name", "change", "part"),
    [
        ("garch_forecast", ("(t - window) % every == 0", "t == window"), "forecast"),
        (
            "garch_forecast",
            ("(t - window) % every == 0", "t == window or not t % every"),
            "forecast",
        ),
        ("pareto_tail", ("[0.05, 0.95]", "[0.025, 0.975]"), "interval"),
        ("option_var", ("pool(q, np.diff(K))", "q"), "VaR and ES"),
    ],
)
def test_a_near_miss_loses_its_part(name, change, part, records, monkeypatch):
    assert part in lost(name, code(name, 7, change=change), monkeypatch)


def test_a_number_in_quotes_and_parts_in_another_order_lose_nothing(records, monkeypatch):
    reordered = "my_parts = pd.Series(my_parts, positions.index).sort_values()"
    assert lost("portfolio_risk", [*code("portfolio_risk", "'007'"), reordered], monkeypatch) == []


@pytest.mark.parametrize("name", NAMES)
def test_each_number_selects_its_own_data(name, capsys):
    (cell,) = (c for c in BOOK.notebook(f"assignments/{name}").cells if "data" in tags(c))
    samples = []
    for number in (1, 2, 3, 1):
        exec(cell.source, names := {"student_number": number})
        frame = next(names[key] for key in ("returns", "losses", "quotes") if key in names)
        assert frame.notna().all(axis=None)
        samples.append(frame.to_numpy().tobytes())
    assert len(set(samples)) == 3
    assert samples[0] == samples[3]


@pytest.mark.parametrize("name", NAMES)
def test_a_pair_is_in_step_and_no_solution_is_handed_out_or_on_the_site(name, handout):
    script, notebook = (jupytext.read(FOLDER / f"{name}.{end}") for end in ("py", "ipynb"))
    assert [(c.source, tags(c)) for c in script.cells] == [
        (c.source, tags(c)) for c in notebook.cells
    ]
    given = [file.read_text("utf-8") for file in handout.root.glob(f"notebooks/*/{name}.*")]
    assert len(given) == 2
    for cell in (cell for cell in script.cells if "solution" in tags(cell)):
        assert not any(cell.source.splitlines()[-1].strip() in text for text in given)
    assert not list(handout.root.rglob("marking"))
    assert not re.search(r"notebooks/assignments", (BOOK.root / "_toc.yml").read_text("utf-8"))


def test_a_class_is_marked_and_a_broken_notebook_costs_only_its_own_marks(
    handout, tmp_path, monkeypatch
):
    name, folder = "portfolio_risk", tmp_path / "handed in"
    model = code(name, 11)
    submissions = {
        "=ahead": code(name, 12, change=LOOKS_AHEAD[name]),
        "borrows": [*code(name, 12), BORROWS],
        "dies": [*code(name, 13), "import os; os._exit(0)"],
        "empty": code(name, 0, handout),
        "wrong": code("option_var", 15),
        "é/model": ["1 / 0", *model],
        "other data": [*code(name, 14)[:2], "returns = returns * 2", *model[2:]],
    }
    for file, sources in submissions.items():
        (folder / file).parent.mkdir(exist_ok=True)
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / f"{file}.ipynb")
    for file in ("cut.ipynb", "essay.pdf", "empty.py", ".DS_Store"):
        (folder / file).write_text('{"cells": [')
    monkeypatch.chdir(init(tmp_path / "course"))

    assert main(["mark", name, str(folder)]) == 0
    with open("marks.csv", encoding="utf-8", newline="") as stream:
        rows = {row["file"]: row for row in csv.DictReader(stream)}
    expected = {
        "'=ahead.ipynb": (15, "no look-ahead: A forecast uses its own day or a later one."),
        "borrows.ipynb": (16, "same number. normal components: It calls tailbook."),
        "cut.ipynb": (0, "damaged"),
        "dies.ipynb": (0, "Python ended"),
        "empty.ipynb": (0, "Not attempted"),
        "essay.pdf": (0, "no notebook"),
        "other data.ipynb": (16, "own data: Wrong value"),
        "wrong.ipynb": (0, "looks like option_var"),
        "é/model.ipynb": (20, "A cell failed with ZeroDivisionError"),
    }
    assert {file: float(row["total"]) for file, row in rows.items()} == {
        file: total for file, (total, _) in expected.items()
    }
    assert all(note in rows[file]["note"] for file, (_, note) in expected.items())
    assert {float(row["out_of"]) for row in rows.values()} == {20}


def test_an_endless_notebook_is_stopped(tmp_path, monkeypatch):
    from tailbook.publish._marking import _Scheme

    monkeypatch.chdir(tmp_path)
    scheme = _Scheme(BOOK, "option_var", 300)
    scheme._seconds = 5
    cells = [nbformat.v4.new_code_cell("while True: pass")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "slow.ipynb")
    row = scheme.row(tmp_path / "slow.ipynb")
    assert (row["total"], row["note"]) == (0, "Stopped at the time limit of 5 s.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["garch", "."], "garch_forecast"),
        (["option_var", "nowhere"], "is not a folder"),
        (["option_var", "none"], "holds no notebook"),
        (["option_var", ".", "--out", "a.ipynb"], "exists"),
        (["option_var", ".", "--time-limit", "0"], "time limit"),
    ],
)
def test_a_bad_command_runs_nothing(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "none").mkdir()
    (tmp_path / "a.ipynb").write_text("mine")
    assert main(["mark", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert (tmp_path / "a.ipynb").read_text() == "mine"
