"""The six models, fitted to the whole sample or to an expanding window."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook import smoothing
from tailbook._checks import Floats, check_choice, check_window
from tailbook._errors import InputError
from tailbook.predictive._bias import estimate_slopes, line
from tailbook.predictive._sample import SHORTEST, pair

_TWO_STEP = ("two_step_semiparametric", "two_step_nonparametric")
#: The names that ``in_sample`` and ``out_of_sample`` accept.
METHODS: tuple[str, ...] = ("mean", "ols", "stambaugh", "kernel", *_TWO_STEP)


def in_sample(
    returns: ArrayLike,
    predictor: ArrayLike,
    method: str,
    *,
    kind: str = "constant",
    bandwidth: str = "cv",
    innovation: str = "lagged",
) -> pd.Series:
    """Fit a model to the whole sample, and return its fitted value for each return.

    The models are equations 3.1 to 3.20 of Khanom (2016).

    Parameters
    ----------
    returns : array_like
        Returns in time order, one a period.
    predictor : array_like
        Its value at the end of the same periods. Do not lag it. Series are aligned by their
        labels, and may start and end at different times, but may have no gaps.
    method : str
        One of ``METHODS``.
    kind : {"constant", "linear"}
        The local fit of each kernel regression.
    bandwidth : {"cv", "cv_nearest", "rule"}
        How each kernel regression chooses its bandwidth: see ``smoothing.regress``.
    innovation : {"lagged", "same_period"}
        The innovation that a two-step model uses. ``"same_period"`` is equation 3.15 as printed.
        It is known only once the return is, so that fit is not a prediction.

    Returns
    -------
    pandas.Series
        A value for each return that follows a value of the predictor. The first has no lagged
        innovation, so a two-step model gives it the first step alone.

    Examples
    --------
    >>> predictor = [1, 3, 2, 0, 3, 1, 0, 2, 1]
    >>> returns = [0.0, -0.1, 0.3, 0.1, -0.3, 0.3, -0.1, -0.3, 0.1]
    >>> in_sample(returns, predictor, "ols").round(2).tolist()[:3]
    [-0.1, 0.3, 0.1]
    """
    _check_model(method, kind, bandwidth)
    same_period = check_choice(innovation, ("lagged", "same_period"), "innovation") != "lagged"
    sample = pair(returns, predictor)
    if same_period and method not in _TWO_STEP:
        raise InputError(f"innovation applies only to {' and '.join(_TWO_STEP)}. Leave it out.")
    fitted = _fit(sample.returns, sample.x, method, kind, bandwidth, same_period)
    return pd.Series(fitted[:-1], sample.index, name=method)


def out_of_sample(
    returns: ArrayLike,
    predictor: ArrayLike,
    method: str,
    *,
    first_window: int = 20,
    kind: str = "constant",
    bandwidth: str = "cv",
) -> pd.Series:
    """Forecast each return from all the periods before it, as Goyal and Welch (2008) do.

    Every coefficient, innovation and bandwidth is estimated afresh for each forecast.

    Parameters
    ----------
    returns, predictor, method, kind, bandwidth
        As in ``in_sample``.
    first_window : int
        The number of returns behind the first forecast, at least 8.

    Returns
    -------
    pandas.Series
        The forecast for each return after the first ``first_window``.

    Examples
    --------
    >>> returns = [0.0] + [0.1, -0.1] * 4 + [0.9, 0.0]
    >>> out_of_sample(returns, range(11), "mean", first_window=8).round(2).to_dict()
    {9: 0.0, 10: 0.1}
    """
    _check_model(method, kind, bandwidth)
    sample = pair(returns, predictor)
    first = check_window(first_window, sample.returns.size, at_least=SHORTEST)
    forecasts = [
        _fit(sample.returns[:t], sample.x[: t + 1], method, kind, bandwidth, False)[-1]
        for t in range(first, sample.returns.size)
    ]
    return pd.Series(forecasts, sample.index[first:], name=method)


def _check_model(method: str, kind: str, bandwidth: str) -> None:
    check_choice(method, METHODS, "method")
    check_choice(kind, ("constant", "linear"), "kind")
    check_choice(bandwidth, ("cv", "rule", "cv_nearest"), "bandwidth")


def _fit(
    returns: Floats, x: Floats, method: str, kind: str, bandwidth: str, same_period: bool
) -> Floats:
    """Return the n fitted returns and then the next forecast, from n + 1 predictor values."""
    if method == "mean":
        return np.full(x.size, returns.mean())
    if method == "stambaugh":
        return returns.mean() + estimate_slopes(returns, x).stambaugh * (x - x[:-1].mean())
    if np.isnan(x[-1]):  # the predictor ends a period early: there is no forecast to make
        x = x[:-1]
    first_kind = None if method in ("ols", "two_step_semiparametric") else kind
    fit = np.full(returns.size + 1, np.nan)
    fit[: x.size] = _curve(x, returns, first_kind, bandwidth)
    if method not in _TWO_STEP:
        return fit
    errors = returns - fit[:-1]
    innovations = x[1:] - _curve(x[:-1], x[1:], first_kind, bandwidth)
    if innovations.std() > 1e-10 * x.std():  # a time trend has none, only rounding
        lag = 0 if same_period else 1
        fit[lag : lag + innovations.size] += _curve(
            innovations, errors[lag : lag + innovations.size], kind, bandwidth
        )
    return fit


def _curve(x: Floats, y: Floats, kind: str | None, bandwidth: str) -> Floats:
    """Regress ``y`` on the first values of ``x``, by a line or a kernel, and predict at all."""
    known = x[: y.size]
    if kind is None or known.min() == known.max():
        intercept, slope = line(known, y)
        return intercept + slope * x
    return smoothing.regress(known, y, kind=kind, bandwidth=bandwidth).predict(x)
