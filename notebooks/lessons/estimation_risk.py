# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Estimation risk
#
# It is the evening of Thursday, 27 February 2020. News of the pandemic has pushed the S&P 500 down
# for six days running, and your GARCH model prints tomorrow's VaR to as many decimals as you like.
# How many of them would you defend?
#
# The model's parameters came from a sample, and another sample would have given others. To see how
# much that can matter, we fit the same model ten times, to 2000 and 2001, to 2002 and 2003, and so
# on. Then we hand all ten fits the same returns of 2020. Each forecasts by
# [filtered historical simulation](volatility.ipynb): volatility from GARCH, times a quantile of its
# own past surprises.

# %% tags=["parameters"]
# The text describes the run with these values.
alpha = 0.01  # the tail probability of VaR
today = "2020-02-27"  # we forecast the next day
window = 500  # the returns from which we estimate
prices_file = ""  # a file of your own prices, in place of the S&P 500
seed = 0

# %%
import numpy as np
import pandas as pd
from scipy import stats

from tailbook import data, garch
from tailbook import estimation_risk as er
from tailbook.publish import Lesson, color, subplots

lesson = Lesson("estimation_risk")

table = data.read_prices(prices_file) if prices_file else data.load("sp500_2022")
lesson.notes(table)  # warnings about a file of your own
returns = np.log(table.iloc[:, 0].dropna()).diff().dropna()
known = returns.loc[:today]
tomorrow = returns.index[min(len(known), len(returns) - 1)]
year = tomorrow.year

opinions = pd.DataFrame(index=returns.loc[str(year)].index)
for start in range(year - 20, year, 2):
    if len(years := returns.loc[str(start) : str(start + 1)]) > 100:
        old = garch.fit(years)
        later = old.filter(returns.loc[str(start + 2) :])  # run on, with no refit
        q = old.residuals.quantile(alpha)
        opinions[start] = -later["mean"] - later["sigma"] * q

print("VaR (%):", np.sort(100 * opinions.loc[tomorrow]).round(1))

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.3)
shown = opinions.loc[tomorrow - pd.Timedelta(days=28) : tomorrow + pd.Timedelta(days=62)]
ax.bar(shown.index, -100 * returns[shown.index].clip(upper=0), color=color("data"), label="Loss")
ax.plot(100 * shown, color=color("fhs"), linewidth=0.9)[0].set_label("VaR of one fit")
ax.axvline(tomorrow, color=color("truth"), linestyle=":", label="Our forecast day")
months = pd.date_range(shown.index[0], shown.index[-1], freq="MS")
ax.set_xticks(months, months.strftime("1 %b"))
ax.set(xlabel=f"Day in {year}", ylabel="VaR and loss (%)")
ax.legend(loc="upper right")
lesson.figure(
    fig,
    "The 1% VaR of the S&P 500 in early 2020, by one GARCH model fitted to ten different pairs of "
    "years. Bars are the losses that followed.",
    alt="Ten lines run close together in February, then climb and spread far apart in March.",
)

# %% [markdown]
# The ten lines use one formula and see the same news. Yet for Friday, after those six days of
# losses, they range from 3.4% to 8.8%, and at the peak in March from about 10% to more than 25%.
# Part of that may be real, since markets change over twenty years. But part is the luck of the
# sample, and would be there even if the model were exactly right and the market never changed. That
# part is called *estimation risk*. Doubt about the formula itself is
# [model risk](model_risk.ipynb), the subject of the next lesson.
#
# We shall measure estimation risk in two ways. The first asks what other histories would have told
# us, and the second what other stocks do.
#
# ## Two estimates in one forecast
#
# Recall the model. The return is $r_t = \mu + \sigma_t z_t$, where the surprises $z_t$ are
# independent draws from one distribution, and
#
# $$
# \sigma_{t+1}^2 = \omega + \alpha_1 (r_t - \mu)^2 + \beta_1 \sigma_t^2. \tag{1}
# $$
#
# From $n$ returns we estimate the parameters by maximum likelihood, and run (1) up to tomorrow. We
# also take the $\alpha$-quantile $\hat q$ of the residuals
# $\hat z_t = (r_t - \hat\mu)/\hat\sigma_t$. The forecast is
#
# $$
# \widehat{\mathrm{VaR}} = -\hat\mu - \hat\sigma_{n+1}\,\hat q. \tag{2}
# $$

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("six days of losses", (known.iloc[-6:] < 0).all() and known.iloc[-7] > 0)
    says("from {:.1%} to {:.1%}".format(*opinions.loc[tomorrow].agg(["min", "max"])))
    peak = opinions.loc[opinions.median(axis=1).idxmax()]
    says("from about 10% to more than 25%", abs(peak.min() - 0.1) < 0.01 and peak.max() > 0.25)

