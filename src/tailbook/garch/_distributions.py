"""The four distributions of the innovations, each with mean 0 and variance 1.

The functions take shape and skew as arrays too, so a rolling run needs one call for all days.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailbook._checks import Floats, check_choice, check_count
from tailbook._errors import InputError

DISTRIBUTIONS = ("normal", "t", "skewt", "ged")

# Long arrays of probabilities are looked up in a table of this many exact quantiles.
_KNOTS = 257
_TABLE_FROM = 2_000


def _ged_width(shape: Any) -> Any:
    return np.exp(0.5 * (special.gammaln(1 / shape) - special.gammaln(3 / shape)))


def _density(name: str, x: Any, shape: Any) -> Any:
    """Return the density of the symmetric law, which for ``skewt`` is the t."""
    if name == "normal":
        return np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)
    if name == "ged":
        width = _ged_width(shape)
        with np.errstate(over="ignore"):
            return np.exp(-((abs(x) / width) ** shape)) / (2 * width * special.gamma(1 + 1 / shape))
    log_kernel = -0.5 * (shape + 1) * np.log1p(x * x / (shape - 2))
    return np.exp(log_kernel - special.betaln(0.5, shape / 2)) / np.sqrt(shape - 2)


def _beyond(name: str, size: Any, shape: Any) -> Any:
    """Return the probability that the symmetric law exceeds ``size`` in absolute value."""
    if name == "normal":
        return 2 * special.ndtr(-size)
    if name == "ged":
        with np.errstate(over="ignore"):
            return special.gammaincc(1 / shape, (size / _ged_width(shape)) ** shape)
    return 2 * special.stdtr(shape, -size * np.sqrt(shape / (shape - 2)))


def _size_beyond(name: str, probability: Any, shape: Any) -> Any:
    """Invert ``_beyond``."""
    if name == "normal":
        return -special.ndtri(probability / 2)
    if name == "ged":
        return _ged_width(shape) * special.gammainccinv(1 / shape, probability) ** (1 / shape)
    return abs(special.stdtrit(shape, probability / 2)) * np.sqrt((shape - 2) / shape)


def _moment_beyond(name: str, size: Any, shape: Any) -> Any:
    """Return ``E[|z|; |z| > size]`` under the symmetric law."""
    if name == "normal":
        return 2 * _density(name, size, shape)
    if name == "ged":
        width = _ged_width(shape)
        whole = width * np.exp(special.gammaln(2 / shape) - special.gammaln(1 / shape))
        return whole * special.gammaincc(2 / shape, (size / width) ** shape)
    return 2 * (shape - 2 + size * size) / (shape - 1) * _density(name, size, shape)


def _shift_and_spread(name: str, shape: Any, skew: Any) -> tuple[Any, Any]:
    """Return the mean and standard deviation of the law after skewing, before standardising."""
    size, gap = _moment_beyond(name, 0.0, shape), skew - 1 / skew
    return size * gap, np.sqrt(1 + (1 - size * size) * gap * gap)


def _side(u: Any, skew: Any) -> tuple[Any, Any]:
    """Return the signed stretch of the side of the mode that ``u`` is on, and the share beyond."""
    left_mass = 1 / (1 + skew * skew)
    left = u < left_mass
    beyond = np.where(left, u / left_mass, (1 - u) / (1 - left_mass))
    return np.where(left, -1 / skew, skew), beyond


def _lower_moment(name: str, y: Any, shape: Any, skew: Any) -> Any:
    """Return ``E[Y; Y < y]`` for the law after skewing, before standardising."""
    left_mass = 1 / (1 + skew * skew)
    moment = _moment_beyond(name, np.where(y < 0, -y * skew, y / skew), shape)
    mean = _shift_and_spread(name, shape, skew)[0]
    return np.where(y < 0, -left_mass / skew * moment, mean - (1 - left_mass) * skew * moment)


def exact_tail(name: str, alpha: Any, shape: Any, skew: Any) -> tuple[Floats, Floats]:
    """Return the ``alpha`` quantile and the mean below it."""
    stretch, beyond = _side(alpha, skew)
    y = stretch * _size_beyond(name, beyond, shape)
    shift, spread = _shift_and_spread(name, shape, skew)
    return (y - shift) / spread, (_lower_moment(name, y, shape, skew) / alpha - shift) / spread


def mean_size(name: str, shape: Any, skew: Any) -> Floats:
    """Return ``E|z|``, on which EGARCH centres its news."""
    shift, spread = _shift_and_spread(name, shape, skew)
    if name != "skewt":
        return _moment_beyond(name, 0.0, shape)
    below = _skewed_cdf(name, shift, shape, skew)
    return 2 * (shift * below - _lower_moment(name, shift, shape, skew)) / spread


def _skewed_cdf(name: str, y: Any, shape: Any, skew: Any) -> Any:
    left_mass = 1 / (1 + skew * skew)
    beyond = _beyond(name, np.where(y < 0, -y * skew, y / skew), shape)
    return np.where(y < 0, left_mass * beyond, 1 - (1 - left_mass) * beyond)


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None


@dataclass(frozen=True)
class Distribution:
    """A distribution of innovations, with mean 0 and variance 1.

    The skewed t is that of Fernández and Steel (1998): a t whose right side is stretched by
    ``skew`` and whose left side by ``1 / skew``. The generalised error distribution (GED) has a
    density proportional to ``exp(-|z / c|**shape)``. Both are parametrised as in rugarch.

    Parameters
    ----------
    name : {"normal", "t", "skewt", "ged"}
    shape : float, optional
        The degrees of freedom of ``t`` and ``skewt``, above 2, or the power of ``ged``, which is
        the normal at 2 and the Laplace at 1.
    skew : float, default 1
        For ``skewt`` only. Below 1 the left tail is the longer.

    Examples
    --------
    >>> from tailbook import garch
    >>> z = garch.Distribution("skewt", shape=5, skew=0.9)
    >>> print(f"{z.ppf(0.01):.2f} {z.es(0.025):.2f}")
    -2.79 2.93
    """

    name: str
    shape: float | None = None
    skew: float = 1.0

    def __post_init__(self) -> None:
        check_choice(self.name, DISTRIBUTIONS, "dist")
        least = 0.05 if self.name == "ged" else 2
        shape: Any = self.shape
        skew: Any = self.skew
        if self.name == "normal":
            if shape is not None:
                raise InputError("The normal has no shape. Leave it out, or choose 't' or 'ged'.")
        elif not isinstance(shape, Real) or not least < float(shape) < np.inf:
            raise InputError(f"{self.name!r} needs a finite shape above {least}, not {shape!r}.")
        if not isinstance(skew, Real) or not 0 < float(skew) < np.inf:
            raise InputError(f"skew must be a positive number (1 is symmetric), not {skew!r}.")
        if self.name != "skewt" and skew != 1:
            raise InputError(f"{self.name!r} is symmetric. Leave skew out, or choose 'skewt'.")

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return _shift_and_spread(self.name, self.shape, self.skew)

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density at ``x``."""
        shift, spread = self._moments
        y = _numbers(x, "x") * spread + shift
        density = _density(self.name, np.where(y < 0, y * self.skew, y / self.skew), self.shape)
        return 2 * spread / (self.skew + 1 / self.skew) * density

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of a value at or below ``x``."""
        shift, spread = self._moments
        return _skewed_cdf(self.name, _numbers(x, "x") * spread + shift, self.shape, self.skew)[()]

    def ppf(self, u: ArrayLike) -> Floats:
        """Return the quantile at probability ``u``.

        From 2,000 values on, the t, skewed t and GED interpolate a table of exact quantiles,
        which is many times faster and has an error below one part in a million.
        """
        u = _numbers(u, "u")
        if not np.all((u >= 0) & (u <= 1)):
            raise InputError("u must hold probabilities, from 0 to 1, and no missing value.")
        if self.name == "normal":
            return special.ndtri(u)
        stretch, beyond = _side(u, self.skew)
        if u.size < _TABLE_FROM:
            size = _size_beyond(self.name, beyond, self.shape)
        else:
            size = self._table(beyond)
        shift, spread = self._moments
        return (stretch * size - shift) / spread

    def es(self, alpha: ArrayLike) -> Floats:
        """Return the expected shortfall ``-E[z | z < ppf(alpha)]``, in closed form."""
        alpha = _numbers(alpha, "alpha")
        if not np.all((alpha > 0) & (alpha <= 0.5)):
            raise InputError("alpha is the tail probability, in (0, 0.5]: 0.01 for the 99% level.")
        return -exact_tail(self.name, alpha, self.shape, self.skew)[1]

    def sample(self, size: int, seed: int | np.random.Generator = 0) -> Floats:
        """Return ``size`` independent draws."""
        size, rng = check_count(size, "size"), as_generator(seed)
        if self.shape is None:
            return rng.standard_normal(size)
        if self.name == "ged":
            mixing = rng.gamma(1 + 1 / self.shape, size=size) ** (1 / self.shape)
            return _ged_width(self.shape) * mixing * rng.uniform(-1, 1, size)
        sizes = abs(rng.standard_t(self.shape, size)) * np.sqrt(1 - 2 / self.shape)
        shift, spread = self._moments
        return (_side(rng.random(size), self.skew)[0] * sizes - shift) / spread

    def _table(self, beyond: Floats) -> Floats:
        """Invert ``_beyond`` by cubic Hermite interpolation; exactly, outside the table."""
        first, width, pieces = self._pieces
        with np.errstate(divide="ignore"):
            position = (np.log(beyond) - np.log1p(-beyond) - first) / width
        outside = ~((position >= 0) & (position < _KNOTS - 1))
        position[outside] = 0.0
        piece = position.astype(np.intp)
        s = position - piece
        a, b, c, d = (row.take(piece) for row in pieces)
        size = np.exp(a + s * (b + s * (c + s * d)))
        size[outside] = _size_beyond(self.name, beyond[outside], self.shape)
        return size

    @cached_property
    def _pieces(self) -> tuple[float, float, Floats]:
        """Tabulate the log size on the logit of the probability, where it is nearly straight."""
        logit = np.linspace(-11.0, 9.0, _KNOTS)
        width, beyond = logit[1] - logit[0], special.expit(logit)
        size = _size_beyond(self.name, beyond, self.shape)
        slope = -width * beyond * (1 - beyond) / (2 * size * _density(self.name, size, self.shape))
        rise, start, end = np.diff(np.log(size)), slope[:-1], slope[1:]
        pieces = [np.log(size[:-1]), start, 3 * rise - 2 * start - end, start + end - 2 * rise]
        return logit[0], width, np.array(pieces)


def as_generator(seed: Any) -> np.random.Generator:
    """Return the random generator for a seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}.") from None
