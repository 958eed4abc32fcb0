"""What all sample types share: a public `Sample`, which holds internal `Observations`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias, TypeVar

from numpy.typing import NDArray

from survboot._arguments import real_number
from survboot._lazy import lazy
from survboot._typing import Floats, Ints
from survboot.samples.origin import Origin

if TYPE_CHECKING:
    from survboot.samples.covariates import Covariates
    from survboot.samples.table import EventTable

MAX_LISTED_SUBJECTS = 10**8

# A resample holds a function, so that its origin is computed only on demand. A resample that was
# drawn from a model has no input rows, and holds None.
OriginLike: TypeAlias = Origin | Callable[[], Origin] | None


class Bounds(NamedTuple):
    """Each row's lifetime lies in (left, right], or is exact where they are equal."""

    left: Floats
    right: Floats
    weights: Floats | Ints
    entry: Floats | None = None


class About(NamedTuple):
    """The metadata that a sample passes to its resamples.

    A row's stratum, cluster and cause are indices into these lists of labels.
    """

    kind: type[Sample]
    tolerance: float
    strata: Sequence[Any] = ()
    clusters: Sequence[Any] = ()
    causes: Sequence[Any] = ()
    covariates: Covariates | None = None  # of the input rows, which `Origin` leads back to
    landmark: float = 0.0  # `after` conditions on survival to this time; 0 without one


def shared_landmark(data: Sequence[Observations]) -> float:
    """The latest time that all the samples are conditioned on surviving to."""
    return min(each.about.landmark for each in data)


def check_tolerance(tie_tolerance: float) -> float:
    tolerance = real_number("tie_tolerance", tie_tolerance)
    if not 0 <= tolerance < 1:
        raise ValueError(f"tie_tolerance must be at least 0 and below 1; got {tolerance}")
    return tolerance


class Observations(ABC):
    """A sample as the library sees it: distinct rows in order, each with a count. Never changed."""

    n: int
    counts: Ints

    def __init__(self, about: About, origin: OriginLike) -> None:
        self.about, self.tolerance, self._origin = about, about.tolerance, origin

    @property
    @abstractmethod
    def table(self) -> EventTable:
        """A table whose Kaplan-Meier curve is the NPMLE of these observations."""

    @abstractmethod
    def bounds(self) -> Bounds: ...

    @abstractmethod
    def with_counts(self, counts: Ints, origin: OriginLike) -> Self:
        """The same rows with other counts; `origin` is in terms of the rows that are left."""

    def tally(self) -> dict[str, int]:
        """The counts of subjects and events that head a report."""
        bounds = self.bounds()
        return {"n": self.n, "events": int(self.counts[bounds.right < float("inf")].sum())}

    @lazy
    def known(self) -> dict[str, Any]:
        """A cache in which other layers keep what they have computed from these rows."""
        return {}

    @property
    def has_origin(self) -> bool:
        return self._origin is not None

    @lazy
    def origin(self) -> Origin:
        if self._origin is None:
            raise ValueError(
                "this resample was drawn from a fitted curve or model, so its subjects have no "
                "input rows; for .index or .covariates use scheme 'efron' or 'bayesian'"
            )
        return self._origin if isinstance(self._origin, Origin) else self._origin()

    def as_sample(self) -> Any:
        """Wrap these observations in their public sample type, without checking them again."""
        sample = self.about.kind.__new__(self.about.kind)
        sample._data = self
        return sample

    def check_listed(self) -> None:
        """Refuse a sample that is too large to expand into one value for each subject."""
        if self.n > MAX_LISTED_SUBJECTS:
            raise ValueError(
                f"the sample has {self.n:,} subjects, and at most {MAX_LISTED_SUBJECTS:,} can be "
                "listed one by one; its estimate has them pooled by time"
            )

    def per_subject(self, column: NDArray[Any]) -> NDArray[Any]:
        """Repeat each row's value once for each subject in that row."""
        self.check_listed()
        return column.repeat(self.counts)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_origin": self.origin if self.has_origin else None}


class Sample(ABC):
    """The base of the sample types, for annotations and ``isinstance``. A sample never changes.

    The hooks by which the library's own types extend it are private, and may change.
    """

    _data: Observations

    @abstractmethod
    def __repr__(self) -> str: ...

    @property
    def n(self) -> int:
        """The number of subjects."""
        return self._data.n

    @property
    def index(self) -> Ints:
        """Each subject's input row, from 0, in the order of the other attributes.

        After `from_frame` these are positions in the whole table. A resample of subjects lists a
        row once for each time that it was drawn, so ``table.iloc[s.index]`` is the resampled table.
        """
        self._data.check_listed()
        return self._data.origin.index

    def __len__(self) -> int:
        return self._data.n


S = TypeVar("S", bound=Sample)


def require(name: str, sample: object, kind: type[S]) -> S:
    """Return the argument `name` if it is a sample of this kind, and raise otherwise."""
    if not isinstance(sample, kind):
        raise TypeError(f"{name} must be a {kind.__name__} sample; got {type(sample).__name__}")
    return sample


def data_of(name: str, sample: object) -> Observations:
    """The observations of the argument `name`, which must be a sample."""
    if not isinstance(sample, Sample):
        raise TypeError(
            f"{name} must be a sample, such as RightCensored(time, event); "
            f"got {type(sample).__name__}"
        )
    return sample._data


def all_data_of(data: object) -> tuple[Observations, ...]:
    """The observations of each sample in the argument `data`, which may be one or several."""
    if isinstance(data, Mapping):
        raise TypeError(
            f"data must be a sample or a tuple of samples; got {type(data).__name__}. For the "
            "groups of from_frame, pass (groups[first], groups[second]), since the order sets the "
            "sign of a difference"
        )
    if isinstance(data, (list, tuple)) and data:
        return tuple(data_of("each item of data", sample) for sample in data)
    return (data_of("data", data),)
