"""VaR and ES of a kernel-smoothed sample."""

from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy.special import ndtri

from tailbook._checks import Floats, check_alpha
from tailbook.smoothing._bandwidth import normal_reference
from tailbook.smoothing._inputs import as_bandwidths, as_samples
from tailbook.smoothing._loops import smoothed_tails


@dataclass(frozen=True, eq=False)
class KernelTail:
    """The tail of a smoothed sample, as positive losses: numbers, or arrays for many samples.

    Attributes
    ----------
    VaR : float or numpy.ndarray
        Minus the quantile of the smoothed distribution.
    ES : float or numpy.ndarray
        Scaillet's estimator: the observed losses, weighted by their smoothed chance of exceeding
        ``VaR``. Smoothing widens the quantile but not these losses, so in a thin tail this can be
        smaller than ``VaR``.
    ES_smoothed : float or numpy.ndarray
        The expected shortfall of the smoothed distribution itself, which always exceeds ``VaR``.
    bandwidth : float or numpy.ndarray
        The bandwidth used.
    """

    VaR: float | Floats
    ES: float | Floats
    ES_smoothed: float | Floats
    bandwidth: float | Floats


def kernel_tail(
    returns: ArrayLike, alpha: float, *, bandwidth: ArrayLike | None = None
) -> KernelTail:
    r"""Estimate VaR and ES after replacing each return by a small normal bump.

    The quantile :math:`q` solves :math:`n^{-1}\sum_i \Phi((q - r_i)/b) = \alpha`, and Scaillet's
    (2004) ES is :math:`-(n\alpha)^{-1}\sum_i r_i\,\Phi((q - r_i)/b)`. These are equations 2.6
    and 2.7 of Khanom (2016), without the factor :math:`1/b` printed there.

    Parameters
    ----------
    returns : array_like, shape (n,) or (samples, n)
        One sample, or an array with one sample a row.
    alpha : float
        The tail probability.
    bandwidth : float or array_like, optional
        In the units of the returns; by default each sample's ``rule_of_thumb``.

    Returns
    -------
    KernelTail

    Examples
    --------
    Smoothing standard normal returns with bandwidth 0.75 gives a normal with standard
    deviation 1.25, whose 5% VaR is 2.06.

    >>> returns = ndtri([(i + 0.5) / 2000 for i in range(2000)])
    >>> round(kernel_tail(returns, 0.05, bandwidth=0.75).VaR, 2)
    2.06
    """
    alpha = check_alpha(alpha)
    samples, single = as_samples(returns, "returns", varying=bandwidth is None)
    if bandwidth is None:
        widths = normal_reference(samples.std(axis=1, ddof=1), samples.shape[1])
    else:
        widths = as_bandwidths(bandwidth, len(samples))
    samples /= widths[:, None]
    quantile, moment, density = widths * smoothed_tails(samples, alpha, float(ndtri(alpha)))
    columns = -quantile, -moment / alpha, (density - moment) / alpha, widths
    return KernelTail(*(float(column[0]) if single else column for column in columns))
