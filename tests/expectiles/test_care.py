import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailbook import InputError, expectiles


def design(returns):
    lag = np.asarray(returns)[:-1]
    return np.column_stack([lag**0, lag, np.maximum(lag, 0) ** 2, np.minimum(lag, 0) ** 2])


def noise(seed, size):
    return 0.01 * np.random.default_rng(seed).standard_t(4, size)


@pytest.mark.parametrize("tau", [1e-5, 0.01, 0.05, 0.9])
@given(seed=st.integers(0, 10_000), size=st.integers(10, 300))
def test_fit_satisfies_the_first_order_condition(tau, seed, size):
    returns = noise(seed, size)
    fit, x = expectiles.care(returns, tau), design(returns)
    residuals = returns[1:] - x @ fit.params.to_numpy()
    terms = x * (np.abs(tau - (residuals <= 0)) * residuals)[:, None]
    assert fit.converged
    assert np.all(np.abs(terms.sum(axis=0)) <= 1e-6 * np.abs(terms).sum(axis=0) + 1e-16)


def test_fit_is_least_squares_at_one_half(sp500_returns):
    import statsmodels.api as sm

    returns = sp500_returns[:500]
    ours, theirs = expectiles.care(returns, 0.5), sm.OLS(returns[1:], design(returns)).fit()
    assert ours.params.to_numpy() == pytest.approx(theirs.params.to_numpy(), rel=1e-8)
    assert ours.loglik == pytest.approx(theirs.llf)
    assert ours.fitted.to_dict() == pytest.approx(theirs.fittedvalues.to_dict())


def test_loglik_is_that_of_asymmetric_normal_errors():
    returns = noise(0, 250)
    fit = expectiles.care(returns, 0.05)
    errors = expectiles.asymmetric_normal(0.05, scale=fit.sigma2**0.5)
    assert fit.loglik == pytest.approx(errors.logpdf(returns[1:] - fit.fitted).sum())


def test_fit_recovers_the_parameters_of_a_simulation():
    truth = np.array([-0.01, 0.2, 2.0, -3.0, 2e-5])
    fit = expectiles.care(expectiles.simulate(truth, 0.05, 20_000), 0.05)
    # About three standard errors each.
    assert np.all(np.abs([*fit.params, fit.sigma2] - truth) < [3e-4, 0.045, 2.0, 4.0, 6e-7])


def test_large_squared_terms_do_not_explode():
    assert np.abs(expectiles.simulate([-0.01, 0.3, 90, -90, 1e-4], 0.05, 2000)).max() < 0.2


@pytest.mark.parametrize("unit", [1e-6, 100, 1e8])
def test_forecast_does_not_depend_on_the_unit(unit):
    returns = noise(1, 120)
    scaled = expectiles.rolling_care(unit * returns, 0.05, 20)["expectile"] / unit
    assert scaled.tolist() == pytest.approx(expectiles.rolling_care(returns, 0.05, 20)["expectile"])


def test_rolling_row_is_the_fit_to_the_days_before(sp500_returns):
    returns = sp500_returns[:80]
    row = expectiles.rolling_care(returns, 0.05, 60).loc[returns.index[70]]
    fit = expectiles.care(returns[10:70], 0.05)
    assert row["expectile"] == fit.forecast
    assert row["unbounded"] == pytest.approx(design(returns[69:71])[0] @ fit.params)


@pytest.mark.parametrize(
    "returns",
    [
        np.zeros(20),
        np.r_[np.zeros(19), -0.03],
        np.r_[noise(0, 3), np.zeros(17)],
        np.r_[np.abs(noise(0, 19)), -0.05],
        np.r_[-1e-7, np.abs(noise(0, 18)), -0.05],
        -np.abs(noise(0, 20)),
        np.abs(noise(0, 20)),
        np.tile([0.01, -0.01], 10),
    ],
    ids=["closed", "reopens", "closes", "first loss", "tiny loss", "losses", "gains", "two values"],
)
def test_collinear_windows_give_a_forecast_within_their_range(returns):
    fit = expectiles.care(returns, 0.05)
    assert fit.converged
    assert np.isfinite([*fit.params, fit.loglik]).all()
    assert returns.min() <= fit.forecast <= returns.max()


def test_a_regressor_that_never_moves_gets_no_weight():
    returns = np.r_[np.abs(noise(0, 19)), -0.05]
    fit = expectiles.care(returns, 0.5)
    reduced = np.linalg.lstsq(design(returns)[:, :3], returns[1:])[0]
    assert fit.params.tolist() == pytest.approx([*reduced, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: expectiles.care(noise(0, 5), 0.05), "at least 6"),
        (lambda: expectiles.care(noise(0, 50), 5), "tau must be"),
        (lambda: expectiles.care(100 + noise(0, 50), 0.05), "looks like prices"),
        (lambda: expectiles.rolling_care(noise(0, 50), 0.05), "shorter window"),
        (lambda: expectiles.simulate([0, 1.5, 0, 0, 1], 0.05, 9), r"\|a1\| < 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
