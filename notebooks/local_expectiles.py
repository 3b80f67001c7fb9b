# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Local expectiles
#
# Härdle, Xu and Mihoci's slides propose lCARE, which fits an expectile regression on the longest
# recent interval without a change. This study rebuilds their estimates, critical values and
# intervals, and asks whether the chosen intervals forecast better than a fixed window.
# [The lesson](lessons/local_expectiles.ipynb) explains the method, and
# [the next study](portfolio_insurance.ipynb) covers the slides' trading strategy.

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
from itertools import product
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator
from matplotlib.ticker import LogLocator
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
returns = panel.iloc[:, 0]  # the series of Figures 7 and 8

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

TAUS, RISKS, SCENARIOS = (0.05, 0.01), (0.5, 1.0), ("low", "mid", "high")
WINDOWS = (250, 125, 60, 20)
STATED, STORED, OURS = VERSIONS = ("As stated", "Authors' values", "Our default")
cases = list(product(TAUS, SCENARIOS))


def span(values, spec):
    low, high = format(np.min(values), spec), format(np.max(values), spec)
    return low if low == high else f"{low} to {high}"


# %% [markdown]
# ## Design
#
# The slides use the levels $\tau = 0.05$ and $0.01$ and the lesson's twelve intervals. Their
# calibration is more general than the lesson's in two ways.
#
# - **A power $r$** is applied to every gap in log-likelihood, in the risk bound and in the
#   propagation condition. The *conservative* $r = 1$ is the lesson's case, and the *modest*
#   $r = 0.5$ punishes large errors less. The share of the bound that false alarms may cost is the
#   lesson's $\delta = 0.25$.
# - **Three scenarios**, low, mid and high, supply the true parameters of the simulation. Each day
#   uses the one whose $a_1$ is nearest to the estimate from the last 250 days.
#
# We follow three versions throughout, each with its own critical values.
#
# - **As stated**: the propagation condition, solved on the simulated sample alone, with the
#   quartiles of Table 2 as scenarios. The exhibits that carry the slides' numbers use these.
# - **Authors' values**: numbers stored in their repository, QuantLet/lCARE-BTU-HU, which its code
#   finds by another rule. They show how much the critical values matter, and are not a rerun of the
#   authors' work, as the departures at the end explain.
# - **Our default**: the lesson's raised critical values, which extrapolate each statistic's tail.
#   Its scenarios are fixed at $a_1 = -0.2$, $0$ and $0.2$, because quartiles of the whole sample
#   let the future into every forecast. It is also *bounded*: yesterday's return is held within the
#   range that the window was fitted on, and the forecast within the range of the window's returns.
#
# ## Figures 21 to 28: do the parameters move?
#
# The slides motivate the method with rolling estimates. The vertical axes are linear near zero and
# logarithmic beyond, because a month of data can give enormous ones.

# %%
rolling = {
    (key, tau, window): expectiles.rolling_care(panel[key], tau, window)
    for key, tau, window in product(panel, TAUS, WINDOWS)
}

# %% tags=["hide-input"]
pair = list(panel)[:2]
for number, (a, tau) in zip(
    (21, 22, 25, 26, 27, 28), product(("a1", "a2", "a3"), TAUS), strict=True
):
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
# An estimate would wander on unchanging data too. So we compare the spread of the one-year
# estimates with their spread when the days are shuffled.


# %% tags=["hide-input"]
def spreads(shuffle):
    """Return the interquartile range of the rolling intercept and slope, averaged over series."""
    values = panel.to_numpy()
    if shuffle:
        values = np.random.default_rng([seed, shuffle]).permutation(values)
    fits = (expectiles.rolling_care(series, 0.05)[["a0", "a1"]] for series in values.T)
    return np.mean([stats.iqr(estimates, axis=0) for estimates in fits], axis=0)


