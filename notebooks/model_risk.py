# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Model risk
#
# Give the same portfolio to 180 competent risk managers, and you get 180 different numbers. Each
# has to choose a model for every single asset, and a model for the way the assets move together.
# How far apart do their answers lie, and which of the two choices matters more? Chapter 4 of
# Fritzsch (2022) puts this question to a university cluster. We put it to a laptop. Afterwards you
# will be able to fit and simulate copulas, turn them into portfolio VaR and ES, and measure how
# much of a risk number is owed to the choice of model.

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
quick = scale == "quick"
refit_every = refit_every or (170 if quick else 1)
draws = draws or (2048 if quick else 10_000)
portfolios = 5 if quick else 100


# %% tags=["hide-input"]
def close(name, column="close"):
    return data.load(name)[column].dropna()


def daily(prices, days):
    """Simple returns on the given trading days. A closed market keeps its last price."""
    return prices.reindex(days, method="ffill").pct_change()


def treasury(name, years, days, *, coupons):
    """A bond of constant maturity earns its yield, less duration times the rise in that yield."""
    rate = close(name, f"{years}y").reindex(days, method="ffill")
    duration = (1 - (1 + rate / 2) ** (-2 * years)) / rate if coupons else years
    return rate.shift() / 252 - duration * rate.diff()


if prices_file:
    prices = data.read_prices(prices_file)
    returns = prices.iloc[:, :assets].dropna().pct_change().dropna()
    returns = returns.iloc[-5 * window :] if quick else returns
    if returns.shape[1] < 2 or len(returns) < 2 * window + 100:
        raise InputError(
            f"This chapter needs two or more assets with {2 * window + 100} returns in common, but "
            f"the file gives {returns.shape[1]} with {len(returns)}. Add some, or lower `window`."
        )
    source = plain(" ".join([", ".join(returns.columns) + ".", *prices.attrs.get("notes", ())]))
elif data_source == "public":
    days = close("dow_jones").loc["2001" : "2010" if quick else "2015"].index
    euro = close("euro_rates", "USD")
    prices = {
        "Euro Stoxx 50": (close("euro_stoxx") * euro).dropna(),
        "Dow Jones": close("dow_jones"),
        "Nikkei 225": (close("nikkei") * euro / close("euro_rates", "JPY")).dropna(),
        "Hang Seng": close("hang_seng"),
        "Long Treasuries": close("long_treasuries"),
        "Corporate bonds": close("corporate_bonds"),
        "High-yield bonds": close("high_yield_bonds"),
        "Brent oil": close("brent"),
        "US real estate": close("etfs", "IYR"),
    }
    returns = pd.DataFrame({name: daily(series, days) for name, series in prices.items()})
    returns.insert(4, "5-year Treasury", treasury("zero_curve", 5, days, coupons=False))
    returns = returns.dropna()
    source = (
        "Four equity indices without dividends, four bond series, oil and real estate stand in "
        "for the thesis's ten Datastream indices. All are in US dollars, except that the Hang Seng "
        "is in the Hong Kong dollar, which is pegged to it."
    )
