# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Model risk
#
# Chapter 4 of Fritzsch (2022) forecasts one portfolio's risk with 180 copula GARCH models. It asks
# how far the acceptable ones disagree, whether the copula or the marginals are to blame, and
# whether a model confidence set narrows the spread. This study repeats it on substitute assets,
# and takes the question of copula and marginals first. [The lesson](lessons/model_risk.ipynb)
# explains copulas and the measure of model risk.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
window = 500  # days behind each fit, and behind each backtest
refit_every = 0  # days between fits; 0 leaves it to the scale
draws = 0  # simulated scenarios for each forecast; 0 leaves it to the scale
prices_file = ""  # your own prices of two or more assets, over at least five years
assets = 10  # how many of that file's columns to use

# %%
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, backtest, copulas, data, garch, model_risk
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("model_risk", data_source=data_source, scale=scale, seed=seed)
quick, public = scale == "quick", data_source == "public" and not prices_file
refit_every = refit_every or (1 if not quick else 176 if public else 170)  # 176 with holidays
draws = draws or (2048 if quick else 10_000)
portfolios = 5 if quick else 100

# %% [markdown]
# ## Design
#
# ### The assets (Table 4.1)
#
# The thesis's indices are not public, so its numbers, shown in brackets, are there to compare
# patterns and not digits. Returns are simple. The thesis calls them geometric, but the Dow's
# extremes in its Table 4.1, 11.08% and −7.87%, are simple returns too.
#
# With public data each index has a stand-in. The thesis's day 1,001 is 4 November 2004, which fits
# a calendar of all weekdays from 4 January 2001, so we take that. A closed market keeps its last
# price, and no return is dropped. Asia and Europe close before New York, so part of a joint move
# shows a day late. The thesis mentions no correction for that, and we make none.


# %% tags=["hide-input"]
def close(name, column="close"):
    return data.load(name)[column].dropna()


def daily(prices, days):
    """Simple returns on the given trading days. A closed market keeps its last price."""
    return prices.reindex(days, method="ffill").pct_change()


def treasury(years, days):
    """A bond of constant maturity earns its yield, less duration times the rise in that yield."""
    rate = close("treasury_curve", f"{years}y").reindex(days, method="ffill")
    duration = (1 - (1 + rate / 2) ** (-2 * years)) / rate
    return rate.shift() / 252 - duration * rate.diff()


def bundled_assets():
    days = close("sp500").loc["2001" : "2010" if quick else "2016"].index
    euro = close("euro_rates", "USD")
    prices = {
        "S&P 500": close("sp500"),
        "NASDAQ": close("nasdaq"),
        "JPMorgan": close("stocks20", "JPM"),
        "Exxon": close("stocks20", "XOM"),
        "WTI oil": close("wti"),
        "Euro": euro,
        "Yen": euro / close("euro_rates", "JPY"),
    }
    returns = pd.DataFrame({name: daily(series, days) for name, series in prices.items()})
    for years in (2, 5, 10):
        returns[f"{years}-year Treasury"] = treasury(years, days)
    return returns.dropna()


# %% tags=["hide-input"]
def public_assets():
    days = pd.bdate_range("2001-01-03", "2010-12-31" if quick else "2018-12-31")
    regions = data.load("french_regions")
    bond_funds = (daily(close("etfs", "SHY"), days) + daily(close("etfs", "IEF"), days)) / 2
    returns = {
        "European stocks": regions["Europe"],
        "Dow Jones": daily(close("index_funds", "DIA"), days),
        "Asia Pacific stocks": 0.6 * regions["Japan"] + 0.4 * regions["Asia Pacific ex Japan"],
        "Emerging markets": daily(close("index_funds", "VEIEX"), days),
        "US Treasuries": bond_funds.fillna(treasury(5, days)),
        "Corporate bonds": daily(close("corporate_bonds"), days),
        "High-yield bonds": daily(close("high_yield_bonds"), days),
        "European bonds": daily(close("euro_rates", "USD"), days),
        "Commodities": daily(close("gsci"), days),
        "Real estate": daily(close("index_funds", "VGSIX"), days),
    }
    return pd.DataFrame(returns, days[1:])


STAND_INS = [
    ("Stoxx Europe 600", "Kenneth French's Europe", "Includes small firms"),
    ("Dow Jones Industrial Average", "The fund DIA", "A traded price, which can overshoot"),
    ("FTSE Developed Asia Pacific", "French's Japan 60%, the rest 40%", "Our weights; no Korea"),
    ("MSCI Emerging Markets", "The fund VEIEX", "In step with New York from 2007"),
    ("S&P U.S. Treasury Bond", "The funds SHY and IEF, half each", "A 5-year bond until July 2002"),
    ("S&P 500 Investment Grade Corporate", "ICE BofA US Corporate", "More issuers"),
    ("S&P U.S. High Yield Corporate", "ICE BofA US High Yield", "Another provider"),
    ("S&P Pan-Europe Developed Sovereign", "The euro in dollars", "No bond; a midday rate"),
    ("S&P GSCI", "Its spot index", "No roll yield or interest"),
    ("Datastream Developed Real Estate", "The fund VGSIX", "US only, and far more volatile"),
]

# %% tags=["hide-input"]
if prices_file:
    prices = data.read_prices(prices_file)
    returns = prices.iloc[:, :assets].dropna().pct_change().dropna()
    returns = returns.iloc[-5 * window :] if quick else returns
    if returns.shape[1] < 2 or len(returns) < 2 * window + 100:
        raise InputError(
            f"This study needs two or more assets with {2 * window + 100} returns in common, but "
            f"the file gives {returns.shape[1]} with {len(returns)}. Add some, or lower `window`."
        )
    source = plain(" ".join([", ".join(returns.columns) + ".", *prices.attrs.get("notes", ())]))
elif public:
    returns = public_assets()
    source = (
        "Each of the thesis's ten Datastream indices has a public stand-in, in US dollars. That "
        "for European bonds is only their currency, the euro."
    )
else:
    returns = bundled_assets()
    source = (
        "Four US equity series, oil, two currencies and three Treasury bonds, whose returns are "
        "computed from yields, stand in for the thesis's ten Datastream indices. "
        "`--data public` brings a closer stand-in for each index, and at `paper` scale its years."
    )

chapter.about(
    "own" if prices_file else "substitute",
    f"{source} There are {len(returns):,} daily returns, from {returns.index[0]:%Y-%m-%d} to "
    f"{returns.index[-1]:%Y-%m-%d}.",
    scale=f"All 200 models forecast every day, from {draws:,} draws, for the equally weighted and "
    f"{portfolios} random portfolios. They are refitted "
    + ("every day." if refit_every == 1 else f"every {refit_every} days.")
    + (
        " At `paper` scale they are refitted daily over the whole history, with 10,000 draws and "
        "100 random portfolios: see [long runs](../book/cluster.md)."
        if quick
        else ""
    ),
)

# %% tags=["hide-input"]
if public:
    stand_ins = pd.DataFrame(STAND_INS, returns.columns, ["Index", "Stand-in", "Difference"])
    chapter.table(
        stand_ins.assign(
            Flat=(returns == 0).mean(), Late=returns.corrwith(returns["Dow Jones"].shift())
        ),
        "stand-ins",
        "The thesis's indices and our stand-ins. *Flat* is the share of weekdays with no change, "
        "as on a holiday. *Late* is the correlation with the Dow's return of the day before.",
        formats={"Flat": ".1%", "Late": ".2f"},
    )

