# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Conditional quantiles
#
# How bad can tomorrow be, *given* what we see today? A regression describes the average outcome
# at each value of a covariate. A risk manager wants the edges: the curve that only one outcome in
# twenty falls below. Fritzsch (2022, chapter 2) estimates such curves without assuming their
# shape, with a method called *leveraging*. This chapter builds that estimator, reruns the thesis's
# simulation study, and asks how much of its lead remains when the competitors are tuned with equal
# care. Afterwards you will be able to fit, tune and check quantile curves on your own data.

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
from sklearn.base import clone

from tailbook import InputError, data, parallel, quantiles
from tailbook.publish import Chapter, Claim, color, plain, published, subplots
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
asset, real = plain(prices.name), "own" if prices_file else "real"
# How many samples each study draws, and on one in how many of them it tunes.
plans = {
    "one": {"samples": 100} if paper else {"samples": 9, "tune_every": 3},
    "several": {"samples": 50} if paper else {"samples": 4, "tune_every": 4, "points": 4000},
    "growth": {"samples": 50} if paper else {"samples": 6, "tune_every": 3},
    "other": {"samples": 100} if paper else {"samples": 8},
}
chapter.about(
    "simulated",
    "The study draws from the thesis's own models. The opening figure and one section use "
    f"real prices: {asset}, {len(days):,} days from {days.index[0]:%Y-%m-%d} to "
    f"{days.index[-1]:%Y-%m-%d}. {plain(' '.join(prices.attrs.get('notes', ())))}",
    scale="The thesis's design: 100 samples with one covariate and 50 with several, each tuned."
    if paper
    else f"With one covariate, {plans['one']['samples']} samples, of which one in "
    f"{plans['one']['tune_every']} is tuned and lends its settings to the next. With several, "
    f"{plans['several']['samples']} samples that share one tuning on a thinner grid. Sample "
    "sizes stop at 5,000. `paper` draws and tunes 100 and 50 samples, and goes on to 100,000 rows.",
)
shades = [color(0), color(2), color(1), color(2), color(0)]
hues = {"Leveraging": "leveraging", "Quantization": "quantization", "kNN": "knn"}
hues |= {"Splines": "spline", "Boosting": "boosting"}


def draw(ax, x, y, at, curves=None, truth=None, title=""):
    ax.plot(x, y, ".", color=color("data"), markersize=1.8, zorder=1)
    if truth is not None:
        ax.plot(at, truth, color=color("truth"), linewidth=0.6, linestyle=(0, (3, 2)))
        low, high = truth.min(), truth.max()
        ax.set_ylim(low - 0.15 * (high - low), high + 0.2 * (high - low))
    if curves is not None:
        for curve, shade, label in zip(
            curves.T, shades, ["5% and 95%", "25% and 75%", "Median", "", ""], strict=True
        ):
            ax.plot(at, curve, color=shade, linewidth=1.1, label=label)
    ax.set(title=title, xlabel="x")


def legend_below(fig, ax):
    handles, labels = ax.get_legend_handles_labels()
    fig.legend(handles, labels, loc="outside lower center", ncols=len(labels))


opening = LeveragingRegressor(levels, seed).fit(days[["volatility"]], days["return"])
span = pd.DataFrame({"volatility": np.linspace(*days["volatility"].agg(["min", "max"]), 400)})
fig, ax = subplots()
draw(ax, days["volatility"], days["return"], span["volatility"], opening.predict(span))
ax.set(xlabel=f"Daily volatility over the previous {memory} days (%)", ylabel="Return (%)")
legend_below(fig, ax)
chapter.figure(
    fig,
    "volatility-fan",
    f"Daily returns of {asset} against the volatility just before them, with five conditional "
    "quantile curves from the leveraging estimator.",
    alt="A cloud of returns against past volatility, crossed by five quantile curves.",
    data=real,
)

