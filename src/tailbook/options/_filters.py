"""The rules by which a quote is set aside, apart from the bounds that need a forward."""

from functools import partial

import numpy as np
import pandas as pd

from tailbook._checks import Floats
from tailbook._quote_units import STUB
from tailbook.options._black import payoff_sign
from tailbook.options._chain import CONTRACT, PERIOD


def basic_reasons(table: pd.DataFrame) -> np.ndarray:
    """Return for each row of ``as_chain`` why it is dropped, or an empty string."""
    rules = {
        "incomplete": table[[*CONTRACT, "price"]].isna().any(axis=1) | (table["strike"] <= 0),
        "expired": table["expiry"] <= table["date"],
        "crossed": table["bid"] > table["ask"],
        "zero": table["bid"] <= 0,
    }
    reason = np.select(list(rules.values()), list(rules), "").astype(object)
    reason[_other_roots(table[reason == ""])] = "other root"
    rest = table[reason == ""]
    tightest_first = rest.iloc[np.lexsort((rest["price"], rest["ask"] - rest["bid"]))]
    reason[tightest_first.index[tightest_first.duplicated(CONTRACT)]] = "duplicate"
    reason[_stubs(table[reason == ""])] = "stub"
    return reason


def _other_roots(quotes: pd.DataFrame) -> pd.Index:
    """Return the rows of the roots that lose an expiry to a rival.

    Roots are rivals if they list the same contract, or if one's name extends the other's. The
    roots of old, each with its own strikes, are not. A root such as SPXW settles at the close, to
    which forecasts run, so it wins with half of its rival's quotes. An adjusted one never does.
    """
    if quotes["root"].nunique() < 2:
        return quotes.index[:0]
    roots = quotes["root"].to_numpy(object)
    contracts = payoff_sign(quotes["kind"]) * quotes["strike"].to_numpy()
    lost = np.zeros(len(quotes), bool)
    for rows in quotes.groupby(PERIOD).indices.values():
        listed = {root: set(contracts[rows][roots[rows] == root]) for root in set(roots[rows])}
        kept: list[str] = []
        for root in sorted(listed, key=partial(_rank, listed=listed)):
            if any(
                listed[root] & listed[k] or _extends(root, k) or _extends(k, root) for k in kept
            ):
                lost[rows[roots[rows] == root]] = True
            else:
                kept.append(root)
    return quotes.index[lost]


def _extends(root: str, stem: str) -> bool:
    return bool(stem) and root != stem and root.startswith(stem)


def _rank(root: str, listed: dict[str, set[float]]) -> tuple[bool, float, str]:
    variant = any(_extends(root, other) for other in listed)
    return root[-1:].isdigit(), -len(listed[root]) * (2 if variant else 1), root


def _stubs(quotes: pd.DataFrame) -> pd.Index:
    """Return the rows whose spread is so wide that its middle is no price.

    The ask is over five bids, or it is over two and the middle is above the ask of an option
    that must be worth more.
    """
    dearest_first = quotes.iloc[
        np.argsort(payoff_sign(quotes["kind"]) * quotes["strike"].to_numpy())
    ]
    ceiling = dearest_first.groupby([*PERIOD, "kind"])["ask"].cummin().reindex(quotes.index)
    width = (quotes["ask"] / quotes["bid"]).round(9)
    return quotes.index[(width > STUB) | ((width > 2) & (quotes["price"] > 1.000001 * ceiling))]


def arbitrages(side: pd.DataFrame) -> pd.Index:
    """Return the rows to drop so that no spread of neighbouring strikes is an arbitrage."""
    if side["kind"].iloc[0] == "call":
        side = side.iloc[::-1]
    strike, bid, ask = (side[name].to_numpy() for name in ("strike", "bid", "ask"))
    x = np.abs(strike - strike[0])

    def profits(rows: np.ndarray) -> Floats:
        """What selling each quote against its neighbours earns for certain."""
        left, middle, right = rows[:-2], rows[1:-1], rows[2:]
        weight = (x[right] - x[middle]) / (x[right] - x[left])
        profit = np.append(bid[rows[:-1]] - ask[rows[1:]], 0.0)
        wings = weight * ask[left] + (1 - weight) * ask[right]
        profit[1:-1] = np.maximum(profit[1:-1], bid[middle] - wings)
        return np.maximum(profit - 1e-12 * strike.max(), 0.0)

    rows = np.arange(x.size)
    while (profit := profits(rows)).any():
        worst = int(profit.argmax())
        suspects = [i for i in (worst, worst - 1, worst + 1) if 0 <= i < rows.size]
        rows = min((np.delete(rows, i) for i in suspects), key=lambda rest: profits(rest).sum())
    return side.index.delete(rows)