# %% tags=["hide-input"]
GROUPS = {group: f"G{number} {group}" for number, group in enumerate(model_risk.GROUPS, 1)}
CHOICES = dict(zip(GROUPS, ["marginals", "copula", "both", "univariate model"], strict=True))
MARGINALS, COPULA, BOTH, _ = GROUPS  # G1, G2 and G3, named by what varies
DOLLARS = 100_000 * np.sqrt(10)


def describe(series, unit=100):
    series = unit * series.dropna()
    numbers = series.min(), series.median(), series.mean(), series.max(), series.std()
    return pd.Series(numbers, ["Min", "Median", "Mean", "Max", "SD"], dtype=float)


def show(rows, number, caption, *, part="", digits=3, dropdown=True):
    """Show a table with the thesis's numbers under those rows that this run has."""
    table, key = rows if isinstance(rows, pd.DataFrame) else pd.concat(rows), "fritzsch:table-"
    printed = published(key + number, part=part, index=table.index.nlevels)
    printed = None if prices_file else printed[printed.index.isin(table.index)]
    special = {"t": ".1f", "Mean ($)": ",.0f", "Change": "+.0%"}
    options = {"formats": {name: special.get(name, f",.{digits}f") for name in table}, "part": part}
    chapter.table(
        named(table), key + number, caption, printed=printed, dropdown=dropdown, **options
    )


def named(table):
    """Say beside each of the thesis's groups which choice it measures."""
    choices = table.index.get_level_values(-1).map({GROUPS[g]: CHOICES[g] for g in GROUPS})
    if choices.isna().any():
        return table
    return pd.concat([pd.DataFrame({"Risk of choosing": choices}, table.index), table], axis=1)


with_portfolio = returns.assign(**{"Equal weights": returns.mean(axis=1)})
moments = with_portfolio.apply(describe).T.assign(
    Skewness=stats.skew(with_portfolio), Kurtosis=stats.kurtosis(with_portfolio, fisher=False)
)
show(moments, "4.1", "Daily returns of the assets and of the portfolio, in percent.")

# %% [markdown]
# ### The models (Section 4.2.1)
#
# Each asset has an ARMA(1,1) mean, one of five volatility equations (GARCH, EGARCH, GJR, TGARCH,
# APARCH) and one of four distributions (normal, t, skewed t, generalised error). These 20 marginals
# meet nine dependence models: the Gaussian and t copulas, four one-parameter *Archimedean* ones
# (Clayton, Gumbel, Frank, Joe), a regular vine (Dißmann et al. 2013), a mixture of three normals
# (Tewari et al. 2011) and DCC (Engle 2002). Another 20 *univariate* models fit the portfolio's own
# return. As in the thesis, 99% VaR has the tail probability 0.01, and 97.5% ES has 0.025.

# %%
weights = model_risk.random_weights(returns.shape[1], portfolios, seed=seed)
study = model_risk.forecast(
    returns,
    weights,
    window=window,
    draws=draws,
    refit_every=refit_every,
    seed=seed,
    resume=not quick,
    published=True,  # no fall-back: the thesis has its own rule for outliers
)

# %% [markdown]
# ### Selection and groups (Sections 4.2.2 to 4.3)
#
# A forecast that jumps by more than 25 standard deviations of its usual daily change is taken for
# a failed fit, and replaced by the one from the day before. Each day, every model is then tested on
# the window of days before, at a size of 1%: VaR by the duration test (Christoffersen and Pelletier
# 2004), and ES by conditional calibration (Nolde and Ziegel 2017). Model risk is the mean absolute
# deviation (mad) of the surviving forecasts, in four groups.
#
# The thesis names a group by what it holds *fixed*, so its name points to the choice that it does
# not measure. We speak of what varies, and keep the thesis's names in the tables.
#
# | Risk of choosing | What varies | In the thesis |
# |---|---|---|
# | **the marginals** | the 20 marginals, for each copula in turn | G1, copula fixed |
# | **the copula** | the 9 copulas, for each marginal in turn | G2, marginal fixed |
# | both | all 180 models | G3, multivariate |
# | a univariate model | the 20 models of the portfolio's return | G4, univariate |

# %% tags=["hide-input"]
CASES = {"99% VaR": ("VaR", 0.01), "97.5% ES": ("ES", 0.025)}
LEVELS = {"99.9%": 0.001, "99%": 0.01, "97.5%": 0.025, "95%": 0.05}
TESTS = {"VaR": "duration", "ES": "conditional_calibration"}
FAMILIES = list(copulas.FAMILIES)
NAMES = {family: family.title() for family in FAMILIES} | {"t": "Student t", "dcc": "DCC"}


def cleaned(measure, alpha, portfolio=0):
    raw = getattr(study, measure)(alpha, portfolio)
    return model_risk.remove_outliers(raw, calibration=window)


def survivors(measure, alpha, portfolio=0, *, test="", days=window, published=True):
    return model_risk.select(
        study.returns[portfolio],
        cleaned("VaR", alpha, portfolio),
        alpha,
        test or TESTS[measure],
        ES=cleaned("ES", alpha, portfolio) if measure == "ES" else None,
        window=days,
        seed=seed,
        published=published,
    )


every = [(measure, alpha) for measure in TESTS for alpha in LEVELS.values()]
values = {case: cleaned(*case) for case in every}
kept = {case: survivors(*case) for case in every}
risks = {case: model_risk.dispersion(values[case], kept[case]) for case in every}

# %% tags=["hide-input"]
main = {name: risks[case] for name, case in CASES.items()}
VaR, passed, outcome = values["VaR", 0.01], kept["VaR", 0.01], study.returns[0]
evaluated = passed.index
PERIODS = {
    "Whole period": evaluated,
    "Pre-crisis": evaluated[evaluated.year < 2008],
    "Crisis": evaluated[evaluated.year.isin([2008, 2009])],
    "Post-crisis": evaluated[evaluated.year > 2009],
}
PERIODS = {name: days for name, days in PERIODS.items() if len(days) >= 20}
chapter.say(
    f"Of the {study.converged.size:,} GARCH fits, {(~study.converged).sum(axis=None) or 'none'} "
    "failed. The outlier rule replaced "
    f"{study.VaR(0.01).ne(VaR).mean(axis=None):.2%} of the 99% VaR forecasts. Two windows pass "
    f"before the first selection, so model risk is measured on {len(evaluated):,} days, from "
    f"{evaluated[0]:%Y-%m-%d}."
)

# %% [markdown]
# ### How gaps are judged
#
# A table's $t$ compares two means, with Newey and West's (1987, 1994) standard errors. Values
# beyond ±2 are significant at the book's level of 5%, and beyond ±2.6 at the thesis's 1%.
#
# Where parameters are held between refits, the marginals can drift apart, which works against the
# thesis's finding. So we also measure each gap on *fresh* days, the first ten of each fit. A
# verdict against a claim must stand on those days alone, and one for it must keep its sign there.
# Even on fresh days the backtests select by forecasts from held parameters. Lower `refit_every` to
# come nearer to the thesis.

# %% tags=["hide-input"]
refit, age = (
    pd.Series(each, outcome.index) for each in divmod(np.arange(len(outcome)), refit_every)
)


def gap(first, second, *, prewhiten=True, **options):
    """The gap between two means and its standard error; NaN if there are too few days."""
    try:
        test = model_risk.compare(first, second, prewhiten=prewhiten, **options)
    except InputError:
        return np.nan, np.nan
    return test.difference, test.standard_error


