"""Read numbers as people write them, with currency signs, separators and decimal commas."""

import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data._settings import option, quoted

_MISSING = re.compile(
    r"\.{0,3}|\$? ?[–—−-]{1,3}|\?|null|none|nan|nat|nd|n[./]?a\.?|<na>|"
    r"#(?:n/?[abdv]|n/a n/a|value!|div/0!|ref!|num!|null!)",
    re.IGNORECASE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,3}[$¢£¤¥₠-₿￥元円]|USD|EUR|GBP|GBX|CHF|JPY|CNY|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|"
    r"PLN|CZK|HUF|INR|KRW|BRL|MXN|ZAR|RUB|TRY|S?Fr\.?|kr\.?|Rs\.?|zł|Kč|Ft|руб\.?)"
)
_PLAIN = re.compile(r"[+-]?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+−–-])? ?(?:{_CURRENCY} ?)?(?P<inner>[+−–-])?"
    r"(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+)(?P<power>e[+-]?[0-9]{1,3})?"
    r"(?P<after>(?<=[0-9])-)?"
    rf" ?(?:(?P<percent>%)|{_CURRENCY})?(?(open)\))",
    re.IGNORECASE,
)
_SEPARATORS = str.maketrans(
    "\xa0\u202f\u2009’‘ʼ`´０１２３４５６７８９．，－", "   '''''0123456789.,-"
)
# Thousands come in threes, or in twos before the last three, as in India.
_WHOLE = re.compile(r"[0-9]*|[1-9][0-9]{0,2}(?:([.,' ])[0-9]{2,3})*?([.,' ])[0-9]{3}")
_LONGEST = 60


class Spelling(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; NaN where it has none."""

    point: float
    comma: float


_NOT_A_NUMBER = Spelling(math.nan, math.nan)


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return not all(map(math.isnan, spelling(cell)))


def spelling(cell: str) -> Spelling:
    """Read a cell under both decimal marks."""
    if len(cell) > _LONGEST:
        return _NOT_A_NUMBER
    if _PLAIN.fullmatch(cell):
        return Spelling(float(cell), math.nan if "." in cell else float(cell))
    parts = _DRESSED.fullmatch(cell.translate(_SEPARATORS))
    signs = [sign for sign in parts.group("sign", "inner", "after") if sign] if parts else []
    if not parts or len(signs) > 1:
        return _NOT_A_NUMBER
    negative = parts["open"] or signs not in ([], ["+"])
    values = []
    for mark in ".,":
        whole, _, fraction = parts["digits"].partition(mark)
        groups = _WHOLE.fullmatch(whole)
        if not groups or groups[1] not in (None, groups[2]) or fraction.strip("0123456789"):
            values.append(math.nan)
            continue
        value = float(f"{re.sub('[^0-9]', '', whole)}.{fraction}0{parts['power'] or ''}")
        value = (-value if negative else value) / (100 if parts["percent"] else 1)
        values.append(value if math.isfinite(value) else math.nan)
    return Spelling(*values)


def marks_shown(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell needs in order to be a number."""
    needs = {tuple(map(math.isnan, spelling(cell))) for cell in cells}
    return {mark for mark, sign in ((".", (False, True)), (",", (True, False))) if sign in needs}


def parse_numbers(
    cells: pd.Series, *, decimal: str | None = None, hint: Callable[[], str | None] = lambda: None
) -> pd.Series:
    """Convert a column of text, indexed by line number, to floats.

    The column's own cells choose the decimal mark. If all of them are like 1,234, which can be
    read either way, ``hint`` is asked for the mark that the rest of the file uses.
    """
    codes, distinct = pd.factorize(cells.to_numpy())
    point, comma = np.array([spelling(cell) for cell in distinct]).reshape(-1, 2).T

    def example(among: np.ndarray) -> str:
        row = among[codes].argmax()
        return f"{quoted(cells.iloc[row])} on line {cells.index[row]}"

    column = f"Column {quoted(cells.name)}"
    unread = np.isnan(point) & np.isnan(comma)
    unread[unread] = [not is_missing(cell) for cell in distinct[unread]]
    if unread.any():
        raise InputError(
            f"{column} has {example(unread)}, which is not a number. Correct it, or leave the "
            "cell empty to mark it as missing."
        )
    needs = {".": np.isnan(comma) & ~np.isnan(point), ",": np.isnan(point) & ~np.isnan(comma)}
    shown = [mark for mark, among in needs.items() if among.any()]
    if len(shown) == 2:
        raise InputError(
            f"{column} mixes decimal points ({example(needs['.'])}) with decimal commas "
            f"({example(needs[','])}). Write every number in one way."
        )
    if decimal and shown and shown != [decimal]:
        raise InputError(
            f"{column} has {example(needs[shown[0]])}, which does not fit decimal={decimal!r}. "
            "Leave that option out."
        )
    either = np.abs(point - comma) > 0
    mark = decimal or (shown[0] if shown else hint() if either.any() else ".")
    if mark is None:
        raise InputError(
            f"{column} has numbers such as {example(either)}, whose mark may set off decimals or "
            f"thousands. Name the decimal mark: {option('decimal', 'point')} or "
            f"{option('decimal', 'comma')}."
        )
    return pd.Series((point if mark == "." else comma)[codes], index=cells.index, name=cells.name)
