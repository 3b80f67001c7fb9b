"""VaR and ES from simulated GARCH paths: fitted to history, or calibrated to options."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailbook import garch, parallel
from tailbook._checks import Floats, check_choice, check_count, describe_label
from tailbook._errors import InputError
from tailbook.options._calibration import PARAMETERS, calibrate_quotes, out_of_the_money, weekdays
from tailbook.options._chain import PERIOD, as_chain, periods_of, usable_quotes
from tailbook.options._dynamics import Dynamics
from tailbook.options._history import as_periods, as_prices, check_same_asset, closes
from tailbook.options._implied import TAILS, as_levels, risk_index
from tailbook.options._settings import seed_of

_MIN_HISTORY = 100
_COEFFICIENTS = ["omega", "alpha1", "beta1", "gamma1"]
_COLUMNS = ["VaR", "ES", "spot", "pit", *_COEFFICIENTS, "converged"]


def fhs_risk(
    prices: pd.Series,
    periods: pd.DataFrame | pd.MultiIndex,
    alpha: float | Sequence[float],
    *,
    model: str = "gjr",
    arma: tuple[int, int] = (1, 0),
    window: int = 2500,
    tail: str = "left",
    paths: int = 50_000,
    seed: int = 0,
    resume: bool = False,
) -> pd.DataFrame:
    """Return VaR and ES over each period by filtered historical simulation.

    This is the benchmark of Legnazzi (2018, equations 45 and 46): on each date, fit the model
    by Gaussian likelihood and run it to expiry on resampled residuals. It uses no options.

    Parameters
    ----------
    prices
        Daily prices on their dates. A forecast uses those up to and including its date. Later
        dates serve only as the calendar of trading days, and for ``pit``.
    periods
        A table or index with ``date`` and ``expiry``, such as a chain.
    alpha
        The tail probability, or a list of them.
    model, arma
        As for ``garch.fit``; the model is ``"gjr"`` or ``"garch"``.
    window
        The most returns to fit to. A date with fewer than 100 gives NaN.
    tail
        ``"left"`` for a long position, ``"right"`` for a short one.
    paths, seed
        The size and seed of each date's simulation.
    resume
        Save finished dates, as ``parallel.run`` does.

    Returns
    -------
    pandas.DataFrame
        A row for each date and expiry (and ``alpha``, for a list): ``VaR`` and ``ES`` in price
        units, ``spot``, ``pit`` (the forecast probability of ending below the actual price, if
        known), the variance parameters, ``converged``, and a ``note`` where the risk is NaN.
    """
    prices, levels = as_prices(prices), as_levels(alpha)
    _check_settings(model, window, tail, paths, seed)
    index = periods_of(as_periods(periods))
    tasks = _tasks(prices, index, window, seed)
    forecast = partial(_fhs, model=model, arma=arma, paths=paths, levels=levels, tail=tail)
    rows = parallel.run(forecast, tasks, label="Filtered simulation", resume=resume)
    return _table(rows, index, alpha, [*_COLUMNS, "note"])


def hybrid_risk(
    prices: pd.Series,
    chain: pd.DataFrame,
    alpha: float | Sequence[float],
    *,
    horizon: int | None = None,
    model: str = "garch",
    window: int = 2500,
    tail: str = "left",
    rate: float | str = 0.0,
    loss: str = "price",
    paths: int = 50_000,
    seed: int = 0,
    resume: bool = False,
) -> pd.DataFrame:
    """Return the hybrid VaR and ES of Legnazzi (2018, part I) at any horizon.

    For each date and expiry: fit a GARCH model to past returns, :func:`calibrate` its
    parameters to the quotes, and take VaR and ES from paths of the calibrated model that
    average the forward price.

    Parameters
    ----------
    prices, alpha, model, window, tail, paths, seed, resume
        As for :func:`fhs_risk`.
    chain
        Quotes as from ``data.read_options``. Each expiry is calibrated on its own.
    horizon
        Trading days ahead, by default those to expiry. With a horizon the chain must have one
        expiry a date (see :func:`select_expiries`), and the result's ``expiry`` is the last day
        of the horizon. The forward's growth over the spot is spread evenly over the days.
    rate, loss
        As for :func:`calibrate`.

    Returns
    -------
    pandas.DataFrame
        As for :func:`fhs_risk`, with the risk-neutral parameters, the number of ``quotes`` and
        the calibration's ``volatility_error`` in volatility points.
    """
    prices, levels = as_prices(prices), as_levels(alpha)
    _check_settings(model, window, tail, paths, seed)
    check_choice(loss, ("price", "volatility"), "loss")
    quotes = out_of_the_money(usable_quotes(chain, rate))
    check_same_asset(quotes["spot"].to_numpy(), closes(prices, quotes["date"]))
    index = listed = periods_of(as_chain(chain))
    if horizon is not None:
        dates = listed.get_level_values("date")
        if dates.has_duplicates:
            raise InputError(
                "With a horizon, the chain must have one expiry a date. "
                "Choose it with select_expiries(chain, days, within=..., overlap=True)."
            )
        ends = _days_later(prices.index, dates, check_count(horizon, "horizon"))
        index = pd.MultiIndex.from_arrays([dates, ends], names=PERIOD)
    groups = quotes.groupby(PERIOD).indices
    tasks = _tasks(prices, index, window, seed)
    for task, period in zip(tasks, listed, strict=True):
        task.update(quotes=quotes.iloc[groups.get(period, [])], horizon=horizon)
    forecast = partial(_hybrid, model=model, loss=loss, paths=paths, levels=levels, tail=tail)
    rows = parallel.run(forecast, tasks, label="Calibration", resume=resume)
    return _table(rows, index, alpha, [*_COLUMNS, "quotes", "volatility_error", "note"])


def _check_settings(model: str, window: int, tail: str, paths: int, seed: int) -> None:
    check_choice(model, PARAMETERS, "model")
    check_count(window, "window", at_least=_MIN_HISTORY)
    check_choice(tail, TAILS, "tail")
    check_count(paths, "paths", at_least=100)
    check_count(seed, "seed", at_least=0)


def _days_later(calendar: pd.Index, dates: pd.Index, days: int) -> list[pd.Timestamp]:
    """Count trading days along the calendar, and weekdays beyond its end."""
    rows = calendar.searchsorted(dates, side="right") - 1 + days
    return [
        calendar[row]
        if row < calendar.size
        else max(date, calendar[-1]) + pd.offsets.BDay(row + 1 - calendar.size)
        for date, row in zip(dates, rows, strict=True)
    ]


def _tasks(prices: pd.Series, index: pd.MultiIndex, window: int, seed: int) -> list[dict[str, Any]]:
    """Return for each period its past returns, its length in trading days and its outcome."""
    calendar, returns = prices.index, np.diff(np.log(prices.to_numpy()))
    dates, expiries = (index.get_level_values(name) for name in PERIOD)
    spots, finals = closes(prices, dates), closes(prices, expiries)
    first, last = (calendar.searchsorted(days, side="right") - 1 for days in (dates, expiries))
    if not (np.isfinite(spots) & (first >= _MIN_HISTORY)).any():
        raise InputError(
            f"prices runs from {describe_label(calendar[0])} to {describe_label(calendar[-1])}, "
            f"but must cover a forecast date and the {_MIN_HISTORY} trading days before it."
        )
    steps = np.where(np.isfinite(finals), np.maximum(last - first, 1), weekdays(dates, expiries))
    tasks = []
    for i, (date, expiry) in enumerate(index):
        past = returns[max(first[i] - window, 0) : max(first[i], 0)]
        note = ""
        if expiry <= date:
            note = "expired"
        elif np.isnan(spots[i]) or past.size < _MIN_HISTORY or not past.any():
            note = "too little price history"
        task = {"returns": past, "spot": spots[i], "final": finals[i], "steps": int(steps[i])}
        tasks.append({**task, "seed": seed_of(date, seed), "note": note})
    return tasks


def _fhs(
    task: dict[str, Any], model: str, arma: tuple[int, int], paths: int, levels: Floats, tail: str
) -> list[dict[str, Any]]:
    if task["note"]:
        return [{"note": task["note"]}] * levels.size
    fit = garch.fit(task["returns"], model, arma=arma)
    finals = task["spot"] * np.exp(fit.simulate(task["steps"], paths, seed=task["seed"]))
    facts = {name: fit.params.get(name, 0.0) for name in _COEFFICIENTS}
    return _rows(
        finals, task["spot"], task["final"], levels, tail, **facts, converged=fit.converged
    )


def _hybrid(
    task: dict[str, Any], model: str, loss: str, paths: int, levels: Floats, tail: str
) -> list[dict[str, Any]]:
    quotes, seed = task["quotes"], task["seed"]
    if task["note"] or len(quotes) < PARAMETERS[model]:
        note = task["note"] or f"too few strikes: {len(quotes)} usable, {PARAMETERS[model]} needed"
        return [{"note": note, "quotes": len(quotes)}] * levels.size
    start = Dynamics.from_fit(garch.fit(task["returns"], model))
    result = calibrate_quotes(quotes, start, model=model, loss=loss, paths=paths, seed=seed)
    spot, forward, to_expiry = quotes[["spot", "forward", "horizon"]].to_numpy()[0]
    steps = task["horizon"] or int(to_expiry)
    mean = spot * (forward / spot) ** (steps / to_expiry)
    finals = result.dynamics.simulate(steps, paths, mean=mean, seed=seed)
    facts = dict(zip(_COEFFICIENTS, result.dynamics.coefficients, strict=True))
    facts.update(
        converged=result.converged, quotes=len(quotes), volatility_error=result.volatility_error
    )
    return _rows(finals, spot, task["final"], levels, tail, **facts)


def _rows(
    finals: Floats, spot: float, actual: float, levels: Floats, tail: str, **facts: float
) -> list[dict[str, Any]]:
    losses = TAILS[tail] * (finals - spot)
    pit = ((finals < actual).sum() + 0.5) / (finals.size + 1) if np.isfinite(actual) else np.nan
    shared = {"spot": spot, "pit": pit, "note": "", **facts}
    return [
        {"VaR": cut, "ES": cut + np.maximum(losses - cut, 0).mean() / level, **shared}
        for level, cut in zip(levels, np.quantile(losses, 1 - levels), strict=True)
    ]


def _table(
    results: list[list[dict[str, Any]]],
    periods: pd.MultiIndex,
    alpha: float | Sequence[float],
    columns: list[str],
) -> pd.DataFrame:
    rows = [{"converged": False, **row} for result in results for row in result]
    return pd.DataFrame(rows, risk_index(periods, alpha), columns)
