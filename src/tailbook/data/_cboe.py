"""Cboe's delayed quote tables, with calls and puts side by side, and option symbols."""

import re
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data._dates import parse_dates, take_apart
from tailbook.data._numbers import is_number, parse_numbers
from tailbook.data._settings import option, quoted
from tailbook.data._table import Table

# SPXW220610C00800000: root, expiry, kind, and the strike in thousandths.
_SYMBOL = re.compile(r"(?i)(?:O:)?(\S+?) *(\d{6})([CP])(\d{1,9})")
# 11 Jan 1075.00 (SPXW1128A1075-E): after the root come the year, the day, and a letter for the
# month, from A to L for calls and from M to X for puts.
_OLD_SYMBOL = re.compile(
    r"(?i)\d\d +[a-z]{3} +([\d.]+) +\((\S+?)(\d\d)(\d\d)([A-X])[\d.]+(?:-\w+)?\)"
)
# BTC-19APR24-49200-C, as Deribit writes it.
_DASHED_SYMBOL = re.compile(r"(?i)(\w+)-(\d\d?)([a-z]{3})(\d\d)-(\d+(?:[.d]\d+)?)-([CP])")
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_SIDE = {
    "bid": ("bid",),
    "ask": ("ask",),
    "last": ("lastsale",),
    "volume": ("volume", "vol"),
    "open_interest": ("openinterest", "openint"),
    "implied_volatility": ("iv",),
}


def take_symbols_apart(symbols: pd.Series) -> pd.DataFrame | None:
    """Return root, expiry, kind and strike, or None unless every cell is an option's symbol."""
    codes, distinct = pd.factorize(symbols.to_numpy())
    contracts = list(takewhile(bool, map(_contract, distinct)))
    if not contracts or len(contracts) < len(distinct):
        return None
    frame = pd.DataFrame(contracts, columns=["root", "expiry", "kind", "strike"])
    frame["expiry"] = pd.to_datetime(frame["expiry"], format="%y%m%d", errors="coerce")
    return frame.take(codes).set_axis(symbols.index)


def _contract(symbol: str) -> tuple[str, str, str, float] | None:
    if parts := _SYMBOL.fullmatch(symbol):
        kind = "call" if parts[3].upper() == "C" else "put"
        return parts[1].upper(), parts[2], kind, int(parts[4]) / 1000
    if (parts := _OLD_SYMBOL.fullmatch(symbol)) and parts[1].count(".") < 2:
        is_put, month = divmod(ord(parts[5].upper()) - ord("A"), 12)
        expiry = f"{parts[3]}{month + 1:02d}{parts[4]}"
        return parts[2].upper(), expiry, "put" if is_put else "call", float(f"0{parts[1]}")
    if (parts := _DASHED_SYMBOL.fullmatch(symbol.upper())) and parts[3] in _MONTHS:
        expiry = f"{parts[4]}{_MONTHS.index(parts[3]) + 1:02d}{int(parts[2]):02d}"
        kind = "call" if parts[6] == "C" else "put"
        return parts[1], expiry, kind, float(parts[5].replace("D", "."))
    return None


def is_quote_table(table: Table) -> bool:
    """Whether the columns Calls and Puts hold options' symbols."""
    if "calls" not in table.keys or "puts" not in table.keys:
        return False
    return any(map(_contract, table.samples[table.keys.index("calls")]))


def read_quote_table(table: Table, day: pd.Timestamp | None) -> pd.DataFrame:
    """Return a row for each line's call and one for its put."""
    calls, puts = table.keys.index("calls"), table.keys.index("puts")
    if {"bid", "ask"} & set(table.keys[: min(calls, puts)]):
        raise InputError("Its quotes must follow the columns 'Calls' and 'Puts', as Cboe has them.")
    table.remove(table.short, "too few fields")
    symbols = table.cells[calls]
    last = next((n for n in symbols.index[::-1] if _contract(symbols[n])), symbols.index.max())
    table.remove(symbols.index[symbols.index > last], "footer")
    sides = []
    for first, other in ((calls, puts), (puts, calls)):
        keys = table.keys[: other if other > first else None]
        columns: dict[str, Any] = {
            name: table.numbers(keys.index(k, first))
            for name, names in _SIDE.items()
            for k in names
            if k in keys[first:]
        }
        contracts = take_symbols_apart(table.cells[first])
        if contracts is None:
            line = next(n for n, cell in table.cells[first].items() if not _contract(cell))
            raise InputError(
                f"Line {line} has {quoted(table.cells.at[line, first])} in place of an option's "
                "symbol. Download the table again, or remove the line."
            )
        sides.append(contracts.assign(**columns))
    quotes = pd.concat(sides)
    if (strike := table.find(["strike"])) is not None:
        quotes["strike"] = np.tile(table.numbers(strike), 2)
    return quotes.assign(date=_title_date(table) if day is None else day, spot=_title_spot(table))


def _title_date(table: Table) -> pd.Timestamp:
    for row in table.titles:
        for size in (1, 2):  # without its quotes, "June 11, 2022" falls into two fields
            text = re.sub(r"(?i)^date: *", "", ", ".join(row[:size]))
            if take_apart(text) and not is_number(text):
                cell = pd.Series([text], index=["of the title"], name="date")
                return parse_dates(cell, dayfirst=table.settings.dayfirst)[0].iloc[0]
    raise InputError(
        f"Its title does not give the day of the quotes. Pass {option('date', '2024-01-31')}."
    )


def _title_spot(table: Table) -> float:
    """Find "Last: 3900.86", or the number after the name in "SPX (S&P 500 INDEX),1290.59"."""
    labelled = [c[5:].strip() for row in table.titles for c in row if c.lower().startswith("last:")]
    beside = [row[1] for row in table.titles if len(row) > 1 and row[0].endswith(")")]
    for cell in filter(is_number, labelled + beside):
        cells = pd.Series([cell], index=["of the title"], name="Last")
        return float(
            parse_numbers(cells, decimal=table.settings.decimal, hint=table.decimal_mark).iloc[0]
        )
    return np.nan
