"""`tailbook build` and `tailbook init`, on a small book with real kernels and real Sphinx."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import jupytext
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from tailbook import data
from tailbook._paths import shipped_book
from tailbook.cli import main
from tailbook.publish._book import Book, convert, tags

FIRST = """\
# %% [markdown]
# # First
# See [the second](second.ipynb).

# %% tags=["parameters"]
data_source = "bundled"
scale = "quick"
size = 2
notes_file = ""

# %%
import pathlib, sys, time
import pandas as pd
from tailbook.publish import Chapter, Claim, plain, subplots
chapter = Chapter("first", data_source=data_source, scale=scale)
chapter.about("original", plain(open(notes_file).read()) if notes_file else "No notes.")

# %%
ratio = 1 / size

# %%
if size == 99:
    pathlib.Path("waiting").touch()
    time.sleep(600)
frame = pd.DataFrame({"half": [ratio]})
chapter.table(frame, "khanom:table-1.1", "A half.", printed=frame, tolerance=0, reason="exact")
chapter.figure(subplots()[0], "empty", "Nothing.", alt="Empty axes.")
chapter.erratum("Equation 1", "It lacks a square.")
chapter.what_holds([Claim("=Halves are small.", ratio < 1, "One was.", on="empty")])
print(sys.executable)

# %% [markdown] tags=["exercise"]
# ### Add
# What is 20 + 22?

