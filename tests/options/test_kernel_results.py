import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, options
from tailbook.options._kernel_readings import try_ranges
from tailbook.options._kernel_results import KernelStudy

Z = np.random.default_rng(0).standard_normal(50_000)
DATES = pd.date_range("2020-01-01", periods=12, freq="28D")
YEARS = 24 / 365


@pytest.fixture(scope="module")
def wide():
    """History says N(0, 0.04), and the shifted options N(0.5 * YEARS, 0.05)."""
    return options.estimate_kernel(0.04 * Z, 0.05 * Z, YEARS, premium=0.5, bandwidth=0.05)


def study_of(estimate, dates=DATES, **more):
    index = pd.MultiIndex.from_product([dates, [24]], names=["date", "days"])
    summary = pd.DataFrame({"implied_volatility": 0.2}, index)
    return KernelStudy(summary, dict.fromkeys(index, estimate), **more)


@pytest.mark.parametrize("weight", [0, 0.4, 1])
def test_the_score_is_the_log_ratio_of_normal_chances(wide, weight):
    edges = np.r_[-np.inf, wide.densities.index, np.inf]
    history = np.diff(stats.norm.cdf(edges, 0, 0.04))
    blend = weight * np.diff(stats.norm.cdf(edges, 0.5 * YEARS, 0.05)) + (1 - weight) * history
    for outcome, cell in ((-5, 0), (edges[30:32].mean(), 30), (edges[50:52].mean(), 50), (5, -1)):
        exact = np.log(blend / history)[cell]
        assert wide.score(outcome, weight)["gain"] == pytest.approx(exact, abs=0.08)
    found = wide.score(0, weight)
    assert found["if_blend"] == pytest.approx(stats.entropy(blend, history), rel=0.05)
    assert found["if_history"] == pytest.approx(-stats.entropy(history, blend), rel=0.05)


@pytest.mark.parametrize(("law", "mean", "sd"), [("history", 0, 0.04), ("blend", YEARS / 2, 0.05)])
def test_the_true_law_wins_by_the_expected_gain(wide, law, mean, sd):
    outcomes = stats.norm.ppf((np.arange(400) + 0.5) / 400, mean, sd)
    found = pd.DataFrame([wide.score(x, 1) for x in outcomes]).mean()
    assert found["gain"] == pytest.approx(found[f"if_{law}"], rel=0.05)


def test_scores_take_the_close_before_a_weekend_and_skip_the_future(wide):
    days = pd.bdate_range("2019-12-02", "2020-02-14")
    prices = pd.Series(100.0, days).mask(days == "2020-01-24", 80.0)
    study = study_of(wide)
    found = study.scores(prices, pd.Series(np.linspace(0.5, 1, 12), study.summary.index)[::-1])
    assert found.index.tolist() == [(DATES[0], 24)]
    assert found.iloc[0].to_dict() == wide.score(np.log(0.8), 0.5)
    assert study.scores(prices[:"2020-01-10"], 0.5).empty


def test_shapes_tell_a_falling_kernel_from_a_u(wide):
    mixtures = try_ranges(0.04 * Z, 0.06 * Z, YEARS, 0, {"long_run": 0.3})
    mixtures = {(day, 24, *how): x for how, x in mixtures.items() for day in DATES[:2]}
    study = study_of(wide, DATES[:2], mixtures=mixtures)
    u, falling = study.shapes(pd.Series([0, 1], study.summary.index), reach="central").iloc
    assert falling[["paths", "points", "centre", "across"]].all()
    assert not falling[["paths rise", "points rise"]].any()
    assert u[["paths rise", "points rise"]].all()
    assert not u[["paths", "points", "centre"]].any()
    # Both densities are smoothed by a quarter of 0.06, and the range ends at 2.33 times 0.04.
    exact = (2.326 * 0.04) ** 2 / 2 * (1 / (0.04**2 + 0.015**2) - 1 / (0.06**2 + 0.015**2))
    assert u["climb"] == pytest.approx(exact, rel=0.08)


def test_the_pooled_test_finds_a_fall_and_needs_ten_dates(wide):
    falling = options.estimate_kernel(0.05 * Z + 0.02, 0.05 * Z, YEARS)
    assert study_of(falling).pooled_test(24, "classical") < 0.05
    assert study_of(wide).pooled_test(24, "classical") > 0.5
    assert np.isnan(study_of(falling, DATES[:9]).pooled_test(24, "classical"))


def test_bad_requests_are_named(wide):
    study, prices = study_of(wide), pd.Series(100.0, pd.bdate_range("2019", "2021"))
    with pytest.raises(InputError, match="readings=True"):
        study.shapes(0.5)
    with pytest.raises(InputError, match="each date and days"):
        study.scores(prices, pd.Series(0.5, study.summary.index[1:]))
    with pytest.raises(InputError, match="between 0 and 1"):
        study.scores(prices, 50)
    with pytest.raises(InputError, match="outcome"):
        wide.score(np.nan, 0.5)
