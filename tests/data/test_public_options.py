import numpy as np
import pandas as pd
import pytest

from tailbook import data, options
from tailbook.data._public._formats import r_object
from tailbook.data._public.options import READERS, _as_listed


@pytest.fixture
def mirrored(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))


def test_50etf_strikes_are_those_of_the_day_and_adjusted_contracts_are_marked():
    rows = [
        ("2016-11-28", "看跌", "2016-12-28", 2.202, 0.01),
        ("2016-11-28", "看跌", "2016-12-28", 2.25, 0.02),
        ("2016-11-29", "看跌", "2016-12-28", 2.202, 0.03),
        ("2016-11-29", "看跌", "2016-12-28", 2.25, 0.04),
        ("2016-11-29", "看跌", "2016-12-28", 2.25, 0.05),
        ("2016-11-29", "看涨", "2016-12-28", 2.4, 0.06),
    ]
    quotes = _as_listed(pd.DataFrame(rows)).sort_values("price")
    assert quotes["strike"].tolist() == [2.25, 2.3, 2.202, 2.25, 2.25, 2.4]
    assert quotes["root"].tolist() == ["ETF", "ETF", "ETF1", "ETF1", "ETF", "ETF"]
    assert quotes["kind"].tolist() == ["put"] * 5 + ["call"]
    assert quotes["shares"].tolist() == [1, 1, 1.022, 1.022, 1.022, 1.022]


def test_taiex_options_take_settlements_in_both_spellings(tmp_path):
    (days := tmp_path / "days.csv").write_text("Final_settlement_date,code\n2031-03-19,TXO\n")
    (year := tmp_path / "year.csv").write_text(
        "date,LTD,strike,c_or_p,close,Final_p,volume,OI\n"
        "2031/2/3,2031-03,7900,put,0,11,0,5\n2031-02-04,2031-03,8e3,call,20,22,1,6\n"
    )
    quotes = READERS["taiex_options"](days, year)
    assert quotes["date"].dt.strftime("%F").tolist() == ["2031-02-03", "2031-02-04"]
    assert (quotes["expiry"] == "2031-03-19").all()
    assert quotes[["strike", "price"]].to_numpy().tolist() == [[7900, 11], [8000, 22]]


@pytest.mark.usefixtures("mirrored")
def test_50etf_parity_agrees_with_the_exchanges_volatility_index(mirror):
    raw = data.load("sse50_options")
    standard = 20 * raw.loc[raw["root"] == "ETF", "strike"]
    assert np.allclose(standard, standard.round())
    assert not raw.duplicated(["date", "expiry", "kind", "strike", "root"]).any()
    quotes = options.prepare_sample(raw[raw["date"] < "2018-03"], max_days=45).quotes
    puts = options.select_expiries(quotes.query("kind == 'put'"), 30, within=15, overlap=True)
    puts = puts.loc[(puts["strike"] - puts["forward"]).abs().groupby(puts["date"]).idxmin()]
    ours = options.implied_volatility(
        "put", *puts[["price", "forward", "strike", "years"]].T.values
    )
    index = r_object(next(mirror.glob("TanTzs/Case/*/data/iVX.rda")))
    index = index["iVX"].set_axis(pd.to_datetime(index["date"], unit="s")) / 100
    ours = pd.Series(ours, puts["date"])
    assert ours.corr(index) > 0.95
    assert 0.9 < (ours / index).median() < 1  # the index also counts the dearer wings


@pytest.mark.usefixtures("mirrored")
@pytest.mark.parametrize(
    ("name", "index"), [("taiex_options", "taiex"), ("spx_chains_2019", "sp500_2022")]
)
def test_parity_near_expiry_agrees_with_the_index(name, index):
    quotes = data.load(name).assign(spot=np.nan)
    quotes = quotes[quotes["expiry"] - quotes["date"] <= pd.Timedelta(days=7)]
    gaps = (options.prepare_sample(quotes).prices / data.load(index).iloc[:, 0] - 1).dropna()
    assert len(gaps) >= 12
    assert gaps.abs().median() < 0.003
