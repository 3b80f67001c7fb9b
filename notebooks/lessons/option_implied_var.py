# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Option-implied VaR
#
# On 23 June 2016 Britain voted on whether to leave the European Union. The date had been known for
# months, the polls were close, and anyone who held shares knew that the next morning could be ugly.
# Did our risk models know?
#
# They could not. Every model so far has learnt from past returns, and a referendum that has not yet
# happened leaves little trace in them. But there is a market in which people insure their shares
# against next month's losses, and those people read the newspapers. The *VIX* restates what they
# pay for one-month options on the S&P 500 as a yearly volatility. Let us set it beside
# [EWMA](volatility.ipynb), our running average of squared returns, on the same scale.

# %% tags=["parameters"]
# The text describes the run with these values.
alpha = 0.05  # tail probability, over one month
seed = 0

# %%
import numpy as np
import pandas as pd

from tailbook import data, options
from tailbook.publish import Lesson, color, subplots

lesson = Lesson("option_implied_var")

sp500 = data.load("sp500_2022").iloc[:, 0]
returns = np.log(sp500).diff()
ewma = np.sqrt(252 * (returns**2).ewm(alpha=1 - 0.94).mean())  # 252 days a year
vix = data.load("vix_2018")["close"] / 100  # 2014 to 2018

daily = pd.DataFrame({"return": np.expm1(returns), "EWMA": ewma, "VIX": vix})
(100 * daily.loc["2016-06-21":"2016-06-27"]).round(1).add_suffix(" (%)")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, (top, bottom) = subplots(2, 1, height=4.4, sharex=True, height_ratios=[2, 3])
summer, vote = slice("2016-05-01", "2016-07-22"), pd.Timestamp("2016-06-23 12:00")
top.plot(sp500.loc[summer], color=color(7))
bottom.plot(100 * vix.loc[summer], color=color("model_free"), label="From options (VIX)")
bottom.plot(100 * ewma.loc[summer], "--", color=color("ewma"), label="From history (EWMA)")
for ax in (top, bottom):
    ax.axvline(vote, color=color("data"), zorder=0)
top.text(vote, 0.92, "The vote ", ha="right", transform=top.get_xaxis_transform())
top.set(ylabel="S&P 500")
bottom.set(xlabel="Date", ylabel="Yearly volatility (%)", ylim=(0, 30))
bottom.legend(loc="upper left")
lesson.figure(
    fig,
    "The S&P 500 around the British referendum of 2016, and two views of its volatility.",
    alt="The index drops sharply after the vote. The VIX climbs two weeks before it, while EWMA "
    "volatility drifts down and jumps only afterwards.",
)

