"""Read any other table that a chapter takes: predictors, articles, firms' accounts."""

from collections.abc import Iterable

import pandas as pd

from tailbook._errors import InputError
from tailbook.data._names import key
from tailbook.data._settings import listed, quoted, settle
from tailbook.data._shape import as_dates
from tailbook.data._table import FilePath, Table, opened


def read_table(
    path: FilePath,
    *,
    dated: bool = False,
    required: Iterable[str] = (),
    text: Iterable[str] = (),
    dayfirst: bool | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of numbers, dates and text, with the same care as :func:`read_prices`.

    Parameters
    ----------
    path : str or path
        A text file, an Excel workbook or a Parquet file of at most 200 MB. Of several tables
        with dates that are stacked in it, the first is read.
    dated : bool
        Index the rows by their dates, in ascending order. Dates may repeat. A year, a quarter or a
        month, such as 2020, 2020Q1, 2020-01 or 202001, is dated on its last day.
    required : list of str
        Columns that must be there, in any letter case and spacing. They get these names.
    text : list of str
        Columns to keep as text even if they look like numbers, such as identifiers.
    dayfirst, date_column, date_format, decimal, sheet, encoding
        As for :func:`read_prices`.

    Returns
    -------
    pandas.DataFrame
        Numbers are floats, with 5% as 0.05. ``frame.attrs["notes"]`` holds sentences on what was
        read and left out.

    Raises
    ------
    InputError
        If a required column is absent, a column of numbers or dates has a cell that is neither,
        or the file is ambiguous.
    """
    settings = settle(
        dayfirst=dayfirst,
        date_column=date_column,
        date_format=date_format,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    required, text = _as_list(required), _as_list(text)
    with opened(path, settings, expected=required + text, first_only=True) as table:
        needs_date = dated or ("date" in required and "date" not in table.keys)
        when = table.date_column() if needs_date else None
        names = _column_names(table, required, when)
        text_keys = {key(name) for name in text}
        columns = {}
        for i, name in names.items():
            if i == when or (key(name) == "date" and key(name) not in text_keys):
                columns[name] = table.dates(i)[0].dt.normalize()
            else:
                columns[name] = _converted(table, i, as_text=key(name) in text_keys)
        frame = pd.DataFrame(columns)
        if dated and when is not None:
            dates = frame.pop(names[when])
            table.drop(dates.index[dates.isna()], "no date")
            frame = frame.set_axis(as_dates(dates))[dates.notna().to_numpy()]
            frame = frame.sort_index(kind="stable")
        else:
            frame = frame.reset_index(drop=True)
    read = f"The table has {len(frame):,} rows and the columns {listed(frame.columns)}."
    frame.attrs["notes"] = (*table.notes(), *(remark[2] for remark in table.remarks), read)
    return frame


def _as_list(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _column_names(table: Table, required: list[str], when: int | None) -> dict[int, str]:
    """Name the columns to keep, which are all but row numbers and empty columns without a name."""
    wanted = {key(name): name for name in required}
    names = {}
    for i, name in enumerate(table.names):
        if i == when:
            names[i] = wanted.get(table.keys[i], "date" if "date" in required else table.label(i))
        elif name or not (table.kinds[i] == "_" or (any(table.names) and table.is_counter(i))):
            names[i] = wanted.get(table.keys[i], table.label(i))
    if absent := [name for name in required if name not in names.values()]:
        raise InputError(
            f"It lacks the column(s) {listed(absent)}. Its columns are {table.labels()}; "
            "rename them or add what is missing."
        )
    labels = pd.Index(list(names.values()))
    if labels.has_duplicates:
        raise InputError(
            f"Several columns are called {quoted(labels[labels.duplicated()][0])}. Rename them."
        )
    return names


def _converted(table: Table, column: int, *, as_text: bool) -> pd.Series:
    if as_text or table.kinds[column] == "T":
        cells = table.text(column)
        return cells.where(cells != "").infer_objects()
    if table.kinds[column] == "D":
        return table.dates(column)[0].dt.normalize()
    return table.numbers(column)
