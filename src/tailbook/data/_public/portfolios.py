"""Panels of stocks, and funds that stand for asset classes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from tailbook.data._public._formats import dated_csv, r_object
from tailbook.data._shape import dated


def _etfs(path: Path) -> pd.DataFrame:
    # The file's prices leave out distributions, which only its returns include.
    tables = r_object(path)
    prices = tables["Prices"]
    growth = (1 + tables["Returns"].reindex(prices.index).fillna(0)).cumprod()
    return (growth / growth.iloc[-1] * prices.iloc[-1]).where(prices.notna())


def _stocks(*paths: Path) -> pd.DataFrame:
    # A file has one column, which some call "price" and others "adj_close".
    closes = pd.DataFrame({path.stem: pd.read_parquet(path).iloc[:, 0] for path in paths})
    return dated(closes, closes.index)


def _funds(*paths: Path) -> pd.DataFrame:
    funds = [dated_csv(path, {"Adj Close": path.stem}) for path in paths]
    return pd.concat(funds, axis=1, sort=True)


def _regions(*paths: Path) -> pd.DataFrame:
    markets = {}
    for path in paths:
        factors = pd.read_csv(path, skiprows=6, index_col=0, na_values=[-99.99])
        region = path.stem.removesuffix("_3_Factors_Daily").replace("_", " ")
        markets[region] = (factors["Mkt-RF"] + factors["RF"]) / 100
    returns = pd.DataFrame(markets)
    return dated(returns, pd.to_datetime(returns.index.astype(str), format="%Y%m%d"))


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "dow_stocks": r_object,
    "etfs": _etfs,
    "corporate_bonds": dated_csv,
    "high_yield_bonds": dated_csv,
    "long_treasuries": partial(dated_csv, columns={"Adj Close": "close"}),
    "stocks381": _stocks,
    "french_regions": _regions,
    "index_funds": _funds,
    "gsci": dated_csv,
}
