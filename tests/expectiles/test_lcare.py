from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailbook import InputError, expectiles


def calm(days, seed=0, tau=0.05):
    return expectiles.simulate(expectiles.scenarios(tau).loc["mid"], tau, days, seed=seed)


def test_statistic_is_the_best_of_every_split(sp500_returns):
    returns, lengths = sp500_returns.to_numpy()[:251], expectiles.interval_lengths()
    past, found = returns[:-1], expectiles.split_statistics(returns, 0.05).iloc[0]

    def loglik(part):
        return expectiles.care(part, 0.05).loglik

    for k in (1, 2, 10):
        pool = past[-lengths[k + 1] :]
        # The last return of the older part is the first lag of the recent one.
        cuts = range(lengths[k - 1], lengths[k])
        apart = max(loglik(pool[: 1 - cut]) + loglik(pool[-cut:]) for cut in cuts)
        assert found[lengths[k]] == pytest.approx(apart - loglik(pool), abs=1e-7)


@given(st.integers(0, 10_000), st.sampled_from([0.001, 0.01, 0.05, 0.5]), st.floats(0, 0.95))
def test_statistic_is_finite_and_never_negative(seed, tau, holidays):
    rng = np.random.default_rng(seed)
    returns = (0.01 * rng.standard_t(3, 300)).round(3) * (rng.random(300) > holidays)
    statistics = expectiles.split_statistics(returns, tau).to_numpy()
    assert np.isfinite(statistics).all()
    assert statistics.min() >= 0


@pytest.mark.parametrize(("tau", "scenario"), [(0.05, "low"), (0.01, "high")])
def test_propagation_condition_holds_on_fresh_paths(tau, scenario):
    for risk in (0.5, 1.0):
        check = expectiles.calibrate(tau, risk, scenario=scenario).propagation(paths=10_000)
        assert (check["loss"] <= check["bound"]).all()
        assert 0 < check["stopped"].iloc[-1] < 0.05


def test_a_cap_shows_that_values_of_zero_break_the_condition():
    found = expectiles.calibrate(0.05)
    hasty = replace(found, critical_values=0 * found.critical_values)
    plain, capped = (hasty.propagation(paths=300, cap=cap) for cap in (np.inf, 10))
    assert (capped["loss"] <= np.minimum(plain["loss"], 10 * found.risk_bound)).all()
    assert (capped["loss"] - 5 * capped["error"] > capped["bound"]).all()


def test_values_solved_for_the_sample_alone_are_the_smallest_that_fit_it():
    from tailbook.expectiles._calibration import _cached_evidence, choose

    found = expectiles.calibrate(0.05, 0.5, extrapolate=False)
    statistics, gaps = _cached_evidence(found.params, 0.05, 250, 1000, (0, 0))

    def excess(values, step):
        stop = choose(statistics, np.where(np.arange(10) < step, values, np.inf))
        losses = [gaps[np.arange(1000), k, np.minimum(stop, k)] ** 0.5 for k in range(step, 11)]
        return np.mean(losses, axis=1).max() - 0.25 * step / 11 * found.risk_bound

    values = found.critical_values.to_numpy()
    for step in range(1, 11):
        assert excess(values, step) <= 0
        assert excess(values - 1e-9 * (np.arange(10) == step - 1), step) > 0


def test_risk_bound_is_near_half_the_number_of_parameters():
    # Twice the gain tends to a chi-squared with five degrees of freedom; short fits add a little.
    assert 2.5 < expectiles.calibrate(0.05).risk_bound < 3.3


def test_skew_normal_risk_bound_is_the_divergence_of_the_best_constant_fit():
    # Each of 185 pairs gains what the errors' own expectile and scale gain on zero and one.
    errors = stats.skewnorm(2).ppf((np.arange(4000) + 0.5) / 4000)
    centred = errors - stats.expectile(errors, 0.05)
    scale = np.sqrt(2 * np.mean(np.abs(0.05 - (centred <= 0)) * centred**2))
    best, stated = expectiles.asymmetric_normal(0.05, 0, scale), expectiles.asymmetric_normal(0.05)
    divergence = np.mean(best.logpdf(centred) - stated.logpdf(errors))
    found = expectiles.calibrate(0.05, scenario=[0, 0, 0, 0, 1e-4], paths=300, skew=2)
    assert 0 < found.risk_bound - 185 * divergence < 6  # estimation adds a few units
    with pytest.raises(InputError, match="skew must be"):
        expectiles.calibrate(0.05, skew=np.nan)