def statistic(first, second, **options):
    difference, error = gap(first, second, **options)
    return difference / error if error > 0 else np.nan


def fresh_gap(first, second, paired):
    """The gap on the first ten days of each fit, with an error that counts each fit once."""
    if refit_every <= 10:
        return gap(first, second, paired=paired)
    a, b = (series.where(age < 10).dropna().groupby(refit).mean() for series in (first, second))
    if paired:
        return (a - b).mean(), (a - b).sem()
    return a.mean() - b.mean(), np.hypot(a.sem(), b.sem())


# %% tags=["hide-input"]
claims, tests = [], {}


def contest(measure, label, first, second, *, paired=True):
    """Record a gap and its errors for the table under "What holds", and return them."""
    unwhitened = gap(first, second, paired=paired, prewhiten=False)[1]
    numbers = *gap(first, second, paired=paired), unwhitened, *fresh_gap(first, second, paired)
    columns = ["Gap", "Error", "Error, not prewhitened", "Fresh gap", "Fresh error"]
    tests[measure, label] = 100 * pd.Series(numbers, columns)
    return tests[measure, label]


def judge(contests, of="gap in points", format=".4f"):
    """Is every gap above zero? Stale fits alone may neither support a claim nor refute it."""
    rows = pd.DataFrame(contests)
    verdict = Verdict.above(rows["Gap"], rows["Error"], of=of, format=format)
    df = max(refit[evaluated].nunique() - 2, 1)
    on_fresh = Verdict.above(rows["Fresh gap"], rows["Fresh error"], df=df)
    if verdict.holds and (rows["Fresh gap"] < 0).any():
        return Verdict.open("A gap changes sign on freshly fitted days. The thesis refits daily.")
    if verdict.holds is False and on_fresh.holds is not False:
        return Verdict.open(
            "With parameters held between refits the evidence is against the claim, but on freshly "
            "fitted days it is within chance. The thesis refits daily."
        )
    return verdict


def claim(text, verdict, evidence, tables, where):
    on = [*(f"fritzsch:table-4.{number}" for number in tables), "tests"]
    claims.append(Claim(text, verdict, evidence, on=on, where=where))


# %% [markdown]
# ## Copula or marginals? (Table 4.5, Figures 4.3 to 4.5)
#
# This is the thesis's main question. In the table, $t$ tests the risk of the copula against that of
# the marginals. VaR and ES pass through different backtests, so their rows describe different sets
# of models and should not be compared with each other.


# %% tags=["hide-input"]
def by_group(frame, groups=model_risk.GROUPS):
    rows = pd.DataFrame({GROUPS[group]: describe(frame[group]) for group in groups}).T
    rows.loc[GROUPS[COPULA], "t"] = statistic(frame[COPULA], frame[MARGINALS])
    return rows


def ratio(frame):
    return frame[COPULA].mean() / frame[MARGINALS].mean()


def duel(measure, label, frame):
    return contest(measure, f"G2 − G1, {label}", frame[COPULA], frame[MARGINALS])


def two_choices(frame):
    return (
        f"Forecasts lie {frame[COPULA].mean():.3%} of the portfolio's value from their mean when "
        f"the copula varies, and {frame[MARGINALS].mean():.3%} when the marginals do."
    )


def winner(verdict):
    return {
        True: "the copula matters more than the marginals",
        False: "the marginals matter more than the copula",
        None: "this run cannot tell which choice matters more",
    }[verdict.holds]


# %% tags=["hide-input"]
groups = pd.concat({name: by_group(frame) for name, frame in main.items()})
groups.insert(5, "Mean ($)", groups["Mean"] * DOLLARS / 100)
caption = r"Model risk (mad) by group, in percent. Dollars are for \$100,000 held ten days."
show(groups, "4.5", caption, dropdown=False)

ranking = {}
for (name, frame), theirs in zip(main.items(), (3.0, 1.2), strict=True):
    ranking[name] = judge([duel(CASES[name][0], "baseline", frame)])
    text = (
        f"For the {name}, choosing the copula brings more model risk than choosing the marginals."
    )
    evidence = f"The ratio is {ratio(frame):.1f}, and in the thesis {theirs}."
    claim(text, ranking[name], f"{two_choices(frame)} {evidence}", [5], "Section 4.4.2")
    chapter.say(
        f"**For the {name}, {winner(ranking[name])}.** The copula brings {ratio(frame):.1f} times "
        f"the risk of the marginals, and in the thesis {theirs} times. {ranking[name].detail}"
    )
if refit_every > 10:
    of_marginals = main["99% VaR"][MARGINALS]
    chapter.say(
        f"This run holds its parameters for {refit_every} days, where the thesis refits daily. For "
        f"the 99% VaR, the risk of the marginals averages {of_marginals.mean():.3%} over all days "
        f"and {of_marginals.where(age < 10).mean():.3%} on fresh ones."
    )

# %% tags=["hide-input"]
if public:
    funds = {"European bonds": "BWX", "Real estate": "RWO"}
    closer = {name: daily(close("etfs", fund), returns.index) for name, fund in funds.items()}
    closer = pd.DataFrame(closer).loc[:"2010"].dropna()
    swaps = {"Our stand-ins": [], "BWX for the euro": ["European bonds"], "RWO too": list(funds)}
    options = {"window": 500, "refit_every": 500, "marginals": model_risk.MARGINALS[::5]}
    swapped = {}
    for label, names in swaps.items():
        sample = returns.loc[closer.index].assign(**closer[names])
        trial = model_risk.forecast(sample, draws=draws, seed=seed, published=True, **options)
        frame = model_risk.dispersion(trial.VaR(0.01))[[MARGINALS, COPULA]]
        swapped[label] = {**100 * frame.mean().rename(GROUPS), "G2 / G1": ratio(frame)}
    swapped = pd.DataFrame(swapped).T
    likeness = returns["European bonds"].corr(closer["European bonds"])
    chapter.say(
        "**Do the two weakest stand-ins matter?** The euro has no interest-rate risk, and its rate "
        "is set hours before the markets close. Closer funds start too late for the study: BWX, of "
        "government bonds outside the US, in 2007, and RWO, of global real estate, in 2008. The "
        f"euro's daily correlation with BWX is only {likeness:.2f}. In a check added after the "
        f"main run, BWX takes the ratio of copula to marginals from {swapped.iloc[0, -1]:.1f} to "
        f"{swapped.iloc[1, -1]:.1f}, and both funds to {swapped.iloc[2, -1]:.1f}. The check cannot "
        "speak for the crisis, or for ES, whose ranking turns on the backtest."
    )
    chapter.table(
        swapped,
        "closer-funds",
        "Mean model risk (mad) of the marginals (G1) and the copula (G2) for the 99% VaR, in "
        f"percent, on the last {len(frame)} days of 2010: one fit, four marginals and no backtest.",
        formats=dict.fromkeys(swapped, ".3f") | {"G2 / G1": ".2f"},
        dropdown=True,
    )


