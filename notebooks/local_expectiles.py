# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Local expectiles
#
# How much history should a risk model use? A long window gives precise estimates of a market that
# may no longer exist. A short one describes today's market, badly. Härdle, Xu and Mihoci let the
# data decide: each day they look back as far as they can without finding a change. This chapter
# rebuilds their method, lCARE, from their slides. Afterwards you will be able to fit an expectile
# regression, calibrate a sequence of change-point tests, and judge whether an adaptive window
# forecasts better than a fixed one.

# %% tags=["parameters"]
data_source = "bundled"  # or "public": the authors' DAX, FTSE 100 and S&P 500
scale = "quick"  # or "paper"
seed = 0
paths = 1000  # simulated paths behind each set of critical values
alpha = 0.05  # tail probability in the VaR backtests
prices_file = ""  # your own prices, in place of the indices
column = ""  # which asset in that file; the first if empty

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator
from scipy import stats

from tailbook import InputError, backtest, data, expectiles, parallel, var
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("local_expectiles", data_source=data_source, scale=scale, seed=seed)

if prices_file:
    prices = data.read_prices(prices_file, column=column or None).iloc[:, :1]
elif data_source == "public":
    prices = data.load("lcare_indices")
else:
    indices = {"S&P 500": data.load("sp500"), "NASDAQ": data.load("nasdaq")}
    prices = pd.DataFrame({key: frame["close"] for key, frame in indices.items()})
    prices = prices.loc["2004-12-31":"2014-12-31"]
panel = np.log(prices.dropna()).diff().dropna()
returns = panel.iloc[:, 0]  # the series of the worked examples

# %% tags=["hide-input"]
if len(panel) < 300:
    raise InputError(f"This chapter needs 300 returns or more, but there are {len(panel)}.")
days = panel.index[250:] if prices_file else panel.loc["2006-01-03":].index
name, titles = plain(returns.name), {key: str(key).replace("$", r"\$") for key in panel}
fresh_paths, stored_paths = {"quick": (15_000, 1000), "paper": (100_000, 10_000)}[scale]
chapter.about(
    "own" if prices_file else "original" if data_source == "public" else "substitute",
    f"{plain(', '.join(panel))}: {len(panel):,} daily log returns from "
    f"{panel.index[0]:%Y-%m-%d} to {panel.index[-1]:%Y-%m-%d}, with forecasts from "
    f"{days[0]:%Y-%m-%d}. The slides use the DAX, FTSE 100 and S&P 500. "
    + plain(" ".join(prices.attrs.get("notes", ())) if prices_file else ""),
    scale=f"Both scales run the full design: every day, every series and {paths:,} calibration "
    "paths. Our critical values are checked on 15,000 fresh paths at `quick` and 100,000 at "
    "`paper`, and each set of the authors' on 1,000 and 10,000.",
)

fig, ax = subplots(height=3.1)
ax.plot(100 * returns[days], color=color("data"), linewidth=0.5, label="Return")
for window, shade, width in ((20, color(1), 0.5), (250, color("care"), 1)):
    path = expectiles.rolling_care(returns, 0.05, window)["expectile"][days]
    ax.plot(100 * path, color=shade, linewidth=width, label=f"Expectile from {window} days")
ax.set(xlabel="Date", ylabel="Return (%)")
fig.legend(loc="outside upper center", ncols=3)
chapter.figure(
    fig,
    "two-windows",
    f"Two forecasts of the 5% expectile of {name}, from a month and from a year of returns.",
    alt="Daily returns with two lower boundaries, one from a short and one from a long window.",
)

# %% [markdown]
# Compare the two lines when the market turns. The short window reacts within days, but it also
# reacts to noise. The long one is steadier, and remembers a crisis for a year. We would like the
# long window in quiet times and the short one just after a change.
#
# ## The method
#
# ### An expectile that depends on yesterday
#
# The mean minimises squared error. An [expectile](risk_measures.ipynb) $e_\tau$ minimises a squared
# error that weighs the two sides differently:
#
# $$
# \rho_\tau(u) = \bigl|\tau - \mathbf{1}\{u < 0\}\bigr|\, u^2 .
# $$
#
# At $\tau = 0.05$ a return below the forecast counts 19 times as much as one above, so the forecast
# settles in the left tail. The conditional autoregressive expectile model, CARE (Taylor 2008; Kuan,
# Yeh and Hsu 2009), lets it move with yesterday's return:
#
# $$
# \begin{aligned}
# e_{\tau,t} = {} & a_0 + a_1 r_{t-1} \\
# & + a_2 (r_{t-1}^+)^2 + a_3 (r_{t-1}^-)^2 ,
# \end{aligned}
# $$
#
# where $r^+ = \max(r, 0)$ and $r^- = \min(r, 0)$. The two squares let a large fall and a large rise
# have different effects.
#
# No general optimiser is needed. If we knew which returns lie below the fit, this would be weighted
# least squares. So guess, solve, update the weights, and stop when no return changes side.

# %%
fit = expectiles.care(returns[-250:], tau=0.05)

# %% tags=["hide-input"]
chapter.say(
    f"On the last 250 days of {name} the coefficients are "
    + ", ".join(f"$a_{i} = {value:.3g}$" for i, value in enumerate(fit.params))
    + f". The forecast for the next day is {fit.forecast:.2%}.".replace("-", "−")
)

# %% [markdown]
# To test for a change we need a likelihood. Give the errors the asymmetric normal density, which is
# proportional to $\exp\{-\rho_\tau(u/\sigma)\}/\sigma$. Maximising it gives the same coefficients,
# with $\sigma^2$ equal to twice the mean loss. Write $\theta = (a_0, \dots, a_3, \sigma^2)$, and
# $\ell_I(\theta)$ for the log-likelihood on an interval of days $I$.

# %% [markdown]
# ### Looking back until something changes
#
# Take nested intervals $I_0 \subset \dots \subset I_K$ that all end today. With $K = 11$ their
# lengths are 20, 25, 31, 39, 49, 61, 76, 95, 119, 149, 186 and 250 days. Let $\tilde\theta_k$ be
# the estimate on $I_k$. We accept $I_0$ on trust.
#
# Step $k$ asks whether a change lies among the days that $I_k$ adds. It cuts $I_{k+1}$ at one of
# those days, $s$, into an older part $A$ and a recent part $B$. The *split statistic* measures
# how much better two fits are than one, at the best cut:
#
# $$
# \begin{aligned}
# T_k = \max_s \bigl\{ & \ell_A(\tilde\theta_A) + \ell_B(\tilde\theta_B) \\
# & - \ell_{I_{k+1}}(\tilde\theta_{k+1}) \bigr\} .
# \end{aligned}
# $$
#
# Two fits can always copy the single one, so $T_k \ge 0$. The search stops at the first $T_k$ above
# its critical value $\mathfrak{z}_k$. The last interval accepted is the *interval of homogeneity*,
# and its fit is the adaptive estimate $\hat\theta$. The longest interval only serves to test the
# one before it, so at most 186 days are used.
#
# ### How large is too large?
#
# Suppose nothing ever changes, and the true parameters are $\theta^*$. Every stop is then a false
# alarm, which leaves us with a needlessly noisy estimate. Spokoiny (2009) limits the *damage* of
# false alarms instead of their number. The yardstick is the error that estimation causes anyway,
# the *risk bound*:
#
# $$
# \mathcal{R}_r = \max_k \mathbb{E}\,
# \bigl|\ell_{I_k}(\tilde\theta_k) - \ell_{I_k}(\theta^*)\bigr|^r .
# $$
#
# The *propagation condition* allows false alarms a share of it. With $\hat\theta_k$ the adaptive
# estimate after $k$ steps,
#
# $$
# \mathbb{E}\,\bigl|\ell_{I_k}(\tilde\theta_k) - \ell_{I_k}(\hat\theta_k)\bigr|^r
# \le \frac{\rho k}{K}\,\mathcal{R}_r .
# $$
#
# Here $\rho = 0.25$, and $r$ is a power, not a return. The *conservative* choice $r = 1$ punishes
# large errors more than the *modest* $r = 0.5$, so it asks for stronger evidence before it stops.
#
# We simulate paths without a change, find the smallest $\mathfrak{z}_1$ that meets the condition,
# then $\mathfrak{z}_2$, and so on. This needs a $\theta^*$, so there are three scenarios, and each
# day uses the one whose $a_1$ is nearest to that of the last 250 days. The slides take their
# scenarios from the data, as we will below. The package's default fixes them in advance, with
# $a_1 = -0.2$, $0$ and $0.2$.

