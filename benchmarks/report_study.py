"""A study of all the rows of `compare` on one design, by `sb.study.run`."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from hard_designs import Design

import survboot as sb

ARM_KINDS = {"quantile": "Quartiles", "survival": "S(t)", "restricted mean": "Restricted mean"}
KINDS = *ARM_KINDS, "restricted mean ratio", "shift", "hazard ratio", "log-rank"
AREA_STEPS = 24_000  # of the midpoint rule for a true restricted mean
B = 299


class Row(NamedTuple):
    kind: str
    group: str
    at: float | None

    @classmethod
    def of(cls, row: dict[str, Any]) -> "Row":
        return cls(row["kind"], row["group"], None if math.isnan(row["at"]) else row["at"])

    @property
    def is_of_one_arm(self) -> bool:
        return self.group in ("a", "b")

    @property
    def has_classical_limits(self) -> bool:
        """Of their own: a hazard ratio's are Wald's under either method."""
        if self.kind == "quantile":
            return self.is_of_one_arm
        return self.kind in (*ARM_KINDS, "restricted mean ratio")

    @property
    def title(self) -> str:
        if self.kind not in ARM_KINDS:
            return self.kind.capitalize()
        return ARM_KINDS[self.kind] if self.is_of_one_arm else f"{ARM_KINDS[self.kind]}, difference"


def _of_law(kind: str, at: float, law: Any) -> float:
    if kind == "quantile":
        return float(law.ppf(at))
    if kind == "survival":
        return float(law.sf(at))
    return at * float(law.sf((np.arange(AREA_STEPS) + 0.5) * at / AREA_STEPS).mean())


def true_value(row: Row, design: Design, ratio: float) -> float:
    """NaN if there is none, as for a shift between arms whose hazards are proportional."""
    if row.kind in (*ARM_KINDS, "restricted mean ratio"):
        a, b = (_of_law(row.kind, row.at, law) for law in design.laws(ratio))
        if row.is_of_one_arm:
            return a if row.group == "a" else b
        return a / b if row.group == "a / b" else a - b
    if row.kind == "hazard ratio":
        return ratio
    return 0.0 if ratio == 1 else math.nan


def _report(design: Design, data: Any, **options: Any) -> dict[Row, dict[str, Any]]:
    asked = {"times": design.times, "tau": design.tau, "quantiles": design.quantiles}
    report = sb.compare(*data, **asked, family=design.fit, workers=1, **options)
    return {Row.of(row): row for row in report.rows if row["kind"] in KINDS}


def _limits(row: dict[str, Any] | None, level: float) -> tuple[float, float, bool]:
    """With the flag. The log-rank test has no limits, so it gets some that hold 0 if it accepts."""
    if row is None:
        return math.nan, math.nan, False
    if row["kind"] != "log-rank" or math.isnan(row["pvalue"]):
        return row["low"], row["high"], row["unreliable"]
    if row["pvalue"] < 1 - level:
        return row["estimate"], row["estimate"], row["unreliable"]
    return -math.inf, math.inf, row["unreliable"]


def study(
    design: Design, ratio: float, N: int, rng: Any, classical: bool = False
) -> list[dict[str, Any]]:
    """For each row of the report, counts of data sets. They add up over studies."""
    draw = partial(design.draw, ratio)
    specimen = draw(np.random.default_rng(0))
    rows = _report(design, specimen, B=2, rng=0)

    def estimates(*data: Any) -> list[float]:
        return [row["estimate"] for row in _report(design, data, B=2, rng=0).values()]

    def intervals(data: Any, statistic: Any, level: float, rng: int, **options: Any) -> Any:
        found = _report(design, data, confidence_level=level, rng=rng, **options)
        low, high, flags = np.transpose([_limits(found.get(row), level) for row in rows])
        return sb.ConfidenceInterval(low, high, level, "compare", unreliable=flags.astype(bool))

    methods = {"recommended": partial(intervals, B=B)}
    if classical and isinstance(specimen[0], sb.RightCensored) and not design.fit:
        methods["classical"] = partial(intervals, method="classical", B=2)  # B is for the shift
    truths = np.array([true_value(row, design, ratio) for row in rows])
    # A study needs a number for each row. The figures that rest on a stand-in are left out below.
    nulls = np.nan_to_num([row["null_value"] for row in rows.values()])
    options = {"truth": np.where(np.isnan(truths), 0, truths), "null_value": nulls}
    result = sb.study.run(draw, estimates, methods, N=N, rng=rng, **options)
    if result.errors:
        raise RuntimeError(f"{design.name}: {result.errors}")

    table, counts = result.rows, []
    for place, row in enumerate(rows):
        own = table[place]
        found = {"row": row.title, "group": row.group, "at": row.at or 0, "ratio": ratio, "N": N}
        found |= {"given": N - own["failed"], "flagged": round(own["flagged"] * N)}
        if not np.isnan(truths[place]):
            unflagged = found["given"] - found["flagged"]
            found |= {"judged": found["given"], "covered": round(own["coverage"] * N)}
            found["unflagged"] = unflagged
            found["unflagged covered"] = round(np.nan_to_num(own["unflagged_coverage"]) * unflagged)
        if ratio != 1 and not row.is_of_one_arm and row.kind != "shift":
            found |= {"tested": N, "rejected": round(own["power"] * N)}
        if "classical" in methods and row.has_classical_limits:
            found |= _beside_classical(result, place, table[len(rows) + place], found)
        counts.append(found)
    return counts


def _beside_classical(
    result: Any, place: int, theirs: dict[str, Any], ours: dict[str, Any]
) -> dict[str, float]:
    """Lengths are compared on the data sets where both are finite and above 0."""
    with np.errstate(invalid="ignore"):  # both limits may be infinite
        own, other = (
            (high - low)[:, 0, place]
            for low, high in map(result.limits, ("recommended", "classical"))
        )
    both = np.isfinite(own) & np.isfinite(other) & (own > 0) & (other > 0)
    found = {"compared": both.sum(), "log length ratio": np.log(own[both] / other[both]).sum()}
    N = ours["N"]
    if theirs["failed"] < N and "judged" in ours:
        found |= {
            "classical given": N - theirs["failed"],
            "classical covered": round(theirs["coverage"] * N),
        }
    if theirs["failed"] < N and "tested" in ours:
        found |= {"classical tested": N, "classical rejected": round(theirs["power"] * N)}
    return found
