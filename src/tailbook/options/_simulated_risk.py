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
from tailbook.options._chain import PERIOD, as_chain, periods_of
from tailbook.options._clean import usable_quotes
from tailbook.options._dynamics import MAX_VARIANCE, Dynamics, drifting_sums
from tailbook.options._history import as_periods, as_prices, check_same_asset, closes
from tailbook.options._implied import TAILS, as_levels, risk_index
from tailbook.options._possible import impossibility, interest, volatility_fault
from tailbook.options._settings import check_number, seed_of

_MIN_HISTORY = 100
_LEAST = 0.02  # a VaR below this many standard deviations of the history has vanished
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
    drift: float | None = None,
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
    drift
        A yearly expected return, such as 0.06, for the paths to follow in place of the fitted
        mean and its autoregression. This is the thesis's equation 47.

    Returns
    -------
    pandas.DataFrame
        A row for each date and expiry (and ``alpha``, for a list): ``VaR`` and ``ES`` in price
        units, ``spot``, ``pit`` (the forecast probability of ending below the actual price, if
        known), the variance parameters, ``converged``, and a ``note`` where the risk is NaN.

        Where the model explodes, vanishes or gives an impossible result, the past returns are
        resampled unfiltered. Then ``converged`` is false and the note says so. If that result is
        impossible too, the risk is NaN.
    """
    prices, levels = as_prices(prices), as_levels(alpha)
    _check_settings(model, window, tail, paths, seed)
    if drift is not None and abs(check_number(drift, "drift")) >= 1:
        raise InputError(f"drift is a yearly decimal, such as 0.06 for 6%, not {drift!r}.")
    index = periods_of(as_periods(periods))
    tasks = _tasks(prices, index, window, seed)
    forecast = partial(
        _fhs, model=model, arma=arma, drift=drift, paths=paths, levels=levels, tail=tail
    )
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
    published: bool = False,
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
    published
        The thesis's own procedure: calibrate as it does, never fall back, and report the result
        of a model that does not fit, with its note. An impossible result is still a gap.

    Returns
    -------
    pandas.DataFrame
        As for :func:`fhs_risk`, with the risk-neutral parameters, the number of ``quotes`` and
        the calibration's ``volatility_error`` in volatility points. Where the model of the prices
        explodes, vanishes or cannot be calibrated, it falls back on Gaussian shocks. A calibration
        that still does not fit the quotes gives NaN. The ``note`` also has those of
        :func:`clean_chain` and :func:`calibrate`.
    """
    prices, levels = as_prices(prices), as_levels(alpha)
    _check_settings(model, window, tail, paths, seed)
    check_choice(loss, ("price", "volatility"), "loss")
    usable = usable_quotes(chain, rate)
    quotes = out_of_the_money(usable)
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
    faults = usable[usable["forward"].isna()].groupby(PERIOD)["note"].first()
    tasks = _tasks(prices, index, window, seed)
    for task, period in zip(tasks, listed, strict=True):
        task["note"] = task["note"] or faults.get(period, "")
        task.update(quotes=quotes.iloc[groups.get(period, [])], horizon=horizon)
    forecast = partial(
        _hybrid, model=model, loss=loss, paths=paths, published=published, levels=levels, tail=tail
    )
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
    ahead = _steps_ahead(calendar, dates, expiries)
    steps = np.where(np.isfinite(finals), np.maximum(last - first, 1), ahead)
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


def _steps_ahead(calendar: pd.Index, dates: pd.Index, expiries: pd.Index) -> np.ndarray:
    """Count weekdays, unless the prices keep another pace, as on seven days a week or on one."""
    recent = calendar[-_MIN_HISTORY:]
    pace = (recent.size - 1) / (recent[-1] - recent[0]).days
    if 0.55 < pace < 0.8:
        return weekdays(dates, expiries)
    return np.maximum(np.rint(pace * (expiries - dates).days), 1)


