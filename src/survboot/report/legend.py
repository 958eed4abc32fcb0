"""The title above a report's table, and the sentences below its footnotes."""

from collections.abc import Iterable, Iterator

from survboot.intervals.confidence import is_open
from survboot.intervals.notes import NO_DIFFERENCE
from survboot.report import kinds, numerals
from survboot.report.contents import Contents
from survboot.report.labels import count_names
from survboot.report.study_design import StudyDesign

WEIGHTED = "The estimates use the subjects' sampling weights, and the counts do not."
EXTRAPOLATED = "* Past follow-up, so it rests on an assumed tail."

FAMILIES = {
    "weibull": "Weibull",
    "pareto": "Pareto",
    "lognormal": "log-normal",
    "loglogistic": "log-logistic",
}
_NOUNS = {
    kinds.QUANTILE: "quantiles",
    kinds.RESTRICTED_MEAN: "restricted means",
    kinds.JOINED_MEAN: "joined restricted means",
    kinds.SHIFT: "the shift",
    kinds.MEAN_RATIO: "restricted mean ratios",
    **dict.fromkeys(kinds.HAZARD_RATIOS, "hazard ratios"),
}
_NOUNS_OF_CONCENTRATIONS = _NOUNS | {
    kinds.SURVIVAL: "shares",
    kinds.RESTRICTED_MEAN: "means",
    kinds.MEAN_RATIO: "ratios of means",
}


def joined(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def size_text(design: StudyDesign) -> str:
    """Such as "137 subjects" or "203 rows in 128 clusters"."""
    size = f"{design.total('n'):,} {count_names(design).total}"
    if design.counts_rows and design.clusters is not None:
        size += f" in {numerals.counted(design.clusters, 'cluster')}"
    return size


def _totals(design: StudyDesign) -> str:
    names = count_names(design)
    totals = f"{size_text(design)}, {design.total('events'):,} {names.events}"
    if design.are_concentrations:
        totals += f", {design.total('censored'):,} {names.censored}"
    return totals


def _estimates(contents: Contents) -> str:
    """What the estimates are, such as "adjusted, weighted estimates"."""
    options, adjectives = contents.options, []
    if options.adjusting:
        adjectives.append("adjusted")
    if contents.design.is_weighted or (options.adjusting and options.adjusting.by == "weights"):
        adjectives.append("weighted")
    if options.family:
        adjectives.append(FAMILIES.get(options.family, options.family))
    estimates = f"{', '.join(adjectives)} estimates".lstrip()
    if contents.design.landmark is not None:
        landmark = numerals.time_text(contents.design.landmark, options.unit)
        return f"{estimates} conditional on reaching {landmark},"
    if any(contents.design.landmarks.values()):
        return f"{estimates} conditional on reaching each group's landmark,"
    return estimates


def title(contents: Contents) -> str:
    options = contents.options
    limits = "confidence intervals" if options.alternative == "two-sided" else "one-sided limits"
    totals = _totals(contents.design)
    return f"{totals}; {_estimates(contents)} with {100 * options.level:g}% {limits}"


def about_landmarks(design: StudyDesign, unit: str | None, has_mean_ratio: bool) -> Iterator[str]:
    if design.landmark is not None:
        yield (
            "The table is conditional on reaching the landmark at "
            f"{numerals.time_text(design.landmark, unit)} without an event: those whose "
            "follow-up ended earlier are left out. Times still count from 0."
        )
        if has_mean_ratio:
            yield "A restricted mean ratio compares only the time after the landmark."
    elif any(design.landmarks.values()):
        each = (f"{numerals.time_text(t, unit)} in {name}" for name, t in design.landmarks.items())
        yield (
            f"The groups are conditional on reaching different landmarks ({joined(each)}), so "
            "their curves are not comparable. Times still count from 0."
        )


def _about_the_samples(contents: Contents) -> Iterator[str]:
    has_mean_ratio = any(entry.topic.kind == kinds.MEAN_RATIO for entry in contents.entries)
    yield from about_landmarks(contents.design, contents.options.unit, has_mean_ratio)
    if contents.adjustment is not None:
        yield contents.adjustment.sentence()
    if contents.design.is_weighted:
        yield WEIGHTED
    if contents.design.counts_rows:
        yield "Events, censorings and numbers at risk are counts of rows, not of clusters."


def _about_the_limits(contents: Contents) -> Iterator[str]:
    if any(entry.is_extrapolated for entry in contents.entries):
        yield EXTRAPOLATED
    if any(is_open(e.interval) or NO_DIFFERENCE in e.interval.notes for e in contents.entries):
        short = "" if contents.design.are_concentrations else "follow-up is too short or "
        yield f"Where an interval is open, {short}the data are too few to close it."


def _side_of_the_tests(contents: Contents) -> str:
    is_greater = contents.options.alternative == "greater"
    size = "higher" if is_greater else "lower"
    if any(entry.topic.cause is not None for entry in contents.entries):
        return f"Except in Gray's test, p is one-sided, for a {size} risk in the first arm."
    if contents.design.are_concentrations:
        return f"Each p is one-sided, for {size} values in the first group."
    length = "longer" if is_greater else "shorter"
    return f"For two arms p is one-sided, for {length} times in the first."


def _about_the_comparisons(contents: Contents) -> Iterator[str]:
    options = contents.options
    compared = [entry for entry in contents.entries if entry.reference is not None]
    if compared and options.alternative != "two-sided":
        yield _side_of_the_tests(contents)
    if len({(entry.arm, entry.reference) for entry in compared}) > 1:
        has_one_model = options.adjusting is not None and options.adjusting.by == "cox"
        if not has_one_model and any(e.topic.kind in kinds.HAZARD_RATIOS for e in compared):
            yield "Each hazard ratio is fitted to its two arms alone."
        yield "No interval or p is adjusted for the number of comparisons."
    for side in dict.fromkeys(entry.margin_side for entry in compared if entry.margin_side):
        limit = "upper" if side == "below" else "lower"
        yield (
            f"A value is shown to be {side} its margin if its {limit} limit is {side} it; "
            "that p is one-sided."
        )


def _methods(contents: Contents) -> Iterator[str]:
    """Each method with what it is used for, such as "Wald for means, and their differences"."""
    nouns = _NOUNS_OF_CONCENTRATIONS if contents.design.are_concentrations else _NOUNS
    uses: dict[str, tuple[list[str], list[str]]] = {}
    for entry in contents.entries:
        kind, method = entry.topic.kind, entry.interval.method
        if method == "none" or kind in kinds.TESTS:
            continue
        values, differences = uses.setdefault(method, ([], []))
        is_difference = entry.reference is not None and kind in kinds.OF_CURVES
        names = differences if is_difference else values
        noun = entry.topic.label if kind in kinds.OWN else nouns.get(kind, kind)
        if noun not in names:
            names.append(noun)
    for method, (values, differences) in uses.items():
        parts = [joined(values)] if values else []
        if differences:
            are_same = set(differences) == set(values)
            parts.append(
                "their differences" if are_same else f"differences of {joined(differences)}"
            )
        yield f"{method} for {', and '.join(parts)}"


def legend(contents: Contents) -> list[str]:
    sentences = [
        *_about_the_samples(contents),
        *_about_the_limits(contents),
        *_about_the_comparisons(contents),
    ]
    if methods := "; ".join(_methods(contents)):
        sentences.append(f"Methods: {methods}.")
    return sentences