# %% [markdown]
# Compare the median with the outer curves. A covariate can say next to nothing about the typical
# return and still say a great deal about its spread. The lowest curve is minus a 5% VaR that
# depends on recent volatility, and nobody had to write down a model for it. The price is that the
# curves go flat where the observations run out.
#
# ## The method
#
# ### Quantiles minimise a loss
#
# Write $q_\alpha(x)$ for the value that $Y$ falls below with probability $\alpha$ when the
# covariates are $X = x$. In this chapter $\alpha$ is any level between 0 and 1, and $n$ is the size
# of the sample. The mean minimises squared error. A quantile minimises the *check loss* (Koenker
# and Bassett 1978), which charges $\alpha$ for each unit by which an outcome lies above the guess
# and $1 - \alpha$ for each unit below:
#
# $$
# \begin{aligned}
# \rho_\alpha(u) &= u\,(\alpha - \mathbf{1}\{u < 0\}), \\
# q_\alpha(x) &= \arg\min_a \mathbb{E}[\rho_\alpha(Y - a) \mid X = x].
# \end{aligned}
# $$
#
# This lets us score a curve without knowing the truth: of two curves, the one with the lower check
# loss on fresh data is the better. It is the tick loss of [backtesting](backtesting.ipynb) under
# the name that the thesis uses.
#
# ### Cut the sample into cells
#
# The plainest estimate groups observations with similar $x$ and takes each group's sample
# quantiles. *Quantization* forms the groups. It places $N$ points $\xi_1, \dots, \xi_N$, the
# *quantizers*, among the covariates, and gives each observation to the nearest one. The
# observations of one quantizer form a *cell*.
#
# The quantizers are learned by a competition (competitive learning vector quantization, or CLVQ).
# Start from $N$ distinct observations. Draw an observation $x$ at random, and move only the nearest
# quantizer a share $\delta$ of the way towards it:
#
# $$
# \xi_j \leftarrow \xi_j + \delta\,(x - \xi_j).
# $$
#
# Each quantizer's $\delta$ starts at 0.3 and falls to $\delta / (1 + \delta)$ whenever it wins, so
# the grid settles, with many quantizers where the data are dense.
#
# ### Leveraging
#
# One grid gives a staircase. Leveraging, a relative of boosting, blends many staircases and aims
# each new one at the places where the fit is worst. One step goes as follows.
#
# 1. Rank the cells by their mean check loss, and call the worst share $\lambda$ of them *hard*.
# 2. Learn a new grid. A share $\gamma \ge \lambda$ of its $N$ quantizers is learned from the
#    observations in hard cells, and the rest from the others.
# 3. Take the sample quantiles $\bar q_\alpha$ of the new cells, and blend them in with the weight
#    $\beta$ that gives the lowest check loss on the sample:
#
# $$
# \hat q_\alpha \leftarrow (1 - \beta)\,\hat q_\alpha + \beta\,\bar q_\alpha .
# $$
#
# We stop after 30 steps, or after five in a row without progress. All levels share the grids and
# the weights. Sample quantiles of one cell are in order, and a weighted mean keeps that order, so
# the curves cannot cross.
#
# Here is the whole interface, on a sample from a parabola with normal noise. The estimator follows
# scikit-learn's conventions, so it also works in pipelines and grid searches.

# %%
parabola = Design.fritzsch("M1")
X, y = parabola.sample(500, seed=seed)
model = LeveragingRegressor(quantiles=levels, random_state=seed).fit(X, y)
at_one = model.predict([[1.0]])  # a row for each point, a column for each level

# %% tags=["hide-input"]
chapter.say(
    f"The fit chose $N = {model.n_quantizers_}$, $\\lambda = {model.lam_}$ and "
    f"$\\gamma = {model.gamma_}$. At $x = 1$ it puts the 5% quantile at ${at_one[0, 0]:.2f}$; the "
    f"truth is ${parabola.quantiles([[1.0]], 0.05).item():.2f}$. The figure replays the fit."
)
at = parabola.grid()
fig, axes = subplots(1, 3, height=2.9, sharey=True)
for ax, steps in zip(axes, (0, 2, 30), strict=True):
    stopped = clone(model).set_params(max_iter=steps, **model.best_params_).fit(X, y)
    title = f"After {stopped.n_iter_} steps" if steps else "The first grid"
    draw(ax, X, y, at, stopped.predict(at), parabola.quantiles(at), title)
axes[0].set_ylabel("y")
legend_below(fig, axes[0])
chapter.figure(
    fig,
    "steps",
    "From one staircase to a blend of many. Dashed lines are the true quantiles.",
    alt="Three panels in which stepped quantile curves become smoother and follow a parabola.",
)

# %% [markdown]
# ### What N, λ and γ do
#
# $N$ sets the smoothness: small cells follow detail, but estimate each quantile from few
# observations. The ratio $\gamma / \lambda$ sets how much attention the hard cells get. With
# $\lambda = \gamma$ they get no more than their share. The next figure fits three bumps of falling
# height. Watch the smallest bump and the flat edges. (The thesis calls the parabola M1 and the
# bumps M3; their formulas follow below.)

# %% tags=["hide-input"]
bumps = Design.fritzsch("M3")
X, y = bumps.sample(1500, seed=seed)
fig, axes = subplots(1, 3, height=2.9, sharey=True)
for ax, (count, lam) in zip(axes, [(30, 0.5), (15, 0.5), (15, 0.3)], strict=True):
    fixed = LeveragingRegressor(levels, seed, n_quantizers=count, lam=lam, gamma=0.5).fit(X, y)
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

# %% [markdown]
# ### Choosing them
#
# On the sample itself a larger $N$ always looks better, so we choose by five-fold
# cross-validation: fit on four fifths of the rows, measure the check loss on the other fifth, and
# rotate. To save work the thesis searches in two stages: first $N$, with $\lambda = \gamma = 0.5$,
# and then $\lambda$ and $\gamma$ at that $N$. That is safe if the best $N$ hardly depends on the
# other two. The figure traces the loss against $N$ for all 15 pairs; look at where the minima lie.

# %% tags=["hide-input"]
shares = (0.3, 0.35, 0.4, 0.45, 0.5)
pairs = [(lam, gamma) for lam in shares for gamma in shares if lam <= gamma]
counts = [*range(4, 20), *range(20, 40, 2), *range(40, 101, 5)] if paper else [*range(4, 31, 2), 40]
repeats = 50 if paper else 3


