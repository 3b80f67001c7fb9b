"""Nine models of the dependence between assets, each with a fit and a simulator.

They are the models of Fritzsch (2022, section 4.2.1). :func:`fit` estimates any of them, and each
class can also be built from known parameters.
"""

from tailbook.copulas._archimedean import Archimedean
from tailbook.copulas._base import Copula, shared_draws
from tailbook.copulas._dcc import DCC
from tailbook.copulas._elliptical import Gaussian, StudentT
from tailbook.copulas._fit import ARCHIMEDEAN, FAMILIES, fit
from tailbook.copulas._mixture import GaussianMixture
from tailbook.copulas._pairs import Pair
from tailbook.copulas._ranks import pseudo_observations
from tailbook.copulas._vine import Vine

__all__ = [
    "ARCHIMEDEAN",
    "DCC",
    "FAMILIES",
    "Archimedean",
    "Copula",
    "Gaussian",
    "GaussianMixture",
    "Pair",
    "StudentT",
    "Vine",
    "fit",
    "pseudo_observations",
    "shared_draws",
]
