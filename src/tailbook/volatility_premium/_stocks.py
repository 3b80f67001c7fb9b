"""Reduce daily stock records, a chunk at a time, to what each monthly trade needs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbook._checks import Floats
from tailbook._errors import InputError
from tailbook.volatility_premium._calendar import as_days, cycle_of, trading_calendar
from tailbook.volatility_premium._frames import Source, as_panel, chunks, numbers

MONTHS = 12
FEWEST_RETURNS = 200
_KEY = ["stock", "month"]


@dataclass(frozen=True)
class Stocks:
    """The calendar, a row for each stock and month, and the PERMNO of each CUSIP."""

    calendar: pd.DataFrame
    months: pd.DataFrame
    permnos: pd.Index
    cusips: dict[str, int]


def _power_sums(rows: pd.DataFrame, returns: Floats) -> pd.DataFrame:
    filled = np.nan_to_num(returns)
    square = filled * filled
    powers = [1.0 * ~np.isnan(returns), filled, square, square * filled, square * square]
    return pd.DataFrame(dict(enumerate(powers))).groupby([rows[k].to_numpy() for k in _KEY]).sum()


def _moments(sums: pd.DataFrame) -> pd.DataFrame:
    """Turn each month's sums of powers into the moments of the twelve months before it."""
    stock, month = (sums.index.get_level_values(level).to_numpy() for level in (0, 1))
    values = sums.to_numpy()
    total = np.zeros_like(values)
    for lag in range(1, MONTHS + 1):
        inside = (stock[lag:] == stock[:-lag]) & (month[lag:] - month[:-lag] <= MONTHS)
        total[lag:] += values[:-lag] * inside[:, None]
    seasoned = month - pd.Series(month).groupby(stock).transform("min").to_numpy() >= MONTHS
    n = np.where(seasoned & (total[:, 0] >= FEWEST_RETURNS), total[:, 0], np.nan)
    a, b, c, d = total[:, 1:].T / n
    variance = np.where(b - a**2 > 1e-14, b - a**2, np.nan)
    moments = {
        "rv": np.sqrt(252 * variance * n / (n - 1)),
        "skew": (c - 3 * a * b + 2 * a**3) / variance**1.5,
        "kurt": (d - 4 * a * c + 6 * a**2 * b - 3 * a**4) / variance**2,
    }
    return pd.DataFrame(moments, index=sums.index.set_names(_KEY))


def trailing_moments(prices: pd.DataFrame) -> pd.DataFrame:
    """Compute each stock's realised volatility, skewness and kurtosis for every sorting day.

    They are the moments of daily simple returns over the twelve option months that end with the
    expiry just past (Fritzsch 2022, section 3.3.1). Volatility is annualised with 252 days, and
    the kurtosis of a normal distribution is 3.

    Parameters
    ----------
    prices : pandas.DataFrame
        Daily adjusted closes on a DatetimeIndex, a column for each stock. Values may be missing.

    Returns
    -------
    pandas.DataFrame
        ``rv``, ``skew`` and ``kurt``, by ``date`` (the sorting day) and ``stock``. A stock needs
        200 returns in those twelve months, and one of them in the first, or a longer history.
    """
    values = as_panel(prices, "prices")
    returns = np.vstack([np.full(values.shape[1], np.nan), values[1:] / values[:-1] - 1])
    day, stock = np.nonzero(~np.isnan(values))
    rows = pd.DataFrame({"stock": stock, "month": cycle_of(as_days(prices.index, "prices"))[day]})
    moments = _moments(_power_sums(rows, returns[day, stock])).reset_index()
    calendar = trading_calendar(prices.index)
    moments["date"] = calendar["sort"].set_axis(calendar.index.asi8).reindex(moments["month"]).array
    moments["stock"] = prices.columns[moments["stock"]]
    return moments.dropna().drop(columns="month").set_index(["date", "stock"]).sort_index()


