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
import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator
from scipy import stats

from tailbook import InputError, backtest, data, expectiles, parallel, var
from tailbook.publish import Chapter, Claim, color, plain, published, subplots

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
fresh_paths = {"quick": 30_000, "paper": 100_000}[scale]
chapter.about(
    "own" if prices_file else "original" if data_source == "public" else "substitute",
    f"{plain(', '.join(panel))}: {len(panel):,} daily log returns from "
    f"{panel.index[0]:%Y-%m-%d} to {panel.index[-1]:%Y-%m-%d}, with forecasts from "
    f"{days[0]:%Y-%m-%d}. The slides use the DAX, FTSE 100 and S&P 500. "
    + plain(" ".join(prices.attrs.get("notes", ())) if prices_file else ""),
    scale=f"Both scales run the full design: every day, every series and {paths:,} calibration "
    "paths. The check of the critical values uses 30,000 fresh paths at `quick` and 100,000 at "
    "`paper`.",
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
# then $\mathfrak{z}_2$, and so on. This needs a $\theta^*$, so there are three scenarios, with
# $a_1 = -0.2$, $0$ and $0.2$. Each day uses the one nearest to the $a_1$ of the last 250 days.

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
# 1,000 paths cannot show so rare an event. `calibrate` therefore also extrapolates the tail of each
# statistic. The table gives the largest ratio of the condition's left side to its right, with and
# without that. The condition holds if the ratio is at most one.

# %% tags=["hide-input"]
TAUS, RISKS, SCENARIOS = (0.05, 0.01), (0.5, 1.0), ("low", "mid", "high")


def check_propagation(tau):
    rows = {}
    for risk in RISKS:
        row = rows[f"τ = {tau}", f"r = {risk:g}"] = {}
        for label, extrapolate in (("Tail extrapolated", True), ("Sample alone", False)):
            found = expectiles.calibrate(tau, risk, seed, paths=paths, extrapolate=extrapolate)
            check = found.propagation(paths=fresh_paths, seed=seed)
            tightest = check.loc[(check["loss"] / check["bound"]).idxmax()]
            row[label, "Loss / bound"] = tightest["loss"] / tightest["bound"]
            row[label, "Standard error"] = tightest["error"] / tightest["bound"]
            row[label, "False alarms"] = check["stopped"].iloc[-1]
    return pd.DataFrame(rows).T


propagation = pd.concat(parallel.run(check_propagation, TAUS, label="Fresh paths"))
chapter.table(
    propagation,
    "propagation",
    f"The propagation condition on {fresh_paths:,} fresh paths of the middle scenario, and the "
    "share of those paths that stop early.",
    formats={"Loss / bound": ".2f", "Standard error": ".2f", "False alarms": ".2%"},
    data="simulated",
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
    tolerance=0.00005,
    reason="printed rounding",
    why="The printed intercepts are near zero at both levels, as in a fit of the mean. The rolling "
    "fits in the authors' public code have skew-normal errors of mean zero, which would do that.",
)
chapter.erratum(
    "lCARE slides, Table 2",
    "The printed intercepts are near zero and the same at both levels, as in a regression for the "
    "mean. A left-tail expectile of returns is well below zero: the median intercept at "
    rf"$\tau = 0.05$ is ${quartiles.loc['a0', ('τ = 0.05', 'Mid')]:.4f}$ on this run's data, "
    rf"against ${quartiles.loc['a0', ('τ = 0.5', 'Mid')]:.4f}$ at $\tau = 0.5$ and "
    f"${printed_quartiles.loc['a0', ('τ = 0.05', 'Mid')]:.4f}$ in print. "
    "A likely cause: the rolling fits in the authors' public code use a skew-normal centred on its "
    r"mean, with $\tau$ as its shape, and not the asymmetric normal of the slides and of the "
    "code's adaptive fits.",
)

# %% [markdown]
# ## Risk bounds and critical values
#
# The slides use those quartiles as their scenarios, and the next table does the same with ours.
# Theory says what to expect. Twice the gain in log-likelihood from fitting five parameters is about
# $\chi^2_5$, which puts the risk bound near 1.5 for $r = 0.5$ and 2.5 for $r = 1$, and a little
# higher on short intervals.


# %% tags=["hide-input"]
def calibrate_both(task):
    tau, scenario = task
    return [expectiles.calibrate(tau, r, seed, scenario=scenario, paths=paths) for r in RISKS]


cases = [(tau, scenario) for tau in TAUS for scenario in SCENARIOS]
stable = quartiles.copy()
stable.loc["a1"] = stable.loc["a1"].clip(-0.9, 0.9)  # a slope beyond one cannot be simulated
tasks = cases + [(tau, stable[f"τ = {tau}", scenario.title()]) for tau, scenario in cases]
solved = parallel.run(calibrate_both, tasks, label="Calibration")
in_advance = dict(zip(cases, solved[:6], strict=True))
from_quartiles = dict(zip(cases, solved[6:], strict=True))

bounds = pd.DataFrame(
    {
        (f"τ = {tau}", scenario.title()): [found.risk_bound for found in both]
        for (tau, scenario), both in from_quartiles.items()
    },
    index=["r = 0.5", "r = 1"],
)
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
    why="The authors' public code tabulates ρR/10, not the risk bound R. We found no cause "
    "for the gap that remains once this factor is undone.",
)
implied = 40 * printed_bounds
jensen = implied.loc["r = 0.5"] / implied.loc["r = 1"] ** 0.5
chapter.erratum(
    "lCARE slides, Table 1",
    r"The table is headed $\mathcal{R}_r$, but appears to hold $\rho\,\mathcal{R}_r/10$, which is "
    "what the authors' public code tabulates. Its own numbers agree: the bound for $r = 0.5$ "
    "should lie a little below the square root of that for $r = 1$, and the ratio is "
    f"{jensen.min():.2f} to {jensen.max():.2f} with the factor undone, but at most "
    f"{jensen.max() / 40**0.5:.2f} as printed. The bounds for $r = 1$ are then "
    f"{implied.loc['r = 1'].min():.0f} to {implied.loc['r = 1'].max():.0f}, whereas a correctly "
    f"specified model has about 2.5 in theory and {bounds.loc['r = 1'].min():.1f} to "
    f"{bounds.loc['r = 1'].max():.1f} in our simulation.",
)