# %% [markdown]
# In the three weeks before the vote the market was so quiet that EWMA sank to 8%. Over the same
# weeks the VIX climbed from 14% to 21%. Britain voted to leave, and on 24 June the index lost 3.6%
# of its value. Only then did EWMA wake up. The options had not known which way the vote would go:
# on the day itself the VIX fell. But they had known that there was a vote.
#
# So option prices can hold information that history lacks. It turns out that VaR and ES can be read
# from **three quotes, with no model and no history**. There is a catch, which we come to at the
# end: a price reflects what people fear as well as what they expect.
#
# ## A slope is a probability
#
# Recall from [portfolios](portfolios.ipynb) that a *put* with *strike* $K$ is insurance on the
# index. On its *expiry* date, $h$ years from today, it pays the amount by which the index $S_{t+h}$
# has ended below the strike:
#
# $$
# \max(K - S_{t+h},\, 0). \tag{1}
# $$
#
# Write $p(K)$ for what it costs today. An exchange lists puts at dozens of strikes for the same
# expiry, and the trick is to compare neighbours. With the index at 2,000, buy the put at 1,825 and
# sell the one at 1,775, a pair known as a *spread*. If the index ends above 1,825, neither pays. If
# it ends below 1,775, both pay, and yours pays exactly 50 more than the one that you owe, however
# far the index has fallen.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"EWMA sank to {ewma['2016-06-22']:.0%}")
    says(f"from {vix['2016-06-01']:.0%} to {vix['2016-06-22']:.0%}")
    says("on the day itself the VIX fell", vix["2016-06-23"] < vix["2016-06-22"])
    says(f"lost {-daily['return']['2016-06-24']:.1%}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, (top, bottom) = subplots(2, 1, height=4.2, sharex=True)
ends = np.linspace(1675, 1925, 251)
bought, sold = np.maximum(1825 - ends, 0), np.maximum(1775 - ends, 0)
top.plot(ends, bought, color=color(0), label="The put at 1,825, bought")
top.plot(ends, sold, "--", color=color(1), label="The put at 1,775, sold")
top.set(title="Two puts", ylabel="Payoff")
bottom.plot(ends, (bought - sold) / 50, color=color("model_free"), label="The spread")
bottom.plot([1675, 1800, 1800, 1925], [1, 1, 0, 0], ":", color="k", label="A bet on a fall")
bottom.set(title="Their difference, divided by 50", xlabel="Index at expiry", ylabel="Payoff")
top.legend()
bottom.legend()
lesson.figure(
    fig,
    "The difference between two neighbouring puts is nearly a bet that the index ends below 1,800.",
    alt="Above, two parallel hockey-stick payoffs. Below, their difference: a ramp from one down "
    "to zero, close to a step at 1,800.",
)

# %% [markdown]
# A fiftieth of the spread is therefore very nearly a bet: it pays 1 if the index ends below 1,800,
# and nothing otherwise. With strikes a distance $\Delta$ either side of $K$, the bet costs
#
# $$
# \frac{p(K + \Delta) - p(K - \Delta)}{2\Delta} \;\approx\; p'(K). \tag{2}
# $$
#
# As the strikes move together, the ramp in the figure becomes a step, and its cost becomes the
# slope of the put price.
#
# Now, the price of a bet is a kind of probability. If a ticket that pays a dollar when it rains
# sells for five cents, we say that the market puts the chance of rain at 5%. Such prices even obey
# the laws of probability, or else someone could make a riskless profit, called an *arbitrage*. None
# is negative. If two events exclude each other, a ticket that covers both costs as much as the two
# separate tickets. And a ticket that pays whatever happens is just a dollar at expiry, which costs
# $e^{-r_f h}$ at the riskless rate $r_f$. Take out that discount, and the prices add up to one.

# %% [markdown]
# **Definition: Risk-neutral probability.** The *risk-neutral probability* $\mathbb{Q}(A)$ of an
# event $A$ is $e^{r_f h}$ times the price of a bet that pays 1 at expiry if $A$ happens. We write
# $\mathbb{P}(A)$ for its real, or *physical*, probability.

# %% [markdown]
# Any payoff is a bundle of such bets. The put at 1,800 is ten bets on the index ending at 1,790,
# twenty on 1,780, and so on. Its price is the sum of each payoff times the price of its bet, which
# is its mean under $\mathbb{Q}$, discounted. Someone who was indifferent to risk would value things
# by their means, which explains the name. With $f$ for the density of $\mathbb{Q}$,
#
# $$
# p(K) = e^{-r_f h} \int_0^K (K - s)\, f(s)\, ds. \tag{3}
# $$
#
# Differentiate with respect to $K$. Moving the upper limit adds nothing, because the integrand is
# zero there, and inside the integral $K - s$ becomes 1. We are left with the integral of $f$ up to
# $K$, which confirms what the picture told us.

# %% [markdown]
# **Proposition: A slope is a probability.** If the index has a density under $\mathbb{Q}$, then
#
# $$
# \mathbb{Q}(S_{t+h} \le K) = e^{r_f h}\, p'(K). \tag{4}
# $$

# %% [markdown]
# Notice how little we assumed: no normal distribution, no model of volatility, and nothing about
# the past. For this reason the method is called *model-free*.
#
# ## VaR is a strike, and ES adds a price
#
# Suppose that you hold one unit of the index, worth $S_t$ today, so that your loss at expiry is
# $L = S_t - S_{t+h}$. In this lesson and the next we measure losses in price units, here index
# points, and date a forecast by the day on which it is made. [VaR](risk_measures.ipynb) is the loss
# that is exceeded with probability $\alpha$. So walk along the strikes until the probability in (4)
# equals $\alpha$, and call that strike $K_\alpha$. The distance down to it is the VaR.
#
# For ES we need the mean loss beyond VaR. The part of the loss that lies beyond it is
#
# $$
# \max(L - \mathrm{VaR},\, 0) = \max(K_\alpha - S_{t+h},\, 0), \tag{5}
# $$
#
# and this is precisely the payoff of the put at $K_\alpha$. The market has already worked out its
# mean for us: by (3) it is $e^{r_f h} p(K_\alpha)$. That mean is taken over all outcomes, and the
# payoff is zero in all but a share $\alpha$ of them. So divide by $\alpha$ to get the mean within
# the tail, and add the VaR back.

# %% [markdown]
# **Proposition: Option-implied VaR and ES.** Let $e^{r_f h} p'(K_\alpha) = \alpha$. Under
# $\mathbb{Q}$, and over the time to expiry,
#
# $$
# \mathrm{VaR}_\alpha = S_t - K_\alpha, \tag{6}
# $$
#
# $$
# \mathrm{ES}_\alpha = \mathrm{VaR}_\alpha + e^{r_f h}\, p(K_\alpha) / \alpha. \tag{7}
# $$

# %% [markdown]
# ### By hand
#
# The index stands at 2,000, and you see these made-up prices of one-month puts. Interest over a
# month is small, so from here on we set $r_f = 0$.
#
# | Strike | 1,775 | 1,800 | 1,825 |
# |---|--:|--:|--:|
# | Put price | 3.00 | 4.00 | 5.50 |
#
# The outer two give the slope at 1,800, which is $(5.50 - 3.00)/50 = 0.05$. So 1,800 is the 5%
# strike, and the 5% VaR is 200 points. The middle one gives the rest: the ES is
# $200 + 4.00/0.05 = 280$ points.
#
# Think of what that saves. [Historical simulation](risk_measures.ipynb) would need 17 years of
# data to see ten months as bad as this VaR. Here a single price sums up the whole tail, including
# crashes that have never yet happened.
#
# In code, we take the slope at every strike that has two neighbours, and pick the strike whose
# slope is nearest to $\alpha$. We call this the *nearest strike* rule. That slope will seldom equal
# $\alpha$ exactly, so in (7) we divide by the slope itself. Today's index is called the `spot`.


# %%
def from_puts(puts, spot, alpha):
    """Return VaR and ES from put prices, a Series indexed by ascending strikes."""
    slopes = pd.Series(np.gradient(puts, puts.index), puts.index).iloc[1:-1]
    strike = (slopes - alpha).abs().round(9).idxmin()  # a tie goes to the lower strike
    VaR = spot - strike
    return VaR, VaR + puts[strike] / slopes[strike]


three = pd.Series({1775: 3.00, 1800: 4.00, 1825: 5.50})
assert np.allclose(from_puts(three, 2000, 0.05), (200, 280))

# %% [markdown]
# ## A whole chain
#
# The list of all quotes for one expiry is called a *chain*. Real chains are sold under licence and
# cannot ship with this book, so **the quotes from here on are simulated**. The package's
# [`SimulatedMarket`](../../book/api/options.md) follows the real index, and on any date it prices
# options from a distribution with moving volatility and occasional crashes. It reads no newspapers,
# but it has one advantage over a real market: we can ask it for the true $\mathbb{Q}$, and so mark
# our answers.
#
# As on an exchange, each option has a *bid* at which you can sell and a higher *ask* at which you
# can buy, both rounded to a *tick* of 0.05. We take the middle as its price. Here are some of the
# 30-day puts for 1 March 2016, when the index stood at 1,978.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"stood at {sp500['2016-03-01']:,.0f}")

# %%
market = options.SimulatedMarket(sp500, rate=0, dividend_yield=0, strike_step=5, tick=0.05)
day = "2016-03-01"
spot = sp500[day]

chain = market.quotes([day], 30, seed=seed).query("kind == 'put' and bid > 0")
sparse = chain.query("strike % 25 == 0")  # every fifth strike
sparse.set_index("strike").loc[1700:1850, ["bid", "ask", "price"]]

# %% [markdown]
# Run your eye down the prices. They climb ever faster, and around 1,775 each step of 25 points adds
# about 1.25, which is a slope of 5%. Our function should stop there.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    steps = sparse.set_index("strike").loc[1700:1850, "price"].diff().dropna()
    says("climb ever faster", steps.is_monotonic_increasing)
    says("adds about 1.25", abs(steps[[1775, 1800]].mean() - 1.25) < 0.1)

# %%
puts = sparse.set_index("strike")["price"]
VaR, ES = from_puts(puts, spot, alpha)

package = options.implied_risk(sparse, alpha, published=True)
assert np.allclose([VaR, ES], package[["VaR", "ES"]].iloc[0])

truth = market.truth(day, 30)
print(f"From the quotes: VaR {VaR:.0f}, ES {ES:.0f}")
print("The truth:       VaR {:.0f}, ES {:.0f}".format(*truth.risk(alpha)))

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.6)
strike, reach = spot - VaR, ES - VaR
shown, price = puts.loc[spot - 1.35 * ES : spot - 0.45 * VaR], puts[spot - VaR]
tall, along = shown.max(), np.array([spot - ES, shown.index[-1]])
ax.plot(shown, "o-", color=color("data"), markerfacecolor=color(7), label="Put prices")
ax.plot(along, price * (along - along[0]) / reach, color=color("model_free"), label="Tangent")
ax.plot([strike, strike], [-0.13 * tall, price], ":", color=color(7))
ax.plot([spot - ES, spot - ES], [-0.3 * tall, 0], ":", color=color(7))
ax.axhline(0, color=color(7), linewidth=0.7)
ax.axvline(spot, color=color(7), linewidth=0.7)
ax.text(spot, 0.93 * tall, "Index today ", ha="right")
ax.text(strike, price + 0.05 * tall, r"$K_\alpha$", ha="center")
for name, size, level in (("VaR", VaR, -0.13 * tall), ("ES", ES, -0.3 * tall)):
    arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (spot - size, level), (spot, level), arrowprops=arrow)
    ax.text(spot - VaR / 2, level + 0.02 * tall, f"{name} = {size:.0f}", ha="center")
