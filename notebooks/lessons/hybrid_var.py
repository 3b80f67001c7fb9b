# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Hybrid VaR
#
# It is Wednesday, 26 November 2014, and you own crude oil. Its price has been sliding since June.
# Tomorrow the oil exporters of OPEC meet in Vienna to decide whether to cut production. Your
# manager wants the 1% VaR for the next ten trading days.

# %% tags=["parameters"]
# The text describes the run with these values.
alpha = 0.01  # tail probability
paths = 20_000  # simulated paths
seed = 0

# %%
import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from tailbook import data, garch, options
from tailbook.publish import Lesson, color, subplots

lesson = Lesson("hybrid_var")

oil = data.load("wti")["close"].dropna()
day = "2014-11-26"
past, spot = oil.loc[:day], oil[day]
oil.loc["2014-11-24":"2014-12-01"].to_frame("dollars a barrel")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.0)
ax.plot(past.loc["2014":], color=color(7))
ax.plot(oil.loc[day:"2015-01"], color=color("hit"))
arrow = {"xytext": (-25, -35), "textcoords": "offset points", "arrowprops": {"arrowstyle": "->"}}
ax.annotate("The eve of the meeting", (past.index[-1], spot), ha="right", **arrow)
ax.set(xlabel="Date", ylabel="Dollars a barrel")
lesson.figure(
    fig,
    "The price of West Texas Intermediate crude oil. What followed 26 November 2014 is in red.",
    alt="Oil slides from over 100 dollars in June to 74 in November, and then plunges to 45.",
)

# %% [markdown]
# OPEC did not cut. When the American market reopened on Friday, oil lost 11% in a day, and after
# ten trading days it was down by 13.69 dollars a barrel.
#
# What could you have told your manager? A GARCH model gives a VaR at any level and any horizon, but
# it has not heard of the meeting. Option traders have, and in the
# [last lesson](option_implied_var.ipynb) we read VaR straight from their quotes. But that needed
# puts that trade far out in the tail and expire on the very day that we care about. Many markets
# offer just a handful of strikes near today's price, and one expiry a month.
#
# Each method has what the other lacks, so we cross them. The *hybrid* takes a GARCH model and
# adjusts it until it agrees with the few options that do trade. Then it asks the model the question
# that the options could not answer.
#
# ## A thin market
#
# We have no real quotes for that day, so **all options in this lesson are simulated**, and we plant
# the news ourselves. Our simulated traders judge volatility from past prices, so we alarm them by
# showing them a past in which every return is 1.3 times as large, a number that we have made up.
# They price with a model that has jumps and is not a GARCH model, so the hybrid gets no unfair
# help. Its `leverage` sets how much volatility rises when the price falls.
#
# Only options within 10% of the price are listed, at even strikes, and now and then one has no
# quote. All expire in 30 days. At each strike we keep the one that is *out of the money*: the put
# below today's price, and above it the *call*, which pays $\max(S_{t+h} - K, 0)$. To keep things
# simple, interest rates are zero.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"lost {1 - oil['2014-11-28'] / spot:.0%} in a day")
    says(f"down by {spot - oil.loc[day:].iloc[10]:.2f} dollars")


# %%
def thin_market(past, news):
    """Return a market that expects `news` times the usual volatility, and its quotes."""
    louder = past.iloc[-1] * (past / past.iloc[-1]) ** news  # scales every log return
    market = options.SimulatedMarket(
        louder, rate=0, dividend_yield=0, leverage=-0.3, strike_step=1, tick=0.01
    )
    chain = market.quotes(past.index[-1], 30, seed=seed)
    chain = chain.query("0.9 < strike / spot < 1.1 and strike % 2 == 0")
    return market, chain[(chain["kind"] == "put") == (chain["strike"] < chain["spot"])]


market, chain = thin_market(past, news=1.3)
chain = chain.sort_values("strike")
print(options.implied_risk(chain, alpha)["note"].item())
chain.set_index("strike")[["kind", "bid", "ask", "price"]]