def loss_curves(run):
    sample = parabola.sample(500, seed=1000 * seed + run)
    return pd.concat(
        LeveragingRegressor(levels, run, n_quantizers=counts, lam=lam, gamma=gamma)
        .fit(*sample)
        .cv_results_
        for lam, gamma in pairs
    ).set_index(["lam", "gamma", "n_quantizers"])


searches = parallel.run(loss_curves, range(repeats), label="loss curves", resume=paper)
views = {"One sample": searches[0], f"Mean of {repeats} samples": sum(searches) / repeats}


def trace(ax, loss, shade, **style):
    ax.plot(loss, color=shade, **style)
    ax.plot(loss.idxmin(), loss.min(), "o", color=shade, zorder=5)


fig, axes = subplots(1, 2, height=3.1)
for ax, (title, view) in zip(axes, views.items(), strict=True):
    for pair in pairs[:-1]:
        label = "Other pairs" if pair == pairs[0] else ""
        trace(ax, view.loc[pair, "loss"], color("data"), linewidth=0.7, label=label)
    trace(ax, view.loc[pairs[-1], "loss"], color("leveraging"), label="λ = γ = 0.5")
    ax.set(title=title, xlabel="Quantizers N", ylabel="Cross-validated check loss")
legend_below(fig, axes[0])
chapter.figure(
    fig,
    "fritzsch:figure-2.2",
    "Cross-validated check loss against N for each pair of λ and γ, on samples of 500 from model "
    "M1. Dots mark the minima.",
    alt="Bundles of curves that fall steeply, bottom out and rise slowly as N grows.",
)
mean_loss = (sum(searches) / repeats)["loss"]
first_stage = mean_loss.loc[pairs[-1]].idxmin()
two_stage_cost = mean_loss.xs(first_stage, level="n_quantizers").min() / mean_loss.min() - 1

# %% [markdown]
# One $N$ also has to serve all five levels. Each level has its own loss curve, and the search uses
# their mean. The check loss is largest at the median, so the middle levels have the most say.

# %% tags=["hide-input"]
fig, axes = subplots(1, 2, height=3.3)
for ax, (title, view) in zip(axes, views.items(), strict=True):
    halves = view.loc[pairs[-1]]
    for level, shade in zip(levels, shades, strict=True):
        style = {"label": f"α = {level}", "linestyle": "--" if level > 0.5 else "-"}
        trace(ax, halves[f"loss_{level}"], shade, **style)
    trace(ax, halves["loss"], color(7), label="Mean", linewidth=2)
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
# ### The competitors
#
# - **Quantization** (Charlier, Paindaveine and Saracco 2015) averages 50 staircases with equal
#   weights, each from a grid of the whole sample. It is leveraging without the aiming.
# - **kNN** (Bhattacharya and Gangopadhyay 1990) takes the sample quantiles of the $k$ nearest
#   neighbours of $x$.
# - **Splines** (Koenker, Ng and Portnoy 1994) fit a broken line that minimises the check loss plus
#   a penalty on every change of slope. They take one covariate only.
# - **Boosting** (Friedman 2001) adds up small regression trees, each of which corrects the errors
#   of those before it.
#
# A comparison says little unless every method is tuned as carefully as the favourite. So here all
# five are tuned in the same way, by the five-fold check loss averaged over the levels.


# %%
def contenders(n, dim=1):
    """The estimators, with the thesis's candidates for N."""
    counts, thin = list(range(4, 41 if n <= 500 else 51, 2)), {}
    if dim > 1 and paper:
        counts = [10, 20, 30, *range(50, 701, 50)]
    elif dim > 1:
        counts, thin = [150, 350, 550], {"lam": (0.3, 0.5), "gamma": 0.5}
    estimators = {
        "Leveraging": LeveragingRegressor(n_quantizers=counts, **thin),
        "Quantization": quantiles.QuantizationRegressor(n_quantizers=counts),
        "kNN": quantiles.NeighboursRegressor(),
    }
    if dim == 1:
        estimators["Splines"] = quantiles.SplineRegressor()
    trees = {"max_depth": 3, "min_leaf": 10} if thin else {}
    estimators["Boosting"] = quantiles.BoostingRegressor(**trees)
    return estimators


# %% tags=["hide-input"]
models, sizes = ("M1", "M2", "M3"), (500, 1500)
samples = {(name, n): Design.fritzsch(name).sample(n, seed=seed) for name in models for n in sizes}
fits = {
    (name, n): {
        label: estimator.set_params(random_state=seed).fit(*sample)
        for label, estimator in contenders(n).items()
    }
    for (name, n), sample in samples.items()
}


def spanned(values):
    values = sorted(set(values))
    if len(values) <= 4:
        return ", ".join(f"{value:g}" for value in values)
    return f"{len(values)} values, {values[0]:g} to {values[-1]:g}"


