# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Conditional quantiles
#
# Fritzsch (2022, sections 2.3 to 2.5) proposes *leveraging*, an estimator of conditional quantiles,
# and finds it more accurate than four competitors in simulations. We rerun those simulations by
# the thesis's own rules, and then ask how much of the lead remains when all five are tuned alike.
# [The lesson](lessons/conditional_quantiles.ipynb) builds the estimator step by step.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"; this chapter uses the same data for both
scale = "quick"  # or "paper"
seed = 0
memory = 20  # days behind the volatility on which the real example conditions
prices_file = ""  # your own prices for that example, in place of the S&P 500
column = ""  # which asset in that file; the first if empty

# %%
import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, data, parallel, quantiles
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots
from tailbook.quantiles import Design, LeveragingRegressor

chapter = Chapter("conditional_quantiles", data_source=data_source, scale=scale, seed=seed)
levels = (0.05, 0.25, 0.5, 0.75, 0.95)

if prices_file:
    prices = data.read_prices(prices_file, column=column or None).iloc[:, 0].dropna()
else:
    prices = data.load("sp500")["close"].loc["2007":].rename("S&P 500")
returns = 100 * np.log(prices).diff()
volatility = returns.rolling(memory).std().shift()  # known the evening before
days = pd.DataFrame({"volatility": volatility, "return": returns}).dropna()

# %% tags=["hide-input"]
if len(days) < 30 or days["return"].nunique() < 2:
    raise InputError(
        f"The real example needs a memory of at least 2 days, and at least {memory + 31} prices "
        f"that move. There are {len(prices)} prices. Use a longer history, or another column."
    )
paper = scale == "paper"
asset = plain(prices.name)
# How many samples each experiment draws, on one in how many it tunes, and at how many points it
# takes the error. "one" and "several" count covariates; "shared" is for the slow fits with several.
plans = {
    "one": {"samples": 100 if paper else 8},
    "several": {"samples": 50} if paper else {"samples": 4, "points": 4000},
    "shared": {"samples": 50} if paper else {"samples": 4, "tune_every": 4, "points": 4000},
    "contest": {"samples": 100} if paper else {"samples": 4, "tune_every": 4},
    "growth": {"samples": 50 if paper else 4},
    "other": {"samples": 100 if paper else 4},
}
samples_one, samples_several = plans["one"]["samples"], plans["several"]["samples"]
chapter.about(
    "simulated",
    "The study draws from the thesis's own models. The last table uses "
    f"real prices: {asset}, {len(days):,} days from {days.index[0]:%Y-%m-%d} to "
    f"{days.index[-1]:%Y-%m-%d}. {plain(' '.join(prices.attrs.get('notes', ())))}",
    scale="The thesis's design: 100 samples with one covariate and 50 with several, each tuned."
    if paper
    else f"Our rerun has {samples_one} tuned samples with one covariate, "
    f"and {samples_several} with several, on fewer candidates and with one tuning of "
    f"leveraging for all. Our own contest has {plans['contest']['samples']} samples, which share "
    "a tuning. Sample sizes stop at 5,000. `paper` draws and tunes 100 and 50 samples, and goes on "
    "to 100,000 rows, as the thesis does.",
)

# %% [markdown]
# ## The design
#
# The thesis uses three models, with $z$ standard normal and $\chi^2_1$ a chi-squared variable with
# one degree of freedom:
#
# $$
# \begin{aligned}
# \text{M1:}\quad Y &= X^2 + z, \\
# \text{M2:}\quad Y &= \sin X + m(X)\,z, \\
# \text{M3:}\quad Y &= \psi(X) + \chi^2_1 .
# \end{aligned}
# $$
#
# Here $m(x) = 0.5 + 1.5 \sin^2(\pi x / 2)$, and $\psi$ has three bumps, each a normal density:
# $\psi(x) = 10\,\phi(10x + 5) + 5\,\phi(10x) + 2.5\,\phi(10x - 5)$.
#
# In M1 and M3, $X$ is uniform on $[-2, 2]$. In M2 it is a beta(2, 2) variable stretched to
# $[-3, 3]$, so the edges have few observations. M1 is the easy case, M2 has a changing spread, and
# M3 has sharp detail under skewed noise.
#
# The curves are estimated at five levels $\alpha$ from a sample of $n$ rows. Their *integrated
# squared error* averages over $G$ evenly spaced points $x_g$:
#
# $$
# \mathrm{ISE} = \frac{1}{G} \sum_{g=1}^{G} \bigl(\hat q_\alpha(x_g) - q_\alpha(x_g)\bigr)^2 .
# $$
#
# Its mean over the levels and over many samples is the MISE. ME takes the median over the points
# in place of the mean, and so ignores a bad fit in a small region. SD is the standard deviation
# of the ISE from sample to sample, averaged over the levels.
#
# ### The estimators (Table 2.1)
#
# - **Leveraging** has $N$ quantizers, and spends the share $\gamma$ of them on the share $\lambda$
#   of cells that fit worst. Five-fold cross-validation chooses first $N$, with
#   $\lambda = \gamma = 0.5$, and then the other two. Every exhibit that bears one of the thesis's
#   numbers uses `published=True`. Our default is *damped*: it caps the weight of each new grid.
# - **Quantization** (Charlier, Paindaveine and Saracco 2015) averages 50 staircases with equal
#   weights, each from a grid of the whole sample. Its authors' rule takes the $N$ at which 20
#   further staircases lie closest to that average.
# - **kNN** (Bhattacharya and Gangopadhyay 1990) takes the sample quantiles of the $k$ nearest
#   neighbours of $x$, with $k$ chosen by cross-validation.
# - **Splines** (Koenker, Ng and Portnoy 1994) fit a broken line that minimises the check loss plus
#   a penalty on every change of slope. They take one covariate only. Each level gets the penalty
#   with the least AIC: the log of the mean loss, plus the share of observations on the line.
# - **Boosting** (Friedman 2001) adds up small regression trees, each of which corrects the errors
#   of those before it. The thesis runs XGBoost on a smoothed check loss, and cross-validates only
#   the least gain for which a split is kept.


# %%
def leveraging(**settings):
    return LeveragingRegressor(levels, published=True, standardise=False, **settings)


def cell_counts(n, dim):
    """The thesis's candidates for N and k."""
    if dim > 1:
        return [10, 20, 30, *range(50, 701, 50)]
    return list(range(4, 41 if n <= 500 else 51, 2))


def as_published(n, dim=1):
    """The estimators under the thesis's own rules."""
    counts = cell_counts(n, dim)
    estimators = {
        "Leveraging": leveraging(n_quantizers=counts),
        "Quantization": quantiles.QuantizationRegressor(n_quantizers=counts, published=True),
        "kNN": quantiles.NeighboursRegressor(n_neighbours=counts, standardise=False),
    }
    if dim == 1:
        estimators["Splines"] = quantiles.SplineRegressor(published=True)
        estimators["Boosting"] = quantiles.NewtonBoostingRegressor()
    elif not paper:  # fewer candidates, for speed
        estimators["Leveraging"].set_params(n_quantizers=[150, 350, 550], lam=(0.3, 0.5), gamma=0.5)
        estimators["Quantization"].set_params(n_quantizers=counts[::3])
        estimators["kNN"].set_params(n_neighbours=counts[:5])
    return estimators


