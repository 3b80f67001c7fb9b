"""The Clayton, Gumbel, Frank and Joe copulas in any dimension.

With generator psi, the copula is psi(t) at t = sum of psi^-1(u_j). Its density needs the d-th
derivative of psi, which a recursion gives as a sum of positive terms, so nothing cancels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from tailbook._checks import Floats, check_choice, check_count
from tailbook.copulas._base import Copula, check_between

# The lower end is independence. At the upper end Kendall's tau is about 0.9 or more.
RANGES = {"clayton": (0.0, 28.0), "gumbel": (1.0, 28.0), "frank": (0.0, 35.0), "joe": (1.0, 28.0)}
_Rule = Callable[[int, Floats], tuple[Floats, Floats | float]]


@dataclass(frozen=True)
class Archimedean(Copula):
    """A copula in which one parameter gives every pair the same, positive, dependence.

    Points are drawn by Marshall and Olkin's construction: the variables are independent given a
    common positive factor, whose Laplace transform is the copula's generator.

    Parameters
    ----------
    family : {"clayton", "gumbel", "frank", "joe"}
        Clayton ties the lower tails together, Gumbel and Joe the upper ones, and Frank neither.
    theta : float
        The strength. Independence is 0 for Clayton and Frank, and 1 for Gumbel and Joe. The
        largest value is 35 for Frank and 28 for the others.
    variables : int
        The dimension.

    Examples
    --------
    >>> Archimedean("clayton", 2.0, variables=10).simulate(500).shape
    (500, 10)
    """

    family: str
    theta: float
    variables: int = 2

    def __post_init__(self) -> None:
        low, high = RANGES[check_choice(self.family, RANGES, "Archimedean family")]
        check_between(self.theta, low, high, f"theta of the {self.family.title()} copula")
        check_count(self.variables, "variables", at_least=2)

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return self.variables

    @property
    def _independent(self) -> bool:
        return self.theta - RANGES[self.family][0] < 1e-8

    def _transform(self, draws: Floats) -> Floats:
        if self._independent:
            return draws[:, 2:]
        sample = _FORMULAS[self.family][1]
        return sample(draws[:, :1], draws[:, 1:2], -np.log(draws[:, 2:]), self.theta)

    def _logpdf(self, u: Floats) -> Floats:
        return np.zeros(len(u)) if self._independent else _FORMULAS[self.family][0](u, self.theta)


def fit_archimedean(u: Floats, family: str) -> Archimedean:
    """Maximise the likelihood. Data with no positive dependence give the independence copula."""
    (low, high), logpdf = RANGES[family], _FORMULAS[family][0]
    best = optimize.minimize_scalar(
        lambda step: -logpdf(u, low + step / (1 - step)).sum(),
        bounds=(1e-6, (high - low) / (1 + high - low)),
        options={"xatol": 1e-5},
    )
    theta = min(low + best.x / (1 - best.x), high) if best.fun < 0 else low
    return Archimedean(family, float(theta), u.shape[1])


def _log_polynomial(log_x: Floats, degree: int, rule: _Rule) -> Floats:
    """Return the log of the sum of c_k x^k over k = 1..degree.

    The first derivative has c_1 = 1. To go from order n to the next, ``rule(n, k)`` gives the
    multiples of c_k that stay at power k and that move to power k + 1.
    """
    k = np.arange(1.0, degree + 1)
    log_c = np.zeros(1)
    for n in range(1, degree):
        stay, move = (np.log(share) + log_c for share in rule(n, k[:n]))
        log_c = np.concatenate([stay[:1], np.logaddexp(stay[1:], move[:-1]), move[-1:]])
    terms = log_c[:, None] + k[:, None] * log_x
    top = terms.max(axis=0)
    return top + np.log(np.exp(terms - top).sum(axis=0))


def _log_one_minus_exp(t: Floats) -> Floats:
    """Return log(1 - exp(-t)), accurately for small and for large t."""
    return np.where(t < 1, np.log(-np.expm1(-t)), np.log1p(-np.exp(-np.maximum(t, 1))))


def _clayton_logpdf(u: Floats, theta: float) -> Floats:
    log_u, d = np.log(u), u.shape[1]
    t = np.expm1(-theta * log_u).sum(axis=1)
    constant = np.log1p(theta * np.arange(d)).sum()
    return constant - (1 + theta) * log_u.sum(axis=1) - (d + 1 / theta) * np.log1p(t)


def _gumbel_logpdf(u: Floats, theta: float) -> Floats:
    x, d = -np.log(u), u.shape[1]
    log_x = np.log(x)
    log_t = np.log(np.exp(theta * log_x).sum(axis=1))
    series = _log_polynomial(log_t / theta, d, lambda n, k: (n - k / theta, 1 / theta))
    derivative = series - np.exp(log_t / theta)
    slopes = (x + (theta - 1) * log_x).sum(axis=1)
    return derivative - d * log_t + (d - 1) * np.log(theta) + slopes


def _frank_logpdf(u: Floats, theta: float) -> Floats:
    d, logs = u.shape[1], _log_one_minus_exp(theta * u).sum(axis=1)
    log_y = logs - (d - 1) * _log_one_minus_exp(np.array(theta))
    derivative = _log_polynomial(log_y - _log_one_minus_exp(-log_y), d, lambda _, k: (k, k))
    return derivative + (d - 1) * np.log(theta) - theta * u.sum(axis=1) - logs


def _joe_logpdf(u: Floats, theta: float) -> Floats:
    log_bar, d = np.log1p(-u), u.shape[1]
    t = -_log_one_minus_exp(-theta * log_bar).sum(axis=1)
    log_rest = _log_one_minus_exp(t)
    series = _log_polynomial(-t - log_rest, d, lambda _, k: (k, k - 1 / theta))
    derivative = series + log_rest / theta
    return derivative + (d - 1) * np.log(theta) + (theta - 1) * log_bar.sum(axis=1) + t


def _clayton_sample(common: Floats, _: Floats, own: Floats, theta: float) -> Floats:
    """The common factor is gamma distributed."""
    return np.exp(-np.log1p(own / special.gammaincinv(1 / theta, common)) / theta)


def _gumbel_sample(common: Floats, second: Floats, own: Floats, theta: float) -> Floats:
    """The common factor V is positive stable, by Kanter's formula; ``power`` is V^(1/theta)."""
    a, angle = 1 / theta, np.pi * second
    power = np.sin(a * angle) ** a / np.sin(angle)
    power *= (np.sin((1 - a) * angle) / -np.log(common)) ** (1 - a)
    return np.exp(-(own**a) / power)


def _frank_sample(common: Floats, second: Floats, own: Floats, theta: float) -> Floats:
    """The common factor is logarithmic, which is a mixture of geometric distributions."""
    t = own / np.floor(1 + np.log1p(-common) / _log_one_minus_exp(theta * second))
    return -np.log(np.exp(-theta - t) - np.expm1(-t)) / theta


def _joe_sample(common: Floats, _: Floats, own: Floats, theta: float) -> Floats:
    """The common factor is Sibuya, whose quantile is within one of that of its power tail."""
    a = 1 / theta
    below = np.maximum(np.floor(((1 - common) * special.gamma(1 - a)) ** -theta), 1)
    near = np.minimum(below, 1e8)
    factor = below + (1 / (near * special.beta(near, 1 - a)) > 1 - common)
    return -np.expm1(a * _log_one_minus_exp(own / factor))


_FORMULAS = {
    "clayton": (_clayton_logpdf, _clayton_sample),
    "gumbel": (_gumbel_logpdf, _gumbel_sample),
    "frank": (_frank_logpdf, _frank_sample),
    "joe": (_joe_logpdf, _joe_sample),
}
