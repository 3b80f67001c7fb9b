"""Prices of index options."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from tailbook.data._public._formats import r_object
from tailbook.data._shape import option_table


def _spx_panel(*paths: Path) -> pd.DataFrame:
    raw = pd.concat([r_object(path) for path in paths], ignore_index=True)
    raw = raw.drop_duplicates(["date", "option_symbol"])
    symbol = raw["option_symbol"].astype(str)
    quotes = pd.DataFrame(
        {
            "date": pd.to_datetime(raw["date"], unit="D"),
            "expiry": pd.to_datetime(symbol.str[-15:-9], format="%y%m%d"),
            "kind": raw["type"],
            "strike": raw["strike_price"],
            **dict.fromkeys(["bid", "ask", "price"], raw["market_price"]),
            "spot": raw["underlying_price"].round(2),
            "symbol": symbol,
            "rate": raw["rf_rate"],
            "dividend_yield": raw["dividend_yield"],
        }
    )
    return option_table(quotes)


def _spx_chains(april: Path, june: Path) -> pd.DataFrame:
    # The days to expiry are from RND's help pages, and the closes from the set "sp500".
    chains = [(april, "2013-04-19", 62, 1555.25), (june, "2013-06-24", 53, 1573.09)]
    fields = {"bid": "bid", "ask": "ask", "volume": "vol", "open_interest": "openint"}
    parts = []
    for path, date, days, spot in chains:
        raw = r_object(path)
        for kind in ("call", "put"):
            part = pd.DataFrame({new: raw[f"{old}.{kind[0]}"] for new, old in fields.items()})
            part = part.astype(float).assign(kind=kind, strike=raw["strike"], spot=spot)
            parts.append(
                part.assign(date=date, expiry=pd.Timestamp(date) + pd.Timedelta(days, "D"))
            )
    quotes = pd.concat(parts, ignore_index=True)
    return option_table(quotes.assign(price=(quotes["bid"] + quotes["ask"]) / 2))


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "spx_panel": _spx_panel,
    "spx_chains": _spx_chains,
}
