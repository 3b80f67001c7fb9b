"""Find the fields of option quotes in a table, with one contract or two on a line."""

import re

import pandas as pd

from tailbook._errors import InputError
from tailbook.data._settings import quoted
from tailbook.data._table import Table

Columns = dict[str, int]  # the column of each field

# Each field's names, best first.
FIELDS = {
    name: keys.split()
    for name, keys in {
        "date": "date quotedate tradedate quotedatetime datadate asofdate datetime timestamp "
        "tradingdate pricedate quotetime quotereadtime",
        "expiry": "expiry exdate expiration expirationdate expirydate expiredate expdate maturity "
        "maturitydate expirydt expires",
        "kind": "kind cpflag optiontype type callput putcall right cp optiontyp contracttype",
        "strike": "strike strikeprice exerciseprice k strikepr strikes",
        "bid": "bid bestbid bideod bidprice bid1545 bestbidprice",
        "ask": "ask bestoffer askeod askprice offer bestask ask1545 bestaskprice offerprice",
        "price": "price mid midprice mark settle settlement optionprice markprice midpoint "
        "settleprice settlementprice settlepr premium",
        "last": "lastprice last lastsale close ltp closeprice",
        "spot": "spot spotprice underlyingprice underlyinglast underlyingclose stockprice "
        "underlyingvalue",
        "spot_bid": "underlyingbideod underlyingbid underlyingbid1545",
        "spot_ask": "underlyingaskeod underlyingask underlyingask1545",
        "volume": "volume tradevolume vol",
        "open_interest": "openinterest openint oi",
        "implied_volatility": "impliedvolatility implvolatility impliedvolatility1545 iv",
        "rate": "rate riskfreerate risklessrate interestrate rfrate riskfree rf",
        "dividend_yield": "dividendyield divyield",
        "last_trade": "lasttradedate",
    }.items()
}
FURTHER = ("volume", "open_interest", "implied_volatility", "rate", "dividend_yield")
KINDS = dict.fromkeys(["calls", "call", "ce", "c"], "call")
KINDS |= dict.fromkeys(["puts", "put", "pe", "p"], "put")
_PRICES = ("bid", "ask", "price", "last")
# What pandas appends to a repeated name, on reading it or on merging two tables.
_COPY = re.compile(r"(?i)(.+?)(?:\.1|_[xy12])")


def find_sides(table: Table) -> list[tuple[str | None, Columns]]:
    """Return the columns of each contract on a line, with its kind if no column gives that."""
    plain = _find(table, table.keys)
    if "kind" not in plain and (named := _named_sides(table, plain)):
        return named
    if repeated := _repeated_sides(table):
        return repeated
    _check_single(table, table.keys, plain)
    return [(None, plain)]


def has_prices(columns: Columns) -> bool:
    return {"bid", "ask"} <= columns.keys() or bool({"price", "last"} & columns.keys())


def _find(table: Table, keys: list[str]) -> Columns:
    filled = [key if kind != "_" else "" for key, kind in zip(keys, table.kinds, strict=True)]
    found = {
        name: next((filled.index(key) for key in known if key in filled), None)
        for name, known in FIELDS.items()
    }
    columns = {name: i for name, i in found.items() if i is not None}
    if "underlying" in keys and table.kinds[i := keys.index("underlying")] == "N":
        columns.setdefault("spot", i)
    return columns


def _check_single(table: Table, keys: list[str], columns: Columns) -> None:
    for name, i in columns.items():
        if keys.count(keys[i]) > 1:
            raise InputError(
                f"Several columns are called {quoted(table.names[i])}. Keep one {name}."
            )


def _named_sides(table: Table, plain: Columns) -> list[tuple[str | None, Columns]]:
    """Find names such as C_BID, PutAsk and bid.call."""
    sides: list[tuple[str | None, Columns]] = []
    shared = {name: i for name, i in plain.items() if name not in _PRICES}
    lone = None
    for kind in ("call", "put"):
        keys = [_without_mark(key, kind) for key in table.keys]
        if has_prices(own := _find(table, keys)):
            _check_single(table, keys, own)
            _check_single(table, table.keys, {n: i for n, i in shared.items() if n not in own})
            sides.append((kind, shared | own))
        else:
            lone = own.get("bid", own.get("ask", lone))
    if sides and lone is not None:
        raise InputError(
            f"Column {quoted(table.names[lone])} is only one side of a quote. Add the other, or "
            "remove it."
        )
    return sides


def _without_mark(key: str, kind: str) -> str:
    """Return the field that a name gives to this kind of option, or nothing."""
    if key in (kind, f"{kind}s"):
        return "price"
    marks = [mark for mark, meaning in KINDS.items() if meaning == kind]
    rests = {rest for mark in marks for rest in (key.removeprefix(mark), key.removesuffix(mark))}
    fields = (known for name, known in FIELDS.items() if name != "kind")
    return next((k for known in fields for k in known if k != key and k in rests), "")


def _repeated_sides(table: Table) -> list[tuple[str | None, Columns]]:
    """Find prices whose names come twice, as on an exchange's page."""
    keys = [
        copy[1].lower().replace("_", "").replace(" ", "") if (copy := _COPY.fullmatch(name)) else k
        for name, k in zip(table.names, table.keys, strict=True)
    ]
    twice = {key for key in keys if keys.count(key) == 2}
    left = [key if i == keys.index(key) or key not in twice else "" for i, key in enumerate(keys)]
    right = [key if i > keys.index(key) or key not in twice else "" for i, key in enumerate(keys)]
    sides = []
    for own in (left, right):
        # A price that comes once, such as the underlying's last, belongs to neither side.
        once = {key for name in _PRICES for key in FIELDS[name]} - twice
        own = ["" if key in once else key for key in own]
        sides.append(_find(table, own))
        if not has_prices(sides[-1]):
            return []
        _check_single(table, own, sides[-1])
    if "kind" in sides[0] and "kind" in sides[1]:
        if sides[0]["kind"] == sides[1]["kind"]:
            return []
        return [(None, side) for side in sides]
    return [("left", sides[0]), ("right", sides[1])]


def name_sides(table: Table, quotes: pd.DataFrame) -> pd.Series:
    """Turn the kinds "left" and "right" into calls, which fall with the strike, and puts."""
    price = (quotes["bid"] + quotes["ask"]).fillna(quotes["price"]).fillna(quotes["last"])
    priced = quotes.assign(price=price)[price > 0].sort_values("strike", kind="stable")
    steps = priced.groupby(["kind", "date", "expiry"])["price"].diff().to_numpy()
    rises = pd.Series((steps > 0).astype(int) - (steps < 0)).groupby(priced["kind"].to_numpy())
    left, right = rises.sum().reindex(["left", "right"], fill_value=0)
    orders = {("call", "put") if left < right else ("put", "call")} if left != right else set()
    for row in table.titles:
        said = tuple(dict.fromkeys(re.findall(r"\b(call|put)s?\b", " ".join(row).lower())))
        if len(said) == 2 and not orders:
            orders = {said}
    if not orders or left * right > 0:
        raise InputError(
            "Its prices come twice on each line, but do not show which are the calls. Name the "
            "columns, as in 'call bid' and 'put bid'."
        )
    return quotes["kind"].map(dict(zip(("left", "right"), orders.pop(), strict=True)))
