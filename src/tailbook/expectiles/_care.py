"""The conditional autoregressive expectile model on one window, or on a rolling one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, as_returns, as_series, check_dates, check_window
from tailbook._labels import note_positions
from tailbook.expectiles._asymmetric_normal import log_height
from tailbook.expectiles._kernels import VARIANCE_FLOOR, Ints, fit_windows
from tailbook.expectiles._levels import check_tau

COEFFICIENTS = ["a0", "a1", "a2", "a3"]
PARAMETERS = [*COEFFICIENTS, "sigma2"]
# Five pairs of days are the fewest that leave four coefficients a residual.
_SHORTEST = 6


@dataclass(frozen=True, eq=False)
class CareFit:
    """A fitted CARE model.

    Attributes
    ----------
    params : Series
        ``a0``, ``a1``, ``a2`` and ``a3``, in the unit of the returns.
    sigma2 : float
        The squared scale of the asymmetric normal errors: twice the mean loss.
    loglik : float
        The maximised quasi log-likelihood.
    fitted : Series
        The expectile of each day but the first.
    forecast : float
        The expectile of the day after the data ends, bounded as in ``rolling_care``.
    converged : bool
        Whether the minimum was reached.
    """

    params: pd.Series
    sigma2: float
    loglik: float
    fitted: pd.Series
    forecast: float
    converged: bool


def care(returns: ArrayLike, tau: float) -> CareFit:
    """Fit the conditional autoregressive expectile model by asymmetric least squares.

    With ``r`` the previous return, the expectile is
    ``a0 + a1 r + a2 max(r, 0)**2 + a3 min(r, 0)**2`` (Kuan, Yeh and Hsu 2009, in the form of
    the lCARE slides). The fit is exact, and maximises the asymmetric normal likelihood.
    A regressor that the earlier ones determine, such as the last when no return is
    negative, gets a zero coefficient.

    Parameters
    ----------
    returns : array_like
        At least six returns in time order. The first serves only as a lag.
    tau : float
        The expectile level, in (0, 1). At 0.5 the fit is ordinary least squares.

    Returns
    -------
    CareFit

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 5000)
    >>> bool(abs(care(returns, 0.05).params["a0"] + 0.0114) < 0.001)  # the truth is -0.0114
    True
    """
    series = as_window(returns, at_least=_SHORTEST)
    values, tau = series.to_numpy(), check_tau(tau)
    fit = fit_days(values, np.array([values.size]), values.size, tau).iloc[0]
    params = fit[COEFFICIENTS].astype(float).rename(None)
    count = values.size - 1
    variance = max(fit["sigma2"], VARIANCE_FLOOR * np.mean(values**2), np.finfo(float).tiny)
    loglik = count * (log_height(tau) - 0.5 * np.log(variance) - 0.5 * fit["sigma2"] / variance)
    fitted = pd.Series(curve(params.to_numpy(), values[:-1]), series.index[1:], name="expectile")
    return CareFit(
        params,
        float(fit["sigma2"]),
        float(loglik),
        fitted,
        float(fit["expectile"]),
        bool(fit["converged"]),
    )


def rolling_care(returns: ArrayLike, tau: float, window: int = 250) -> pd.DataFrame:
    """Forecast each day's expectile from a CARE fit to the ``window`` days before it.

    A parabola fitted to a few small returns says nothing about a large one. So the last return
    is held within the range of the lags that were fitted, and the forecast within the range
    of the window's returns. The column ``unbounded`` is the plain formula of the lCARE slides.

    Parameters
    ----------
    returns : array_like
        Returns in time order.
    tau : float
        The expectile level, in (0, 1).
    window : int
        The number of returns in each fit, at least six.

    Returns
    -------
    DataFrame
        A row for each day after the first window: ``expectile``, ``unbounded``, ``a0`` to
        ``a3``, ``sigma2`` and ``converged``.
    """
    series, tau = as_window(returns), check_tau(tau)
    window = check_window(window, series.size, at_least=_SHORTEST)
    days = np.arange(window, series.size)
    frame = fit_days(series.to_numpy(), days, window, tau).set_axis(series.index[window:])
    return note_positions(frame, returns)


def as_window(returns: ArrayLike, *, at_least: int = 2) -> pd.Series:
    """Check returns, allowing what a short window may hold: no movement, or only gains."""
    series = as_series(returns, "returns", at_least=at_least)
    # Gains are small and uneven, whereas prices are large or stay near one level.
    if 0 < 1.5 * series.min() < series.max() < 0.25:
        check_dates(series.index, "returns")
        return series
    return as_returns(series, at_least=at_least, varying=False)


def fit_days(values: Floats, days: Ints, length: int | Ints, tau: float | Floats) -> pd.DataFrame:
    """Fit the ``length`` returns before each of ``days``, and forecast that day."""
    lengths = np.full(days.size, length, dtype=np.int64)
    lags, following = pairs(values)
    out = np.empty((days.size, 8))
    fit_windows(lags, following, days - 1, lengths - 1, np.full(days.size, tau), out)
    coefficients, last, low, high = out[:, :4].T, values[days - 1], out[:, 6], out[:, 7]
    inside = curve(coefficients, np.clip(last, low, high))
    frame = pd.DataFrame(out[:, :5], index=days, columns=PARAMETERS)
    frame.insert(0, "expectile", np.clip(inside, np.minimum(low, last), np.maximum(high, last)))
    frame.insert(1, "unbounded", curve(coefficients, last))
    frame["converged"] = out[:, 5] == 1
    return frame


def pairs(values: Floats) -> tuple[Floats, Floats]:
    """Return lags and following returns as writable copies, the one type that is compiled."""
    return values[:-1].copy(), values[1:].copy()


def curve(a: Floats, lag: Floats) -> Floats:
    """Return the CARE expectile that follows a return of ``lag``."""
    return a[0] + a[1] * lag + np.where(lag > 0, a[2], a[3]) * lag**2
