"""Row labels as times, however they are stored, and the label that follows the last."""

import datetime
import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from tailbook._errors import InputError

_TIME_NAME = re.compile(r"date|time|day|week|month|year|yyyy|period", re.IGNORECASE)
_PACKED = {"%Y%m%d": (1000_01_01, 2999_12_31), "%Y%m": (1000_01, 2999_12)}
_UNIX = 1e8  # seconds in three years, and more rows than any table has
_SPELLINGS = ("%b %Y", "%B %Y", "%b-%y", "%d-%b-%y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%y", "%YM%m")
_ARRAY_SIZE = "array_size"


def as_times(index: pd.Index) -> pd.Index | None:
    """Return the labels as values that sort by time, or None if they say nothing of time.

    Row numbers say nothing: a newest-first file that has been sorted keeps them in reverse.
    """
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index)
    if isinstance(index, pd.CategoricalIndex):
        return as_times(pd.Index(index.tolist(), name=index.name))
    if isinstance(index, pd.IntervalIndex):
        return as_times(index.right)
    if index.dtype.kind in "iuf":
        return _from_numbers(index)
    known = index.dropna()
    if known.empty:
        return None
    if isinstance(known[0], datetime.date | np.datetime64):
        zone = getattr(known[0], "tzinfo", None)
        times = pd.to_datetime(index.astype(object), errors="coerce", utc=zone is not None)
        return times if zone is None else times.tz_convert(zone)
    if isinstance(known[0], str):
        return _from_text(index.astype(object), known[len(known) // 2])
    plain = pd.Index(index.tolist(), name=index.name, tupleize_cols=False)
    return None if plain.dtype == object or plain.dtype == index.dtype else as_times(plain)


def _from_levels(index: pd.MultiIndex) -> pd.Index | None:
    levels = [as_times(index.get_level_values(level)) for level in range(index.nlevels)]
    if levels[0] is not None:  # as in (year, month); a later level may hold names
        later = [index.get_level_values(i) if t is None else t for i, t in enumerate(levels)][1:]
        ordered = [level for level in later if level.dtype.kind in "iufmM"]
        return pd.MultiIndex.from_arrays([levels[0], *ordered]) if ordered else levels[0]
    return next((times for times in levels if times is not None), None)


def _from_numbers(index: pd.Index) -> pd.Index | None:
    if packed := _packed_format(index):
        return pd.to_datetime(index.astype("int64").astype(str), format=packed)
    if index.dropna().empty:
        return None
    low, high, name = index.min(), index.max(), index.name
    named = isinstance(name, str) and (_TIME_NAME.search(name) or 1800 <= low <= high <= 2200)
    return index if named or max(-low, high) > _UNIX else None


def _packed_format(index: pd.Index) -> str | None:
    """Return the format of numbers such as 20200317 or 202003."""
    if index.empty or index.hasnans:
        return None
    for codes, (low, high) in _PACKED.items():
        if low <= index.min() and index.max() <= high and (index.to_numpy() % 1 == 0).all():
            text = index.astype("int64").astype(str)
            if not pd.to_datetime(text, format=codes, errors="coerce").hasnans:
                return codes
    return None


def _from_text(index: pd.Index, sample: object) -> pd.Index | None:
    """Parse dates in any one spelling. Of day-first and month-first, one in order is preferred."""
    if not isinstance(sample, str) or not re.search(r"\d", sample):
        return None
    if sample.isdigit():
        return _from_numbers(pd.Index(pd.to_numeric(index, errors="coerce"), name=index.name))
    if re.fullmatch(r"\d{4}-?[QW]\d\d?", sample):  # these sort as text
        return index
    with warnings.catch_warnings(action="ignore"):
        guesses = [guess_datetime_format(sample, dayfirst=first) for first in (False, True)]
    found = []
    for codes in dict.fromkeys(["ISO8601", *filter(None, guesses), *_SPELLINGS]):
        times = pd.to_datetime(index, format=codes, errors="coerce", utc=True).tz_localize(None)
        if not times.hasnans and (times.is_monotonic_increasing or codes == "ISO8601"):
            return times
        found.append(times)
    best = min(found, key=lambda times: times.isna().sum())
    return best if best.isna().mean() < 0.5 else None


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """Return the labels as dates without a time zone, if they are dates or periods."""
    times = as_times(index)
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else None


def is_numbered(index: pd.Index) -> bool:
    """Tell whether the labels are row numbers."""
    return index.dtype.kind in "iu" and as_times(index) is None


def next_label(index: pd.Index) -> pd.Index:
    """Return the label of the row after the last, continuing the index's own rhythm."""
    if isinstance(index, pd.DatetimeIndex):
        recent = index[-30:]
        gap = (recent[1:] - recent[:-1]).median()
        days, step = round(gap / pd.Timedelta(days=1)), gap
        if days == 1:
            step = pd.DateOffset(days=1) if recent.day_of_week.max() > 4 else pd.offsets.BDay()
        elif days >= 28:
            months = round(days / 30.4)
            at_ends = recent.is_month_end.all()
            step = pd.offsets.MonthEnd(months) if at_ends else pd.DateOffset(months=months)
        elif days > 1:
            step = pd.DateOffset(days=days)
        return index[-1:] + step
    if pd.api.types.is_integer_dtype(index):
        if codes := _packed_format(index):
            day = next_label(pd.to_datetime(index[-30:].astype(str), format=codes))
            return day.strftime(codes).astype(index.dtype)
        return index[-1:] + (int(np.median(np.diff(index[-30:]))) if index[-1] > _UNIX else 1)
    if isinstance(index, pd.PeriodIndex):
        return index[-1:] + 1
    return pd.Index(["next"], name=index.name)


def note_positions(forecast: pd.DataFrame, returns: object) -> pd.DataFrame:
    """Record that a forecast's labels are positions, if ``returns`` had no labels of its own."""
    if not isinstance(returns, pd.Series | pd.DataFrame):
        forecast.attrs[_ARRAY_SIZE] = len(np.asarray(returns))
    return forecast


def check_numbering(own: pd.Index, forecast: pd.Series | pd.DataFrame, name: str) -> None:
    """Refuse to match positions in an array with row numbers that do not start at 0.

    ``prices.diff().dropna()`` is numbered from 1, so each forecast from its ``.values`` would meet
    the last return of its own window.
    """
    labels = forecast.index
    if not (is_numbered(own) and is_numbered(labels)) or own[0] == 0 or own.equals(labels):
        return
    size = forecast.attrs.get(_ARRAY_SIZE, len(own) if labels[-1] == len(own) - 1 else 0)
    if labels.max() < size <= own.max():
        raise InputError(
            f"The forecasts seem to be numbered by position in an array, but the rows of {name} "
            f"are numbered from {own[0]}, so the two would be out of step. Forecast from the "
            f"Series itself, or pass {name}.to_numpy() here too. If the numbers do match, pass "
            f"{name}.loc[forecast.index]."
        )
