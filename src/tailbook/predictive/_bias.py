"""The bias of a predictive slope: its correction, and a process that shows it."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError
from tailbook.predictive._sample import pair


@dataclass(frozen=True)
class Slopes:
    """The slope of a predictive regression, before and after Stambaugh's correction.

    Attributes
    ----------
    ols : float
        The least-squares slope of the return on the lagged predictor.
    stambaugh : float
        That slope less its estimated bias.
    standard_error : float
        The usual standard error of ``ols``.
    rho : float
        The least-squares slope of the predictor on its own lag.
    xi : float
        The slope of the return's errors on the predictor's innovations.
    correlation : float
        The correlation of those errors and innovations.
    """

    ols: float
    stambaugh: float
    standard_error: float
    rho: float
    xi: float
    correlation: float


def slopes(returns: ArrayLike, predictor: ArrayLike) -> Slopes:
    r"""Estimate the predictive slope, and correct it for the predictor's persistence.

    With :math:`n` returns the bias is about :math:`-\xi(1 + 3\rho)/n` (Stambaugh 1999; equation
    3.11 of Khanom 2016). The correction plugs in the estimates.

    Parameters
    ----------
    returns, predictor : array_like
        As in ``in_sample``.

    Returns
    -------
    Slopes

    Examples
    --------
    >>> sample = simulate(50, seed=1)
    >>> fit = slopes(sample["return"], sample["predictor"])
    >>> fit.stambaugh < fit.ols
    True
    """
    sample = pair(returns, predictor)
    return estimate_slopes(sample.returns, sample.x)


def line(x: Floats, y: Floats) -> tuple[float, float]:
    """Return the least-squares intercept and slope; a constant ``x`` gets no slope."""
    centred = x - x.mean()
    slope = centred @ y / (centred @ centred) if x.min() < x.max() else 0.0
    return float(y.mean() - slope * x.mean()), float(slope)


def estimate_slopes(returns: Floats, x: Floats) -> Slopes:
    """Return the slopes from n returns and n + 1 values of the predictor, the last maybe NaN."""
    size, lagged = returns.size, x[:-1]
    intercept, slope = line(lagged, returns)
    errors = returns - intercept - slope * lagged
    known = x[~np.isnan(x)]
    level, rho = line(known[:-1], known[1:])
    innovations = known[1:] - level - rho * known[:-1]
    xi = correlation = 0.0
    if innovations.std() > 1e-10 * known.std() > 0:  # a time trend has no innovations, and no bias
        paired = errors[: innovations.size]
        xi = line(innovations, paired)[1]
        correlation = float(xi * innovations.std() / paired.std()) if xi else 0.0
    spread = size * lagged.var()
    standard_error = float(np.sqrt(errors @ errors / (size - 2) / spread)) if spread else np.inf
    return Slopes(slope, slope + xi * (1 + 3 * rho) / size, standard_error, rho, xi, correlation)


def simulate(
    size: int,
    *,
    slope: float = 0.0,
    rho: float = 0.9,
    correlation: float = -0.8,
    seed: int | list[int] = 0,
) -> pd.DataFrame:
    """Simulate annual returns and a persistent predictor (Khanom 2016, equations 3.1, 3.4, 3.5).

    The errors of the return and the innovations of the predictor are normal with standard
    deviation 0.18, and the mean return is 0.05: roughly a share index and its log dividend yield.

    Parameters
    ----------
    size : int
        The number of returns that follow a value of the predictor.
    slope : float
        The true slope on the lagged predictor.
    rho : float
        The predictor's autocorrelation, in (-1, 1]. It starts in its stationary distribution, or
        at zero if it is a random walk.
    correlation : float
        Between the return's error and the predictor's innovation of the same period.
    seed : int or list of int
        Seeds the draws.

    Returns
    -------
    pandas.DataFrame
        ``size + 1`` rows of ``return``, ``predictor`` and the true ``expected`` return. The first
        row has only the predictor.
    """
    size = check_count(size, "size")
    for number in seed if isinstance(seed, list) else [seed]:
        check_count(number, "seed", at_least=0)
    if not all(isinstance(v, Real) and np.isfinite(float(v)) for v in (slope, rho, correlation)):
        raise InputError("slope, rho and correlation must each be one finite number.")
    if not (-1 < rho <= 1 and -1 <= correlation <= 1):
        raise InputError(
            f"rho must lie in (-1, 1] and correlation in [-1, 1], not {rho} and {correlation}."
        )
    innovations, noise = 0.18 * np.random.default_rng(seed).standard_normal((2, size + 1))
    x = innovations.copy()
    x[0] *= (1 - rho**2) ** -0.5 if rho < 1 else 0.0
    for t in range(size):
        x[t + 1] += rho * x[t]
    expected = np.append(np.nan, 0.05 + slope * x[:-1])
    errors = correlation * innovations + np.sqrt(1 - correlation**2) * noise
    return pd.DataFrame({"return": expected + errors, "predictor": x, "expected": expected})
