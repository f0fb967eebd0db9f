"""The distance of a model from the truth, and its test against a tolerance."""

import dataclasses
import math

from scipy.special import ndtr

from jaxcop.core.checks import check_choice, check_positive
from jaxcop.core.options import Alternative
from jaxcop.fitting.result import FitResult
from jaxcop.results.storage import Result
from jaxcop.results.tabular import Record
from jaxcop.results.text import format_pvalue, those_that_hold


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ToleranceResult(Result, kind="tolerance"):
    """A test of a distance against a tolerance, as ``DistanceResult.test`` returns it.

    Attributes:
        statistic, pvalue: a z statistic, and its p-value.
        delta, alternative: the tolerance, and the alternative hypothesis.

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Clayton(2.0).sample(jax.random.key(0), 2000)
        >>> jc.model_distance(data, "frank").test(0.1, "less").pvalue < 0.05
        True
    """

    statistic: float
    pvalue: float
    delta: float
    alternative: str

    def _records(self) -> list[Record]:
        return [self._record_of("delta", "alternative", "statistic", "pvalue")]

    def __str__(self) -> str:
        null, other = (
            ("at most", "above") if self.alternative == "greater" else ("at least", "below")
        )
        return (
            "Test of the squared distance against a tolerance\n"
            f"Null hypothesis: it is {null} {self.delta:g}; alternative: it is {other} that\n"
            f"statistic  {self.statistic:.3f}\np-value    {format_pvalue(self.pvalue, 0)}"
        )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DistanceResult(Result, kind="distance"):
    """A squared L2 distance with its confidence interval, as ``model_distance`` returns it.

    Attributes:
        estimate, low, high: the squared distance and its interval, none of them below 0.
        standard_error: that of the estimate.
        statistic, variance_term: J_n, and its bias. The estimate is their difference.
        fit: the ``FitResult`` whose distance it is.
        confidence_level, bandwidth, kernel, trim: the options in use.
        weight: ``"uniform"``, ``"inverse_density"`` or ``"custom"``.

    Examples:
        >>> import jax, jaxcop as jc
        >>> data = jc.Clayton(2.0).sample(jax.random.key(0), 2000)
        >>> result = jc.model_distance(data, "frank")
        >>> 0 < result.low < result.estimate < result.high
        True
    """

    estimate: float
    low: float
    high: float
    standard_error: float
    statistic: float
    variance_term: float
    fit: FitResult
    confidence_level: float
    bandwidth: float
    kernel: str
    trim: float
    weight: str

    def test(self, delta: float, alternative: Alternative = "greater") -> ToleranceResult:
        """Test the squared distance against a tolerance ``delta`` > 0.

        Args:
            delta: the squared distance that you can tolerate.
            alternative: with ``"greater"`` the null hypothesis is that the squared distance is at
                most ``delta``. With ``"less"`` it is that it is at least ``delta``, so a small
                p-value says that the model is close enough.
        """
        check_choice("alternative", alternative, Alternative)
        delta = check_positive("delta", delta, "; gof_test tests a distance of 0")
        error = self.standard_error * math.sqrt((delta + self.variance_term) / self.statistic)
        score = (self.statistic - self.variance_term - delta) / error
        pvalue = float(ndtr(-score if alternative == "greater" else score))
        return ToleranceResult(score, pvalue, delta, alternative)

    def _records(self) -> list[Record]:
        numbers = self._record_of("estimate", "low", "high", "standard_error", "bandwidth")
        return [{"family": self.fit.family} | numbers]

    def __str__(self) -> str:
        lines = [
            f"Squared L2 distance of the {self.fit.family} copula from {self.fit.n} rows",
            f"estimate   {self.estimate:.3g} (std. error {self.standard_error:.2g})",
            f"interval   {self.low:.3g} to {self.high:.3g}, at {100 * self.confidence_level:g}%",
            f"fit        {self.fit.copula} by {self.fit.method}",
            f"smoothing  {self.kernel} kernel, bandwidth {self.bandwidth:.3g}, {self.weight} "
            "weight",
        ]
        return "\n".join(lines + [f"note       {note}" for note in self._footnotes()])

    def _footnotes(self) -> list[str]:
        notes = those_that_hold(
            {
                f"time series with {self.fit.lags} lags": self.fit.lags is not None,
                "the model may be true, and the interval is then too wide": self.low == 0,
            }
        )
        return notes + self.fit._flags