# %% tags=["hide-input"]
thesis_counts = "4 to 40 (n = 500) or 50 (n = 1,500) in steps of 2; 10 to 700 (n = 5,000)"
same_counts = "The same" if paper else "The same, but fewer of them at n = 5,000"
candidates = pd.DataFrame(
    [
        ("Leveraging", "N", thesis_counts, same_counts),
        ("Leveraging", "λ ≤ γ", "0.3 to 0.5 in steps of 0.05", same_counts),
        ("Quantization", "N", "As for leveraging", same_counts),
        ("kNN", "k", "As for leveraging's N", same_counts),
        ("Splines", "Penalty", "0 to 2 in steps of 0.025", "The same, without 0"),
        ("Boosting", "Trees", "Not stated", "At most 100"),
        ("Boosting", "Depth", "XGBoost's default", "6"),
        ("Boosting", "Least rows a leaf", "XGBoost's default", "Second derivatives that sum to 1"),
        ("Boosting", "Least gain a split", "1 to 10", "The same"),
    ],
    columns=["Estimator", "Setting", "In the thesis", "Candidates here"],
).set_index(["Estimator", "Setting"])
chapter.table(
    candidates,
    "fritzsch:table-2.1",
    "The settings among which each estimator chooses.",
    data="none",
)
chapter.erratum(
    "Fritzsch, Table 2.1",
    "The candidates for the spline's penalty start at 0. With no penalty the curve passes through "
    "every observation, so the AIC of section 2.5.1 is minus infinity and 0 would always win. The "
    "search presumably left it out, as ours does.",
)

# %% [markdown]
# ### The models (Figure 2.4)

# %% tags=["hide-input"]
shades = [color(0), color(2), color(1), color(2), color(0)]


def draw(ax, x, y, at, curves, truth=None, title=""):
    ax.plot(x, y, ".", color=color("data"), markersize=1.8, zorder=1)
    if truth is not None:
        ax.plot(at, truth, color=color("truth"), linewidth=0.6, linestyle=(0, (3, 2)))
        low, high = truth.min(), truth.max()
        ax.set_ylim(low - 0.15 * (high - low), high + 0.2 * (high - low))
    labels = ["5% and 95%", "25% and 75%", "Median", "", ""]
    for curve, shade, label in zip(curves.T, shades, labels, strict=True):
        ax.plot(at, curve, color=shade, linewidth=1.1, label=label)
    ax.set(title=title, xlabel="x")


def legend_below(fig, ax):
    handles, labels = ax.get_legend_handles_labels()
    fig.legend(handles, labels, loc="outside lower center", ncols=len(labels))


# %% tags=["hide-input"]
models, sizes = ("M1", "M2", "M3"), (500, 1500)
drawn = {(name, n): Design.fritzsch(name).sample(n, seed=seed) for name in models for n in sizes}
fig, axes = subplots(1, 3, height=2.9)
for ax, name in zip(axes, models, strict=True):
    design = Design.fritzsch(name)
    draw(ax, *drawn[name, 500], design.grid(), design.quantiles(design.grid()), title=name)
axes[0].set_ylabel("y")
legend_below(fig, axes[0])
chapter.figure(
    fig,
    "fritzsch:figure-2.4",
    "A sample of 500 from each model, with the true quantile curves.",
    alt="Three scatter plots: a parabola, a wave with pinched spread, and three bumps.",
)

# %% [markdown]
# ## Tuning (Figures 2.1 to 2.3)
#
# The first figure shows what $N$, $\lambda$ and $\gamma$ do to the curves. The second asks whether
# the search in two stages is safe, as it is if the best $N$ hardly depends on the other two.

# %% tags=["hide-input"]
bumps = Design.fritzsch("M3")
at = bumps.grid()
X, y = bumps.sample(1500, seed=seed)
fig, axes = subplots(1, 3, height=2.9, sharey=True)
for ax, (count, lam) in zip(axes, [(30, 0.5), (15, 0.5), (15, 0.3)], strict=True):
    fixed = leveraging(random_state=seed, n_quantizers=count, lam=lam, gamma=0.5).fit(X, y)
    draw(ax, X, y, at, fixed.predict(at), bumps.quantiles(at), f"N = {count}, λ = {lam}, γ = 0.5")
axes[0].set_ylabel("y")
legend_below(fig, axes[0])
chapter.figure(
    fig,
    "fritzsch:figure-2.1",
    "Three settings on one sample of 1,500 from model M3. Dashed lines are the true quantiles.",
    alt="Three panels of quantile curves over three bumps, wigglier with more quantizers.",
)
chapter.erratum(
    "Fritzsch, section 2.4.1",
    "The text gives the third panel of Figure 2.1 both $\\lambda = 0.3$ and $\\lambda = 0.5$. The "
    "second is $\\gamma$, as the figure's caption has it.",
)

# %% tags=["hide-input"]
shares = (0.3, 0.35, 0.4, 0.45, 0.5)
pairs = [(lam, gamma) for lam in shares for gamma in shares if lam <= gamma]
HALVES = (0.5, 0.5)  # the pair with which the first stage chooses N
counts = [*range(4, 20), *range(20, 40, 2), *range(40, 101, 5)] if paper else [*range(4, 31, 2), 40]
repeats = 50 if paper else 6


def loss_curves(run):
    sample = Design.fritzsch("M1").sample(500, seed=1000 * seed + run)
    return pd.concat(
        leveraging(random_state=run, n_quantizers=counts, lam=lam, gamma=gamma)
        .fit(*sample)
        .cv_results_
        for lam, gamma in pairs
    ).set_index(["lam", "gamma", "n_quantizers"])


searches = parallel.run(loss_curves, range(repeats), label="loss curves", resume=paper)
views = {"One sample": searches[0], f"Mean of {repeats} samples": sum(searches) / repeats}


def trace(ax, loss, shade, **style):
    ax.plot(loss, color=shade, **style)
    ax.plot(loss.idxmin(), loss.min(), "o", color=shade, zorder=5)


# %% tags=["hide-input"]
fig, axes = subplots(1, 2, height=3.1)
for ax, (title, view) in zip(axes, views.items(), strict=True):
    for pair in pairs[:-1]:  # all but HALVES
        label = "Other pairs" if pair == pairs[0] else ""
        trace(ax, view.loc[pair, "loss"], color("data"), linewidth=0.7, label=label)
    trace(ax, view.loc[HALVES, "loss"], color("leveraging"), label="λ = γ = 0.5")
    ax.set(title=title, xlabel="Quantizers N", ylabel="Cross-validated check loss")
legend_below(fig, axes[0])
chapter.figure(
    fig,
    "fritzsch:figure-2.2",
    "Cross-validated check loss against N for each pair of λ and γ, on samples of 500 from model "
    "M1. Dots mark the minima.",
    alt="Bundles of curves that fall steeply, bottom out and rise slowly as N grows.",
)

# %% tags=["hide-input"]
claims = []


def claim(text, verdict, evidence, on, where="Section 2.5.2", **options):
    """Record a claim. All of them are about estimators, so simulated samples test them."""
    claims.append(Claim(text, verdict, evidence, on=on, where=where, subject="method", **options))


# Half of the samples choose the settings, in two stages and in one; the other half score both.
losses = pd.concat([search["loss"] for search in searches], axis=1, ignore_index=True)
choosing, scoring = losses.iloc[:, ::2].mean(axis=1), losses.iloc[:, 1::2]
first_stage = choosing.loc[HALVES].idxmin()
in_stages = choosing.xs(first_stage, level="n_quantizers", drop_level=False).idxmin()
cost = scoring.loc[in_stages] / scoring.loc[choosing.idxmin()] - 1
# With λ = γ = 0.5 and with λ = γ = 0.45 little differs but the random grids.
noise = (losses.loc[HALVES] / losses.loc[0.45, 0.45]).stack().std()
claim(
    "The leveraging estimator's number of quantizers can be chosen before its other two settings.",
    Verdict.below(
        cost.mean(), cost.sem(), bound=noise, df=len(cost) - 1, of="extra loss", format=".2%"
    ),
    "On fresh samples we compare the check loss after a search in two stages with that after "
    f"a full one. The margin is {noise:.2%}, the standard deviation by which random "
    "grids alone move such a comparison.",
    on="fritzsch:figure-2.2",
    where="Section 2.4.2",
)
chapter.say(
    f"On fresh samples, the search in two stages changes the check loss by {cost.mean():+.2%} "
    f"against a full search. Random grids alone move such a comparison by about {noise:.2%}."
)

