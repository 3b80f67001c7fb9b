"""The indices, funds and gold to 2026, Bitcoin, and Goyal and Welch's latest vintage."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailbook import data
from tailbook.data._public.markets import READERS


@pytest.fixture
def load(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))
    return data.load


def test_each_market_keeps_its_own_days_and_loses_its_last_row(write):
    def export(number, days):
        rows = "".join(f"2020-01-{day:02},{100 * number + day},1,1,1,0\n" for day in days)
        return Path(write(f"Date,Close,High,Low,Open,Volume\n{rows}", f"{number}.csv"))

    files = [export(0, [3, 6, 7]), *(export(number, [2, 3, 6]) for number in range(1, 10))]
    frame = READERS["markets_2026"](*files)
    assert list(frame.index.day) == [2, 3, 6]
    np.testing.assert_array_equal(frame["S&P 500"], [np.nan, 3, 6])
    np.testing.assert_array_equal(frame["Gold"], [902, 903, np.nan])


def test_bitcoin_has_three_header_lines(write):
    text = "Price,Close,High\nTicker,BTC-USD,BTC-USD\nDate,,\n2020-01-04,5,6\n2020-01-05,7,8\n"
    frame = READERS["bitcoin"](Path(write(text)))
    assert frame["close"].to_dict() == {pd.Timestamp(2020, 1, 4): 5, pd.Timestamp(2020, 1, 5): 7}


def test_the_markets_agree_with_other_copies(load):
    markets = load("markets_2026")
    others = dict(load("lcare_indices").items()) | {
        "Nikkei 225": load("nikkei")["close"],
        "Hang Seng": load("hang_seng")["close"],
    }
    for name, other in others.items():
        assert (markets[name] / other - 1).abs().median() < 1e-4, name
    assert (markets["Gold"] / load("gold_qrm")["close"] - 1).abs().median() < 0.01
    moves = markets.pct_change(fill_method=None)
    assert moves["NASDAQ-100"].corr(load("nasdaq")["close"].pct_change()) > 0.95
    curve = load("treasury_curve").diff()
    assert moves["IEF"].corr(curve["10y"]) < -0.9
    assert moves["TLT"].std() > 1.5 * moves["IEF"].std()


def test_bitcoin_trades_every_day_and_fell_most_when_shares_crashed(load):
    close = load("bitcoin")["close"]
    assert (np.diff(close.index) == pd.Timedelta(days=1)).all()
    assert close.pct_change().idxmin() == pd.Timestamp("2020-03-12")


def test_the_2022_vintage_keeps_the_prices_and_redefines_the_riskless_rate(load):
    new, old = load("goyal_welch_2022"), load("goyal_welch_2015")
    np.testing.assert_allclose(new["Index"][old.index], old["Index"])
    earned = (1 + load("fama_french")["riskless"]).resample("YE").prod()["1960":"2015"] - 1
    assert (new["Rfree"] - earned).abs().mean() < (old["Rfree"] - earned).abs().mean() / 2
