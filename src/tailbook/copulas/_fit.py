"""One entry point for the nine fits."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_choice
from tailbook._errors import InputError
from tailbook.copulas._archimedean import RANGES, fit_archimedean
from tailbook.copulas._base import Copula, as_matrix
from tailbook.copulas._dcc import fit_dcc
from tailbook.copulas._elliptical import fit_gaussian, fit_t
from tailbook.copulas._mixture import fit_mixture
from tailbook.copulas._ranks import pseudo_observations
from tailbook.copulas._vine import fit_vine

_FITS: dict[str, Callable[[Floats], Copula]] = {
    "gaussian": fit_gaussian,
    "t": fit_t,
    **{family: partial(fit_archimedean, family=family) for family in RANGES},
    "vine": fit_vine,
    "mixture": fit_mixture,
    "dcc": fit_dcc,
}
#: The names of the nine dependence models.
FAMILIES = tuple(_FITS)
#: The four of them that have a single parameter.
ARCHIMEDEAN = tuple(RANGES)


def fit(data: ArrayLike, family: str) -> Copula:
    """Estimate a dependence model of Fritzsch (2022, section 4.2.1).

    The eight copulas see only the ranks of each column, so ``data`` may be residuals or uniform
    numbers. DCC needs the standardised residuals themselves, in time order.

    Parameters
    ----------
    data : array_like of shape (n, variables)
        At least 20 rows, and more rows than variables.
    family : str
        ``"gaussian"``
            The correlation of the normal scores.
        ``"t"``
            Correlations from Kendall's tau, then degrees of freedom by maximum likelihood.
        ``"clayton"``, ``"gumbel"``, ``"frank"``, ``"joe"``
            Maximum likelihood. Without positive dependence the result is independence.
        ``"vine"``
            Each tree joins the most dependent pairs. Each pair gets the family and rotation with
            the least AIC, by maximum likelihood.
        ``"mixture"``
            Three components, by maximum likelihood with a weak penalty against collapse. Like
            any mixture fit, it finds a local maximum.
        ``"dcc"``
            Maximum likelihood, reverting to the sample correlation.

    Returns
    -------
    Copula
        A :class:`Gaussian`, :class:`StudentT`, :class:`Archimedean`, :class:`Vine`,
        :class:`GaussianMixture` or :class:`DCC`.

    Examples
    --------
    >>> from tailbook.copulas import Archimedean
    >>> sample = Archimedean("clayton", 2.0, variables=10).simulate(5000)
    >>> round(fit(sample, "clayton").theta)
    2
    """
    estimate = _FITS[check_choice(family, FAMILIES, "family")]
    matrix = as_matrix(data, "data")
    rows, columns = matrix.shape
    if rows < max(20, columns + 1):
        raise InputError(
            f"data has {rows} rows, but {columns} variables need at least {max(20, columns + 1)}. "
            "Each row is one observation."
        )
    if (constant := np.flatnonzero(np.ptp(matrix, axis=0) == 0)).size:
        label = getattr(data, "columns", range(columns))[int(constant[0])]
        raise InputError(f"Column {label!r} of data is constant, so it has no ranks. Drop it.")
    return estimate(matrix if family == "dcc" else pseudo_observations(matrix))
