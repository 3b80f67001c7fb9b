"""The building blocks of a vine, and the choice of each block's family by AIC."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailbook._checks import Floats, check_choice
from tailbook._errors import InputError
from tailbook.copulas import _student
from tailbook.copulas._archimedean import RANGES
from tailbook.copulas._base import check_between, inside
from tailbook.copulas._bivariate import FORMULAS, t_logpdf_at_quantiles

# Whether a rotation mirrors the first and the second variable.
_MIRRORS = {0: (False, False), 90: (True, False), 180: (True, True), 270: (False, True)}
_MOST_RHO = 0.9999
_NEAR_INDEPENDENCE = 1e-4
# Roughly, theta is this far from independence per unit of tau / (1 - tau).
_START = {"clayton": 1.4, "gumbel": 1.0, "frank": 7.0, "joe": 1.3}

Choice = tuple[str, tuple[float, ...], int]


@dataclass(frozen=True)
class Pair:
    """The copula of two variables of a vine, given some others.

    Parameters
    ----------
    first, second : int
        The two variables, by column number.
    given : tuple of int
        The variables that are held fixed: none in the first tree, one in the second, and so on.
    family : {"gaussian", "t", "clayton", "gumbel", "frank", "joe"}
    parameters : tuple of float
        The correlation; for t, also the degrees of freedom; for the other families, theta.
    rotation : {0, 90, 180, 270}
        90 mirrors the first variable and 270 the second, for negative dependence. 180 mirrors
        both, which swaps the tails.
    """

    first: int
    second: int
    given: tuple[int, ...]
    family: str
    parameters: tuple[float, ...]
    rotation: int = 0

    def __post_init__(self) -> None:
        check_choice(self.family, FORMULAS, "pair family")
        if self.rotation not in _MIRRORS:
            raise InputError(f"rotation must be 0, 90, 180 or 270, not {self.rotation!r}.")
        ranges = [(-_MOST_RHO, _MOST_RHO), (1.0, 1e6)][: 1 + (self.family == "t")]
        if self.family in RANGES:
            ranges = [(RANGES[self.family][0] + _NEAR_INDEPENDENCE, RANGES[self.family][1])]
        if np.shape(self.parameters) != (len(ranges),):
            raise InputError(
                f"A {self.family} pair takes a tuple of {len(ranges)} parameter(s), "
                f"not {self.parameters!r}."
            )
        for value, (low, high) in zip(self.parameters, ranges, strict=True):
            check_between(value, low, high, f"A parameter of a {self.family} pair")


def logpdf(pair: Pair, u: Floats, v: Floats) -> Floats:
    formulas, (first, second) = FORMULAS[pair.family], _MIRRORS[pair.rotation]
    features = formulas.feature(_mirror(u, first)), formulas.feature(_mirror(v, second))
    return formulas.logpdf(*features, *pair.parameters)


def condition(pair: Pair, of: int, own: Floats, other: Floats, *, inverse: bool = False) -> Floats:
    """Return the distribution function of variable ``of`` given the other one, or its inverse."""
    mine, theirs = _MIRRORS[pair.rotation][:: 1 if of == pair.first else -1]
    formula = FORMULAS[pair.family].inverse if inverse else FORMULAS[pair.family].conditional
    result = formula(_mirror(own, mine), _mirror(other, theirs), *pair.parameters)
    return inside(_mirror(result, mine))


def _mirror(u: Floats, mirrored: bool) -> Floats:
    return 1 - u if mirrored else u


def choose(u: Floats, v: Floats, tau: Floats) -> list[Choice]:
    """Fit every family to each row of ``u`` and ``v``, and keep the one with the least AIC.

    A row is one edge of a tree. Only the two rotations with the sign of Kendall's tau are tried.
    """
    edges, negative = len(u), tau < 0
    rho, loglik = _fit_gaussian(u, v, tau)
    best: list[Choice] = [("gaussian", (float(value),), 0) for value in rho]
    score = loglik - 1  # Minus half the AIC.

    rho, df, loglik = _fit_t(u, v, rho)
    for i in np.flatnonzero(loglik - 2 > score):
        best[i], score[i] = ("t", (float(rho[i]), float(df[i])), 0), loglik[i] - 2

    u = np.where(negative[:, None], 1 - u, u)
    u, v = np.concatenate([u, 1 - u]), np.concatenate([v, 1 - v])
    rotations = np.concatenate([90 * negative, 180 + 90 * negative])
    strength = np.tile(np.abs(tau) / (1.001 - np.abs(tau)), 2)
    for family in RANGES:
        rows = edges if family == "frank" else 2 * edges  # Frank's two tails are alike.
        theta, loglik = _fit_theta(family, u[:rows], v[:rows], strength[:rows])
        for row in range(rows):
            if loglik[row] - 1 > score[row % edges]:
                score[row % edges] = loglik[row] - 1
                best[row % edges] = family, (float(theta[row]),), int(rotations[row])
    return best


def _score_rho(rho: Floats, squares: Floats, product: Floats, information: Floats) -> Floats:
    """Take one step of Fisher scoring, from the weighted means of x² + y² and of x y."""
    slope = rho * (1 - rho * rho) + product * (1 + rho * rho) - rho * squares
    room = (1 - np.abs(rho)) * 0.9
    step = (slope / information).clip(np.where(rho < 0, -room, -0.5), np.where(rho > 0, room, 0.5))
    return (rho + step).clip(-_MOST_RHO, _MOST_RHO)


def _fit_gaussian(u: Floats, v: Floats, tau: Floats) -> tuple[Floats, Floats]:
    formulas = FORMULAS["gaussian"]
    x, y = formulas.feature(u), formulas.feature(v)
    squares, product = (x * x + y * y).mean(axis=1), (x * y).mean(axis=1)
    rho = np.sin(np.pi / 2 * tau) * _MOST_RHO
    for _ in range(5):
        rho = _score_rho(rho, squares, product, 1 + rho * rho)
    return rho, formulas.logpdf(x, y, rho[:, None]).sum(axis=1)


def _fit_t(u: Floats, v: Floats, rho: Floats) -> tuple[Floats, Floats, Floats]:
    """Search 1/df over 0.02, 0.03, ..., 0.5, with the best correlation for each.

    The steps are a fifth of the standard error from 500 observations, and let all fits share 49
    tables of quantiles.
    """
    logits, n = _student.logit(np.stack([u, v], axis=1)), u.shape[1]

    def profile(hundredths: Floats, rho: Floats) -> Floats:
        df = 100 / hundredths.clip(2, 50)
        quantiles = np.array([_student.quantile(*row) for row in zip(logits, df, strict=True)])
        x, y = quantiles[:, 0], quantiles[:, 1]
        squares, product = x * x + y * y, x * y
        for _ in range(2):
            rest = 1 - rho * rho
            weight = 1 / ((df * rest)[:, None] + squares - 2 * rho[:, None] * product)
            a, b = ((df + 2) * rest / n * np.vecdot(weight, part) for part in (squares, product))
            rho = _score_rho(rho, a, b, 1 + (df * rho * rho - 2) / (df + 4))
        loglik = t_logpdf_at_quantiles(x, y, rho[:, None], df[:, None]).sum(axis=1)
        return np.array([hundredths, rho, np.where(hundredths > 50, -np.inf, loglik)])

    # Fibonacci search: the best point so far splits a bracket of length 55, 34, 21, ...
    low, best = np.ones(len(u)), profile(np.full(len(u), 22.0), rho)
    for length in (55, 34, 21, 13, 8, 5, 3):
        other = profile(2 * low + length - best[0], best[1])
        better = other[2] > best[2]
        best, loser = np.where(better, other, best), np.where(better, best[0], other[0])
        low = np.where(loser < best[0], loser, low)
    return best[1], 100 / best[0], best[2]


def _fit_theta(family: str, u: Floats, v: Floats, strength: Floats) -> tuple[Floats, Floats]:
    formulas, (origin, high) = FORMULAS[family], RANGES[family]
    x, y = formulas.feature(u), formulas.feature(v)

    def loglik(rows: np.ndarray, excess: Floats) -> Floats:
        return formulas.logpdf(x[rows], y[rows], origin + excess[..., None]).sum(axis=-1)

    excess, value = _maximise(loglik, _START[family] * strength, high - origin)
    return origin + excess, value


def _maximise(loglik: Callable, start: Floats, high: float) -> tuple[Floats, Floats]:
    """Run Newton's method on many likelihoods of one positive parameter each, until all settle."""
    low = 2 * _NEAR_INDEPENDENCE
    x, value = start.clip(low, high), np.empty(start.size)
    rows, offsets = np.arange(start.size), np.array([[-1], [0], [1]]) * _NEAR_INDEPENDENCE
    for _ in range(30):
        here = x[rows]
        left, middle, right = loglik(rows, here + offsets)
        slope = (right - left) / (2 * _NEAR_INDEPENDENCE)
        bend = (left - 2 * middle + right) / _NEAR_INDEPENDENCE**2
        step = (slope / np.maximum(-bend, 1e-6)).clip(-0.9 * here, here + 0.2)
        step = (here + step).clip(low, high) - here
        gain = step * (slope + np.minimum(bend, 0) * step / 2)
        x[rows], value[rows] = here + step, middle + gain
        rows = rows[gain > 0.02]
        if not rows.size:
            break
    return x, value
