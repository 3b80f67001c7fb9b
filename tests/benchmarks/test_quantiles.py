import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor

from tailbook import quantiles

pytestmark = pytest.mark.benchmark

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def test_tuned_leveraging_against_untuned_boosting(race):
    design = quantiles.Design.fritzsch("M1")
    X, y = design.sample(500)
    ours, theirs = race(
        "Leveraging fit with its full cross-validation, n = 500, five levels",
        ours=lambda: quantiles.LeveragingRegressor(LEVELS).fit(X, y),
        peer=lambda: [
            GradientBoostingRegressor(loss="quantile", alpha=level, random_state=0).fit(X, y)
            for level in LEVELS
        ],
        peer_name="five untuned scikit-learn gradient-boosting fits",
        target=1,
    )
    at, _ = design.sample(5000, seed=1)
    truth = design.quantiles(at)
    our_error = np.mean((ours.predict(at) - truth) ** 2)
    their_error = np.mean((np.column_stack([model.predict(at) for model in theirs]) - truth) ** 2)
    assert our_error < their_error
