"""Run the chapter ``your_data`` on a file of prices, and write it as one page beside CSV files.

The report leaves out the chapter's exercises and its cells tagged ``lesson``. What remains has no
maths, so the page needs no script, and it forbids scripts and remote files outright.
"""

import os
import tempfile
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from tailbook import __version__
from tailbook._checks import check_alpha, check_count
from tailbook._paths import shipped_book
from tailbook.publish._book import Book, tags
from tailbook.publish._report_folder import check_folder, write_folder
from tailbook.publish._run import Run
from tailbook.publish._text import safe_csv

_PAGE = "report.html"
_TABLES = {
    "forecasts": "every past forecast, with the return and the hit",
    "next_day": "tomorrow's VaR and ES",
    "backtests": "every statistic and p-value",
    "ranking": "mean losses and the model confidence set",
    "prices_used": "the prices as they were read",
    "dropped": "each line that gave no price",
    "warnings": "each warning about the prices",
}
_LEFT_OUT = {"lesson", "exercise", "solution"}
_STYLE = """
:root { --pst-color-text-muted: #555f6b; --pst-color-surface: #f3f4f5;
  --pst-color-border: #d1d5da; }
body { color: #222832; background: #fff; font: 16px/1.55 system-ui, sans-serif; margin: 0 auto;
  max-width: 48rem; padding: 1rem 1rem 3rem; overflow-wrap: break-word; }
h1, h2 { font-weight: 500; line-height: 1.2; }
h2 { margin-top: 2.2rem; }
li { margin: 0.35rem 0; }
img { width: 100%; }
summary { cursor: pointer; font-size: 0.88rem; }
blockquote { background: var(--pst-color-surface); border-left: 3px solid #0072b2;
  font-size: 0.9rem; margin: 1rem 0; padding: 0.1rem 1rem; }
.claims table { border-collapse: collapse; font-size: 0.88rem; text-align: left; }
.claims td { border-top: 1px solid var(--pst-color-border); padding: 0.35rem 0.6rem 0.35rem 0; }
footer { color: var(--pst-color-text-muted); font-size: 0.85rem; margin-top: 2rem; }
"""


def report(
    file: str | os.PathLike[str],
    *,
    column: str | None = None,
    out: str | os.PathLike[str] = "_report",
    alpha: float = 0.01,
    window: int = 250,
    repair_splits: bool = False,
    seed: int = 0,
    dayfirst: bool | None = None,
    **reading: Any,
) -> Path:
    """Run every one-asset method on a file of prices, as ``tailbook report`` does.

    Parameters
    ----------
    file
        Prices in any form that :func:`tailbook.data.read_prices` takes. It is never changed.
    column
        The asset to report on. Without it, several assets form an equal-weight portfolio.
    out
        The folder for ``report.html`` and the CSV files. An earlier report there is replaced only
        when the new one is complete. A file that tailbook did not write, or that you have changed,
        is never replaced.
    alpha, window, seed
        The tail probability, the returns behind each forecast, and the seed of the simulations.
    repair_splits
        Whether to undo likely stock splits first, with :func:`tailbook.data.repair_splits`.
    dayfirst, **reading
        The options of :func:`tailbook.data.read_prices`, for a file that is ambiguous.

    Returns
    -------
    pathlib.Path
        The page, which is self-contained.

    Raises
    ------
    InputError
        If the file cannot be read, or ``out`` cannot be written or has a file of yours in the way.
    BuildError
        If the chapter fails on these prices. The message gives the cause.
    """
    from tailbook import data

    given = {"dayfirst": dayfirst, **reading}
    reading = {name: value for name, value in given.items() if value is not None}
    parameters: dict[str, Any] = {
        "alpha": check_alpha(alpha),
        "window": check_count(window, "window", at_least=2),
        "seed": check_count(seed, "seed", at_least=0),
        "repair_splits": bool(repair_splits),
        "column": "" if column is None else str(column),
        "reading": reading,
    }
    # Reading here too refuses a bad file at once, before a kernel starts.
    name = data.inspect_prices(file, column=column, **reading).facts["File"]
    source, folder = Path(file).expanduser().absolute(), Path(out).expanduser().resolve()
    check_folder(folder, [*(f"{table}.csv" for table in _TABLES), _PAGE], source)

    with tempfile.TemporaryDirectory(prefix="tailbook-") as scratch:
        parameters["prices_file"] = str(source)
        executed = Run("your_data", _notebook(), parameters, cwd=Path(scratch)).execute()
        files = {f"{table}.csv": Path(scratch, f"{table}.csv").read_bytes() for table in _TABLES}
    write_folder(folder, files | {_PAGE: _page(executed, name).encode()}, source)
    return folder / _PAGE


def export(tables: Mapping[str, pd.DataFrame]) -> None:
    """Write the chapter's tables to the kernel's working folder."""
    for name in _TABLES:
        Path(f"{name}.csv").write_bytes(safe_csv(tables[name]).encode())


def _notebook() -> Any:
    from nbformat.v4 import new_code_cell

    notebook = Book(shipped_book()).notebook("your_data")
    cells = [cell for cell in notebook.cells if not _LEFT_OUT & set(tags(cell))]
    notebook.cells = [*cells, new_code_cell(f"from {__name__} import export\n\nexport(files)")]
    for number, cell in enumerate(notebook.cells, start=1):
        cell["id"] = f"cell-{number}"
    return notebook


def _page(executed: Any, name: str) -> str:
    style = (shipped_book() / "book" / "_static" / "tailbook.css").read_text(encoding="utf-8")
    tables = (f'<li><a href="{t}.csv">{t}.csv</a>: {text}</li>' for t, text in _TABLES.items())
    body = "\n".join(_blocks(executed))
    return f"""<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Risk report: {escape(name)}</title>
<style>{_STYLE}{style}</style>
</head>
<body>
<main>
<h1>Risk report: {escape(name)}</h1>
{body}
</main>
<footer>
<p>These files beside the page hold the numbers, with returns, VaR and ES as decimals:</p>
<ul>{"".join(tables)}</ul>
<p>Made by tailbook {__version__}. The book <cite>Measuring Tail Risk</cite> explains each method.
A forecast from past prices knows nothing of risks that have not shown themselves yet.</p>
</footer>
</body>
</html>
"""


def _blocks(executed: Any) -> Iterator[str]:
    """Yield the prose, and what the chapter showed, in order."""
    from markdown_it import MarkdownIt

    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    counts = {"table": 0, "figure": 0}
    for cell in executed.cells:
        if cell.cell_type == "markdown":
            yield markdown.render(cell.source)
        for output in cell.get("outputs", []):
            record = output.get("metadata", {}).get("tailbook", {})
            kind = record.get("kind")
            if kind in ("text", "about"):
                yield markdown.render(output.data["text/markdown"])
            elif kind == "claims":
                yield f'<div class="claims">{markdown.render(record["text"])}</div>'
            elif kind in counts:
                counts[kind] += 1
                label = f"**{kind.capitalize()} {counts[kind]}.** {record['caption']}"
                yield _exhibit(record, markdown.renderInline(label), output)


def _exhibit(record: Mapping[str, Any], caption: str, output: Any) -> str:
    if record["kind"] == "figure":
        image = f"data:image/png;base64,{output.data['image/png']}"
        content = f'<img src="{image}" alt="{escape(record["alt"])}"><p>{caption}</p>'
    elif record["dropdown"]:
        content = f"<details><summary>{caption}</summary>{record['html']}</details>"
    else:
        content = f"<p>{caption}</p>{record['html']}"
    return f'<div class="exhibit">{content}</div>'
