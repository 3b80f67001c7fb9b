"""Choose GARCH parameters that reproduce one day's option prices."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import ndtr

from tailbook._checks import Floats, check_choice
from tailbook._errors import InputError
from tailbook.options._black import greeks, implied_deviation, payoff_sign
from tailbook.options._clean import usable_quotes
from tailbook.options._dynamics import (
    MAX_VARIANCE,
    Coefficients,
    Dynamics,
    draw_shocks,
    gross_returns,
    mean_payoffs,
)

PARAMETERS = {"garch": 3, "gjr": 4}
# Bounds on: omega over a typical variance, persistence, the part of persistence that comes from
# the last shock, and the asymmetry of that part. Every point between them is a stationary model.
_LOWER = np.array([1e-5, 0.0, 0.0, -1.0])
_UPPER = np.array([10.0, 0.999, 0.5, 1.0])
_STEPS = np.array([0.1, 0.1, 0.1, 1.0])
# A model fits if it misses the prices' common level by less than the first share, and the single
# prices, as a root mean square, by less than the second. A symmetric model on the steep smile of
# index options stays within both. The wings, which it misses most, count more in volatility.
_LIMITS = {"price": (0.1, 0.4), "volatility": (0.3, 0.7)}
_CORE = 0.01  # the smallest tail probability at which the thesis forecasts
_NEAR = 1.5  # implied standard deviations
FAR = "doubtful: no quote is near the money"
FREED = "tomorrow's variance is fitted to the options"


@dataclass(frozen=True)
class Calibration:
    """The result of :func:`calibrate`.

    Attributes
    ----------
    dynamics : Dynamics
        The risk-neutral model.
    quotes
        The out-of-the-money quotes used, with ``horizon`` in trading days, the model's
        ``fitted`` price, and the implied ``volatility`` and ``fitted_volatility``. An option
        that no path reaches has a fitted price and a fitted volatility of zero.
    converged
        Whether the search met its tolerance, and the model then fits.
    fits
        Whether the model is within 10% of the quotes' common level and, as a root mean square,
        within 40% of the single quotes. Weighted as the volatility loss is, it has 30% and 70%.
    note
        Says so if the model does not fit, if tomorrow's variance was fitted too, or if no quote
        is near the money. It also has the notes of :func:`clean_chain`.
    """

    dynamics: Dynamics
    quotes: pd.DataFrame
    converged: bool
    fits: bool = True
    note: str = ""

    @property
    def price_error(self) -> float:
        """The root mean squared pricing error, in price units."""
        return float(np.sqrt(np.mean((self.quotes["fitted"] - self.quotes["price"]) ** 2)))

    @property
    def core(self) -> pd.DataFrame:
        """The quotes with at least a 1% Black-Scholes chance of paying off; all, if there are none.

        The rest cost a tick or two, or lie beyond the last simulated path, so their volatilities
        reflect the tick and the number of paths. The choice depends on the quotes alone: a model
        cannot escape a quote by missing it.
        """
        quotes = self.quotes
        volatility, years, forward, strike = (
            quotes[name].to_numpy() for name in ("volatility", "years", "forward", "strike")
        )
        deviation = volatility * np.sqrt(years)
        score = np.log(forward / strike) / deviation - deviation / 2
        inside = ndtr(payoff_sign(quotes["kind"]) * score) >= _CORE
        return quotes[inside] if inside.any() else quotes

    @property
    def volatility_error(self) -> float:
        """The root mean squared error over the :attr:`core`: 20% against 21% is one point."""
        core = self.core
        return float(100 * np.sqrt(np.mean((core["fitted_volatility"] - core["volatility"]) ** 2)))


def calibrate(
    chain: pd.DataFrame,
    start: Dynamics | None = None,
    *,
    model: str = "gjr",
    rate: float | str = 0.0,
    loss: str = "price",
    paths: int = 50_000,
    seed: int = 0,
    published: bool = False,
) -> Calibration:
    """Fit risk-neutral GARCH parameters to one date's out-of-the-money quotes.

    This is the method of Barone-Adesi, Engle and Mancini (2008) as used by Legnazzi (2018,
    sections I.2.3 and II.2.1). Every trial uses the same random numbers, so the objective is a
    smooth function of the parameters. One expiry pins down the law at that expiry much better
    than it does the single parameters.

    The parameters act only from the second day on. So tomorrow's variance is fitted as well if
    the quotes have one day to run, or if the model misses their level without it.

    Parameters
    ----------
    chain
        Quotes of one date, with one or more expiries. They pass through :func:`clean_chain`.
    start
        The physical model, as from :meth:`Dynamics.from_fit`. Its parameters start the search;
        its innovations and tomorrow's variance are kept. Without a price history, leave it out:
        innovations are then Gaussian, and tomorrow's variance is the implied one at the money.
    model
        ``"gjr"``, or ``"garch"`` for ``gamma1 = 0``.
    rate
        A yearly decimal, ``"column"`` or ``"parity"``; see :func:`clean_chain`.
    loss
        ``"price"`` minimises squared pricing errors, as the thesis does. ``"volatility"``
        divides each by the option's vega, which gives the cheap tail options their say.
    paths, seed
        The size and seed of the simulation.
    published
        Keep tomorrow's variance, as the thesis does, whenever there is more than one day to run.
    """
    usable = usable_quotes(chain, rate)
    if usable["forward"].isna().all() and (why := usable["note"].max()):
        raise InputError(f"No expiry has a forward, since {why}.")
    quotes = out_of_the_money(usable)
    if (dates := quotes["date"].nunique()) > 1:
        raise InputError(f"calibrate takes the quotes of one date, but there are {dates} dates.")
    return calibrate_quotes(
        quotes, start, model=model, loss=loss, paths=paths, seed=seed, published=published
    )


def out_of_the_money(quotes: pd.DataFrame) -> pd.DataFrame:
    """Return the clean quotes to calibrate to, with their horizon and implied volatility."""
    sign = payoff_sign(quotes["kind"])
    value = quotes["price"] * np.exp(quotes["rate"] * quotes["years"])
    deviation = implied_deviation(sign, value, quotes["forward"], quotes["strike"])
    quotes = quotes.assign(
        horizon=weekdays(quotes["date"], quotes["expiry"]),
        volatility=deviation / np.sqrt(quotes["years"]),
    )
    outside = (quotes["strike"] >= quotes["forward"]) == (sign > 0)
    return quotes[outside & quotes["volatility"].notna()].reset_index(drop=True)


def weekdays(dates: pd.Series | pd.Index, expiries: pd.Series | pd.Index) -> np.ndarray:
    """Count the weekdays after each date up to its expiry, at least one."""
    first, last = (days.to_numpy().astype("datetime64[D]") + 1 for days in (dates, expiries))
    return np.maximum(np.busday_count(first, last), 1)


def calibrate_quotes(
    quotes: pd.DataFrame,
    start: Dynamics | None,
    *,
    model: str,
    loss: str,
    paths: int,
    seed: int,
    published: bool,
) -> Calibration:
    """Calibrate to one date's rows of :func:`out_of_the_money`."""
    size = PARAMETERS[check_choice(model, PARAMETERS, "model")]
    check_choice(loss, ("price", "volatility"), "loss")
    if not isinstance(start, Dynamics | None):
        raise InputError("start must be a Dynamics, such as Dynamics.from_fit(garch.fit(returns)).")
    if len(quotes) < size:
        raise InputError(
            f"Too few strikes: the {size} parameters of {model} need {size} usable "
            f"out-of-the-money quotes, but there are {len(quotes)}."
        )
    sign, horizon = payoff_sign(quotes["kind"]), quotes["horizon"].to_numpy()
    names = ["price", "forward", "strike", "years", "rate", "volatility"]
    price, forward, strike, years, rate, volatility = quotes[names].to_numpy().T
    discounted = forward * np.exp(-rate * years)
    horizons = np.unique(horizon).tolist()
    daily = volatility**2 * years / horizon
    typical = float(np.average(daily, weights=price))
    if start is None:
        at_the_money = daily[np.lexsort((-price, horizon))[0]]
        start = Dynamics(0.03 * typical, 0.04, 0.88, 0.1, min(float(at_the_money), MAX_VARIANCE))
    shocks = draw_shocks(start, horizons[-1], paths, seed)

    unit = np.sqrt(np.mean(price**2))
    if loss == "volatility":
        vega = greeks("call", forward, strike, years, volatility, rate=rate, futures=True).vega
        unit = np.maximum(vega, 0.02 * vega.max())

    def fitted(point: Floats, variance: float) -> Floats:
        result = np.empty(price.size)
        simulated = gross_returns(_coefficients(point, typical), variance, shocks, horizons)
        for days, gross in zip(horizons, simulated, strict=True):
            rows = horizon == days
            result[rows] = mean_payoffs(gross, sign[rows], strike[rows] / forward[rows])
        return discounted * result

    def errors(point: Floats, variance: float) -> Floats:
        return (fitted(point, variance) - price) / unit

    first, variance, one_day = _point_of(start, typical)[:size], start.variance, horizons == [1]
    point, success, note = first, False, ""
    most_level, most_scatter = _LIMITS[loss]
    if not one_day:
        point, success = _search(
            lambda x: errors(x, start.variance), first, _LOWER[:size], _UPPER[:size], _STEPS[:size]
        )
    level = _misses(errors(point, variance), price / unit)[0]
    if one_day or (level > most_level / 2 and not published):
        point, variance, success = _search_freely(errors, first, typical, 0 if one_day else size)
        note = FREED
    level, scatter = _misses(errors(point, variance), price / unit)
    if not (fits := level <= most_level and scatter <= most_scatter):
        note = f"the model misses the quotes by {max(level, scatter):.0%}"
    best = fitted(point, variance)
    deviation = np.nan_to_num(implied_deviation(sign, best * forward / discounted, forward, strike))
    far = (np.abs(np.log(strike / forward)) > _NEAR * volatility * np.sqrt(years)).all()
    return Calibration(
        dynamics=Dynamics(*_coefficients(point, typical), variance, start.innovations),
        quotes=quotes.assign(fitted=best, fitted_volatility=deviation / np.sqrt(years)),
        converged=success and fits,
        fits=fits,
        note="; ".join(filter(None, [*quotes["note"].unique(), note, FAR if far else ""])),
    )