# %%
sample = known.iloc[-window:]
fit = garch.fit(sample)
forecast = fit.forecast(alpha, fhs=True)
q = fit.residuals.quantile(alpha)

print(f"volatility {forecast.sigma:.2%}, quantile {q:.2f}, VaR {forecast.VaR:.2%}")

# %% [markdown]
# On the last 500 returns we get a VaR of about 9%. The mean is tiny, so this is in effect a product
# of two estimates, and the relative errors of a product add up:
#
# $$
# \frac{\widehat{\mathrm{VaR}}}{\mathrm{VaR}} - 1 \approx
# \Bigl(\frac{\hat\sigma}{\sigma} - 1\Bigr) + \Bigl(\frac{\hat q}{q} - 1\Bigr). \tag{3}
# $$
#
# We can size up the second term on the back of an envelope. As in
# [the last lesson](conditional_quantiles.ipynb), a sample quantile has the standard error
#
# $$
# \mathrm{se}(\hat q) \approx \frac{1}{f(q)} \sqrt{\frac{\alpha(1 - \alpha)}{n}}, \tag{4}
# $$
#
# where $f$ is the density of the surprises. Suppose that they are normal, so that $q = -2.33$ and
# $f(q) = 0.0267$. With $n = 500$ the standard error is 0.17, or 7% of the quantile. A fatter tail
# has less density at $q$, which makes it worse.
#
# The first term is harder. Tomorrow's volatility depends on four correlated estimates, through 500
# rounds of (1). The residuals depend on the same estimates, so the two terms are not independent
# either. When the algebra gets this heavy, it is time to simulate.
#
# ## The bootstrap
#
# If we could rerun the last two years many times, we would refit the model each time and watch the
# forecast scatter. We cannot rerun the market, but we can rerun our fitted model. The *bootstrap*
# treats the fit as if it were the truth, and takes the errors that we make in that artificial world
# as a guide to the error that we made in the real one.
#
# For [extreme losses](extremes.ipynb) we redrew the returns themselves. Drawing single days will
# not do here, since that would destroy the clustering that GARCH is there to measure. It is the
# surprises that are independent. So we draw those from the residuals, and let (1) turn them into
# returns. A star marks whatever belongs to the artificial world:
#
# $$
# \begin{aligned}
# r_t^* &= \hat\mu + \sigma_t^* z_t^*, \\
# \sigma_{t+1}^{*2} &= \hat\omega + \bigl(\hat\alpha_1 z_t^{*2} + \hat\beta_1\bigr)\,\sigma_t^{*2}.
# \end{aligned} \tag{5}
# $$
#
# For a case in numbers, take percent as the unit, with $\hat\mu = 0$, $\hat\omega = 0.1$,
# $\hat\alpha_1 = 0.1$ and $\hat\beta_1 = 0.8$, and start from a variance of 1. If the first
# surprise that we draw is −3, the first return is −3, and the variance rises to
# $0.1 + (0.9 + 0.8) \times 1 = 1.8$. If the second is 0.5, the second return is
# $\sqrt{1.8} \times 0.5 = 0.67$. A storm has begun, on a day when the real market may have been
# asleep.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("VaR of about 9%", round(100 * forecast.VaR) == 9)
    c = stats.norm.ppf(0.01)
    se = np.sqrt(0.01 * 0.99 / 500) / stats.norm.pdf(c)
    says(f"{stats.norm.pdf(c):.4f}")
    says(f"is {se:.2f}, or {se / -c:.0%}")
    says(f"= {0.5 * np.sqrt(0.1 + 0.1 * 9 + 0.8):.2f}")


