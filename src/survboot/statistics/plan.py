"""A statistic made ready for given samples."""

from collections.abc import Sequence
from copy import copy

from survboot._lazy import lazy
from survboot.estimators.curves import Curves, Kind, Query
from survboot.estimators.npmle_curves import curve_of
from survboot.samples.base import Observations
from survboot.samples.units import Units, resampling_units
from survboot.statistics.base import Answers, Evaluation, Statistic, Values
from survboot.statistics.policy import KEEP, Policy

_DEFAULT_EVALUATION = Evaluation()


def _add_extremes(answers: Answers, queries: Sequence[Query]) -> None:
    """Put the same queries to the lowest and to the highest curves that fit the data."""
    curves = answers.curves
    for extreme in curves.extremes() or (curves, curves):
        found = answers.found if extreme is curves else extreme.read(queries)
        answers.extremes.append(Answers(extreme, found, _DEFAULT_EVALUATION, answers.landmark))


class Plan:
    """What schemes and results need to know of a statistic, and its evaluation on any curves."""

    def __init__(
        self, statistic: Statistic, data: Sequence[Observations], policy: Policy = KEEP
    ) -> None:
        if policy != KEEP:
            statistic = statistic._with_policy(policy)
        self.statistic = statistic
        self.data, self.policy = data, policy
        self.tables = [each.table for each in data]
        self.components = statistic._describe(data)
        self.shape = (len(self.components),) if self.components[0].in_array else ()
        self.queries = list(map(statistic._queries, data))
        self.calls_python = statistic._calls_python
        self.needs_resamples = statistic._needs_resamples

    def for_inner_resampling(self, resamples: Sequence[Observations]) -> "Plan":
        """The plan for the inner level of a nested bootstrap, which keeps all that it draws."""
        plan = copy(self)
        plan.data, plan.policy = resamples, KEEP
        plan.tables = [each.table for each in resamples]
        vars(plan).pop("units", None)  # The cached units are those of the data.
        return plan

    @lazy
    def parts(self) -> Sequence[Statistic]:
        """One statistic for each component."""
        return self.statistic._split(self.data)

    @lazy
    def units(self) -> Units:
        return resampling_units(self.tables)

    @property
    def is_grouped(self) -> bool:
        return any(table.is_grouped for table in self.tables)

    @property
    def cost(self) -> float:
        return self.statistic._cost(self.data)

    @property
    def width(self) -> int:
        """How many numbers are held for each replicate of a block."""
        if self.statistic._needs_subjects:
            rows = sum(len(each.origin.row) for each in self.data)
        elif self.needs_resamples:
            rows = sum(len(each.counts) for each in self.data)
        else:
            rows = 0
        return len(self.components) + rows // self.statistic._rows_per_number

    def kinds(self, index: int) -> set[Kind]:
        """The kinds of query that are put to the sample at `index`."""
        return {query.kind for query in self.queries[index]}

    def terms(self, component: int) -> Sequence[tuple[Statistic, float]]:
        return self.parts[component]._terms()

    def evaluate(
        self, curves: Sequence[Curves], evaluation: Evaluation = _DEFAULT_EVALUATION
    ) -> Values:
        """Evaluate the statistic on a block of curves for each sample.

        A block of one curve is paired with every curve of the other blocks.
        """
        answers, has_extremes = [], False
        for block, queries, data in zip(curves, self.queries, self.data, strict=True):
            found = block.read(queries, evaluation.errors)
            answers.append(Answers(block, found, evaluation, data.about.landmark))
            if not has_extremes and queries and block.extremes():
                has_extremes = True
        if has_extremes:
            for of_sample, queries in zip(answers, self.queries, strict=True):
                _add_extremes(of_sample, queries)
        return self.statistic._evaluate(answers)

    def check_length(self, values: Values) -> None:
        if len(values.value) != len(self.components):
            raise ValueError(
                f"the statistic {self.statistic!r} must return equally many values each time"
            )

    def observed(self, errors: bool = False) -> Values:
        """The estimate: the statistic of the samples themselves."""
        return self.evaluate(list(map(curve_of, self.data)), Evaluation(errors))