# %% [markdown]
# Quartiles of the whole sample would let the future into every forecast, which is why `lcare` fixes
# its scenarios in advance. The figures show both sets of critical values, so you can see how much
# the choice matters. Early steps get the highest values, since an early false alarm costs the most.

# %% tags=["hide-input"]
for position, risk in enumerate(RISKS):
    fig, axes = subplots(1, 2, height=2.8, sharey=True)
    for ax, tau in zip(axes, TAUS, strict=True):
        for shade, scenario in enumerate(SCENARIOS):
            used = in_advance[tau, scenario][position].critical_values
            ax.plot(used, "o-", color=color(shade), markersize=3, label=scenario.title())
            other = from_quartiles[tau, scenario][position].critical_values
            ax.plot(other, ":", color=color(shade))
        ax.set(title=f"τ = {tau}", xlabel="Length of the interval (days)")
    axes[0].set(ylabel="Critical value", ylim=(0, None))
    ax.legend()
    chapter.figure(
        fig,
        f"icare:figure-{position + 1}",
        f"Critical values for $r = {risk:g}$. Solid lines are the scenarios fixed in advance, "
        "which the forecasts use. Dotted lines are the quartiles of the data.",
        alt="Critical values that fall as the interval grows, for three scenarios at two levels.",
        data="simulated",
    )

# %% [markdown]
# ## The intervals that the data choose
#
# Now run the method on every series, at both levels and with both powers.

# %%
designs = [(key, tau, r) for key in panel for tau in (0.05, 0.01) for r in (0.5, 1.0)]