tried = {label: fit.cv_results_ for label, fit in fits["M1", 500].items()}
cell_counts = "; ".join(
    f"{spanned(contenders(n, dim)['Leveraging'].n_quantizers)} (n = {n:,})"
    for n, dim in [(500, 1), (1500, 1), (5000, 2)]
)
thesis_counts = "4 to 40 (n = 500); 4 to 50 (n = 1,500); 10 to 700 (n = 5,000)"
candidates = pd.DataFrame(
    [
        ("Leveraging", "N", cell_counts, thesis_counts),
        ("Leveraging", "λ ≤ γ", spanned(tried["Leveraging"]["lam"]), "The same"),
        ("Quantization", "N", "As for leveraging", "The same, but not by cross-validation"),
        ("kNN", "k", "1 to about 100 in steps of a fifth, and on while it helps", "As for N"),
        ("Splines", "Penalty", spanned(tried["Splines"]["penalty"]), "0 to 2, by AIC"),
        ("Boosting", "Trees", spanned(tried["Boosting"]["n_trees"]), "Not tuned"),
        ("Boosting", "Depth", spanned(tried["Boosting"]["max_depth"]), "Not tuned"),
        ("Boosting", "Least rows a leaf", spanned(tried["Boosting"]["min_leaf"]), "Not tuned"),
        ("Boosting", "Least gain a split", "Not used", "1 to 10"),
    ],
    columns=["Estimator", "Setting", "Candidates here", "In the thesis"],
).set_index(["Estimator", "Setting"])
chapter.table(
    candidates,
    "fritzsch:table-2.1",
    "The settings among which each estimator chooses.",
    data="none",
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# In a simulation we know the true curve, so we can measure the distance to it. The *integrated
# squared error* averages over $G$ evenly spaced points $x_g$:
#
# $$
# \mathrm{ISE} = \frac{1}{G} \sum_{g=1}^{G} \bigl(\hat q_\alpha(x_g) - q_\alpha(x_g)\bigr)^2 .
# $$
#
# Its mean over the five levels and over many samples is the MISE.
#
# We begin with four models that the thesis does not use, each with noise whose spread depends on
# $x$. The yardstick is deliberately unfair: kNN with whichever $k$ turns out best against the
# truth, which no user could know. Add a model of your own to the list.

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
field["Undamped"] = LeveragingRegressor(damped=False, n_draws=40)


def study(estimators, design, n, plan):
    options = {"seed": seed, "resume": paper, **plans[plan]}
    return quantiles.simulate_errors(estimators, design, n, **options)


checks = {name: study(field, design, 500, "other") for name, design in others.items()}

# %% tags=["hide-input"]
rows = {}
for name, errors in checks.items():
    summary = quantiles.summarise_errors(errors)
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
    "times the error of the yardstick. The last column switches off two details in which our "
    "estimator is more cautious than a plain reading of the thesis; they are described under "
    "*Where we depart from the source*."
)

# %% [markdown]
# ## The thesis's study with one covariate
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

# %% tags=["hide-input"]
fig, axes = subplots(1, 3, height=2.9)
for ax, name in zip(axes, models, strict=True):
    design = Design.fritzsch(name)
    draw(ax, *samples[name, 500], design.grid(), design.quantiles(design.grid()), title=name)
axes[0].set_ylabel("y")
legend_below(fig, axes[0])
chapter.figure(
    fig,
    "fritzsch:figure-2.4",
    "A sample of 500 from each model, with the true quantile curves.",
    alt="Three scatter plots: a parabola, a wave with pinched spread, and three bumps.",
)

# %% [markdown]
# ### The curves
#
# Each figure shows the five estimators on one sample. Look first at the outer curves, which rest on
# the fewest observations, and at the ends of the range, where neighbours lie on one side only.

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
        draw(ax, *samples[name, n], at, curves, truth, title)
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
chosen = pd.DataFrame(
    {
        cell: {
            "Leveraging N": fit["Leveraging"].n_quantizers_,
            "λ": fit["Leveraging"].lam_,
            "γ": fit["Leveraging"].gamma_,
            "Quantization N": fit["Quantization"].n_quantizers_,
            "kNN k": fit["kNN"].n_neighbours_,
            "Spline penalty": fit["Splines"].penalty_,
            "Trees": fit["Boosting"].n_trees_,
            "Depth": fit["Boosting"].max_depth_,
        }
        for cell, fit in fits.items()
    }
).T.rename_axis(["Model", "n"])
printed_settings = published("fritzsch:table-A.2", index=2)
chapter.table(
    chosen,
    "fritzsch:table-A.2",
    "The settings behind the six figures. The thesis drew other samples, so its choices differ.",
    formats="g",
    printed=printed_settings,
    dropdown=True,
)
beyond = sum(
    k > max(contenders(int(n))["Leveraging"].n_quantizers)
    for (_, n), k in printed_settings["kNN k"].items()
)
chapter.erratum(
    "Fritzsch, Tables 2.1 and A.2",
    f"Of the six values of $k$ that Table A.2 reports for kNN, {beyond} exceed the largest "
    "candidate that Table 2.1 lists, so the two tables cannot describe the same search.",
)

# %% [markdown]
# ### The errors
#
# One sample can flatter any method, so we repeat the experiment. All five estimators see the same
# samples.

# %%
errors = {
    (name, n): study(contenders(n), Design.fritzsch(name), n, "one")
    for name in models
    for n in sizes
}


# %% tags=["hide-input"]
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


