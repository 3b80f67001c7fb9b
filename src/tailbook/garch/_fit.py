"""Fit one sample by maximum likelihood."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import (
    Floats,
    as_returns,
)
from tailbook._errors import InputError
from tailbook.garch._estimation import best_coefficients, cold_search, has_converged, warm_search
from tailbook.garch._layout import MU
from tailbook.garch._optimiser import LOSS
from tailbook.garch._recursion import first_level, run, standardise
from tailbook.garch._result import Fit, State
from tailbook.garch._specification import MIN_RETURNS, Specification, specify

_WARM_STARTS = 2


def fit(
    returns: ArrayLike,
    model: str = "garch",
    dist: str = "normal",
    arma: tuple[int, int] = (0, 0),
    *,
    start: Fit | None = None,
    invertible: bool = False,
) -> Fit:
    """Fit a GARCH-type model of order (1, 1) by maximum likelihood.

    A return is ``m + e``, with the mean ``m = mu + ar1 (r' - mu) + ma1 e'`` and the shock
    ``e = sigma z``, where a prime marks the day before. The models of the volatility are:

    ``arch`` (Engle 1982)
        ``sigma^2 = omega + alpha1 e'^2``
    ``garch`` (Bollerslev 1986)
        ``sigma^2 = omega + alpha1 e'^2 + beta1 sigma'^2``
    ``gjr`` (Glosten, Jagannathan and Runkle 1993)
        ``sigma^2 = omega + (alpha1 + gamma1 [e' < 0]) e'^2 + beta1 sigma'^2``
    ``egarch`` (Nelson 1991)
        ``log sigma^2 = omega + alpha1 (|z'| - E|z|) + gamma1 z' + beta1 log sigma'^2``
    ``aparch`` (Ding, Granger and Engle 1993)
        ``sigma^delta = omega + alpha1 (|e'| - gamma1 e')^delta + beta1 sigma'^delta``
    ``tgarch`` (Zakoian 1994)
        The same with ``delta = 1``.

    Parameters
    ----------
    returns : Series or array
        At least 30 returns, oldest first, in any unit.
    model : {"arch", "garch", "egarch", "gjr", "tgarch", "aparch"}
    dist : {"normal", "t", "skewt", "ged"}
        The distribution of ``z``; see :class:`Distribution`.
    arma : {(0, 0), (1, 0), (0, 1), (1, 1)}
        Whether the mean has ``ar1`` and ``ma1``.
    start : Fit, optional
        A fit of the same specification to a similar sample, such as yesterday's window. The search
        resumes from its optima, which is several times faster.
    invertible : bool, default False
        Keep EGARCH to ``alpha1 >= |gamma1|`` and ``beta1 >= 0``, so that no shock lowers the
        volatility and it cannot collapse. Use it if the parameters will be held for many days.
        The other models always have this property.

    Returns
    -------
    Fit

    Notes
    -----
    As in rugarch, the first mean is ``mu`` and the first ``sigma^delta`` is the sample mean of
    ``|e|^delta``, with ``delta = 2`` in EGARCH. The persistence, computed as if ``z`` were
    symmetric, is at most 0.9999; ``delta`` lies in [0.1, 3.5], and ``shape`` in [2.1, 500] or, for
    the GED, in [0.3, 50].

    Short samples have several local optima, so the search has several starts. These include the
    fits of special cases: GJR never ends below GARCH, APARCH below GJR or TGARCH, or the skewed t
    below the t.

    EGARCH's ``alpha1`` may be negative, as in arch and rugarch. Such a model can amplify its own
    errors (here, at most 10,000-fold): its likelihood is jagged, and its forecasts deserve little
    trust. In a short sample, the best ARMA(1,1) mean often has nearly cancelling roots, with
    ``ma1`` on its bound.

    Examples
    --------
    >>> from tailbook import garch
    >>> truth = {"omega": 2e-6, "alpha1": 0.1, "beta1": 0.88}
    >>> fitted = garch.fit(garch.simulate(truth, 50_000)["return"])
    >>> fitted.params[["alpha1", "beta1"]].round(2).tolist()
    [0.1, 0.88]
    >>> tomorrow = fitted.forecast(alpha=0.01)
    >>> tomorrow.ES > tomorrow.VaR > 0
    True
    """
    spec, sample = specify(model, dist, arma, invertible), _read(returns)
    if start is None:
        return _assemble(sample, spec, cold_search(sample.x, spec), 0)
    if not isinstance(start, Fit) or start._state.spec != spec:
        raise InputError("start must be an earlier fit with the same model, dist and options.")
    pool = warm_search(sample.x, spec, start._state.pool, start._state.turn, _WARM_STARTS)
    return _assemble(sample, spec, pool, start._state.turn + _WARM_STARTS)


def fit_all(
    returns: ArrayLike,
    specifications: Iterable[tuple[str, str]],
    arma: tuple[int, int] = (0, 0),
    *,
    invertible: bool = False,
) -> list[Fit]:
    """Fit several models to the same returns, sharing the special cases that they start from.

    The results are those of :func:`fit`, in about half the time.

    Parameters
    ----------
    returns, arma, invertible
        As in :func:`fit`.
    specifications : iterable of (model, dist)
        Such as ``[("garch", "t"), ("gjr", "skewt")]``.

    Returns
    -------
    list of Fit
        In the order of ``specifications``.
    """
    pairs = list(specifications)
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError("specifications must be (model, dist) pairs, such as [('gjr', 't')].")
    specs, sample = [specify(*pair, arma, invertible) for pair in pairs], _read(returns)
    solved: dict[Specification, Floats] = {}
    return [_assemble(sample, spec, cold_search(sample.x, spec, solved), 0) for spec in specs]


class _Sample(NamedTuple):
    x: Floats
    index: pd.Index
    centre: float
    scale: float
    returns: Floats


def _read(returns: ArrayLike) -> _Sample:
    series = as_returns(returns, at_least=MIN_RETURNS)
    x = np.empty(series.size)
    centre, scale = standardise(series.to_numpy(copy=True), x)
    if not 0 < scale < np.inf:
        raise InputError("The squares of these returns are beyond floating point. Rescale them.")
    return _Sample(x, series.index, centre, scale, series.to_numpy())


def _assemble(sample: _Sample, spec: Specification, pool: Floats, turn: int) -> Fit:
    x, index, centre, scale, returns = sample
    c, path = best_coefficients(pool, spec), np.empty((3, x.size + 1))
    mean, level = run(x, False, c, c[MU], first_level(x, c), path)
    return Fit(
        model=spec.model,
        dist=spec.dist,
        arma=spec.arma,
        loglik=-float(pool[0, LOSS] + x.size * np.log(scale)) if len(pool) else np.nan,
        converged=has_converged(pool),
        next_mean=centre + scale * mean,
        next_sigma=scale * float(path[1, -1]),
        _state=State(spec, index, centre, scale, c, path[:, :-1], mean, level, pool, turn, returns),
    )
