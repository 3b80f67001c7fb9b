import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from sklearn.ensemble import GradientBoostingRegressor

from tailbook import InputError
from tailbook import quantiles as q
from tailbook.quantiles import _boosting

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def test_knn_matches_a_brute_force_search():
    X, y = q.Design.fritzsch("M1", dim=3).sample(200)
    at = np.random.default_rng(1).normal(size=(30, 3))
    near = cdist(at, X, "seuclidean", V=X.var(axis=0)).argsort(axis=1)[:, :12]
    predicted = q.NeighboursRegressor(n_neighbours=12).fit(X, y).predict(at)
    np.testing.assert_allclose(predicted, np.quantile(y[near], LEVELS, axis=1).T)


@pytest.mark.parametrize("level", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("penalty", [0.01, 0.5, 30])
@pytest.mark.parametrize("covariate", [stats.uniform(), stats.lognorm(2)], ids=["even", "skewed"])
def test_the_spline_attains_the_minimum_that_highs_finds(level, penalty, covariate):
    rng = np.random.default_rng(0)
    x = np.sort(covariate.rvs(80, random_state=rng))
    x = (x - x.mean()) / x.std()
    y = np.sin(2 * x) + rng.standard_t(3, 80)
    kinks = np.diff(np.diff(np.eye(80), axis=0) / np.diff(x)[:, None], axis=0)
    weight = 2 * penalty * np.sqrt(level * (1 - level))
    over, under = (np.r_[np.full(80, cost), np.full(78, weight)] for cost in (level, 1 - level))
    reference = linprog(
        np.r_[np.zeros(80), over, under],
        A_eq=np.hstack([np.vstack([np.eye(80), kinks]), np.eye(158), -np.eye(158)]),
        b_eq=np.r_[y, np.zeros(78)],
        bounds=[(None, None)] * 80 + [(0, None)] * 316,
    )
    curve = q.SplineRegressor(level, penalty=penalty).fit(x[:, None], y).predict(x[:, None])
    ours = 80 * q.check_loss(y, curve, level) + weight * np.abs(kinks @ curve).sum()
    assert ours == pytest.approx(reference.fun, rel=1e-4)


def test_the_spline_takes_one_covariate():
    with pytest.raises(InputError, match="one covariate"):
        q.SplineRegressor().fit(*q.Design.fritzsch("M1", dim=2).sample(50))


def test_selection_matches_sorting_with_ties():
    values = np.random.default_rng(0).integers(0, 9, 60).astype(float)
    found = [_boosting._select(values.copy(), 5, 50, rank) for rank in range(5, 50)]
    assert found == sorted(values[5:50])


@pytest.mark.parametrize("level", [0.1, 0.5, 0.8])
def test_boosting_matches_scikit_learn(level):
    # With no more rows than bins, both consider the same splits.
    X, y = q.Design.fritzsch("M1").sample(123)
    ours = q.BoostingRegressor(level, n_trees=40, max_depth=2, min_leaf=12, subsample=1).fit(X, y)
    theirs = GradientBoostingRegressor(
        loss="quantile", alpha=level, n_estimators=40, max_depth=2, min_samples_leaf=12
    ).fit(X, y)
    # Tied gains are common, since the gradient takes two values, and each breaks them its own way.
    assert np.abs(ours.predict(X) - theirs.predict(X)).mean() < 0.02 * y.std()


@pytest.mark.parametrize(("kind", "error"), [("parametric", 0.1), ("nonparametric", 0.15)])
def test_the_vine_finds_the_quantiles_of_a_normal_vector(kind, error):
    rng = np.random.default_rng(0)
    mixing = np.linalg.cholesky([[1, 0.6, 0.3], [0.6, 1, -0.3], [0.3, -0.3, 1]]).T
    X, at = rng.normal(size=(700, 3)) @ mixing, 0.7 * rng.normal(size=(100, 3)) @ mixing
    slopes = np.array([0.5, 1.0, -0.8])
    model = q.VineRegressor(pair_copulas=kind).fit(X, X @ slopes + 0.5 * rng.normal(size=700))
    truth = (at @ slopes)[:, None] + 0.5 * stats.norm.ppf(LEVELS)
    assert sorted(model.order_) == [0, 1, 2]
    assert model.order_[0] == 1
    assert np.abs(model.predict(at) - truth).mean() < error


def test_the_vine_leaves_out_a_covariate_of_pure_noise():
    X, y = q.Design(lambda X: X[:, 1] ** 2, dim=2).sample(500)
    assert q.VineRegressor().fit(X, y).order_ == [1]


@pytest.mark.parametrize(
    "kind",
    [
        q.LeveragingRegressor,
        q.QuantizationRegressor,
        q.NeighboursRegressor,
        q.SplineRegressor,
        q.BoostingRegressor,
        q.VineRegressor,
    ],
)
def test_a_tuned_fit_recovers_the_true_curves(kind):
    design = q.Design.fritzsch("M1")
    model, grid = kind().fit(*design.sample(1000)), design.grid()
    # Ignoring the covariate would give about 1.5.
    assert np.mean((model.predict(grid) - design.quantiles(grid)) ** 2) < 0.1
