"""Dates written as bare digits, which only the whole column explains: 210104, or -157455000."""

import re
from collections.abc import Collection
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np

from tailbook._errors import InputError
from tailbook.data._settings import option, quoted

PIVOT = 50  # two-digit years run from 1950 to 2049
_NUMBER = re.compile(r"-?[0-9]{1,19}(?:[.,][0-9]{1,9})?|-?[0-9]\.[0-9]{1,18}[eE]\+?1[0-8]")
_STAMP = re.compile(
    r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})([0-9]{2})([0-9]{2})?([0-9]{2})?[0-9]{0,3}"
)
_SIX = re.compile(r"[0-9]{6}")
_PLACES = {"yymmdd": (0, 2, 4), "ddmmyy": (4, 2, 0), "mmddyy": (4, 0, 2)}  # year, month, day
_EPOCH = datetime(1970, 1, 1)
_LATEST, _EARLIEST = 2**32, -8.5e9  # in seconds: the years 2106 and 1700
_NEAR_EPOCH = 1e8  # seconds with at most eight digits, which could be other things

Moment = tuple[str, int, int, int, float]  # spelling, year, month, day and seconds


def timestamps(cells: Collection[str]) -> list[Moment] | None:
    """Read a column of stamps such as 202101041600, or of Unix times of any sign and unit."""
    if not cells or not all(map(_NUMBER.fullmatch, cells)):
        return None
    spelling, times = "year first", _stamps(cells)
    if times is None:
        spelling, times = "Unix time", _unix(cells)
    if times is None:
        return None
    return [
        (spelling, t.year, t.month, t.day, 3600 * t.hour + 60 * t.minute + t.second) for t in times
    ]


def _stamps(cells: Collection[str]) -> list[datetime] | None:
    times = []
    for cell in cells:
        if len(cell) not in (10, 12, 14, 17) or not (found := _STAMP.fullmatch(cell)):
            return None
        year, month, day, hour, minute, second = map(int, found.groups("0"))
        try:
            times.append(datetime(year, month, day, hour, minute, second))
        except ValueError:
            return None
    return times


def _unix(cells: Collection[str]) -> list[datetime] | None:
    values = np.array([float(cell.replace(",", ".")) for cell in cells])
    units = 1000.0 ** sum((values >= _LATEST * k) | (values < _EARLIEST * k) for k in (1, 1e3, 1e6))
    seconds = values / units
    # Archives that were pieced together change their unit on the way. Near 1970 it only seems so.
    if seconds.min() < _NEAR_EPOCH:
        seconds = values / np.max(units)
    near = np.abs(seconds) < _NEAR_EPOCH
    rounded = any("e" in cell.lower() for cell in cells)  # perhaps by a spreadsheet
    exact = bool(np.isin(np.floor(seconds[near | rounded]) % 60, (0, 59)).all())
    if near.all():
        exact = len(values) > 1 and np.abs(seconds).max() > 1e6 and not (seconds % 900).any()
    if not exact or seconds.max() >= _LATEST or seconds.min() < _EARLIEST:
        return None
    return [_EPOCH + timedelta(seconds=second) for second in seconds.tolist()]


def six_digit_days(
    cells: Collection[str], column: str, *, dayfirst: bool | None, months: bool
) -> list[Moment] | None:
    """Read days such as 210104 in the one order that makes a series of them.

    With ``months``, a column that reads as years and months is left to be read so.
    """
    if not cells or not all(map(_SIX.fullmatch, cells)):
        return None
    monthly = sum("1700" <= cell[:4] < "2100" and "01" <= cell[4:] <= "12" for cell in cells)
    if months and monthly == len(cells):
        return None
    readings, paths = {}, {}
    for spelling, places in _PLACES.items():
        parts = [[int(cell[i : i + 2]) for i in places] for cell in cells]
        try:
            days = [date(y + (2000 if y < PIVOT else 1900), m, d) for y, m, d in parts]
        except ValueError:
            continue
        readings[spelling] = [(spelling, y, m, d, 0.0) for y, m, d in parts]
        paths[spelling] = sum(abs(later - earlier).days for earlier, later in pairwise(days))
    # Read in a wrong order, the dates leap to and fro by months or years.
    likely = [spelling for spelling, path in paths.items() if path <= 10 * min(paths.values())]
    if dayfirst is not None and (told := "ddmmyy" if dayfirst else "mmddyy") in likely:
        likely = [told]
    if len(likely) > 1:
        codes = [re.sub(r"(.)\1", r"%\1", spelling) for spelling in likely]
        raise InputError(
            f"{column} is ambiguous: dates such as {quoted(next(iter(cells)))} may be "
            f"{' or '.join(likely)}. Pass {' or '.join(option('date_format', c) for c in codes)}."
        )
    return readings[likely[0]] if likely else None
