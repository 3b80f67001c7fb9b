import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, text

FIRMS = pd.Index(["A", "B", "C"], name="firm")
COUNTS = pd.DataFrame({"acm": [9, 1, 0], "bond": [1, 19, 20], "web": [10, 10, 0]}, index=FIRMS)


def test_topics_are_described_as_worked_by_hand():
    words = pd.DataFrame([[0.4, 0.0, 0.6], [0.0, 0.9, 0.1]], columns=COUNTS.columns)
    shares = pd.DataFrame([[1, 0], [0.5, 0.5], [0, 1]], index=FIRMS)
    about = text.describe_topics(text.TopicModel(words, 1, 0, True), shares, COUNTS, ["web", "x"])
    assert about["stems"].str.split(",").str[0].tolist() == ["web", "bond"]
    assert about["lift"].tolist() == pytest.approx([0.6 * 70 / 20, 0.1 * 70 / 20])
    assert about["firm"].tolist() == ["A", "C"]
    assert about["firm_share"].tolist() == pytest.approx([20 / 35, 20 / 35])


HEADLINES = pd.DataFrame(
    [
        ("Acme web", "computers and the internet"),
        ("Acme web", "computers and the internet"),
        ("Web web web", "computers and the internet"),
        ("Web web web", "e-commerce"),
        ("Web bonds", "e-commerce"),
        ("Web bonds", "research"),
        ("Bonds", "research"),
        ("Bonds", "entrepreneurship"),
    ],
    columns=["headline", "subject"],
)


def test_no_headline_counts_twice_and_a_firms_name_not_at_all():
    assert text.headline_references(HEADLINES, COUNTS).to_dict("index") == {
        "digital: e-commerce": {"bond": 0, "web": 3},
        "digitalization": {"bond": 0, "web": 1},
        "innovation": {"bond": 1, "web": 0},
    }


def test_reports_without_firms_are_refused():
    with pytest.raises(InputError, match="index level named firm"):
        text.headline_references(HEADLINES, COUNTS.reset_index(drop=True))


def test_shares_of_a_large_matrix_are_those_of_its_halves():
    rng = np.random.default_rng(0)
    words = pd.DataFrame(rng.dirichlet(np.full(11_000, 0.1), 3) + 1e-12)
    mix = rng.dirichlet(np.ones(3), 100) @ words.to_numpy()
    counts = pd.DataFrame(rng.poisson(400 * mix))
    model = text.TopicModel(words, 0.5, 0, True)
    halves = pd.concat([model.shares(counts[:50]), model.shares(counts[50:])])
    pd.testing.assert_frame_equal(model.shares(counts), halves, atol=1e-4)