else:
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
        returns[f"{years}-year Treasury"] = treasury("treasury_curve", years, days, coupons=True)
    returns = returns.dropna()
    source = (
        "Four US equity series, oil, two currencies and three Treasury bonds, whose returns are "
        "computed from yields, stand in for the thesis's ten Datastream indices."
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

# %% [markdown]
# One call runs the whole study. The rest of the chapter explains it and reads its results.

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
VaR = model_risk.remove_outliers(study.VaR(0.01), calibration=window)
outcome = study.returns[0]  # what the equally weighted portfolio really did

# %% tags=["hide-input"]
FAMILIES = list(copulas.FAMILIES)
NAMES = {family: family.title() for family in FAMILIES} | {"t": "Student t", "dcc": "DCC"}

peak = VaR[FAMILIES].iloc[window:].mean(axis=1).idxmax()
around = VaR.iloc[max(VaR.index.get_loc(peak) - 90, 0) :].iloc[:240]
fig, (left, right) = subplots(1, 2, height=3.3, width_ratios=[3, 2])
left.plot(around.index, 100 * around[FAMILIES], color=color(0), alpha=0.12, linewidth=0.6)
left.axvline(peak, color=color("truth"), linestyle=":", linewidth=0.8)
left.set(title="180 forecasts a day", xlabel="Date", ylabel="99% VaR (% of value)", ylim=0)
for row, family in enumerate(FAMILIES):
    right.plot(100 * VaR.loc[peak, family], np.full(20, row), "o", color=color(0), alpha=0.4)
right.set_yticks(range(len(FAMILIES)), NAMES.values())
right.invert_yaxis()
right.set(title=f"On {peak.day} {peak:%B %Y}", xlabel="99% VaR (% of value)")
chapter.figure(
    fig,
    "forecasts",
    "One-day VaR of the equally weighted portfolio by all 180 multivariate models, around the day "
    "on which it is highest. On the right, a row is a dependence model and a dot is one of the 20 "
    "models for the single assets.",
    alt="A bundle of 180 lines that widens as it rises, and one day's forecasts as rows of dots.",
)

# %% [markdown]
# Every line is a model that someone could defend. The width of the bundle is *model risk*, whereas
# [estimation risk](estimation_risk.ipynb) is the doubt about any one line. On the right, compare
# the spread within a row with the gaps between rows: that is the chapter's question in one picture.
#
# ## The method
#
# ### Marginals and a copula
#
# A joint distribution holds two kinds of information: how each variable behaves alone, and how the
# variables move together. Sklar's (1959) theorem says that the two can always be pulled apart.
# With *marginal* distributions $F_1, \dots, F_d$,
#
# $$
# F(z_1, \dots, z_d) = C\bigl(F_1(z_1), \dots, F_d(z_d)\bigr).
# $$
#
# The *copula* $C$ is the joint distribution of the ranks $u_j = F_j(z_j)$, each of them uniform on
# $(0, 1)$. Any copula fits with any marginals, which is why the models multiply so quickly.
#
# The figure shows four copulas with the same rank correlation, each with standard normal
# marginals. They differ most in the corners, and the lower left is where a portfolio gets hurt.

# %% tags=["hide-input"]
rho = np.sin(np.pi / 4)
examples = {
    "Gaussian": copulas.Gaussian([[1, rho], [rho, 1]]),
    "Student t, ν = 3": copulas.StudentT([[1, rho], [rho, 1]], 3),
    "Clayton": copulas.Archimedean("clayton", 2.0),
    "Gumbel": copulas.Archimedean("gumbel", 2.0),
}
fig, axes = subplots(1, 4, height=2.3, sharex=True, sharey=True)
for ax, (name, example) in zip(axes, examples.items(), strict=True):
    points = stats.norm.ppf(example.simulate(2000, seed=seed))
    ax.plot(*points.T, ".", markersize=1.5, alpha=0.5, color=color(0))
    ax.set(title=name, xlabel="$z_1$", xlim=(-4, 4), ylim=(-4, 4), aspect=1)
axes[0].set_ylabel("$z_2$")
chapter.figure(
    fig,
    "four-copulas",
    "2,000 draws from each of four copulas, all with a rank correlation (Kendall's tau) of 0.5.",
    alt="Four clouds: an ellipse, one pointed at both ends, one pointed below, one pointed above.",
    data="simulated",
)

# %% [markdown]
# The thesis uses nine dependence models.
#
# - The **Gaussian** copula has a correlation for each pair. Far enough out, extremes become
#   independent. The **Student t** copula adds one parameter that makes them come together.
# - **Clayton**, **Gumbel**, **Frank** and **Joe** are *Archimedean*. One parameter, $\theta$,
#   gives every pair the same, positive, dependence. Clayton ties the crashes together, Gumbel and
#   Joe the rallies, and Frank neither.
# - A regular **vine** builds the joint density from $d(d-1)/2$ copulas of two variables. The
#   strongest pairs are joined first (Dißmann et al. 2013), and AIC picks each pair's family.
# - A **mixture** copula (Tewari et al. 2011) is that of three normal distributions, which can play
#   a bad, an ordinary and a good regime.
# - **DCC**, dynamic conditional correlation (Engle 2002), is a multivariate t distribution whose
#   correlations respond to each day's news, much as a GARCH variance does.
#
# The marginals are [GARCH models](risk_measures.ipynb), $r_t = \mu_t + \sigma_t z_t$, with an
# ARMA(1,1) mean. We take the four volatility equations of [Estimation risk](estimation_risk.ipynb)
# and APARCH, which also estimates the power of $\sigma_t$. With four distributions of the surprise
# $z_t$ (normal, t, skewed t, generalised error) they give 20 marginals, and so $9 \times 20 = 180$
# models. Another 20 *univariate* models skip the copula and fit the portfolio's own return.
#
# ### From a copula to a forecast
#
# Fit each asset, fit the copula to the standardised residuals, and simulate tomorrow. With weights
# $w_j$, a draw $u$ from the copula becomes the portfolio return
#
# $$
# \sum_{j=1}^{d} w_j \bigl(\mu_{j,t} + \sigma_{j,t} F_j^{-1}(u_j)\bigr).
# $$
#
# VaR and ES are read off many such returns. Here is one of the 180 models, step by step.

# %%
recent = returns.iloc[-window:]
fits = [garch.fit(recent[name], "gjr", "t", arma=(1, 1)) for name in recent]
copula = copulas.fit(np.column_stack([fit.residuals for fit in fits]), "t")

u = copula.simulate(10_000, seed=seed)
tomorrow = sum(
    weight * (fit.next_mean + fit.next_sigma * fit.distribution.ppf(column))
    for weight, fit, column in zip(weights[0], fits, u.T, strict=True)
)

# %% tags=["hide-input"]
pairs = copula.correlation[np.triu_indices(len(fits), 1)]
chapter.say(
    f"The t copula has {copula.df:.1f} degrees of freedom, and correlations from "
    f"{pairs.min():.2f} to {pairs.max():.2f}; {(pairs < 0).sum()} of the {pairs.size} are "
    f"negative. The 99% VaR for the day after the data ends is {-np.quantile(tomorrow, 0.01):.2%}."
)

# %% [markdown]
# We follow the thesis in naming a forecast by its confidence level: 99% VaR has the tail
# probability $\alpha = 0.01$, and 97.5% ES has $\alpha = 0.025$. These two are the regulatory pair.
#
# ### Measuring the disagreement
#
# A model that fails its [backtests](backtesting.ipynb) is no serious candidate, so only survivors
# count. Each day, every model is tested on the window of days before: VaR by the duration test
# (Christoffersen and Pelletier 2004), ES by conditional calibration (Nolde and Ziegel 2017), both
# at a size of 1%. Before that, a forecast that jumps by more than 25 standard deviations of its
# usual daily change is taken for a failed fit and replaced by the one from the day before.
#
# The model risk of the $m$ surviving forecasts $x_1, \dots, x_m$ is their *mean absolute
# deviation*,
#
# $$
# \mathrm{mad} = \frac{1}{m} \sum_{i=1}^{m} \lvert x_i - \bar{x} \rvert ,
# $$
#
# the distance to expect between a model picked at random and the consensus. It is measured in four
# groups:
#
# | Group | What varies | It shows the risk of choosing |
# |---|---|---|
# | G1, copula fixed | the 20 marginals, for each copula in turn | the marginals |
# | G2, marginal fixed | the 9 copulas, for each marginal in turn | the copula |
# | G3, multivariate | all 180 models | both |
# | G4, univariate | the 20 models of the portfolio's return | a model with no copula |

# %%
passed = model_risk.select(outcome, VaR, 0.01, "duration", window=window)
risk = model_risk.dispersion(VaR, passed)  # a column for each group

# %% tags=["hide-input"]
CASES = {"99% VaR": ("VaR", 0.01), "97.5% ES": ("ES", 0.025)}
LEVELS = {"99.9%": 0.001, "99%": 0.01, "97.5%": 0.025, "95%": 0.05}
TESTS = {"VaR": "duration", "ES": "conditional_calibration"}
GROUPS = {group: f"G{number} {group}" for number, group in enumerate(model_risk.GROUPS, 1)}
G1, G2, G3, G4 = model_risk.GROUPS
DOLLARS = 100_000 * np.sqrt(10)
evaluated = passed.index
PERIODS = {
    "Whole period": evaluated,
    "Pre-crisis": evaluated[evaluated.year < 2008],
    "Crisis": evaluated[evaluated.year.isin([2008, 2009])],
    "Post-crisis": evaluated[evaluated.year > 2009],
}
PERIODS = {name: days for name, days in PERIODS.items() if len(days) >= 20}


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


def describe(series, unit=100):
    series = unit * series.dropna()
    numbers = series.min(), series.median(), series.mean(), series.max(), series.std()
    return pd.Series(numbers, ["Min", "Median", "Mean", "Max", "SD"], dtype=float)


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


def by_group(frame, groups=model_risk.GROUPS):
    rows = pd.DataFrame({GROUPS[group]: describe(frame[group]) for group in groups}).T
    rows.loc[GROUPS[G2], "t"] = statistic(frame[G2], frame[G1])
    return rows


def by_period(series):
    return pd.DataFrame({name: describe(series[days]) for name, days in PERIODS.items()}).T


def show(rows, number, caption, *, part="", digits=3, **options):
    """Show a table with the thesis's numbers under those rows that this run has."""
    table = rows if isinstance(rows, pd.DataFrame) else pd.concat(rows)
    printed = published(f"fritzsch:table-{number}", part=part, index=table.index.nlevels)
    formats = dict.fromkeys(table, f",.{digits}f") | {
        "t": ".1f",
        "Mean ($)": ",.0f",
        "Change": "+.0%",
    }
    chapter.table(
        table,
        f"fritzsch:table-{number}",
        caption,
        formats={column: formats[column] for column in table},
        printed=None if prices_file else printed[printed.index.isin(table.index)],
        part=part,
        **options,
    )


def in_dollars(rows):
    return pd.concat(rows).drop(columns="t", errors="ignore") * DOLLARS / 100


def plot_groups(panels, groups, columns=1, ylabel="Model risk (%)"):
    fig, axes = subplots(len(panels) // columns, columns, sharex=True, squeeze=False)
    for ax, (title, frame) in zip(axes.flat, panels.items(), strict=True):
        for group in groups:
            number = model_risk.GROUPS.index(group)
            style = {"color": color(number), "linewidth": 0.7, "zorder": 3 if number < 2 else 2}
            style["alpha"] = 0.5 if number >= 2 and len(groups) > 1 else 1  # G1 and G2 stand out
            ax.plot(100 * frame[group], label=GROUPS[group], **style)
        ax.set(title=title, ylim=0)
    for ax in axes[:, 0]:
        ax.set_ylabel(ylabel)
    for ax in axes[-1]:
        ax.set_xlabel("Date")
    if len(groups) > 1:
        fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return fig


def plot_band(ax, case, group, share):
    for level, number, label in ((share, 0, "Less"), (1 - share, 1, "More")):
        loss = model_risk.percentile(values[case], level, kept[case])[group]
        label = f"{label} cautious ({100 * level:.0f}th percentile)"
        ax.plot((100_000 - DOLLARS * loss) / 1000, color=color(number), linewidth=0.8, label=label)
    lines = [line.get_ydata() for line in ax.lines]
    ax.fill_between(loss.index, *lines, color=color("data"), alpha=0.5, linewidth=0)
    ax.set(xlabel="Date", ylabel="Value left ($ thousand)")


raw = study.VaR(0.01)
replaced = raw.ne(VaR)
chapter.say(
    f"{study.converged.sum(axis=None):,} of the {study.converged.size:,} GARCH fits converged; a "
    "failed one keeps the last good parameters. The outlier rule replaced "
    f"{replaced.mean(axis=None):.2%} of the 99% VaR forecasts. Two windows pass before the first "
    f"selection, so model risk is measured on {len(evaluated):,} days, from "
    f"{evaluated[0]:%Y-%m-%d}."
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# ### The fits
#
# First we simulate ten variables from known parameters and fit the same family. Where it has a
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
)

# %% [markdown]
# The two densities should be close. The gap is the price of estimation, and it tends to grow with
# the number of parameters.
#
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

# %% [markdown]
# The right copula should miss by a few percent at most, which is estimation error. Now look at the
# Archimedean rows. One parameter cannot say both "stocks move together" and "bonds move against
# them", so the fit settles on a compromise that is wrong for every pair. No amount of data would
# cure that. Keep it in mind for what follows.
#
# ### Is it model risk, or only noise?
#
# Two identical models would also disagree if each drew its own random numbers. So all models of a
# day share one set of evenly spread draws, and use them in the same way: one column moves all
# assets together in every copula. Their sampling errors then largely cancel. To see what is left,
# we fit the last day's models once and simulate them again and again.

# %%
noise = model_risk.simulation_noise(
    returns,
    window=window,
    draws=draws,
    repeats=6 if quick else 30,
    marginals=model_risk.MARGINALS[::5] if quick else model_risk.MARGINALS,
    seed=seed,
    resume=not quick,
)

# %% tags=["hide-input"]
checked = CASES | {"99.9% VaR": ("VaR", 0.001)}
noise = pd.concat({name: noise.xs(case).loc[[G1, G2]] for name, case in checked.items()})
noise = 100 * noise.rename(GROUPS).rename_axis([None, None])
noise.columns = ["Model risk", "Noise, shared draws", "Noise, separate draws"]
chapter.table(
    noise,
    "noise",
    f"Model risk on the last day, and the mad that simulation error alone would give with "
    f"{draws:,} draws, in percent of the portfolio's value."
    + (" Four of the 20 marginals are used." if quick else ""),
    formats=".3f",
)

# %% [markdown]
# Independent errors add up in squares, so noise that is a third of the model risk inflates it by
# only 5%. Check the 99.9% rows with care: they rest on one draw in a thousand.
#
# ## How large is model risk?
#
# The thesis's indices are not public, so its numbers, shown in brackets, are there to compare
# patterns and not digits. A few are unreadable in our copy, and left out. Returns in this chapter
# are simple returns, because a portfolio's simple return is exactly the weighted sum of those of
# its assets. The thesis calls its returns geometric; the Dow's extremes in its Table 4.1, 11.08%
# and −7.87%, are simple returns too.

# %% tags=["hide-input"]
series = returns.assign(**{"Equal weights": returns.mean(axis=1)})
summary = series.apply(describe).T.assign(
    Skewness=stats.skew(series), Kurtosis=stats.kurtosis(series, fisher=False)
)
show(summary, "4.1", "Daily returns of the assets and of the portfolio, in percent.")

# %% [markdown]
# Here is the model risk of all multivariate models that pass their backtest, day by day.

# %% tags=["hide-input"]
main = {name: risks[case] for name, case in CASES.items()}
chapter.figure(
    plot_groups(main, [G3]),
    "fritzsch:figure-4.1",
    "Daily model risk (mad) of the multivariate models, in percent of the portfolio's value.",
    alt="Model risk over time for VaR and for ES, with spikes in turbulent markets.",
)

# %% [markdown]
# The table splits the days at the financial crisis, 2008 and 2009. Its $t$ compares a period's
# mean with that before the crisis, with Newey and West's (1987, 1994) standard errors. Values
# beyond ±2 are significant at the book's level of 5%, and beyond ±2.6 at the thesis's 1%.

# %% tags=["hide-input"]
periods = {name: by_period(frame[G3]).assign(t=np.nan) for name, frame in main.items()}
for name, frame in main.items():
    for period in ("Crisis", "Post-crisis"):
        if {period, "Pre-crisis"} <= PERIODS.keys():
            later, before = frame[G3][PERIODS[period]], frame[G3][PERIODS["Pre-crisis"]]
            periods[name].loc[period, "t"] = statistic(later, before, paired=False)
show(periods, "4.2", "Daily model risk (mad) by period, in percent of the portfolio's value.")
show(
    in_dollars(periods),
    "4.2",
    r"The same in dollars, for \$100,000 held ten days, by the square-root-of-time rule.",
    part="dollars",
    digits=0,
    dropdown=True,
)

# %% [markdown]
# What does that mean in money? Take \$100,000, scale the one-day forecast by $\sqrt{10}$, and ask
# what is left after ten bad days. The band runs from a model near the optimistic end to one near
# the cautious end. Both have passed the same backtest.

# %% tags=["hide-input"]
for name, key in (("99% VaR", "4.2"), ("97.5% ES", "B.1")):
    fig, ax = subplots(height=2.9)
    plot_band(ax, CASES[name], G3, 0.05)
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


rows = {name: average([by_period(frame[G3]) for frame in random[name]]) for name in CASES}
caption = f"Model risk (mad) by period, averaged over {portfolios} random portfolios"
show(rows, "4.3", f"{caption}, in percent.", dropdown=True)
show(in_dollars(rows), "4.3", f"{caption}, in dollars.", part="dollars", digits=0, dropdown=True)

spreads = {
    (name, measure): model_risk.dispersion(values[case], kept[case], measure=measure)
    for name, case in CASES.items()
    for measure in ("mad", "sd", "iqr")
}
rows = pd.DataFrame({key: describe(frame[G3]) for key, frame in spreads.items()}).T
show(rows, "4.4", "Three measures of model risk, in percent.", dropdown=True)

# %% [markdown]
# ## Marginals or copula?
#
# This is the thesis's main question. If the G2 line lies above the G1 line, then choosing the
# copula moves the forecast more than choosing the marginals does. In the table, $t$ tests that
# difference.

# %% tags=["hide-input"]
chapter.figure(
    plot_groups(main, model_risk.GROUPS),
    "fritzsch:figure-4.3",
    "Daily model risk (mad) in the four groups, in percent of the portfolio's value.",
    alt="Four lines of model risk over time, for VaR and for ES.",
)
groups = pd.concat({name: by_group(frame) for name, frame in main.items()})
groups.insert(5, "Mean ($)", groups["Mean"] * DOLLARS / 100)
show(
    groups,
    "4.5",
    r"Model risk (mad) by group, in percent. Dollars are for \$100,000 held ten days.",
)
refit, age = (
    pd.Series(each, outcome.index) for each in divmod(np.arange(len(outcome)), refit_every)
)
if refit_every > 10:
    chapter.say(
        f"This run holds its parameters for {refit_every} days, where the thesis refits daily. "
        "Held marginals can drift apart, which raises G1 and works against the thesis's finding. "
        f"For the 99% VaR, G1 averages {risk[G1].mean():.3%} over all days and "
        f"{risk[G1].where(age < 10).mean():.3%} on the first ten days of a fit. Read every "
        "comparison of G2 with G1 below with that in mind."
    )

# %% [markdown]
# VaR and ES pass through different backtests, so their rows describe different sets of models and
# should not be compared with each other. The next figure turns the VaR rows into money again.
# The wider band belongs to the choice that matters more.

# %% tags=["hide-input"]
fig, axes = subplots(2, 1, sharex=True, sharey=True)
for ax, group, title in zip(axes, (G1, G2), ("marginals", "copula"), strict=True):
    plot_band(ax, CASES["99% VaR"], group, 0.2)
    ax.set_title(f"Choosing the {title} ({GROUPS[group]})")
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
chapter.figure(
    fig,
    ["fritzsch:figure-4.4", "fritzsch:figure-4.5"],
    r"What is left of \$100,000 after a ten-day loss equal to the 99% VaR, by the 20th and the "
    "80th percentile of the models in a set, averaged over the sets.",
    alt="Two bands of portfolio values, one for the choice of marginals and one for the copula.",
)

# %% [markdown]
# Does the ranking depend on the portfolio, on the measure of spread, or on the confidence level?

# %% tags=["hide-input"]
random_groups = {}
for name, frames in random.items():
    random_groups[name] = average([by_group(frame).drop(columns="t") for frame in frames])
    daily_mean = average(frames)
    random_groups[name].loc[GROUPS[G2], "t"] = statistic(daily_mean[G2], daily_mean[G1])
show(
    random_groups,
    "4.6",
    f"Model risk (mad) by group, averaged over {portfolios} random portfolios, in percent.",
    dropdown=True,
)
rows = {key: by_group(frame, [G1, G2]) for key, frame in spreads.items()}
show(rows, "4.7", "G1 and G2 under three measures of model risk, in percent.", dropdown=True)
panels = {f"{name}, {m}": spreads[name, m] for m in ("mad", "sd", "iqr") for name in CASES}
chapter.figure(
    plot_groups(panels, [G1, G2], columns=2),
    "fritzsch:figure-B.2",
    "Daily G1 and G2 under three measures of model risk.",
    alt="Six panels with two lines of model risk each.",
    dropdown=True,
)
levels = {(m, label): by_group(risks[m, alpha]) for m in TESTS for label, alpha in LEVELS.items()}
show(levels, "4.8", "Model risk (mad) by group and confidence level, in percent.", dropdown=True)
for measure, key in (("VaR", "B.3"), ("ES", "B.4")):
    panels = {f"{label} {measure}": risks[measure, alpha] for label, alpha in LEVELS.items()}
    chapter.figure(
        plot_groups(panels, model_risk.GROUPS, columns=2),
        f"fritzsch:figure-{key}",
        f"Daily model risk (mad) of {measure} in the four groups, at four confidence levels.",
        alt="Four panels with four lines of model risk each.",
        dropdown=True,
    )

# %% [markdown]
# ## Can a confidence set reduce it?
#
# A backtest asks whether a model is acceptable. The [model confidence set](backtesting.ipynb) (MCS)
# of Hansen, Lunde and Nason (2011) asks whether it is as good as the best. Every 20 days we apply
# it, at a size of 15%, to the models that pass their backtest. VaR is scored by the tick loss, and
# ES by the joint loss.

# %%
joint = VaR[FAMILIES]  # the 180 multivariate models
losses = backtest.tick_loss(outcome, joint, 0.01)
options = {"window": window, "seed": seed, "resume": not quick}
members = model_risk.confidence_set(losses, passed, **options)

# %% tags=["hide-input"]
ES = values["ES", 0.025][FAMILIES]
losses = backtest.joint_loss(outcome, values["VaR", 0.025][FAMILIES], ES.where(ES > 0), 0.025)
best = {
    "99% VaR": members,
    "97.5% ES": model_risk.confidence_set(losses, kept["ES", 0.025], **options),
}
narrowed = {name: model_risk.dispersion(values[case], best[name]) for name, case in CASES.items()}
reduction = {}
for name in CASES:
    before, after = main[name][G3], narrowed[name][G3]
    table = by_period(after).assign(**{"Mean before": by_period(before)["Mean"]})
    table["Change"] = table["Mean"] / table["Mean before"] - 1
    table["t"] = [statistic(after[days], before[days]) for days in PERIODS.values()]
    reduction[name] = table
show(
    reduction,
    "4.9",
    "Model risk (mad) within the model confidence set, in percent, and the change in its mean.",
)

fig, (top, bottom) = subplots(2, 1, sharex=True)
for label, number, frame, counted in (
    ("Pass the backtest", 2, main["99% VaR"], passed[FAMILIES]),
    ("In the confidence set too", 6, narrowed["99% VaR"], best["99% VaR"]),
):
    top.plot(100 * frame[G3], color=color(number), linewidth=0.8, label=label)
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
# Read the two panels together: model risk can only move where the set drops models. And fewer
# models need not mean less spread, since the set drops the worst scores and not the most distant
# forecasts.
#
# ## How much does the backtest decide?
#
# Model risk is measured among survivors, so it depends on who survives.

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
show(
    pd.DataFrame(rows).T, "4.10", "Models that pass, by confidence level.", digits=0, dropdown=True
)

# %% [markdown]
# The duration test asks only whether hits arrive independently, and not whether there are too many
# of them. A model that always understates risk can pass it. Conditional calibration is one-sided:
# it rejects an ES that is too small and a VaR with too *few* hits. Too many hits pass, as long as
# the losses beyond VaR are small.

# %% tags=["hide-input"]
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
show(pd.DataFrame(rows).T, "4.11", "Models that pass, by selection.", digits=0, dropdown=True)

selected = pd.DataFrame({key: describe(frame[G3]) for key, frame in alternatives.items()}).T
caption = "Model risk (mad) of the multivariate models under each selection"
show(selected, "4.12", f"{caption}, in percent. Days with no survivor are left out.")
dollars = selected * DOLLARS / 100
show(dollars, "4.12", f"{caption}, in dollars.", part="dollars", digits=0, dropdown=True)
rows = {key: by_group(frame, [G1, G2]) for key, frame in alternatives.items()}
show(rows, "4.13", "G1 and G2 (mad) under each selection, in percent.", dropdown=True)
chapter.figure(
    plot_groups({name: alternatives[name, "No backtest"] for name in CASES}, [G1, G2]),
    "fritzsch:figure-4.9",
    "Daily G1 and G2 (mad) when no model is removed by a backtest.",
    alt="Two lines of model risk over time, for VaR and for ES.",
    dropdown=True,
)

# %% [markdown]
# A stricter test leaves fewer models, and often a smaller spread. That is not the same as more
# certainty: a single survivor has no model risk at all by this measure. The test can even decide
# the ranking. Under the dynamic quantile test, the thesis's own G2 falls below its G1 (its Table
# 4.13), as its section 1.4 points out. It does not rely on that test, because on some days no model
# passes. For ES, the same table has G2 below G1 under the fixed and the double window.
#
# ## Beyond the thesis: without the Archimedean copulas
#
# Four of the nine copulas cannot express that bonds may rise when stocks fall, and the thesis
# itself calls them very restrictive. How much of the copula risk is theirs? The first table shows
# how each family has fared.

# %% tags=["hide-input"]
hits = VaR.loc[evaluated].lt(-outcome[evaluated], axis=0)
record = {
    "Mean 99% VaR": VaR.loc[evaluated],
    "Hit rate": hits,
    "Pass VaR test": passed,
    "In VaR MCS": best["99% VaR"],
    "Pass ES test": kept[CASES["97.5% ES"]],
}
record = pd.DataFrame({k: frame.mean().groupby(level=0).mean() for k, frame in record.items()})
chapter.table(
    record.loc[sorted(FAMILIES, key=lambda family: family in copulas.ARCHIMEDEAN)]
    .rename(NAMES)
    .rename_axis(None),
    "record",
    "The record of each dependence model, averaged over days and marginals. The promised hit rate "
    "is 1%.",
    formats=dict.fromkeys(record, ".0%") | {"Mean 99% VaR": ".2%", "Hit rate": ".2%"},
)

# %% [markdown]
# Where a family has far more hits than the others and passes the VaR test all the same, its
# distance from them counts as model risk although the data speak against it. So we measure again,
# with only the five models that give each pair of assets its own dependence.

# %%
FLEXIBLE = ["gaussian", "t", "vine", "mixture", "dcc"]
narrow = model_risk.dispersion(VaR[FLEXIBLE], passed)

# %% tags=["hide-input"]
flexible = {"99% VaR": narrow, "97.5% ES": model_risk.dispersion(ES[FLEXIBLE], kept["ES", 0.025])}
beyond = {}
for name, case in CASES.items():
    unselected = model_risk.dispersion(values[case][FLEXIBLE].loc[evaluated])
    for selection, nine, five in (
        ("Baseline", main[name], flexible[name]),
        ("No backtest", alternatives[name, "No backtest"], unselected),
    ):
        for label, frame in (("All nine", nine), ("Five", five)):
            means = {GROUPS[group]: 100 * frame[group].mean() for group in (G1, G2, G3)}
            ratio = frame[G2].mean() / frame[G1].mean()
            test = statistic(frame[G2], frame[G1])
            beyond[name, selection, label] = means | {"G2 / G1": ratio, "t": test}
beyond = pd.DataFrame(beyond).T
chapter.table(
    beyond,
    "without-archimedean",
    "Mean model risk (mad) in percent, with all nine dependence models and with the five that are "
    "not Archimedean.",
    formats=dict.fromkeys(beyond, ".3f") | {"G2 / G1": ".2f", "t": ".1f"},
)
fig, ax = subplots(height=3.0)
for label, number, line in (
    ("Choosing among nine copulas", 1, main["99% VaR"][G2]),
    ("Choosing among five", 7, flexible["99% VaR"][G2]),
    ("Choosing the marginals (five copulas)", 0, flexible["99% VaR"][G1]),
):
    ax.plot(100 * line, color=color(number), linewidth=0.8, label=label)
ax.set(xlabel="Date", ylabel="Model risk (%)", ylim=0)
fig.legend(loc="outside lower center", ncols=3)
chapter.figure(
    fig,
    "five-copulas",
    "Daily model risk (mad) of the 99% VaR, with and without the Archimedean copulas.",
    alt="Three lines of model risk over time.",
)
nine, five = (beyond.loc["99% VaR", "Baseline", label] for label in ("All nine", "Five"))
remaining = five[GROUPS[G2]] / nine[GROUPS[G2]]
chapter.say(
    f"Without the Archimedean copulas, {remaining:.0%} of the copula risk in the 99% VaR remains. "
    f"It is then {five['G2 / G1']:.2f} times the risk of choosing the marginals, against "
    f"{nine['G2 / G1']:.2f} times with all nine."
)

# %% [markdown]
# Model risk is a property of the list of candidates as much as of the market. Whoever quotes it
# should quote the list too.
#
# ## What holds
#
# These verdicts say whether the thesis's findings carry over to the assets of this run, not whether
# they were true of its own. Each rests on one or more gaps in the table below. Model risk is very
# persistent, so a gap's standard error depends on how that is allowed for. The verdicts use the
# prewhitened error, and the other reading stands beside it.
#
# The thesis argues for economic significance from sums in dollars, and sets no threshold. Such sums
# grow with the volatility of the portfolio, so we compare model risk as a share of the forecast.
# Our bar is the share in the thesis's smaller case, the 97.5% ES. To miss it refutes nothing.


# %% tags=["hide-input"]
def relative(name, days):
    """A daily series whose mean is the mean mad over the mean forecast, with that ratio's error."""
    case = CASES[name]
    level = values[case][FAMILIES].loc[days].where(kept[case][FAMILIES]).mean(axis=1)
    mad = main[name][G3][days]
    ratio = mad.mean() / level.mean()
    return ratio + (mad - ratio * level) / level.mean()


LEAST_SHARE = 0.086  # the thesis's mad over its mean forecast, for the 97.5% ES
CRISIS, CALM = (PERIODS.get(name, evaluated[:0]) for name in ("Crisis", "Pre-crisis"))
contests = {}
for name, (measure, alpha) in CASES.items():
    mad, unselected = main[name][G3], alternatives[name, "No backtest"]
    share = relative(name, evaluated)
    contests[measure, "Share of forecast − 8.6%"] = share, 0 * share + LEAST_SHARE
    contests[measure, "Crisis − before"] = mad[CRISIS], mad[CALM]
    contests[measure, "Crisis − twice before"] = mad[CRISIS], 2 * mad[CALM]
    contests[measure, "Share in crisis − before"] = relative(name, CRISIS), relative(name, CALM)
    frames = {"baseline": main[name], "sd": spreads[name, "sd"], "iqr": spreads[name, "iqr"]}
    frames |= {label: risks[measure, a] for label, a in LEVELS.items() if a != alpha}
    frames |= {"random portfolios": average(random[name]), "no backtest": unselected}
    for label, frame in (frames | {"five copulas": flexible[name]}).items():
        contests[measure, f"G2 − G1, {label}"] = frame[G2], frame[G1]
    for high, low in pairwise(LEVELS):
        pair = (risks[measure, LEVELS[label]][G3] for label in (high, low))
        contests[measure, f"Level {high} − {low}"] = tuple(pair)
    contests[measure, "Before − after MCS"] = mad, narrowed[name][G3]
    contests[measure, "No backtest − baseline"] = unselected[G3], mad


# %% tags=["hide-input"]
def fresh_gap(first, second, paired):
    """The gap on the first ten days of each fit, with an error that counts each fit once."""
    if refit_every <= 10:
        return gap(first, second, paired=paired)
    a, b = (series.where(age < 10).dropna().groupby(refit).mean() for series in (first, second))
    if paired:
        return (a - b).mean(), (a - b).sem()
    return a.mean() - b.mean(), np.hypot(a.sem(), b.sem())


tests = {}
for key, pair in contests.items():
    paired = "crisis" not in key[1].lower()
    unwhitened = gap(*pair, paired=paired, prewhiten=False)[1]
    tests[key] = [*gap(*pair, paired=paired), unwhitened, *fresh_gap(*pair, paired)]
columns = ["Gap", "Error", "Error, not prewhitened", "Fresh gap", "Fresh error"]
tests = 100 * pd.DataFrame(tests, columns).T
chapter.table(
    tests,
    "tests",
    "The gaps in mean model risk behind the verdicts, with standard errors, in percent of the "
    "portfolio's value, or for a share in percent of the mean forecast. The fresh columns use only "
    "the first ten days after each refit, which come nearest to the thesis's daily refits.",
    formats=".4f",
    dropdown=True,
)


def judge(rows, of="gap in points", format=".4f"):
    """Is every gap above zero? Stale fits alone may neither support a claim nor refute it."""
    rows = tests.loc[rows]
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


def both(label):
    return [(measure, label) for measure in TESTS]


# %% tags=["hide-input"]
VAR, SHORTFALL = CASES
claims = []
for name, (measure, _) in CASES.items():
    key = measure, "Share of forecast − 8.6%"
    large = judge([key], "lead over that share in points", ".1f")
    claims.append(
        Claim(
            f"The model risk of copula GARCH forecasts of the {name} is economically significant.",
            large if tests.loc[key, "Gap"] > 0 else Verdict.open("The thesis sets no lower limit."),
            f"A model lies on average {relative(name, evaluated).mean():.1%} from the mean "
            rf"forecast, or \${DOLLARS * main[name][G3].mean():,.0f} for \$100,000 held ten days. "
            r"The thesis calls \$291 for ES significant, which is "
            f"{LEAST_SHARE:.1%} of its mean forecast.",
            on=["fritzsch:table-4.2", "tests"],
            where="Section 4.4.1",
        )
    )
rise = [frame[G3][CRISIS].mean() / frame[G3][CALM].mean() for frame in main.values()]
moved = [relative(name, days).mean() for name in CASES for days in (CALM, CRISIS)]
spans_crisis = len(CRISIS) and len(CALM)
means = [frame[G3][days].mean() for frame in main.values() for days in (CALM, CRISIS)]
for text, label, evidence in (
    (
        "Model risk is higher in the crisis of 2008 and 2009 than before.",
        "Crisis − before",
        "It goes from {:.3%} to {:.3%} of the portfolio's value for VaR, and from {:.3%} to "
        "{:.3%} for ES.".format(*means),
    ),
    (
        "In the crisis of 2008 and 2009, model risk is more than twice as high as before.",
        "Crisis − twice before",
        f"It is {rise[0]:.2f} times as high for VaR and {rise[1]:.2f} times for ES. The gap is the "
        "crisis mean less twice the earlier one.",
    ),
    (
        "In the crisis of 2008 and 2009, model risk rises by more than the forecasts do.",
        "Share in crisis − before",
        "As a share of the forecast it goes from {:.1%} to {:.1%} for VaR, and from {:.1%} to "
        "{:.1%} for ES.".format(*moved),
    ),
):
    evidence = evidence if spans_crisis else "The days measured do not span 2007 and 2008."
    on = ["fritzsch:table-4.2", "tests"]
    claims.append(Claim(text, judge(both(label)), evidence, on=on, where="Section 4.4.1"))


# %% tags=["hide-input"]
def two_choices(frame):
    return (
        f"Forecasts lie {frame[G2].mean():.3%} of the portfolio's value from their mean when the "
        f"copula varies, and {frame[G1].mean():.3%} when the marginals do."
    )


for name, (measure, _) in CASES.items():
    variants = [key for key in contests if key[0] == measure and key[1].startswith("G2")][1:-1]
    variants = [key for key in variants if key != ("ES", "G2 − G1, 95%")]  # a tie in the thesis
    ratios = pd.Series([contests[key][0].mean() / contests[key][1].mean() for key in variants])
    claims += [
        Claim(
            f"For the {name}, choosing the copula brings more model risk than choosing the "
            "marginals.",
            judge([(measure, "G2 − G1, baseline")]),
            f"{two_choices(main[name])} The ratio is "
            f"{main[name][G2].mean() / main[name][G1].mean():.1f}, and in the thesis "
            + ("3.0." if name == VAR else "1.2."),
            on=["fritzsch:table-4.5", "tests"],
            where="Section 4.4.2",
        ),
        Claim(
            f"For {measure}, the copula also matters more than the marginals with other measures "
            f"of spread, at other confidence levels{' above 95%' if measure == 'ES' else ''}, on "
            "average over random portfolios, and without a backtest.",
            judge(variants),
            f"In these {len(variants)} variants the copula brings {ratios.min():.2f} to "
            f"{ratios.max():.2f} times the model risk of the marginals.",
            on=["tests", *(f"fritzsch:table-4.{number}" for number in (6, 7, 8, 13))],
            where="Sections 4.4.2 and 4.6.2",
        ),
    ]

# %% tags=["hide-input"]
ends = [risks[measure, alpha][G3].mean() for measure in TESTS for alpha in (0.05, 0.001)]
tested, untested = (selected.loc[(SHORTFALL, key), "Mean"] for key in ("Baseline", "No backtest"))
claims += [
    Claim(
        "Model risk grows with the confidence level of VaR and ES.",
        judge([key for key in contests if key[1].startswith("Level")]),
        "From 95% to 99.9% it goes from {:.3%} to {:.3%} of the portfolio's value for VaR, and "
        "from {:.3%} to {:.3%} for ES. Each of the three steps is tested.".format(*ends),
        on=["fritzsch:table-4.8", "tests"],
        where="Section 4.4.1",
    ),
    *(
        Claim(
            f"Keeping only the model confidence set reduces the model risk of the {name}"
            + (" a little." if name == SHORTFALL else "."),
            judge([(CASES[name][0], "Before − after MCS")], "reduction in points"),
            f"The mean changes by {table.loc['Whole period', 'Change']:+.1%}, and in the thesis by "
            + ("−23%. Only the direction is judged." if name == VAR else "−3%."),
            on=["fritzsch:table-4.9", "tests"],
            where="Section 4.5",
        )
        for name, table in reduction.items()
    ),
    Claim(
        "Dropping the models that fail a backtest reduces the model risk of the 97.5% ES.",
        judge([("ES", "No backtest − baseline")], "reduction in points"),
        f"It is {tested:.3f}% of the portfolio's value with the backtest and {untested:.3f}% "
        "without.",
        on=["fritzsch:table-4.12", "tests"],
        where="Section 4.6",
    ),
    Claim(
        f"For the {VAR}, the copula matters more than the marginals even without the four "
        "one-parameter (Archimedean) copulas.",
        judge([("VaR", "G2 − G1, five copulas")]),
        two_choices(flexible[VAR]),
        on=["without-archimedean", "tests"],
        ours=True,
    ),
]
chapter.what_holds(claims)
if refit_every > 10:
    chapter.say(
        "Because this run holds its parameters, a verdict against a claim must stand on the first "
        "ten days of each fit alone, and one for it must keep its sign there. Even on those days "
        "the backtests select by forecasts from held parameters. Lower `refit_every` to come "
        "nearer to the thesis."
    )

# %% [markdown]
# ## Where we depart from the source
#
# - **Data.** The thesis uses ten total-return indices from 2001 to 2018. Our series are
#   substitutes and end earlier, and the balance between G1 and G2 depends on the mix of assets.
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
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### What does independence cost?
#
# A portfolio holds $d$ assets in equal parts, each normal with mean zero and volatility $\sigma$.
# Their mean correlation is $\bar\rho$. By what factor is VaR wrong if a model takes the assets for
# independent? Evaluate it for $d = 10$ and $\bar\rho = 0.1$.

# %% [markdown] tags=["solution"]
# **Solution.** The portfolio's variance is $\sigma^2 \bigl(1 + (d - 1)\bar\rho\bigr) / d$, and
# normal VaR is proportional to its square root. The true VaR is therefore
# $\sqrt{1 + (d - 1)\bar\rho}$ times the forecast. A small correlation does much harm, because there
# are $d(d-1)$ covariances and only $d$ variances. A simulation agrees:

# %% tags=["solution"]
shared = copulas.shared_draws(2**15, 10, seed=seed)
dependent, independent = (
    np.quantile(stats.norm.ppf(copulas.Gaussian(matrix).transform(shared)).mean(axis=1), 0.01)
    for matrix in (0.1 + 0.9 * np.eye(10), np.eye(10))
)
chapter.say(f"Formula: {np.sqrt(1 + 9 * 0.1):.3f}. Simulation: {dependent / independent:.3f}.")

# %% [markdown] tags=["exercise"]
# ### Volatility equation or distribution?
#
# A marginal model is itself two choices. Split G1 into the part that comes from the volatility
# equation and the part that comes from the distribution of $z_t$, for the t copula. Does the answer
# depend on the confidence level?

# %% [markdown] tags=["solution"]
# **Solution.** `dispersion` works on any two-way layout of models, so we relabel the columns.
# Distributions with the same variance differ little at 95% and a great deal at 99.9%, whereas an
# error in volatility only scales with the forecast.

# %% tags=["solution"]
parts = {}
for label, alpha in LEVELS.items():
    table = values["VaR", alpha]["t"].loc[evaluated]
    table.columns = table.columns.str.split("-", expand=True)
    parts[label] = 100 * model_risk.dispersion(table).mean().iloc[:2].to_numpy()
chapter.table(
    pd.DataFrame(parts, ["Choosing the distribution", "Choosing the equation"]),
    "two-choices",
    "Mean model risk (mad) of VaR with the t copula, in percent.",
    formats=".3f",
)

# %% [markdown] tags=["exercise"]
# ### Would a test that counts hits change the verdict?
#
# Select the VaR models by Kupiec's test in place of the duration test, and compare G2 with G1
# again. Then try the `public` data or your own. For which portfolios does the thesis's ranking
# hold?

# %% [markdown] tags=["solution"]
# **Solution.** Kupiec's test removes models whose hit rate is far from the promise, and those are
# the ones far from the consensus. Watch the number of survivors too: in a crisis the test may
# reject nearly all models, and then there is little left to measure. The open part has no single
# answer. Start from the first exercise: a copula's error is largest where many assets of similar
# volatility share the risk, and vanishes when one asset dominates the portfolio.

# %% tags=["solution"]
verdicts = {}
for test in ("duration", "kupiec"):
    keep = model_risk.select(outcome, VaR[FAMILIES], 0.01, test, window=window)
    means = 100 * model_risk.dispersion(VaR, keep)[[G1, G2]].mean()
    verdicts[test.title()] = {**means.rename(GROUPS), "Survivors": keep.sum(axis=1).mean()}
chapter.table(
    pd.DataFrame(verdicts).T,
    "kupiec",
    "Mean model risk (mad) of the 99% VaR in percent, and the mean number of models that pass.",
    formats={GROUPS[G1]: ".3f", GROUPS[G2]: ".3f", "Survivors": ".0f"},
)