def localise(design):
    key, tau, risk = design
    return expectiles.lcare(panel[key], tau, risk, seed, paths=paths).loc[days]


results = parallel.run(localise, designs, label="lCARE")
local = dict(zip(designs, results, strict=True))

# %% [markdown]
# A dip in the figures means that the test found a recent change. Look for the pattern of the
# simulation: a sudden fall, and then a staircase as the change recedes into the past.

# %% tags=["hide-input"]
settings = [(tau, risk) for tau in TAUS for risk in RISKS]
for number, (tau, risk) in enumerate(settings, start=3):
    rows = panel.shape[1]
    fig, axes = subplots(rows, 1, height=0.9 + 1.3 * rows, sharex=True, squeeze=False)
    for ax, key in zip(axes[:, 0], panel, strict=True):
        length = local[key, tau, risk]["length"]
        ax.plot(length, color=color("data"), linewidth=0.5)
        ax.plot(length.rolling(20, min_periods=1).mean(), color=color("lcare"))
        ax.set(title=titles[key], ylabel="Length (days)", ylim=(0, 195))
    ax.set_xlabel("Date")
    chapter.figure(
        fig,
        f"icare:figure-{number}",
        rf"Length of the interval of homogeneity at $\tau = {tau}$ and $r = {risk:g}$: daily in "
        "grey, and its mean over the last month in colour.",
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


mean_length = pd.DataFrame(
    {
        (f"τ = {tau}", f"r = {risk:g}"): {
            key: local[key, tau, risk]["length"].mean() for key in panel
        }
        for tau, risk in settings
    }
)
control = ("Shuffled, τ = 0.05", "r = 1")
mean_length[control] = parallel.run(shuffled_length, list(panel), label="Shuffled")
chapter.table(
    mean_length,
    "mean-lengths",
    "Mean length of the chosen interval in days, on the returns and on one random shuffle of them.",
    formats=".0f",
)

# %% [markdown]
# The last column falls short of the full 186 days although nothing changes over time. If the
# shuffled intervals are about as short as the real ones, then short intervals are no evidence of
# change. What matters is whether they come at the right times, which we test below.
#
# The last figure of this section counts how often each scenario supplied the critical values.

# %% tags=["hide-input"]
fig, axes = subplots(1, 2, height=2.6, sharey=True)
width = 0.8 / panel.shape[1]
for ax, tau in zip(axes, TAUS, strict=True):
    for shade, key in enumerate(panel):
        counts = [(local[key, tau, 1.0]["scenario"] == scenario).sum() for scenario in SCENARIOS]
        places = np.arange(3) - 0.4 + width * (shade + 0.5)
        ax.bar(places, counts, width, color=color(shade), label=titles[key])
    ax.set_xticks(range(3), [scenario.title() for scenario in SCENARIOS])
    ax.set(title=f"τ = {tau}", xlabel="Scenario")
axes[0].set_ylabel("Days")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
chapter.figure(
    fig,
    "icare:figure-15",
    "Days on which each scenario was the nearest to the last year's estimate of $a_1$.",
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
# The matching $\alpha$ depends on the distribution. We read it off the first 250 returns, which
# precede every forecast.

# %%
expectile = local[returns.name, 0.05, 1.0]["expectile"]
matching = expectiles.quantile_level(returns[:250], 0.05)
ES = expectiles.shortfall(expectile, 0.05, matching)

# %% tags=["hide-input"]
fig, ax = subplots(height=3.4)
ax.plot(100 * returns[days], ".", color=color("data"), markersize=2, label="Return")
ax.plot(-100 * ES, color=color(5), linewidth=0.6, label="−ES")
ax.plot(100 * expectile, color=color("lcare"), linewidth=0.6, label="Expectile")
ax.set(xlabel="Date", ylabel="Return (%)")
fig.legend(loc="outside upper center", ncols=3, markerscale=3)
chapter.figure(
    fig,
    ["icare:figure-7", "icare:figure-8"],
    rf"Returns of {name}, the lCARE expectile ($\tau = 0.05$, $r = 1$), and the expected shortfall "
    "beyond it, drawn as a negative return.",
    alt="Daily returns as dots, with the expectile and, below it, the expected shortfall.",
)
chapter.say(
    rf"The first year gives $\alpha = {matching:.3f}$. Afterwards, returns fell below the forecast "
    f"expectile on {(returns[days] < expectile).mean():.1%} of days."
)
asymmetric = expectiles.quantile_level(expectiles.asymmetric_normal(0.05), 0.05)
chapter.erratum(
    "lCARE slides, the level of CAViaR",
    r"The slides match $\tau = 0.05$ with $\alpha = 0.065$ under the asymmetric normal. The map "
    f"between the levels gives {asymmetric:.3f} for that distribution, and "
    f"{expectiles.quantile_level(stats.norm(), 0.05):.3f} for the normal.",
)

# %% [markdown]
# ## Does it forecast better?
#
# The slides judge lCARE by a [trading strategy](portfolio_insurance.ipynb). A more direct test is
# the loss $\rho_\tau$ itself, on days that the fit has not seen. The table divides each method's
# mean loss by that of CARE on a fixed year, so a number below one is an improvement.
#
# A parabola fitted to a few quiet days can predict anything after a wild one. Our forecasts are
# therefore kept within the range of their window. The last row shows lCARE without that bound.


# %% tags=["hide-input"]
def expectile_losses(key, tau):
    forecasts = pd.DataFrame(
        {f"CARE, {n} days": rolling[key, tau, n]["expectile"][days] for n in (250, 125, 60, 20)}
        | {f"lCARE, r = {risk:g}": local[key, tau, risk]["expectile"] for risk in RISKS}
        | {"lCARE, r = 1, unbounded": local[key, tau, 1.0]["unbounded"]}
    )
    errors = forecasts.rsub(panel[key][days], axis=0)
    return ((tau - (errors <= 0)).abs() * errors**2).mean()


losses = pd.DataFrame(
    {(f"τ = {tau}", key): expectile_losses(key, tau) for tau in TAUS for key in panel}
)
relative = losses / losses.loc["CARE, 250 days"]
chapter.table(
    relative,
    "expectile-loss",
    "Out-of-sample expectile loss, relative to CARE on a fixed 250-day window.",
    formats=".2f",
)
month, chosen = rolling[returns.name, 0.05, 20].loc[days], local[returns.name, 0.05, 1.0]
failed = sum((~frame["converged"]).sum() for frame in [*rolling.values(), *local.values()])
chapter.say(
    f"Without the bound, the 20-day 5% expectile of {name} reaches a loss of "
    f"{-month['unbounded'].min():.0%}, and is a gain on {(month['unbounded'] > 0).mean():.0%} of "
    f"days. The bound changes {(chosen['expectile'] != chosen['unbounded']).mean():.1%} of the "
    f"lCARE forecasts. Fits that did not converge: {failed}."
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
# The slides take the matching expectile itself for the quantile, which is `published=True`. The
# package's default counts the fitted model's own hits and corrects for them, and we show it too.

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
# The verdicts are for the method as the slides state it, with our critical values, on the series
# named at the top of the page.


# %% tags=["hide-input"]
def span(values, spec):
    low, high = format(np.min(values), spec), format(np.max(values), spec)
    return low if low == high else f"{low} to {high}"


def movement(key):
    """Return permutation p-values for the spread of the rolling intercept and slope."""
    rng, values = np.random.default_rng(seed), panel[key].to_numpy()
    orders = [values] + [rng.permutation(values) for _ in range(99)]
    fits = (expectiles.rolling_care(order, 0.05)[["a0", "a1"]].to_numpy() for order in orders)
    spreads = np.array([stats.iqr(estimates, axis=0) for estimates in fits])
    return (spreads >= spreads[0]).mean(axis=0)


def propagates(risk):
    """Judge the condition at one power. Either verdict needs two standard errors."""
    rows = propagation["Tail extrapolated"].iloc[RISKS.index(risk) :: len(RISKS)]
    ratio, error = rows["Loss / bound"], rows["Standard error"]
    met, broken = (ratio + 2 * error <= 1).all(), (ratio - 2 * error > 1).any()
    return Claim(
        f"Critical values for $r = {risk:g}$ can meet the propagation condition.",
        holds=True if met else False if broken else None,
        evidence=f"On fresh simulated paths the loss is at most {ratio.max():.2f} times its bound "
        f"(standard error {error[ratio.idxmax()]:.2f}), with the tail extrapolated. A verdict "
        "needs two standard errors.",
    )


intercept_p, slope_p = np.transpose(parallel.run(movement, list(panel), label="Shuffles"))
modest, careful = (
    mean_length[[(f"τ = {tau}", f"r = {risk:g}") for tau in TAUS]].to_numpy() for risk in RISKS
)
month_spread, year_spread = (
    np.array([stats.iqr(rolling[key, 0.05, n]["a1"][days]) for key in panel]) for n in (20, 250)
)
against_year = relative.loc["lCARE, r = 1"]
tick_losses = scores["Tick loss"].unstack()
against_caviar = tick_losses["lCARE"] / tick_losses["CAViaR, 250 days"]
chapter.what_holds(
    [
        Claim(
            "CARE parameters change over time.",
            holds=bool((np.minimum(intercept_p, slope_p) <= 0.025).all()),
            evidence="We compare the interquartile range of the one-year estimates with that in "
            f"99 shuffles. The p-value is {span(intercept_p, '.2f')} for $a_0$ and "
            f"{span(slope_p, '.2f')} for $a_1$; we ask for 0.025 in one of them.",
        ),
        Claim(
            "Short windows make the estimates more variable.",
            holds=bool((month_spread > year_spread).all()),
            evidence=f"The interquartile range of $a_1$ is {span(month_spread, '.2f')} with 20 "
            f"days and {span(year_spread, '.2f')} with 250.",
        ),
        Claim(
            "The conservative case chooses longer intervals than the modest one.",
            holds=bool((careful > modest).all()),
            evidence=f"Means of {span(careful, '.0f')} days against {span(modest, '.0f')}.",
        ),
        *map(propagates, RISKS),
        Claim(
            "Adaptive intervals measure tail risk more accurately than a fixed year.",
            holds=bool((against_year < 1).all()),
            evidence=f"lCARE's expectile loss is {span(against_year, '.2f')} times that of the "
            f"fixed year: lower in {(against_year < 1).sum()} of {len(against_year)} cases, and we "
            "ask for all. Its tick loss is "
            f"{span(against_caviar, '.2f')} times CAViaR's.",
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **We follow the slides' formulas where the authors' code differs from them.** That code is in
#   the repository QuantLet/lCARE-BTU-HU. It supplies the interval lengths, $\rho$, the number of
#   paths and the rule for choosing a scenario. Its rolling fits use another likelihood, and it
#   derives its critical values from other risk bounds and by another rule, so our figures differ
#   from the slides'. Its scenarios are not those of their Table 2, so it may not be the version
#   behind them.
# - **Scenarios are fixed in advance**, because quartiles of the whole sample use the future.
# - **Critical values are raised by a tail extrapolation**, so that the condition holds beyond the
#   paths it was solved on. The price is a slower reaction to a real change.
# - **Forecasts are bounded.** Yesterday's return is held within the range that the window was
#   fitted on, and the forecast within the range of the window's returns. A regressor that a window
#   cannot identify, after a run of holidays or a month without a loss, is dropped.
# - **Simulated paths cap the lag** when a scenario has squared terms, which would otherwise
#   let a path explode.
# - **The level $\alpha$ for ES comes from past returns**, and not from the asymmetric normal.
# - **The shuffle, the out-of-sample losses and the backtests are ours.** For VaR, lCARE chooses its
#   interval at $\tau = 0.05$ and then fits the level that matches $\alpha$.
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
