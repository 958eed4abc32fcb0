"""The groups of a figure, and which of them are compared."""

from collections.abc import Mapping
from typing import Any

from survboot._arguments import listed
from survboot._tables import name_of
from survboot.plot import canvas
from survboot.samples.base import Sample


class Arms:
    """A figure's samples, with their keys and printed names.

    An arm is an index into `samples`. Each of `pairs` is an arm and its reference, as in `compare`.
    """

    def __init__(self, data: Sample | Mapping[Any, Sample], reference: Any, label: Any) -> None:
        groups = canvas.groups_of(data)
        self.keys = [key for key, _ in groups]
        self.samples = [sample for _, sample in groups]
        self.names = canvas.shown_names(self.keys, label)
        if reference is None:
            self.pairs = [(0, other) for other in range(1, len(groups))]
        else:
            control = self._place_of(reference)
            self.pairs = [(arm, control) for arm in range(len(groups)) if arm != control]

    def _place_of(self, reference: Any) -> int:
        if self.keys == [None]:
            raise ValueError("reference needs a dict of at least two arms; leave it out")
        if reference in self.keys:
            return self.keys.index(reference)
        written = [name_of(key) for key in self.keys]
        if name_of(reference) in written:
            return written.index(name_of(reference))
        raise ValueError(f"reference {reference!r} is not among the groups: {listed(written[:50])}")
