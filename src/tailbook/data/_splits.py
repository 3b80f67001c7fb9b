"""Find and undo stock splits in closes that were not adjusted for them."""

import numpy as np
import pandas as pd

from tailbook._checks import check_dates
from tailbook._errors import InputError

# Each ratio, and how far the day's log move may lie from it. A fall of a third is often a crash,
# and one of two thirds hardly ever, so the room grows with the ratio.
_ROOM = {1.5: 0.035, 2.0: 0.06} | dict.fromkeys((3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50), 0.085)
_ROOM |= {1 / ratio: room for ratio, room in _ROOM.items() if ratio >= 2}
_SMALLEST_MOVE = 0.35
_QUARTER, _WEEK = 60, 5
_ASSETS_FOR_A_MARKET = 10


def repair_splits(prices: pd.DataFrame | pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Undo the stock splits in unadjusted closes, and leave the crashes.

    A move counts as a split if it lies within a few percent of a usual ratio (3-for-2, 2-for-1,
    3-for-1 and so on, or a reverse split), after taking off the median move of the day where
    there are ten or more assets. Two signs mark it as a crash instead. Either the next week is
    turbulent, in a stock that had not been rising; or a fall of a third hits a stock that was
    already a quarter below its three-month high.

    This is a rule of thumb of the book's own, set on the data set ``stocks452``. Prices alone
    cannot tell a 4-for-3 split or a spin-off from bad news, so those stay. Use adjusted prices
    where you have them.

    Parameters
    ----------
    prices : pandas.DataFrame or pandas.Series
        Positive daily closes in date order, a column for each asset. Values may be missing.

    Returns
    -------
    repaired : pandas.DataFrame
        Prices before each split are divided by its ratio. All other returns stay as they were.
    changes : pandas.DataFrame
        A row for each split: ``date``, ``asset``, ``move`` (the simple return as given) and
        ``ratio`` (2 for two new shares for one old).

    Examples
    --------
    >>> repaired, changes = repair_splits(pd.DataFrame({"A": [100.0, 102.0, 51.5, 52.0]}))
    >>> repaired["A"].tolist(), changes["ratio"].tolist()
    ([50.0, 51.0, 51.5, 52.0], [2.0])
    """
    frame = pd.DataFrame(prices)
    check_dates(frame.index, "prices")
    try:
        levels = frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        raise InputError("prices must hold numbers only. Drop the other columns.") from None
    if (levels <= 0).any() or np.isinf(levels).any():
        raise InputError("prices must be positive and finite. Pass closes, not returns.")

    moves = pd.DataFrame(np.log(levels)).ffill().diff().where(~np.isnan(levels))
    market = moves.median(axis=1).where(moves.count(axis=1) >= _ASSETS_FOR_A_MARKET, 0.0)
    own_moves = moves.sub(market, axis=0).to_numpy(copy=True)
    changes = []
    for day, asset in np.argwhere(np.abs(own_moves) > _SMALLEST_MOVE):
        if ratio := _split_ratio(own_moves[:, asset], day):
            levels[:day, asset] /= ratio
            own_moves[day, asset] += np.log(ratio)
            move = np.expm1(moves.iat[day, asset])
            changes.append((frame.index[day], frame.columns[asset], move, float(ratio)))
    return (
        pd.DataFrame(levels, index=frame.index, columns=frame.columns),
        pd.DataFrame(changes, columns=["date", "asset", "move", "ratio"]),
    )


def _split_ratio(moves: np.ndarray, day: int) -> float | None:
    """Return the ratio of the split that explains the log move on ``day``, if one does."""
    ratio = min(_ROOM, key=lambda r: abs(moves[day] + np.log(r)))
    if abs(moves[day] + np.log(ratio)) > _ROOM[ratio]:
        return None
    before = np.nan_to_num(moves[max(day - _QUARTER, 0) : day])
    after = np.nan_to_num(moves[day + 1 : day + 1 + _WEEK])
    path = np.cumsum(before)
    if ratio == 1.5 and path[-1] - path.max() < np.log(0.75):
        return None
    turbulent = after.size and np.abs(after).mean() > max(0.04, 1.5 * np.abs(before).mean())
    return None if turbulent and path[-1] < np.log(1.2) else ratio
