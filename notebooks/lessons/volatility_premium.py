# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The volatility premium
#
# In 2017 selling options looked like the easiest job on Wall Street. Month after month their prices
# allowed for more movement than the market delivered. Then came February 2018.
#
# The figure compares the VIX, which restates the prices of one-month options on the S&P 500 as a
# yearly volatility, with the volatility that the index went on to have over the next 21 trading
# days.

# %% tags=["parameters"]
# The text describes the run with these values.
seed = 0

# %%
import arch.data.vix
import numpy as np
import pandas as pd

from tailbook import data, options
from tailbook import volatility_premium as vp
from tailbook.publish import Lesson, color, subplots

lesson = Lesson("volatility_premium")

sp500 = data.load("sp500_2022").iloc[:, 0]
vix = arch.data.vix.load()["vix"].dropna() / 100  # 2014 to 2018; installed with arch
followed = np.sqrt(252 * (np.log(sp500).diff() ** 2).rolling(21).mean()).shift(-21)
days = pd.DataFrame({"implied": vix, "realised": followed}).dropna()

(100 * days.loc[["2017-06-01", "2018-01-26"]]).round(1)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.2)
ax.plot(100 * days["implied"], color=color("model_free"), linewidth=1, label="Implied (VIX)")
ax.plot(100 * days["realised"], color=color("truth"), linewidth=1, label="Realised afterwards")
ax.set(xlabel="Year", ylabel="Yearly volatility (%)", ylim=(0, 50))
ax.legend(loc="upper left", ncols=2)
lesson.figure(
    fig,
    "What options on the S&P 500 charged for the month ahead, and what that month brought.",
    alt="The implied line lies above the realised one most of the time. Now and then, as in "
    "August 2015 and early 2018, the realised line leaps far above it.",
)

# %% [markdown]
# [Implied volatility](option_implied_var.ipynb) was the higher of the two on 81% of days. But on
# 26 January 2018 options charged for 11%, and the month that followed brought 26%. The amount by
# which implied volatility exceeds realised volatility on average is the *volatility premium*.
# Collecting it looks like any insurer's business: a steady income, and now and then a large claim.
#
# But volatility is not a thing that you can buy and put in a drawer. So how does a gap between two
# volatilities turn into money? We answer that first. Then we ask which stocks have the most
# overpriced options, and find that the obvious way to tell can be fooled.
#
# ## A bet on movement
#
# A *call* with strike $K$ pays $X = \max(S_h - K, 0)$ when it expires, $h$ years from now. Buying
# it, at a price $C$, is mostly a bet that the stock will rise, which is not the bet that we want.
#
# To take the direction out, recall that an option's [delta](portfolios.ipynb), $\delta$, is the
# slope of its price in the stock's price. If you also sell short $\delta$ shares (borrow them, and
# sell at today's price $S_0$), a small move changes the two holdings by equal and opposite amounts.
# You are *delta-hedged*. At expiry you buy the shares back. Leaving aside interest and dividends,
# your profit is
#
# $$
# \Pi = X - C - \delta\,(S_h - S_0). \tag{1}
# $$

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"on {(days.implied > days.realised).mean():.0%} of days")
    says(f"charged for {days.implied['2018-01-26']:.0%}")
    says(f"brought {days.realised['2018-01-26']:.0%}")

# %% [markdown]
# **Definition: Delta-hedged return.** The *delta-hedged return* of an option is the profit (1) over
# the size of the position, which is the net amount that changes hands today:
#
# $$
# \frac{\Pi}{\lvert C - \delta S_0 \rvert}. \tag{2}
# $$

# %% [markdown]
# ### By hand
#
# A stock stands at 50. A call *at the money*, which means with a strike of 50, costs 2.50 and has a
# delta of one half. The size of the position is $\lvert 2.50 - 25 \rvert = 22.50$.
#
# | Stock ends at | 44 | 50 | 56 |
# |---|--:|--:|--:|
# | Profit on the call | −2.50 | −2.50 | 3.50 |
# | Profit on the shares | 3.00 | 0 | −3.00 |
# | Hedged return | 2.2% | −11.1% | 2.2% |
#
# You earn the same whether the stock falls by 6 or rises by 6, and you lose if it stays put.


