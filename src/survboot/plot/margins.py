"""Text beside an axes that fits any layout, since its room comes out of the axes' own box."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import Any, NamedTuple, Self

from survboot.plot.canvas import matplotlib
from survboot.plot.fonts import families

MOST = 0.6  # of the box's width or height; past that, the text shrinks
EDGE = 4  # points
LINE = 1.3  # the height of a line, in font sizes
Y_LABELS = 3.6  # the width of tick labels and an axis label, for which any layout leaves room


class Room(NamedTuple):
    """The space that text takes on each side of an axes, in points."""

    left: float = 0.0
    bottom: float = 0.0
    right: float = 0.0


@lru_cache(maxsize=4096)
def _line_width(line: str, font: Any) -> float:
    measure = matplotlib("textpath").text_to_path.get_text_width_height_descent
    return float(measure(line.replace(r"\$", "$"), font, False)[0])


def text_width(text: str, size: float) -> float:
    """The width in points, with 4% more since glyphs that are fitted to pixels come out wider."""
    font = matplotlib("font_manager").FontProperties(family=families(text), size=10)
    return max(_line_width(line, font) for line in text.split("\n")) * size / 10 * 1.04


def font_size(name: str) -> float:
    return float(matplotlib("font_manager").FontProperties(size=name).get_size_in_points())


class Margins(ABC):
    """An axes locator. Matplotlib calls it before each draw, so the text can follow the axes."""

    depth = 0.0  # of the x axis' own labels, in points

    def __init__(self, ax: Any) -> None:
        earlier = ax.get_axes_locator()
        self.ax, self.size = ax, font_size("small")
        self._outer: Any = earlier._outer if isinstance(earlier, Margins) else earlier
        # Clearing the axes leaves its locator in place, but removes this.
        self._witness = ax.add_artist(matplotlib("artist").Artist())
        self._witness.set(visible=False, in_layout=False)
        ax.set_axes_locator(self)

    @classmethod
    def of(cls, ax: Any) -> Self:
        found = ax.get_axes_locator()
        return found if isinstance(found, cls) and found.ax is ax and found.is_live else cls(ax)

    @property
    def is_live(self) -> bool:
        return self._witness in self.ax.artists

    @abstractmethod
    def room(self) -> Room:
        """The space that the text needs at its full size."""

    def most_scale(self, width: float, height: float) -> float:
        """The largest scale of the text that fits a box of this width and height, in points."""
        return 1.0

    @abstractmethod
    def arrange(self, scale: float, renderer: Any) -> None: ...

    def get_subplotspec(self) -> Any:
        """``tight_layout`` asks the locator for it."""
        own = self.ax if self._outer is None else self._outer
        return own.get_subplotspec() if hasattr(own, "get_subplotspec") else None

    def enlarge_figure(self) -> None:
        """Enlarge the figure by the room for the text, so that the plot keeps its size."""
        (width, height), room = self.ax.figure.get_size_inches(), self.room()
        self.ax.figure.set_size_inches(
            width + (room.left + room.right) / 72,
            max(0.85 * height, room.bottom / 90) + room.bottom / 72,
        )

    def _share_with_twins(self) -> None:
        place = self.ax.get_position(original=True).bounds
        for other in self.ax.get_shared_x_axes().get_siblings(self.ax):
            if other.get_axes_locator() is None and other.get_position(True).bounds == place:
                other.set_axes_locator(self)

    def __call__(self, ax: Any, renderer: Any) -> Any:
        own = self.ax
        box = own.get_position(original=True) if self._outer is None else self._outer(own, renderer)
        if not self.is_live:
            return box
        self._share_with_twins()
        width, height = own.figure.bbox.size * 72 / own.figure.dpi
        room = self.room()
        scale = min(
            self.most_scale(box.width * width, box.height * height),
            MOST * box.height * height / max(room.bottom, 1),
            MOST * box.width * width / max(room.left + room.right, 1),
        )
        self.arrange(scale, renderer)
        left, bottom = box.x0, box.y0
        if not own.figure.get_constrained_layout():  # nothing else keeps the text on the figure
            left = max(left, (Y_LABELS * self.size + EDGE) / width) if room.left else left
            bottom = max(bottom, (self.depth + EDGE) / height) if room.bottom else bottom
        return matplotlib("transforms").Bbox.from_extents(
            left + scale * room.left / width,
            bottom + scale * room.bottom / height,
            box.x1 - scale * room.right / width,
            box.y1,
        )