# %% [markdown]
# One $N$ also has to serve all five levels. Each level has its own loss curve, and the search uses
# their mean. The check loss is largest at the median, so the middle levels have the most say.

# %% tags=["hide-input"]
fig, axes = subplots(1, 2, height=3.3)
for ax, (title, view) in zip(axes, views.items(), strict=True):
    curves = view.loc[HALVES]
    for level, shade in zip(levels, shades, strict=True):
        style = {"label": f"α = {level}", "linestyle": "--" if level > 0.5 else "-"}
        trace(ax, curves[f"loss_{level}"], shade, **style)
    trace(ax, curves["loss"], color(7), label="Mean", linewidth=2)
    ax.set(title=title, xlabel="Quantizers N", ylabel="Cross-validated check loss")
legend_below(fig, axes[0])
chapter.figure(
    fig,
    "fritzsch:figure-2.3",
    "Cross-validated check loss against N at each level, with λ = γ = 0.5, on samples of 500 from "
    "model M1. Dots mark the minima.",
    alt="Six loss curves against N. The median's is highest and the outer levels' are lowest.",
)

# %% [markdown]
# ## One covariate
#
# ### The curves (Figures 2.5 to 2.8, A.1 and A.2; Table A.2)
#
# Each figure shows the five estimators on one sample.

# %% tags=["hide-input"]
fits = {
    (name, n): {
        label: estimator.set_params(random_state=seed).fit(*sample)
        for label, estimator in as_published(n).items()
    }
    for (name, n), sample in drawn.items()
}
least_gap = min(
    np.diff(fits[cell]["Leveraging"].predict(X)).min() for cell, (X, _) in drawn.items()
)
claim(
    "The quantile curves of leveraging never cross.",
    Verdict.exact(least_gap >= 0),
    "They are weighted means of ordered sample quantiles. The least gap between neighbouring "
    f"curves in six fits is {least_gap:.3f}.",
    on="fritzsch:figure-2.5",
    where="Section 2.4.2",
)

# %% tags=["hide-input"]
exhibits = {("M1", 500): "2.5", ("M2", 500): "2.6", ("M3", 500): "2.7"}
exhibits |= {("M1", 1500): "2.8", ("M2", 1500): "A.1", ("M3", 1500): "A.2"}
for (name, n), number in exhibits.items():
    design = Design.fritzsch(name)
    at = design.grid()
    truth = design.quantiles(at)
    fig, axes = subplots(2, 3, height=4.6)
    for ax, (label, fit) in zip(axes.flat, fits[name, n].items(), strict=False):
        curves = fit.predict(at)
        title = f"{label}, ISE {np.mean((curves - truth) ** 2):.3f}"
        draw(ax, *drawn[name, n], at, curves, truth, title)
    axes[0, 0].set_ylabel("y")
    axes[1, 0].set_ylabel("y")
    axes[1, 2].axis("off")
    axes[1, 2].legend(*axes[0, 0].get_legend_handles_labels(), loc="center")
    chapter.figure(
        fig,
        f"fritzsch:figure-{number}",
        f"The five estimators on a sample of {n:,} from model {name}, each with its ISE averaged "
        "over the levels. Dashed lines are the true quantiles.",
        alt=f"Five panels of estimated quantile curves over the true ones for model {name}.",
        dropdown=n > 500,
    )

# %% tags=["hide-input"]
chosen = pd.DataFrame(
    {
        cell: {
            "Leveraging N": fit["Leveraging"].n_quantizers_,
            "λ": fit["Leveraging"].lam_,
            "γ": fit["Leveraging"].gamma_,
            "Quantization N": fit["Quantization"].n_quantizers_,
            "kNN k": fit["kNN"].n_neighbours_,
            "Spline penalty": fit["Splines"].penalty_[levels.index(0.5)],
            "Trees": fit["Boosting"].n_trees,
            "Depth": 6,
            "Least gain": fit["Boosting"].least_gain_,
        }
        for cell, fit in fits.items()
    }
).T.rename_axis(["Model", "n"])
printed_settings = published("fritzsch:table-A.2", index=2)
chapter.table(
    chosen,
    "fritzsch:table-A.2",
    "The settings behind the six figures, with the spline's penalty at the median. The thesis "
    "drew other samples, so its choices differ.",
    formats="g",
    printed=printed_settings,
    dropdown=True,
)
beyond = sum(k > max(cell_counts(int(n), 1)) for (_, n), k in printed_settings["kNN k"].items())
chapter.erratum(
    "Fritzsch, Tables 2.1 and A.2",
    f"Of the six values of $k$ that Table A.2 reports for kNN, {beyond} exceed the largest "
    "candidate that Table 2.1 lists, and two of its values for xgboost, 1.5 and 2.5, are not "
    "candidates either. Either Table 2.1 is incomplete, or the figures had a search of their own.",
)
chapter.erratum(
    "Fritzsch, section 2.5.2",
    "The discussion of the curves for model M3 twice gives the range of the covariate as "
    "$[-3, 3]$. That is the range in M2; in M3 it is $[-2, 2]$.",
)

# %% [markdown]
# ### The errors (Figures 2.9 to 2.11)
#
# One sample can flatter any method, so the experiment is repeated. All five estimators see the
# same samples.


# %%
def simulate(estimators, design, n, plan, seed=seed):
    options = {"seed": seed, "resume": paper, **plans[plan]}
    return quantiles.simulate_errors(estimators, design, n, **options)


errors = {
    (name, n): simulate(as_published(n), Design.fritzsch(name), n, "one")
    for name in models
    for n in sizes
}


# %% tags=["hide-input"]
hues = {"Leveraging": "leveraging", "Quantization": "quantization", "kNN": "knn"}
hues |= {"Splines": "spline", "Boosting": "boosting"}


def boxes(ax, errors, title):
    labels = errors["estimator"].unique()
    width = 0.8 / len(labels)
    for k, label in enumerate(labels):
        own = errors[errors["estimator"] == label].pivot(index="sample", columns="level")["ISE"]
        shade = color(hues[label])
        ax.boxplot(
            own.to_numpy(float),
            positions=np.arange(len(levels)) + (k - (len(labels) - 1) / 2) * width,
            widths=0.8 * width,
            label=label,
            manage_ticks=False,
            patch_artist=True,
            showcaps=False,
            boxprops={"facecolor": shade, "edgecolor": shade},
            whiskerprops={"color": shade},
            medianprops={"color": "black"},
            flierprops={"marker": ".", "markersize": 2, "markeredgecolor": shade},
        )
    ax.set_xticks(range(len(levels)), map(str, levels))
    ax.set(title=title, xlabel="Level α", ylabel="ISE (log scale)", yscale="log")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    low, high = ax.get_ylim()
    steps = [1, 1.5, 2, 3, 4, 5, 7] if high < 8 * low else [1, 3] if high < 500 * low else [1]
    ticks = np.outer(10.0 ** np.arange(-4, 3), steps).ravel()
    ax.set_yticks(ticks[(ticks >= low) & (ticks <= high)])


# %% tags=["hide-input"]
for name, number in zip(models, ("2.9", "2.10", "2.11"), strict=True):
    fig, axes = subplots(1, 2, height=3.1, sharey=True)
    for ax, n in zip(axes, sizes, strict=True):
        boxes(ax, errors[name, n], f"{name}, n = {n:,}")
    axes[1].set_ylabel("")
    legend_below(fig, axes[0])
    chapter.figure(
        fig,
        f"fritzsch:figure-{number}",
        f"ISE of each estimator at each level over {samples_one} samples from model "
        f"{name}. Lower is better; a box holds the middle half of the samples.",
        alt=f"Box plots of the errors of five estimators at five levels for model {name}.",
    )

