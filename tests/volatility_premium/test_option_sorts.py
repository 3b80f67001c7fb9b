from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, data, quantiles
from tailbook import volatility_premium as vp


@pytest.fixture(scope="module")
def cloud():
    rng = np.random.default_rng(0)
    rv, moneyness, z = (
        rng.uniform(0.2, 0.8, 1000),
        rng.uniform(0.8, 1.2, 1000),
        rng.normal(size=1000),
    )
    iv = 0.4 + 0.4 * rv - 0.3 * moneyness + 0.05 * z
    columns = {"rv": rv, "moneyness": moneyness, "iv": iv, "z": z}
    return pd.DataFrame({"date": pd.Timestamp("2010-01-19"), "kind": "call", **columns})


def test_difference_sorts_match_pandas(cloud):
    ratio, gap = np.log(cloud["rv"] / cloud["iv"]), cloud["rv"] - cloud["iv"]
    for method, signal in (("log_difference", ratio), ("difference", gap)):
        expected = 1 + pd.qcut(signal, 10, labels=False)
        assert vp.sort_options(cloud, method).tolist() == expected.tolist()


def test_triple_sort_matches_nested_cuts(cloud):
    first = pd.qcut(cloud["rv"], 5, labels=False)
    second = cloud.groupby(first)["moneyness"].transform(pd.qcut, 5, labels=False)
    expected = 10 - cloud.groupby([first, second])["iv"].transform(pd.qcut, 10, labels=False)
    found = vp.sort_options(cloud, "cells", given=["rv", "moneyness"], bins=5)
    assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("method", ["leveraging", "quantization", "copula"])
def test_conditional_sorts_find_the_true_rank(cloud, method):
    found = vp.sort_options(cloud, method, given=["rv", "moneyness"], tune=method != "leveraging")
    found = found.astype(int)
    assert stats.spearmanr(found, cloud["z"]).statistic < -0.9
    assert abs(stats.spearmanr(found, cloud["rv"]).statistic) < 0.15


@pytest.mark.parametrize(
    ("method", "estimator", "shares"),
    [
        ("leveraging", quantiles.LeveragingRegressor, {"lam": 0.5, "gamma": 0.5}),
        ("quantization", quantiles.QuantizationRegressor, {}),
    ],
)
def test_the_published_sort_trades_beyond_the_published_curves(cloud, method, estimator, shares):
    model = estimator(np.arange(1, 10) / 10, 0, n_quantizers=40, published=True, **shares)
    X, iv = cloud[["rv"]].to_numpy(), cloud["iv"].to_numpy()
    curves = model.fit(X, iv).predict(X)
    found = vp.sort_options(cloud, method, tune=False, published=True)
    assert ((found == 10) == (iv <= curves[:, 0])).all()
    assert ((found == 1) == (iv >= curves[:, -1])).all()
    assert not found.equals(vp.sort_options(cloud, method, tune=False))


def test_the_volume_split_halves_each_date_and_kind_despite_ties():
    options = pd.DataFrame(
        {
            "date": np.repeat(pd.to_datetime(["2010-01-19", "2010-02-22"]), 8),
            "kind": np.tile(np.repeat(["call", "put"], 4), 2),
            "trade_volume": [9, 1, 8, 2, 90, 80, 10, np.nan, 0, 0, 0, 5, 0, 0, 0, 0],
        },
        index=range(100, 116),
    )
    low, high = vp.split_by_volume(options)
    assert high.index[:4].tolist() == [100, 102, 104, 105]
    assert 111 in high.index
    assert sorted([*low.index, *high.index]) == options.index.tolist()
    assert high.groupby(["date", "kind"]).size().tolist() == [2, 2, 2, 2]
    with pytest.raises(InputError, match="trading volumes"):
        vp.split_by_volume(options.assign(trade_volume=np.nan))


def test_thin_dates_stay_unsorted_and_bad_input_is_named(cloud):
    mixed = cloud.assign(kind=np.where(cloud.index < 3, "put", "call"))
    assert vp.sort_options(mixed, "difference").isna().tolist() == (cloud.index < 3).tolist()
    with pytest.raises(InputError, match="fewer groups"):
        vp.sort_options(cloud.head(5))
    with pytest.raises(InputError, match="'size'"):
        vp.sort_options(cloud, given=["rv", "size"])


@cache
def world(premium, confound):
    prices, _ = data.repair_splits(data.load("stocks452"))
    market = vp.simulate_market(prices, premium=premium, confound=confound, strikes=1)
    options = vp.build_sample(market.quotes, market.stocks).select()
    return options, market.planted(options)


def trial(method, premium=0.0, confound=0.0):
    """Return the t-statistics of the return and of its miss, and the planted return."""
    options, planted = world(premium, confound)
    deciles = vp.sort_options(options, method, tune=False)
    earned = vp.portfolio_returns(options, deciles)["long-short"].unstack("kind")
    planted = vp.portfolio_means(options, deciles, planted)["long-short"].unstack("kind")
    return vp.performance(earned)["t"], vp.performance(earned - planted)["t"], planted.mean()


@pytest.mark.parametrize("method", ["log_difference", "leveraging"])
def test_fair_prices_earn_nothing_and_a_planted_premium_is_recovered(method):
    assert trial(method)[0].abs().max() < 1.96
    t, miss, _ = trial(method, premium=0.1)
    assert t.min() > 3
    assert miss.abs().max() < 1.96


def test_only_the_log_difference_picks_up_the_confound():
    t, _, fooled = trial("log_difference", confound=0.25)
    assert t.min() > 3
    for method in ("cells", "leveraging"):
        t, _, planted = trial(method, confound=0.25)
        assert t.abs().max() < 1.96
        assert (planted.abs() < fooled / 5).all()


def test_options_from_volatilities_match_the_closed_form(prices):
    option = vp.options_from_volatilities(prices, 0 * prices + 0.3).iloc[0]
    # Sorted on 19 December 2005, bought on the 20th, and expiring 31 days later.
    delta = stats.norm.cdf(0.15 * np.sqrt(31 / 365))
    assert option["bid"] == pytest.approx(prices.loc["2005-12-20", 0] * (2 * delta - 1))
    assert option["hedge"] == pytest.approx(delta)
    assert option["final"] == prices.loc["2006-01-20", 0]
