import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError
from tailbook import quantiles as q

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@pytest.mark.parametrize(("name", "dim"), [("M1", 1), ("M2", 1), ("M3", 1), ("M1", 3)])
def test_samples_fall_below_the_true_quantiles_as_often_as_promised(name, dim):
    design = q.Design.fritzsch(name, dim=dim)
    X, y = design.sample(40_000)
    np.testing.assert_allclose((y[:, None] < design.quantiles(X)).mean(axis=0), LEVELS, atol=0.008)


def test_the_models_follow_equation_2_18():
    at_minus_half = 20 * (0.5 + 0.25 * np.exp(-12.5)) / np.sqrt(2 * np.pi) + stats.chi2(1).median()
    assert q.Design.fritzsch("M3").quantiles([[-0.5]], 0.5).item() == pytest.approx(at_minus_half)
    one_sd = stats.norm.cdf(1)
    assert q.Design.fritzsch("M2").quantiles([[1]], one_sd).item() == pytest.approx(np.sin(1) + 2)


def test_the_grids_have_the_sizes_of_footnote_24_and_integrate():
    assert [len(q.Design.fritzsch(name).grid()) for name in ("M1", "M2", "M3")] == [400, 600, 400]
    grid = q.Design.fritzsch("M1", dim=3).grid()
    assert grid.shape == (8000, 3)
    assert np.mean(grid**2) == pytest.approx(4 / 3, rel=0.003)


def test_the_mise_of_a_sample_median_is_its_asymptotic_variance():
    median = {"median": q.NeighboursRegressor(0.5, n_neighbours=101)}
    errors = q.simulate_errors(median, q.Design(lambda X: 0.0), 101, samples=200, points=2)
    summary = q.summarise_errors(errors).loc["median"]
    assert summary["MISE"] == pytest.approx(np.pi / 2 / 101, abs=3 * summary["MISE_se"])
    assert summary["MISE_se"] == pytest.approx(errors["ISE"].sem())


def test_settings_are_reused_and_samples_do_not_depend_on_their_number():
    arguments = ({"kNN": q.NeighboursRegressor()}, q.Design.fritzsch("M1"), 80)
    five = q.simulate_errors(*arguments, samples=5, tune_every=3)
    assert five.groupby("tuning")["n_neighbours"].nunique().to_dict() == {0: 1, 3: 1}
    assert five.dropna()["sample"].unique().tolist() == [0, 3]
    two = q.simulate_errors(*arguments, samples=2, tune_every=3)
    pd.testing.assert_series_equal(two["ISE"], five["ISE"][:10])


def test_samples_that_share_a_tuning_count_as_one_if_they_agree():
    errors = pd.DataFrame({"sample": range(4), "tuning": [0, 0, 2, 2], "ISE": [1.0, 1, 3, 3]})
    errors = errors.assign(estimator="a", level=0.5, median_error=0.0, seconds=1.0)
    summary = q.summarise_errors(errors)
    assert summary.loc["a", "MISE_se"] == pytest.approx(stats.sem([1, 3]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: q.Design.fritzsch("M4"), "Unknown model"),
        (lambda: q.Design.fritzsch("M2", dim=2), "one covariate"),
        (lambda: q.Design(lambda X: 0.0, covariate=stats.norm()).grid(), "bounded"),
        (lambda: q.Design(lambda X: 0.0, lambda X: X[:, 0]).sample(50), "negative"),
        (lambda: q.simulate_errors({}, q.Design.fritzsch("M1"), 50), "name each"),
        (lambda: q.summarise_errors(pd.DataFrame()), "simulate_errors"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