# %% tags=["solution"]
chapter.say(f"It is {20 + 22}.")
"""
TOC = "format: jb-book\nroot: book/index\nchapters: [file: notebooks/first, file: notebooks/second]"
PARTS = ("ledger", "errata", "verdicts", "findings", "questions")
NOTES = "<b>bold</b> {ref}`x` $a$ {{ y }}"
BUILD = ["build", "first", "-p", "notes_file", "notes.txt"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("small") / "a bøok {1}"
    files = {
        "_toc.yml": TOC,
        "book/index.md": "# Small\n## A\n" + "".join(f"<!-- tailbook: {n} -->\n\n" for n in PARTS),
        "book/references.bib": "",
        "notebooks/first.py": FIRST,
        "notebooks/second.py": "# %% [markdown]\n# # Second\n",
        "data/exhibits.csv": "exhibit,chapter\nkhanom:table-1.1,first\nkhanom:table-1.2,second\n",
        "notes.txt": NOTES,
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    shutil.copytree(shipped_book() / "book" / "_static", root / "book" / "_static")
    shutil.copy(shipped_book() / "_config.yml", root)
    subprocess.run([sys.executable, "-m", "tailbook", *BUILD], cwd=root, check=True)
    return root


@pytest.fixture
def book(built, monkeypatch):
    monkeypatch.chdir(built)
    return built


def page(book, name):
    text = (book / "_build" / "html" / f"{name}.html").read_text(encoding="utf-8")
    return BeautifulSoup(text, "html.parser").article


def products(book):
    files = (file for file in (book / "_build").rglob("*") if ".tailbook" not in file.parts)
    return {file: file.read_bytes() for file in files if file.is_file()}


def test_a_build_writes_the_claims_and_findings(book):
    assert (book / "_build" / "claims.csv").read_text().splitlines() == [
        "chapter,claim,subject,data,scale,verdict,evidence",
        "first,'=Halves are small.,market,original,quick,holds,One was.",
    ]
    index = page(book, "book/index")
    assert index.select_one(".rubric").get_text() == "What held"
    assert index.select_one(".finding a")["href"].endswith("first.html#first-empty")
    assert "missing here: Second." in index.get_text()
    assert "What the first model" in index.select_one(".ledger").get_text()
    captions = page(book, "notebooks/first").select(".exhibit strong")
    assert [label.get_text() for label in captions] == ["Khanom, Table 1.1.", "Our figure 1."]


def test_a_build_writes_the_page_ledger_and_tables(book):
    first = page(book, "notebooks/first")
    assert NOTES in first.select_one(".about").get_text()
    assert sys.executable in first.get_text()
    assert "It is 42." in first.select_one(".solution.dropdown").get_text()
    assert first.select_one("#first-empty img")["alt"] == "Empty axes."
    assert not first.select(".launch")
    assert "has not run" in page(book, "notebooks/second").get_text()
    links = {a["href"].partition("#")[2] for a in page(book, "book/index").select("a.reference")}
    assert {"khanom-table-1-1", "first-erratum-1"} <= links
    assert all(first.select(f"#{anchor}") for anchor in ("khanom-table-1-1", "first-erratum-1"))
    assert list(pd.read_csv("_build/ledger.csv")["verdict"]) == ["reproduced", "missing"]
    assert pd.read_csv("_build/tables/first/khanom-table-1-1.csv")["half"].item() == 0.5
    assert (book / "notebooks" / "first.py").read_text(encoding="utf-8") == FIRST


def test_a_chapter_reruns_only_when_its_data_changes_or_its_run_is_damaged(book, capsys):
    def reruns():
        assert main(BUILD) == 0
        return "first: running" in capsys.readouterr().err

    assert not reruns()
    (book / "notes.txt").write_text(f"{NOTES} More.")
    assert reruns()
    assert "More." in page(book, "notebooks/first").get_text()
    (book / "_build" / ".tailbook" / "runs" / "first.ipynb").write_text('{"cells": [')
    assert reruns()


def test_a_failure_names_the_cell_and_keeps_the_site(book, capsys):
    before = products(book)
    assert main(["build", "first", "-p", "size", "0"]) == 1
    message = capsys.readouterr().err
    assert "first failed in cell 4 (ratio = 1 / size)" in message
    assert "ZeroDivisionError" in message
    assert products(book) == before


def test_a_vanished_file_costs_only_the_chapter_that_needs_it(built, tmp_path, monkeypatch, capsys):
    root = shutil.copytree(built, tmp_path / "book", ignore=shutil.ignore_patterns("_build"))
    with (root / "notebooks" / "second.py").open("a") as second:
        second.write("\n# %%\nfrom tailbook import data\ndata.load('claims')\n")
    monkeypatch.chdir(root)
    monkeypatch.setenv("TAILBOOK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TAILBOOK_MIRROR", str(tmp_path / "empty"))
    assert main(["build", "second", "first", "--jobs", "1"]) == 1
    message = capsys.readouterr().err
    assert "second: Downloading claims: 1 file, " in message
    assert f"Could not fetch {data.catalog().files['claims'][0].rpartition('/')[2]}" in message
    assert "Traceback" not in message
    assert "It is 42." in page(root, "notebooks/first").get_text()
    assert "has not run" in page(root, "notebooks/second").get_text()


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_an_interruption_names_the_cell_and_keeps_the_site(book):
    before = products(book)
    command = [sys.executable, "-m", "tailbook", "build", "first", "-p", "size", "99"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not (book / "notebooks" / "waiting").exists() and process.poll() is None:
            time.sleep(0.1)
        for _ in range(200):  # under make, a signal to the group arrives more than once
            os.kill(process.pid, signal.SIGTERM)
        message = process.communicate(timeout=300)[1]
    assert process.returncode == 1
    assert "Interrupted: first in cell 5" in message
    assert products(book) == before


def test_a_broken_link_fails_the_build_and_a_repository_adds_buttons(
    book, tmp_path, monkeypatch, capsys
):
    copy = shutil.copytree(book, tmp_path / "copy")
    monkeypatch.chdir(copy)
    build = [*BUILD[:-1], str(book / "notes.txt")]
    index = copy / "book" / "index.md"
    index.write_text("# Small\n\n[Gone](gone.md)\n")
    before = products(copy)
    assert main(build) == 1
    assert "gone.md" in capsys.readouterr().err
    assert products(copy) == before

    index.write_text("# Small\n")
    config = copy / "_config.yml"
    config.write_text(config.read_text().replace('  url: ""', "  url: https://github.com/a/b"))
    assert main(build) == 0
    assert [a["href"] for a in page(copy, "notebooks/first").select(".launch a")] == [
        "https://mybinder.org/v2/gh/a/b/HEAD?labpath=notebooks%2Ffirst.ipynb",
        "https://colab.research.google.com/github/a/b/blob/gh-pages/run/first.ipynb",
        "../run/first.ipynb",
    ]
    download = json.loads((copy / "_build" / "html" / "run" / "first.ipynb").read_text())
    assert "git+https://github.com/a/b" in "".join(download["cells"][0]["source"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["third"], "Unknown chapter 'third'. Choose one of: first, second."),
        (["-p", "sise", "3"], "Unknown parameter 'sise'"),
        (["second", "-p", "size", "3"], "Unknown parameter 'size'"),
        (["-p", "size", "three"], "takes a value like 2"),
        (["-p", "notes_file", "gone.csv"], "gone.csv does not exist"),
        (["--jobs", "0"], "jobs must be"),
        (["--out", "."], "holds the book's sources"),
        (["--out", "book/out"], "holds the book's sources"),
        (["--out", "notes.txt"], "Cannot write"),
    ],
)
def test_a_bad_command_gets_one_line(book, capsys, arguments, message):
    assert main(["build", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_build_replaces_no_folder_that_it_did_not_make(book, tmp_path, capsys):
    (tmp_path / "notebooks").mkdir()
    assert main(["build", "--out", str(tmp_path)]) == 1
    assert "has its own notebooks" in capsys.readouterr().err


@pytest.mark.parametrize("manifest", [True, False], ids=["with a manifest", "as released"])
def test_a_rebuild_keeps_the_readers_work(book, tmp_path, manifest):
    out = shutil.copytree(book / "_build", tmp_path / "out")
    if not manifest:
        (out / ".tailbook" / "written.json").unlink()
    own = ["notebooks/mine.ipynb", "tables/first/mine.csv", "html/CNAME"]
    for name in (*own, "notebooks/first.ipynb"):
        (out / name).write_text("mine")
    assert main([*BUILD, "-p", "size", "4", "--out", str(out)]) == 0
    assert pd.read_csv(out / "tables/first/khanom-table-1-1.csv")["half"].item() == 0.25
    (moved,) = (out / "tailbook-kept").rglob("*.*")
    assert moved == out / "tailbook-kept/1/notebooks/first.ipynb"
    assert [(out / name).read_text() for name in (*own, moved)] == ["mine"] * 4


def test_parameters_take_the_type_of_their_default():
    known = {"name": "", "alpha": 0.01, "fast": True, "levels": [1], "names": ["a"]}
    given = {"name": "007", "alpha": "5e-2", "fast": "false", "levels": "1,2", "names": "b, c"}
    expected = {"name": "007", "alpha": 0.05, "fast": False, "levels": [1, 2], "names": ["b", "c"]}
    assert convert(given, known) == expected


def test_init_for_students_drops_only_the_solutions(tmp_path, capsys):
    folder = tmp_path / "cours d'été"
    assert main(["init", str(folder), "--student"]) == 0
    source = Book(shipped_book())
    for name in source.chapters():
        kept = [cell.source for cell in source.notebook(name).cells if "solution" not in tags(cell)]
        for suffix in ("py", "ipynb"):
            copied = jupytext.read(folder / "notebooks" / f"{name}.{suffix}")
            answers = ("# Your code", "*Your answer:*")
            assert [cell.source for cell in copied.cells if cell.source not in answers] == kept
    assert main(["init", str(folder)]) == 1
    assert "not an empty folder" in capsys.readouterr().err
