"""Local constant, local linear and local exponential regression."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from tailbook._checks import Floats, check_choice, check_count
from tailbook._errors import InputError
from tailbook.smoothing._bandwidth import cross_validate, normal_reference
from tailbook.smoothing._inputs import as_bandwidths, as_numbers, as_regressors
from tailbook.smoothing._local import KINDS, levels, local_fits


@dataclass(frozen=True, eq=False)
class KernelFit:
    """A kernel regression, as returned by ``regress``.

    Attributes
    ----------
    x : numpy.ndarray, shape (n, d)
        The regressors.
    y : numpy.ndarray, shape (n,)
        The response.
    kind : str
        The function that is fitted around each point.
    bandwidth : numpy.ndarray, shape (d,)
        The kernel's standard deviation, in the units of each regressor.
    """

    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    kind: str
    bandwidth: Floats

    @cached_property
    def fitted(self) -> Floats:
        """The fit at each observation."""
        return levels(self.x, self.y, self.x, self.kind, self.bandwidth)

    @property
    def residuals(self) -> Floats:
        """The response less the fit."""
        return self.y - self.fitted

    @property
    def r_squared(self) -> float:
        """The share of the response's variance that the fit removes; NaN for a constant one."""
        return float(1 - np.mean(self.residuals**2) / self.y.var()) if np.ptp(self.y) else np.nan

    @property
    def cv_score(self) -> float:
        """The mean squared error when each observation is predicted from the others."""
        return float(np.mean(self._left_out_errors**2))

    def predict(self, at: ArrayLike) -> Floats:
        """Return the fit at each of m points, given with shape (m,) or (m, d)."""
        return levels(self.x, self.y, self._points(at), self.kind, self.bandwidth)

    def gradient(self, at: ArrayLike | None = None) -> Floats:
        """Return the slope in each regressor, shape (m, d), at ``at`` or at the observations.

        This is the slope of the local line or exponential, and the derivative of the fitted curve
        for a local constant.
        """
        fits = local_fits(self.x, self.y, self._points(at), self.kind, self.bandwidth)
        return np.concatenate([fit.gradient for fit in fits])

    def bands(self, at: ArrayLike | None = None, *, level: float = 0.95) -> pd.DataFrame:
        """Return the fit and its gradient with pointwise variability bands.

        The fit is a weighted sum of the responses, so its variance is the sum of squared weights
        times squared leave-one-out errors. That allows for heteroskedasticity, but for neither
        serial correlation nor the bias of smoothing.

        Parameters
        ----------
        at : array_like, shape (m,) or (m, d), optional
            Where to evaluate; by default at the observations.
        level : float
            The coverage of each band.

        Returns
        -------
        pandas.DataFrame
            Columns ``fit lower upper gradient gradient_lower gradient_upper``. With several
            regressors the gradients are numbered: ``gradient_0``, ``gradient_0_lower`` and so on.
        """
        if not isinstance(level, Real) or not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        noise = self._left_out_errors**2
        estimates, variances = [], []
        for fit in local_fits(self.x, self.y, self._points(at), self.kind, self.bandwidth):
            estimates.append(np.c_[fit.level, fit.gradient])
            variances.append(np.c_[fit.level_weights**2 @ noise, fit.gradient_weights**2 @ noise])
        estimate = np.vstack(estimates)
        margin = ndtri((1 + level) / 2) * np.sqrt(np.vstack(variances))
        count = self.x.shape[1]
        names = ["gradient"] if count == 1 else [f"gradient_{j}" for j in range(count)]
        columns = {}
        for j, name in enumerate(["fit", *names]):
            prefix = f"{name}_" if j else ""
            columns[name] = estimate[:, j]
            columns[f"{prefix}lower"] = estimate[:, j] - margin[:, j]
            columns[f"{prefix}upper"] = estimate[:, j] + margin[:, j]
        return pd.DataFrame(columns)

    def significance(self, *, simulations: int = 199, seed: int = 0) -> Floats:
        """Return, for each regressor, the p-value of the hypothesis that it has no effect.

        The statistic is the sum of squared gradients, each scaled by the length of its weights. A
        wild bootstrap gives its distribution: the errors of the fit without the regressor get
        random signs. It assumes independent errors, and holds the bandwidth fixed, so p-values
        are somewhat too small when cross-validation chose it.

        Parameters
        ----------
        simulations : int
            Bootstrap samples.
        seed : int
            Seeds the signs.

        Returns
        -------
        numpy.ndarray, shape (d,)
        """
        simulations = check_count(simulations, "simulations")
        generator = np.random.default_rng(check_count(seed, "seed", at_least=0))
        size, count = self.x.shape
        signs = np.c_[np.ones(size), generator.choice([-1.0, 1.0], (size, simulations))]
        kind = "constant" if self.kind == "constant" else "linear"
        y = self.y - self.y.mean()
        pvalues = np.empty(count)
        for j in range(count):
            null = np.zeros(size)
            if count > 1:
                others = np.delete(self.x, j, axis=1)
                null = levels(others, y, others, kind, np.delete(self.bandwidth, j))
            samples = null[:, None] + (y - null)[:, None] * signs
            statistic = np.zeros(simulations + 1)
            for fit in local_fits(self.x, y, self.x, kind, self.bandwidth):
                weights = fit.gradient_weights[:, j]
                length = (weights**2).sum(axis=1, keepdims=True) + np.finfo(float).tiny
                statistic += ((weights @ samples) ** 2 / length).sum(axis=0)
            pvalues[j] = np.mean(statistic >= statistic[0])
        return pvalues

    @cached_property
    def _left_out_errors(self) -> Floats:
        return self.y - levels(self.x, self.y, None, self.kind, self.bandwidth)

    def _points(self, at: ArrayLike | None) -> Floats:
        if at is None:
            return self.x
        points, count = as_numbers(at, "at"), self.x.shape[1]
        if points.ndim < 2:
            points = points.reshape((-1, 1) if count == 1 else (1, -1))
        if points.shape[1] != count:
            raise InputError(
                f"at has {points.shape[1]} column(s), but the fit has {count} regressor(s). "
                "Give one row a point and one column a regressor."
            )
        return points


