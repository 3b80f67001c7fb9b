"""Turn each downloaded file into a tidy frame. A reader gets its files in the catalog's order."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from tailbook.data._shape import as_dates, dated, month_ends, option_table
from tailbook.data._workbook import read_sheets


def _r_object(path: Path) -> Any:
    """Return the one object in an R data file, with ``xts`` series as dated frames."""
    import rdata

    def xts(values: Any, attributes: dict[str, Any]) -> pd.DataFrame:
        frame = pd.DataFrame(np.asarray(values), columns=attributes["dimnames"][1])
        return dated(frame, pd.to_datetime(attributes["index"], unit="s").normalize())

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "xts": xts, "Date": lambda days, _: days}
    with warnings.catch_warnings():
        # rdata warns of each R class that it reads as the plain type underneath.
        warnings.filterwarnings("ignore", "Missing constructor")
        (value,) = rdata.read_rda(path, constructor_dict=classes, default_encoding="utf8").values()
    return value.rename(columns=str) if isinstance(value, pd.DataFrame) else value


def _sheet(path: Path, name: str | None = None, skip: int = 0) -> pd.DataFrame:
    """Return a sheet, by default the first, with its first column as the index."""
    sheets = read_sheets(path.read_bytes())
    header, *rows = sheets[name or next(iter(sheets))][skip:]
    frame = pd.DataFrame(rows, columns=[str(cell).strip() for cell in header], dtype=object)
    return frame.dropna(how="all").set_index(frame.columns[0])


def _xts_close(path: Path) -> pd.DataFrame:
    return _r_object(path).set_axis(["close"], axis=1)


def _csv(path: Path, columns: dict[str, str] | None = None, divisor: int = 1) -> pd.DataFrame:
    """Read a table with dates in its first column. A lone series is named ``close``."""
    frame = pd.read_csv(path, index_col=0, na_values=".")
    if columns:
        frame = frame[list(columns)].rename(columns=columns)
    elif frame.shape[1] == 1:
        frame.columns = ["close"]
    return dated(frame / divisor, frame.index)


def _lcare_indices(levels: Path, days: Path) -> pd.DataFrame:
    frame = pd.read_csv(levels, sep=r"\s+", names=["DAX", "FTSE 100", "S&P 500"])
    parts = pd.read_csv(days, sep=r"\s+", names=["year", "month", "day"], usecols=[0, 1, 2])
    # The dates are those of the returns, so the first level is the weekday before.
    dates = pd.DatetimeIndex(pd.to_datetime(parts))
    return dated(frame, dates.insert(0, dates[0] - pd.offsets.BDay()))


def _etfs(path: Path) -> pd.DataFrame:
    # The file's prices leave out distributions, which only its returns include.
    tables = _r_object(path)
    prices = tables["Prices"]
    growth = (1 + tables["Returns"].reindex(prices.index).fillna(0)).cumprod()
    return (growth / growth.iloc[-1] * prices.iloc[-1]).where(prices.notna())


def _henry_hub(path: Path) -> pd.DataFrame:
    frame = _sheet(path, "Data 1", skip=2)
    return dated(frame.set_axis(["close"], axis=1), frame.index)


def _panel_part(path: Path) -> pd.DataFrame:
    """Read a file of the panel. That takes rdata a second, so the cache keeps a quicker copy."""
    copy = path.with_suffix(".npz")
    try:
        with copy.open("rb") as stream:
            return pd.DataFrame(dict(np.load(stream)))
    except (OSError, ValueError, EOFError, BadZipFile):
        frame = _r_object(path)
    columns: dict[str, Any] = {
        name: np.array(column, dtype=float if column.dtype.kind in "fi" else str)
        for name, column in frame.items()
    }
    with suppress(OSError), TemporaryDirectory(dir=path.parent) as folder:
        np.savez(Path(folder, copy.name), **columns)
        Path(folder, copy.name).replace(copy)
    return pd.DataFrame(columns)


def _spx_panel(*paths: Path) -> pd.DataFrame:
    raw = pd.concat([_panel_part(path) for path in paths], ignore_index=True)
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
        raw = _r_object(path)
        for kind in ("call", "put"):
            part = pd.DataFrame({new: raw[f"{old}.{kind[0]}"] for new, old in fields.items()})
            part = part.astype(float).assign(kind=kind, strike=raw["strike"], spot=spot)
            parts.append(
                part.assign(date=date, expiry=pd.Timestamp(date) + pd.Timedelta(days, "D"))
            )
    quotes = pd.concat(parts, ignore_index=True)
    return option_table(quotes.assign(price=(quotes["bid"] + quotes["ask"]) / 2))


def _wti_chain(path: Path) -> pd.DataFrame:
    raw = _r_object(path)
    date = pd.Timestamp("2012-10-01")
    # The days to expiry and the close are from RND's help page. Strikes are in cents.
    quotes = pd.DataFrame(
        {
            "date": date,
            "expiry": date + pd.Timedelta(43, "D"),
            "kind": np.where(raw["type"] == "C", "call", "put"),
            "strike": raw["strike"] / 100,
            **dict.fromkeys(["bid", "ask", "price"], raw["settlement"]),
            "spot": 92.44,
            "volume": raw["volume"].astype(float),
            "open_interest": raw["openint"].astype(float),
            "implied_volatility": raw["impliedvolatility"],
        }
    )
    return option_table(quotes)


def _goyal_welch(path: Path, sheet: str) -> pd.DataFrame:
    frame = _sheet(path, sheet)
    periods = frame.index.astype(int)
    months = periods * 100 + 12 if sheet == "Annual" else periods
    return dated(frame.apply(pd.to_numeric, errors="coerce"), month_ends(months.map(str), "%Y%m"))


def _news(path: Path) -> pd.DataFrame:
    raw = _r_object(path)
    news = pd.DataFrame(
        {
            "date": as_dates(raw["date"].astype(str)),
            "text": raw["texts"].astype(str).to_numpy(),
            "source": np.where(raw["wsj"] == 1, "Wall Street Journal", "Washington Post"),
            "economy": raw["economy"].to_numpy() == 1,
        }
    )
    return news.sort_values("date", kind="stable", ignore_index=True)


def _policy_uncertainty(path: Path) -> pd.DataFrame:
    raw = _r_object(path)
    return dated(raw[["index"]], month_ends(pd.to_datetime(raw["date"], unit="D")))


def _fred_md(monthly: Path, quarterly: Path) -> pd.DataFrame:
    raw, quarters = _r_object(monthly), _r_object(quarterly)
    frame = dated(raw, pd.date_range("1959-01", periods=len(raw), freq="ME"))
    return frame.join(dated(quarters[["GDPC1"]], month_ends(quarters.index.astype(str))))


def _money_funds(path: Path) -> pd.DataFrame:
    raw = pd.read_csv(path, skiprows=5, index_col=0)
    frame = pd.DataFrame({"retail": raw["MMFGB.M"], "retail_unadjusted": raw["MMFGB_N.M"]})
    return dated(frame, month_ends(raw.index))


def _ads_index(path: Path) -> pd.DataFrame:
    raw = _sheet(path).set_axis(["ads", "recession"], axis=1)
    frame = dated(raw, pd.to_datetime(raw.index, format="%Y:%m:%d"))
    return frame.assign(recession=frame["recession"] == 1)


def _harvard_words(path: Path) -> pd.DataFrame:
    raw = _sheet(path)
    # A word with several senses has the entries WORD#1, WORD#2 and so on.
    words = pd.Index([str(entry).lower().partition("#")[0] for entry in raw.index], name="word")
    tagged = raw.drop(columns=["Source", "Othtags", "Defined"]).notna()
    share = tagged.groupby(words).mean().rename_axis(columns="category").stack()
    return share[share > 0].rename("share").reset_index()


def _loughran_mcdonald(path: Path) -> pd.DataFrame:
    sheets = read_sheets(path.read_bytes())
    del sheets["Documentation"]
    lists = []
    for sheet, rows in sheets.items():
        words = pd.Series(
            [str(row[0]).strip().lower() for row in rows if row and row[0] is not None]
        )
        # Some sheets repeat their name as a title. Where it is a listed word too, it comes again.
        words = words.iloc[1:] if words.iloc[0] == sheet.lower() else words
        category = sheet.replace("Modal", "_modal").lower()
        lists.append(pd.DataFrame({"word": words, "category": category}))
    return pd.concat(lists, ignore_index=True)


def _annual_reports(*paths: Path) -> pd.DataFrame:
    rows = []
    for path in paths:
        text = path.read_text(encoding="utf-8")
        # Files are named by filing year; the cover page says when the fiscal year ended.
        cover = re.findall(
            r"(?:year|period)\s+ended\s+([a-z]+)\s*(\d\d?)\s*(20\d\d)", text[:20_000]
        )
        end = pd.Timestamp(" ".join(cover[0]))
        rows.append((path.parent.name, int(path.name[:4]), end.year, end, text))
    frame = pd.DataFrame(
        rows, columns=["ticker", "filing_year", "fiscal_year", "period_end", "text"]
    )
    return frame.assign(period_end=as_dates(frame["period_end"]))


def _fundamentals(path: Path) -> pd.DataFrame:
    raw = pd.read_csv(path).iloc[:, 2:]
    raw.columns = ["_".join(re.findall(r"[a-z]+", c.lower().replace("'", ""))) for c in raw]
    numbers = raw.drop(columns=["ticker_symbol", "period_ending", "for_year"]).astype(float)
    first = pd.DataFrame(
        {
            "ticker": raw["ticker_symbol"],
            "period_end": as_dates(pd.to_datetime(raw["period_ending"], format="%m/%d/%Y")),
            "price": numbers.pop("price"),
            "shares": numbers.pop("estimated_shares_outstanding"),
        }
    )
    return first.join(numbers).sort_values(["ticker", "period_end"], ignore_index=True)


def _securities(path: Path) -> pd.DataFrame:
    columns = {"Security": "name", "GICS Sector": "sector", "GICS Sub Industry": "industry"}
    raw = pd.read_csv(path, index_col=0, keep_default_na=False)
    return raw[list(columns)].rename(columns=columns).rename_axis("ticker").sort_index()


_CURRENCIES = {
    "Japan": "JPY",
    "United Kingdom": "GBP",
    "Euro": "EUR",
    "Switzerland": "CHF",
    "Canada": "CAD",
    "Australia": "AUD",
}

READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "lcare_indices": _lcare_indices,
    "sp500_qrm": _xts_close,
    "dow_jones": _xts_close,
    "euro_stoxx": _xts_close,
    "nikkei": _xts_close,
    "hang_seng": _xts_close,
    "vix": _xts_close,
    "brent": _xts_close,
    "gold_qrm": _xts_close,
    "dow_stocks": _r_object,
    "bank_of_america": partial(_csv, columns={"Adj Close": "close", "Close": "unadjusted"}),
    "nasdaq_fred": _csv,
    "dollar_rates": partial(_csv, columns=_CURRENCIES),
    "zero_curve": lambda path: _r_object(path) / 100,
    "etfs": _etfs,
    "corporate_bonds": _csv,
    "high_yield_bonds": _csv,
    "long_treasuries": partial(_csv, columns={"Adj Close": "close"}),
    "henry_hub": _henry_hub,
    "spx_panel": _spx_panel,
    "spx_chains": _spx_chains,
    "wti_chain": _wti_chain,
    "implied_vols20": _csv,
    "goyal_welch_2005": partial(_goyal_welch, sheet="Annual"),
    "goyal_welch_2005_monthly": partial(_goyal_welch, sheet="Monthly"),
    "goyal_welch_2015": partial(_goyal_welch, sheet="Annual"),
    "goyal_welch_2015_monthly": partial(_goyal_welch, sheet="Monthly"),
    "news": _news,
    "policy_uncertainty": _policy_uncertainty,
    "fred_md": _fred_md,
    "claims": partial(_csv, columns={"ICSA": "claims"}),
    "money_funds": _money_funds,
    "term_spread": partial(_csv, columns={"T10Y3M": "spread"}, divisor=100),
    "ads_index": _ads_index,
    "harvard_words": _harvard_words,
    "loughran_mcdonald": _loughran_mcdonald,
    "annual_reports": _annual_reports,
    "fundamentals": _fundamentals,
    "securities": _securities,
}