def _ends(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the first two and the last priced day of each stock and month."""
    rows = rows.dropna(subset=["price", "factor"]).sort_values(["stock", "day"])
    rows = rows.drop_duplicates(["stock", "day"])
    groups = rows.groupby(_KEY, sort=False)
    return rows[(groups.cumcount() < 2) | (groups.cumcount(ascending=False) == 0)]


def _tidy(chunk: pd.DataFrame) -> pd.DataFrame:
    """Undo CRSP's conventions. Dividends come back per adjusted share."""
    permno = numbers(chunk, "permno")
    if np.isnan(permno).any():
        raise InputError("stocks has rows without a permno. Drop them.")
    days = as_days(chunk["date"], "The column 'date' of stocks")
    price, factor = np.abs(numbers(chunk, "prc")), numbers(chunk, "cfacpr")
    price, factor = np.where(price > 0, price, np.nan), np.where(factor > 0, factor, np.nan)
    total = numbers(chunk, "ret")
    total[total < -1] = np.nan
    if "divamt" in chunk:
        dividend = numbers(chunk, "divamt")
    elif "retx" in chunk:
        growth = 1 + numbers(chunk, "retx")
        paid = 1 + total - growth
        dividend = price * paid / np.where((growth > 0) & (paid > 5e-6), growth, np.nan)
    else:
        raise InputError("stocks needs the column 'divamt' or 'retx', to find the dividends.")
    spread = (numbers(chunk, "ask") - numbers(chunk, "bid")) / price
    return pd.DataFrame(
        {
            "stock": permno.astype(np.int64),
            "month": cycle_of(days),
            "day": days.view(np.int64),
            "price": price,
            "factor": factor,
            "spread": np.where((spread >= 0) & (spread < 1), spread, np.nan),
            "ret": total,
            "dividend": dividend / factor,
        }
    )


def digest(source: Source) -> Stocks:
    """Read the stock records once, and hold about a seventh of them."""
    sums, ends, dividends = [], [], []
    cusips: dict[str, int] = {}
    days: set[int] = set()
    previous = (-1, -1)
    for chunk in chunks(source, ("permno", "date", "prc", "ret", "cfacpr"), "stocks"):
        for column in ("ncusip", "cusip"):
            if column in chunk:
                pairs = chunk[[column, "permno"]].drop_duplicates().dropna()
                cusips |= {str(code): int(permno) for code, permno in pairs.to_numpy()}
        rows = _tidy(chunk)
        days.update(rows["day"].unique().tolist())
        dividends.append(rows.loc[rows["dividend"] > 0, [*_KEY, "day", "dividend"]])
        # CRSP repeats a day for each of its distributions, and a chunk may end between them.
        seen = (rows["stock"] == previous[0]) & (rows["day"] == previous[1])
        previous = (rows["stock"].iloc[-1], rows["day"].iloc[-1])
        rows = rows[~seen & ~rows.duplicated(["stock", "day"])]
        sums.append(_power_sums(rows, rows["ret"].to_numpy()))
        ends.append(_ends(rows.drop(columns=["ret", "dividend"])))

    calendar = trading_calendar(np.array(list(days), dtype="datetime64[D]"))
    months = _moments(pd.concat(sums).groupby(level=[0, 1]).sum())
    permnos = months.index.unique("stock")
    marks = calendar.apply(lambda day: day.to_numpy().astype("datetime64[D]").view(np.int64))
    marks.index = calendar.index.asi8

    def days_after(rows: pd.DataFrame, mark: str) -> np.ndarray:
        return rows["day"].to_numpy() - marks[mark].reindex(rows["month"]).to_numpy()

    def aligned(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.set_index(_KEY).reindex(months.index)

    priced, paid = pd.concat(ends), pd.concat(dividends).drop_duplicates()
    del sums, ends
    sort, trade = (
        aligned(priced[days_after(priced, m) == 0].drop_duplicates(_KEY)) for m in ("sort", "trade")
    )
    last = priced.sort_values("day").drop_duplicates(_KEY, keep="last")
    last = aligned(last.assign(early=1.0 * (days_after(last, "expiry") < 0)))
    announced, received = (
        paid[days_after(paid, mark) > 0].groupby(_KEY)["dividend"].sum().reindex(months.index)
        for mark in ("sort", "trade")
    )
    months = months.assign(
        sort_spot=sort["price"],
        # After a split between the two days, the same strike would name another contract.
        spot=trade["price"].where(np.isclose(trade["factor"], sort["factor"], rtol=1e-4)),
        spot_spread=trade["spread"],
        final=last["price"] * trade["factor"] / last["factor"],
        final_spread=last["spread"],
        dividends=received.fillna(0.0) * trade["factor"],
        ex_dividend=announced.notna(),
        early=last["early"] == 1,
    )
    return Stocks(calendar, months[months["sort_spot"].notna()], permnos, cusips)
