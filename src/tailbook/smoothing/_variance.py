"""The variance of a shock as a smooth function of one earlier variable."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_choice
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
) -> Floats:
    """Estimate the variance of the shock that follows each shock, by kernel regression.

    Without ``sigma``, squared shocks are regressed on the shock before (Fan and Yao 1998). With
    it, squared standardised shocks are, and the result is the factor that corrects the parametric
    variance (Mishra, Su and Ullah 2010). These are equations 2.11 and 2.14 of Khanom (2016).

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
    check_choice(kind, KINDS, "kind")
    multiple = _as_multiple(bandwidth)
    given = as_numbers(shocks, "shocks")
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
    widths = multiple * normal_reference(rows.std(axis=1, ddof=1), rows.shape[1])
    informative = np.flatnonzero(np.ptp(rows[:, :-1], axis=1))
    if bandwidth == "cv":
        for i in informative:
            widths[i] = cross_validate(rows[i, :-1, None], squares[i], kind)[0]
    mass, total = kernel_sums(rows, squares, widths)
    if kind != "constant":
        for i in informative:
            fit = levels(rows[i, :-1, None], squares[i], rows[i, :, None], kind, widths[i : i + 1])
            total[i] = np.where(fit > 0, fit * mass[i], total[i])
    return ((total + squares.mean(axis=1, keepdims=True)) / (mass + 1)).reshape(given.shape)


def _as_multiple(bandwidth: str | float) -> float:
    if isinstance(bandwidth, str):
        check_choice(bandwidth, ("rule", "cv"), "bandwidth")
        return 1.0
    if isinstance(bandwidth, bool) or not isinstance(bandwidth, Real) or not 0 < bandwidth < np.inf:
        raise InputError(
            f"bandwidth must be 'rule', 'cv' or a positive multiple of the rule, not {bandwidth!r}."
        )
    return float(bandwidth)
