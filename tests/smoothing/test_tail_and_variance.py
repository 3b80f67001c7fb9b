import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from tailbook import InputError, smoothing


@given(st.integers(0, 999), st.sampled_from([1e-4, 0.01, 0.05, 0.5]), st.sampled_from([0.02, 0.4]))
def test_the_kernel_tail_solves_its_definition(seed, alpha, bandwidth):
    returns = np.random.default_rng(seed).standard_t(2, 250)
    tail = smoothing.kernel_tail(returns, alpha, bandwidth=bandwidth)
    chances = stats.norm.cdf((-tail.VaR - returns) / bandwidth)
    assert chances.mean() == pytest.approx(alpha, rel=1e-9)
    assert np.mean(-returns * chances) / alpha == pytest.approx(tail.ES, rel=1e-8)
    assert tail.ES_smoothed >= max(tail.ES, tail.VaR)


def test_the_smoothed_shortfall_is_the_mean_of_scipys_kernel_density_beyond_var():
    returns = np.random.default_rng(0).standard_t(4, 250)
    density = stats.gaussian_kde(returns, 1.06 * 250**-0.2)
    tail = smoothing.kernel_tail(returns, 0.025)
    assert density.integrate_box_1d(-np.inf, -tail.VaR) == pytest.approx(0.025)
    moment = integrate.quad(lambda r: -r * density(r)[0], -30, -tail.VaR, limit=200)[0]
    assert tail.ES_smoothed == pytest.approx(moment / 0.025)
    assert tail.bandwidth == pytest.approx(smoothing.rule_of_thumb(returns)[0])


def test_each_row_is_its_own_sample():
    samples = np.random.default_rng(0).normal(size=(3, 50)) * [[1], [10], [0.01]]
    alone = [smoothing.kernel_tail(row, 0.05).VaR for row in samples]
    assert np.allclose(smoothing.kernel_tail(samples, 0.05).VaR, alone)


@pytest.mark.parametrize("kind", ["constant", "linear", "exponential"])
def test_local_variance_is_the_regression_shrunk_by_one_observation(kind):
    generator = np.random.default_rng(3)
    shocks, sigma = generator.normal(size=120), generator.uniform(0.5, 2, 120)
    squares = (shocks / sigma)[1:] ** 2
    width = 2 * smoothing.rule_of_thumb(shocks)[0]
    fit = smoothing.regress(shocks[:-1], squares, kind=kind, bandwidth=width).predict(shocks)
    mass = np.exp(-(((shocks[:, None] - shocks[:-1]) / width) ** 2) / 2).sum(axis=1)
    ours = smoothing.local_variance(shocks, sigma, kind=kind, bandwidth=2)
    expected = (mass * fit + squares.mean()) / (mass + 1)
    assert ours[fit > 0] == pytest.approx(expected[fit > 0], rel=1e-10)
    assert ours.min() > 0


@pytest.mark.parametrize("bandwidth", ["rule", "cv"])
def test_local_variance_finds_a_one_sided_arch_effect(bandwidth):
    shocks = np.random.default_rng(0).normal(size=3000)
    for day in range(1, shocks.size):
        shocks[day] *= np.sqrt(0.5 + 0.6 * min(shocks[day - 1], 0) ** 2)
    truth = 0.5 + 0.6 * np.minimum(shocks, 0) ** 2
    errors = np.log(smoothing.local_variance(shocks, bandwidth=bandwidth) / truth)
    assert np.abs(errors).mean() < 0.5 * np.abs(np.log(shocks.var() / truth)).mean()


def test_after_an_unseen_shock_the_variance_is_the_samples():
    shocks = np.append(np.random.default_rng(0).normal(size=250), -25)
    assert smoothing.local_variance(shocks)[-1] == pytest.approx(np.mean(shocks[1:] ** 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: smoothing.kernel_tail([0.1, -0.1], 0.99), "tail probability"),
        (lambda: smoothing.kernel_tail([0.0, 0.0], 0.01), "constant"),
        (lambda: smoothing.kernel_tail([[0.0, 1.0], [2.0, 2.0]], 0.01), "constant row"),
        (lambda: smoothing.kernel_tail([0.1, np.inf], 0.01), "infinite"),
        (lambda: smoothing.kernel_tail(np.arange(100.0, 130), 0.01), "prices"),
        (lambda: smoothing.kernel_tail([0.1, -0.1], 0.01, bandwidth=-1), "positive"),
        (lambda: smoothing.local_variance([1, 1, 1, 1]), "not all equal"),
        (lambda: smoothing.local_variance([1, 2, 3, 4], [1, 0, 1, 1]), "positive volatility"),
        (lambda: smoothing.local_variance([1, 2, 3, 4], bandwidth=0), "multiple"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
