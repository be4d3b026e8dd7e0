"""What `validate` returns."""

import textwrap
from dataclasses import dataclass

from dca.common import display
from dca.model.objectives import CVaR, in_words


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Validation:
    """How much more a plan loses than the best one for the distribution behind the samples.

    Attributes
    ----------
    estimate : float
        The mean of `gaps`. On average it is too high, and less so with larger samples.
    limit : float
        A one-sided upper limit on the true gap, at the `confidence`.
    value : float
        The plan's mean value on the samples, by the measure of `objective`, under the best
        responses found.
    lower_bound : float
        The same with each loss at its lower bound. It is less than `value` only if responses were
        left unproven.
    gaps : tuple of float
        For each sample, the plan's value less a lower bound on that of any plan.
    unproven : float
        The most by which longer solves could lower `estimate`.
    """

    estimate: float
    limit: float
    value: float
    lower_bound: float
    gaps: tuple[float, ...]
    unproven: float
    objective: str | CVaR
    confidence: float

    def __repr__(self) -> str:
        title = f"Validation on {len(self.gaps):,} samples"
        facts = (f"{name:<16}{fact}" for name, fact in self._facts().items())
        return "\n".join([title, *facts, textwrap.fill(self._account(), 88)])

    def _repr_html_(self) -> str:
        facts = {"samples": str(len(self.gaps)), **self._facts()}
        return display.card("Validation", facts, self._account())

    def _facts(self) -> dict[str, str]:
        ends = dict.fromkeys(map(_rounded, (self.lower_bound, self.value)))
        return {
            "value": " to ".join(ends),
            "gap, estimate": self._with_share(self.estimate),
            "gap, limit": self._with_share(self.limit),
        }

    def _with_share(self, gap: float) -> str:
        share = f" ({display.percent(gap / self.value)} of the value)" if self.value else ""
        return _rounded(gap) + share

    def _account(self) -> str:
        account = (
            f"With {100 * self.confidence:.6g}% confidence, no plan within the budget lowers the "
            f"{in_words(self.objective)} by more than {_rounded(self.limit)}."
        )
        if self.unproven > 0.1 * self.estimate:
            account += (
                f" Up to {_rounded(self.unproven)} of the estimate is what the solves left "
                "unproven, which a larger time_limit or a smaller gap may lower."
            )
        return account


def _rounded(number: float) -> str:
    return display.number(float(f"{number:.4g}"))
