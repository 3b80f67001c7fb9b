"""Read prices from a file as a vendor or a spreadsheet wrote it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data import _names
from tailbook.data._names import key
from tailbook.data._not_prices import check_gross_returns, is_weight, left_out, refuse_weights
from tailbook.data._pairs import own_dates
from tailbook.data._price_columns import (
    asset_column,
    field_of,
    is_volume,
    keep_price_lines,
    price_columns,
)
from tailbook.data._price_rows import keep_positive, one_row_a_date
from tailbook.data._price_warnings import Finding, frequency, warnings_about
from tailbook.data._settings import listed, option, preset, quoted, settle
from tailbook.data._table import FilePath, Table, opened
from tailbook.data._zones import is_utc, local_dates

_CRSP_PRICES = ("prc", "dlyprc", "mthprc")


@dataclass(frozen=True, eq=False)
class Reading:
    """Prices, with an account of how their file was read.

    Attributes
    ----------
    prices : pandas.DataFrame
        As from :func:`read_prices`.
    facts : pandas.Series
        Text on the file's format, the columns used and not used, the dates and their frequency.
    dropped : pandas.DataFrame
        The ``line`` and the ``reason`` for each line that is not blank and gave no price.
    warnings : pandas.DataFrame
        ``asset``, ``kind``, ``date`` and ``detail`` of all that could change a risk estimate.
        A detail is a sentence or two that can be quoted alone. The kinds are "not positive",
        "likely split", "jump", "stale price", "gap", "late start", "early end", "other calendar",
        "time zone", "future date", "no date", "short line", "several prices", "like returns",
        "own dates", "column left out", "second table" and "joined tables". The last five bear the
        first date.
    """

    prices: pd.DataFrame
    facts: pd.Series
    dropped: pd.DataFrame
    warnings: pd.DataFrame


def read_prices(
    path: FilePath,
    *,
    dayfirst: bool | None = None,
    column: str | int | None = None,
    price_column: str | int | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read closing prices from a vendor's export, a wide or long table, a workbook or Parquet.

    The encoding, delimiter, header, and the spelling of dates and numbers are worked out from the
    file. An adjusted close is preferred, and volume is never taken for a price. The options are
    needed only where a file is ambiguous, and then the error names the one that settles it.

    Parameters
    ----------
    path : str or path
        A text file (also as .gz or .zip), a workbook or a Parquet file, of at most 200 MB.
    dayfirst : bool, optional
        Whether 03/04/2020 is in April.
    column : str or int, optional
        The one asset to keep, or the column that holds the price. Numbers count from 1.
    price_column : str or int, optional
        The column that holds the price, when ``column`` picks an asset from a long table.
    date_column : str or int, optional
        The column that holds the dates.
    date_format : str, optional
        Codes as for :meth:`datetime.datetime.strptime`, such as ``"%y/%m/%d"``.
    decimal : {".", ","}, optional
        The decimal mark. ``"point"`` and ``"comma"`` work too.
    duplicates : {"first", "last"}, optional
        Which of several prices on one date to keep: by time of day, then by place in the file.
    sheet : str, optional
        The sheet of a workbook that has several tables.
    encoding : str, optional
        The code page of a text file that is not Unicode.

    Returns
    -------
    pandas.DataFrame
        A column of positive floats for each asset, on ascending dates, with NaN where one asset
        lacks a date that another has. ``frame.attrs["notes"]`` holds sentences on what was read,
        left out or looks suspicious, and :func:`inspect_prices` gives the details.

    Raises
    ------
    InputError
        If the file is ambiguous or too large, has a cell that is neither a price nor missing, or
        holds returns, risk forecasts or portfolio weights.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "dax.csv")
    ...     _ = file.write_text("Datum;Schluss\\n14.01.2020;13.456,49\\n13.01.2020;13.451,52\\n")
    ...     read_prices(file)["Schluss"].tolist()
    [13451.52, 13456.49]
    """
    return inspect_prices(
        path,
        dayfirst=dayfirst,
        column=column,
        price_column=price_column,
        date_column=date_column,
        date_format=date_format,
        decimal=decimal,
        duplicates=duplicates,
        sheet=sheet,
        encoding=encoding,
    ).prices


