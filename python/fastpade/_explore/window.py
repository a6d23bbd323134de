"""The explorer's figure: the picture, its key, the controls, and the vector that was clicked.

Matplotlib takes about a millisecond for each piece of text, so all this is laid out once and kept
light: a layout engine, a colour bar and widgets would together double the time of a zoom.
"""

import textwrap
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.transforms import offset_copy

from .._base.checks import Array
from .._pade.pencil import HankelPencil
from .._plot import plane
from .._pseudospectra.result import Pseudospectrum
from .._stability.modes import Pseudomode

# The buttons: the name of each control, its label, and the key that does the same.
_ROWS = {
    "levels": [("auto", "auto", "a"), ("fewer", "fewer", "-"), ("more", "more", "+")],
    "lowest": [("lowest down", "down", "["), ("lowest up", "up", "]"), ("filled", "filled", "i")],
    "highest": [("highest down", "down", "{"), ("highest up", "up", "}")],
    "show": [("numerical range", "range", "n"), ("perturbed eigenvalues", "perturbed", "e")],
    "their eps": [("smaller eps", "/ 10", ","), ("larger eps", "x 10", ".")],
    "digits": [("more digits", "more", "d"), ("first digits", "as at first", "D")],
    "result": [("save", "save", "w")],
}

_HELP = "Turn the wheel to zoom, and drag to pan.\nClick on a point or on an eigenvalue."
_PANEL, _FOOTER = 0.32, 0.11  # shares of the figure's width and height
_INCHES = 10, 6.2
_PLAIN, _LIT = "0.92", "#ffd98a"
_MAX_LABELS = 9


