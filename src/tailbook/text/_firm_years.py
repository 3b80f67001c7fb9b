"""The public sample of the study of digitalization: reports, joined to the firms' accounts."""

import re

import numpy as np
import pandas as pd

from tailbook._errors import InputError

_LEAST_CHARACTERS, _LEAST_MENTIONS = 10_000, 15
# Fiscal years whose last price is plainly off the daily closes of another source. BlackRock's
# count of shares in 2009 leaves out the preferred shares, which then held most of its equity.
_WRONG_VALUES = {
    "ADBE": [2016],
    "BLK": [2009],
    "LRCX": [2005, 2006, 2007, 2008],
    "MSFT": [2016],
    "PG": [2010],
}
_ABROAD = ["ACN", "CB", "SLB"]
_CURRENCIES = "(?i)foreign.currenc|foreign.exchange|exchange.rate"
_FLOWS = ["net_income", "capital_expenditures"]
_STOCKS = [
    "price",
    "shares",
    "total_assets",
    "total_equity",
    "current_assets",
    "current_liabilities",
]


def firm_years(
    filings: pd.DataFrame, quarters: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Join each report to the accounts of the fiscal year that it discusses.

    A fiscal year that ends by May counts as the year before. Nothing is lagged: a year's market
    value is that of its last quarter, so the next year's comes after the report was filed.

    Parameters
    ----------
    filings, quarters : pandas.DataFrame
        As the data sets ``management_discussions`` and ``quarterly_accounts``.

    Returns
    -------
    reports, accounts : pandas.DataFrame
        As from :func:`simulate_reports`, with amounts in billions. The accounts cover each
        report's year and the next.
    dropped : pandas.DataFrame
        For each rule in turn, the reports that it drops, and the reports and firms that are left.
    """
    for name, table, columns in (
        ("filings", filings, ["filing_year", "text"]),
        ("quarters", quarters, ["ends_year", *_STOCKS, *_FLOWS]),
    ):
        if missing := [c for c in ("ticker", "period_end", *columns) if c not in table]:
            raise InputError(f"{name} has no column {', '.join(missing)}. Use data.load.")
    accounts = _yearly(quarters)
    reports = filings.set_index(_keys(filings))
    valued = accounts.index[accounts["market_value"].notna()]
    wrong = [(firm, year) for firm, years in _WRONG_VALUES.items() for year in years]
    rules = {
        "All filings": lambda r: np.zeros(len(r), dtype=bool),
        f"At most {_LEAST_CHARACTERS:,} characters": (
            lambda r: r["text"].str.len() <= _LEAST_CHARACTERS
        ),
        "Two filed in one year, so one is late": lambda r: r.index.duplicated(keep=False),
        "No accounts for its year": lambda r: ~r.index.isin(accounts.index),
        f"Names its year under {_LEAST_MENTIONS} times": lambda r: _mentions(r) < _LEAST_MENTIONS,
        "No market value for the next year": lambda r: ~_next(r.index).isin(valued),
        "That value is known to be wrong": lambda r: _next(r.index).isin(wrong),
    }
    dropped = {}
    for rule, fails in rules.items():
        before, reports = len(reports), reports[~fails(reports)]
        dropped[rule] = before - len(reports), len(reports), reports["ticker"].nunique()
    accounts.loc[accounts.index.isin(wrong), ["market_value", "market_to_book"]] = np.nan
    accounts = accounts[accounts.index.isin(reports.index.union(_next(reports.index)))]
    accounts = accounts.reset_index()
    exposed = reports["text"].str.contains(_CURRENCIES).groupby("firm").mean() > 0.5
    accounts["international"] = accounts["firm"].map(exposed)
    accounts["region"] = np.where(accounts["firm"].isin(_ABROAD), "Abroad", "US")
    counted = pd.DataFrame(dropped, index=["Dropped", "Reports left", "Firms left"]).T
    return reports["text"].reset_index(), accounts, counted


def _yearly(quarters: pd.DataFrame) -> pd.DataFrame:
    """Return the thesis's variables by fiscal year. Flows need four quarters in a row."""
    quarters = quarters.sort_values(["ticker", "period_end"], ignore_index=True)
    firms = quarters.groupby("ticker")
    whole = firms["period_end"].diff(3) < pd.Timedelta(days=320)
    flows = firms[_FLOWS].rolling(4).sum().droplevel("ticker").where(whole)
    ends = quarters.assign(**flows)[quarters["ends_year"]]
    ends = ends.set_index(_keys(ends))
    value, assets, equity = ends.eval("price * shares"), ends["total_assets"], ends["total_equity"]
    return pd.DataFrame(
        {
            "market_value": value / 1e9,
            "market_to_book": value / equity.where(equity != 0),
            "total_assets": assets / 1e9,
            "roa": 100 * ends["net_income"] / assets,
            "investment": ends["capital_expenditures"].where(lambda spent: spent > 0) / 1e9,
            "solvency_ratio": 100 * equity / assets,
            "current_ratio": 100 * ends["current_assets"] / ends["current_liabilities"],
        }
    )


def _keys(table: pd.DataFrame) -> pd.MultiIndex:
    year = (table["period_end"] - pd.DateOffset(months=5, days=15)).dt.year.astype(int)
    return pd.MultiIndex.from_arrays([table["ticker"], year], names=["firm", "year"])


def _next(keys: pd.MultiIndex) -> pd.MultiIndex:
    return keys.set_levels(keys.levels[1] + 1, level="year")


def _mentions(reports: pd.DataFrame) -> np.ndarray:
    """Count how often each text names the year in which its period ends."""
    pairs = zip(reports["text"], reports["period_end"].dt.year, strict=True)
    return np.array([len(re.findall(rf"{year}(?!\d)", text)) for text, year in pairs])
