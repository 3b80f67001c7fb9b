"""Expectiles of samples and distributions, their link to quantiles, and ES from them."""

from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, as_series
from tailbook._errors import InputError


def expectile(source: Any, tau: ArrayLike) -> Any:
    """Return the expectile of a sample or of a distribution.

    The ``tau``-expectile ``e`` balances ``tau E(Y - e)+`` against ``(1 - tau) E(e - Y)+``
    (the appendix of Härdle, Xu and Mihoci's lCARE slides). At ``tau = 0.5`` it is the mean.

    Parameters
    ----------
    source : array_like or distribution
        A sample, or a continuous ``scipy.stats`` distribution that has a mean.
    tau : float or array_like
        Expectile levels in (0, 1).

    Returns
    -------
    float or ndarray
        In the unit of ``source``, so a left-tail expectile of returns is negative.

    Examples
    --------
    >>> from scipy import stats
    >>> round(expectile(stats.norm(), 0.05), 4)
    -1.1402
    >>> expectile([0.0, 1.0], 0.25)
    0.25
    """
    levels, law = _as_levels(tau, "tau"), _as_law(source)
    point = np.full(levels.shape, law.mean)
    # The balance is convex or concave in the point, so Newton's steps from the mean are safe.
    for _ in range(200):
        share, below, above = law.split(point)
        slope = levels * (1 - share) + (1 - levels) * share
        step = (levels * above - (1 - levels) * below) / slope
        point = point + step
        if np.all(np.abs(step) <= 1e-13 * (below + above + np.abs(point))):
            break
    return _plain(point)


def expectile_level(source: Any, alpha: ArrayLike) -> Any:
    """Return the level ``tau`` whose expectile equals the ``alpha``-quantile ``q``.

    It is ``E(q - Y)+ / E|Y - q|`` (Yao and Tong 1996, through the lCARE slides).

    Parameters
    ----------
    source : array_like or distribution
        A sample, whose quantile is interpolated as by ``numpy.quantile``, or a continuous
        ``scipy.stats`` distribution that has a mean.
    alpha : float or array_like
        Probabilities in (0, 1).

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> from scipy import stats
    >>> round(expectile_level(stats.norm(), 0.01), 5)
    0.00145
    """
    levels, law = _as_levels(alpha, "alpha"), _as_law(source)
    _, below, above = law.split(law.quantile(levels))
    if np.any(below + above == 0):
        raise InputError("source is constant, so every level fits. Pass a sample that varies.")
    return _plain(below / (below + above))


def quantile_level(source: Any, tau: ArrayLike) -> Any:
    """Return the probability ``alpha`` of a value at or below the ``tau``-expectile.

    For a distribution this inverts ``expectile_level``.

    Parameters
    ----------
    source : array_like or distribution
        A sample, or a continuous ``scipy.stats`` distribution that has a mean.
    tau : float or array_like
        Expectile levels in (0, 1).

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> from scipy import stats
    >>> round(quantile_level(stats.norm(), 0.05), 3)
    0.127
    """
    return _plain(_as_law(source).split(np.asarray(expectile(source, tau)))[0])


def shortfall(
    expectile: ArrayLike, tau: ArrayLike, alpha: ArrayLike, *, mean: ArrayLike = 0.0
) -> Any:
    """Return the expected shortfall beyond an expectile, as a positive loss.

    ``ES = -e + tau (mean - e) / ((1 - 2 tau) alpha)``. The lCARE slides give the case of a
    zero mean, after Kuan, Yeh and Hsu (2009). It is exact when the two levels match.

    Parameters
    ----------
    expectile : float or array_like
        The ``tau``-expectile of the return, with its sign.
    tau : float or array_like
        Its level, in (0, 0.5).
    alpha : float or array_like
        The probability of a return below it; see ``quantile_level``.
    mean : float or array_like
        The mean return.

    Returns
    -------
    float, ndarray or Series
        A Series if ``expectile`` is one. The arguments broadcast by position.

    Examples
    --------
    >>> from scipy import stats
    >>> normal = stats.norm()
    >>> round(shortfall(normal.ppf(0.025), expectile_level(normal, 0.025), 0.025), 4)
    2.3378
    """
    levels, shares = _as_levels(tau, "tau"), _as_levels(alpha, "alpha")
    if np.any(levels >= 0.5):
        raise InputError("tau must be below 0.5: shortfall is measured in the left tail.")
    point, centre = _as_finite(expectile, "expectile"), _as_finite(mean, "mean")
    try:
        loss = -point + levels * (centre - point) / ((1 - 2 * levels) * shares)
        if isinstance(expectile, pd.Series):
            return pd.Series(loss, index=expectile.index, name="ES")
    except ValueError:
        raise InputError(
            "expectile, tau, alpha and mean differ in length. Pass numbers, or equal lengths."
        ) from None
    return _plain(loss)


