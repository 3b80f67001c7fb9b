"""The estimators as Fritzsch (2022) runs them, against the R packages that the thesis calls."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn.base import clone

from tailbook import InputError
from tailbook import quantiles as q
from tailbook.quantiles import _cells, _charlier, _splines

AT = np.array([[-1.5], [-0.5], [0], [0.7], [1.6]])
PUBLISHED = [
    q.LeveragingRegressor(published=True),
    q.QuantizationRegressor(published=True),
    q.SplineRegressor(published=True),
    q.NewtonBoostingRegressor(),
]


@pytest.mark.parametrize(
    ("model", "level", "expected"),
    [
        ("M1", 0.05, [-0.0564, -1.275, -1.275, -1.275, 0.1197]),
        ("M1", 0.5, [2.0632, 0.3642, 0.5363, 0.6391, 2.145]),
        ("M2", 0.05, [-3.4477, -2.8408, -2.4886, -2.3976, -2.3976]),
        ("M2", 0.95, [2.4796, 1.8014, 1.8014, 3.989, 3.8805]),
        ("M3", 0.5, [0.454, 1.1725, 1.8442, 0.5467, 0.5467]),
        ("M3", 0.95, [6.0657, 8.5725, 7.3815, 6.2888, 6.2888]),
    ],
)
def test_boosting_matches_xgboost(model, level, expected):
    # R's xgboost 1.7.6: xgb.train(list(gamma = 2), nrounds = 100) on the loss of footnote 29.
    # We stop once the steps fall below 0.0001, which leaves a gap of about 0.0003.
    fit = q.NewtonBoostingRegressor(level, least_gain=2).fit(*q.Design.fritzsch(model).sample(300))
    np.testing.assert_allclose(fit.predict(AT), expected, atol=5e-4)


def test_boosting_on_a_smoothed_slope_finds_the_quantile_of_the_smoothed_response():
    X, y = q.Design(lambda X: 0.0).sample(4000)
    fit = q.NewtonBoostingRegressor(0.841, least_gain=50, smooth="slope").fit(X, y)
    np.testing.assert_allclose(fit.predict(AT), np.sqrt(2), atol=0.05)


def test_splines_match_rqss_and_its_choice_by_aic():
    # R's quantreg 6.1: rqss(y ~ qss(x, lambda)) at each of 0.025, 0.05, ..., 2.
    sample = q.Design.fritzsch("M2").sample(300)
    fit = q.SplineRegressor((0.25, 0.5, 0.95), published=True).fit(*sample)
    assert fit.penalty_.tolist() == [0.075, 0.95, 0.025]
    expected = [
        [-0.982, -1.5986, -0.4724, -0.3789, 0.1769],
        [-0.9223, -0.3995, 0.1882, 0.814, 0.8035],
        [0.2227, 1.525, 0.9055, 3.9738, 1.4024],
    ]
    np.testing.assert_allclose(fit.predict(AT).T, expected, atol=2e-4)


@pytest.mark.parametrize("model", ["M1", "M2", "M3"])
@pytest.mark.parametrize("level", [0.05, 0.5, 0.75])
def test_skipping_penalties_finds_the_least_aic_of_all(model, level):
    X, y = q.Design.fritzsch(model).sample(300, seed=1)
    terms = [_splines._aic_terms(X[:, 0], y, level, k / 40)[:2] for k in range(1, 81)]
    every = [loss + dimension / 300 for loss, dimension in terms]
    assert every[_splines._least_aic(terms.__getitem__, 80, 300)] == pytest.approx(min(every))


@pytest.mark.parametrize("dim", [1, 3])
def test_the_first_step_size_follows_quantifquantile(dim):
    X = q.Design.fritzsch("M1", dim=dim).sample(200)[0]
    expected = cdist(X, X[:9]).min(axis=1) ** 2 if dim == 1 else pdist(X[:9]).min() / 2
    cell = np.zeros(200, np.int32)
    rate = _charlier.first_rate(_cells.pack(X), _cells.pack(X[:9]), 9, dim, cell)
    assert rate == pytest.approx(np.mean(expected), rel=1e-5)
    assert _charlier.first_rate(_cells.pack(X / 1e3), _cells.pack(X[:9] / 1e3), 9, dim, cell) == 1


def test_quantization_with_four_covariates_matches_table_2_3():
    design = q.Design.fritzsch("M1", dim=4)
    fit = q.QuantizationRegressor(n_quantizers=(10, 50, 200), published=True)
    fit.fit(*design.sample(5000))
    at = np.random.default_rng(0).choice(design.grid(), 20_000)
    assert fit.n_quantizers_ == 10
    # Printed: 8.29, with a standard deviation of 0.18 from sample to sample.
    assert np.mean((fit.predict(at) - design.quantiles(at)) ** 2) == pytest.approx(8.29, abs=0.5)


def test_published_leveraging_is_undamped_with_forty_draws():
    X, y = q.Design.fritzsch("M3").sample(200)
    fixed = q.LeveragingRegressor(n_quantizers=12, lam=0.3, gamma=0.5)
    plain = clone(fixed).set_params(damped=False, n_draws=40).fit(X, y)
    np.testing.assert_array_equal(
        fixed.set_params(published=True).fit(X, y).predict(X), plain.predict(X)
    )


def test_published_leveraging_does_not_tie_shares_that_round_to_the_same_cells():
    sample = q.Design.fritzsch("M1").sample(200)
    tried = q.LeveragingRegressor(n_quantizers=4, published=True).fit(*sample).cv_results_
    assert len(tried) == tried["loss"].nunique() == 15


@pytest.mark.parametrize("estimator", PUBLISHED, ids=lambda each: type(each).__name__)
@pytest.mark.parametrize("case", ["plain", "tied", "constant x", "constant y", "few rows"])
def test_awkward_samples_give_finite_repeatable_curves(estimator, case):
    X, y = q.Design.fritzsch("M1").sample(6 if case == "few rows" else 80)
    X = {"tied": X.round(), "constant x": 0 * X}.get(case, X)
    y = 0 * y if case == "constant y" else y
    at = np.vstack([AT, [[1e200]]])
    predicted = clone(estimator).fit(X, y).predict(at)
    assert predicted.shape == (6, 5)
    assert np.isfinite(predicted).all()
    np.testing.assert_array_equal(clone(estimator).fit(X[::-1], y[::-1]).predict(at), predicted)


@pytest.mark.parametrize(
    ("settings", "dim", "message"),
    [
        ({}, 2, "one covariate"),
        ({"least_gain": 0}, 1, "positive"),
        ({"n_trees": 0}, 1, "n_trees"),
        ({"smooth": "both"}, 1, "Unknown"),
    ],
)
def test_boosting_refuses_bad_input(settings, dim, message):
    with pytest.raises(InputError, match=message):
        q.NewtonBoostingRegressor(**settings).fit(*q.Design.fritzsch("M1", dim=dim).sample(50))