def test_scenarios_from_returns_are_quartiles_of_yearly_fits():
    panel = pd.DataFrame({"a": calm(254), "b": calm(254, seed=1)})
    fits = [expectiles.care(panel[k][i : i + 250], 0.05) for k in panel for i in range(4)]
    expected = np.percentile([[*fit.params, fit.sigma2] for fit in fits], [25, 50, 75], axis=0)
    assert np.allclose(expectiles.scenarios(0.05, returns=panel), expected)


def test_given_calibrations_take_the_place_of_the_default(sp500_returns):
    returns = sp500_returns["2007":"2008"]
    given = {name: expectiles.calibrate(0.05, scenario=name) for name in ("low", "mid", "high")}
    expected = expectiles.lcare(returns, 0.05)
    pd.testing.assert_frame_equal(expectiles.lcare(returns, 0.05, calibrations=given), expected)

    limits = given["mid"].critical_values * np.inf
    limits[49] = -1
    found = expectiles.lcare(
        returns, 0.05, calibrations={"mine": replace(given["mid"], critical_values=limits)}
    )
    assert set(zip(found["length"], found["scenario"], strict=True)) == {(39, "mine")}
    with pytest.raises(InputError, match=r"is for tau=0\.05"):
        expectiles.lcare(returns, 0.01, calibrations=given)
    short = replace(given["mid"], critical_values=limits.iloc[:3])
    with pytest.raises(InputError, match="10 critical values"):
        expectiles.lcare(returns, 0.05, calibrations={"mine": short})


def test_published_forecast_is_the_plain_formula_after_a_crash():
    returns = np.append(calm(59), -0.2)
    row = expectiles.forecast_care(returns, 0.05, 60, published=True).iloc[-1]
    a0, a1, _, a3 = expectiles.care(returns, row["tau"]).params
    assert row["VaR"] == pytest.approx(-(a0 - 0.2 * a1 + 0.04 * a3))
    assert abs(row["VaR"]) > 0.2


def test_interval_shortens_after_a_break_and_grows_again():
    returns = calm(900)
    returns[500:] *= 4
    length = expectiles.lcare(returns, 0.05)["length"]
    assert length.loc[:499].median() == 186
    assert length.loc[520:560].median() <= 49
    assert 61 <= length.loc[600:630].median() <= 119
    assert length.loc[760:].median() == 186


@pytest.mark.parametrize("window", [40, 250])
def test_length_is_the_last_before_the_first_rejection(sp500_returns, window):
    returns, found = sp500_returns["2007":"2008"], expectiles.calibrate(0.05, window=window)
    accepted = expectiles.split_statistics(returns, 0.05, window=window) <= found.critical_values
    expected = (accepted.cummin(axis=1) * accepted.columns).max(axis=1).clip(lower=20)
    chosen = expectiles.lcare(returns, 0.05, window=window, calibrations={"mid": found})
    assert (chosen["length"] == expected).all()


def test_modest_risk_never_chooses_a_longer_interval(sp500_returns):
    returns = sp500_returns["2007":"2009"]
    modest, careful = (expectiles.lcare(returns, 0.05, risk)["length"] for risk in (0.5, 1))
    assert (modest <= careful).all()
    assert modest.mean() < careful.mean()


def test_rows_use_only_the_past_and_the_chosen_interval(sp500_returns):
    returns = sp500_returns["2007":"2008"]
    whole = expectiles.lcare(returns, 0.05)
    changed = returns[:450].copy()
    changed.iloc[-1] = -0.3
    pd.testing.assert_frame_equal(expectiles.lcare(changed, 0.05), whole[:200])
    row = whole.iloc[-1]
    assert row["expectile"] == expectiles.care(returns[-1 - row["length"] : -1], 0.05).forecast


@pytest.mark.parametrize("stretch", [np.zeros(40), np.abs(calm(40, seed=1))], ids=["shut", "gains"])
def test_collinear_stretches_give_forecasts_within_the_range_of_the_data(stretch):
    returns = np.r_[calm(270), stretch, -0.04, calm(60, seed=2)]
    result = expectiles.lcare(returns, 0.05)
    assert result["converged"].all()
    assert result["expectile"].between(returns.min(), returns.max()).all()


@pytest.mark.parametrize("window", [40, 48, 49, 100, 500])
def test_every_split_leaves_the_older_part_a_residual(window):
    lengths = expectiles.interval_lengths(window)
    assert lengths[-1] == window
    assert np.diff(lengths[1:]).min() >= 6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"risk": 0}, "risk must be"),
        ({"rho": 25}, "rho must be"),
        ({"paths": 10}, "at least 100"),
        ({"seed": -1}, "seed must be"),
        ({"calibrations": {}}, "calibrations must map"),
        ({"window": 30}, "at least 40"),
        ({"returns": calm(250)}, "at least 251"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        expectiles.lcare(**{"returns": calm(260), "tau": 0.05} | changes)
