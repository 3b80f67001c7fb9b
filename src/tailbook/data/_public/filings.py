"""Annual reports, and the accounts and words that go with them."""

import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from tailbook.data._shape import as_dates
from tailbook.data._workbook import read_sheets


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


READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "loughran_mcdonald": _loughran_mcdonald,
    "annual_reports": _annual_reports,
    "fundamentals": _fundamentals,
    "securities": _securities,
}