def inspect_prices(
    path: FilePath,
    *,
    column: str | int | None = None,
    price_column: str | int | None = None,
    **options: Any,
) -> Reading:
    """Read prices, and report what was read, what was left out and what looks suspicious.

    Parameters
    ----------
    path, column, price_column, **options
        As for :func:`read_prices`.

    Returns
    -------
    Reading
    """
    column, price_column = preset("column", column), preset("price_column", price_column)
    with opened(path, settle(**options), first_only=True) as table:
        keep_price_lines(table)
        pairs = own_dates(table)
        times, spellings = {}, {}
        for when in dict.fromkeys(pairs.values()) or [table.date_column()]:
            times[when], spellings[when] = table.dates(when)
            times[when] = times[when] if pairs else _with_time_of_day(table, times[when])
        quotes, used = _quotes(table, times, pairs, column, price_column)
        quotes, findings = _dated(table, quotes)
        quotes, refused = keep_positive(table, quotes)
        utc = all(is_utc(table.samples[when], spellings[when]) for when in times)
        quotes, moved = local_dates(quotes, utc=utc)
        prices, settled = one_row_a_date(table, quotes)
        named = all(field_of(table.names[i]).rank is not None for i in used)
        check_gross_returns(table, prices, told=named or (column, price_column) != (None, None))
    dates = prices.index
    findings += [*refused, *moved, *settled]
    findings += [
        (who or prices.columns[0], what, dates[0], how) for who, what, how in table.remarks
    ]

    unused = [i for i, kind in enumerate(table.kinds) if kind != "_" and i not in (*times, *used)]
    axes = sorted({pairs[i] for i in used if i in pairs} or times)
    spelling = ", ".join(dict.fromkeys(spellings[when] for when in axes))
    facts = {
        "File": Path(path).name.encode(errors="replace").decode(),
        "Format": table.description,
        "Dates from": f"{table.labels(axes)} ({spelling})",
        "Prices from": table.labels(used),
        "Not used": table.labels(unused) or "none",
        "Assets": listed(prices.columns),
        "Span": f"{len(dates):,} dates from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}",
        "Frequency": frequency(dates),
    }
    warnings = warnings_about(prices, findings)
    prices.attrs["notes"] = (
        *table.notes(),
        f"Prices are from {facts['Prices from']}, on {facts['Span']} ({facts['Frequency']}).",
        *[f"Columns not used: {facts['Not used']}."] * bool(unused),
        *(
            f"Warning ({kind}): {len(rows):,} found, the first in {quoted(rows['asset'].iloc[0])} "
            f"on {rows['date'].iloc[0]:%Y-%m-%d}. {rows['detail'].iloc[0]}"
            for kind, rows in warnings.groupby("kind", sort=False)
        ),
    )
    dropped = pd.DataFrame(sorted(table.dropped.items()), columns=["line", "reason"])
    return Reading(prices, pd.Series(facts), dropped, warnings)


