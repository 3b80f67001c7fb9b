"""The monthly cycle of listed options: from one third Friday to the next."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailbook._errors import InputError

Days = NDArray[np.datetime64]
Ints = NDArray[np.int64]


def as_days(dates: ArrayLike, name: str) -> Days:
    """Return whole days, as written in their own time zone."""
    index = pd.Index(dates)
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(f"{name} must hold dates, with none missing. Use pd.to_datetime first.")
    return index.tz_localize(None).to_numpy().astype("datetime64[D]")


def third_friday(months: Ints) -> Days:
    """Return the third Friday of each month, where month 0 is January 1970."""
    first = months.astype("datetime64[M]").astype("datetime64[D]")
    return np.busday_offset(first, 2, roll="forward", weekmask="Fri")


def cycle_of(days: Days) -> Ints:
    """Return the month of the first third Friday on or after each day."""
    codes, distinct = pd.factorize(days.view(np.int64))
    days = distinct.astype("datetime64[D]")
    months = days.astype("datetime64[M]").astype(np.int64)
    return (months + (days > third_friday(months)))[codes]


def trading_calendar(days: ArrayLike) -> pd.DataFrame:
    """List the days on which each month's portfolios are formed, bought and settled.

    Monthly options expire on the third Friday. Portfolios are formed on the first trading day
    after it, bought on the second, and held to the next expiry (Fritzsch 2022, section 3.3.4).
    Where that Friday is a holiday, the trading day before it settles the options.

    Parameters
    ----------
    days : array of dates
        The trading days, in any order and with any repeats.

    Returns
    -------
    pandas.DataFrame
        The columns ``sort``, ``trade`` and ``expiry``, and a row for each month of expiry that
        ``days`` cover from start to end.

    Examples
    --------
    >>> trading_calendar(pd.bdate_range("2010-01-01", "2010-03-01"))
                  sort      trade     expiry
    month
    2010-02 2010-01-18 2010-01-19 2010-02-19
    """
    known = np.unique(as_days(days, "days"))
    months, first, count = np.unique(cycle_of(known), return_index=True, return_counts=True)
    last = first + count - 1
    opens, closes = third_friday(months - 1), third_friday(months)
    # The exchange can be shut for a few days, but a sample that ends early is no holiday.
    whole = (count >= 3) & (known[first] - opens <= 7) & (closes - known[last] <= 7)
    if known.size:
        whole &= (known[0] <= opens + 3) & (closes <= known[-1])
    rows = {"sort": first[whole], "trade": first[whole] + 1, "expiry": last[whole]}
    return pd.DataFrame(
        {name: known[row].astype("datetime64[ns]") for name, row in rows.items()},
        index=pd.PeriodIndex.from_ordinals(months[whole], freq="M", name="month"),
    )
