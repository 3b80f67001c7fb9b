"""A test of the whole forecast distribution."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from tailbook._checks import Floats, as_series
from tailbook._errors import InputError
from tailbook.backtest._inputs import as_numbers
from tailbook.backtest._result import TestResult, undefined

_FEWEST_DAYS = 5
_NODES = 64


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Return nodes and weights for the tail of the Anderson-Darling statistic's limit law.

    That law is a sum of chi-squares with weights 1 / (j (j + 1)). Smirnov's formula gives its tail
    as an alternating sum of integrals between neighbouring reciprocal weights. Chebyshev nodes
    absorb the singularities at their ends.
    """
    j = np.arange(1, 80, 2)[:, None]
    low, high = j * (j + 1), (j + 1) * (j + 2)
    x = (low + high) / 2 + (high - low) / 2 * np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)
    determinant = np.cos(np.pi * np.sqrt(0.25 + x)) / (np.pi * x)
    weights = (-1) ** (j // 2) * np.sqrt((x - low) * (high - x) / determinant) / (x * _NODES)
    return x.ravel(), weights.ravel()


def _anderson_darling_pvalue(statistic: float) -> float:
    if statistic < 0.03:
        return 1.0
    nodes, weights = _quadrature()
    return min(float(weights @ np.exp(-statistic * nodes / 2)), 1.0)


def berkowitz(pit: ArrayLike, *, composite: bool = False) -> TestResult:
    """Test the whole forecast distribution by Berkowitz's (2001) transform.

    If the forecasts are right, the normal quantiles of ``pit`` are standard normal. As in Legnazzi
    (2018, 6.1), the Anderson-Darling statistic tests that, taking the days to be independent.

    Parameters
    ----------
    pit : Series or array
        Each day's forecast distribution function at the realised value. For a forecast made of
        simulated paths use ``(rank + 0.5) / (paths + 1)``, which avoids 0 and 1. NaN is left out.
    composite : bool
        Test for any normal distribution, as most normality routines do. That version cannot see a
        wrong mean or a wrong volatility.

    Returns
    -------
    TestResult
        The statistic with its asymptotic p-value. NaN with fewer than five days.
    """
    values = as_numbers(pit, "pit")
    values = np.sort(as_series(values[~np.isnan(values)], "pit", at_least=0).to_numpy())
    days = values.size
    if days and (values[0] < 0 or values[-1] > 1):
        raise InputError(
            "pit must lie between 0 and 1. Pass each day's forecast distribution function "
            "at the realised return, not the return itself."
        )
    if days < _FEWEST_DAYS:
        return undefined(f"needs at least {_FEWEST_DAYS} days")
    if values[0] == 0 or values[-1] == 1:
        return TestResult(math.inf, 0.0, "an outcome lies outside the range of its forecast")
    if composite:
        from statsmodels.stats.diagnostic import normal_ad

        if values[0] == values[-1]:
            return undefined("every day has the same value")
        with np.errstate(divide="ignore"):
            statistic, pvalue = normal_ad(ndtri(values))
        return TestResult(float(statistic), float(pvalue), "mean and variance are not tested")
    weights = (2 * np.arange(days) + 1) / days
    statistic = float(-days - weights @ (np.log(values) + np.log1p(-values[::-1])))
    return TestResult(statistic, _anderson_darling_pvalue(statistic))