ax.set(xlabel="Strike", ylabel="Put price (index points)", ylim=(-0.38 * tall, 1.05 * tall))
ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= tall])
ax.legend(loc="upper left")
lesson.figure(
    fig,
    "Both risk measures from one line. The tangent whose slope is the tail probability touches "
    "the put prices at a distance VaR below today's index, and reaches zero at a distance ES.",
    alt="Put prices curve upwards with the strike. A straight line touches the curve at one "
    "strike and meets the axis further left. Arrows from today's index mark VaR and ES.",
    simulated=True,
)

# %% [markdown]
# The quotes give a VaR of 203 points and an ES of 264, where the truth is 198 and 261. The
# assertion shows that [`options.implied_risk`](../../book/api/options.md) finds the same; with
# `published=True` it follows the rule of
# [Legnazzi (2018)](../../book/bibliography.md#legnazzi2018), which is the one that we coded.
#
# The figure holds both formulas. Lay a ruler with slope $\alpha$ against the put prices. It touches
# them at $K_\alpha$, which gives the VaR. Going left, the ruler needs a distance of
# $p(K_\alpha)/\alpha$ to come down to zero, and where it lands gives the ES.
#
# ## When more quotes do harm
#
# Why did we use only every fifth strike? With all of them we could surely get nearer to $K_\alpha$.
# Let us try, and look at the slopes that they give. The table also has a second reading, which we
# come to in a moment.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"VaR of {VaR:.0f} points and an ES of {ES:.0f}")
    says("truth is {:.0f} and {:.0f}".format(*truth.risk(alpha)))

