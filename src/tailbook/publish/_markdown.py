"""Pieces of Markdown that the generated pages share."""

import re
from collections.abc import Iterable, Sequence
from typing import Any


def table(head: Sequence[str], rows: Iterable[Iterable[Any]], right: Sequence[int] = ()) -> str:
    """Return a table. ``right`` are the places of the columns that align right."""
    rule = ["--:" if place in right else "---" for place in range(len(head))]
    lines = (
        " | ".join(re.sub(r"(?<!\\)\|", r"\\|", line(str(cell))) for cell in row)
        for row in [head, rule, *rows]
    )
    return "\n".join(f"| {text} |" for text in lines)


def line(text: str) -> str:
    """Return the text on one line."""
    return " ".join(text.split())


def link(text: str, anchor: str) -> str:
    """Return a link to a place in the book, or the bare text if it has none."""
    return f"[{text}]({anchor})" if anchor else text


def directive(name: str, head: str, body: str) -> str:
    """Return a MyST directive, with a fence longer than any inside it."""
    mark = "~" if "`" in head else "`"  # A fence of backticks allows none on its own line.
    fence = mark * max([5, *map(len, re.findall(f"{mark}+", body))]) + mark
    return f"{fence}{{{name}}} {head}\n\n{body}\n{fence}"