# %% [markdown]
# Six quotes are all that we have, and the method of the last lesson gives up on them: the lowest
# strike is nowhere near the 1% tail.
#
# ## From a model to a price
#
# We start from history. Recall the GJR model of the [lesson on volatility](volatility.ipynb). Each
# day's shock is $\varepsilon_t = \sigma_t z_t$, and it feeds into the next day's variance, more
# strongly if it is a fall:
#
# $$
# \sigma_{t+1}^2 = \omega + a_t\, \varepsilon_t^2 + \beta_1 \sigma_t^2, \tag{1}
# $$
#
# where $a_t = \alpha_1$ after a rise and $a_t = \alpha_1 + \gamma_1$ after a fall. Fitting it to
# ten years of returns gives us three things: the four parameters, tomorrow's variance, and 2,500
# past surprises $z_t$, with whatever skew and fat tails oil has.
#
# *Filtered historical simulation* (FHS) turns these into a possible future, as it did for the
# [ten-day VaR](capital.ipynb) of a bank. Draw one of the past surprises at random, multiply it by
# tomorrow's volatility, update the variance by (1), and go on to the next day. Adding up the shocks
# until expiry gives a final price,
#
# $$
# S^{(i)} = S_t \exp(\varepsilon^{(i)}_{t+1} + \varepsilon^{(i)}_{t+2} + \dots). \tag{2}
# $$
#
# We do this for $N$ paths $i = 1, \dots, N$ at once, with a step for each of the 22 weekdays to
# expiry. The package's `Dynamics` holds the three things from the fit, as `coefficients`,
# `variance` and `innovations` (the surprises).

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("Six quotes", len(chain) == 6)
    says("gives up on them", options.implied_risk(chain, alpha)["VaR"].isna().all())
    says(f"{np.busday_count('2014-11-27', '2014-12-27')} weekdays")

# %%
returns = np.log(past).diff().dropna().iloc[-2500:]
history = options.Dynamics.from_fit(garch.fit(returns, "gjr"))
draws = np.random.default_rng(seed).choice(history.innovations, (22, paths))


def simulate(parameters, draws):
    """Return prices with a row for each day and a column for each path."""
    omega, alpha1, beta1, gamma1 = parameters
    variance, shocks = history.variance, []
    for z in draws:
        shock = np.sqrt(variance) * z
        variance = omega + (alpha1 + gamma1 * (shock < 0)) * shock**2 + beta1 * variance
        shocks.append(shock)
    return spot * np.exp(np.cumsum(shocks, axis=0))