# %%
slopes = options.strike_probabilities(chain).droplevel(["date", "expiry"])
readings = {
    "Nearest strike": options.implied_risk(chain, alpha, published=True),
    "Smooth curve": options.implied_risk(chain, alpha),
}
pd.concat(readings).droplevel(["date", "expiry"])[["strike", "VaR", "ES"]].round(0)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots()
raw = slopes["model_free"].loc[spot - 1.25 * ES : spot - 0.6 * VaR]
ax.plot(100 * raw, "o", color=color("data"), label="Slopes between neighbours")
ax.plot(raw.index, 100 * truth.risk_neutral.cdf(raw.index), color="k", label="True probability")
ax.axhline(100 * alpha, color=color(7), linestyle=":")
picked = slopes["model_free"].reindex(readings["Nearest strike"]["strike"])
ax.plot(100 * picked, "o", color=color("hit"), markersize=7, label="Nearest to α")
ax.set(xlabel="Strike", ylabel="Probability of ending below (%)")
ax.legend()
lesson.figure(
    fig,
    "With strikes 5 points apart, the slopes scatter around the distribution function that they "
    "estimate. The dotted line is the tail probability α.",
    alt="Dots scatter around a rising curve. The one nearest to the dotted line lies some way to "
    "the right of where the curve crosses it.",
    simulated=True,
)

# %% [markdown]
# More quotes have made the answer worse. An error of 0.10 in one price, which is well inside the
# gap between bid and ask, moves a slope taken over 10 points by a whole percentage point. And among
# so many noisy slopes, one is likely to land on 5% by luck. Here it is the one at 1,800, which
# gives a VaR of 178.
#
# The remedy is to smooth first and differentiate afterwards. We know what shape to look for: a
# probability in (4) cannot fall as $K$ rises, so the price curve must be convex. By default the
# package fits such a *smooth curve* to all the quotes and finds $K_\alpha$ on it, between the
# listed strikes. That is the second row of the table, and it brings the VaR back to within a point
# or two of the truth.
#
# ## A tempting shortcut
#
# If slopes are so troublesome, why not use a formula? [Black and Scholes
# (1973)](../../book/bibliography.md#black1973) work out (3) for a log return that is normal with
# variance $\sigma^2 h$. Its mean must then be $-\sigma^2 h/2$, so that the index itself averages
# $S_t$, its price today. That leaves one unknown, the yearly volatility $\sigma$, and the value at
# which the formula matches a quote is that quote's *implied volatility*. A single quote thus yields
# a whole normal distribution, and with it a probability of ending below the strike:
#
# $$
# q(K) = \Phi\!\left(\frac{\log(K/S_t) + \sigma^2 h/2}{\sigma\sqrt{h}}\right). \tag{8}
# $$
#
# Here $\Phi$ is the standard normal distribution function. If $\mathbb{Q}$ really had this form,
# all strikes would give the same $\sigma$. Do they?

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    nearest, smooth = (reading.iloc[0] for reading in readings.values())
    says("made the answer worse", abs(nearest.VaR - truth.risk(alpha)[0]) > 10)
    says(f"the one at {nearest.strike:,.0f}, which gives a VaR of {nearest.VaR:.0f}")
    says("within a point or two", abs(smooth.VaR - truth.risk(alpha)[0]) < 2)