iqrs = np.array(parallel.run(spreads, range(100), label="Shuffles"))
observed = iqrs[0]  # shuffle 0 leaves the days in order
wider = observed / iqrs[1:].mean(axis=0)
one_sided = np.minimum((iqrs >= observed).mean(axis=0), (iqrs <= observed).mean(axis=0))
movement_p = np.minimum(2 * one_sided, 1)
time_varying = Claim(
    "The parameters of the expectile model CARE change over time.",
    Verdict.tested(min(2 * movement_p.min(), 1), wider[movement_p.argmin()] > 1),
    f"One-year estimates of the intercept spread {wider[0]:.1f} times as widely as in 99 "
    f"shuffles of the days (p = {movement_p[0]:.2f}), and those of the slope {wider[1]:.1f} "
    f"times (p = {movement_p[1]:.2f}). The test allows for trying both.",
    on="icare:figure-21",
    where="Motivation, Figures 21 to 28",
)
moving = [
    word
    for word, p, ratio in zip(("intercept", "slope"), movement_p, wider, strict=True)
    if p < 0.025 and ratio > 1
]
chapter.say(
    f"The estimates of the {' and the '.join(moving)} move more than shuffling explains."
    + (" Those of the slope, which the figures show, do not." if "slope" not in moving else "")
    if moving
    else "Neither the intercept nor the slope moves clearly more than on shuffled days."
)

