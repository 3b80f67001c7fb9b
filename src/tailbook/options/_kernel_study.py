"""Pricing kernels from option quotes and a price history, date by date."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailbook import garch, parallel
from tailbook._checks import check_choice, check_count, describe_label
from tailbook._errors import InputError
from tailbook.options._calibration import calibrate_quotes, out_of_the_money, weekdays
from tailbook.options._chain import as_chain
from tailbook.options._clean import usable_quotes
from tailbook.options._dynamics import MAX_VARIANCE, Dynamics, draw_shocks, gross_returns
from tailbook.options._history import as_prices, check_same_asset, closes
from tailbook.options._kernel import MIN_PATHS, estimate_kernel
from tailbook.options._kernel_readings import try_ranges, try_rules
from tailbook.options._kernel_results import KernelStudy
from tailbook.options._possible import volatility_fault
from tailbook.options._settings import check_number, seed_of

_MIN_HISTORY = 250
_SHORTEST, _LONGEST = 10, 365  # calendar days to expiry of the quotes used
_COLUMNS = [
    *("regime", "long_run_volatility", "premium", "quotes", "volatility_error", "extrapolated"),
    *("concentration", "discount", "weight", "pvalue", "rise_pvalue", "converged", "note"),
    *("implied_volatility", "persistence", "published_weight"),
]


@dataclass(frozen=True)
class Regime:
    """The result of :func:`volatility_regime`."""

    name: str
    premium: float
    concentration: float


def volatility_regime(volatility: float) -> Regime:
    """Return the regime of a yearly long-run volatility (Legnazzi 2018, Table 10).

    Its ``name`` is low up to 17%, medium up to 22%, and high beyond. It sets the yearly equity
    ``premium``, and the prior mean of the ``concentration``.

    Examples
    --------
    >>> volatility_regime(0.2)
    Regime(name='medium', premium=0.06, concentration=1.5)
    """
    if volatility != np.inf:
        check_number(volatility, "volatility", positive=True)
    if volatility <= 0.17:
        return Regime("low", 0.04, 0.75)
    return Regime("medium", 0.06, 1.5) if volatility <= 0.22 else Regime("high", 0.08, 2.25)


def pricing_kernels(
    prices: pd.Series,
    chain: pd.DataFrame,
    days: int | Sequence[int] = (24, 73, 185),
    *,
    gaussian: bool = False,
    rate: float | str = 0.0,
    window: int = 3528,
    resolution: float = 1e-5,
    paths: int = 50_000,
    calibration_paths: int = 10_000,
    seed: int = 0,
    resume: bool = False,
    published: bool = False,
    regimes: str = "long_run",
    readings: bool = False,
) -> KernelStudy:
    """Estimate the pricing kernel on every date of a chain (Legnazzi 2018, part II).

    A GJR model fitted to past returns gives the physical law. Calibrated to the out-of-the-money
    quotes that expire in 10 to 365 days, it gives the risk-neutral law, and its long-run volatility
    sets the regime. Both are simulated with the same shocks and passed to :func:`estimate_kernel`.

    Parameters
    ----------
    prices
        Daily prices of the underlying, with at least 250 returns up to a quote date.
    chain, rate
        As for :func:`clean_chain`.
    days
        The horizons in calendar days. No option need expire on them.
    gaussian
        Draw normal innovations, instead of resampling the fit's residuals.
    window
        The most returns behind a fit; by default fourteen years.
    resolution
        The clustering rule of :func:`estimate_kernel`.
    paths, calibration_paths, seed
        The paths behind each density and behind the calibration. A date's result does not depend
        on which other dates are in the chain.
    resume
        Keep finished dates on disk; see ``parallel.run``.
    published
        Calibrate as the thesis does (see :func:`calibrate`), and keep the kernel of a model that
        does not fit the quotes, marked as not converged. By default such a date has none.
    regimes
        The volatility that sets the regime. ``"long_run"`` is the thesis's. Options of under a
        year hardly pin it down, and it explodes as the calibrated persistence nears 1.
        ``"implied"`` is the model's implied volatility nearest the money at the last expiry.
    readings
        Also try what the thesis leaves open, and fill ``rules`` and ``mixtures``.

    Returns
    -------
    result
        ``summary`` has a row for each ``date`` and number of ``days``. From the calibration:
        ``regime``, ``long_run_volatility``, ``premium``, ``quotes``, ``volatility_error`` (in
        points), and ``extrapolated`` if the horizon lies beyond the last expiry. From the
        Poisson-Dirichlet kernel: ``concentration``, ``discount``, ``weight``, and its test's
        ``pvalue`` and ``rise_pvalue``. ``converged`` covers the GARCH fit, the calibration and the
        sampler. Where there is no estimate, ``note`` says why. ``implied_volatility`` and
        ``persistence`` are the calibrated model's, and ``published_weight`` the estimate's.

        ``estimates`` maps ``(date, days)`` to the :class:`KernelEstimate` of each row that has one.

        ``rules`` has the ``concentration``, ``discount`` and ``published_weight`` by ``date``,
        ``days``, ``regimes``, and clustering ``rule``. The rule ``given`` rounds 10,000 log returns
        to ``resolution``, and ``all_paths`` all of them. The others round 10,000 to 1e-4
        (``coarse``), to 1e-3 (``coarsest``), to 1e-4 standard deviations (``scaled``), or not at
        all (``no_ties``).

        ``mixtures`` maps ``(date, days, regimes, range)`` to an object whose ``kernel``, ``test``
        and ``shape`` give the published kernel at any weight. The range ``"published"`` is the
        thesis's 20% to 40% either way, cut where fewer than ten paths of either law lie beyond;
        ``"central"`` is that of :func:`estimate_kernel`.

        ``shapes(weights)`` tests and describes every such kernel, ``pooled_test(days, kernel)``
        asks whether the mean kernel falls, and ``scores(prices, weights)`` whether the blend
        forecast what happened better than past returns did.
    """
    prices = as_prices(prices)
    horizons = sorted({check_count(day, "days") for day in np.atleast_1d(days).tolist()})
    if not horizons:
        raise InputError("days is empty. Pass at least one horizon, such as 73.")
    window = check_count(window, "window", at_least=_MIN_HISTORY)
    one_date = partial(
        _one_date,
        horizons=horizons,
        gaussian=gaussian,
        published=published,
        regimes=check_choice(regimes, ("long_run", "implied"), "regimes"),
        readings=readings,
        resolution=check_number(resolution, "resolution", positive=True),
        paths=check_count(paths, "paths", at_least=MIN_PATHS),
        calibration_paths=check_count(calibration_paths, "calibration_paths", at_least=100),
        seed=check_count(seed, "seed", at_least=0),
    )
    quotes = out_of_the_money(usable_quotes(chain, rate))
    check_same_asset(quotes["spot"].to_numpy(), closes(prices, quotes["date"]))
    quotes = quotes[(quotes["expiry"] - quotes["date"]).dt.days.between(_SHORTEST, _LONGEST)]
    dates = pd.DatetimeIndex(as_chain(chain)["date"].dropna().unique()).sort_values()
    returns, groups = np.log(prices).diff().iloc[1:], quotes.groupby("date").indices
    tasks = [
        (date, returns.loc[:date].to_numpy()[-window:], covered, quotes.iloc[groups.get(date, [])])
        for date, covered in zip(dates, np.isfinite(closes(prices, dates)), strict=True)
    ]
    results = parallel.run(one_date, tasks, label="Pricing kernels", resume=resume)
    rows = [row for result in results for row in result]
    index = pd.MultiIndex.from_product([dates, horizons], names=["date", "days"])
    made = {key: row for key, row in zip(index, rows, strict=True) if not row["note"]}
    if not made:
        raise InputError(
            f"No date gives a kernel. On {describe_label(dates[-1])}: {rows[-1]['note']}"
        )
    rules = [
        {"date": date, "days": ahead, **rule}
        for (date, ahead), row in made.items()
        for rule in row.get("rules", [])
    ]
    return KernelStudy(
        pd.DataFrame(rows, index, _COLUMNS),
        {key: row["estimate"] for key, row in made.items()},
        pd.DataFrame(rules),
        {key + how: x for key, row in made.items() for how, x in row.get("mixtures", {}).items()},
    )


def _one_date(
    task: tuple[Any, Any, Any, Any], *, horizons: list[int], **settings: Any
) -> list[dict[str, Any]]:
    """Return a row a horizon. A date that cannot be estimated never stops the others."""
    try:
        return _estimate(*task, horizons=horizons, **settings)
    except InputError as error:
        return [{"note": str(error), "converged": False, "extrapolated": False}] * len(horizons)


def _estimate(
    date: pd.Timestamp,
    returns: np.ndarray,
    covered: bool,
    quotes: pd.DataFrame,
    *,
    horizons: list[int],
    gaussian: bool,
    published: bool,
    regimes: str,
    readings: bool,
    resolution: float,
    paths: int,
    calibration_paths: int,
    seed: int,
) -> list[dict[str, Any]]:
    if not covered or returns.size < _MIN_HISTORY:
        raise InputError(
            f"prices must cover the quote date and the {_MIN_HISTORY} trading days before it."
        )
    if quotes.empty:
        raise InputError(
            f"No usable out-of-the-money quote expires in {_SHORTEST} to {_LONGEST} days."
        )
    seed = seed_of(date, seed)
    fit = garch.fit(returns, "gjr")
    if fault := volatility_fault(fit.next_sigma, returns, MAX_VARIANCE**0.5):
        raise InputError(f"The GARCH model of the prices gives no kernel: {fault}.")
    physical = Dynamics.from_fit(fit, gaussian=gaussian)
    calibration = calibrate_quotes(
        quotes,
        physical,
        model="gjr",
        loss="price",
        paths=calibration_paths,
        seed=seed,
        published=published,
    )
    if not (calibration.fits or published):
        raise InputError(f"The calibration gives no kernel: {calibration.note}.")
    volatility, implied = (
        calibration.dynamics.long_run_volatility,
        _at_the_money(calibration.quotes),
    )
    both = {"long_run": volatility_regime(volatility), "implied": volatility_regime(implied)}
    regime = both[regimes]

    # The calibration counts holidays as days of trading, and the price history does not.
    steps = weekdays(pd.DatetimeIndex([date]), date + pd.to_timedelta(horizons, unit="D"))
    traded = np.rint(steps * 252 / 261).astype(int)
    shocks = draw_shocks(physical, int(steps[-1]), paths, seed)
    past, priced = (
        gross_returns(model.coefficients, model.variance, shocks, lengths.tolist())
        for model, lengths in ((physical, traded), (calibration.dynamics, steps))
    )
    terms = quotes.drop_duplicates("expiry")
    carries = np.log(terms["forward"] / terms["spot"]) / terms["years"]
    rows = []
    for i, years in enumerate(np.array(horizons) / 365):
        carry, rate = (np.interp(years, terms["years"], x) for x in (carries, terms["rate"]))
        p = np.log(past[i]) + fit.params["mu"] * traded[i]
        q = np.log(priced[i] / priced[i].mean()) + carry * years
        estimate = estimate_kernel(
            p,
            q,
            years,
            premium=regime.premium,
            rate=rate,
            concentration=regime.concentration,
            resolution=resolution,
            seed=seed,
        )
        test, process = estimate.test(seed=seed), estimate.posterior.process
        values = (
            *(regime.name, volatility, regime.premium, len(quotes), calibration.volatility_error),
            bool(years > terms["years"].max()),
            *(process.concentration, process.discount, estimate.weight),
            *(test.pvalue, test.rise_pvalue),
            bool(fit.converged and calibration.converged and estimate.posterior.converged),
            "",
            *(implied, calibration.dynamics.persistence, estimate.published_weight),
        )
        row: dict[str, Any] = dict(zip(_COLUMNS, values, strict=True), estimate=estimate)
        if readings:
            priors = {name: x.concentration for name, x in both.items()}
            row["rules"] = try_rules(p, resolution, priors, seed)
            row["mixtures"] = try_ranges(p, q, years, rate, {k: x.premium for k, x in both.items()})
        rows.append(row)
    return rows


def _at_the_money(quotes: pd.DataFrame) -> float:
    """Return the model's implied volatility at the strike nearest the last expiry's forward."""
    reached = quotes[quotes["fitted_volatility"] > 0]
    pool, column = (reached, "fitted_volatility") if len(reached) else (quotes, "volatility")
    last = pool[pool["expiry"] == pool["expiry"].max()]
    return float(last[column].iloc[np.abs(np.log(last["strike"] / last["forward"])).argmin()])
