# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown] tags=["lesson"]
# # A risk report on your own prices
#
# Which method should you trust with your own money? Each of the four works tests a few methods on
# a few markets. This chapter lets all eleven one-asset methods of the book forecast the same
# prices on the same days, and judges them by the same rules. Afterwards you will be able to run
# that contest on any file of prices, and to tell a clear win from a lucky one.
#
# Set `prices_file` below, or run the chapter from a terminal to get it as one HTML file:
#
# ```sh
# tailbook report prices.csv
# ```
#
# The manual page [Your own files](../book/files.md) lists the files that it reads. Several assets
# become one portfolio here; [model risk](model_risk.ipynb) models them one by one.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"; this chapter uses the same data for both
scale = "quick"  # or "paper"
seed = 0
alpha = 0.01  # tail probability
window = 250  # returns behind each forecast
prices_file = ""  # your own prices, in place of the S&P 500
column = ""  # one asset in that file; if empty, an equal-weight portfolio of all
reading = {}  # options of data.read_prices, such as {"dayfirst": True}
repair_splits = False  # undo the moves that look like stock splits

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tailbook import InputError, backtest, data, garch, var
from tailbook.publish import Chapter, Claim, Verdict, color, plain, subplots

chapter = Chapter("your_data", data_source=data_source, scale=scale, seed=seed)

if prices_file:
    read = data.inspect_prices(prices_file, column=column or None, **reading)
else:
    # The example's form is spelt out, so that flags meant for another chapter's file do not apply.
    form = {"date_column": 1, "date_format": "%Y-%m-%d", "price_column": 2, "decimal": "."}
    with tempfile.TemporaryDirectory() as folder:
        example = Path(folder, "sp500.csv")
        data.load("sp500")["close"].loc["2007":"2016"].rename("S&P 500").to_csv(example)
        read = data.inspect_prices(example, encoding="utf-8", **form)

prices, splits = data.repair_splits(read.prices) if repair_splits else (read.prices, [])
# An asset that does not trade on a day keeps its price. The weights are reset to equal each day.
simple = prices.ffill(limit_area="inside").pct_change(fill_method=None)
returns = np.log1p(simple.mean(axis=1)).dropna()

# %% tags=["hide-input"]
if len(returns) < 4:
    raise InputError(f"The file gives {len(returns)} return(s). A report needs at least four.")
if returns.nunique() == 1:
    raise InputError("The returns never vary, so there is no risk. Check the price column.")
if len(returns) >= 20 and returns.min() > 0:
    raise InputError("The price rises on every date, so there is no loss to learn a risk from.")

NAMES = {
    "normal": "Normal",
    "historical": "Historical",
    "kernel": "Kernel",
    "arch": "ARCH",
    "garch": "GARCH",
    "nonparametric": "Nonparametric",
    "semiparametric": "Semiparametric",
    "fhs": "Filtered historical",
    "caviar": "CAViaR",
    "care": "CARE",
    "lcare": "lCARE",
}


def listing(methods):
    names = [NAMES.get(method, method) for method in methods] or ["none"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


held = simple.count(axis=1).loc[returns.index]
several = prices.shape[1] > 1
name = (
    f"an equal-weight portfolio of {prices.shape[1]} assets"
    if several
    else plain(prices.columns[0])
)
units = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}
unit = units.get(read.facts["Frequency"], "period")
level = f"{100 * alpha:g}%"
draws = {"quick": 1999, "paper": 19_999}[scale]
chapter.about(
    "own" if prices_file else "real",
    f"{len(returns):,} returns of {name}, from {returns.index[0]:%Y-%m-%d} to "
    f"{returns.index[-1]:%Y-%m-%d}. The tail probability is {level}.",
    scale=f"Each p-value rests on {draws:,} simulated samples.",
)

fig, (top, bottom) = subplots(2, 1, height=3.9, sharex=True)
growth = 100 * np.exp(returns.cumsum())
top.plot(growth, color=color(0))
top.set(
    ylabel="Value of 100 invested", yscale="log" if growth.max() > 20 * growth.min() else "linear"
)
bottom.plot(100 * returns, color=color("data"), linewidth=0.6)
bottom.set(xlabel="Date", ylabel="Return (%)")
chapter.figure(
    fig,
    "prices",
    f"The value and the log returns of {name}. A lone spike is worth checking against your source.",
    alt="Two panels over time: the value of an investment above, and its returns below.",
)