raw = simulate(history.coefficients, draws)
print(f"Today {spot:.2f}, mean at expiry {raw[-1].mean():.2f}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots()
fan = np.vstack([np.full(paths, spot), raw])
ax.plot(fan[:, :100], color=color("data"), linewidth=0.5, alpha=0.7)
ax.plot(np.quantile(fan, alpha, axis=1), color=color("fhs"), label=f"{alpha:.0%} quantile")
ax.plot([22] * len(chain), chain["strike"], "<", color=color("model_free"), label="Quoted strikes")
wanted = {"color": color("hit"), "markersize": 13, "label": "What we want to know"}
ax.plot(10, np.quantile(fan[10], alpha), "*", **wanted)
ax.set(xlabel="Trading days ahead", ylabel="Dollars a barrel", ylim=(0.7 * spot, 1.5 * spot))
ax.legend(loc="upper left")
lesson.figure(
    fig,
    "Some paths of the model fitted to history. The quotes speak of the middle of the distribution "
    "at expiry, and our question is about its tail on day ten. The model connects the two.",
    alt="Paths fan out from today's price. Six markers lie in the middle of the fan on day 22, "
    "and a star lies on its lower edge on day 10.",
    simulated=True,
)

# %% [markdown]
# An option's price is its mean payoff under the risk-neutral probabilities $\mathbb{Q}$. So if we
# are willing to treat the paths as draws from $\mathbb{Q}$, we can price any option by averaging
# its payoff over them. But first they must pass one test.
#
# ### The martingale correction
#
# A *forward* contract is an agreement to buy at expiry for a price $F$ that is fixed today. It pays
# $S_{t+h} - F$, and $F$ is set so that the contract costs nothing. Its mean payoff under
# $\mathbb{Q}$ must therefore be zero:
#
# $$
# \mathbb{E}^{\mathbb{Q}}[S_{t+h}] = F. \tag{3}
# $$
#
# In our market, with no interest and no cost of storage, $F$ is just today's price, since buying
# now and waiting comes to the same thing. Under $\mathbb{Q}$, then, the price is a *martingale*, a
# process that is expected to stay where it is.
#
# Our paths break this rule: they start at 73.70 and average about 74.0. Most of that comes from the
# exponential in (2), which gains more from a rise than it loses from an equal fall. Thirty cents
# may seem harmless, but it is real money beside an option that costs a dollar or two. It makes
# every call too expensive and every put too cheap. The cure is to rescale.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"start at {spot:.2f}")
    says("average about 74.0", abs(raw[-1].mean() - 74) < 0.08)
    says("Most of that", spot * np.log(raw[-1]).var() / 2 > (raw[-1].mean() - spot) / 2)

# %% [markdown]
# **Definition: Empirical martingale correction.** Let $\bar S$ be the mean of the simulated final
# prices. Rescale each of them, so that their mean is exactly the forward price:
#
# $$
# \tilde S^{(i)} = S^{(i)} \cdot F / \bar S. \tag{4}
# $$
#
# The model's price of a put is then as follows, and likewise for a call:
#
# $$
# \hat p(K) = \frac{e^{-r_f h}}{N} \sum_{i=1}^{N} \max(K - \tilde S^{(i)}, 0). \tag{5}
# $$

# %% [markdown]
# **Example: Four paths.** The forward is 100, and four paths end at 84, 105, 105 and 126. At a
# strike of 100 they value the put at $16/4 = 4$ and the call at $36/4 = 9$. But buying the call and
# selling the put pays $S_{t+h} - 100$, which is the forward contract and must cost nothing. The
# paths average 105, so divide them by 1.05. They become 80, 100, 100 and 120, and both options are
# worth 5.

# %% [markdown]
# The correction fixes the centre of the distribution, and leaves its relative spread and its shape
# alone. It also saves us from estimating an expected return, which under $\mathbb{Q}$ plays no
# part. Here are (4) and (5) in code, tried on the four paths and then on our six options.


# %%
def prices(finals, forward, kinds, strikes):
    """Return option prices from simulated final prices, by (4) and (5)."""
    corrected = finals * forward / finals.mean()
    sign = np.where(np.asarray(kinds) == "call", 1, -1)
    return np.maximum(sign * (corrected[:, None] - np.asarray(strikes)), 0).mean(axis=0)


assert np.allclose(prices(np.array([84, 105, 105, 126]), 100, ["put", "call"], 100), 5)

kinds, strikes, quoted = (chain[name].to_numpy() for name in ("kind", "strike", "price"))
modelled = prices(raw[-1], spot, kinds, strikes)

package = history.price(kinds, spot, strikes, 22, paths=paths, seed=seed)
assert np.allclose(modelled, package, atol=1e-3)

pd.DataFrame({"kind": kinds, "quoted": quoted, "model": modelled}, strikes).round(2)

# %% [markdown]
# The package's [`Dynamics.price`](../../book/api/options.md) agrees with our code, but the market
# does not. Every one of the six options costs more than the model fitted to history says it should.
# The traders expect a rougher month than the past suggests.
#
# ## Let the options choose the parameters
#
# So we change the model's mind. We keep the past surprises and tomorrow's variance, and search for
# the parameters $\theta = (\omega, \alpha_1, \beta_1, \gamma_1)$ that bring the model's prices
# closest to the quotes. With $v_j$ for the quoted price of option $j$, and $\hat v_j(\theta)$ for
# the model's, we solve
#
# $$
# \min_\theta \; \sum_j \big(\hat v_j(\theta) - v_j\big)^2. \tag{6}
# $$
#
# This is called *calibration*. It looks like estimation, but its data are today's prices and not
# past returns, and what it finds is a model of $\mathbb{Q}$.
#
# There is one trap. Each trial of $\theta$ needs a simulation, and it seems natural to draw fresh
# surprises each time. The next figure shows what happens to the error in (6) if we do, as we vary
# $\omega$ alone.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("Every one of the six options costs more", (modelled < quoted).all())


# %%
def misses(parameters, draws):
    return prices(simulate(parameters, draws)[-1], spot, kinds, strikes) - quoted


rng, others = np.random.default_rng(seed), history.coefficients[1:]
squares = pd.DataFrame(columns=["same", "fresh"], dtype=float)
for omega in np.linspace(6e-6, 1.8e-5, 40):
    both = draws[:, :2000], rng.choice(history.innovations, (22, 2000))
    squares.loc[omega] = [(misses((omega, *others), z) ** 2).sum() for z in both]

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.0)
ax.plot(1e6 * squares.index, squares["fresh"], ".-", color=color("data"), label="Fresh draws")
ax.plot(1e6 * squares.index, squares["same"], color=color(3), linewidth=2, label="The same draws")
ax.set(xlabel="ω (millionths)", ylabel="Sum of squared errors", ylim=(0, None))
ax.legend()
lesson.figure(
    fig,
    "The pricing error as one parameter changes, with 2,000 paths for each trial.",
    alt="With the same draws the error is a smooth bowl. With fresh draws it is a jagged line.",
    simulated=True,
)