# %%
def hedged_return(price, delta, strike, spot, final):
    """Return (2) for a call that is hedged once and held to expiry."""
    profit = np.maximum(final - strike, 0) - price - delta * (final - spot)
    return profit / abs(price - delta * spot)


calls = pd.DataFrame({"final": [44, 50, 56]})
calls = calls.assign(kind="call", strike=50, spot=50, bid=2.5, ask=2.5, hedge=0.5)
by_hand = hedged_return(2.5, 0.5, 50, 50, calls["final"])

assert np.allclose(by_hand, vp.option_returns(calls))
print((100 * by_hand).round(1).tolist())

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.1)
ends = np.linspace(40, 60, 81)
on_call, on_shares = np.maximum(ends - 50, 0) - 2.5, -0.5 * (ends - 50)
ax.axhline(0, color=color(7), linewidth=0.7)
ax.plot(ends, on_call, "--", color=color(1), label="The call")
ax.plot(ends, on_shares, ":", color=color(7), label="Half a share, sold")
ax.plot(ends, on_call + on_shares, color=color(0), linewidth=2.2, label="Both")
ax.set(xlabel="Stock price at expiry", ylabel="Profit", xticks=range(40, 61, 5))
ax.legend(loc="upper center")
lesson.figure(
    fig,
    "A hedged call gains from a large move in either direction.",
    alt="A hockey stick and a falling line add up to a V, which is below zero from 45 to 55.",
)

# %% [markdown]
# The package's [`option_returns`](../../book/api/volatility_premium.md) agrees. The V in the figure
# has a simple formula, $\Pi = \tfrac12 \lvert S_h - S_0 \rvert - C$. Now suppose that the stock's
# return is normal, with mean zero and yearly volatility $\sigma$. The mean size of a standard
# normal variable is $\sqrt{2/\pi}$, so the first term has a mean of $S_0\, \sigma \sqrt{h/(2\pi)}$.
# The option's implied volatility, IV, is by definition the $\sigma$ at which its price is fair. So
# $C$ is the same expression with IV in place of $\sigma$, and
#
# $$
# \mathbb{E}[\Pi] \approx S_0 \sqrt{\frac{h}{2\pi}}\; (\sigma - \mathrm{IV}). \tag{3}
# $$
#
# **A hedged option buys volatility at the price IV.** Over a month, each percentage point by which
# $\sigma$ beats IV is worth 0.12% of the stock's price. As a return (2) it is about twice that,
# since the position is about half a share.
#
# ## Hedge every day
#
# Equation (3) holds only on average, since a wild month can end where it began. To be paid for the
# whole path, reset the hedge every evening. Over one day, 1/252 of a year, in which the
# stock moves by $\Delta S$, a Taylor expansion gives the change in the option's price:
#
# $$
# \Delta C \approx \delta\, \Delta S + \tfrac12 \Gamma\, (\Delta S)^2 + \Theta / 252. \tag{4}
# $$
#
# Here *gamma*, $\Gamma$, is the curvature of the price in the stock, and *theta*, $\Theta$, is its
# slope in time. The hedge cancels the first term. The second is never negative, because the price
# curves upwards, so the holder gains from any move at all. The third is the rent that she pays for
# this, as the option ages.
#
# How high is the rent? Write $\Delta S = S r$ for a daily return $r$. The Black-Scholes price is
# the one at which she breaks even when the stock has the implied volatility, that is, when $r^2$
# averages $\mathrm{IV}^2 / 252$. So $\Theta = -\tfrac12 \Gamma S^2\, \mathrm{IV}^2$. Put this into
# (4), and add up the days.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"worth {0.01 * np.sqrt(1 / 12 / (2 * np.pi)):.2%}")

# %% [markdown]
# **Proposition: A hedged option earns the gap in variance.** If an option is bought and hedged
# daily at the implied volatility IV, its profit at expiry is
#
# $$
# \Pi \approx \sum_t \tfrac12 \Gamma_t S_t^2 \left( r_{t+1}^2 - \mathrm{IV}^2 / 252 \right).
# \tag{5}
# $$

