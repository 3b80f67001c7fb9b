"""Dynamic conditional correlation (Engle 2002) with multivariate t errors."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from tailbook._checks import Floats, check_count
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.copulas import _student
from tailbook.copulas._base import (
    Copula,
    as_covariance,
    as_matrix,
    as_uniforms,
    check_between,
    to_correlation,
)
from tailbook.copulas._elliptical import MOST_DF, StudentT, loadings, t_factors


@dataclass(frozen=True, eq=False)
class DCC(Copula):
    """Standardised residuals that are multivariate t, with a correlation that moves daily.

    The matrix ``Q' = (1 - a - b) target + a z z' + b Q``, scaled to a unit diagonal, is the next
    day's correlation. As a copula, the model is that day's t copula.

    Parameters
    ----------
    target : array_like of shape (dimension, dimension)
        The correlation to which Q reverts.
    a, b : float
        The weights of the latest residuals and of the past. Their sum is below 1.
    df : float
        Degrees of freedom, above 2.
    state : array_like of shape (dimension, dimension), optional
        Q for the next day. The default is ``target``.
    """

    target: Floats
    a: float
    b: float
    df: float
    state: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "target", as_covariance(self.target, "target"))
        if check_between(self.a, 0, 1, "a") + check_between(self.b, 0, 1, "b") >= 1:
            raise InputError(f"a + b must be below 1, but it is {self.a + self.b:g}.")
        check_between(self.df, 2.01, 1e6, "df")
        if self.state is not None:
            object.__setattr__(self, "state", as_covariance(self.state, "state", unit=False))
            if self.state.shape != self.target.shape:
                raise InputError("state and target must have the same shape.")

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.target)

    @property
    def correlation(self) -> Floats:
        """The correlation matrix of the next day."""
        return _scale(self._next)

    @property
    def _next(self) -> Floats:
        return self.target if self.state is None else self.state

    def filter(self, residuals: ArrayLike) -> Floats:
        """Return the correlation on each of the coming days, from the residuals before that day.

        Parameters
        ----------
        residuals : array_like of shape (days, dimension)

        Returns
        -------
        ndarray of shape (days, dimension, dimension)
        """
        z = as_matrix(residuals, "residuals")
        if z.shape[1] != self.dimension:
            raise InputError(f"residuals must have {self.dimension} columns, not {z.shape[1]}.")
        return _scale(_states(z, self.target, self._next, float(self.a), float(self.b))[:-1])

    def scenarios(self, draws: ArrayLike, residuals: ArrayLike) -> tuple[Floats, Floats]:
        """Simulate the residuals of each of the coming days, from one set of draws.

        Parameters
        ----------
        draws : array_like of shape (size, dimension + 2)
            As from :func:`shared_draws`.
        residuals : array_like of shape (days, dimension)
            What really happened on those days, as for :meth:`filter`.

        Returns
        -------
        factors : ndarray of shape (size, dimension + 1)
        loadings : ndarray of shape (days, dimension, dimension + 1)
            The scenarios of day t are ``factors @ loadings[t].T``, with unit variances.
        """
        factors = t_factors(as_uniforms(draws, self.dimension + 2, "draws"), self.df)
        return factors * math.sqrt(1 - 2 / self.df), loadings(self.filter(residuals))

    def simulate_path(self, days: int, *, seed: int = 0) -> Floats:
        """Return a history of residuals, of shape (days, dimension), with moving correlation."""
        rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
        z = rng.standard_normal((check_count(days, "days"), self.dimension))
        z *= np.sqrt((self.df - 2) / rng.chisquare(self.df, (days, 1)))
        state = self._next
        for row in z:
            row[:] = np.linalg.cholesky(_scale(state)) @ row
            news = self.a * np.outer(row, row)
            state = (1 - self.a - self.b) * self.target + news + self.b * state
        return z

    def _transform(self, draws: Floats) -> Floats:
        return StudentT(self.correlation, self.df).transform(draws)

    def _logpdf(self, u: Floats) -> Floats:
        return StudentT(self.correlation, self.df).logpdf(u)


def fit_dcc(z: Floats) -> DCC:
    """Maximise the likelihood over a, b and df, with the sample correlation as the target."""
    if z.min() >= 0:
        raise InputError(
            "DCC models standardised residuals, not ranks or prices, but no value is negative. "
            "Pass residuals with mean 0 and variance 1, such as garch.fit(returns).residuals."
        )
    z = z / np.sqrt((z * z).mean(axis=0))
    target, (n, d) = to_correlation(z.T @ z), z.shape

    def unpack(x: Floats) -> tuple[float, float, float]:
        a = float(x[0]) / 100
        return a, (1 - math.exp(-x[1])) * (1 - a), float(20 / x[2])

    def objective(x: Floats) -> float:
        a, b, df = unpack(x)
        distance, log_determinant = _distances(z, target, a, b)
        constant = _student.log_constant(df, d) - d / 2 * math.log(1 - 2 / df)
        value = (df + d) / 2 * np.log1p(distance / (df - 2)).sum() + log_determinant / 2
        return value - n * constant if np.isfinite(value) else 1e10

    starts = [np.array([a, memory, 2.5]) for a in (0.5, 2.0, 5.0) for memory in (1.0, 2.5, 4.0)]
    best = optimize.minimize(
        objective,
        min(starts, key=objective),
        method="L-BFGS-B",
        bounds=[(0, 50), (0, 7), (20 / MOST_DF, 20 / 2.1)],
        options={"eps": 1e-6, "ftol": 1e-8, "gtol": 1e-2},
    )
    a, b, df = unpack(best.x)
    return DCC(target, a, b, df, _states(z, target, target, a, b)[-1].copy())


def _scale(states: Floats) -> Floats:
    deviations = np.sqrt(np.einsum("...jj->...j", states))
    return states / (deviations[..., None] * deviations[..., None, :])


@njit()
def _states(z: Floats, target: Floats, first: Floats, a: float, b: float) -> Floats:
    """Return Q for every day of ``z`` and for the day after."""
    n, d = z.shape
    out = np.empty((n + 1, d, d))
    for i in range(d):
        for j in range(d):
            out[0, i, j] = first[i, j]
    for t in range(n):
        for i in range(d):
            for j in range(d):
                news = a * (z[t, i] * z[t, j])
                out[t + 1, i, j] = (1 - a - b) * target[i, j] + news + b * out[t, i, j]
    return out


@njit(error_model="numpy")
def _distances(z: Floats, target: Floats, a: float, b: float) -> tuple[Floats, float]:
    """Return z' R^-1 z for each day, and the sum of log det R.

    Gaussian elimination runs on all days at once, with the day as the innermost index, so that
    the compiler can vectorise it.
    """
    n, d = z.shape
    q, x = np.empty((d, d, n)), np.empty((d, n))
    for i in range(d):
        for j in range(i + 1):
            state = target[i, j]
            for t in range(n):
                q[i, j, t] = state
                state = (1 - a - b) * target[i, j] + a * z[t, i] * z[t, j] + b * state
    variance = np.empty((d, n))
    for i in range(d):
        for t in range(n):
            variance[i, t] = q[i, i, t]
            x[i, t] = z[t, i] * math.sqrt(q[i, i, t])
    distance, determinant, ratio = np.zeros(n), np.ones(n), np.empty(n)
    total = 0.0
    for k in range(d):
        for t in range(n):
            distance[t] += x[k, t] * x[k, t] / q[k, k, t]
            determinant[t] *= q[k, k, t] / variance[k, t]
        if k % 16 == 15 or k == d - 1:  # Before the product can underflow.
            for t in range(n):
                total += math.log(determinant[t])
                determinant[t] = 1.0
        for i in range(k + 1, d):
            for t in range(n):
                ratio[t] = q[i, k, t] / q[k, k, t]
                x[i, t] -= ratio[t] * x[k, t]
            for j in range(k + 1, i + 1):
                row, pivot = q[i, j], q[j, k]
                for t in range(n):
                    row[t] -= ratio[t] * pivot[t]
    return distance, total
