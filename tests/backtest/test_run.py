"""The table of all tests, rolling tests, and what both do with awkward input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailbook import InputError, backtest

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [
    *("binomial", "traffic_light", "kupiec", "first_failure", "independence"),
    *("conditional_coverage", "time_between_failures", "mixed_kupiec", "duration"),
    *("dynamic_quantile", "mcneil_frey", "acerbi_szekely", "conditional_calibration"),
]
EVERY = [*ROWS, "mann_whitney", "es_calibration", "joint_calibration"]
NUMBERS = ["statistic", "pvalue"]


def market(days=400, seed=0):
    rng = np.random.default_rng(seed)
    sigma = pd.Series(rng.uniform(0.005, 0.02, days), pd.bdate_range("2020-01-01", periods=days))
    forecast = pd.DataFrame({"VaR": 1.645 * sigma, "ES": 2.063 * sigma, "sigma": sigma})
    return sigma * rng.normal(size=days), forecast


def same_numbers(first, second):
    np.testing.assert_allclose(first[NUMBERS], second[NUMBERS], rtol=1e-7, atol=1e-9)


def test_rows_columns_and_seed():
    table = backtest.run(*market(), 0.05)
    assert (list(table.index), list(table)) == (ROWS, [*NUMBERS, "note"])
    assert table.equals(backtest.run(*market(), 0.05))
    assert not table.equals(backtest.run(*market(), 0.05, seed=1))


@pytest.mark.parametrize("unit", [100, 1e9, 1e-6])
def test_the_unit_does_not_matter(unit):
    returns, forecast = market()
    same_numbers(
        backtest.run(unit * returns, unit * forecast, 0.05, tests=EVERY),
        backtest.run(returns, forecast, 0.05, tests=EVERY),
    )


def test_dates_positions_and_plain_arrays_agree():
    returns, forecast = market()
    expected = backtest.run(returns[100:], forecast[100:], 0.05)
    numbered = forecast.reset_index(drop=True)[100:]
    leading_gap = returns.mask(np.arange(400) == 0)
    for pair in [
        (leading_gap, forecast[100:]),
        (returns.to_numpy(), numbered),
        (returns.to_numpy()[100:], numbered),
        (returns.reset_index(drop=True), numbered),
        (returns[100:].tolist(), forecast[100:]),
        (returns[100:].to_frame(), forecast[100:].to_dict("list")),
    ]:
        same_numbers(backtest.run(*pair, 0.05), expected)
    assert backtest.hits(returns, forecast["VaR"][100:]).index.equals(returns.index[100:])


def test_gaps_are_left_out_and_counted():
    returns, forecast = market()
    forecast.iloc[[0, 50, 51]] = np.nan
    table = backtest.run(returns, forecast, 0.05)
    same_numbers(table, backtest.run(returns, forecast.dropna(), 0.05))
    assert (table.attrs["days"], table.attrs["gaps"]) == (397, 3)
    assert table["note"].str.contains("3 day").all()


def test_a_gap_in_es_leaves_the_var_tests_alone():
    returns, forecast = market()
    whole = backtest.run(returns, forecast, 0.05)
    forecast.loc[: forecast.index[99], "ES"] = np.nan
    table = backtest.run(returns, forecast, 0.05)
    assert table[:10].equals(whole[:10])
    same_numbers(table[10:], backtest.run(returns, forecast[100:], 0.05)[10:])


def test_without_es_or_sigma():
    returns, forecast = market()
    table = backtest.run(returns, forecast["VaR"], 0.05)
    assert table["pvalue"].isna().tolist() == [False] * 10 + [True] * 3
    assert (table["note"][10:] == "needs an ES forecast").all()
    row = backtest.run(returns, forecast[["VaR", "ES"]], 0.05).loc["mcneil_frey"]
    assert row.pvalue == backtest.mcneil_frey(returns, forecast["VaR"], forecast["ES"]).pvalue
    assert "not standardised" in row.note


def test_a_forecast_gain_is_allowed_and_explained():
    returns, forecast = market()
    forecast.iloc[7, :2] = -0.001
    table = backtest.run(returns, forecast, 0.05)
    assert table.index[table["pvalue"].isna()].tolist() == ["acerbi_szekely"]
    assert "not positive" in table.note["acerbi_szekely"]


@given(st.integers(1, 40), st.sampled_from([0, 0.05, 0.5, 1]), st.booleans(), st.integers(0, 99))
def test_every_result_is_a_probability_or_has_a_reason(days, rate, constant, seed):
    rng = np.random.default_rng(seed)
    returns = np.where(rng.random(days) < rate, -3.0, 0.0) - (not constant) * rng.random(days)
    forecast = {"VaR": np.full(days, 2.0), "ES": np.full(days, 2.0 + seed % 2)}
    table = backtest.run(returns, forecast, 0.05, tests=EVERY, simulations=19 * (seed % 3))
    missing = table["pvalue"].isna()
    assert table["pvalue"][~missing].between(0, 1).all()
    assert np.isfinite(table["statistic"]).equals(~missing)
    assert (table["note"][missing] != "").all()


@pytest.mark.parametrize(
    ("count", "kupiec", "undefined"),
    [
        (0, -500 * np.log(0.99), {"first_failure", "time_between_failures", "duration"}),
        (1, 2 * (np.log(0.4) + 249 * np.log(249 / 247.5)), {"duration"}),
        (250, -500 * np.log(0.01), {"duration"}),
    ],
)
def test_no_hits_one_hit_and_only_hits(count, kupiec, undefined):
    returns = np.where(np.arange(250) < count, -3.0, 0.5)
    table = backtest.run(returns, {"VaR": np.full(250, 2), "ES": np.full(250, 2.5)}, 0.01)
    assert table.statistic["kupiec"] == pytest.approx(kupiec)
    assert set(table.index[table["pvalue"].isna()]) == undefined | {"mcneil_frey"}
    if count == 0:
        assert table.pvalue["conditional_calibration"] == pytest.approx(0.99**250)
        assert table.loc["acerbi_szekely", NUMBERS].tolist() == [1, 1]


def test_a_million_days():
    returns = np.random.default_rng(0).normal(size=1_000_000)
    forecast = {"VaR": np.full(returns.size, 1.6448536), "ES": np.full(returns.size, 2.0627128)}
    table = backtest.run(returns, forecast, 0.05, tests=EVERY)
    assert np.isfinite(table[NUMBERS]).all(axis=None)
    # The forecast is right, so only the tests whose notes warn of a bias may reject it.
    biased = ["time_between_failures", "mixed_kupiec", "duration", "mann_whitney"]
    assert (table["pvalue"].drop(biased) > 0.01).all()
    assert (table["note"][biased] != "").all()
    assert table.statistic["kupiec"] == pytest.approx(table.statistic["binomial"] ** 2, rel=0.01)


@pytest.mark.parametrize("unit", [100, 0.01])
def test_mixed_units_are_pointed_out(unit):
    returns, forecast = market()
    assert "same unit" in backtest.run(returns, unit * forecast, 0.05).note["kupiec"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r, f: (r, f.shift(1, freq="D")), "misaligned"),
        (lambda r, f: (r[:-1], f), "1 of 400 forecasts have no return"),
        (lambda r, f: (r.tz_localize("UTC"), f), "time zone"),
        (lambda r, f: (r.to_numpy(), f[10:]), "400 returns but 390 forecasts"),
        (lambda r, f: (r, f["VaR"].to_numpy()[10:]), "400 returns but 390 forecasts"),
        (lambda r, f: (r[::-1], f), "date order"),
        (lambda r, f: (r, pd.concat([f, f[-1:]])), "more than once"),
        (lambda r, f: (r, -f["VaR"]), "pass -VaR"),
        (lambda r, f: (r, f.assign(ES=-f["ES"])), "pass -ES"),
        (lambda r, f: (r, f.assign(sigma=-1.0)), "sigma has negative"),
        (lambda r, f: (r, f.rename(columns=str.lower)), "no column 'VaR'"),
        (lambda r, f: (r, f.rename(columns={"ES": "es"})), "no column 'ES'"),
        (lambda r, f: (r, f * np.nan), "No day has a forecast"),
        (lambda r, f: (r, f * np.inf), "infinite"),
        (lambda r, f: (r, f[:0]), "one value for each day"),
        (lambda r, f: (r.mask(r.index == "2020-01-06"), f), "missing value.*2020-01-06"),
        (lambda r, f: (r.mask(r > 0.02, np.inf), f), "infinite"),
        (lambda r, f: (100 * np.exp(r.cumsum()), f), "looks like prices"),
        (lambda r, f: (1 + r, f), "looks like prices"),
        (lambda r, f: (["a"] * 400, f), "numbers only"),
    ],
)
def test_bad_data_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        backtest.run(*spoil(*market()), 0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0.99}, "alpha=0.01"),
        ({"alpha": 0.05, "tests": ["kupeic"]}, "Unknown test"),
        ({"alpha": 0.05, "simulations": -1}, "simulations"),
        ({"alpha": 0.05, "seed": 0.5}, "seed"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        backtest.run(*market(), **options)


def test_returns_are_not_taken_for_hits():
    with pytest.raises(InputError, match=r"backtest\.hits"):
        backtest.kupiec(market()[0], 0.05)


@pytest.mark.parametrize(
    "test",
    [
        *("kupiec", "independence", "conditional_coverage", "duration", "dynamic_quantile"),
        *("mcneil_frey", "conditional_calibration"),
    ],
)
def test_rolling_equals_the_single_test_on_each_window(test):
    returns, forecast = market(200)
    # From no hits in any window to many.
    scales = {"tight": 0.3, "right": 1.0, "wide": 1.3, "never hit": 9.0}
    wide = {
        name: pd.DataFrame({m: s * f for m, s in scales.items()}) for name, f in forecast.items()
    }
    pvalues = backtest.rolling(
        test, returns, alpha=0.05, window=60, step=7, simulations=9999, **wide
    )
    assert pvalues.index.equals(returns.index[59::7])
    for model, scale in scales.items():
        windows = (scale * forecast[:day][-60:] for day in pvalues.index)
        single = [backtest.run(returns, w, 0.05, tests=test)["pvalue"].item() for w in windows]
        np.testing.assert_allclose(pvalues[model], single, rtol=1e-6)


def test_rolling_on_arrays_and_its_refusals():
    returns, forecast = market()
    var = forecast["VaR"]
    whole = backtest.rolling("kupiec", returns.to_numpy(), var.to_numpy(), 0.05, window=400)
    assert whole.tolist() == [backtest.kupiec(returns < -var, 0.05).pvalue]
    with pytest.raises(InputError, match="shorter window"):
        backtest.rolling("kupiec", returns, var, 0.05)
    with pytest.raises(InputError, match="needs ES"):
        backtest.rolling("mcneil_frey", returns, var, 0.05)
    with pytest.raises(InputError, match="gaps"):
        backtest.rolling("kupiec", returns, var.shift(), 0.05, window=100)
