"""The Gaussian mixture copula of Tewari et al. (2011)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from tailbook._checks import Floats, as_series
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.copulas._base import Copula, as_covariance, as_matrix
from tailbook.copulas._elliptical import loadings, mahalanobis, normal_factors, score_correlation
from tailbook.copulas._student import logit

# The likelihood of a mixture has no maximum: a component can collapse onto a few points. Each
# component therefore also has to explain this many imaginary points from the Gaussian copula.
_PRIOR_POINTS = 2.0
_FIT_NODES, _EXACT_NODES = 29, 400
_REFUSED = 1e10  # The objective at a degenerate trial step.


@dataclass(frozen=True, eq=False)
class GaussianMixture(Copula):
    """The copula of a mixture of normal distributions, whose regimes differ in dependence.

    Shifting or scaling a variable in all components alike leaves the copula unchanged, so only
    the weights, the correlations and the components' relative positions have a meaning.

    Parameters
    ----------
    weights : array_like of shape (components,)
        Positive, with sum 1.
    means : array_like of shape (components, dimension)
    covariances : array_like of shape (components, dimension, dimension)
    """

    weights: Floats
    means: Floats
    covariances: Floats

    def __post_init__(self) -> None:
        weights = as_series(self.weights, "weights").to_numpy().copy()
        if weights.min() <= 0 or not np.isclose(weights.sum(), 1):
            raise InputError(f"weights must be positive and add up to 1, not {weights}.")
        means = as_matrix(self.means, "means")
        matrices = [as_covariance(c, "Each covariance", unit=False) for c in self.covariances]
        if [len(means), *map(len, matrices)] != [len(weights)] + [means.shape[1]] * len(weights):
            raise InputError(
                "Give each weight one row of means and one covariance matrix of the same size."
            )
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "means", means)
        object.__setattr__(self, "covariances", np.array(matrices))

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return self.means.shape[1]

    @property
    def _deviations(self) -> Floats:
        return np.sqrt(np.einsum("kjj->kj", self.covariances))

    def _transform(self, draws: Floats) -> Floats:
        component = np.searchsorted(np.cumsum(self.weights)[:-1], draws[:, 1])
        factors, x = normal_factors(draws), self.means[component]
        for k, matrix in enumerate(loadings(self.covariances)):
            x[component == k] += factors[component == k] @ matrix.T
        standard = (x - self.means[:, None]) / self._deviations[:, None]
        return np.tensordot(self.weights, special.ndtr(standard), 1)

    def _logpdf(self, u: Floats) -> Floats:
        logits, deviations = np.ascontiguousarray(logit(u).T), self._deviations
        x = _quantiles(logits, logits.argsort(), self.weights, self.means, deviations, _EXACT_NODES)
        joint = [
            np.log(weight) - np.add(*mahalanobis(x.T - mean, covariance)) / 2
            for weight, mean, covariance in zip(
                self.weights, self.means, self.covariances, strict=True
            )
        ]
        standard = (x - self.means[..., None]) / deviations[..., None]
        margins = np.log(self.weights[:, None] / deviations)[..., None] - standard**2 / 2
        return special.logsumexp(joint, axis=0) - special.logsumexp(margins, axis=0).sum(axis=0)


def fit_mixture(u: Floats) -> GaussianMixture:
    """Maximise the penalised copula likelihood, from a low, a regular and a high regime."""
    problem = _Problem(u)
    with np.errstate(all="ignore"):  # A trial step may overflow; the line search then backs off.
        best = optimize.minimize(
            problem.objective,
            problem.start,
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": 300, "ftol": 1e-6, "gtol": 0.02},
        )
    weights, centres, roots = problem.unpack(best.x)
    factors = problem.colour @ np.linalg.inv(roots)
    return GaussianMixture(weights, centres @ problem.colour.T, factors @ factors.mT)


class _Problem:
    """The likelihood and its gradient, in coordinates where the Gaussian copula is spherical.

    A component has a log weight, a centre, and a triangular root of its precision matrix with the
    diagonal in logs. All are scaled to a standard error near one, which the optimiser relies on.
    """

    def __init__(self, u: Floats) -> None:
        self.u = np.ascontiguousarray(u.T)
        self.logits = logit(self.u)
        self.order = self.logits.argsort()
        self.colour = np.linalg.cholesky(score_correlation(u))
        self.whiten = np.linalg.inv(self.colour)
        d = len(self.colour)
        self.diagonal, self.lower, self.eye = np.arange(d), np.tril_indices(d), np.eye(d)

        scores = special.ndtri(self.u)
        weights, centres, roots = self._cluster(self.whiten @ scores, scores.sum(axis=0))
        roots[:, self.diagonal, self.diagonal] = np.log(np.einsum("kjj->kj", roots))
        self.scale = np.sqrt(weights * len(u))[:, None]
        self.start = (self._pack(np.log(weights), centres, roots) * self.scale).ravel()

    def _cluster(self, white: Floats, level: Floats) -> tuple[Floats, Floats, Floats]:
        """Run the EM algorithm for a plain mixture on the normal scores."""
        n = white.shape[1]
        regime = np.searchsorted([0.2 * n, 0.8 * n], level.argsort().argsort(), side="right")
        shares = 0.05 + 0.85 * (regime == np.arange(3)[:, None])
        for _ in range(15):
            counts = shares.sum(axis=1) + _PRIOR_POINTS
            centres = shares @ white.T / counts[:, None]
            gaps = white - centres[..., None]
            scatter = (gaps * shares[:, None]) @ gaps.mT + _PRIOR_POINTS * self._prior(centres)
            roots = np.linalg.inv(np.linalg.cholesky(scatter / counts[:, None, None]))
            weights = counts / counts.sum()
            shares = _mix(_log_height(weights, roots)[:, None] - _squares(roots @ gaps) / 2)[1]
        return weights, centres, roots

    def _prior(self, centres: Floats) -> Floats:
        return self.eye + centres[:, :, None] * centres[:, None]

    def _pack(self, first: Floats, centres: Floats, roots: Floats) -> Floats:
        return np.column_stack([first, centres, roots[:, *self.lower]])

    def unpack(self, vector: Floats) -> tuple[Floats, Floats, Floats]:
        table, d = vector.reshape(3, -1) / self.scale, len(self.colour)
        roots = np.zeros((3, d, d))
        roots[:, *self.lower] = table[:, d + 1 :]
        roots[:, self.diagonal, self.diagonal] = np.exp(np.einsum("kjj->kj", roots))
        return _mix(table[:, 0])[1], table[:, 1 : d + 1].copy(), roots

    def objective(self, vector: Floats) -> tuple[float, Floats]:
        weights, centres, roots = self.unpack(vector)
        if not (np.abs(roots).max() < 1e3 and np.einsum("kjj->kj", roots).min() > 1e-3):
            return _REFUSED, np.zeros(vector.size)
        inverses = np.linalg.inv(roots)
        means, factors = centres @ self.colour.T, self.colour @ inverses
        deviations = np.sqrt(np.vecdot(factors, factors))
        x = _quantiles(self.logits, self.order, weights, means, deviations, _FIT_NODES)

        gaps = self.whiten @ x - centres[..., None]
        sphered, heights = roots @ gaps, _log_height(weights, roots)
        log_joint, shares = _mix(heights[:, None] - _squares(sphered) / 2)
        standard = (x - means[..., None]) / deviations[..., None]
        parts = (weights[:, None] / deviations)[..., None] * np.exp(-0.5 * standard * standard)
        density = parts.sum(axis=0)
        parts /= density
        stretched = roots @ self._prior(centres)
        penalty = _PRIOR_POINTS * (heights.sum() - (stretched * roots).sum() / 2)
        value = log_joint.sum() - np.log(density).sum() + penalty
        value -= self.u.shape[1] * np.log(np.diag(self.colour)).sum()

        # The parameters act directly, and through the quantiles x, by the implicit function rule.
        weighted = sphered * shares[:, None]
        pull = roots.mT @ weighted
        slopes = parts * standard / deviations[..., None]
        by_x = slopes.sum(axis=0) - self.whiten.T @ pull.sum(axis=0)
        by_mean = np.vecdot(parts, by_x) - slopes.sum(axis=2)
        by_deviation = np.vecdot(parts * by_x - slopes, standard) + parts.sum(axis=2) / deviations
        below = (special.ndtr(standard) - self.u).reshape(3, -1)
        counts = shares.sum(axis=1) + _PRIOR_POINTS
        by_weight = counts - parts.sum(axis=(1, 2))
        by_weight -= weights * by_weight.sum()
        by_weight -= weights * math.sqrt(2 * math.pi) * (below @ (by_x / density).ravel())

        by_centre = pull.sum(axis=2) + by_mean @ self.colour
        by_centre -= _PRIOR_POINTS * (roots.mT @ roots @ centres[..., None])[..., 0]
        by_root = -weighted @ gaps.mT - _PRIOR_POINTS * stretched
        by_root -= factors.mT @ (factors * (by_deviation / deviations)[..., None]) @ inverses.mT
        on_diagonal = np.einsum("kjj,kjj->kj", by_root, roots) + counts[:, None]
        by_root[:, self.diagonal, self.diagonal] = on_diagonal
        gradient = (self._pack(by_weight, by_centre, by_root) / self.scale).ravel()
        if not np.isfinite(value + gradient.sum()):
            return _REFUSED, np.zeros(vector.size)
        return -value, -gradient


def _log_height(weights: Floats, roots: Floats) -> Floats:
    return np.log(weights) + np.log(np.einsum("kjj->kj", roots)).sum(axis=1)


def _squares(sphered: Floats) -> Floats:
    return np.einsum("kjn,kjn->kn", sphered, sphered)


def _mix(logs: Floats) -> tuple[Floats, Floats]:
    """Return the log of the sum over components, and each component's share of it."""
    top = logs.max(axis=0)
    parts = np.exp(logs - top)
    total = parts.sum(axis=0)
    return top + np.log(total), parts / total


