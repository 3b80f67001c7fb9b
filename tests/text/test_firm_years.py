import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, text


def quarters(ticker, month):
    """Quarters of 2003 to 2012. The price is the calendar year; each earns 1 on assets of 50."""
    ends = pd.date_range("2003-01-01", "2012-12-31", freq="ME")
    ends = ends[ends.month % 3 == month % 3]
    stocks = {"shares": 1e9, "total_assets": 50e9, "total_equity": 10e9}
    rest = {"current_assets": 3, "current_liabilities": 2, "capital_expenditures": 2e9}
    dates = {"period_end": ends, "ends_year": ends.month == month, "price": ends.year}
    return pd.DataFrame({"ticker": ticker, "net_income": 1e9} | dates | stocks | rest)


def filings(*rows):
    frame = pd.DataFrame(rows, columns=["ticker", "period_end", "text"])
    ends = pd.to_datetime(frame["period_end"])
    return frame.assign(period_end=ends, filing_year=(ends + pd.Timedelta(days=60)).dt.year)


def on(year):
    return f"Sales rose in {year}. " * 600


@pytest.mark.parametrize(("end", "year"), [("06-30", 2008), ("12-31", 2008), ("01-31", 2007)])
def test_a_report_meets_its_own_accounts_and_the_value_a_year_on(end, year):
    table = quarters("A", int(end[:2])).sample(frac=1, random_state=0)
    reports, accounts, _ = text.firm_years(filings(("A", f"2008-{end}", on(2008))), table)
    assert reports["year"].tolist() == [year]
    assert accounts["year"].tolist() == [year, year + 1]
    assert accounts["market_value"].tolist() == [2008, 2009]
    names = ["market_to_book", "roa", "investment", "solvency_ratio", "current_ratio"]
    assert accounts.loc[0, names].tolist() == pytest.approx([200.8, 8, 8, 20, 150])


def test_each_rule_drops_its_own_case():
    rows = [(2001, on(2001)), (2003, "See the exhibit."), (2004, on(2004)), (2005, on(2004))]
    rows += [(2006, on(2006)), (2006, on(2005)), (2009, on(2009)), (2010, on(2010))]
    rows += [(2012, on(2012))]
    table = filings(*(("PG", f"{year}-06-30", words) for year, words in rows))
    reports, accounts, dropped = text.firm_years(table, quarters("PG", 6))
    assert dropped["Dropped"].tolist() == [0, 1, 2, 1, 1, 1, 1]
    assert reports["year"].tolist() == [2004, 2010]
    assert accounts.set_index("year")["market_value"].isna().to_dict() == {
        2004: False,
        2005: False,
        2010: True,
        2011: False,
    }


def test_a_year_with_a_missing_quarter_has_no_income():
    table = quarters("A", 12).loc[lambda table: table["period_end"] != "2008-06-30"]
    accounts = text.firm_years(filings(("A", "2008-12-31", on(2008))), table)[1]
    assert accounts["roa"].tolist() == pytest.approx([np.nan, 8], nan_ok=True)


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match="quarters has no column price"):
        text.firm_years(filings(("A", "2008-12-31", "")), quarters("A", 12).drop(columns="price"))
