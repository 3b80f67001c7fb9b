"""Homogeneous CARE paths, and the scenarios on which critical values are calibrated."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from tailbook._checks import Floats, as_series, check_count
from tailbook._errors import InputError
from tailbook.expectiles._asymmetric_normal import asymmetric_normal
from tailbook.expectiles._care import PARAMETERS, curve, rolling_care
from tailbook.expectiles._levels import check_tau

SLOPES = {"low": -0.2, "mid": 0.0, "high": 0.2}
_BURN_IN = 50
_STEEPEST = 0.9


def scenarios(tau: float, *, returns: ArrayLike | None = None) -> pd.DataFrame:
    """Return the three sets of CARE parameters on which ``lcare`` is calibrated.

    By default they are fixed in advance, so no future return enters a critical value. The slope
    ``a1`` is -0.2, 0 or 0.2, there are no squared terms, and returns have a zero mean and shocks a
    standard deviation of 1%. The split statistic does not depend on that unit.

    Parameters
    ----------
    tau : float
        The expectile level, in (0, 1).
    returns : array_like or DataFrame, optional
        Take the scenarios from these returns, a column a series, as the lCARE slides do: each
        parameter's quartiles over all 250-day windows. This looks ahead. The slope is held within
        0.9 of zero, so that paths can be simulated.

    Returns
    -------
    DataFrame
        Rows ``low``, ``mid`` and ``high``; columns ``a0`` to ``a3`` and ``sigma2``.
    """
    if returns is not None:
        series = [r for _, r in returns.items()] if isinstance(returns, pd.DataFrame) else [returns]
        fits = pd.concat(rolling_care(one, tau)[PARAMETERS] for one in series)
        quartiles = fits.quantile([0.25, 0.5, 0.75]).set_axis(list(SLOPES))
        return quartiles.assign(a1=quartiles["a1"].clip(-_STEEPEST, _STEEPEST))
    errors = asymmetric_normal(tau)
    scale = 0.01 / errors.std()
    rows = [[-scale * errors.mean(), slope, 0.0, 0.0, scale**2] for slope in SLOPES.values()]
    return pd.DataFrame(rows, index=list(SLOPES), columns=PARAMETERS)


def simulate(params: ArrayLike, tau: float, days: int, *, seed: int = 0) -> Floats:
    """Simulate returns from a CARE model with asymmetric normal errors.

    Squared terms make a path explode after a large enough return. To prevent that, the lag is
    held within ``1 / (2 max(|a2|, |a3|))`` of zero.

    Parameters
    ----------
    params : array_like
        ``a0``, ``a1``, ``a2``, ``a3`` and ``sigma2``, such as a row of ``scenarios``.
    tau : float
        The expectile level, in (0, 1).
    days : int
        The length of the path.
    seed : int
        Seeds the errors.

    Returns
    -------
    ndarray
    """
    days, seed = check_count(days, "days"), check_count(seed, "seed", at_least=0)
    rng = np.random.default_rng(seed)
    return simulate_pairs(as_params(params), check_tau(tau), days, 1, rng)[1][0]


def as_params(params: ArrayLike) -> tuple[float, ...]:
    """Return the five parameters of a stable CARE model."""
    if isinstance(params, pd.Series) and set(PARAMETERS) <= set(params.index):
        params = params[PARAMETERS]
    values = as_series(params, "params").to_numpy()
    if values.size != 5 or abs(values[1]) >= 1 or values[4] <= 0:
        raise InputError(
            "The parameters must be a0, a1, a2, a3 and sigma2, with |a1| < 1 and sigma2 > 0, "
            f"not {values.tolist()}."
        )
    return tuple(values.tolist())


def simulate_pairs(
    params: tuple[float, ...],
    tau: float,
    days: int,
    paths: int,
    rng: np.random.Generator,
    skew: float | None = None,
) -> tuple[Floats, Floats]:
    """Return lags and the returns that follow them, a row a path.

    The errors are asymmetric normal, or skew-normal with the shape ``skew``.
    """
    scale = params[4] ** 0.5
    errors = asymmetric_normal(tau, 0, scale) if skew is None else stats.skewnorm(skew, 0, scale)
    returns = errors.rvs((_BURN_IN + days, paths), random_state=rng)
    bend = max(abs(params[2]), abs(params[3]))
    limit = 0.5 / bend if bend else np.inf
    coefficients, lags = np.array(params), np.zeros_like(returns)
    for day in range(1, len(returns)):
        lags[day] = np.clip(returns[day - 1], -limit, limit)
        returns[day] += curve(coefficients, lags[day])
    return lags[_BURN_IN:].T.copy(), returns[_BURN_IN:].T.copy()
