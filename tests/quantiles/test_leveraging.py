import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from tailbook import quantiles as q
from tailbook.quantiles import _cells

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
HALVES = {"lam": 0.5, "gamma": 0.5}


def learn(X, size, draws):
    points, rows = _cells.pack(X), np.arange(len(X), dtype=np.int32)
    grid = np.zeros((len(points), size), np.float32)
    assert _cells.quantize(points, rows, rows.copy(), size, draws, np.ones(1, np.uint64), grid, 0)
    return grid[: X.shape[1]].T


def test_the_grid_of_a_uniform_variable_is_the_centres_of_equal_cells():
    grid = learn(np.linspace(0, 1, 5000)[:, None], 3, 200_000)
    np.testing.assert_allclose(grid[:, 0], [1 / 6, 1 / 2, 5 / 6], atol=0.02)


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
def test_each_quantizer_settles_at_the_mean_of_its_cell(dim):
    X = np.random.default_rng(0).uniform(size=(4000, dim))
    grid = learn(X, 20, 3000)
    cell = cdist(X, grid).argmin(axis=1)
    assert np.abs(grid - [X[cell == j].mean(axis=0) for j in range(20)]).mean() < 0.015


@pytest.mark.parametrize("dim", [1, 2, 3, 4, 9])
def test_one_grid_predicts_the_sample_quantiles_of_its_voronoi_cells(dim):
    X, y = q.Design.fritzsch("M1", dim=dim).sample(700)
    model = q.LeveragingRegressor(n_quantizers=17, max_iter=0, **HALVES).fit(X, y)
    grids, _, sizes, _ = model._ensemble
    cell = cdist(model._scale(X), grids[0, :dim, : sizes[0]].T).argmin(axis=1)
    expected = np.array([np.quantile(y[cell == j], LEVELS) for j in range(sizes[0])])
    np.testing.assert_allclose(model.predict(X), expected[cell])


def test_an_empty_cell_is_dropped():
    grid, table = np.array([[0, 5, 9]], np.float32), np.zeros((1, 3))
    cell = np.array([0, 2, 0, 2], np.int32)
    assert _cells.cell_quantiles(np.arange(4.0), np.array([0.5]), cell, grid, 3, table) == 2
    assert (cell.tolist(), grid[0, :2].tolist(), table[0, :2].tolist()) == (
        [0, 1, 0, 1],
        [0, 9],
        [1, 2],
    )


@pytest.mark.parametrize("damped", [True, False])
def test_each_step_takes_the_best_weight_and_the_loss_never_rises(damped):
    X, y = q.Design.fritzsch("M3").sample(400)
    settings = {"n_quantizers": 15, "lam": 0.3, "gamma": 0.5, "damped": damped}
    model = q.LeveragingRegressor(**settings).fit(X, y)
    assert (np.diff(model.train_loss_) <= 1e-12).all()
    assert model.train_loss_[-1] == pytest.approx(q.check_loss(y, model.predict(X)))
    grids, tables, sizes, weights = model._ensemble
    assert weights.sum() == pytest.approx(1)
    members = [
        table[:, cdist(model._scale(X), grid[:, :size].T).argmin(axis=1)].T
        for grid, table, size in zip(grids, tables, sizes, strict=True)
    ]
    current = members[0]
    for step, new in enumerate(members[1:], start=1):
        betas = np.linspace(0, 1 / (step + 1), 5) if damped else np.linspace(0, 1, 21)
        blends = [current + beta * (new - current) for beta in betas]
        current = min(blends, key=lambda blend: q.check_loss(y, blend))
        assert model.train_loss_[step] == pytest.approx(q.check_loss(y, current))


def test_quantizers_move_to_where_the_loss_is_high():
    X, y = q.Design(lambda X: 0.0, lambda X: 1 + 9 * (X[:, 0] > 1)).sample(2000)
    model = q.LeveragingRegressor(n_quantizers=20, lam=0.2, gamma=0.6, max_iter=1).fit(X, y)
    before, after = (model._ensemble[0][:, 0] > model._scale(np.ones((1, 1))).item()).sum(axis=1)
    assert before <= 7
    assert after >= 12