# %% [markdown]
# With fresh draws the curve is full of false minima, and an optimiser that takes a tiny step to
# feel the slope feels only noise. If every trial uses the *same* draws, the error is a smooth
# function of the parameters. That is why `simulate` takes the draws as an argument. Now the method
# is complete.

# %% [markdown]
# **Algorithm: Hybrid VaR.**
#
# 1. Fit a GARCH model to past returns. Keep tomorrow's variance and the past surprises.
# 2. Draw the surprises for all paths, once.
# 3. Starting from the fitted parameters, solve (6), with prices from (2), (4) and (5).
# 4. Run the calibrated model to any horizon, correct it by (4), and read VaR and ES from the
#    simulated losses.

# %%
sizes = [1e-5, 0.1, 1, 0.1]  # tell the search how large each parameter typically is
limits = {"bounds": (0, [1e-3, 0.3, 1, 0.3]), "x_scale": sizes, "ftol": 1e-3}
search = least_squares(misses, history.coefficients, args=[draws], **limits)

finals = simulate(search.x, draws)[9]  # the tenth day
losses = spot - finals * spot / finals.mean()
VaR = np.quantile(losses, 1 - alpha)
print(f"Ten-day VaR {VaR:.1f}, ES {losses[losses >= VaR].mean():.1f}")

# %% [markdown]
# There is the number for your manager: a ten-day VaR of about 12 dollars a barrel. The package's
# [`options.calibrate`](../../book/api/options.md) gets nearly the same by a search of its own. With
# `published=True` it always keeps tomorrow's variance, as we did. What did the two searches change?

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"about {VaR:.0f} dollars")

# %%
settings = {"paths": paths, "seed": seed, "published": True}
fit = options.calibrate(chain, history, **settings)
package = spot - fit.dynamics.simulate(10, paths, mean=spot, seed=seed)
assert np.isclose(VaR, np.quantile(package, 1 - alpha), rtol=0.03)

found = [history.coefficients, search.x, fit.dynamics.coefficients]
names = ["History", "Our search", "The package"], ["ω (millionths)", "α1", "β1", "γ1"]
theta = pd.DataFrame(found, *names) * [1e6, 1, 1, 1]
theta.round(3)

