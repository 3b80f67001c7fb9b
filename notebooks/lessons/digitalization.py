# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Digitalization and firm value
#
# Is a firm that goes digital worth more? A glance at the stock market suggests so. Here is what
# became of a dollar put into each of 20 large American firms at the end of 2005.

# %% tags=["parameters"]
# The text describes the run with this value.
seed = 0

# %%
import numpy as np
import pandas as pd
from scipy.special import digamma

from tailbook import data, text
from tailbook.publish import Lesson, color, subplots

lesson = Lesson("digitalization")

prices = data.load("stocks20").loc["2005-12-30":]
dollar = prices / prices.iloc[0]
dollar.iloc[-1].nlargest(4).round().to_frame("end of 2022")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.3)
monthly = dollar.resample("ME").last()
ax.semilogy(monthly, color=color("data"), linewidth=0.5)
for place, (ticker, name) in enumerate(
    {"AAPL": "Apple", "MSFT": "Microsoft", "HD": "Home Depot"}.items()
):
    ax.semilogy(monthly[ticker], color=color(place), label=name)
ax.set(xlabel="Year", ylabel="Value of one dollar (log scale)")
ax.yaxis.set_major_formatter("{x:g}")
ax.legend()
lesson.figure(
    fig,
    "A dollar invested in each of 20 large US stocks at the end of 2005.",
    alt="Twenty lines, most of them rising. Apple ends far above the rest, and Microsoft and "
    "Home Depot end close together near the top.",
)

# %% [markdown]
# Apple turned the dollar into 58 and Microsoft into 13. But Home Depot, which sells timber and
# paint, reached 12. Did it do so well because it learned to sell online, or for some other reason?
# To ask that of many firms we need a number for how digital each one is, year by year, and no line
# of the accounts gives it.
#
# What firms do publish is words: an annual report, every year. This lesson builds a *topic model*,
# which finds out what a pile of documents is about without being told, and then turns its output
# into a variable for a regression. No real reports are shipped with this book. **From here on every
# firm is invented, and every text is simulated or model-written** (made up by a language model).
# That lets us check each step against the truth, and it tells us nothing about real firms.
#
# ## From text to counts
#
# We begin by throwing most of the language away. The order of the words goes, and so do *stop
# words* such as "the" and "our". The rest are cut to their *stems*, so that "security" and
# "securities" count as one. Here are seven very short reports.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("into {:.0f} and Microsoft into {:.0f}".format(*dollar.iloc[-1][["AAPL", "MSFT"]]))
    says(f"reached {dollar['HD'].iloc[-1]:.0f}")

# %%
tiny = {
    "A": "Our app and our data are in the cloud.",
    "B": "The security of the cloud is the security of our data.",
    "C": "An app for data, and an app for security.",
    "D": "Our bonds and other securities yield more.",
    "E": "The coupon of a bond is not its yield.",
    "F": "The securities are bonds with a coupon.",
    "G": "Our app has data on bonds and their yields.",
}
counts = text.count_stems(tiny, min_count=1)
counts

# %% [markdown]
# This table is all that the model will see. You can tell that A to C are about technology, D to F
# about finance, and G about both. The [previous lesson](uncertainty_index.ipynb) would now count
# the words on a digital list. But someone must write the list, and where would "security" go? It
# means one thing beside "cloud" and another beside "coupon". We would like to learn from the
# reports themselves which words belong together.
#
# ## A careless writer
#
# Imagine a writer who has a few bags of words, one for each subject. She decides how much of a
# report to give to each subject. Then, for every word, she picks a bag by those shares and draws a
# word from it blindly.

# %% [markdown]
# **Definition: Topic model.** There are $J$ bags, called *topics*. Document $d$ gives topic $j$ the
# *share* $\theta_{dj}$, and a draw from that topic is the stem $w$ with probability $\beta_{jw}$.
# The words of the document are independent, and each is $w$ with probability
#
# $$
# p_{dw} = \sum_{j=1}^{J} \theta_{dj}\,\beta_{jw}. \tag{1}
# $$

