"""Find where a table's data starts among the title rows, and what its columns are called."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice

from tailbook._errors import InputError
from tailbook.data import _names
from tailbook.data._files import Grid, Row, kind
from tailbook.data._names import key

_SEARCHED_ROWS = 400
_TITLE_ROWS = 40
_FEW_DATES = 4


@dataclass(frozen=True)
class Profile:
    """What a typical row of data looks like."""

    kinds: str  # a letter for each column, as from kind()
    anchor: int  # the first column of dates, or failing that of numbers; -1 if all are text

    @property
    def values(self) -> list[int]:
        """The other columns of dates or numbers."""
        return [i for i, k in enumerate(self.kinds) if k in "DN" and i != self.anchor]

    def is_anchored(self, row: Row) -> bool:
        found = kind(row[self.anchor]) if self.anchor < len(row) else "_"
        return found == "D" or found == self.kinds[self.anchor] == "N"

    def is_data(self, row: Row) -> bool:
        if not self.is_anchored(row):
            return False
        if not self.values:
            return sum(map(bool, row)) >= min(2, len(self.kinds.replace("_", "")))
        return self.has_values(row)

    def has_values(self, row: Row) -> bool:
        return any(kind(cell) in "DN" for i, cell in enumerate(row) if i != self.anchor)

    def is_header(self, row: Row) -> bool:
        """Whether the row is no data, and names most of the columns that hold values."""
        if len(row) == 1 < len(self.kinds) and key(row[0]) not in _names.FIELDS:
            return False  # a title, unless R has left out the name of the first column
        named = sum(map(bool, row))
        columns = len(self.values) + 1
        return not self.is_anchored(row) and named >= max(columns / 2, min(2, columns - 1), 1)


@dataclass(frozen=True)
class Header:
    names: Row  # empty if the file has no header
    lines: tuple[int, ...]  # the lines that it takes up
    start: int  # the first line below it
    profile: Profile


def find_header(grid: Grid, expected: frozenset[str]) -> Header:
    """Locate the header: the row above the data that has most known names, or is nearest to it."""
    top = dict(islice(grid.rows.items(), _SEARCHED_ROWS))
    if not top:
        raise InputError("It is empty. Give a table with a header and rows of data.")
    if grid.bare:
        return Header(top[1], (1,), 2, Profile("", -1))
    profile = _profile(grid)
    known = _names.KNOWN | expected

    def familiar(row: Row) -> int:
        return sum(key(cell) in known for cell in row)

    if profile.anchor < 0:
        wide = [line for line, row in top.items() if len(row) == len(profile.kinds)]
        line = max(wide[:_TITLE_ROWS], key=lambda n: (familiar(top[n]), sum(map(bool, top[n]))))
        return Header(top[line], (line,), line + 1, profile)

    data = [line for line, row in top.items() if profile.is_data(row)]
    first = data[0] if data else max(top) + 1
    above = [line for line, row in top.items() if line < first and profile.is_header(row)]
    if not any(familiar(top[line]) for line in above):
        # A title such as "Rows,250" looks like data. Then a proper header follows it.
        for line, row in islice(top.items(), _TITLE_ROWS):
            proper = all(kind(cell) in "T_" for cell in row) and familiar(row)
            before = sum(n < line for n in data)
            if above and before > _FEW_DATES and profile.kinds[profile.anchor] == "D":
                break  # those rows are a table in their own right
            if line > first and proper and profile.is_header(row) and before <= len(data) / 2:
                above, first = [line], next((n for n in data if n > line), line + 1)
                break
    # Below a title, a row whose date is missing or mistyped is no header either.
    above = [line for line in above if not _is_spoilt_data(top[line], profile)]
    if not above:
        starts = (n for n, row in top.items() if n < first and _is_spoilt_data(row, profile))
        return Header((), (), next(starts, first), profile)

    def rank(line: int) -> tuple[bool, int, bool, bool, int]:
        row = top[line]
        label = row[min(profile.anchor, len(row) - 1)]
        # The Bundesbank follows each series' key with KEY_FLAGS, above rows that describe it.
        flags = 2 * any(f"{cell}_FLAGS" in row for cell in row[:3])
        return (
            len(profile.kinds.rstrip("_")) - 1 <= len(row),
            min(familiar(row) + flags, 2),
            key(label) not in _names.ABOUT,
            kind(label) == "T",
            line,
        )

    line = max(above, key=rank)
    stacked = _stacked([top[n] for n in above[-3:]], profile.anchor)
    if stacked:
        return Header(stacked, tuple(above[-3:]), above[-1] + 1, profile)
    return Header(top[line], (line,), line + 1, profile)


def _is_spoilt_data(row: Row, profile: Profile) -> bool:
    cells = [cell for i, cell in enumerate(row) if i != profile.anchor and cell]
    label = row[profile.anchor] if profile.anchor < len(row) else ""
    # Whole numbers may be the assets' identifiers.
    figures = any(kind(cell) == "N" and not cell.isdigit() for cell in cells)
    return figures and (label[:1].isdigit() or kind(label) == "_")


def _profile(grid: Grid) -> Profile:
    rows = list(grid.rows.values())
    sample = rows[: _SEARCHED_ROWS // 4] + rows[_SEARCHED_ROWS // 4 :: len(rows) // 100 + 1]
    shapes = Counter("".join(map(kind, row)) for row in sample)

    def weight(shape: str) -> float:
        filled = len(shape) - shape.count("_")
        # In a short file, header and titles may outnumber the rows of data.
        return shapes[shape] * filled * (1 if "D" in shape else 0.5 if "N" in shape else 0.05)

    typical = max(shapes, key=weight)
    # Eight digits are a date only in a column of such, and not in a column of volumes.
    alike = [shape for shape in shapes.elements() if len(shape) == len(typical)]
    kinds = ""
    for i, found in enumerate(typical):
        seen = Counter(shape[i] for shape in alike)
        kinds += found if found not in "DN" else "D" if seen["D"] >= seen["N"] else "N"
    return Profile(kinds, kinds.find("D") if "D" in kinds else kinds.find("N"))


def _stacked(rows: list[Row], anchor: int) -> Row:
    """Join a row of fields with a row of assets, as yfinance writes them; else return nothing."""

    def cells(row: Row) -> list[str]:
        filled: list[str] = []
        for cell in row[anchor + 1 :]:
            filled.append(cell or (filled[-1] if filled else ""))  # a merged cell spans columns
        return filled

    def label(row: Row) -> str:
        return key(row[anchor]) if anchor < len(row) else ""

    for fields in rows:
        keys = [key(cell) for cell in cells(fields)]
        if (
            not _names.PRICE_FIELDS & set(keys)
            or sum(key(cell) in _names.DATE[:2] for cell in fields) > 1  # dates for each asset
            or sum(k in _names.FIELDS for k in keys) < len(keys) / 2
        ):
            continue
        for assets in rows:
            labelled = label(assets).removesuffix("s") in _names.TICKER
            pairs = list(zip(cells(assets), cells(fields), strict=False))
            tells_apart = len(set(keys)) < len(set(pairs))
            if assets is not fields and len(pairs) == len(keys) and (labelled or tells_apart):
                return (*fields[:anchor], "Date", *(f"{a} {f}".strip() for a, f in pairs))
    return ()
