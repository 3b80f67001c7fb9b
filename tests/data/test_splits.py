import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, data


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 7, 0.1])
def test_planted_split_is_undone_across_a_gap(ratio):
    truth = pd.DataFrame(50 * np.exp(np.random.default_rng(1).normal(0, 0.01, (200, 2)).cumsum(0)))
    truth.iloc[99, 0] = np.nan
    given = truth.copy()
    given.iloc[:100, 0] *= ratio
    before = given.copy()
    repaired, changes = data.repair_splits(given)
    pd.testing.assert_frame_equal(repaired, truth)
    pd.testing.assert_frame_equal(given, before)
    assert changes[["date", "asset", "ratio"]].to_numpy().tolist() == [[100, 0, ratio]]


def test_the_452_stocks_lose_their_splits_and_keep_their_crashes():
    prices = data.load("stocks452")
    repaired, changes = data.repair_splits(prices)
    found = changes.set_index(["asset", "date"])["ratio"]
    assert (found["AAPL", "2005-02-28"], found["MSFT", "2003-02-18"]) == (2, 2)
    assert 190 < len(changes) < 210
    crashes = {
        "BIIB": "2005-02-28",
        "NVDA": "2004-08-06",
        "UNM": "2003-03-10",
        "ETFC": "2007-11-12",
    }
    for ticker, day in crashes.items():
        assert repaired[ticker].pct_change()[day] < -0.3
    assert data.repair_splits(repaired)[1].empty


def test_repaired_returns_agree_with_an_independent_adjusted_source():
    adjusted = data.load("stocks20").loc["2003":"2007"]
    repaired = data.repair_splits(data.load("stocks452"))[0]
    gaps = (np.log(repaired).diff() - np.log(adjusted).diff()).dropna(axis=1, how="all")
    # The widest gap that remains is Microsoft's special dividend of 2004, a tenth of its price.
    assert gaps.shape[1] >= 18
    assert gaps.abs().max().max() < 0.12


def test_adjusted_prices_stay_as_they_are_though_apple_once_halved():
    prices = data.load("stocks20")
    assert prices["AAPL"].pct_change().min() < -0.5
    assert data.repair_splits(prices)[0].equals(prices)


@pytest.mark.parametrize("values", [[0.01, -0.02], [1.0, np.inf], ["a", "b"]])
def test_refuses_what_is_not_a_price(values):
    with pytest.raises(InputError, match="prices must"):
        data.repair_splits(pd.Series(values))
