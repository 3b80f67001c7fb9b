"""A simulated option market along a real price path."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_count, describe_label
from tailbook._errors import InputError
from tailbook.options._chain import CONTRACT, as_days
from tailbook.options._history import as_prices
from tailbook.options._truth import Bates, MarketTruth, tilt

_WARM_UP = 60  # returns before the first quote
_JUMP_RATE = 3.0  # a year
_JUMP_SHARE = 0.2  # of variance


@dataclass(frozen=True, eq=False)
class SimulatedMarket:
    """Option quotes with a known truth, along a given price path.

    On each date the price at expiry follows a model with stochastic volatility and jumps
    (Bates's model), which no estimator in this package assumes. Its current variance is an
    exponentially weighted mean of past squared returns, and its long-run variance is their mean
    over five years. So these options know nothing that past prices do not, and the given path
    is not a draw from the model.

    Options are priced with the kernel ``log M = c - gamma * u + hump * u * exp(-u**2 / 2)``,
    where ``u`` is the standardised log return and ``gamma`` makes the forward a fair price.

    Parameters
    ----------
    prices
        Daily prices on their dates, starting at least 60 days before the first quote.
    rate, dividend_yield
        Yearly decimals. Keep them equal for options on futures.
    premium
        The yearly excess of the expected price over the forward.
    hump
        Zero gives power utility, a falling kernel for any positive premium. At 0.5 the kernel
        clearly rises around a zero return. It changes the quotes, never the physical law.
    leverage
        The correlation of returns with variance, which also sets the direction of jumps:
        about -0.7 for a stock index, near zero or positive for energy.
    strike_step, tick
        The distance of strikes near the money (five times that far out) and the price step.
        By default a round number near 0.4% of the price, and a hundredth of that.

    Examples
    --------
    >>> from arch.data import sp500
    >>> market = SimulatedMarket(sp500.load()["Close"])
    >>> chain = market.quotes(["2013-04-18"], 30)
    >>> list(chain.columns[:8])
    ['date', 'expiry', 'kind', 'strike', 'bid', 'ask', 'price', 'spot']
    >>> market.truth("2013-04-18", 30).monotone
    True
    """

    prices: pd.Series = field(repr=False)
    _: KW_ONLY
    rate: float = 0.02
    dividend_yield: float = 0.02
    premium: float = 0.06
    hump: float = 0.0
    leverage: float = -0.7
    strike_step: float | None = None
    tick: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "prices", as_prices(self.prices, at_least=_WARM_UP + 1))
        limits = {"rate": 1, "dividend_yield": 1, "premium": 1, "hump": 3, "leverage": 1}
        for name, limit in limits.items():
            value = getattr(self, name)
            if not (isinstance(value, Real) and -limit < float(value) < limit):
                raise InputError(f"{name} must lie between -{limit} and {limit}, not {value!r}.")
        for name in ("strike_step", "tick"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise InputError(f"{name} must be a positive number or None, not {value!r}.")

    def truth(self, date: Any, days: int) -> MarketTruth:
        """Return the laws and kernel on ``date`` for an expiry ``days`` calendar days later."""
        row, years = self._row(date), check_count(days, "days") / 365
        spot, (recent, long_run) = float(self.prices.iloc[row]), self._variances[row]
        if not long_run > 0:
            raise InputError(f"prices do not move before {date}, so options there have no value.")
        current = 0.85 * recent + 0.15 * long_run
        jump_size = math.sqrt(_JUMP_SHARE * (current + long_run) / 2 / _JUMP_RATE)
        tilt_share = 0.9 * self.leverage
        model = Bates(
            variance=(1 - _JUMP_SHARE) * current,
            long_run=(1 - _JUMP_SHARE) * long_run,
            reversion=4.0,
            variance_volatility=2.8 * math.sqrt(long_run),
            correlation=self.leverage,
            jump_rate=_JUMP_RATE,
            jump_mean=tilt_share * jump_size,
            jump_deviation=math.sqrt(1 - tilt_share**2) * jump_size,
        )
        return tilt(
            model,
            spot=spot,
            forward=spot * math.exp((self.rate - self.dividend_yield) * years),
            years=years,
            rate=self.rate,
            premium=self.premium,
            hump=self.hump,
        )

    def quotes(
        self, dates: Any, days: int | Sequence[int], *, exact: bool = False, seed: int = 0
    ) -> pd.DataFrame:
        """Return a chain for each of the dates and each number of calendar days to expiry.

        Spreads grow with the root of the price: 0.6% of the root of price times spot. They
        straddle the true price off centre and are rounded outwards to the tick, so the cheapest
        options have no bid. Strikes go missing at random, more often in the tails. With
        ``exact=True`` every listed strike is there, and bid and ask are the true price.

        The columns are those of ``data.read_options``, with ``rate`` and ``dividend_yield``.
        A chain does not depend on which others are requested with it.
        """
        check_count(seed, "seed", at_least=0)
        wanted = as_days(pd.Index([dates] if np.ndim(dates) == 0 else dates), "dates").unique()
        spans = dict.fromkeys(np.atleast_1d(days).tolist())
        if wanted.empty or not spans:
            raise InputError("Pass at least one date and one number of days to expiry.")
        blocks, keys = [], []
        for date in wanted:
            for span in spans:
                truth = self.truth(date, span)
                rng = None if exact else np.random.default_rng([seed, date.toordinal(), span])
                blocks.append(self._quote(truth, rng))
                keys.append((date, date + pd.Timedelta(days=span), truth.spot))
        sign, strike, bid, ask = np.hstack(blocks)
        periods = pd.DataFrame(keys, columns=["date", "expiry", "spot"])
        chain = periods.loc[periods.index.repeat([block.shape[1] for block in blocks])].assign(
            kind=np.where(sign > 0, "call", "put"),
            strike=strike,
            bid=bid,
            ask=ask,
            price=(bid + ask) / 2,
            rate=self.rate,
            dividend_yield=self.dividend_yield,
        )
        columns = [*CONTRACT, "bid", "ask", "price", "spot", "rate", "dividend_yield"]
        return chain[columns].sort_values(CONTRACT, ignore_index=True)

    @cached_property
    def _variances(self) -> Floats:
        squares = 252 * np.log(self.prices).diff() ** 2
        return np.c_[squares.ewm(alpha=0.06).mean(), squares.rolling(1260, min_periods=1).mean()]

    def _row(self, date: Any) -> int:
        try:
            row = int(self.prices.index.get_loc(pd.Timestamp(date)))
        except (KeyError, TypeError, ValueError):
            raise InputError(f"prices has no value on {date}. Choose one of its dates.") from None
        if row < _WARM_UP:
            first = describe_label(self.prices.index[_WARM_UP])
            raise InputError(f"Quotes need {_WARM_UP} earlier prices. Start on {first} or later.")
        return row

    def _quote(self, truth: MarketTruth, rng: np.random.Generator | None) -> Floats:
        """Return rows of payoff sign, strike, bid and ask."""
        step = self.strike_step or _round_number(0.004 * truth.spot)
        tick = self.tick or step / 100
        (far_low, low), (far_high, high) = (
            [truth.spot + sign * truth.risk(level, tail=tail)[0] for level in (2e-4, 0.005)]
            for sign, tail in ((-1, "left"), (1, "right"))
        )
        if (far_high - far_low) / step > 1e5:
            raise InputError(f"strike_step={step:g} lists too many strikes. Choose a larger one.")
        number = np.arange(max(math.floor(far_low / step / 5) * 5, 1), far_high / step + 5)
        central = (number >= low / step - 1) & (number <= high / step + 1)
        listed = central | (number % 5 == 0)
        strike, central = np.tile(number[listed] * step, 2).round(10), np.tile(central[listed], 2)
        sign = np.repeat([1.0, -1.0], listed.sum())
        value = truth.price(np.where(sign > 0, "call", "put"), strike)
        if rng is None:
            return np.array([sign, strike, value, value])

        spread = 0.006 * np.sqrt(value * truth.spot)
        centre = value + spread * rng.uniform(-0.25, 0.25, value.size)
        bid = np.maximum(np.floor((centre - spread / 2) / tick), 0) * tick
        ask = np.maximum(np.ceil((centre + spread / 2) / tick), 1) * tick
        present = rng.random(value.size) < np.where(central, 0.9, 0.7)
        return np.array([sign, strike, bid.round(10), ask.round(10)])[:, present]


def _round_number(size: float) -> float:
    """Return the nearest of ..., 0.5, 1, 2.5, 5, 10, 25, ... on a log scale."""
    candidates = 10.0 ** math.floor(math.log10(size)) * np.array([1, 2.5, 5, 10])
    return float(candidates[np.abs(np.log(candidates / size)).argmin()])