# %% [markdown]
# Nobody writes like that, but it captures the one thing that we need: words of the same subject
# turn up in the same documents. If $w$ occurs $n_{dw}$ times in document $d$, the log-likelihood is
#
# $$
# \ell = \sum_{d} \sum_{w} n_{dw} \log p_{dw}. \tag{2}
# $$
#
# A sum inside a logarithm is awkward to maximise. Yet if we knew from which bag each word had come,
# we would only have to count. And if we knew the shares and the bags, Bayes' rule would tell us
# where each word had probably come from. A word $w$ in document $d$ is from topic $j$ with
# probability
#
# $$
# \pi_{dwj} = \frac{\theta_{dj}\,\beta_{jw}}{p_{dw}}. \tag{3}
# $$
#
# So we go round in a circle. Start from a guess, and divide every word among the topics by (3).
# Then count the pieces, in each document for its shares and across documents for the bags:
#
# $$
# \begin{aligned}
# \theta_{dj} &\propto n_{dj} = \sum_w n_{dw}\,\pi_{dwj}, \\
# \beta_{jw} &\propto \sum_d n_{dw}\,\pi_{dwj}.
# \end{aligned} \tag{4}
# $$
#
# Here $n_{dj}$ is the number of words in document $d$ that we credit to topic $j$, and the sign
# $\propto$ means that we rescale each set of probabilities to sum to one. Repeating (3) and (4) is
# called the *EM algorithm*, for expectation and maximisation.

# %% [markdown]
# **Proposition: EM climbs.** A round of (3) and (4) never lowers the likelihood (2).

# %% [markdown]
# To see why, hold the $\pi$ fixed. Whatever the shares and bags, (1) says that $p_{dw}$ is the
# average of the ratios $\theta_{dj}\beta_{jw} / \pi_{dwj}$, with the $\pi$ as weights. The
# logarithm of an average is at least the average of the logarithms, so
#
# $$
# \log p_{dw} \ge \sum_j \pi_{dwj} \log \frac{\theta_{dj}\,\beta_{jw}}{\pi_{dwj}}. \tag{5}
# $$
#
# At our current guess the two sides are equal, because by (3) every ratio is $p_{dw}$. Summed over
# all words, the right side is, but for a constant, the log-likelihood of the divided counts, which
# (4) maximises. We have raised a floor on which the likelihood was resting, so it cannot have gone
# down.
#
# ### By hand
#
# Take two known bags, and a report of six words.
#
# | | app | security | bond |
# |---|--:|--:|--:|
# | Digital bag | 0.6 | 0.3 | 0.1 |
# | Finance bag | 0.1 | 0.3 | 0.6 |
# | Count in the report | 3 | 2 | 1 |
#
# Start with equal shares. By (3), each "app" is 6/7 digital, each "security" 1/2 and the "bond"
# 1/7. That makes $18/7 + 1 + 1/7 = 3.71$ digital words out of six, so the new digital share is
# 0.62. In the next round "security" is no longer split evenly: 62% of it goes to the digital bag,
# because of the company that it keeps. After many rounds the share settles at 0.85.
#
# ### Keeping the shares away from zero
#
# Maximum likelihood happily sets a share to exactly zero, on the evidence of a few words. *Latent
# Dirichlet allocation* (LDA), the topic model of
# [Blei, Ng and Jordan (2003)](../../book/bibliography.md#blei2003), treats each document's shares
# as a random draw from a Dirichlet distribution, the usual one for shares that sum to one. In
# effect it credits every topic with $a$ imaginary words, so that in a document of $n_d$ words
#
# $$
# \hat\theta_{dj} = \frac{n_{dj} + a}{n_d + J a}. \tag{6}
# $$
#
# The usual way to fit LDA makes one more change, which we quote without proof. To allow for the
# uncertainty of the shares, it replaces $\theta_{dj}$ in (3) by $e^{\psi(n_{dj} + a)}$, where
# $\psi$ is the digamma function, and rescales the $\pi$ to sum to one. For all but tiny counts the
# replacement is close to $n_{dj} + a - 1/2$, so the algorithm is still to divide and count.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    path = [0.5]
    for _ in range(200):
        mix = np.array([[0.6, 0.3, 0.1], [0.1, 0.3, 0.6]]) * [[path[-1]], [1 - path[-1]]]
        path.append(mix[0] / mix.sum(axis=0) @ [3, 2, 1] / 6)
    says(f"= {6 * path[1]:.2f}$")
    says(f"share is {path[1]:.2f}")
    says(f"settles at {path[-1]:.2f}")


