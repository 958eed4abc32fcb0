"""The arms of a study as one table of subjects, with the design matrix of their covariates."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, NoReturn, TypeVar, cast

import numpy as np

from survboot._arguments import listed
from survboot._lazy import lazy
from survboot._typing import Floats, Ints
from survboot.estimators.curves import Curves, Weighing
from survboot.samples.base import Observations
from survboot.samples.covariates import Covariate, joined
from survboot.samples.table import EventTable

MAX_COLUMNS = 100  # of the design matrix, indicators included
# A column is collinear if the columns before it explain all but this share of its variance.
COLLINEAR_SHARE = 1e-10
NAMED_SLOPE = 1e-4  # The refusal names each earlier column with a larger standardised slope.
ROUNDING = 1e-14  # Values within this relative distance, as 0.1 + 0.2 is of 0.3, are constant.

Model = TypeVar("Model")


class Term(NamedTuple):
    """A covariate and its columns in the design matrix. The first of `levels` has no column."""

    name: str
    columns: range
    levels: tuple[object, ...] | None


def _refuse_constant(name: str, where: str = "") -> NoReturn:
    raise ValueError(
        f"covariate {name!r} is constant{where}, so its effect cannot be estimated; leave it out"
    )


def check_columns(
    design: Floats, names: Sequence[str], mass: Floats, groups: Ints | None = None, where: str = ""
) -> None:
    """Refuse constant or collinear columns, given an intercept for each of `groups` or for all.

    `where` says what the groups are, as in " within each stratum".
    """
    if groups is None:
        groups = np.zeros(len(design), np.int64)
    share = mass / mass.sum()
    totals = np.bincount(groups, share)
    centred = design - share @ design
    variances = share @ centred**2
    for column in centred.T:
        column -= (np.bincount(groups, share * column) / np.where(totals > 0, totals, 1))[groups]
    covariance = (centred.T * share) @ centred
    for index, name in enumerate(names):
        values = design[mass > 0, index]
        is_constant = np.ptp(values) <= ROUNDING * abs(values).max()
        if is_constant or covariance[index, index] <= COLLINEAR_SHARE * variances[index]:
            _refuse_constant(name, "" if is_constant else where)
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spread, spread)
    for index in range(1, len(names)):
        slopes = np.linalg.solve(correlation[:index, :index], correlation[:index, index])
        if 1 - slopes @ correlation[:index, index] < COLLINEAR_SHARE:
            involved = np.flatnonzero(abs(slopes) > NAMED_SLOPE).tolist()
            others = [names[other] for other in involved]
            raise ValueError(
                f"covariate {names[index]!r} is collinear with {listed(others)}{where}, so their "
                "effects cannot be told apart; leave one of them out"
            )


def _levels_present(covariate: Covariate, mass: Floats) -> Ints:
    """The codes of a factor's levels that some row with positive mass has."""
    return np.flatnonzero(np.bincount(covariate.values, mass > 0))


