"""What no forecast can be. Every estimator here leaves a gap rather than report such a one."""

import math

import numpy as np

from tailbook._checks import Floats

_TAIL = 0.25  # at a higher level, an ordinary drift can outweigh the loss
_FAR_TAIL, _OVERSHOOT = 0.15, 2.5


def impossibility(
    VaR: float, ES: float, *, level: float, sign: float, spot: float, mean: float, least: float
) -> str:
    """Say why a VaR and ES in price units cannot be right, or return an empty string.

    ``sign`` is -1 for the left tail and 1 for the right, and ``mean`` is the expected price. A
    VaR must be above ``least``, which is negative only by as much as interest explains.
    """
    if not (math.isfinite(VaR) and math.isfinite(ES)):
        return "the result is not finite"
    if VaR > ES:
        return "ES would be below VaR"
    if sign < 0 and spot <= ES:
        return "ES would be above the spot"
    if sign > 0 and level * (spot + ES) > mean:
        return "ES would be more than the forward allows"
    if level < _TAIL and VaR <= least:
        return "VaR would be zero or negative"
    return ""


def doubt(distance: float, overshoot: float, level: float) -> str:
    """Warn if ES less VaR is out of proportion to the distance from the forward to the quantile.

    A risk of default can do that, so it is not impossible. But even in the steep smiles of index
    options the ratio stays near one.
    """
    if level <= _FAR_TAIL and overshoot > _OVERSHOOT * distance:
        return "doubtful: ES lies very far beyond VaR, as when quotes are stale"
    return ""


def interest(sign: float, spot: float, rate: float, years: float) -> float:
    """Return the least VaR that the riskless rate explains: zero, or a gain."""
    return min(sign * spot * math.expm1(rate * years), 0.0)


def volatility_fault(volatility: float, returns: Floats, ceiling: float = math.inf) -> str:
    """Say so if a daily volatility is out of all proportion to the returns behind it."""
    if not volatility <= min(2 * np.abs(returns).max(), ceiling):
        return "the volatility explodes"
    return "the volatility vanishes" if volatility < returns.std() / 20 else ""
