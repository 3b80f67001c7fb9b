"""Turning text into numbers.

The negativity index (Khanom 2016, chapter 1) counts good and bad economic news in articles.
The topic pipeline (Fritzsch 2022, chapter 5) measures how much annual reports dwell on a subject,
and relates that to the value of the firms.
"""

from tailbook.text._firm_years import firm_years
from tailbook.text._lda import TopicModel, fit_topics
from tailbook.text._market_values import market_values as market_values  # mends one data set
from tailbook.text._negativity import negativity, negativity_index
from tailbook.text._news_words import NewsWords, news_words
from tailbook.text._panel import PanelFit, panel_regression
from tailbook.text._references import reference_documents
from tailbook.text._similarity import TopicChoice, choose_topics, topic_divergence, topic_similarity
from tailbook.text._simulated_news import simulate_news
from tailbook.text._simulated_reports import simulate_reports
from tailbook.text._stems import count_stems, sentiment
from tailbook.text._subjects import describe_topics, headline_references

__all__ = [
    "NewsWords",
    "PanelFit",
    "TopicChoice",
    "TopicModel",
    "choose_topics",
    "count_stems",
    "describe_topics",
    "firm_years",
    "fit_topics",
    "headline_references",
    "negativity",
    "negativity_index",
    "news_words",
    "panel_regression",
    "reference_documents",
    "sentiment",
    "simulate_news",
    "simulate_reports",
    "topic_divergence",
    "topic_similarity",
]
