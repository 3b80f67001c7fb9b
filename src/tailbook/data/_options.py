"""Read option quotes as vendors and exchanges export them, or as a tidy table."""

import re
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data import _cboe
from tailbook.data._dates import parse_dates
from tailbook.data._option_columns import FIELDS, FURTHER, KINDS, find_sides, has_prices, name_sides
from tailbook.data._option_underlyings import (
    NAMES,
    contracts_in_symbols,
    one_underlying,
    with_names,
)
from tailbook.data._option_units import in_one_unit
from tailbook.data._settings import Settings, listed, option, preset, quoted, settle
from tailbook.data._shape import option_table
from tailbook.data._table import FilePath, Table, opened

_CONTRACT = ["date", "expiry", "kind", "strike"]
_VALUES = ("bid", "ask", "price", "last", "spot")
# India's National Stock Exchange gives a chain's expiry only in the file's name.
_NSE_NAME = re.compile(r"(?i)option-chain-.*?-(\d\d-[a-z]{3}-\d{4})")


def read_options(
    path: FilePath,
    *,
    date: str | pd.Timestamp | None = None,
    expiry: str | pd.Timestamp | None = None,
    spot: float | pd.Series | None = None,
    underlying: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read option quotes on one underlying, with the same care as :func:`read_prices`.

    A line holds one contract, or a call and a put side by side. Strikes times 1,000 and prices in
    coin are converted where the file shows that they are, and other mixed units are refused.
    Crossed, zero, stub and expired quotes are kept, and so are all roots of the underlying, since
    the filters in :mod:`tailbook.options` deal with them.

    Parameters
    ----------
    path : str or path
        A text file (also as .gz or .zip) or a workbook, of at most 200 MB.
    date : str or timestamp, optional
        The day of the quotes, for a file without a column of dates. A yfinance chain is otherwise
        dated by its latest trade, and a Cboe quote table by its title.
    expiry : str or timestamp, optional
        The day of expiry, for a file that does not give it.
    spot : float or pandas.Series, optional
        The underlying's price, or its prices by date, in place of any in the file.
    underlying : str, optional
        The symbol or identifier to keep, in a file that has several, or one root such as SPXW.
    dayfirst, date_format, decimal, duplicates, sheet, encoding
        As for :func:`read_prices`.

    Returns
    -------
    pandas.DataFrame
        ``date``, ``expiry``, ``kind`` ("call" or "put"), ``strike``, ``bid``, ``ask``, ``price``
        and ``spot``, sorted by the first four. ``price`` is the file's own, or else the midpoint,
        or else the last trade; with prices only, ``bid`` and ``ask`` equal it. ``spot`` is NaN
        if unknown. ``volume``, ``open_interest``, ``implied_volatility``, ``rate``,
        ``dividend_yield``, ``root`` and ``underlying`` follow where the file has them.
        ``frame.attrs["notes"]`` holds sentences on what was read and left out.

    Raises
    ------
    InputError
        If a column is absent, a cell cannot be read, or the file is ambiguous.
    """
    settings = settle(
        dayfirst=dayfirst,
        date_format=date_format,
        decimal=decimal,
        duplicates=duplicates,
        sheet=sheet,
        encoding=encoding,
    )
    return read_quotes(path, settings, date=date, expiry=expiry, spot=spot, underlying=underlying)


def read_quotes(
    path: FilePath,
    settings: Settings,
    *,
    date: str | pd.Timestamp | None = None,
    expiry: str | pd.Timestamp | None = None,
    spot: float | pd.Series | None = None,
    underlying: str | None = None,
    closes: pd.Series | None = None,
) -> pd.DataFrame:
    """Do the work of :func:`read_options`. ``closes`` fill in the spots that are still missing."""
    notes: list[str] = []
    known = [*(key for keys in FIELDS.values() for key in keys), *NAMES, "calls", "puts"]
    with opened(path, settings, expected=known) as table:
        days = {
            name: _given_day(name, value, settings.dayfirst)
            for name, given in (("date", date), ("expiry", expiry))
            if (value := preset(name, given)) is not None
        }
        if _cboe.is_quote_table(table):
            quotes = _cboe.read_quote_table(table, days.get("date"))
        else:
            quotes = _by_column_names(table, Path(path).name, days, notes)
        quotes = one_underlying(table, _complete(table, quotes), preset("underlying", underlying))
        quotes = _with_spot(quotes, preset("spot", spot), closes, notes)
        quotes = in_one_unit(table, quotes, notes)
        quotes = option_table(_without_duplicates(table, quotes))
    quotes.attrs["notes"] = (*table.notes(), *notes, *_remarks(quotes))
    return quotes


def _given_day(name: str, value: object, dayfirst: bool | None) -> pd.Timestamp:
    try:
        day = parse_dates(pd.Series([str(value)]), dayfirst=dayfirst)[0].iloc[0]
    except InputError:
        day = pd.NaT
    if pd.isna(day):
        raise InputError(f"{name} must be a day such as '2024-01-31', not {quoted(value)}.")
    return day


def _by_column_names(
    table: Table, file: str, days: dict[str, pd.Timestamp], notes: list[str]
) -> pd.DataFrame:
    """Return a row for each contract, indexed by its line."""
    sides = find_sides(table)
    table.remove(table.short, "too few fields")
    symbols = contracts_in_symbols(table)
    if symbols is not None and len(sides) > 1:
        symbols = symbols.drop(columns="kind")
    quotes = pd.concat([_side(table, kind, at, symbols) for kind, at in sides])
    at = sides[0][1]

    absent = [name for name in ("kind", "strike") if name not in quotes]
    if absent or not has_prices(at):
        absent += ["bid and ask, or price"] * (not has_prices(at))
        raise InputError(
            f"It lacks the column(s) {listed(absent)}. Its columns are {table.labels()}; rename "
            "them or add what is missing."
        )
    for name in days.keys() & quotes.keys():
        raise InputError(f"It gives each quote's {name} itself, so leave out the option {name}.")
    if "expiry" not in quotes:
        quotes["expiry"] = days.get("expiry") or _expiry_in_name(table, file, notes)
    if "date" not in quotes:
        quotes["date"] = days.get("date") or _day_of_last_trade(table, at.get("last_trade"), notes)
    quotes = quotes.assign(**{name: np.nan for name in _VALUES if name not in quotes})
    if sides[0][0] == "left":
        quotes["kind"] = name_sides(table, quotes)
        first = quotes["kind"].iloc[0]
        notes.append(f"Calls and puts stand side by side, with the {first}s on the left.")
    return with_names(table, quotes, {i for _, at in sides for i in at.values()})


def _side(
    table: Table, kind: str | None, at: dict[str, int], symbols: pd.DataFrame | None
) -> pd.DataFrame:
    quotes = pd.DataFrame(index=table.cells.index) if symbols is None else symbols
    quotes = quotes.assign(**_dates(table, {n: at[n] for n in ("date", "expiry") if n in at}))
    for name in ("strike", *_VALUES, *FURTHER):
        if name in at:
            quotes[name] = table.numbers(at[name])
    if kind or "kind" in at:
        quotes["kind"] = kind or _kinds(table.text(at["kind"]))
    if "spot" not in at and {"spot_bid", "spot_ask"} <= at.keys():
        sides = [table.numbers(at[side]).replace(0, np.nan) for side in ("spot_bid", "spot_ask")]
        quotes["spot"] = (sides[0] + sides[1]) / 2
    return quotes


def _expiry_in_name(table: Table, file: str, notes: list[str]) -> pd.Timestamp:
    if not (named := _NSE_NAME.match(file)):
        raise InputError(
            f"It lacks the column 'expiry'. Its columns are {table.labels()}; rename one, or pass "
            f"{option('expiry', '2024-03-15')}."
        )
    day = _given_day("The expiry in its name", named[1], None)
    notes.append(f"The expiry, {day:%Y-%m-%d}, is taken from the file's name.")
    return day


def _day_of_last_trade(table: Table, column: int | None, notes: list[str]) -> pd.Timestamp:
    if column is None:
        raise InputError(
            "It does not say on which day the options were quoted. Add a column 'date', or "
            f"pass {option('date', '2024-01-31')}."
        )
    day = table.dates(column)[0].max()
    notes.append(f"The quotes have no date, so that of the latest trade, {day:%Y-%m-%d}, is used.")
    return day


def _dates(table: Table, columns: dict[str, int]) -> dict[str, pd.Series]:
    """Read dates and expiries together, since an expiry on the 17th settles a date of 03/04."""
    if not columns:
        return {}
    name = " and ".join(map(table.label, columns.values()))
    cells = pd.concat([table.cells[i] for i in columns.values()]).rename(name)
    settings, size = table.settings, len(table.cells)
    times, spelling = parse_dates(
        cells, dayfirst=settings.dayfirst, date_format=settings.date_format
    )
    if {"year", "quarter", "month", "month number"} & set(spelling.split(", ")):
        raise InputError(f"Column {quoted(name)} has months or years. Options need full dates.")
    return {field: times.iloc[n * size : (n + 1) * size] for n, field in enumerate(columns)}


def _kinds(cells: pd.Series) -> pd.Series:
    kinds = cells.str.lower().map(KINDS)
    if (unknown := kinds.isna() & (cells != "")).any():
        raise InputError(
            f"Column {quoted(cells.name)} has {quoted(cells[unknown].iloc[0])} on line "
            f"{unknown.idxmax()}. Write 'call' or 'put', or 'C' or 'P'."
        )
    return kinds


def _complete(table: Table, quotes: pd.DataFrame) -> pd.DataFrame:
    """Fill in price, bid and ask, and leave out lines that describe no quote."""
    absent = [name for name in _VALUES if name not in quotes]
    quotes = quotes.assign(**dict.fromkeys(absent, np.nan), time=quotes["date"])
    for name in ("date", "expiry"):
        quotes[name] = quotes[name].dt.normalize()
    middle = (quotes["bid"] + quotes["ask"]) / 2
    quotes["price"] = quotes["price"].fillna(middle).fillna(quotes.pop("last"))
    unquoted = quotes["bid"].isna() & quotes["ask"].isna()
    for side in ("bid", "ask"):
        quotes[side] = quotes[side].mask(unquoted, quotes["price"])

    named = quotes[_CONTRACT].notna().all(axis=1) & (quotes["strike"] > 0)
    priced = quotes[["bid", "ask", "price"]].notna().any(axis=1)
    table.drop(quotes.index.difference(quotes.index[priced]), "no quote")
    table.drop(quotes.index.difference(quotes.index[named]), "no date, expiry, kind or strike")
    quotes = quotes[named & priced]
    if quotes.empty:
        raise InputError(
            "No line has a date, an expiry, a kind, a strike and a quote. Check the export."
        )
    return quotes


def _with_spot(
    quotes: pd.DataFrame,
    spot: float | pd.Series | None,
    closes: pd.Series | None,
    notes: list[str],
) -> pd.DataFrame:
    def on_dates(prices: pd.Series) -> np.ndarray:
        return prices.tz_localize(None).reindex(quotes["date"]).to_numpy(dtype=float)

    if (
        isinstance(spot, pd.Series)
        and isinstance(spot.index, pd.DatetimeIndex)
        and spot.index.is_unique
    ):
        quotes = quotes.assign(spot=on_dates(spot))
    elif isinstance(spot, Real) and 0 < float(spot) < np.inf:
        quotes = quotes.assign(spot=float(spot))
        if (dates := quotes["date"].nunique()) > 1:
            notes.append(
                f"Warning: the one spot of {float(spot):g} serves for all {dates:,} dates."
            )
    elif spot is not None:
        raise InputError(
            "spot must be a positive number, or a Series with one price for each date."
        )
    if closes is None:
        return quotes
    known = (quotes["spot"] > 0).groupby(quotes["date"].to_numpy()).transform("any").to_numpy()
    filled = ~known & np.isfinite(close := on_dates(closes))
    if filled.any():
        dates = quotes["date"][filled].nunique()
        notes.append(f"On {dates:,} date(s) the spot is the close in the file of prices.")
    return quotes.assign(spot=np.where(filled, close, quotes["spot"]))


def _without_duplicates(table: Table, quotes: pd.DataFrame) -> pd.DataFrame:
    # SPX and SPXW options with one expiry date are different contracts.
    contract = _CONTRACT + ["root"] * ("root" in quotes)
    quotes = quotes.sort_values("time", kind="stable").drop(columns="time")
    distinct = quotes.drop_duplicates([*contract, "bid", "ask", "price"])
    clashes = distinct[distinct.duplicated(contract, keep=False)].sort_values(contract)
    if len(clashes) and not table.settings.duplicates:
        date, expiry, kind, strike = clashes[_CONTRACT].iloc[0]
        raise InputError(
            f"Lines {clashes.index[0]} and {clashes.index[1]} are duplicates with conflicting "
            f"quotes for the {strike:g} {kind} of {expiry:%Y-%m-%d} on {date:%Y-%m-%d}. Remove "
            f"one, or pass {option('duplicates', 'last')} or {option('duplicates', 'first')}."
        )
    repeated = quotes.duplicated(contract, keep=table.settings.duplicates or "first")
    table.drop(quotes.index[repeated], "duplicate contract")
    return quotes[~repeated]


def _remarks(quotes: pd.DataFrame) -> list[str]:
    lowest = quotes["spot"].where(quotes["spot"] > 0).groupby([quotes["date"], quotes["expiry"]])
    counts = {
        "with a zero bid": (quotes["bid"] == 0).sum(),
        "with a negative bid or ask": (quotes[["bid", "ask"]] < 0).any(axis=1).sum(),
        "with the bid above the ask": (quotes["bid"] > quotes["ask"]).sum(),
        "on or after their expiry": (quotes["expiry"] <= quotes["date"]).sum(),
        "without a spot price": quotes["spot"].isna().sum(),
        "with a spot over 2% above another of their day and expiry, as if on another underlying": (
            quotes["spot"] > 1.02 * lowest.transform("min")
        ).sum(),
        "that share expiry and strike with another root": quotes.duplicated(_CONTRACT).sum(),
    }
    odd = "; ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return [
        f"There are {len(quotes):,} quotes on {quotes['date'].nunique():,} date(s), for "
        f"{quotes['expiry'].nunique():,} expiry date(s).",
        *[f"Among them are {odd}."] * bool(odd),
    ]
