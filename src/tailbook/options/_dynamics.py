"""GJR-GARCH price paths by filtered historical simulation, and option prices from them."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailbook._checks import Floats, as_series, check_count
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.options._black import broadcast

if TYPE_CHECKING:
    from tailbook.garch import Fit

# Without a ceiling on daily variance, one exploding path can carry the whole sample mean.
MAX_VARIANCE = 0.25**2
Shocks = NDArray[np.float32]
Coefficients = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A GJR-GARCH model of daily log returns, started from today (Legnazzi 2018, equation 21).

    The day after a shock ``e``, the variance is ``omega + (alpha1 + gamma1 * (e < 0)) * e**2 +
    beta1 * variance``. Simulated volatility is capped at 25% a day.

    Parameters
    ----------
    omega, alpha1, beta1, gamma1
        For decimal daily returns. ``gamma1=0`` is GARCH(1,1).
    variance
        The variance of tomorrow's return.
    innovations
        Standardised residuals to resample, or ``None`` for Gaussian innovations.

    Examples
    --------
    >>> model = Dynamics(omega=2e-6, alpha1=0.02, beta1=0.9, gamma1=0.12, variance=1e-4)
    >>> print(model.simulate(21, mean=100.0).mean().round(9))
    100.0
    """

    omega: float
    alpha1: float
    beta1: float
    gamma1: float
    variance: float
    innovations: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        parts = (self.omega, self.alpha1, self.beta1, self.gamma1, self.variance)
        if not all(isinstance(part, Real) and math.isfinite(part) for part in parts):
            raise InputError(f"The parameters of Dynamics must be finite numbers, not {parts}.")
        if min(*parts[:3], self.alpha1 + self.gamma1) < -1e-12 or self.variance <= 0:
            raise InputError(
                "omega, alpha1, beta1 and alpha1 + gamma1 cannot be negative, and variance must "
                "be positive."
            )
        if self.variance > MAX_VARIANCE:
            raise InputError(
                f"A daily volatility of {math.sqrt(self.variance):.3g} is above the limit of 0.25. "
                "Prices need decimal returns: divide returns in percent by 100."
            )
        if self.innovations is not None:
            residuals = as_series(self.innovations, "innovations", at_least=2).to_numpy()
            object.__setattr__(self, "innovations", residuals)

    @classmethod
    def from_fit(cls, fit: "Fit", *, gaussian: bool = False) -> "Dynamics":
        """Take the variance equation and the residuals of a GARCH or GJR ``garch.fit``."""
        if getattr(fit, "model", None) not in ("garch", "gjr"):
            raise InputError("Pass the result of garch.fit with model='garch' or model='gjr'.")
        names = ("omega", "alpha1", "beta1", "gamma1")
        omega, alpha1, beta1, gamma1 = (float(fit.params.get(name, 0.0)) for name in names)
        residuals = None if gaussian else fit.residuals.to_numpy()
        return cls(omega, alpha1, beta1, gamma1, float(fit.next_sigma) ** 2, residuals)

    @property
    def coefficients(self) -> Coefficients:
        """``omega``, ``alpha1``, ``beta1`` and ``gamma1``, in that order."""
        return float(self.omega), float(self.alpha1), float(self.beta1), float(self.gamma1)

    @property
    def persistence(self) -> float:
        """``alpha1 + beta1 + gamma1 / 2``: the share of a variance shock left a day later."""
        return self.alpha1 + self.beta1 + self.gamma1 / 2

    @property
    def long_run_volatility(self) -> float:
        """The yearly volatility (252 days) to which the model reverts; infinite if none."""
        decay = 1 - self.persistence
        return math.sqrt(252 * self.omega / decay) if decay > 0 else math.inf

    def simulate(
        self, horizon: int, paths: int = 50_000, *, mean: float | None = 1.0, seed: int = 0
    ) -> Floats:
        """Return simulated prices ``horizon`` trading days ahead, one for each path.

        They are rescaled to average exactly ``mean``. With the forward price as the mean, this
        is the empirical martingale correction of Duan and Simonato (1998): their day-by-day
        rescaling comes to a single one, since variance does not depend on the price level.
        ``mean=None`` returns ``exp(sum of shocks)`` uncorrected.
        """
        if mean is not None and not (isinstance(mean, Real) and 0 < mean < math.inf):
            raise InputError(f"mean must be a positive price or None, not {mean!r}.")
        shocks = draw_shocks(self, horizon, paths, seed)
        gross = gross_returns(self.coefficients, self.variance, shocks, [horizon])[0]
        return gross if mean is None else gross * (mean / gross.mean())

    def price(
        self,
        kind: ArrayLike,
        forward: ArrayLike,
        strike: ArrayLike,
        horizon: int,
        *,
        discount: ArrayLike = 1.0,
        paths: int = 50_000,
        seed: int = 0,
    ) -> Floats:
        """Price European options that expire in ``horizon`` trading days.

        The price is ``discount`` times the mean payoff over the paths of :meth:`simulate`,
        corrected to average ``forward`` (Barone-Adesi, Engle and Mancini 2008).
        """
        sign, f, k, d = broadcast(kind, forward=forward, strike=strike, discount=discount)
        return d * f * mean_payoffs(self.simulate(horizon, paths, seed=seed), sign, k / f)


