"""Impulse responses of a vector autoregression, with bootstrap bands."""

from dataclasses import dataclass, field
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from tailbook import parallel
from tailbook._checks import Floats, as_series, check_count, check_dates
from tailbook._errors import InputError

_MOST_LAGS = 8
_BATCH = 250  # bootstrap samples in one task


@dataclass(frozen=True, eq=False)
class ImpulseResponses:
    """The responses to a shock of one standard deviation, as returned by ``impulse_responses``.

    Attributes
    ----------
    responses : pandas.DataFrame
        Rows are indexed by ``shock response horizon``, and the columns are ``estimate lower
        upper``, in the units of the responding series. Pick a curve with
        ``responses.loc[shock, response]``.
    cumulative : pandas.DataFrame
        The same, summed over the horizons. For a log return this is the response of the log price.
    lags : int
        The order of the autoregression.
    """

    responses: pd.DataFrame = field(repr=False)
    cumulative: pd.DataFrame = field(repr=False)
    lags: int


def impulse_responses(
    series: pd.DataFrame,
    *,
    lags: int | None = None,
    horizon: int = 26,
    level: float = 0.95,
    simulations: int = 500,
    seed: int = 0,
) -> ImpulseResponses:
    """Fit a vector autoregression and trace each shock through it (Khanom 2016, figure 1.3).

    Shocks are identified by the order of the columns (Cholesky): within a period, a series responds
    only to its own shock and to those of the columns before it. The pointwise bands are
    percentiles from resampling blocks of residuals, which keeps their volatility clusters.

    Parameters
    ----------
    series : pandas.DataFrame
        Two or more stationary series in time order, with no missing values.
    lags : int, optional
        By default the order from 1 to 8 with the best Bayesian information criterion.
    horizon : int
        The last period after the shock.
    level : float
        The coverage of the bands.
    simulations, seed : int
        The number of bootstrap samples, and their seed.

    Returns
    -------
    ImpulseResponses
    """
    from statsmodels.tsa.vector_ar.var_model import VAR

    horizon = check_count(horizon, "horizon")
    simulations = check_count(simulations, "simulations", at_least=20)
    seed = check_count(seed, "seed", at_least=0)
    lags = None if lags is None else check_count(lags, "lags")
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    values = _checked(series, lags or 1)
    spread = values.std(axis=0)
    values = values / spread
    size, count = values.shape
    try:
        if lags is None:
            most = max(1, min(_MOST_LAGS, size // (5 * count)))
            lags = 1 + int(np.argmin(VAR(values).select_order(most).ics["bic"][1:]))
        fit = VAR(values).fit(lags)
        if np.linalg.eigvalsh(fit.sigma_u)[0] < 1e-12:
            raise np.linalg.LinAlgError
    except np.linalg.LinAlgError:
        raise InputError(
            "One series is an exact function of the others or their past, as a return is of its "
            "price. Drop it; `cumulative` gives the response of a price."
        ) from None

    tasks = [
        (seed, done, min(_BATCH, simulations - done)) for done in range(0, simulations, _BATCH)
    ]
    work = partial(_bootstrap, values[:lags], fit.params, fit.resid, horizon)
    samples = np.concatenate(parallel.run(work, tasks, label="Impulse responses"))
    estimate = _responses(values[None], lags, horizon)[0]
    index = pd.MultiIndex.from_product(
        [series.columns, series.columns, range(horizon + 1)], names=["shock", "response", "horizon"]
    )

    def table(point: Floats, cloud: Floats) -> pd.DataFrame:
        lower, upper = np.quantile(cloud, [(1 - level) / 2, (1 + level) / 2], axis=0)
        columns = {"estimate": point, "lower": lower, "upper": upper}
        scaled = {name: (each * spread[:, None]).ravel() for name, each in columns.items()}
        return pd.DataFrame(scaled, index).sort_index()

    return ImpulseResponses(
        table(estimate, samples), table(estimate.cumsum(-1), samples.cumsum(-1)), lags
    )


def _checked(series: pd.DataFrame, lags: int) -> Floats:
    if not isinstance(series, pd.DataFrame) or series.shape[1] < 2:
        raise InputError("series must be a DataFrame with two or more columns.")
    if series.columns.has_duplicates:
        raise InputError("Two columns of series have the same name. Rename or drop one.")
    check_dates(series.index, "series")
    least = 20 + lags * (1 + 2 * series.shape[1])
    columns = [as_series(column, str(name), at_least=least) for name, column in series.items()]
    for column in columns:
        if column.min() == column.max():
            raise InputError(f"{column.name} is constant, so it has no shocks. Drop it.")
    return np.column_stack(columns)


def _responses(paths: Floats, lags: int, horizon: int) -> Floats:
    """Fit each path, and return orthogonal responses by path, shock, response, horizon."""
    samples, size, count = paths.shape
    past = [paths[:, lags - lag : size - lag] for lag in range(1, lags + 1)]
    x, y = np.concatenate([np.ones((samples, size - lags, 1)), *past], axis=2), paths[:, lags:]
    coefficients = np.linalg.pinv(x) @ y
    errors = y - x @ coefficients
    covariance = errors.transpose(0, 2, 1) @ errors / (x.shape[1] - x.shape[2])
    steps = [np.zeros((samples, count, count))] * (lags - 1)
    steps.append(np.linalg.cholesky(covariance).transpose(0, 2, 1))
    for _ in range(horizon):
        steps.append(np.concatenate(steps[: -lags - 1 : -1], axis=2) @ coefficients[:, 1:])
    return np.stack(steps[lags - 1 :], axis=-1)


def _bootstrap(
    start: Floats, coefficients: Floats, residuals: Floats, horizon: int, task: tuple[int, int, int]
) -> Floats:
    seed, done, simulations = task
    lags, size = len(start), len(residuals)
    block = round(2 * size ** (1 / 3))
    # Blocks wrap round the end, so that every residual is as likely as any other.
    generator = np.random.default_rng([seed, done])
    firsts = generator.integers(size, size=(simulations, -(-size // block), 1))
    picks = ((firsts + np.arange(block)) % size).reshape(simulations, -1)[:, :size]
    paths = np.concatenate([np.tile(start, (simulations, 1, 1)), residuals[picks]], axis=1)
    for t in range(lags, lags + size):
        past = paths[:, t - lags : t][:, ::-1].reshape(simulations, -1)
        paths[:, t] += coefficients[0] + past @ coefficients[1:]
    return _responses(paths, lags, horizon)
