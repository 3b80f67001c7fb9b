import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linear_sum_assignment

from tailbook import InputError, text


@pytest.fixture(scope="module")
def truth():
    """Counts drawn from LDA itself, with their topics and shares. The prior is 0.3."""
    rng = np.random.default_rng(0)
    words, shares = rng.dirichlet(np.full(120, 0.1), 4), rng.dirichlet(np.full(4, 0.3), 300)
    return pd.DataFrame(rng.multinomial(500, shares @ words)), words, shares


def test_preprocessing_follows_the_thesis():
    raw = "The FIRM'S 2015 e-mail: ir@firm.com, www.firm.com (a) ﬁnancial tech-\nnology; café's 4%"
    counts = text.count_stems([raw], min_count=1).iloc[0].to_dict()
    assert counts == {"cafe": 1, "financi": 1, "firm": 1, "mail": 1, "technolog": 1}


def test_stems_are_porters():
    # The stems are printed in Fritzsch (2022), Figure 5.1 and footnote 139.
    stems = {"technology": "technolog", "communication": "communic", "automation": "autom"}
    stems |= {"company": "compani", "insurance": "insur", "digital": "digit", "mobile": "mobil"}
    assert text.count_stems(list(stems), min_count=1).idxmax(axis=1).tolist() == [*stems.values()]


def test_rare_stems_go_but_empty_documents_stay():
    counts = text.count_stems({"a": "web " * 24 + "bond " * 24, "b": "webs", "c": "12"})
    assert counts.to_dict() == {"web": {"a": 24, "b": 1, "c": 0}}


@given(st.lists(st.text(max_size=60), min_size=1, max_size=4))
def test_counts_add_up_over_documents(texts):
    texts = [f"web {words} web" for words in texts]
    apart = text.count_stems(texts, min_count=1).sum()
    assert apart.to_dict() == text.count_stems([" ".join(texts)], min_count=1).sum().to_dict()


def test_sentiment_counts_whole_words():
    tones = text.sentiment(
        ["Gains, gains and a LOSS.", "42"], positive=["GAINS"], negative=["loss"]
    )
    assert tones.tolist() == pytest.approx([1 / 4, np.nan], nan_ok=True)


def test_lda_recovers_topics_shares_and_prior(truth):
    counts, words, shares = truth
    model = text.fit_topics(counts, 4)
    found = model.words.reindex(columns=counts.columns, fill_value=0).to_numpy()
    distance = np.abs(words[:, None] - found).sum(axis=2) / 2
    order = linear_sum_assignment(distance)[1]
    assert model.converged
    assert distance[range(4), order].max() < 0.05
    assert np.abs(model.shares(counts).to_numpy()[:, order] - shares).mean() < 0.02
    assert model.prior == pytest.approx(0.3, rel=0.25)
    assert model.closest_topic(pd.DataFrame(1000 * words)).tolist() == order.tolist()


def test_inference_matches_scikit_learn(truth):
    from sklearn.decomposition import LatentDirichletAllocation

    counts = truth[0].iloc[:60]
    # Below a prior of one a posterior can have two modes, and the two programs start apart.
    peer = LatentDirichletAllocation(4, doc_topic_prior=1.0, mean_change_tol=1e-6, random_state=0)
    peer.fit(counts.to_numpy())
    model = text.TopicModel(pd.DataFrame(peer.exp_dirichlet_component_), 1.0, 0.0, True)
    assert model.shares(counts).to_numpy() == pytest.approx(peer.transform(counts), abs=2e-3)


def test_the_bound_rises_with_every_step(truth):
    models = [text.fit_topics(truth[0], 6, steps=steps) for steps in range(1, 25, 3)]
    assert (np.diff([model.bound for model in models]) > 0).all()
    assert not models[-1].converged


def test_shares_do_not_depend_on_other_documents_or_unknown_stems(truth):
    counts = truth[0]
    model = text.fit_topics(counts, 4, prior=0.5)
    alone = model.shares(counts.iloc[[7]].assign(unknown=50))
    assert alone.iloc[0].tolist() == pytest.approx(model.shares(counts).iloc[7].tolist(), abs=1e-4)
    assert model.prior == 0.5


