"""Tell which underlying each option quote is on, however the file names it, and keep one."""

import re
from unicodedata import normalize

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook._quote_units import is_off, survey, typical
from tailbook.data import _cboe
from tailbook.data._names import key
from tailbook.data._settings import listed, option, quoted
from tailbook.data._table import Table

# Columns that name the underlying, best first, and those that may name a root or a contract.
_UNDERLYING_KEYS = (
    "secid permno underlyingid underlyingsymbol underlying ticker underlyingticker underlyingname "
    "underlyingasset underlyingcode undsymbol stocksymbol stock actsymbol asset tic basecurrency "
    "company companyname issuer indexname isin ric"
)
_ROOT_KEYS = (
    "root rootsymbol optionroot contractsymbol optionsymbol symbol instrumentname contractname "
    "contractid contract option instrument product productcode code name security"
)
_UNDERLYING, _ROOT = _UNDERLYING_KEYS.split(), _ROOT_KEYS.split()
NAMES = [*_UNDERLYING, *_ROOT]
# What an exchange appends to a root for its weekly, evening, quarterly or adjusted options.
_VARIANT = re.compile(r"(.{3,}?)(?:W|P|PM|Q)|(.*\D)\d")
_LEADING = re.compile(r"^\W*([A-Za-z][A-Za-z_.]*?)[-_ ]*\d\d")
_APART = 1.05  # two prices of one asset on one day are nearer than this


def contracts_in_symbols(table: Table) -> pd.DataFrame | None:
    """Return root, expiry, kind and strike from the first column that holds option symbols."""
    for i in _columns(table, [*_ROOT, *_UNDERLYING]):
        if (parts := _cboe.take_symbols_apart(table.cells[i])) is not None:
            return parts
    return None


def with_names(table: Table, quotes: pd.DataFrame, used: set[int]) -> pd.DataFrame:
    """Add ``underlying`` and ``root``, where a column gives them. Quotes are indexed by line."""
    names: dict[str, pd.Series] = {}
    for i in _columns(table, NAMES):
        if i in used:
            continue
        cells = _in_one_spelling(table.cells[i]).reindex(quotes.index)
        field = "underlying" if table.keys[i] in _UNDERLYING else "root"
        if _names_contracts(cells, quotes):
            if "root" in quotes or (roots := cells.str.extract(_LEADING)[0]).isna().any():
                continue
            cells, field = roots, "root"
        if field == "root" and table.keys[i] != "root" and "root" in quotes:
            continue
        # A column that is the same throughout, such as "OPTIDX", must not hide one that is not.
        if field not in names or (
            field == "root" and names[field].nunique() < 2 <= cells.nunique()
        ):
            names[field] = cells
        if table.keys[i] == "symbol" and cells.nunique() == 1 and "root" not in quotes:
            names.setdefault("underlying", cells)
    return quotes.assign(**{field: cells.to_numpy() for field, cells in names.items()})


def one_underlying(table: Table, quotes: pd.DataFrame, name: str | None) -> pd.DataFrame:
    """Keep the quotes on the underlying of this name, or check that there is only one."""
    owners = _owners(table, quotes)
    names = [] if owners is None else [found for found in owners.unique() if found]
    if owners is not None and name is not None and names:
        quotes = quotes.assign(underlying=owners) if len(names) > 1 else quotes
        quotes = quotes[_chosen(table, quotes, owners, str(name), names)]
    elif len(names) > 1:
        raise InputError(
            f"It has options on several underlyings: {listed(names)}. "
            f"Choose one with {option('underlying')}."
        )
    spots = quotes[quotes["spot"] > 0].groupby(["date", "expiry"])["spot"].agg(["min", "max"])
    if not names and (spots["max"] > 1.2 * spots["min"]).sum() > len(spots) / 2:
        low, high = spots.loc[(spots["max"] / spots["min"]).idxmax()]
        raise InputError(
            f"One day and expiry has spots of both {low:g} and {high:g}, so it seems to mix "
            "several underlyings. Name them in a column 'underlying', and choose one with "
            f"{option('underlying')}."
        )
    return quotes


def _columns(table: Table, keys: list[str]) -> list[int]:
    found = (table.keys.index(k) for k in keys if k in table.keys)
    return [i for i in found if table.kinds[i] != "_"]


