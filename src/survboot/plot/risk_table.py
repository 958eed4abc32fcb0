"""What stands under a time axis: each group's name, line and numbers at risk, and footnotes."""

import math
import re
import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from survboot._typing import Floats
from survboot.estimators.risk_sets import RiskSets
from survboot.plot.canvas import literal, matplotlib
from survboot.plot.fonts import families
from survboot.plot.margins import LINE, Y_LABELS, Margins, Room, text_width

KEY, GAP = 2.6, 0.6  # the length of a sample of line, and the space around it, in font sizes
KEYS_WIDTH = 46  # that keys without numbers may fill
CHARACTER = 0.54  # the width of an average character of a footnote, in font sizes
FEWEST_CHARACTERS = 30  # in a line of a footnote


class _Row(NamedTuple):
    lines: list[Any]  # the group's curve; none if it has several
    name: str
    risk_sets: RiskSets | None  # without them the row is only a key
    n: int

    @property
    def height(self) -> float:
        return 1 + self.name.count("\n")


def _wrapped(note: str, characters: int) -> list[str]:
    """The lines of a note. A p-value is not split from its name."""
    no_break = "\N{NO-BREAK SPACE}"
    joined = re.sub(r"(log-rank )?\bp [=<] ", lambda found: found[0].replace(" ", no_break), note)
    lines = textwrap.wrap(joined, characters, break_on_hyphens=False)
    return [line.replace(no_break, " ") for line in lines]


def _fitted(note: str, width: float) -> list[str]:
    """The escaped lines of a note, in a width in font sizes. Wide letters make shorter lines."""
    characters = max(int(width / CHARACTER), FEWEST_CHARACTERS)
    while True:
        lines = [literal(line) for line in _wrapped(note, characters)]
        if characters == FEWEST_CHARACTERS or all(text_width(line, 1) <= width for line in lines):
            return lines
        characters -= 1


def _dashes_of(line: Any) -> Any:
    """A line's dash pattern. Matplotlib's own getter gives "--" for every custom one."""
    pattern = getattr(line, "_unscaled_dash_pattern", (0, None))
    return line.get_linestyle() if pattern[1] is None else pattern