for name, number in zip(models, ("2.9", "2.10", "2.11"), strict=True):
    fig, axes = subplots(1, 2, height=3.1, sharey=True)
    for ax, n in zip(axes, sizes, strict=True):
        boxes(ax, errors[name, n], f"{name}, n = {n:,}")
    axes[1].set_ylabel("")
    legend_below(fig, axes[0])
    chapter.figure(
        fig,
        f"fritzsch:figure-{number}",
        f"ISE of each estimator at each level over {plans['one']['samples']} samples from model "
        f"{name}. Lower is better; a box holds the middle half of the samples.",
        alt=f"Box plots of the errors of five estimators at five levels for model {name}.",
    )

# %% [markdown]
# Errors grow towards the levels where the noise has little density, since few observations lie
# near those quantiles. In M1 and M2 that is both tails. In M3 it is the long upper tail.
#
# The next tables condense the boxes. Besides the MISE they give ME, which takes the median over
# the points $x_g$ in place of the mean and so ignores a bad fit in a small region, and SD, the
# standard deviation of the ISE from sample to sample, averaged over the levels. Read the
# leveraging column first: it tests whether we have rebuilt the thesis's estimator. The others need
# not match, because we tune those methods differently.

# %% tags=["hide-input"]
CAPTIONS = {
    "MISE": "Mean integrated squared error (MISE)",
    "ME": "Median squared error (ME)",
    "SD": "Standard deviation (SD) of the ISE",
}


def explanation(table, printed, tolerance):
    """Say why cells differ from print, keeping leveraging apart from its competitors."""
    ours, theirs = table["Leveraging"].to_numpy(), printed["Leveraging"].to_numpy()
    outside = np.abs(ours - theirs) > tolerance["Leveraging"].to_numpy()
    text = (
        "We tune the competitors by the same cross-validation as leveraging, and the thesis by "
        "other rules or on other grids; we found no full cause for its kNN (see the exercises)."
    )
    if outside.any():
        text += " Leveraging differs from the thesis's in its damped weights and rougher grids" + (
            "." if paper else ", and at this scale a few tunings serve all samples."
        )
    return text


def error_tables(errors, exhibit, ours, theirs, unit, seconds):
    """Show each statistic beside print. Returns our summary and the printed MISE."""
    summary = pd.concat({cell: quantiles.summarise_errors(e) for cell, e in errors.items()})
    labels = list(summary.index.unique("estimator"))
    summary = summary.unstack().reindex(columns=labels, level=1).rename_axis(["Model", "n"])
    summary.columns.names = [None, None]
    printed = published(exhibit, index=3)
    their_sd = printed.loc["SD"].set_axis(summary.index)
    their_se = {
        "MISE": their_sd / np.sqrt(theirs),  # an upper bound: averaging the levels can only help
        "ME": summary["ME_se"] * np.sqrt(ours / theirs),  # the thesis gives no spread for ME
        "SD": their_sd / np.sqrt(2 * (theirs - 1)),
    }
    for statistic, caption in CAPTIONS.items():
        table = summary[statistic].copy()
        tolerance = 3 * np.hypot(summary[f"{statistic}_se"], their_se[statistic])
        chapter.table(
            table,
            exhibit,
            f"{caption} over {ours} samples.",
            formats=".4f",
            printed=printed.loc[statistic],
            tolerance=tolerance,
            reason="three Monte Carlo standard errors of the difference",
            why=explanation(table, printed.loc[statistic], tolerance),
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
        summary["CPU"] / seconds,
        exhibit,
        f"Processor time of one fit with its tuning, in {unit}. The thesis used R on an older "
        "machine, so the times are not counted as a comparison.",
        formats=".4f" if seconds > 1 else ".2f",
        printed=printed.loc["CPU"],
        part="time",
        dropdown=True,
    )
    return summary, printed.loc["MISE"].set_axis(summary.index)


single, printed_single = error_tables(
    errors, "fritzsch:table-2.2", plans["one"]["samples"], 100, "seconds", 1
)

# %% [markdown]
# ### More data
#
# A consistent estimator's error goes to zero as $n$ grows. That needs cells that both shrink and
# fill up, so the chosen $N$ should rise with $n$, but more slowly.

# %% tags=["hide-input"]
ladder = [250, 500, 1000, 2500, 5000] + ([10_000, 25_000, 50_000, 100_000] if paper else [])
wide = [10, 20, 30, 40, 50, 75, 100, 125, 150, 175, 200]
halves = {
    "Leveraging": LeveragingRegressor(n_quantizers=wide if paper else wide[:6], lam=0.5, gamma=0.5)
}
growth = {
    name: pd.concat({n: study(halves, Design.fritzsch(name), n, "growth") for n in ladder})
    for name in ("M1", "M3")
}
fig, axes = subplots(2, 2, sharex=True)
slopes = {}
for (left, right), (name, runs) in zip(axes, growth.items(), strict=True):
    runs = runs.rename_axis(["n", None])
    by_level = runs.groupby(["n", "level"])["ISE"].mean().unstack()
    slopes[name] = np.polyfit(np.log(ladder), np.log(by_level.mean(axis=1)), 1)[0]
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

