"""Read option quotes in the layouts of OptionMetrics, Cboe and yfinance, or as a tidy table."""

from numbers import Real

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data import _cboe
from tailbook.data._dates import parse_dates
from tailbook.data._names import key
from tailbook.data._settings import listed, option, preset, quoted, settle
from tailbook.data._shape import option_table
from tailbook.data._table import FilePath, Table, opened

# Each field's names, best first.
_FIELDS = {
    "date": "date quotedate tradedate quotedatetime datadate asofdate datetime timestamp",
    "expiry": "expiry exdate expiration expirationdate expirydate expiredate expdate maturity",
    "kind": "kind cpflag optiontype type callput putcall right cp",
    "strike": "strike strikeprice exerciseprice k",
    "bid": "bid bestbid bideod bidprice bid1545",
    "ask": "ask bestoffer askeod askprice offer bestask ask1545",
    "price": "price mid midprice mark settle settlement optionprice",
    "last": "lastprice last lastsale close",
    "spot": "spot spotprice underlyingprice underlyinglast underlyingclose stockprice",
    "spot_bid": "underlyingbideod underlyingbid underlyingbid1545",
    "spot_ask": "underlyingaskeod underlyingask underlyingask1545",
    "volume": "volume tradevolume vol",
    "open_interest": "openinterest openint oi",
    "implied_volatility": "impliedvolatility implvolatility impliedvolatility1545 iv",
    "rate": "rate",
    "dividend_yield": "dividendyield",
    "last_trade": "lasttradedate",
    "symbol": "contractsymbol optionsymbol symbol",
    "root": "root",
    "underlying": "secid underlyingsymbol underlying ticker",
}
_FURTHER = ("volume", "open_interest", "implied_volatility", "rate", "dividend_yield")
_KINDS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
_CONTRACT = ["date", "expiry", "kind", "strike"]