# %%
def lda(counts, J, a, rounds=200):
    """Return each document's shares, and each topic's probabilities of the stems."""
    n = np.asarray(counts)
    beta = np.random.default_rng(0).dirichlet(np.ones(n.shape[1]), J)  # random bags
    in_topic = np.ones((len(n), J))
    for _ in range(rounds):
        pi = np.exp(digamma(in_topic + a))[:, None, :] * beta.T  # document, stem, topic
        pi /= pi.sum(axis=2, keepdims=True)  # (3)
        pieces = n[:, :, None] * pi
        in_topic, beta = pieces.sum(axis=1), pieces.sum(axis=0).T  # (4)
        beta /= beta.sum(axis=1, keepdims=True)
    return (in_topic + a) / (n.sum(axis=1, keepdims=True) + J * a), beta  # (6)


theta, beta = lda(counts, J=2, a=0.5)
first = beta[:, counts.columns.get_loc("app")].argmax()  # topics come in any order

package = text.fit_topics(counts, 2, prior=0.5)
theirs = package.shares(counts)[package.words["app"].idxmax()]
assert np.allclose(theta[:, first], theirs, atol=0.01)

pd.DataFrame([theta[:, first]], ["share"], counts.index).round(2)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, (top, bottom) = subplots(2, 1, height=4.6)
order = np.argsort(beta[1 - first] - beta[first])
for place, topic in enumerate((first, 1 - first)):
    style = {"color": color(place), "label": f"Topic {place + 1}"}
    top.bar(np.arange(7) + 0.4 * place - 0.2, beta[topic, order], 0.38, **style)
    bottom.bar(counts.index, theta[:, topic], bottom=place * theta[:, first], color=color(place))
top.set_xticks(range(7), counts.columns[order])
top.set(xlabel="Stem", ylabel="Probability", title="The bags")
bottom.set(xlabel="Report", ylabel="Share", title="The shares")
fig.legend(loc="outside lower center", ncols=2)
lesson.figure(
    fig,
    "Two topics, learned from seven model-written sentences.",
    alt="One topic holds app, data and cloud, and the other bond, yield and coupon. Both hold "
    "security. Reports A to C are mostly the first, D to F the second, and G is half of each.",
    simulated=True,
)

# %% [markdown]
# Starting from random bags, the algorithm has put "app", "data" and "cloud" into one and "bond",
# "yield" and "coupon" into the other. It has left "secur" in both, and it reads report G as about
# half of each. It does not know that the first topic is technology. A topic has no name, only
# words, and the name is ours. The assertion shows that the package's
# [`text.fit_topics`](../../book/api/text.md) finds the same shares, and from here on we use it and
# let it estimate $a$.
#
# ## From topics to a number
#
# With dozens of topics, picking the digital one by eye is a matter of taste, and the subject may be
# spread over several. [Fritzsch (2022)](../../book/bibliography.md#fritzsch2022) lets a document do
# the picking. Take a *reference* text on digitalization and, holding the bags fixed as we did by
# hand, find its shares $\theta^*_j$. Then measure how far each report is from it, by the
# *Kullback-Leibler divergence*
#
# $$
# \mathrm{KL}_d = \sum_{j=1}^{J} \theta^*_j \log \frac{\theta^*_j}{\hat\theta_{dj}}. \tag{7}
# $$
#
# It is zero if the shares agree, and large if the report neglects what the reference dwells on.
# Against a reference with shares (0.9, 0.1), a report with (0.5, 0.5) has a divergence of 0.37, and
# one with (0.1, 0.9) has 1.76. A share of zero would make it infinite, which is why we needed (6).
# A report's *measure* of digitalization, $D$, is $1/\mathrm{KL}_d$, rescaled so that the lowest
# report has 0 and the highest 1.
#
# ## Does it work when we know the answer?
#
# We simulate ten years of reports for 60 invented insurers. Each firm has a true digital
# *intensity* between 0 and 1, which drifts over the years and sets how much of its report comes
# from a digital bag. The rest comes from 13 other subjects. Our reference is a short model-written
# essay. We fit 15 topics, and print the commonest stems of the three to which the essay gives the
# largest shares.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    bag = pd.Series(beta[first] / beta.sum(axis=0), counts.columns)
    says("into one", bag[["app", "data", "cloud"]].min() > 0.95)
    says("into the other", bag[["bond", "yield", "coupon"]].max() < 0.05)
    says("in both", 0.2 < bag["secur"] < 0.8)
    says("about half of each", abs(theta[-1, 0] - 0.5) < 0.06)
    far = text.topic_divergence(pd.DataFrame([[0.5, 0.5], [0.1, 0.9]]), [0.9, 0.1])
    says("divergence of {:.2f}, and one with (0.1, 0.9) has {:.2f}".format(*far))

