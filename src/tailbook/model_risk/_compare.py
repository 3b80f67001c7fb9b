"""Whether two series of model risk have the same mean."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from tailbook._checks import Floats, as_series, check_dates
from tailbook._errors import InputError

_FEWEST_DAYS = 10


@dataclass(frozen=True)
class Comparison:
    """The result of :func:`compare`.

    Attributes
    ----------
    difference : float
        The mean of the first series minus that of the second.
    standard_error : float
    statistic : float
        Their ratio; NaN if the standard error is 0.
    pvalue : float
        Two-sided, from the normal distribution.
    lags : int
        The autocovariances that the standard error allows for.
    """

    difference: float
    standard_error: float
    statistic: float
    pvalue: float
    lags: int


def compare(
    first: ArrayLike, second: ArrayLike, *, paired: bool = True, prewhiten: bool = False
) -> Comparison:
    """Test for equal means, allowing for autocorrelation (Fritzsch 2022, footnote 101).

    The standard error is Newey and West's (1987), with the number of lags from their rule of
    1994. Without prewhitening it tends to be too small for series as persistent as model risk.

    Parameters
    ----------
    first, second : Series or array_like
        Days on which a series is NaN are left out.
    paired : bool
        True for two measures on the same days, False for one measure in two periods.
    prewhiten : bool
        Take out first-order autocorrelation before the lags are weighted, and scale the result
        back up. The thesis does not say whether it does so.

    Returns
    -------
    Comparison
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    a, b = _present(first, "first"), _present(second, "second")
    if paired:
        labelled = isinstance(first, pd.Series) and isinstance(second, pd.Series)
        y = (a - b).dropna().to_numpy()
        if y.size < _FEWEST_DAYS or not (labelled or np.size(first) == np.size(second)):
            raise InputError(
                f"A paired comparison needs the same days in both series, at least {_FEWEST_DAYS}. "
                "For two different periods, pass paired=False."
            )
        design = np.ones((y.size, 1))
    else:
        y = np.concatenate([b, a])
        design = np.column_stack([np.arange(y.size) >= b.size, np.ones(y.size)])
    model = OLS(y, design)
    result = model.fit()
    scores, memory = result.resid * model.pinv_wexog[0], 0.0
    if prewhiten and scores[:-1].any():
        memory = min(scores[1:] @ scores[:-1] / (scores[:-1] @ scores[:-1]), 1 - 1 / y.size)
        scores = scores[1:] - memory * scores[:-1]
    lags = _newey_west_lags(scores)
    difference = float(result.params[0])
    error = float(np.sqrt(S_hac_simple(scores, nlags=lags).item()) / (1 - memory))
    statistic = difference / error if error > 0 else np.nan
    return Comparison(difference, error, statistic, float(2 * special.ndtr(-abs(statistic))), lags)


def _present(values: ArrayLike, name: str) -> pd.Series:
    if np.ndim(values) != 1:
        raise InputError(f"{name} must be one series. Pick a column, as in risk['multivariate'].")
    series = as_series(pd.Series(values).dropna(), name, at_least=_FEWEST_DAYS)
    check_dates(series.index, name)
    return series


def _newey_west_lags(scores: Floats) -> int:
    n = scores.size
    pilot = np.arange(1, int(4 * (n / 100) ** (2 / 9)) + 1)
    covariances = np.array([scores[lag:] @ scores[:-lag] for lag in pilot])
    level, slope = scores @ scores + 2 * covariances.sum(), 2 * pilot @ covariances
    if level == 0:
        return 0
    return int(min(1.1447 * ((slope / level) ** 2 * n) ** (1 / 3), n - 1))