def _quantiles(
    logits: Floats, order: np.ndarray, weights: Floats, means: Floats, spread: Floats, nodes: int
) -> Floats:
    """Invert each margin's distribution function, between nodes that cover every component."""
    reach = min(7.0, 1.5 + math.sqrt(2 * np.abs(logits).max()))
    grid = means.T[..., None] + spread.T[..., None] * np.linspace(-reach, reach, nodes)
    return _invert(logits, order, np.sort(grid.reshape(len(logits), -1)), weights, means, spread)


@njit(error_model="numpy")
def _invert(
    logits: Floats, order: np.ndarray, grid: Floats, weights: Floats, means: Floats, spread: Floats
) -> Floats:
    out = np.empty(logits.shape)
    size = grid.shape[1]
    level, slope = np.empty(size), np.empty(size)
    for j in range(logits.shape[0]):
        for m in range(size):
            below = above = density = 1e-300
            for k in range(weights.size):
                z = (grid[j, m] - means[k, j]) / spread[k, j]
                tail = math.erfc(abs(z) / math.sqrt(2)) / 2
                below += weights[k] * (tail if z < 0 else 1 - tail)
                above += weights[k] * (1 - tail if z < 0 else tail)
                density += weights[k] * math.exp(-z * z / 2) / spread[k, j]
            level[m] = math.log(below / above)
            slope[m] = below * above * math.sqrt(2 * math.pi) / density
        m = 0
        for i in order[j]:
            while m < size - 2 and level[m + 1] <= logits[j, i]:
                m += 1
            width, rise = level[m + 1] - level[m], grid[j, m + 1] - grid[j, m]
            t = min(max((logits[j, i] - level[m]) / width, 0.0), 1.0) if width > 0 else 0.0
            # The cap keeps the cubic rising across an empty stretch between two components.
            left, right = min(width * slope[m], 3 * rise), min(width * slope[m + 1], 3 * rise)
            bend = 3 * rise - 2 * left - right + t * (left + right - 2 * rise)
            out[j, i] = grid[j, m] + t * (left + t * bend)
    return out