# %% [markdown]
# Both have roughly doubled $\gamma_1$, so that a fall stirs up more volatility. On $\omega$ they
# disagree, because a higher $\beta_1$ can make up for a lower $\omega$. Six quotes do not pin down
# four parameters, so read little into any one of them. We use the package's fit from here on.
#
# ## Does the model fit?
#
# Before trusting a calibrated model, check that it matches the quotes. As in the last lesson, we
# restate each price as an *implied volatility*, which puts cheap and expensive options on one
# scale, and draw the *smile*. An implied volatility of 34% against 35% is a miss of one percentage
# point. We also calibrate plain GARCH, which has $\gamma_1 = 0$.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("roughly doubled", (theta["γ1"].iloc[1:] / theta["γ1"].iloc[0]).between(1.6, 2.7).all())
    apart = theta.loc["Our search"] - theta.loc["The package"]
    says("they disagree", abs(apart.iloc[0]) > 1 and apart.iloc[0] * apart["β1"] < 0)

# %%
plain = options.calibrate(chain, history, model="garch", **settings)
models = {"History": history, "Hybrid, GJR": fit.dynamics, "Hybrid, GARCH": plain.dynamics}

print(f"GJR misses by {fit.volatility_error:.1f} points of volatility")
print(f"GARCH misses by {plain.volatility_error:.1f}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
styles = {
    "History": {"color": color("fhs"), "linestyle": "--"},
    "Hybrid, GJR": {"color": color(3), "linewidth": 2},
    "Hybrid, GARCH": {"color": color("garch"), "linestyle": ":"},
}
fig, ax = subplots(height=3.6)
grid = np.linspace(0.8 * spot, 1.16 * spot, 40)
sides = np.where(grid < spot, "put", "call")
values = {
    name: m.price(sides, spot, grid, 22, paths=paths, seed=seed) for name, m in models.items()
}
values["Truth"] = market.truth(day, 30).price(sides, grid)
for name, value in values.items():
    smile = 100 * options.implied_volatility(sides, value, spot, grid, 30 / 365)
    ax.plot(grid, smile, label=name, **styles.get(name, {"color": "k", "linewidth": 0.8}))
ax.plot(fit.quotes["strike"], 100 * fit.quotes["volatility"], "ko", markersize=6, label="Quotes")
ax.set(xlabel="Strike (dollars a barrel)", ylabel="Implied volatility (%)")
ax.legend()
lesson.figure(
    fig,
    "The smile before and after calibration. The models see only the six quotes. The thin line is "
    "the market's true smile, including strikes that are not quoted.",
    alt="The curve from history lies well below the quotes. Calibrated GJR passes through all six. "
    "Calibrated GARCH has their level, but is too flat.",
    simulated=True,
)

# %% [markdown]
# Calibration lifts the GJR curve by about three points and lays it through all six quotes, with a
# typical miss of less than a fifth of a point. Plain GARCH finds their level but not their slope,
# and misses by more than a point. A smile that slopes down says that large falls are likelier than
# large rises. GJR can produce that, since a fall raises the volatility of the days that follow.
# Plain GARCH has only the skew of the single surprises, which washes out as the days add up.
#
# Do not be too impressed, though. Four parameters can easily fit six quotes, and to the left of the
# quotes the GJR curve drifts above the truth. Yet that unseen part is the one that we want. So here
# is each model's 1% VaR, before expiry, at expiry and after it, beside the market's true
# risk-neutral VaR.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    lift = (
        fit.quotes["volatility"].mean()
        - options.implied_volatility(kinds, modelled, spot, strikes, 30 / 365).mean()
    )
    says("about three points", 0.025 < lift < 0.035)
    says("less than a fifth of a point", fit.volatility_error < 0.2)
    says("drifts above the truth", values["Hybrid, GJR"][0] > values["Truth"][0])
    says("more than a point", plain.volatility_error > 1)

