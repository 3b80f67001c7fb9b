"""Decide which columns of a table hold prices, and of which assets."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.data import _names
from tailbook.data._names import key
from tailbook.data._not_prices import left_out, like_prices, refuse_other_figures, sift
from tailbook.data._settings import option, quoted
from tailbook.data._table import Table

_RANKS = (_names.ADJUSTED, _names.CLOSE, _names.PRICE)
_RANGE = _names.OPEN + _names.HIGH + _names.LOW
_PERCENT = re.compile(r"(?<![0-9])%")  # as in "Change %", but not in "60% Equity"
_OTHER = len(_RANKS)  # the rank of a field that is no closing price


class Field(NamedTuple):
    """A column's name, such as "AAPL Adj Close", taken apart."""

    asset: str
    rank: int | None  # 0 for an adjusted close, and None if the name mentions no field

    @property
    def may_be_price(self) -> bool:
        return self.rank != _OTHER


def price_columns(table: Table, columns: list[int], times: pd.Series | None) -> dict[str, int]:
    """Return the column of prices for each asset, from among the columns of numbers.

    ``times`` dates the rows, and is None if each row names an asset.
    """
    if not any(table.names[i] for i in columns):
        return _without_names(table, columns, times)
    fields = {i: field_of(table.names[i]) for i in columns if table.names[i]}
    closes = {i: f for i, f in fields.items() if f.rank is not None and f.rank < _OTHER}
    if (observed := table.find(["obsvalue"])) in columns:  # the value's name in SDMX
        return {table.names[observed]: observed}
    if any(not f.asset for f in closes.values()):
        # "Close" or "Price" alone makes this the record of one asset.
        column = _best(table, {i: f for i, f in closes.items() if not f.asset or f.rank == 0})
        _remark_on_others(table, columns, column, wide=times is not None)
        return {table.names[column]: column}

    chosen: dict[int, str] = {}
    assets = {key(f.asset) for f in closes.values()}
    for asset in assets:
        column = _best(table, {i: f for i, f in closes.items() if key(f.asset) == asset})
        # In "T. Rowe Price", the last word is part of the name.
        alone = sum(key(f.asset) == asset for f in fields.values()) == 1
        keeps_name = alone and table.keys[column].endswith("price")
        chosen[column] = table.names[column] if keeps_name else fields[column].asset
    unknown = [i for i, f in fields.items() if f.rank is None and table.keys[i] not in _names.LEVEL]
    has_range = all(table.find(keys) is not None for keys in (_names.HIGH, _names.LOW))
    guessed = []
    for i, field in fields.items():
        if i in closes or key(field.asset) in assets or is_volume(table.names[i]):
            continue
        if field.rank is None:
            # Beside "Open", "High" and "Low", only a name such as "Last" can be the close.
            is_asset = not has_range or i not in unknown
        elif field.asset:
            is_asset = _is_asset_despite_its_name(table, i, fields)
        else:
            # LOW and OPEN are tickers too.
            is_asset = len(table.keys[i]) <= 4 and len(unknown) > 0 and not has_range
            is_asset = is_asset and table.keys[i] in (*_RANGE, "bid", "ask")
        if is_asset:
            guessed.append(i)
    chosen |= {i: table.names[i] for i in sift(table, guessed, list(chosen), times)}
    _check_assets(table, columns, chosen)
    if times is not None:
        for i in (i for i, found in enumerate(table.kinds) if found == "_" and table.names[i]):
            field = field_of(table.names[i])
            is_note = re.search("flag|note|comment|remark|date", table.keys[i])
            if field.may_be_price and key(field.asset) not in assets and not is_note:
                left_out(table, i, "it is empty.")
        owners = {"", *(key(name) for name in chosen.values())}
        for i in (i for i in columns if i not in chosen and i not in guessed):
            unexplained = i not in fields or key(fields[i].asset) not in owners | assets
            if unexplained and not has_range and like_prices(table.figures(i)):
                why = "its name is not that of a price" if i in fields else "it has no name"
                left_out(table, i, f'{why}. If it is an asset, name it like "ABC Close".')
    return {chosen[i]: i for i in sorted(chosen)}


def _remark_on_others(table: Table, columns: list[int], close: int, *, wide: bool) -> None:
    """Remark on columns beside a close that could be its adjusted version, or other assets."""
    prices, name = table.figures(close), quoted(table.names[close])
    is_bar = any(table.find(keys) is not None for keys in (_names.HIGH, _names.LOW))
    for i in columns:
        field = field_of(table.names[i])
        known = (table.names[i] and not field.asset) or re.search("unadj|^raw", table.keys[i])
        if i == close or known or prices is None or (values := table.figures(i)) is None:
            continue
        steps = np.log((values / prices).where(lambda ratio: ratio > 0)).diff().abs().dropna()
        adjusts = len(steps) > 3 and steps.median() < 2e-4 and steps.max() > 2e-3
        if adjusts and field_of(table.names[close]).rank:
            reason = f"{name} is named as the price. It moves like an adjusted close; if it is one"
            left_out(table, i, f"{reason}, choose it with --price-column.")
        elif wide and not is_bar and field.may_be_price and like_prices(values):
            reason = f"{name} is named as the price of the file's one asset. For several assets"
            left_out(table, i, f"{reason}, give each column its asset's name.")