# %%
def artificial(fit, rng):
    """Return a history as long as the sample, built by equation (5)."""
    mu, omega, alpha1, beta1 = fit.params
    surprises = stats.zscore(fit.residuals.to_numpy())  # mean 0, variance 1
    variance, history = fit.sigma.iloc[0] ** 2, []
    for z in rng.choice(surprises, len(surprises)):
        history.append(mu + np.sqrt(variance) * z)
        variance = omega + (alpha1 * z**2 + beta1) * variance
    return np.array(history)


rng = np.random.default_rng(seed)
histories = [artificial(fit, rng) for _ in range(20)]
refits = {f"history {k + 1}": garch.fit(histories[k]).params for k in range(3)}
pd.DataFrame({"real": fit.params} | refits).loc[["alpha1", "beta1"]].T.round(2)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, axes = subplots(3, 1, height=4.6, sharex=True, sharey=True)
titles = ["What happened", "An artificial history", "Another"]
for ax, title, path in zip(axes, titles, [sample.to_numpy(), *histories], strict=False):
    ax.plot(100 * path, color=color("data" if ax is axes[0] else "garch"), linewidth=0.7)
    ax.set(title=title, ylabel="Return (%)")
axes[2].set_xlabel("Day of the sample")
lesson.figure(
    fig,
    "The S&P 500's 500 returns up to 27 February 2020, and two simulated histories that the "
    "bootstrap built from their residuals.",
    alt="Three series of returns with similar bursts of volatility, at different times.",
)

# %% [markdown]
# The artificial histories look like the real one, and each gives somewhat different parameters. But
# their storms come at other times, and here lies a trap. If we forecast the day after each
# *artificial* history, we mostly learn that some end in a calm and others in a storm. That is not
# our question. We know how the real history ended, and are unsure only of the parameters. So each
# refitted model must forecast from the *real* returns.

# %% [markdown]
# **Algorithm: A bootstrap band for VaR.** Fit the model. Then, $B$ times:
#
# 1. Draw $n$ of its residuals with replacement, and build a history by (5).
# 2. Refit the model to that history. Take the quantile $\hat q^*$ of the new residuals.
# 3. Run (1) with the new parameters through the real returns, to get $\hat\sigma_{n+1}^*$.
# 4. Record the forecast
#
# $$
# \mathrm{VaR}^* = -\hat\mu^* - \hat\sigma_{n+1}^*\,\hat q^*. \tag{6}
# $$
#
# The 5% and 95% quantiles of the $B$ forecasts are the ends of a 90% *band*.


# %%
def second_opinion(history, sample):
    """Estimate on the artificial history, and forecast from the real sample."""
    refit = garch.fit(history)
    mu, omega, alpha1, beta1 = refit.params
    variance = np.mean((sample - mu) ** 2)
    for r in sample:
        variance = omega + alpha1 * (r - mu) ** 2 + beta1 * variance
    return -mu - np.sqrt(variance) * refit.residuals.quantile(alpha)


by_hand = [second_opinion(history, sample) for history in histories]

draws = er.bootstrap(sample, alpha, draws=499, seed=seed)
assert np.allclose(by_hand, draws["VaR"][:20], rtol=1e-3)

band = draws[["VaR", "ES"]].quantile([0.05, 0.95])
(100 * band).round(1)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.0)
ax.axvspan(*100 * band["VaR"], color=color("fhs"), alpha=0.15, lw=0, label="90% band")
ax.hist(100 * draws["VaR"], 35, color=color("fhs"))
ax.axvline(100 * forecast.VaR, color=color("truth"), label="Our forecast")
ax.set(xlabel="VaR for 28 February 2020 (%)", ylabel="Bootstrap draws")
ax.legend()
lesson.figure(
    fig,
    "The 1% VaR of the S&P 500 for one day, according to 499 refits of one model.",
    alt="A broad hump of forecasts, with our own somewhat to the right of its middle.",
)