# %% [markdown]
# Errors grow towards the levels where the noise has little density, since few observations lie
# near those quantiles. In M1 and M2 that is both tails. In M3 it is the long upper tail.
#
# ### Table 2.2
#
# The tables condense the boxes. All five columns follow the thesis's rules, as far as it states
# them.

# %% tags=["hide-input"]
CAPTIONS = {
    "MISE": "Mean integrated squared error (MISE)",
    "ME": "Median squared error (ME)",
    "SD": "Standard deviation (SD) of the ISE",
}


def resampled_sd(runs):
    """Each estimator's SD in 1,000 resamples of the samples."""
    ise = runs.pivot_table("ISE", "sample", ["estimator", "level"])
    rows = np.random.default_rng(seed).integers(len(ise), size=(1000, len(ise)))
    by_level = pd.DataFrame(ise.to_numpy()[rows].std(axis=1, ddof=1), columns=ise.columns)
    return by_level.T.groupby("estimator").mean().T


def summarise(errors):
    summary = pd.concat(
        {
            cell: quantiles.summarise_errors(runs).assign(SD_se=resampled_sd(runs).std())
            for cell, runs in errors.items()
        }
    )
    labels = list(summary.index.unique("estimator"))
    summary = summary.unstack().reindex(columns=labels, level=1).loc[list(errors)]
    return summary.rename_axis(index=["Model", "n"], columns=[None, None])


def gap_error(summary, printed, statistic, our_samples, their_samples):
    """The standard error of our statistic less print's, which has a spread for the MISE only."""
    our_error, target = summary[f"{statistic}_se"], printed.loc[statistic].set_axis(summary.index)
    if statistic == "MISE":  # an upper bound: averaging the levels can only help
        their_error = printed.loc["SD"].set_axis(summary.index) / np.sqrt(their_samples)
    else:
        their_error = our_error * np.sqrt(our_samples / their_samples)
    error = np.hypot(our_error, their_error)[target.columns]
    met = (summary[statistic][target.columns] - target).abs() <= 3 * error
    return error.mask(met & (3 * error > target / 2))  # so loose a match is not scored


# %% tags=["hide-input"]
def error_tables(errors, table, our_samples, their_samples, unit, note=""):
    """Show each statistic beside print. Returns our summary and the printed MISE."""
    exhibit = f"fritzsch:{table}"
    summary, printed = summarise(errors), published(exhibit, index=3)
    for statistic, caption in CAPTIONS.items():
        scored = paper or statistic != "SD"
        error = gap_error(summary, printed, statistic, our_samples, their_samples)
        chapter.table(
            summary[statistic],
            exhibit,
            f"{caption} over {our_samples} samples. {note}"
            + ("" if scored else " So few samples fix an SD too loosely to score it."),
            formats=".4f",
            printed=printed.loc[statistic],
            rule=table if scored else "",
            error=error if scored else None,
            part=statistic,
            dropdown=statistic != "MISE",
        )
    chapter.table(
        pd.concat({name: summary[f"{name}_se"] for name in CAPTIONS}, names=["Statistic"]),
        exhibit,
        "Monte Carlo standard errors of the three statistics.",
        formats=".4f",
        part="standard errors",
        dropdown=True,
    )
    chapter.table(
        summary["CPU"] / {"seconds": 1, "minutes": 60}[unit],
        exhibit,
        f"Processor time of one fit with its tuning, in {unit}. The thesis used R on an older "
        "machine, so the times are not counted as a comparison.",
        formats=".2f" if unit == "seconds" else ".4f",
        printed=printed.loc["CPU"],
        part="time",
        dropdown=True,
    )
    return summary, printed.loc["MISE"].set_axis(summary.index)


# %% tags=["hide-input"]
def by_sample(runs, measure="ISE"):
    return runs.pivot_table(measure, "sample", "estimator")


def ahead(gaps, of="rivals' excess error"):
    """Judge that every column of paired differences has a positive mean."""
    return Verdict.above(gaps.mean(), gaps.sem(), df=len(gaps) - 1, of=of, format=".0%")


def excess(cells, rivals, measure="ISE"):
    """Each rival's error less leveraging's, as a share of the latter's mean: a row a sample."""
    tables = [by_sample(runs, measure) for runs in cells.values()]
    gaps = [t[rivals].sub(t["Leveraging"], axis=0) / t["Leveraging"].mean() for t in tables]
    return pd.concat(gaps, axis=1, keys=range(len(gaps)))


def wins(table):
    """Say in how many rows leveraging is the lowest."""
    return f"lowest in {(table.idxmin(axis=1) == 'Leveraging').sum()} of {len(table)}"


rivals = ["Quantization", "kNN", "Splines", "Boosting"]
single, printed_single = error_tables(errors, "table-2.2", samples_one, 100, "seconds")
chapter.say(
    f"The MISE of leveraging is the {wins(single['MISE'])} rows, its ME the "
    f"{wins(single['ME'])} and its SD the {wins(single['SD'])}."
)

# %% tags=["hide-input"]
claim(
    "With one covariate, leveraging has the lowest mean integrated squared error of five "
    "quantile estimators, in all three models and at both sample sizes.",
    ahead(excess(errors, rivals)),
    f"Over {samples_one} samples its error is the {wins(single['MISE'])} settings."
    + ("" if paper else " With 100 samples, every lead was beyond Monte Carlo error."),
    on="fritzsch:table-2.2/MISE",
)
median_gaps = [  # in M3 the thesis puts quantization first
    excess({cell: runs}, rivals[1:] if cell[0] == "M3" else rivals, "median_error")
    for cell, runs in errors.items()
]
median_rank = single["ME"].rank(axis=1)["Leveraging"]
claim(
    "With one covariate, leveraging has the lowest median squared error of five quantile "
    "estimators under normal noise, and is second only to quantization under skewed noise.",
    ahead(pd.concat(median_gaps, axis=1)),
    f"Its median error is the {wins(single['ME'].drop('M3'))} settings with normal noise, and "
    f"first or second in {(median_rank.loc['M3'] <= 2).sum()} of {len(sizes)} with skewed."
    + ("" if paper else " With 100 samples, nearest neighbours led in one of the first four."),
    on="fritzsch:table-2.2/ME",
)
times = pd.concat([by_sample(runs, "seconds") for runs in errors.values()]).groupby("sample").sum()
claim(
    "Leveraging pays for its accuracy with more computing time than nearest neighbours need.",
    Verdict.mean_above(times["Leveraging"] / times["kNN"], bound=1, of="ratio of the times"),
    f"A tuned fit with one covariate takes {single['CPU']['Leveraging'].mean():.2f} seconds on "
    f"average in our code, against {single['CPU']['kNN'].mean():.2f}.",
    on="fritzsch:table-2.2/time",
)


# %% tags=["hide-input"]
def runner_up(table):
    """The second lowest SD among the rivals, as a multiple of leveraging's."""
    return np.sort(table[rivals].to_numpy(), axis=1)[:, 1] / table["Leveraging"].to_numpy()


sd_ends = [np.nanquantile(runner_up(resampled_sd(r)), [0.025, 0.975]) for r in errors.values()]
claim(
    "Among five quantile estimators, the error of leveraging varies least or second least from "
    "sample to sample.",
    Verdict.above(
        runner_up(single["SD"]),
        bound=1,
        interval=tuple(np.transpose(sd_ends)),
        of="ratio of the second steadiest rival's standard deviation to leveraging's",
        format=".2f",
    ),
    f"That is so in {(runner_up(single['SD']) > 1).sum()} of the {len(single)} settings with "
    "one covariate." + ("" if paper else " With 100 samples, it came third in one of them."),
    on="fritzsch:table-2.2/SD",
)