def test_the_search_has_two_stages():
    X, y = q.Design.fritzsch("M3").sample(300)
    model = q.LeveragingRegressor(n_quantizers=[4, 20, 150]).fit(X, y)
    first, second = model.cv_results_[:3], model.cv_results_[3:]
    assert first[["lam", "gamma"]].eq(0.5).all(axis=None)
    assert first.loc[first["loss"].idxmin(), "n_quantizers"] == model.n_quantizers_ == 20
    assert len(second) == 14
    assert (second["n_quantizers"] == 20).all()
    assert (second["lam"] <= second["gamma"]).all()
    winner = model.cv_results_.loc[model.cv_results_["loss"].idxmin()]
    assert (winner["lam"], winner["gamma"]) == (model.lam_, model.gamma_)
    fixed = q.LeveragingRegressor(**model.best_params_).fit(X, y)
    np.testing.assert_array_equal(fixed.predict(X), model.predict(X))


@pytest.mark.parametrize(
    "fixed", [{"n_quantizers": 7}, {"lam": 0.4}, {"lam": 0.8}, {"gamma": 0.1}, {"gamma": 0.95}]
)
def test_each_setting_can_be_fixed_alone(fixed):
    model = q.LeveragingRegressor(**fixed).fit(*q.Design.fritzsch("M1").sample(100))
    assert fixed.items() <= model.best_params_.items()
    assert model.lam_ <= model.gamma_


@pytest.mark.parametrize("kind", [q.LeveragingRegressor, q.QuantizationRegressor])
def test_more_quantizers_than_distinct_points_give_each_group_its_own_quantiles(kind):
    rng = np.random.default_rng(0)
    x, y = rng.choice([0, 1, 7, 8], 200, p=[0.85, 0.05, 0.05, 0.05]), rng.normal(size=200)
    model = kind(n_quantizers=50).fit(x[:, None], y)
    expected = [np.quantile(y[x == value], LEVELS) for value in (0, 1, 7, 8)]
    assert model.n_quantizers_ == 4
    np.testing.assert_allclose(model.predict([[0], [1], [7], [8]]), expected)


def test_two_rows_can_be_fitted_with_fixed_settings():
    model = q.LeveragingRegressor(0.5, n_quantizers=2, **HALVES).fit([[0], [1]], [3, 5])
    assert model.predict([[0.1], [0.9]]).tolist() == [3, 5]


def test_without_standardising_a_covariate_in_small_units_is_ignored():
    X, y = q.Design(lambda X: 5 * X[:, 0], dim=2).sample(400)
    X[:, 0] /= 1e6
    settings = {"n_quantizers": 20, **HALVES}
    assert q.LeveragingRegressor(**settings).fit(X, y).score(X, y) > 0.6
    assert q.LeveragingRegressor(standardise=False, **settings).fit(X, y).score(X, y) < 0.2


@pytest.mark.parametrize(
    "design",
    [
        q.Design(lambda X: np.sin(2 * X[:, 0]), lambda X: 0.3 + 0.1 * X[:, 0] ** 2),
        q.Design(lambda X: X[:, 0], lambda X: 1 + 0.4 * X[:, 0], stats.t(5)),
        q.Design(lambda X: np.sin(8 * X[:, 0]), lambda X: 0.15 + 0.05 * X[:, 0]),
        q.Design(lambda X: np.sin(X[:, 0]) + X[:, 1] / 2, lambda X: np.exp(X[:, 0] / 3), dim=2),
    ],
    ids=["wave", "fan", "ripple", "surface"],
)
def test_the_error_is_close_to_that_of_knn_with_the_best_k_in_hindsight(design):
    rivals = {f"k={k}": q.NeighboursRegressor(n_neighbours=k) for k in (8, 14, 30, 50, 80, 130)}
    errors = q.simulate_errors({"ours": q.LeveragingRegressor(), **rivals}, design, 500, samples=8)
    mise = q.summarise_errors(errors)["MISE"]
    assert mise["ours"] < 1.3 * mise.drop("ours").min()