# %% [markdown]
# The first 20 draws of the package's [`er.bootstrap`](../../book/api/estimation_risk.md) are the
# same as ours. The band runs from a little over 6% to a little over 10%. **We cannot even defend
# the first digit of our forecast.** Keep in mind what the band is about: it is a range for
# tomorrow's VaR, not for tomorrow's loss.
#
# The hump is not centred on our forecast: the median draw is 8.2%, against our 8.85%. More draws
# would not close that gap, which has two causes. First, our residuals happen to average −0.13,
# while the model says that surprises average zero. We standardised them before drawing, and that
# moved their quantile from −3.07 to −2.96. Second, GARCH fits on short samples tend to find too
# little persistence. The refits average $\alpha_1 + \beta_1 = 0.96$ where the artificial world
# has 0.98, so they build up less volatility over the six bad days: 2.84% in place of 2.92%.
#
# So do not take the middle of the band for a better forecast. If refits fall short of the model
# that made their data, our own fit may well fall short of the market. The band then leans low, and
# we shall look for that when we test it.
#
# Which of the two terms in (3) makes the band so wide? The draws hold both ingredients, so we can
# look at their relative spreads, which are the standard deviations of their logarithms.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("over 6% to a little over 10%", np.allclose(band["VaR"], [0.063, 0.103], atol=0.003))
    says(f"is {draws['VaR'].median():.1%}, against our {forecast.VaR:.2%}")
    says(f"average −{-fit.residuals.mean():.2f}")
    says(f"from −{-q:.2f} to −{-np.quantile(stats.zscore(fit.residuals), alpha):.2f}")
    says(f"= {(draws['alpha1'] + draws['beta1']).mean():.2f}$ where")
    says(f"has {fit.params['alpha1'] + fit.params['beta1']:.2f}, so")
    says(f"{draws['sigma'].mean():.2%} in place of {forecast.sigma:.2%}")

# %%
spreads = np.log(draws[["sigma", "quantile", "VaR", "ES"]].abs()).std()
spreads.round(2).to_frame("relative spread")

# %% [markdown]
# The blame is shared about equally: each ingredient is uncertain by roughly a tenth, and the VaR by
# about 15%, since errors that are nearly independent add in squares. The quantile's part is a
# little above our 7% for normal surprises, as a fat tail would make it. ES is less certain still,
# since it rests on the five worst residuals.
#
# The ten fits with which we began have a relative spread of about 30%, twice the bootstrap's. Ten
# is a small sample, but it suggests that luck is only part of their disagreement, and that no one
# GARCH model held for all twenty years.
#
# ## Does it work when we know the answer?
#
# A 90% band makes a promise that we can test: it should hold the true VaR in nine samples out of
# ten. We simulate 120 markets that follow GARCH exactly, with fat-tailed surprises, and give the
# bootstrap 500 days of each.
#
# To save time we use only $B = 19$ draws, and take the lowest and the highest as the band. If the
# truth behaves like one more draw, it is the lowest of the twenty with probability 5% and the
# highest with 5%, so this too is a 90% band. Beside it we try a tempting short cut, which redraws
# the parameters but keeps the quantile $\hat q$ fixed.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("roughly a tenth", spreads[["sigma", "quantile"]].between(0.08, 0.125).all())
    says("about 15%", abs(spreads["VaR"] - 0.15) < 0.015)
    says("add in squares", abs(np.hypot(*spreads.iloc[:2]) / spreads["VaR"] - 1) < 0.1)
    ten = np.log(opinions.loc[tomorrow]).std()
    says("about 30%, twice", abs(ten - 0.3) < 0.03 and 1.7 < ten / spreads["VaR"] < 2.3)
    says("ES is less certain still", spreads["ES"] > spreads["VaR"])

# %%
truth = {"omega": 4e-6, "alpha1": 0.1, "beta1": 0.86, "shape": 6}
true_q = stats.t.ppf(alpha, 6) * np.sqrt(4 / 6)  # of a t scaled to variance 1

rows = []
for market in range(120):
    path = garch.simulate(truth, window + 1, dist="t", seed=1000 * seed + market)
    seen, true_VaR = path["return"][:-1], -path["sigma"].iloc[-1] * true_q
    again = er.bootstrap(seen, alpha, draws=19, seed=market + 10**6)
    fixed_q = garch.fit(seen).residuals.quantile(alpha)
    short_cut = -again["mu"] - again["sigma"] * fixed_q
    for name, VaR in {"full": again["VaR"], "short cut": short_cut}.items():
        rows.append((name, VaR.min() / true_VaR, VaR.max() / true_VaR))

