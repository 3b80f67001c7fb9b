"""Find where the first of several tables in one file ends."""

import re
from itertools import groupby, pairwise

from tailbook.data._dates import take_apart
from tailbook.data._files import Grid, Row
from tailbook.data._header import Header
from tailbook.data._names import KNOWN, key

_PERIODS = {"year": "year", "quarter": "quarter", "month": "month", "month number": "month"}


def second_table(grid: Grid, header: Header) -> int | None:
    """Return the line at which another table of dated rows starts, if one does.

    A header that is repeated on each page starts none. It takes periods of another length, or
    dates that come again under a new title or new names.
    """
    profile, anchor = header.profile, header.profile.anchor
    if anchor < 0:
        return None
    labels = {row[anchor] for row in grid.rows.values() if anchor < len(row)}
    dated = {label for label in labels if profile.is_anchored(("",) * anchor + (label,))}
    rows = ((line, row) for line, row in grid.rows.items() if line >= header.start)
    runs = [
        (is_data, dict(run))
        for is_data, run in groupby(rows, lambda r: anchor < len(r[1]) and r[1][anchor] in dated)
    ]
    above = {_keys(row) for line, row in grid.rows.items() if line < header.start}
    seen: dict[str, Row] = {}
    between: dict[int, Row] = {}
    for is_data, run in runs:
        if not is_data:
            between = {line: row for line, row in run.items() if not profile.has_values(row)}
            continue
        found = {row[anchor]: row for row in run.values()}
        if seen and between:
            old, new = _period(next(iter(seen))), _period(next(iter(found)))
            fresh = [row for row in between.values() if _keys(row) not in above]
            headed = any(map(profile.is_header, between.values()))
            # Other known names may be dividends or volumes, which the caller refuses.
            fields = any(
                len(row) > 1 and KNOWN.intersection(_keys(row)[anchor + 1 :]) for row in fresh
            )
            again = sum(seen.get(label, row) != row for label, row in found.items())
            repeats = again > len(found) / 2 and len(found) == len(run) and "T" not in profile.kinds
            if old and new and (old != new or (repeats and fresh and headed and not fields)):
                return min(between)
        seen |= found
    return None


def new_title(grid: Grid, header: Header, dropped: dict[int, str]) -> int | None:
    """Return the first line whose title, over a repeated header, is more than a new page number."""

    def letters(line: int) -> str:
        return re.sub("[0-9]", "", key(grid.rows[line]))

    if "repeated header" not in dropped.values():
        return None
    titles = {letters(line) for line in grid.rows if line < header.start}
    for line, below in pairwise(grid.rows):
        titled = (dropped.get(line), dropped.get(below)) == ("comment", "repeated header")
        if titled and letters(line) not in titles:
            return line
    return None


def _keys(row: Row) -> Row:
    return tuple(map(key, row))


def _period(label: str) -> str | None:
    parts = take_apart(label)
    return _PERIODS.get(parts.spelling, "day") if parts else None