def _with_time_of_day(table: Table, times: pd.Series) -> pd.Series:
    """Add the time from a column of its own, which orders the prices within a date."""
    column = table.find(["time", "zeit", "uhrzeit"])
    if column is None or table.label(column) == times.name:
        return times
    # Finam and MetaStock write 10:30 as 103000.
    cells = table.cells[column].str.replace(r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3", regex=True)
    if table.kinds[column] == "D" or not any(":" in cell for cell in cells.iloc[:100]):
        return times
    clock = pd.to_datetime("2000-01-01 " + cells, format="mixed", errors="coerce", utc=True)
    return times + (clock - clock.dt.normalize()).fillna(pd.Timedelta(0))


def _quotes(
    table: Table,
    times: dict[int, pd.Series],
    pairs: dict[int, int],
    column: str | int | None,
    field: str | int | None,
) -> tuple[pd.DataFrame, list[int]]:
    """Return time, asset, price and column for each line and asset, and the columns used."""
    when = min(times)
    assets = None if pairs else asset_column(table, times[when].dt.normalize(), taken={when})
    told = column is not None or field is not None
    if column is not None and assets is not None:
        if (rows := _rows_of(table, assets, column)).any():
            assets, column = assets[rows], None
        elif field is not None or not _names_a_column(table, column):
            raise InputError(f"It has no asset {quoted(column)}. It has {listed(assets.unique())}.")
    taken = (when, None if assets is None else assets.name)
    columns = pairs or range(len(table.names))
    candidates = [i for i in columns if i not in taken and _holds_numbers(table, i)]
    wide = times[when] if assets is None else None
    chosen = _choose(table, candidates, column if field is None else field, wide)
    if len(chosen) > 1 or (assets is not None and assets.nunique() > 1):
        if not told:
            refuse_weights(table, candidates, "column" if assets is None else "price_column")
        for i in (i for i in candidates if told and is_weight(table, i)):
            left_out(table, i, "only prices are read. A report weights all assets equally.")
    if assets is not None and len(chosen) > 1:
        raise InputError(
            f"Each row names an asset, but any of {table.labels(chosen.values())} could be its "
            f"price. Choose one with {option('price_column')}."
        )

    lines = table.cells.index if assets is None else assets.index
    table.cells = table.cells.loc[lines]
    if len(chosen) == 1 and len(table.names) > 2 and not pairs:
        # In a record of one asset, a field that went missing would move volume into the close.
        table.drop(lines.intersection(table.short), "too few fields")
        table.cells.loc[lines.intersection(table.short)] = ""

    used = list(chosen.values())
    parts = []
    for name, i in chosen.items():
        if any("%" in cell for cell in table.samples[i]):
            raise InputError(
                f"Column {quoted(table.label(i))} is in percent, so it holds returns or yields and "
                f"not prices. Give prices, or choose another column with {option('column')}."
            )
        dates = times[pairs.get(i, when)][lines]
        prices = _prices(table, i, dates)
        if table.keys[i] in _CRSP_PRICES:
            prices = prices.abs()  # CRSP marks the midpoint of bid and ask with a minus sign
        factor = table.find(_names.SPLIT_FACTOR)
        if factor is not None and table.keys[i] in (*_CRSP_PRICES, "prccd"):
            prices = prices / table.numbers(factor).replace(0, np.nan)
            used.append(factor)
        asset = name if assets is None else assets[lines]
        parts.append(pd.DataFrame({"time": dates, "asset": asset, "price": prices, "column": i}))
    return pd.concat(parts), used


def _prices(table: Table, column: int, dates: pd.Series) -> pd.Series:
    """Read a column. What stands on a line without a date need not be a number."""
    if (figures := table.figures(column)) is None:
        table.cells.loc[dates.isna(), column] = ""
        return table.numbers(column)
    return figures[dates.index].mask(table.cells[column] == "")


def _dated(table: Table, quotes: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Leave out the prices without a date, and account for them and for short lines."""
    kept = quotes[quotes["time"].notna()]
    table.drop(quotes.index.difference(kept.index).difference(list(table.dropped)), "no date")
    findings = []
    for asset, own in quotes[quotes["time"].isna() & quotes["price"].notna()].groupby("asset"):
        detail = (
            f"{len(own):,} price(s) of {quoted(asset)} have no date and were left out, the first "
            f"on line {own.index[0]}."
        )
        if pd.notna(first := kept["time"].min()):
            findings.append((str(asset), "no date", first.normalize(), detail))
    short = kept[kept.index.isin(table.short) & kept["price"].isna()]
    for line, time, asset, *_ in short[~short.index.duplicated(keep="last")].itertuples():
        fate = "It was left out." if line in table.dropped else "The last ones count as missing."
        detail = f"Line {line}, of {time:%Y-%m-%d}, has too few fields. {fate}"
        findings.append((asset, "short line", time.normalize(), detail))
    return kept[~kept.index.isin(list(table.dropped))], findings


def _rows_of(table: Table, assets: pd.Series, name: str | int) -> pd.Series:
    for ids in (assets, table.cells[assets.name]):
        for rows in (ids == str(name), ids.str.casefold() == str(name).strip().casefold()):
            if rows.any():
                return rows
    return rows


def _names_a_column(table: Table, name: str | int) -> bool:
    return key(name) in table.keys or str(name).isdecimal()


def _holds_numbers(table: Table, column: int) -> bool:
    kind = table.kinds[column]
    labels = (*_names.PERMANENT_ID, "year", "month", "day", "weekday", "time")
    numbers = kind == "N" or (kind == "T" and _should_be_numbers(table, column))
    return numbers and table.keys[column] not in labels and not table.is_counter(column)


def _should_be_numbers(table: Table, column: int) -> bool:
    """Keep a column of prices that cannot be read, so that the message names its first bad cell."""
    figures = sum(sum(map(str.isdigit, cell)) >= len(cell) / 2 for cell in table.samples[column])
    clock = any(":" in cell for cell in table.samples[column])
    mostly = figures > len(table.samples[column]) / 2 and not clock
    return table.keys[column] in _names.PRICE_FIELDS or (
        mostly and table.keys[column] not in _names.TICKER
    )


def _choose(
    table: Table, candidates: list[int], name: str | int | None, times: pd.Series | None
) -> dict[str, int]:
    if name is None:
        return price_columns(table, candidates, times)
    if key(name) not in table.keys and not str(name).isdecimal():
        # The name may be an asset with several columns, as AAPL has in "AAPL Close".
        own = [i for i in candidates if key(name) == key(field_of(table.names[i]).asset)]
        found = price_columns(table, own, times) if own else {}
        if assets := {a: i for a, i in found.items() if key(a) == key(name)}:
            return assets
    column = table.pick(name, "column")
    if is_volume(table.names[column]):
        raise InputError(
            f"Column {quoted(table.label(column))} is volume, not a price. Choose another, or "
            "rename it if it does hold prices."
        )
    if column not in candidates and table.kinds[column] != "T":
        raise InputError(
            f"Column {quoted(table.label(column))} holds no prices for these dates. "
            f"The columns that may are {table.labels(candidates) or 'none'}."
        )
    return {table.label(column): column}