# %% [markdown] tags=["lesson"]
# ## The method
#
# A fair contest needs three things. No method may see the future: each forecast rests on the $n$
# returns before its day. All methods must face the same days. And the score must be one that
# no method can improve by shading its forecast up or down.
#
# ### Forecast
#
# The contestants come from the chapters on [risk measures](risk_measures.ipynb),
# [semiparametric VaR](semiparametric_var.ipynb) and [local expectiles](local_expectiles.ipynb).
# On a short history we halve the data between the first window and the test, and some methods
# may have too little to work with.

# %%
n = window if len(returns) >= window + 50 else min(window, len(returns) // 2)
forecasts, tomorrow, unable = {}, {}, {}
for method in var.METHODS:
    try:
        forecasts[method] = var.forecast(returns, method, alpha, n, seed)
        tomorrow[method] = var.next_day(returns, method, alpha, n, seed)
    except InputError as error:
        if method == "normal":  # it runs on any window, so the fault is in the input
            raise
        unable[method] = str(error)

# %% [markdown] tags=["lesson"]
# ### Test, score and compare
#
# A [backtest](backtesting.ipynb) asks whether one method keeps its promise. It cannot say which of
# two honest methods is the better. For that we use the joint loss of Patton, Ziegel and Chen
# (2019), whose mean is lowest for the true VaR and ES. With $I_t$ for a hit and $L_t = -r_t$, it is
#
# $$
# \frac{I_t (L_t - \mathrm{VaR}_t)}{\alpha\, \mathrm{ES}_t}
# + \frac{\mathrm{VaR}_t}{\mathrm{ES}_t} + \log \mathrm{ES}_t - 1 .
# $$
#
# Some method always has the lowest mean loss, if only by luck. So we also find the *model
# confidence set* of Hansen, Lunde and Nason (2011), which contains the best method with a
# probability of about 90%. That promise needs some hits. Without them the loss simply rewards the
# smallest forecast, so we rank only if at least two are expected, and the winner has had one.


# %%
def rank(returns, forecasts):
    VaR, ES = (pd.DataFrame({m: f[risk] for m, f in forecasts.items()}) for risk in ("VaR", "ES"))
    losses = backtest.joint_loss(returns, VaR, ES.where(ES > 0), alpha).dropna()
    if len(losses) < max(10, 2 / alpha):
        return losses, None
    if not backtest.hits(returns, VaR[losses.mean().idxmin()]).any():
        return losses, None
    best = backtest.model_confidence_set(losses, 0.1, simulations=draws, seed=seed)
    return losses, best.sort_values("loss", kind="stable")


tests = {m: backtest.run(returns, f, alpha, seed, simulations=draws) for m, f in forecasts.items()}
losses, ranking = rank(returns, forecasts)

# %% [markdown] tags=["lesson"]
# ## Does it work when we know the answer?
#
# Enter a contestant that only luck can beat. We simulate ten years of a GARCH process with t
# surprises, and add its true VaR and ES to the field. A fair contest should rank the truth at or
# near the top, and keep it in the confidence set nine times in ten.

# %% tags=["lesson"]
process = {"omega": 1.5e-6, "alpha1": 0.08, "beta1": 0.90, "shape": 5.0}
market = garch.simulate(process, 2750, dist="t", seed=seed)
surprise, sigma = garch.Distribution("t", shape=process["shape"]), market["sigma"].iloc[250:]
field = {m: f for (m, _), f in var.forecast_many(market["return"], var.METHODS, [alpha]).items()}
field["Truth"] = pd.DataFrame(
    {"VaR": -sigma * surprise.ppf(alpha), "ES": sigma * surprise.es(alpha)}
)
known_losses, known = rank(market["return"], field)

# %% tags=["hide-input", "lesson"]
error = {m: (field[m]["ES"] / field["Truth"]["ES"] - 1).abs().mean() for m in known.index}
chapter.table(
    pd.DataFrame(
        {
            "Error of ES": error,
            "Loss above the truth's": known["loss"] - known.loc["Truth", "loss"],
            "p-value": known["pvalue"],
            "In the set": known["included"],
        }
    ).rename(index=NAMES),
    "known-truth",
    f"The contest at {level} on {len(known_losses):,} simulated days, best first. The error of ES "
    "is the mean absolute gap to the true ES, relative to it.",
    formats={"Error of ES": ".0%", "Loss above the truth's": ".3f", "p-value": ".3f"},
    data="simulated",
)
chapter.say(
    f"The truth takes place {known.index.get_loc('Truth') + 1} of {len(known)}, and "
    f"{known['included'].drop('Truth').sum()} of the other methods cannot be told from the best. "
    "Compare their errors of ES: a place in the set means that the data cannot convict a method, "
    "which is much less than being right."
)

# %% [markdown]
# ## The verdict

# %% tags=["hide-input"]
outcomes = returns.iloc[n:]
hits = pd.DataFrame({m: backtest.hits(outcomes, f["VaR"]) for m, f in forecasts.items()})
pvalues = pd.DataFrame({m: t["pvalue"] for m, t in tests.items()}).T
expected = alpha * len(outcomes)
ahead = pd.DataFrame({m: row[["VaR", "ES"]].iloc[0] for m, row in tomorrow.items()}).T
next_date = tomorrow["normal"].index[0]
order = list(forecasts if ranking is None else ranking.index)
kept = order if ranking is None else list(ranking.index[ranking["included"]])


def faults(method):
    """Read the three main backtests: of the number of hits, of their timing, and of their size."""
    fails = pvalues.loc[method] < 0.05
    # McNeil and Frey's test has no power on a few hits, although one can be far beyond ES.
    few = hits[method].sum() < 5
    found = {
        f"too {'many' if hits[method].sum() > expected else 'few'} hits": fails["kupiec"],
        "hits come in bunches": fails["duration"] or fails["independence"],
        "ES too low": fails["mcneil_frey"] or (few and fails["acerbi_szekely"]),
    }
    return [fault for fault, shows in found.items() if shows]


def lost(log_loss):
    """Turn a loss in log returns into a share of the position."""
    return -np.expm1(-log_loss)


def span(values):
    low, high = f"{lost(values.min()):.2%}", f"{lost(values.max()):.2%}"
    return low if low == high else f"{low} to {high}"


opening = f"For the {unit} after {returns.index[-1]:%Y-%m-%d},"
spread = f"VaR at {span(ahead['VaR'])} and ES at {span(ahead['ES'])}"
if ranking is None:
    quoted = order
    lack = f"Only {len(losses):,} {unit}s can be scored, which is too few to rank the methods."
    if len(losses) >= max(10, 2 / alpha):
        lack = "The method with the lowest joint loss has never been hit, so none can be ranked."
    headline = [
        f"{opening} the methods put {level} **{spread}** of the position.",
        f"**Too little evidence.** {lack}",
    ]
else:
    best = order[0]
    quoted = [best]
    # A member of the set that ranks below a dropped method owes its place to noisier losses.
    close = list(ranking.index[ranking["included"].cummin()][1:])
    erratic = [method for method in kept[1:] if method not in close]
    company = f" The data cannot tell it from {listing(close)}." * bool(close)
    company += f" The losses of {listing(erratic)} are too erratic to rule out." * bool(erratic)
    if len(kept) in (1, len(order)):
        company = f" The data set it apart from {'every' if len(kept) == 1 else 'no'} other method."
    headline = [
        f"**{NAMES[best]}** has the lowest joint loss over {len(losses):,} {unit}s.{company}",
        f"{opening} it puts {level} **VaR at {lost(ahead.loc[best, 'VaR']):.2%}** and **ES at "
        f"{lost(ahead.loc[best, 'ES']):.2%}** of the position. The whole field puts {spread}.",
    ]

# %% tags=["hide-input"]
# Everything about the prices that could change the headline.
cautions, remaining = [], read.warnings
if len(splits):
    cautions.append(f"{len(splits)} likely split(s) in the prices were undone first.")
    remaining = remaining[remaining["kind"] != "likely split"]
for kind, found in remaining.groupby("kind", sort=False):
    text = f"**Check the prices ({kind}).** {plain(found['detail'].iloc[-1])}"
    if len(found) > 1:
        text += f" This is the latest of {len(found):,} such warnings."
    if kind == "likely split":
        text += (
            " It counts as a real gain or loss here. Use adjusted prices, or set `repair_splits` "
            "(`--repair-splits`)."
        )
    cautions.append(text)
recent, members = returns.iloc[-n:], held.iloc[-n:]
if members.min() < prices.shape[1]:
    full = members == prices.shape[1]
    text = (
        f"**These are not figures for all {prices.shape[1]} assets.** The portfolio holds them all "
        f"on {full.sum():,} of the {n:,} {unit}s behind the forecast."
    )
    if min(full.sum(), (~full).sum()) >= 5:
        text += (
            f" The standard deviation of its returns is {recent[full].std():.2%} on those, and "
            f"{recent[~full].std():.2%} on the others."
        )
    cautions.insert(0, f"{text} Report on each asset with `--column`, or on their common dates.")
wildest = recent.abs().idxmax()
if n >= 30 and 2 * recent[wildest] ** 2 > recent.pow(2).sum():
    cautions.append(
        f"One move, {np.expm1(recent[wildest]):+.1%} on {wildest:%Y-%m-%d}, outweighs all the "
        f"others of the last {n:,} {unit}s together. The forecasts hang on it, and on how each "
        "method treats it."
    )
if (recent == 0).mean() > 0.25:
    cautions.append(
        f"The price does not move on {(recent == 0).mean():.0%} of the last {n:,} {unit}s. With "
        "such stale or coarse prices, VaR can be small although the rare moves are large."
    )

# %% tags=["hide-input"]
# Everything about the methods that could.
last_rows = pd.concat({m: row.iloc[0] for m, row in tomorrow.items()}, axis=1).T.loc[order]
stand_ins = list(last_rows.index[last_rows["fallback"].astype(bool)])
if replaced := [method for method in quoted if method in stand_ins]:
    cautions.append(
        f"The next {unit}'s forecast by {listing(replaced)} exploded, vanished or turned negative, "
        "so historical simulation stands in for it."
    )
if marked := [m for m in quoted if not last_rows.loc[m, "converged"] and m not in stand_ins]:
    cautions.append(
        f"Do not rely on the next {unit}'s forecast by {listing(marked)}: the fit failed, or the "
        "window shows next to no risk."
    )
if ranking is not None and faults(best):
    cautions.append(f"Best is not the same as right. Its record: {'; '.join(faults(best))}.")
sound = [method for method in order if not faults(method)]
if not sound:
    advice = " A longer window (`--window`) gives them more of the tail to learn from."
    record = "Every method fails one of the main backtests." + advice * (alpha * n < 5)
else:
    passed = "any method" if sound == order else listing(sound)
    record = f"The main backtests find no fault with {passed}."
if expected < 5:
    record += (
        f" **Weak evidence.** A right method expects only {expected:.2f} hits in these "
        f"{len(outcomes):,} {unit}s, so passing says little. A longer history or a larger tail "
        "probability would help."
    )
cautions.append(record)
if n < window:
    cautions.append(f"The history is short, so the window is {n} returns, not {window}.")
if alpha * n < 1:
    cautions.append(
        f"A window of {n} returns seldom holds a loss from the {level} tail. Methods that read "
        "the tail off the window will understate the risk."
    )
for reason in dict.fromkeys(unable.values()):
    left_out = [method for method in unable if unable[method] == reason]
    why = reason.replace("window must be a whole number of", "the window must hold")
    cautions.append(f"{listing(left_out)} could not run on this history: {plain(why)}")
chapter.say("\n".join(f"- {line}" for line in headline + cautions))

# %% [markdown]
# ## What was read
#
# A risk number is only as good as the prices behind it. Check that the right columns were used,
# and that the dates are the ones you expect.

# %% tags=["hide-input"]
chapter.table(read.facts.rename_axis("Item").to_frame("As read"), "file", "How the file was read.")
if several:
    count = f"{held.min()} to {held.max()}" if held.nunique() > 1 else f"all {held.max()}"
    chapter.say(
        f"The portfolio holds {count} assets, each from its first price to its last, and is reset "
        f"to equal weights every {unit}. An asset without a price on a date keeps its last one."
    )
if len(read.dropped):
    lines = read.dropped.groupby("reason", sort=False)["line"]
    first = lines.agg(lambda s: ", ".join(map(str, s.iloc[:8])) + ", …" * (len(s) > 8))
    chapter.table(
        pd.DataFrame({"Count": lines.size(), "Lines": first}).rename_axis("Reason"),
        "dropped",
        "Lines of the file that gave no price.",
    )
else:
    chapter.say("No line of the file was dropped.")
if len(read.warnings):
    shown = read.warnings.groupby("kind").head(8)
    chapter.table(
        shown[["date", "asset", "kind", "detail"]].rename(columns=str.capitalize),
        "warnings",
        f"Warnings about the prices ({len(shown)} of {len(read.warnings):,}). A split looks like a "
        "crash, a stale price hides risk, and a gap packs several moves into one return.",
        index=False,
    )
else:
    chapter.say("Nothing looks like a split, a stale price or a gap.")

# %% [markdown]
# ## Tomorrow's risk
#
# Value at risk (VaR) is the loss that should be exceeded only with the tail probability. Expected
# shortfall (ES) is the average loss when it is exceeded. The methods forecast both in log returns,
# as the CSV files give them. A log loss of x takes the share 1 − exp(−x) of the position, which is
# a little less than x and never more than all. For ES this conversion errs on the side of caution.
# The spread between the methods is itself a risk: that of having picked the wrong one.

# %% tags=["hide-input"]
IDEAS = {
    "normal": "Normal tail, constant volatility",
    "historical": "The window's own worst returns",
    "kernel": "The window's own worst returns, smoothed",
    "arch": "Normal tail, volatility from the last move",
    "garch": "Normal tail, volatility from recent moves",
    "nonparametric": "Smoothed tail, volatility by kernel regression",
    "semiparametric": "Smoothed tail, corrected GARCH volatility",
    "fhs": "The window's own tail, GARCH volatility",
    "caviar": "A quantile that follows its own past",
    "care": "An expectile regressed on the last return",
    "lcare": "CARE on a window that adapts",
}
outlook = (100 * ahead.loc[order]).add_suffix(" (%)")
outlook = outlook.join(100 * lost(ahead).add_suffix(", share lost (%)"))
if ranking is not None:
    outlook["In the set"] = ranking["included"]
chapter.table(
    outlook.assign(Idea=pd.Series(IDEAS)).rename(index=NAMES),
    "tomorrow",
    f"{level} VaR and ES of {name} for the next {unit}, from the last {n:,} "
    "returns: first as log returns, then as shares of the position. "
    f"{'' if ranking is None else 'The best-ranked method is first. '}"
    + f"Historical simulation stands in for {listing(stand_ins)} here."
    * bool(stand_ins),
    formats=".2f",
)

# %% [markdown]
# ## The forecasts and their hits
#
# A *hit* is a loss beyond that day's VaR. Each panel shows one method's past forecasts as a line
# below the returns. A good line hugs the returns in calm times and gets out of the way in wild
# ones, so that its hits are few and evenly spread.

# %% tags=["hide-input"]
from matplotlib.dates import AutoDateLocator

rows = (len(order) + 1) // 2
fig, axes = subplots(rows, 2, height=0.5 + 1.45 * rows, sharey=True, squeeze=False)
reach = 1.5 * max(outcomes.abs().quantile(0.998), forecasts["normal"]["VaR"].max())
for ax, method in zip(axes.flat, order, strict=False):
    ax.plot(100 * outcomes, color=color("data"), linewidth=0.4)
    ax.plot(-100 * forecasts[method]["VaR"], color=color(method), linewidth=0.8)
    ax.plot(100 * outcomes[hits[method]].clip(-0.97 * reach), ".", color=color("hit"), ms=3)
    ax.set_title(f"{NAMES[method]}: {hits[method].sum():,} hits")
    ax.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=6))
