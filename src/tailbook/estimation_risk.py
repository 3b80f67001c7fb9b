"""Estimation risk across a panel of stocks (Fritzsch 2022, section 2.6).

Stocks that look alike to historical simulation (:func:`historical`) still get different GARCH
forecasts (:func:`parametric`). :func:`conditional_quantiles` estimates, day by day, the quantiles
of the one given the other, and :func:`iqr` turns them into the measure of estimation risk.

A *panel* is a DataFrame with a row a day and a column a stock. NaN marks a day without a value;
each stock's windows skip such days. As in the thesis, VaR is at 1% and ES at 2.5% by default.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tailbook import garch, parallel
from tailbook._checks import (
    Floats,
    as_returns,
    check_alpha,
    check_count,
    check_dates,
    check_window,
)
from tailbook._errors import InputError
from tailbook._fallback import empirical_risk

__all__ = [
    "conditional_quantiles",
    "historical",
    "iqr",
    "parametric",
    "remove_outliers",
    "simulate_panel",
]

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_FEWEST_STOCKS = 20


def _as_panel(panel: Any, name: str) -> pd.DataFrame:
    if not isinstance(panel, pd.DataFrame) or panel.empty or panel.columns.nlevels > 1:
        raise InputError(f"{name} must be a DataFrame with a row a day and a column a stock.")
    check_dates(panel.index, name)
    if panel.columns.has_duplicates or panel.index.has_duplicates:
        raise InputError(f"{name} has a stock or a day more than once. Keep one of each.")
    if not all(dtype.kind in "fiu" for dtype in panel.dtypes):
        raise InputError(f"{name} must hold numbers only. Make the dates its index.")
    values = panel.to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(values).any():
        raise InputError(f"{name} has infinite values. A zero price causes this; make it NaN.")
    return pd.DataFrame(values, panel.index, panel.columns)


def _histories(returns: pd.DataFrame, window: int, dates: Any) -> tuple[pd.Index, dict]:
    """Return the days to forecast, and the returns of each stock that has enough of them."""
    panel = _as_panel(returns, "returns")
    check_window(window, int(panel.count().max()))
    days = panel.index[window:]
    if dates is not None:
        if len(dates) == 0 or (panel.index.get_indexer(dates) < 0).any():
            raise InputError(
                "dates must be some of the days of returns, such as returns.index[-5:]."
            )
        days = panel.index[np.unique(panel.index.get_indexer(dates))]
    usable = panel.loc[:, (panel.count() > window) & (panel.max() > panel.min())]
    if usable.empty:
        raise InputError("Every stock with enough returns is constant. Check the columns read.")
    return days, {name: as_returns(r.dropna(), f"returns[{name!r}]") for name, r in usable.items()}


def _stack(blocks: dict, names: Sequence, days: pd.Index, stocks: pd.Index) -> pd.DataFrame:
    """Join one array (day, name) for each stock into a frame with the columns (name, stock)."""
    missing = np.full((len(days), len(names)), np.nan)
    values = np.stack([blocks.get(stock, missing) for stock in stocks], axis=2)
    columns = pd.MultiIndex.from_product([names, stocks])
    return pd.DataFrame(values.reshape(len(days), -1), days, columns)


def _windows(returns: pd.Series, window: int, days: pd.Index) -> tuple[np.ndarray, Floats]:
    """Return which of the days have a return and a full window before it, and those windows."""
    position = returns.index.get_indexer(days)
    found = position >= window
    return found, sliding_window_view(returns.to_numpy(), window)[position[found] - window]


def remove_outliers(returns: pd.DataFrame, *, threshold: float = 10.0) -> pd.DataFrame:
    """Blank the returns more than ``threshold`` standard deviations from their stock's mean.

    The mean and standard deviation are those of the whole sample, so this step looks ahead.
    """
    panel = _as_panel(returns, "returns")
    if not threshold > 0:
        raise InputError(
            f"threshold must be a positive number of standard deviations, not {threshold!r}."
        )
    return panel.mask((panel - panel.mean()).abs() > threshold * panel.std())


def historical(
    returns: pd.DataFrame,
    window: int = 250,
    *,
    dates: Any = None,
    var_alpha: float = 0.01,
    es_alpha: float = 0.025,
) -> pd.DataFrame:
    """Describe each stock's ``window`` returns before each day, without a model.

    Parameters
    ----------
    returns : DataFrame
        A panel of returns.
    window : int, default 250
    dates : index, optional
        The days to describe; by default all after the first window.
    var_alpha, es_alpha : float
        The tail probabilities of VaR and ES.

    Returns
    -------
    DataFrame
        A panel under each of ``VaR`` and ``ES`` (historical simulation, positive losses),
        ``volatility`` (the daily standard deviation), ``skewness`` and ``kurtosis`` (3 if normal).
    """
    alphas = [check_alpha(var_alpha, "var_alpha"), check_alpha(es_alpha, "es_alpha")]
    days, histories = _histories(returns, window, dates)
    names, blocks = ["VaR", "ES", "volatility", "skewness", "kurtosis"], {}
    for stock, history in histories.items():
        found, samples = _windows(history, window, days)
        samples.sort(axis=1)
        var, es = empirical_risk(samples, alphas[0])[0], empirical_risk(samples, alphas[1])[1]
        centred = samples - samples.mean(axis=1, keepdims=True)
        squares = centred * centred
        variance = squares.mean(axis=1)
        spread = np.where(samples[:, 0] < samples[:, -1], variance, np.nan)
        skewness = (squares * centred).mean(axis=1) / spread**1.5
        kurtosis = (squares * squares).mean(axis=1) / spread**2
        volatility = np.sqrt(variance * window / (window - 1))
        blocks[stock] = np.full((len(days), len(names)), np.nan)
        blocks[stock][found] = np.column_stack([var, es, volatility, skewness, kurtosis])
    return _stack(blocks, names, days, returns.columns)


def _roll_stock(
    history: pd.Series,
    days: pd.Index,
    window: int,
    alphas: list,
    every: int,
    fallback: bool,
    options: dict,
) -> Floats:
    rolled = garch.rolling(history, window, alphas, refit_every=every, fallback=fallback, **options)
    columns = [f"VaR_{alphas[0]:g}", f"ES_{alphas[1]:g}", "converged"]
    return rolled[columns].astype(float).reindex(days).to_numpy()


def _fit_stock(
    history: pd.Series, days: pd.Index, window: int, alphas: list, fallback: bool, options: dict
) -> Floats:
    found, samples = _windows(history, window, days)
    block = np.full((len(days), 3), np.nan)
    for day, sample in zip(np.flatnonzero(found), samples, strict=True):
        if sample.min() < sample.max() and sample.min() <= 0:
            fit = garch.fit(sample, **options)
            first, second = (fit.forecast(alpha, fallback=fallback) for alpha in alphas)
            sound = fit.converged and not (first.fallback or second.fallback)
            block[day] = first.VaR, second.ES, sound
    return block


def parametric(
    returns: pd.DataFrame,
    model: str = "garch",
    window: int = 250,
    *,
    dist: str = "skewt",
    arma: tuple[int, int] = (1, 1),
    invertible: bool = False,
    dates: Any = None,
    refit_every: int = 1,
    var_alpha: float = 0.01,
    es_alpha: float = 0.025,
    resume: bool = False,
    published: bool = False,
) -> pd.DataFrame:
    """Forecast each stock's VaR and ES with a GARCH-type model on a moving window.

    Parameters
    ----------
    returns, window, var_alpha, es_alpha
        As in :func:`historical`.
    model, dist, arma, invertible
        As in :func:`tailbook.garch.fit`.
    dates : index, optional
        Forecast only these days, each from a fit of its own.
    refit_every : int, default 1
        Without ``dates``, every day is forecast, and this is the number of days between fits.
    resume : bool, default False
        Save each finished stock, and continue from those saved.
    published : bool, default False
        Keep every forecast as the model gives it, as the thesis does. By default historical
        simulation stands in for one that explodes, vanishes or turns negative, with
        ``converged`` at 0.

    Returns
    -------
    DataFrame
        A panel under each of ``VaR`` and ``ES`` (positive losses) and ``converged`` (1 or 0).
    """
    alphas = [check_alpha(var_alpha, "var_alpha"), check_alpha(es_alpha, "es_alpha")]
    days, histories = _histories(returns, window, dates)
    options = {"model": model, "dist": dist, "arma": arma, "invertible": invertible}
    shared: dict[str, Any] = {"days": days, "window": window, "alphas": alphas, "options": options}
    shared["fallback"] = not published
    if dates is None:
        work = partial(_roll_stock, every=refit_every, **shared)
    elif refit_every == 1:
        work = partial(_fit_stock, **shared)
    else:
        raise InputError("Each of dates gets a fit of its own. Leave out dates or refit_every.")
    results = parallel.run(work, list(histories.values()), label=model, resume=resume)
    blocks = dict(zip(histories, results, strict=True))
    return _stack(blocks, ["VaR", "ES", "converged"], days, returns.columns)


def _quantiles_of_days(days: Floats, levels: tuple[float, ...], seed: int, form: dict) -> Floats:
    """Tune on the first day of a block (day, stock, forecast then covariates), and fit on all."""
    from tailbook.quantiles import LeveragingRegressor

    result, settings = np.full((len(days), len(levels), days.shape[1]), np.nan), None
    for day, table in enumerate(days):
        present = ~np.isnan(table).any(axis=1)
        y, x = table[present, 0], table[present, 1:]
        if y.size < _FEWEST_STOCKS:
            continue
        if settings is None or settings["n_quantizers"] > y.size / 5:
            sizes = sorted({max(1, round(y.size * percent / 100)) for percent in range(1, 11)})
            regressor = LeveragingRegressor(levels, seed, n_quantizers=sizes, **form).fit(x, y)
            settings = regressor.best_params_
        else:
            regressor = LeveragingRegressor(levels, seed, **settings, **form).fit(x, y)
        result[day][:, present] = regressor.predict(x).T
    return result


def conditional_quantiles(
    forecasts: pd.DataFrame,
    covariates: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    quantiles: Sequence[float] = _LEVELS,
    tune_every: int = 1,
    seed: int = 0,
    resume: bool = False,
    published: bool = False,
) -> pd.DataFrame:
    """Estimate, for each day, the quantiles of the forecast among stocks with like covariates.

    Each day has its own :class:`tailbook.quantiles.LeveragingRegressor`, with the number of
    quantizers chosen among 1%, 2%, ..., 10% of the stocks (Fritzsch 2022, section 2.6.2).

    Parameters
    ----------
    forecasts : DataFrame
        A panel, such as ``parametric(returns)["ES"]``.
    covariates : DataFrame or sequence of DataFrame
        One or more panels, such as ``historical(returns)["ES"]``.
    quantiles : sequence of float, default (0.05, 0.25, 0.5, 0.75, 0.95)
    tune_every : int, default 1
        Cross-validate on one day in so many, and keep the settings in between.
    seed : int, default 0
    resume : bool, default False
        Save each finished block of days, and continue from those saved.
    published : bool, default False
        Use the estimator of the thesis's section 2.3.3: a new grid may get any weight, and is
        learned from 40 draws for each of its points. The default is damped, and overfits less.

    Returns
    -------
    DataFrame
        Under each level, a panel of the quantile at each stock's own covariates. It has the days
        that all inputs share and on which at least 20 stocks have all values.

    Examples
    --------
    >>> from tailbook import estimation_risk
    >>> returns, _ = estimation_risk.simulate_panel(50, 252)
    >>> quantiles = estimation_risk.conditional_quantiles(
    ...     estimation_risk.parametric(returns)["ES"], estimation_risk.historical(returns)["ES"]
    ... )
    >>> estimation_risk.iqr(quantiles).shape
    (2, 50)
    """
    forecasts, step = _as_panel(forecasts, "forecasts"), check_count(tune_every, "tune_every")
    given = covariates if isinstance(covariates, list | tuple) and covariates else [covariates]
    panels = [forecasts, *(_as_panel(each, "covariates").reindex_like(forecasts) for each in given)]
    cube = np.stack([panel.to_numpy() for panel in panels], axis=2)
    counts = (~np.isnan(cube).any(axis=2)).sum(axis=1)
    if counts.max() < _FEWEST_STOCKS:
        raise InputError(
            f"Estimation risk compares at least {_FEWEST_STOCKS} stocks on the same day, but at "
            f"most {counts.max()} have both a forecast and its covariates. Use a wider panel, with "
            "the same dates and column names in each input."
        )
    cube, days = cube[counts >= _FEWEST_STOCKS], forecasts.index[counts >= _FEWEST_STOCKS]
    blocks = [cube[a:b] for a, b in pairwise([*range(0, len(days), step), len(days)])]
    form = {"damped": False, "n_draws": 40} if published else {}
    work = partial(_quantiles_of_days, levels=tuple(quantiles), seed=seed, form=form)
    values = np.concatenate(parallel.run(work, blocks, label="quantiles", resume=resume))
    columns = pd.MultiIndex.from_product([quantiles, forecasts.columns])
    return pd.DataFrame(values.reshape(len(days), -1), days, columns)


def iqr(quantiles: pd.DataFrame) -> pd.DataFrame:
    """Return each stock's conditional interquartile range, as a panel.

    Its mean over the stocks is the day's estimation risk (Fritzsch 2022, section 2.6.3).
    ``quantiles`` comes from :func:`conditional_quantiles`.
    """
    if not isinstance(quantiles, pd.DataFrame) or not all(q in quantiles for q in (0.25, 0.75)):
        raise InputError("quantiles must come from conditional_quantiles, with 0.25 and 0.75.")
    return quantiles[0.75] - quantiles[0.25]


def simulate_panel(
    stocks: int,
    days: int,
    *,
    alpha1: float = 0.08,
    beta1: float = 0.88,
    spread: float = 0.3,
    es_alpha: float = 0.025,
    seed: int = 0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate independent stocks that follow GARCH(1,1) with t errors of 6 degrees of freedom.

    Parameters
    ----------
    stocks, days : int
    alpha1, beta1 : float
        Shared by all stocks. With both 0 the volatility is constant.
    spread : float, default 0.3
        The standard deviation, across stocks, of the log of the long-run volatility, whose median
        is 1.8% a day. With 0 all stocks have the same parameters.
    es_alpha : float, default 0.025
    seed : int, default 0

    Returns
    -------
    returns, ES : DataFrame
        The panel of returns, and that of each day's true conditional ES.
    """
    if not alpha1 + beta1 < 1 or not spread >= 0:
        raise InputError("alpha1 + beta1 must be below 1, and spread at least 0.")
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    volatilities = 0.018 * np.exp(spread * rng.standard_normal(check_count(stocks, "stocks")))
    params = {"omega": 1 - alpha1 - beta1, "alpha1": alpha1, "beta1": beta1, "shape": 6.0}
    seeds = rng.integers(2**32, size=stocks).tolist()
    paths = np.stack([garch.simulate(params, days, dist="t", seed=s) for s in seeds], axis=2)
    shortfall = garch.Distribution("t", params["shape"]).es(check_alpha(es_alpha, "es_alpha"))
    returns, _, sigma = np.moveaxis(paths * volatilities, 1, 0)
    return pd.DataFrame(returns), pd.DataFrame(sigma * shortfall)
