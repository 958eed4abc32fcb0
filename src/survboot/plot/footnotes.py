"""The sentences under a figure: what its curves are conditional on, and how the arms compare."""

from collections.abc import Sequence

from survboot.intervals.adjusted import Adjusting
from survboot.intervals.settings import Settings
from survboot.plot.arms import Arms
from survboot.report import kinds, numerals
from survboot.report.assembly import report
from survboot.report.options import checked_options
from survboot.report.rows import Entry
from survboot.report.topics import Topics
from survboot.samples.right_censored import RightCensored


def sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:].rstrip('.')}."


def landmark_notes(arms: Arms) -> list[str]:
    landmarks = [sample._data.about.landmark for sample in arms.samples]
    times = [numerals.time_text(landmark) for landmark in landmarks]
    if not any(landmarks):
        return []
    if len(set(landmarks)) == 1:
        return [f"Conditional on reaching the landmark at {times[0]} without an event."]
    each = zip(arms.names, landmarks, times, strict=True)
    where = ", ".join(f"{time} for {name}" for name, landmark, time in each if landmark)
    return [f"Conditional on reaching a landmark without an event: {where}."]


def _pvalue_text(entry: Entry) -> str:
    text = numerals.pvalue_text(entry.interval.pvalue)
    if not text:
        return f"p {numerals.NOT_ESTIMABLE}"
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def _check_hazard_ratio(arms: Arms, adjusting: Adjusting | None) -> None:
    if not arms.pairs:
        raise ValueError("hazard_ratio needs a dict of at least two arms; leave it out")
    for sample in arms.samples:
        if not isinstance(sample, RightCensored):
            raise TypeError(f"hazard_ratio is for RightCensored arms; got {type(sample).__name__}")
    if len(set(arms.names)) < len(arms.names):
        raise ValueError("some of the arms' labels read the same; rename them")
    if adjusting is not None and not adjusting.proportional:
        raise ValueError("with proportional=False there is no hazard ratio; leave hazard_ratio out")


def _hazard_entries(
    arms: Arms, settings: Settings, adjusting: Adjusting | None, ties: str
) -> Sequence[Entry]:
    """The report's hazard ratios and log-rank tests, within strata if the arms have them."""
    groups = {name: sample._data for name, sample in zip(arms.names, arms.samples, strict=True)}
    rows = [kinds.HAZARD_RATIO] if adjusting else [kinds.HAZARD_RATIO, kinds.LOG_RANK]
    if Topics(list(groups.values()), checked_options()).is_stratified:
        rows = [kinds.STRATIFIED + kind for kind in rows]
    options = checked_options(
        rows=rows,
        confidence_level=settings.level,
        method=settings.method,
        adjust=adjusting.by if adjusting else None,
        target=adjusting.target if adjusting else "everyone",
        ties=ties,
        **settings.simulation,
    )
    pairs = [(arms.names[arm], arms.names[reference]) for arm, reference in arms.pairs]
    return report(groups, pairs, options)._entries


def hazard_ratio_notes(
    arms: Arms, settings: Settings, adjusting: Adjusting | None, ties: str
) -> list[str]:
    """A line for each pair of arms, then any test of all the arms, then the report's caveats."""
    _check_hazard_ratio(arms, adjusting)
    entries = _hazard_entries(arms, settings, adjusting, ties)
    ratios = [entry for entry in entries if entry.topic.kind in kinds.HAZARD_RATIOS]
    tests = {(e.arm, e.reference): e for e in entries if e.topic.kind in kinds.LOG_RANKS}
    write, lines = numerals.format_for(ratios), []
    for ratio in ratios:
        name = f"adjusted {ratio.topic.kind}" if adjusting else ratio.topic.kind
        value = numerals.estimate_text(ratio, write, are_times=True)
        value = value.replace("(", f"({100 * settings.level:g}% CI ", 1)
        test = tests.get((ratio.arm, ratio.reference))
        pvalue = _pvalue_text(ratio) if test is None else f"log-rank {_pvalue_text(test)}"
        lines.append(sentence(f"{name}, {ratio.group}: {value}; {pvalue}"))
    if overall := tests.get((None, None)):
        lines.append(sentence(f"{overall.topic.kind} test of all arms: {_pvalue_text(overall)}"))
    return lines + [sentence(note) for entry in entries for note in entry.interval.notes]