# %%
adaptive = expectiles.lcare(returns, tau=0.05, risk=1.0, seed=seed, paths=paths)

# %% [markdown]
# The figure shows the search on two days: one with the shortest interval chosen, and one with the
# longest.

# %% tags=["hide-input"]
lengths = expectiles.interval_lengths()
fig, axes = subplots(1, 2, height=2.8, sharey=True)
for ax, day in zip(axes, adaptive["length"][days].agg(["idxmin", "idxmax"]), strict=True):
    row = adaptive.loc[day]
    limits = expectiles.calibrate(0.05, 1.0, seed, scenario=row["scenario"], paths=paths)
    statistics = expectiles.split_statistics(returns[:day][-251:], 0.05).iloc[0]
    ax.plot(statistics, "o-", color=color("lcare"), label="Split statistic")
    ax.plot(limits.critical_values, "--", color=color("truth"), label="Critical value")
    ax.axvline(row["length"], color=color("data"), linewidth=3, zorder=1, label="Chosen length")
    ax.set(title=f"{day:%Y-%m-%d}", xlabel="Length of the interval (days)")
axes[0].set_ylabel("Gain in log-likelihood")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
chapter.figure(
    fig,
    "search",
    f"The sequence of tests on two days of {name}. Read from the left: the chosen interval is the "
    "last one before the statistic first crosses the dashed line.",
    alt="Two panels of split statistics and critical values against interval length.",
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# A change detector has two duties: to notice a change, and to keep quiet without one. For the
# first, we simulate the middle scenario and triple the volatility on day 500.

# %%
truth = expectiles.scenarios(0.05).loc["mid"]
jump = np.where(np.arange(850) < 500, 1, 3)


def after_a_break(path):
    simulated = jump * expectiles.simulate(truth, 0.05, 850, seed=1000 * seed + path)
    local = expectiles.lcare(simulated, 0.05, seed=seed, paths=paths)
    return local.assign(fixed=expectiles.rolling_care(simulated, 0.05)["expectile"])


runs = pd.concat(parallel.run(after_a_break, range(20), label="Planted breaks"))

# %% tags=["hide-input"]
by_day = runs[["length", "expectile", "fixed"]].groupby(level=0)
middle, low, high = (by_day.quantile(q) for q in (0.5, 0.25, 0.75))
fig, (top, bottom) = subplots(2, 1, sharex=True, height=4.2)
top.fill_between(middle.index, low["length"], high["length"], color=color("lcare"), alpha=0.2)
top.plot(middle["length"], color=color("lcare"))
top.plot([500, 686], [0, 186], ":", color=color("truth"), label="Days since the break")
top.set_ylabel("Length (days)")
top.legend(loc="lower right")
bottom.plot(middle.index, 100 * truth["a0"] * jump[250:], color=color("truth"), label="Truth")
bottom.plot(100 * middle["expectile"], color=color("lcare"), label="lCARE")
bottom.plot(100 * middle["fixed"], color=color("care"), label="CARE, 250 days")
bottom.set(xlabel="Day", ylabel="5% expectile (%)")
bottom.legend()
chapter.figure(
    fig,
    "planted-break",
    "The chosen length and the forecast when volatility triples on day 500: medians of 20 paths, "
    "with the middle half of the lengths shaded.",
    alt="The length drops soon after day 500 and climbs back in steps. Below, two forecasts move "
    "towards the new true expectile.",
    data="simulated",
)

# %% [markdown]
# The interval collapses once enough new days have arrived, and then grows with the time since the
# break. No method can react on the day itself.
#
# For the second duty we test the propagation condition on *fresh* paths. There is a trap here. A
# 20-day fit can be so poor that an early false alarm must be rarer than one in a thousand, and
# 1,000 paths cannot show so rare an event. The slides describe no remedy, so we read them as
# solving the condition on the *sample alone*. Our default also extrapolates the tail of each
# statistic. The table gives the largest ratio of the condition's left side to its right, for both.
# The condition holds if the ratio is at most one.

# %% tags=["hide-input"]
TAUS, RISKS, SCENARIOS = (0.05, 0.01), (0.5, 1.0), ("low", "mid", "high")


def on_fresh_paths(found, count):
    """Evaluate the condition, also with each path's loss capped at ten risk bounds."""
    capped = found.propagation(paths=count, seed=seed, cap=10)[["loss", "error"]]
    return found.propagation(paths=count, seed=seed).join(capped.add_prefix("capped "))


def check_propagation(tau):
    rows, steps = {}, {}
    for risk in RISKS:
        row = rows[f"τ = {tau}", f"r = {risk:g}"] = {}
        for label, extrapolate in (("Tail extrapolated", True), ("Sample alone", False)):
            found = expectiles.calibrate(tau, risk, seed, paths=paths, extrapolate=extrapolate)
            check = on_fresh_paths(found, fresh_paths)
            steps[label, risk, tau] = check
            tightest = check.loc[(check["loss"] / check["bound"]).idxmax()]
            row[label, "Loss / bound"] = tightest["loss"] / tightest["bound"]
            row[label, "Standard error"] = tightest["error"] / tightest["bound"]
            row[label, "False alarms"] = check["stopped"].iloc[-1]
    return pd.DataFrame(rows).T, pd.concat(steps)


tables, steps = zip(*parallel.run(check_propagation, TAUS, label="Fresh paths"), strict=True)
propagation, own_steps = pd.concat(tables), pd.concat(steps).sort_index()
chapter.table(
    propagation,
    "propagation",
    f"The propagation condition on {fresh_paths:,} fresh paths of the middle scenario, and the "
    "share of those paths that stop early.",
    formats={"Loss / bound": ".2f", "Standard error": ".2f", "False alarms": ".2%"},
    data="simulated",
)
used = propagation["Tail extrapolated", "Loss / bound"].xs("r = 0.5", level=1).max()
chapter.say(
    f"With $r = 0.5$ our default uses at most {used:.0%} of its allowance. Large enough critical "
    "values always meet the condition, so a low ratio is no merit: it is paid for with a slower "
    "reaction to a real change."
)

# %% [markdown]
# Read the rows with $r = 1$ with care. Their loss has so heavy a tail that one path can decide the
# mean. A standard error as large as the ratio is the sign of that, and calls for more paths.
#
# ## Do the parameters move?
#
# The slides motivate the method with rolling estimates. We fit every series at their two levels,
# $\tau = 0.05$ and $0.01$, on four fixed windows.

# %%
rolling = {
    (key, tau, window): expectiles.rolling_care(panel[key], tau, window)
    for key in panel
    for tau in (0.05, 0.01)
    for window in (20, 60, 125, 250)
}

# %% [markdown]
# The first figure follows the slope $a_1$ through time. The drop-downs do the same for the other
# level and for the squared terms. The vertical axes are linear near zero and logarithmic beyond,
# because a month of data can give enormous estimates.

# %% tags=["hide-input"]
pair = list(panel)[:2]
dynamics = [(a, tau) for a in ("a1", "a2", "a3") for tau in TAUS]
for number, (a, tau) in zip((21, 22, 25, 26, 27, 28), dynamics, strict=True):
    fig, axes = subplots(1, len(pair), height=2.7, sharey=True, squeeze=False)
    for ax, key in zip(axes[0], pair, strict=True):
        for window, shade, width in ((20, color(1), 0.4), (250, color("care"), 1.2)):
            path = rolling[key, tau, window][a][days]
            ax.plot(path, color=shade, linewidth=width, label=f"{window} days")
        ax.set(title=titles[key], xlabel="Date")
        ax.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=6))
    unit = 1 if a == "a1" else 100
    ax.set_yscale("symlog", linthresh=unit)
    ticks = unit * np.array([-100, -10, -1, 0, 1, 10, 100])
    ax.set_yticks(ticks, [f"{tick:,}".replace("-", "−") for tick in ticks])
    ax.set_ylim(ticks[0], ticks[-1])
    axes[0, 0].set_ylabel(f"$a_{a[1]}$")
    fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    chapter.figure(
        fig,
        f"icare:figure-{number}",
        rf"Rolling estimates of $a_{a[1]}$ at $\tau = {tau}$, from a month and from a year of "
        "returns. The axis cuts off the most extreme.",
        alt=f"Estimates of {a} over time from windows of 20 and 250 days.",
        dropdown=number != 21,
    )

