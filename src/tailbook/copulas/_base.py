"""What every dependence model can do, and the random numbers that the models share."""

from abc import ABC, abstractmethod
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, as_series, check_count, check_dates
from tailbook._errors import InputError

# Probabilities stay this far inside (0, 1), so that their quantiles and powers are finite.
EDGE = 1e-10


class Copula(ABC):
    """A joint distribution whose marginals are all uniform on (0, 1)."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of variables."""

    def simulate(self, size: int, *, seed: int = 0) -> Floats:
        """Draw independent points from the copula.

        Parameters
        ----------
        size : int
            The number of points.
        seed : int
            Fixes the draws.

        Returns
        -------
        ndarray of shape (size, dimension)
        """
        rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
        return self.transform(rng.random((check_count(size, "size"), self.dimension + 2)))

    def transform(self, draws: ArrayLike) -> Floats:
        """Turn independent uniform numbers into points of the copula.

        Every family gives the columns the same roles: the first moves all variables together,
        the second picks a regime or scale, and the rest belong to one variable each. Models that
        are fed the same draws therefore make similar sampling errors, which largely cancel when
        the models are compared.

        Parameters
        ----------
        draws : array_like of shape (size, dimension + 2)
            As from :func:`shared_draws`.

        Returns
        -------
        ndarray of shape (size, dimension)
        """
        return inside(self._transform(as_uniforms(draws, self.dimension + 2, "draws")))

    def logpdf(self, u: ArrayLike) -> Floats:
        """Return the log density at each row of ``u``, whose values lie between 0 and 1."""
        return self._logpdf(as_uniforms(u, self.dimension, "u"))

    @abstractmethod
    def _transform(self, draws: Floats) -> Floats: ...

    @abstractmethod
    def _logpdf(self, u: Floats) -> Floats: ...


def shared_draws(size: int, dimension: int, *, seed: int = 0) -> Floats:
    """Return evenly spread uniform numbers for :meth:`Copula.transform`.

    They are scrambled Sobol points. Each row is uniform, as a random one would be, but the rows
    fill the cube more evenly, so a simulated quantile has a smaller error.

    Parameters
    ----------
    size : int
        The number of scenarios.
    dimension : int
        The number of variables of the copulas.
    seed : int
        Fixes the scrambling.

    Returns
    -------
    ndarray of shape (size, dimension + 2)
    """
    from scipy.stats import qmc

    size, dimension = check_count(size, "size"), check_count(dimension, "dimension", at_least=2)
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    return inside(qmc.Sobol(dimension + 2, seed=rng).random_base2((size - 1).bit_length())[:size])


def inside(u: Floats) -> Floats:
    return u.clip(EDGE, 1 - EDGE)


def as_matrix(values: ArrayLike, name: str) -> Floats:
    """Return a finite matrix with a column for each of at least two variables."""
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}). Convert it first.") from None
    if array.ndim != 2 or array.shape[1] < 2:
        raise InputError(
            f"{name} needs a row for each observation and a column for each of at least two "
            f"variables, but its shape is {array.shape}."
        )
    labelled = isinstance(values, pd.DataFrame)
    if labelled or not np.isfinite(array).all():
        frame = pd.DataFrame(values if labelled else array)
        check_dates(frame.index, name)
        for label, column in frame.items():
            as_series(column, f"Column {label!r} of {name}")
    return array


def as_uniforms(values: ArrayLike, columns: int, name: str) -> Floats:
    array = as_matrix(values, name)
    if array.shape[1] != columns:
        raise InputError(f"{name} must have {columns} columns, not {array.shape[1]}.")
    if array.size and not 0 <= array.min() <= array.max() <= 1:
        raise InputError(
            f"{name} must lie between 0 and 1. Turn data into ranks with pseudo_observations."
        )
    return inside(array)


def as_covariance(values: ArrayLike, name: str, *, unit: bool = True) -> Floats:
    """Return a symmetric, positive definite matrix, with ones on its diagonal if ``unit``."""
    matrix = as_matrix(values, name)
    if matrix.shape[0] != matrix.shape[1] or not np.allclose(matrix, matrix.T):
        raise InputError(f"{name} must be a square, symmetric matrix.")
    if unit and not np.allclose(np.diag(matrix), 1):
        raise InputError(f"{name} must have ones on its diagonal: pass correlations.")
    if np.linalg.eigvalsh(matrix)[0] <= 0:
        raise InputError(f"{name} is not positive definite. Move it towards the identity matrix.")
    return matrix


def check_between(value: float, low: float, high: float, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def to_correlation(covariance: Floats) -> Floats:
    """Scale to a unit diagonal, after lifting eigenvalues that are too close to zero or below."""
    values, vectors = np.linalg.eigh(covariance)
    if values[0] < 1e-6 * values[-1]:
        covariance = (vectors * np.maximum(values, 1e-6 * values[-1])) @ vectors.T
    scale = np.sqrt(np.diag(covariance))
    return covariance / np.outer(scale, scale)
