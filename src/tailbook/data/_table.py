"""The layer under every reader: a file's table as named columns of text, and what was left out."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data import _names
from tailbook.data._dates import parse_dates, take_apart
from tailbook.data._digit_dates import timestamps
from tailbook.data._files import MAX_BYTES, Grid, Row, kind, read_grid
from tailbook.data._header import Header, find_header
from tailbook.data._names import key
from tailbook.data._numbers import marks_shown, parse_numbers
from tailbook.data._settings import Settings, listed, option, quoted
from tailbook.data._stacks import new_title, second_table

FilePath = str | os.PathLike[str]
_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|average|mean|median|highest|lowest|min|max|count)\b:?"
)
_CODE = re.compile(r"-99+(?:\.9+)?\b")


@dataclass
class Table:
    """Cells as text, with a row for each line number and columns numbered from 0."""

    cells: pd.DataFrame
    names: list[str]  # an empty name where the file gives none
    titles: list[Row]
    short: pd.Index  # lines with fewer fields than most
    delimiter: str
    description: str
    settings: Settings
    dropped: dict[int, str] = field(default_factory=dict)  # the reason, by line
    # What was guessed or left out in reading: the column or asset, a kind and a sentence.
    remarks: list[tuple[str, str, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.keys = [key(name) for name in self.names]
        self.samples = [_sample(self.cells[i].to_numpy()) for i in self.cells]
        self.kinds = [_majority(sample) for sample in self.samples]
        self._figures: dict[int, pd.Series | None] = {}

    def rename(self, column: int, name: str) -> None:
        self.names[column], self.keys[column] = name, key(name)

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def labels(self, columns: Iterable[int] | None = None) -> str:
        return listed(map(self.label, range(len(self.names)) if columns is None else columns))

    def text(self, column: int) -> pd.Series:
        return self.cells[column].rename(self.label(column))

    def find(self, keys: Iterable[str]) -> int | None:
        """Return the column with the first of these keys that the table has."""
        return next((self.keys.index(k) for k in keys if k in self.keys), None)

    def pick(self, name: str | int, flag: str) -> int:
        """Return the column that an option names, or numbers from 1."""
        labels = list(map(self.label, range(len(self.names))))
        found = [i for i, label in enumerate(labels) if label == str(name)] or [
            i for i, label in enumerate(labels) if key(label) == key(name)
        ]
        if not found and str(name).isdecimal() and 0 < int(name) <= len(labels):
            return int(name) - 1
        if len(found) > 1:
            raise InputError(
                f"Columns {', '.join(str(i + 1) for i in found)} are all called {quoted(name)}. "
                f"Give the number instead, as in {option(flag, str(found[0] + 1))}."
            )
        if not found:
            raise InputError(f"It has no column {quoted(name)}. Its columns are {self.labels()}.")
        return found[0]

    def numbers(self, column: int) -> pd.Series:
        return parse_numbers(
            self.text(column), decimal=self.settings.decimal, hint=lambda: self.decimal_mark(column)
        )

    def figures(self, column: int) -> pd.Series | None:
        """Return a column's numbers as they were when first asked for, or None if it has faults."""
        if column not in self._figures:
            try:
                self._figures[column] = self.numbers(column)
            except InputError:
                self._figures[column] = None
        return self._figures[column]

    def decimal_mark(self, column: int | None = None) -> str | None:
        """Return the decimal mark for a column of numbers such as 1.234, if the file shows it."""
        samples = (s for s, k in zip(self.samples, self.kinds, strict=True) if k == "N")
        marks = marks_shown(cell for sample in samples for cell in sample)
        if marks:
            return marks.pop() if len(marks) == 1 else None
        # Where commas or spaces part the fields, a point is decimal, unless 998 precedes 1.002.
        cells = [] if column is None else self.samples[column]
        grouped = any("," in c or re.fullmatch("[5-9][0-9][0-9]", c) for c in cells) and any(
            "," in c or re.fullmatch(r"[1-9]\.[0-9]{3}", c) for c in cells
        )
        return "." if self.delimiter in (",", " ") and not grouped else None

    def dates(self, column: int) -> tuple[pd.Series, str]:
        cells = self.text(column)
        if self.keys[column] == "year" and self.kinds[column] == "N" and "month" in self.keys:
            for part in ("month", "day"):
                if part in self.keys:
                    cells = (cells + "-" + self.cells[self.keys.index(part)]).rename(cells.name)
        return parse_dates(
            cells,
            dayfirst=self.settings.dayfirst,
            date_format=self.settings.date_format,
            months=not {"per", "ticker"} <= set(self.keys),  # Finam and MetaStock give days
        )

    def is_counter(self, column: int) -> bool:
        """Whether the column numbers the rows, perhaps with some since removed or reordered."""
        cells = self.cells[column]
        if self.kinds[column] != "N" or not all(c.isdecimal() for c in self.samples[column]):
            return False
        if column == 0 and not self.keys[0] and any(self.names) and cells.is_unique:
            return not all(len(c) >= 6 and take_apart(c) for c in self.samples[0])
        steps = np.diff(pd.to_numeric(cells, errors="coerce"))
        by_one = steps.size > 0 and max(np.mean(steps == 1), np.mean(steps == -1)) > 0.8
        leads = column == 0 and self.keys[0] not in _names.KNOWN
        return bool(by_one and (self.keys[column] in _names.ROW_NUMBER or leads))

    def date_column(self) -> int:
        """Return the column that dates the rows."""
        if self.settings.date_column is not None:
            return self.pick(self.settings.date_column, "date_column")
        shaped = [i for i, found in enumerate(self.kinds) if found == "D"]
        named = [
            i
            for i, name in enumerate(self.keys)
            if name in _names.DATE and (i in shaped or self.all_dates(i))
        ]
        # The day of the last update, alike on every line, does not date the rows.
        varying = [i for i in shaped if len(set(self.samples[i])) > 1]
        full = [i for i in named if i in shaped] or varying or named or shaped
        if best := [i for i in full if i in named]:
            first = min(best, key=lambda i: _names.DATE.index(self.keys[i]))
            full = [i for i in best if self.keys[i] == self.keys[first]]
        full = [i for i in full if self.keys[i] not in _names.VOLUME] or self._serial_columns()
        if not full and (column := self.find((*_names.DATE[:15], "timestamp", "time"))) is not None:
            return column  # reading it will name the cell that is no date
        if not full:
            raise InputError(
                f"No column holds dates; its columns are {self.labels()}. Put them down a column, "
                f"or name theirs with {option('date_column')}."
            )
        if any(not self.cells[i].equals(self.cells[full[0]]) for i in full[1:]):
            raise InputError(
                f"Columns {', '.join(str(i + 1) for i in full)} ({self.labels(full)}) hold "
                f"different dates. Choose one with {option('date_column', str(full[0] + 1))}."
            )
        return full[0]

    def all_dates(self, column: int) -> bool:
        """Whether every cell could be a date, though it may be a plain number too."""
        cells = self.samples[column]
        if all(len(cell) == 6 and cell.isdecimal() for cell in cells):
            # 180000 under "Time" is an hour, and 990104 under "Date" a day.
            if self.keys[column] == "time":
                cells = cells if all("01" <= cell[4:] <= "12" for cell in cells) else []
            elif self.keys[column] == "date":
                return bool(cells)
        return bool(cells) and (all(map(take_apart, cells)) or timestamps(cells) is not None)

    def _serial_columns(self) -> list[int]:
        """Find dates that are plain numbers under no known name: they only rise, or only fall."""
        for column in range(min(2, len(self.names))):
            if self.all_dates(column) and self.keys[column] not in _names.FIELDS:
                steps = np.diff(pd.to_numeric(self.cells[column], errors="coerce"))
                if (
                    steps.size
                    and np.all(steps % 1 == 0)
                    and (np.all(steps > 0) or np.all(steps < 0))
                ):
                    return [column]
        return []

    def drop(self, lines: Iterable[int], reason: str) -> None:
        self.dropped.update(dict.fromkeys(lines, reason))

    def remove(self, lines: pd.Index, reason: str) -> None:
        """Drop lines before their cells are read."""
        self.drop(lines, reason)
        self.cells = self.cells.drop(lines)

    def notes(self) -> list[str]:
        """Say how the file was written and how many lines were left out."""
        reasons = Counter(self.dropped.values())
        left_out = "; ".join(f"{reason}: {count:,}" for reason, count in reasons.most_common())
        return [f"Read as {self.description}."] + [f"Lines left out ({left_out})."] * bool(reasons)


