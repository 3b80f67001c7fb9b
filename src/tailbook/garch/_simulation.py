"""Simulate returns from a model with known parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError
from tailbook.garch._distributions import Distribution, mean_size
from tailbook.garch._layout import DELTA
from tailbook.garch._recursion import run
from tailbook.garch._specification import Specification, specify

_OPTIONAL = {"mu": 0.0, "ar1": 0.0, "ma1": 0.0}


def _read(params: Mapping[str, float] | pd.Series, spec: Specification) -> dict[str, float]:
    """Return the parameters as floats, after checking their names."""
    try:
        given = _OPTIONAL | {name: float(value) for name, value in params.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError("params must map names to numbers, as in {'omega': 2e-6, ...}.") from None
    wrong = set(given) ^ set(spec.names)
    if wrong:
        raise InputError(
            f"model={spec.model!r} with dist={spec.dist!r} takes {', '.join(spec.names)}, of which "
            f"mu, ar1 and ma1 are optional. Missing or unknown: {sorted(map(str, wrong))}."
        )
    if not np.isfinite(list(given.values())).all():
        raise InputError("params has a missing or infinite value. Give a number for each.")
    if abs(given["ar1"]) >= 1 or abs(given.get("beta1", 0.0)) >= 1:
        raise InputError("ar1 and beta1 must lie between -1 and 1, or the returns explode.")
    return given


def _recursion(
    p: dict[str, float], spec: Specification, law: Distribution
) -> tuple[Floats, float, float]:
    """Return the coefficients on a standardised scale, that scale, and the long-run level."""
    omega, alpha, gamma, beta = p["omega"], p["alpha1"], p.get("gamma1", 0.0), p.get("beta1", 0.0)
    delta = p.get("delta", spec.bounds[2, DELTA])
    size = float(mean_size(law.name, law.shape, law.skew))
    if spec.model == "egarch":
        scale, level = np.exp(0.5 * omega / (1 - beta)), 0.0
        intercept, down, up = -alpha * size, alpha - gamma, alpha + gamma
    else:
        power = spec.model in ("tgarch", "aparch")
        if (
            min(omega, delta) <= 0
            or min(alpha, beta, 1 - abs(gamma) if power else alpha + gamma) < 0
        ):
            raise InputError(
                "These parameters allow a negative variance. omega and delta must be positive, "
                "alpha1 and beta1 at least 0, and gamma1 at least -alpha1 in GJR, or between -1 "
                "and 1 in TGARCH and APARCH."
            )
        down = alpha * (1 + gamma) ** delta if power else alpha + gamma
        up = alpha * (1 - gamma) ** delta if power else alpha
        persistence = beta + 0.5 * (down + up) * size ** (2 - delta)
        scale, intercept = omega ** (1 / delta), 1.0
        level = 1 / (1 - (persistence if persistence < 1 else beta))
    coefficients = np.array([0.0, p["ar1"], p["ma1"], intercept, down, up, beta, delta])
    return coefficients, float(scale), float(level)


def simulate(
    params: Mapping[str, float] | pd.Series,
    size: int,
    model: str = "garch",
    dist: str = "normal",
    *,
    seed: int = 0,
    burn: int = 500,
) -> pd.DataFrame:
    """Simulate one path of returns, with its true conditional means and volatilities.

    Parameters
    ----------
    params : dict or Series
        The parameters, named as in :func:`fit`. ``mu``, ``ar1`` and ``ma1`` default to 0.
    size : int
        The number of days.
    model, dist : str
        As in :func:`fit`.
    seed : int, default 0
    burn : int, default 500
        Days simulated first and dropped, so that the path forgets its start at the long-run level.

    Returns
    -------
    DataFrame
        ``return``, ``mean`` and ``sigma``.

    Examples
    --------
    >>> from tailbook import garch
    >>> path = garch.simulate({"omega": 2e-6, "alpha1": 0.1, "beta1": 0.88}, 100_000)
    >>> print(f"{path['return'].std():.3f}")
    0.010
    """
    spec = specify(model, dist, (1, 1))
    size, burn = check_count(size, "size"), check_count(burn, "burn", at_least=0)
    given = _read(params, spec)
    law = Distribution(dist, given.get("shape"), given.get("skew", 1.0))
    coefficients, scale, level = _recursion(given, spec, law)
    path = np.empty((3, burn + size + 1))
    run(law.sample(burn + size, seed), True, coefficients, 0.0, level, path)
    if not np.isfinite(path[:, :-1]).all():
        raise InputError("The volatility explodes with these parameters. Lower alpha1 or beta1.")
    mean, sigma = given["mu"] + scale * path[0, burn:-1], scale * path[1, burn:-1]
    return pd.DataFrame({"return": mean + sigma * path[2, burn:-1], "mean": mean, "sigma": sigma})