# %% [markdown]
# Movement in an estimate is not proof of movement in a parameter: a short window would wander on
# unchanging data too. The densities below show how the spread depends on the window.

# %% tags=["hide-input"]
grid = np.linspace(-2.5, 2.5, 251)
for number, tau in zip((23, 24), TAUS, strict=True):
    fig, axes = subplots(1, len(pair), height=2.6, sharey=True, squeeze=False)
    for ax, key in zip(axes[0], pair, strict=True):
        for window, shade in {20: 1, 60: 4, 125: 0, 250: "care"}.items():
            slopes = rolling[key, tau, window]["a1"][days].to_numpy()
            # A bandwidth from the quartiles, since a few wild estimates inflate the variance.
            bandwidth = max(0.8 * stats.iqr(slopes) * slopes.size**-0.2, 0.02)
            density = stats.gaussian_kde(slopes, bandwidth / slopes.std())(grid)
            ax.plot(grid, density, color=color(shade), label=f"{window} days")
        ax.set(title=titles[key], xlabel="$a_1$")
    axes[0, 0].set_ylabel("Density")
    ax.legend()
    chapter.figure(
        fig,
        f"icare:figure-{number}",
        rf"Kernel densities of the rolling estimates of $a_1$ at $\tau = {tau}$.",
        alt="Densities of the slope estimate for four window lengths.",
        dropdown=number != 23,
    )

# %% [markdown]
# The slides pool the one-year estimates and report their three quartiles: low, mid and high. Look
# at the intercept. After a day with no move the expectile equals $a_0$, so it has to lie in the
# left tail, and further out at the lower level. We add $\tau = 0.5$, the regression for the mean,
# as a point of reference.

# %% tags=["hide-input"]
parameters = ["a0", "a1", "a2", "a3", "sigma2"]
quartiles = pd.concat(
    {
        f"τ = {tau}": pd.concat(expectiles.rolling_care(panel[key], tau) for key in panel)[
            parameters
        ]
        .quantile([0.25, 0.5, 0.75])
        .set_axis(["Low", "Mid", "High"])
        .T
        for tau in (*TAUS, 0.5)
    },
    axis=1,
)
printed_quartiles = published("icare:table-2", header=2)
chapter.table(
    quartiles,
    "icare:table-2",
    "Quartiles of the CARE parameters over all 250-day windows of all series.",
    formats={"a0": ".4f", "a1": ".4f", "a2": ".2f", "a3": ".2f", "sigma2": ".5f"},
    printed=printed_quartiles,
    tolerance=(0 * quartiles + 0.00005).drop("sigma2").reindex(parameters),
    reason="printed rounding; the variance has one printed digit and is not scored",
    why="The authors' rolling fits have errors of mean zero, so they estimate the mean and not an "
    "expectile. Our columns for τ = 0.5 come near their intercepts and variances. Their slopes and "
    "squared terms vary less than in our exact fits, which we cannot account for.",
)
chapter.erratum(
    "lCARE slides, Table 2",
    "The table is said to hold the parameters of the 5% and 1% expectiles, but its intercepts "
    "are those of a regression for the mean: near zero, and the same at both "
    f"levels. The middle one is ${printed_quartiles.loc['a0', ('τ = 0.05', 'Mid')]:.4f}$ in print. "
    f"On this run's data it is ${quartiles.loc['a0', ('τ = 0.5', 'Mid')]:.4f}$ for the mean and "
    f"${quartiles.loc['a0', ('τ = 0.05', 'Mid')]:.4f}$ for the 5% expectile. The rolling fits in "
    "the authors' public code use skew-normal errors of mean zero, which would do this. Its "
    "adaptive fits use the likelihood of the slides and are not affected.",
)

# %% [markdown]
# ## Risk bounds and critical values
#
# The slides use those quartiles as their scenarios, and the next table does the same with ours.
# Theory says what to expect. Twice the gain in log-likelihood from fitting five parameters is about
# $\chi^2_5$, which puts the risk bound near 1.5 for $r = 0.5$ and 2.5 for $r = 1$, and a little
# higher on short intervals.

# %% tags=["hide-input"]
design = published("icare:table-1", "design", header=2)
cases = [(tau, scenario) for tau in TAUS for scenario in SCENARIOS]
of_the_data = {tau: expectiles.scenarios(tau, returns=panel) for tau in TAUS}


def calibrate_case(case):
    """Calibrate one scenario at both powers: as the slides, we and the authors' code simulate."""
    tau, scenario = case
    *theirs, skew = design[f"τ = {tau}", scenario.title()]
    ways = {
        "stated": {"scenario": of_the_data[tau].loc[scenario], "extrapolate": False},
        "default": {"scenario": scenario},
        "Asymmetric normal": {"scenario": theirs},
        "Skew-normal": {"scenario": theirs, "skew": skew},
    }
    return {
        (way, tau, risk, scenario): expectiles.calibrate(tau, risk, seed, paths=paths, **options)
        for way, options in ways.items()
        for risk in RISKS
    }