for ax in axes.flat[len(order) :]:
    ax.remove()
axes[0, 0].set_ylim(-100 * reach, 50 * reach)
fig.supylabel("Return (%)", fontsize="medium")
chapter.figure(
    fig,
    "paths",
    f"Returns (grey), minus the {level} VaR (line) and hits (dots). A right method would have "
    f"about {expected:,.1f} hits. Extremes are cut off, and such hits sit at the edge.",
    alt="One panel for each method, with returns over time, a VaR line below them and marked hits.",
)

# %% [markdown]
# ## The backtests
#
# A backtest asks whether a method kept its promise: the right number of hits, at unpredictable
# times, and of the size that its ES announced. The first table gives each method's record. Its
# reading rests on Kupiec's test for the number, the independence and duration tests for the
# timing, and McNeil and Frey's test for the size, joined by Acerbi and Székely's when hits are few.

# %% tags=["hide-input"]
record = pd.DataFrame(
    {
        "Hits": hits.sum(),
        "Share": hits.mean(),
        "Basel zone": {m: backtest.traffic_light(hits[m], alpha).details["zone"] for m in order},
        "Reading": {m: "; ".join(faults(m)) or "no fault found" for m in order},
    }
)
chapter.table(
    record.loc[order].rename(index=NAMES),
    "record",
    f"Hits in {len(outcomes):,} {unit}s, against a promised share of {level}. A fault is a "
    "p-value below 0.05.",
    formats={"Share": ".2%"},
)