# %%
reports, firms = text.simulate_reports(firms=60, years=10, effect=0.4, seed=seed)
firms = firms.set_index(["firm", "year"])
corpus = text.count_stems(reports.set_index(["firm", "year"])["text"])
essay = text.count_stems(text.reference_documents()[["digitalization"]], min_count=1)

model = text.fit_topics(corpus, 15, seed=seed)
reference = model.shares(essay).iloc[0]
firms["D"] = text.topic_similarity(model.shares(corpus), reference)

for topic, share in reference.nlargest(3).items():
    print(f"{share:4.0%}", *model.words.loc[topic].nlargest(6).index)

# %% [markdown]
# The essay's main topic is the digital bag, recovered from the counts alone. But we chose 15 topics
# knowing that there are 14 subjects, and on real reports nobody knows the number. Moreover EM
# climbs only to the nearest peak of a likelihood that has many, so the random start matters. Let us
# vary both, and correlate the measure with the true intensity.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("is the digital bag", model.words.loc[reference.idxmax()].idxmax() == "digit")

# %%
match = pd.DataFrame(index=pd.Index([5, 10, 15, 30], name="topics"))
for start in range(3):
    for J in match.index:
        other = text.fit_topics(corpus, J, seed=seed + start)
        D = text.topic_similarity(other.shares(corpus), other.shares(essay).iloc[0])
        match.loc[J, f"start {start}"] = D.corr(firms["intensity"])
match.round(2)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, (left, right) = subplots(1, 2, height=3.0)
left.plot(firms["intensity"], firms["D"], ".", color=color(0), markersize=3)
left.set(xlabel="True intensity", ylabel="Measure D", title="15 topics")
right.plot(match, "o", color=color(0), alpha=0.6)
right.set(xlabel="Number of topics", ylabel="Correlation with the truth", xticks=match.index)
right.set(title="Three starts each", ylim=(None, 1))
lesson.figure(
    fig,
    "The measure against the true digital intensity of 600 simulated reports, and how their "
    "correlation depends on the number of topics and on the random start.",
    alt="On the left the dots rise and fan out. On the right the correlation is "
    "near 0.9 with 15 or 30 topics, scattered with ten and low with five.",
    simulated=True,
)

