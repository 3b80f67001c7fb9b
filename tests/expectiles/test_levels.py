import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from tailbook import InputError, expectiles

LEVELS = np.array([0.001, 0.05, 0.3, 0.5, 0.9])


@given(st.integers(0, 1000), st.integers(2, 200), st.floats(0.001, 0.999))
def test_sample_expectile_matches_scipy(seed, size, tau):
    sample = np.random.default_rng(seed).standard_t(3, size).round(1)
    assert expectiles.expectile(sample, tau) == pytest.approx(
        stats.expectile(sample, tau), abs=1e-7
    )


def test_constant_sample_is_its_own_expectile():
    assert expectiles.expectile([0.1] * 7, 0.05) == 0.1


def test_uniform_expectile_has_a_closed_form():
    truth = np.sqrt(LEVELS) / (np.sqrt(LEVELS) + np.sqrt(1 - LEVELS))
    assert expectiles.expectile(stats.uniform(), LEVELS) == pytest.approx(truth, abs=1e-10)


def test_expectiles_of_t2_are_its_quantiles():
    # Substituting the t(2) distribution function in the balance gives tau = alpha.
    law = stats.t(2, loc=0.001, scale=1e-4)
    assert expectiles.expectile(law, LEVELS) == pytest.approx(law.ppf(LEVELS), rel=1e-8)


@pytest.mark.parametrize("source", [stats.norm(), stats.t(4), stats.expon(), stats.laplace()])
def test_level_maps_invert_each_other(source):
    tau = expectiles.expectile_level(source, LEVELS)
    assert expectiles.quantile_level(source, tau) == pytest.approx(LEVELS, rel=1e-7)


def test_sample_level_recovers_the_sample_quantile():
    sample = np.random.default_rng(0).normal(size=250)
    tau = expectiles.expectile_level(sample, LEVELS)
    assert expectiles.expectile(sample, tau) == pytest.approx(np.quantile(sample, LEVELS))


def test_shortfall_matches_the_normal_formula_with_a_mean():
    law, alpha = stats.norm(0.5, 2), 0.025
    tau = expectiles.expectile_level(law, alpha)
    truth = -0.5 + 2 * stats.norm.pdf(stats.norm.ppf(alpha)) / alpha
    result = expectiles.shortfall(pd.Series({"day": law.ppf(alpha)}), tau, alpha, mean=0.5)
    assert result["day"] == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize("tau", [0.01, 0.25, 0.8])
def test_asymmetric_normal_agrees_with_its_own_density(tau):
    law = expectiles.asymmetric_normal(tau, loc=-1, scale=2)
    for point in (-3.0, 2.0):
        area = integrate.quad(law.pdf, -40, point, points=[min(point, -1)])[0]
        assert (law.cdf(point), law.sf(point)) == pytest.approx((area, 1 - area))
        assert (law.ppf(area), law.isf(1 - area)) == pytest.approx((point, point))
    assert expectiles.expectile(law, tau) == pytest.approx(-1, abs=1e-4)
    assert law.var() == pytest.approx(law.rvs(200_000, random_state=0).var(), rel=0.02)


def test_asymmetric_normal_is_normal_at_one_half():
    points = np.linspace(-5, 5, 11)
    law = expectiles.asymmetric_normal(0.5, 1, 2)
    assert law.pdf(points) == pytest.approx(stats.norm(1, 2).pdf(points))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: expectiles.expectile([1, 2], 5), r"tau must lie in \(0, 1\)"),
        (lambda: expectiles.expectile([1, np.nan], 0.1), "missing"),
        (lambda: expectiles.expectile(stats.cauchy(), 0.1), "no finite mean"),
        (lambda: expectiles.expectile(stats.t, 0.1), "parameters set"),
        (lambda: expectiles.expectile(stats.poisson(2), 0.1), "discrete"),
        (lambda: expectiles.expectile_level([1, 1], 0.1), "constant"),
        (lambda: expectiles.shortfall(-1, 0.5, 0.5), "below 0.5"),
        (lambda: expectiles.shortfall([-1, -2], [0.1] * 3, 0.2), "differ in length"),
        (lambda: expectiles.asymmetric_normal(0.1, scale=0), "positive"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
