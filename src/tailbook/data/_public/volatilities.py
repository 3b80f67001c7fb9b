"""Implied volatilities."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from tailbook.data._public._formats import dated_csv, xts_close
from tailbook.data._shape import as_dates

_PERCENT = {"cur_iv": "implied"} | {f"hv{days}": f"historical_{days}" for days in (20, 50, 100)}
_KINDS = {"$": "index", "@": "future"}


def _week(path: Path) -> pd.DataFrame:
    """Read one of McMillan's tables, whose date is the one that most of its rows carry."""
    table = pd.read_csv(path, keep_default_na=False, dtype={"date": str})  # NA is a ticker.
    quoted = as_dates(pd.to_datetime(table["date"], format="%y%m%d"))
    return pd.DataFrame(
        {
            "date": quoted.value_counts().idxmax(),
            "symbol": table["symbol"],
            "kind": table["symbol"].str[0].map(_KINDS).fillna("stock"),
            "quoted": quoted,
            **{name: table[column] / 100 for column, name in _PERCENT.items()},
            "close": table["close"].astype(float),
        }
    )


def _weekly_volatilities(*paths: Path) -> pd.DataFrame:
    weeks = pd.concat(map(_week, paths))
    return weeks.sort_values(["date", "symbol"], ignore_index=True)


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "vix": xts_close,
    "implied_vols20": dated_csv,
    "weekly_volatilities": _weekly_volatilities,
}