solved = {}
for part in parallel.run(calibrate_case, cases, label="Calibration"):
    solved |= part


def risk_bounds(way):
    columns = {
        (f"τ = {tau}", scenario.title()): [solved[way, tau, r, scenario].risk_bound for r in RISKS]
        for tau, scenario in cases
    }
    return pd.DataFrame(columns, index=["r = 0.5", "r = 1"])


bounds = risk_bounds("stated")
# Standard deviations of the gain's square root and of the gain, in the chi-squared limit.
spread = np.array([stats.chi(5).std() / 2**0.5, stats.chi2(5).std() / 2])
margin = 0.005 + 3 * spread * np.sqrt(1 / paths + 1 / 1000)
printed_bounds = published("icare:table-1", header=2)
chapter.table(
    bounds,
    "icare:table-1",
    "Risk bounds, simulated at the parameter quartiles of the previous table.",
    formats=".2f",
    printed=printed_bounds,
    tolerance=(0 * bounds).add(margin, axis=0),
    reason="three Monte Carlo standard errors and printed rounding",
    why="The authors' code stores a fortieth of the risk bound, and simulates skew-normal errors "
    "in place of the slides' asymmetric normal. A run with both changes gives numbers of the "
    "printed size, though not the printed differences between the scenarios.",
)

# %% [markdown]
# The printed numbers are far from these. The authors' repository, QuantLet/lCARE-BTU-HU, has a file
# that equals their Table 1 in all twelve cells, and its code differs from the slides in two ways.
# It stores $\rho\,\mathcal{R}_r/10$, one step's allowance, which is a fortieth of the bound. And it
# draws *skew-normal* errors but scores them with the asymmetric normal likelihood, so the "true"
# parameters fit badly and every estimate gains a lot on them. The next table makes one change after
# the other. Its last step follows the scripts for $\tau = 0.05$ to the letter: they score at
# $\tau = 0.01$.

# %% tags=["hide-input"]
skewed = risk_bounds("Skew-normal")
to_the_letter = skewed.copy()
for column_name, (*theirs, skew) in design[["τ = 0.05"]].items():
    to_the_letter[column_name] = [
        expectiles.calibrate(0.01, r, seed, scenario=theirs, paths=paths, skew=skew).risk_bound
        for r in RISKS
    ]
stages = {
    "As the slides state it": bounds,
    "Divided by 40": bounds / 40,
    "And skew-normal errors": skewed / 40,
    "And scored at τ = 0.01": to_the_letter / 40,
    "Printed": printed_bounds,
}
cause = pd.concat(
    {r: pd.DataFrame({k: v.loc[r] for k, v in stages.items()}).T for r in bounds.index}
)
chapter.table(
    cause,
    "risk-bound-steps",
    "From the risk bound to the slides' Table 1, one step at a time. The skew-normal rows use the "
    "scenarios and shapes in the authors' code, with our exact fits.",
    formats=".2f",
    data="simulated",
)


def span(values, spec):
    low, high = format(np.min(values), spec), format(np.max(values), spec)
    return low if low == high else f"{low} to {high}"


chapter.say(
    f"Print is {span(printed_bounds / (bounds / 40), '.0f')} times our bound after the division "
    f"alone, and {span(printed_bounds / (skewed / 40), '.1f')} times once the errors are "
    "skew-normal too. Exact fits give the three scenarios nearly the same bound, so no step "
    "explains why the printed ones differ. The authors' numerical search is a candidate: some of "
    "the split statistics that they store are negative, which exact fits rule out."
)
chapter.erratum(
    "lCARE slides, Table 1",
    "The table does not hold the risk bounds that the slides define. For $r = 1$ we find "
    f"{span(bounds.loc['r = 1'], '.1f')}, and for $r = 0.5$ {span(bounds.loc['r = 0.5'], '.1f')}, "
    f"against a printed {span(printed_bounds.loc['r = 0.5'], '.2f')}. The authors' public code "
    "has a file with the printed numbers, and shows two causes. It stores the allowance for one "
    "step, a fortieth of the bound. And it simulates skew-normal errors where the slides assume "
    "asymmetric normal ones, which inflates the bound. With both, we get "
    f"{span(skewed.loc['r = 0.5'] / 40, '.2f')} for $r = 0.5$, though not the printed differences "
    "between scenarios. For $r = 1$ the two nearly cancel.",
)

# %% [markdown]
# That leaves three sets of critical values, and we follow all three from here on.
#
# - **As stated**: the propagation condition, solved on the sample alone at the quartiles of the
#   data. This is the method of the slides, and the exhibits that carry their numbers use it.
# - **Authors' values**: numbers stored in their repository, which its code finds by another rule.
#   They may not be those that the slides draw. Some of the risk bounds stored beside them differ
#   from Table 1 (0.26 and 2.70 in the middle scenario at $\tau = 0.05$), and another version of the
#   repository holds quite different values. They were also made for the statistics of a numerical
#   search, and we use them with exact fits. So they show how much the critical values matter, and
#   are not a rerun of the authors' work.
# - **Our default**: scenarios fixed in advance, because quartiles of the whole sample let the
#   future into every forecast, and the tail extrapolated.

# %% tags=["hide-input"]
STATED, STORED, OURS = VERSIONS = ("As stated", "Authors' values", "Our default")
stored = {r: published(f"icare:figure-{n}", "stored", header=2) for n, r in enumerate(RISKS, 1)}


def calibration(version, tau, risk, scenario, errors="Skew-normal"):
    if version != STORED:
        return solved["stated" if version == STATED else "default", tau, risk, scenario]
    values = stored[risk][f"τ = {tau}", scenario.title()]
    return replace(solved[errors, tau, risk, scenario], critical_values=values)


for number, risk in enumerate(RISKS, start=1):
    fig, axes = subplots(2, 3, height=4.4, sharex=True, sharey=True)
    for ax, (tau, scenario) in zip(axes.flat, cases, strict=True):
        for shade, (version, line) in enumerate(zip(VERSIONS, ("-", "--", ":"), strict=True)):
            values = calibration(version, tau, risk, scenario).critical_values
            ax.plot(values, line, color=color(shade), label=version)
        ax.set(title=f"τ = {tau}, {scenario}", yscale="log")
        ax.yaxis.set_major_formatter("{x:g}")
    axes[1, 1].set_xlabel("Length of the interval (days)")
    for ax in axes[:, 0]:
        ax.set_ylabel("Critical value")
    fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    chapter.figure(
        fig,
        f"icare:figure-{number}",
        f"Critical values for $r = {risk:g}$ in the six scenarios, on a logarithmic scale: solved "
        "as the slides state, as stored by the authors, and in our default.",
        alt="Six panels of three sets of critical values against the length of the interval.",
        data="simulated",
    )

# %% [markdown]
# Early steps tend to get the highest values, since an early false alarm costs the most. Do the
# authors' values meet the propagation condition with exact fits? We try them in their own
# scenarios, both with the errors of the slides and with those of their code, each against its own
# risk bound. We stop at 149 days, the longest interval that their code uses.


