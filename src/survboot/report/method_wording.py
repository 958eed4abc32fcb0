"""The words and the sources for each method's name, as a methods paragraph gives them."""

import re
from typing import NamedTuple

from survboot.estimators.cox import naming_ties
from survboot.intervals import adjusted, efron, parametric

BRESLOW = naming_ties("", "breslow")  # what follows a method's name under that rule for ties
SPANNING = ", spanning"
ENTRY_ADJUSTED = "entry-adjusted "


class Wording(NamedTuple):
    """A phrase, the keys of the sources to cite after it, and what follows the citation."""

    phrase: str
    sources: tuple[str, ...] = ()
    detail: str = ""


_BETA_PRODUCT = Wording("the mid-p beta product procedure", ("fay2013", "fay-brittain2016"))
_KORN_GRAUBARD = Wording(
    "the Korn-Graubard method",
    ("korn-graubard1998",),
    ", which takes binomial limits at an effective sample size",
)
_WALD = Wording("the Wald method on the log scale")
_ROBUST_WALD = Wording("the Wald method on the log scale with a robust variance", ("lin-wei1989",))
_PERCENTILE = Wording("the percentile bootstrap", ("efron1981",))
_REFITTED = ", with the model refitted in each resample"

ESTIMATORS = {
    "RightCensored": Wording(
        "Survival was estimated by the Kaplan-Meier method", ("kaplan-meier1958",)
    ),
    "CompetingRisks": Wording(
        "The cumulative incidence of each cause was estimated by the Aalen-Johansen method",
        ("aalen-johansen1978",),
    ),
    "IntervalCensored": Wording(
        "Survival was estimated from the interval-censored times by nonparametric maximum "
        "likelihood",
        ("turnbull1976",),
    ),
    "CurrentStatus": Wording(
        "Survival was estimated from the current-status data by nonparametric maximum likelihood",
        ("groeneboom-wellner1992",),
    ),
    "LeftCensored": Wording(
        "The distribution of the left-censored values was estimated by the Kaplan-Meier method, "
        "from the highest value down",
        ("kaplan-meier1958",),
    ),
}

QUANTILE_RULES = {
    "upper": "Where the curve was flat at a quantile's level, the end of that stretch was taken.",
    "midpoint": "Where the curve was flat at a quantile's level, the midpoint was taken.",
    "linear": "Quantiles were interpolated linearly between the steps of the curve.",
}

# By target. Each follows "Estimates were adjusted for ... by".
PROPENSITY_WEIGHTS = {
    "everyone": Wording(
        "inverse-probability-of-treatment weights from a logistic propensity model",
        ("cole-hernan2004",),
        ", so that each group represented all the subjects",
    ),
    "treated": Wording(
        "weights from a logistic propensity model",
        ("li2018",),
        ", so that each group represented the subjects of group {treated} (the effect in the "
        "treated)",
    ),
    "overlap": Wording(
        "overlap weights from a logistic propensity model",
        ("li2018",),
        ", which emphasise the subjects who were likely to be in either group",
    ),
}