def check_tau(tau: float) -> float:
    """Return one expectile level in (0, 1)."""
    if isinstance(tau, bool) or not isinstance(tau, Real) or not 0 < tau < 1:
        raise InputError(f"tau must be one number in (0, 1), such as 0.05, not {tau!r}.")
    return float(tau)


class _Sample:
    """The empirical distribution of a sample."""

    def __init__(self, values: ArrayLike) -> None:
        self.values = np.sort(as_series(values, "source").to_numpy())
        self.mean = float(np.clip(self.values.mean(), self.values[0], self.values[-1]))
        self.sums = np.concatenate([[0.0], np.cumsum(self.values - self.mean)])

    def quantile(self, alpha: Floats) -> Floats:
        return np.quantile(self.values, alpha)

    def split(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Return Pr(Y <= point), E(point - Y)+ and E(Y - point)+."""
        size, gap = self.values.size, point - self.mean
        count = np.searchsorted(self.values, point, side="right")
        below = count * gap - self.sums[count]
        above = self.sums[-1] - self.sums[count] - (size - count) * gap
        return count / size, np.maximum(below, 0) / size, np.maximum(above, 0) / size


class _Distribution:
    """A continuous scipy distribution, with the same methods as a sample."""

    def __init__(self, frozen: Any) -> None:
        if not hasattr(frozen, "pdf"):
            raise InputError("source is a discrete distribution. Pass a sample from it instead.")
        try:
            self.mean = float(frozen.mean())
        except TypeError:
            raise InputError(
                "source must be one distribution with its parameters set, as in stats.t(5)."
            ) from None
        if not np.isfinite(self.mean):
            raise InputError("source has no finite mean, so no expectiles. Check its parameters.")
        self.frozen = frozen

    def quantile(self, alpha: Floats) -> Floats:
        return self.frozen.ppf(alpha)

    def split(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Integrate the quantile function over the nearer tail; the mean gives the other."""
        share = np.asarray(self.frozen.cdf(point))
        left = share <= 0.5
        mass = np.where(left, share, self.frozen.sf(point))
        fractions, weights = _tail_rule()
        levels = np.maximum(mass[..., None] * fractions, 1e-100)
        values = np.where(left[..., None], self.frozen.ppf(levels), self.frozen.isf(levels))
        # Some quantile functions overflow at depths that carry no weight.
        distance = np.nan_to_num(np.abs(values - np.asarray(point)[..., None]), posinf=0.0)
        tail, gap = mass * (distance @ weights), self.mean - point
        return share, np.where(left, tail, tail - gap), np.where(left, tail + gap, tail)


@cache
def _tail_rule() -> tuple[Floats, Floats]:
    """Return Gauss-Laguerre nodes on (0, 1), which crowd where a quantile function diverges."""
    from scipy.special import roots_laguerre

    depths, weights = roots_laguerre(100)
    return np.exp(-depths[depths < 150]), weights[depths < 150]


def _as_law(source: Any) -> _Sample | _Distribution:
    is_distribution = not isinstance(source, pd.DataFrame | pd.Series) and hasattr(source, "ppf")
    return _Distribution(source) if is_distribution else _Sample(source)


def _as_finite(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only. Convert it first.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} has missing or infinite values. Drop or mend them.")
    return array


def _as_levels(levels: ArrayLike, name: str) -> Floats:
    array = _as_finite(levels, name)
    if not np.all((array > 0) & (array < 1)):
        raise InputError(f"{name} must lie in (0, 1), such as 0.05 for 5%.")
    return array


def _plain(array: Floats) -> Any:
    return float(array) if np.ndim(array) == 0 else array
