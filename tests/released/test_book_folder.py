"""A folder that a release's `tailbook init` wrote builds with the present package."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
# Between them these call every one-asset method, the backtests, the readers and the option curves.
CHAPTERS = "your_data semiparametric_var risk_measures option_implied_var"
OWN_CHAPTER = """\
# %% [markdown]
# # Mine

# %% tags=["parameters"]
data_source = "bundled"
scale = "quick"

# %%
import pandas as pd
from tailbook import var
from tailbook.publish import Chapter

chapter = Chapter("mine", data_source=data_source, scale=scale)
chapter.about("simulated", "Two returns in turn.")
forecast = var.forecast(pd.Series([0.01, -0.02] * 130), "historical", 0.05)
chapter.table(forecast[["VaR"]].tail(1), "last", "The last forecast.")
"""


def tailbook(*arguments, **options):
    command = [sys.executable, "-m", "tailbook", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr


@pytest.fixture
def folder(record, tmp_path):
    """Take the release from the repository's history, and let its own code write the folder."""
    commit, archive = record.stem, tmp_path / "release.zip"
    if shutil.which("git"):
        git = ["git", "--git-dir", ROOT / ".git"]  # not that of a repository further up
        subprocess.run([*git, "archive", "--output", archive, commit], check=False)
    if not zipfile.is_zipfile(archive):
        pytest.skip(f"needs git and a clone with commit {commit}: try `git fetch --unshallow`")
    shutil.unpack_archive(archive, tmp_path / "release")
    released = os.environ | {"PYTHONPATH": str(tmp_path / "release" / "src")}
    tailbook("init", "book", cwd=tmp_path, env=released)
    page = Path("book", "using.md")
    assert (tmp_path / "book" / page).read_bytes() == (tmp_path / "release" / page).read_bytes()
    shutil.rmtree(tmp_path / "release")
    return tmp_path / "book"


def test_the_released_pages_build_with_a_chapter_of_the_readers(folder):
    (folder / "notebooks" / "mine.py").write_text(OWN_CHAPTER)
    toc, last = folder / "_toc.yml", "      - file: notebooks/your_data\n"
    toc.write_text(toc.read_text().replace(last, last + last.replace("your_data", "mine")))
    tailbook("build", "mine", "--jobs", "1", cwd=folder)

    (table,) = (folder / "_build" / "tables" / "mine").glob("*.csv")
    assert pd.read_csv(table)["VaR"].tolist() == pytest.approx([0.02])
    pages = [*folder.glob("book/**/*.md"), *folder.glob("notebooks/*.py")]
    for page in pages:
        assert (folder / "_build" / "html" / page.relative_to(folder)).with_suffix(".html").exists()
    exhibits = pd.read_csv(folder / "data" / "exhibits.csv")["exhibit"]
    assert set(pd.read_csv(folder / "_build" / "ledger.csv")["exhibit"]) == set(exhibits)


@pytest.mark.site
def test_the_released_notebooks_run(folder):
    """``TAILBOOK_RELEASED_CHAPTERS`` names other chapters, or is ``all``."""
    chapters = os.environ.get("TAILBOOK_RELEASED_CHAPTERS", CHAPTERS).split()
    if chapters == ["all"]:
        chapters = [file.stem for file in folder.glob("notebooks/*.py")]
    tailbook("build", *chapters, cwd=folder)

    executed = {file.stem for file in folder.glob("_build/notebooks/*.ipynb")}
    assert executed == set(chapters)
    ledger = pd.read_csv(folder / "_build" / "ledger.csv")
    assert "missing" not in set(ledger.loc[ledger["chapter"].isin(chapters), "verdict"])