@contextmanager
def opened(
    path: FilePath, settings: Settings, expected: Iterable[str] = (), *, first_only: bool = False
) -> Iterator[Table]:
    """Read the table in a file, and put the file's name before any message about it.

    With ``first_only``, tables that are stacked below the first are left out.
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"path must name a file, such as 'prices.csv', not {quoted(path)}.")
    try:
        grid = read_grid(Path(os.path.expanduser(path)), settings)
        known = frozenset(map(key, expected))
        header = find_header(grid, known)
        end = second_table(grid, header) if first_only else None
        yield _first_table(grid, end, known, settings) if end else _table(grid, header, settings)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _first_table(grid: Grid, end: int, known: frozenset[str], settings: Settings) -> Table:
    first = replace(grid, rows={line: row for line, row in grid.rows.items() if line < end})
    table = _table(first, find_header(first, known), settings)
    table.drop(grid.rows.keys() - first.rows.keys(), "second table")
    title = quoted(" ".join(filter(None, grid.rows[end])))
    detail = (
        f"Only the file's first table was read. Another starts on line {end} with {title}; "
        "to use it, save it as a file of its own."
    )
    table.remarks.append(("", "second table", detail))
    return table


def _table(grid: Grid, header: Header, settings: Settings) -> Table:
    titles = {n: row for n, row in grid.rows.items() if n < header.start and n not in header.lines}
    body, dropped = _body(grid, header)
    if not body:
        raise InputError("It has no rows of data. Check that the export is complete.")
    widths = Counter(map(len, body.values()))
    usual = widths.most_common(1)[0][0]
    names = _aligned(header, body, usual, grid.delimiter)
    width = max(len(names), *widths)
    if width * len(body) > MAX_BYTES / 2:
        raise InputError(f"A line has {width:,} fields, far more than the others. Remove it.")
    cells = np.full((len(body), width), "", dtype=object)
    for i, row in enumerate(body.values()):
        cells[i, : len(row)] = row
    for code in _missing_codes(titles.values()):
        cells[cells == code] = ""
    remarks = []
    if line := new_title(grid, header, dropped):
        title = quoted(" ".join(filter(None, grid.rows[line])))
        detail = (
            f"Line {line} starts a new part with {title}. "
            "All parts were read as one table; if they are different series, save each alone."
        )
        remarks.append(("", "joined tables", detail))
    return Table(
        cells=pd.DataFrame(cells, index=list(body), dtype=object),
        names=[" ".join(name.split()) for name in names] + [""] * (width - len(names)),
        titles=list(titles.values()),
        short=pd.Index([line for line, row in body.items() if len(row) < usual]),
        delimiter=grid.delimiter,
        description=grid.description,
        settings=settings,
        dropped=dict.fromkeys(titles, "title") | dropped,
        remarks=remarks,
    )


def _missing_codes(titles: Iterable[Row]) -> list[str]:
    """Find numbers such as -99.99 that a note above the table declares to mean missing."""
    notes = (" ".join(row) for row in titles)
    return [code for note in notes if "missing" in note.lower() for code in _CODE.findall(note)]


def _body(grid: Grid, header: Header) -> tuple[dict[int, Row], dict[int, str]]:
    """Part the rows of data from footers, comments and repeated headers."""
    profile, anchor = header.profile, header.profile.anchor
    rows = {line: row for line, row in grid.rows.items() if line >= header.start}
    if anchor < 0:
        return rows, {}
    repeats = {tuple(map(key, grid.rows[line])) for line in header.lines}
    labels = {row[anchor] for row in rows.values() if anchor < len(row)}
    anchored = {label for label in labels if profile.is_anchored(("",) * anchor + (label,))}
    is_data = {n: anchor < len(row) and row[anchor] in anchored for n, row in rows.items()}
    # Where each asset has its own dates, another's may go on after those of the first have ended.
    opening = next((row for line, row in rows.items() if is_data[line]), ())
    further = [i for i, cell in enumerate(opening) if i != anchor and _may_date(cell, header, i)]
    for line, row in rows.items() if further else ():
        if not is_data[line] and (anchor >= len(row) or kind(row[anchor]) == "_"):
            is_data[line] = any(i < len(row) and _may_date(row[i], header, i) for i in further)
    last = max((line for line, found in is_data.items() if found), default=0)
    # Where rows start with a name and have no date, only the name tells a total from the rest.
    by_name = profile.kinds[anchor] == "N" and profile.kinds[0] == "T"
    if by_name and last and _SUMMARY.fullmatch(rows[last][0]):
        is_data[last] = sum(row[0] == rows[last][0] for row in rows.values()) > 1
    body, dropped = {}, {}
    for line, row in rows.items():
        if is_data[line]:
            body[line] = row
            continue
        label = row[anchor] if anchor < len(row) else ""
        others = [kind(cell) for i, cell in enumerate(row) if i != anchor and cell]
        figures = "N" in others or "D" in others
        filled = len(others) >= max(len(profile.kinds.replace("_", "")) - 1, 1)
        named = by_name and len(row) >= len(profile.kinds) and 0 < len(row[0]) < 50
        if tuple(map(key, row)) in repeats:
            dropped[line] = "repeated header"
        elif not body and not by_name and key(label) in _names.ABOUT:
            dropped[line] = "title"
        elif _SUMMARY.match(row[0] or label) and (line >= last or not by_name):
            dropped[line] = "summary"
        elif (
            (figures and (line < last or label[:1].isdigit()))
            or (filled and kind(label) == "_" and not by_name and (figures or body))
            or (named and ":" not in row[0])
        ):
            body[line] = row  # data with a gap or a fault, which a reader will deal with
        elif body and line < last and profile.is_header(row) and _has_fields(row):
            raise InputError(
                f"Line {line} starts a second table with other columns. Keep one table in a file."
            )
        else:
            dropped[line] = "footer" if line > last else "comment" if body else "title"
    return body, dropped


def _may_date(cell: str, header: Header, column: int) -> bool:
    named = column < len(header.names) and key(header.names[column]).startswith("date")
    return kind(cell) == "D" or (named and take_apart(cell) is not None)


def _has_fields(row: Row) -> bool:
    return len(row) > 1 and any(key(cell) in _names.KNOWN for cell in row)


def _aligned(header: Header, body: dict[int, Row], usual: int, delimiter: str) -> Row:
    """Return a name for each column, refusing rows whose fields do not line up with the names."""
    names, anchor = header.names, header.profile.anchor
    if len(names) == usual - 1:
        # R's write.table gives its row names no header.
        numbered = anchor == 1 and all(row[0].isdecimal() for row in body.values())
        named_date = key(names[0]) in _names.DATE
        by_date = (
            anchor == 0 and not named_date and (delimiter != "," or key(names[0]) in _names.FIELDS)
        )
        if (numbered or by_date) and any(row[-1] for row in body.values()):
            names = ("", *names)
    width = len(names) or usual
    for line, row in body.items():
        if len(row) > width and (any(row[width:]) or (len(row) > usual and delimiter == ",")):
            raise InputError(
                f"Line {line} has {len(row)} fields, where the table has {width} columns. If its "
                "numbers or names hold commas, put them in quotes or part the fields with "
                "semicolons."
            )
    return names


def _sample(cells: np.ndarray) -> list[str]:
    """Return up to about 60 cells that are not missing, from all along a column."""
    filled = cells[cells != ""]
    sample = [cell for cell in filled[:: len(filled) // 60 + 1] if kind(cell) != "_"]
    return sample or [cell for cell in pd.unique(filled)[:80] if kind(cell) != "_"]


def _majority(sample: list[str]) -> str:
    kinds = Counter(map(kind, sample))
    if not sample:
        return "_"
    if kinds["T"] > len(sample) / 2:
        return "T"
    return "D" if kinds["D"] > 4 * kinds["N"] else "N"