# %% [markdown]
# Each day compares the variance that was realised with the variance that was paid for. With a VIX
# of 16%, the break-even is a daily move of $16\%/\sqrt{252}$, or 1%. We assumed nothing about how
# returns are really distributed, so we can test (5) on the real index. Every 21 trading days we buy
# a call at the money, and hedge it daily. Real quotes cannot ship with this book, so **we price the
# call by the Black-Scholes formula at that day's VIX**.


# %%
def hedge_daily(start):
    """Return the profit on a one-month call, and formula (5), in % of the index."""
    S = 100 * sp500.loc[start:].to_numpy()[:22] / sp500[start]
    iv, left = vix[start], np.arange(21, 0, -1) / 252  # years to expiry, each evening
    price = options.black_scholes("call", 100, 100, left[0], iv)
    slopes = options.greeks("call", S[:-1], 100, left, iv)

    profit = max(S[-1] - 100, 0) - price - slopes.delta @ np.diff(S)
    gaps = (np.diff(S) / S[:-1]) ** 2 - iv**2 / 252
    return {"profit": profit, "formula": (slopes.gamma * S[:-1] ** 2 / 2) @ gaps}


months = pd.DataFrame({start: hedge_daily(start) for start in days.index[::21]}).T
months.agg(["mean", "sem", "min", "max"]).round(2)  # sem: the mean's standard error

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, (top, bottom) = subplots(2, 1, height=5.2)
top.axline((0, 0), slope=1, color=color("data"))
top.plot(months["formula"], months["profit"], "o", color=color(0), markersize=4)
top.set(
    xlabel="Formula (5) (% of the index)",
    ylabel="Buyer's profit (%)",
    title="The formula against the hedge",
)
shades = [color("hit") if profit > 0 else color(0) for profit in months["profit"]]
bottom.bar(months.index, -months["profit"], 22, color=shades)
bottom.set(xlabel="Year", ylabel="Seller's profit (%)", title="The seller usually wins")
lesson.figure(
    fig,
    "One-month calls on the S&P 500, hedged daily. The index and the VIX are real, and the "
    "option prices are a model's.",
    alt="Above, the buyer's profits lie on the diagonal, but for one. Below, the seller's are "
    "small and positive in most months, with a few losses.",
)

# %% [markdown]
# The buyer lost in 48 of the 60 months, and on average lost 0.34% of the index a month, which is
# over four standard errors. What she lost, the seller won.
#
# The formula is typically right to within 0.05% of the index, but one dot is far off the line. That
# call expired on 5 February 2018, when the index fell by 4.1% in a day, and it cost its seller as
# much as eight average months had earned. A Taylor expansion is for small moves, and so is a delta
# hedge: neither survives a jump. The fright then made options so expensive that the very next call
# was the seller's best.
#
# Do not give up your studies to sell options just yet. The VIX includes the expensive puts far
# below the index, so it overstates what a call at the money sells for. We paid no costs, and these
# five years had no 2008 and no 2020. Besides, the seller loses when markets are in turmoil, which
# is when [a dollar is worth most](pricing_kernel.ipynb). Some premium is only fair pay for that.
#
# ## Which options are expensive?
#
# Hundreds of single stocks have options too. If some carry a larger premium than others, we could
# buy the cheap ones and sell the expensive ones, and a storm that hit both would largely cancel.
#
# By (3), an option is cheap when its IV is below the stock's future volatility. We do not know
# that, so we use the volatility that was realised over the *past* year, and call it RV.
# [Goyal and Saretto (2009)](../../book/bibliography.md#goyal2009) rank options by the *log
# difference*, $\log \mathrm{RV} - \log \mathrm{IV}$.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    miss = (months.profit - months.formula).abs()
    expiry = sp500.loc[miss.idxmax() :].index[21]
    says("within 0.05%", miss.median() < 0.05)
    says(f"{expiry.day} {expiry:%B %Y}, when the index fell by {-sp500.pct_change()[expiry]:.1%}")
    says("eight average months", round(-months.profit[miss.idxmax()] / months.profit.mean()) == 8)
    says("the very next call was the seller's best", months.profit.idxmin() == expiry)
    says(f"lost in {(months.profit < 0).sum()} of the {len(months)} months")
    says(f"lost {-months.profit.mean():.2f}%")
    says("over four standard errors", 4 < -months.profit.mean() / months.profit.sem() < 5)