# %% [markdown]
# ### Where the thesis is silent
#
# It does not state the tolerance at which leveraging stops, or the number of XGBoost's trees, and
# its smoothed loss can be read in two ways. Its Table A.2 also has no spline penalty below 0.3,
# although Table 2.1 allows them. The table tries other readings on the same samples. Each
# estimator's first row is the one that we use: the letter of the text where there is one, and
# otherwise a round number fixed before any comparison.

# %% tags=["hide-input"]
used = {"Leveraging": "Tolerance 0.0001", "Splines": "Penalty from 0.025", "Boosting": "100 trees"}
variants = {
    ("Leveraging", "Tolerance 0.001"): leveraging(n_quantizers=cell_counts(500, 1), tol=1e-3),
    ("Splines", "Penalty from 0.3"): quantiles.SplineRegressor(
        penalty=np.arange(3, 21) / 10, published=True
    ),
    ("Boosting", "10 trees"): quantiles.NewtonBoostingRegressor(n_trees=10),
    ("Boosting", "25 trees"): quantiles.NewtonBoostingRegressor(n_trees=25),
    ("Boosting", "Only the slope smoothed"): quantiles.NewtonBoostingRegressor(smooth="slope"),
}
varied = {name: simulate(variants, Design.fritzsch(name), 500, "one") for name in models}
tried = pd.DataFrame(
    {name: runs.groupby("estimator")["ISE"].mean() for name, runs in varied.items()}
)
ours_500, printed_500 = (table.xs(500, level="n") for table in (single["MISE"], printed_single))
rows = {}
for label, reading in used.items():
    rows[label, reading] = ours_500[label]
    rows |= {key: row for key, row in tried.iterrows() if key[0] == label}
    rows[label, "Printed"] = printed_500[label]
readings = pd.DataFrame(rows).T.rename_axis(index=["Estimator", "Reading"], columns=None)
chapter.table(
    readings,
    "readings",
    f"MISE under other readings of the thesis, over {samples_one} samples of 500.",
    formats=".3f",
)

# %% tags=["hide-input"]
smoother = readings.loc["Splines", "Penalty from 0.3"]
left_over = smoother / ours_500["Splines"]
chapter.say(
    "The AIC asks for too little smoothing. Held to penalties of 0.3 or more, the splines have "
    f"{left_over.min():.0%} to {left_over.max():.0%} of their error, and a lower MISE than "
    f"leveraging in {(smoother < ours_500['Leveraging']).sum()} of the three models."
)

# %% [markdown]
# ### More data (Figure 2.12)
#
# A consistent estimator's error goes to zero as $n$ grows. That needs cells that both shrink and
# fill up, so the chosen $N$ should rise with $n$, but more slowly.

# %% tags=["hide-input"]
ladder = [250, 500, 1000, 2500, 5000] + ([10_000, 25_000, 50_000, 100_000] if paper else [])
wide = [10, 20, 30, 40, 50, 75, 100, 125, 150, 175, 200]
tunes_n = {"Leveraging": leveraging(n_quantizers=wide if paper else wide[:6], lam=0.5, gamma=0.5)}
growth = {
    name: pd.concat({n: simulate(tunes_n, Design.fritzsch(name), n, "growth") for n in ladder})
    for name in ("M1", "M3")
}
fig, axes = subplots(2, 2, sharex=True)
slopes = {}
for (left, right), (name, runs) in zip(axes, growth.items(), strict=True):
    runs = runs.rename_axis(["n", None])
    by_level = runs.groupby(["n", "level"])["ISE"].mean().unstack()
    for measure in ("ISE", "n_quantizers"):  # one slope for each repetition, on log scales
        paths = runs.pivot_table(measure, "n", "sample")
        slopes[measure, name] = np.polyfit(np.log(ladder), np.log(paths), 1)[0]
    for level, shade in zip(levels, shades, strict=True):
        style = "o--" if level > 0.5 else "o-"
        left.plot(by_level[level], style, color=shade, markersize=3, label=f"α = {level}")
    left.set(title=f"{name}: error", xscale="log", yscale="log", ylabel="MISE (log scale)")
    right.plot(runs.groupby("n")["n_quantizers"].mean(), "o-", color=color(7))
    right.set(title=f"{name}: chosen N", ylabel="Mean N", ylim=(0, None))
for ax in axes[1]:
    ax.set_xticks(ladder[::2], [f"{n:,}" for n in ladder[::2]])
    ax.set_xticks([], minor=True)
    ax.set_xlabel("Sample size n (log scale)")
legend_below(fig, axes[0, 0])
chapter.figure(
    fig,
    "fritzsch:figure-2.12",
    f"The leveraging estimator's error and chosen N as the sample grows, with λ = γ = 0.5 and "
    f"{plans['growth']['samples']} samples of each size.",
    alt="Errors fall with the sample size, while the chosen number of quantizers rises.",
)

# %% tags=["hide-input"]
slopes = pd.DataFrame(slopes)
trend = {"df": len(slopes) - 1, "format": ".2f"}
error_slope, count_slope = slopes["ISE"], slopes["n_quantizers"]
claim(
    "As the sample grows, leveraging chooses more quantizers and its error falls.",
    Verdict.every(
        Verdict.below(error_slope.mean(), error_slope.sem(), of="slope of the error", **trend),
        Verdict.above(
            count_slope.mean(), count_slope.sem(), of="slope of the number of quantizers", **trend
        ),
    ),
    f"We fit slopes on log scales in two models, from {ladder[0]} to {ladder[-1]:,} rows.",
    on="fritzsch:figure-2.12",
)
chapter.say(
    f"Doubling the sample multiplies the error by about {2 ** error_slope.mean(axis=None):.2f}, "
    f"and the chosen $N$ by about {2 ** count_slope.mean(axis=None):.2f}."
)

# %% [markdown]
# ## Several covariates (Figure 2.13 and Table 2.3)
#
# The thesis extends M1 to $d$ independent uniform covariates, $Y = X_1^2 + \dots + X_d^2 + z$, and
# keeps $n = 5{,}000$.
#
# The thesis leaves XGBoost out here, because it did badly in trials. The boosting shown here is
# therefore our own, with the exact check loss, and says nothing about that remark. Note that the
# model is a sum of one term for each covariate, which trees can exploit and cells cannot.

# %%
bowls = {(f"M1, d = {d}", 5000): Design.fritzsch("M1", dim=d) for d in (2, 3, 4)}
trees = quantiles.BoostingRegressor(**({} if paper else {"max_depth": 3, "min_leaf": 10}))
errors_several = {}
for cell, design in bowls.items():
    estimators = as_published(5000, design.dim)
    errors_several[cell] = pd.concat(
        [
            simulate({"Leveraging": estimators.pop("Leveraging")}, design, 5000, "shared"),
            simulate(estimators, design, 5000, "several"),
            simulate({"Boosting": trees}, design, 5000, "shared"),
        ]
    )

# %% tags=["hide-input"]
fig, axes = subplots(1, 3, height=3.1)
for ax, ((title, _), runs) in zip(axes, errors_several.items(), strict=True):
    boxes(ax, runs, title)
for ax in axes[1:]:
    ax.set_ylabel("")
legend_below(fig, axes[0])
chapter.figure(
    fig,
    "fritzsch:figure-2.13",
    f"ISE at each level with two, three and four covariates, over {samples_several} "
    "samples of 5,000. Each panel has its own scale. Boosting is our addition.",
    alt="Box plots of the errors of four estimators at five levels, in three panels.",
)
several, printed_several = error_tables(
    errors_several,
    "table-2.3",
    samples_several,
    50,
    "minutes",
    note="Boosting is our addition. We chose the points behind the ISE for their fit to the "
    "leveraging column, so its match is no independent check.",
)