# %% tags=["hide-input"]
def check_stored(task):
    errors, tau, scenario = task
    found = {risk: calibration(STORED, tau, risk, scenario, errors) for risk in RISKS}
    return pd.concat({risk: on_fresh_paths(one, stored_paths) for risk, one in found.items()})


ERRORS = ("Asymmetric normal", "Skew-normal")
tasks = [(errors, *case) for errors in ERRORS for case in cases]
checks = parallel.run(check_stored, tasks, label="Authors' values")
stored_steps = pd.concat(checks, keys=tasks, names=["errors", "tau", "scenario", "risk", "length"])
last = stored_steps.xs(149, level="length")
at_the_end = pd.DataFrame(
    {"Loss / bound": last["loss"] / last["bound"], "False alarms": last["stopped"]}
)
at_the_end = at_the_end.unstack("errors").swaplevel(axis=1)[list(ERRORS)]
at_the_end = at_the_end.loc[[(*case, risk) for risk in RISKS for case in cases]]
chapter.table(
    at_the_end.set_axis([f"r = {r:g}, τ = {tau}, {case}" for tau, case, r in at_the_end.index]),
    "stored-propagation",
    f"The authors' critical values with our exact fits, on {stored_paths:,} paths without a "
    "change: the ratio of the two sides of the propagation condition at 149 days, and the share of "
    "paths that stop earlier. A very large ratio rests on a few paths, and only its order of size "
    "means anything.",
    formats={"Loss / bound": ",.1f", "False alarms": ".0%"},
    data="simulated",
)
chapter.erratum(
    "lCARE slides, Figures 1 and 2",
    "The slides say that the critical values come from the propagation condition. The authors' "
    "public code does not solve it: it evaluates the condition once at each step, and makes the "
    "critical value out of the loss that it finds. So nothing ensures that its values meet the "
    "condition. This rests on the code alone (QuantLet/lCARE-BTU-HU, commit dfbb4bb), which may "
    "not be the version behind the figures.",
)

# %% [markdown]
# ## The intervals that the data choose
#
# Now run each version on every series, at both levels and with both powers.

# %%
designs = [(v, key, tau, r) for v in VERSIONS for key in panel for tau in TAUS for r in RISKS]


def localise(task):
    version, key, tau, risk = task
    given = {scenario: calibration(version, tau, risk, scenario) for scenario in SCENARIOS}
    if version == STORED:  # their code simulates this slope as negative, and chooses by its size
        a0, a1, *rest = given["mid"].params
        given["mid"] = replace(given["mid"], params=(a0, abs(a1), *rest))
    return expectiles.lcare(panel[key], tau, calibrations=given).loc[days]


local = dict(zip(designs, parallel.run(localise, designs, label="lCARE"), strict=True))

# %% [markdown]
# A dip in the figures means that the test found a recent change. Look for the pattern of the
# simulation: a sudden fall, and then a staircase as the change recedes into the past.

# %% tags=["hide-input"]
settings = [(tau, risk) for tau in TAUS for risk in RISKS]
for number, (tau, risk) in enumerate(settings, start=3):
    rows = panel.shape[1]
    fig, axes = subplots(rows, 1, height=0.9 + 1.3 * rows, sharex=True, squeeze=False)
    for ax, key in zip(axes[:, 0], panel, strict=True):
        ax.plot(local[STATED, key, tau, risk]["length"], color=color("data"), linewidth=0.4)
        for shade, version in enumerate((STATED, STORED)):
            smooth = local[version, key, tau, risk]["length"].rolling(20, min_periods=1).mean()
            ax.plot(smooth, color=color(shade), linewidth=1, label=version)
        ax.set(title=titles[key], ylabel="Length (days)", ylim=(0, 195))
    ax.set_xlabel("Date")
    fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    chapter.figure(
        fig,
        f"icare:figure-{number}",
        rf"Length of the interval of homogeneity at $\tau = {tau}$ and $r = {risk:g}$. The "
        "coloured lines are means over the last month, and the grey one is daily, as stated.",
        alt="Chosen interval lengths over time, a panel for each series.",
        dropdown=(tau, risk) != (0.05, 1.0),
    )

# %% [markdown]
# Is every dip a change? The critical values assume asymmetric normal errors, whose left tail is
# thin. A single large loss can look like a break. As a control we shuffle the returns, which keeps
# their fat tails and destroys every change over time.


# %% tags=["hide-input"]
def shuffled_length(key):
    shuffled = np.random.default_rng(seed).permutation(panel[key].to_numpy())
    return expectiles.lcare(shuffled, 0.05, 1.0, seed, paths=paths)["length"].mean()


def mean_lengths(version):
    columns = {
        (f"τ = {tau}", f"r = {r:g}"): [
            local[version, key, tau, r]["length"].mean() for key in panel
        ]
        for tau, r in settings
    }
    return pd.DataFrame(columns, index=list(panel))


as_published = pd.concat({version: mean_lengths(version) for version in (STATED, STORED)})
chapter.table(
    as_published,
    "published-lengths",
    "Mean length of the chosen interval in days, with the critical values that the slides state "
    "and with those that the authors stored.",
    formats=".0f",
)
mean_length = mean_lengths(OURS)
control = ("Shuffled, τ = 0.05", "r = 1")
mean_length[control] = parallel.run(shuffled_length, list(panel), label="Shuffled")
chapter.table(
    mean_length,
    "mean-lengths",
    "Mean length of the chosen interval in days in our default, on the returns and on one random "
    "shuffle of them.",
    formats=".0f",
)
chapter.say(
    "Shuffled returns have no change to find, so a perfect detector would use all 186 days. Our "
    f"default stops after {mean_length[control].mean():.0f} on average, against "
    f"{mean_length['τ = 0.05', 'r = 1'].mean():.0f} on the real series."
)

# %% [markdown]
# So a short interval is not in itself evidence of a change. What matters is whether the chosen
# intervals forecast better, which we test below.
#
# The last figure of this section counts how often each scenario supplied the critical values.

# %% tags=["hide-input"]
fig, axes = subplots(1, 2, height=2.6, sharey=True)
width = 0.8 / panel.shape[1]
for ax, tau in zip(axes, TAUS, strict=True):
    for shade, key in enumerate(panel):
        nearest = local[STATED, key, tau, 1.0]["scenario"]
        counts = [(nearest == scenario).sum() for scenario in SCENARIOS]
        places = np.arange(3) - 0.4 + width * (shade + 0.5)
        ax.bar(places, counts, width, color=color(shade), label=titles[key])
    ax.set_xticks(range(3), [scenario.title() for scenario in SCENARIOS])
    ax.set(title=f"τ = {tau}", xlabel="Scenario")
axes[0].set_ylabel("Days")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
chapter.figure(
    fig,
    "icare:figure-15",
    "Days on which each quartile scenario was the nearest to the last year's estimate of $a_1$.",
    alt="Bar charts of the number of days in the low, middle and high scenarios.",
)

