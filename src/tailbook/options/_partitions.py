"""The Poisson-Dirichlet law of cluster sizes: simulation, likelihood and its maximum."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize
from scipy.special import gammaln

from tailbook._checks import Floats, as_series, check_count
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.options._settings import check_number

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class PoissonDirichlet:
    """The two-parameter Poisson-Dirichlet process of Pitman and Yor (1997).

    After ``N`` observations in ``K`` clusters, the next one opens a new cluster with probability
    ``(concentration + K * discount) / (concentration + N)``, and joins a cluster of size ``n``
    with probability ``(n - discount) / (concentration + N)``.

    Parameters
    ----------
    concentration
        Above ``-discount``. Legnazzi (2018) writes it as alpha.
    discount
        In [0, 1). Zero gives the Dirichlet process.

    Examples
    --------
    >>> PoissonDirichlet(1.0, 0.5).weight([5, 3, 1])
    0.25
    """

    concentration: float
    discount: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= check_number(self.discount, "discount") < 1:
            raise InputError(f"discount must lie in [0, 1), not {self.discount!r}.")
        if check_number(self.concentration, "concentration") <= -self.discount:
            raise InputError(
                f"concentration must exceed minus the discount, but is {self.concentration!r}."
            )

    def weight(self, sizes: ArrayLike) -> float:
        """Return the chance of a new cluster, the posterior's weight on the base distribution."""
        size, count = tally(sizes)
        new = self.concentration + count.sum() * self.discount
        return float(new / (self.concentration + size @ count))

    def published_weight(self, clusters: float, observations: int) -> float:
        """Return the weight on the base distribution in Legnazzi's (2018) equation 24 as printed.

        There every observation has the mass ``(1 - discount) / (concentration + N)``. Those masses
        fall short of one unless each is alone in its cluster, so they are rescaled.
        """
        if not 1 <= check_number(clusters, "clusters") <= check_count(observations, "observations"):
            raise InputError(f"clusters must lie between 1 and observations, not {clusters!r}.")
        new = self.concentration + clusters * self.discount
        return float(new / (new + observations * (1 - self.discount)))

    def loglik(self, sizes: ArrayLike) -> float:
        """Return the log probability of these cluster sizes (Legnazzi 2018, equation 26)."""
        size, count = tally(sizes)
        orderings = gammaln(size @ count + 1) - count @ gammaln(size + 1) - gammaln(count + 1).sum()
        one = log_partition(float(self.concentration), float(self.discount), size, count)
        return float(orderings + one)

    def simulate(self, observations: int, *, seed: int = 0) -> Integers:
        """Return the cluster sizes of a sample, in the order in which the clusters appear."""
        rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
        left, sizes = check_count(observations, "observations"), list[int]()
        while left:  # each new cluster takes a beta-distributed share of what is left
            rest = self.concentration + (len(sizes) + 1) * self.discount
            sizes.append(1 + rng.binomial(left - 1, rng.beta(1 - self.discount, rest)))
            left -= sizes[-1]
        return np.array(sizes)


@dataclass(frozen=True)
class PoissonDirichletFit:
    """The result of :func:`fit_poisson_dirichlet`."""

    process: PoissonDirichlet
    loglik: float
    converged: bool


def cluster_sizes(returns: ArrayLike, *, resolution: float = 1e-5) -> Integers:
    """Return the sizes of the clusters of log returns that agree once rounded to ``resolution``.

    Legnazzi (2018) states no rule. The default is one cent on an index at 1,000.

    Examples
    --------
    >>> cluster_sizes([0.011, 0.012, -0.03], resolution=0.01).tolist()
    [1, 2]
    """
    return clusters(as_series(returns, "returns").to_numpy(), resolution)[1]


def fit_poisson_dirichlet(sizes: ArrayLike, *, dirichlet: bool = False) -> PoissonDirichletFit:
    """Estimate both parameters by maximum likelihood (Legnazzi 2018, section II.4.1).

    Parameters
    ----------
    sizes
        The number of observations in each cluster.
    dirichlet
        Hold the discount at zero.

    Returns
    -------
    result
        The best ``process`` found (a :class:`PoissonDirichlet`), its ``loglik``, and whether it is
        a maximum, ``converged``. There is none if all observations share one cluster, or if each
        has its own.

    Examples
    --------
    >>> sizes = PoissonDirichlet(5.0, 0.6).simulate(20_000)
    >>> round(fit_poisson_dirichlet(sizes).process.discount, 1)
    0.6
    """
    size, count = tally(sizes)
    groups, total = count.sum(), size @ count

    def cost(point: Floats) -> float:
        return -log_partition(math.exp(point[0]) - point[1], point[1], size, count) / groups

    bounds = [(-15.0, 30.0), (0.0, 0.0 if dirichlet else 1 - 1e-9)]
    tight = {"ftol": 1e-13, "gtol": 1e-8}
    # One search starts where power-law sizes have their maximum, the other where even sizes do.
    searches = [
        minimize(cost, start, method="L-BFGS-B", jac="3-point", bounds=bounds, options=tight)
        for start in ([0.7, 0.0 if dirichlet else 0.5], [math.log(groups), 0.0])
    ]
    best = min(searches, key=lambda search: search.fun)
    settled = any(search.success and search.fun - best.fun < 1e-8 for search in searches)
    process = PoissonDirichlet(float(math.exp(best.x[0]) - best.x[1]), float(best.x[1]))
    return PoissonDirichletFit(process, process.loglik(sizes), bool(settled and 1 < groups < total))


def clusters(values: Floats, resolution: float) -> tuple[Integers, Integers]:
    """Return the cluster of each value, and the size of each cluster."""
    cells = np.round(values / check_number(resolution, "resolution", positive=True))
    _, member, sizes = np.unique(cells, return_inverse=True, return_counts=True)
    return member, sizes


def tally(sizes: ArrayLike) -> tuple[Floats, Floats]:
    """Return the distinct cluster sizes, and how many clusters have each."""
    values = as_series(sizes, "sizes").to_numpy()
    if (values < 1).any() or (values % 1).any():
        raise InputError(
            "sizes must count the observations in each cluster, so they are whole numbers of at "
            "least 1. Get them from cluster_sizes(returns)."
        )
    size, count = np.unique(values, return_counts=True)
    return size, count.astype(float)


@njit()
def _log_rising(start: float, terms: float) -> float:
    """Return log(start * (start + 1) * ...), by Stirling's series where lgamma would cancel."""
    if start < 1e3:
        return math.lgamma(start + terms) - math.lgamma(start)
    end = start + terms
    main = (start - 0.5) * math.log1p(terms / start) + terms * (math.log(end) - 1)
    return main + (1 / end - 1 / start) / 12


@njit()
def log_partition(concentration: float, discount: float, size: Floats, count: Floats) -> float:
    """Return the log probability of one partition with ``count[j]`` clusters of ``size[j]``."""
    groups = total = joining = 0.0
    for j in range(size.size):
        groups += count[j]
        total += count[j] * size[j]
        joining += count[j] * _log_rising(1 - discount, size[j] - 1)
    first = concentration + discount
    if discount > 1e-100:
        opening = (groups - 1) * math.log(discount) + _log_rising(first / discount, groups - 1)
    else:
        opening = (groups - 1) * math.log(first)
    return opening + joining - _log_rising(concentration + 1, total - 1)