# %% tags=["hide-input"]
gaps = [excess(errors_several, ["Quantization", "kNN"], each) for each in ("ISE", "median_error")]
found = (
    f"Over {samples_several} samples its mean error is the "
    f"{wins(several['MISE'].drop(columns='Boosting'))} dimensions, and its median error the "
    f"{wins(several['ME'].drop(columns='Boosting'))}."
)
claim(
    "With two to four covariates, leveraging has lower mean and median squared errors than "
    "quantization and nearest neighbours.",
    ahead(pd.concat(gaps, axis=1)),
    found + ("" if paper else " Leveraging is tuned once, among few candidates."),
    on="fritzsch:table-2.3",
    where="Section 2.5.3",
)
chapter.say(f"The thesis sets leveraging against quantization and kNN only. {found}")

# %% [markdown]
# ### Why do quantization and kNN do badly in print?
#
# We hold their settings fixed: quantization at its smallest and its largest candidate for $N$, and
# kNN at four neighbours, which is fewer than any candidate.

# %% tags=["hide-input"]
pinned = {
    "Quantization, N = 10": quantiles.QuantizationRegressor(n_quantizers=10, published=True),
    "Quantization, N = 700": quantiles.QuantizationRegressor(n_quantizers=700, published=True),
    "kNN, k = 4": quantiles.NeighboursRegressor(n_neighbours=4, standardise=False),
}
errors_pinned = {cell: simulate(pinned, design, 5000, "several") for cell, design in bowls.items()}
untuned = summarise(errors_pinned)
chapter.table(
    untuned[["MISE", "ME"]].droplevel("n").T,
    "fixed-settings",
    f"MISE and ME with settings that are not tuned, over {samples_several} samples.",
    formats=".3f",
)
higher_dims = list(bowls)[1:]  # three and four covariates


def at_three_and_four(mise):
    return " and ".join(f"{mise[cell]:.2f}" for cell in higher_dims)


chapter.erratum(
    "Fritzsch, Table 2.3",
    "The printed MISE of kNN with three and four covariates, "
    f"{at_three_and_four(printed_several['kNN'])}, is close to what four neighbours give "
    f"({at_three_and_four(untuned['MISE', 'kNN, k = 4'])}), but the candidates of Table 2.1 start "
    f"at ten. Cross-validation among those gives {at_three_and_four(several['MISE', 'kNN'])}.",
    changes="With several covariates, the lead of leveraging over kNN in MISE is much smaller in "
    "our rerun than in print.",
)

# %% tags=["hide-input"]
rule_cost = sum(
    by_sample(errors_several[cell])["Quantization"]
    - by_sample(errors_pinned[cell])["Quantization, N = 700"]
    for cell in higher_dims
) / len(higher_dims)
found = (
    f"Its mean integrated squared error is {at_three_and_four(several['MISE', 'Quantization'])} "
    f"under the rule, and {at_three_and_four(untuned['MISE', 'Quantization, N = 700'])} with the "
    "largest candidate, 700."
)
claim(
    "Quantization fails with three and four covariates most likely because its own rule "
    "chooses too few quantizers.",
    Verdict.mean_above(rule_cost, of="mean cost of the rule", format=".2f"),
    found,
    on=["fixed-settings", "fritzsch:table-2.3/MISE"],
    where="Footnote 33",
)
chapter.say(f"Take quantization with three and four covariates. {found}")

# %% [markdown]
# With one covariate too, the printed kNN is weaker than ours. If the cap of $k \le 40$ were the
# cause, the printed MISE at $n = 500$ would be near ours at $k = 40$.

# %% tags=["hide-input"]
fixed_k = {f"k = {k}": quantiles.NeighboursRegressor(n_neighbours=k) for k in (5, 10, 20, 40)}
by_k = {
    name: quantiles.summarise_errors(simulate(fixed_k, Design.fritzsch(name), 500, "other"))["MISE"]
    for name in models
}
by_k, printed_knn = pd.DataFrame(by_k).T, printed_500["kNN"]
chapter.table(
    by_k.assign(Printed=printed_knn),
    "knn-by-k",
    "MISE of kNN with a fixed k on samples of 500, and the thesis's figure for its tuned kNN.",
    formats=".3f",
)
closest = by_k.sub(printed_knn, axis=0).abs().idxmin(axis=1)
chapter.say(
    f"Print is nearest to {', '.join(f'{k} in {name}' for name, k in closest.items())}"
    + ("." if (closest == "k = 40").any() else ", so the cap is not the cause.")
    + " The values of $k$ chosen in the thesis's 100 samples would settle the matter, but it does "
    "not give them."
)

# %% [markdown]
# ## The chosen settings (Table A.1)

# %% tags=["hide-input"]
tunings = {}
for cell, runs in (errors | errors_several).items():
    own = runs[runs["estimator"] == "Leveraging"].drop_duplicates("tuning")
    tunings[cell] = pd.DataFrame({"N": own["n_quantizers"], "γ/λ": own["gamma"] / own["lam"]})
settings = pd.DataFrame({cell: t.mean() for cell, t in tunings.items()}).T
spread = pd.DataFrame({cell: tunings[cell].std() for cell in errors}).T
printed_means = published("fritzsch:table-A.1", index=2)
error = spread * np.sqrt(1 / samples_one + 1 / 100)
# A ratio of 1 is no leveraging at all, so a tolerance that reaches it tests nothing.
error["γ/λ"] = error["γ/λ"].where(printed_means["γ/λ"].to_numpy() - 3 * error["γ/λ"] > 1)
chapter.table(
    settings.join(spread.add_prefix("s.e. of ") / np.sqrt(samples_one)).rename_axis(["Model", "n"]),
    "fritzsch:table-A.1",
    "The leveraging estimator's mean number of quantizers N and mean ratio γ/λ, as chosen by "
    "cross-validation. The printed rows for several covariates are unreadable in our copy."
    + ("" if paper else " Ours rest there on one tuning among a few candidates."),
    formats=".2f",
    printed=printed_means,
    rule="table-A.1",
    error=error,
)
chapter.say(
    f"With one covariate and 500 rows the search takes about {settings['N']['M1', 500]:.0f} cells "
    f"for the parabola, and {settings['N']['M3', 500]:.0f} for the bumps. With 1,500 rows it takes "
    f"{settings['N']['M1', 1500]:.0f} and {settings['N']['M3', 1500]:.0f}."
)

# %% [markdown]
# ## A longer run
#
# The `quick` scale has too few samples to settle every cell. We ran the study with one covariate
# once at the thesis's size, 100 tuned samples, which `paper` repeats.
#
# - In Table 2.2 every MISE and ME of leveraging, quantization and boosting was within tolerance,
#   and so were those of the splines in M1 and M3. The splines in M2 had 20% to 30% more MISE
#   than printed, and less ME. kNN had about 30% to 70% of its printed MISE.
# - In Table A.1 all twelve cells were within tolerance, though each mean $N$ was a little lower
#   than printed.
# - Leveraging had the lowest MISE in all six rows, beyond Monte Carlo error. In M2, kNN had a
#   lower ME with 500 rows, and leveraging's SD was only the third lowest with 1,500.
#
# With several covariates we gave quantization all of Table 2.1's candidates on 4 to 14 samples a
# row, and its MISE and ME were within tolerance. Leveraging, with all candidates on 10 to 19
# samples that shared two to four tunings, came within 7% of print.
#
# ## How much of the lead remains?
#
# This contest is ours. In the thesis, quantization and the splines follow their own authors'
# rules, and XGBoost keeps most of its defaults. How much of the lead is due to that? We run the
# study again with the book's own versions of all five estimators, each tuned by the five-fold
# check loss averaged over the levels. So the estimators change along with their tuning, in ways
# that the end of this page lists.