# Each follows "Intervals for ... were found by". These methods give each group a whole confidence
# distribution, so that groups are compared by melding.
MELDED = {
    "beta product": _BETA_PRODUCT,
    f"{ENTRY_ADJUSTED}beta product": _BETA_PRODUCT._replace(detail=", adjusted for delayed entry"),
    "Korn-Graubard": _KORN_GRAUBARD,
    "Korn-Graubard, cluster t": _KORN_GRAUBARD._replace(
        detail=f"{_KORN_GRAUBARD.detail}, widened by Student's t for the number of clusters"
    ),
}
INTERVALS = MELDED | {
    "calibrated": Wording(
        "survboot's own calibrated bootstrap",
        detail=", computed exactly, wherever follow-up left a limit open; it assumes a shape for "
        "the curve past follow-up",
    ),
    "Brookmeyer-Crowley": Wording(
        "the Brookmeyer-Crowley method on the log-log scale", ("brookmeyer-crowley1982",)
    ),
    "log-log": Wording("the Wald method on the log-log scale", ("kalbfleisch-prentice2002",)),
    "Wald": Wording("the Wald method"),
    efron.METHOD: _PERCENTILE,
    adjusted.PLAIN_METHOD: _PERCENTILE._replace(detail=_REFITTED),
    adjusted.METHOD: Wording(
        "the expanded percentile bootstrap",
        ("efron1981", "hesterberg2015"),
        f"{_REFITTED} and survboot's own rule for the degrees of freedom",
    ),
    parametric.METHOD: Wording("the delta method", ("meeker-escobar1998",)),
    parametric.RECOVERED: Wording(
        "the method of variance estimates recovery",
        ("zou-donner2008",),
        ", from each group's delta-method limits widened by Student's t",
    ),
    "adjusted likelihood ratio": Wording(
        "inverting the likelihood-ratio test",
        ("banerjee-wellner2001",),
        ", with survboot's own small-sample adjustment of the critical value",
    ),
    "likelihood ratios combined": Wording(
        "combining the groups' likelihood-ratio limits",
        ("banerjee-wellner2001",),
        " by survboot's own rule",
    ),
    "P-P(B)": Wording("the symmetric bootstrap", ("kim-park",)),
    "Cox, Wald": _WALD,
    "Cox, robust Wald": _ROBUST_WALD,
    "Cox with covariates, Wald": _WALD,
    "Cox with covariates, robust Wald": _ROBUST_WALD,
    "Cox, Mancl-DeRouen t": Wording(
        "Student's t on the log scale with a bias-corrected robust variance",
        ("mancl-derouen2001", "fay-graubard2001"),
    ),
}
# The rows of these methods have no interval to describe.
WITHOUT_LIMITS = "none", "by definition", "reverse Kaplan-Meier"

_RANK_TEST = re.compile(
    r"(?P<robust>robust |Mancl-DeRouen )?(?P<stratified>stratified )?"
    r"(?:Fleming-Harrington \((?P<rho>\S+), (?P<gamma>\S+)\) )?"
    r"(?P<test>log-rank|generalised log-rank|Gray's)"
)
_RANK_TESTS = {
    "log-rank": Wording("log-rank test", ("mantel1966",)),
    "generalised log-rank": Wording("generalised log-rank test", ("finkelstein1986", "sun1996")),
    "Gray's": Wording("Gray test", ("gray1988",)),
}
_COX_INTERACTION = re.compile(r"(robust )?Wald \(Cox's arm-by-level terms, with (.+)\)")
_OTHER_INTERACTION = re.compile(r"Wald \(equal (effects|log ratios), with (.+) errors\)")


def _as_named(method: str) -> Wording:
    """A row that the user made may have any method."""
    return Wording(f'the method named "{method}"')


def parts_of(method: str) -> list[str]:
    """The interval methods that a row names. A comparison names two if its groups differ."""
    parts = method.removesuffix(BRESLOW).split(" and ")
    return [part.removesuffix(SPANNING) for part in parts if part not in WITHOUT_LIMITS]


def of_interval(method: str) -> Wording:
    return INTERVALS.get(method) or _as_named(method)


def of_rank_test(method: str) -> Wording:
    if (found := _RANK_TEST.fullmatch(method)) is None:
        return _as_named(method)
    name, sources, detail = _RANK_TESTS[found["test"]]
    if found["robust"]:
        name, sources = f"robust {name}", (*sources, "lin-wei1989")
    if found["robust"] == "Mancl-DeRouen ":
        name, sources = f"bias-corrected {name}", (*sources, "mancl-derouen2001")
        detail = ", which is survboot's own use of that correction"
    if found["rho"]:
        name += (
            f" with Fleming-Harrington weights, rho = {found['rho']} and gamma = {found['gamma']}"
        )
        sources = (*sources, "fleming-harrington1991")
    return Wording(f"the {found['stratified'] or ''}{name}", sources, detail)


def of_interaction(method: str) -> Wording:
    if found := _COX_INTERACTION.fullmatch(method.removesuffix(BRESLOW)):
        robust, baselines = found[1] or "", found[2]
        return Wording(
            f"a {robust}Wald test of the group-by-level terms in a Cox model with {baselines}",
            ("lin-wei1989",) if robust else (),
        )
    if found := _OTHER_INTERACTION.fullmatch(method):
        return Wording(
            f"a Wald test that the levels' {found[1]} are equal",
            ("cochran1954",),
            f", with {found[2]} standard errors",
        )
    return _as_named(method)