# %% [markdown]
# **Algorithm: Portfolio sort.** Every month:
#
# 1. Rank the options by a signal, and cut them into ten equal groups, the *deciles*. Decile 1 is
#    the most expensive, and decile 10 the cheapest.
# 2. Hold each to expiry, and average the hedged returns within each decile.
# 3. Record the *long-short* return: decile 10, bought (long), less decile 1, sold (short).
#
# Then test whether the mean of those monthly returns is zero.

# %% [markdown]
# The options of one month share the same market moves, so it is the months that count as
# observations, and not the options.
#
# We try this on the real prices of 452 stocks, with **simulated quotes** for the 48 months from
# December 2003. The simulation first sets fair prices, at which hedged options break even on
# average. Then each month it moves each stock's IV up or down at random, by about a tenth of its
# value. From here on, *a premium* means such a difference in price between options on equally
# volatile stocks. Here are a few of the calls, with their delta in the column `hedge` and the
# stock's price at expiry in `final`.

# %%
prices, _ = data.repair_splits(data.load("stocks452"))


def simulated_calls(**planted):
    market = vp.simulate_market(prices, strikes=1, seed=seed, **planted)
    return vp.build_sample(market.quotes, market.stocks).select().query("kind == 'call'")


calls = simulated_calls(premium=0.1)
calls[["rv", "iv", "spot", "strike", "bid", "ask", "hedge", "final"]].head(3).round(2)

# %% [markdown]
# Only the two outer deciles are traded, so a month of the sort takes three lines.


# %%
def long_short(month):
    """Return the cheapest tenth's hedged return less the most expensive tenth's."""
    signal, earned = np.log(month["rv"] / month["iv"]), vp.option_returns(month)
    cheap, expensive = signal >= signal.quantile(0.9), signal <= signal.quantile(0.1)
    return earned[cheap].mean() - earned[expensive].mean()


strategy = calls.groupby("date").apply(long_short)

deciles = vp.sort_options(calls, "log_difference")
assert np.allclose(strategy, vp.portfolio_returns(calls, deciles)["long-short"])
print(f"Mean {strategy.mean():.1%} a month, standard error {strategy.sem():.1%}")