# %%
calendar = {10: 14, 22: 30, 43: 60}  # trading days: calendar days
term = pd.DataFrame(index=pd.Index(calendar, name="trading days"))
for name, model in models.items():
    ends = [model.simulate(days, paths, mean=spot, seed=seed) for days in calendar]
    term[name] = spot - np.quantile(ends, alpha, axis=1)
term["Truth"] = [market.truth(day, days).risk(alpha)[0] for days in calendar.values()]
term.round(1)

# %% [markdown]
# At ten days, history says 11.0 dollars, the hybrid about 12, and the truth is 12.7. So six quotes
# near today's price have closed more than half of the gap. Plain GARCH, which missed the slope of
# the smile, closes little of it.
#
# But read down the GJR column. At expiry it is about a dollar too high, which is the drift that we
# saw on the left of the smile. Why, then, is it too low at ten days? The hybrid keeps history's
# variance for tomorrow, so it can reach the market's total for the month only by starting too calm
# and ending too wild. At ten days these two errors partly cancel. Beyond expiry they add up, and at
# 43 days it is more than 10% too high. **Options of one expiry say how much risk there is until
# then, but not when it comes.**
#
# As for the real loss of 13.69 dollars, it broke all of these ten-day limits. That is no verdict on
# any of them, since we chose the date with hindsight and made up the quotes.
#
# ## Does it work when we know the answer?
#
# For a fairer test we take 16 dates, half a year apart. On each we plant different news, from 0.8
# to 1.4 times the usual volatility, and compare the ten-day VaR with the truth. History is bound to
# miss: it cannot know the news, and it does not even read the past as our traders do. The question
# is how much the hybrid recovers from a few quotes. `hybrid_risk` runs our algorithm on every date,
# and `fhs_risk` is FHS with no calibration.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    ten, far = term.loc[10], term.loc[43]
    says(f"history says {ten['History']:.1f} dollars, the hybrid about {ten['Hybrid, GJR']:.0f}")
    says(f"truth is {ten['Truth']:.1f}")
    closed = (ten - ten["History"]) / (ten["Truth"] - ten["History"])
    says("closes little of it", closed["Hybrid, GARCH"] < 0.3)
    says("about a dollar too high", 0.6 < term.loc[22, "Hybrid, GJR"] - term.loc[22, "Truth"] < 1.4)
    says("too low at ten days", closed["Hybrid, GJR"] < 1)
    says("starting too calm", 252 * history.variance < fit.quotes["volatility"].min() ** 2)
    says("more than half", ten["Hybrid, GJR"] > ten[["History", "Truth"]].mean())
    says("more than 10% too high", far["Hybrid, GJR"] > 1.1 * far["Truth"])
    says("broke all of these ten-day limits", ten.max() < 13.69)

# %%
dates = oil.loc["2007":"2014"].index[::126][:16]
planted = np.random.default_rng(seed).permutation(np.linspace(0.8, 1.4, 16))
pasts = [oil.loc[:date] for date in dates]
markets, chains = zip(*map(thin_market, pasts, planted), strict=True)

quotes = pd.concat(chains)
hybrid = options.hybrid_risk(oil, quotes, alpha, horizon=10, model="gjr", **settings)
fhs = options.fhs_risk(oil, hybrid.index, alpha, arma=(0, 0), paths=paths, seed=seed)

true = [m.truth(date, 14).risk(alpha)[0] for m, date in zip(markets, dates, strict=True)]
errors = pd.DataFrame({"History": fhs.VaR / true - 1, "Hybrid": hybrid.VaR / true - 1})
(100 * errors.abs().agg(["mean", "max"])).round(0).add_suffix(", % error")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.2)
ax.vlines(planted, *(100 * errors.T.to_numpy()), color=color("data"), linewidth=0.8)
ax.plot(planted, 100 * errors["History"], "s", color=color("fhs"), ms=5, label="History")
ax.plot(planted, 100 * errors["Hybrid"], "o", color=color(3), ms=6, label="Hybrid")
ax.axhline(0, color=color("truth"), linewidth=0.8)
ax.set(xlabel="Planted news (multiple of the usual volatility)", ylabel="Error of VaR (%)")
ax.legend(loc="lower left")
lesson.figure(
    fig,
    "Errors of the ten-day VaR on 16 dates. A line joins the two forecasts of one date.",
    alt="The errors of history fall steeply as the news grows. Those of the hybrid stay much "
    "closer to zero.",
    simulated=True,
)

