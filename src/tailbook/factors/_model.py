"""The one-factor state-space model, its exact score, and its maximum-likelihood fit.

The state is the factor and, for each frequency of flow, its running sum within the current period.
An indicator is a regression on its own regressors, plus a loading on one state, plus noise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from tailbook._checks import Floats
from tailbook._errors import InputError
from tailbook.factors._calendar import Placed

# Without a floor, the likelihood can peak where one indicator has no noise and is the factor.
NOISE_FLOOR = 1e-3
_MOST_PERSISTENT = np.arctanh(0.99999)


@dataclass(frozen=True)
class Parameters:
    persistence: float
    loadings: Floats
    noise: Floats  # variances
    slopes: Floats  # a row an indicator, a column a regressor


class FactorModel:
    """The likelihood of standardised indicators, as a function of one vector.

    The vector holds the inverse hyperbolic tangent of the persistence, the loadings, the log noise
    variances and the slopes.
    """

    def __init__(
        self, grid: pd.DatetimeIndex, placed: dict[str, Placed], regressors: list[Floats]
    ) -> None:
        from statsmodels.tsa.statespace import kalman_smoother as kalman

        self.names, self.placed, self.regressors = list(placed), list(placed.values()), regressors
        self.rows, self.count = len(grid), len(placed)
        self.y = [one.standardised for one in self.placed]
        sums = sorted({one.freq for one in self.placed if one.flow})
        self.state = [1 + sums.index(one.freq) if one.flow else 0 for one in self.placed]
        size = 1 + len(sums)

        observed = np.full((self.rows, self.count), np.nan)
        for i, one in enumerate(self.placed):
            observed[one.last, i] = self.y[i]
        self._transition = np.zeros((size, size, self.rows if sums else 1), order="F")
        for j, freq in enumerate(sums, start=1):
            self._transition[j, j, :-1] = np.diff(grid.to_period(freq).asi8) == 0

        self.space = kalman.KalmanSmoother(self.count, size, k_posdef=1)
        self.space.bind(observed)
        self.space.filter_univariate = True
        self.space.tolerance = 0  # no switch to a steady state, which the score does not model
        self.space.smoother_output = (
            kalman.SMOOTHER_STATE | kalman.SMOOTHER_STATE_COV | kalman.SMOOTHER_STATE_AUTOCOV
        )
        self.space["selection"] = np.ones((size, 1))
        # No flow that is observed began before the first row, so every sum starts at the factor.
        self.space.initialize_known(np.zeros(size), np.ones((size, size)))

    def unpack(self, vector: Floats) -> Parameters:
        loadings, log_noise, slopes = np.split(vector[1:], [self.count, 2 * self.count])
        return Parameters(
            float(np.tanh(vector[0])), loadings, np.exp(log_noise), slopes.reshape(self.count, -1)
        )

    def smooth(self, p: Parameters, *, with_filter: bool = False) -> tuple[float, Any]:
        """Return the log likelihood and the Kalman smoother's output."""
        design = np.zeros((self.count, self.space.k_states))
        intercept = np.zeros((self.count, self.rows), order="F")
        for i, one in enumerate(self.placed):
            design[i, self.state[i]] = p.loadings[i] / one.length
            intercept[i, one.last] = self.regressors[i] @ p.slopes[i]
        self._transition[:, 0] = p.persistence
        self.space["design"] = design
        self.space["obs_intercept"] = intercept
        self.space["obs_cov"] = np.diag(p.noise)
        self.space["transition"] = self._transition
        self.space["state_cov"] = np.array([[1 - p.persistence**2]])
        return float(self.space.loglike()), self.space.smooth(update_filter=with_filter)

    def filtered(self, p: Parameters, smoothed: Any) -> Floats:
        """Return the factor given the indicators whose periods have ended by each date."""
        factor = smoothed.filtered_state[0].copy()
        known = self.space.endog - self.space["obs_intercept"]
        for i, one in enumerate(self.placed):
            known[i, one.last[one.early]] = np.nan
        for row in {row for one in self.placed for row in one.last[one.early]}:
            seen = ~np.isnan(known[:, row])
            design = self.space["design"][seen]
            mean, cov = smoothed.predicted_state[:, row], smoothed.predicted_state_cov[:, :, row]
            doubt = design @ cov @ design.T + np.diag(p.noise[seen])
            surprise = np.linalg.solve(doubt, known[seen, row] - design @ mean)
            factor[row] = mean[0] + cov[0] @ design.T @ surprise
        return factor

    def loglik_and_score(self, vector: Floats) -> tuple[float, Floats]:
        """Return the log likelihood and its gradient.

        By Fisher's identity the gradient is the expected gradient of the joint density of data
        and factor, so one pass of the smoother replaces one of the filter for each parameter.
        """
        p = self.unpack(vector)
        loglik, smoothed = self.smooth(p)
        mean, cov = smoothed.smoothed_state, smoothed.smoothed_state_cov
        loadings, noise, slopes = np.empty(self.count), np.empty(self.count), []
        for i, (one, j) in enumerate(zip(self.placed, self.state, strict=True)):
            seen = mean[j, one.last] / one.length
            doubt = cov[j, j, one.last].sum() / one.length**2
            error = self.y[i] - self.regressors[i] @ p.slopes[i] - p.loadings[i] * seen
            loadings[i] = (error @ seen - p.loadings[i] * doubt) / p.noise[i]
            noise[i] = ((error @ error + p.loadings[i] ** 2 * doubt) / p.noise[i] - error.size) / 2
            slopes.append(error @ self.regressors[i] / p.noise[i])

        rho, factor = p.persistence, mean[0]
        square = factor**2 + cov[0, 0]
        before, after = square[:-1].sum(), square[1:].sum()
        cross = factor[1:] @ factor[:-1] + smoothed.smoothed_state_autocov[0, 0, :-1].sum()
        shocks = (after - 2 * rho * cross + rho**2 * before) / (1 - rho**2)
        persistence = rho * (self.rows - 1 - shocks) + cross - rho * before
        return loglik, np.r_[persistence, loadings, noise, np.concatenate(slopes)]

    def maximise(self, persistences: tuple[float, ...]) -> tuple[Parameters, bool]:
        """Return the best of the optima found from each starting persistence."""
        slopes, errors = self._regressions()
        spread = np.array([error.std() for error in errors])
        sizes = np.array([error.size for error in errors])
        loadings = self._first_component(errors) * spread
        rest = np.r_[loadings, np.log(spread**2 - loadings**2), slopes.ravel()]
        lower, upper = np.full((2, 1 + rest.size), [[-np.inf], [np.inf]])
        lower[0], upper[0] = -_MOST_PERSISTENT, _MOST_PERSISTENT
        noise = slice(1 + self.count, 1 + 2 * self.count)
        lower[noise], upper[noise] = np.log(NOISE_FLOOR * spread**2), np.log(10)
        # In units of their rough standard errors, all parameters matter alike to the optimiser.
        error = spread / np.sqrt(sizes)
        unit = np.r_[1 / np.sqrt(sizes.min()), error, np.sqrt(2 / sizes)]
        unit = np.r_[unit, np.repeat(error, slopes.shape[1])]

        def objective(scaled: Floats) -> tuple[float, Floats]:
            loglik, score = self.loglik_and_score(scaled * unit)
            return -loglik, -score * unit

        results = [
            minimize(
                objective,
                np.r_[np.arctanh(persistence), rest] / unit,
                jac=True,
                method="L-BFGS-B",
                bounds=np.c_[lower / unit, upper / unit],
                options={"gtol": 5e-3, "ftol": 1e-12, "maxiter": 300, "maxcor": 30},
            )
            for persistence in persistences
        ]
        best = min(results, key=lambda result: result.fun)
        return self.unpack(best.x * unit), bool(best.success)

    def _regressions(self) -> tuple[Floats, list[Floats]]:
        slopes, errors = [], []
        for name, y, x in zip(self.names, self.y, self.regressors, strict=True):
            slopes.append(np.linalg.lstsq(x, y)[0])
            errors.append(y - x @ slopes[-1])
            if errors[-1].std() < 1e-6:
                raise InputError(f"{name} is an exact function of its past or the cycle. Drop it.")
        return np.array(slopes), errors

    def _first_component(self, errors: list[Floats]) -> Floats:
        """Return rough loadings, from the correlations of averages over the longest period."""
        block = max(int(np.diff(one.last).min()) for one in self.placed)
        block = min(block, max(self.rows // 12, 1))
        averages = pd.DataFrame(
            {
                i: pd.Series(error).groupby(one.last // block).mean()
                for i, (one, error) in enumerate(zip(self.placed, errors, strict=True))
            }
        )
        values, vectors = np.linalg.eigh(averages.corr().fillna(0))
        return 0.7 * np.clip(vectors[:, -1] * np.sqrt(values[-1]), -1, 1)
