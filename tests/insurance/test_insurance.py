import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailbook import InputError, data, insurance


def moves(seed=0, days=600):
    values = np.random.default_rng(seed).normal(0.0003, 0.015, days).clip(-0.08, 0.08)
    return pd.Series(values, pd.bdate_range("2019-06-03", periods=days))


@pytest.mark.parametrize(
    ("prices", "printed"),
    [
        ([100, 115, 130, 145, 160], [107.50, 118.91, 135.59, 159.18]),
        ([100, 85, 100, 115, 130], [92.50, 94.71, 98.24, 103.61]),
        ([100, 85, 70, 55, 40], [92.50, 90.29, 89.979, 89.979]),
    ],
)
def test_paths_match_table_4_of_the_lcare_slides(prices, printed):
    run = insurance.protect(pd.Series(prices).pct_change().dropna(), 5, ratchet=False)
    assert run["value"].tolist() == pytest.approx(printed, abs=0.005)
    assert run["breach"].sum() == (printed[-1] < 90)


def test_cushion_compounds_at_the_multiple_of_the_return():
    returns = moves()
    run = insurance.protect(returns, 4, ratchet=False)
    assert run["value"].to_numpy() == pytest.approx(90 + 10 * np.cumprod(1 + 4 * returns))
    assert run["exposure"].to_numpy() == pytest.approx(4 * (run["value"] - 90))


def test_cash_earns_the_riskless_rate_and_no_floor_is_buy_and_hold():
    returns = moves(days=500)
    assert insurance.protect(returns, 0, rate=0.03)["value"].iloc[-1] == pytest.approx(
        100 * np.exp(0.06)
    )
    held = insurance.protect(returns, 1, floor=0, rate=0.03)
    assert held["return"].to_numpy() == pytest.approx(returns)
    assert held["traded"].sum() == pytest.approx(100)


@given(st.integers(0, 1000), st.floats(0, 12), st.floats(0, 0.1))
def test_ratchet_holds_while_no_loss_exceeds_the_inverse_multiplier(seed, multiple, rate):
    run = insurance.protect(moves(seed), multiple, rate=rate)
    assert run["floor"].to_numpy() == pytest.approx(0.9 * run["value"].cummax().clip(lower=100))
    assert (run["value"] >= run["floor"] - 1e-9).all()
    assert not run["breach"].any()


def test_yearly_resets_chain_separate_contracts():
    returns = moves()
    whole, start = insurance.protect(returns, 6, rate=0.02, reset="yearly"), 100
    for _, year in returns.groupby(returns.index.year):
        alone = insurance.protect(year, 6, rate=0.02)[["value", "floor"]] * start / 100
        pd.testing.assert_frame_equal(whole.loc[year.index, alone.columns], alone, check_freq=False)
        start = alone["value"].iloc[-1]


def test_each_breach_counts_once_and_a_reset_resumes_investing():
    run = insurance.protect([-0.3, 0.1, 0.0, -0.3, -0.3], 5, reset=3)
    assert run["breach"].tolist() == [True, False, False, True, False]
    assert run["exposure"].tolist() == pytest.approx([0, 0, 42.5, 0, 0])


def test_a_ruined_portfolio_stays_out_of_the_market():
    run = insurance.protect([-1.0, 0.5, 0.5], 12, reset=1, max_weight=5)
    assert run["value"].tolist() == pytest.approx([-20, -20, -20])
    assert run["breach"].sum() == 1
    assert (run["exposure"] == 0).all()


def test_costs_are_paid_on_every_trade():
    # Buy 50 for 0.5; it grows to 55, and 5 * 14.5 = 72.5 is wanted, so 17.5 more is bought.
    run = insurance.protect([0.1, 0.0], 5, ratchet=False, cost=0.01)
    assert run["traded"].tolist() == pytest.approx([50, 17.5])
    assert run["value"].tolist() == pytest.approx([104.5, 104.325])


def test_max_weight_forbids_borrowing():
    run = insurance.protect([0.02] * 30, 12, max_weight=1)
    assert run["value"].iloc[-1] == pytest.approx(100 * 1.02**30)


def test_a_days_multiplier_sizes_that_day_and_is_matched_by_date():
    returns = moves(days=5)
    multiples = pd.Series([9.0, 0, 0, 3, 0], returns.index)
    run = insurance.protect(returns[1:], multiples)
    assert run["return"].tolist() == pytest.approx([0, 0, 0.3 * returns.iloc[3], 0])


def test_multiplier_is_the_bounded_inverse_of_the_risk():
    risk = pd.Series([0.0, 0.01, 0.125, -0.2, 3.0], list("abcde"))
    assert insurance.multiplier(risk).to_dict() == {"a": 12, "b": 12, "c": 8, "d": 5, "e": 1}
    assert insurance.multiplier(0.02, bounds=(0, 100)) == 50


def test_performance_matches_scipy_and_survives_constant_returns():
    returns = moves()
    summary = insurance.performance(returns)
    assert summary["skewness"] == pytest.approx(stats.skew(returns))
    assert summary["kurtosis"] == pytest.approx(stats.kurtosis(returns, fisher=False))
    assert np.isnan(insurance.performance([0.001] * 9)["sharpe"])


@pytest.mark.usefixtures("mirror")
def test_performance_matches_the_data_row_of_the_slides_figure_11():
    returns = data.load("lcare_indices")["DAX"].pct_change()["2006-01-03":]
    summary = insurance.performance(returns) * [100, 100, -100, 1, 1, 1]
    assert summary.tolist() == pytest.approx([8.79, 22.54, -4.24, 0.24, 10.33, 0.02], abs=0.005)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"floor": 90}, "floor must lie"),
        ({"rate": 3}, "rate must lie"),
        ({"cost": -0.1}, "cost must lie"),
        ({"ratchet": "no"}, "True or False"),
        ({"reset": "weekly"}, "Unknown reset"),
        ({"reset": 0}, "whole number"),
        ({"reset": "yearly", "simple_returns": [0.1, 0.2]}, "needs returns with dates"),
        ({"multiplier": -1}, "not be negative"),
        ({"multiplier": np.nan}, "missing"),
        ({"multiplier": "five"}, "numbers only"),
        ({"multiplier": [1, 2]}, "2 values for 600"),
        ({"multiplier": moves()[5:].abs()}, "no value for 5 day"),
        ({"simple_returns": 100 * moves()}, "more than 100%"),
        ({"simple_returns": 1 + moves()}, "looks like prices"),
        ({"simple_returns": moves()[::-1]}, "date order"),
        ({"simple_returns": []}, "at least 1"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        insurance.protect(**{"simple_returns": moves(), "multiplier": 5} | changes)
