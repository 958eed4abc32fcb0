"""Coverage studies: how often an interval method holds the truth, on a design of your own."""

from survboot.study.methods import Bootstrap, ChenRen, Exact
from survboot.study.runner import run
from survboot.study.scenario import Scenario
from survboot.study.table import StudyResult

__all__ = ["Bootstrap", "ChenRen", "Exact", "Scenario", "StudyResult", "run"]
