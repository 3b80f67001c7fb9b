"""Turning text into numbers.

The negativity index (Khanom 2016, chapter 1) counts good and bad economic news in articles.
"""

from tailbook.text._negativity import negativity, negativity_index
from tailbook.text._news_words import NewsWords, news_words
from tailbook.text._simulated_news import simulate_news

__all__ = [
    "NewsWords",
    "negativity",
    "negativity_index",
    "news_words",
    "simulate_news",
]