def read_options(
    path: FilePath,
    *,
    date: str | pd.Timestamp | None = None,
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

    It knows OptionMetrics (whose strikes are times 1,000), Cboe DataShop, Cboe's old and new quote
    tables, yfinance, and a tidy table with the columns that it returns. Crossed, zero and expired
    quotes are kept and counted in the notes, since the filters in :mod:`tailbook.options` deal
    with them.

    Parameters
    ----------
    path : str or path
        A text file (also as .gz or .zip) or a workbook, of at most 200 MB.
    date : str or timestamp, optional
        The day of the quotes, for a file without a column of dates. A yfinance chain is otherwise
        dated by its latest trade, and a Cboe quote table by its title.
    spot : float or pandas.Series, optional
        The underlying's price, or its prices by date, in place of any in the file.
    underlying : str, optional
        The symbol or identifier to keep, in a file that has several.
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
    date, spot = preset("date", date), preset("spot", spot)
    notes: list[str] = []
    known = " ".join(_FIELDS.values()).split()
    with opened(path, settings, expected=[*known, "calls", "puts"]) as table:
        day = None if date is None else _given_day(date, settings.dayfirst)
        if _cboe.is_quote_table(table):
            quotes = _cboe.read_quote_table(table, day)
        else:
            quotes = _one_contract_a_line(table, day, notes)
        quotes = _one_underlying(quotes, preset("underlying", underlying))
        quotes = _complete(table, quotes, spot)
        quotes = _in_price_units(table, quotes, notes)
        quotes = option_table(_without_duplicates(table, quotes))
    quotes.attrs["notes"] = (*table.notes(), *notes, *_remarks(quotes))
    return quotes


def _given_day(date: object, dayfirst: bool | None) -> pd.Timestamp:
    try:
        day = parse_dates(pd.Series([str(date)]), dayfirst=dayfirst)[0].iloc[0]
    except InputError:
        day = pd.NaT
    if pd.isna(day):
        raise InputError(f"date must be a day such as '2024-01-31', not {quoted(date)}.")
    return day


def _one_contract_a_line(table: Table, day: pd.Timestamp | None, notes: list[str]) -> pd.DataFrame:
    found = {name: table.find(keys.split()) for name, keys in _FIELDS.items()}
    at = {name: i for name, i in found.items() if i is not None and table.kinds[i] != "_"}
    for name, i in at.items():
        if table.keys.count(table.keys[i]) > 1:
            raise InputError(
                f"Several columns are called {quoted(table.names[i])}. Keep one {name}."
            )
    if (i := at.get("underlying", -1)) >= 0 and (table.keys[i], table.kinds[i]) == (
        "underlying",
        "N",
    ):
        at.setdefault("spot", at.pop("underlying"))
    table.remove(table.short, "too few fields")

    quotes = pd.DataFrame(index=table.cells.index)
    if "symbol" in at:
        parts = _cboe.take_symbols_apart(table.cells[at["symbol"]])
        if parts is not None:
            quotes = parts
        elif "underlying" not in at and table.cells[at["symbol"]].nunique() < len(quotes) / 2:
            at["underlying"] = at["symbol"]
    quotes = quotes.assign(**_dates(table, {n: at[n] for n in ("date", "expiry") if n in at}))
    for name in ("strike", "bid", "ask", "price", "last", "spot", *_FURTHER):
        if name in at:
            quotes[name] = table.numbers(at[name])
    for name in ("root", "underlying"):
        if name in at:
            quotes[name] = table.cells[at[name]].astype(str)
    if "kind" in at:
        quotes["kind"] = _kinds(table.text(at["kind"]))
    if "spot" not in at and {"spot_bid", "spot_ask"} <= at.keys():
        sides = [table.numbers(at[side]).replace(0, np.nan) for side in ("spot_bid", "spot_ask")]
        quotes["spot"] = (sides[0] + sides[1]) / 2

    absent = [name for name in _CONTRACT[1:] if name not in quotes]
    if not ({"bid", "ask"} <= at.keys() or {"price", "last"} & at.keys()):
        absent.append("bid and ask, or price")
    if absent:
        raise InputError(
            f"It lacks the column(s) {listed(absent)}. Its columns are {table.labels()}; rename "
            "them or add what is missing."
        )
    if "date" in at and day is not None:
        raise InputError("It has its own column of dates, so leave out the option date.")
    if "date" not in at:
        if day is None and "last_trade" in at:
            day = table.dates(at["last_trade"])[0].max()
            notes.append(
                f"The quotes have no date, so that of the latest trade, {day:%Y-%m-%d}, is used."
            )
        if day is None:
            raise InputError(
                "It does not say on which day the options were quoted. Add a column 'date', or "
                f"pass {option('date', '2024-01-31')}."
            )
        quotes["date"] = day
    return quotes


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
    kinds = cells.str.lower().map(_KINDS)
    if (unknown := kinds.isna() & (cells != "")).any():
        raise InputError(
            f"Column {quoted(cells.name)} has {quoted(cells[unknown].iloc[0])} on line "
            f"{unknown.idxmax()}. Write 'call' or 'put', or 'C' or 'P'."
        )
    return kinds


def _one_underlying(quotes: pd.DataFrame, name: str | None) -> pd.DataFrame:
    names = list(quotes["underlying"].unique()) if "underlying" in quotes else []
    if name is not None and names:
        if not (chosen := [found for found in names if key(found) == key(name)]):
            raise InputError(f"It has no options on {quoted(name)}, only on {listed(names)}.")
        return quotes[quotes["underlying"].isin(chosen)]
    if len(names) > 1:
        raise InputError(
            f"It has options on several underlyings: {listed(names)}. "
            f"Choose one with {option('underlying')}."
        )
    return quotes


def _complete(table: Table, quotes: pd.DataFrame, spot: float | pd.Series | None) -> pd.DataFrame:
    """Fill in price, bid, ask and spot, and leave out lines that describe no quote."""
    absent = [name for name in ("bid", "ask", "price", "last", "spot") if name not in quotes]
    quotes = quotes.assign(**dict.fromkeys(absent, np.nan), time=quotes["date"])
    for name in ("date", "expiry"):
        quotes[name] = quotes[name].dt.normalize()
    middle = (quotes["bid"] + quotes["ask"]) / 2
    quotes["price"] = quotes["price"].fillna(middle).fillna(quotes.pop("last"))
    unquoted = quotes["bid"].isna() & quotes["ask"].isna()
    for side in ("bid", "ask"):
        quotes[side] = quotes[side].mask(unquoted, quotes["price"])
    if (
        isinstance(spot, pd.Series)
        and isinstance(spot.index, pd.DatetimeIndex)
        and spot.index.is_unique
    ):
        quotes["spot"] = spot.tz_localize(None).reindex(quotes["date"]).to_numpy(dtype=float)
    elif isinstance(spot, Real) and 0 < float(spot) < np.inf:
        quotes["spot"] = float(spot)
    elif spot is not None:
        raise InputError(
            "spot must be a positive number, or a Series with one price for each date."
        )

    named = quotes[_CONTRACT].notna().all(axis=1) & (quotes["strike"] > 0)
    priced = quotes[["bid", "ask", "price"]].notna().any(axis=1)
    table.drop(quotes.index[~priced], "no quote")
    table.drop(quotes.index[~named], "no date, expiry, kind or strike")
    quotes = quotes[named & priced]
    if quotes.empty:
        raise InputError(
            "No line has a date, an expiry, a kind, a strike and a quote. Check the export."
        )
    return quotes


def _in_price_units(table: Table, quotes: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Divide OptionMetrics' strikes by 1,000, unless that has been done."""
    optionmetrics = "strikeprice" in table.keys and {"cpflag", "exdate", "bestoffer"} & set(
        table.keys
    )
    moneyness = (quotes["strike"] / quotes["spot"]).dropna()
    if len(moneyness):
        inflated = moneyness.median() > 50
    else:
        # A price moves by no more than its strike does, and so by a thousandth of an inflated one.
        chains = quotes.groupby(_CONTRACT[:3])
        rise = chains["bid"].max() - chains["ask"].min()
        slopes = (
            rise / (chains["strike"].max() - chains["strike"].min()).replace(0, np.nan)
        ).dropna()
        whole = (quotes["strike"] % 1 == 0).all() and quotes["strike"].min() >= 250
        inflated = bool(optionmetrics) and whole and not (len(slopes) and slopes.median() > 0.002)
    if inflated and not optionmetrics:
        raise InputError(
            f"Its strikes are about {moneyness.median():,.0f} times the spot. Use one unit."
        )
    if inflated:
        notes.append("Strikes are divided by 1,000, as OptionMetrics stores them times 1,000.")
    return quotes.assign(strike=quotes["strike"] / 1000) if inflated else quotes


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
    counts = {
        "with a zero bid": (quotes["bid"] == 0).sum(),
        "with a negative bid or ask": (quotes[["bid", "ask"]] < 0).any(axis=1).sum(),
        "with the bid above the ask": (quotes["bid"] > quotes["ask"]).sum(),
        "on or after their expiry": (quotes["expiry"] <= quotes["date"]).sum(),
        "without a spot price": quotes["spot"].isna().sum(),
        "that share expiry and strike with another root": quotes.duplicated(_CONTRACT).sum(),
    }
    odd = "; ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return [
        f"There are {len(quotes):,} quotes on {quotes['date'].nunique():,} date(s), for "
        f"{quotes['expiry'].nunique():,} expiry date(s).",
        *[f"Among them are {odd}."] * bool(odd),
    ]
