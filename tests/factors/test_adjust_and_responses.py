import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, factors

DATES = pd.date_range("2000-01-07", periods=400, freq="W-FRI")
TRANSITION = np.array([[0.6, 0.0], [-0.4, 0.2]])
IMPACT = np.array([[1.0, 0.0], [-1.5, 2.0]])


def noise(seed):
    return pd.Series(np.random.default_rng(seed).normal(size=len(DATES)), DATES)


def system(size, seed):
    values = np.random.default_rng(seed).normal(size=(size, 2)) @ IMPACT.T
    for t in range(1, size):
        values[t] += TRANSITION @ values[t - 1]
    return pd.DataFrame(values, columns=["fear", "equity"])


def test_linear_adjustment_is_least_squares():
    cycle = noise(0)
    factor = 1 - 0.5 * cycle + noise(1)
    step, peer = factors.adjust(factor, cycle), stats.linregress(cycle, factor)
    assert step.slope == pytest.approx(peer.slope)
    np.testing.assert_allclose(step.adjusted, factor - peer.intercept - peer.slope * cycle)
    assert step.pvalue < 0.001


def test_the_kernel_removes_a_u_shape_that_the_line_leaves():
    cycle, rest = noise(0), 0.5 * noise(1)
    line, curve = (factors.adjust(cycle**2 + rest, cycle, how) for how in ("linear", "kernel"))
    assert curve.adjusted.corr(rest) > 0.9 > 0.5 > line.adjusted.corr(rest)
    assert curve.pvalue < 0.05
    np.testing.assert_allclose(curve.kernel.gradient([-1, 1]).ravel(), [-2, 2], atol=0.5)


def test_a_daily_cycle_is_read_without_looking_ahead():
    days = pd.date_range("2000-01-01", DATES[-1] + pd.Timedelta(days=9))
    cycle = pd.Series(np.arange(len(days), dtype=float), days)
    assert factors.adjust(noise(0), cycle).cycle.tolist() == cycle[DATES].tolist()


def test_responses_match_the_closed_form():
    result = factors.impulse_responses(system(5000, 0), horizon=5, simulations=20)
    truth = np.array([np.linalg.matrix_power(TRANSITION, h) @ IMPACT for h in range(6)])
    assert result.lags == 1
    for i, shock in enumerate(["fear", "equity"]):
        for j, response in enumerate(["fear", "equity"]):
            path = result.responses.loc[shock, response]["estimate"]
            np.testing.assert_allclose(path, truth[:, j, i], atol=0.08)
            total = result.cumulative.loc[shock, response]["estimate"]
            np.testing.assert_allclose(total, path.cumsum())


def test_bands_match_the_asymptotic_errors_of_statsmodels():
    from statsmodels.tsa.api import VAR

    series = system(1500, 1)
    result = factors.impulse_responses(series, lags=2, horizon=3, simulations=300)
    path = result.responses.loc["fear", "equity"]
    peer = VAR(series.to_numpy()).fit(2).irf(3)
    np.testing.assert_allclose(path["estimate"], peer.orth_irfs[:, 1, 0])
    width = (path["upper"] - path["lower"]) / (2 * 1.96)
    np.testing.assert_allclose(width, peer.stderr(orth=True)[:, 1, 0], rtol=0.25)
    assert path["estimate"].between(path["lower"], path["upper"]).all()


def test_responses_are_seeded_and_follow_the_units():
    series = system(200, 2)
    one, other = (
        factors.impulse_responses(s, simulations=20).responses for s in (series, 1e-6 * series)
    )
    np.testing.assert_allclose(1e6 * other, one, atol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda s: s[["fear"]], {}, "two or more"),
        (lambda s: s.head(10), {}, "at least"),
        (lambda s: s.shift(), {}, "missing"),
        (lambda s: s.assign(flat=1.0), {}, "constant"),
        (lambda s: s.assign(price=s["equity"].cumsum()), {}, "exact function"),
        (lambda s: s, {"lags": 0}, "lags"),
        (lambda s: s, {"level": 95}, "level"),
    ],
)
def test_bad_systems_are_named(spoil, options, message):
    with pytest.raises(InputError, match=message):
        factors.impulse_responses(spoil(system(200, 0)), **options)


def test_responses_with_several_lags_match_statsmodels():
    from statsmodels.tsa.vector_ar.var_model import VAR

    series = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 3)).cumsum(axis=0) * [1, 5, 9])
    ours = factors.impulse_responses(series, lags=3, horizon=8, simulations=20).responses
    theirs = VAR(series.to_numpy()).fit(3).orth_ma_rep(8).transpose(2, 1, 0)
    np.testing.assert_allclose(ours["estimate"], theirs.ravel(), atol=1e-9)
