"""Macroeconomic series and predictors of returns."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from tailbook.data._public._formats import dated_csv, r_object, read_sheet
from tailbook.data._shape import dated, month_ends


def _goyal_welch(path: Path, sheet: str) -> pd.DataFrame:
    frame = read_sheet(path, sheet)
    periods = frame.index.astype(int)
    months = periods * 100 + 12 if sheet == "Annual" else periods
    return dated(frame.apply(pd.to_numeric, errors="coerce"), month_ends(months.map(str), "%Y%m"))


def _fred_md(monthly: Path, quarterly: Path) -> pd.DataFrame:
    raw, quarters = r_object(monthly), r_object(quarterly)
    frame = dated(raw, pd.date_range("1959-01", periods=len(raw), freq="ME"))
    return frame.join(dated(quarters[["GDPC1"]], month_ends(quarters.index.astype(str))))


def _money_funds(path: Path) -> pd.DataFrame:
    raw = pd.read_csv(path, skiprows=5, index_col=0)
    frame = pd.DataFrame({"retail": raw["MMFGB.M"], "retail_unadjusted": raw["MMFGB_N.M"]})
    return dated(frame, month_ends(raw.index))


def _ads_index(path: Path) -> pd.DataFrame:
    raw = read_sheet(path).set_axis(["ads", "recession"], axis=1)
    frame = dated(raw, pd.to_datetime(raw.index, format="%Y:%m:%d"))
    return frame.assign(recession=frame["recession"] == 1)


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "goyal_welch_2005": partial(_goyal_welch, sheet="Annual"),
    "goyal_welch_2005_monthly": partial(_goyal_welch, sheet="Monthly"),
    "goyal_welch_2015": partial(_goyal_welch, sheet="Annual"),
    "goyal_welch_2015_monthly": partial(_goyal_welch, sheet="Monthly"),
    "goyal_welch_2022": partial(_goyal_welch, sheet="Annual"),
    "fred_md": _fred_md,
    "claims": partial(dated_csv, columns={"ICSA": "claims"}),
    "money_funds": _money_funds,
    "term_spread": partial(dated_csv, columns={"T10Y3M": "spread"}, divisor=100),
    "ads_index": _ads_index,
}
