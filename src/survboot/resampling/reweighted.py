"""Efron's scheme with weights that are fitted again to each resample."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, cast

from survboot._notes import Note
from survboot._typing import Ints
from survboot._warnings import silenced
from survboot.estimators.curves import Curves
from survboot.estimators.weighted_curves import weighted_curves
from survboot.resampling.base import Drawn, JointResampler, Resampler, Scheme
from survboot.resampling.efron import Efron
from survboot.resampling.seeds import Block
from survboot.samples.base import Sample
from survboot.samples.weight_arrays import checked_weights, weight_arrays
from survboot.statistics.composite import explain
from survboot.statistics.plan import Plan

ROW_NANOSECONDS = 20  # a guess at the function's cost, which keeps its arrays to a few megabytes
MASSES = "the masses that Reweighted's function returns"


class _RefittedWeights(JointResampler):
    calls_python = True

    def __init__(self, plan: Plan, function: Callable[..., Any]) -> None:
        self._data, self._function, self._efron = plan.data, function, Efron()._prepare(plan)
        self.reweigh = self._curves

    def _curves(self, counts: Sequence[Ints], first: int | None = None) -> list[Curves]:
        """The curves under the function's masses. Errors number the resamples from `first`."""
        returned = self._function(*[array.copy() for array in counts])
        arrays = weight_arrays(MASSES, returned, self._data)
        if arrays[0].shape != counts[0].shape:
            raise ValueError(
                f"{MASSES} must have the shape of the counts, {counts[0].shape}, with a row for "
                f"each resample; got {arrays[0].shape}"
            )
        place = "for the data" if first is None else "for resample {}"
        return [
            weighted_curves(data, checked_weights(MASSES, array, data, place, first or 0), drawn)
            for data, array, drawn in zip(self._data, arrays, counts, strict=True)
        ]

    def draw(self, block: Block) -> Drawn:
        drawn = self._efron.draw(block)
        counts = [cast(Ints, curves.on_inputs()) for curves in drawn.curves]
        try:
            with silenced():
                return drawn._replace(curves=self._curves(counts, block.start))
        except Exception as error:
            explain(error, f"in reweighting resamples {block.start} to {block.stop - 1}")
            raise

    def cost(self) -> float:
        return self._efron.cost() + ROW_NANOSECONDS * sum(len(d.origin.row) for d in self._data)

    def notes(self) -> list[Note]:
        return self._efron.notes()


@dataclass(frozen=True)
class Reweighted(Scheme):
    """Efron's resamples, with weights that a function fits again to each of them.

    Fixed inverse-probability weights ignore that they were estimated; these do not.

    Parameters
    ----------
    function : callable
        Gets an array of counts for each sample, as `resample_counts` gives them: a row for each
        resample of a block, and a column for each input row. Returns the masses to use in their
        place, such as the counts times the fitted weights; a tuple of arrays for several samples.
        Each row must depend on that row's counts alone. The estimate uses the data's own counts.

    See Also
    --------
    evaluate : Statistics under weights that are already known.

    References
    ----------
    Efron, B. (1981). Censored data and the bootstrap. Journal of the American Statistical
    Association 76, 312-319.

    Cole, S. R. and Hernán, M. A. (2004). Adjusted survival curves with inverse probability weights.
    Computer Methods and Programs in Biomedicine 75, 45-49.

    Examples
    --------
    Weights that restore equal shares of two kinds of subject:

    >>> import numpy as np
    >>> import survboot as sb
    >>> sample = sb.RightCensored(np.arange(1, 61), np.ones(60))
    >>> late = np.arange(60) >= 40
    >>> def balanced(counts):
    ...     share = (counts @ late / 60)[:, None]
    ...     return counts / np.where(late, share, 1 - share)
    >>> result = sb.bootstrap(sample, sb.Mean(), scheme=sb.Reweighted(balanced), rng=1)
    >>> round(result.estimate, 1), round(result.standard_error, 1)
    (35.5, 1.1)
    """

    name: ClassVar[str] = "reweighted"
    takes: ClassVar[tuple[type[Sample], ...]] = Efron.takes
    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(
                "function must take each sample's counts and return the masses to use; "
                f"got {type(self.function).__name__}. For fixed weights, give the sample weights="
            )

    def _suits(self, kind: type[Sample]) -> bool:
        return Efron()._suits(kind)

    def _resampler(self, plan: Plan, index: int) -> Resampler:
        raise ValueError("scheme 'reweighted' draws all the samples together; use bootstrap")

    def _prepare(self, plan: Plan) -> JointResampler:
        return _RefittedWeights(plan, self.function)
