"""The one rule for claims, against known truths and other libraries."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailbook import InputError, backtest
from tailbook.publish import Claim, Verdict
from tailbook.publish._claims import claims_table
from tailbook.publish._exhibits import exhibit_list
from tailbook.publish._findings import Findings
from tailbook.publish._ledger import ledger
from tailbook.publish._verdict import LEAST_HITS

TABLE = pd.DataFrame({"a": [1.0]})
YES, NO, OPEN = Verdict.exact(True), Verdict.exact(False), Verdict.open("Too short.")


@pytest.mark.parametrize(
    ("estimate", "error", "holds"),
    [
        *[(1.97, 1, True), (1.95, 1, None), (-1.95, 1, None), (-1.97, 1, False), (0, 0, None)],
        *[(np.nan, 1, None), (5, np.nan, None), (np.inf, 1, None), (5, np.inf, None)],
    ],
)
def test_a_gap_decides_only_beyond_its_error(estimate, error, holds):
    assert Verdict.above(estimate, error).holds is holds
    assert Verdict.below(-estimate, error).holds is holds


@given(st.floats(-9, 9), st.floats(0.01, 9), st.floats(1, 9))
def test_more_noise_never_makes_or_turns_a_verdict(estimate, error, factor):
    noisier = Verdict.above(estimate, error * factor).holds
    assert noisier in (None, Verdict.above(estimate, error).holds)


@pytest.mark.parametrize(("ends", "holds"), [((-1, 1), True), ((1, 3), None), ((3, 5), False)])
def test_about_equal_needs_the_whole_interval_in_range(ends, holds):
    assert Verdict.between(np.mean(ends), interval=ends, low=-2, high=2).holds is holds


def test_one_contrary_case_among_many_needs_more():
    assert Verdict.above([9] * 213 + [-2.1], 1).holds is None
    assert Verdict.above([9] * 213 + [-4.0], 1).holds is False
    assert Verdict.above([9, 2], 1).holds is True
    assert Verdict.above([9, np.nan], 1).holds is None


def test_the_interval_of_a_mean_is_that_of_scipy_and_of_statsmodels():
    values = np.random.default_rng(0).normal(0.3, 1, 60)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert f"{low:.6f} to {high:.6f}" in Verdict.mean_above([*values, np.nan], format=".6f").detail
    options = {"maxlags": 4, "use_correction": True}
    error = sm.OLS(values, np.ones(60)).fit(cov_type="HAC", cov_kwds=options).bse[0]
    expected = Verdict.above(values.mean(), error, df=11, of="mean gap", format=".6f")
    assert Verdict.mean_above(values, lags=4, format=".6f") == expected
    assert Verdict.mean_above([1.0]).holds is None


def test_pure_noise_gets_a_verdict_once_in_twenty():
    rng = np.random.default_rng(1)
    decided = [Verdict.mean_above(rng.normal(size=8)).holds is not None for _ in range(1000)]
    assert np.mean(decided) == pytest.approx(0.05, abs=0.02)


def test_right_forecasts_seldom_fail_however_many_tests_they_sit():
    rng = np.random.default_rng(2)
    verdicts = [Verdict.passes(rng.random(30), 50).holds for _ in range(500)]
    assert verdicts.count(False) < 0.07 * 500
    assert verdicts.count(True) > 0.87 * 500


@pytest.mark.parametrize(
    ("p_values", "hits", "passes", "fails"),
    [
        (0.5, 10, True, None),
        (0.01, 10, False, True),
        (0.5, 9.9, None, None),
        (1e-9, 3, None, None),
        ([np.nan, np.nan], 50, None, None),
        ([0.5, np.nan, np.nan], 50, None, None),
        ([0.5, 1e-9], [50, 2], True, None),
        ([0.02, 0.03, 0.04, 0.5], 50, None, None),
        ([], 50, None, None),
    ],
)
def test_a_backtest_counts_only_if_defined_and_long_enough(p_values, hits, passes, fails):
    assert Verdict.passes(p_values, hits).holds is passes
    assert Verdict.fails(p_values, hits).holds is fails


def test_the_least_sample_has_the_power_that_the_manual_states():
    days = 100 * LEAST_HITS
    rejects = [backtest.kupiec(np.arange(days) < count, 0.01).pvalue < 0.05 for count in range(60)]
    assert stats.binom.pmf(np.arange(60), days, 0.02) @ rejects == pytest.approx(0.8, abs=0.03)
    assert YES.needs(days * 0.01) == YES
    assert YES.needs(3).holds is YES.needs(np.nan).holds is None


def test_verdicts_combine():
    assert [Verdict.every(YES, part).holds for part in (YES, OPEN, NO)] == [True, None, False]
    assert Verdict.agreed({"a": NO, "b": NO}).holds is False
    assert "a, holds; b, does not hold" in Verdict.agreed({"a": YES, "b": NO}).detail
    assert [Verdict.most(*score).holds for score in ((6, 0), (5, 0), (0, 6))] == [True, None, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Verdict.above(1), "standard error or an interval"),
        (lambda: Verdict.above(1, -1), "negative"),
        (lambda: Verdict.tested(3.84, True), "between 0 and 1"),
        (lambda: Verdict.passes([0.1, 0.2], [1, 2, 3]), "one for each"),
        (lambda: Claim("a", True, "", subject="markets"), "subject"),
    ],
)
def test_bad_evidence_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.fixture
def judged(chapter, records):
    chapter.table(TABLE, "prices", "", part="oil", data="substitute")
    chapter.table(TABLE, "prices", "", part="gas", data="simulated")

    def judge(*claims):
        chapter.what_holds(claims, untested="The quotes are licensed.")
        return records[-1] | {"chapter": chapter.name}

    return judge


@pytest.mark.parametrize("holds", [True, False, None, YES])
@pytest.mark.parametrize("on", ["prices", "prices/gas", ["prices/oil", "prices/gas"]])
def test_simulated_data_says_nothing_about_markets(judged, holds, on):
    record = judged(Claim("Gas is risky.", holds, "So it seems.", on=on))
    (row,) = claims_table([record]).itertuples()
    assert (row.data, row.verdict) == ("simulated", "not tested")
    assert "The quotes are licensed." in row.evidence
    assert "Holds" not in record["text"]


def test_a_claim_without_exhibits_rests_on_the_chapters_data(chapter, judged):
    chapter.about("simulated", "Made up.")
    record = judged(Claim("a", True, ""), Claim("b", True, "", subject="method"))
    assert list(claims_table([record])["verdict"]) == ["not tested", "holds"]


def test_another_market_is_no_refutation(judged):
    record = judged(Claim("a", Verdict.above(-3, 1), "Lower.", on="prices/oil"))
    assert "**Does not hold** on these data | Lower. Gap: −3, 95% interval" in record["text"]


def test_a_claim_cannot_rest_on_an_exhibit_that_was_not_shown(judged):
    with pytest.raises(InputError, match="'prices/coal', which the chapter has not shown"):
        judged(Claim("a", True, "", on="prices/coal"))


def test_our_questions_and_grave_errata_stand_apart(chapter, records, judged):
    record = judged(
        Claim("Hers.", NO, ""),
        Claim("Mine.", YES, "", ours=True),
        Claim("Our question: old.", YES, ""),
    )
    assert list(claims_table([record])["claim"]) == ["Hers."]
    chapter.erratum("Khanom, equation 1", "A lost square.")
    chapter.erratum("Legnazzi, Table 2", "A wrong test.", changes="The model passes.")
    shown = [each | {"chapter": chapter.name} for each in records]
    pages = Findings(ledger(exhibit_list(), shown), shown, {chapter.name: "A study"})
    assert "Hers." in pages.claims()
    assert "Mine." not in pages.claims()
    assert "Old." in pages.questions()
    grave, slips = pages.errata().split("## Misprints")
    assert ("Legnazzi" in grave, "Khanom" in grave, "Khanom" in slips) == (True, False, True)
