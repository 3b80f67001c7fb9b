"""Remove the business cycle from a factor by regression."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailbook import smoothing
from tailbook._checks import check_choice
from tailbook.factors._calendar import dated, on_dates


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A factor with the business cycle removed, as returned by ``adjust``.

    Attributes
    ----------
    adjusted : pandas.Series
        The factor less its fitted value.
    fitted, cycle : pandas.Series
        The fitted value and the regressor, on the same dates.
    slope : float
        The slope of the line, or the median gradient of the kernel regression.
    pvalue : float
        For the hypothesis that the cycle has no effect. The line's is robust to
        heteroskedasticity and serial correlation (Newey-West). The kernel's is from
        ``KernelFit.significance``, and is too small if the errors are serially correlated.
        Both treat the two factors as data, though they are estimates.
    kernel : tailbook.smoothing.KernelFit or None
        The kernel regression, with its gradients and bands.
    standard_error : float
        Of the line's slope, by Newey and West. NaN for the kernel regression.
    """

    adjusted: pd.Series = field(repr=False)
    fitted: pd.Series = field(repr=False)
    cycle: pd.Series = field(repr=False)
    slope: float
    pvalue: float
    kernel: smoothing.KernelFit | None = field(repr=False)
    standard_error: float = np.nan


def adjust(
    factor: pd.Series,
    cycle: pd.Series,
    method: str = "linear",
    *,
    bandwidth: str | float = "cv",
    simulations: int = 199,
    seed: int = 0,
) -> Adjustment:
    """Regress a factor on the business cycle and keep the residual.

    This is step 3 of Model 1 in Khanom (2016). The kernel regression is local linear, as her text
    says, where equation 1.11 is local constant.

    Parameters
    ----------
    factor : pandas.Series
        The uncertainty factor, on dates.
    cycle : pandas.Series
        The business-cycle factor or its change, over the same span. It is read on those dates.
    method : {"linear", "kernel"}
        A least-squares line, or a curve.
    bandwidth : {"cv", "rule"} or float
        For the curve, as in ``smoothing.regress``.
    simulations, seed : int
        For the bootstrap test of the curve.

    Returns
    -------
    Adjustment
    """
    check_choice(method, ("linear", "kernel"), "method")
    y = dated(factor, "factor")
    x = on_dates(cycle, y.index, "cycle").rename("cycle")
    kernel, error = None, np.nan
    if method == "kernel":
        kernel = smoothing.regress(x, y, kind="linear", bandwidth=bandwidth)
        values, slope = kernel.fitted, np.median(kernel.gradient())
        pvalue = kernel.significance(simulations=simulations, seed=seed)[0]
    else:
        from statsmodels.regression.linear_model import OLS

        lags = int(4 * (len(y) / 100) ** (2 / 9))
        line = OLS(y.to_numpy(), np.c_[np.ones(len(y)), (x - x.mean()) / x.std()])
        result = line.fit(cov_type="HAC", cov_kwds={"maxlags": lags})
        values, slope, pvalue = result.fittedvalues, result.params[1] / x.std(), result.pvalues[1]
        error = result.bse[1] / x.std()
    fitted = pd.Series(values, y.index, name="fitted")
    adjusted = (y - fitted).rename("adjusted")
    return Adjustment(adjusted, fitted, x, float(slope), float(pvalue), kernel, float(error))