@given(st.integers(0, 1000))
def test_the_measure_is_the_scaled_reciprocal_of_scipys_divergence(seed):
    shares = np.random.default_rng(seed).dirichlet(np.ones(6), 9)
    reference, reports = shares[0], pd.DataFrame(shares[1:])
    inverse = 1 / stats.entropy(reference, reports, axis=1)
    expected = (inverse - inverse.min()) / np.ptp(inverse)
    assert text.topic_similarity(reports, reference).to_numpy() == pytest.approx(expected)
    assert text.topic_similarity(reports, reference, top=6).to_numpy() == pytest.approx(expected)
    largest = -np.log(reports[reference.argmax()].to_numpy())
    assert text.topic_divergence(reports, reference, top=1).to_numpy() == pytest.approx(largest)


def test_the_bootstrap_finds_that_two_topics_cannot_tell_four_apart(truth):
    counts, words, _ = truth
    documents = pd.DataFrame(np.round(500 * words), index=list("abcd"))
    choice = text.choose_topics(
        counts, documents, reference="a", rival="b", topics=(2, 4), samples=3
    )
    assert choice.divergences.shape == (6, 3)
    assert choice.divergences.loc[4].min().min() > 3
    assert choice.divergences.loc[2].min(axis=1).max() < 3
    assert choice.best == choice.divergences["b"].groupby("topics").mean().idxmax()
    fewer = text.choose_topics(counts, documents, reference="a", rival="b", topics=[4], samples=2)
    pd.testing.assert_frame_equal(fewer.divergences.loc[4], choice.divergences.loc[4].iloc[:2])


def estimate(effect, seed):
    reports, accounts = text.simulate_reports(40, 8, effect=effect, words=400, seed=seed)
    counts = text.count_stems(reports["text"])
    model = text.fit_topics(counts, 15, seed=seed)
    reference = model.shares(text.count_stems(text.reference_documents(), min_count=1)).iloc[0]
    reports["measure"] = text.topic_similarity(model.shares(counts), reference)
    panel = accounts.merge(reports, how="left")
    panel[["value", "size"]] = np.log(panel[["market_value", "total_assets"]])
    fit = text.panel_regression(panel, "value", ["measure", "size", "roa", "solvency_ratio"])
    row = fit.table.loc["measure"]
    return row["coefficient"] * panel["measure"].std() / panel["intensity"].std(), row[
        "clustered_p"
    ]


def test_the_pipeline_recovers_a_planted_effect():
    sizes, pvalues = np.array([estimate(0.4, seed) for seed in range(8)]).T
    assert (pvalues < 0.05).mean() > 0.8
    assert 0.28 < sizes.mean() < 0.45  # an imperfect measure shrinks the estimate


def test_the_pipeline_finds_no_effect_where_there_is_none():
    sizes, pvalues = np.array([estimate(0.0, seed) for seed in range(12)]).T
    assert (pvalues < 0.05).sum() <= 2  # three or more have a chance of 2%
    assert abs(sizes.mean()) < 3 * stats.sem(sizes)


TWO = pd.DataFrame([[3, 1], [1, 3]], index=["a", "b"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: text.count_stems("one text"), "in a list"),
        (lambda: text.count_stems(["web", None]), "Document 1"),
        (lambda: text.count_stems(["web"]), "min_count"),
        (lambda: text.sentiment(["web"], positive="gain"), "list of words"),
        (lambda: text.fit_topics(TWO.mul([1, 0], axis=0), 2), "'b'"),
        (lambda: text.fit_topics(-TWO, 2), "negative"),
        (lambda: text.fit_topics(TWO.iloc[:1], 2), "two documents"),
        (lambda: text.fit_topics(TWO, 2, prior=0), "prior"),
        (lambda: text.topic_divergence(pd.DataFrame([[1, 0]]), [0.5, 0.5]), "positive"),
        (lambda: text.topic_divergence(TWO / 4, [1]), "same model"),
        (lambda: text.topic_similarity(TWO / 4, [0.75, 0.25]), "'a'"),
        (lambda: text.topic_similarity(TWO / 4, [0.5, 0.5]), "differ"),
        (lambda: text.choose_topics(TWO, TWO), "digitalization"),
        (lambda: text.simulate_reports(effect=np.nan), "effect"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
