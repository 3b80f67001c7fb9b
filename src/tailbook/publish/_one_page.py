"""Run a notebook, and make one page of it that can be mailed, with CSV files beside it.

The page leaves out exercises and cells tagged ``lesson``. What remains has no maths, so the page
needs no script, and it forbids scripts and remote files outright.
"""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from tailbook import __version__
from tailbook._errors import InputError
from tailbook._paths import shipped_book
from tailbook.publish._book import tags
from tailbook.publish._run import BuildError, Run
from tailbook.publish._text import safe_csv

_LEFT_OUT = {"lesson", "exercise", "solution"}
_REFUSAL = "refusal.txt"  # in the kernel's working folder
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
main .exhibit:has(> details) { margin: 0.7rem 0; }
blockquote { background: var(--pst-color-surface); border-left: 3px solid #0072b2;
  font-size: 0.9rem; margin: 1rem 0; padding: 0.1rem 1rem; }
.claims table { border-collapse: collapse; font-size: 0.88rem; text-align: left; }
.claims td { border-top: 1px solid var(--pst-color-border); padding: 0.35rem 0.6rem 0.35rem 0; }
footer { color: var(--pst-color-text-muted); font-size: 0.85rem; margin-top: 2rem; }
"""


class Refusal(InputError, BuildError):
    """A notebook has refused its input. The message is the notebook's, with no word of cells."""


def execute(
    name: str, notebook: Any, parameters: Mapping[str, Any]
) -> tuple[Any, dict[str, bytes]]:
    """Run a notebook without its lesson, and return it with its CSV files by file name.

    The notebook leaves its tables in a dictionary ``files``, under names without a suffix.
    """
    from nbformat.v4 import new_code_cell

    cells = [cell for cell in notebook.cells if not _LEFT_OUT & set(tags(cell))]
    first = new_code_cell(f"from {__name__} import keep_refusals; keep_refusals()")
    last = new_code_cell(f"from {__name__} import export; export(files)")
    notebook.cells = [first, *cells, last]
    for number, cell in enumerate(notebook.cells, start=1):
        cell["id"] = f"cell-{number}"
    with tempfile.TemporaryDirectory(prefix="tailbook-") as scratch:
        try:
            executed = Run(name, notebook, parameters, cwd=Path(scratch)).execute()
        except BuildError:
            if (refusal := Path(scratch, _REFUSAL)).is_file():
                raise Refusal(refusal.read_text(encoding="utf-8")) from None
            raise
        return executed, {file.name: file.read_bytes() for file in Path(scratch).glob("*.csv")}


def keep_refusals() -> None:
    """Make the kernel save the message of an ``InputError`` that stops a cell."""
    from IPython import get_ipython

    def save(result: Any) -> None:
        if isinstance(result.error_in_exec, InputError):
            Path(_REFUSAL).write_text(str(result.error_in_exec), "utf-8", errors="replace")

    get_ipython().events.register("post_run_cell", save)


def export(tables: Mapping[str, pd.DataFrame]) -> None:
    """Write the notebook's tables to the kernel's working folder."""
    for name, table in tables.items():
        Path(f"{name}.csv").write_bytes(safe_csv(table).encode())


def page(
    title: str, body: Iterable[str], tables: Mapping[str, str], closing: str, *, style: str = ""
) -> bytes:
    """Return the self-contained page around ``body``, which is pieces of HTML.

    ``tables`` says what each CSV file holds, by its name without a suffix, and ``closing`` ends the
    footer. These and the title are plain text. ``style`` is CSS to add.
    """
    shared = (shipped_book() / "book" / "_static" / "tailbook.css").read_text(encoding="utf-8")
    links = (f'<li><a href="{t}.csv">{t}.csv</a>: {escape(say)}</li>' for t, say in tables.items())
    main = "\n".join(body)
    return f"""<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
<style>{_STYLE}{shared}{style}</style>
</head>
<body>
<main>
<h1>{escape(title)}</h1>
{main}
</main>
<footer>
<p>These files beside the page hold the numbers:</p>
<ul>{"".join(links)}</ul>
<p>Made by tailbook {__version__}. {escape(closing)}</p>
</footer>
</body>
</html>
""".encode()


def blocks(executed: Any) -> Iterator[str]:
    """Yield the prose, and what the notebook showed, in order."""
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
        shown = f'<img src="{image}" alt="{escape(record["alt"])}">'
        content = f"{shown}<p>{caption}</p>"
    else:
        shown = record["html"]
        content = f"<p>{caption}</p>{shown}"
    if record["dropdown"]:
        content = f"<details><summary>{caption}</summary>{shown}</details>"
    return f'<div class="exhibit">{content}</div>'
