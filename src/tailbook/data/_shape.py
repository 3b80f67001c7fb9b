"""The shapes that every data set and reader shares."""

import pandas as pd
from numpy.typing import ArrayLike

OPTION_COLUMNS = ["date", "expiry", "kind", "strike", "bid", "ask", "price", "spot"]


def as_dates(dates: ArrayLike) -> pd.DatetimeIndex:
    """Return dates in one resolution, whichever pandas would have inferred."""
    return pd.DatetimeIndex(dates, name="date").as_unit("ns")


def dated(frame: pd.DataFrame, dates: ArrayLike) -> pd.DataFrame:
    """Return the numbers in ``frame`` on ascending ``dates``, without empty rows."""
    values = frame.to_numpy(dtype=float, na_value=float("nan"))
    frame = pd.DataFrame(values, index=as_dates(dates), columns=[str(c) for c in frame.columns])
    return frame.dropna(how="all").sort_index()


def month_ends(months: ArrayLike, spelling: str | None = None) -> pd.DatetimeIndex:
    """Return the last day of each month."""
    return pd.DatetimeIndex(pd.to_datetime(months, format=spelling)) + pd.offsets.MonthEnd(0)


def option_table(quotes: pd.DataFrame) -> pd.DataFrame:
    """Put option quotes in the book's order of columns and rows."""
    quotes = quotes.assign(date=as_dates(quotes["date"]), expiry=as_dates(quotes["expiry"]))
    quotes = quotes.astype(dict.fromkeys(OPTION_COLUMNS[3:], float) | {"kind": str})
    further = [column for column in quotes if column not in OPTION_COLUMNS]
    return quotes[OPTION_COLUMNS + further].sort_values(OPTION_COLUMNS[:4], ignore_index=True)
