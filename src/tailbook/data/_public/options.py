"""Prices of index options."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from tailbook.data._public._formats import dated_csv, r_object
from tailbook.data._shape import option_table

# The 50ETF's ex-dividend dates, on which new strikes appear in the file, and the factor by which
# each enlarged the contracts: the one that puts the adjusted strikes back on steps of 0.05.
_SSE50_DIVIDENDS = {
    "2016-11-29": 1.0220,
    "2017-11-28": 1.0185,
    "2018-12-03": 1.0202,
    "2019-12-02": 1.0163,
    "2020-11-30": 1.0145,
    "2021-11-29": 1.0129,
    "2022-12-01": 1.0142,
    "2023-11-27": 1.0161,
}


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


def _spx_chains_2019(*paths: Path) -> pd.DataFrame:
    raw = pd.concat(map(pd.read_csv, paths), ignore_index=True)
    quotes = raw[["strike", "bid", "ask", "volume"]].assign(
        date=pd.to_datetime(raw["quotedate"], format="%m/%d/%Y"),
        expiry=pd.to_datetime(raw["expiration"], format="%m/%d/%Y"),
        kind=raw["type"],
        price=(raw["bid"] + raw["ask"]) / 2,
        spot=raw["underlying_last"],
        open_interest=raw["openinterest"],
        root=raw["optionroot"].str[:-15],
    )
    return option_table(quotes)


def _sse50_options(path: Path) -> pd.DataFrame:
    return _as_listed(r_object(path))


def _as_listed(raw: pd.DataFrame) -> pd.DataFrame:
    """Give each 50ETF quote the strike of its day. The file has the contract's last strike."""
    raw = raw.set_axis(["date", "kind", "expiry", "strike", "price"], axis=1).reset_index(drop=True)
    raw = raw.assign(
        date=pd.to_datetime(raw["date"]),
        expiry=pd.to_datetime(raw["expiry"]),
        kind=raw["kind"].map({"看涨": "call", "看跌": "put"}),
    )
    quotes = raw.assign(bid=raw["price"], ask=raw["price"], spot=None, root="ETF", shares=1.0)
    contracts = pd.MultiIndex.from_frame(raw[["expiry", "strike"]])
    # A new contract may get the strike of an adjusted one, which then comes first in the file.
    first = ~raw.duplicated(["date", "expiry", "kind", "strike"])
    for day, factor in _SSE50_DIVIDENDS.items():
        after = raw["date"] >= day
        before = ~after & (raw["expiry"] >= day)
        quotes.loc[before, "strike"] = (20 * factor * raw["strike"][before]).round() / 20
        quotes.loc[after & first & contracts.isin(contracts[before]), "root"] = "ETF1"
        quotes.loc[after, "shares"] *= factor
    return option_table(quotes)


def _taiex_options(settlements: Path, *years: Path) -> pd.DataFrame:
    last_days = pd.read_csv(settlements)["Final_settlement_date"]
    raw = pd.concat(map(pd.read_csv, years), ignore_index=True)
    quotes = raw[["strike", "volume"]].assign(
        date=pd.to_datetime(raw["date"].str.replace("/", "-"), format="%Y-%m-%d"),
        expiry=raw["LTD"].map({day[:7]: day for day in last_days}),
        kind=raw["c_or_p"],
        **dict.fromkeys(["bid", "ask", "price"], raw["Final_p"]),
        spot=None,
        open_interest=raw["OI"],
    )
    return option_table(quotes)


def _taiex(path: Path) -> pd.DataFrame:
    # The last row was copied before that day's close.
    return dated_csv(path, {"Close": "close"}).iloc[:-1].round(2)


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "spx_panel": _spx_panel,
    "spx_chains": _spx_chains,
    "spx_chains_2019": _spx_chains_2019,
    "sse50_options": _sse50_options,
    "taiex_options": _taiex_options,
    "taiex": _taiex,
}