# %%
def contenders(n, dim=1):
    """Our versions of the estimators. With several covariates, our boosting has run already."""
    counts, thin = cell_counts(n, dim), {}
    if dim > 1 and not paper:
        counts, thin = [150, 350, 550], {"lam": (0.3, 0.5), "gamma": 0.5}
    estimators = {
        "Leveraging": LeveragingRegressor(n_quantizers=counts, **thin),
        "Quantization": quantiles.QuantizationRegressor(n_quantizers=counts),
        "kNN": quantiles.NeighboursRegressor(),
    }
    if dim == 1:
        estimators["Splines"] = quantiles.SplineRegressor()
        estimators["Boosting"] = quantiles.BoostingRegressor()
    return estimators


contest = {  # a seed for each row makes the rows independent
    (name, n): simulate(contenders(n), Design.fritzsch(name), n, "contest", seed=10 * seed + row)
    for row, (name, n) in enumerate(errors)
}
contest_several = {
    cell: pd.concat(
        [
            simulate(contenders(5000, design.dim), design, 5000, "shared"),
            errors_several[cell].query("estimator == 'Boosting'"),
        ]
    )
    for cell, design in bowls.items()
}

# %% tags=["hide-input"]
mise = summarise(contest | contest_several)["MISE"]
chapter.table(
    mise,
    "contest",
    f"MISE when all five estimators are tuned alike, over {plans['contest']['samples']} samples "
    f"with one covariate and {plans['shared']['samples']} with several."
    + ("" if paper else " With several, the depth and leaf size of the trees are fixed."),
    formats=".4f",
    dropdown=True,
)


def multiples_of_leveraging(mise):
    return mise.drop(columns="Leveraging").div(mise["Leveraging"], axis=0)


lead = multiples_of_leveraging(mise)
rerun_lead = multiples_of_leveraging(pd.concat([single["MISE"], several["MISE"]]))
printed_lead = multiples_of_leveraging(pd.concat([printed_single, printed_several]))
chapter.table(
    lead,
    "lead",
    "Each competitor's MISE as a multiple of the leveraging estimator's, when all are tuned alike. "
    "Above 1, leveraging wins. The printed ratios are those of the thesis's own tuning.",
    formats=".2f",
    printed=printed_lead,
)
nearest = [  # only the comparisons that the thesis makes
    stats.gmean(table.where(printed_lead.notna()).min(axis=1))
    for table in (printed_lead, rerun_lead, lead)
]
chapter.say(
    "Take the best competitor of each row, and the geometric mean over the rows. Its MISE is "
    f"**{nearest[0]:.2f}** times that of leveraging in print, **{nearest[1]:.2f}** times in our "
    f"run by the thesis's rules, and **{nearest[2]:.2f}** times when all are tuned alike. "
    "Picking the best competitor after the fact works against leveraging, most of all in a small "
    "run."
)

# %% tags=["hide-input"]
fig, axes = subplots(2, 1, height=4.6, sharex=True)
for ax, title, table in zip(
    axes, ["Each by the thesis's rule", "All tuned alike"], [rerun_lead, lead], strict=True
):
    for row, rival in enumerate(rivals):
        multiples = table.loc[list(errors), rival]
        ax.plot(multiples, [row] * len(multiples), "o", color=color(hues[rival]), alpha=0.7, ms=6)
    ax.axvline(1, color=color("truth"), linewidth=1)
    ax.set_yticks(
        range(len(rivals)), ["Unaimed cells", "Nearest neighbours", "Splines", "Boosted trees"]
    )
    ax.set(title=title, xscale="log", ylim=(len(rivals) - 0.5, -0.5))
axes[1].set_xticks([0.5, 1, 2, 4, 8], ["0.5", "1", "2", "4", "8"])
axes[1].set_xticks([], minor=True)
axes[1].set_xlabel("Error as a multiple of leveraging's (log scale)")
chapter.figure(
    fig,
    "lead-by-tuning",
    "The mean squared distance of four competitors from the true quantile curves, relative to "
    "that of leveraging. A dot is one of three models at one of two sample sizes, and right of the "
    "line leveraging wins. Unaimed cells are quantization, a plain mean of staircases.",
    alt="Two panels with a row of dots for each competitor, beside a vertical line at 1.",
    headline=True,
)

# %% [markdown]
# The quantization column comes closest to testing the thesis's own idea, since that estimator has
# the same cells and lacks only the aiming and the fitted weights. Our damping limits those weights,
# so the test is of our version. The thesis itself notes that quantization's rule for $N$ favours
# few cells (section 2.5.2).

# %% tags=["hide-input"]
log_ise = pd.concat([np.log(by_sample(runs)) for runs in errors.values()]).groupby("sample").mean()
gain = log_ise["Quantization"] - log_ise["Leveraging"]
alike = stats.gmean(lead["Quantization"].loc[list(errors)])
claim(
    "The leveraging estimator of conditional quantiles improves on the quantization estimator "
    "that it is built from.",
    Verdict.mean_above(gain, of="mean log ratio under their own rules", format=".2f"),
    "With one covariate and each tuned by its own rule, quantization has "
    f"{np.exp(gain.mean()):.1f} times the integrated squared error of leveraging, as a "
    "geometric mean over the models. With both tuned by cross-validation, in our own versions, "
    f"the ratio is {alike:.2f}.",
    on=["fritzsch:table-2.2/MISE", "lead"],
    where="Section 2.1",
)
claims.insert(0, claims.pop())  # the thesis's main claim leads

# %% tags=["hide-input"]
tuned_alike = pd.concat(
    np.log(r.pivot_table("ISE", "tuning", "estimator")) for r in contest.values()
)
NAMES = ["quantization", "nearest neighbours", "splines", "boosting"]
for rival, name in zip(rivals, NAMES, strict=True):
    gap = tuned_alike[rival] - tuned_alike["Leveraging"]
    claim(
        f"With one covariate and equal tuning, our damped leveraging beats {name} on average.",
        Verdict.mean_above(gap, of="mean log ratio", format=".2f"),
        f"The rival has {np.exp(gap.mean()):.2f} times its integrated squared error, as a "
        "geometric mean. The interval also reflects the differences between the models.",
        on="lead",
        where="",
        ours=True,
    )
claim(
    "With several covariates, our damped leveraging is more accurate than trees boosted on the "
    "exact check loss.",
    ahead(excess(contest_several, ["Boosting"]), "boosting's excess error"),
    "The model is a sum of one term for each covariate, which suits trees. This is not the "
    "XGBoost that the thesis tried and left out.",
    on="lead",
    where="",
    ours=True,
)

# %% [markdown]
# ## Beyond the thesis's models
#
# ### Four other models
#
# Each of these has noise whose spread depends on $x$. The yardstick is deliberately unfair: kNN
# with whichever $k$ turns out best against the truth, which no user could know.

# %%
others = {  # Design(location, scale): Y = location(X) + scale(X) * noise
    "Wave": Design(lambda X: np.sin(2 * X), lambda X: 0.3 + 0.1 * X**2),
    "Fan, t noise": Design(lambda X: X, lambda X: 1 + 0.4 * X, noise=stats.t(5)),
    "Weak signal": Design(lambda X: 0.3 * X, lambda X: np.exp(0.3 * X)),
    "Surface": Design(
        lambda X: np.sin(X[:, 0]) + X[:, 1] / 2, lambda X: np.exp(X[:, 0] / 3), dim=2
    ),
}
ks = (20, 35, 50, 75, 110, 160, 230)
field = {f"k = {k}": quantiles.NeighboursRegressor(n_neighbours=k) for k in ks}
field["Leveraging"] = LeveragingRegressor()
field["Undamped"] = LeveragingRegressor(published=True)
checks = {name: simulate(field, design, 500, "other") for name, design in others.items()}

