"""Read the cells of Excel workbooks, old (.xls) and new (.xlsx)."""

import io
import warnings
from typing import Any

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_sheets(content: bytes) -> dict[str, list[tuple[Any, ...]]]:
    """Return the rows of each visible sheet. An empty cell is None, and a formula its value."""
    return _xls(content) if content.startswith(XLS_SIGNATURE) else _xlsx(content)


def _xlsx(content: bytes) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl

    with warnings.catch_warnings():
        # openpyxl warns of the styles and page headers that it skips.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                # Some programs record a wrong size, which would cut the table short.
                sheet.reset_dimensions()
                sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
        book.close()
    return sheets


def _xls(content: bytes) -> dict[str, list[tuple[Any, ...]]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(kind: int, raw: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(raw, book.datemode)
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(raw)
        return raw if kind in (xlrd.XL_CELL_TEXT, xlrd.XL_CELL_NUMBER) else None

    return {
        sheet.name: [
            tuple(map(value, sheet.row_types(row), sheet.row_values(row)))
            for row in range(sheet.nrows)
        ]
        for sheet in book.sheets()
        if not sheet.visibility
    }
