"""The marks for assignment 3, as an Otter test file."""

import numpy as np
import pandas as pd
from otter.test_files import test_case
from rules import close, own, uses_only_the_past
from scipy.stats import linregress, norm

from tailbook import data, portfolio

name = "portfolio_risk"
OK_FORMAT = False

R = data.load("stocks20").iloc[:, 3:8].pct_change().loc["2007":"2009"].to_numpy()
W = np.array([400.0, -150.0, 250.0, 600.0, -100.0])


def parts(R, w, k):
    lost = pd.DataFrame(-R * w)
    return lost.loc[lost.sum(axis=1).nlargest(k).index].mean()


def hedge(R, w, i):
    return -linregress(R[:, i], R @ w).slope


@test_case(name="normal components", points=4)
def normal(normal_components):
    right = W.sum() * portfolio.decompose(R, W / W.sum(), 0.01)["ES"]
    close(own(normal_components, R, W, 0.01), right, 0.002, "the components")


@test_case(name="historical components", points=4)
def historical(historical_components):
    close(own(historical_components, R, W, 19), parts(R, W, 19), 1e-6, "the components")


@test_case(name="hedge", points=3)
def trade(best_hedge):
    for i in (1, 3):
        close(own(best_hedge, R, W, i), hedge(R, W, i), 0.002, "the hedge")


@test_case(name="forecast", points=3)
def values(forecast):
    squares = (R @ W) ** 2  # With fixed positions, only the portfolio's own variance is needed.
    news = pd.Series(np.r_[squares[:250].mean(), squares[250:-1]])
    right = norm.isf(0.025) * np.sqrt(news.ewm(alpha=0.04, adjust=False).mean())
    close(own(forecast, R, W, 0.025, 250, 0.96), right, 1e-4, "the forecasts")


@test_case(name="no look-ahead", points=2)
def timing(forecast):
    uses_only_the_past(lambda R: own(forecast, R, W, 0.01, 250, 0.94), R, 300, 250, -0.1)


@test_case(name="own data", points=4)
def own_data(student_number, returns, positions, my_parts, my_hedge):
    assert student_number, "The student number is missing."
    R, w = returns.to_numpy(), positions.to_numpy()
    right = parts(R, w, 25)
    if isinstance(my_parts, pd.Series) and set(my_parts.index) == set(positions.index):
        my_parts = my_parts[positions.index]
    close(my_parts, right, 0.01, "my_parts")
    close(my_hedge, hedge(R, w, right.argmax()), 0.01, "my_hedge")
