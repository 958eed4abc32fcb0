"""Notes: caveats that users see as text, and that record whether they doubt a result's level."""

from enum import Enum, auto
from typing import Self


class Code(Enum):
    """What a note is about."""

    PAST_FOLLOW_UP = auto()
    ESTIMATE_UNDEFINED = auto()
    REPLICATES_UNDEFINED = auto()
    REPLICATES_REDRAWN = auto()
    REPLICATES_EQUAL = auto()
    INNER_ERRORS = auto()
    UNIDENTIFIED = auto()
    SCHEME_UNSUITED = auto()
    FUNCTION_RAISED = auto()
    FEW_UNITS = auto()
    UNEVEN_WEIGHTS = auto()
    TINY_RISK_SETS = auto()
    SPARSE_BAND = auto()
    REMARK = auto()  # any other note that does not doubt the confidence level
    DOUBT = auto()  # any other note that does


_DOUBTS = {
    Code.SCHEME_UNSUITED,
    Code.FEW_UNITS,
    Code.UNEVEN_WEIGHTS,
    Code.TINY_RISK_SETS,
    Code.SPARSE_BAND,
    Code.DOUBT,
}


class Note(str):
    """A string, "subject: reason", that also knows its parts."""

    code: Code
    reason: str
    subject: str

    def __new__(cls, code: Code, reason: str, subject: str = "") -> Self:
        note = super().__new__(cls, f"{subject}: {reason}" if subject else reason)
        note.code, note.reason, note.subject = code, reason, subject
        return note

    @property
    def is_doubt(self) -> bool:
        """Whether it says that the limits, or the p-value, may not keep their level."""
        return self.code in _DOUBTS

    def __reduce__(self) -> tuple[type[Self], tuple[Code, str, str]]:
        return type(self), (self.code, self.reason, self.subject)


def remark(reason: str) -> Note:
    return Note(Code.REMARK, reason)


def doubt(reason: str) -> Note:
    return Note(Code.DOUBT, reason)
