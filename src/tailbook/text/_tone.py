"""Count good and bad news in a text: plain words, keywords with a direction, and negation."""

import re
from typing import NamedTuple

from tailbook.text._news_words import NewsWords

_REACH = 5  # a keyword and its direction are at most this many words apart
_NEGATION_REACH = 3

_CONTRACTION = re.compile(r"n't\b")
_POSSESSIVE = re.compile(r"'\w{1,2}\b")
_INITIALS = re.compile(r"\b(?:[a-z]\.){2,}")
_CLAUSE_END = re.compile(
    r"[;:!?()—–]|--|[.,](?!\d)|\n\s*\n|\b(?:but|while|whereas|although|though|as|because"
    r"|despite|after|amid|when|yet(?! to\b))\b"
)
_WORD = re.compile(r"[^\W\d_]+(?:&[^\W\d_]+)?")

_NOUNS_OF_CHANGE = {"growth": 1, "gain": 1, "gains": 1, "loss": -1, "losses": -1}
# A change that can itself speed up or slow down, as in "the rise in unemployment slowed".
_CHANGES = {*_NOUNS_OF_CHANGE, "cuts", "increase", "increases", "decline", "declines"}
_CHANGES |= {"rise", "fall", "drop"}
_PARTICLES = {"up", "down", "lower", "higher", "low", "high", "lowest", "highest"}
_LINKS = {"of", "about", "over", "the", "a"}


class _Term(NamedTuple):
    """A keyword phrase or a word of direction, at the places ``first`` to ``last``."""

    keyword: bool
    sign: int
    first: int
    last: int


class ToneCounter:
    """Call it on a text for its negative, positive and total counts, stop words left out."""

    def __init__(self, words: NewsWords) -> None:
        self.tone = dict.fromkeys(words.negative, -1) | dict.fromkeys(words.positive, 1)
        self.keyword = dict.fromkeys(words.bad, -1) | dict.fromkeys(words.good, 1)
        self.direction = dict.fromkeys(words.decrease, -1) | dict.fromkeys(words.increase, 1)
        self.negation = words.negation
        self.scored = frozenset({*self.tone, *self.keyword, *self.direction})
        self.stop = words.stop - self.scored

    def __call__(self, text: str) -> tuple[int, int, int]:
        text = text.lower().replace("’", "'").replace("not only", "").replace("not yet", "not")
        text = _POSSESSIVE.sub("", _CONTRACTION.sub(" not", text))
        text = _INITIALS.sub(lambda match: match[0].replace(".", ""), text)
        signs: list[int] = []
        total = 0
        for clause in _CLAUSE_END.split(text):
            tokens = _WORD.findall(clause)
            total += sum(token not in self.stop for token in tokens)
            if not self.scored.isdisjoint(tokens):
                signs += self._signs(tokens)
        return signs.count(-1), signs.count(1), total

    def _signs(self, tokens: list[str]) -> list[int]:
        """Score a clause: first its pairs of keyword and direction, then the words left over."""
        signs = []
        used: set[int] = set()
        free = 0  # a negation before this place belongs to an earlier pair
        for sign, first, last in self._pairs(tokens):
            places = range(max(free, first - _NEGATION_REACH), last)
            negations = self._negations(tokens, places, first)
            signs.append(-sign if negations else sign)
            used.update(negations, range(first, last + 1))
            free = last + 1 if tokens[last + 1 : last + 2] == ["and"] else free
        for place, token in enumerate(tokens):
            if token in self.tone and place not in used:
                places = range(max(0, place - _NEGATION_REACH), place)
                flipped = set(self._negations(tokens, places, place)) - used
                signs.append(-self.tone[token] if flipped else self.tone[token])
        return signs

    def _negations(self, tokens: list[str], places: range, first: int) -> list[int]:
        """Return the places of negations, less those that an "and" cuts off from ``first``."""
        return [p for p in places if tokens[p] in self.negation and "and" not in tokens[p:first]]

    def _pairs(self, tokens: list[str]) -> list[tuple[int, int, int]]:
        """Join keywords and directions from left to right, as (sign, first place, last place)."""
        terms = self._terms(tokens)
        pairs = []
        i = 0
        while i + 1 < len(terms):
            one, other = terms[i], terms[i + 1]
            between = tokens[one.last + 1 : other.first]
            if one.keyword and other.keyword and between == ["and"] and i + 2 < len(terms):
                shared = terms[i + 2]  # "profits and sales fell"
                if not shared.keyword and shared.first - other.last <= _REACH:
                    pairs.append((one.sign * shared.sign, one.first, shared.last))
            apart = len(between) >= _REACH or (between[-1:] == ["and"] and not one.keyword)
            if one.keyword == other.keyword or apart:
                i += 1
                continue
            sign, last = one.sign * other.sign, other.last
            i += 2
            if self._qualifies(tokens, terms[i : i + 2], last, other if one.keyword else one):
                sign, last = sign * terms[i].sign, terms[i].last
                i += 1
            pairs.append((sign, one.first, last))
        return pairs

    def _qualifies(self, tokens: list[str], rest: list[_Term], last: int, change: _Term) -> bool:
        """Whether the next direction belongs to the pair before it, as in "GDP growth slowed"."""
        if not rest or rest[0].keyword or tokens[rest[0].first] in _PARTICLES:
            return False
        gap = tokens[last + 1 : rest[0].first]
        if not gap and tokens[rest[0].first] in _NOUNS_OF_CHANGE:
            return True
        has_object = len(rest) == 2 and rest[1].keyword and rest[1].first == rest[0].last + 1
        near = len(gap) <= 3 and "and" not in gap
        return tokens[change.first] in _CHANGES and near and not has_object

    def _terms(self, tokens: list[str]) -> list[_Term]:
        terms: list[_Term] = []
        for place, token in enumerate(tokens):
            latest = terms[-1] if terms and terms[-1].keyword else None
            sign = self.keyword.get(token)
            if sign is None and token in _NOUNS_OF_CHANGE and token in self.direction:
                # "Growth slowed" has growth as its keyword; "job growth" and "growth in jobs" not.
                follows = latest is not None and place - latest.last <= 2
                if not follows and tokens[place + 1 : place + 2] not in (["in"], ["of"]):
                    sign = _NOUNS_OF_CHANGE[token]
            if sign is None:
                if token in self.direction:
                    terms.append(_Term(False, self.direction[token], place, place))
            elif latest is not None and _LINKS.issuperset(tokens[latest.last + 1 : place]):
                # One phrase, such as "fears about the economy": a bad keyword makes it bad.
                terms[-1] = _Term(True, min(sign, latest.sign), latest.first, place)
            else:
                terms.append(_Term(True, sign, place, place))
        return terms
