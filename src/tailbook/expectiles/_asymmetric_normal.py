"""The distribution whose likelihood an expectile maximises."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import special, stats

from tailbook._checks import Floats
from tailbook._errors import InputError
from tailbook.expectiles._levels import check_tau


def asymmetric_normal(tau: float, loc: float = 0.0, scale: float = 1.0) -> Any:
    """Return the asymmetric normal distribution, whose ``tau``-expectile is ``loc``.

    Its density is proportional to ``exp(-|tau - 1{u <= 0}| u**2)`` with
    ``u = (y - loc) / scale``: two half-normals of different widths, joined at the mode
    (Gerlach, Chen and Lin 2012, through the lCARE slides). For a small ``tau`` the wide half
    is the right one. At ``tau = 0.5`` it is the normal with standard deviation ``scale``.

    Parameters
    ----------
    tau : float
        The expectile level, in (0, 1).
    loc, scale : float
        The mode, and the positive scale.

    Returns
    -------
    distribution
        A frozen ``scipy.stats`` distribution, with ``pdf``, ``cdf``, ``ppf``, ``rvs`` and so on.

    Examples
    --------
    >>> round(float(asymmetric_normal(0.05).cdf(0)), 3)
    0.187
    """
    tau = check_tau(tau)
    if not (isinstance(loc, Real) and isinstance(scale, Real) and np.isfinite([loc, scale]).all()):
        raise InputError(f"loc and scale must be finite numbers, not {loc!r} and {scale!r}.")
    if scale <= 0:
        raise InputError(f"scale must be positive, not {scale!r}.")
    return _AsymmetricNormal(name="asymmetric_normal")(tau, loc=loc, scale=scale)


def log_height(tau: Any) -> Any:
    """Return the log density at the mode, for a unit scale."""
    return np.log(2 / (np.sqrt(np.pi / (1 - tau)) + np.sqrt(np.pi / tau)))


def _halves(tau: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the widths of the left and right halves, and the mass of the left."""
    left, right = 1 / np.sqrt(2 * (1 - tau)), 1 / np.sqrt(2 * tau)
    return left, right, left / (left + right)


class _AsymmetricNormal(stats.rv_continuous):
    def _logpdf(self, x: Floats, tau: Floats) -> Floats:
        return log_height(tau) - np.where(x <= 0, 1 - tau, tau) * x**2

    def _pdf(self, x: Floats, tau: Floats) -> Floats:
        return np.exp(self._logpdf(x, tau))

    def _cdf(self, x: Floats, tau: Floats) -> Floats:
        left, right, mass = _halves(tau)
        upper = 1 - 2 * (1 - mass) * special.ndtr(-x / right)
        return np.where(x <= 0, 2 * mass * special.ndtr(x / left), upper)

    def _ppf(self, q: Floats, tau: Floats) -> Floats:
        left, right, mass = _halves(tau)
        low = q <= mass
        depth = special.ndtri(np.where(low, q / mass, (1 - q) / (1 - mass)) / 2)
        return np.where(low, left, -right) * depth

    def _sf(self, x: Floats, tau: Floats) -> Floats:
        return self._cdf(-x, 1 - tau)

    def _isf(self, q: Floats, tau: Floats) -> Floats:
        return -self._ppf(q, 1 - tau)

    def _stats(self, tau: Floats) -> tuple[Floats, Floats, None, None]:
        left, right, _ = _halves(tau)
        mean = np.sqrt(2 / np.pi) * (right - left)
        return mean, (1 - 2 / np.pi) * (right - left) ** 2 + left * right, None, None