class RiskTable(Margins):
    """The numbers at risk, keys and footnotes under an axes.

    Its rows come from every call on the same axes, and its columns from the current ticks.
    """

    def __init__(self, ax: Any) -> None:
        super().__init__(ax)
        self._rows: list[_Row] = []
        self._notes: list[str] = []
        self._artists: list[Any] = []
        self._drawn_for: object = None

    def add(self, name: str, line: Any, risk_sets: RiskSets | None, n: int = 0) -> None:
        self._rows.append(_Row([] if line is None else [line], name, risk_sets, n))

    def add_notes(self, notes: Iterable[str]) -> None:
        """Add footnotes under the rows, each only once. They must not be escaped yet."""
        self._notes = list(dict.fromkeys([*self._notes, *notes]))

    def has_key_for(self, line: Any) -> bool:
        return any(line in row.lines for row in self._rows)

    @property
    def _has_numbers(self) -> bool:
        return any(row.risk_sets for row in self._rows)

    @property
    def _has_keys(self) -> bool:
        return len(self._rows) > 1 and any(row.lines for row in self._rows)

    def _indent(self) -> float:
        """The gap before the axis, in font sizes. A number at its very end overhangs it by half."""
        return GAP + max(text_width(f"{row.n:,}", 1) for row in self._rows) / 2

    @property
    def _key_width(self) -> float:
        return KEY + GAP if self._has_keys else 0.0

    def _room_of_rows(self) -> Room:
        if not self._rows:
            return Room()
        if not self._has_numbers:
            down, _, height = self._key_grid()
            return Room(bottom=(GAP + down * height) * self.size)
        bottom = (GAP + LINE * (1 + sum(row.height for row in self._rows))) * self.size
        names = max(text_width(row.name, 1) for row in self._rows)
        left = self._indent() + self._key_width + names - Y_LABELS
        return Room(max(left, 0) * self.size, bottom)

    def _note_lines(self) -> list[str]:
        """The footnotes, wrapped to the width that the axes have now."""
        figure = self.ax.figure
        box = self.ax.get_position(original=True).width * figure.bbox.width * 72 / figure.dpi
        width = (box - self._room_of_rows().left) / self.size
        return [line for note in self._notes for line in _fitted(note, width)]

    def room(self) -> Room:
        room = self._room_of_rows()
        if not self._notes:
            return room
        return room._replace(
            bottom=room.bottom + (GAP + LINE * len(self._note_lines())) * self.size
        )

    def most_scale(self, width: float, height: float) -> float:
        if self._has_numbers or not self._rows:
            return 1.0
        down, each, _ = self._key_grid()
        return min(1.0, width / (math.ceil(len(self._rows) / down) * each * self.size))

    def _write(self, text: str, at: float | None, x: float, y: float, **style: Any) -> None:
        """Write at an offset in points from the time `at` on the axis, or from its left end."""
        place = ("axes fraction" if at is None else "data", "axes fraction")
        self._artists.append(
            self.ax.annotate(
                text,
                (at or 0, 0),
                (x, y),
                xycoords=place,
                textcoords="offset points",
                family=families(text),
                va="center",
                linespacing=1.05,
                annotation_clip=False,
                **style,
            )
        )

    def _draw_key(self, line: Any, start: float, stop: float, y: float) -> None:
        transforms, ax = matplotlib("transforms"), self.ax
        in_points = transforms.Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans
        # A patch, so that it is not taken for one of the axes' lines.
        key = matplotlib("patches").PathPatch(
            matplotlib("path").Path([(start, y), (stop, y)]),
            transform=in_points + transforms.ScaledTranslation(0, 0, ax.transAxes),
            fill=False,
            edgecolor=line.get_color(),
            linewidth=line.get_linewidth(),
            linestyle=_dashes_of(line),
            clip_on=False,
            in_layout=False,
        )
        self._artists.append(ax.add_artist(key))

    def arrange(self, scale: float, renderer: Any) -> None:
        ax, size = self.ax, self.size * scale
        low, high = sorted(ax.get_xlim())
        ticks, slack = np.asarray(ax.get_xticks(), float), 1e-10 * (high - low)
        ticks = ticks[(max(low - slack, 0) <= ticks) & (ticks <= high + slack)]
        labels = ax.xaxis.get_tightbbox(renderer)
        depth = 0 if labels is None else max(ax.bbox.y0 - labels.y0, 0) * 72 / ax.figure.dpi
        self.depth = round(depth)
        looks = [(r.name, [(k.get_color(), _dashes_of(k)) for k in r.lines]) for r in self._rows]
        notes = self._note_lines()
        state = ticks.tolist(), self.depth, size, repr(looks), notes
        if state == self._drawn_for:
            return
        self._drawn_for = state
        while self._artists:
            self._artists.pop().remove()
        if self._has_numbers:
            self._write_numbers(ticks, size)
        elif self._rows:
            self._write_keys(size)
        top = -self.depth - scale * self._room_of_rows().bottom - GAP * size
        for index, line in enumerate(notes):
            self._write(line, None, 0, top - (index + 0.5) * LINE * size, size=size)

    def _write_numbers(self, ticks: Floats, size: float) -> None:
        top, edge = -self.depth - (GAP + LINE) * size, -self._indent() * size
        self._write("at risk", None, 0, top + LINE * size / 2, size=size, style="italic")
        for row in self._rows:
            y, top = top - LINE * size * row.height / 2, top - LINE * size * row.height
            if row.name:
                x = edge - self._key_width * size
                self._write(row.name, None, x, y, size=size, ha="right")
            if self._has_keys:
                for line in row.lines:
                    self._draw_key(line, edge - KEY * size, edge, y)
            if row.risk_sets is not None:
                for tick, count in zip(ticks, row.risk_sets.at_risk(ticks), strict=True):
                    self._write(f"{count:,.0f}", tick, 0, y, size=size, ha="center")

    def _key_grid(self) -> tuple[int, float, float]:
        """For keys alone: the number in a column, and each one's width and height in font sizes."""
        width = KEY + 3 * GAP + max(text_width(row.name, 1) for row in self._rows)
        down = math.ceil(len(self._rows) / max(KEYS_WIDTH // width, 1))
        return down, width, LINE * max(row.height for row in self._rows)

    def _write_keys(self, size: float) -> None:
        down, width, height = self._key_grid()
        for index, row in enumerate(self._rows):
            x = index // down * width * size
            y = -self.depth - (GAP + (index % down + 0.5) * height) * size
            self._write(row.name, None, x + (KEY + GAP) * size, y, size=size)
            for line in row.lines:
                self._draw_key(line, x, x + KEY * size, y)
