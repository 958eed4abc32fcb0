"""The labels of competing causes, and a column of them as codes."""

from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import listed
from survboot._typing import Ints
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.columns import at_row, category_order, distinct_labels

CENSORED = -1  # the code of a row without an event


def check_cause(name: str, label: Any) -> Any:
    """One spelling of a label: 2, 2.0 and NumPy's 2 are one cause."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, Real) and not float(label).is_integer():
        raise ValueError(f"{name} must be a whole number or a label; got {label!r}")
    if label is None or isinstance(label, tuple) or not isinstance(label, Hashable):
        raise TypeError(f"{name} must be one whole number or label; got {label!r}")
    return int(label) if isinstance(label, Real) else label


def _several(name: str, labels: Any) -> list[Any]:
    if labels is None:
        return []
    is_one = isinstance(labels, str | bytes) or not isinstance(labels, Iterable)
    return [check_cause(name, label) for label in ([labels] if is_one else labels)]


class Causes(list[Any]):
    """The causes in order; an event's code is its cause's place.

    `censored` holds the labels of a censoring. `is_complete` says that there is no further cause.
    """

    censored: list[Any]
    is_complete: bool

    def code(self, cause: Any) -> int:
        """A cause that may yet occur gets a code that no row has."""
        label = check_cause("cause", cause)
        if label in self:
            return self.index(label)
        if label in self.censored:
            raise ValueError(f"cause {label!r} means censored; the causes are {listed(self)}")
        if self.is_complete or any(type(label) is not type(other) for other in self):
            raise ValueError(
                f"cause {label!r} is not among the sample's causes ({listed(self[:20])}); if it "
                "has had no event yet, list it in causes= when you build the sample"
            )
        return len(self)

    def checked_code(self, cause: Any) -> int:
        """`code` for a label that the user has just given, who is told if it is a new one."""
        code = self.code(cause)
        if code == len(self):
            warn(
                f"cause {cause!r} is not in the sample, so it counts as having had no event yet; "
                "if that is so, list it in causes= when you build the sample",
                SurvbootWarning,
            )
        return code


def _censoring_labels(censored: Any, known: list[Any]) -> list[Any]:
    """Those of the column that mean censored. One that is misspelt would become a cause."""
    marks = _several("censored", censored)
    marks = [str(mark) if mark not in known and str(mark) in known else mark for mark in marks]
    texts = [label for label in known if isinstance(label, str)]
    if not marks or any(mark in known for mark in marks):
        return marks
    folded = {text.strip().casefold() for text in texts}
    if any(
        mark.strip().casefold() in folded or not texts if isinstance(mark, str) else texts
        for mark in marks
    ):
        raise ValueError(
            f"censored is {listed(marks)}, but cause holds {listed(known[:20])}; give the label "
            "that means censored, or censored=None if no subject is"
        )
    if texts:
        warn(
            f"no subject has censored={listed(marks)}, so all of {listed(known[:20])} count as "
            "causes; if that is so, pass censored=None",
            SurvbootWarning,
        )
    return marks


def cause_column(
    values: ArrayLike, length: int | None, censored: Any, declared: Any
) -> tuple[Causes, Ints]:
    """The causes, and each row's code."""
    found, places = distinct_labels("cause", values, length)
    for place, label in enumerate(found):
        try:
            found[place] = check_cause("cause", label)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{error} {at_row((places == place).argmax())}") from None
    if declared is not None:
        order, marks = _several("causes", declared), _several("censored", censored)
        marks += [str(mark) for mark in marks if str(mark) in found and str(mark) not in order]
        if len(set(order)) < len(order) or set(order) & set(marks):
            raise ValueError(
                f"causes must list each cause once, without the label for censored; got {order}"
            )
    elif (categories := category_order(values)) is not None:
        order = _several("cause", categories)
        marks = _censoring_labels(censored, order)
    else:
        marks = _censoring_labels(censored, found)
        try:
            order = sorted(label for label in found if label not in marks)
        except TypeError:
            raise TypeError(
                f"cause mixes kinds of label ({listed(found[:20])}); make the causes all text or "
                "all numbers"
            ) from None
    causes = Causes(label for label in order if label not in marks)
    causes.censored, causes.is_complete = marks, declared is not None or len(causes) > 1
    codes = {label: code for code, label in enumerate(causes)} | dict.fromkeys(marks, CENSORED)
    for place, label in enumerate(found):
        if label not in codes:
            raise ValueError(
                f"cause is {label!r} {at_row((places == place).argmax())}, which is neither in "
                f"causes ({listed(causes)}) nor censored ({listed(marks)}); add it to one of them"
            )
    return causes, np.array([codes[label] for label in found], np.int64)[places]