# %% [markdown]
# With 15 topics or 30, the correlation is about 0.9 from every start. With five it is poor, because
# the digital words must share a bag with other subjects. With ten it is a lottery, since the start
# decides which subjects are lumped together. Too few topics do more harm here than too many. Notice
# also that the dots in the left panel fan out. A reciprocal magnifies small differences among the
# reports that are closest to the reference, and these few will weigh heavily in a regression.
#
# This is the method on its home ground, for our simulated firms really are careless writers. Real
# reports are harder. With few firms, a topic can be just one firm's vocabulary.
#
# ## From the number to firm value
#
# A firm's *market value* is the price of all its stock, and its *book value* is its assets less its
# debts, as the accounts state them. We measure value by $y$, the log of the first over the second.
# The simulation adds 0.4 times last year's intensity to $y$, and we want to find that effect. But
# it also sets two traps, both of which you should expect in real data. Some firms are both more
# digital and more valuable for reasons of their own, such as good management. And over the years
# values and digital talk both drift upwards. So we give each firm $i$ and each year $t$ an
# intercept of its own, called a *fixed effect*:
#
# $$
# y_{it} = \lambda D_{i,t-1} + u_i + \delta_t + \varepsilon_{it}. \tag{8}
# $$
#
# There is no need to estimate all these intercepts. Subtracting each firm's mean from both sides
# removes $u_i$. If every firm is seen in every year, then subtracting each year's mean from the
# result removes $\delta_t$. With a tilde for what is left, least squares gives
#
# $$
# \hat\lambda = \frac{\sum_{i,t} \tilde D_{i,t-1}\, \tilde y_{it}}
# {\sum_{i,t} \tilde D_{i,t-1}^2}. \tag{9}
# $$
#
# It asks whether a firm is worth more than usual after a report that was more digital than usual.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("about 0.9 from every start", np.allclose(match.loc[15:], 0.9, atol=0.07))
    says("five it is poor", match.loc[5].max() < 0.5)
    says("a lottery", np.ptp(match.loc[10]) > 0.2)
    truth, measure = firms[["intensity", "D"]].dropna().to_numpy().T
    miss = measure - np.polyval(np.polyfit(truth, measure, 1), truth)
    says("fan out", miss[truth > 0.5].std() > 2 * miss[truth <= 0.5].std())


# %%
def within(firms, regressor, effects=("firm", "year")):
    """Return last year's regressor and this year's value, less their means."""
    x, y = firms[regressor].groupby("firm").shift(), np.log(firms["market_to_book"])
    pair = pd.DataFrame({"x": x, "y": y}).dropna()
    for level in effects:
        pair -= pair.groupby(level).transform("mean")
    return (pair - pair.mean()).to_numpy().T


def slope(x, y):
    return x @ y / (x @ x)  # (9)


estimate = slope(*within(firms, "D"))

firms["y"] = np.log(firms["market_to_book"])
fit = text.panel_regression(firms, "y", "D").table.loc["D"]
assert np.isclose(estimate, fit["coefficient"])

found, error = firms["D"].std() * fit[["coefficient", "clustered_se"]]
planted = 0.4 * firms["intensity"].std()
print(f"slope {estimate:.2f}")
print(f"per standard deviation: {found:.1%} ± {2 * error:.1%}, planted {planted:.1%}")

# %% [markdown]
# The slope itself means little, since the scale of $D$ is set by the two most extreme reports. So
# we multiply it by the standard deviation of $D$. A report that is one standard deviation more
# digital is followed by a value about 7% higher, against a planted 8%. The gap is within the
# printed margin of two standard errors. (They are *clustered* by firm, as the second exercise
# explains.) From nothing but counts of words, we have recovered the effect.
#
# Would we also have found an effect if there were none? We simulate 100 markets in which
# digitalization does nothing at all. To give the regression every chance, we hand it the true
# intensity, so the reports go unread and can be short.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("about 7% higher", abs(found - 0.07) < 0.01)
    says(f"planted {planted:.0%}")
    says("within the printed margin", abs(found - planted) < 2 * error)

# %%
markets = []
for k in range(100):
    _, market = text.simulate_reports(effect=0, words=10, seed=100 * seed + k)
    markets.append(market.set_index(["firm", "year"]))

designs = {"None": [], "Firm": ["firm"], "Firm and year": ["firm", "year"]}
pairs, slopes = {}, pd.DataFrame()
for name, effects in designs.items():
    pairs[name] = [within(market, "intensity", effects) for market in markets]
    slopes[name] = [slope(x, y) for x, y in pairs[name]]
