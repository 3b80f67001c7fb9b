import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, text


def coin_news(chances, sizes, seed):
    """Write one-word articles, each bad with its week's chance."""
    weeks = pd.date_range("2000-01-07", periods=len(chances), freq="W-FRI")
    bad = np.random.default_rng(seed).random(np.sum(sizes)) < np.repeat(chances, sizes)
    news = pd.DataFrame({"date": weeks.repeat(sizes), "headline": np.where(bad, "grim", "upbeat")})
    return news.sample(frac=1, random_state=seed)


@pytest.mark.parametrize("size", [2, 3, 12])
def test_variance_is_that_of_a_mean_of_coin_tosses(size):
    index = text.negativity_index(coin_news([0.3] * 1500, [size] * 1500, size), splits=10)
    assert index["sampling_variance"].mean() == pytest.approx(4 * 0.3 * 0.7 / size, rel=0.1)


@pytest.mark.parametrize("seed", range(2))
def test_reliability_is_the_squared_correlation_with_the_planted_tone(seed):
    generator = np.random.default_rng(seed)
    gloom = pd.Series(generator.normal(0, 0.6, 1200))
    dates = pd.date_range("2000-01-07", periods=1200, freq="W-FRI")
    news = text.simulate_news(gloom.set_axis(dates), articles=16, seed=seed)
    news = news[["date", "headline"]].sample(frac=0.7, random_state=seed)
    index = text.negativity_index(news, splits=10, seed=seed)
    reliability = 1 - index["sampling_variance"].mean() / index["article"].var()
    truth = np.corrcoef(index["article"], gloom)[0, 1] ** 2
    assert reliability == pytest.approx(truth, abs=0.08)


def test_a_period_needs_two_articles_with_words_and_the_index_is_untouched():
    news = pd.DataFrame(
        {
            "date": ["2001-04-02", "2001-01-02", "2001-01-03", "2001-04-03", "2001-04-04"],
            "headline": ["grim", "grim", "", "upbeat", None],
        }
    )
    index = text.negativity_index(news, freq="M", splits=3)
    np.testing.assert_array_equal(index.pop("sampling_variance"), [np.nan, np.nan, np.nan, 1])
    pd.testing.assert_frame_equal(index, text.negativity_index(news, freq="M"))


@pytest.mark.parametrize("bad", [{"splits": -1}, {"splits": 2.5}, {"seed": -1}])
def test_bad_counts_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        text.negativity_index(coin_news([0.5], [4], 0), **bad)
