"""The products of a build: the site, the ledger, the claims, the tables and the notebooks."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tailbook._paths import shipped_book
from tailbook.publish._book import LESSONS, Book, is_lesson, title
from tailbook.publish._claims import claims_table
from tailbook.publish._exhibits import exhibit_list
from tailbook.publish._ledger import COLUMNS, ledger
from tailbook.publish._output import Output, digests, say, scratch_folder
from tailbook.publish._pdf import write_pdf
from tailbook.publish._render import Page, render, render_not_run
from tailbook.publish._site import build_site
from tailbook.publish._teaching import render_lesson
from tailbook.publish._text import safe_csv

WORK = ".tailbook"  # inside the output folder: finished runs, the staged pages and the manifest
PRODUCTS = ("notebooks", "tables", "ledger.csv", "html")


def open_output(book: Book, runs: Mapping[str, Any], folder: Path) -> Output:
    """Return the output folder with its manifest. Call it before any chapter runs again.

    The first release wrote none. Its products were copies of what is in the work folder, so
    those that still equal their originals are tailbook's.
    """
    work = folder / WORK
    output = Output(folder, work / "written.json")
    if output.written is None:
        pages = render_all(runs)
        with scratch_folder(work) as scratch:
            _write(scratch, runs, pages, _ledger(book, pages), work)
            site = digests(work / "stage" / "_build" / "html")
            output.record(digests(scratch) | {f"html/{name}": site[name] for name in site})
    return output


def publish(
    book: Book, sources: Mapping[str, Any], runs: Mapping[str, Any], output: Output, browser: str
) -> None:
    """Prepare every product aside, then move all into place. A ``browser`` adds the PDF."""
    work = output.folder / WORK
    pages = render_all(runs)
    titles = {name: title(source, name) for name, source in sources.items()}
    pages = {n: pages.get(n) or render_not_run(n, titles[n], sources[n]) for n in sources}
    titles = {n: text.removeprefix("Study: ") for n, text in titles.items() if not is_lesson(n)}
    rows = _ledger(book, pages)
    site = build_site(book, pages, titles, rows, work / "stage")
    with scratch_folder(work) as scratch:
        shutil.copytree(site, scratch / "new" / "html")
        if browser:
            say("Printing the PDF.")
            write_pdf(book, scratch / "new" / "html", browser)
        _write(scratch / "new", runs, pages, rows, work)
        output.replace(scratch / "new", scratch / "old")
    for name in ("notebooks", "tables"):
        if not os.path.lexists(output.folder / name):
            (output.folder / name).mkdir()


def render_all(runs: Mapping[str, Any]) -> dict[str, Page]:
    """Return the pages of the chapters that have run. A lesson's shows what its study found."""
    pages = {name: render(name, run) for name, run in runs.items() if run and not is_lesson(name)}
    for name in (name for name, run in runs.items() if run and is_lesson(name)):
        study = pages.get(name.removeprefix(LESSONS))
        pages[name] = render_lesson(name, runs[name], study.records if study else [])
    return pages


def _ledger(book: Book, pages: Mapping[str, Page]) -> pd.DataFrame:
    exhibits = exhibit_list(shipped_book() / "data")
    if (book.root / "data" / "exhibits.csv").is_file():
        titles, exhibits = exhibits["title"], exhibit_list(book.root / "data")
        if "title" not in exhibits:  # as in a folder of the first release
            exhibits["title"] = titles.reindex(exhibits.index, fill_value="")
    return ledger(exhibits, (record for page in pages.values() for record in page.records))


def _write(
    new: Path, runs: Mapping[str, Any], pages: Mapping[str, Page], rows: pd.DataFrame, work: Path
) -> None:
    """Write every product but the site into the folder ``new``."""
    (new / "notebooks").mkdir(parents=True)
    (new / "ledger.csv").write_text(safe_csv(rows[COLUMNS], index=False), encoding="utf-8")
    records = [record for page in pages.values() for record in page.records]
    (new / "claims.csv").write_text(safe_csv(claims_table(records), index=False), encoding="utf-8")
    for name in (name for name, run in runs.items() if run):
        (new / "notebooks" / name).parent.mkdir(exist_ok=True)
        shutil.copy(work / "runs" / f"{name}.ipynb", new / "notebooks" / f"{name}.ipynb")
    for record in records:
        if record["kind"] == "table":
            file = new / "tables" / record["chapter"] / f"{record['stem']}.csv"
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(record["csv"], encoding="utf-8")
