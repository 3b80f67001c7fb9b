"""Cleaning, selecting and comparing forecasts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from tailbook import InputError, backtest, model_risk

MODELS = pd.MultiIndex.from_product([["gaussian", "t", "joe", "univariate"], ["a", "b", "c"]])
PANDAS = {
    "mad": lambda f: f.sub(f.mean(axis=1), axis=0).abs().mean(axis=1),
    "sd": lambda f: f.std(axis=1),
    "iqr": lambda f: f.quantile(0.75, axis=1) - f.quantile(0.25, axis=1),
}


@pytest.fixture(autouse=True)
def _one_job(monkeypatch):
    monkeypatch.setenv("TAILBOOK_JOBS", "1")


@given(st.integers(0, 999), st.sampled_from(list(PANDAS)), st.floats(0, 1))
def test_groups_match_pandas_whatever_is_kept(seed, measure, share):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.lognormal(size=(8, 12)), columns=MODELS)
    keep = pd.DataFrame(rng.random((8, 12)) < share, columns=MODELS)[2:]
    left, spread = table[2:].where(keep), PANDAS[measure]
    joint = left[["gaussian", "t", "joe"]]
    expected = [
        pd.concat([spread(joint[name]) for name in ("gaussian", "t", "joe")], axis=1).mean(axis=1),
        pd.concat([spread(joint.xs(name, axis=1, level=1)) for name in "abc"], axis=1).mean(axis=1),
        spread(joint),
        spread(left["univariate"]),
    ]
    ours = model_risk.dispersion(table, keep, measure=measure)
    assert tuple(ours) == model_risk.GROUPS
    np.testing.assert_allclose(ours.T, expected, atol=1e-12)
    band = model_risk.percentile(table, 0.2, keep)["multivariate"]
    np.testing.assert_allclose(band, joint.quantile(0.2, axis=1))


def test_a_difference_between_copulas_shows_only_in_the_second_group():
    table = pd.DataFrame([np.repeat([1.0, 2.0, 6.0, 9.0], 3)], columns=MODELS)
    assert model_risk.dispersion(table).iloc[0].tolist() == [0, 2, 2, 0]
    keep = pd.DataFrame(True, [0], MODELS[:6])
    assert model_risk.dispersion(table, keep).loc[0, "multivariate"] == 0.5


@pytest.fixture
def smooth():
    return pd.DataFrame(2 + np.random.default_rng(0).normal(0, 0.01, (700, 2)))


def test_the_outlier_threshold_is_25_standard_deviations_of_the_first_changes(smooth):
    changes = smooth[:500].diff().abs()
    jump = changes.mean() + np.array([24.9, 25.1]) * changes.std()
    smooth.loc[699] = smooth.loc[698] + jump
    cleaned = model_risk.remove_outliers(smooth)
    assert cleaned.loc[699].tolist() == [smooth.loc[699, 0], smooth.loc[698, 1]]
    pd.testing.assert_frame_equal(cleaned[:699], smooth[:699])


def test_spikes_and_gaps_go_and_a_lasting_shift_is_followed(smooth):
    smooth.loc[[550, 560, 570], 0] = 50, np.nan, np.inf
    smooth.loc[600:, 1] += 5
    cleaned = model_risk.remove_outliers(smooth)
    assert cleaned[0].between(1.9, 2.1).all()
    assert cleaned.loc[600, 1] == smooth.loc[599, 1]
    assert cleaned.loc[601:, 1].equals(smooth.loc[601:, 1])
    pd.testing.assert_frame_equal(model_risk.remove_outliers(smooth[:555]), cleaned[:555])


@pytest.fixture(scope="module")
def market():
    """Returns with two volatility regimes, and forecasts that know, ignore or understate them."""
    dates = pd.bdate_range("2020", periods=700)
    sigma = np.where(np.arange(700) // 50 % 4 == 3, 0.04, 0.01)
    returns = pd.Series(sigma * np.random.default_rng(1).standard_normal(700), dates)
    scales = pd.DataFrame({"true": sigma, "flat": 0.02, "low": 0.5 * sigma, "never": 1.0}, dates)
    z = stats.norm.ppf(0.05)
    return returns, -z * scales, stats.norm.pdf(z) / 0.05 * scales


@pytest.mark.parametrize(
    "test", ["duration", "dynamic_quantile", "conditional_calibration", "mcneil_frey"]
)
def test_a_day_s_selection_is_the_backtest_of_the_days_before(market, test):
    returns, VaR, ES = market
    keep = model_risk.select(returns, VaR, 0.05, test, ES=ES)
    assert keep.index.equals(returns.index[500:])
    for day in (500, 699):
        for name in VaR:
            past = pd.DataFrame({"VaR": VaR[name], "ES": ES[name]})[day - 500 : day]
            pvalue = backtest.run(returns, past, 0.05, tests=[test])["pvalue"].item()
            assert keep[name].iloc[day - 500] == (not pvalue < 0.01)
    crashed = returns.where(returns.index < returns.index[600], -1.0)
    assert model_risk.select(crashed, VaR, 0.05, test, ES=ES)[:101].equals(keep[:101])


def test_duration_rejects_clusters_and_calibration_rejects_understatement(market):
    returns, VaR, ES = market
    fixed = model_risk.select(returns, VaR, 0.05, window=None)
    assert fixed.index.equals(returns.index)
    assert fixed[["true", "flat", "never"]].mean().tolist() == [1, 0, 1]
    calibrated = model_risk.select(returns, VaR, 0.05, "conditional_calibration", ES=ES)
    assert calibrated["true"].all()
    assert not calibrated["low"].any()


def test_the_published_selection_rejects_a_window_without_hits(market):
    returns, VaR, ES = market
    given = returns, VaR[["never"]], 0.001, "conditional_calibration"
    assert model_risk.select(*given, ES=ES[["never"]]).all(axis=None)  # 0.999 ** 500 is 0.61
    assert not model_risk.select(*given, ES=ES[["never"]], published=True).any(axis=None)


def test_the_confidence_set_keeps_the_best_candidate_and_uses_only_the_past(market):
    returns, VaR, _ = market
    losses = backtest.tick_loss(returns, VaR, 0.05)
    members = model_risk.confidence_set(losses, every=50)
    assert members.mean().to_dict() == {"true": 1, "flat": 0, "low": 0, "never": 0}

    keep = pd.DataFrame(True, returns.index[500:], VaR.columns).assign(true=False)
    keep.iloc[100:] = False
    members = model_risk.confidence_set(losses, keep, every=40)
    assert members.any(axis=1).tolist() == [True] * 100 + [False] * 100
    assert not members[["true", "never"]].any(axis=None)
    losses.iloc[540:] = losses.iloc[540:, ::-1].to_numpy()
    assert model_risk.confidence_set(losses, keep, every=40)[:80].equals(members[:80])


def persistent(seed, size=2000):
    return signal.lfilter([1], [1, -0.5], np.random.default_rng(seed).standard_normal(size))


def test_newey_west_matches_arch():
    from arch.covariance.kernel import Bartlett

    x, y = persistent(0), persistent(1)
    result = model_risk.compare(x, y)
    # arch rounds the pilot lag up where Newey and West round it down.
    assert result.lags == pytest.approx(Bartlett(x - y).opt_bandwidth, abs=3)
    variance = Bartlett(x - y, bandwidth=result.lags).cov.long_run.item()
    assert result.standard_error == pytest.approx(np.sqrt(variance / x.size))
    assert result.difference == pytest.approx(x.mean() - y.mean())


def test_prewhitening_recovers_the_long_run_error_of_a_very_persistent_series():
    x = signal.lfilter([1], [1, -0.97], np.random.default_rng(0).standard_normal(20_000))
    exact = 1 / (1 - 0.97) / np.sqrt(x.size)
    error = model_risk.compare(x, 0 * x, prewhiten=True).standard_error
    assert error == pytest.approx(exact, rel=0.1)
    assert model_risk.compare(x, 0 * x).standard_error < 0.9 * error
    assert model_risk.compare(x, x, prewhiten=True).standard_error == 0


def test_two_periods_have_the_standard_error_of_their_long_run_variances():
    result = model_risk.compare(persistent(0, 5000) + 1, persistent(1, 10_000), paired=False)
    assert result.standard_error == pytest.approx(np.sqrt(4 / 5000 + 4 / 10_000), rel=0.12)
    assert result.difference == pytest.approx(1, abs=0.1)
    assert result.pvalue < 1e-9


def test_missing_days_are_left_out_and_equal_series_give_no_verdict():
    x, y = pd.Series(persistent(0, 50)), pd.Series(persistent(1, 50))
    assert model_risk.compare(x.mask(x.index < 5), y) == model_risk.compare(x[5:], y[5:])
    assert np.isnan(model_risk.compare(x, x).pvalue)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: model_risk.dispersion(t, measure="range"), "mad, sd, iqr"),
        (lambda t: model_risk.dispersion(t["t"]), "two levels"),
        (lambda t: model_risk.dispersion(t, t), "True and False"),
        (lambda t: model_risk.dispersion(t[:5], t > 0), "same days"),
        (lambda t: model_risk.dispersion(t, t["t"] > 0), "no model in common"),
        (lambda t: model_risk.dispersion(t * np.inf), "remove_outliers"),
        (lambda t: model_risk.percentile(t, 95), "between 0 and 1"),
        (lambda t: model_risk.remove_outliers(t, threshold=0), "positive"),
        (lambda t: model_risk.remove_outliers([["a"]]), "table of numbers"),
        (lambda t: model_risk.select(t.iloc[:, 0] - 1, t, 0.01), "shorter window"),
        (lambda t: model_risk.confidence_set(t, window=20, size=15), "between 0 and 1"),
        (lambda t: model_risk.compare(t, t), "one series"),
        (lambda t: model_risk.compare(t.iloc[:15, 0], t.iloc[15:, 0]), "paired=False"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call(pd.DataFrame(np.random.default_rng(0).lognormal(size=(30, 12)), columns=MODELS))
