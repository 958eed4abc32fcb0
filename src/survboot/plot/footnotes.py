"""The sentences under a figure: what its curves are conditional on, and how the arms compare."""

from collections.abc import Sequence

from survboot.intervals.adjusted import Adjusting
from survboot.intervals.settings import Settings
from survboot.plot.arms import Arms
from survboot.report import kinds, numerals
from survboot.report.assembly import report
from survboot.report.legend import WEIGHTED, joined
from survboot.report.options import checked_options
from survboot.report.rows import ALL_GROUPS, Entry
from survboot.report.study_design import StudyDesign, has_weights
from survboot.report.topics import Topics
from survboot.samples.right_censored import RightCensored


def sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:].rstrip('.')}."


def _landmark_notes(arms: Arms) -> list[str]:
    landmarks = [sample._data.about.landmark for sample in arms.samples]
    times = [numerals.time_text(landmark) for landmark in landmarks]
    if not any(landmarks):
        return []
    if len(set(landmarks)) == 1:
        return [f"Conditional on reaching the landmark at {times[0]} without an event."]
    each = zip(arms.names, landmarks, times, strict=True)
    where = ", ".join(f"{time} for {name}" for name, landmark, time in each if landmark)
    return [f"Conditional on reaching a landmark without an event: {where}."]


def design_notes(arms: Arms) -> list[str]:
    """What a reader must know of the samples: any landmark, and any weights."""
    notes = _landmark_notes(arms)
    if has_weights([sample._data for sample in arms.samples]):
        notes.append(WEIGHTED)
    return notes


def short_notes(
    design: StudyDesign, unit: str | None, adjusting: Adjusting | None, covariates: Sequence[str]
) -> list[str]:
    """The same, with any adjustment, as short lines for the axis label of a forest plot."""
    notes = []
    if design.landmark is not None:
        notes.append(f"conditional on reaching {numerals.time_text(design.landmark, unit)}")
    elif any(design.landmarks.values()):
        notes.append("conditional on reaching each group's landmark")
    if adjusting is not None:
        model = "Cox's model" if adjusting.by == "cox" else "propensity weights"
        notes.append(f"adjusted for {', '.join(covariates)} by {model}")
    if design.is_weighted:
        notes.append("with sampling weights")
    return notes


def _pvalue_text(entry: Entry) -> str:
    return numerals.pvalue_clause(entry.interval.pvalue)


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


def _caveats(entries: Sequence[Entry], n_pairs: int) -> list[str]:
    """The report's notes. One that holds for only some pairs of arms names them."""
    pairs_of_note: dict[str, list[str]] = {}
    for entry in entries:
        name = entry.group if entry.reference is None else f"{entry.arm} / {entry.reference}"
        for note in entry.interval.notes:
            if name not in pairs_of_note.setdefault(note, []):
                pairs_of_note[note].append(name)
    caveats = []
    for note, names in pairs_of_note.items():
        holds_for_all = len(set(names) - {ALL_GROUPS}) == n_pairs
        caveats.append(sentence(note if holds_for_all else f"for {joined(names)}, {note}"))
    return caveats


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
    if len(ratios) > 1 and not adjusting:
        lines.append("Each hazard ratio is fitted to its two arms alone.")
    return lines + _caveats(entries, len(ratios))
