"""Read dates as people write them. The date is kept as written, whatever the time zone."""

import re
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data._digit_dates import PIVOT, six_digit_days, timestamps
from tailbook.data._names import key
from tailbook.data._numbers import is_missing
from tailbook.data._settings import option, quoted

_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen gennaio janeiro januari",
    "feb february februar fev fevr fevrier febrero febbraio fevereiro februari",
    "mar march marz mrz mars marzo marco mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august aout ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dicembre dezembro",
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_TIME = re.compile(
    r"(?:,? +(?:@ *|at +)?|(?<=[0-9])t)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?"
    r" ?([ap]m\b)? ?(?:[a-z]{1,5}|[a-z]+/[a-z_]+)? ?(?:[+-][0-9]{1,2}(?::?[0-9]{2})?)?$"
)
_ORDINAL = re.compile(r"(?<=[0-9])(?:st|nd|rd|th)\b")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_PUNCTUATION = re.compile(r"[\w ./,:'\xa0–-]+")
_SERIAL = re.compile(r"[1-9][0-9]{4}(?:[.,][0-9]+)?")
# A year or 20200102 that a program took for a number: 2020.0, 20200102.0 or 20,200,102.
_FORMATTED = re.compile(r"(?:[0-9]{4}|[0-9]{6}|[0-9]{8})[.,]0|[0-9]{2}([., '])[0-9]{3}\1[0-9]{3}")
_EXCEL_ZERO = datetime(1899, 12, 30)

ORDER_OPTIONS = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)"
_FORMAT_OPTION = option("date_format", "%y/%m/%d")


class Parts(NamedTuple):
    """A date taken apart. In the spellings "slashed" and "dotted", day and month may be swapped."""

    spelling: str
    year: int
    month: int
    day: int  # 0 stands for the month's last day
    seconds: float = 0


# Spellings that are plain numbers too, and so need more than their shape to count as dates.
NUMERIC = ("year", "month number", "Excel serial", "Unix time")


def take_apart(cell: str) -> Parts | None:
    """Return the parts of something that has the shape of a date. They may still be invalid."""
    if len(cell) > 60:
        return None
    if _SERIAL.fullmatch(cell):
        return _moment("Excel serial", _EXCEL_ZERO + timedelta(float(cell.replace(",", "."))))
    if cell.isascii() and cell.isdigit():
        return _from_digits(cell)
    if _FORMATTED.fullmatch(cell):
        return _from_digits(re.sub(r"[.,]0{1,2}$|[^0-9]", "", cell))
    text, seconds = _WEEKDAY.sub("", cell.lower().replace("\u202f", " ")), 0
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        text, seconds = text[: time.start()], 3600 * hour + 60 * int(time[2]) + int(time[3] or 0)
    if not _PUNCTUATION.fullmatch(text):
        return None
    tokens = _TOKEN.findall(_ORDINAL.sub("", re.sub("[年月日]| de | of ", " ", text)))
    parts = _from_tokens(tokens, text)
    return parts._replace(seconds=seconds) if parts else None


def _moment(spelling: str, when: datetime) -> Parts:
    return Parts(spelling, when.year, when.month, when.day, 3600 * when.hour + 60 * when.minute)


def _from_digits(digits: str) -> Parts | None:
    starts_with_year = 1700 <= int(digits[:4]) < 2200
    if len(digits) == 4 and starts_with_year:
        return Parts("year", int(digits), 12, 0)
    if len(digits) == 6 and starts_with_year:
        return Parts("month number", int(digits[:4]), int(digits[4:]), 0)
    if len(digits) == 8 and starts_with_year and int(digits[4:6]) <= 18:
        return Parts("year first", int(digits[:4]), int(digits[4:6]), int(digits[6:]) or 99)
    stamped = len(digits) in (10, 12) and digits[:2] in ("19", "20")  # such as 202001021600
    if len(digits) in (9, 10, 12, 13) and int(digits[:10]) < 2**32 and not stamped:
        seconds = int(digits) / (1000 if len(digits) > 10 else 1)
        return _moment("Unix time", datetime(1970, 1, 1) + timedelta(seconds=seconds))
    return None


