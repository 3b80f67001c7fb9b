import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, predictive

NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=list("abcd"))


def test_counts_match_the_errors_on_shared_periods():
    errors = NOISE * [0.5, 0.5, 2, 1]
    errors.loc[:9, "c"] = np.nan
    result = predictive.contest(errors, NOISE.iloc[:, ::-1])
    assert (result.wins, result.losses, result.ties) == (2, 1, 1)


def test_a_side_plays_its_best_column():
    assert predictive.contest(pd.concat([2 * NOISE, NOISE / 2], axis=1), NOISE).wins == 4


def test_copies_of_a_case_add_no_evidence():
    """A sign test would find twenty wins to none decisive."""
    one, other = (pd.DataFrame(dict.fromkeys(range(20), NOISE[name])) for name in "ab")
    result = predictive.contest(one, other)
    assert max(result.wins, result.losses) == 20
    assert result.pvalue > 0.9


def test_independent_cases_give_the_sign_test():
    """Each case has a period of its own."""
    rival = pd.DataFrame(np.where(np.eye(12), 1.0, np.nan))
    result = predictive.contest(rival * (10 * [0.5] + 2 * [2]), rival, simulations=20_000)
    assert result.pvalue == pytest.approx(stats.binomtest(10, 12).pvalue, abs=0.006)


def test_the_best_of_many_equal_models_is_seldom_significant():
    results = [
        predictive.contest(
            pd.DataFrame(draw[:, :60], columns=6 * list(range(10))),
            pd.DataFrame(draw[:, 60:]),
            simulations=199,
        )
        for draw in np.random.default_rng(1).normal(size=(40, 50, 70))
    ]
    assert np.mean([one.wins for one in results]) > 7
    assert np.mean([one.pvalue < 0.05 for one in results]) <= 0.1


@pytest.mark.parametrize(
    "rival", [NOISE[["a"]], NOISE[1:], NOISE.to_numpy(), NOISE * np.nan, NOISE.assign(a="x")]
)
def test_mismatched_sides_are_refused(rival):
    with pytest.raises(InputError):
        predictive.contest(NOISE, rival)