bands = pd.DataFrame(rows, columns=["band", "low", "high"]).set_index("band")
missed = pd.DataFrame({"too low": bands["high"] < 1, "too high": bands["low"] > 1})
missed = missed.groupby("band").mean()
(100 * missed.assign(holds=1 - missed.sum(axis=1))).round()  # percent of markets

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, axes = subplots(2, 1, height=4.6, sharex=True, sharey=True)
for ax, name, title in zip(
    axes, missed.index, ["The full bootstrap", "The short cut"], strict=True
):
    own = bands.loc[name].iloc[np.argsort(bands.loc[name].sum(axis=1).to_numpy())]
    holds = (own["low"] <= 1) & (own["high"] >= 1)
    ax.vlines(
        range(len(own)), own["low"], own["high"], np.where(holds, color("data"), color("hit"))
    )
    ax.axhline(1, color=color("truth"), linewidth=1)
    ax.set(title=title, ylabel="Band / true VaR")
axes[1].set_xlabel("Market, in the order of its band's centre")
lesson.figure(
    fig,
    "Bands that promise 90% in 120 simulated markets, as multiples of the true VaR. The red ones "
    "miss it.",
    alt="Two rows of vertical bars around a line at 1. The short cut's bars are shorter, and many "
    "more of them miss the line.",
    simulated=True,
)

# %% [markdown]
# The full band holds the truth in about 87% of the markets. With 120 markets that share has a
# standard error of three points, so it is within noise of the promise. The short cut manages only
# about 73%: it forgets that the quantile rests on about five days.
#
# The full band's misses are lopsided, however, and in the dangerous direction. Nearly all are bands
# that lie *below* the true VaR. A sample that happens to lack large losses gives a low forecast,
# and the bootstrap cannot draw a surprise worse than the worst that it has seen.
#
# Remember also that these markets obey our model exactly. The band says nothing about a model that
# is wrong, so read it as the least that we should doubt.
#
# ## Ask the crowd
#
# The bootstrap needs hundreds of fits for one stock on one day, and it trusts the model that it
# examines. [Fritzsch (2022)](../../book/bibliography.md#fritzsch2022) proposes to let other stocks
# play the part of the other histories. Find the stocks that look equally risky without any model,
# and see how much the model's forecasts for them differ. That takes only one fit for each stock.
#
# Like him, we turn to the 2.5% ES. Let $Y_i$ be its GARCH forecast for stock $i$. Let the yardstick
# $X_i$ be that stock's ES by historical simulation, from the same 250 returns. No two stocks have
# exactly the same $X$, so we need the [conditional quantiles](conditional_quantiles.ipynb) $q_p(x)$
# of $Y$ given $X = x$, and we estimate them by leveraging.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    held = 1 - missed.sum(axis=1)
    says("about 87%", abs(held["full"] - 0.87) < 0.02)
    says("within noise of the promise", abs(held["full"] - 0.9) < 2 * np.sqrt(0.09 / 120))
    says("about 73%", abs(held["short cut"] - 0.73) < 0.02)
    says("Nearly all", missed.loc["full", "too low"] > 5 * missed.loc["full", "too high"])

# %% [markdown]
# **Definition: Cross-sectional estimation risk.** On one day, the estimation risk of a model is the
# interquartile range of its forecasts among like stocks, averaged over all $m$ stocks:
#
# $$
# R = \frac{1}{m} \sum_{i=1}^{m} \bigl[\, q_{0.75}(X_i) - q_{0.25}(X_i) \,\bigr]. \tag{7}
# $$

# %% [markdown]
# If five stocks all have a historical ES of 4%, and GARCH gives them 3.0, 3.6, 4.1, 4.8 and 6.0%,
# their quartiles are 3.6 and 4.8, and each adds a range of 1.2 percentage points to the average.
# Here is the same for 452 large American stocks on the last day of 2007. Their prices are not
# adjusted for share splits, which look like crashes, so we undo those first. To keep things quick,
# we use a simpler GARCH than Fritzsch does, with a constant mean and Student's t for the surprises.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"range of {stats.iqr([3.0, 3.6, 4.1, 4.8, 6.0]):.1f} percentage points")