# %% [markdown]
# ## From expectile to expected shortfall
#
# Every expectile is also a quantile, for some tail probability $\alpha$. Given that $\alpha$ and a
# zero mean, expected shortfall is a multiple of the expectile:
#
# $$
# \mathrm{ES}_t = -\Bigl(1 + \frac{\tau}{(1 - 2\tau)\,\alpha}\Bigr)\, e_{\tau,t} .
# $$
#
# The matching $\alpha$ depends on the distribution. The slides use 0.065 for $\tau = 0.05$, and so
# does the figure. Their forecast is the fitted curve at yesterday's return, whatever that gives,
# which is the column `unbounded`.

# %%
expectile = local[STATED, returns.name, 0.05, 1.0]["unbounded"]
ES = expectiles.shortfall(expectile, 0.05, alpha=0.065)
matching = expectiles.quantile_level(returns[:250], 0.05)

# %% tags=["hide-input"]
fig, ax = subplots(height=3.4)
ax.plot(100 * returns[days], ".", color=color("data"), markersize=2, label="Return")
ax.plot(-100 * ES, color=color(5), linewidth=0.6, label="−ES")
ax.plot(100 * expectile, color=color("lcare"), linewidth=0.6, label="Expectile")
reach = 100 * returns[days].abs().max()
ax.set(xlabel="Date", ylabel="Return (%)", ylim=(-2 * reach, 1.1 * reach))
fig.legend(loc="outside upper center", ncols=3, markerscale=3)
chapter.figure(
    fig,
    ["icare:figure-7", "icare:figure-8"],
    rf"Returns of {name}, the lCARE expectile ($\tau = 0.05$, $r = 1$), and the expected shortfall "
    "beyond it, drawn as a negative return. Both are as stated. The axis cuts off extremes.",
    alt="Daily returns as dots, with the expectile and, below it, the expected shortfall.",
)
chapter.say(
    f"The forecast expectile ranges from {expectile.min():.0%} to {expectile.max():+.0%}, and "
    f"returns fell below it on {(returns[days] < expectile).mean():.1%} of days. We would read "
    rf"$\alpha$ off the first 250 returns, which give {matching:.3f}. That makes ES "
    f"{expectiles.shortfall(-1, 0.05, matching):.2f} times the expectile, where the slides have "
    f"{expectiles.shortfall(-1, 0.05, 0.065):.2f}."
)
asymmetric = expectiles.quantile_level(expectiles.asymmetric_normal(0.05), 0.05)
chapter.erratum(
    "lCARE slides, the level of CAViaR",
    r"The slides say that under the asymmetric normal distribution the 5% expectile is the "
    r"quantile at $\alpha = 0.065$, and run their CAViaR benchmark at that level. Their formula "
    f"for the matching level gives {asymmetric:.3f} for that distribution, and "
    f"{expectiles.quantile_level(stats.norm(), 0.05):.3f} for the normal.",
)

# %% [markdown]
# ## Does it forecast better?
#
# The slides judge lCARE by a [trading strategy](portfolio_insurance.ipynb). A more direct test is
# the loss $\rho_\tau$ itself, on days that the fit has not seen. The tables divide each method's
# mean loss by that of CARE on a fixed year, so a number below one is an improvement.
#
# A parabola fitted to a few quiet days can predict anything after a wild one. The slides put no
# bound on it, and the first table scores their forecast as it stands. In our default, the second
# table, a forecast is kept within the range of its window.


# %% tags=["hide-input"]
def daily_loss(frame, kind, key, tau):
    error = panel[key][days] - frame[kind][days]
    return (tau - (error <= 0)).abs() * error**2


def mean_losses(rows):
    """Tabulate forecasts, each named by a window or by a version and a power, and its column."""
    columns = {
        (f"τ = {tau}", key): {
            label: daily_loss(fitted(model, key, tau), kind, key, tau).mean()
            for label, (model, kind) in rows.items()
        }
        for tau in TAUS
        for key in panel
    }
    return pd.DataFrame(columns)


def fitted(model, key, tau):
    return rolling[key, tau, model] if model in WINDOWS else local[model[0], key, tau, model[1]]


WINDOWS = (250, 125, 60, 20)
unbounded = mean_losses(
    {"CARE, 250 days": (250, "unbounded")}
    | {f"{v}, r = {r:g}": ((v, r), "unbounded") for v in (STATED, STORED) for r in RISKS}
    | {"CARE, 250 days, with our bound": (250, "expectile")}
    | {f"{v}, r = 1, with our bound": ((v, 1.0), "expectile") for v in (STATED, STORED)}
)
theirs_relative = unbounded / unbounded.loc["CARE, 250 days"]
chapter.table(
    theirs_relative,
    "published-loss",
    "Out-of-sample expectile loss of lCARE with exact fits, relative to CARE on a fixed 250-day "
    "window. Only the last three rows are bounded.",
    formats=",.2f",
)

# %% tags=["hide-input"]
losses = mean_losses(
    {f"CARE, {n} days": (n, "expectile") for n in WINDOWS}
    | {f"lCARE, r = {risk:g}": ((OURS, risk), "expectile") for risk in RISKS}
    | {"lCARE, r = 1, unbounded": ((OURS, 1.0), "unbounded")}
)
relative = losses / losses.loc["CARE, 250 days"]
chapter.table(
    relative,
    "expectile-loss",
    "Out-of-sample expectile loss in our default, relative to CARE on a fixed 250-day window. "
    "Every row but the last is bounded.",
    formats=".2f",
)
month, chosen = rolling[returns.name, 0.05, 20].loc[days], local[OURS, returns.name, 0.05, 1.0]
failed = sum((~frame["converged"]).sum() for frame in [*rolling.values(), *local.values()])
chapter.say(
    f"Without the bound, the 20-day 5% expectile of {name} reaches a loss of "
    f"{-month['unbounded'].min():.0%}, and is a gain on {(month['unbounded'] > 0).mean():.0%} of "
    f"days. The bound changes only {(chosen['expectile'] != chosen['unbounded']).mean():.1%} of "
    "our lCARE forecasts, so a few days make all the difference. With it, lCARE's loss is "
    f"{span(relative.loc['lCARE, r = 1'], '.2f')} times that of the fixed year, and a fixed 60 "
    f"days gives {span(relative.loc['CARE, 60 days'], '.2f')}."
    + (f" Of all the fits, {failed} did not converge." if failed else "")
)

# %% [markdown]
# The same models also give VaR and ES, if $\tau$ is matched to $\alpha$ in each day's window. That
# lets us [backtest](backtesting.ipynb) them against the slides' benchmark, the CAViaR model of
# Engle and Manganelli (2004). Its quantile remembers its own past:
#
# $$
# \begin{aligned}
# q_{\alpha,t} = {} & c_0 + c_1 q_{\alpha,t-1} \\
# & + c_2 r_{t-1}^+ + c_3 r_{t-1}^- .
# \end{aligned}
# $$
#
# With `published=True` the matching expectile itself is the quantile, unbounded, and the critical
# values come from the sample alone. The package's default bounds the forecast, counts the fitted
# model's own hits and corrects for them, and we show it too.

# %%
models = {
    "lCARE": ("lcare", 250, True),
    "CARE, 60 days": ("care", 60, True),
    "CARE, 250 days": ("care", 250, True),
    "CAViaR, 250 days": ("caviar", 250, True),
    "lCARE, our default": ("lcare", 250, False),
    "CARE, 250 days, our default": ("care", 250, False),
}


