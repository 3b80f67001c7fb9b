"""Annual reports, and the accounts and words that go with them."""

import ast
import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from tailbook.data._shape import as_dates
from tailbook.data._workbook import read_sheets

_RENAMED = {"ACE": "CB", "FB": "META", "FISV": "FI", "PCLN": "BKNG"}
# The month in which a firm's fiscal year ends, where it is not December. No file states it.
_YEAR_ENDS = {
    ticker: month
    for month, tickers in {
        1: "CRM TGT TJX",
        3: "MCK",
        5: "NKE ORCL",
        6: "KLAC LRCX MSFT PG",
        7: "CSCO INTU",
        8: "ACN COST",
        9: "AAPL APD BDX QCOM SBUX V",
        10: "ADI SNPS",
        11: "ADBE",
    }.items()
    for ticker in tickers.split()
}
_ACCOUNTS = {
    "Price": "price",
    "Shares split adjusted": "shares",
    "Assets": "total_assets",
    "Shareholders equity": "total_equity",
    "Current Assets": "current_assets",
    "Current Liabilities": "current_liabilities",
    "Earnings": "net_income",
    "Capital expenditures": "capital_expenditures",
}
_SUBJECTS = {
    "accounting and accountants",
    "banking and financial institutions",
    "cloud computing",
    "computers and the internet",
    "data-mining and database marketing",
    "e-commerce",
    "entrepreneurship",
    "hurricanes and tropical storms",
    "inventions and patents",
    "mobile applications",
    "pensions and retirement plans",
    "research",
}


def _loughran_mcdonald(path: Path) -> pd.DataFrame:
    sheets = read_sheets(path.read_bytes())
    del sheets["Documentation"]
    lists = []
    for sheet, rows in sheets.items():
        words = pd.Series(
            [str(row[0]).strip().lower() for row in rows if row and row[0] is not None]
        )
        # Some sheets repeat their name as a title. Where it is a listed word too, it comes again.
        words = words.iloc[1:] if words.iloc[0] == sheet.lower() else words
        category = sheet.replace("Modal", "_modal").lower()
        lists.append(pd.DataFrame({"word": words, "category": category}))
    return pd.concat(lists, ignore_index=True)


def _annual_reports(*paths: Path) -> pd.DataFrame:
    rows = []
    for path in paths:
        text = path.read_text(encoding="utf-8")
        # Files are named by filing year; the cover page says when the fiscal year ended.
        cover = re.findall(
            r"(?:year|period)\s+ended\s+([a-z]+)\s*(\d\d?)\s*(20\d\d)", text[:20_000]
        )
        end = pd.Timestamp(" ".join(cover[0]))
        rows.append((path.parent.name, int(path.name[:4]), end.year, end, text))
    frame = pd.DataFrame(
        rows, columns=["ticker", "filing_year", "fiscal_year", "period_end", "text"]
    )
    return frame.assign(period_end=as_dates(frame["period_end"]))


def _fundamentals(path: Path) -> pd.DataFrame:
    raw = pd.read_csv(path).iloc[:, 2:]
    raw.columns = ["_".join(re.findall(r"[a-z]+", c.lower().replace("'", ""))) for c in raw]
    numbers = raw.drop(columns=["ticker_symbol", "period_ending", "for_year"]).astype(float)
    first = pd.DataFrame(
        {
            "ticker": raw["ticker_symbol"],
            "period_end": as_dates(pd.to_datetime(raw["period_ending"], format="%m/%d/%Y")),
            "price": numbers.pop("price"),
            "shares": numbers.pop("estimated_shares_outstanding"),
        }
    )
    return first.join(numbers).sort_values(["ticker", "period_end"], ignore_index=True)


def _securities(path: Path) -> pd.DataFrame:
    columns = {"Security": "name", "GICS Sector": "sector", "GICS Sub Industry": "industry"}
    raw = pd.read_csv(path, index_col=0, keep_default_na=False)
    return raw[list(columns)].rename(columns=columns).rename_axis("ticker").sort_index()


def _management_discussions(*paths: Path) -> pd.DataFrame:
    columns = {"ticker": "ticker", "year": "filing_year", "mda_section": "text"}
    files = (pd.read_csv(path, usecols=list(columns), keep_default_na=False) for path in paths)
    frame = pd.concat(files).rename(columns=columns)
    frame = frame.sort_values(["ticker", "filing_year"], ignore_index=True)
    # A 10-K follows within three months, so a year that ends after October is filed in the next.
    month = frame["ticker"].map(_YEAR_ENDS).fillna(12).astype(int)
    first = pd.DataFrame({"year": frame["filing_year"] - (month > 10), "month": month, "day": 1})
    frame.insert(2, "period_end", as_dates(pd.to_datetime(first) + pd.offsets.MonthEnd()))
    return frame


def _quarterly_accounts(*paths: Path) -> pd.DataFrame:
    firms = []
    for path in paths:
        raw = pd.read_csv(path, na_values="None")
        ticker = path.name.partition("_")[0]
        ticker, ends = _RENAMED.get(ticker, ticker), as_dates(raw["Quarter end"])
        # A year of 52 or 53 weeks may end in the first days of the next month.
        last = (ends - pd.Timedelta(days=15)).month == _YEAR_ENDS.get(ticker, 12)
        labels = pd.DataFrame({"ticker": ticker, "period_end": ends, "ends_year": last})
        firms.append(labels.join(raw[list(_ACCOUNTS)].rename(columns=_ACCOUNTS).astype(float)))
    return pd.concat(firms).sort_values(["ticker", "period_end"], ignore_index=True)


def _subject_headlines(*paths: Path) -> pd.DataFrame:
    months = []
    for path in paths:
        raw = pd.read_csv(path, keep_default_na=False).query("material_type == 'News'")
        tags = raw["keywords"].str.lower().map(lambda k: sorted(_SUBJECTS & {*ast.literal_eval(k)}))
        months.append(raw[["date", "headline"]].assign(subject=tags).explode("subject").dropna())
    frame = pd.concat(months).astype({"subject": str}).sort_values("date", kind="stable")
    return frame.assign(date=as_dates(frame["date"])).reset_index(drop=True)


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "loughran_mcdonald": _loughran_mcdonald,
    "annual_reports": _annual_reports,
    "fundamentals": _fundamentals,
    "securities": _securities,
    "management_discussions": _management_discussions,
    "quarterly_accounts": _quarterly_accounts,
    "subject_headlines": _subject_headlines,
}
