"""The laws behind the simulated market: Bates's model, and a pricing kernel that tilts it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from tailbook._checks import Floats, check_alpha, check_choice
from tailbook._errors import InputError
from tailbook.options._black import broadcast
from tailbook.options._implied import TAILS

_BINS = 4096


@dataclass(frozen=True)
class Bates:
    """Heston's stochastic variance with normal jumps in the log price; all units yearly."""

    variance: float
    long_run: float
    reversion: float
    variance_volatility: float
    correlation: float
    jump_rate: float
    jump_mean: float
    jump_deviation: float

    def characteristic(self, u: Floats, years: float) -> np.ndarray:
        """Return E[exp(iux)] for the log return x, scaled so that E[exp(x)] = 1."""
        xi2 = self.variance_volatility**2
        b = self.reversion - 1j * self.correlation * self.variance_volatility * u
        d = np.sqrt(b**2 + xi2 * (u**2 + 1j * u))
        g, decay = (b - d) / (b + d), np.exp(-d * years)
        level = (b - d) * years - 2 * np.log((1 - g * decay) / (1 - g))
        state = (b - d) * (1 - decay) / (1 - g * decay)
        diffusion = (self.reversion * self.long_run * level + self.variance * state) / xi2
        jump = np.expm1(1j * u * self.jump_mean - (u * self.jump_deviation) ** 2 / 2)
        drift = np.expm1(self.jump_mean + self.jump_deviation**2 / 2)
        return np.exp(diffusion + self.jump_rate * years * (jump - 1j * u * drift))

    def histogram(self, years: float) -> tuple[Floats, Floats]:
        """Return bin edges of the log return and the bins' probabilities, by Fourier inversion."""
        memory = -np.expm1(-self.reversion * years) / self.reversion
        variance = self.variance * memory + self.long_run * (years - memory)
        half = 14 * np.sqrt(variance) + 8 * self.jump_deviation
        u = np.pi / half * np.arange(_BINS // 2 + 1)
        mass = np.fft.fftshift(np.fft.irfft(self.characteristic(u, years).conj(), _BINS))
        edges = 2 * half / _BINS * (np.arange(_BINS + 1) - (_BINS + 1) / 2)
        # Far out, the transform returns only rounding error, which a kernel would magnify.
        first, last = np.flatnonzero(mass > 1e-13)[[0, -1]]
        mass = np.maximum(mass[first : last + 1], 1e-300)
        return edges[first : last + 2], mass / mass.sum()


@dataclass(frozen=True, eq=False)
class MarketTruth:
    """What a :class:`SimulatedMarket` knows about the price at one expiry.

    Both laws are histograms on a few thousand bins, and the prices and risk measures here are
    exact for those histograms.

    Attributes
    ----------
    spot, forward, years, discount
        Today's price, the forward price, the time to expiry and the price of one unit then.
    """

    spot: float
    forward: float
    years: float
    discount: float
    _edges: Floats = field(repr=False)
    _physical: Floats = field(repr=False)
    _risk_neutral: Floats = field(repr=False)

    @cached_property
    def physical(self) -> Any:
        """The real-world law of the price at expiry, a ``scipy.stats`` distribution."""
        return self._distribution(self._physical)

    @cached_property
    def risk_neutral(self) -> Any:
        """The law that prices the options, a ``scipy.stats`` distribution."""
        return self._distribution(self._risk_neutral)

    @property
    def monotone(self) -> bool:
        """Whether the pricing kernel nowhere rises with the price."""
        return bool((np.diff(np.log(self._risk_neutral / self._physical)) <= 1e-12).all())

    def kernel(self, price: ArrayLike) -> Floats:
        """Return the discounted ratio of the two densities; NaN where neither law reaches."""
        middles = (self._edges[1:] + self._edges[:-1]) / 2
        ratio = self.discount * self._risk_neutral / self._physical
        return np.interp(np.asarray(price, dtype=float), middles, ratio, np.nan, np.nan)

    def price(self, kind: ArrayLike, strike: ArrayLike) -> Floats:
        """Return the exact prices of European calls or puts."""
        sign, strikes = broadcast(kind, strike=strike)
        call, put = (self._payoff(self._risk_neutral, side, strikes) for side in (1.0, -1.0))
        return self.discount * np.where(sign > 0, call, put)

    def risk(
        self, alpha: float, *, tail: str = "left", measure: str = "risk_neutral"
    ) -> tuple[float, float]:
        """Return the exact VaR and ES in price units, ``"risk_neutral"`` or ``"physical"``."""
        alpha, sign = check_alpha(alpha), TAILS[check_choice(tail, TAILS, "tail")]
        check_choice(measure, ("risk_neutral", "physical"), "measure")
        mass = self._physical if measure == "physical" else self._risk_neutral
        level = alpha if sign < 0 else 1 - alpha
        strike = np.interp(level, np.append(0.0, np.cumsum(mass)), self._edges)
        loss = float(sign * (strike - self.spot))
        return loss, loss + float(self._payoff(mass, sign, strike)) / alpha

    def _payoff(self, mass: Floats, sign: float, strike: Any) -> Floats:
        """Return the mean payoff: the integral of the tail probability up to the strike."""
        edges, mass, x = -sign * self._edges[:: -int(sign)], mass[:: -int(sign)], -sign * strike
        tail = np.append(0.0, np.cumsum(mass))
        area = np.append(0.0, np.cumsum((tail[1:] + tail[:-1]) / 2 * np.diff(edges)))
        i = np.clip(np.searchsorted(edges, x) - 1, 0, mass.size)
        return area[i] + np.maximum(x - edges[i], 0.0) * (tail[i] + np.interp(x, edges, tail)) / 2

    def _distribution(self, mass: Floats) -> Any:
        from scipy.stats import rv_histogram

        return rv_histogram((mass, self._edges), density=False)


def tilt(
    model: Bates,
    *,
    spot: float,
    forward: float,
    years: float,
    rate: float,
    premium: float,
    hump: float,
) -> MarketTruth:
    """Give ``model`` its premium, and find the kernel of the given hump that prices the forward."""
    log_edges, physical = model.histogram(years)
    edges = np.exp(log_edges)
    middles, x = (edges[1:] + edges[:-1]) / 2, (log_edges[1:] + log_edges[:-1]) / 2
    scale = forward * np.exp(premium * years) / (physical @ middles)
    u = x - physical @ x
    u /= np.sqrt(physical @ u**2)
    base = np.log(physical) + hump * u * np.exp(-(u**2) / 2)

    def risk_neutral(slope: float) -> Floats:
        exponent = base - slope * u
        mass = np.exp(exponent - exponent.max())
        return mass / mass.sum()

    try:
        slope = brentq(lambda s: scale * (risk_neutral(s) @ middles) - forward, -5, 5, xtol=1e-14)
    except ValueError:
        raise InputError(
            f"No kernel fits premium={premium:g} and hump={hump:g} at a volatility of "
            f"{model.variance**0.5:.1%}. Lower them."
        ) from None
    discount = float(np.exp(-rate * years))
    return MarketTruth(spot, forward, years, discount, scale * edges, physical, risk_neutral(slope))