# %% [markdown]
# The next table puts every test in plain words. With this many tests, even a right method will
# often fail one by chance, so look for a pattern. Passing is weak praise when hits are few.

# %% tags=["hide-input"]
QUESTIONS = {
    "binomial": ("Binomial", "Is the number of hits as promised?"),
    "traffic_light": ("Traffic light", "Are hits few enough for a supervisor's green zone?"),
    "kupiec": ("Kupiec", "Is the share of hits as promised?"),
    "first_failure": ("First failure", "Did the first hit come when it should?"),
    "independence": ("Independence", "Is a hit no likelier right after another?"),
    "conditional_coverage": ("Conditional coverage", "Do Kupiec and independence hold together?"),
    "time_between_failures": ("Time between failures", "Are the waits between hits as promised?"),
    "mixed_kupiec": ("Mixed Kupiec", "Are both the waits and the share as promised?"),
    "duration": ("Duration", "Is the chance of a hit the same however long ago the last was?"),
    "dynamic_quantile": ("Dynamic quantile", "Do past hits and the VaR fail to predict a hit?"),
    "mcneil_frey": ("McNeil-Frey", "Are the losses on hit days no larger than ES?"),
    "acerbi_szekely": ("Acerbi-Szekely", "Is the total of those losses no larger than promised?"),
    "conditional_calibration": (
        "Conditional calibration",
        "Is ES high enough, and VaR not too high?",
    ),
}
failed = pvalues.loc[order] < 0.05
failed["traffic_light"] = record["Basel zone"] != "green"