# %% [markdown]
# ## Several covariates
#
# Nothing in the method needs $x$ to be one number. The thesis extends M1 to $d$ independent
# uniform covariates, $Y = X_1^2 + \dots + X_d^2 + z$, and keeps $n = 5{,}000$. The same number of
# observations must then fill ever more space, so expect the errors to rise with $d$.
#
# The thesis leaves boosting out here, because it did badly in trials. We keep it in. Note that the
# model is a sum of one term for each covariate, which trees can exploit and cells cannot.

# %%
errors_several = {
    (f"M1, d = {d}", 5000): study(
        contenders(5000, d), Design.fritzsch("M1", dim=d), 5000, "several"
    )
    for d in (2, 3, 4)
}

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
    f"ISE at each level with two, three and four covariates, over {plans['several']['samples']} "
    "samples of 5,000. Each panel has its own scale.",
    alt="Box plots of the errors of four estimators at five levels, in three panels.",
)
several, printed_several = error_tables(
    errors_several, "fritzsch:table-2.3", plans["several"]["samples"], 50, "minutes", 60
)

# %% [markdown]
# The settings that cross-validation chose show how the estimator adapts. More data, finer detail
# and more covariates should each call for more cells.

# %% tags=["hide-input"]
every = errors | errors_several
tunings = {
    cell: runs[runs["estimator"] == "Leveraging"]
    .drop_duplicates("tuning")
    .assign(**{"N": lambda t: t["n_quantizers"], "γ/λ": lambda t: t["gamma"] / t["lam"]})[
        ["N", "γ/λ"]
    ]
    for cell, runs in every.items()
}
settings = pd.DataFrame({cell: t.mean() for cell, t in tunings.items()}).T
spread = pd.DataFrame({cell: t.std() for cell, t in tunings.items()}).T
tuned = len(tunings["M1", 500])
if not paper:  # a few tunings can agree by chance, so pool their spread, relative to the mean
    spread = settings * np.sqrt(((spread / settings) ** 2).mean())
chapter.table(
    settings.join(spread.iloc[: len(errors)].add_prefix("s.e. of ") / np.sqrt(tuned)).rename_axis(
        ["Model", "n"]
    ),
    "fritzsch:table-A.1",
    "The leveraging estimator's mean number of quantizers N and mean ratio γ/λ, as chosen by "
    "cross-validation. The printed rows for several covariates are unreadable in our copy.",
    formats=".2f",
    printed=published("fritzsch:table-A.1", index=2),
    tolerance=3 * spread * np.sqrt(1 / tuned + 1 / 100),
    reason="three Monte Carlo standard errors of the difference",
    why="Damped weights overfit less, which can favour more cells, and pairs of λ and γ that round "
    "to the same numbers of cells tie here, where the lowest ratio then wins.",
)

# %% [markdown]
# ## How much of the lead remains?
#
# The table divides each competitor's MISE by that of leveraging. A ratio above 1 means that
# leveraging wins. Compare each ratio with the one that the printed tables imply.

# %% tags=["hide-input"]
mise = pd.concat([single["MISE"], several["MISE"]])
printed_mise = pd.concat([printed_single, printed_several])
lead, printed_lead = (
    table.drop(columns="Leveraging").div(table["Leveraging"], axis=0)
    for table in (mise, printed_mise)
)
chapter.table(
    lead,
    "lead",
    "Each competitor's MISE as a multiple of the leveraging estimator's.",
    formats=".2f",
    printed=printed_lead,
)
alike = lead.where(printed_lead.notna())  # only the comparisons that the thesis makes
typical, printed_typical = (np.exp(np.log(table).mean()) for table in (alike, printed_lead))
nearest, printed_nearest = (np.exp(np.log(t.min(axis=1)).mean()) for t in (alike, printed_lead))
trees = lead["Boosting"].iloc[len(single) :]
against_print = mise["Leveraging"] / printed_mise["Leveraging"]
chapter.say(
    f"Our leveraging MISE is between {against_print.min():.2f} and {against_print.max():.2f} times "
    "the printed one. Over the cells with a printed value, the geometric mean of the ratios is "
    + ", ".join(
        f"{typical[label]:.2f} for {label if label == 'kNN' else label.lower()} "
        f"({printed_typical[label]:.2f} in print)"
        for label in lead
    )
    + f". Against the best competitor of each row it is **{nearest:.2f}** "
    f"(**{printed_nearest:.2f}** in print). With several covariates, the ratio for boosting is "
    f"between {trees.min():.2f} and {trees.max():.2f}."
)

# %% [markdown]
# The quantization column isolates the thesis's own idea, since that estimator has the same cells
# and lacks only the aiming and the fitted weights. The thesis chooses its $N$ by a rule that
# favours stable estimates, and itself suspects (footnote 33) that this rule picks too few cells.
# So where the printed lead disappears here, tuning is the likely cause, though our two estimators
# also differ from the thesis's in the details listed below.
#
# ## Back to real returns
#
# With real data there is no true curve, but the check loss still ranks forecasts. We fit on the
# first two thirds of the days in the opening figure and score the rest. A sixth estimator joins:
# the D-vine of Kraus and Czado (2017), which models the ranks of $X$ and $Y$ with
# [copulas](model_risk.ipynb) and reads the quantiles off that model. The thesis's own applications
# follow in [Estimation risk](estimation_risk.ipynb) and
# [The volatility premium](volatility_premium.ipynb).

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
    data=real,
)
relative = scores["Check loss"].iloc[1:] / scores["Check loss"].iloc[0]
chapter.say(
    f"The six estimators have between {relative.min():.1%} and {relative.max():.1%} of the loss of "
    "quantiles that ignore volatility. A calibrated curve has as many days below it as its level "
    "says; the [backtests](backtesting.ipynb) turn that check into a test."
)