# %%
shortcut = slopes[["volatility", "black_scholes"]].reindex([1700, 1775, 1850, 1975])
shortcut["true"] = truth.risk_neutral.cdf(shortcut.index)
shortcut.columns = ["implied volatility", "probability by (8)", "true probability"]
(100 * shortcut).round(1)

# %% [markdown]
# They do not. Implied volatility rises from 19% near today's index to 25% at the lowest of these
# strikes, because this market, like the real market in index options, prices in a fat left tail.
# The curve of implied volatility against the strike is called the *smile*.
#
# Formula (8) is the slope that put prices would have if $\sigma$ were fixed. But as we move to the
# next strike, $\sigma$ moves too, and the chain rule adds a second term:
#
# $$
# p'(K) = q(K) + \frac{\partial p}{\partial \sigma}\, \sigma'(K). \tag{9}
# $$
#
# Insurance costs more when volatility is higher, so $\partial p / \partial \sigma$ is positive. The
# smile slopes down, so $\sigma'(K)$ is negative, and the true probability is less than $q(K)$. At
# 1,775 the shortcut finds 5.9% where the truth is 4.7%. It matches the price of each put and still
# gets the probability wrong.
#
# ## Does it work when we know the answer?
#
# One chain proves little. So we try all three readings on 48 simulated chains, one for every third
# month from 2010 to 2021, and record how far each is from the true risk-neutral values.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("from {:.0%} near today's index to {:.0%}".format(*shortcut.iloc[[-1, 0], 0]))
    says("finds {:.1%} where the truth is {:.1%}".format(*shortcut.loc[1775].iloc[1:]))

# %%
dates = sp500.loc["2010":"2021"].index[::63][:48]
chains = market.quotes(dates, 30, seed=seed).query("kind == 'put' and bid > 0")
true = np.array([market.truth(date, 30).risk(alpha) for date in dates])

found = {
    "Nearest strike": options.implied_risk(chains, alpha, published=True),
    "Smooth curve": options.implied_risk(chains, alpha),
    "Black-Scholes": options.implied_risk(chains, alpha, "black_scholes"),
}
errors = pd.concat({name: risk[["VaR", "ES"]] / true - 1 for name, risk in found.items()})
typical = errors.abs().groupby(level=0, sort=False).mean()
(100 * typical).round(1).add_prefix("mean absolute % error of ")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, axes = subplots(2, 1, height=4.2, sharex=True)
shades = color(7), color("model_free"), color("black_scholes")
for ax, measure in zip(axes, errors, strict=True):
    for row, (name, shade) in enumerate(zip(found, shades, strict=True)):
        rows = row + np.linspace(-0.25, 0.25, len(dates))
        ax.plot(100 * errors.loc[name, measure], rows, "o", color=shade, alpha=0.7)
    ax.axvline(0, color=color("truth"), linewidth=0.8)
    ax.set(title=measure, yticks=range(3), yticklabels=list(found), ylim=(2.6, -0.6))
axes[1].set_xlabel("Error (% of the true value)")
lesson.figure(
    fig,
    "Errors of three readings of the same 48 chains. Each dot is one date.",
    alt="For VaR, the nearest strike scatters widely, the smooth curve sits on zero, "
    "and Black-Scholes sits to the right of it. For ES, all three are much closer to zero.",
    simulated=True,
)

# %% [markdown]
# The nearest strike is *noisy*: its VaR is typically off by 6%, more often too high than too low.
# Black-Scholes is *biased*: it overstates the chance of a fall, so it has to go too far out to find
# 5%, and its VaR is too large on every date, by about 10%. The smooth curve is typically within 1%,
# though real quotes, some of them stale, will be less kind to it.
#
# Now look at the lower panel. ES, which was so hard to estimate from history, is here the *easier*
# of the two. If you pick a strike that is too far out, the VaR in (7) is too large but the put is
# cheaper, and the two errors nearly cancel. The second exercise turns this into a method.
#
# All of this needs puts that trade as far out as $K_\alpha$. Where they do not, the package reports
# a gap and does not guess.
#
# ## Why the implied tail is not the real one
#
# We can now read $\mathbb{Q}$. But losses break a VaR with the real probabilities $\mathbb{P}$. How
# are the two related?
#
# Think of fire insurance. If covering a house costs 0.2% of its value a year, you would not
# conclude that one house in 500 burns down. People gladly pay more than the expected loss, because
# the money arrives just when they need it. An insurer can spread fires over many houses, which
# keeps that mark-up modest. A market crash hits everyone at once, so the seller of a put must be
# paid to bear it.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"typically off by {typical.VaR['Nearest strike']:.0%}")
    says("too large on every date", (errors.loc["Black-Scholes", "VaR"].dropna() > 0).all())
    says("more often too high", 0.5 < (errors.loc["Nearest strike", "VaR"] > 0).mean() < 0.9)
    says("by about 10%", 0.085 < typical.VaR["Black-Scholes"] < 0.115)
    says("typically within 1%", typical.VaR["Smooth curve"] < 0.01)
    says("easier of the two", (typical["ES"] < typical["VaR"]).all())