def answer(test):
    defined = pvalues.loc[order, test].notna()
    no, yes = defined.index[defined & failed[test]], defined.index[defined & ~failed[test]]
    why = next((tests[m].loc[test, "note"] for m in defined.index[~defined]), "")
    if not defined.any():
        return f"Cannot tell: {why}."
    if len(no) and len(yes):
        text = f"No for {listing(no)}." if len(no) <= len(yes) else f"Only for {listing(yes)}."
    else:
        text = "No, for every method tested." if len(no) else "No sign to the contrary."
    return text + f" Cannot tell for {listing(defined.index[~defined])}: {why}." * bool(why)


chapter.table(
    pd.DataFrame(
        {title: {"Question": text, "Answer": answer(t)} for t, (title, text) in QUESTIONS.items()}
    ).T,
    "readings",
    "What each backtest asks, and its answer at the 5% level.",
)
titles = {test: title for test, (title, _) in QUESTIONS.items()}
for part, chosen in {"number and timing": slice(0, 6), "timing and size": slice(6, None)}.items():
    chapter.table(
        pvalues.loc[order].iloc[:, chosen].rename(index=NAMES, columns=titles),
        "p-values",
        f"P-values of the tests of {part}. A dash marks a test that needs more hits.",
        formats=".3f",
        part=part,
        dropdown=True,
    )