def forecast_all(key):
    return {
        label: var.forecast(panel[key], method, alpha, window, seed, published=theirs).loc[days]
        for label, (method, window, theirs) in models.items()
    }


results = parallel.run(forecast_all, list(panel), label="VaR")
forecasts = dict(zip(panel, results, strict=True))


# %% tags=["hide-input"]
def score(key):
    outcome, rows, tick = panel[key][days], {}, {}
    for label, frame in forecasts[key].items():
        hits = backtest.hits(outcome, frame["VaR"])
        tick[label] = backtest.tick_loss(outcome, frame["VaR"], alpha)
        rows[label] = {
            "Hits": hits.mean(),
            "Kupiec p": backtest.kupiec(hits, alpha).pvalue,
            "DQ p": backtest.dynamic_quantile(outcome, frame["VaR"], alpha).pvalue,
            "Tick loss": 1e4 * tick[label].mean(),
            "Joint loss": backtest.joint_loss(outcome, frame["VaR"], frame["ES"], alpha).mean(),
            "Fall-backs": frame["fallback"].sum(),
        }
    table = pd.DataFrame(rows).T
    best = backtest.model_confidence_set(pd.DataFrame(tick), seed=seed)
    table.insert(4, "MCS p", best["pvalue"])
    return table


scores = pd.concat({key: score(key) for key in panel})
chapter.table(
    scores,
    "backtests",
    f"Backtests of {100 * alpha:g}% VaR. Small Kupiec and dynamic quantile (DQ) p-values reject a "
    "model. Lower losses are better: the tick loss is in basis points, and the joint loss scores "
    "VaR and ES together. A small p-value in the model confidence set (MCS) says that the tick "
    "loss is worse than the best by more than chance. A fall-back is a day on which historical "
    "simulation took over, because a gain was forecast or, in our default, because the forecast "
    "exploded or vanished.",
    formats=dict.fromkeys(scores, ".3f") | {"Hits": ".1%", "Tick loss": ".2f", "Fall-backs": ".0f"},
)

# %% [markdown]
# Compare the share of hits with $\alpha$. An expectile fit leans on the few returns below it, and
# four coefficients can bend to suit those few. The shorter the window, the more this flatters the
# fit, and the more hits tend to follow. Our default measures that flattery in each window and
# moves the forecast out by as much. The joint loss divides by ES, so a single hit on a day with a
# forecast near zero can dominate it.
#
# ## What holds
#
# The slides' claims are judged on the unbounded forecast, with the critical values as stated and as
# the authors stored them. Where the two disagree, we cannot tell. The series share their days, so
# we average across them before we take a standard error, and allow for dependence over time.


# %% tags=["hide-input"]
def spreads(shuffle):
    """Return the interquartile range of the rolling intercept and slope, averaged over series."""
    values = panel.to_numpy()
    if shuffle:
        values = np.random.default_rng([seed, shuffle]).permutation(values)
    fits = (expectiles.rolling_care(series, 0.05)[["a0", "a1"]] for series in values.T)
    return np.mean([stats.iqr(estimates, axis=0) for estimates in fits], axis=0)


shuffles = np.array(parallel.run(spreads, range(100), label="Shuffles"))
wider = shuffles[0] / shuffles[1:].mean(axis=0)
sides = np.minimum((shuffles >= shuffles[0]).mean(axis=0), (shuffles <= shuffles[0]).mean(axis=0))
movement_p = np.minimum(2 * sides, 1)
moves = Claim(
    "The parameters of the expectile model CARE change over time.",
    Verdict.tested(min(2 * movement_p.min(), 1), wider[movement_p.argmin()] > 1),
    f"One-year estimates of the intercept spread {wider[0]:.1f} times as widely as in 99 shuffles "
    f"of the days (p = {movement_p[0]:.2f}), and those of the slope {wider[1]:.1f} times "
    f"(p = {movement_p[1]:.2f}). The test allows for trying both.",
    on=["icare:figure-21", "icare:table-2"],
    where="Motivation, Figures 21 to 28",
)
slope = {
    n: pd.DataFrame({key: rolling[key, 0.05, n]["a1"][days] for key in panel}) for n in (20, 250)
}
strays = {n: (frame - frame.median()).abs() for n, frame in slope.items()}
varies = Claim(
    "Shorter windows give more variable estimates of the expectile model.",
    Verdict.mean_above(
        (strays[20] > strays[250]).mean(axis=1),
        bound=0.5,
        lags=250,
        of="share of days on which the 20-day estimate is the further from its median",
        format=".0%",
    ),
    f"The interquartile range of the slope is {span(stats.iqr(slope[20], axis=0), '.2f')} with 20 "
    f"days and {span(stats.iqr(slope[250], axis=0), '.2f')} with 250.",
    subject="method",
    on="icare:figure-23",
    where="Figures 23 and 24",
)


# %% tags=["hide-input"]
def propagates(steps):
    """Judge every step. The capped loss is too low but precise, so it can only prove a failure."""
    ratios = steps.div(steps["bound"], axis=0)
    plainly, capped = (
        Verdict.below(ratios[f"{kind}loss"], ratios[f"{kind}error"], bound=1, of=of, format=",.1f")
        for kind, of in (
            ("", "loss over its bound at each step"),
            ("capped ", "loss over its bound at each step, with extreme paths capped"),
        )
    )
    return capped if capped.holds is False and plainly.holds is not False else plainly


alarms = last["stopped"].groupby("risk")
calibrated = Claim(
    "The critical values that the lCARE slides use keep the cost of false alarms within the bound "
    "of the propagation condition.",
    Verdict.open("They were made for the authors' numerical fits, and may not be the slides'."),
    "The slides print no values. With our exact fits, those in the authors' repository stop early "
    f"on {span(alarms.get_group(0.5), '.0%')} of paths without a change for $r = 0.5$, and on "
    f"{span(alarms.get_group(1.0), '.0%')} for $r = 1$, depending on the scenario.",
    subject="method",
    on="stored-propagation",
    where="Critical values, Figures 1 and 2",
)


def longer(version):
    gaps = [
        local[version, key, tau, 1.0]["length"] - local[version, key, tau, 0.5]["length"]
        for key in panel
        for tau in TAUS
    ]
    return Verdict.mean_above(np.mean(gaps, axis=0), lags=250, of="gap in days", format=".1f")


def beats(model, rival, kind):
    """Compare daily losses, each as a share of the rival's mean loss on that series and level."""
    gains = []
    for key, tau in ((key, tau) for key in panel for tau in TAUS):
        own, other = (daily_loss(fitted(m, key, tau), kind, key, tau) for m in (model, rival))
        gains.append((other - own) / other.mean())
    return Verdict.mean_above(np.mean(gains, axis=0), lags=20, of="loss saved", format=".0%")


def both(judge):
    return Verdict.agreed({"as stated": judge(STATED), "the authors' values": judge(STORED)})