# %% tags=["hide-input"]
rows = {}
for name, runs in checks.items():
    summary = quantiles.summarise_errors(runs)
    hindsight = summary["MISE"].filter(like="k = ")
    rows[name] = {
        "Leveraging": summary.loc["Leveraging", "MISE"],
        "s.e.": summary.loc["Leveraging", "MISE_se"],
        "Best kNN": hindsight.min(),
        "Its k": ks[hindsight.argmin()],
        "Ratio": summary.loc["Leveraging", "MISE"] / hindsight.min(),
        "Ratio, undamped": summary.loc["Undamped", "MISE"] / hindsight.min(),
    }
yardstick = pd.DataFrame(rows).T.rename_axis("Model")
chapter.table(
    yardstick,
    "other-models",
    "MISE of the self-tuned leveraging estimator, with its Monte Carlo standard error, against kNN "
    f"with the best k in hindsight: {plans['other']['samples']} samples of 500.",
    formats=dict(zip(yardstick, [".4f", ".4f", ".4f", ".0f", ".2f", ".2f"], strict=True)),
)
chapter.say(
    f"Leveraging has between {yardstick['Ratio'].min():.2f} and {yardstick['Ratio'].max():.2f} "
    "times the error of the yardstick. That is our damped version, and the last column is the "
    "thesis's."
)

# %% [markdown]
# ### Real returns
#
# With real data there is no true curve, but the check loss still ranks forecasts. We condition each
# day's return on the volatility of the `memory` days before it, fit on the first two thirds of the
# days and score the rest. A sixth estimator joins: the D-vine of Kraus and Czado (2017), which
# models the ranks of $X$ and $Y$ with [copulas](lessons/model_risk.ipynb). The thesis's own
# applications are in the studies of [estimation risk](estimation_risk.ipynb) and
# [the volatility premium](volatility_premium.ipynb).

# %%
cut = 2 * len(days) // 3
past, future = days.iloc[:cut], days.iloc[cut:]
forecasters = {
    "Leveraging": LeveragingRegressor(),
    "Quantization": quantiles.QuantizationRegressor(),
    "kNN": quantiles.NeighboursRegressor(),
    "Splines": quantiles.SplineRegressor(),
    "Boosting": quantiles.BoostingRegressor(),
    "D-vine": quantiles.VineRegressor(),
}
constant = past["return"].quantile(levels)
forecasts = {"No covariate": np.tile(constant, (len(future), 1))}
for label, estimator in forecasters.items():
    estimator.set_params(random_state=seed).fit(past[["volatility"]], past["return"])
    forecasts[label] = estimator.predict(future[["volatility"]])

# %% tags=["hide-input"]
scores = pd.DataFrame(
    {
        label: [
            quantiles.check_loss(future["return"], forecast, levels),
            *100 * (future[["return"]].to_numpy() < forecast).mean(axis=0),
        ]
        for label, forecast in forecasts.items()
    },
    index=["Check loss", *(f"Below {level:.0%}" for level in levels)],
).T.rename_axis("Estimator")
chapter.table(
    scores,
    "real-returns",
    f"Quantile forecasts of {asset} on the last {len(future):,} days: the mean check loss, in "
    "percentage points, and the percentage of days below each curve.",
    formats=dict.fromkeys(scores, ".1f") | {"Check loss": ".4f"},
    data="own" if prices_file else "real",
)
relative = scores["Check loss"].iloc[1:] / scores["Check loss"].iloc[0]
chapter.say(
    f"The six estimators have between {relative.min():.1%} and {relative.max():.1%} of the loss of "
    "quantiles that ignore volatility."
)

# %% [markdown]
# ## What holds
#
# These claims are about estimators, so simulated samples test them. The thesis's are judged on
# the estimators as it runs them, by paired differences on the same samples. A claim about every
# model needs a clear lead in every model, which a few samples seldom give. Our own questions use
# our versions, two details of which we chose partly on model M1.

# %% tags=["hide-input"]
chapter.what_holds(
    claims,
    summary="On simulated data with one covariate, and with each estimator tuned by the thesis's "
    f"rules, the mean error of leveraging is the {wins(single['MISE'])} settings. The plain mean "
    f"of staircases that it builds on then has {np.exp(gain.mean()):.1f} times its error. When our "
    f"own versions of all five estimators are tuned alike, that multiple is {alike:.2f}, and "
    f"leveraging is the {wins(mise.loc[list(errors)])}."
    + ("" if paper else " This run has few samples, so small gaps are within noise."),
)

# %% [markdown]
# ## Where we depart from the source
#
# In the thesis's exhibits:
#
# - **Leveraging.** The thesis lists neither its values of β nor its stopping tolerance. We take
#   0, 0.05, …, 1 and 0.0001. A grid gets 40 draws for each quantizer, the default of the R routine
#   that the thesis calls, and starts from random observations. Empty cells are dropped.
# - **Quantization** follows the source code of the R package QuantifQuantile, which the thesis
#   uses. The thesis does not say at which points the rule for $N$ compares the staircases. We take
#   400 even points on a line, and 2,000 random ones in a cube.
# - **Splines** follow R's `rqss`, whose penalty is half that of the thesis's equation 2.17. They
#   are flat beyond the data, where `rqss` gives no value. Knots that all but coincide are merged,
#   and the search skips penalties that a bound on the AIC rules out.
# - **Boosting** is our own code for XGBoost's exact algorithm with its default settings. Like the
#   splines, it is tested against the R package. With several covariates we do not run it, so the
#   thesis's remark that it does badly there is not tested.
# - **The points behind the ISE.** The thesis says only that they are evenly spaced. We take the
#   centres of equal boxes, which approximates the integral. With 20 points a side the choice
#   matters: a grid that includes the faces of the cube, where every estimator is worst, gives
#   errors far above the printed ones. We chose the centres for their fit to
#   the leveraging column of Table 2.3. The quantization row for four covariates played no part in
#   that choice, and is its check.
# - **The loss curves** in the two figures on tuning are mean cross-validated losses. The thesis
#   plots a sum, so only their shapes compare.
# - **SD** is described as a standard deviation of the ISEs averaged over the levels. We take it at
#   each level and then average. We chose this for its fit: the other order gives smaller numbers
#   than the thesis prints.
# - **The `quick` scale** tries $N$ only up to 40 in Figures 2.2 and 2.3, and up to 75 in Figure
#   2.12; the thesis goes to 100 and 200. With three and four covariates it takes the ISE on 4,000
#   random points of the grid. With several covariates leveraging's samples share one tuning, so its
#   standard errors leave out the noise of tuning.
# - **Theorems 1 and 2**, on convergence, are not checked beyond Figure 2.12. The thesis also
#   commends the smoothness of leveraging's curves, which we show but do not score.
#
# In our own exhibits, and by default in the package:
#
# - **Leveraging is damped.** With β up to 1, a grid that happens to fit the noise gets a large
#   weight. At step $s$ we allow at most an equal share, $1/(s+1)$, in quarters. We also make 10
#   draws for each quantizer, so that the staircases differ more and their blend is smoother. We
#   chose both on M1 and on weak-signal models like the one among our four other models.
# - **The search is steadier.** All candidates share their random numbers. Left to itself, the
#   estimator tries values of $N$ that rise by a fifth and smooths their losses before it chooses.
#   Covariates are standardised, as in the thesis's application.
# - **The competitors** are all tuned by cross-validated check loss. Quantization has the same grids
#   as leveraging. The splines have at most 100 knots and one penalty, scaled by level. Boosting
#   uses the exact check loss with quantiles in the leaves, and tunes the number and size of its
#   trees. Both sort their predictions so that the levels do not cross.
