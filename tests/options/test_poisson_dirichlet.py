from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special, stats

from tailbook import InputError
from tailbook.options import (
    PoissonDirichlet,
    PoissonDirichletPosterior,
    cluster_sizes,
    fit_poisson_dirichlet,
    sample_poisson_dirichlet,
)


def partitions(total):
    for groups in range(1, total + 1):
        for sizes in combinations_with_replacement(range(1, total + 1), groups):
            if sum(sizes) == total:
                yield sizes


def seating(theta, d, sizes):
    """The log chance of filling the clusters one observation at a time, on any grid."""
    total = sum(np.log(theta + k * d) for k in range(1, len(sizes)))
    total += sum(np.log(i - d) for size in sizes for i in range(1, size))
    return total - sum(np.log(theta + m) for m in range(1, sum(sizes)))


@given(st.floats(1e-3, 1e6), st.floats(0, 0.999))
def test_the_probabilities_of_all_partitions_sum_to_one(above, discount):
    process = PoissonDirichlet(above - discount, discount)
    total = sum(np.exp(process.loglik(sizes)) for sizes in partitions(6))
    assert total == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(("theta", "d"), [(-0.3, 0.5), (5, 0.9), (2, 0), (3, 1e-12), (1e9, 0.2)])
def test_likelihood_ratios_match_the_seating_rule(theta, d):
    sizes = PoissonDirichlet(3.0, 0.7).simulate(400)
    ours = PoissonDirichlet(theta, d).loglik(sizes) - PoissonDirichlet(1, 0.5).loglik(sizes)
    assert ours == pytest.approx(seating(theta, d, sizes) - seating(1, 0.5, sizes), abs=1e-7)


def test_simulated_partitions_have_their_probabilities():
    process = PoissonDirichlet(0.7, 0.4)
    seen = Counter(tuple(sorted(process.simulate(5, seed=seed))) for seed in range(2000))
    observed, expected = zip(
        *((seen[sizes], 2000 * np.exp(process.loglik(sizes))) for sizes in partitions(5)),
        strict=True,
    )
    assert stats.chisquare(observed, expected).pvalue > 0.01


@pytest.mark.parametrize(("theta", "d"), [(1.0, 0.5), (50.0, 0.2), (5.0, 0.9)])
def test_maximum_likelihood_solves_the_score_equations(theta, d):
    sizes = PoissonDirichlet(theta, d).simulate(5000, seed=1)
    fit = fit_poisson_dirichlet(sizes)
    a, b, k = fit.process.concentration, fit.process.discount, np.arange(1, sizes.size)
    joining = (special.digamma(sizes - b) - special.digamma(1 - b)).sum()
    assert fit.converged
    assert (k / (a + k * b)).sum() == pytest.approx(joining, rel=1e-4)
    assert (1 / (a + k * b)).sum() == pytest.approx((1 / (a + np.arange(1, 5000))).sum(), rel=1e-3)
    assert b == pytest.approx(d, abs=0.07)


@pytest.mark.parametrize("dirichlet", [True, False])
def test_rounded_returns_are_best_fitted_by_a_dirichlet_process(dirichlet):
    sizes = cluster_sizes(np.random.default_rng(0).normal(0, 0.05, 10_000))
    fit = fit_poisson_dirichlet(sizes, dirichlet=dirichlet)
    theta = fit.process.concentration
    assert fit.converged
    assert fit.process.discount == 0
    assert (theta / (theta + np.arange(10_000))).sum() == pytest.approx(sizes.size, rel=1e-5)


@pytest.mark.parametrize("sizes", [[1] * 500, [500], [1]])
def test_there_is_no_maximum_when_all_or_none_share_a_cluster(sizes):
    assert not fit_poisson_dirichlet(sizes).converged


def test_distinct_values_push_the_discount_to_one():
    assert sample_poisson_dirichlet([1] * 5000).process.discount > 0.999


@pytest.mark.parametrize("dirichlet", [False, True])
@pytest.mark.parametrize("sizes", [[9, 4, 2, 1, 1, 1], [12]])
def test_the_sampler_matches_quadrature(sizes, dirichlet):
    theta, d = np.meshgrid(np.arange(-0.495, 14, 0.01), 0 if dirichlet else np.r_[0.0025:1:0.005])
    theta, d = theta[theta > -d], d[theta > -d]
    mass = np.exp(seating(theta, d, sizes)) * stats.norm.pdf(theta, 1.5, 2)
    posterior = sample_poisson_dirichlet(sizes, dirichlet=dirichlet, draws=10_000)
    assert posterior.converged
    assert len(posterior.summary) == 2 - dirichlet
    for row, values in zip(posterior.summary.itertuples(), (theta, d), strict=False):
        mean = np.average(values, weights=mass)
        assert row.mean == pytest.approx(mean, abs=4 * row.sd / row.ess**0.5)
        assert row.sd**2 == pytest.approx(np.average((values - mean) ** 2, weights=mass), rel=0.15)
        assert 0.3 < row.acceptance < 0.6


def test_intervals_cover_parameters_drawn_from_the_prior():
    rng, covered = np.random.default_rng(0), []
    while len(covered) < 100:
        truth = np.array([rng.normal(1.5, 2), rng.random()])
        if truth[0] > max(-0.5, -truth[1]):
            sizes = PoissonDirichlet(*truth).simulate(1000, seed=len(covered))
            summary = sample_poisson_dirichlet(sizes, chains=2, seed=len(covered)).summary
            covered.append((summary["lower"] < truth) & (truth < summary["upper"]))
    assert (np.mean(covered, axis=0) >= 0.89).all()  # 95%, less three standard errors


def test_diagnostics_of_chains_with_known_memory():
    noise = np.random.default_rng(0).standard_normal((1, 4, 20_000))
    draws = 30 + signal.lfilter([1], [1, -0.8], noise)
    posterior = PoissonDirichletPosterior(draws)
    assert posterior.summary["ess"].item() == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
    assert posterior.summary["r_hat"].item() < 1.005
    lags = posterior.autocorrelation(5)["concentration"]
    np.testing.assert_allclose(lags, 0.8 ** np.arange(6), atol=0.015)
    apart, drifting = draws + np.arange(4)[:, None], draws + np.linspace(0, 5, 20_000)
    for bad in (apart, drifting, np.ones((1, 4, 100))):
        assert not PoissonDirichletPosterior(bad).converged


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PoissonDirichlet(1.0, 1.0), "discount must lie"),
        (lambda: PoissonDirichlet(-0.5, 0.5), "must exceed"),
        (lambda: PoissonDirichlet(np.nan), "finite"),
        (lambda: fit_poisson_dirichlet([]), "at least 1"),
        (lambda: fit_poisson_dirichlet([2, 0]), "whole numbers"),
        (lambda: sample_poisson_dirichlet([1.5, 2]), "cluster_sizes"),
        (lambda: sample_poisson_dirichlet([1, 2], prior_sd=0), "positive"),
        (lambda: sample_poisson_dirichlet([1, 2], prior_mean=-3), "prior_mean"),
        (lambda: cluster_sizes([0.1, 0.2], resolution=0), "resolution"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
