"""Loss functions and the model confidence set."""

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from scipy import stats
from sklearn.metrics import mean_pinball_loss

from tailbook import InputError, backtest


def test_tick_loss_is_the_pinball_loss():
    rng = np.random.default_rng(0)
    returns, var = rng.normal(size=300), rng.uniform(1, 2, 300)
    expected = mean_pinball_loss(returns, -var, alpha=0.05)
    assert backtest.tick_loss(returns, var, 0.05).mean() == pytest.approx(expected)


def test_joint_loss_is_least_at_the_truth_where_it_is_log_es():
    returns = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    var = stats.norm.isf(0.025)
    es = stats.norm.pdf(var) / 0.025
    errors = np.array([(a, b) for a in (1, 0.95, 1.05) for b in (1, 0.95, 1.05)])
    forecasts = np.broadcast_to(errors * [var, es], (returns.size, 9, 2))
    losses = backtest.joint_loss(returns, forecasts[..., 0], forecasts[..., 1], 0.025).mean(axis=0)
    assert losses.argmin() == 0
    assert losses[0] == pytest.approx(np.log(es), abs=1e-3)


def test_losses_keep_dates_names_and_gaps():
    returns = pd.Series([9.0, 1, -3, 0], pd.date_range("2020-01-01", periods=4))
    var = pd.DataFrame({"a": [2, 2, 2], "b": [1, np.nan, 4]}, returns.index[1:])
    expected = pd.DataFrame({"a": [0.3, 0.9, 0.2], "b": [0.2, np.nan, 0.4]}, var.index)
    pd.testing.assert_frame_equal(backtest.tick_loss(returns, var, 0.1), expected)
    assert backtest.joint_loss(returns, var, var + 1, 0.1).isna().equals(expected.isna())
    with pytest.raises(InputError, match="logarithm"):
        backtest.joint_loss(returns, var, var - 1, 0.1)
    with pytest.raises(InputError, match="same models"):
        backtest.joint_loss(returns, var, var[["b", "a"]], 0.1)


@pytest.fixture
def losses():
    noise = np.random.default_rng(3).normal(size=(300, 6))
    return pd.DataFrame(noise + np.array([0.1, 0, 0.5, 0.15, 0.2, 0.3]), columns=list("abcdef"))


@pytest.mark.parametrize(("statistic", "method"), [("range", "R"), ("max", "max")])
def test_confidence_set_equals_arch(losses, statistic, method):
    theirs = MCS(losses, 0.1, reps=500, method=method, seed=np.random.default_rng(5))
    theirs.compute()
    ours = backtest.model_confidence_set(losses, statistic=statistic, simulations=500, seed=5)
    assert ours["pvalue"].to_dict() == pytest.approx(theirs.pvalues["Pvalue"].to_dict())
    assert ours.index[ours["included"]].tolist() == theirs.included
    assert 1 < len(theirs.included) < 6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("statistic", ["range", "max"])
def test_identical_tied_and_shifted_losses(losses, statistic):
    def pvalues(frame):
        return backtest.model_confidence_set(frame, statistic=statistic, simulations=200)["pvalue"]

    plain, a = pvalues(losses), losses["a"]
    twins = pvalues(losses.assign(copy=a, rounded=(a + 1 / 3) - 1 / 3))
    assert twins.tolist() == [*plain, plain["a"], plain["a"]]
    assert pvalues(1e-9 * losses[losses.columns[::-1]]).to_dict() == plain.to_dict()
    assert pvalues({"a": a, "worse": a + 1, "worst": a + 2}).tolist() == [1, 0, 0]
    assert pvalues({"a": a, "same mean": a.to_numpy()[::-1]}).tolist() == [1, 1]
    assert pvalues(np.zeros((50, 3))).tolist() == [1, 1, 1]
    assert pvalues(losses[["c"]]).tolist() == [1]


def test_confidence_set_with_gaps_and_bad_input(losses):
    losses.iloc[:20, 0] = np.nan
    assert backtest.model_confidence_set(losses).equals(backtest.model_confidence_set(losses[20:]))
    for frame, options, message in [
        (losses[:25], {}, "at least 10"),
        (losses.fillna(np.inf), {}, "infinite"),
        (losses, {"size": 0.9}, "90% set"),
        (losses, {"block": 999}, "shorter block"),
    ]:
        with pytest.raises(InputError, match=message):
            backtest.model_confidence_set(frame, **options)