# %%
def two_forecasts(panel):
    """Return each stock's ES for the last day, by historical simulation and by GARCH."""
    day = panel.index[-1:]
    model = er.parametric(panel, dist="t", arma=(0, 0), dates=day)
    return 100 * er.historical(panel, dates=day)["ES"], 100 * model["ES"]


prices, _ = data.repair_splits(data.load("stocks452").iloc[-252:])
X, Y = two_forecasts(np.log(prices).diff().iloc[1:])

curves = er.conditional_quantiles(Y, X, quantiles=(0.25, 0.75), seed=seed)
R = (curves[0.75] - curves[0.25]).mean(axis=None)  # equation (7)
print(f"median forecast {Y.median(axis=None):.1f}%, R = {R:.1f} points")


# %% tags=["hide-input"] jupyter={"source_hidden": true}
def cloud(ax, X, Y, curves):
    x = X.iloc[0].sort_values()
    ax.plot(x, Y.iloc[0][x.index], ".", color=color("data"), markersize=4, label="A stock")
    low, high = (curves[level].iloc[0][x.index] for level in (0.25, 0.75))
    ax.fill_between(
        x, low, high, color=color("garch"), alpha=0.35, lw=0, label="Middle half", zorder=3
    )
    ax.set_xlabel("Historical ES (%)")


fig, ax = subplots(height=3.4)
cloud(ax, X, Y, curves)
ax.set(ylabel="GARCH ES (%)", xlim=(1, 12), ylim=(0, 16))
ax.legend(loc="upper left")
lesson.figure(
    fig,
    "Two forecasts of 2.5% ES for 452 stocks on 31 December 2007. R is the average height of the "
    "shaded strip, taken where the stocks are. A few stocks lie beyond the axes.",
    alt="A rising cloud of stocks, with a strip through its middle that widens to the right.",
)

# %% [markdown]
# Among stocks with the same historical ES, the middle half of the forecasts is about 1.6 percentage
# points wide, around a typical forecast of about 5%. But is that estimation error?
#
# ### What is in the spread?
#
# Write the forecast as the true ES plus an error, $Y = Y^\circ + U$. Variances are easier to take
# apart than quartiles, and among stocks with the same $X$,
#
# $$
# \begin{aligned}
# \operatorname{Var}(Y \mid X) ={}& \operatorname{Var}(U \mid X) + \operatorname{Var}(Y^\circ \mid
# X) \\
# &+ 2\operatorname{Cov}(Y^\circ, U \mid X).
# \end{aligned} \tag{8}
# $$
#
# We would like to know $\operatorname{Var}(U)$, and (8) differs from it in two main ways. The first
# term tends to be too small, because $X$ and $Y$ come from the same returns. An unlucky year raises
# both, and comparing stocks with the same $X$ removes the error that they share. The second term
# should not be there at all. Of two stocks with the same year behind them, one may have had its
# wild week in January and the other just now. Their forecasts *ought* to differ. The last term can
# have either sign.
#
# A simulation shows how much this matters, because there we know the true ES. We can measure the
# actual errors $U$ by their interquartile range, and we can apply (7) to the true ES, which has no
# estimation error. In one market all stocks have the same constant volatility. In the other, each
# follows a GARCH process around a level of its own.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("about 1.6 percentage points wide", abs(R - 1.6) < 0.1)
    says("forecast of about 5%", round(Y.median(axis=None)) == 5)

# %%
# `spread` is how much the stocks differ in their long-run volatility
markets = {"constant": {"alpha1": 0, "beta1": 0, "spread": 0}, "GARCH": {}}
measures, clouds = {}, {}
for name, design in markets.items():
    panel, true_ES = er.simulate_panel(200, 251, seed=seed, **design)
    X, Y = two_forecasts(panel)
    true_ES = 100 * true_ES.tail(1)
    measures[name] = {"actual errors": stats.iqr(Y - true_ES)}
    for label, values in {"R": Y, "R on true ES": true_ES}.items():
        curves = er.conditional_quantiles(values, X, quantiles=(0.25, 0.75), seed=seed)
        measures[name][label] = er.iqr(curves).mean(axis=None)
        clouds[name, label] = X, values, curves

