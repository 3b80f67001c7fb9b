"""The word lists behind the negativity index. Those written out here are model-written."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cache

import pandas as pd

from tailbook._errors import InputError

_NEGATIVE = """
afraid alarm anxiety anxious bad bankrupt bankruptcy bearish bleak collapse crash crises crisis
damage danger dangerous default depression difficult disappoint disaster dismal distress doubt
downturn fail failure fear fragile gloom gloomy grim harm hurt jittery layoff loss nervous pain
panic pessimism pessimistic poor problem recession scandal selloff shaky slowdown sluggish slump
stagnant stagnation struggle suffer threat threaten trouble turmoil uncertain uncertainty unstable
weak weakness worried worry worse worsen worst
"""
_POSITIVE = """
best better boom bright bullish buoyant calm cheer comfortable confident encourage excellent
favorable favourable good healthy hope hopeful impressive improve improvement optimism optimistic
prosper prosperity prosperous reassure recover recovery relief resilient robust solid stable steady
strength strong succeed success successful thrive upbeat upturn welcome
"""
_GOOD = """
activity business confidence construction consumption demand dividend dividends dow earnings
economy employment equities exports gdp hiring income incomes investment job jobs manufacturing
market markets nasdaq optimism orders output payroll payrolls production productivity profit
profitability profits revenue revenues s&p sales sentiment shares spending stock stocks wage wages
wealth
"""
_BAD = """
anxiety bankruptcies concern concerns cost costs debt debts defaults deficit deficits deflation
delinquencies failures fear fears foreclosure foreclosures inflation jobless joblessness layoffs
pessimism poverty recession risk risks uncertainty unemployed unemployment volatility vix worries
"""
_INCREASE = """
accelerate acceleration advance boom boost climb deepen double expand expansion gain grew grow
grown growth high higher highest improve improvement increase jump leap mount raise rally rebound
recover rise risen rose skyrocket soar spike strengthen strong stronger surge swell up widen
"""
_DECREASE = """
abate collapse contract contraction cool crash cut decelerate decline decrease dip diminish dive
down drop dwindle ease erode fade fall fallen falter fell lose loss lost low lower lowest narrow
plummet plunge recede reduce reduction retreat sag sank shrank shrink shrunk sink slash slid slide
slip slow slowdown slower slump stall subside sunk tumble wane weak weaken weaker
"""
_NEGATION = """
barely cannot ceased fail failed failing fails hardly neither never no nobody none nor not nothing
scarcely stop stopped stops unable unlikely without
"""
_STOP = """
a about above after again against all also am among an and another any are around as at be because
been before being below between both but by can could did do does doing during each either else
even ever every few for from further had has have having he her here hers herself him himself his
how however i if in into is it its itself just least less many may me might more most mr mrs ms
much must my myself now of off on once one only onto or other others our ours out over own per
said same say says shall she should since so some still such than that the their theirs them
themselves then there these they this those though through thus to too toward under until upon us
very was we were what when where whether which while who whom whose why will with within would yet
you your yours
"""
# Everyday tone or direction that these words lose in business news.
_PLAIN_IN_FINANCE = """
adjust adjustment aggregate asset bank became become benefit board bond capital charge commission
company competition competitive consider contact contracts cost credit crude deal depreciation
develop development discount division equity exchange excess expense fine foreign fund gold goods
home interest liability lead major mature maturity mine offer open outstanding pass pay people
premium prime principal real return run security service share tax trust utility value vice yield
"""


@dataclass(frozen=True, repr=False)
class NewsWords:
    """The word lists of the negativity index, each a set of single words in all their forms.

    Start from ``news_words()`` and change a list with ``dataclasses.replace``.

    Attributes
    ----------
    negative, positive : frozenset of str
        Words with a tone of their own.
    good, bad : frozenset of str
        Economic keywords, whose increase is good news (profits) or bad news (unemployment).
    increase, decrease : frozenset of str
        Words of direction.
    negation : frozenset of str
        Words that reverse what follows. Contractions in *n't* are read as *not*.
    stop : frozenset of str
        Words left out of the total.
    """

    negative: frozenset[str]
    positive: frozenset[str]
    good: frozenset[str]
    bad: frozenset[str]
    increase: frozenset[str]
    decrease: frozenset[str]
    negation: frozenset[str]
    stop: frozenset[str]

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            given = getattr(self, name)
            words = list(given) if isinstance(given, Iterable) else [given]
            single = all(isinstance(word, str) and len(word.split()) == 1 for word in words)
            if isinstance(given, str) or not single:
                raise InputError(f"{name} must be a set of single words, such as {{'slump'}}.")
            object.__setattr__(self, name, frozenset(word.strip().lower() for word in words))
        for one, other in (("negative", "positive"), ("good", "bad"), ("increase", "decrease")):
            if both := getattr(self, one) & getattr(self, other):
                raise InputError(f"{min(both)!r} is in both {one} and {other}. Keep it in one.")

    def __repr__(self) -> str:
        sizes = (f"{field.name}: {len(getattr(self, field.name))}" for field in fields(self))
        return f"NewsWords({', '.join(sizes)})"


def news_words(harvard: pd.DataFrame | None = None) -> NewsWords:
    """Return short model-written word lists, extended by the Harvard lists if those are given.

    As in Khanom (2016), section 1.3.1, the Harvard categories Negativ, Positiv, Increas and Decreas
    are used, less the words that are in two opposite lists or are neutral in finance. A word needs
    the tag in more than half of its senses. Regular plurals and verb forms are added. The category
    Negate is not used: it holds words such as *unemployment*, which negate nothing that follows.

    Parameters
    ----------
    harvard : pandas.DataFrame, optional
        Columns ``word category share``, as from ``data.load("harvard_words")``.

    Returns
    -------
    NewsWords

    Examples
    --------
    >>> "tumbled" in news_words().decrease
    True
    """
    own = _model_written()
    if harvard is None:
        return own
    if not isinstance(harvard, pd.DataFrame) or {"word", "category", "share"} - set(harvard):
        raise InputError(
            "harvard needs the columns word, category and share. "
            "Pass data.load('harvard_words'), or build a NewsWords from your own lists."
        )
    clear = harvard[harvard["share"] > 0.5]
    neutral = _forms(_PLAIN_IN_FINANCE.split()) | own.stop | own.negation | own.good

    def extend(ours: tuple[frozenset[str], frozenset[str]], *tags: str) -> list[frozenset[str]]:
        one, other = (_forms(clear.loc[clear["category"] == tag, "word"]) - neutral for tag in tags)
        return [ours[0] | (one - other - ours[1]), ours[1] | (other - one - ours[0])]

    negative, positive = extend((own.negative, own.positive), "Negativ", "Positiv")
    increase, decrease = extend((own.increase, own.decrease), "Increas", "Decreas")
    return NewsWords(
        negative, positive, own.good, own.bad, increase, decrease, own.negation, own.stop
    )


@cache
def _model_written() -> NewsWords:
    look_alikes = {"goods", "contract", "contracts"}
    return NewsWords(
        negative=_forms(_NEGATIVE.split()),
        positive=_forms(_POSITIVE.split()) - look_alikes,
        good=frozenset(_GOOD.split()),
        bad=frozenset(_BAD.split()),
        increase=_forms(_INCREASE.split()),
        decrease=_forms(_DECREASE.split()) - look_alikes,
        negation=frozenset(_NEGATION.split()),
        stop=frozenset(_STOP.split()),
    )


def _forms(words: Iterable[str]) -> frozenset[str]:
    """Add regular endings. Some results are not English, and so never match anything."""
    forms = set()
    for word in words:
        forms |= {word, word + ("es" if word.endswith(("s", "sh", "ch", "x")) else "s")}
        stems = [word.removesuffix("e")]
        if len(word) > 2 and word[-1] in "bgmnpt" and word[-2] in "aeiou":
            stems.append(word + word[-1])
        forms |= {stem + ending for stem in stems for ending in ("ed", "ing")}
        if word.endswith("y"):
            forms |= {word[:-1] + "ies", word[:-1] + "ied"}
    return frozenset(form for form in forms if len(form.split()) == 1)