class Cohort:
    """The input rows of each arm in turn, each arm's in the order of its `EventTable.unpooled`.

    Tables without covariates give a design matrix with no columns.
    """

    def __init__(self, tables: Sequence[EventTable]) -> None:
        self.tables = tables = [t.unpooled if t.has_origin else t for t in tables]
        sizes = [len(table.time) for table in tables]
        self.starts: Ints = np.append(0, np.cumsum(sizes))  # of each arm's rows, and then the end
        self.arm: Ints = np.arange(len(tables)).repeat(sizes)
        self.counts: Ints = np.concatenate([table.counts for table in tables])
        self.has_weights = any(table.weights is not None for table in tables)
        self.weights: Floats = np.concatenate(
            [np.ones(len(t.time)) if t.weights is None else t.weights for t in tables]
        )
        self.mass: Floats = self.counts * self.weights
        self.names: list[str] = []
        self.terms: list[Term] = []
        self.design: Floats = self._design_matrix()  # (rows, columns), in the user's units
        check_columns(self.design, self.names, self.mass)

    def _covariates(self) -> Sequence[Covariate]:
        present = [
            covariates[table.origin.members]
            for table in self.tables
            if (covariates := table.about.covariates) is not None
        ]
        if present and len(present) < len(self.tables):
            raise ValueError(
                "some samples have covariates and some do not; give covariates= to all of them"
            )
        return joined(present).columns if present else ()

    def _design_matrix(self) -> Floats:
        covariates = self._covariates()
        widths = [
            1 if c.levels is None else len(_levels_present(c, self.mass)) - 1 for c in covariates
        ]
        if sum(widths) > MAX_COLUMNS:
            widest = covariates[int(np.argmax(widths))]
            cause = ""
            if widest.levels is not None:
                cause = f" ({widest.name!r} alone needs {max(widths):,})"
            raise ValueError(
                f"the covariates need {sum(widths):,} columns{cause}, and the limit is "
                f"{MAX_COLUMNS}; leave some out, or merge levels"
            )
        design = np.empty((len(self.arm), sum(widths)))
        for covariate, width in zip(covariates, widths, strict=True):
            if width == 0:
                _refuse_constant(covariate.name)
            start, levels = len(self.names), None
            if covariate.levels is None:
                design[:, start] = covariate.values
                self.names.append(covariate.name)
            else:
                codes = _levels_present(covariate, self.mass)
                design[:, start : start + width] = covariate.values[:, None] == codes[1:]
                levels = tuple(covariate.levels[code] for code in codes)
                self.names += [f"{covariate.name}[{level}]" for level in levels[1:]]
            self.terms.append(Term(covariate.name, range(start, start + width), levels))
        return design

    @lazy
    def centre(self) -> Floats:
        """The weighted mean of each column."""
        centre: Floats = (self.mass[:, None] * self.design).sum(axis=0) / self.mass.sum()
        return centre

    @lazy
    def scale(self) -> Floats:
        """The weighted standard deviation of each column."""
        squares = self.mass[:, None] * (self.design - self.centre) ** 2
        scale: Floats = np.sqrt(squares.sum(axis=0) / self.mass.sum())
        return scale

    @lazy
    def standardised(self) -> Floats:
        """The design matrix with columns of mean 0 and variance 1, which the fits work on."""
        return (self.design - self.centre) / self.scale

    def masses_of(self, weighings: Sequence[Weighing]) -> tuple[Floats, Floats]:
        """What each resample puts on each row before `weights`, and how many subjects share that.

        Both have shape (resamples, rows), and are one array if the masses are counts.
        """
        size = max(len(weighing.masses) for weighing in weighings)

        def side_by_side(parts: Sequence[Floats | Ints]) -> Floats:
            whole = np.empty((size, len(self.arm)))
            for part, start, stop in zip(parts, self.starts, self.starts[1:], strict=False):
                whole[:, start:stop] = part
            return whole

        masses = side_by_side([weighing.masses for weighing in weighings])
        if all(weighing.are_counts for weighing in weighings):
            return masses, masses
        return masses, side_by_side([subjects_of(weighing) for weighing in weighings])


def subject_weighings(blocks: Sequence[Curves]) -> list[Weighing]:
    """What each arm's resamples put on its rows of a cohort."""
    return [block.by_subject() for block in blocks]


def subjects_of(weighing: Weighing) -> Floats | Ints:
    """How many subjects share the mass of each row."""
    if weighing.are_counts:
        return weighing.masses
    return weighing.data.counts if weighing.subjects is None else weighing.subjects


def _keep_freed_memory() -> None:
    """Raise glibc's threshold for returning memory to the system, by freeing one large array.

    glibc then keeps smaller arrays for reuse. Otherwise each block's arrays are new pages, whose
    faults take a third of a refit's time.
    """
    np.empty(2**21)  # 16 MiB, freed at once


class _Models(dict[Hashable, Any]):
    """A sample's cache of models. It is pickled empty, since a model holds the other arms' data."""

    def __reduce__(self) -> tuple[type["_Models"], tuple[()]]:
        return _Models, ()


def model_of(
    data: Sequence[Observations], key: Hashable, build: Callable[[Cohort], Model]
) -> Model:
    """The model that `build` makes of these samples, kept for every block of their resamples.

    `key` tells the models of the same samples apart. The first sample remembers the latest of each.
    """
    tables = [each.table.unpooled for each in data]
    models = tables[0].known.setdefault("models", _Models())
    others, model = models.get(key, ((), None))
    if model is None or others != tables[1:]:
        model = build(Cohort(tables))
        _keep_freed_memory()
        models[key] = tables[1:], model
    return cast(Model, model)