def _from_tokens(tokens: list[str], text: str) -> Parts | None:
    # The shape has Y for four digits, n for one or two, b for a month's name, and q and m as such.
    shape, values = "", []
    for token in tokens:
        if token.isascii() and token.isdigit():
            shape += {1: "n", 2: "n", 4: "Y", 8: "8"}.get(len(token), "?")
            values.append(int(token))
        elif month := _MONTHS.get(key(token)):
            shape += "b"
            values.append(month)
        else:
            shape += token if token in ("q", "m") else "?"
    if shape == "8":
        return _from_digits(tokens[0])
    if shape in ("Ynn", "Ybn"):
        return Parts("year first", values[0], values[1], values[2] or 99)
    if shape in ("nnY", "nnn") and re.fullmatch(r"[0-9]+([./-]) ?[0-9]+\1 ?[0-9]+\.?", text):
        return Parts("dotted" if "." in text else "slashed", values[2], values[1], values[0] or 99)
    if shape in ("nbY", "nbn", "bnY", "bnn"):
        month, day = values[:2] if shape[0] == "b" else values[1::-1]
        return Parts("named month", values[2], month, day or 99)
    if shape in ("Yqn", "qnY", "nqY"):
        return Parts("quarter", max(values), 3 * min(values), 0)
    if shape == "bn" and "-" in text and len(tokens[1]) == 2:
        return Parts("month", values[1], values[0], 0)  # Jan-20, as Excel shows a month
    numeric = shape in ("Yn", "nY") and re.fullmatch(r"[0-9]+[/:-][0-9]+", text)
    if numeric or shape in ("Ymn", "Yb", "bY"):
        return Parts("month", max(values), min(values), 0)
    return None


def parse_dates(
    cells: pd.Series,
    *,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    months: bool = True,
) -> tuple[pd.Series, str]:
    """Convert a column of text, indexed by line number, to times, and say how it was read.

    Without ``months``, six digits are known to be a day, even where they could be a month.
    """
    codes, distinct = pd.factorize(cells.to_numpy())
    lines = cells.index[np.unique(codes, return_index=True)[1]]
    column = f"Column {quoted(cells.name)}"
    where = {
        cell: f"{quoted(cell)} on line {line}"
        for cell, line in zip(distinct, lines, strict=True)
        if not is_missing(cell)
    }
    parts = {}
    if not date_format and (
        moments := timestamps(where)
        or six_digit_days(where, column, dayfirst=dayfirst, months=months)
    ):
        parts = {cell: Parts(*moment) for cell, moment in zip(where, moments, strict=True)}
    for cell in () if parts else where:
        found = _with_format(cell, date_format) if date_format else take_apart(cell)
        if found is None:
            raise InputError(
                f"{column} has {where[cell]}, which is not a date"
                + (f" of the form {date_format}" if date_format else "")
                + f". Correct it, or describe the dates with codes such as {_FORMAT_OPTION}."
            )
        parts[cell] = found

    order = _order(parts, where, column, dayfirst)
    days = {}
    for cell, found in parts.items():
        if (day := _day(found, order)) is None:
            raise InputError(
                f"{column} has {where[cell]}, which is no day of the calendar"
                + (f" when read {order}" if found.spelling in ("slashed", "dotted") else "")
                + f". Correct it, or say how the dates are written: {ORDER_OPTIONS}, or codes "
                f"such as {_FORMAT_OPTION}."
            )
        days[cell] = day
    _check_sense(parts, list(days.values()), column, dayfirst)

    times = [
        datetime(*days[cell].timetuple()[:3]) + timedelta(seconds=min(parts[cell].seconds, 86_399))
        if cell in days
        else None
        for cell in distinct
    ]
    values = pd.DatetimeIndex(times).as_unit("ns").take(codes)
    spellings = {found.spelling for found in parts.values()}
    reading = sorted(order if s in ("slashed", "dotted") else s for s in spellings)
    return pd.Series(values, index=cells.index, name=cells.name), ", ".join(reading)