# %% [markdown]
# ## What holds
#
# All of these rest on simulated samples. We chose two details of our leveraging estimator partly on
# model M1, so its rows are a weaker test than the others. A lead holds only if a paired test at 5%
# finds it in every row, so a narrow win on a few samples decides nothing.

# %% tags=["hide-input"]


def verdict(cells):
    """Is leveraging best in every cell? Decided by paired differences, a tuning at a time."""
    ratios = []
    for runs in cells.values():
        unit = "tuning" if runs["tuning"].nunique() > 1 else "sample"
        ise = runs.pivot_table("ISE", unit, "estimator")
        gaps = ise.drop(columns="Leveraging").sub(ise["Leveraging"], axis=0)
        ratios += list(gaps.mean() / gaps.sem() / stats.t.ppf(0.975, len(gaps) - 1))
    return False if min(ratios) < -1 else True if min(ratios) > 1 else None


def wins(table):
    best = table.idxmin(axis=1).value_counts()
    return f"Lowest in the {len(table)} rows: " + ", ".join(f"{k} {v}" for k, v in best.items())


def versus(cells, *rivals):
    field = ["Leveraging", *rivals]
    return verdict({cell: runs[runs["estimator"].isin(field)] for cell, runs in cells.items()})


steady = int((single["SD"].rank(axis=1)["Leveraging"] <= 2).sum())
gaps = [np.diff(fit["Leveraging"].predict(samples[cell][0])).min() for cell, fit in fits.items()]
seconds = single["CPU"].xs(500, level="n").mean()
cost = seconds["Leveraging"] / seconds["kNN"]
chapter.what_holds(
    [
        Claim(
            "Leveraging is as accurate as the thesis reports.",
            holds=True if against_print.max() <= 1.15 else False if paper else None,
            evidence=f"Its MISE is at most 15% above print in {(against_print <= 1.15).sum()} of "
            f"{len(against_print)} rows. The highest ratio is {against_print.max():.2f}.",
        ),
        Claim(
            "With one covariate it has the lowest MISE in every model.",
            holds=verdict(errors),
            evidence=f"{wins(single['MISE'])}.",
        ),
        Claim(
            "With several covariates it beats quantization and kNN.",
            holds=versus(errors_several, "Quantization", "kNN"),
            evidence=f"{wins(several['MISE'].drop(columns='Boosting'))}.",
        ),
        Claim(
            "Boosting is no rival with several covariates.",
            holds=versus(errors_several, "Boosting"),
            evidence=f"Its MISE is {trees.min():.2f} to {trees.max():.2f} times leveraging's.",
        ),
        Claim(
            "Leveraging improves on quantization in every model.",
            holds=versus(every, "Quantization"),
            evidence=f"It is ahead in {(lead['Quantization'] > 1).sum()} of {len(lead)} rows; the "
            f"mean ratio is {typical['Quantization']:.2f}.",
        ),
        Claim(
            "Its errors vary least, or second least, from sample to sample.",
            holds=steady == len(single) if paper else None,
            evidence=f"True in {steady} of the {len(single)} rows with one covariate."
            + ("" if paper else " Ranking standard deviations needs more samples."),
        ),
        Claim(
            "N can be chosen before λ and γ.",
            holds=bool(two_stage_cost < 0.01),
            evidence=f"On the mean loss curves, two stages end {two_stage_cost:.2%} above the best "
            "of all combinations. We allow 1%.",
        ),
        Claim(
            "Its error falls as the sample grows.",
            holds=bool(max(slopes.values()) < 0),
            evidence=f"MISE goes as $n^{{{slopes['M1']:.2f}}}$ in M1 and "
            f"$n^{{{slopes['M3']:.2f}}}$ in M3.",
        ),
        Claim(
            "Its curves never cross.",
            holds=bool(min(gaps) >= 0),
            evidence=f"The least gap between neighbouring curves in six fits is {min(gaps):.3f}.",
        ),
        Claim(
            "It takes several times as long to compute as kNN.",
            holds=bool(cost > 2),
            evidence=f"A tuned fit at n = 500 takes {cost:.1f} times as long, and we ask for 2. "
            f"That is {seconds['Leveraging']:.2f} seconds.",
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The weight β.** The thesis searches a finite set that it does not list. With 0, 0.05, …, 1, a
#   grid that happens to fit the noise gets a large weight. At step $s$ we allow at most an equal
#   share, $1/(s+1)$, in quarters. `damped=False` uses the wider set.
# - **Rougher grids.** The thesis's R routine makes 40 draws for each quantizer. We make 10
#   (`n_draws`), so that the staircases differ more and their blend is smoother. We chose this and
#   the damping on M1 and on weak-signal models like the one in our first check.
# - **Small choices.** The stopping tolerance is not stated; ours is 0.0001. Empty cells are
#   dropped. Covariates are standardised, as in the thesis's application. Left to itself, the
#   estimator tries values of $N$ that rise by a fifth and smooths their losses before it chooses;
#   the study passes it the thesis's candidates.
# - **The points behind the ISE.** The thesis says only that they are evenly spaced. We take the
#   centres of equal boxes, which approximates the integral. With 20 points a side the choice
#   matters: a grid that includes the faces of the cube, where every estimator is worst, gives
#   errors far above the printed ones (see the exercises). Our leveraging errors come near those of
#   Table 2.3 only on this reading.
# - **The competitors** are all tuned by cross-validated check loss. Our splines have at most 100
#   knots and one penalty, scaled by level. Our boosting uses the exact check loss with quantiles in
#   the leaves, where the thesis gives XGBoost a smoothed loss. Both sort their predictions so that
#   the levels do not cross.
# - **The loss curves** in the two figures on tuning are mean cross-validated losses. The thesis
#   plots a sum, so only their shapes compare.
# - **SD** is described as a standard deviation of the ISEs averaged over the levels. We take it at
#   each level and then average. The other order gives smaller numbers than the thesis prints.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Why the check loss?
#
# Let $Y$ have a continuous distribution function $F$. Show that $\mathbb{E}[\rho_\alpha(Y - a)]$ is
# least where $F(a) = \alpha$.

# %% [markdown] tags=["solution"]
# **Solution.** Raise $a$ a little. Each outcome below $a$ costs $1 - \alpha$ more for each unit,
# and each outcome above costs $\alpha$ less. The derivative is therefore
#
# $$
# \begin{aligned}
# &(1 - \alpha) F(a) - \alpha\,(1 - F(a)) \\
# &\quad = F(a) - \alpha .
# \end{aligned}
# $$
#
# It rises with $a$ and is zero at the $\alpha$-quantile, which is thus the minimum.

# %% [markdown] tags=["exercise"]
# ### Far into the tail
#
# Fit the 1% quantile of M1 on 500 rows with $N$ = 5, 20 and 80, and count how often fresh outcomes
# fall below it. Why does the count grow with $N$?

# %% [markdown] tags=["solution"]
# **Solution.** A cell's sample quantile is never below its least observation, and a fresh outcome
# falls below the least of $m$ with probability $1/(m+1)$. Cells of 25 rows cannot deliver 1%. A
# tail level needs cells of well over $1/\alpha$ rows, or a model of the tail.

# %% tags=["solution"]
X, y = parabola.sample(500, seed=seed)
X_new, y_new = parabola.sample(20_000, seed=seed + 1)
for count in (5, 20, 80):
    tail = LeveragingRegressor(0.01, n_quantizers=count, lam=0.5, gamma=0.5).fit(X, y)
    chapter.say(f"$N = {count}$: {np.mean(y_new < tail.predict(X_new)):.1%} fall below.")

# %% [markdown] tags=["exercise"]
# ### The edges of the cube
#
# With two covariates, compute the ISE once on `Design.grid()` and once on 20 points a side that
# run from −2 to 2 inclusive. Could you compare two papers that do not say which they used?

# %% [markdown] tags=["solution"]
# **Solution.** Hardly. The second grid puts 76 of its 400 points on the border, where the surface
# is steepest and every cell lies to one side.

# %% tags=["solution"]
bowl = Design.fritzsch("M1", dim=2)
fit = LeveragingRegressor(n_quantizers=150, lam=0.3, gamma=0.5).fit(*bowl.sample(5000, seed=seed))
side = np.linspace(-2, 2, 20)
for label, at in {"Centres": bowl.grid(), "Edges": [(a, b) for a in side for b in side]}.items():
    chapter.say(f"{label}: ISE {np.mean((fit.predict(at) - bowl.quantiles(at)) ** 2):.3f}.")

# %% [markdown] tags=["exercise"]
# ### Why is the printed kNN so weak?
#
# The thesis also tunes kNN by cross-validation. Is its cap of $k \le 40$ enough to explain its MISE
# at $n = 500$? Compute the MISE for several fixed $k$, and find the one nearest to print. What
# would you ask the author?

# %% [markdown] tags=["solution"]
# **Solution.** If the cap were the cause, the printed value would be near ours at $k = 40$. If it
# is near ours at a much smaller $k$, then either the search often chose very few neighbours or the
# estimator differs in a detail, such as its definition of a sample quantile. The values of $k$
# chosen in the 100 samples would settle the question; the thesis does not report them.

# %% tags=["solution"]
fixed_k = {f"k = {k}": quantiles.NeighboursRegressor(n_neighbours=k) for k in (5, 10, 20, 40)}
by_k = {
    name: quantiles.summarise_errors(study(fixed_k, Design.fritzsch(name), 500, "other"))["MISE"]
    for name in models
}
chapter.table(
    pd.DataFrame(by_k).T.assign(Printed=printed_single["kNN"].xs(500, level="n")),
    "knn-by-k",
    "MISE of kNN with a fixed k on samples of 500, and the thesis's figure for its tuned kNN.",
    formats=".3f",
)