measures = pd.DataFrame(measures).T
measures.round(1)  # interquartile ranges, in percentage points

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, axes = subplots(1, 2, height=3.2, sharex=True, sharey=True)
for ax, label, title in zip(axes, ["R", "R on true ES"], ["Estimated ES", "True ES"], strict=True):
    cloud(ax, *clouds["GARCH", label])
    ax.set_title(title)
axes[0].set(ylabel="Tomorrow's ES (%)", xlim=(1, 10), ylim=(0, 12))
lesson.figure(
    fig,
    "200 simulated GARCH stocks, with the middle half shaded. The right panel contains no "
    "estimation error at all. A few stocks lie beyond the axes.",
    alt="Two rising clouds, whose shaded strips are about equally wide.",
    simulated=True,
)

# %% [markdown]
# With one constant volatility, the measure does what it was built for. It is zero on the true ES,
# and on the estimates it comes out somewhat below the actual errors, as we expected. In the GARCH
# market, however, **forecasts with no error at all score about as high as the estimated ones**.
# Real differences between the stocks are enough to fill the strip, which is far wider than the
# actual errors.
#
# So read $R$ as the disagreement between a model and historical simulation, of which estimation
# error is one part. Fritzsch himself advises against reading its level alone, and uses it to
# compare dates and models. Two models on the same stocks do face the same true differences, but
# lower need not mean better: historical simulation itself, with $Y = X$, has no spread at a given
# $X$. In any case, a forecast far outside the strip deserves a second look, whether its cause is a
# bad fit or fresh news.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    flat, moving = measures.loc["constant"], measures.loc["GARCH"]
    says("zero on the true ES", flat["R on true ES"] < 1e-9)
    says("somewhat below the actual errors", 0.5 < flat["R"] / flat["actual errors"] < 1)
    says("far wider", moving["R"] > 1.4 * moving["actual errors"])
    says("about as high", 0.75 < moving["R on true ES"] / moving["R"] < 1.3)

# %% [markdown] tags=["study"]
# ## What the study found
#
# On the stocks of the S&P 1500, Fritzsch (2022) finds that $R$ rises in crises, is higher for ES
# than for VaR, and differs between four kinds of GARCH. It is highest for EGARCH, which models the
# logarithm of the variance. [The study](../estimation_risk.ipynb) asks whether these findings carry
# over to our 452 stocks from 2003 to 2007 or, with public data, to 381 stocks through the crashes
# of 2008 and 2020.

# %% [markdown]
# ## Takeaways
#
# - A VaR forecast is the product of an estimated volatility and an estimated quantile. With two
#   years of data, both are uncertain enough to matter.
# - The bootstrap resamples the surprises, rebuilds a history and refits. The forecast must still
#   come from the real returns.
# - A band that leaves out the quantile's error is too narrow. Even the full band takes the model as
#   right.
# - The spread of forecasts among like stocks needs only one fit for each stock. It mixes estimation
#   error with true differences in risk, so it suits comparisons better than it gives a level.
#
# ## Further reading
#
# [Christoffersen and Gonçalves (2005)](../../book/bibliography.md#christoffersen2005) put
# confidence bands around forecasts of VaR and ES. Section 2.6 of
# [Fritzsch (2022)](../../book/bibliography.md#fritzsch2022) develops the cross-sectional measure.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Buy precision with data
#
# By (4), what should four times the data do to the width of the band? Bootstrap the same day's VaR
# from the last 2,000 returns, and compare. Why not always use the longest sample that you have?

# %% tags=["solution"]
longer = er.bootstrap(known.iloc[-4 * window :], alpha, draws=149, seed=seed)
ends = band[["VaR"]].set_axis([window], axis=1)
ends[4 * window] = longer["VaR"].quantile([0.05, 0.95])
(100 * ends.T).rename_axis("returns").round(1)

# %% [markdown] tags=["solution"]
# Errors shrink like $1/\sqrt{n}$, so the width should halve, and it roughly does. But the bootstrap
# assumes that one set of parameters held for all eight years. If the market has changed, a longer
# sample gives a narrower band around a wrong number. We have traded estimation risk, which the band
# shows, for model risk, which it does not.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("it roughly does", 0.33 < np.ptp(ends[4 * window]) / np.ptp(ends[window]) < 0.65)