# %% [markdown]
# ## The ranking
#
# The joint loss scores VaR and ES together. It fines a method for the size of each hit and charges
# it daily for caution, so lower is better. The *model confidence set* holds the methods that the
# data cannot tell from the best, at the 90% level. Their order may well be noise. A method with
# wild losses can stay in the set just because it is so hard to measure, so prefer the members with
# the fewest faults in the backtests.

# %% tags=["hide-input"]
if ranking is None:
    chapter.say(
        f"{lack} A ranking at {level} needs at least {max(10, np.ceil(2 / alpha)):,.0f} {unit}s "
        "with a positive ES after the first window, and a winner that has had a hit."
    )
else:
    trouble = {
        "Failed fits": {m: (~f["converged"] & ~f["fallback"]).sum() for m, f in forecasts.items()},
        "Stand-ins": {m: f["fallback"].sum() for m, f in forecasts.items()},
    }
    standings = {
        "Place": ranking["loss"].rank(method="min"),
        "Mean loss": ranking["loss"],
        "Above the best": ranking["loss"] - ranking["loss"].min(),
        "p-value": ranking["pvalue"],
        "In the set": ranking["included"],
    }
    skipped = len(outcomes) - len(losses)
    chapter.table(
        pd.DataFrame(standings | trouble).loc[order].rename(index=NAMES),
        "ranking",
        f"The methods by mean joint loss over the same {len(losses):,} {unit}s. A failed fit keeps "
        "the last good parameters. Historical simulation stands in where a forecast explodes, "
        "vanishes or turns negative."
        + f" {skipped:,} {unit}s are left out because some ES was not positive."
        * bool(skipped),
        formats=dict.fromkeys(["Mean loss", "Above the best", "p-value"], ".3f"),
    )
    fig, ax = subplots(height=3.2)
    for method in order[1:6]:
        gap = (losses[method] - losses[order[0]]).cumsum()
        ax.plot(gap, color=color(method), label=NAMES[method])
    ax.axhline(0, color=color(order[0]), label=NAMES[order[0]])
    ax.set(xlabel="Date", ylabel="Cumulative loss above the best")
    fig.legend(loc="outside upper center", ncols=6, columnspacing=1.2)
    chapter.figure(
        fig,
        "race",
        f"The lead of the best method, {NAMES[order[0]]}, over its rivals. A steady climb is a "
        "lasting edge; a single jump is one bad day.",
        alt="Lines over time show each rival's cumulative joint loss less that of the best method.",
    )

