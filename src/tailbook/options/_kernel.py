"""The pricing kernel at one horizon, from simulated physical and risk-neutral returns."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, as_series, check_choice, check_count
from tailbook._errors import InputError
from tailbook.options._mixture import (
    BANDWIDTH,
    BATCHES,
    TEST_EVERY,
    Smoother,
    log_ratio_by_batch,
    mix,
)
from tailbook.options._monotonicity import MonotonicityTest, monotonicity_test
from tailbook.options._partitions import Integers, PoissonDirichlet, clusters
from tailbook.options._sampler import PoissonDirichletPosterior, sample_poisson_dirichlet
from tailbook.options._settings import check_number

KERNELS = ("classical", "dirichlet", "poisson_dirichlet", "published")
MIN_PATHS = 1000
OBSERVATIONS = 10_000


@dataclass(frozen=True, eq=False)
class KernelEstimate:
    """The result of :func:`estimate_kernel`.

    Attributes
    ----------
    densities
        By log return: ``physical`` (p), ``risk_neutral`` (q), ``shifted`` (q*) and ``blended``
        (p*, under the Poisson-Dirichlet process).
    kernels
        By log return: ``classical``, ``dirichlet``, ``poisson_dirichlet``, and ``published``,
        which is the Poisson-Dirichlet kernel with the masses that equation 24 prints.
    sizes, posterior
        The cluster sizes, and the posterior of the process given them.
    weight
        The share of ``shifted`` in ``blended``.
    """

    densities: pd.DataFrame = field(repr=False)
    kernels: pd.DataFrame = field(repr=False)
    sizes: Integers = field(repr=False)
    posterior: PoissonDirichletPosterior = field(repr=False)
    weight: float
    _batches: dict[str, Floats] = field(repr=False)
    _beyond: dict[str, Floats] = field(default_factory=dict, repr=False)  # shares off each end

    @property
    def published_weight(self) -> float:
        """The share of ``shifted`` in the denominator of the ``published`` kernel."""
        return self.posterior.process.published_weight(self.sizes.size, self.sizes.sum())

    def at_weight(self, weight: float) -> pd.Series:
        """Return the ``published`` kernel as it would be at another weight on the options."""
        physical, shifted = (self.densities[name].to_numpy() for name in ("physical", "shifted"))
        return self.kernels["classical"] * physical / mix(physical, shifted, weight)

    def score(self, outcome: float, weight: float) -> dict[str, float]:
        """Compare the blend at ``weight`` with the physical density, as forecasts of a log return.

        The grid cuts the line into cells, with one for each tail. ``gain`` is the log of the ratio
        of the chances that the two gave to the cell of the ``outcome``. ``if_blend`` is its mean
        if the blend is the true law, which cannot be negative, and ``if_history`` its mean if the
        physical density is, which cannot be positive.
        """
        history = self._chances("physical")
        blend = mix(history, self._chances("shifted"), weight)
        gains = np.log(blend / history)
        cell = np.searchsorted(self.densities.index, check_number(outcome, "outcome"))
        return {"gain": gains[cell], "if_blend": blend @ gains, "if_history": history @ gains}

    def _chances(self, law: str) -> Floats:
        density, (below, above) = self.densities[law].to_numpy(), self._beyond[law]
        inside = density[1:] + density[:-1]
        return np.concatenate([[below], (1 - below - above) * inside / inside.sum(), [above]])

    def test(self, kernel: str = "poisson_dirichlet", *, seed: int = 0) -> MonotonicityTest:
        """Test whether a kernel falls across nine evenly spaced returns.

        The rows for :func:`monotonicity_test` are the log kernel as each of 100 batches of paths
        would move it. So the test allows for simulation noise, and for no error in the models.
        """
        return monotonicity_test(self._batches[check_choice(kernel, KERNELS, "kernel")], seed=seed)


def estimate_kernel(
    physical: ArrayLike,
    risk_neutral: ArrayLike,
    years: float,
    *,
    premium: float = 0.06,
    rate: float = 0.0,
    concentration: float = 1.5,
    resolution: float = 1e-5,
    observations: int = OBSERVATIONS,
    bandwidth: float = BANDWIDTH,
    seed: int = 0,
) -> KernelEstimate:
    """Estimate the pricing kernel in four ways (Legnazzi 2018, equations 18 and 24).

    The classical kernel is the discounted ratio q / p. The others replace p by a posterior
    mean, which blends the clustered physical returns with q shifted by the equity premium. The
    grid covers the returns between the 1% and 99% quantiles of both laws.

    The Poisson-Dirichlet kernel is biased. At a high ``weight`` it hides a true hump, and at a
    middling one it bends up at both ends, since the discount thins the tails of the blend. The
    ``published`` kernel gives every return the same mass, so it hides a hump but has no such bend.

    Parameters
    ----------
    physical, risk_neutral
        At least 1,000 simulated log returns under each law, in random order. Made from the same
        random numbers, path by path, they give a less noisy ratio.
    years, premium, rate
        The horizon, and the equity premium and riskless rate as yearly decimals.
    concentration
        Its prior mean under the Poisson-Dirichlet process, and its value under the Dirichlet one.
    resolution, observations
        Returns that agree once rounded to ``resolution`` form a cluster, within a sample of
        ``observations``. Together they decide the weight of the blend. Further paths form further
        samples, whose blends are averaged, so more paths reduce only the noise.
    bandwidth
        Of the Gaussian smoother, in standard deviations of ``risk_neutral``. All densities share
        it, so smoothing cannot make a falling kernel rise.
    seed
        Of the sampler.

    Examples
    --------
    >>> z = np.random.default_rng(0).standard_normal(50_000)
    >>> estimate = estimate_kernel(0.1 * z + 0.025, 0.1 * z - 0.005, years=0.5)
    >>> estimate.test("classical").pvalue < 0.05
    True
    """
    p, q = _as_sample(physical, "physical"), _as_sample(risk_neutral, "risk_neutral")
    years = check_number(years, "years", positive=True)
    for name, value in (("premium", premium), ("rate", rate)):
        if abs(check_number(value, name)) >= 1:
            raise InputError(f"{name} is a yearly decimal, not a percentage: pass 0.05 for 5%.")
    dirichlet = PoissonDirichlet(check_number(concentration, "concentration", positive=True))
    size = min(check_count(observations, "observations", at_least=100), p.size)
    samples = [clusters(x, resolution) for x in p[: p.size // size * size].reshape(-1, size)]
    sizes = samples[0][1]
    posterior = sample_poisson_dirichlet(sizes, prior_mean=concentration, seed=seed)

    smoother = Smoother.between(p, q, check_number(bandwidth, "bandwidth", positive=True))
    by_batch = {
        "physical": smoother(p),
        "risk_neutral": smoother(q),
        "shifted": smoother(q + premium * years),
    }
    company = np.concatenate([counts[member] for member, counts in samples])
    by_batch["blended"], weight = _blend(
        posterior.process, size, p[: company.size], company, by_batch["shifted"], smoother
    )
    small, printed = dirichlet.weight(sizes), posterior.process.published_weight(sizes.size, size)
    denominators = (
        by_batch["physical"],
        mix(by_batch["physical"], by_batch["shifted"], small),
        by_batch["blended"],
        mix(by_batch["physical"], by_batch["shifted"], printed),
    )
    if not all((rows.mean(axis=0) > 0).all() for rows in by_batch.values()):
        raise InputError("A density is zero inside the grid. Raise bandwidth, or add paths.")
    top, kernels, batches = by_batch["risk_neutral"], {}, {}
    for name, bottom in zip(KERNELS, denominators, strict=True):
        kernels[name] = math.exp(-rate * years) * top.mean(axis=0) / bottom.mean(axis=0)
        batches[name] = log_ratio_by_batch(top[:, ::TEST_EVERY], bottom[:, ::TEST_EVERY])
    index = pd.Index(smoother.grid, name="return")
    densities = pd.DataFrame({name: rows.mean(axis=0) for name, rows in by_batch.items()}, index)
    beyond = {
        name: np.maximum([np.sum(x < index[0]), np.sum(x > index[-1])], 1) / x.size
        for name, x in (("physical", p), ("shifted", q + premium * years))
    }
    return KernelEstimate(
        densities, pd.DataFrame(kernels, index), sizes, posterior, weight, batches, beyond
    )


def _blend(
    process: PoissonDirichlet,
    size: int,
    values: Floats,
    company: Integers,
    base: Floats,
    smoother: Smoother,
) -> tuple[Floats, float]:
    """Return the posterior mean density by batch, and its weight on ``base``.

    ``company`` is the size of each value's cluster. A cluster of n weighs n - discount, so its
    members share the discount. But taking one path away removes the discount only if that path
    is alone, and it is this effect that measures the noise between batches.
    """
    discount, kept = process.discount, size / (process.concentration + size)
    weight = 1 - kept * float(np.mean(1 - discount / company))
    level = kept * smoother(values, 1 - discount / company).mean(axis=0)
    alone, batch = discount * (company == 1), np.arange(values.size) % BATCHES
    handed_over = np.bincount(batch, alone) / np.bincount(batch)
    effect = kept * (smoother(values, 1 - alone) + np.outer(handed_over, base.mean(axis=0)))
    return weight * base + level + effect - effect.mean(axis=0), weight


def _as_sample(values: ArrayLike, name: str) -> Floats:
    sample = as_series(values, name, at_least=MIN_PATHS).to_numpy()
    if sample.min() == sample.max():
        raise InputError(f"{name} is constant, so it has no density.")
    if sample.min() > 0:
        raise InputError(f"{name} looks like prices. Pass log returns, np.log(prices / spot).")
    if (steps := np.diff(sample)).min() >= 0 or steps.max() <= 0:
        raise InputError(f"{name} is sorted, so its parts are not random samples. Shuffle it.")
    return sample