# %% tags=["hide-input"]
def plot_groups(panels, groups, key, caption, *, columns=1, dropdown=True):
    fig, axes = subplots(len(panels) // columns, columns, sharex=True, squeeze=False)
    for ax, (title, frame) in zip(axes.flat, panels.items(), strict=True):
        for group in groups:
            number = model_risk.GROUPS.index(group)
            style = {"color": color(number), "linewidth": 0.7, "zorder": 3 if number < 2 else 2}
            style["alpha"] = 0.5 if number >= 2 and len(groups) > 1 else 1  # G1 and G2 stand out
            label = f"{CHOICES[group].capitalize()} (G{number + 1})"
            ax.plot(100 * frame[group], label=label, **style)
        ax.set(title=title, ylim=0)
    for ax in axes[:, 0]:
        ax.set_ylabel("Model risk (%)")
    for ax in axes[-1]:
        ax.set_xlabel("Date")
    if len(groups) > 1:
        lines = ax.get_legend_handles_labels()
        fig.legend(*lines, title="Risk of choosing", loc="outside lower center", ncols=4)
    alt = f"Lines of model risk over time, in the panels {'; '.join(panels)}."
    chapter.figure(fig, f"fritzsch:figure-{key}", caption, alt=alt, dropdown=dropdown)


def plot_band(ax, case, group, share):
    for level, number, label in ((share, 0, "Less"), (1 - share, 1, "More")):
        loss = model_risk.percentile(values[case], level, kept[case])[group]
        label = f"{label} cautious ({100 * level:.0f}th percentile)"
        ax.plot((100_000 - DOLLARS * loss) / 1000, color=color(number), linewidth=0.8, label=label)
    lines = [line.get_ydata() for line in ax.lines]
    ax.fill_between(loss.index, *lines, color=color("data"), alpha=0.5, linewidth=0)
    ax.set(xlabel="Date", ylabel="Value left ($ thousand)")


caption = "Daily model risk (mad) in the four groups, in percent of the portfolio's value."
plot_groups(main, GROUPS, "4.3", caption, dropdown=False)

# %% tags=["hide-input"]
fig, axes = subplots(2, 1, sharex=True, sharey=True)
for ax, group in zip(axes, (MARGINALS, COPULA), strict=True):
    plot_band(ax, CASES["99% VaR"], group, 0.2)
    ax.set_title(f"Choosing the {CHOICES[group]}")
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
chapter.figure(
    fig,
    ["fritzsch:figure-4.4", "fritzsch:figure-4.5"],
    r"What is left of \$100,000 after a ten-day loss equal to the 99% VaR, by the 20th and the "
    "80th percentile of the models in a set, averaged over the sets.",
    alt="Two bands of portfolio values, one for the choice of marginals and one for the copula.",
    dropdown=True,
)

# %% [markdown]
# ## Our question: which copulas disagree?
#
# The four Archimedean copulas cannot express that bonds may rise when stocks fall, and the thesis
# itself calls them very restrictive. How much of the copula risk is theirs? We measure again with
# only the five *flexible* models, which give each pair of assets its own dependence.

# %% tags=["hide-input"]
FLEXIBLE = [family for family in FAMILIES if family not in copulas.ARCHIMEDEAN]
flexible, beyond = {}, {}
for name, case in CASES.items():
    for selection, keep in (("Baseline", kept[case]), ("No backtest", kept[case] | True)):
        for label, families in (("All nine", FAMILIES), ("Five", FLEXIBLE)):
            frame = model_risk.dispersion(values[case][families], keep)
            test = {"G2 / G1": ratio(frame), "t": statistic(frame[COPULA], frame[MARGINALS])}
            beyond[name, selection, label] = {**100 * frame.mean().rename(GROUPS), **test}
    flexible[name] = model_risk.dispersion(values[case][FLEXIBLE], kept[case])
beyond = pd.DataFrame(beyond).T

fig, axes = subplots(1, 2, height=3.2, sharey=True)
for ax, name in zip(axes, CASES, strict=True):
    for number, group in enumerate((MARGINALS, COPULA)):
        heights = [100 * frames[name][group].mean() for frames in (main, flexible)]
        style = {"color": color(number), "label": f"Choosing the {CHOICES[group]}"}
        ax.bar_label(ax.bar(np.arange(2) + 0.38 * number, heights, 0.36, **style), fmt="%.3f")
    ax.set_xticks([0.19, 1.19], ["All nine\ncopulas", "Without the four\none-parameter ones"])
    ax.set(title=name, ymargin=0.12)
    ax.grid(False, axis="x")
axes[0].set_ylabel("Mean model risk (% of value)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
chapter.figure(
    fig,
    "which-choice",
    "How far the models that pass their backtest lie from their mean forecast, on an average day, "
    "when only the marginals vary and when only the copula does. VaR and ES face different "
    "backtests."
    + " Parameters are held between refits, which can inflate the marginals' bars."
    * (refit_every > 10),
    alt="Pairs of bars for VaR and for ES, with nine copulas and with five.",
    headline=True,
)

# %% tags=["hide-input"]
of_five = {name: duel(CASES[name][0], "five copulas", frame) for name, frame in flexible.items()}
five, among_five = flexible["99% VaR"], judge([of_five["99% VaR"]])
remaining = five[COPULA].mean() / main["99% VaR"][COPULA].mean()
chapter.say(
    f"**Without the Archimedean copulas, {remaining:.0%} of the copula risk in the 99% VaR "
    f"remains.** It is then {ratio(five):.2f} times the risk of the marginals, against "
    f"{ratio(main['99% VaR']):.2f} times with all nine. Allowing for sampling error and for held "
    f"parameters, {winner(among_five)}."
)
text = (
    "For the 99% VaR, the copula matters more than the marginals even without the four "
    "one-parameter (Archimedean) copulas."
)
on = ["without-archimedean", "tests"]
claims.append(Claim(text, among_five, two_choices(five), on=on, ours=True))
chapter.table(
    beyond,
    "without-archimedean",
    "Mean model risk (mad) of the marginals (G1), the copula (G2) and both (G3) in percent, with "
    "all nine dependence models and with the five flexible ones.",
    formats=dict.fromkeys(beyond, ".3f") | {"G2 / G1": ".2f", "t": ".1f"},
    dropdown=True,
)

# %% [markdown]
# A family's distance from the others counts as model risk as long as it passes its backtest. The
# duration test asks only whether hits arrive independently, so a model that always understates
# risk can pass. Kupiec's test would count its hits.

# %% tags=["hide-input"]
best = {}  # the members of the model confidence set
for name, (measure, alpha) in CASES.items():
    joint, ES = values["VaR", alpha][FAMILIES], values["ES", alpha][FAMILIES]
    if measure == "VaR":
        losses = backtest.tick_loss(outcome, joint, alpha)
    else:
        losses = backtest.joint_loss(outcome, joint, ES.where(ES > 0), alpha)
    options = {"window": window, "seed": seed, "resume": not quick}
    best[name] = model_risk.confidence_set(losses, kept[measure, alpha], **options)

record = {
    "Mean 99% VaR": VaR.loc[evaluated],
    "Hit rate": VaR.loc[evaluated].lt(-outcome[evaluated], axis=0),
    "Pass VaR test": passed,
    "In VaR MCS": best["99% VaR"],
    "Pass ES test": kept[CASES["97.5% ES"]],
}
record = pd.DataFrame({k: frame.mean().groupby(level=0).mean() for k, frame in record.items()})
chapter.table(
    record.loc[[*FLEXIBLE, *copulas.ARCHIMEDEAN]].rename(NAMES).rename_axis(None),
    "record",
    "The record of each dependence model, averaged over days and marginals. The promised hit rate "
    "is 1%, and MCS is the model confidence set.",
    formats=dict.fromkeys(record, ".0%") | {"Mean 99% VaR": ".2%", "Hit rate": ".2%"},
)

# %% tags=["hide-input"]
by_test, ratios = {}, {}
for test in ("duration", "kupiec"):
    keep = model_risk.select(outcome, VaR[FAMILIES], 0.01, test, window=window)
    frame = model_risk.dispersion(VaR, keep)[[MARGINALS, COPULA]]
    ratios[test] = ratio(frame)
    means = 100 * frame.mean().rename(GROUPS)
    by_test[test.title()] = {**means, "Survivors": keep.sum(axis=1).mean()}
worst = record.loc[record.loc[FAMILIES, "Hit rate"].idxmax()]
chapter.say(
    f"The lowest hit rate of any family is {record.loc[FAMILIES, 'Hit rate'].min():.1%}. "
    f"The {NAMES[worst.name]} models have the most hits, on {worst['Hit rate']:.1%} of days, and "
    f"pass the duration test {worst['Pass VaR test']:.0%} of the time. Selecting by Kupiec's test "
    f"leaves {by_test['Kupiec']['Survivors']:.0f} of the 180 models on average, and the copula "
    f"then brings {ratios['kupiec']:.2f} times the risk of the marginals, in place of "
    f"{ratios['duration']:.2f}."
)
chapter.table(
    pd.DataFrame(by_test).T,
    "kupiec",
    "Mean model risk (mad) of the marginals (G1) and the copula (G2) for the 99% VaR, in percent, "
    "and the mean number of models that pass.",
    formats={GROUPS[MARGINALS]: ".3f", GROUPS[COPULA]: ".3f", "Survivors": ".0f"},
    dropdown=True,
)

# %% [markdown]
# ## How large is model risk? (Tables 4.2 to 4.4, Figures 4.1, 4.2 and B.1)
#
# Here all 180 models vary. The table splits the days at the financial crisis, 2008 and 2009, and
# its $t$ compares a period's mean with that before the crisis.


# %% tags=["hide-input"]
def by_period(series):
    return pd.DataFrame({name: describe(series[days]) for name, days in PERIODS.items()}).T


def show_periods(rows, number, caption, *, dropdown=True):
    show(rows, number, f"{caption}, in percent of the portfolio's value.", dropdown=dropdown)
    dollars = pd.concat(rows).drop(columns="t", errors="ignore") * DOLLARS / 100
    caption += r", in dollars for \$100,000 held ten days, by the square-root-of-time rule."
    show(dollars, number, caption, part="dollars", digits=0)


caption = "Daily model risk (mad) of the multivariate models, in percent of the portfolio's value."
plot_groups(main, [BOTH], "4.1", caption, dropdown=False)

CRISIS, CALM = (PERIODS.get(name, evaluated[:0]) for name in ("Crisis", "Pre-crisis"))
mad = {name: frame[BOTH] for name, frame in main.items()}
periods = {name: by_period(series).assign(t=np.nan) for name, series in mad.items()}
for name, series in mad.items():
    for period in PERIODS.keys() & {"Crisis", "Post-crisis"}:
        later = series[PERIODS[period]]
        periods[name].loc[period, "t"] = statistic(later, series[CALM], paired=False)
show_periods(periods, "4.2", "Daily model risk (mad) by period", dropdown=False)

for name, key in (("99% VaR", "4.2"), ("97.5% ES", "B.1")):
    fig, ax = subplots(height=2.9)
    plot_band(ax, CASES[name], BOTH, 0.05)
    fig.legend(loc="outside lower center", ncols=2)
    chapter.figure(
        fig,
        f"fritzsch:figure-{key}",
        rf"What is left of \$100,000 after a ten-day loss equal to the {name}, by the 5th and the "
        "95th percentile of the models.",
        alt="A band of portfolio values that drops and widens in turbulent markets.",
        dropdown=key == "B.1",
    )

# %% [markdown]
# The thesis argues for economic significance from sums in dollars, and sets no threshold. Such sums
# grow with the volatility of the portfolio, so we compare model risk as a share of the forecast.
# Our bar is the share in the thesis's smaller case, the 97.5% ES. To miss it refutes nothing.


# %% tags=["hide-input"]
def relative(name, days):
    """A daily series whose mean is the mean mad over the mean forecast, with that ratio's error."""
    case = CASES[name]
    level = values[case][FAMILIES].loc[days].where(kept[case][FAMILIES]).mean(axis=1)
    share = mad[name][days].mean() / level.mean()
    return share + (mad[name][days] - share * level) / level.mean()


LEAST_SHARE = 0.086  # the thesis's mad over its mean forecast, for the 97.5% ES
shares = {name: relative(name, evaluated) for name in CASES}
for name, share in shares.items():
    lead = contest(CASES[name][0], "Share of forecast − 8.6%", share, 0 * share + LEAST_SHARE)
    large = judge([lead], "lead over that share in points", ".1f")
    claim(
        f"The model risk of copula GARCH forecasts of the {name} is economically significant.",
        large if lead["Gap"] > 0 else Verdict.open("The thesis sets no lower limit."),
        f"A model lies on average {share.mean():.1%} from the mean forecast, or "
        rf"\${DOLLARS * mad[name].mean():,.0f} for \$100,000 held ten days. The thesis calls \$291 "
        f"for ES significant, which is {LEAST_SHARE:.1%} of its mean forecast.",
        [2],
        "Section 4.4.1",
    )


# %% tags=["hide-input"]
def crisis_claim(text, label, pair, evidence):
    """Judge a gap between the crisis and the days before it, for VaR and ES together."""
    gaps = [contest(CASES[name][0], label, *pair(name), paired=False) for name in CASES]
    evidence = evidence if spans_crisis else "The days measured do not span 2007 and 2008."
    claim(text, judge(gaps), evidence, [2], "Section 4.4.1")


spans_crisis = len(CRISIS) and len(CALM)
means = [series[days].mean() for series in mad.values() for days in (CALM, CRISIS)]
rise = [series[CRISIS].mean() / series[CALM].mean() for series in mad.values()]
moved = [relative(name, days).mean() for name in CASES for days in (CALM, CRISIS)]
crisis_claim(
    "Model risk is higher in the crisis of 2008 and 2009 than before.",
    "Crisis − before",
    lambda name: (mad[name][CRISIS], mad[name][CALM]),
    "It goes from {:.3%} to {:.3%} of the portfolio's value for VaR, and from {:.3%} to "
    "{:.3%} for ES.".format(*means),
)
crisis_claim(
    "In the crisis of 2008 and 2009, model risk is more than twice as high as before.",
    "Crisis − twice before",
    lambda name: (mad[name][CRISIS], 2 * mad[name][CALM]),
    f"It is {rise[0]:.2f} times as high for VaR and {rise[1]:.2f} times for ES. The gap is the "
    "crisis mean less twice the earlier one.",
)
crisis_claim(
    "In the crisis of 2008 and 2009, model risk rises by more than the forecasts do.",
    "Share in crisis − before",
    lambda name: (relative(name, CRISIS), relative(name, CALM)),
    "As a share of the forecast it goes from {:.1%} to {:.1%} for VaR, and from {:.1%} to "
    "{:.1%} for ES.".format(*moved),
)
size = "A model lies on average {:.0%} from the mean forecast of VaR, and {:.0%} from that of ES."
size = size.format(*(share.mean() for share in shares.values()))
in_crisis = " In the crisis, model risk is {:.1f} and {:.1f} times its earlier level.".format(*rise)
chapter.say(size + (in_crisis if spans_crisis else ""))

# %% [markdown]
# The next tables repeat the measurement for random portfolios, and with the standard deviation
# (sd) and the interquartile range (iqr) in place of the mad.

# %% tags=["hide-input"]
random = {
    name: [
        model_risk.dispersion(cleaned(*case, number), survivors(*case, number))
        for number in range(1, portfolios + 1)
    ]
    for name, case in CASES.items()
}


def average(tables):
    return pd.concat(tables).groupby(level=0, sort=False).mean()


rows = {name: average([by_period(frame[BOTH]) for frame in random[name]]) for name in CASES}
show_periods(
    rows, "4.3", f"Model risk (mad) by period, averaged over {portfolios} random portfolios"
)

spreads = {
    (name, measure): model_risk.dispersion(values[case], kept[case], measure=measure)
    for name, case in CASES.items()
    for measure in ("mad", "sd", "iqr")
}
rows = pd.DataFrame({key: describe(frame[BOTH]) for key, frame in spreads.items()}).T
show(rows, "4.4", "Three measures of model risk, in percent.")

# %% [markdown]
# ## Is the ranking robust? (Tables 4.6 to 4.8, Figures 4.9 and B.2 to B.4)
#
# The thesis varies the portfolio, the measure of spread and the confidence level, and also leaves
# out the backtest.

# %% tags=["hide-input"]
unselected, rows = {}, {}
for name, case in CASES.items():
    unselected[name] = model_risk.dispersion(values[case], kept[case] | True)
    variants = {"sd": spreads[name, "sd"], "iqr": spreads[name, "iqr"]}
    measure, pooled = case[0], average(random[name])
    variants |= {label: risks[measure, a] for label, a in LEVELS.items() if a != case[1]}
    variants |= {"random portfolios": pooled, "no backtest": unselected[name]}
    duels = {label: duel(measure, label, frame) for label, frame in variants.items()}
    if measure == "ES":
        del duels["95%"]  # a tie in the thesis, which claims nothing there
    ratios = pd.Series([ratio(variants[label]) for label in duels])
    span = f"{ratios.min():.2f} to {ratios.max():.2f} times the model risk of the marginals."
    ahead = f"{(ratios > 1).sum()} of {len(ratios)} variants"
    chapter.say(f"For {measure}, the copula is ahead in {ahead}, with {span}")
    claim(
        f"For {measure}, the copula also matters more than the marginals with other measures "
        f"of spread, at other confidence levels{' above 95%' if measure == 'ES' else ''}, on "
        "average over random portfolios, and without a backtest.",
        judge(list(duels.values())),
        f"In these {len(duels)} variants the copula brings {span}",
        [6, 7, 8, 13],
        "Sections 4.4.2 and 4.6.2",
    )
    rows[name] = average([by_group(frame).drop(columns="t") for frame in random[name]])
    rows[name].loc[GROUPS[COPULA], "t"] = statistic(pooled[COPULA], pooled[MARGINALS])
caption = f"Model risk (mad) by group, averaged over {portfolios} random portfolios, in percent."
show(rows, "4.6", caption)

# %% tags=["hide-input"]
PAIR = [MARGINALS, COPULA]
caption = "The risk of the marginals and of the copula under three measures of spread, in percent."
show({key: by_group(frame, PAIR) for key, frame in spreads.items()}, "4.7", caption)
panels = {f"{name}, {m}": spreads[name, m] for m in ("mad", "sd", "iqr") for name in CASES}
plot_groups(panels, PAIR, "B.2", caption, columns=2)
caption = "Daily risk (mad) of the marginals and of the copula when no backtest removes a model."
plot_groups(unselected, PAIR, "4.9", caption)

rows = {(m, label): by_group(risks[m, alpha]) for m in TESTS for label, alpha in LEVELS.items()}
show(rows, "4.8", "Model risk (mad) by group and confidence level, in percent.")
steps = []
for measure, key in (("VaR", "B.3"), ("ES", "B.4")):
    panels = {f"{label} {measure}": risks[measure, alpha] for label, alpha in LEVELS.items()}
    caption = f"Daily model risk (mad) of {measure} in the four groups, at four confidence levels."
    plot_groups(panels, GROUPS, key, caption, columns=2)
    for high, low in pairwise(LEVELS):
        pair = (risks[measure, LEVELS[label]][BOTH] for label in (high, low))
        steps.append(contest(measure, f"Level {high} − {low}", *pair))
ends = [risks[measure, alpha][BOTH].mean() for measure in TESTS for alpha in (0.05, 0.001)]
claim(
    "Model risk grows with the confidence level of VaR and ES.",
    judge(steps),
    "From 95% to 99.9% it goes from {:.3%} to {:.3%} of the portfolio's value for VaR, and "
    "from {:.3%} to {:.3%} for ES. Each of the three steps is tested.".format(*ends),
    [8],
    "Section 4.4.1",
)

# %% [markdown]
# ## Can a confidence set reduce it? (Table 4.9, Figures 4.6 and 4.7)
#
# Every 20 days we apply the *model confidence set* (MCS) of Hansen, Lunde and Nason (2011), at a
# size of 15%, to the models that pass their backtest. VaR is scored by the
# [tick loss, and ES by the joint loss](lessons/backtesting.ipynb). The set drops the worst scores
# and not the most distant forecasts, so fewer models need not mean less spread.

# %% tags=["hide-input"]
narrowed, reduction = {}, {}
for name, case in CASES.items():
    before = mad[name]
    after = narrowed[name] = model_risk.dispersion(values[case], best[name])[BOTH]
    table = by_period(after).assign(**{"Mean before": by_period(before)["Mean"]})
    table["Change"] = table["Mean"] / table["Mean before"] - 1
    table["t"] = [statistic(after[days], before[days]) for days in PERIODS.values()]
    reduction[name] = table
    claim(
        f"Keeping only the model confidence set reduces the model risk of the {name}"
        + (" a little." if case[0] == "ES" else "."),
        judge([contest(case[0], "Before − after MCS", before, after)], "reduction in points"),
        f"The mean changes by {table.loc['Whole period', 'Change']:+.1%}, and in the thesis by "
        + ("−3%." if case[0] == "ES" else "−23%. Only the direction is judged."),
        [9],
        "Section 4.5",
    )
changes = [table.loc["Whole period", "Change"] for table in reduction.values()]
chapter.say(
    "The set changes mean model risk by {:+.1%} for VaR and {:+.1%} for ES, where the thesis has "
    "−23% and −3%.".format(*changes)
)
caption = (
    "Model risk (mad) within the model confidence set, in percent, and the change in its mean."
)
show(reduction, "4.9", caption, dropdown=False)

# %% tags=["hide-input"]
fig, (top, bottom) = subplots(2, 1, sharex=True)
for label, number, series, counted in (
    ("Pass the backtest", 2, mad["99% VaR"], passed[FAMILIES]),
    ("In the confidence set too", 6, narrowed["99% VaR"], best["99% VaR"]),
):
    top.plot(100 * series, color=color(number), linewidth=0.8, label=label)
    bottom.plot(counted.sum(axis=1), color=color(number))
top.set(ylabel="Model risk (%)", ylim=0)
bottom.set(xlabel="Date", ylabel="Models", ylim=(0, 185))
fig.legend(loc="outside lower center", ncols=2)
chapter.figure(
    fig,
    ["fritzsch:figure-4.6", "fritzsch:figure-4.7"],
    "Model risk (mad) of the 99% VaR, and the number of models, before and after the model "
    "confidence set.",
    alt="Model risk above and the count of models below, each before and after the selection.",
)

# %% [markdown]
# ## How much does the backtest decide? (Tables 4.10 to 4.13, Figure 4.8)
#
# Model risk is measured among survivors, so it depends on who survives. Conditional calibration is
# one-sided: it rejects an ES that is too small and a VaR with too *few* hits. Too many hits pass,
# as long as the losses beyond VaR are small.

# %% tags=["hide-input"]
counts = {case: kept[case][FAMILIES].sum(axis=1) for case in every}
fig, ax = subplots(height=2.8)
for name, case in CASES.items():
    ax.plot(counts[case], label=name)
ax.set(xlabel="Date", ylabel="Models", ylim=(0, 185))
fig.legend(loc="outside lower center", ncols=2)
chapter.figure(
    fig,
    "fritzsch:figure-4.8",
    "The number of multivariate models, out of 180, that pass their backtest on each day.",
    alt="Two stepped lines, one for VaR and one for ES.",
)
rows = {(m, label): describe(counts[m, a], 1) for m in TESTS for label, a in LEVELS.items()}
show(pd.DataFrame(rows).T, "4.10", "Models that pass, by confidence level.", digits=0)

lenient = survivors("ES", 0.001, published=False)[FAMILIES].sum(axis=1)
chapter.say(
    "The R package that the thesis uses rejects every window without a hit, and so do we. "
    f"At 99.9%, a correct model has no hit in {0.999**window:.0%} of its windows. With our own "
    f"rule, which uses that exact chance, {lenient.mean():.0f} models pass for the 99.9% ES on "
    f"average, in place of {counts['ES', 0.001].mean():.0f}."
)

# %% [markdown]
# The thesis tries four alternatives: no backtest; other tests, namely the dynamic quantile test
# (Engle and Manganelli 2004) for VaR and that of McNeil and Frey (2000) for ES; one fixed window
# over all days, which looks ahead; and a moving window of twice the length, which starts later.

# %% tags=["hide-input"]
selections = {}
for name, case in CASES.items():
    other = {"VaR": "dynamic_quantile", "ES": "mcneil_frey"}[case[0]]
    selections[name, "Baseline"] = kept[case]
    selections[name, "No backtest"] = kept[case] | True
    selections[name, "Alternative test"] = survivors(*case, test=other)
    selections[name, "Fixed window"] = survivors(*case, days=None).loc[evaluated]
    if len(evaluated) > window + 20:
        selections[name, "Double window"] = survivors(*case, days=2 * window)
alternatives = {
    key: model_risk.dispersion(values[CASES[key[0]]], keep) for key, keep in selections.items()
}
rows = {key: describe(keep[FAMILIES].sum(axis=1), 1) for key, keep in selections.items()}
show(pd.DataFrame(rows).T, "4.11", "Models that pass, by selection.", digits=0)

selected = pd.DataFrame({key: describe(frame[BOTH]) for key, frame in alternatives.items()}).T
caption = "Model risk (mad) of the multivariate models under each selection"
show(
    selected, "4.12", f"{caption}, in percent. Days with no survivor are left out.", dropdown=False
)
show(selected * DOLLARS / 100, "4.12", f"{caption}, in dollars.", part="dollars", digits=0)
rows = {key: by_group(frame, PAIR) for key, frame in alternatives.items()}
show(rows, "4.13", "The risk of the marginals and of the copula under each selection, in percent.")

# %% tags=["hide-input"]
gains = {
    name: contest(measure, "No backtest − baseline", unselected[name][BOTH], mad[name])
    for name, (measure, _) in CASES.items()
}
tested, untested = selected.loc["97.5% ES"].loc[["Baseline", "No backtest"], "Mean"]
claim(
    "Dropping the models that fail a backtest reduces the model risk of the 97.5% ES.",
    judge([gains["97.5% ES"]], "reduction in points"),
    f"It is {tested:.3f}% of the portfolio's value with the backtest and {untested:.3f}% without.",
    [12],
    "Section 4.6",
)
changes = [mad[name].mean() / unselected[name][BOTH].mean() - 1 for name in CASES]
chapter.say(
    "Against no backtest at all, the baseline tests change mean model risk by {:+.1%} for VaR and "
    "{:+.1%} for ES.".format(*changes)
)

# %% [markdown]
# A smaller spread is not the same as more certainty: a single survivor has no model risk at all by
# this measure. The test can even decide the ranking. Under the dynamic quantile test, the thesis's
# own copula risk falls below that of its marginals (its Table 4.13), as its section 1.4 points out.
# It does not rely on that test, because on some days no model passes. For ES, the same table has
# the copula below the marginals under the fixed and the double window.
#
# ## Our checks of the machinery
#
# ### The fits
#
# We simulate ten variables from known parameters and fit the same family. Where it has a
# correlation matrix, half of the variables play stocks and half play bonds, with 0.6 within each
# block and −0.3 between them. A vine and a mixture have too many parameters to list, so the last
# two columns give a test that suits every model: the mean log density of fresh data, under the
# truth and under the fit.

# %% tags=["hide-input"]
blocks = np.kron([[0.6, -0.3], [-0.3, 0.6]], np.ones((5, 5))) + 0.4 * np.eye(10)
chain = [("clayton", (2.0,), 0), ("t", (0.5, 4.0), 0), ("gumbel", (1.5,), 90)]
truths = {
    "gaussian": copulas.Gaussian(blocks),
    "t": copulas.StudentT(blocks, 6),
    **{family: copulas.Archimedean(family, 2.0, 10) for family in copulas.ARCHIMEDEAN},
    "vine": copulas.Vine(
        [
            copulas.Pair(i, j, tuple(range(i + 1, j)), *block)
            for j in range(10)
            for i in range(j)
            for block in [chain[i % 3] if j == i + 1 else ("gaussian", (0.3 / (j - i),), 0)]
        ]
    ),
    "mixture": copulas.GaussianMixture(
        [0.2, 0.6, 0.2], np.outer([-2, 0, 2], np.ones(10)), [2 * blocks, np.eye(10), blocks]
    ),
    "dcc": copulas.DCC(blocks, a=0.03, b=0.94, df=8),
}

# %% tags=["hide-input"]
shown = {
    "gaussian": ("Stock-bond correlation", lambda model: model.correlation[:5, 5:].mean()),
    "t": ("ν", lambda model: model.df),
    **dict.fromkeys(copulas.ARCHIMEDEAN, ("θ", lambda model: model.theta)),
    "vine": ("Pairs from the t family", lambda model: sum(p.family == "t" for p in model.pairs)),
    "mixture": ("Largest weight", lambda model: model.weights.max()),
    "dcc": ("Weight of news", lambda model: model.a),
}
recovery = {}
for family, truth in truths.items():
    simulate = truth.simulate_path if family == "dcc" else truth.simulate
    fitted = copulas.fit(simulate(3000, seed=seed), family)
    fresh, (label, read) = truth.simulate(3000, seed=seed + 1), shown[family]
    densities = [np.nan if family == "dcc" else m.logpdf(fresh).mean() for m in (truth, fitted)]
    recovery[NAMES[family], label] = [read(truth), read(fitted), *densities]
columns = pd.MultiIndex.from_product([["Parameter", "Log density"], ["True", "Fitted"]])
chapter.table(
    pd.DataFrame(recovery, columns).T,
    "recovery",
    "Each family, fitted to 3,000 of its own draws in ten dimensions. DCC has a different density "
    "every day, so none is shown.",
    formats=".3f",
    data="simulated",
    dropdown=True,
)
shortfalls = pd.Series({family: row[2] - row[3] for (family, _), row in recovery.items()})
chapter.say(
    f"Estimation costs at most {shortfalls.max():.3f} of log density, for the "
    f"{shortfalls.idxmax()} model."
)

# %% [markdown]
# ### The forecasts
#
# Next we run the whole machine on returns whose risk is known. A portfolio of multivariate normal
# returns is itself normal, and one of multivariate t returns is itself t, so both have their VaR
# and ES in closed form. We give each market the right marginals, and try all nine copulas.

# %% tags=["hide-input"]
spread = np.sqrt(blocks.sum()) / 10  # of the equally weighted portfolio, with unit variances
markets = {
    "Normal market": ("gaussian", "garch-normal", garch.Distribution("normal")),
    "t market": ("t", "garch-t", garch.Distribution("t", shape=6)),
}
errors = {}
for market, (family, marginal, law) in markets.items():
    history = law.ppf(truths[family].simulate(3001, seed=seed)) / 100
    known = model_risk.forecast(history, window=3000, marginals=[marginal], seed=seed)
    for measure, ours, exact in (
        ("99% VaR", known.VaR(0.01), -law.ppf(0.01)),
        ("97.5% ES", known.ES(0.025), law.es(0.025)),
    ):
        errors[market, measure] = ours.iloc[0].droplevel(1) / (spread * exact / 100) - 1
chapter.table(
    pd.DataFrame(errors).loc[FAMILIES].rename(NAMES).rename_axis(None),
    "known-risk",
    "Error of each forecast relative to the true risk, from 3,000 days of five stocks and five "
    "bonds.",
    formats="+.0%",
    data="simulated",
)
errors = pd.DataFrame(errors)
right = max(errors.loc[family, market].abs().max() for market, (family, *_) in markets.items())
wrong = errors.loc[list(copulas.ARCHIMEDEAN)].abs()
chapter.say(
    f"The right copula misses by at most {right:.1%}. The Archimedean ones miss by "
    f"{wrong.min(axis=None):.0%} to {wrong.max(axis=None):.0%}, with twelve years of data."
)

# %% [markdown]
# ### Is it model risk, or only noise?
#
# Two identical models would also disagree if each drew its own random numbers. So all models of a
# day share one set of evenly spread draws, and use them in the same way: one column moves all
# assets together in every copula. Their sampling errors then largely cancel. To see what is left,
# we fit the last day's models once and simulate them again and again.

# %% tags=["hide-input"]
noise = model_risk.simulation_noise(
    returns,
    window=window,
    draws=draws,
    repeats=6 if quick else 30,
    marginals=model_risk.MARGINALS[::5] if quick else model_risk.MARGINALS,
    seed=seed,
    resume=not quick,
)
checked = CASES | {"99.9% VaR": ("VaR", 0.001)}
noise = pd.concat({name: noise.xs(case).loc[PAIR] for name, case in checked.items()})
noise = 100 * noise.rename(GROUPS).rename_axis([None, None])
noise.columns = ["Model risk", "Noise, shared draws", "Noise, separate draws"]
chapter.table(
    named(noise),
    "noise",
    f"Model risk on the last day, and the mad that simulation error alone would give with "
    f"{draws:,} draws, in percent of the portfolio's value."
    + (" Four of the 20 marginals are used." if quick else ""),
    formats=".3f",
)
part = noise["Noise, shared draws"] / noise["Model risk"]
chapter.say(
    f"With shared draws, noise is at most {part.loc[list(CASES)].max():.0%} of the model risk at "
    f"the two main levels, and {part['99.9% VaR'].max():.0%} at 99.9%. Independent errors add up "
    "in squares, so noise of a third inflates model risk by only 5%."
)

# %% [markdown]
# ## What holds
#
# These verdicts say whether the thesis's findings carry over to the assets of this run, not whether
# they were true of its own. Each rests on one or more gaps in the table below. Model risk is very
# persistent, so a gap's standard error depends on how that is allowed for. The verdicts use the
# prewhitened error, and the other reading stands beside it. A true gap of 2.8 such errors would
# show four times in five (the last column). One against a claim needs about three fresh errors too.

# %% tags=["hide-input"]
chapter.table(
    pd.DataFrame(tests).T.loc[list(TESTS)].assign(Detectable=lambda gaps: 2.8 * gaps["Error"]),
    "tests",
    "The gaps in mean model risk behind the verdicts, with standard errors, in percent of the "
    "portfolio's value, or for a share in percent of the mean forecast. G2 − G1 is the risk of the "
    "copula less that of the marginals. The fresh columns use the first ten days of each fit.",
    formats=".4f",
    dropdown=True,
)
chapter.what_holds(
    claims,
    summary=f"For the 99% VaR of these {returns.shape[1]} assets, from {evaluated[0]:%Y} to "
    f"{evaluated[-1]:%Y}, {winner(ranking['99% VaR'])}. The copula brings "
    f"{ratio(main['99% VaR']):.1f} times as much disagreement, against 3.0 in the thesis. "
    f"Without the four one-parameter copulas, {remaining:.0%} of the copula's part remains, and "
    f"{winner(among_five)}. For the 97.5% ES the ratio is {ratio(main['97.5% ES']):.1f}, against "
    f"1.2 in the thesis. Allowing for sampling error{' and held parameters' * (refit_every > 10)}, "
    f"{winner(ranking['97.5% ES'])}. {size}",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Data.** The thesis uses ten total-return indices from 2001 to 2018. Our series are
#   substitutes, and the balance of copula and marginals depends on the assets. At `quick` scale
#   they end in 2010. A few printed numbers are unreadable in our copy, and left out.
# - **Sparse refits.** At `quick` scale, parameters are held for months while volatilities and
#   DCC's correlations move daily. Stale parameters leave their mark: look for steps in the figures
#   at the refit dates. An unrestricted EGARCH model often collapses or explodes when it is held,
#   so we then require that a larger shock of either sign never means a lower volatility. With
#   daily refits it is unrestricted.
# - **Draws.** The thesis does not say whether its models share their random numbers. Ours do, and
#   they are scrambled Sobol points. Univariate models need no draws. At `quick` scale there are
#   fewer draws and random portfolios than its 10,000 and 100.
# - **Estimation.** The thesis names its R packages but few of their settings. We fit the copulas
#   to the ranks of the residuals. The Gaussian copula takes the correlations of their normal
#   scores, and the t copula takes its correlations from Kendall's tau. The mixture gets a weak
#   penalty, without which its likelihood has no maximum. We have tried no other estimators. A GARCH
#   fit that fails keeps the last good parameters.
# - **Outliers.** We take the daily changes between raw forecasts, so that a lasting jump is
#   followed a day late and not suppressed for good.
# - **Selection.** The duration and McNeil-Frey tests need two hits, and the thesis does not say
#   what becomes of a model with fewer. We keep it, since nearly all of the thesis's models pass for
#   the 99.9% VaR, where such windows are the rule. With under five hits, McNeil-Frey uses the t
#   distribution in place of the bootstrap. A set with one survivor has a mad of zero.
# - **Confidence set.** Its R package resamples blocks of one length, which it takes from
#   autoregressions of the losses. Our blocks have random lengths, on average the root of the
#   window. Between updates, a member counts only while it still passes its backtest.
# - **Tests of means.** The thesis does not say whether its Newey-West errors are prewhitened. Ours
#   are, because errors without it tend to be too small for such persistent series. We print $t$ in
#   place of stars, and the verdicts use the book's level of 5% where the thesis uses 1%.
# - **Not repeated.** We leave out the checks that the thesis mentions without a table: confidence
#   sets at other levels, for random portfolios or updated daily. We read its window of 1,000 days
#   as that of the backtest, as its Table 4.11 does; set `window` to lengthen that of the fits too.