# %% [markdown]
# **Example: The price of fear.** Next month brings a crash with probability 3%. Investors value a
# dollar in a crash twice as highly as a dollar otherwise. The price of a bet is proportional to its
# probability times the value of the dollar that it pays, and the prices of the bets on a crash and
# on no crash must add up to one. So
#
# $$
# \mathbb{Q}(\text{crash}) = \frac{2 \times 0.03}{2 \times 0.03 + 0.97} = 0.058. \tag{10}
# $$
#
# Everyone agrees that the chance is 3%, nobody is making a mistake, and the options say 5.8%.

# %% [markdown]
# In general, $\mathbb{Q}$ is $\mathbb{P}$ with each outcome weighted by what a dollar is worth
# there. That weight is the [pricing kernel](pricing_kernel.ipynb), which has a lesson of its own.
# As long as a dollar is worth more the lower the index ends, the weighting moves probability to the
# left, and
#
# $$
# \mathbb{P}(S_{t+h} \le K_\alpha) \le \mathbb{Q}(S_{t+h} \le K_\alpha) = \alpha. \tag{11}
# $$
#
# The implied VaR of someone who holds the index then errs on the careful side. Our simulated
# investors demand an expected return of 6% a year above the riskless rate, and we can see what that
# does to the tail.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"the options say {2 * 0.03 / (2 * 0.03 + 0.97):.1%}")
    says(f"{market.premium:.0%} a year")

