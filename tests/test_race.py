"""The race: its sample, its scores and the honesty of its errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, garch, race, var

DAYS = pd.bdate_range("2013-01-01", "2020-12-31")


def noise(seed, days=DAYS):
    return pd.Series(np.random.default_rng(seed).normal(0, 0.01, len(days)), days)


def pooled(classes):
    return pd.concat({name: race.totals(daily) for name, daily in classes.items()})


def test_turns_cover_each_later_day_once_with_its_own_history():
    series = {"old": noise(0), "young": noise(1)["2016-06":]}
    found = race.turns(series | {"empty": noise(2)[:0]}, "2015-02-02", history=300)
    for name, whole in series.items():
        parts = [part for key, part in found if key == name]
        scored = pd.concat(part[300:] for part in parts)
        pd.testing.assert_series_equal(scored, whole[300:]["2015-02-03":], check_freq=False)
        for part in parts:
            assert part.index[300].year == part.index[-1].year
            assert part.index.equals(whole[part.index[0] : part.index[-1]].index)


def test_series_take_turns_evenly_and_only_where_they_have_days():
    series = {name: noise(0) for name in "abcd"} | {"ended": noise(0)[:"2014"]}
    orders = set()
    for seed in range(4):
        found = race.turns(series, "2014-12-31", 250, each_year=2, seed=seed)
        assert [part.index[-1].year for _, part in found] == list(np.repeat(range(2015, 2021), 2))
        assert sorted(name for name, _ in found) == sorted("abcd" * 3)
        orders.add(tuple(name for name, _ in found))
    assert len(orders) > 1


def test_ingredients_are_the_packages_own_forecasts_and_see_no_future():
    r = garch.simulate({"omega": 2e-6, "alpha1": 0.1, "beta1": 0.88}, 330)["return"]
    mixes = race.ingredients(r, [0.025], [200, 300])
    assert len(mixes) == 12
    same = {"historical": ("constant", "empirical"), "normal": ("constant", "normal")}
    same |= {"fhs": ("garch", "empirical"), "garch": ("garch", "normal")}
    for method, mix in same.items():
        for window in (200, 300):
            theirs = var.forecast(r[300 - window :], method, 0.025, window)[["VaR", "ES"]]
            pd.testing.assert_frame_equal(mixes[*mix, window, 0.025], theirs, rtol=1e-6)
    gjr = garch.rolling(r, 300, 0.025, "gjr")[["VaR", "ES"]]
    pd.testing.assert_frame_equal(mixes["gjr", "normal", 300, 0.025], gjr)
    r.iloc[-1] = -0.5
    for key, frame in race.ingredients(r, [0.025], [200, 300]).items():
        pd.testing.assert_frame_equal(frame, mixes[key])


def test_scores_by_hand_and_a_day_without_es_is_dropped_for_all():
    r = pd.Series([1.0, -1, -3, 2, 5], DAYS[:5])
    one = pd.DataFrame({"VaR": 2.0, "ES": 4.0}, DAYS[2:5])
    found = race.score(r, {"one": one, "other": one.assign(ES=[4, 4, 0])}, 0.1, window=2)
    assert found.index.equals(DAYS[2:4])
    np.testing.assert_allclose(found["tick", "one"], np.array([0.9, 0.4]) / np.sqrt(2))
    np.testing.assert_allclose(found["joint", "one"], np.log(4) + np.array([2, -0.5]))
    assert found["hit", "one"].tolist() == [1, 0]


def test_flat_prices_leave_nothing_to_score():
    forecast = pd.DataFrame({"VaR": 1.0, "ES": 2.0}, DAYS[5:9])
    stale = noise(0)[:9].mask(DAYS[:9] < DAYS[8], 0)
    assert race.totals(race.score(stale, {"a": forecast}, 0.1, window=5)).empty


def test_a_log_point_is_one_percent_of_the_losses_in_both_scores():
    risk = pd.DataFrame({"VaR": 0.02, "ES": 0.025}, DAYS[250:])
    small = race.score(noise(0), {"small": risk}, 0.025)
    large = race.score(1.05 * noise(0), {"large": 1.05 * risk}, 0.025)
    sums, pair = pooled({"all": small.join(large)}), {"gap": ("large", "small")}
    assert race.gaps(sums["joint"], pair, log=False).estimate.item() == pytest.approx(4.879, 1e-3)
    # The tick loss is divided by the returns' own spread, so the unit drops out.
    assert race.gaps(sums["tick"], pair).estimate.item() == pytest.approx(0, abs=1e-9)
    sums = pooled({"all": pd.DataFrame({"small": 2.0, "large": 2.1}, DAYS)})
    assert race.gaps(sums, pair).estimate.item() == pytest.approx(4.879, 1e-3)
    both = {"gap": [("large", "small"), ("small", "small")]}
    assert race.gaps(sums, both).estimate.item() == pytest.approx(4.879 / 2, 1e-3)


def test_with_one_value_a_half_year_it_is_students_interval():
    values = noise(3, pd.date_range("2015-03-31", periods=12, freq="6ME"))
    found = race.compare(pooled({"all": values.to_frame("x")})).loc["x"]
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    np.testing.assert_allclose(found[["low", "high", "df"]], [low, high, 11])
    power = stats.nct.sf(stats.t.isf(0.025, 11), 11, found["detectable"] / found["error"])
    assert power == pytest.approx(0.8, abs=0.01)


def test_copies_of_a_series_add_neither_weight_nor_certainty():
    stock, bond = race.totals(noise(0).to_frame("x")), race.totals(1 + noise(1).to_frame("x"))
    few = race.compare(pd.concat({"stocks": stock, "bonds": bond}))
    many = race.compare(pd.concat({"stocks": pd.concat([stock] * 300), "bonds": bond}))
    pd.testing.assert_frame_equal(few, many)
    assert few.estimate.item() == pytest.approx(0.5, abs=0.001)


def test_intervals_cover_the_truth_when_markets_move_together_in_spells():
    generator, worlds = np.random.default_rng(0), 1000
    common = np.repeat(generator.normal(size=(len(DAYS) // 20 + 1, worlds)), 20, axis=0)
    classes = {
        start: pd.DataFrame(common[: len(DAYS)] + generator.normal(size=(len(DAYS), worlds)), DAYS)
        for start in ("2013", "2014", "2016")
    }
    found = race.compare(pooled({start: daily[start:] for start, daily in classes.items()}))
    # Spells that span two half-years cost about a point: 94.2% of 12,000 worlds are covered.
    assert 0.92 < ((found["low"] < 0) & (found["high"] > 0)).mean() < 0.97


def test_a_class_with_one_half_year_gives_no_error():
    daily = noise(0).to_frame("x")
    found = race.compare(pooled({"long": daily, "short": daily[:50]})).loc["x"]
    assert np.isfinite(found["estimate"])
    assert found[["error", "low", "high", "detectable"]].isna().all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: race.turns({"a": pd.Series([0.1, 0.2])}, "2015", 1), "DatetimeIndex"),
        (lambda: race.turns({"a": noise(0)}, "2015", each_year=0), "each_year"),
        (lambda: race.turns({"a": noise(0)}, "last spring"), "after must be a date"),
        (lambda: race.score(noise(0), {}, 0.01), "empty"),
        (lambda: race.totals(noise(0).shift().to_frame()), "missing"),
        (lambda: race.compare(race.totals(noise(0).to_frame())), "pd.concat"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
