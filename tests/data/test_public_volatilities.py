import pandas as pd
import pytest

from tailbook import data
from tailbook.data._public.volatilities import READERS

HEADER = "update,symbol,hv20,hv50,hv100,date,cur_iv,days_percentile,close\n"


def test_weekly_tables_keep_every_row_under_the_commonest_date(write):
    later = HEADER + (
        "2031-01-13,NA,10,20,30,310110,45.50,600/  9%ile,12.5\n"
        "2031-01-13,@XXF,11,21,31,310110,25.00,600/ 10%ile,3\n"
        "2031-01-13,$IDX,12,22,32,301220,15.00,  1/100%ile,900\n"
    )
    earlier = HEADER + "2031-01-05,NA,10,20,30,310103,40.00,599/  8%ile,12\n"
    table = READERS["weekly_volatilities"](write(later, "a.csv"), write(earlier, "b.csv"))
    assert table["date"].dt.day.tolist() == [3, 10, 10, 10]
    assert table["symbol"].tolist() == ["NA", "$IDX", "@XXF", "NA"]
    assert table["kind"].tolist() == ["stock", "index", "future", "stock"]
    assert (table["quoted"] < table["date"]).tolist() == [False, True, False, False]
    assert table.iloc[3, 4:].tolist() == [0.455, 0.1, 0.2, 0.3, 12.5]


def test_weekly_dates_and_units_agree_with_cboe(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))
    table = data.load("weekly_volatilities").query("quoted == date").set_index(["symbol", "date"])
    vix = table.loc["$VIX", "close"]
    assert len(vix) > 85
    assert vix[pd.Timestamp("2025-04-04")] == pytest.approx(45.31)  # Cboe's close.
    implied = 100 * table.loc["$SPX", "implied"]
    assert implied.corr(vix) > 0.9
    assert 0.7 < (implied / vix).median() < 1.1
