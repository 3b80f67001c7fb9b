"""Bring strikes, option prices and spot into one unit, or say which of them is in another."""

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook._quote_units import is_off, price_fault, survey, typical
from tailbook.data._settings import option
from tailbook.data._table import Table

_PRICES = ["bid", "ask", "price"]
_TENS = (10, 100, 1000, 10_000)


def in_one_unit(table: Table, quotes: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Convert where the layout, or two of the three against the third, settle the unit."""
    shown = survey(quotes)
    if vendor := _vendor_of_thousandths(table, quotes, shown):
        notes.append(f"Strikes are divided by 1,000, as {vendor} stores them times 1,000.")
        quotes = quotes.assign(strike=quotes["strike"] / 1000)
        shown = survey(quotes)
    slope, spot = typical(shown["slope"]), typical(shown["spot"])
    money = typical(shown["money"] / shown["spot"])
    if (ten := _power_of_ten(money)) and _is_near(slope * ten):
        notes.append(f"Strikes are divided by {ten:,}, which puts them in the unit of the prices.")
        return quotes.assign(strike=quotes["strike"] / ten)

    fault = price_fault(shown)
    deribit = "instrumentname" in table.keys
    in_coin = _is_near(typical(shown["slope"] * shown["spot"])) and _is_near(money)
    if np.isnan(slope) and deribit:
        in_coin = 0.1 < typical(shown["steepness"] * shown["spot"]) < 1.5
    # At a spot near 100, prices in dollars beside strikes in cents would look the same.
    if fault and in_coin and (deribit or not _power_of_ten(spot)):
        notes.append(
            "Option prices are in units of the underlying, such as coins, so they are multiplied "
            "by the spot."
        )
        return quotes.assign(**{name: quotes[name] * quotes["spot"] for name in _PRICES})

    moneyness = typical(quotes["strike"] / quotes["spot"])
    if is_off(money) or (np.isnan(money) and is_off(moneyness, 50)):
        ratio = money if is_off(money) else moneyness
        size = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        raise InputError(
            f"Its strikes are about {size} times the spot. Use one unit, and the spot of the "
            "options' own underlying."
        )
    if fault:
        raise InputError(f"{fault}, so they are not in the same unit. {_remedy(shown)}")
    return quotes


def _vendor_of_thousandths(table: Table, quotes: pd.DataFrame, shown: pd.DataFrame) -> str:
    """Name the vendor whose layout this is, if its strikes are still times 1,000."""
    keys = set(table.keys)
    if "strikeprice" in keys and {"cpflag", "exdate", "bestoffer"} & keys:
        vendor = "OptionMetrics"
    elif {"root", "right"} <= keys and {"msofday", "bidsize"} & keys:
        vendor = "ThetaData"
    else:
        return ""
    if np.isfinite(moneyness := typical(quotes["strike"] / quotes["spot"])):
        return vendor * (moneyness > 50)
    if (slope := typical(shown["slope"])) > 0:
        return vendor * (not is_off(1000 * slope))
    # A price moves by no more than its strike does, and so by a thousandth of an inflated one.
    chains = quotes.groupby(["date", "expiry", "kind"])
    rise = chains["bid"].max() - chains["ask"].min()
    slopes = rise / (chains["strike"].max() - chains["strike"].min()).replace(0, np.nan)
    whole = (quotes["strike"] % 1 == 0).all() and quotes["strike"].min() >= 250
    return vendor * bool(whole and not typical(slopes) > 0.002)


def _is_near(ratio: float) -> bool:
    return 0.75 < ratio < 1.33


def _power_of_ten(ratio: float) -> int:
    return next((ten for ten in _TENS if _is_near(ratio / ten)), 0)


def _remedy(shown: pd.DataFrame) -> str:
    slope, has_spot = typical(shown["slope"]), shown["spot"].notna().any()
    if ten := _power_of_ten(slope):
        return f"If prices are for a contract of {ten:,} or in a smaller coin, divide them by that."
    if slope > 1 or typical(shown["steepness"]) > 1:
        return "Give the price of an option on one unit, in the currency of the strikes."
    ten = _power_of_ten(1 / slope) if slope > 0 else 0
    times = f"times {ten:,}" if ten else "in a smaller unit"
    if has_spot:
        return (
            "If prices are in units of the underlying, such as coins, multiply them by the spot. "
            f"If strikes and spot are {times}, divide those."
        )
    return (
        f"Strikes may be {times}, or prices in units of the underlying, such as coins. Convert "
        f"them, or settle it with {option('spot', 'PRICE')}."
    )
