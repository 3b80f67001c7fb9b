"""The dynamic quantile test: can anything known yesterday predict today's hit?"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from tailbook._checks import Floats, check_alpha, check_count
from tailbook._compile import njit
from tailbook.backtest._inputs import complete_days
from tailbook.backtest._result import TestResult, undefined
from tailbook.backtest._samples import Formula, Integers, Samples, evaluate

LAGS = 4


def fewest_days(lags: int) -> int:
    """Return the least number of days that leaves the regression more rows than regressors."""
    return 2 * lags + 4


def quantile_formula(
    returns: Floats, VaR: Floats, alpha: float, lags: int, *, moving: bool
) -> Formula:
    """Return the test's formula. With ``moving``, each sample reads the data from its origin."""
    level = VaR / (np.abs(VaR).max() or 1.0)
    square = (returns / (np.abs(returns).max() or 1.0)) ** 2

    def formula(samples: Samples) -> tuple[Floats, Floats]:
        statistic, rank = _regress(*samples, level, square, alpha, lags, moving)
        return statistic, chdtrc(rank, statistic)

    return formula


@njit()
def _regress(
    positions: Integers,
    start: Integers,
    stop: Integers,
    origin: Integers,
    days: int,
    level: Floats,
    square: Floats,
    alpha: float,
    lags: int,
    moving: bool,
) -> tuple[Floats, Floats]:
    """Return each sample's statistic, and the number of regressors that are not redundant.

    The variables are VaR, the lagged squared return, and the hit at lags ``lags``, ..., 1, 0.
    Only the upper triangle of their cross products is used.
    """
    rows, last = days - lags, lags + 2
    statistics, ranks = np.empty(start.size), np.empty(start.size)
    sums, cross = np.empty(last + 1), np.empty((last + 1, last + 1))
    floor = np.empty(last + 1)
    level0 = square0 = v = s = vv = vs = ss = 0.0
    for i in range(start.size):
        shift = origin[i] if moving else 0
        if moving or i == 0:
            # Measured from their first values, constant regressors are exactly zero.
            level0, square0 = level[shift + lags], square[shift + lags - 1]
            v = s = vv = vs = ss = 0.0
            for t in range(shift + lags, shift + days):
                a, b = level[t] - level0, square[t - 1] - square0
                v, s, vv, vs, ss = v + a, s + b, vv + a * a, vs + a * b, ss + b * b
        for j in range(last + 1):
            sums[j] = 0.0
            for k in range(last + 1):
                cross[j, k] = 0.0
        sums[0], sums[1], cross[0, 0], cross[0, 1], cross[1, 1] = v, s, vv, vs, ss

        for h in range(start[i], stop[i]):
            day = positions[h] - origin[i]
            for lag in range(max(0, lags - day), min(lags + 1, days - day)):
                j, t = last - lag, shift + day + lag
                sums[j] += 1
                cross[0, j] += level[t] - level0
                cross[1, j] += square[t - 1] - square0
                earlier = h
                while earlier >= start[i] and positions[h] - positions[earlier] <= lags - lag:
                    cross[j - positions[h] + positions[earlier], j] += 1
                    earlier -= 1

        for j in range(last + 1):
            floor[j] = 1e-11 * cross[j, j]
            for k in range(j, last + 1):
                cross[j, k] -= sums[j] * sums[k] / rows
        floor[0] += 1e-24 * rows * level0 * level0
        floor[1] += 1e-24 * rows * square0 * square0

        # Gaussian elimination, which skips a regressor that the earlier ones explain.
        explained, rank = (sums[last] - rows * alpha) ** 2 / rows, 1
        for j in range(last):
            if cross[j, j] > floor[j]:
                rank += 1
                explained += cross[j, last] ** 2 / cross[j, j]
                for k in range(j + 1, last):
                    for m in range(k, last + 1):
                        cross[k, m] -= cross[j, k] * cross[j, m] / cross[j, j]
        statistics[i], ranks[i] = explained / (alpha * (1 - alpha)), rank
    return statistics, ranks


def dynamic_quantile(
    returns: ArrayLike,
    VaR: ArrayLike,
    alpha: float,
    *,
    lags: int = LAGS,
    simulations: int = 0,
    seed: int = 0,
) -> TestResult:
    """Test whether hits can be predicted (Engle and Manganelli 2004).

    ``hit - alpha`` is regressed on a constant, today's VaR, yesterday's squared return and the
    last ``lags`` hits, as in the R package GAS. All coefficients should be zero.

    Parameters
    ----------
    returns, VaR : Series or array
        Realised returns, and their forecasts as positive losses.
    alpha : float
        The promised tail probability.
    lags : int
        The number of past hits in the regression.
    simulations : int
        Draws for a Monte Carlo p-value. They redraw the hits but keep VaR and the squared returns,
        which in truth respond to hits, so this p-value is close rather than exact.
    seed : int
        Seed of those draws.

    Returns
    -------
    TestResult
        A Wald statistic, asymptotically chi-squared with ``lags + 3`` degrees of freedom, less one
        for each redundant regressor (a constant VaR, or past hits when there are none).
    """
    alpha, lags = check_alpha(alpha), check_count(lags, "lags")
    realised, forecast = complete_days(returns, alpha, VaR=VaR)
    if realised.size < fewest_days(lags):
        return undefined(f"needs at least {fewest_days(lags)} days")
    formula = quantile_formula(realised, forecast, alpha, lags, moving=False)
    return evaluate(formula, realised < -forecast, alpha, simulations, seed)
