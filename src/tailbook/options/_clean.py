"""Drop the quotes that cannot be used, and give the rest a spot, a forward and a rate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook._quote_units import is_off, price_fault, survey, typical
from tailbook.options._black import payoff_sign
from tailbook.options._chain import CONTRACT, PERIOD, as_chain, periods_of
from tailbook.options._filters import arbitrages, basic_reasons
from tailbook.options._forwards import check_roots, parity, with_forwards

REASONS = (
    "incomplete",
    "expired",
    "crossed",
    "zero",
    "duplicate",
    "below lower bound",
    "above upper bound",
    "butterfly",
)
_RARE_REASONS = ("other root", "stub")  # counted only where they occur


@dataclass(frozen=True)
class CleanChain:
    """The result of :func:`clean_chain`."""

    quotes: pd.DataFrame
    dropped: pd.DataFrame

    @property
    def counts(self) -> pd.Series:
        """The number of quotes kept, and the number dropped for each reason."""
        found = self.dropped["reason"].value_counts()
        reasons = [*REASONS, *(reason for reason in _RARE_REASONS if reason in found)]
        dropped = found.reindex(reasons, fill_value=0)
        return pd.Series({"kept": len(self.quotes), **dropped}, name="quotes")

    @property
    def notes(self) -> list[str]:
        """A sentence for each kind of note on the quotes."""
        periods = self.quotes.drop_duplicates(PERIOD)
        return [
            f"Warning, for {count:,} of {len(periods):,} pairs of date and expiry: {note}."
            for note, count in periods["note"].value_counts().items()
            if note
        ]


def clean_chain(
    chain: pd.DataFrame, *, rate: float | str = 0.0, butterflies: bool = False
) -> CleanChain:
    """Drop the quotes that cannot be used, and say why.

    The reasons, in order: ``incomplete`` (no date, expiry, positive strike or price),
    ``expired`` (on or before the quote date), ``crossed`` (bid above ask), ``zero`` (no
    positive bid), ``other root`` (of rivals such as SPX and SPXW, each expiry keeps one),
    ``duplicate`` (the tightest quote of a contract stays), ``stub`` (an ask above five bids, or
    above two with a midpoint that a dearer option undercuts), an ask ``below lower bound``
    (Legnazzi 2018, equations 41 and 42), and a bid ``above upper bound`` (the discounted
    forward for a call, the discounted strike for a put).

    The forward comes from put-call parity where calls and puts share a strike, and otherwise
    from the spot, the rate and the chain's ``dividend_yield``, if it has one. A missing spot
    is the discounted parity forward of that date's nearest expiry.

    The two forwards may differ by 1%, plus 15% a year, plus the noise of parity. Beyond that the
    spot is taken to be another asset's, such as an earlier future's, and the parity forward
    replaces it. An expiry has no forward if its quotes contradict the spot and give none of
    their own, or if its prices are in another unit. The ``note`` says which.

    Parameters
    ----------
    chain
        Columns ``date expiry kind strike``, with ``bid`` and ``ask`` or ``price``, and
        ``spot``, as from ``data.read_options``. The options are taken to be European.
    rate
        The riskless rate, a yearly decimal compounded continuously. ``"column"`` takes the
        chain's column ``rate``, and ``"parity"`` estimates it as :func:`parity_forwards` does.
        A rate of 0 gets a ``note`` where the column would earn over 0.5% by expiry.
    butterflies
        Also drop, worst first, quotes that let a vertical or butterfly spread be bought at
        bid and ask for less than nothing. The estimators of this package do not need this.

    Returns
    -------
    result
        ``quotes`` has the sorted rows that pass, with ``date expiry kind strike bid ask price spot
        forward rate years dividend_yield note``; ``price`` is the mid quote where there is one.
        ``dropped`` has the other rows as they were given, each with the first ``reason`` that
        applies. ``counts`` is the number kept, and the number dropped for each reason. ``notes``
        sums up the notes.
    """
    table = as_chain(chain)
    reason = _reasons(chain, table)
    quotes = with_forwards(table[reason == ""], rate)
    sign, discount = payoff_sign(quotes["kind"]), np.exp(-quotes["rate"] * quotes["years"])
    lower = discount * sign * (quotes["forward"] - quotes["strike"])
    upper = discount * quotes["forward"].where(sign > 0, quotes["strike"])
    slack = 1e-9 * quotes["strike"]
    reason[quotes.index[quotes["ask"] < lower - slack]] = "below lower bound"
    reason[quotes.index[quotes["bid"] > upper + slack]] = "above upper bound"
    if butterflies:
        for _, side in quotes[reason[quotes.index] == ""].groupby([*PERIOD, "kind"]):
            reason[arbitrages(side)] = "butterfly"
    return CleanChain(
        quotes=quotes[reason[quotes.index] == ""].reset_index(drop=True),
        dropped=chain[reason != ""].assign(reason=reason[reason != ""]),
    )


def parity_forwards(chain: pd.DataFrame, *, rate: float | str = "parity") -> pd.DataFrame:
    """Find each expiry's forward and interest rate from put-call parity.

    A call minus a put is ``exp(-rate * years) * (forward - strike)``. The slope of that line
    over the strikes (a median of slopes, so that stale quotes do little harm) gives the rate.
    The forward is the median over the six strikes nearest the money.

    Parameters
    ----------
    chain, rate
        As for :func:`clean_chain`. Over a few weeks a tick in price is percentage points of
        rate, so pass the rate if you know it.

    Returns
    -------
    pandas.DataFrame
        A row for each date and expiry: ``forward``, ``rate``, and the number of ``pairs`` of a
        call and a put. A forward needs one pair and a rate two; otherwise they are NaN.
    """
    table = as_chain(chain)
    usable = table[_reasons(chain, table) == ""].sort_values(CONTRACT)
    found = parity(usable, rate)[["forward", "rate", "pairs"]]
    return found.reindex(periods_of(table)).fillna({"pairs": 0})


def usable_quotes(chain: pd.DataFrame, rate: float | str) -> pd.DataFrame:
    """Return the clean quotes, or explain why there is nothing to work with."""
    clean = clean_chain(chain, rate=rate)
    shown = survey(as_chain(chain))
    faults = [
        f"The {name} is typically {ratio:.3g} times the spot"
        for name, ratio, limit in (
            ("strike", typical(clean.quotes["strike"] / clean.quotes["spot"]), 20),
            ("forward", typical(shown["money"] / shown["spot"]), 3),
        )
        if is_off(ratio, limit)
    ]
    if fault := next(iter(faults), price_fault(shown)):
        raise InputError(
            f"{fault}. Check that strikes, option prices and spot are in the same unit and belong "
            "to the same asset."
        )
    if clean.quotes.empty:
        counts = ", ".join(f"{count} {why}" for why, count in clean.counts.items() if count)
        raise InputError(f"No quote is usable: {counts}. See clean_chain(chain).dropped.")
    if clean.quotes["rate"].isna().all():
        raise InputError(
            "Parity gives no rate, since calls and puts do not share two strikes. "
            "Pass the rate as a number."
        )
    if clean.quotes["spot"].isna().all():
        raise InputError(
            "The chain has no spot price, and no call and put share a strike from which parity "
            "could give one. Add it, as in chain.assign(spot=4500.0)."
        )
    return clean.quotes


def _reasons(chain: pd.DataFrame, table: pd.DataFrame) -> np.ndarray:
    reason = basic_reasons(table)
    # A chain that names its one underlying may choose among its roots, but never mix their prices.
    check_roots(table[np.isin(reason, [""] if "underlying" in chain else ["", "other root"])])
    return reason
