"""Read prices from a file as a vendor or a spreadsheet wrote it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data import _names
from tailbook.data._names import key
from tailbook.data._price_columns import asset_column, is_volume, keep_price_lines, price_columns
from tailbook.data._price_warnings import Finding, frequency, not_positive, warnings_about
from tailbook.data._settings import listed, option, preset, quoted, settle
from tailbook.data._shape import as_dates
from tailbook.data._table import FilePath, Table, opened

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
        ``asset``, ``kind``, ``date`` and ``detail`` of each likely split, other jump, stale price,
        gap, future date, short line and price that is not positive.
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
    """Read closing prices from a vendor's export, a wide or long table, or an Excel workbook.

    The encoding, delimiter, header, and the spelling of dates and numbers are worked out from the
    file. An adjusted close is preferred, and volume is never taken for a price. The options are
    needed only where a file is ambiguous, and then the error names the one that settles it.

    Parameters
    ----------
    path : str or path
        A text file (also as .gz or .zip) or a workbook, of at most 200 MB.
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
        If the file is ambiguous, too large, or has a cell that is neither a price nor missing.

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
    with opened(path, settle(**options)) as table:
        keep_price_lines(table)
        when = table.date_column()
        times, spelling = table.dates(when)
        times = _with_time_of_day(table, times)
        quotes, used = _quotes(
            table, times, when, preset("column", column), preset("price_column", price_column)
        )
        quotes, findings = _positive(table, quotes)
        prices = _one_row_a_date(table, quotes)
    for line in table.short.intersection(quotes.index):
        detail = f"Line {line} has too few fields. The missing ones are taken to be the last."
        findings.append((prices.columns[-1], "short line", times[line].normalize(), detail))

    unused = [i for i, kind in enumerate(table.kinds) if kind != "_" and i not in (when, *used)]
    dates = prices.index
    facts = {
        "File": Path(path).name.encode(errors="replace").decode(),
        "Format": table.description,
        "Dates from": f"{quoted(table.label(when))} ({spelling})",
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
            f"on {rows['date'].iloc[0]:%Y-%m-%d}."
            for kind, rows in warnings.groupby("kind", sort=False)
        ),
    )
    dropped = pd.DataFrame(sorted(table.dropped.items()), columns=["line", "reason"])
    return Reading(prices, pd.Series(facts), dropped, warnings)


def _with_time_of_day(table: Table, times: pd.Series) -> pd.Series:
    """Add the time from a column of its own, which orders the prices within a date."""
    column = table.find(["time", "zeit", "uhrzeit"])
    if column is None or table.kinds[column] != "T":
        return times
    clock = pd.to_datetime(
        "2000-01-01 " + table.cells[column], format="mixed", errors="coerce", utc=True
    )
    return times + (clock - clock.dt.normalize()).fillna(pd.Timedelta(0))


def _quotes(
    table: Table, times: pd.Series, when: int, column: str | int | None, field: str | int | None
) -> tuple[pd.DataFrame, list[int]]:
    """Return time, asset and price for each line and asset, and the columns they come from."""
    assets = asset_column(table, times.dt.normalize(), taken={when})
    if column is not None and assets is not None:
        if (rows := _rows_of(table, assets, column)).any():
            assets, column = assets[rows], None
        elif field is not None or not _names_a_column(table, column):
            raise InputError(f"It has no asset {quoted(column)}. It has {listed(assets.unique())}.")
    candidates = _candidates(table, when, None if assets is None else assets.name)
    chosen = _choose(table, candidates, column if field is None else field)
    if assets is not None and len(chosen) > 1:
        raise InputError(
            f"Each row names an asset, but any of {table.labels(chosen.values())} could be its "
            f"price. Choose one with {option('price_column')}."
        )

    # In a record of one asset, a field that went missing would move volume into the close.
    lines = table.cells.index if assets is None else assets.index
    if len(chosen) == 1 and len(table.names) > 2:
        table.drop(lines.intersection(table.short), "too few fields")
        lines = lines.difference(table.short)
    table.drop(lines[times[lines].isna()], "no date")
    lines = lines[times[lines].notna()]
    table.cells = table.cells.loc[lines]

    used = list(chosen.values())
    parts = []
    for name, i in chosen.items():
        if any("%" in cell for cell in table.samples[i]):
            raise InputError(
                f"Column {quoted(table.label(i))} is in percent, so it holds returns or yields and "
                f"not prices. Give prices, or choose another column with {option('column')}."
            )
        prices = table.numbers(i)
        if table.keys[i] in _CRSP_PRICES:
            prices = prices.abs()  # CRSP marks the midpoint of bid and ask with a minus sign
        factor = table.find(_names.SPLIT_FACTOR)
        if factor is not None and table.keys[i] in (*_CRSP_PRICES, "prccd"):
            prices = prices / table.numbers(factor).replace(0, np.nan)
            used.append(factor)
        asset = name if assets is None else assets[lines]
        parts.append(pd.DataFrame({"time": times[lines], "asset": asset, "price": prices}))
    return pd.concat(parts), used


