"""What a report says about the covariates that it is adjusted for."""

from collections.abc import Sequence
from typing import NamedTuple

from survboot._tables import Row
from survboot.estimators.cox import naming_ties
from survboot.inference.balance import balance_of
from survboot.intervals.adjusted import Adjusting
from survboot.samples.base import Observations

_POPULATIONS = {
    "everyone": "all the subjects",
    "treated": "the subjects of {}",
    "overlap": "the subjects who could as well have been in either arm",
}
ASSUMPTIONS = "The model is assumed to be right, and confounding by anything else remains."


def model_text(adjusting: Adjusting, treated: str) -> str:
    """The model in words, to follow "Adjusted for ... by"."""
    if adjusting.by == "weights":
        population = _POPULATIONS[adjusting.target].format(treated)
        return f"logistic propensity weights, so that each arm stands for {population}"
    baselines = "" if adjusting.proportional else " with a baseline hazard for each arm"
    return naming_ties("Cox's model", adjusting.ties) + baselines


class AdjustmentFacts(NamedTuple):
    """The model, and with weights the balance that they achieve. It is plain data."""

    adjusting: Adjusting
    covariates: list[str]
    arms: list[str]  # in the model's order, so that with weights the first is the treated one
    effective_sizes: dict[str, float]
    before: dict[str, float]  # the standardised difference of each column
    after: dict[str, float]
    notes: list[str]

    def sentence(self) -> str:
        names, how = ", ".join(self.covariates), model_text(self.adjusting, self.arms[0])
        if self.adjusting.by == "cox":
            how += ", with each arm's curve averaged over all the subjects"
        return (
            f"Adjusted for {names} by {how}. Counts and follow-up are not adjusted. {ASSUMPTIONS}"
        )

    def as_row(self) -> Row:
        return {
            **vars(self.adjusting),
            "covariates": self.covariates,
            "effective_sizes": self.effective_sizes,
            "standardised_differences": [
                {"covariate": name, "before": self.before[name], "after": self.after[name]}
                for name in self.before
            ],
            "notes": list(map(str, self.notes)),
        }


def adjustment_facts(
    names: Sequence[str], samples: Sequence[Observations], adjusting: Adjusting
) -> AdjustmentFacts:
    """`samples` are in the model's order, and are known to have covariates."""
    covariates = samples[0].about.covariates
    assert covariates is not None
    facts = AdjustmentFacts(adjusting, covariates.names, list(names), {}, {}, {}, [])
    if adjusting.by != "weights":
        return facts
    labels = [f"arm {name}" for name in names]
    balance = balance_of([sample.table for sample in samples], adjusting.target, labels)
    return facts._replace(
        effective_sizes=dict(zip(names, map(float, balance.effective_sizes), strict=True)),
        before=dict(balance.before),
        after=dict(balance.after),
        notes=list(balance.notes),
    )