def _with_format(cell: str, date_format: str) -> Parts | None:
    try:
        when = datetime.strptime(cell, date_format)
    except (ValueError, re.error):
        return None
    return _moment(date_format, when)


def _order(
    parts: dict[str, Parts], where: dict[str, str], column: str, dayfirst: bool | None
) -> str:
    """Decide whether dates such as 03/04/2020 put the day or the month first."""
    if dayfirst is not None:
        return "day first" if dayfirst else "month first"
    unsure = {cell: p for cell, p in parts.items() if p.spelling in ("slashed", "dotted")}
    day_first = next((cell for cell, p in unsure.items() if p.day > 12 >= p.month), None)
    month_first = next((cell for cell, p in unsure.items() if p.month > 12 >= p.day), None)
    if day_first and month_first:
        raise InputError(
            f"{column} puts the day first in {where[day_first]}, but the month first in "
            f"{where[month_first]}. Write every date in one way. If the year comes first, pass "
            f"codes such as {_FORMAT_OPTION}."
        )
    if day_first or month_first:
        return "day first" if day_first else "month first"
    # Dates with dots put the day first wherever they are in use.
    for cell, found in unsure.items():
        if found.spelling == "slashed" and found.day != found.month:
            raise InputError(
                f"{column} is ambiguous: in dates such as {where[cell]}, either the day or the "
                f"month may come first. Pass {ORDER_OPTIONS}."
            )
    return "day first"


def _day(parts: Parts, order: str) -> date | None:
    year, month, day = parts.year, parts.month, parts.day
    if order == "month first" and parts.spelling in ("slashed", "dotted"):
        month, day = day, month or 99
    if year < 100:
        year += 2000 if year < PIVOT else 1900
    if not (1700 <= year < 2200 and 1 <= month <= 12):
        return None
    if day == 0:
        return date(year + month // 12, month % 12 + 1, 1) - timedelta(1)
    try:
        return date(year, month, day)
    except ValueError:
        return None


def _check_sense(
    parts: dict[str, Parts], days: list[date], column: str, dayfirst: bool | None
) -> None:
    """Refuse four ways in which every cell can be a valid date and the column still be wrong."""
    examples = {p.spelling: cell for cell, p in parts.items()}
    shorter = examples.get("month number") or examples.get("month") or examples.get("quarter")
    if shorter and "year" in examples:
        raise InputError(
            f"{column} mixes whole years, such as {quoted(examples['year'])}, with shorter "
            f"periods, such as {quoted(shorter)}. Keep the rows of one kind."
        )
    short = [p for p in parts.values() if p.year < 100]
    if {PIVOT - 1, PIVOT} <= {p.year for p in short}:
        raise InputError(f"{column} has two-digit years of two centuries. Write them in full.")
    if dayfirst is None and len(short) == len(days) > 2:
        other = [_day(Parts("year first", p.day, p.month, p.year or 99), "") for p in short]
        valid = [day for day in other if day]
        if len(valid) == len(days) and max(valid) - min(valid) < (max(days) - min(days)) / 2:
            raise InputError(
                f"{column} is ambiguous: in dates such as {quoted(next(iter(parts)))}, the year "
                f"may come first. If it does, pass codes such as {_FORMAT_OPTION}; if not, "
                f"{ORDER_OPTIONS}."
            )
    # A spreadsheet set to the other order converts the days up to the 12th, wrongly, and leaves
    # the later ones as text.
    left = [max(p.day, p.month) > 12 for p in parts.values() if p.spelling in ("slashed", "dotted")]
    converted = [
        p.day <= 12 for p in parts.values() if p.spelling in ("year first", "Excel serial")
    ]
    turns = len({earlier < later for earlier, later in pairwise(days) if earlier != later}) > 1
    if left and converted and all(left) and all(converted) and turns:
        raise InputError(
            f"{column} mixes two spellings and is out of order: a spreadsheet has probably swapped "
            "day and month for days up to the 12th. Export the file again from its source."
        )
