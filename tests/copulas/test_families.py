"""Every family in ten dimensions: known truths, other libraries and bad input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from statsmodels.distributions.copula import api as peer

from tailbook import InputError, copulas
from tailbook.copulas import DCC, Archimedean, Gaussian, GaussianMixture, StudentT, _student
from tailbook.copulas._ranks import kendall

D = 10
LOADING = np.linspace(-0.6, 0.9, D)
CORRELATION = np.outer(LOADING, LOADING) + np.diag(1 - LOADING**2)
THETAS = {"clayton": 1.5, "gumbel": 1.8, "frank": 5.0, "joe": 2.2}


def equal(rho, d=D):
    return np.full((d, d), rho) + (1 - rho) * np.eye(d)


MIXTURE = GaussianMixture(
    [0.2, 0.55, 0.25],
    np.outer([-2.0, 0.0, 1.5], np.ones(D)),
    [2 * equal(0.7), CORRELATION, 0.6 * np.eye(D)],
)
MODELS = {
    "gaussian": Gaussian(CORRELATION),
    "t": StudentT(CORRELATION, 5.0),
    **{family: Archimedean(family, theta, D) for family, theta in THETAS.items()},
    "mixture": MIXTURE,
    "dcc": DCC(CORRELATION, 0.04, 0.9, 7.0),
}


@pytest.fixture(scope="module")
def residuals():
    return MODELS["dcc"].simulate_path(300, seed=3)


def test_gaussian_recovers_its_correlations():
    fitted = copulas.fit(MODELS["gaussian"].simulate(10_000), "gaussian")
    np.testing.assert_allclose(fitted.correlation, CORRELATION, atol=0.04)


def test_t_recovers_its_correlations_and_degrees_of_freedom():
    fitted = copulas.fit(MODELS["t"].simulate(10_000), "t")
    np.testing.assert_allclose(fitted.correlation, CORRELATION, atol=0.045)
    assert fitted.df == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("dimension", [2, 10, 25])
@pytest.mark.parametrize("family", THETAS)
def test_archimedean_recovers_theta(family, dimension):
    sample = Archimedean(family, THETAS[family], dimension).simulate(5000)
    assert copulas.fit(sample, family).theta == pytest.approx(THETAS[family], rel=0.06)


@pytest.mark.parametrize("family", THETAS)
def test_archimedean_fit_to_negative_dependence_is_independence(family):
    u = Gaussian(equal(-0.6, 2)).simulate(500)
    fitted = copulas.fit(u, family)
    assert not fitted.logpdf(u).any()
    assert abs(kendall(*fitted.simulate(2000).T)) < 0.05


def test_mixture_recovers_weights_correlations_and_relative_positions():
    fitted = copulas.fit(MIXTURE.simulate(8000), "mixture")

    def identified(model):
        order = np.argsort(model.means.mean(axis=1))
        spread = np.sqrt(np.einsum("kjj->kj", model.covariances))[order]
        correlations = model.covariances[order] / (spread[:, :, None] * spread[:, None])
        positions = (model.means[order] - model.means[order[1]]) / spread[1]
        return model.weights[order], correlations, positions, spread / spread[1]

    for ours, truth, tolerance in zip(
        identified(fitted), identified(MIXTURE), (0.03, 0.1, 0.3, 0.15), strict=True
    ):
        np.testing.assert_allclose(ours, truth, atol=tolerance)


def test_mixture_density_is_the_joint_density_over_the_marginal_ones():
    x = np.random.default_rng(0).normal(-0.5, 1.5, (20, D))
    parts = list(zip(MIXTURE.weights, MIXTURE.means, MIXTURE.covariances, strict=True))
    margins = [(w, stats.norm(mean, np.sqrt(np.diag(c)))) for w, mean, c in parts]
    joint = sum(w * stats.multivariate_normal(mean, c).pdf(x) for w, mean, c in parts)
    expected = np.log(joint) - np.log(sum(w * m.pdf(x) for w, m in margins)).sum(axis=1)
    u = sum(w * m.cdf(x) for w, m in margins)
    np.testing.assert_allclose(MIXTURE.logpdf(u), expected, atol=1e-5)


def test_mixture_gradient_matches_finite_differences():
    from tailbook.copulas._mixture import _Problem

    problem = _Problem(copulas.pseudo_observations(MIXTURE.simulate(200)[:, :3]))
    numeric = optimize.approx_fprime(problem.start, lambda x: problem.objective(x)[0], 1e-6)
    np.testing.assert_allclose(problem.objective(problem.start)[1], numeric, atol=5e-3)


def test_dcc_recovers_its_parameters():
    fitted = copulas.fit(MODELS["dcc"].simulate_path(4000), "dcc")
    assert fitted.a == pytest.approx(0.04, abs=0.005)
    assert fitted.b == pytest.approx(0.9, abs=0.015)
    assert fitted.df == pytest.approx(7, abs=0.6)
    np.testing.assert_allclose(fitted.target, CORRELATION, atol=0.12)


def test_dcc_maximises_the_likelihood_that_scipy_computes(residuals):
    z = residuals / np.sqrt((residuals**2).mean(axis=0))
    fitted = copulas.fit(z, "dcc")

    def loglik(a, b, df):
        path = DCC(fitted.target, a, b, df).filter(z) * (df - 2) / df
        return sum(stats.multivariate_t.logpdf(z[t], shape=path[t], df=df) for t in range(len(z)))

    best = np.array([fitted.a, fitted.b, fitted.df])
    top = loglik(*best)
    for step in np.diag([0.002, 0.005, 0.3]):
        assert top > max(loglik(*best + step), loglik(*best - step))


def test_dcc_filter_follows_the_recursion_and_uses_only_earlier_days(residuals):
    model = MODELS["dcc"]
    path = model.filter(residuals[:2])
    q = 0.96 * CORRELATION + 0.04 * np.outer(residuals[0], residuals[0])
    np.testing.assert_allclose(path, [CORRELATION, q / np.sqrt(np.outer(np.diag(q), np.diag(q)))])
    factors, loadings = model.scenarios(copulas.shared_draws(2**14, D), residuals[:2])
    np.testing.assert_allclose(np.cov(loadings[1] @ factors.T), path[1], atol=0.04)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (MODELS["gaussian"], peer.GaussianCopula(CORRELATION, k_dim=D)),
        (MODELS["t"], peer.StudentTCopula(CORRELATION, df=5, k_dim=D)),
        (MODELS["clayton"], peer.ClaytonCopula(1.5, k_dim=D)),
        (Archimedean("gumbel", 1.8, 4), peer.GumbelCopula(1.8, k_dim=4)),
        (Archimedean("frank", 5.0, 4), peer.FrankCopula(5.0, k_dim=4)),
    ],
    ids=["gaussian", "t", "clayton", "gumbel", "frank"],
)
def test_density_matches_statsmodels(ours, theirs):
    """statsmodels has Gumbel's and Frank's densities up to four dimensions, and no Joe."""
    u = ours.simulate(200)
    np.testing.assert_allclose(ours.logpdf(u), theirs.logpdf(u), atol=1e-5)


@pytest.mark.parametrize("family", THETAS)
def test_integrating_a_variable_out_leaves_the_density_of_the_others(family):
    """This carries the two-dimensional agreement with pyvinecopulib up to twelve dimensions."""
    nodes, weights = special.roots_legendre(400)
    point = Archimedean(family, THETAS[family], 12).simulate(1, seed=1)[0]
    for d in range(3, 13):
        u = np.column_stack([np.tile(point[: d - 1], (400, 1)), (nodes + 1) / 2])
        integral = weights @ np.exp(Archimedean(family, THETAS[family], d).logpdf(u)) / 2
        smaller = Archimedean(family, THETAS[family], d - 1).logpdf(u[:1, :-1])
        assert np.log(integral) == pytest.approx(smaller[0], abs=1e-4)


@pytest.mark.parametrize("family", copulas.FAMILIES)
def test_fits_ignore_units_and_draw_uniform_margins(family, residuals):
    data = np.abs(LOADING) * residuals[:, -1:] + residuals
    draws = copulas.shared_draws(2048, D)
    u = copulas.fit(data, family).transform(draws)
    assert stats.kstest(u, "uniform").statistic.max() < 0.035
    rescaled = copulas.fit(pd.DataFrame(data * np.arange(1, D + 1)), family)
    np.testing.assert_allclose(rescaled.transform(draws), u, atol=1e-3)


@pytest.mark.parametrize("family", copulas.FAMILIES)
def test_duplicated_mirrored_and_tied_columns_can_be_fitted(family, residuals):
    x = residuals[:100]
    data = np.column_stack([x[:, 0], x[:, 0], -x[:, 0], x[:, 1].round(), x[:, 2]])
    with np.errstate(invalid="raise", divide="raise"):
        u = copulas.fit(data, family).simulate(500)
    assert ((u > 0) & (u < 1)).all()


@given(st.sampled_from(list(THETAS)), st.floats(0, 1), st.integers(2, 40), st.integers(0, 99))
def test_archimedean_stays_finite_over_its_whole_range(family, share, dimension, seed):
    model = Archimedean(family, (family in ("gumbel", "joe")) + 27 * share, dimension)
    u = model.simulate(50, seed=seed)
    corners = np.random.default_rng(seed).choice([0, 1e-5, 0.5, 1], (20, dimension))
    assert np.isfinite(model.logpdf(np.vstack([u, corners]))).all()
    np.testing.assert_array_equal(u, model.simulate(50, seed=seed))


@given(st.integers(0, 999), st.integers(2, 60))
def test_kendall_counts_pairs(seed, n):
    x, y = np.random.default_rng(seed).integers(0, 8, (2, n)).astype(float)
    signs = np.sign(x - x[:, None]) * np.sign(y - y[:, None])
    assert kendall(x, y) == pytest.approx(signs.sum() / (n * (n - 1)))


@pytest.mark.parametrize("df", [1.0, 2.0, 4.7, 50.0, 1e6])
def test_t_tables_match_scipy(df):
    u = special.expit(np.linspace(-22, 0, 1000))
    x = stats.t.ppf(u, df)
    np.testing.assert_allclose(_student.quantile(special.logit(u), df), x, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(_student.cdf(x, df), u, rtol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: copulas.fit(x, "normal"), "Choose one of: gaussian"),
        (lambda x: copulas.fit(x[:, 0], "t"), "at least two variables"),
        (lambda x: copulas.fit(x[:5], "vine"), "5 rows"),
        (lambda x: copulas.fit(np.where(x > 2, np.nan, x), "t"), "missing"),
        (lambda x: copulas.fit(pd.DataFrame(x).assign(cash=0), "t"), "'cash' of data is constant"),
        (lambda x: copulas.fit(pd.DataFrame(x).assign(name="a"), "t"), "numbers only"),
        (lambda x: copulas.fit(copulas.pseudo_observations(x), "dcc"), "not ranks"),
        (lambda x: MODELS["t"].logpdf(x), "between 0 and 1"),
        (lambda x: MODELS["t"].transform(special.ndtr(x)), "12 columns"),
        (lambda x: MODELS["t"].simulate(0), "size"),
        (lambda x: Gaussian(equal(-0.5)), "positive definite"),
        (lambda x: Gaussian(2 * np.eye(2)), "ones on its diagonal"),
        (lambda x: Archimedean("gumbel", 0.5), "from 1 to 28"),
        (lambda x: DCC(CORRELATION, 0.2, 0.8, 5), "below 1"),
        (lambda x: GaussianMixture([0.5, 0.4], x[:2], [CORRELATION] * 2), "add up to 1"),
        (lambda x: GaussianMixture([0.5, 0.5], x[:3], [CORRELATION] * 2), "one row of means"),
    ],
)
def test_bad_input_is_explained(call, message, residuals):
    with pytest.raises(InputError, match=message):
        call(residuals)