# %% tags=["hide-input"]
slope = {
    n: pd.DataFrame({key: rolling[key, 0.05, n]["a1"][days] for key in panel}) for n in (20, 250)
}
strays = {n: (frame - frame.median()).abs() for n, frame in slope.items()}
short_is_noisy = Claim(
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

# %% [markdown]
# ## Table 2: the scenarios
#
# The slides pool the one-year estimates and report their quartiles. We add $\tau = 0.5$, the
# regression for the mean, as a point of reference.


# %% tags=["hide-input"]
def quartiles_at(tau):
    fits = pd.concat(expectiles.rolling_care(panel[key], tau) for key in panel)
    found = fits[["a0", "a1", "a2", "a3", "sigma2"]].quantile([0.25, 0.5, 0.75])
    return found.set_axis(["Low", "Mid", "High"]).T


quartiles = pd.concat({f"τ = {tau}": quartiles_at(tau) for tau in (*TAUS, 0.5)}, axis=1)
printed_quartiles = published("icare:table-2", header=2)
chapter.table(
    quartiles,
    "icare:table-2",
    "Quartiles of the CARE parameters over all 250-day windows of all series.",
    formats={"a0": ".4f", "a1": ".4f", "a2": ".2f", "a3": ".2f", "sigma2": ".5f"},
    printed=printed_quartiles,
    rule="table-2",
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
# ## Table 1: risk bounds
#
# Twice the gain in log-likelihood from fitting five parameters is about $\chi^2_5$. So the risk
# bound should be near 1.5 for $r = 0.5$ and 2.5 for $r = 1$, and a little higher on short
# intervals.

# %% tags=["hide-input"]
their_scenarios = published("icare:table-1", "design", header=2)  # five parameters and a skew
quartile_scenarios = {tau: expectiles.scenarios(tau, returns=panel) for tau in TAUS}


def calibrate_case(case):
    """Calibrate one scenario at both powers: as the slides, we and the authors' code simulate."""
    tau, scenario = case
    *params, skew = their_scenarios[f"τ = {tau}", scenario.title()]
    ways = {
        STATED: {"scenario": quartile_scenarios[tau].loc[scenario], "extrapolate": False},
        OURS: {"scenario": scenario},
        "Asymmetric normal": {"scenario": params},
        "Skew-normal": {"scenario": params, "skew": skew},
    }
    return {
        (way, tau, risk, scenario): expectiles.calibrate(tau, risk, seed, paths=paths, **options)
        for way, options in ways.items()
        for risk in RISKS
    }


solved = {}
for part in parallel.run(calibrate_case, cases, label="Calibration"):
    solved |= part


# %% tags=["hide-input"]
def risk_bounds(way):
    columns = {
        (f"τ = {tau}", scenario.title()): [solved[way, tau, r, scenario].risk_bound for r in RISKS]
        for tau, scenario in cases
    }
    return pd.DataFrame(columns, index=["r = 0.5", "r = 1"])


bounds = risk_bounds(STATED)
# Standard deviations of the gain's square root and of the gain, in the chi-squared limit.
gain_sd = np.array([stats.chi(5).std() / 2**0.5, stats.chi2(5).std() / 2])
gap_error = gain_sd * np.sqrt(1 / paths + 1 / 1000)  # our paths and the authors'
printed_bounds = published("icare:table-1", header=2)
chapter.table(
    bounds,
    "icare:table-1",
    "Risk bounds, simulated at the parameter quartiles of the previous table.",
    formats=".2f",
    printed=printed_bounds,
    rule="table-1",
    error=pd.DataFrame(dict.fromkeys(bounds, gap_error), index=bounds.index),
)

# %% [markdown]
# The authors' repository has a file that equals their Table 1 in all twelve cells, and its code
# differs from the slides. It stores $\delta\,\mathcal{R}/10$, one step's allowance, which is a
# fortieth of the bound. It draws *skew-normal* errors but scores them with the asymmetric normal
# likelihood, so the "true" parameters fit badly and every estimate gains a lot on them. And its
# scripts for $\tau = 0.05$ score at $\tau = 0.01$. The next table makes one change after the other.
# A second file, stored beside their critical values, offers a check on its skew-normal rows: it has
# 0.26 and 2.70 for the middle scenario at $\tau = 0.05$.

# %% tags=["hide-input"]
skewed = risk_bounds("Skew-normal")
rescored = skewed.copy()
for case, (*params, skew) in their_scenarios[["τ = 0.05"]].items():
    rescored[case] = [
        expectiles.calibrate(0.01, r, seed, scenario=params, paths=paths, skew=skew).risk_bound
        for r in RISKS
    ]
stages = {
    "As the slides state it": bounds,
    "Divided by 40": bounds / 40,
    "And skew-normal errors": skewed / 40,
    "And scored at τ = 0.01": rescored / 40,
    "Printed": printed_bounds,
}
chapter.table(
    pd.concat(stages).swaplevel().loc[bounds.index],
    "risk-bound-steps",
    "From the risk bound to the slides' Table 1, one step at a time. The skew-normal rows use the "
    "scenarios and shapes in the authors' code, with our exact fits.",
    formats=".2f",
    data="simulated",
)
chapter.say(
    f"Print is {span(printed_bounds / (bounds / 40), '.0f')} times our bound after the division "
    f"alone, and {span(printed_bounds / (skewed / 40), '.1f')} times once the errors are "
    "skew-normal too. Exact fits give the three scenarios nearly the same bound, so no step "
    "explains why the printed ones differ. The authors' numerical search is a candidate: some of "
    "the split statistics that they store are negative, which exact fits rule out."
)

# %% tags=["hide-input"]
chapter.erratum(
    "lCARE slides, Table 1",
    "The printed numbers are not the risk bounds that the slides define. For $r = 0.5$ the slides "
    f"print {span(printed_bounds.loc['r = 0.5'], '.2f')}, and the definition gives "
    f"{span(bounds.loc['r = 0.5'], '.1f')}. The authors' public code shows two causes: it stores a "
    "fortieth of the bound, and it simulates errors from another distribution, which inflates the "
    "bound. Together these give numbers of the printed size. For $r = 1$ they nearly cancel.",
)

# %% [markdown]
# ## Figures 1 and 2: critical values

# %% tags=["hide-input"]
stored = {r: published(f"icare:figure-{n}", "stored", header=2) for n, r in enumerate(RISKS, 1)}


def calibration(version, tau, risk, scenario, errors="Skew-normal"):
    if version != STORED:
        return solved[version, tau, risk, scenario]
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
# ### Do they meet the propagation condition?
#
# An early false alarm can be so costly that it must be rarer than one in a thousand, and 1,000
# paths cannot show so rare an event. The slides describe no remedy, so we read them as solving the
# condition on the *sample alone*. We test that, and our extrapolation, on fresh paths. The table
# gives the largest ratio of the condition's left side to its right, which should be at most one.
# With $r = 1$ one path can decide the mean, and a standard error as large as the ratio shows it.


# %% tags=["hide-input"]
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


summaries, by_step = zip(*parallel.run(check_propagation, TAUS, label="Fresh paths"), strict=True)
propagation, own_steps = pd.concat(summaries), pd.concat(by_step).sort_index()
chapter.table(
    propagation,
    "propagation",
    f"The propagation condition on {fresh_paths:,} fresh paths of our middle scenario, and the "
    "share of those paths that stop early.",
    formats={"Loss / bound": ".2f", "Standard error": ".2f", "False alarms": ".2%"},
    data="simulated",
)


# %% tags=["hide-input"]
def propagates(steps):
    """Judge every step. The capped loss is too low but precise, so it can only prove a failure."""
    ratios = steps.div(steps["bound"], axis=0)
    of, rule = "loss over its bound at each step", {"bound": 1, "format": ",.1f"}
    uncapped = Verdict.below(ratios["loss"], ratios["error"], of=of, **rule)
    capped = Verdict.below(
        ratios["capped loss"], ratios["capped error"], of=f"{of}, with extreme paths capped", **rule
    )
    return capped if capped.holds is False and uncapped.holds is not False else uncapped


sample_alone = propagation["Sample alone", "Loss / bound"]
hold_on_fresh_paths = Claim(
    f"Critical values for lCARE that are solved on {paths:,} simulated paths meet the "
    "propagation condition on fresh ones.",
    propagates(own_steps.loc["Sample alone"]),
    f"At the worst step the loss is {span(sample_alone, ',.1f')} times its bound, across "
    "two levels and two powers.",
    subject="method",
    on="propagation",
    ours=True,
)
used = propagation["Tail extrapolated", "Loss / bound"].xs("r = 0.5", level=1).max()
chapter.say(
    f"Solved on the sample alone, the loss reaches {span(sample_alone, ',.1f')} times its bound. "
    f"With $r = 0.5$ our default uses at most {used:.0%} of its allowance. Large enough critical "
    "values always meet the condition, so a low ratio is no merit: it is paid for with a slower "
    "reaction to a real change."
)

# %% [markdown]
# We try the authors' values in their own scenarios, both with the errors of the slides and with
# those of their code, each against its own risk bound. We stop at 149 days, the longest interval
# that their code uses.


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

# %% tags=["hide-input"]
alarms = last["stopped"].groupby("risk")
stored_meet_condition = Claim(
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
chapter.say(stored_meet_condition.evidence)
chapter.erratum(
    "lCARE slides, Figures 1 and 2",
    "The slides say that the critical values come from the propagation condition. The authors' "
    "public code does not solve it: it evaluates the condition once at each step, and makes the "
    "critical value out of the loss that it finds. So nothing ensures that its values meet the "
    "condition. This rests on the code alone (QuantLet/lCARE-BTU-HU, commit dfbb4bb), which may "
    "not be the version behind the figures.",
)

# %% [markdown]
# ## Figures 3 to 6 and 15: the chosen intervals


# %%
def localise(task):
    version, key, tau, risk = task
    given = {scenario: calibration(version, tau, risk, scenario) for scenario in SCENARIOS}
    if version == STORED:  # their code simulates this slope as negative, and chooses by its size
        a0, a1, *rest = given["mid"].params
        given["mid"] = replace(given["mid"], params=(a0, abs(a1), *rest))
    return expectiles.lcare(panel[key], tau, calibrations=given).loc[days]


tasks = list(product(VERSIONS, panel, TAUS, RISKS))
local = dict(zip(tasks, parallel.run(localise, tasks, label="lCARE"), strict=True))

# %% tags=["hide-input"]
for number, (tau, risk) in enumerate(product(TAUS, RISKS), start=3):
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
# The tables give the mean lengths. As a control, the second adds shuffled returns, which have the
# same fat tails and no change over time.


# %% tags=["hide-input"]
def shuffled_length(key):
    shuffled = np.random.default_rng(seed).permutation(panel[key].to_numpy())
    return expectiles.lcare(shuffled, 0.05, 1.0, seed, paths=paths)["length"].mean()


def mean_lengths(version):
    columns = {
        (f"τ = {tau}", f"r = {r:g}"): [
            local[version, key, tau, r]["length"].mean() for key in panel
        ]
        for tau, r in product(TAUS, RISKS)
    }
    return pd.DataFrame(columns, index=list(panel))


their_lengths = pd.concat({version: mean_lengths(version) for version in (STATED, STORED)})
chapter.table(
    their_lengths,
    "published-lengths",
    "Mean length of the chosen interval in days, with the critical values that the slides state "
    "and with those that the authors stored.",
    formats=".0f",
)
our_lengths = mean_lengths(OURS)
control = ("Shuffled, τ = 0.05", "r = 1")
our_lengths[control] = parallel.run(shuffled_length, list(panel), label="Shuffled")
chapter.table(
    our_lengths,
    "mean-lengths",
    "Mean length of the chosen interval in days in our default, on the returns and on one random "
    "shuffle of them.",
    formats=".0f",
)


# %% tags=["hide-input"]
def longer(version):
    gaps = [
        local[version, key, tau, 1.0]["length"] - local[version, key, tau, 0.5]["length"]
        for key in panel
        for tau in TAUS
    ]
    return Verdict.mean_above(np.mean(gaps, axis=0), lags=250, of="gap in days", format=".1f")


def on_both_versions(judge):
    return Verdict.agreed({"as stated": judge(STATED), "the authors' values": judge(STORED)})


modest, conservative = (
    their_lengths.xs(power, level=1, axis=1).mean(axis=1) for power in ("r = 0.5", "r = 1")
)
conservative_is_longer = Claim(
    "lCARE's conservative case ($r = 1$) chooses longer intervals than its modest one ($r = 0.5$).",
    on_both_versions(longer),
    f"The means are {conservative[STATED].mean():.0f} and {modest[STATED].mean():.0f} days as "
    f"stated, and {conservative[STORED].mean():.0f} and {modest[STORED].mean():.0f} with the "
    "authors' critical values.",
    subject="method",
    on="published-lengths",
    where="Estimation quality, Figures 3 to 6",
)
on_shuffled, on_real = our_lengths[control].mean(), our_lengths["τ = 0.05", "r = 1"].mean()
chapter.say(
    "On shuffled returns a perfect detector would use all 186 days. Our default stops after "
    f"{on_shuffled:.0f} on average, against {on_real:.0f} on the real series. "
    + (
        "So most of the shortening needs no change in the market."
        if 186 - on_shuffled > (186 - on_real) / 2
        else "So false alarms explain no more than half of the shortening."
    )
)

# %% [markdown]
# ## Figures 7 and 8: expectile and expected shortfall
#
# The slides turn the expectile into ES by equation (3) of the lesson, with $\alpha = 0.065$ for
# $\tau = 0.05$. Their forecast is the fitted curve at yesterday's return, whatever that gives.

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
# the expectile loss on days that the fit has not seen. The first table scores the slides' forecast,
# and the second our default.


# %% tags=["hide-input"]
def daily_loss(model, bounded, key, tau):
    """Score a model: the length of a fixed window, or a version of lCARE and its power."""
    fit = rolling[key, tau, model] if model in WINDOWS else local[model[0], key, tau, model[1]]
    error = panel[key][days] - fit["expectile" if bounded else "unbounded"][days]
    return (tau - (error <= 0)).abs() * error**2


def mean_losses(models, bounded):
    columns = {
        (f"τ = {tau}", key): [daily_loss(m, bounded, key, tau).mean() for m in models.values()]
        for tau, key in product(TAUS, panel)
    }
    return pd.DataFrame(columns, index=list(models))


YEAR = "CARE, 250 days"
theirs = {YEAR: 250} | {f"{v}, r = {r:g}": (v, r) for v, r in product((STATED, STORED), RISKS)}
with_bound = mean_losses(theirs, bounded=True).loc[[YEAR, f"{STATED}, r = 1", f"{STORED}, r = 1"]]
their_losses = pd.concat(
    [mean_losses(theirs, bounded=False), with_bound.add_suffix(", with our bound", axis=0)]
)
their_ratios = their_losses / their_losses.loc[YEAR]
chapter.table(
    their_ratios,
    "published-loss",
    "Out-of-sample expectile loss of lCARE with exact fits, relative to CARE on a fixed 250-day "
    "window. Only the last three rows are bounded.",
    formats=",.2f",
)

# %% tags=["hide-input"]
ours = {f"CARE, {n} days": n for n in WINDOWS} | {f"lCARE, r = {r:g}": (OURS, r) for r in RISKS}
without_bound = mean_losses({"lCARE, r = 1, unbounded": (OURS, 1.0)}, bounded=False)
our_losses = pd.concat([mean_losses(ours, bounded=True), without_bound])
our_ratios = our_losses / our_losses.loc[YEAR]
chapter.table(
    our_ratios,
    "expectile-loss",
    "Out-of-sample expectile loss in our default, relative to CARE on a fixed 250-day window. "
    "Every row but the last is bounded.",
    formats=".2f",
)

# %% tags=["hide-input"]
fig, ax = subplots(height=3.3)
compared = {
    "lCARE as stated, no bound": their_losses.loc[f"{STATED}, r = 1"],
    "lCARE with the authors' critical values, no bound": their_losses.loc[f"{STORED}, r = 1"],
    "Fixed 250 days, no bound": their_losses.loc[YEAR],
    "lCARE with our critical values, bounded": our_losses.loc["lCARE, r = 1"],
    "Fixed 60 days, bounded": our_losses.loc["CARE, 60 days"],
}
for label, loss in compared.items():
    rows, shade = [fill(label, 26)] * len(loss), color("lcare" if "lCARE" in label else "care")
    ax.plot(loss / our_losses.loc[YEAR], rows, "o", color=shade, ms=7, alpha=0.7)
ax.axvline(1, color=color("truth"), linewidth=0.8)
ax.set(xscale="log", xlabel="Loss relative to a fixed 250 days, bounded", ylim=(4.5, -0.5))
ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
chapter.figure(
    fig,
    "accuracy",
    "Out-of-sample expectile loss, on a logarithmic scale, with a dot for each series and level. "
    "Further left is better. A bounded forecast is kept within the range of its window.",
    alt="Five rows of dots that compare the losses of adaptive and fixed windows.",
    headline=True,
)

# %% tags=["hide-input"]
month, chosen = rolling[returns.name, 0.05, 20].loc[days], local[OURS, returns.name, 0.05, 1.0]
failed = sum((~frame["converged"]).sum() for frame in [*rolling.values(), *local.values()])
chapter.say(
    f"Without the bound, the 20-day 5% expectile of {name} reaches a loss of "
    f"{-month['unbounded'].min():.0%}, and is a gain on {(month['unbounded'] > 0).mean():.0%} of "
    f"days. The bound changes only {(chosen['expectile'] != chosen['unbounded']).mean():.1%} of "
    "our lCARE forecasts, so a few days make all the difference. With it, lCARE's loss is "
    f"{span(our_ratios.loc['lCARE, r = 1'], '.2f')} times that of the fixed year, and a fixed 60 "
    f"days gives {span(our_ratios.loc['CARE, 60 days'], '.2f')}."
    + (f" Of all the fits, {failed} did not converge." if failed else "")
)

# %% [markdown]
# ### As a forecast of VaR
#
# The same models give VaR and ES, if $\tau$ is matched to $\alpha$ in each day's window. That lets
# us [backtest](lessons/backtesting.ipynb) them against the slides' benchmark, the CAViaR model of
# Engle and Manganelli (2004). Its quantile depends on its own past and on yesterday's return $x$:
#
# $$
# q_t = b_0 + b_1 q_{t-1} + b_2 x_+ + b_3 x_- .
# $$
#
# With `published=True` the matching expectile itself is the quantile, unbounded, and the critical
# values come from the sample alone. The last two models are our default, which also corrects the
# forecast by counting the fitted model's own hits.

# %%
var_models = {  # method, window, published
    "lCARE": ("lcare", 250, True),
    "CARE, 60 days": ("care", 60, True),
    "CARE, 250 days": ("care", 250, True),
    "CAViaR, 250 days": ("caviar", 250, True),
    "lCARE, our default": ("lcare", 250, False),
    "CARE, 250 days, our default": ("care", 250, False),
}


def forecast_all(key):
    return {
        label: var.forecast(panel[key], method, alpha, window, seed, published=literal).loc[days]
        for label, (method, window, literal) in var_models.items()
    }


forecasts = dict(zip(panel, parallel.run(forecast_all, list(panel), label="VaR"), strict=True))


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
hit_rate = scores["Hits"].groupby(level=1).mean()
chapter.say(
    f"Against a promised {alpha:.1%}, lCARE as published is hit on {hit_rate['lCARE']:.1%} of "
    f"days, CAViaR on {hit_rate['CAViaR, 250 days']:.1%} and lCARE in our default on "
    f"{hit_rate['lCARE, our default']:.1%}."
)

# %% [markdown]
# An expectile fit leans on the few returns below it, and four coefficients can bend to suit those
# few. The shorter the window, the more this flatters the fit, and the more hits tend to follow. Our
# default measures that flattery in each window and moves the forecast out by as much. The joint
# loss divides by ES, so a single hit on a day with a forecast near zero can dominate it.
#
# ## What holds
#
# The slides' claims are judged on the unbounded forecast, with the critical values as stated and as
# the authors stored them. Where the two disagree, we cannot tell. The series share their days, so
# we average across them before we take a standard error, and allow for dependence over time.


# %% tags=["hide-input"]
def beats(model, rival, bounded):
    """Compare daily losses, each as a share of the rival's mean loss on that series and level."""
    gains = []
    for key, tau in product(panel, TAUS):
        own, other = (daily_loss(m, bounded, key, tau) for m in (model, rival))
        gains.append((other - own) / other.mean())
    return Verdict.mean_above(np.mean(gains, axis=0), lags=20, of="loss saved", format=".0%")


stated_ratio, stored_ratio = (their_ratios.loc[f"{v}, r = 1"] for v in (STATED, STORED))
beats_the_year = Claim(
    "Intervals that lCARE chooses from the data assess tail risk more accurately than a window "
    "fixed at one year.",
    on_both_versions(lambda version: beats((version, 1.0), 250, bounded=False)),
    "The slides pose this as their aim and do not test it directly. With $r = 1$, the expectile "
    f"loss is {span(stated_ratio, ',.2f')} times the fixed year's as stated and "
    f"{span(stored_ratio, ',.2f')} times with the authors' critical values. A few wild forecasts "
    "can decide such means.",
    on="published-loss",
    where="Research questions",
)
against_fixed = {n: beats((OURS, 1.0), n, bounded=True) for n in (250, 60)}
default_beats = [
    Claim(
        "With our bound on the forecast and our critical values, lCARE is more accurate than a "
        f"window fixed at {n} days.",
        verdict,
        "With $r = 1$, its expectile loss is "
        f"{span(our_losses.loc['lCARE, r = 1'] / our_losses.loc[f'CARE, {n} days'], '.2f')} times "
        "that window's.",
        on="expectile-loss",
        ours=True,
    )
    for n, verdict in against_fixed.items()
]

# %% tags=["hide-input"]
better = {True: "better", False: "worse", None: "neither clearly better nor worse"}
chapter.what_holds(
    [
        time_varying,
        short_is_noisy,
        conservative_is_longer,
        stored_meet_condition,
        beats_the_year,
        hold_on_fresh_paths,
        *default_beats,
    ],
    summary="On these data there is clear change over time in "
    f"{' and '.join(f'the {word}' for word in moving) or 'neither the intercept nor the slope'} of "
    f"CARE. With the slides' recipe, lCARE's loss is {span(stated_ratio, ',.1f')} times that of a "
    f"fixed year, and {span(stored_ratio, ',.1f')} times with the authors' stored critical values. "
    "But a few wild forecasts can decide such means, and the authors' own fits need not have them. "
    "With our critical values and a bound on both forecasts, lCARE does "
    f"{better[against_fixed[250].holds]} than the fixed year. It then uses {on_real:.0f} "
    f"days on average, and {on_shuffled:.0f} on shuffled returns, which hold no change.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Where the slides are silent, we follow the authors' code.** It supplies $\delta$, which the
#   slides call a significance level, the number of paths, the rule for choosing a scenario, the
#   risk bound as the largest over the intervals, and the lengths, which it rounds to the nearest
#   day. A window's first return serves only as a lag.
# - **Where the two differ, we follow the slides.** The code's rolling fits use another likelihood,
#   its "Mid" is a mean and not a median, it simulates other errors in other scenarios than those of
#   Table 2, and it finds critical values by another rule. It uses at most 149 days, where we allow
#   186. The slides' last step would need an interval beyond 250 days, so neither of us takes it.
# - **Our fits are exact**, and the authors' come from a numerical search that starts from
#   coefficients of zero, with a tolerance of 0.001. It may stop short of the large squared terms
#   behind our wildest forecasts, so theirs need not have them. A regressor that a window cannot
#   identify, after a run of holidays or a month without a loss, is dropped.
# - **The authors' values may not be those that the slides draw.** Some of the risk bounds stored
#   beside them differ from Table 1, and another version of the repository holds quite different
#   values. They were also made for the statistics of a numerical search, and we use them with exact
#   fits.
# - **The authors' values follow their code in one oddity.** At $\tau = 0.05$ it simulates the
#   middle scenario with a negative $a_1$, and chooses each day's scenario as if it were positive.
# - **The scenarios "as stated" are the quartiles of our own fits**, not the printed Table 2, which
#   does not describe expectiles. Simulated paths cap the lag when a scenario has squared terms,
#   which would otherwise let a path explode.
# - **The shuffles, the out-of-sample losses and the backtests are ours.** For VaR, lCARE chooses
#   its interval at $\tau = 0.05$ and then fits the level that matches $\alpha$. Its scenarios are
#   fixed in advance even with `published=True`, so that no backtest looks ahead.