def _rows_of(table: Table, assets: pd.Series, name: str | int) -> pd.Series:
    for ids in (assets, table.cells[assets.name]):
        for rows in (ids == str(name), ids.str.casefold() == str(name).strip().casefold()):
            if rows.any():
                return rows
    return rows


def _names_a_column(table: Table, name: str | int) -> bool:
    return key(name) in table.keys or str(name).isdecimal()


def _candidates(table: Table, when: int, ids: object) -> list[int]:
    """Return the columns that hold numbers and belong to the chosen dates."""
    # Bloomberg and Datastream give each asset its own column of dates, to its left.
    rivals = [
        i
        for i, kind in enumerate(table.kinds)
        if kind == "D" and table.keys[i] == table.keys[when]
        if not table.cells[i].equals(table.cells[when])
    ]
    first, end = (when, min([i for i in rivals if i > when], default=None)) if rivals else (0, None)
    return [
        i
        for i in range(len(table.names))[first:end]
        if table.kinds[i] == "N" or (table.kinds[i] == "T" and _should_be_numbers(table, i))
        if i not in (when, ids) and not table.is_counter(i)
        if table.keys[i] not in (*_names.PERMANENT_ID, "year", "month", "day", "weekday", "time")
    ]


def _should_be_numbers(table: Table, column: int) -> bool:
    """Keep a column of prices that cannot be read, so that the message names its first bad cell."""
    figures = sum(sum(map(str.isdigit, cell)) >= len(cell) / 2 for cell in table.samples[column])
    clock = any(":" in cell for cell in table.samples[column])
    mostly = figures > len(table.samples[column]) / 2 and not clock
    return table.keys[column] in _names.PRICE_FIELDS or (
        mostly and table.keys[column] not in _names.TICKER
    )


def _choose(table: Table, candidates: list[int], name: str | int | None) -> dict[str, int]:
    if name is None:
        return price_columns(table, candidates)
    if key(name) not in table.keys and not str(name).isdecimal():
        # The name may be an asset with several columns, as AAPL has in "AAPL Close".
        own = [i for i in candidates if key(name) in table.keys[i]]
        found = price_columns(table, own) if own else {}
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


def _positive(table: Table, quotes: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Leave out missing prices, and the odd price that has no logarithm."""
    negative = (quotes["price"] < 0).groupby(quotes["asset"].to_numpy(), sort=False).mean()
    if negative.max() > 0.02:
        asset = negative.idxmax()
        line = quotes.index[(quotes["price"] < 0) & (quotes["asset"] == asset)][0]
        raise InputError(
            f"{quoted(asset)} is negative on {negative.max():.0%} of its lines, first on line "
            f"{line}, so it looks like returns and not prices. Give prices, or choose another "
            f"column with {option('column')}."
        )
    bad = quotes[quotes["price"] <= 0]
    findings = list(not_positive(quotes))
    kept = quotes[quotes["price"] > 0]
    table.drop(quotes.index.difference(kept.index), "no price")
    table.drop(bad.index.difference(kept.index), "price not positive")
    if kept.empty:
        raise InputError(
            f"It has no positive price. Name the right column with {option('column')}."
        )
    return kept, findings


def _one_row_a_date(table: Table, quotes: pd.DataFrame) -> pd.DataFrame:
    assets = quotes["asset"].unique()
    quotes = quotes.sort_values("time", kind="stable").assign(
        date=lambda q: q["time"].dt.normalize()
    )
    distinct = quotes.drop_duplicates(["date", "asset", "price"])
    clashes = distinct[distinct.duplicated(["date", "asset"], keep=False)]
    if len(clashes) and not table.settings.duplicates:
        _, asset, _, date = clashes.iloc[0]
        pair = clashes[(clashes["date"] == date) & (clashes["asset"] == asset)]["price"].iloc[:2]
        values = " and ".join(f"{price:.10g} on line {line}" for line, price in pair.items())
        raise InputError(
            f"The date {date:%Y-%m-%d} is duplicated with conflicting prices for {quoted(asset)}: "
            f"{values}. Remove one, or pass {option('duplicates', 'last')} or "
            f"{option('duplicates', 'first')}."
        )
    kept = quotes.drop_duplicates(["date", "asset"], keep=table.settings.duplicates or "first")
    table.drop(quotes.index.difference(kept.index), "duplicate date")
    prices = kept.pivot(index="date", columns="asset", values="price")[assets]
    return prices.set_axis(as_dates(prices.index)).set_axis(list(assets), axis=1)
