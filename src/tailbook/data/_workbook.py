"""Read the cells of Excel workbooks, old (.xls) and new (.xlsx)."""

import io
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_WIDEST_GAP = 50  # empty columns in a row

Cells = Iterable[tuple[int, int, Any]]  # row and column, counted from 1, and the value
Rows = dict[int, tuple[Any, ...]]


def read_rows(content: bytes) -> dict[str, Rows]:
    """Return each visible sheet's rows that hold a value, by number, and all of one length.

    An empty cell is None, and a formula its value. Cells that have only a format cost nothing.
    """
    return _xls(content) if content.startswith(XLS_SIGNATURE) else _xlsx(content)


def read_sheets(content: bytes) -> dict[str, list[tuple[Any, ...]]]:
    """Return the rows of each visible sheet down to its last value, with the empty ones."""
    sheets = {}
    for name, rows in read_rows(content).items():
        blank = (None,) * max(map(len, rows.values()), default=0)
        sheets[name] = [rows.get(line + 1, blank) for line in range(max(rows, default=0))]
    return sheets


def _rows(cells: Cells) -> Rows:
    filled: dict[int, dict[int, Any]] = {}
    for line, column, value in cells:
        if value is not None and not (isinstance(value, str) and not value.strip()):
            filled.setdefault(line, {})[column] = value
    # A note far to the right must not make every row thousands of cells long.
    columns = [0]
    for column in sorted({column for row in filled.values() for column in row}):
        columns += range(max(columns[-1] + 1, column - _WIDEST_GAP), column + 1)
    return {line: tuple(map(filled.pop(line).get, columns[1:])) for line in sorted(filled)}


def _xlsx(content: bytes) -> dict[str, Rows]:
    import openpyxl
    from openpyxl.worksheet._reader import WorkSheetParser

    def cells(sheet: Any) -> Iterator[tuple[int, int, Any]]:
        # sheet.iter_rows() would make up every cell as far as the last one that has a format.
        with sheet._get_source() as source:
            parser = WorkSheetParser(
                source,
                sheet._shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            for line, row in parser.parse():
                parser.row_dimensions.clear()
                yield from ((line, cell["column"], cell["value"]) for cell in row)

    with warnings.catch_warnings():
        # openpyxl warns of the styles and page headers that it skips.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {s.title: _rows(cells(s)) for s in book.worksheets if s.sheet_state == "visible"}
        book.close()
    return sheets


def _xls(content: bytes) -> dict[str, Rows]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return cell.value if cell.ctype in (xlrd.XL_CELL_TEXT, xlrd.XL_CELL_NUMBER) else None

    return {
        sheet.name: _rows(
            (line, column, value(cell))
            for line, row in enumerate(sheet.get_rows(), 1)
            for column, cell in enumerate(row, 1)
        )
        for sheet in book.sheets()
        if not sheet.visibility
    }
