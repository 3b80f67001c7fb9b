"""Pairing each return with the predictor of the period before."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, as_returns, as_series, check_dates, describe_label
from tailbook._errors import InputError
from tailbook._labels import as_dates

SHORTEST = 8  # returns in a fit; the second step of a two-step model has one fewer


class Sample(NamedTuple):
    """n returns, and n + 1 values of the predictor: ``x[i]`` is known before ``returns[i]``."""

    returns: Floats
    x: Floats
    index: pd.Index


def pair(returns: ArrayLike, predictor: ArrayLike) -> Sample:
    """Return the periods that have a return, and the predictor at their start and end.

    The two series may start and end at different times, but a gap inside is refused: closing it
    would pair a return with the wrong lag. The last period may lack the predictor's end value,
    which is then NaN.
    """
    r, x = _with_gaps(returns, "returns"), _with_gaps(predictor, "predictor")
    labelled = pd.Series | pd.DataFrame
    if not (isinstance(returns, labelled) and isinstance(predictor, labelled)):
        if len(r) != len(x):
            raise InputError(
                f"returns has {len(r)} values and predictor has {len(x)}. Give one of each for "
                "every period, without lagging, or give two Series with dates."
            )
        r.index = x.index = x.index if isinstance(predictor, labelled) else r.index
    if r.index.intersection(x.index).empty:
        raise InputError("returns and predictor have no date in common. Label them the same way.")
    r, x = r.align(x)
    both = 1 + np.flatnonzero(~np.isnan(r.to_numpy()[1:] + x.to_numpy()[:-1]))
    if both.size < SHORTEST:
        raise InputError(
            f"Only {both.size} return(s) follow a value of the predictor, but at least {SHORTEST} "
            "are needed. Check that both have the same frequency, or use a longer history."
        )
    first, last = both[0], both[-1]
    r = as_returns(r.iloc[first : last + 1])
    lagged = as_series(x.iloc[first - 1 : last], "predictor").to_numpy()
    _check_spacing(x.index[first - 1 : last + 1])
    if lagged.min() == lagged.max():
        raise InputError("predictor is constant, so it can predict nothing. Pick another column.")
    return Sample(r.to_numpy(), np.append(lagged, x.iloc[last]), r.index)


def _with_gaps(values: ArrayLike, name: str) -> pd.Series:
    """Check a series as ``as_series`` does, but let missing values through."""
    if isinstance(values, pd.Series) and values.dtype == float and not np.isinf(values.array).any():
        series = values.copy()
    else:
        try:
            table = pd.DataFrame(values)
        except (TypeError, ValueError):
            return as_series(values, name)
        missing = table.isna()
        series = as_series(table.mask(missing, 0), name).mask(missing.iloc[:, 0].to_numpy())
    check_dates(series.index, name)
    if series.index.has_duplicates:
        label = describe_label(series.index[series.index.duplicated()][0])
        raise InputError(f"{name} has {label} more than once. Keep one row a period.")
    if series.index.dtype.kind in "iuf" and not series.index.is_monotonic_increasing:
        raise InputError(f"{name} is not in time order. Sort it with .sort_index().")
    return series


def _check_spacing(index: pd.Index) -> None:
    """Refuse years, months or weeks that both series skip; daily data skips holidays anyway."""
    if (times := as_dates(index)) is not None:
        steps = np.asarray((times[1:] - times[:-1]).days)
        if np.median(steps) < 7:
            return
    elif index.dtype.kind in "iu" and index.max() < 10_000:  # years or counts
        steps = np.diff(index)
    else:
        return
    skips = steps > 1.7 * np.median(steps)
    if skips.any():
        raise InputError(
            f"returns and predictor skip a period after {describe_label(index[skips.argmax()])}. "
            "Fill in that period, or keep only one side of the gap."
        )