# %% [markdown] tags=["exercise"]
# ### Fall into the trap
#
# Skip step 3 of the algorithm: let each of our 20 refitted models forecast the day after its own
# artificial history. Where do these forecasts lie, and what question do they answer?

# %% tags=["solution"]
trapped = pd.Series([garch.fit(h).forecast(alpha, fhs=True).VaR for h in histories])
both = pd.DataFrame({"own history": trapped, "real returns": by_hand})
(100 * both.agg(["min", "median", "max"])).round(1)

# %% [markdown] tags=["solution"]
# They scatter far more widely, and their median of about 2% is below every one of the proper draws.
# They show what the VaR might be on a day picked at random in this market, and most days are calm.
# They have forgotten the one thing that we know for sure, which is that the past week was terrible.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("about 2%", round(100 * trapped.median()) == 2)
    says("far more widely", np.ptp(trapped) > 2 * np.ptp(by_hand))
    says("below every one", trapped.median() < min(by_hand))

# %% [markdown] tags=["exercise"]
# ### A band without a bootstrap
#
# For historical simulation on independent returns there is an exact band. The number $H$ of the $n$
# losses that exceed the true VaR is binomial, with probability $\alpha$. The $k$-th largest loss
# lies above the true VaR exactly when $H \ge k$. Write a function that returns the narrowest band
# whose ends are observed losses, such that the upper end is too low with probability at most 5%,
# and the lower end too high with at most 5%. If no loss is large enough to be the upper end, return
# `np.inf` for it. `stats.binom.cdf` will help.
#
# Apply it to the last 250, 500 and 1,000 returns, as if they were independent. What can one year of
# data say about how high the 1% VaR might be?


# %% tags=["starter"]
def exact_band(losses, alpha):
    """Return the lower and the upper end of a 90% band for VaR."""
    raise NotImplementedError  # replace this line with your code


def check(exact_band):
    # With 10 losses and alpha = 0.5, Pr(H <= 1) = 11/1024 and Pr(H <= 2) = 56/1024.
    low, high = exact_band(np.array([3.0, 10, 1, 8, 5, 9, 2, 7, 4, 6]), 0.5)
    assert high == 9, "The k-th largest loss is too low with probability Pr(H <= k - 1)."
    assert low == 2, "The k-th largest loss is too high with probability Pr(H >= k)."
    low, high = exact_band(np.arange(1.0, 11), 0.1)
    assert high == np.inf, "Even the largest loss is too low with probability 0.9 ** 10."
    assert low == 7, "Count k from the largest loss, starting at 1."


lesson.attempt(check, exact_band)

# %% [markdown] tags=["solution"]
# **Solution.** For each $k$, the $k$-th largest loss is too low with probability
# $\Pr(H \le k - 1)$, and too high otherwise. Keep the losses that are safe as either end, and take
# the innermost of each kind.


# %% tags=["solution"]
def exact_band(losses, alpha):
    ordered = np.sort(losses)[::-1]
    too_low = stats.binom.cdf(np.arange(len(ordered)), len(ordered), alpha)
    lower, upper = ordered[1 - too_low <= 0.05], ordered[too_low <= 0.05]
    return lower.max(initial=-np.inf), upper.min(initial=np.inf)


lesson.attempt(check, exact_band)

exact = {n: exact_band(-known.iloc[-n:], 0.01) for n in (250, 500, 1000)}
(100 * pd.DataFrame(exact, index=["low", "high"]).T).rename_axis("returns").round(1)

# %% [markdown] tags=["solution"]
# One year can say nothing about that: the band has no upper end. With probability $0.99^{250}$, or
# 8%, a whole year passes without a single loss beyond the true VaR. That chance falls below 5% only
# at 299 days. The bootstrap would have given a finite band all the same, which is a reason to
# distrust its upper end in short samples. The other two bands lie far below our GARCH forecast,
# because they are for the VaR of an average day, not of a day in a storm.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("far below", max(exact[500][1], exact[1000][1]) < forecast.VaR / 2)
    says("no upper end", np.isinf(exact[250][1]))
    says(f"or {0.99**250:.0%}")
    says(f"only at {np.ceil(np.log(0.05) / np.log(0.99)):.0f} days")