# What `tailbook report` writes as CSV files beside its page. Thin evidence excludes no method.
scored = ranking
if ranking is None and len(losses) >= 10:
    scored = losses.mean().sort_values().to_frame("loss").assign(included=True)
files = {
    "forecasts": pd.concat(
        {
            m: f[["VaR", "ES", "converged", "fallback"]].assign(log_return=outcomes, hit=hits[m])
            for m, f in forecasts.items()
        },
        names=["method", "date"],
    ),
    "next_day": ahead.assign(date=next_date).rename_axis("method"),
    "backtests": pd.concat(tests, names=["method", "test"]),
    "ranking": pd.DataFrame(scored, columns=["loss", "pvalue", "included"]).rename_axis("method"),
    "prices_used": prices,
    "dropped": read.dropped.set_index("line"),
    "warnings": read.warnings.set_index("date"),
}

# %% [markdown]
# ## What holds
#
# These questions are ours, since no work runs this contest. One method beats another if a bootstrap
# test finds its mean joint loss lower at the 5% level. An answer needs a history that should hold
# at least ten hits.


# %% tags=["hide-input"]
def duel(claim, challenger, holder):
    if ranking is None or not {challenger, holder} <= set(losses):
        lack = Verdict.open("The history holds too little evidence for this comparison.")
        return Claim(claim, lack, "", on="record", ours=True)
    pair = backtest.model_confidence_set(losses[[challenger, holder]], simulations=draws, seed=seed)
    gap = pair["loss"].diff().iloc[-1]
    return Claim(
        claim,
        Verdict.tested(pair["pvalue"].min(), gap > 0).needs(expected),
        f"The loss of {NAMES[challenger]} is {abs(gap):.3f} {'below' if gap > 0 else 'above'} that "
        f"of {NAMES[holder]}.",
        on="ranking",
        ours=True,
    )


