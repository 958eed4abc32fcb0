"""What `summarize` and `compare` return."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Self

from survboot._tables import Row
from survboot.report import kinds
from survboot.report.contents import Contents, contents_of
from survboot.report.layout import ReportLayout, layout_of
from survboot.report.method_facts import facts_of
from survboot.report.methods import methods_text
from survboot.report.options import checked_options
from survboot.report.printed_table import PrintedTable
from survboot.report.rows import Entry, entry_of, row_of
from survboot.samples.base import Sample, data_of


class Report(PrintedTable):
    """What `summarize` and `compare` return.

    It prints with its arms as columns, as do `to_html`, `to_markdown`, `to_csv`, `to_latex` and
    `to_docx`. `to_dict`, `to_frame` and `to_json` give its `rows`, unrounded.

    Attributes
    ----------
    rows : list of dict
        One for each number and its interval. ``group`` and ``statistic`` are labels, and ``kind``,
        ``at``, ``arm``, ``reference`` and ``cause`` say the same as data. Then come ``estimate``,
        ``low``, ``high``, ``pvalue``, ``method``, ``caveat`` and the other fields that
        docs/reports.md lists. A number that does not apply is NaN.
    confidence_level : float
        That of every interval.
    seed : int
        Pass it as `rng` to repeat the report. It is 0 if none was given and nothing was simulated.

    Examples
    --------
    >>> import survboot as sb
    >>> report = sb.compare(sb.datasets.aml(), reference="control", tau=40, rng=1)
    >>> [round(row["estimate"], 2) for row in report.rows if row["kind"] == "hazard ratio"]
    [0.4]
    """

    def __init__(
        self, groups: Mapping[str, Sample], rows: list[Row], level: float, seed: int
    ) -> None:
        data = {name: data_of("each group", sample) for name, sample in groups.items()}
        options = checked_options(confidence_level=level, rng=seed)
        self._fill(contents_of(data, [entry_of(row, level) for row in rows], options))
        self.rows = rows

    @classmethod
    def _of(cls, contents: Contents) -> Self:
        report = cls.__new__(cls)
        report._fill(contents)
        return report

    def _fill(self, contents: Contents) -> None:
        self._contents, options = contents, contents.options
        self.rows = [row_of(entry, self._number_at_risk(entry)) for entry in contents.entries]
        self.confidence_level = options.level
        # A seed that was drawn and never used would only make two equal reports differ.
        self.seed = options.seed if options.is_seed_given or contents.is_simulated else 0

    @property
    def _entries(self) -> Sequence[Entry]:
        return self._contents.entries

    @property
    def _printed_seed(self) -> int | None:
        """The seed, if a number in the printed table depends on it."""
        return self.seed if self._contents.printed().is_simulated else None

    def _number_at_risk(self, entry: Entry) -> float:
        if entry.reference is not None or entry.topic.kind not in kinds.PROBABILITIES:
            return math.nan
        return float(self._contents.at_risk[str(entry.arm)].get(entry.topic.at, math.nan))

    def _rows(self) -> list[Row]:
        return [dict(row) for row in self.rows]

    def _about(self) -> Row:
        contents, options = self._contents, self._contents.options
        return {
            "confidence_level": self.confidence_level,
            "seed": self.seed,
            "simulated": contents.is_simulated,
            "method": options.method,
            "rule": options.rule,
            "alternative": options.alternative,
            "family": options.family,
            "ties": options.ties,
            "rho": options.weighting.rho,
            "gamma": options.weighting.gamma,
            "unit": options.unit,
            "landmark": contents.design.landmark,
            "weighted": contents.design.is_weighted,
            "clusters": contents.design.clusters,
            "adjustment": None if contents.adjustment is None else contents.adjustment.as_row(),
            "B": options.simulation["B"],
            "groups": [
                {"group": name, **counts} for name, counts in contents.design.groups.items()
            ],
        }

    def _layout(self) -> ReportLayout:
        return layout_of(self._contents.printed())

    def methods(self) -> str:
        """A paragraph for a paper, on how the rows of the printed table were found.

        Returns
        -------
        str
            The paragraph, with its citations and survboot's version, and then the references.
        """
        return methods_text(facts_of(self._contents.printed()))
