import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from statsmodels.nonparametric.kernel_regression import KernelReg

from tailbook import InputError, smoothing

KINDS = ["constant", "linear", "exponential"]
STATSMODELS = {"constant": "lc", "linear": "ll"}
# KernelReg warns about a random generator that it does not use here.
pytestmark = pytest.mark.filterwarnings("ignore:After 0.17:FutureWarning")


def sample(size=80, dimensions=1, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.uniform(-2, 2, (size, dimensions))
    return x, 3 + np.sin(2 * x[:, 0]) + 0.3 * generator.standard_normal(size)


@pytest.mark.parametrize("kind", STATSMODELS)
@pytest.mark.parametrize("bandwidth", [[0.3], [0.4, 0.9]])
def test_fit_and_score_match_statsmodels(kind, bandwidth):
    x, y = sample(dimensions=len(bandwidth))
    peer = KernelReg(y, x, "c" * len(bandwidth), STATSMODELS[kind], bw=bandwidth)
    fit = smoothing.regress(x, y, kind=kind, bandwidth=bandwidth)
    level, gradient = peer.fit(x + 0.1)
    assert fit.predict(x + 0.1) == pytest.approx(level, rel=1e-7)
    assert fit.bands(x + 0.1)["fit"].to_numpy() == pytest.approx(level, rel=1e-7)
    score = peer.cv_loo(np.array(bandwidth), peer.est[STATSMODELS[kind]])
    assert fit.cv_score == pytest.approx(np.squeeze(score), rel=1e-7)
    if kind == "linear":
        assert fit.gradient(x + 0.1) == pytest.approx(gradient, abs=1e-6)


def test_the_local_constant_gradient_is_the_derivative_of_its_curve():
    x, y = sample(dimensions=2)
    fit = smoothing.regress(x, y, kind="constant", bandwidth=[0.4, 9.0])
    for j, step in enumerate(1e-5 * np.eye(2)):
        difference = (fit.predict(x + step) - fit.predict(x - step)) / 2e-5
        assert fit.gradient()[:, j] == pytest.approx(difference, abs=1e-7)


def test_local_exponential_maximises_the_weighted_quasi_likelihood():
    x, y = sample()
    offset = x[:, 0] - 0.7
    weights = np.exp(-((offset / 0.5) ** 2) / 2)
    best = minimize(
        lambda p: weights @ (np.exp(p[0] + p[1] * offset) - y * (p[0] + p[1] * offset)), [1, 0]
    ).x
    fit = smoothing.regress(x, y, kind="exponential", bandwidth=0.5)
    assert fit.predict(0.7)[0] == pytest.approx(np.exp(best[0]), rel=1e-5)
    assert fit.gradient(0.7)[0, 0] == pytest.approx(np.exp(best[0]) * best[1], rel=1e-4)


@pytest.mark.parametrize(("kind", "link"), [("linear", lambda v: v), ("exponential", np.exp)])
def test_each_fit_is_exact_for_its_own_family(kind, link):
    x, _ = sample(dimensions=2)
    fit = smoothing.regress(x, link(1 + x @ [2, -1]), kind=kind, bandwidth="rule")
    assert fit.predict([2.5, 0.0])[0] == pytest.approx(link(6.0), rel=1e-5)
    assert fit.r_squared == pytest.approx(1)


def test_a_local_line_can_give_a_negative_variance_and_an_exponential_cannot():
    x, y = np.arange(6.0), np.array([9, 4, 1, 0.2, 0.05, 0.0])
    assert smoothing.regress(x, y, bandwidth=2.0).predict(6.0)[0] < 0
    assert smoothing.regress(x, y, kind="exponential", bandwidth=2.0).predict(6.0)[0] > 0


@pytest.mark.parametrize("kind", KINDS)
def test_cross_validation_is_as_good_as_a_fine_grid(kind):
    x, y = sample()
    grid = np.geomspace(0.03, 100, 60)
    least = min(smoothing.regress(x, y, kind=kind, bandwidth=b).cv_score for b in grid)
    assert smoothing.regress(x, y, kind=kind).cv_score <= least * (1 + 1e-4)


def test_cross_validation_smooths_away_an_irrelevant_regressor():
    fit = smoothing.regress(*sample(150, dimensions=2))
    assert fit.bandwidth[1] > 3 * fit.bandwidth[0]
    relevant, irrelevant = fit.significance()
    assert relevant < 0.01 < irrelevant


def test_a_very_wide_kernel_gives_least_squares_and_the_mean():
    x, y = sample()
    line = np.polyval(np.polyfit(x[:, 0], y, 1), x[:, 0])
    assert smoothing.regress(x, y, bandwidth=1e9).fitted == pytest.approx(line)
    assert smoothing.regress(x, y, kind="constant", bandwidth=1e9).fitted == pytest.approx(y.mean())


@pytest.mark.parametrize("kind", KINDS)
def test_far_from_the_data_the_nearest_observation_decides(kind):
    x, y = sample()
    fit = smoothing.regress(x, y, kind=kind, bandwidth=0.01)
    assert fit.predict([-1e3, 1e3]) == pytest.approx([y[x.argmin()], y[x.argmax()]], rel=1e-3)


@pytest.mark.parametrize(("kind", "link"), [("linear", lambda v: v), ("exponential", np.exp)])
def test_bands_cover_the_truth_under_heteroskedasticity(kind, link):
    generator = np.random.default_rng(1)
    covered = []
    for _ in range(100):
        x = generator.uniform(0, 2, 120)
        y = link(x) + x * generator.uniform(-0.8, 0.8, 120)
        band = smoothing.regress(x, y, kind=kind, bandwidth=0.3).bands([1.0], level=0.9).iloc[0]
        truth = link(1.0)  # the slope at 1 equals the level, for both links
        covered.append(
            [band.lower < truth < band.upper, band.gradient_lower < truth < band.gradient_upper]
        )
    assert np.mean(covered, axis=0) == pytest.approx(0.9, abs=0.09)  # three standard errors


def test_significance_has_about_the_right_size():
    generator = np.random.default_rng(2)
    fits = [
        smoothing.regress(*generator.normal(size=(2, 60)), bandwidth="rule") for _ in range(200)
    ]
    assert np.mean([fit.significance(simulations=99)[0] <= 0.1 for fit in fits]) == pytest.approx(
        0.1, abs=0.06
    )


@given(st.integers(0, 99), st.sampled_from([1e-4, 100.0]), st.sampled_from(KINDS[:2]))
def test_the_fit_depends_on_neither_units_nor_order(seed, unit, kind):
    x, y = sample(40, seed=seed)
    fit = smoothing.regress(x, y, kind=kind)
    other = smoothing.regress(unit * (x[::-1] + 5), unit * y[::-1], kind=kind)
    assert other.fitted[::-1] / unit == pytest.approx(fit.fitted, rel=1e-6)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([1, 2, np.nan], [1, 2, 3], {}, "missing"),
        ([1, 1, 1], [1, 2, 3], {}, "constant regressor"),
        ([1, 2, 3], [1, 2], {}, "one value for each"),
        ([1, 2], [1, 2], {}, "at least 3"),
        (["a", "b", "c"], [1, 2, 3], {}, "numbers only"),
        (pd.Series([1, 2, 3]), pd.Series([1, 2, 3], index=[1, 2, 3]), {}, "Align"),
        ([1, 2, 3], [1, -2, 3], {"kind": "exponential"}, "negative"),
        ([1, 2, 3], [1, 2, 3], {"kind": "cubic"}, "Unknown kind"),
        ([1, 2, 3], [1, 2, 3], {"bandwidth": 0}, "positive"),
        ([1, 2, 3], [1, 2, 3], {"bandwidth": "best"}, "Unknown bandwidth"),
    ],
)
def test_bad_input_is_named(x, y, options, message):
    with pytest.raises(InputError, match=message):
        smoothing.regress(x, y, **options)


def test_nearest_cross_validation_stops_in_the_first_dip():
    """A slow wave gives a dip near the rule of thumb, and a fast one a deeper dip far below."""
    generator = np.random.default_rng(0)
    x = np.linspace(0, 1, 300)
    y = np.sin(4 * x) + 0.6 * np.sin(200 * x) + generator.normal(0, 0.3, x.size)
    best, nearest = (smoothing.regress(x, y, bandwidth=name) for name in ("cv", "cv_nearest"))
    assert best.cv_score < nearest.cv_score
    assert nearest.bandwidth[0] > 5 * best.bandwidth[0]
    for factor in (0.95, 1.05):
        beside = smoothing.regress(x, y, bandwidth=factor * nearest.bandwidth)
        assert beside.cv_score > nearest.cv_score