def draw_shocks(dynamics: Dynamics, horizon: int, paths: int, seed: int) -> Shocks:
    """Return innovations with a row a day, so that a longer horizon extends the same paths."""
    shape = check_count(horizon, "horizon"), check_count(paths, "paths", at_least=100)
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    if dynamics.innovations is None:
        return rng.standard_normal(shape, dtype=np.float32)
    residuals = dynamics.innovations.astype(np.float32)
    shocks = np.empty(shape, dtype=np.float32)
    for day in shocks:
        day[:] = residuals[rng.integers(residuals.size, size=paths)]
    return shocks


def gross_returns(
    coefficients: Coefficients, first_variance: float, shocks: Shocks, horizons: list[int]
) -> list[Floats]:
    """Return ``exp(sum of shocks)`` of every path at each of the ascending horizons."""
    total = np.zeros(shocks.shape[1])
    variance = np.full(shocks.shape[1], float(first_variance))
    results = []
    for start, stop in zip([0, *horizons], horizons, strict=False):
        _advance(total, variance, shocks[start:stop], *coefficients)
        results.append(np.exp(total))
    return results


def drifting_sums(fit: "Fit", drift: float, horizon: int, paths: int, seed: int) -> Floats:
    """Return log returns that gain ``drift / 252 - variance / 2`` a day, plus a resampled shock.

    This is equation 47 of Legnazzi (2018). The fitted mean plays no part, and the residuals are
    centred, so that they add no drift of their own.
    """
    omega, alpha1, beta1, gamma1 = (
        fit.params.get(name, 0.0) for name in ("omega", "alpha1", "beta1", "gamma1")
    )
    rng, residuals = np.random.default_rng(seed), (fit.residuals - fit.residuals.mean()).to_numpy()
    total, variance = np.full(paths, drift * horizon / 252), np.full(paths, fit.next_sigma**2)
    growth = beta1 + (alpha1 + gamma1 * (residuals < 0)) * residuals**2
    for _ in range(horizon):
        drawn = rng.integers(residuals.size, size=paths)
        total += np.sqrt(variance) * residuals.take(drawn) - variance / 2
        variance = omega + growth.take(drawn) * variance
    return total


def mean_payoffs(gross: Floats, sign: Floats, strike: Floats) -> Floats:
    """Return mean payoffs once ``gross`` is rescaled to mean one, with one sort for all strikes."""
    ordered = np.sort(gross)
    sums = np.append(0.0, np.cumsum(ordered))
    below = np.searchsorted(ordered, strike * sums[-1] / gross.size)
    share, mass = below / gross.size, sums[below] / sums[-1]
    put, call = strike * share - mass, (1 - mass) - strike * (1 - share)
    return np.maximum(np.where(sign > 0, call, put), 0.0)


@njit(fastmath=True)
def _advance(
    total: Floats,
    variance: Floats,
    shocks: Shocks,
    omega: float,
    alpha1: float,
    beta1: float,
    gamma1: float,
) -> None:
    """Move every path on in place. Paths are the inner loop, which the compiler vectorises."""
    for day in range(shocks.shape[0]):
        for path in range(shocks.shape[1]):
            shock = math.sqrt(variance[path]) * shocks[day, path]
            total[path] += shock
            fall = min(shock, 0.0)
            following = omega + alpha1 * shock**2 + gamma1 * fall**2 + beta1 * variance[path]
            variance[path] = min(max(following, 0.0), MAX_VARIANCE)