def regress(
    x: ArrayLike, y: ArrayLike, *, kind: str = "linear", bandwidth: str | ArrayLike = "cv"
) -> KernelFit:
    """Estimate the mean of ``y`` given ``x`` from the observations near each point.

    The local constant and local linear fits are those of Khanom (2016), equation 3.14 and below.
    The local exponential fit is never negative, which suits variances (Ziegelmann 2002); it is
    found here by local Poisson quasi-likelihood, which has a single optimum.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        The regressors.
    y : array_like, shape (n,)
        The response.
    kind : {"linear", "constant", "exponential"}
        The function to fit around each point.
    bandwidth : {"cv", "cv_nearest", "rule"} or float or array_like
        ``"cv"`` minimises the squared leave-one-out error, from a sixteenth of the rule of thumb
        up to no localisation at all. That error often has several dips, and ``"cv_nearest"`` stops
        in the first one downhill from the rule of thumb, as a local optimiser would. ``"rule"`` is
        ``rule_of_thumb``. Numbers are in the units of ``x``.

    Returns
    -------
    KernelFit

    Examples
    --------
    >>> x = np.linspace(0, 3, 200)
    >>> fit = regress(x, np.sin(x))
    >>> fit.predict([1.0]).round(2), fit.gradient([1.0]).round(2)
    (array([0.84]), array([[0.54]]))
    """
    check_choice(kind, KINDS, "kind")
    regressors, response = as_regressors(x), as_numbers(y, "y")
    if response.shape not in ((len(regressors),), (len(regressors), 1)):
        raise InputError(
            f"y must have one value for each of the {len(regressors)} rows of x, "
            f"but its shape is {response.shape}."
        )
    labelled = pd.Series | pd.DataFrame
    if isinstance(x, labelled) and isinstance(y, labelled) and not x.index.equals(y.index):
        raise InputError(
            "x and y have different row labels. Align them first, as in "
            "x, y = x.align(y, join='inner', axis=0), or pass plain arrays."
        )
    response = response.ravel()
    if kind == "exponential" and response.min() < 0:
        raise InputError("kind='exponential' needs y without negative values. Use kind='linear'.")
    if not isinstance(bandwidth, str):
        widths = as_bandwidths(bandwidth, regressors.shape[1])
    elif check_choice(bandwidth, ("cv", "rule", "cv_nearest"), "bandwidth") != "rule":
        widths = cross_validate(regressors, response, kind, nearest=bandwidth == "cv_nearest")
    else:
        widths = normal_reference(regressors.std(axis=0, ddof=1), *regressors.shape)
    return KernelFit(regressors, response, kind, widths)