class _Figure(Figure):
    """It lets the explorer bring the picture up to date just before each drawing."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.prepare: Callable[[], object] = lambda: None
        # Jupyter may run a cell, the timer and the mouse's events on different threads.
        self.lock = threading.RLock()

    def draw(self, renderer: Any) -> None:
        with self.lock:
            self.prepare()
            super().draw(renderer)


class _Panel(SubFigure):
    """It keeps its pixels for as long as nothing in it changes."""

    _kept: tuple[Any, Any] = None, None

    def draw(self, renderer: Any) -> None:
        if not self.stale and self._kept[0] is renderer:
            renderer.restore_region(self._kept[1])
            return
        super().draw(renderer)
        if not self.canvas.is_saving() and hasattr(renderer, "copy_from_bbox"):
            self._kept = renderer, renderer.copy_from_bbox(self.bbox)
        else:
            self._kept = None, None


class Window:
    """Draws what it is given, and knows nothing of how that was computed."""

    keys = {key: name for row in _ROWS.values() for name, _, key in row} | {"=": "more"}

    def __init__(self) -> None:
        figure = pyplot.figure(figsize=_INCHES, layout="none", FigureClass=_Figure)
        self.figure: Any = figure
        self.ax: Any = self.figure.add_axes((0.08, 0.2, 0.5, 0.74), xlabel="Re z", ylabel="Im z")
        self.ax.locator_params(nbins=6)
        self.ax.xaxis.set_label_coords(0.5, 0, offset_copy(self.ax.transAxes, figure, 0, -0.3))
        self._key = self.figure.add_axes((0.59, 0.2, 0.09, 0.74), xlim=(0, 1), ylim=(0, 1))
        self._key.set(navigate=False, autoscale_on=False)
        self._key.set_axis_off()
        text: dict[str, Any] = {"fontsize": "small", "parse_math": False, "va": "top"}
        self.figure.text(0.59, 0.975, "log10 eps", **text)
        places = self.figure.add_gridspec(
            2, 2, width_ratios=(1 - _PANEL, _PANEL), height_ratios=(1 - _FOOTER, _FOOTER)
        )
        self._panel: Any = _Panel(self.figure, places[:, 1], facecolor="white")
        self._footer: Any = _Panel(self.figure, places[1, 0], facecolor="white")
        self.figure.subfigs += [self._panel, self._footer]
        self._notes = self._footer.text(0.015, 0.95, "", size=8, va="top", parse_math=False)
        self._buttons: dict[str, Any] = {}
        for row, (title, controls) in enumerate(_ROWS.items()):
            height = 0.97 - 0.048 * row
            self._panel.text(0.02, height, title, **text)
            for column, (name, label, key) in enumerate(controls):
                box = {"boxstyle": "round", "fc": _PLAIN, "ec": "0.6", "lw": 0.6}
                self._buttons[name] = self._panel.text(
                    0.24 + 0.255 * column, height, f"{label} ({key})", bbox=box, **text
                )
        self._reading = self._panel.text(0.02, 0.62, "", **text)
        self.figure.sca(self.ax)
        self._scale = 1.0
        self.figure.canvas.mpl_connect("resize_event", self._resize)
        self._layers: dict[str, list[Any]] = {}

    def _resize(self, _: object) -> None:
        """In a smaller window the words shrink too, or the buttons would overlap."""
        scale = float(np.clip(min(self.figure.get_size_inches() / _INCHES), 0.3, 1))
        for text in (*self._panel.texts, *self._footer.texts, *self.figure.texts, *self._key.texts):
            text.set_fontsize(float(text.get_fontsize()) * scale / self._scale)
        self._scale, self._panel.stale, self._footer.stale = scale, True, True

    def button_at(self, event: Any) -> str | None:
        """The name of the control under the mouse."""
        boxes = {name: text.get_bbox_patch() for name, text in self._buttons.items()}
        return next((name for name, box in boxes.items() if box.contains(event)[0]), None)

    def light(self, names: Collection[str]) -> None:
        """Mark these buttons, and no others."""
        for name, text in self._buttons.items():
            if getattr(text, "lit", False) != (name in names):
                text.lit, self._panel.stale = name in names, True
                text.get_bbox_patch().set_facecolor(_LIT if text.lit else _PLAIN)

    @contextmanager
    def _layer(self, name: str) -> Iterator[None]:
        """What is drawn meanwhile replaces what had this name. The user's own artists stay."""
        before = {*self.ax.get_children(), *self._key.get_children()}
        for artist in before.intersection(self._layers.pop(name, [])):  # The user may clear them.
            artist.remove()
        self.ax.set_autoscale_on(False)
        yield
        after = [*self.ax.get_children(), *self._key.get_children()]
        self._layers[name] = [artist for artist in after if artist not in before]

    def proportion(self, real: tuple[float, float], imag: tuple[float, float]) -> None:
        """Shape the axes for these limits."""
        plane.set_proportions(self.ax, (imag[1] - imag[0]) / (real[1] - real[0]))

    def picture(self, result: Pseudospectrum, filled: bool) -> list[str]:
        """Draw the contours and their key, and return the notes on them."""
        with self._layer("picture"):
            notes = plane.contours(result, self.ax, filled)[1]
            if isinstance(result.source, HankelPencil):
                plane.unit_circle(self.ax, result.grid)
            powers = np.log10(result.levels)
            heights = (np.arange(len(powers)) + 0.5) / len(powers)
            marks = [[(0.05, height), (0.25, height)] for height in heights]
            shades = plane.level_colours(len(powers), filled)
            self._key.add_collection(LineCollection(marks, colors=shades, linewidths=5))
            for power in plane.labelled(powers, _MAX_LABELS):
                height = heights[np.searchsorted(powers, power)]
                label = textwrap.fill(f"{power.round(12) + 0:.12g}", 7, break_on_hyphens=False)
                self._key.text(0.32, height, label, size=8 * self._scale, va="center")
        # Levels stay while the view moves, so their curves may well lie elsewhere.
        notes = [note.replace("the grid does not resolve", "no curve shows of") for note in notes]
        return [note for note in notes if note != plane.FLOOR_NOTE]

    def outline(self, boundary: Array | None) -> None:
        """The edge of the numerical range."""
        with self._layer("range"):
            if boundary is not None:
                plane.dots(self.ax, boundary, "--", color="C1", lw=1.6, zorder=2.5)

    def cloud(self, z: Array | None) -> None:
        """Perturbed eigenvalues."""
        with self._layer("cloud"):
            if z is not None:
                plane.cloud(self.ax, z)

    def mark(self, z: complex) -> None:
        """The point that was clicked."""
        with self._layer("mark"):
            plane.dots(self.ax, np.array([z]), "+", color="magenta", ms=12, mew=1.5, zorder=3)

    def vector(self, mode: Pseudomode | None) -> None:
        """On axes that the figure does not list: those would clear the toolbar's history."""
        self._panel.artists.clear()
        self._panel.stale = True
        if mode is not None:
            ax = Axes(self._panel, (0.18, 0.08, 0.78, 0.36))
            self._panel.artists.append(ax)
            mode.plot(ax)
            ax.set(title="", ylabel="")
            ax.tick_params(labelsize="small")
            ax.legend(fontsize="x-small", edgecolor="none", framealpha=0.6)

    def title(self, text: str) -> None:
        """The words above the picture."""
        self.ax.set_title(text, y=1, fontsize="medium")

    def write(self, notes: list[str], reading: list[str]) -> None:
        """Those below it, and those above the vector."""
        room = 8 if self._panel.artists else 20
        for panel, place, text in (
            (self._footer, self._notes, _wrapped(["; ".join(notes)], 104, 4)),
            (self._panel, self._reading, _wrapped(reading or [_HELP], 43, room)),
        ):
            if text != place.get_text():
                place.set_text(text)
                panel.stale = True


def _wrapped(paragraphs: list[str], width: int, most: int) -> str:
    lines = [
        row for text in "\n".join(paragraphs).split("\n") for row in textwrap.wrap(text, width)
    ]
    return "\n".join(lines[:most]) + " ..." * (len(lines) > most)
