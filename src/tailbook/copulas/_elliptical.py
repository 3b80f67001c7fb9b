"""The Gaussian and Student t copulas."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import optimize, special

from tailbook._checks import Floats
from tailbook.copulas import _student
from tailbook.copulas._base import Copula, as_covariance, check_between, to_correlation
from tailbook.copulas._ranks import kendall

MOST_DF = 200.0


@dataclass(frozen=True, eq=False)
class Gaussian(Copula):
    """The copula of a multivariate normal distribution. Extremes become independent.

    Parameters
    ----------
    correlation : array_like of shape (dimension, dimension)
    """

    correlation: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "correlation", as_covariance(self.correlation, "correlation"))

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.correlation)

    def _transform(self, draws: Floats) -> Floats:
        return special.ndtr(normal_factors(draws) @ loadings(self.correlation).T)

    def _logpdf(self, u: Floats) -> Floats:
        z = special.ndtri(u)
        distance, log_determinant = mahalanobis(z, self.correlation)
        return ((z * z).sum(axis=1) - distance - log_determinant) / 2


@dataclass(frozen=True, eq=False)
class StudentT(Copula):
    """The copula of a multivariate t distribution. Extremes come together, in both tails.

    Parameters
    ----------
    correlation : array_like of shape (dimension, dimension)
    df : float
        Degrees of freedom, at least 1. The fewer, the more often extremes coincide.
    """

    correlation: Floats
    df: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "correlation", as_covariance(self.correlation, "correlation"))
        object.__setattr__(self, "df", check_between(self.df, 1, 1e6, "df"))

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.correlation)

    def _transform(self, draws: Floats) -> Floats:
        return _student.cdf(t_factors(draws, self.df) @ loadings(self.correlation).T, self.df)

    def _logpdf(self, u: Floats) -> Floats:
        return _t_logpdf(_student.logit(u), self.correlation, self.df)


def fit_gaussian(u: Floats) -> Gaussian:
    return Gaussian(score_correlation(u))


def fit_t(u: Floats) -> StudentT:
    """Take the correlations from Kendall's tau, then maximise the likelihood over df."""
    tau = np.eye(u.shape[1])
    for i, j in combinations(range(len(tau)), 2):
        tau[i, j] = tau[j, i] = kendall(u[:, i], u[:, j])
    correlation = np.sin(np.pi / 2 * tau)
    # Pairwise estimates need not fit together. The normal scores' matrix always does.
    safe = score_correlation(u)
    floor = np.linalg.eigvalsh(safe)[0] / 2
    for share in np.linspace(0, 1, 21):
        blend = (1 - share) * correlation + share * safe
        if np.linalg.eigvalsh(blend)[0] >= floor:
            break
    logits = _student.logit(u)
    best = optimize.minimize_scalar(
        lambda inverse: -_t_logpdf(logits, blend, 1 / inverse).sum(),
        bounds=(1 / MOST_DF, 1),
        options={"xatol": 1e-4},
    )
    return StudentT(blend, 1 / best.x)


def score_correlation(u: Floats) -> Floats:
    """Return the correlation matrix of the normal scores."""
    return to_correlation(np.cov(special.ndtri(u), rowvar=False))


def normal_factors(draws: Floats) -> Floats:
    """Return the common normal factor and then each variable's own."""
    return special.ndtri(np.delete(draws, 1, axis=1))


def t_factors(draws: Floats, df: float) -> Floats:
    scale = np.sqrt(df / (2 * special.gammaincinv(df / 2, draws[:, 1])))
    return normal_factors(draws) * scale[:, None]


def loadings(covariance: Floats) -> Floats:
    """Return B with B B' = covariance, such that the variables' sum moves with factor 0 alone.

    A loss of a portfolio then depends mostly on the one column of the draws that is spread most
    evenly, and on the same column in every model. Stacks of matrices work too.
    """
    root = np.linalg.cholesky(covariance)
    direction = root.sum(axis=-2, keepdims=True)
    direction /= np.linalg.norm(direction, axis=-1, keepdims=True)
    common = (root * direction).sum(axis=-1, keepdims=True)
    return np.concatenate([common, root - common * direction], axis=-1)


def mahalanobis(x: Floats, covariance: Floats) -> tuple[Floats, float]:
    """Return each row's squared distance from zero, and the log determinant."""
    root = np.linalg.cholesky(covariance)
    white = x @ np.linalg.inv(root).T
    return np.einsum("ij,ij->i", white, white), 2 * np.log(np.diag(root)).sum()


def _t_logpdf(logits: Floats, correlation: Floats, df: float) -> Floats:
    x, dimension = _student.quantile(logits, df), len(correlation)
    distance, log_determinant = mahalanobis(x, correlation)
    joint = _student.log_constant(df, dimension) - (df + dimension) / 2 * np.log1p(distance / df)
    return joint - log_determinant / 2 - _student.logpdf(x, df).sum(axis=1)