# %%
K = truth.risk_neutral.ppf(alpha)
real_VaR = spot - truth.physical.ppf(alpha)
print(f"VaR under Q {spot - K:.0f}, under P {real_VaR:.0f}")
print(f"Real chance of a hit: {truth.physical.cdf(K):.1%}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots()
ends = np.linspace(*truth.risk_neutral.ppf([alpha / 5, min(2.2 * alpha, 0.9)]), 200)
for law, name, shade, line in (
    (truth.risk_neutral, "Risk-neutral: what options say", color("model_free"), "-"),
    (truth.physical, "Physical: what happens", color("truth"), "--"),
):
    ax.plot(ends, 100 * law.cdf(ends), line, color=shade, label=name)
    ax.plot(K, 100 * law.cdf(K), "o", color=shade, markersize=6)
    place = {"xytext": (-8, 5) if line == "-" else (8, -12), "textcoords": "offset points"}
    side = "right" if line == "-" else "left"
    ax.annotate(f"{law.cdf(K):.1%}", (K, 100 * law.cdf(K)), color=shade, ha=side, **place)
ax.vlines(K, 0, 100 * alpha, color=color(7), linestyle=":")
ax.set(xlabel="Index at expiry", ylabel="Probability of ending below (%)", ylim=(0, None))
ax.legend()
lesson.figure(
    fig,
    "The left tail under the two distributions. The dotted line is the strike that gives the "
    "implied VaR.",
    alt="Two rising curves, with the risk-neutral one above the physical one throughout.",
    simulated=True,
)

# %% [markdown]
# The implied VaR is 198 points, where the simulated market's physical VaR is 183. A limit that
# promises a hit in 5% of months is broken in only 4.0% of them. No better reading of the quotes can
# remove this gap, because the quotes tell us only the product of belief and fear.
#
# We built that gap into the simulation ourselves. Is it there in the real market? Let us go back to
# the VIX, cut its five years into months of 21 trading days, and compare it with the volatility
# that each month then had.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"{spot - K:.0f} points, where the simulated market's physical VaR is {real_VaR:.0f}")
    says(f"only {truth.physical.cdf(K):.1%}")

# %%
followed = np.sqrt(252 * (returns**2).rolling(21).mean()).shift(-21)
months = pd.DataFrame({"VIX": vix, "followed": followed}).dropna().iloc[::21]
gap = months["VIX"] ** 2 - months["followed"] ** 2

print(f"Mean VIX {months.VIX.mean():.1%}, mean that followed {months.followed.mean():.1%}")
print(f"The VIX was higher in {(gap > 0).sum()} of {len(months)} months")
print(f"The mean gap in variance is {gap.mean() / gap.sem():.1f} standard errors")

# %% [markdown]
# Real options priced a volatility of 15% on average, and the market delivered 12%. The VIX was too
# high in 48 of 60 months. A count can mislead, since even a fair forecast of variance is a bit too
# high in most months and far too low in a few. But the mean gap, which counts those few in full, is
# more than two standard errors above zero. This gap is the
# [volatility premium](volatility_premium.ipynb). Some of it may be the price of a disaster that did
# not happen in these five years, and the rest is payment for bearing the risk.
#
# So look at the first figure once more. The VIX lay above EWMA well before the referendum came
# near, and that much is normal. The news was in the *widening* of the gap. An implied VaR that
# jumps tells you that danger has risen, or that fear has, and either is worth knowing.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"of {months.VIX.mean():.0%} on average, and the market delivered")
    says(f"delivered {months.followed.mean():.0%}")
    says(f"in {(gap > 0).sum()} of {len(months)} months")
    says("more than two standard errors", gap.mean() > 2 * gap.sem())
    says("well before the referendum", (vix - ewma).dropna().loc["2016-05"].gt(0).all())

# %% [markdown] tags=["study"]
# ## What the study found
#
# Part III of [Legnazzi (2018)](../../book/bibliography.md#legnazzi2018) reads weekly and monthly
# VaR and ES from S&P 500 options, at the nearest strike. It claims that they pass their backtests,
# err on the careful side, and do better than filtered historical simulation (FHS).
# [The study](../option_implied_var.ipynb) repeats that design, as far as it can be done without the
# thesis's quotes. Its test against a known answer covers more levels than ours, and both tails.
# With the public data, it backtests real options from Chicago, Shanghai and Taipei.

# %% [markdown]
# ## Takeaways
#
# - Two neighbouring puts make a bet on a fall, so the slope of put prices is a probability.
# - VaR is the distance to the strike where that slope is $\alpha$. ES adds the price of the put
#   there, divided by $\alpha$. Neither needs a model or any history.
# - Slopes magnify the noise in quotes, so smooth the prices first. The Black-Scholes shortcut
#   ignores the smile, and where that slopes down it overstates VaR.
# - The probabilities are risk-neutral. They look ahead, but they include the price of fear, and for
#   a holder of the index they tend to overstate the real risk.
# - The answer exists only for listed expiries, and only as far out as puts trade. The
#   [next lesson](hybrid_var.ipynb) fills the gaps with a model.
#
# ## Further reading
#
# Equation (4) is due to [Breeden and Litzenberger (1978)](../../book/bibliography.md#breeden1978),
# and [Barone-Adesi (2016)](../../book/bibliography.md#baroneadesi2016) draws VaR and ES from it.
# [Martin (2017)](../../book/bibliography.md#martin2017) asks what option prices can say about the
# physical probability of a crash.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### A free lunch
#
# In our three quotes, change the middle price from 4.00 to 4.50. Work out the slope from 1,775 to
# 1,800 and the slope from 1,800 to 1,825. What is wrong with them as probabilities? Find a trade in
# the three puts that pays you today and can never cost you anything.

# %% tags=["solution"]
stale = pd.Series({1775: 3.00, 1800: 4.50, 1825: 5.50})
holding = np.array([1, -2, 1])
outcomes = np.arange(1725, 1876, 25)
payoff = np.maximum(stale.index.to_numpy() - outcomes[:, None], 0) @ holding

print(f"Slopes {np.diff(stale) / 25}, cost {holding @ stale:.2f}")
pd.DataFrame([payoff], ["payoff"], outcomes)

# %% [markdown] tags=["solution"]
# The slopes are 6% and then 4%, so a fall below the higher strike would be *less* likely than a
# fall below the lower one. Sell the overpriced bet and buy the cheap one: that is, buy one of each
# outer put and sell two of the middle one. This *butterfly* pays up to 25 and never less than zero,
# yet you receive 0.50 for taking it. In practice such a quote is nearly always out of date, and
# [`options.clean_chain`](../../book/api/options.md) looks for them.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("{:.0%} and then {:.0%}".format(*np.diff(stale) / 25))
    says(f"up to {payoff.max()} and never less than zero", payoff.min() == 0)
    says(f"receive {-holding @ stale:.2f}")

# %% [markdown] tags=["exercise"]
# ### ES without a slope
#
# Evaluate the formula for ES at *any* strike, right or wrong:
#
# $$
# G(K) = S_t - K + e^{r_f h}\, p(K) / \alpha. \tag{12}
# $$
#
# Use (4) to show that $G$ is smallest at $K_\alpha$. Then write a function that returns VaR and ES
# from the listed puts without taking any slope. If the smallest $G$ is at the first or the last
# strike, the true minimum may lie beyond the quotes, so return `np.nan` for both.
#
# Try it on each date of our `chains`, whose 48 right answers are the rows of `true`. Does it beat
# the nearest strike?


# %% tags=["starter"]
def by_minimum(puts, spot, alpha, growth=1.0):
    """Return VaR and ES. puts is as for from_puts, and growth is exp(r_f h)."""
    raise NotImplementedError  # replace this line with your code


def check(by_minimum):
    five = pd.Series({80: 0.1, 85: 0.3, 90: 0.8, 95: 2.0, 100: 4.5})
    VaR, ES = by_minimum(five, 100, 0.05)
    assert np.isclose(VaR, 15), "VaR is the spot minus the strike with the smallest G."
    assert np.isclose(ES, 21), "ES is the smallest G itself."
    assert np.allclose(by_minimum(five, 102, 0.2), (12, 16)), "Use the spot and alpha given."
    assert np.allclose(by_minimum(five, 100, 0.25, 1.1), (10, 13.52)), "Put growth inside G."
    for level in (0.01, 0.6):
        assert np.isnan(by_minimum(five, 100, level)).all(), "Return NaN at either end."


lesson.attempt(check, by_minimum)

# %% [markdown] tags=["solution"]
# **Solution.** By (4), $G'(K) = -1 + \mathbb{Q}(S_{t+h} \le K)/\alpha$. This is negative below
# $K_\alpha$ and positive above it, so the minimum is at $K_\alpha$, where $G$ equals the ES.


# %% tags=["solution"]
def by_minimum(puts, spot, alpha, growth=1.0):
    G = spot - puts.index.to_numpy() + growth * puts / alpha
    strike = G.idxmin()
    if strike in (puts.index[0], puts.index[-1]):
        return np.nan, np.nan
    return spot - strike, G[strike]


lesson.attempt(check, by_minimum)

minima = [
    by_minimum(quotes.set_index("strike")["price"], sp500[date], alpha)
    for date, quotes in chains.groupby("date")
]
miss = pd.DataFrame(minima / true - 1, columns=["VaR", "ES"]).abs().mean()
(100 * pd.DataFrame({"Minimum": miss, "Nearest strike": typical.iloc[0]})).round(1)

# %% [markdown] tags=["solution"]
# It does, for both measures. A lucky slope far from $K_\alpha$ cannot fool it, since $G$ is high
# there. And a function is flat at its minimum, so missing the strike a little changes VaR but
# hardly changes ES. That is why the errors cancelled in the lower panel of Figure 5.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("for both measures", (miss < typical.iloc[0]).all())
    says("hardly changes ES", miss["ES"] < miss["VaR"] / 2)

# %% [markdown] tags=["exercise"]
# ### The other tail
#
# Someone who has sold the index short loses when it rises. A *call* pays $\max(S_{t+h} - K, 0)$ and
# costs $c(K)$. Adapt (4), (6) and (7) to this position. Then find its VaR and ES on 1 March 2016,
# with `tail="right"` and a chain that includes the calls. Is this VaR on the careful side too?

# %% tags=["solution"]
short = options.implied_risk(market.quotes([day], 30, seed=seed), alpha, tail="right")
short = short.iloc[0]
print(f"VaR {short.VaR:.0f}, ES {short.ES:.0f}")
print(f"Real chance of a hit: {truth.physical.sf(short.strike):.1%}")

# %% [markdown] tags=["solution"]
# A call gets cheaper as its strike rises, and $\mathbb{Q}(S_{t+h} > K) = -e^{r_f h} c'(K)$. At the
# strike where this is $\alpha$, the VaR is $K_\alpha - S_t$, and ES adds
# $e^{r_f h} c(K_\alpha)/\alpha$. Both are smaller than for the holder, because this market's right
# tail is the thinner one.
#
# But the real chance of a hit is about 6%, which is *more* than promised. The probability that fear
# adds to the left tail has to come from somewhere, and here it comes from the right. Implied VaR is
# careful only for those who lose when everyone else does.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("Both are smaller", (short[["VaR", "ES"]] < [VaR, ES]).all())
    says(f"about {truth.physical.sf(short.strike):.0%}, which is more")

# %% [markdown] tags=["exercise"]
# ### Does a short horizon close the gap?
#
# It is often said that over a short horizon $\mathbb{Q}$ is close to $\mathbb{P}$, since there is
# little time for a premium to build up. Use `market.truth` to find the real chance of breaking the
# implied 5% VaR over 180, 30 and 7 days. Why does the gap close so slowly?

# %% tags=["solution"]
laws = {days: market.truth(day, days) for days in (180, 30, 7)}
broken = pd.Series({n: law.physical.cdf(law.risk_neutral.ppf(0.05)) for n, law in laws.items()})
(100 * broken).round(1).rename_axis("days").to_frame("real chance of a hit (%)")

# %% [markdown] tags=["solution"]
# The chance rises from 2.5% to 4.0% and then to 4.5%. The investors' 6% a year shifts the
# distribution by an amount proportional to $h$, but the distribution's width shrinks too, like
# $\sqrt{h}$. What matters is their ratio, which falls only like $\sqrt{h}$. To halve the gap you
# must cut the horizon to about a quarter.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("from {:.1%} to {:.1%} and then to {:.1%}".format(*broken))
    says("To halve the gap", 0.4 < (0.05 - broken[7]) / (0.05 - broken[30]) < 0.65)
