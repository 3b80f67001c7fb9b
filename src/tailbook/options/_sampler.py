"""The posterior of the Poisson-Dirichlet parameters, by Metropolis-Hastings."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import gammaln, softmax

from tailbook._checks import Floats, check_count
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.options._partitions import PoissonDirichlet, log_partition, tally
from tailbook.options._settings import check_number

_FLOOR = -0.5  # the prior of the concentration is cut off at minus the prior mean of the discount
_WARM_UP = 500
_NAMES = ["concentration", "discount"]


@dataclass(frozen=True, eq=False)
class PoissonDirichletPosterior:
    """The result of :func:`sample_poisson_dirichlet`.

    Attributes
    ----------
    draws
        Shape (parameters, chains, draws): the concentration, then the discount unless it is held.
    """

    draws: Floats = field(repr=False)

    @property
    def process(self) -> PoissonDirichlet:
        """The process at the posterior mean."""
        return PoissonDirichlet(*self.draws.mean(axis=(1, 2)).tolist())

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row a parameter, with its estimate and the diagnostics of its chains.

        ``lower`` and ``upper`` bound the central 95%. ``r_hat`` compares the halves of all chains
        (Gelman and Rubin 1992) and is near 1 when they agree. ``ess`` is the number of independent
        draws that would give as precise a mean, and ``acceptance`` the share of proposals taken.
        """
        rows = [
            [x.mean(), x.std(), *np.quantile(x, [0.025, 0.975]), *diagnose(x), _moves(x)]
            for x in self.draws
        ]
        columns = ["mean", "sd", "lower", "upper", "r_hat", "ess", "acceptance"]
        return pd.DataFrame(rows, _NAMES[: len(rows)], columns)

    @property
    def converged(self) -> bool:
        """Whether every ``r_hat`` is below 1.05 and every ``ess`` above 100."""
        return bool((self.summary["r_hat"] < 1.05).all() and (self.summary["ess"] > 100).all())

    def autocorrelation(self, lags: int = 30) -> pd.DataFrame:
        """Return each parameter's autocorrelation within chains, from lag 0 to ``lags``."""
        stop = check_count(lags, "lags") + 1
        covariances = np.array([_autocovariance(x)[:stop] for x in self.draws]).T
        frame = pd.DataFrame(covariances, columns=_NAMES[: len(self.draws)])
        return (frame / frame.iloc[0]).rename_axis("lag")


def sample_poisson_dirichlet(
    sizes: ArrayLike,
    *,
    prior_mean: float = 1.5,
    prior_sd: float = 2.0,
    dirichlet: bool = False,
    draws: int = 1000,
    chains: int = 4,
    seed: int = 0,
) -> PoissonDirichletPosterior:
    """Draw both parameters from their posterior (Legnazzi 2018, section II.4.2).

    The prior of the discount is uniform. That of the concentration is normal, cut off below at
    -0.5 and at minus the discount. Each chain starts at a random point, tunes its step sizes in a
    warm-up that is thrown away, and then moves one parameter at a time by a random walk.

    Parameters
    ----------
    sizes
        The number of observations in each cluster.
    prior_mean, prior_sd
        Of the concentration, before the cut.
    dirichlet
        Hold the discount at zero.
    draws, chains, seed
        The draws kept from each chain, the number of chains, and their seed.

    Examples
    --------
    >>> posterior = sample_poisson_dirichlet(PoissonDirichlet(2.0, 0.8).simulate(20_000))
    >>> round(posterior.process.discount, 1), posterior.converged
    (0.8, True)
    """
    size, count = tally(sizes)
    mean = check_number(prior_mean, "prior_mean")
    sd = check_number(prior_sd, "prior_sd", positive=True)
    if mean < _FLOOR:
        raise InputError(f"prior_mean must be at least {_FLOOR}, not {prior_mean!r}.")
    length = _WARM_UP + check_count(draws, "draws", at_least=20)
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    free = 1 if dirichlet else 2
    result = np.empty((check_count(chains, "chains"), 2, length))
    for path in result:
        level = math.log(max(mean, 0.0) + 1 + sd * rng.exponential())
        point = np.array([level, -np.inf if dirichlet else rng.logistic()])
        moves, chances = rng.standard_normal((length, free)), rng.exponential(size=(length, free))
        _walk(point, moves, chances, size, count, mean, sd, path)
    return PoissonDirichletPosterior(result[:, :free, _WARM_UP:].transpose(1, 0, 2).copy())


