"""Simulated insurers, whose annual reports reveal something that moves their market value."""

from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError
from tailbook.text._report_words import COMMON, NEGATIVE, POSITIVE, THEMES

_FIRST_YEAR = 2006
_MOST_DIGITAL = 0.5  # share of the subject matter at an intensity of one
_COMMON_SHARE, _TONE_SHARE = 0.2, 0.03


def simulate_reports(
    firms: int = 60, years: int = 10, *, effect: float = 0.4, words: int = 1000, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Simulate annual reports and accounts with a planted effect of digitalization.

    Each firm has a persistent digital ``intensity`` between 0 and 1, which sets how much of its
    report is about digital matters. The rest is a mix of 13 other model-written subjects, in
    random word order. Next year's log market value rises by ``effect`` times the intensity.

    The design is the book's own, and holds three traps. Digital firms are worth more for other
    reasons, which calls for firm effects. Intensity and values both drift upwards, which calls
    for year effects. Shocks to value persist, which calls for clustered errors.

    Parameters
    ----------
    firms, years : int
        The numbers of firms and of years with a report, from 2006. Accounts run a year longer.
    effect : float
        The planted coefficient. The reports do not depend on it.
    words : int
        The typical length of a report.
    seed : int
        Seeds everything.

    Returns
    -------
    reports : pandas.DataFrame
        Columns ``firm``, ``year`` and ``text``.
    accounts : pandas.DataFrame
        Columns ``firm``, ``year``, ``market_value``, ``total_assets`` and ``investment`` (in
        billions), ``market_to_book``, ``roa``, ``solvency_ratio``, ``current_ratio`` and
        ``foreign_assets_ratio`` (the last four in percent), ``sector``, ``region`` and the true
        ``intensity``, which is unrelated to size, profit, sector and region.

    Examples
    --------
    >>> reports, accounts = simulate_reports(firms=3, years=2, words=50)
    >>> len(reports), len(accounts)
    (6, 9)
    """
    firms, years = check_count(firms, "firms", at_least=2), check_count(years, "years")
    words = check_count(words, "words", at_least=10)
    if not isinstance(effect, Real) or not np.isfinite(effect):
        raise InputError(f"effect must be one finite number, such as 0.4, not {effect!r}.")
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    shape = (firms, years + 2)  # the first year only supplies lags

    def fixed(mean: float, spread: float) -> Floats:
        return rng.normal(mean, spread, (firms, 1))

    def persistent(spread: float) -> Floats:
        path = rng.normal(0, spread, shape)
        for year in range(1, shape[1]):
            path[:, year] = 0.7 * path[:, year - 1] + np.sqrt(1 - 0.7**2) * path[:, year]
        return path

    time, culture = np.linspace(-0.5, 0.5, shape[1]), fixed(0, 0.7)
    intensity = expit(-1.3 + culture + 0.8 * time + persistent(1.1))
    size = fixed(2.2, 1.5) + 0.4 * time + persistent(0.12)
    roa = fixed(3, 2) + persistent(2)
    solvency = 100 * expit(fixed(-1.1, 0.5) + persistent(0.1))
    drivers = float(effect) * intensity + 0.02 * roa + size + np.log(solvency / 100)
    market = 0.3 * time + rng.normal(0, 0.08, shape[1])
    value = np.exp(
        np.roll(drivers, 1, axis=1) + 0.2 * culture + fixed(-0.1, 0.2) + market + persistent(0.15)
    )
    columns = {
        "firm": np.array([f"F{number + 1:03d}" for number in range(firms)])[:, None],
        "year": _FIRST_YEAR - 1 + np.arange(shape[1]),
        "market_value": value,
        "market_to_book": value / (np.exp(size) * solvency / 100),
        "total_assets": np.exp(size),
        "roa": roa,
        "investment": np.exp(size) * expit(fixed(0.5, 0.4) + persistent(0.2)),
        "solvency_ratio": solvency,
        "current_ratio": np.exp(fixed(4.5, 0.3) + persistent(0.1)),
        "foreign_assets_ratio": np.maximum(fixed(-5, 12), 0),
        "sector": np.where(rng.random((firms, 1)) < 0.3, "Life", "Non-life"),
        "region": np.where(rng.random((firms, 1)) < 0.2, "Europe", "US"),
        "intensity": intensity,
    }
    accounts = pd.DataFrame(
        {name: np.broadcast_to(column, shape)[:, 1:].ravel() for name, column in columns.items()}
    )
    reported = accounts[accounts["year"] < _FIRST_YEAR + years].reset_index(drop=True)
    habits = np.repeat(rng.normal(0, 1.2, (firms, len(THEMES) - 1)), years, axis=0)
    others = softmax(habits + rng.normal(0, 0.8, habits.shape), axis=1)
    digital = _MOST_DIGITAL * reported[["intensity"]].to_numpy()
    cheer = expit((reported[["roa"]].to_numpy() - 3) / 4)
    subjects = (1 - _COMMON_SHARE - _TONE_SHARE) * np.hstack([digital, (1 - digital) * others])
    tone = _TONE_SHARE * np.hstack([cheer, 1 - cheer])
    shares = np.hstack([subjects, tone, np.full_like(cheer, _COMMON_SHARE)])
    return reported[["firm", "year"]].assign(text=_write(shares, words, rng)), accounts


def _write(shares: Floats, words: int, rng: np.random.Generator) -> list[str]:
    """Draw a text for each row of shares. Within a list, a word's chance falls with its rank."""
    lists = [theme.split() for theme in THEMES.values()]
    lists += [sorted(POSITIVE)[::4], sorted(NEGATIVE)[::4], COMMON.split()]
    vocabulary = np.array([word for entries in lists for word in entries], dtype=object)
    ranks = [1 / (3 + np.arange(len(entries))) for entries in lists]
    chances = np.hstack([np.outer(shares[:, k], r / r.sum()) for k, r in enumerate(ranks)])
    lengths = np.ceil(words * rng.lognormal(0, 0.25, len(shares))).astype(int)
    counts = rng.multinomial(lengths, chances)
    return [" ".join(rng.permutation(np.repeat(vocabulary, row)).tolist()) for row in counts]