def _search(
    errors: Callable[[Floats], Floats], first: Floats, lower: Floats, upper: Floats, steps: Floats
) -> tuple[Floats, bool]:
    search = least_squares(
        errors, first, bounds=(lower, upper), x_scale=steps, ftol=1e-4, xtol=1e-6, max_nfev=100
    )
    return search.x, bool(search.success)


def _search_freely(
    errors: Callable[[Floats, float], Floats], first: Floats, typical: float, size: int
) -> tuple[Floats, float, bool]:
    """Search over tomorrow's variance and the first ``size`` parameters."""
    centre = min(typical, MAX_VARIANCE / 2)

    def unpack(x: Floats) -> tuple[Floats, float]:
        return np.r_[x[1:], first[size:]], min(float(centre * x[0] ** 2), MAX_VARIANCE)

    best, success = _search(
        lambda x: errors(*unpack(x)),
        np.r_[1.0, first[:size]],
        np.r_[0.01, _LOWER[:size]],
        np.r_[np.sqrt(MAX_VARIANCE / centre), _UPPER[:size]],
        np.r_[0.3, _STEPS[:size]],
    )
    return *unpack(best), success


def _misses(errors: Floats, prices: Floats) -> tuple[float, float]:
    """Return the error in the prices' common level, and the whole error, as shares of them.

    The first is the error that the best common factor on the fitted prices would remove.
    """
    fitted = prices + errors
    level = abs(errors @ fitted) / overlap if (overlap := prices @ fitted) > 0 else 1.0
    return float(level), float(np.sqrt(errors @ errors / (prices @ prices)))


def _coefficients(point: Floats, typical: float) -> Coefficients:
    level, persistence, share, asymmetry = (*point.tolist(), 0.0)[:4]
    news = persistence * share
    return level * typical, news * (1 - asymmetry), persistence - news, 2 * news * asymmetry


def _point_of(start: Dynamics, typical: float) -> Floats:
    """Return the start in the search's coordinates, a little inside the bounds."""
    news = max(start.alpha1 + start.gamma1 / 2, 1e-6)
    shares = news / (news + start.beta1), start.gamma1 / 2 / news
    point = np.array([start.omega / typical, start.persistence, *shares])
    return np.clip(point, _LOWER + 5e-3, _UPPER - 5e-3)
