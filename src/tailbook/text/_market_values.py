"""Market values from split-adjusted prices and share counts that were not adjusted."""

import re

import numpy as np
import pandas as pd

from tailbook._errors import InputError

_COVER_PAGE = 16_000  # characters
# Where punctuation was stripped, a count can be glued to the year that ends the sentence before.
_NUMBER = re.compile(r"(?<!\d)(\d{8,10})(?!\d)|(?<!\d)20\d\d(\d{8,10})(?!\d)")
_NEARBY = re.compile("shares|outstanding|common")
_MOST_APART = np.log(4)
_SPLITS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20])
_ROOM = 0.07


def market_values(accounts: pd.DataFrame) -> pd.DataFrame:
    """Multiply prices that are adjusted for later splits by share counts on the same basis.

    A count that rises or falls by a whole factor from one year to the next, within 7%, marks a
    split, unless book equity moves with it as in a merger. Earlier counts are multiplied by the
    factor. This rule of thumb is the book's own. It cannot see a 3-for-2 split, a spin-off, or a
    split after a firm's last row.

    Parameters
    ----------
    accounts : pandas.DataFrame
        Columns ``firm``, ``year``, ``price``, ``shares`` and ``total_equity``. If there is a column
        ``text`` with the year's 10-K, ``shares`` is taken as a rough estimate: the count on the
        cover page replaces it, where one lies within a factor of four.

    Returns
    -------
    pandas.DataFrame
        On the same index: ``shares`` as used, ``from_cover``, ``split_factor``, ``market_value``.

    Examples
    --------
    >>> accounts = pd.DataFrame(
    ...     {"firm": "A", "year": [2013, 2014], "price": 10, "shares": [5, 35], "total_equity": 20}
    ... )
    >>> market_values(accounts)["market_value"].tolist()
    [350.0, 350.0]
    """
    numbers = ["year", "price", "shares", "total_equity"]
    if not isinstance(accounts, pd.DataFrame) or not {"firm", *numbers} <= set(accounts):
        raise InputError(f"accounts must be a table with the columns firm, {', '.join(numbers)}.")
    try:
        table = accounts.reset_index(drop=True).astype(dict.fromkeys(numbers, float))
    except (TypeError, ValueError):
        raise InputError(f"The columns {', '.join(numbers)} must hold numbers only.") from None
    if table.duplicated(["firm", "year"]).any():
        raise InputError("accounts has a firm and year more than once. Keep one row for each.")
    estimates = table["shares"].where(table["shares"] > 0)
    texts = table["text"] if "text" in table else [None] * len(table)
    cover = pd.Series(list(map(_cover_count, texts, estimates)), dtype=float)
    table = table.assign(shares=cover.fillna(estimates), from_cover=cover.notna(), split_factor=1.0)
    for _, firm in table.dropna(subset="shares").sort_values("year").groupby("firm"):
        growth = (
            firm[["shares", "total_equity"]].shift(-1) / firm[["shares", "total_equity"]]
        ).abs()
        ratios = np.array([_split(*row) for row in growth.to_numpy()])
        table.loc[firm.index, "split_factor"] = ratios[::-1].cumprod()[::-1]
    table["market_value"] = table["price"] * table["shares"] * table["split_factor"]
    return table[["shares", "from_cover", "split_factor", "market_value"]].set_axis(accounts.index)


def _cover_count(text: object, estimate: float) -> float:
    if not isinstance(text, str):
        return np.nan
    cover = re.sub(r"(?<=\d),(?=\d{3})", "", text[:_COVER_PAGE].lower())
    counts = [
        float(match[1] or match[2])
        for match in _NUMBER.finditer(cover)
        if _NEARBY.search(cover[max(0, match.start() - 120) : match.end() + 60])
    ]
    gaps = {count: abs(np.log(count / estimate)) for count in counts if count}
    return min((c for c in gaps if gaps[c] < _MOST_APART), key=gaps.__getitem__, default=np.nan)


def _split(shares_growth: float, equity_growth: float) -> float:
    """Return the ratio of the split between two years, or one."""
    ratios = np.concatenate([_SPLITS, 1 / _SPLITS])
    gaps = np.abs(np.log(shares_growth / ratios))
    ratio = ratios[gaps.argmin()]
    merger = equity_growth > np.sqrt(ratio) if ratio > 1 else equity_growth < np.sqrt(ratio)
    return float(ratio) if gaps.min() < _ROOM and not merger else 1.0
