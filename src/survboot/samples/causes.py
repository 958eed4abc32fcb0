"""The labels of competing causes, and a column of them as codes."""

from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import listed
from survboot._typing import Ints
from survboot._warnings import SurvbootWarning, warn
from survboot.samples.columns import at_rows, category_order, distinct_labels

CENSORED = -1  # the code of a row without an event


def check_cause(name: str, label: Any) -> Any:
    """Check a cause's label, and normalise it so that 2, 2.0 and NumPy's 2 are one cause."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, Real) and not float(label).is_integer():
        raise ValueError(f"{name} must be a whole number or a label; got {label!r}")
    if label is None or isinstance(label, tuple) or not isinstance(label, Hashable):
        raise TypeError(f"{name} must be one whole number or label; got {label!r}")
    return int(label) if isinstance(label, Real) else label


def _checked_labels(name: str, labels: Any) -> list[Any]:
    """A list of checked labels, from None, one label or several."""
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
        """The code of a cause. One that has had no event yet gets a code that no row has."""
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
        """The code of a cause that the user named, with a warning if the sample lacks it."""
        code = self.code(cause)
        if code == len(self):
            warn(
                f"cause {cause!r} is not in the sample, so it counts as having had no event yet; "
                "if that is so, list it in causes= when you build the sample",
                SurvbootWarning,
            )
        return code


def _is_likely_mistake(label: Any, texts: list[str]) -> bool:
    """Whether a censoring label that no row has is of the wrong type, or differs only in case.

    `texts` are the text labels of the column.
    """
    if not isinstance(label, str):
        return bool(texts)
    folded = {text.strip().casefold() for text in texts}
    return not texts or label.strip().casefold() in folded


def _censoring_labels(censored: Any, known: list[Any]) -> list[Any]:
    """The labels that mean a censoring, checked against the `known` labels of the column.

    Without the check, a misspelt label would turn the censorings into one more cause.
    """
    labels = [
        str(label) if label not in known and str(label) in known else label
        for label in _checked_labels("censored", censored)
    ]
    if not labels or any(label in known for label in labels):
        return labels
    texts = [label for label in known if isinstance(label, str)]
    if any(_is_likely_mistake(label, texts) for label in labels):
        raise ValueError(
            f"censored is {listed(labels)}, but cause holds {listed(known[:20])}; give the label "
            "that means censored, or censored=None if no subject is"
        )
    if texts:
        warn(
            f"no subject has censored={listed(labels)}, so all of {listed(known[:20])} count as "
            "causes; if that is so, pass censored=None",
            SurvbootWarning,
        )
    return labels


def _distinct_causes(values: ArrayLike, length: int | None) -> tuple[list[Any], Ints]:
    """The column's distinct labels, normalised, and each row's index among them."""
    labels, places = distinct_labels("cause", values, length)
    errors = {}
    for place, label in enumerate(labels):
        try:
            labels[place] = check_cause("cause", label)
        except (TypeError, ValueError) as error:
            errors[place] = error
    if errors:
        faulty = np.isin(places, list(errors))
        first = errors[places[faulty.argmax()]]
        raise type(first)(f"{first} {at_rows(faulty)}")
    return labels, places


def cause_column(
    values: ArrayLike, length: int | None, censored: Any, declared: Any
) -> tuple[Causes, Ints]:
    """The causes in order, and each row's code. `declared` is the user's ``causes=``."""
    labels, places = _distinct_causes(values, length)
    if declared is not None:
        order = _checked_labels("causes", declared)
        censoring = _checked_labels("censored", censored)
        # In a column of text, censored=0 also means "0".
        censoring += [text for text in map(str, censoring) if text in labels and text not in order]
        if len(set(order)) < len(order) or set(order) & set(censoring):
            raise ValueError(
                f"causes must list each cause once, without the label for censored; got {order}"
            )
    elif (categories := category_order(values)) is not None:
        order = _checked_labels("cause", categories)
        censoring = _censoring_labels(censored, order)
    else:
        censoring = _censoring_labels(censored, labels)
        try:
            order = sorted(label for label in labels if label not in censoring)
        except TypeError:
            raise TypeError(
                f"cause mixes kinds of label ({listed(labels[:20])}); make the causes all text or "
                "all numbers"
            ) from None
    causes = Causes(label for label in order if label not in censoring)
    causes.censored = censoring
    causes.is_complete = declared is not None or len(causes) > 1
    codes = {label: code for code, label in enumerate(causes)} | dict.fromkeys(censoring, CENSORED)
    if unlisted := [place for place, label in enumerate(labels) if label not in codes]:
        faulty = np.isin(places, unlisted)
        raise ValueError(
            f"cause is {labels[places[faulty.argmax()]]!r} {at_rows(faulty)}, which is neither in "
            f"causes ({listed(causes)}) nor censored ({listed(censoring)}); add it to one of them"
        )
    return causes, np.array([codes[label] for label in labels], np.int64)[places]
