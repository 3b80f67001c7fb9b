import numpy as np
import pandas as pd
import pytest

from tailbook import data
from tailbook.data._public.portfolios import READERS


@pytest.fixture
def mirrored(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))


def test_stock_files_name_their_column_in_two_ways(tmp_path):
    days = pd.date_range("2001-02-05", periods=2, name="Date")
    pd.DataFrame({"price": [1.0, 2.0]}, days).to_parquet(tmp_path / "AA.parquet")
    pd.DataFrame({"adj_close": [3.0, 4.0]}, days).to_parquet(tmp_path / "B-B.parquet")
    closes = READERS["stocks381"](*sorted(tmp_path.iterdir()))
    assert closes.to_dict("list") == {"AA": [1, 2], "B-B": [3, 4]}


def test_regions_turn_excess_percent_into_total_returns(tmp_path):
    path = tmp_path / "Far_Away_3_Factors_Daily.csv"
    path.write_text(
        "A note.\n\nAnother.\n\n\n\n,Mkt-RF,SMB,HML,RF\n"
        "20010205    ,1.50    ,9.00   ,9.00    ,0.02\n"
        "20010206  ,-99.99    ,9.00   ,9.00    ,0.02\n"
    )
    returns = READERS["french_regions"](path)["Far Away"]
    assert returns.to_dict() == {pd.Timestamp("2001-02-05"): pytest.approx(0.0152)}


def test_funds_take_the_adjusted_close_and_drop_null_rows(tmp_path):
    (tmp_path / "A.csv").write_text("Date,Close,Adj Close,stock\n2001-02-06,9,2,A.csv\n")
    (tmp_path / "B.csv").write_text("Date,Close,Adj Close\n2001-02-05,9,3\n2001-02-07,null,null")
    closes = READERS["index_funds"](*sorted(tmp_path.iterdir()))
    np.testing.assert_array_equal(closes, [[np.nan, 3], [2, np.nan]])


@pytest.mark.usefixtures("mirrored")
def test_stocks_are_adjusted_like_the_bundled_ones():
    ratios = (data.load("stocks381") / data.load("stocks20")).dropna(axis=1, how="all")
    assert ratios.shape[1] >= 10
    assert np.log(ratios).std().max() < 1e-3


@pytest.mark.usefixtures("mirrored")
def test_stand_ins_move_on_the_same_days_as_other_sources():
    funds, etfs = (data.load(name).pct_change() for name in ("index_funds", "etfs"))
    assert funds["DIA"].corr(data.load("dow_jones")["close"].pct_change()) > 0.95
    assert funds["VEIEX"].corr(etfs["EEM"]) > 0.9
    assert funds["VGSIX"].corr(etfs["VNQ"]) > 0.95
    assert data.load("gsci")["close"].pct_change().corr(etfs["GSG"]) > 0.85


@pytest.mark.usefixtures("mirrored")
def test_europe_has_the_dates_and_units_of_a_european_fund():
    europe = np.log1p(data.load("french_regions")["Europe"]).loc["2006":"2018"]
    assert europe.index.equals(pd.bdate_range("2006-01-01", "2018-12-31"))
    fund = np.log(data.load("etfs")["VGK"]).diff().loc["2006":"2018"]
    ours, theirs = (series.resample("ME").sum() for series in (europe, fund))
    assert np.polyfit(theirs, ours, 1)[0] == pytest.approx(1, abs=0.1)


@pytest.mark.usefixtures("mirrored")
def test_gsci_has_the_best_day_of_fritzsch_table_4_1():
    returns = data.load("gsci")["close"].pct_change().loc["2001":"2018"]
    assert returns.max() == pytest.approx(0.07483, abs=5e-5)