def implied_clusters(
    process: PoissonDirichlet, observations: int, *, prior_mean: float = 1.5, prior_sd: float = 2.0
) -> tuple[float, float]:
    """Return the number of clusters behind posterior means, and the concentration that it gives.

    The likelihood of the concentration depends on the clusters only through their number. So
    reported estimates reveal that number, whatever rule made the clusters. It cannot exceed about
    ``discount * observations``, which is reached when no cluster has more than two members. If the
    concentration returned is not that of ``process``, then no clustering gives these estimates.

    Parameters
    ----------
    process
        The posterior means, with a discount above zero. It is taken as known, as it nearly is
        with thousands of observations.
    observations
        The size of the clustered sample.
    prior_mean, prior_sd
        As for :func:`sample_poisson_dirichlet`.

    Examples
    --------
    >>> sizes = PoissonDirichlet(2.0, 0.8).simulate(20_000)
    >>> clusters, _ = implied_clusters(sample_poisson_dirichlet(sizes).process, 20_000)
    >>> round(clusters / sizes.size, 1)
    1.0
    """
    d, total = process.discount, check_count(observations, "observations", at_least=100)
    mean = check_number(prior_mean, "prior_mean")
    sd = check_number(prior_sd, "prior_sd", positive=True)
    if d * total <= 1:
        raise InputError(f"A discount of {d:g} is too near zero to reveal the number of clusters.")
    edges = np.linspace(max(_FLOOR, -d), max(mean, process.concentration) + 8 * sd, 2001)
    theta = (edges[1:] + edges[:-1]) / 2
    fixed = gammaln(theta + 1) - gammaln(theta + total) - gammaln(theta / d + 1)
    fixed -= 0.5 * ((theta - mean) / sd) ** 2

    def excess(clusters: float) -> float:
        return float(softmax(fixed + gammaln(theta / d + clusters)) @ theta - process.concentration)

    low, high = 1.0, d * total
    found = high if excess(high) <= 0 else low if excess(low) >= 0 else brentq(excess, low, high)
    return float(found), process.concentration + excess(found)


def diagnose(chains: Floats) -> tuple[float, float]:
    """Return split R-hat and the effective sample size of draws with a row a chain."""
    length = chains.shape[1] // 2
    halves = np.vstack([chains[:, :length], chains[:, -length:]])
    covariance = _autocovariance(halves)
    if not covariance[0] > 0:
        return math.inf, 0.0
    within = covariance[0] * length / (length - 1)
    pooled = covariance[0] + halves.mean(axis=1).var(ddof=1)
    correlation = 1 - (within - covariance) / pooled
    # Sums of neighbouring autocorrelations are positive in theory; beyond that they are noise.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * pairs[np.logical_and.accumulate(pairs > 0)].sum() - 1
    return math.sqrt(pooled / within), halves.size / max(time, 1.0)


def _moves(chains: Floats) -> float:
    """Return the share of steps that moved."""
    return float(np.mean(np.diff(chains) != 0))


def _autocovariance(chains: Floats) -> Floats:
    length = chains.shape[1]
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    return np.fft.irfft(power.mean(axis=0))[:length] / length


@njit()
def _parameters(point: Floats) -> tuple[float, float]:
    """Map the walk's two unbounded coordinates to a concentration and a discount."""
    discount = 1 / (1 + math.exp(-point[1]))
    return math.exp(point[0]) + (0.0 if discount == 0 else _FLOOR), discount


@njit()
def _log_posterior(point: Floats, size: Floats, count: Floats, mean: float, sd: float) -> float:
    concentration, discount = _parameters(point)
    if concentration <= -discount or discount >= 1:
        return -math.inf
    jacobian = point[0]
    if point[1] > -math.inf:
        jacobian += point[1] - 2 * math.log1p(math.exp(point[1]))
    prior = -0.5 * ((concentration - mean) / sd) ** 2
    return log_partition(concentration, discount, size, count) + prior + jacobian


@njit()
def _walk(
    point: Floats,
    moves: Floats,
    chances: Floats,
    size: Floats,
    count: Floats,
    mean: float,
    sd: float,
    path: Floats,
) -> None:
    """Fill ``path``. The warm-up steers each coordinate to accept 44% of its proposals."""
    steps = np.ones(2)
    current = _log_posterior(point, size, count, mean, sd)
    for i in range(moves.shape[0]):
        for j in range(moves.shape[1]):
            old = point[j]
            point[j] = old + steps[j] * moves[i, j]
            proposed = _log_posterior(point, size, count, mean, sd)
            accepted = proposed - current > -chances[i, j]
            if accepted:
                current = proposed
            else:
                point[j] = old
            if i < _WARM_UP:
                steps[j] *= math.exp(((1.0 if accepted else 0.0) - 0.44) * 2 / math.sqrt(i + 4))
        path[0, i], path[1, i] = _parameters(point)
