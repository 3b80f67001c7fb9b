import pandas as pd
import pytest

from tailbook import data
from tailbook.data._download import HOST
from tailbook.data._public.news import READERS

HEADER = "headline,date,doc_type,material_type,section,keywords\n"
JANUARY = """\
" Made-Up Shares Rise, Then Fall ",2001-01-03,article,News,,"['Tea', 'STOCKS AND BONDS']"
NA,2001-01-02,article,Letter,,"['Economic Conditions and Trends', 'United States Economy']"
,2001-01-02,article,,,['Economic Conditions and Trends']
Stocks and Bonds,2001-01-02,article,News,,['Livestock']
A Longer Keyword,2001-01-02,article,News,,['Stocks and Bonds of Friendship']
No Keyword,2001-01-02,article,News,,[]
"""
FEBRUARY = "Nothing of Use,2001-02-01,article,News,,['Tea']\n"


def test_headlines_on_three_subjects_are_kept_and_the_rest_counted(write):
    files = write(HEADER + FEBRUARY, "2001-2.csv"), write(HEADER + JANUARY, "2001-1.csv")
    items = READERS["nyt_headlines"](*files)
    assert items.assign(date=items["date"].dt.strftime("%m-%d")).to_numpy().tolist() == [
        ["01-02", "united states economy", "Letter", "NA", 1],
        ["01-02", "economic conditions and trends", "", "", 1],
        ["01-02", "none", "", "", 1],
        ["01-02", "other", "", "", 2],
        ["01-03", "stocks and bonds", "News", "Made-Up Shares Rise, Then Fall", 1],
        ["02-01", "other", "", "", 1],
    ]


def test_daily_policy_uncertainty_has_the_day_first_and_a_repeated_row(write):
    file = write("day,month,year,daily_policy_index\n2,1,1990,50.5\n1,2,1990,70\n1,2,1990,70\n")
    index = READERS["policy_uncertainty_daily"](file)["index"]
    assert index.index.is_unique
    assert index.to_dict() == {pd.Timestamp("1990-01-02"): 50.5, pd.Timestamp("1990-02-01"): 70}


def test_headlines_name_lehman_most_in_the_week_of_its_failure(mirror):
    (address,) = (f for f in data.catalog().loc["nyt_headlines", "files"] if "/2008-9." in f)
    items = READERS["nyt_headlines"](mirror / address.removeprefix(f"{HOST}/"))
    mentions = items["headline"].str.contains("Lehman|A.I.G.").groupby(items["date"]).sum()
    assert 10 <= mentions.idxmax().day <= 18


def test_daily_indices_line_up_with_the_monthly_policy_uncertainty(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))
    monthly = data.load("policy_uncertainty")["index"]
    daily = data.load("policy_uncertainty_daily")["index"].resample("ME").mean()
    assert daily.corr(monthly) > max(0.7, *(daily.shift(k).corr(monthly) for k in (-1, 1)))
    assert (daily / monthly).median() == pytest.approx(1, abs=0.25)
    assert data.load("news_sentiment")["sentiment"].resample("ME").mean().corr(monthly) < -0.4