def is_volume(name: str) -> bool:
    """Whether a name says volume. In "Low Vol ETF" it does not."""
    words = _names.words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    ends = {key(name), *words[:1], *words[-1:]}
    return "volume" in words or bool(ends & set(_names.VOLUME) - {"shares"}) or words == ["shares"]


def field_of(name: str) -> Field:
    # A field may carry its currency, as in "Close (USD)".
    bare = re.sub(r"(?i)\s*[(\[]?(\bin )?(\b(usd|eur|gbp|chf|jpy)\b|[$€£¥])[)\]]?$", "", name)
    if _rank(key(bare)) is not None:
        return Field("", _OTHER if _PERCENT.search(name) else _rank(key(bare)))
    starts = [word.start() for word in re.finditer(r"[^\W_]+", name)][1:12]
    splits = [(name[:n], name[n:]) for n in starts] + [(name[n:], name[:n]) for n in starts]
    # The longest field wins, so that "AAPL Adj Close" is not the close of "AAPL Adj". But "LOW
    # Close" is the close of the ticker LOW, whereas "Low Price" is a day's low.
    splits.sort(key=lambda pair: -len(key(pair[1])))
    for asset, part in splits:
        if (rank := _rank(key(part))) is not None:
            ticker = key(asset) in ("low", "open") and key(part) not in _names.PRICE
            qualified = key(asset) in _names.FIELDS and not ticker
            other = qualified or _PERCENT.search(name) or is_volume(asset)
            return Field(asset.strip(" ._-:,'\"()[]"), _OTHER if other else rank)
    return Field(name, _OTHER if _PERCENT.search(name) else None)


def _rank(name: str) -> int | None:
    rank = next((rank for rank, names in enumerate(_RANKS) if name in names), None)
    return _OTHER if rank is None and name in _names.FIELDS else rank


def _best(table: Table, closes: dict[int, Field]) -> int:
    """Return an adjusted close, or else a close, or else a price."""
    top = min(field.rank or 0 for field in closes.values())
    best = [i for i, field in closes.items() if field.rank == top]
    if any(not table.cells[i].equals(table.cells[best[0]]) for i in best):
        raise InputError(
            f"Columns {', '.join(str(i + 1) for i in best)} ({table.labels(best)}) could each be "
            f"the price. Choose one with {option('column', str(best[0] + 1))}."
        )
    return best[0]


def _is_asset_despite_its_name(table: Table, column: int, fields: dict[int, Field]) -> bool:
    """Keep "High Yield Fund" and "DAX Total Return", but not "SPX High" or "SPX Return"."""
    asset = key(fields[column].asset)
    has_sibling = any(key(f.asset) == asset for i, f in fields.items() if i != column)
    if has_sibling or _PERCENT.search(table.names[column]) or asset in _names.FIELDS:
        return False
    words = _names.words(table.names[column])
    return "total" in words or words[0] in _RANGE or words[0].startswith("dividend")


def _check_assets(table: Table, columns: list[int], chosen: dict[int, str]) -> None:
    """Refuse columns that were taken for assets only because their names mean nothing to us."""
    if not chosen:
        refuse_other_figures(table, [], [], [])
        raise InputError(
            f"It has no column of closing prices; its columns are {table.labels()}. "
            f"Name the column to use with {option('column')}."
        )
    if len(set(chosen.values())) < len(chosen):
        raise InputError(
            f"Two of the columns {table.labels(chosen)} have the same name. Rename one, or choose "
            f"one by its number, as in {option('column', str(min(chosen) + 1))}."
        )
    numbers = pd.concat([table.numbers(i) for i in sorted(chosen)[:8]], axis=1)
    volumes = [i for i in chosen if (v := table.figures(i)) is not None and _moves_like_volume(v)]
    if volumes:
        raise InputError(
            f"The numbers in {table.labels(volumes)} move like volume and not like prices. Name "
            f"the price with {option('column')}, or remove those columns."
        )
    if _daily_range(numbers) is not None:
        raise InputError(
            f"The columns {table.labels(sorted(chosen))} look like one asset's "
            f"open, high, low and close. Name the price with {option('column')}."
        )


