from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailbook import InputError, data, text

BAD_NEWS = [
    "GDP is not growing",
    "GDP isn’t growing.",
    "Unemployment rose",
    "UNEMPLOYMENT SOARS",
    "Unemployment did not fall",
    "Unemployment has not yet fallen",
    "Rising inflation",
    "Profits fell 3.5% in the U.S.",
    "Profits and sales fell",
    "Exports failed to rise",
    "The economy stopped growing",
    "There was no growth in GDP",
    "GDP growth slowed",
    "Growth slowed",
    "Slower job growth",
    "Job losses increased",
    "Losses widened",
    "A rise in unemployment slowed growth",
    "Worries about the economy grew",
    "The trade deficit widened",
    "The Dow Jones Industrial Average fell",
    "Stocks slipped lower",
    "The S&P 500 dropped",
    "The outlook is not good",
    "Investors panic",
    "Not only did profits fall",
]
GOOD_NEWS = [
    "Unemployment fell",
    "GDP is growing",
    "GDP did not fall",
    "Unemployment is not rising",
    "Inflation didn't accelerate",
    "A drop in jobless claims",
    "Profits rose and unemployment fell",
    "Profits did not fall and sales rose",
    "Falling unemployment boosted spending",
    "The rise in unemployment slowed",
    "Fears of recession eased",
    "The company's profits were up",
    "There is no sign of panic",
    "It did not rain. Profits rose.",
]


@pytest.mark.parametrize("sentence", BAD_NEWS + GOOD_NEWS)
def test_a_sentence_has_only_the_right_sign(sentence):
    score = text.negativity(sentence).iloc[0]
    assert (score["negative"] > 0, score["positive"] > 0) == (
        sentence in BAD_NEWS,
        sentence in GOOD_NEWS,
    )


def test_the_harvard_lists_keep_those_signs(mirror):
    words = text.news_words(data.load("harvard_words"))
    assert "abandoned" in words.negative
    assert (text.negativity(BAD_NEWS, words=words)["negativity"] > 0).all()
    assert (text.negativity(GOOD_NEWS, words=words)["negativity"] < 0).all()


def test_counts_match_a_worked_example():
    # Stop words: the, is, but, and, are. Bad: grim, nervous. Good: unemployment fell.
    score = text.negativity("The outlook is grim, but unemployment fell and traders are nervous.")
    assert score.iloc[0].tolist() == pytest.approx([2, 1, 6, 1 / 6])


@pytest.mark.parametrize(
    "sentence", ["He asked about unemployment. Rain fell.", "The river rose", "GDP was published"]
)
def test_a_keyword_or_direction_alone_is_neutral(sentence):
    assert text.negativity(sentence).loc[0, ["negative", "positive"]].sum() == 0


VOCABULARY = sorted({*" ".join(BAD_NEWS + GOOD_NEWS).split(), "and", ","})
phrases = st.lists(st.sampled_from(VOCABULARY), max_size=25).map(" ".join)


@given(phrases | st.text(), phrases)
def test_counts_add_over_sentences_and_are_bounded(one, other):
    counts = text.negativity([one, other, f"{one} ; {other}"]).iloc[:, :3]
    assert (counts.iloc[0] + counts.iloc[1]).equals(counts.iloc[2])
    assert (counts["negative"] + counts["positive"] <= counts["words"]).all()


def test_harvard_words_are_inflected_and_filtered():
    rows = [("woe", "Negativ", 1), ("tax", "Negativ", 1), ("even", "Negativ", 0.2)]
    rows += [("odd", "Negativ", 1), ("odd", "Positiv", 1), ("amplify", "Increas", 1)]
    words = text.news_words(pd.DataFrame(rows, columns=["word", "category", "share"]))
    assert {"woe", "woes"} <= words.negative
    assert not {"tax", "even", "odd"} & (words.negative | words.positive)
    assert text.negativity("Inflation amplified", words=words).loc[0, "negative"] == 1


def test_own_words_are_used_in_any_case():
    words = replace(text.news_words(), bad={"Rates"})
    assert text.negativity("Rates rose", words=words).loc[0, "negative"] == 1


def test_index_pools_counts_and_keeps_empty_weeks():
    articles = pd.DataFrame(
        {
            "Date": ["2020-01-22", "2020-01-06", "2020-01-10", "2020-01-09"],
            "Headline": ["Stocks rally", "Panic", "Ministers meet today again", None],
            "Body": [np.nan, "Profits rose.", "Sales rose.", " "],
        }
    )
    index = text.negativity_index(articles)
    assert index.index.strftime("%m-%d").tolist() == ["01-10", "01-17", "01-24"]
    assert index.iloc[0].tolist() == pytest.approx(
        [1 / 4, np.nan, -1 / 2, -1 / 8, 2, 1], nan_ok=True
    )
    assert index.iloc[1, :4].isna().all()
    assert text.negativity_index(articles, freq="M")["articles"].tolist() == [3]


def test_one_text_is_cut_into_parts():
    story = "Mr. Smith saw U.S. Stocks plunge. Profits rose. Sales rose. Rain came. Panic."
    articles = pd.DataFrame({"text": [story]}, index=pd.DatetimeIndex(["2020-01-06"], tz="UTC"))
    row = text.negativity_index(articles).iloc[0]
    assert row.iloc[:3].tolist() == pytest.approx([1 / 4, -1 / 2, 1 / 3])
    assert row["article"] == text.negativity(story).loc[0, "negativity"]


def test_index_recovers_the_planted_tone():
    dates = pd.date_range("2020-01-03", periods=100, freq="W-FRI")
    gloom = pd.Series(np.random.default_rng(0).normal(size=100), dates)
    articles = text.simulate_news(gloom)
    assert articles.equals(text.simulate_news(gloom))
    match = text.negativity_index(articles).corrwith(gloom)
    assert match["article"] > 0.85
    assert match["article"] > match["headline"] > 0.3


@pytest.mark.parametrize(
    ("articles", "message"),
    [
        ({}, "not empty"),
        ({"text": ["a"]}, "needs dates"),
        ({"date": ["03/04/2020"], "text": ["a"]}, "needs dates"),
        ({"date": ["2020-01-01", None], "text": "fine"}, "no date"),
        ({"date": ["2020-01-01"], "story": "fine"}, "column named text"),
        ({"date": ["2020-01-01"], "text": 3}, "must hold text"),
        ({"date": ["2020-01-01"], "text": "..."}, "any words"),
        ({"date": ["2020-01-01"], "text": "x", "body": "x"}, "both"),
        ({"date": ["2020-01-01"], "text": "x", "Text": "x"}, "two columns"),
    ],
)
def test_bad_articles_are_named(articles, message):
    with pytest.raises(InputError, match=message):
        text.negativity_index(pd.DataFrame(articles))


def test_bad_options_are_named():
    articles = pd.DataFrame({"date": ["2020-01-01"], "text": "fine"})
    with pytest.raises(InputError, match="Unknown freq"):
        text.negativity_index(articles, freq="fortnight")
    with pytest.raises(InputError, match="NewsWords"):
        text.negativity("fine", words=["bad"])
    with pytest.raises(InputError, match="single words"):
        replace(text.news_words(), bad={"interest rates"})
    with pytest.raises(InputError, match="in both"):
        replace(text.news_words(), bad={"gdp"})
