from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from tailbook import InputError
from tailbook.garch import Distribution

LAWS = [
    Distribution("normal"),
    Distribution("t", 4.5),
    Distribution("skewt", 5.0, 0.7),
    Distribution("skewt", 7.0, 1.6),
    Distribution("ged", 0.8),
    Distribution("ged", 3.0),
]
each_law = pytest.mark.parametrize("law", LAWS, ids=repr)


def test_density_distribution_and_quantile_match_rugarch():
    table = pd.read_csv(Path(__file__).with_name("rugarch_distributions.csv"), comment="#")
    groups = table.fillna({"skew": 1.0}).groupby(["dist", "shape", "skew", "kind"])
    assert len(table) == 806
    for (name, shape, skew, kind), rows in groups:
        law = Distribution(name, shape, skew)
        ours = {"pdf": law.pdf, "cdf": law.cdf, "quantile": law.ppf}[kind](rows["arg"])
        assert ours == pytest.approx(rows["value"].to_numpy(), rel=1e-8, abs=1e-11)


def test_t_is_scipys_with_unit_variance():
    x, theirs = np.linspace(-8, 8, 33), stats.t(5, scale=np.sqrt(3 / 5))
    assert Distribution("t", 5).pdf(x) == pytest.approx(theirs.pdf(x))
    assert Distribution("t", 5).cdf(x) == pytest.approx(theirs.cdf(x))


@each_law
def test_mean_is_zero_and_variance_is_one(law):
    moments = integrate.quad_vec(lambda x: x ** np.arange(3) * law.pdf(x), -np.inf, np.inf)[0]
    assert moments == pytest.approx([1, 0, 1], abs=1e-6)


@each_law
@pytest.mark.parametrize("alpha", [0.001, 0.025, 0.5])
def test_shortfall_is_the_integral_of_the_tail(law, alpha):
    tail = integrate.quad(lambda x: x * law.pdf(x), -np.inf, law.ppf(alpha))[0]
    assert law.es(alpha) == pytest.approx(-tail / alpha, rel=1e-6)


@pytest.mark.parametrize(
    "law",
    [*LAWS, Distribution("t", 2.1), Distribution("ged", 0.3), Distribution("ged", 50)],
    ids=repr,
)
def test_long_arrays_get_the_exact_quantiles(law):
    u = np.r_[0, 1e-12, 0.5, 1 - 1e-12, 1, np.random.default_rng(0).random(2995)].reshape(3, -1)
    exact = np.array([law.ppf(row) for row in u])
    np.testing.assert_allclose(law.ppf(u), exact, rtol=1e-6, atol=1e-6)
    assert (exact[0, 0], exact[0, 4]) == (-np.inf, np.inf)


@each_law
def test_draws_follow_the_distribution(law):
    assert stats.kstest(law.sample(20_000, seed=1), law.cdf).pvalue > 0.001


@given(shape=st.floats(2.1, 500), skew=st.floats(0.1, 10), alpha=st.floats(1e-6, 0.5))
def test_quantile_inverts_the_distribution_and_lies_above_the_shortfall(shape, skew, alpha):
    law = Distribution("skewt", shape, skew)
    assert law.cdf(law.ppf(alpha)) == pytest.approx(alpha, rel=1e-6)
    assert law.es(alpha) > -law.ppf(alpha)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Distribution("cauchy"), "Choose one of"),
        (lambda: Distribution("t"), "shape above 2"),
        (lambda: Distribution("t", 2), "shape above 2"),
        (lambda: Distribution("normal", 5), "no shape"),
        (lambda: Distribution("t", 5, 0.9), "symmetric"),
        (lambda: Distribution("skewt", 5, -0.1), "positive"),
        (lambda: LAWS[1].ppf([0.5, np.nan]), "probabilities"),
        (lambda: LAWS[1].es(0.99), "tail probability"),
        (lambda: LAWS[1].pdf("low"), "number"),
        (lambda: LAWS[1].sample(5, seed=-1), "seed"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
