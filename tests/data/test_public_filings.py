import numpy as np
import pandas as pd
import pytest

from tailbook import data
from tailbook.data._public.filings import READERS

ACCOUNTS = (
    "Quarter end,Shares,Shares split adjusted,Assets,Current Assets,Current Liabilities,"
    "Shareholders equity,Earnings,Capital expenditures,Price\n"
)


@pytest.fixture
def mirrored(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))


@pytest.mark.parametrize(
    ("ticker", "end"),
    [("BA", "2030-12-31"), ("ADBE", "2030-11-30"), ("V", "2031-09-30"), ("TGT", "2031-01-31")],
)
def test_a_filing_covers_the_last_year_that_ended_before_it(tmp_path, ticker, end):
    path = tmp_path / f"{ticker}.csv"
    path.write_text(f'cik,ticker,year,mda_section\n1,{ticker},2032,\n1,{ticker},2031,"a,\nb"\n')
    frame = READERS["management_discussions"](path)
    assert frame["text"].tolist() == ["a,\nb", ""]
    assert frame["period_end"][0] == pd.Timestamp(end)


def test_accounts_take_the_later_ticker_adjusted_shares_and_a_year_of_53_weeks(tmp_path):
    path = tmp_path / "FB_quarterly_financial_data.csv"
    path.write_text(ACCOUNTS + "2031-01-03,5,10,9,None,None,4,1,1,7\n2030-09-27,5,10,8,3,2,4,1,1,6")
    frame = READERS["quarterly_accounts"](path)
    assert frame[["ticker", "ends_year", "shares", "price"]].to_numpy().tolist() == [
        ["META", False, 10, 6],
        ["META", True, 10, 7],
    ]
    assert frame["current_assets"].isna().tolist() == [False, True]


def test_headlines_are_news_with_a_row_for_each_subject(tmp_path):
    path = tmp_path / "2031-1.csv"
    path.write_text(
        "headline,date,material_type,keywords\n"
        "One,2031-01-02,News,\"['E-Commerce', 'Chess', 'RESEARCH']\"\n"
        "Two,2031-01-02,Review,['Research']\nThree,2031-01-03,News,[]\n"
    )
    frame = READERS["subject_headlines"](path)
    assert frame[["headline", "subject"]].to_numpy().tolist() == [
        ["One", "e-commerce"],
        ["One", "research"],
    ]


@pytest.mark.usefixtures("mirrored")
def test_year_ends_and_units_agree_with_another_source():
    # That source gives Procter & Gamble calendar years, although its fiscal year ends in June.
    other = data.load("fundamentals").query("ticker != 'PG'").sort_values("period_end")
    ours = data.load("quarterly_accounts").query("ends_year").sort_values("period_end")
    other = other[other["ticker"].isin(ours["ticker"])]
    near = {"direction": "nearest", "tolerance": pd.Timedelta(days=7)}
    both = pd.merge_asof(other, ours, on="period_end", by="ticker", **near)
    assert len(both) > 200
    assert both["ends_year"].notna().all()
    assert np.isclose(both["total_assets_x"], both["total_assets_y"], rtol=0.02).mean() > 0.9


@pytest.mark.usefixtures("mirrored")
def test_inferred_year_of_a_filing_is_the_latest_that_its_text_dwells_on():
    filings = data.load("management_discussions")
    filings = filings[(filings["text"].str.len() > 30_000) & (filings["period_end"].dt.month > 1)]
    pairs = zip(filings["text"], filings["period_end"].dt.year, strict=True)
    before, own, after = np.array([[t.count(str(y + k)) for k in (-1, 0, 1)] for t, y in pairs]).T
    assert ((own > after) & (own > before / 2)).mean() > 0.98
