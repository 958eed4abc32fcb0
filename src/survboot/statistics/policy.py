"""What becomes of a replicate that has no value."""

from typing import NamedTuple

from survboot._arguments import choice

UNDEFINED = ("inf", "drop", "last", "exponential")


class Policy(NamedTuple):
    """The options `undefined` and `on_error` of `bootstrap`."""

    name: str = "inf"
    counts_errors: bool = False  # whether a function that raises gives NaN instead

    @classmethod
    def of(cls, undefined: str, on_error: str = "raise") -> "Policy":
        if undefined == "inf" and on_error == "raise":
            return KEEP
        counted = choice("on_error", on_error, ("raise", "undefined")) == "undefined"
        return cls(choice("undefined", undefined, UNDEFINED), counted)

    @property
    def keeps(self) -> bool:
        """Whether undefined replicates are kept. All other policies need an event in a resample."""
        return self.name == "inf"

    @property
    def drops(self) -> bool:
        return self.name == "drop"

    @property
    def fills(self) -> bool:
        """Whether a quantile that is not reached gets an assumed value."""
        return self.name in ("last", "exponential")


KEEP = Policy()
