"""Write a data frame as an HTML table, with printed values beneath ours.

Every label and cell is escaped. Markdown tables have no headers of several levels, and pandas'
own HTML has no place for a second value in a cell.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from html import escape
from itertools import groupby
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailbook.publish._compare import Comparison

Format = str | Callable[[Any], str]
Formats = Format | Mapping[Hashable, Format] | None

_LONG_LABEL = 14  # an outer row label longer than this gets a line of its own


def table_html(
    frame: pd.DataFrame,
    formats: Formats = None,
    comparison: Comparison | None = None,
    *,
    index: bool = True,
) -> str:
    """Return the table on one line, inside a box that scrolls sideways on a narrow screen."""
    labels = [_levels(label) if index else () for label in frame.index]
    depth = frame.index.nlevels if index else 0
    panels = depth > 1 and any(len(_label(label[0])) > _LONG_LABEL for label in labels)
    columns = [frame.iloc[:, place].tolist() for place in range(frame.shape[1])]
    defaults = [_default_format(column) for column in columns]
    textual = [all(isinstance(v, str | bool) or _missing(v) for v in col) for col in columns]
    textual = [
        is_text and any(map(_is_words, col)) for is_text, col in zip(textual, columns, strict=True)
    ]

    rows = []
    for row, label in enumerate(labels):
        previous = labels[row - 1] if row else ()
        opens = depth > 1 and label[:1] != previous[:1]
        if panels and opens:
            span = depth - 1 + len(columns)
            rows.append(f'<tr class="panel"><th colspan="{span}">{_label(label[0])}</th></tr>')
        cells = []
        for level in range(panels, depth):
            repeats = level < depth - 1 and label[: level + 1] == previous[: level + 1]
            cells.append(f'<th scope="row">{"" if repeats else _label(label[level])}</th>')
        for place, column in enumerate(columns):
            spec = _pick(formats, frame.columns[place], frame.index[row]) or defaults[place]
            text = _cell(column[row], spec)
            if comparison is not None and not np.isnan(comparison.printed[row, place]):
                mark = "†" if comparison.outside[row, place] else ""
                theirs = _cell(comparison.printed[row, place], spec)
                style = "printed outside" if mark else "printed"
                text += f'<br><small class="{style}">{mark}[{theirs}]</small>'
            cells.append(f'<td class="text">{text}</td>' if textual[place] else f"<td>{text}</td>")
        start = '<tr class="group">' if opens and not panels else "<tr>"
        rows.append(f"{start}{''.join(cells)}</tr>")
    head = _head(frame, list(frame.index.names)[panels:depth], textual)
    table = f'<table class="numbers"><thead>{head}</thead><tbody>{"".join(rows)}</tbody></table>'
    return f'<div class="table-box tex2jax_ignore" tabindex="0">{table}</div>'


def _head(frame: pd.DataFrame, corner: list[Hashable], textual: list[bool]) -> str:
    labels = [_levels(label) for label in frame.columns]
    last = frame.columns.nlevels - 1
    lines = []
    for level in range(last):
        cells = ["<th></th>"] * len(corner)
        for label, group in groupby(label[: level + 1] for label in labels):
            text = _label(label[-1])
            style = ' class="spanner"' if text else ""
            cells.append(f'<th colspan="{len(list(group))}"{style}>{text}</th>')
        lines.append(cells)
    cells = [f'<th class="text">{_label(name)}</th>' for name in corner]
    for label, is_text in zip(labels, textual, strict=True):
        style = ' class="text"' if is_text else ""
        cells.append(f'<th scope="col"{style}>{_label(label[last])}</th>')
    return "".join(f"<tr>{''.join(line)}</tr>" for line in [*lines, cells])


def _levels(label: Hashable) -> tuple[Hashable, ...]:
    return label if isinstance(label, tuple) else (label,)


def _missing(value: object) -> bool:
    return bool(pd.api.types.is_scalar(value) and pd.isna(value))


def _is_words(value: object) -> bool:
    """Tell words, which align left, from numbers that a notebook has already formatted."""
    if not isinstance(value, str):
        return isinstance(value, bool)
    return sum(map(str.isalpha, value)) > sum(map(str.isdigit, value))


def _label(label: object) -> str:
    if _missing(label):
        return ""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        label = label.date()
    text = f"{label:g}" if isinstance(label, float) else str(label)
    return escape(" ".join(text.split()))


def _pick(formats: Formats, column: Hashable, row: Hashable) -> Format | None:
    if not isinstance(formats, Mapping):
        return formats
    keys = (column, *reversed(_levels(column)), row, *reversed(_levels(row)))
    return next((formats[key] for key in keys if key in formats), None)


def _default_format(column: list[Any]) -> str:
    """Give a column's typical number three significant digits, and at most four decimals."""
    sizes = [abs(float(v)) for v in column if isinstance(v, Real) and math.isfinite(v)]
    if all(size.is_integer() for size in sizes):
        return ",.0f" if max(sizes, default=0) >= 10_000 else ".0f"  # a year takes no comma
    if max(sizes) < 1e-3:
        return ".2e"
    typical = np.median([size for size in sizes if size])
    return f",.{min(4, max(0, 2 - math.floor(math.log10(typical))))}f"


def _cell(value: Any, spec: Format) -> str:
    if _missing(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return _label(value)
    if callable(spec):
        return escape(spec(value))
    number = float(value)
    if math.isinf(number):
        return "∞" if number > 0 else "−∞"
    template = spec if "{" in spec else f"{{:{spec}}}"
    text = template.format(round(number) if template.endswith("d}") else number)
    if text.startswith("-") and not any(digit in text for digit in "123456789"):
        text = text[1:]
    return escape(text.replace("-", "−"))
