"""The variance of a shock as a smooth function of one earlier variable."""

from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_choice, check_dates
from tailbook._errors import InputError
from tailbook.smoothing._bandwidth import cross_validate, normal_reference
from tailbook.smoothing._inputs import as_numbers
from tailbook.smoothing._local import KINDS, levels
from tailbook.smoothing._loops import kernel_sums


def local_variance(
    shocks: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    kind: str = "constant",
    bandwidth: str | float = "rule",
    squared: bool = False,
    guarded: bool = True,
) -> Floats:
    """Estimate the variance of the shock that follows each shock, by kernel regression.

    Without ``sigma``, squared shocks are regressed on the shock before (Fan and Yao 1998). With
    it, squared standardised shocks are, and the result is the factor that corrects the parametric
    variance (Mishra, Su and Ullah 2010). With ``squared=True`` and ``guarded=False`` these are
    equations 2.11 and 2.14 of Khanom (2016).

    After a shock unlike any other, a kernel estimate rests on one observation and can be nearly
    zero. So the sample's average square counts as one more observation at every point. A local
    line that is not positive gives way to the local constant.

    Parameters
    ----------
    shocks : array_like, shape (n,) or (samples, n)
        Returns less their mean, in time order: one series, or an array with one series a row.
    sigma : array_like, optional
        A parametric model's volatility for each shock.
    kind : {"constant", "linear", "exponential"}
        The function to fit around each point.
    bandwidth : {"rule", "cv"} or float
        The rule of thumb, cross-validation, or a multiple of the rule of thumb.
    squared : bool
        Regress on the square of the shock before, so that its sign does not matter.
    guarded : bool
        Count the average square as one more observation. Without it, the average stands in only
        after a shock so far from all others, about 25 bandwidths, that no weight is left.

    Returns
    -------
    numpy.ndarray
        Shaped like ``shocks``. Entry ``i`` is for the day after shock ``i``, so the last one is a
        forecast.

    Examples
    --------
    Where large and small shocks take turns, a small one announces a large variance.

    >>> local_variance([3.0, 1.0, -3.0, -1.0] * 250)[:2].round(1)
    array([1., 9.])
    """
    return variances(shocks, sigma, kind, bandwidth, squared=squared, guarded=guarded)


def variances(
    shocks: ArrayLike,
    sigma: ArrayLike | None,
    kind: str,
    bandwidth: str | float,
    *,
    squared: bool,
    guarded: bool = True,
    leave_out: bool = False,
    multiples: Floats | None = None,
) -> Floats:
    """Compute ``local_variance``, or with ``leave_out`` the variances that standardise a window.

    A large shock inflates the variance that it is divided by, so the residuals' tail is too thin.
    With ``leave_out`` each day's variance comes from the other days. That alone would count a
    crash twice, as a huge residual and again in tomorrow's variance. So each residual is also
    shrunk by the factor by which its day raises tomorrow's volatility. The last entry, tomorrow's
    variance, is the same either way. ``leave_out`` needs the guard.

    ``multiples`` of the rule of thumb, one a row, take the place of ``bandwidth``.
    """
    check_choice(kind, KINDS, "kind")
    multiple = _as_multiple(bandwidth)
    given = as_numbers(shocks, "shocks")
    if isinstance(shocks, pd.Series):
        check_dates(shocks.index, "shocks")
        if isinstance(sigma, pd.Series) and not sigma.index.equals(shocks.index):
            raise InputError("shocks and sigma have different labels. Give both the same index.")
    rows = np.atleast_2d(given)
    if rows.shape[1] < 4 or (rows.min(axis=1) == rows.max(axis=1)).any():
        raise InputError(
            "shocks needs at least 4 values in each series, not all equal. "
            "Pass one series, or an array with one series a row."
        )
    standardised = rows
    if sigma is not None:
        volatility = as_numbers(sigma, "sigma")
        if volatility.shape != given.shape or volatility.min() <= 0:
            raise InputError("sigma must hold one positive volatility for each shock.")
        standardised = rows / volatility
    squares = standardised[:, 1:] ** 2
    lags = rows**2 if squared else rows
    if multiples is None and bandwidth == "cv":
        multiples = cross_validated_multiples(lags, squares, kind)
    widths = (multiple if multiples is None else multiples) * _rule(lags)
    mass, total = kernel_sums(lags, squares, widths)
    average = squares.mean(axis=1, keepdims=True)
    influence = np.ones_like(mass)
    if leave_out:
        weights = np.exp(-(((lags[:, :-1] - lags[:, -1:]) / widths[:, None]) ** 2) / 2)
        without = np.maximum(total[:, -1:] - weights * squares, 0) + average
        influence[:, :-1] = (total[:, -1:] + average) / without * (1 - weights / (mass[:, -1:] + 1))
        # An observation's weight at its own point is 1.
        mass[:, :-1] = np.maximum(mass[:, :-1] - 1, 0)
        total[:, :-1] = np.maximum(total[:, :-1] - squares, 0)
    if kind != "constant":
        for i in _informative(lags):
            past, width = lags[i, :-1, None], widths[i : i + 1]
            fit = levels(past, squares[i], lags[i, :, None], kind, width)
            if leave_out:
                fit[:-1] = levels(past, squares[i], None, kind, width)
            total[i] = np.where(fit > 0, fit * mass[i], total[i])
    if not guarded:
        return (total / mass).reshape(given.shape)
    return (influence * (total + average) / (mass + 1)).reshape(given.shape)


def cross_validated_multiples(lags: Floats, squares: Floats, kind: str) -> Floats:
    """Return each row's cross-validated bandwidth, as a multiple of its rule of thumb."""
    rule, multiples = _rule(lags), np.ones(len(lags))
    for i in _informative(lags):
        multiples[i] = cross_validate(lags[i, :-1, None], squares[i], kind)[0] / rule[i]
    return multiples


def _rule(lags: Floats) -> Floats:
    # Shocks of one size have equal squares, which every bandwidth weighs alike.
    spread = np.where(np.ptp(lags, axis=1) > 0, lags.std(axis=1, ddof=1), 1.0)
    return normal_reference(spread, lags.shape[1])


def _informative(lags: Floats) -> np.ndarray:
    return np.flatnonzero(np.ptp(lags[:, :-1], axis=1))


def _as_multiple(bandwidth: str | float) -> float:
    if isinstance(bandwidth, str):
        check_choice(bandwidth, ("rule", "cv"), "bandwidth")
        return 1.0
    if isinstance(bandwidth, bool) or not isinstance(bandwidth, Real) or not 0 < bandwidth < np.inf:
        raise InputError(
            f"bandwidth must be 'rule', 'cv' or a positive multiple of the rule, not {bandwidth!r}."
        )
    return float(bandwidth)
