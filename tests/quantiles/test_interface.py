"""What every estimator promises: scikit-learn's contract, invariants and awkward data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from tailbook import InputError
from tailbook import quantiles as q

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
KINDS = [
    q.LeveragingRegressor,
    q.QuantizationRegressor,
    q.NeighboursRegressor,
    q.SplineRegressor,
    q.BoostingRegressor,
    q.VineRegressor,
]
every_kind = pytest.mark.parametrize("kind", KINDS)
X, Y = q.Design.fritzsch("M1").sample(120)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        q.LeveragingRegressor(0.5, lam=0.4, gamma=0.5),
        q.QuantizationRegressor(0.5),
        q.NeighboursRegressor(0.5, n_neighbours=(2, 3)),
        q.BoostingRegressor(0.5, n_trees=30, max_depth=3, min_leaf=3),
        q.VineRegressor(0.5),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_scikit_learn_estimator_checks(estimator):
    results = check_estimator(estimator, on_fail=None)
    assert len(results) > 40
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_with_several_levels_only_the_check_of_the_output_shape_fails():
    results = check_estimator(q.LeveragingRegressor(lam=0.5, gamma=0.5), on_fail=None)
    failed = {r["check_name"] for r in results if r["status"] == "failed"}
    assert failed == {"check_regressors_train"}


@every_kind
def test_clone_pickle_and_best_params_repeat_a_fit(kind):
    model = kind().fit(X, Y)
    expected = model.predict(X)
    assert expected.shape == (120, 5)
    np.testing.assert_array_equal(clone(model).fit(X, Y).predict(X), expected)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), expected, atol=1e-6)
    if kind is not q.VineRegressor:
        again = clone(model).set_params(**model.best_params_).fit(X, Y)
        assert again.cv_results_.empty
        assert again.best_params_ == model.best_params_


def test_grid_search_over_a_pipeline_of_data_frames():
    frame = pd.DataFrame({"x": X[:, 0], "same": 1})
    pipeline = make_pipeline(StandardScaler(), q.LeveragingRegressor(lam=0.5, gamma=0.5))
    search = GridSearchCV(pipeline, {"leveragingregressor__n_quantizers": [1, 8, 90]}).fit(frame, Y)
    assert search.best_params_ == {"leveragingregressor__n_quantizers": 8}


def test_columns_are_checked_by_name_and_a_series_is_one_covariate():
    model = q.LeveragingRegressor().fit(pd.Series(X[:, 0], name="x"), Y)
    assert list(model.feature_names_in_) == ["x"]
    with pytest.raises(InputError, match="feature names"):
        model.predict(pd.DataFrame({"z": [0.0]}))


@every_kind
def test_units_and_row_order_do_not_matter(kind):
    expected = kind().fit(X, Y).predict(X)
    order = np.random.default_rng(0).permutation(120)
    moved = kind().fit(1e9 + 1024 * X[order], Y[order] / 2**30)
    np.testing.assert_allclose(2**30 * moved.predict(1e9 + 1024 * X), expected, atol=1e-3)


@every_kind
def test_columns_follow_the_order_of_the_levels(kind):
    rising = kind((0.1, 0.5, 0.9)).fit(X, Y).predict(X)
    np.testing.assert_array_equal(kind((0.9, 0.1, 0.5)).fit(X, Y).predict(X), rising[:, [2, 0, 1]])


@every_kind
@settings(max_examples=8)
@given(seed=st.integers(0, 999), rows=st.integers(10, 50), digits=st.integers(0, 3))
def test_curves_are_finite_and_never_cross(kind, seed, rows, digits):
    rng = np.random.default_rng(seed)
    dim = 1 if kind is q.SplineRegressor else 1 + seed % 5
    x, y = rng.standard_cauchy((rows, dim)).round(digits), rng.standard_cauchy(rows).round(digits)
    at = np.vstack([x, rng.standard_cauchy((50, dim)), np.full((1, dim), 1e200)])
    predicted = kind((0.1, 0.5, 0.5001, 0.9), seed).fit(x, y).predict(at)
    assert np.isfinite(predicted).all()
    assert (np.diff(predicted) >= 0).all()


@every_kind
def test_constant_covariates_give_the_sample_quantiles(kind):
    predicted = kind().fit(np.full((120, 2), 3.0), Y).predict([[3.0, 3.0], [-1.0, 9.0]])
    # Definitions of a sample quantile differ by a rank or so.
    np.testing.assert_allclose(
        (Y[:, None, None] <= predicted).mean(axis=0), [LEVELS] * 2, atol=0.02
    )


@every_kind
def test_a_constant_column_changes_nothing(kind):
    wider = np.column_stack([np.full(120, 0.1), X])
    expected = kind().fit(X, Y).predict(X)
    np.testing.assert_allclose(kind().fit(wider, Y).predict(wider), expected, atol=1e-6)


@every_kind
def test_a_constant_response_is_returned(kind):
    np.testing.assert_allclose(kind().fit(X, np.full(120, 2.5)).predict(X), 2.5)


@every_kind
def test_tied_covariates_give_the_quantiles_of_each_group(kind):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 3, 900)
    y = 4 * x + rng.normal(size=900)
    predicted = kind((0.25, 0.5, 0.75)).fit(x[:, None], y).predict([[0], [1], [2]])
    expected = [np.quantile(y[x == group], (0.25, 0.5, 0.75)) for group in range(3)]
    np.testing.assert_allclose(predicted, expected, atol=0.5 if kind is q.VineRegressor else 0.25)


@every_kind
@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (np.where(X > 1, np.nan, X), Y, "X contains NaN. Drop the rows"),
        (X, np.where(Y > 1, np.nan, Y), "y contains NaN"),
        (np.where(X > 1, np.inf, X), Y, "infinity"),
        (pd.DataFrame({"x": pd.array([None, *X[1:, 0]], dtype="Float64")}), Y, "NaN"),
        (X[:, 0], Y, r"x.reshape\(-1, 1\)"),
        (X, Y[1:], "inconsistent numbers"),
        (X[:1], Y[:1], "1 sample"),
        (X[:4], Y[:4], "at least (5|10) rows"),
        ([["a"]] * 120, Y, "could not convert"),
    ],
)
def test_bad_data_is_refused(kind, x, y, message):
    with pytest.raises(InputError, match=message):
        kind().fit(x, y)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (q.LeveragingRegressor((5, 95)), "between 0 and 1"),
        (q.LeveragingRegressor(()), "between 0 and 1"),
        (q.LeveragingRegressor((0.5, 0.5)), "twice"),
        (q.LeveragingRegressor(random_state=-1), "random_state"),
        (q.LeveragingRegressor(n_quantizers=121), "as many rows"),
        (q.LeveragingRegressor(n_quantizers=2.5), "whole number"),
        (q.LeveragingRegressor(n_quantizers=[]), "empty"),
        (q.LeveragingRegressor(lam=0.6, gamma=0.4), "lam <= gamma"),
        (q.LeveragingRegressor(gamma=1), "gamma must be"),
        (q.LeveragingRegressor(cv=1), "cv must be"),
        (q.LeveragingRegressor(tol=-1), "tol must be"),
        (q.QuantizationRegressor(n_bootstraps=0), "n_bootstraps"),
        (q.NeighboursRegressor(n_neighbours=121), "as many rows"),
        (q.SplineRegressor(penalty=-1), "positive"),
        (q.BoostingRegressor(max_depth=40), "at most 10"),
        (q.BoostingRegressor(subsample=2), "subsample"),
        (q.VineRegressor(pair_copulas="tll"), "Unknown"),
    ],
)
def test_bad_settings_are_refused_and_leave_no_fit(estimator, message):
    with pytest.raises(InputError, match=message):
        estimator.fit(X, Y)
    with pytest.raises(NotFittedError):
        estimator.predict(X)


def test_check_loss_and_score_match_scikit_learn():
    model = q.LeveragingRegressor().fit(X, Y)
    predicted = model.predict(X)

    def loss(table):
        return np.mean([mean_pinball_loss(Y, table[:, k], alpha=a) for k, a in enumerate(LEVELS)])

    constant = np.tile(np.quantile(Y, LEVELS, method="inverted_cdf"), (120, 1))
    assert q.check_loss(Y, predicted) == pytest.approx(loss(predicted))
    assert model.score(X, Y) == pytest.approx(1 - loss(predicted) / loss(constant))
    with pytest.raises(InputError, match="shape"):
        q.check_loss(Y, predicted, 0.5)