def _fhs(
    task: dict[str, Any],
    model: str,
    arma: tuple[int, int],
    drift: float | None,
    paths: int,
    levels: Floats,
    tail: str,
) -> list[dict[str, Any]]:
    if task["note"]:
        return [{"note": task["note"]}] * levels.size
    returns, steps, spot = task["returns"], task["steps"], task["spot"]
    least = _LEAST * spot * returns.std() * steps**0.5

    def rows_of(sums: Floats, **facts: Any) -> list[dict[str, Any]]:
        return _rows(spot * np.exp(sums), spot, task["final"], levels, tail, least, **facts)

    fit = garch.fit(returns, model, arma=arma)
    facts = {name: fit.params.get(name, 0.0) for name in _COEFFICIENTS}
    with np.errstate(over="ignore", invalid="ignore"):
        if drift is None:
            sums = fit.simulate(steps, paths, seed=task["seed"])
        else:
            sums = drifting_sums(fit, drift, steps, paths, task["seed"])
        rows = rows_of(sums, **facts, converged=fit.converged)
        fault = volatility_fault(sums.std() / steps**0.5, returns)
        # One runaway path can carry the mean of the right tail, and hardly move the volatility.
        if tail == "right" and not np.exp(sums).max() < 0.01 * paths + 10:
            fault = "the volatility explodes"
    faults = [fault or row["note"] for row in rows]
    if not any(faults):
        return rows
    rng = np.random.default_rng(task["seed"])
    plain = rows_of(sum((rng.choice(returns, paths) for _ in range(steps)), np.zeros(paths)))
    return [
        other | {"note": other["note"] or f"unfiltered, since under GARCH {why}"} if why else row
        for row, other, why in zip(rows, plain, faults, strict=True)
    ]


def _hybrid(
    task: dict[str, Any],
    model: str,
    loss: str,
    paths: int,
    published: bool,
    levels: Floats,
    tail: str,
) -> list[dict[str, Any]]:
    quotes, seed = task["quotes"], task["seed"]
    if task["note"] or len(quotes) < PARAMETERS[model]:
        note = task["note"] or f"too few strikes: {len(quotes)} usable, {PARAMETERS[model]} needed"
        return [{"note": note, "quotes": len(quotes)}] * levels.size
    search = partial(
        calibrate_quotes,
        quotes,
        model=model,
        loss=loss,
        paths=paths,
        seed=seed,
        published=published,
    )
    fit = garch.fit(task["returns"], model)
    if not (fault := volatility_fault(fit.next_sigma, task["returns"], MAX_VARIANCE**0.5)):
        result = search(Dynamics.from_fit(fit))
        fault = "" if result.fits or published else "the model misses the quotes"
    if fault and published:
        return [{"note": f"under GARCH {fault}", "quotes": len(quotes)}] * levels.size
    if fault:
        result = search(None)
    spot, forward, to_expiry, rate, years = quotes[
        ["spot", "forward", "horizon", "rate", "years"]
    ].to_numpy()[0]
    facts: dict[str, Any] = {"quotes": len(quotes), "volatility_error": result.volatility_error}
    if not (result.fits or published):
        return [{"note": result.note, "spot": spot, **facts}] * levels.size
    steps = task["horizon"] or int(to_expiry)
    mean = spot * (forward / spot) ** (steps / to_expiry)
    finals = result.dynamics.simulate(steps, paths, mean=mean, seed=seed)
    facts.update(zip(_COEFFICIENTS, result.dynamics.coefficients, strict=True))
    notes = result.note, fault and f"Gaussian shocks, since under GARCH {fault}"
    facts.update(converged=result.converged and not fault, note="; ".join(filter(None, notes)))
    least = interest(TAILS[tail], spot, rate, years * steps / to_expiry)
    return _rows(finals, spot, task["final"], levels, tail, least, **facts)


def _rows(
    finals: Floats,
    spot: float,
    actual: float,
    levels: Floats,
    tail: str,
    least: float,
    **facts: Any,
) -> list[dict[str, Any]]:
    """Return a row for each level. ES averages the worst share of paths, however many are tied."""
    sign = TAILS[tail]
    losses, below = sign * (finals - spot), (finals < actual).sum() + (finals == actual).sum() / 2
    pit = (below + 0.5) / (finals.size + 1) if np.isfinite(actual) else np.nan
    rows = []
    for level, VaR in zip(levels, np.quantile(losses, 1 - levels), strict=True):
        ES = VaR + np.maximum(losses - VaR, 0).mean() / level
        why = impossibility(
            VaR, ES, level=level, sign=sign, spot=spot, mean=finals.mean(), least=least
        )
        found = {"note": why, "converged": False} if why else {"VaR": VaR, "ES": ES}
        rows.append({"spot": spot, "pit": pit, "note": "", **facts, **found})
    return rows


def _table(
    results: list[list[dict[str, Any]]],
    periods: pd.MultiIndex,
    alpha: float | Sequence[float],
    columns: list[str],
) -> pd.DataFrame:
    rows = [{"converged": False, **row} for result in results for row in result]
    return pd.DataFrame(rows, risk_index(periods, alpha), columns)
