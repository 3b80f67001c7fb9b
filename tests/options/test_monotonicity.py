import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from tailbook import InputError
from tailbook.options import monotonicity_test


def rejections(curve, *, memory=0.0, block=1.0, trials=600):
    """The shares of samples in which each of the two nulls is rejected at 5%."""
    rng = np.random.default_rng(0)
    noise = signal.lfilter([1], [1, -memory], rng.standard_t(6, (trials, 150, len(curve))), axis=1)
    samples = curve + noise * np.linspace(0.5, 2, len(curve))
    tests = [
        monotonicity_test(sample, block=block, simulations=99, seed=seed)
        for seed, sample in enumerate(samples)
    ]
    return np.mean([[test.pvalue <= 0.05, test.rise_pvalue <= 0.05] for test in tests], axis=0)


def test_both_sides_have_the_right_size_on_a_flat_curve():
    np.testing.assert_allclose(rejections(np.zeros(7), trials=1500), 0.05, atol=0.017)  # 3 errors


def test_blocks_keep_the_size_in_a_time_series():
    assert rejections(np.zeros(5), memory=0.5)[1] > 0.2
    blocks = rejections(np.zeros(5), memory=0.5, block=8)
    np.testing.assert_allclose(blocks, 0.05, atol=0.027)  # 3 errors


def test_it_tells_falling_rising_and_humped_curves_apart():
    assert rejections(-np.arange(5.0), trials=30).tolist() == [1, 0]
    assert rejections(np.arange(5.0), trials=30).tolist() == [0, 1]
    assert rejections(np.array([4.0, 2, 3, 1, 0]), trials=30).tolist() == [0, 1]


def test_two_points_give_the_paired_t_test():
    curves = np.random.default_rng(1).normal([0.1, 0], 1, (400, 2))
    ours = monotonicity_test(curves, simulations=4999)
    theirs = stats.ttest_rel(*curves.T, alternative="greater")
    assert ours.statistic == pytest.approx(theirs.statistic, rel=0.03)
    assert ours.pvalue == pytest.approx(theirs.pvalue, abs=0.015)


def test_standard_errors_match_the_stationary_bootstrap_of_arch():
    from arch.bootstrap import StationaryBootstrap

    falls = 0.3 + signal.lfilter([1], [1, -0.7], np.random.default_rng(2).standard_normal(120))
    error = StationaryBootstrap(6, falls, seed=0).apply(np.mean, 4000).std()
    ours = monotonicity_test(np.c_[falls, 0 * falls], block=6, simulations=4000)
    assert ours.statistic == pytest.approx(falls.mean() / error, rel=0.05)


@given(st.floats(1e-6, 1e6), st.integers(0, 100))
def test_unit_and_the_level_of_each_row_do_not_matter(unit, seed):
    rng = np.random.default_rng(seed)
    curves = rng.standard_normal((20, 4))
    plain = monotonicity_test(curves, simulations=99)
    moved = monotonicity_test(unit * (curves + rng.standard_normal((20, 1))), simulations=99)
    assert (moved.statistic, moved.pvalue) == pytest.approx((plain.statistic, plain.pvalue))


def test_curves_without_noise():
    flat = monotonicity_test(np.ones((10, 3)))
    assert (flat.pvalue, flat.rise_pvalue) == (1, 1)
    assert monotonicity_test(np.tile([0.3, 0.2, 0.1], (10, 1))).pvalue == 0.001


@pytest.mark.parametrize(
    ("curves", "settings", "message"),
    [
        (np.arange(20.0), {}, "One curve alone"),
        (np.ones((5, 3)), {}, "at least 10 rows"),
        (np.full((10, 3), np.nan), {}, "missing"),
        ([["a", "b"]] * 10, {}, "numbers"),
        (np.ones((10, 3)), {"block": 8}, "block"),
    ],
)
def test_bad_input_is_named(curves, settings, message):
    with pytest.raises(InputError, match=message):
        monotonicity_test(curves, **settings)