# %% [markdown]
# The worse the news, the further history falls short, and on average it misses by about 22%. The
# hybrid misses by about 8%, at a level and a horizon for which no option exists. It is the closer
# of the two on nearly every date, though when the news is bad it too stays below the truth, as we
# would expect of a model that starts too calm.
#
# It pays for that reach with assumptions. The quotes fix the *width* of the distribution at expiry
# and say something of its tilt. The shape of the far tail, and the timing of the risk, come from
# the model. And the target here was the risk-neutral VaR, so the price of fear from the last lesson
# is still in it.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    size = errors.abs()
    says("the further history falls short", np.corrcoef(planted, errors["History"])[0, 1] < -0.7)
    says("about 22%", abs(size["History"].mean() - 0.22) < 0.015)
    says("about 8%", abs(size["Hybrid"].mean() - 0.08) < 0.015)
    says("on nearly every date", (size["Hybrid"] < size["History"]).sum() >= 14)
    says("it too stays below the truth", errors["Hybrid"][planted > 1.25].max() < 0)

# %% [markdown] tags=["study"]
# ## What the study found
#
# Part I of [Legnazzi (2018)](../../book/bibliography.md#legnazzi2018) proposes the hybrid, with
# plain GARCH, and applies it to natural gas. It claims that the hybrid passes its backtests, while
# the *classical* forecast, FHS from history alone, is broken far too often at ten days.
# [The study](../hybrid_var.ipynb) repeats that design. Its bundled run plants no news in its
# simulated quotes. With the public data it uses real options on stock indices, and implied
# volatilities of oil and gas.

# %% [markdown]
# ## Takeaways
#
# - Any model that simulates prices can price options, by averaging their payoffs over its paths.
# - Under $\mathbb{Q}$ the final price must average the forward. One rescaling makes it so.
# - Calibration chooses the parameters that match today's quotes. Use the same draws in every trial,
#   and look at the smile before you believe the result.
# - The calibrated model carries what a few options know to other levels and horizons. The further
#   you go from the quotes, the more of the answer is the model's.
#
# ## Further reading
#
# [Barone-Adesi et al. (2008)](../../book/bibliography.md#baroneadesi2008) price options by filtered
# historical simulation with calibrated parameters. The martingale correction is due to
# [Duan and Simonato (1998)](../../book/bibliography.md#duan1998).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### The correction buys parity
#
# *Put-call parity* says that, with no interest, a call minus the put of the same strike costs
# $F - K$. Show that the prices in (5) obey it exactly, however few paths there are. Check it at a
# strike of 70 with our first 100 paths, with and without the correction.

# %% tags=["solution"]
few = raw[-1, :100]
for label, forward in (("Corrected", spot), ("Uncorrected", few.mean())):
    call, put = prices(few, forward, ["call", "put"], 70)
    print(f"{label}: call minus put is {call - put:.2f}")

# %% [markdown] tags=["solution"]
# On every path, the call's payoff minus the put's is $\tilde S^{(i)} - K$. The corrected prices
# average $F$, so the difference is $73.70 - 70 = 3.70$. Without the correction it is $\bar S - K$,
# and calibration would bend the parameters to make up for the noise in $\bar S$.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"{spot:.2f} - 70 = {prices(few, spot, ['call', 'put'], 70) @ [1, -1]:.2f}")

# %% [markdown] tags=["exercise"]
# ### A hybrid with one dial
#
# Here is a simpler way to make history agree with the market. Raise every simulated final price to
# a power $k$, which multiplies its log return by $k$, and apply the correction (4). Choose $k$ so
# that the model matches a single put exactly. Write a function that does this and returns the
# corrected prices. `scipy.optimize.brentq` will find $k$, which you may assume is between 0.2 and
# 5.
#
# Apply it to `raw[-1]` and our quote for the put with a strike of 72. How does the 1% VaR at expiry
# compare with those in `term`?