# %% [markdown]
# The sort finds the premium, and earns 1.5% a month. A researcher who saw this in real quotes would
# be pleased. Should she be?
#
# ### A confound
#
# A stock that was unusually wild last year will probably be calmer next month, because volatility
# [reverts to its mean](volatility.ipynb). A fair IV allows for that, and lies below such a stock's
# RV. So the log difference calls options on volatile stocks cheap even when they are fairly priced,
# and the long side fills up with them.
#
# Now suppose that options on volatile stocks earn more, or less, for some reason of their own. The
# sort will collect that return too, and credit it to the premium. RV is then a *confound*: it goes
# with the signal and also moves the outcome. It can invent a premium or hide one.
# [Cao and Han (2013)](../../book/bibliography.md#cao2013) find that hedged options earn *less* when
# a stock has much volatility of its own, unrelated to the market's, and that would hide one.
#
# The cure is to compare like with like.
# [Fritzsch (2022)](../../book/bibliography.md#fritzsch2022) ranks each option by
#
# $$
# F(\mathrm{IV} \mid \mathrm{RV}), \tag{6}
# $$
#
# the share of options *with the same RV* that have a lower IV. In other words, estimate the 10% and
# 90% [conditional quantiles](conditional_quantiles.ipynb) of IV given RV, buy below the lower curve
# and sell above the upper one. At every level of RV a tenth of the options falls on each side, so
# with the true curves both sides would hold the same mix of stocks. We estimate the curves by
# leveraging, the method of that lesson, and call this sort *given RV*.
#
# ## Does it work when we know the answer?
#
# We build a second market that has only a confound, of the kind that invents a premium. The more
# volatile a stock, the further its options are priced below their fair value, but among stocks of
# equal RV there is nothing to find. A sort that measures the premium should earn a return in the
# first market, and none in the second. For each sort we record the mean long-short return, its
# standard error, and the *RV gap*, the mean RV of the long side less that of the short, all in
# percent.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"earns {strategy.mean():.1%} a month")
    says("finds the premium", strategy.mean() > 3 * strategy.sem())
    wild = calls.nlargest(len(calls) // 10, "rv")
    says("lies below", (wild.iv < wild.rv).mean() > 2 / 3)
    says("fills up with them", (deciles[wild.index] == 10).mean() > 0.25)

# %%
markets = {"Premium": calls, "Confound": simulated_calls(confound=0.25)}
methods = {"Log difference": "log_difference", "Given RV": "leveraging"}
settings = {"published": True, "tune": False}  # the thesis's steps, no cross-validation

sorts, earned, results = {}, {}, {}
for market, sample in markets.items():
    for name, method in methods.items():
        key = market, name
        sorts[key] = vp.sort_options(sample, method, seed=seed, **settings)
        earned[key] = vp.portfolio_returns(sample, sorts[key])
        gap = vp.portfolio_means(sample, sorts[key], sample["rv"])["long-short"]
        gain = earned[key]["long-short"]
        results[key] = {"return": gain.mean(), "error": gain.sem(), "RV gap": gap.mean()}

results = 100 * pd.DataFrame(results).T
results.round(1)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, axes = subplots(2, 1, height=5, sharex=True, sharey=True)
lean = vp.portfolio_means(calls, deciles, calls["rv"]).loc["call", "long-short"]
month = 100 * calls.loc[calls["date"] == lean.sort_values().index[len(lean) // 2], ["rv", "iv"]]
for ax, name in zip(axes, methods, strict=True):
    place = sorts["Premium", name][month.index]
    ax.plot(month["rv"], month["iv"], ".", color=color("data"))
    for decile, mark, shade, label in ((1, "v", 1, "Sold"), (10, "^", 0, "Bought")):
        side = month[place == decile]
        ax.plot(side["rv"], side["iv"], mark, color=color(shade), label=label)
        ax.axvline(side["rv"].mean(), color=color(shade), linestyle=":")
    ax.set(ylabel="IV (%)", title=name)
axes[1].set_xlabel("Realised volatility of the past year, RV (%)")
axes[0].legend(loc="lower right")
lesson.figure(
    fig,
    "What each sort trades in a typical month of the market with a premium. A dot is a call, and "
    "the dotted lines mark the mean RV of each side.",
    alt="Two copies of a rising cloud. Under the log difference the calls bought lie further "
    "right than those sold. Given RV, they line the lower and upper edges of the cloud.",
    simulated=True,
)

# %% [markdown]
# The upper panel shows the lean that we expected: the log difference buys further to the right than
# it sells. Given RV, the trades follow the two edges of the cloud. The two sides still differ in a
# single month, but over all months the gap falls from 6 points to about 1 the other way. Does the
# lean matter for what the sorts earn?

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    leans = results.loc["Premium", "RV gap"]
    says(f"from {leans['Log difference']:.0f} points")
    says("about 1 the other way", -1.8 < leans["Given RV"] < -0.5)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, axes = subplots(2, 1, height=4.8, sharex=True, sharey=True)
titles = {"Premium": "A true premium: both find it", "Confound": "Only a confound: one is fooled"}
for ax, market in zip(axes, markets, strict=True):
    for name, shade, mark in zip(methods, (3, "leveraging"), "so", strict=True):
        means = 100 * earned[market, name].mean().drop("long-short")
        ax.plot(range(1, 11), means, marker=mark, color=color(shade), label=name)
    ax.set(ylabel="Return (% a month)", title=titles[market], xticks=range(1, 11))
axes[1].set_xlabel("Decile, from expensive to cheap")
axes[0].legend()
lesson.figure(
    fig,
    "Mean hedged returns of the deciles in the two markets.",
    alt="With a premium, returns rise across the deciles under both sorts. With only a confound, "
    "they rise under the log difference and show no trend given RV.",
    simulated=True,
)

# %% [markdown]
# Where there is a premium, both sorts find it, and the difference between them is within noise.
# Where there is none, **the log difference still earns 1.3% a month**, over three standard errors
# from zero. The RV gap gives it away: the stocks on its long side are 24 points more
# volatile than those on its short side. Holding RV fixed shrinks that gap to under 2 points, and
# leaves a return that we cannot tell from zero.
#
# The money that the log difference makes in the second market is real enough, but it is a reward
# for choosing volatile stocks, and a sort on RV would have found it without looking at a single
# option price. So whenever you are shown a sort, ask what else differs between its two ends.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    t, fooled = results["return"] / results["error"], results.loc["Confound", "Log difference"]
    lead = (earned["Premium", "Given RV"] - earned["Premium", "Log difference"])["long-short"]
    says("both sorts find it", t["Premium"].min() > 3)
    says("within noise", abs(lead.mean()) < 2 * lead.sem())
    says(f"still earns {fooled['return']:.1f}% a month")
    says("over three standard errors", t["Confound", "Log difference"] > 3)
    says(f"are {fooled['RV gap']:.0f} points more")
    says("under 2 points", abs(results["RV gap"]["Confound", "Given RV"]) < 2)
    second = markets["Confound"]
    on_rv = vp.portfolio_returns(second, vp.sort_options(second.assign(iv=1.0), "log_difference"))
    says(
        "a sort on RV would have found it", 100 * on_rv["long-short"].mean() > fooled["return"] / 2
    )
    says("cannot tell from zero", abs(t["Confound", "Given RV"]) < 2)

# %% [markdown] tags=["study"]
# ## What the study found
#
# Chapter 3 of [Fritzsch (2022)](../../book/bibliography.md#fritzsch2022) sorts American stock
# options from 1996 to 2019 on conditional quantiles. It reports hedged returns of about 2% a month
# with RV held fixed, and concludes that the premium is no artefact of the confound, and that
# earlier work understated it. [The study](../volatility_premium.ipynb) rebuilds every table. With
# public data it sorts the real implied volatilities of thousands of stocks, at a model's prices,
# and it runs on the thesis's kind of data if you have a licence for it.

# %% [markdown]
# ## Takeaways
#
# - A delta hedge turns an option from a bet on direction into a bet on movement.
# - Hedged daily, an option earns realised less implied variance, weighted by its gamma. Hedged
#   once, it earns the gap in volatility on average.
# - From 2014 to 2018 the VIX usually exceeded the volatility that followed. Selling options at that
#   volatility would have paid in most months, and lost when markets turned wild.
# - A sort on one signal is also a sort on everything that goes with it. Conditional quantiles hold
#   a confound fixed, but only one that you have thought of.
#
# ## Further reading
#
# [Coval and Shumway (2001)](../../book/bibliography.md#coval2001) study what index options earn.
# For single stocks, start with [Goyal and Saretto (2009)](../../book/bibliography.md#goyal2009),
# and then read [Cao and Han (2013)](../../book/bibliography.md#cao2013) on the part that a stock's
# own volatility plays.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Once or daily?
#
# Find the profit on our 60 calls on the index if each is hedged only on the day that it is bought.
# Compare its mean with (3), using the realised volatility for $\sigma$. What does hedging every day
# add?

# %% tags=["solution"]
iv, realised = days.loc[months.index].to_numpy().T
final = 100 * (sp500.shift(-21) / sp500)[months.index]
price = options.black_scholes("call", 100, 100, 1 / 12, iv)
delta = options.greeks("call", 100, 100, 1 / 12, iv).delta

ways = pd.DataFrame({"daily": months["profit"]})
ways["once"] = np.maximum(final - 100, 0) - price - delta * (final - 100)
ways["formula (3)"] = 100 * np.sqrt(1 / 12 / (2 * np.pi)) * (realised - iv)
ways.agg(["mean", "std"]).round(2)

# %% [markdown] tags=["solution"]
# The buyer loses either way, and the three means are within noise of each other. But hedging once
# leaves far more scatter, because only the end of the path counts. A daily hedge measures the same
# premium more sharply, at the cost of 21 trades in place of one.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("loses either way", (ways.mean() < 0).all())
    apart = ways - ways.shift(axis=1).fillna({"daily": ways["formula (3)"]})
    says("within noise of each other", (apart.mean().abs() < 2 * apart.sem()).all())
    says("far more scatter", ways["once"].std() > 1.4 * ways["daily"].std())

# %% [markdown] tags=["exercise"]
# ### A double sort
#
# The traditional way to hold RV fixed is to cut the options into bins of RV, and sort on IV within
# each bin. Write a function that does so for one month. Make the bins with `pd.qcut`. Within each,
# return 1 for an IV at or below the bin's 10% quantile, −1 for one at or above its 90% quantile,
# and 0 for the rest.
#
# Use it on `markets["Confound"]` with 1, 2, 5 and 10 bins. What happens to the gap in RV, bought
# less sold? Why does it have the opposite sign to that of the log difference?


# %% tags=["starter"]
def double_sort(rv, iv, bins):
    """Return a Series of 1 (buy), -1 (sell) and 0. rv and iv are Series on one index."""
    raise NotImplementedError  # replace this line with your code


def check(double_sort):
    rv = pd.Series([0.2, 0.6, 0.21, 0.61, 0.22, 0.62], index=list("abcdef"))
    iv = pd.Series([0.25, 0.5, 0.2, 0.55, 0.3, 0.45], index=rv.index)
    assert list(double_sort(rv, iv, 1)) == [0, 0, 1, -1, 0, 0], "Buy low IV, and sell high IV."
    assert list(double_sort(rv, iv, 2)) == [0, 0, 1, -1, -1, 1], "Take quantiles within each bin."
    skewed = pd.Series([0.2, 0.21, 0.22, 0.23, 0.24, 0.9])
    assert list(double_sort(skewed, skewed, 2)) == [1, 0, -1] * 2, "Make bins of equal count."
    many = pd.Series(np.arange(21.0))
    assert sum(double_sort(many, many, 1) == 1) == 3, "Buy all at or below the 10% quantile."


lesson.attempt(check, double_sort)


# %% tags=["solution"]
def double_sort(rv, iv, bins):
    within = iv.groupby(pd.qcut(rv, bins, labels=False))
    low, high = (within.transform("quantile", level) for level in (0.1, 0.9))
    return (iv <= low).astype(int) - (iv >= high)


lesson.attempt(check, double_sort)

sample, gaps = markets["Confound"], {}
for bins in (1, 2, 5, 10):
    side = pd.concat(double_sort(m["rv"], m["iv"], bins) for _, m in sample.groupby("date"))
    rv = sample["rv"].groupby(side).mean()
    gaps[bins] = {"RV gap": float(rv[1] - rv[-1])}
gaps = 100 * pd.DataFrame(gaps).T.rename_axis("bins")
gaps.round(1)

# %% [markdown] tags=["solution"]
# One bin sorts on IV alone, so it sells the volatile stocks and the gap is large and negative. More
# bins shrink the gap but keep its sign, because within a bin a high IV still goes with a high RV.
# Ten bins do nearly as well as leveraging. But with a second variable to hold fixed they would
# become a hundred cells, for about 290 options, and three options have no deciles. That is the case
# for estimating the quantile curves directly.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("keep its sign", gaps["RV gap"].is_monotonic_increasing and gaps["RV gap"].max() < 0)
    says("nearly as well", abs(gaps["RV gap"][10]) < 3)
    says(f"about {round(len(sample) / sample['date'].nunique(), -1):.0f} options")

# %% [markdown] tags=["exercise"]
# ### What may trading cost?
#
# So far we have traded halfway between bid and ask. With `spread=1`, `vp.portfolio_returns` buys at
# the ask and sells at the bid. In the market with a premium, how much of the return of the sort on
# conditional quantiles does that take? How wide could spreads be before nothing was left? What else
# would a fund have to pay for?

# %% tags=["solution"]
free, full = (
    vp.portfolio_returns(calls, sorts["Premium", "Given RV"], spread=share)["long-short"].mean()
    for share in (0, 1)
)
print(f"At the middle {free:.1%}, at the quotes {full:.1%}")
print(f"Break-even at {free / (free - full):.1f} times our spreads")

# %% [markdown] tags=["solution"]
# Trading at the quotes takes more than half of the return. Costs are linear in the spread, so two
# points give the break-even, at about 1.6 times our spreads. We chose both the premium and the
# spreads, so this says nothing about markets. But real spreads can be that wide: the thesis reports
# 24% of the price of a call, where ours average 14%. Still unpaid are the collateral for the
# options sold, and the fee for borrowing shares.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("more than half", 0 < full < free / 2)
    says("about 1.6 times", 1.45 < free / (free - full) < 1.75)
    says(f"ours average {(2 * (calls.ask - calls.bid) / (calls.ask + calls.bid)).mean():.0%}")