# %% tags=["hide-input"]
by_power = {v: as_published.loc[v].mean().groupby(level=1).mean() for v in (STATED, STORED)}
sample_alone = propagation["Sample alone", "Loss / bound"]
chapter.what_holds(
    [
        moves,
        varies,
        Claim(
            "lCARE's conservative case ($r = 1$) chooses longer intervals than its modest one "
            "($r = 0.5$).",
            both(longer),
            "The means are {1:.0f} and {0:.0f} days as stated, ".format(*by_power[STATED])
            + "and {1:.0f} and {0:.0f} with the authors' critical values.".format(
                *by_power[STORED]
            ),
            subject="method",
            on="published-lengths",
            where="Estimation quality, Figures 3 to 6",
        ),
        calibrated,
        Claim(
            "Intervals that lCARE chooses from the data assess tail risk more accurately than a "
            "window fixed at one year.",
            both(lambda version: beats((version, 1.0), 250, "unbounded")),
            "The slides pose this as their aim and do not test it directly. With $r = 1$, the "
            f"expectile loss is {span(theirs_relative.loc[f'{STATED}, r = 1'], ',.2f')} times the "
            f"fixed year's as stated and {span(theirs_relative.loc[f'{STORED}, r = 1'], ',.2f')} "
            "times with the authors' critical values. A few wild forecasts can decide such means.",
            on="published-loss",
            where="Research questions",
        ),
        Claim(
            f"Critical values for lCARE that are solved on {paths:,} simulated paths meet the "
            "propagation condition on fresh ones.",
            propagates(own_steps.loc["Sample alone"]),
            f"At the worst step the loss is {span(sample_alone, ',.1f')} times its bound, across "
            "two levels and two powers.",
            subject="method",
            on="propagation",
            ours=True,
        ),
        *(
            Claim(
                f"With our bound on the forecast and our critical values, lCARE is more accurate "
                f"than a window fixed at {n} days.",
                beats((OURS, 1.0), n, "expectile"),
                "With $r = 1$, its expectile loss is "
                f"{span(losses.loc['lCARE, r = 1'] / losses.loc[f'CARE, {n} days'], '.2f')} times "
                "that window's.",
                on="expectile-loss",
                ours=True,
            )
            for n in (250, 60)
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Where the slides are silent, we follow the authors' code.** It supplies $\rho$, the number of
#   paths, the rule for choosing a scenario, the risk bound as the largest over the intervals, and
#   the lengths, which it rounds to the nearest day. A window's first return serves only as a lag.
# - **Where the two differ, we follow the slides.** The code's rolling fits use another likelihood,
#   its "Mid" is a mean and not a median, it simulates other errors in other scenarios than those of
#   Table 2, and it finds critical values by another rule. It uses at most 149 days, where we allow
#   186. The slides' last step would need an interval beyond 250 days, so neither of us takes it.
# - **Our fits are exact**, and the authors' come from a numerical search that starts from
#   coefficients of zero, with a tolerance of 0.001. It may stop short of the large squared terms
#   behind our wildest forecasts, so theirs need not have them. A regressor that a window cannot
#   identify, after a run of holidays or a month without a loss, is dropped.
# - **The authors' values follow their code in one oddity.** At $\tau = 0.05$ it simulates the
#   middle scenario with a negative $a_1$, and chooses each day's scenario as if it were positive.
# - **The scenarios "as stated" are the quartiles of our own fits**, not the printed Table 2, which
#   does not describe expectiles. Simulated paths cap the lag when a scenario has squared terms,
#   which would otherwise let a path explode.
# - **Our default differs in three ways**, and is named wherever it is compared. Its scenarios are
#   fixed in advance. Its critical values are raised by a tail extrapolation. And its forecasts are
#   bounded: yesterday's return is held within the range that the window was fitted on, and the
#   forecast within the range of the window's returns. The opening figure, the search and the
#   planted break use it.
# - **The shuffles, the out-of-sample losses and the backtests are ours.** For VaR, lCARE chooses
#   its interval at $\tau = 0.05$ and then fits the level that matches $\alpha$. Its scenarios are
#   fixed in advance even with `published=True`, so that no backtest looks ahead.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### The scale of the errors
#
# Show that the asymmetric normal likelihood of $n$ errors is largest when $\sigma^2$ is twice their
# mean loss. Use this to write the split statistic in terms of three variances, and say what kind of
# change it notices most easily.

# %% [markdown] tags=["solution"]
# **Solution.** With $Q = \sum_t \rho_\tau(u_t)$, the log-likelihood is a constant per day plus
# $-\tfrac{n}{2}\log\sigma^2 - Q/\sigma^2$. Its derivative in $\sigma^2$ vanishes at
# $\sigma^2 = 2Q/n$, where the second term is $-n/2$. Constants cancel between the parts and the
# whole, which leaves
#
# $$
# \frac{n_A}{2}\log\frac{\sigma_I^2}{\sigma_A^2} + \frac{n_B}{2}\log\frac{\sigma_I^2}{\sigma_B^2} .
# $$
#
# This is large whenever the parts differ in volatility, even if their slopes are the same. Much of
# what lCARE detects is therefore a change in volatility. A search confirms the first part:

# %% tags=["solution"]
from scipy.optimize import minimize_scalar

u = returns.to_numpy() - expectiles.expectile(returns, 0.05)
law = expectiles.asymmetric_normal(0.05)
mean_loss = np.mean(np.abs(0.05 - (u < 0)) * u**2)


def misfit(multiple):
    sigma = np.sqrt(multiple * mean_loss)
    return np.log(sigma) - law.logpdf(u / sigma).mean()


peak = minimize_scalar(misfit, bounds=(1, 4)).x
chapter.say(rf"The likelihood peaks where $\sigma^2$ is {peak:.2f} times the mean loss.")

# %% [markdown] tags=["exercise"]
# ### Fat tails without a change
#
# Run lCARE on independent Student-t returns with 3, 6 and 30 degrees of freedom. Nothing changes in
# these series. How often is the longest interval chosen?

# %% [markdown] tags=["solution"]
# **Solution.** The heavier the tail, the more often one loss passes for a break. A calibration is
# only as good as the distribution that it simulates.

# %% tags=["solution"]
for nu in (3, 6, 30):
    noise = 0.01 * np.random.default_rng(seed).standard_t(nu, 2000)
    length = expectiles.lcare(noise, 0.05, seed=seed, paths=paths)["length"]
    chapter.say(rf"With $\nu = {nu}$: on {(length == 186).mean():.0%} of days.")

# %% [markdown] tags=["exercise"]
# ### Is it the window or the model?
#
# Keep the intervals that lCARE chose, but forecast with the plain sample expectile of each, which
# has one parameter instead of four. Does the loss fall? An open question follows: would a test
# designed for that simpler model, and calibrated on fat-tailed paths, do better still?

# %% [markdown] tags=["solution"]
# **Solution.** If the ratio below is smaller than lCARE's in the table of losses, the slopes cost
# more in noise than they bring in information.

# %% tags=["solution"]
values, ends = returns.to_numpy(), returns.index.get_indexer(days)
windows = (values[end - n : end] for end, n in zip(ends, chosen["length"], strict=True))
errors = values[ends] - [expectiles.expectile(window, 0.05) for window in windows]
loss = np.mean(np.abs(0.05 - (errors <= 0)) * errors**2)
ratio = loss / losses.loc["CARE, 250 days", ("τ = 0.05", returns.name)]
chapter.say(f"The loss is {ratio:.2f} times that of CARE on a fixed year.")
