"""The asymmetric-slope CAViaR model, the slides' benchmark for CARE."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, as_returns, check_alpha, check_count
from tailbook.expectiles._caviar_kernels import caviar_windows
from tailbook.expectiles._kernels import Ints

_COEFFICIENTS = ["b0", "b1", "b2", "b3"]
_STARTS = 16


@dataclass(frozen=True, eq=False)
class CaviarFit:
    """A fitted CAViaR model.

    Attributes
    ----------
    params : Series
        ``b0``, ``b1``, ``b2`` and ``b3``.
    loss : float
        The mean tick loss of every day but the first.
    fitted : Series
        The quantile of each day, with its sign. The first is the sample quantile.
    forecast : float
        The quantile of the day after the data ends, at most twice the largest return in size.
    converged : bool
        Whether the quantile regression reached its minimum.
    """

    params: pd.Series
    loss: float
    fitted: pd.Series
    forecast: float
    converged: bool


def caviar(returns: ArrayLike, alpha: float, *, starts: int = _STARTS) -> CaviarFit:
    """Fit the asymmetric-slope CAViaR model by minimising the tick loss.

    With ``q`` and ``r`` the previous quantile and return, the quantile is
    ``b0 + b1 q + b2 max(r, 0) + b3 min(r, 0)`` (Engle and Manganelli 2004, in the form of the
    lCARE slides). The loss has local minima in ``b1`` alone. So the other coefficients are
    solved exactly at several starting values of ``b1`` in [0, 0.98], and the two lowest dips
    are refined. Nothing is random.

    Parameters
    ----------
    returns : array_like
        At least 20 returns in time order.
    alpha : float
        The tail probability.
    starts : int
        The number of starting values, at least two.

    Returns
    -------
    CaviarFit

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(0, 0.01, 1000)
    >>> round(float(np.mean(returns < caviar(returns, 0.05).fitted)), 2)
    0.05
    """
    from scipy.signal import lfilter

    series, alpha = as_returns(returns, at_least=20), check_alpha(alpha)
    values, starts = series.to_numpy(), check_count(starts, "starts", at_least=2)
    first = np.quantile(values, [alpha])
    fit = caviar_days(values, np.array([values.size]), values.size, first, alpha, starts).iloc[0]
    params = fit[_COEFFICIENTS].astype(float).rename(None)
    b0, b1, b2, b3 = params
    news = b0 + np.where(values[:-1] > 0, b2, b3) * values[:-1]
    fitted = pd.Series(
        lfilter([1], [1, -b1], np.append(first, news)), series.index, name="quantile"
    )
    return CaviarFit(
        params, float(fit["loss"]), fitted, float(fit["quantile"]), bool(fit["converged"])
    )


def caviar_days(
    values: Floats, days: Ints, window: int, first: Floats, alpha: float, starts: int = _STARTS
) -> pd.DataFrame:
    """Fit the window before each of ``days``, from the quantile ``first``, and forecast."""
    out = np.zeros((days.size, 7))
    persistence = 1 - np.geomspace(1, 0.02, starts)
    caviar_windows(values.copy(), days, window, first.copy(), alpha, persistence, out)
    frame = pd.DataFrame(out, days, [*_COEFFICIENTS, "loss", "converged", "quantile"])
    return frame.astype({"converged": bool})
