"""What all sample types share."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, TypeVar

from numpy.typing import NDArray

from survboot._arguments import real_number
from survboot._typing import Floats, Ints

MAX_LISTED_SUBJECTS = 10**8


class Bounds(NamedTuple):
    """Each row's lifetime lies in (left, right], or is exact where they are equal."""

    left: Floats
    right: Floats
    weights: Floats | Ints
    entry: Floats | None = None


def check_tolerance(tie_tolerance: float) -> float:
    tolerance = real_number("tie_tolerance", tie_tolerance)
    if not 0 <= tolerance < 1:
        raise ValueError(f"tie_tolerance must be at least 0 and below 1; got {tolerance}")
    return tolerance


class Sample(ABC):
    """The base of the sample types. A sample never changes."""

    _n: int
    _tolerance: float

    @property
    def n(self) -> int:
        """The number of subjects."""
        return self._n

    def __len__(self) -> int:
        return self._n

    @abstractmethod
    def _bounds(self) -> Bounds: ...

    def _per_subject(self, column: NDArray[Any], counts: Ints) -> NDArray[Any]:
        if self.n > MAX_LISTED_SUBJECTS:
            raise ValueError(
                f"the sample has {self.n:,} subjects, and at most {MAX_LISTED_SUBJECTS:,} can be "
                "listed one by one; its estimate has them pooled by time"
            )
        return column.repeat(counts)


S = TypeVar("S", bound=Sample)


def require(name: str, sample: object, kind: type[S]) -> S:
    if not isinstance(sample, kind):
        raise TypeError(f"{name} must be a {kind.__name__} sample; got {type(sample).__name__}")
    return sample


def require_sample(name: str, sample: object) -> Sample:
    if not isinstance(sample, Sample):
        raise TypeError(
            f"{name} must be a sample, such as RightCensored(time, event); "
            f"got {type(sample).__name__}"
        )
    return sample


def as_samples(data: object) -> tuple[Sample, ...]:
    if isinstance(data, (list, tuple)) and data:
        return tuple(require_sample("each item of data", sample) for sample in data)
    return (require_sample("data", data),)