# %% tags=["starter"]
def stretch(finals, forward, strike, put):
    """Return finals**k, rescaled to average the forward, for the k that prices the put."""
    raise NotImplementedError  # replace this line with your code


def check(stretch):
    two = stretch(np.array([1.0, 2.0]), 100, 100, 30)
    assert np.isclose(np.mean(two), 100), "Apply the correction after taking the power."
    assert np.allclose(two, [40, 160]), "The mean payoff of the put must equal its price."
    three = stretch(np.array([1.0, 4.0, 9.0]), 20, 16, 2)
    assert np.allclose(three, [10, 20, 30]), "Take a power, and allow it to be below one."


lesson.attempt(check, stretch)

# %% [markdown] tags=["solution"]
# **Solution.** A wider distribution with the same mean makes the put worth more, so there is one
# root. The correction must be inside the search, since each $k$ changes the mean.

# %% tags=["solution"]
from scipy.optimize import brentq


def stretch(finals, forward, strike, put):
    def corrected(k):
        return forward * finals**k / np.mean(finals**k)

    k = brentq(lambda k: np.maximum(strike - corrected(k), 0).mean() - put, 0.2, 5)
    return corrected(k)


lesson.attempt(check, stretch)

nearest = chain.query("kind == 'put'").iloc[-1]
stretched = stretch(raw[-1], spot, nearest["strike"], nearest["price"])
at_expiry = term.loc[22].copy()
at_expiry["One dial"] = spot - np.quantile(stretched, alpha)
at_expiry.round(1).to_frame("VaR at expiry")

# %% [markdown] tags=["solution"]
# One dial and one quote bring the VaR within a dollar of the truth, and do no worse here than the
# full calibration. Most of what these options know is the width of the distribution. But the dial
# cannot change the skew of the log return, so it works only when history has the shape about right,
# as it does here.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    off = (at_expiry - at_expiry["Truth"]).abs()
    says("within a dollar of the truth", off["One dial"] < 1)
    says("no worse here than the full calibration", off["One dial"] <= off["Hybrid, GJR"])

# %% [markdown] tags=["exercise"]
# ### Same prices, different risk
#
# Calibrate again, but start from a model whose variance for tomorrow is twice history's
# (`dataclasses.replace` will make one). Can the quotes tell the two calibrated models apart?
# Compare their VaR at 1, 10 and 22 days. Which would you believe on the eve of the meeting?

# %% tags=["solution"]
from dataclasses import replace

nervous = replace(history, variance=2 * history.variance)
early = options.calibrate(chain, nervous, **settings)

timing = pd.DataFrame(index=["1 day", "10 days", "22 days", "price error"])
for name, result in (("Risk comes late", fit), ("Risk comes early", early)):
    ends = [result.dynamics.simulate(n, paths, mean=spot, seed=seed) for n in (1, 10, 22)]
    timing[name] = [*(spot - np.quantile(ends, alpha, axis=1)), result.price_error]
timing.round(2)

# %% [markdown] tags=["solution"]
# Both models match the quotes to within two cents, which is well inside the gap between bid and
# ask. Their VaRs at expiry are close, yet at one day they differ by 40%. No option that expires in
# a month can settle the matter, but a calendar can: with OPEC meeting tomorrow, the real risk comes
# early. (Our simulated traders spread theirs over the month.) To let the market decide, you would
# need quotes for a second, shorter expiry.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    ratio = timing["Risk comes early"] / timing["Risk comes late"]
    says("within two cents", timing.loc["price error"].max() < 0.02)
    says("at expiry are close", abs(ratio["22 days"] - 1) < 0.06)
    says(f"differ by {round(ratio['1 day'] - 1, 1):.0%}")