slopes.agg(["mean", "std"]).round(2)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, axes = subplots(3, 1, height=4.2, sharex=True, sharey=True)
for place, (ax, name) in enumerate(zip(axes, slopes, strict=True)):
    ax.hist(slopes[name], np.arange(-0.25, 0.85, 0.025), color=color(place))
    ax.axvline(0, color=color("truth"))
    ax.set(title=f"Fixed effects: {name.lower()}", ylabel="Markets")
ax.set_xlabel("Estimated slope (the truth is zero)")
lesson.figure(
    fig,
    "The estimated effect of digitalization in 100 simulated markets in which it has none.",
    alt="Without fixed effects the estimates lie far to the right of zero, with firm effects a "
    "little to the right, and with both they are centred on zero.",
    simulated=True,
)

# %% [markdown]
# Without fixed effects the slope averages almost 0.4, the size of the effect that we planted
# before, and all of it is false. That regression makes the same mistake as our glance at the stock
# market: it compares firms that differ in many ways. Firm effects remove most of the bias, and year
# effects the rest.
#
# They cannot remove everything in real data. A firm that expects good years may write more about
# its digital plans, and then the words predict the value without causing it. Nor is (8) a trading
# rule, since the topics are fitted to all years at once.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("averages almost 0.4", 0.35 < slopes["None"].mean() < 0.4)
    says("most of the bias", 0.02 < slopes["Firm"].mean() < slopes["None"].mean() / 2)
    says("the rest", abs(slopes["Firm and year"].mean()) < 2.5 * slopes["Firm and year"].sem())

# %% [markdown] tags=["study"]
# ## What the study found
#
# Fritzsch fits 45 topics to 748 annual reports of US insurers, and reports that a higher measure
# goes with a higher market value in the next year, without claiming a cause. We do not have those
# reports. [The study](../digitalization.ipynb) runs every step of the thesis on simulated insurers,
# on real filings of large firms from all sectors, or on reports of your own.

# %% [markdown]
# ## Takeaways
#
# - A topic model describes each document as a mixture of a few bags of words. EM fits it by
#   dividing every word among the topics and counting the pieces.
# - Topics have no names. A reference document picks out the subject, and the divergence from it
#   turns each report into one number.
# - That number depends on how many topics you ask for and on the random start. No standard error
#   includes these choices, so vary them.
# - A measure made from text needs the same care as any other regressor. Without fixed effects, we
#   found a large effect where there was none.
#
# ## Further reading
#
# The model of (1) and (2) is due to [Hofmann (1999)](../../book/bibliography.md#hofmann1999), and
# [Blei, Ng and Jordan (2003)](../../book/bibliography.md#blei2003) turn it into LDA.
# [Porter (1980)](../../book/bibliography.md#porter1980) gives the rules for stems.
# [Bellstam, Bhagat and Cookson (2020)](../../book/bibliography.md#bellstam2020) measure innovation
# by the share of a single topic.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Does length matter?
#
# Let the reference consist of a single topic, which a report of $n_d$ words never mentions. Use (6)
# and (7) to find its divergence. With 15 topics and $a = 0.5$, compare reports of 1,000 and 10,000
# words. Which looks more digital?

# %% tags=["solution"]
lengths = pd.Series([1_000, 10_000], ["short", "long"])
divergence = np.log(lengths / 0.5 + 15)
divergence.round(1).to_frame("KL")

# %% [markdown] tags=["solution"]
# The topic's share is $a/(n_d + Ja)$, so $\mathrm{KL}_d = \log(n_d/a + J)$, which is 7.6 for the
# short report and 9.9 for the long one. Neither says a digital word, yet the short one looks more
# digital, because its silence is weaker evidence. On real reports, check that your measure is not
# just a measure of length.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("{:.1f} for the short report and {:.1f}".format(*divergence))

