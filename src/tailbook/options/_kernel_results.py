"""The kernels of many dates: their shapes, and how well their physical densities forecast."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailbook._checks import check_choice
from tailbook._errors import InputError
from tailbook.options._history import as_prices, closes
from tailbook.options._kernel import KERNELS, KernelEstimate
from tailbook.options._mixture import TEST_EVERY, Mixture
from tailbook.options._monotonicity import MIN_ROWS, monotonicity_test

_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class KernelStudy:
    """The result of :func:`pricing_kernels`.

    The ``weights`` of its methods are those on the options: one number, or a series indexed by
    date and days.
    """

    summary: pd.DataFrame = field(repr=False)
    estimates: dict[tuple[pd.Timestamp, int], KernelEstimate] = field(repr=False)
    rules: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    mixtures: dict[tuple[pd.Timestamp, int, str, str], Mixture] = field(
        default_factory=dict, repr=False
    )

    def shapes(
        self,
        weights: float | pd.Series,
        *,
        regimes: str = "long_run",
        reach: str = "published",
        simulations: int = 999,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Test and describe each kernel of ``mixtures``, over the range named by ``reach``.

        ``paths`` and ``points`` are 1 if that form of the test finds, at the 5% level, that the
        kernel falls throughout, and ``paths rise`` and ``points rise`` if it finds a rise.
        ``centre``, ``across`` and ``climb`` are the mixture's ``shape``, at the implied volatility.
        """
        if not self.mixtures:
            raise InputError("There are no mixtures. Call pricing_kernels with readings=True.")
        check_choice(regimes, ("long_run", "implied"), "regimes")
        check_choice(reach, ("published", "central"), "reach")
        chosen, found = self._by_estimate(weights), []
        volatilities = self.summary["implied_volatility"][chosen.index]
        for (date, days), weight, volatility in zip(
            chosen.index, chosen, volatilities, strict=True
        ):
            mixture = self.mixtures[date, days, regimes, reach]
            row = mixture.shape(weight, volatility * (days / 365) ** 0.5)
            for rows in ("paths", "points"):
                test = mixture.test(weight, rows=rows, simulations=simulations, seed=seed)
                row |= {rows: test.pvalue <= _LEVEL, f"{rows} rise": test.rise_pvalue <= _LEVEL}
            found.append(row)
        return pd.DataFrame(found, chosen.index, dtype=float)

    def pooled_test(self, days: int, kernel: str, *, seed: int = 0) -> float:
        """Return the p-value for a falling mean log kernel, or NaN with fewer than ten dates.

        Each date's curve is one observation, as in Patton and Timmermann (2010).
        """
        check_choice(kernel, KERNELS, "kernel")
        curves = [
            estimate.kernels[kernel].iloc[::TEST_EVERY]
            for (_, ahead), estimate in self.estimates.items()
            if ahead == days
        ]
        if len(curves) < MIN_ROWS:
            return np.nan
        return monotonicity_test(np.log(curves), block=len(curves) ** (1 / 3), seed=seed).pvalue

    def scores(self, prices: pd.Series, weights: float | pd.Series) -> pd.DataFrame:
        """Return :meth:`KernelEstimate.score` for each estimate whose outcome is in ``prices``.

        A horizon that ends on a closed day takes the close before it. Scores are independent only
        if their horizons do not overlap.
        """
        prices, chosen = as_prices(prices), self._by_estimate(weights)
        dates, days = (chosen.index.get_level_values(name) for name in ("date", "days"))
        ends = dates + pd.to_timedelta(days, unit="D")
        outcomes = np.log(closes(prices, ends) / closes(prices, dates))
        known = np.isfinite(outcomes)
        rows = [
            self.estimates[key].score(outcome, weight)
            for (key, weight), outcome in zip(chosen[known].items(), outcomes[known], strict=True)
        ]
        return pd.DataFrame(rows, chosen.index[known], ["gain", "if_blend", "if_history"], float)

    def _by_estimate(self, weights: float | pd.Series) -> pd.Series:
        index = pd.MultiIndex.from_tuples(list(self.estimates), names=["date", "days"])
        if not isinstance(weights, pd.Series):
            return pd.Series(weights, index)
        if weights.index.nlevels != 2 or not index.isin(weights.index).all():
            raise InputError("weights needs a value for each date and days that has an estimate.")
        return weights.reindex(index)
