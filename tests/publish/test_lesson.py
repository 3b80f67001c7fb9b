"""A lesson in a small book, with real kernels and real Sphinx, and the parts behind it."""

import os
import shutil

import jupytext
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

from tailbook._paths import shipped_book
from tailbook.cli import main
from tailbook.publish import BuildError, Lesson, build, subplots
from tailbook.publish._book import Book
from tailbook.publish._build import _reading
from tailbook.publish._lesson import contains

BROWSER = os.environ.get("TAILBOOK_CHROMIUM") or shutil.which("chromium")
STUDY = """\
# %% [markdown]
# # Study: Halves

# %% tags=["parameters"]
size = 2

# %%
from tailbook.publish import Chapter, Claim, subplots
chapter = Chapter("halves")
chapter.about("simulated", "Made-up halves.")
chapter.figure(subplots()[0], "side", "A side issue.", alt="Side.")
chapter.figure(subplots()[0], "main", "The story.", alt="Main.", headline=True)
claim = Claim("Halves are small.", True, "One was.", subject="method")
chapter.what_holds([claim], summary="They were small.")
"""
LESSON = """\
# %% [markdown]
# # Halves

# %% tags=["parameters"]
size = 2

# %%
from tailbook.publish import Lesson, subplots
lesson = Lesson("halves")
share = 1 / size
share

# %% [markdown]
# The share is
# **50%**, which is large. See [Khanom](../../book/bibliography.md#khanom2016).

# %% tags=["checks"]
with lesson.passage() as says:
    says(f"share is {share:.0%}")
    says("large", share > 0.3)

# %% [markdown]
# **Definition: Half.** One of two equal parts.
#
# $$
# \\begin{aligned} a &= 1 \\\\ b &= 2 \\end{aligned} \\tag{1}
# $$

# %% tags=["hide-input"]
lesson.figure(subplots()[0], "Nothing.", alt="Empty.")

# %% [markdown] tags=["study"]
# ## What the study found

# %% [markdown] tags=["exercise"]
# ### Halve
# Write it.

# %% tags=["starter"]
def half(x):
    raise NotImplementedError

def check(half):
    assert half(4) == 2, "Divide."

lesson.attempt(check, half)

# %% tags=["solution"]
lesson.attempt(check, lambda x: x / 2)
"""
TOC = "format: jb-book\nroot: book/index\nchapters: [file: notebooks/lessons/halves, {}]"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("taught")
    files = {
        "_toc.yml": TOC.format("file: notebooks/halves"),
        "book/index.md": "# Small\n<!-- tailbook: figure halves 1 -->\n\n```{bibliography}\n```\n",
        "notebooks/halves.py": STUDY,
        "notebooks/lessons/halves.py": LESSON,
        "data/exhibits.csv": "exhibit,chapter\nkhanom:table-1.1,halves\n",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    shutil.copytree(shipped_book() / "book" / "_static", root / "book" / "_static")
    shutil.copy(shipped_book() / "book" / "references.bib", root / "book")
    shutil.copy(shipped_book() / "_config.yml", root)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        build("halves")
    return root


@pytest.fixture
def book(built, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(built, tmp_path / "book"))
    return tmp_path / "book"


def page(book, name):
    text = (book / "_build" / "html" / f"{name}.html").read_text(encoding="utf-8")
    return BeautifulSoup(text, "html.parser").article


def test_a_lessons_page_has_its_boxes_citations_and_its_studys_findings(built):
    lesson = page(built, "notebooks/lessons/halves")
    text = lesson.get_text(" ")
    assert "(Half)" in lesson.select_one(".proof.definition").get_text()
    assert "split" not in lesson.select_one(".proof div.math").get_text()
    assert lesson.select_one("a[href*='book/index.html#id']").get_text() == "2016"
    assert [image["alt"] for image in lesson.select("img")] == ["Empty.", "Main."]
    assert all(words in text for words in ("They were small.", "Halves are small.", "Made-up"))
    assert "NotImplementedError" in lesson.select_one(".exercise").get_text()
    assert "All checks pass" in lesson.select_one(".solution").get_text()
    assert not any(words in text for words in ("says(", "default run", "Not attempted"))
    assert "They were small." in page(built, "notebooks/halves").select_one(".admonition").text
    assert page(built, "book/index").img["alt"] == "Empty."
    assert (built / "_build" / "notebooks" / "lessons" / "halves.ipynb").is_file()


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_pdf_has_contents_page_numbers_typeset_maths_and_solutions_at_the_back(book):
    assert main(["build", "halves", "--pdf"]) == 0
    pdf = PdfReader(book / "_build" / "html" / "tailbook.pdf")
    cover, contents, *pages, back = (" ".join(p.extract_text().split()) for p in pdf.pages)
    lesson, last = " ".join(pages), len(pdf.pages)
    found = next(n for n, text in enumerate(pages, start=3) if "What the study found" in text)
    assert pdf.metadata.title == "Measuring Tail Risk"
    assert cover.startswith("Measuring Tail Risk")
    assert f"Halves 3 What the study found {found} " in contents
    assert contents.endswith(f"Solutions to the exercises {last}")
    assert all(f"Halves {n} " in text for n, text in enumerate(pages, start=3))
    assert sum(len(p.images) for p in pdf.pages) == 2
    assert "Halves are small." in lesson
    assert "aligned" not in lesson
    assert "lesson.figure" not in lesson
    assert "x / 2" in back
    assert "x / 2" not in lesson
    assert not [a for p in pdf.pages for a in p.get("/Annots", []) if "/A" in a.get_object()]


def test_without_a_browser_the_pdf_says_what_to_install_before_anything_runs(
    book, capsys, monkeypatch
):
    monkeypatch.setenv("TAILBOOK_CHROMIUM", str(book / "no-browser"))
    assert main(["build", "--pdf"]) == 1
    message = capsys.readouterr().err
    assert "apt install chromium" in message
    assert "Chapters to run" not in message


def test_a_stated_result_that_stops_being_true_fails_the_build(book):
    broken = LESSON.replace("1 / size", "0.5 / size").replace("x / 2", "x / 4")
    (book / "notebooks" / "lessons" / "halves.py").write_text(broken)
    with pytest.raises(BuildError) as caught:
        build(lessons=True)
    assert str(caught.value).splitlines() == [
        "lessons/halves says what its run does not show:",
        "  cell 5: the run gives 'share is 25%', which the passage does not say",
        "  cell 5: this is not true of the run: 'large'",
        "  cell 11: the solution fails its own check. **Not yet.** Divide\\.",
    ]
    assert "0.25" not in page(book, "notebooks/lessons/halves").get_text()


def test_with_a_readers_parameters_the_passage_is_marked(book, capsys):
    assert main(["build", "--lessons", "-p", "size", "4"]) == 0
    assert "  halves: running" not in capsys.readouterr().err
    lesson = page(book, "notebooks/lessons/halves")
    assert "0.25" in lesson.get_text()
    assert "describes the default run" in lesson.select_one(".default-run").get_text()
    assert "They were small." in lesson.get_text()


def test_a_parameter_that_only_the_study_can_use_costs_no_build(book, capsys):
    assert main(["build", "halves", "-p", "size", "0", "--data", "public"]) == 0
    assert "shows the default run: ZeroDivisionError" in capsys.readouterr().err
    assert not page(book, "notebooks/lessons/halves").select(".default-run")


@pytest.mark.parametrize(
    ("words", "found"),
    [
        ("11.5% of\ndays", True),
        ("1.5%", False),
        ("lost 11", False),
        ("-2.5", True),
        ("2.5", False),
        ("1,200", True),
        ("200", False),
        ("in 1987", True),
    ],
)
def test_a_number_is_found_only_whole(words, found):
    assert contains("It lost **11.5%** of days, −2.5 and 1,200 in 1987.", words) == found


@pytest.mark.parametrize("suffix", ["py", "ipynb"])
def test_the_prose_of_either_file_has_every_passage(tmp_path, suffix):
    notebook = Book(shipped_book()).notebook("lessons/risk_measures")
    (tmp_path / "notebooks").mkdir()
    fmt = "py:percent" if suffix == "py" else None
    jupytext.write(notebook, tmp_path / "notebooks" / f"one.{suffix}", fmt=fmt)
    prose = Book(tmp_path).prose("one")
    assert all(contains(prose, c.source) for c in notebook.cells if c.cell_type == "markdown")
    assert not contains(prose, "import numpy as np")


def test_a_lesson_reads_the_column_of_its_study():
    assert _reading("lessons/a", {"sheet": "S"}, {"column": "B"}) == {"sheet": "S", "column": "B"}
    assert _reading("a", None, {"column": "B"}) is None


def test_a_lesson_shows_the_notes_on_a_readers_file_as_text(records):
    table = pd.DataFrame()
    Lesson("none").notes(table)
    table.attrs["notes"] = ["*A* may have split."]
    Lesson("none").notes(table)
    assert [record["text"] for record in records] == [r"\*A\* may have split\."]


def test_a_check_that_cannot_run_counts_as_untrue(records):
    with Lesson("none").passage() as says:
        says("1987", pd.Series({2020: 1})[1987])
    assert records[0]["says"] == [{"words": "KeyError: 1987", "true": False}]


def test_a_students_own_error_is_shown_in_full(records):
    with pytest.raises(ZeroDivisionError):
        Lesson("none").attempt(lambda answer: answer(), lambda: 1 / 0)


def test_a_figure_records_the_size_of_its_type_on_a_phone(records):
    lesson = Lesson("none")
    figure, ax = subplots()
    ax.text(0, 0, "small", fontsize=5.6)
    lesson.figure(figure, "Small type.", alt="A word.")
    assert records[0]["phone_pixels"] == pytest.approx(343 / 72)


def test_the_student_copy_has_cells_for_answers_and_keeps_its_folds(tmp_path):
    assert main(["init", str(tmp_path / "class"), "--student"]) == 0
    source = Book(shipped_book()).notebook("lessons/risk_measures")
    for suffix in ("py", "ipynb"):
        cells = jupytext.read(tmp_path / f"class/notebooks/lessons/risk_measures.{suffix}").cells
        exercises = sum("exercise" in cell.metadata.tags for cell in source.cells)
        assert [cell.source for cell in cells].count("*Your answer:*") == exercises
        assert any("raise NotImplementedError" in cell.source for cell in cells)
        folds = (cell for cell in cells if "lesson.figure(" in cell.source)
        assert all(cell.metadata.jupyter["source_hidden"] for cell in folds)