def _in_one_spelling(cells: pd.Series) -> pd.Series:
    """Write names that differ only in letter case, or in how a letter is encoded, as the first."""
    cells = cells.astype(str)
    first: dict[str, str] = {}
    names = cells.dropna().unique()
    return cells.map({n: first.setdefault(normalize("NFKC", n).casefold(), n) for n in names})


def _names_contracts(cells: pd.Series, quotes: pd.DataFrame) -> bool:
    """Whether the names are those of single contracts, which have one strike each."""
    strikes = quotes["strike"].groupby(cells.to_numpy()).nunique()
    return len(strikes) > 1 and quotes["strike"].nunique() > 1 and (strikes <= 1).mean() > 0.9


def _owners(table: Table, quotes: pd.DataFrame) -> pd.Series | None:
    if "underlying" in quotes:
        return quotes["underlying"]
    if "root" in quotes and quotes["root"].nunique() > 1:
        return quotes["root"].map(_families(quotes))
    unnamed = _unnamed(table, quotes)
    return quotes.get("root") if unnamed is None else unnamed


def _families(quotes: pd.DataFrame) -> dict[str, str]:
    """Return the chief root of each root. SPXW belongs to SPX, but GOOGL not to GOOG."""
    rows = quotes.groupby("root").indices
    stems = {root: _stem(root) for root in rows}
    spots = quotes[quotes["spot"] > 0].groupby(["root", "date"])["spot"].median()
    by_spot: dict[tuple, str] = {}
    for (root, date), spot in spots.items():
        by_spot.setdefault((date, spot), root)
    chiefs: dict[str, str] = {}
    for root in sorted(rows, key=lambda root: (len(root), root)):
        chiefs[root] = root
        # Until 2010 one index had a root for each range of strikes. Only the spot joins those.
        if root in spots:
            twins = {by_spot[day_and_spot] for day_and_spot in spots[root].items()}
            if len(twins) == 1:
                chiefs[root] = chiefs.get(twin := twins.pop(), twin)
        for other in chiefs:
            if other != root and stems[root] in (other, stems[other]):
                adjusted = root[-1].isdigit() and other == stems[root]
                if adjusted or not _differ(quotes.iloc[rows[root]], quotes.iloc[rows[other]]):
                    chiefs[root] = chiefs[other]
                    break
    return chiefs


def _stem(root: str) -> str:
    parts = _VARIANT.fullmatch(root.upper())
    return root[: len(parts[1] or parts[2])] if parts else root


def _differ(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether the spots or the forwards of two sets of quotes show them to be on two assets."""
    first, second = survey(one), survey(other)
    for level in ("spot", "money"):
        for period, leeway in ((["date", "expiry"], _APART), (["date"], 1.25)):
            a, b = (shown.groupby(period)[level].first() for shown in (first, second))
            if np.isfinite(ratio := typical(a / b)):
                return is_off(ratio, leeway)
    return False


def _unnamed(table: Table, quotes: pd.DataFrame) -> pd.Series | None:
    """Find a column under any other name whose values part the quotes into two assets."""
    for i, kind in enumerate(table.kinds):
        labels = kind == "T" or (kind == "N" and table.keys[i].endswith(("id", "code", "no")))
        if not labels or table.keys[i].endswith("bid") or table.cells[i].nunique() < 2:
            continue
        cells = table.cells[i].astype(str).reindex(quotes.index)
        commonest = cells.value_counts().index[:2]
        parts = [quotes[(cells == label).to_numpy()] for label in commonest]
        if len(parts) == 2 and not _names_contracts(cells, quotes) and _differ(*parts):
            return cells
    return None


def _chosen(
    table: Table, quotes: pd.DataFrame, owners: pd.Series, name: str, names: list[str]
) -> np.ndarray:
    """Return the rows of the underlying that goes by this name in any column, or of this root."""
    others = (table.cells[i].reindex(quotes.index) for i in _columns(table, _UNDERLYING))
    for cells in (owners, *others):
        if (found := _called(cells, name)).any() and owners[found].nunique() == 1:
            return owners.isin(owners[found]).to_numpy()
    if "root" in quotes:
        stems = quotes["root"].map({root: _stem(root) for root in quotes["root"].unique()})
        for cells in (quotes["root"], stems):
            if (found := _called(cells, name)).any() and owners[found].nunique() == 1:
                return found
    raise InputError(f"It has no options on {quoted(name)}, only on {listed(names)}.")


def _called(cells: pd.Series, name: str) -> np.ndarray:
    return cells.isin([cell for cell in cells.unique() if key(cell) == key(name)]).to_numpy()