def _without_names(table: Table, columns: list[int], times: pd.Series | None) -> dict[str, int]:
    """Choose by the numbers alone, or refuse."""
    if not columns:
        raise InputError("It has dates but no column of numbers. Add a column of prices.")
    numbers = pd.concat([table.numbers(i) for i in columns], axis=1)
    if _daily_range(numbers) == (1, 2):
        # Open, high, low, close, and perhaps an adjusted close, which moves with the close.
        logs = np.log(numbers.where(numbers > 0))
        drift = logs.iloc[:, 4:].sub(logs.iloc[:, 3], axis=0).diff().abs().median()
        adjusted = [column for column, gap in zip(columns[4:], drift, strict=True) if gap < 1e-3]
        column = adjusted[0] if adjusted else columns[3]
        return {table.label(column): column}
    whole = (numbers.fillna(0) % 1 == 0).all()
    volume = any(_moves_like_volume(numbers.iloc[:, n]) for n in range(len(columns)))
    if volume or whole.nunique() > 1 or _daily_range(numbers) is not None:
        raise InputError(
            "It has no header, and some columns look like volume or like a day's high and low. "
            f"Give the price's column by its number, as in {option('column', str(columns[0] + 1))}."
        )
    return {table.label(i): i for i in sift(table, columns, [], times)}


def _moves_like_volume(values: pd.Series) -> bool:
    values = values[values > 0]
    return (
        len(values) > 3 and (values % 1 == 0).all() and np.log(values).diff().abs().median() > 0.12
    )


def _daily_range(numbers: pd.DataFrame) -> tuple[int, int] | None:
    """Return the places of high and low, if the first four columns are one asset's daily bar."""
    bars = numbers.iloc[:, :4].dropna().to_numpy()
    if bars.shape[1] < 4 or len(bars) < 2 or (bars <= 0).any():
        return None
    top, bottom = bars.max(axis=1, keepdims=True), bars.min(axis=1, keepdims=True)
    is_high, is_low = (bars == top).mean(axis=0), (bars == bottom).mean(axis=0)
    high, low = int(is_high.argmax()), int(is_low.argmax())
    if min(is_high[high], is_low[low]) < 0.95 or high == low or np.median(top / bottom) > 1.15:
        return None
    return high, low


def keep_price_lines(table: Table) -> None:
    """Where each line holds one field, such as "close" or "volume", keep the best price's lines."""
    for column in (i for i, kind in enumerate(table.kinds) if kind == "T"):
        cells = table.cells[column]
        if len(names := cells.unique()) > 20:
            continue
        ranks = {name: _rank(key(name)) for name in names}
        known = sorted(rank for rank in ranks.values() if rank is not None)
        if len(known) > max(1, len(names) / 2) and known[0] < _OTHER:
            table.remove(cells.index[cells.map(ranks) != known[0]], "another field")


def asset_column(table: Table, dates: pd.Series, taken: set[int]) -> pd.Series | None:
    """Return each row's asset if the table is long, with a row for each date and asset."""
    permanent = table.find(_names.PERMANENT_ID)
    ticker = table.find(_names.TICKER)
    if ticker is not None and table.kinds[ticker] == "N" and not dates.duplicated().any():
        ticker = None  # a column of prices called "Stock" or "Asset"
    column = ticker if permanent is None else permanent
    if column is None and dates.dropna().duplicated().mean() > 0.25:
        for i in sorted(set(range(len(table.names))) - taken):
            codes = table.kinds[i] == "T" or table.keys[i] in ("id", "code")
            timed = table.keys[i] in _names.DATE or any(":" in c[:3] for c in table.samples[i][:1])
            pairs = pd.DataFrame({"date": dates, "asset": table.cells[i]})
            few = table.cells[i].nunique() <= len(dates) / 2
            if codes and few and not timed and pairs.duplicated().mean() < 0.1:
                column = i
                break
    if column is None or table.kinds[column] == "_":
        return None
    assets = table.cells[column].rename(column)
    if (assets == "").any() and assets[assets != ""].nunique() > 1:
        raise InputError(
            f"Line {(assets == '').idxmax()} names no asset in column "
            f"{quoted(table.label(column))}. Fill it in, or remove the line."
        )
    assets = assets.where(assets != "", assets.max())
    # "aapl" and "AAPL" are one asset, under its commonest spelling.
    usual: dict[str, str] = {}
    spellings = {
        name: usual.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        for name in assets.value_counts().index
    }
    assets = assets.map(spellings)
    if permanent is not None and ticker is not None:
        # Tickers change and are reused, so each asset gets its last one, if no other has it.
        last = table.cells[ticker].where(table.cells[ticker] != "").loc[dates.sort_values().index]
        labels = last.groupby(assets).last().dropna().drop_duplicates(keep=False)
        assets = assets.map(labels).fillna(assets).rename(column)
    return assets