normal = pvalues.loc["normal", "acerbi_szekely"]  # one-sided
chapter.what_holds(
    [
        Claim(
            "A normal distribution understates the tail.",
            Verdict.tested(2 * min(normal, 1 - normal), normal < 0.5).needs(expected),
            f"It has {hits['normal'].sum():,} hits where {expected:,.1f} are expected. We use the "
            "Acerbi-Szekely test of its ES, on both sides.",
            on="record",
            ours=True,
        ),
        duel("Following volatility beats plain historical simulation.", "fhs", "historical"),
        duel("The data's own tail beats a normal one.", "fhs", "garch"),
        duel("Our version of the semiparametric method beats GARCH.", "semiparametric", "garch"),
        duel("In our version of lCARE, a window that adapts beats a fixed one.", "lcare", "care"),
    ]
)

# %% [markdown] tags=["lesson"]
# ## Where we depart from the source
#
# - **No work runs this contest.** Khanom (2016) backtests seven of the methods,
#   and the lCARE slides judge expectiles by the portfolios that they insure. The joint loss and the
#   confidence set are applied here to all of them.
# - **One window for all.** That keeps the contest simple, but it does not suit every method
#   equally. A window of 250 days holds two or three losses from the 1% tail, which is very few for
#   the methods that model the tail directly.
# - **Simulated p-values.** With few hits the usual chi-squared p-values are unreliable, so we
#   simulate them.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Honesty pays
#
# Suppose that a method has the true VaR. Show that its expected joint loss is lowest when it also
# reports the true ES.

# %% [markdown] tags=["solution"]
# **Solution.** Write $e$ for the reported ES. At the true VaR, the mean of
# $I_t (L_t - \mathrm{VaR})$ is $\alpha\,(\mathrm{ES} - \mathrm{VaR})$, so the expected loss is
# $\mathrm{ES}/e + \log e - 1$. Its derivative $(e - \mathrm{ES})/e^2$ changes sign at the true ES.
# On the simulated days, scaling the true ES gives:

# %% tags=["solution"]
truth = field["Truth"]
scaled = {
    factor: backtest.joint_loss(market["return"], truth["VaR"], factor * truth["ES"], alpha).mean()
    for factor in (0.8, 0.9, 1.0, 1.1, 1.25, 1.5)
}
chapter.table(
    pd.Series(scaled, name="Mean loss").rename_axis("Factor"),
    "scaled",
    "The joint loss of the true VaR with a multiple of the true ES.",
    formats=".3f",
    data="simulated",
)

# %% [markdown] tags=["exercise"]
# ### Does the winner stay the winner?
#
# Rank the methods on each half of the test days. Would the winner of the first half have served
# you well in the second?

# %% [markdown] tags=["solution"]
# **Solution.** The winner of a sample owes part of its lead to luck, which does not repeat. Large
# gaps tend to last, and small ones do not.

# %% tags=["solution"]
middle = len(losses) // 2
halves = {"First half": losses.iloc[:middle], "Second half": losses.iloc[middle:]}
places = pd.DataFrame({half: part.mean().rank(method="min") for half, part in halves.items()})
chapter.table(
    places.sort_values("First half").rename(index=NAMES), "halves", "Each method's place by half."
)

# %% [markdown] tags=["exercise"]
# ### Why choose at all?
#
# Average the forecasts of all the methods, and enter the average in the contest. Then try your own
# rule for combining them, or a longer `window`. Take care to use nothing that was unknown on the
# day: averaging only the members of the confidence set would be cheating. Why?

# %% [markdown] tags=["solution"]
# **Solution.** The set was chosen by looking at the test days. A plain average uses no such
# knowledge, and the methods' errors partly cancel in it.

# %% tags=["solution"]
average = sum(f[["VaR", "ES"]] for f in forecasts.values()) / len(forecasts)
scores = rank(returns, forecasts | {"Average": average})[0].mean()
chapter.say(f"The average takes place {scores.rank()['Average']:.0f} of {len(scores)}.")
