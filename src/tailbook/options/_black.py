"""Black-Scholes and Black-76 prices, their greeks, and implied volatility."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from tailbook._checks import Floats
from tailbook._compile import njit
from tailbook._errors import InputError

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Greeks:
    """The result of :func:`greeks`."""

    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats


def payoff_sign(kind: ArrayLike) -> Floats:
    """Return +1 for each call and -1 for each put."""
    kinds = np.asarray(kind, dtype=object)
    calls = np.asarray(kinds == "call")
    unknown = ~(calls | (kinds == "put"))
    if unknown.any():
        raise InputError(f"kind must be 'call' or 'put', not {kinds[unknown].flat[0]!r}.")
    return np.where(calls, 1.0, -1.0)


def broadcast(kind: ArrayLike, **values: ArrayLike) -> list[Floats]:
    """Return the payoff sign and the named values as checked arrays of one shape."""
    arrays = [payoff_sign(kind)]
    for name, value in values.items():
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must hold numbers only. Convert it first.") from None
        if np.isinf(array).any():
            raise InputError(f"{name} holds an infinite value. Mend or drop it.")
        if name in ("spot", "forward", "strike", "discount") and (array <= 0).any():
            raise InputError(f"{name} must be positive, but holds {np.nanmin(array):g}.")
        if name in ("years", "volatility") and (array < 0).any():
            raise InputError(f"{name} cannot be negative, but holds {np.nanmin(array):g}.")
        arrays.append(array)
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(f"{n} {a.shape}" for n, a in zip(["kind", *values], arrays, strict=True))
        raise InputError(f"The shapes do not match: {shapes}. Give one value an option.") from None


def forward_value(sign: Any, forward: Any, strike: Any, deviation: Any) -> Floats:
    """Return the undiscounted price, where ``deviation`` is volatility times root of years."""
    with np.errstate(divide="ignore", invalid="ignore"):
        d1 = np.log(forward / strike) / deviation + deviation / 2
        value = sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))
    return np.maximum(np.where(deviation == 0, sign * (forward - strike), value), 0.0)


def black76(
    kind: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    volatility: ArrayLike,
    *,
    rate: ArrayLike = 0.0,
) -> Floats:
    """Price European options on a forward or futures price, by Black's formula.

    Parameters
    ----------
    kind
        ``"call"`` or ``"put"``. All arguments broadcast, and NaN gives NaN.
    forward, strike
        In the same unit as the result.
    years
        Time to expiry. At zero the price is the payoff.
    volatility, rate
        Yearly decimals; the rate is compounded continuously.

    Examples
    --------
    >>> print(black76("put", 20, 20, 4 / 12, 0.25, rate=0.09).round(2))
    1.12
    """
    sign, f, k, t, v, r = broadcast(
        kind, forward=forward, strike=strike, years=years, volatility=volatility, rate=rate
    )
    return np.exp(-r * t) * forward_value(sign, f, k, v * np.sqrt(t))


def black_scholes(
    kind: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    volatility: ArrayLike,
    *,
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Floats:
    """Price European options on a stock or an index (Black and Scholes 1973).

    This is :func:`black76` at the forward ``spot * exp((rate - dividend_yield) * years)``,
    and takes its arguments in the same way.

    Examples
    --------
    >>> black_scholes(["call", "put"], 42, 40, 0.5, 0.2, rate=0.1).round(2)
    array([4.76, 0.81])
    """
    sign, s, k, t, v, r, q = broadcast(
        kind,
        spot=spot,
        strike=strike,
        years=years,
        volatility=volatility,
        rate=rate,
        dividend_yield=dividend_yield,
    )
    return np.exp(-r * t) * forward_value(sign, s * np.exp((r - q) * t), k, v * np.sqrt(t))


def greeks(
    kind: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    volatility: ArrayLike,
    *,
    rate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
    futures: bool = False,
) -> Greeks:
    """Return the derivatives of the :func:`black_scholes` price.

    With ``futures=True`` they are those of :func:`black76`: ``spot`` is the futures price,
    which stays fixed as time and the rate change, and ``dividend_yield`` plays no part.
    ``years`` and ``volatility`` must be positive.

    Returns
    -------
    result
        ``delta`` and ``gamma`` (in the underlying's price), ``vega`` (divide by 100 for one
        volatility point), ``theta`` (per year as time passes) and ``rho``, each in the shape of
        the broadcast arguments.

    Examples
    --------
    >>> print(greeks("call", 49, 50, 20 / 52, 0.2, rate=0.05).delta.round(3))
    0.522
    """
    sign, s, k, t, v, r, q = broadcast(
        kind,
        spot=spot,
        strike=strike,
        years=years,
        volatility=volatility,
        rate=rate,
        dividend_yield=rate if futures else dividend_yield,
    )
    deviation = v * np.sqrt(t)
    if (deviation == 0).any():
        raise InputError("Greeks need positive years and volatility. Drop the expired options.")
    d1 = (np.log(s / k) + (r - q) * t) / deviation + deviation / 2
    asset = sign * s * np.exp(-q * t) * ndtr(sign * d1)
    cash = sign * k * np.exp(-r * t) * ndtr(sign * (d1 - deviation))
    vega = s * np.exp(-q * t - d1**2 / 2) * np.sqrt(t) / _ROOT_TWO_PI
    return Greeks(
        delta=asset / s,
        gamma=vega / (s**2 * v * t),
        vega=vega,
        theta=q * asset - r * cash - vega * v / (2 * t),
        rho=-t * (asset - cash) if futures else t * cash,
    )


def implied_volatility(
    kind: ArrayLike,
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    *,
    rate: ArrayLike = 0.0,
) -> Floats:
    """Return the volatility at which :func:`black76` gives ``price``.

    For an option on a stock or an index, pass the forward
    ``spot * exp((rate - dividend_yield) * years)``, or take it from :func:`parity_forwards`.
    The result is NaN where no volatility fits: at expiry, or for a price on or outside the
    no-arbitrage bounds. All arguments broadcast.

    Examples
    --------
    >>> implied_volatility("call", [7.9656, 101.0], 100, 100, 1.0).round(4)
    array([0.2, nan])
    """
    sign, p, f, k, t, r = broadcast(
        kind, price=price, forward=forward, strike=strike, years=years, rate=rate
    )
    deviation = implied_deviation(sign, p * np.exp(r * t), f, k)
    return deviation / np.sqrt(np.where(t > 0, t, np.nan))


def implied_deviation(sign: Any, value: Any, forward: Any, strike: Any) -> Floats:
    """Invert :func:`forward_value` in its last argument."""
    intrinsic = np.maximum(sign * (forward - strike), 0.0)
    # Parity and symmetry turn every option into an out-of-the-money call on a unit forward.
    extra = np.where(value - intrinsic > 1e-14 * intrinsic, value - intrinsic, np.nan)
    target, distance = np.broadcast_arrays(
        extra / np.minimum(forward, strike), np.abs(np.log(forward / strike))
    )
    return _invert(target.flatten(), distance.flatten()).reshape(target.shape)


@njit()
def _invert(targets: Floats, distances: Floats) -> Floats:
    """Run Newton's method on the log price, inside a bracket that shrinks with each step."""
    result = np.empty(targets.size)
    for i in range(targets.size):
        target, k = targets[i], distances[i]
        if not (0 < target < 1 and k < 700):
            result[i] = np.nan
            continue
        low, high = 0.0, 80.0
        s = min(max(target * _ROOT_TWO_PI, k / math.sqrt(-2 * math.log(target))), 40.0)
        for _ in range(100):
            d1 = s / 2 - k / s
            value = math.erfc(-d1 / 2**0.5) / 2 - math.exp(k) * math.erfc((s - d1) / 2**0.5) / 2
            vega = math.exp(-d1 * d1 / 2) / _ROOT_TWO_PI
            if value > target:
                high = s
            else:
                low = s
            step = math.log(target / value) * value / vega if value > 0 and vega > 0 else np.inf
            if abs(step) <= 1e-9 * s:
                s += step
                break
            s = s + step if low < s + step < high else (low + high) / 2
        result[i] = s
    return result
