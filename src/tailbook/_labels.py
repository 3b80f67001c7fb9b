"""Row labels as times, however they are stored, and the label that follows the last."""

import datetime
import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from tailbook._errors import InputError

_TIME_NAME = re.compile(r"(?i)^(?!.*(ago|left|_to_)).*(date|time|day|week|month|year|yyyy|period)")
_PACKED = {"%Y%m%d": (1000_01_01, 2999_12_31), "%Y%m": (1000_01, 2999_12)}
_UNIX = 1e8  # seconds in three years, and more rows than any table has
_EXCEL = (10_000, 80_000)  # its numbers for the days of 1927 and 2119
_ORDERS = ("%m/%d/%y", "%d/%m/%y", "%y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%Y/%m/%d", "%m/%Y")
_SPELLINGS = (
    *(order.replace("/", mark) for order in _ORDERS for mark in "/-."),
    *(order.replace("/", mark) for order in ("%d/%b/%y", "%b/%y", "%b/%Y") for mark in " -"),
    *("%B %Y", "%d%b%Y", "%d%b%y", "%Y年%m月%d日", "%Y年%m月"),
)
# A year and a numbered part of it, such as 1990Q1, 1990-W7, 1990:3 or Q1 1990.
_YEAR_AND_PART = (
    r"(?i)^(?P<year>\d{4})(?:[- ]?[QWMH]|:)(?P<part>\d\d?)$",
    r"(?i)^[QWMH](?P<part>\d\d?)[-/ ](?P<year>\d{4})$",
)
_SOURCE = "numbered_rows"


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
    if isinstance(known[0], bytes):
        return as_times(index.astype(object).str.decode("latin-1"))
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
    if (times := _from_short_numbers(index)) is not None:
        return times
    low, high, name = index.min(), index.max(), index.name
    years = 1800 <= low <= high <= 2200 and (isinstance(name, str) or index.dtype.kind == "f")
    named = isinstance(name, str) and _TIME_NAME.search(name)
    return index if years or named or max(-low, high) > _UNIX else None


def _from_short_numbers(index: pd.Index) -> pd.Index | None:
    """Read Excel's weekdays, or 200317. Over a month, row numbers cannot pass for either."""
    if index.dtype.kind == "f" or index.hasnans or index.nunique() < 32:
        return None
    numbers = index.to_numpy("int64")
    if _EXCEL[0] < numbers.min() and numbers.max() < _EXCEL[1] and (numbers % 7 > 1).all():
        dense = np.ptp(numbers) < 2 * numbers.size
        return pd.to_datetime(numbers, unit="D", origin="1899-12-30") if dense else None
    if not 101 <= numbers.min() <= numbers.max() <= 99_12_31 or (numbers % 100 > 31).any():
        return None
    times = _parse(pd.Index(numbers).astype(str).str.zfill(6), "%y%m%d")
    return None if times.hasnans else times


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
        numbers = _from_numbers(pd.Index(pd.to_numeric(index, errors="coerce"), name=index.name))
        if numbers is not None or len(sample) != 8:
            return numbers
    for pattern in _YEAR_AND_PART:
        if re.match(pattern, sample):
            parts = index.astype(str).str.extract(pattern).astype(float)
            return pd.Index(100 * parts["year"] + parts["part"])
    with warnings.catch_warnings(action="ignore"):
        guesses = [guess_datetime_format(sample, dayfirst=first) for first in (False, True)]
    dated = [codes for codes in guesses if codes and "%y" in codes.lower()]
    found = []
    for codes in dict.fromkeys(["ISO8601", *dated, *_SPELLINGS, "%d%m%Y", "%m%d%Y"]):
        if _parse(pd.Index([sample]), codes).hasnans:
            continue
        times = _parse(index, codes)
        if not times.hasnans and (times.is_monotonic_increasing or codes == "ISO8601"):
            return times
        found.append(times)
    best = min(found, key=lambda times: times.isna().sum(), default=None)
    return best if best is not None and best.isna().mean() < 0.5 else None


def _parse(text: pd.Index, codes: str) -> pd.DatetimeIndex:
    times = pd.to_datetime(text, format=codes, errors="coerce", utc=True).tz_localize(None)
    # Two digits put 68 in 2068 and 69 in 1969, so a series that passes them leaps back.
    if "%y" in codes and (leaps := np.flatnonzero(np.diff(times.year) < -90)).size == 1:
        early = np.arange(len(times)) <= leaps[0]
        return times.where(~early, times - pd.DateOffset(years=100))
    return times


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
    """Record where a forecast's row numbers come from: an array, or rows with their own numbers."""
    if not isinstance(returns, pd.Series | pd.DataFrame):
        forecast.attrs[_SOURCE] = {"size": len(np.asarray(returns)), "first": None}
    elif returns.index.dtype.kind in "iu":
        forecast.attrs[_SOURCE] = {"size": len(returns), "first": int(returns.index[0])}
    return forecast


def check_numbering(own: pd.Index, forecast: pd.Series | pd.DataFrame, name: str) -> None:
    """Refuse to match positions in an array with row numbers that do not start at 0.

    ``prices.diff().dropna()`` is numbered from 1, so each forecast from its ``.values`` would meet
    the last return of its own window. Where pandas has dropped the record of ``note_positions``,
    only a forecast that runs to the array's end is recognised.
    """
    labels = forecast.index
    if not (is_numbered(own) and is_numbered(labels)) or own.equals(labels):
        return
    unknown = {"size": len(own) if labels[-1] == len(own) - 1 else 0, "first": None}
    source = forecast.attrs.get(_SOURCE, unknown)
    size, first = source["size"], source["first"]
    if first and own[0] == 0 and len(own) == size:
        raise InputError(
            f"The forecasts come from rows numbered from {first}, but those of {name} are counted "
            "from 0, so the two would be out of step. Pass the Series that was forecast."
        )
    whole = len(own) >= size or own.max() == size
    if first is None and own[0] != 0 and whole and labels.max() < size <= own.max():
        raise InputError(
            f"The forecasts seem to be numbered by position in an array, but the rows of {name} "
            f"are numbered from {own[0]}, so the two would be out of step. Forecast from the "
            f"Series itself, or pass {name}.to_numpy() here too. If the numbers do match, pass "
            f"{name}.loc[forecast.index]."
        )
