"""Check the form of a table of quotes, and choose among its dates and expiries."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from tailbook._checks import check_count
from tailbook._errors import InputError
from tailbook.options._black import payoff_sign

PERIOD = ["date", "expiry"]
CONTRACT = [*PERIOD, "kind", "strike"]
_NUMBERS = ("strike", "bid", "ask", "price", "spot", "rate", "dividend_yield")


def select_expiries(
    chain: pd.DataFrame, days: int, *, within: int = 0, overlap: bool = False
) -> pd.DataFrame:
    """Keep the quotes that are ``days`` calendar days from expiry, give or take ``within``.

    By default each expiry keeps its one best date, and a period that starts more than two days
    before the last one ends is skipped, as a backtest needs. (The two days allow for expiries
    dated on a Saturday.) With ``overlap=True`` each date keeps its one best expiry instead.
    The result is empty if no quote is near enough.
    """
    days, within = check_count(days, "days"), check_count(within, "within", at_least=0)
    table = as_chain(chain)
    periods = periods_of(table).to_frame(index=False)
    left = (periods["expiry"] - periods["date"]).dt.days
    periods = periods.assign(miss=(left - days).abs())[left > 0]
    periods = periods[periods["miss"] <= within].sort_values(["miss", "date"])
    periods = periods.drop_duplicates("date")
    if not overlap:
        kept: list[tuple[pd.Timestamp, pd.Timestamp]] = []
        for date, expiry in periods_of(periods.drop_duplicates("expiry")):
            if not kept or (date >= kept[-1][1] - pd.Timedelta(days=2)):
                kept.append((date, expiry))
        periods = pd.DataFrame(kept, columns=PERIOD)
    wanted = pd.MultiIndex.from_frame(table[PERIOD]).isin(pd.MultiIndex.from_frame(periods[PERIOD]))
    return chain[wanted].reset_index(drop=True)


def as_chain(chain: pd.DataFrame) -> pd.DataFrame:
    """Return the chain's known columns, typed, on row numbers, with bid, ask and mid price."""
    if not isinstance(chain, pd.DataFrame):
        raise InputError("chain must be a DataFrame of quotes. Read a file with data.read_options.")
    missing = [name for name in CONTRACT if name not in chain]
    if "price" not in chain and not {"bid", "ask"} <= set(chain.columns):
        missing.append("price (or bid and ask)")
    if missing:
        raise InputError(
            f"chain lacks the column(s) {', '.join(missing)}. "
            "Rename them, or read the file with data.read_options."
        )
    if chain.columns.has_duplicates:
        twice = chain.columns[chain.columns.duplicated()][0]
        raise InputError(f"chain has the column {twice} more than once. Keep one.")
    if chain.empty:
        raise InputError("chain has no quotes. Check the dates or the filter that produced it.")
    if "underlying" in chain and chain["underlying"].nunique() > 1:
        names = ", ".join(map(str, chain["underlying"].dropna().unique()[:5]))
        raise InputError(f"chain mixes several underlyings ({names}). Keep the rows of one.")
    chain = chain.reset_index(drop=True)
    table = pd.DataFrame({name: as_days(chain[name], f"The column {name}") for name in PERIOD})
    table["kind"] = chain["kind"]
    payoff_sign(table["kind"].dropna().unique())
    for name in _NUMBERS:
        try:
            values = chain[name].to_numpy(float, na_value=np.nan) if name in chain else np.nan
        except (TypeError, ValueError):
            raise InputError(f"The column {name} must hold numbers. Convert it first.") from None
        table[name] = np.where(np.isfinite(values), values, np.full(len(chain), np.nan))
    quoted = table["bid"].notna() & table["ask"].notna()
    for side in ("bid", "ask"):
        table[side] = table[side].where(quoted, table["price"])
    table["price"] = (table["bid"] + table["ask"]) / 2
    table["spot"] = table["spot"].where(table["spot"] > 0)
    table["root"] = chain["root"].astype(object).fillna("").astype(str) if "root" in chain else ""
    return table


def as_days(values: pd.Series | pd.Index, name: str) -> pd.DatetimeIndex:
    """Return dates without time of day or time zone."""
    try:
        if values.dtype.kind in "iuf":
            raise TypeError
        days = pd.DatetimeIndex(pd.to_datetime(values, format="ISO8601"))
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold dates. Convert it with pd.to_datetime.") from None
    return days.tz_localize(None).normalize().as_unit("ns")


def periods_of(table: pd.DataFrame) -> pd.MultiIndex:
    """Return the sorted pairs of date and expiry."""
    return pd.MultiIndex.from_frame(table[PERIOD].dropna().drop_duplicates().sort_values(PERIOD))


def slices(quotes: pd.DataFrame) -> Iterator[tuple[tuple, slice]]:
    """Yield each date and expiry of sorted quotes with its rows; far quicker than a groupby."""
    starts = np.flatnonzero(~quotes.duplicated(PERIOD))
    keys = quotes[PERIOD].iloc[starts].itertuples(index=False, name=None)
    for key, (start, stop) in zip(keys, pairwise([*starts, len(quotes)]), strict=True):
        yield key, slice(start, stop)
