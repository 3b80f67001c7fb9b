import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from tailbook import InputError, data, text


@pytest.fixture(scope="module")
def panel():
    """An unbalanced, shuffled panel with gaps."""
    accounts = text.simulate_reports(20, 9, words=10)[1]
    return accounts.assign(y=np.log(accounts["market_value"])).sample(frac=0.85, random_state=0)


@pytest.mark.parametrize("year_effects", [False, True])
def test_matches_least_squares_with_dummies(panel, year_effects):
    earlier = panel[["firm", "year", "intensity", "roa"]].assign(year=panel["year"] + 1)
    pairs = panel[["firm", "year", "y"]].merge(earlier)
    model = smf.ols("y ~ intensity + roa + C(firm)" + " + C(year)" * year_effects, pairs)
    robust = model.fit(cov_type="HC1", use_t=True)
    clustered = model.fit(cov_type="cluster", cov_kwds={"groups": pd.factorize(pairs["firm"])[0]})
    names = ["intensity", "roa"]
    fit = text.panel_regression(panel, "y", names, year_effects=year_effects)
    assert fit.observations == len(pairs)
    assert fit.r_squared == pytest.approx(robust.rsquared)
    assert fit.f_statistic == pytest.approx(robust.f_test("intensity = 0, roa = 0").fvalue)
    for ours, theirs in ("coefficient", "params"), ("robust_se", "bse"), ("robust_p", "pvalues"):
        assert fit.table[ours].tolist() == pytest.approx(getattr(robust, theirs)[names].tolist())
    # statsmodels counts the firm dummies as parameters, although they are nested in the clusters.
    nested = np.sqrt(robust.df_resid / (robust.df_resid + fit.firms - 1))
    assert fit.table["clustered_se"].tolist() == pytest.approx(list(nested * clustered.bse[names]))


def test_only_clustered_errors_keep_their_size_when_shocks_persist():
    rejections = []
    for seed in range(100):
        accounts = text.simulate_reports(40, 12, effect=0, words=10, seed=seed)[1]
        accounts["y"] = np.log(accounts["market_value"])
        accounts["book"] = np.log(accounts["total_assets"] * accounts["solvency_ratio"])
        table = text.panel_regression(accounts, "y", ["intensity", "book", "roa"]).table
        rejections.append(table.loc["intensity", ["robust_p", "clustered_p"]] < 0.05)
    robust, clustered = np.mean(rejections, axis=0)
    assert clustered < 0.115 < robust  # three standard errors above 5%


def test_units_labels_and_redundant_regressors_change_nothing(panel):
    plain = text.panel_regression(panel, "y", "intensity")
    other = panel.assign(intensity=panel["intensity"] * 1e12, trend=panel["year"], zero=0)
    names = ["intensity", "foreign_assets_ratio", "trend", "zero"]
    fit = text.panel_regression(other.set_index(["firm", "year"]), "y", names)
    assert fit.table.iloc[1:].isna().all(axis=None)
    assert fit.table.iloc[0].mul([1e12, 1e12, 1, 1e12, 1]).tolist() == pytest.approx(
        plain.table.iloc[0].tolist()
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.drop(columns="roa"), "no column 'roa'"),
        (lambda p: pd.concat([p, p.iloc[:1]]), "more than once"),
        (lambda p: p.assign(year=p["year"] + 0.5), "whole number"),
        (lambda p: p.assign(roa="high"), "numbers only"),
        (lambda p: p.assign(y=-np.inf), "log of zero"),
        (lambda p: p.assign(y=1.0), "does not vary"),
        (lambda p: p.assign(roa=1.0), "No regressor"),
        (lambda p: p[p["year"] < 2008], "too few"),
        (lambda p: p.assign(roa=np.nan), "too few"),
    ],
)
def test_bad_panels_are_named(panel, change, message):
    with pytest.raises(InputError, match=message):
        text.panel_regression(change(panel), "y", ["roa"])


def test_splits_are_undone_and_mergers_are_not():
    accounts = pd.DataFrame(
        {
            "firm": ["split"] * 4 + ["merger"] * 2 + ["reverse"] * 2,
            "year": [1, 2, 3, 4, 1, 2, 1, 2],
            "shares": [10, 20.4, np.nan, 60, 10, 20, 100, 10],
            "total_equity": [5, 5, 5, 6, 5, 11, 5, 4],
            "price": 1.0,
        }
    ).iloc[::-1]
    values = text.market_values(accounts)["market_value"].sort_index()
    assert values.tolist() == pytest.approx([60, 61.2, np.nan, 60, 10, 20, 10, 10], nan_ok=True)


def test_the_cover_page_overrules_a_rough_count():
    cover = "Market value: $9,000,000,000. There were 110,742,088 shares outstanding."
    row = {"firm": "A", "year": 2012, "price": 2, "shares": 182e6, "total_equity": 1, "text": cover}
    assert text.market_values(pd.DataFrame([row]))["market_value"].item() == 2 * 110_742_088


def test_real_market_values_agree_with_the_cover_pages(mirror):
    reports = data.load("annual_reports").sort_values("period_end")
    accounts = data.load("fundamentals").sort_values("period_end")
    accounts = pd.merge_asof(
        accounts[accounts["ticker"].isin(reports["ticker"])],
        reports,
        on="period_end",
        by="ticker",
        direction="nearest",
        tolerance=pd.Timedelta(days=14),
    )
    accounts["year"] = (accounts["period_end"] - pd.DateOffset(months=5)).dt.year
    accounts = accounts.rename(columns={"ticker": "firm"}).set_index(["firm", "year"], drop=False)
    values = text.market_values(accounts)
    factors = values["split_factor"].groupby(level="firm").max()
    assert factors[factors != 1].to_dict() == {"CF": 5, "CL": 2, "COG": 2, "HBI": 4}
    # Each 10-K states the market value half a year before its year end, in billions.
    stated = {("CF", 2012): 12.08, ("CF", 2014): 11.89, ("CL", 2012): 49.2, ("COG", 2012): 8.3}
    stated |= {("HBI", 2013): 5.04, ("EXR", 2012): 2.99, ("HST", 2012): 10.91}
    for key, billions in stated.items():
        assert 0.9 < values.loc[key, "market_value"] / 1e9 / billions < 1.4