# %% [markdown] tags=["exercise"]
# ### Ten years are not ten firms
#
# Write $x_{it}$ for the regressor in (9) and $e_{it}$ for the residual of that regression. The
# error in $\hat\lambda$ is driven by the sum of the products $x_{it} e_{it}$. The usual *robust*
# standard error treats these as independent. But a firm that is overvalued this year probably will
# be next year too. The *clustered* standard error first adds the products within each firm, and
# treats only the firms as independent:
#
# $$
# \mathrm{se} = \frac{\sqrt{\sum_i \left( \sum_t x_{it}\, e_{it} \right)^2}}
# {\sum_{i,t} x_{it}^2}. \tag{10}
# $$
#
# Write it. If every observation is a group of its own, your function gives the robust error. In our
# 100 `markets` without an effect, how often is the slope more than 1.96 errors from zero with each?
# The markets' $x$ and $y$ are in `pairs["Firm and year"]`: ten years of the first firm, then ten of
# the second, and so on.


# %% tags=["starter"]
def standard_error(x, y, groups):
    """Return the clustered error of slope(x, y). Groups are numbered 0, 1, 2, ..."""
    raise NotImplementedError  # replace this line with your code


def check(standard_error):
    x, y = np.array([1.0, 2, -1, -2]), np.array([5.0, 3, -3, -3])  # the slope is 2
    alone = standard_error(x, y, np.arange(4))
    assert np.isclose(alone, 0.1 * 18**0.5), "Multiply x by the residual, y - slope * x."
    paired = standard_error(x, y, np.array([0, 0, 1, 1]))
    assert np.isclose(paired, 0.1 * 2**0.5), "Add within each group before you square."
    mixed = standard_error(x, y, np.array([0, 1, 0, 1]))
    assert np.isclose(mixed, 0.1 * 32**0.5), "The rows of a group need not be neighbours."


lesson.attempt(check, standard_error)


# %% tags=["solution"]
def standard_error(x, y, groups):
    totals = np.bincount(groups, weights=x * (y - slope(x, y) * x))
    return np.sqrt(totals @ totals) / (x @ x)


lesson.attempt(check, standard_error)

kinds = {"robust": np.arange(600), "clustered": np.arange(600) // 10}
tests = {}
for kind, groups in kinds.items():
    errors = np.array([standard_error(x, y, groups) for x, y in pairs["Firm and year"]])
    alarms = slopes["Firm and year"].abs() > 1.96 * errors
    tests[kind] = {"mean error": errors.mean(), "false alarms": alarms.mean()}
pd.DataFrame(tests).round(3)

# %% [markdown] tags=["solution"]
# The slopes really vary with a standard deviation of 0.06. The clustered error says so, while the
# robust one says about 0.05. As a result the robust test finds an effect in 12% of the markets,
# where it promises 5%, and the clustered test in 6%. With only 100 markets these rates are
# uncertain by a few points, but the cause is plain: ten years of one firm are worth less than ten
# independent observations.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"deviation of {slopes['Firm and year'].std():.2f}")
    says("says so", abs(tests["clustered"]["mean error"] / slopes["Firm and year"].std() - 1) < 0.1)
    says(f"about {tests['robust']['mean error']:.2f}")
    says(f"effect in {tests['robust']['false alarms']:.0%}")
    says(f"clustered test in {tests['clustered']['false alarms']:.0%}")

# %% [markdown] tags=["exercise"]
# ### Would counting words do?
#
# Measure digitalization by the share of five digital stems, such as those printed above, in each
# report of `corpus`. Does it track the true intensity better or worse than $D$? What would you
# conclude about real reports?

# %% tags=["solution"]
chosen = corpus.filter(["digit", "data", "technolog", "onlin", "mobil"])
firms["count"] = chosen.sum(axis=1) / corpus.sum(axis=1)
rivals = firms[["count", "D"]].corrwith(firms["intensity"])
rivals.round(2).to_frame("correlation with the truth")

# %% [markdown] tags=["solution"]
# The plain count does better, and it needs no random start. But we knew which words to
# count, and in the simulation they have no other meaning. In a real report "data" may be a strategy
# or the heading of a table. A topic model earns its keep when you cannot write the list, so try
# both, and read the reports on which they disagree.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("does better", rivals["count"] > rivals["D"])
