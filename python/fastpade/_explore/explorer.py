"""The explorer, which keeps the picture in step with the axes."""

import contextvars
import itertools
import threading
import warnings
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array, Digits
from .._base.extras import require
from .._base.grid import Grid, checked_grid
from .._pseudospectra.result import Pseudospectrum, checked_levels
from .._pseudospectra.sigma_min import RTOL
from .._pseudospectra.window import WINDOWS
from . import levels as level_controls
from . import readings
from .inquiries import CLOUD, RANGE, Inquiries
from .jobs import Jobs
from .mouse import Mouse
from .problem import Problem, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._pseudospectra.reduction import Matrix, Operand

_PICTURE, _SAVE = "picture", "saved file"
_TICK_MILLISECONDS = 10
_WAIT_SECONDS = (
    0.06  # seconds that a drawing waits for a quick first picture, which spares a second
)
_KEPT_VIEWS = 64

_open: set["Explorer"] = set()


def _stop_all() -> None:
    for explorer in list(_open):
        explorer._stop()


# Python waits for a pool's work before it calls `atexit`. This is the hook that pools use.
threading._register_atexit(_stop_all)  # type: ignore[attr-defined]


class Explorer:
    """A window on a pseudospectrum, as `explore` returns it.

    Attributes
    ----------
    ax : matplotlib.axes.Axes
        The picture follows its limits, whether the mouse or a program sets them.
    result : Pseudospectrum
        What is drawn now, which may be coarse, or of the view before, until `wait` returns.
    """

    __module__ = "fastpade"

    ax: "Axes"
    result: Pseudospectrum

    def __init__(self, problem: Problem, view: View, levels: Array | None) -> None:
        from .window import Window

        first = problem.refined(view, None)
        problem.keep_input()
        self._problem, self._levels, self._filled = problem, levels, False
        self._view = self._shown = view
        self._digits = self._first_digits = view.digits
        self._pictures = {view: first}
        self._failure: Exception | None = None
        self._remarks: list[str] = []
        self._news: dict[str, str] = {}
        self._ticking = self._closed = False
        self._context = contextvars.copy_context()  # by which Jupyter prints under the right cell
        self._window = Window()
        desktop = self._window.figure.canvas.required_interactive_framework is not None
        self._jobs = Jobs(self._fail, desktop)
        self._inquiries = Inquiries(problem, self._window, self._jobs)
        self.ax, figure = self._window.ax, self._window.figure
        self._lock, self._canvas = figure.lock, figure.canvas
        self.ax.set(xlim=view.real, ylim=view.imag)
        self._window.proportion(view.real, view.imag)
        self._show(view, first)
        self._connect(figure)
        if desktop:
            figure.canvas.manager.show()

    def _connect(self, figure: Any) -> None:
        canvas, manager = self._canvas, self._canvas.manager
        self._mouse = Mouse(self.ax, self._click)
        self._timer = canvas.new_timer(_TICK_MILLISECONDS, [(self._tick, (), {})])
        figure.prepare = self._follow
        self._window.ax.format_coord = self._cursor
        for name in ("xlim_changed", "ylim_changed"):
            self.ax.callbacks.connect(name, self._wake)
        canvas.mpl_connect("key_press_event", self._key)
        canvas.mpl_connect("button_press_event", self._button)
        canvas.mpl_connect("close_event", self._stop)
        # Without a desktop window, pyplot.close sends no event.
        manager.destroy = partial(self._destroy, manager.destroy)
        _open.add(self)
        manager.set_window_title("fastpade")
        self._refresh()

    def __repr__(self) -> str:
        return f"Explorer: {self._title()}"

    # What a program may ask

    @property
    def levels(self) -> Array | None:
        """The values of epsilon that are drawn in every view; None lets each view choose."""
        return self._levels

    @levels.setter
    def levels(self, levels: ArrayLike | None) -> None:
        with self._lock:
            self._levels = None if levels is None else checks.frozen(checked_levels(levels))
            self._show(self._shown, self._unlevelled)
            self._refresh()

    @property
    def digits(self) -> Digits | None:
        """The working precision, as in `pseudospectrum`. It is set back if a picture fails."""
        return self._digits

    @digits.setter
    def digits(self, digits: Digits | None) -> None:
        with self._lock:
            self._digits = self._problem.checked_digits(digits)
            self._follow()
            self._refresh()

    @property
    def notes(self) -> list[str]:
        """What the window says below the picture and beside it, with any error of the library."""
        return self._footnotes() + list(self._inquiries.reading.values())

    @property
    def call(self) -> str:
        """Python that computes `result` again, where `A` is ``result.source``."""
        return self._problem.call(self.result, self._shown.digits)

    def wait(self) -> Pseudospectrum:
        """Return `result` once the picture for the present axes is finished, overlays and all.

        Raises
        ------
        ValueError
            If the window was closed before that, or if this view has no picture: the cause is then
            the library's own error.
        """
        while True:
            with self._lock:
                self._follow()
                self._refine()
                if not self._jobs:
                    break
                self._jobs.collect(_WAIT_SECONDS)
        self._refresh()
        if self._shown != self._present() or not self._problem.is_finished(self.result):
            cause = self._news.get(_PICTURE, "the window is closed")
            raise ValueError(f"this view cannot be finished: {cause}") from self._failure
        return self.result

    def close(self) -> None:
        """Close the window, and stop all its work. `result` stays."""
        require("matplotlib.pyplot", "plot", "explore").close(self._window.figure)
        self._stop()

    # Keeping in step

    def _present(self) -> View:
        (left, right), (bottom, top) = sorted(self.ax.get_xlim()), sorted(self.ax.get_ylim())
        return View((float(left), float(right)), (float(bottom), float(top)), self._digits)

    def _follow(self) -> None:
        """If the view has changed, drop the old work, and show what is known or quickly found."""
        with self._lock:
            if self._closed or (view := self._present()) == self._view:
                return
            self._jobs.cancel(_PICTURE)
            self._view, self._failure = view, None
            self._news.clear()
            self._window.proportion(view.real, view.imag)
            if is_known := view in self._pictures:
                self._show(view, self._pictures[view])
            else:
                self._refine()
                self._jobs.collect(_WAIT_SECONDS if self._problem.is_quick(view.digits) else 0)
            # The notes of a quick first picture wait for the second, which follows soon.
            if not is_known and self._shown == view and self._is_due():
                self._window.title(self._title())
            else:
                self._write()
            self._wake()

    def _is_due(self) -> bool:
        finished = self._problem.is_finished(self._pictures.get(self._view))
        return not (finished or self._closed or self._failure)

    def _refine(self) -> None:
        if self._is_due() and _PICTURE not in self._jobs:
            work = partial(self._problem.refined, self._view, self._pictures.get(self._view))
            self._jobs.start(_PICTURE, work, partial(self._show, self._view))

    def _show(self, view: View, picture: Pseudospectrum) -> None:
        self._pictures.pop(view, None)
        if len(self._pictures) >= _KEPT_VIEWS:  # The oldest of those that a drag passed, if any.
            kept = self._pictures
            del kept[min(kept, key=lambda other: self._problem.is_finished(kept[other]))]
        self._pictures[view] = self._unlevelled = picture
        levels = level_controls.automatic(picture) if self._levels is None else self._levels
        self.result, before, self._shown = picture.with_levels(levels), self._shown, view
        if view.digits != before.digits:
            self._inquiries.ask(self.result, view.digits)
        self._remarks = self._window.picture(self.result, self._filled)
        self._offer = readings.floor_offer(self.result)

    def _fail(self, name: str, error: Exception) -> None:
        text = str(error) or type(error).__name__
        if name == _PICTURE and self._view.digits != self._shown.digits:
            asked, self._digits = self._view.digits, self._shown.digits
            self._follow()
            self._news["digits"] = f"no picture with digits={asked!r}: {text}"
        elif name == _PICTURE:
            self._failure, self._news[name] = error, f"no {name}: {text}"
        elif name.startswith(_SAVE):
            self._news[_SAVE] = f"no {_SAVE}: {text}"
        else:
            self._inquiries.fail(name, text)

    def _wake(self, *_: object) -> None:
        if not (self._ticking or self._closed):
            self._ticking = True
            self._timer.start()

    def _tick(self) -> None:
        """The next picture starts a tick after the last arrived, so that drawing has the cores."""
        with self._lock:
            if self._present() != self._view:
                self._follow()
                self._canvas.draw_idle()
                return
            if self._jobs.collect():
                self._refresh()
                return
            self._refine()
            if not self._mouse.is_turning() and self._jobs.is_idle():
                self._ticking = False
                self._timer.stop()

    def _title(self) -> str:
        rows, columns = self.result.grid.shape
        if self._shown != self._view:
            digits = f" with {self._view.digits} digits" * bool(self._view.digits)
            return f"computing{digits} ..." if self._is_due() else "no picture of this view"
        digits = f", {self.result.digits} digits" * bool(self.result.digits)
        return f"{rows} x {columns} points{digits}" + ", refining ..." * self._is_due()

    def _footnotes(self) -> list[str]:
        overlays = reversed(self._inquiries.overlays.values())  # The latest is never cut off.
        return [*self._news.values(), *self._offer, *overlays, *self._remarks]

    def _write(self) -> None:
        lit = {
            "auto": self._levels is None,
            "filled": self._filled,
            "more digits": bool(self._offer),
        }
        self._window.light([*self._inquiries.overlays, *filter(lit.get, lit)])
        self._window.title(self._title())
        self._window.write(self._footnotes(), [*self._inquiries.reading.values()])

    def _refresh(self) -> None:
        if not self._closed:
            self._write()
            self._wake()
            self._canvas.draw_idle()

    def _stop(self, *_: object) -> None:
        with self._lock:
            if not self._closed:
                self._closed = True
                self._timer.stop()
                self._jobs.close(keep=_SAVE)
                _open.discard(self)

    def _destroy(self, destroy: Any, *arguments: Any) -> None:
        self._stop()
        destroy(*arguments)

    # The mouse and the keys

    def _cursor(self, x: float, y: float) -> str:
        z, picture = complex(x, y), self.result
        exact = self._shown.digits is None and self._problem.is_quick(None)
        place = f"z = {readings.place(z, picture.grid)}"
        try:
            found = self._problem.value(z) if exact else readings.interpolated(picture, z)
        except ValueError as error:  # A function of z need not have a value everywhere.
            return f"{place}: {error}"
        return place if np.isnan(found) else f"{place}: {readings.value(picture, z, found, exact)}"

    def _click(self, event: Any) -> None:
        with self._lock:
            self._inquiries.click(event, self.result, self._shown.digits)
            self._refresh()

    def _key(self, event: Any) -> None:
        if {self.ax.get_xscale(), self.ax.get_yscale()} != {"linear"}:
            # Matplotlib's keys k and l make an axis logarithmic, which no grid is.
            view = self._view
            self.ax.set(xscale="linear", yscale="linear", xlim=view.real, ylim=view.imag)
            self.ax.locator_params(nbins=6)
        self._control(self._window.keys.get(event.key))

    def _button(self, event: Any) -> None:
        self._control(self._window.button_at(event) if event.button == 1 else None)

    def _control(self, name: str | None) -> None:
        if name is None or self._closed:
            return
        with self._lock:
            try:
                self._act(name)
            except (ValueError, TypeError, OSError) as error:
                self._news["refusal"] = f"{name}: {error}"
            self._refresh()

    def _act(self, name: str) -> None:
        factors = {CLOUD: None, "smaller eps": 0.1, "larger eps": 10}
        if name == RANGE:
            self._inquiries.toggle_range()
        elif name in factors:
            self._inquiries.perturb(self.result, factors[name])
        elif name == "more digits":
            self.digits = readings.more_digits(self.result) or self._digits
        elif name == "first digits":
            self.digits = self._first_digits
        elif name == "save":
            self._save()
        elif name == "filled":
            self._filled, self.levels = not self._filled, self._levels
        else:
            self.levels = (
                None if name == "auto" else level_controls.changed(self.result.levels, name)
            )

    def _save(self) -> None:
        """To the first free name in the working folder."""
        paths = (Path(f"pseudospectrum-{number}.npz").absolute() for number in itertools.count(1))
        path = next(p for p in paths if not p.exists() and f"{_SAVE} {p}" not in self._jobs)
        coarse = ", which is not yet refined" * (not self._problem.is_finished(self.result))
        lines = f"A = fp.load({str(path)!r}).source", self.call

        def tell(_: None) -> None:
            self._news[_SAVE] = f"saved {path.name}{coarse}"
            self._context.run(print, f"# {self._news[_SAVE]}", *lines, sep="\n", flush=True)

        self._jobs.start(f"{_SAVE} {path}", partial(self.result.save, path), tell)


def explore(
    A: "Operand",
    grid: Grid | None = None,
    *,
    method: str = "auto",
    rtol: float = RTOL,
    levels: ArrayLike | None = None,
    window: str = "auto",
    weight: "Matrix | None" = None,
    digits: Digits | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Explorer:
    """Open a window in which the mouse explores the pseudospectra of `A`.

    The call returns once A is reduced and a coarse picture is drawn. Each view is then refined in
    the background. A script must go on to ``pyplot.show()``, and Jupyter needs
    ``%matplotlib widget``. Without a display there is no window, but the rest works.

    Parameters
    ----------
    A, method, rtol, window, weight, digits, threads, executor
        As in `pseudospectrum`.
    grid : Grid, optional
        The first view, and the shape of every finished picture. By default as in `pseudospectrum`.
    levels : array_like, optional
        The values of epsilon to draw in every view. No point is skipped for them.

    Returns
    -------
    Explorer

    Raises
    ------
    ValueError
        As `pseudospectrum` does, or if `grid` has only one row or column.
    ImportError
        If Matplotlib is missing. The extra ``plot`` installs it.

    References
    ----------
    Trefethen and Embree, "Spectra and Pseudospectra".

    Examples
    --------
    >>> explorer = fp.explore(fp.matrices.grcar(32), fp.Grid((-1, 3), (-3, 3), (60, 40)))
    >>> _ = explorer.ax.set(xlim=(0, 1), ylim=(2, 3))  # as the mouse does
    >>> explorer.wait().grid
    Grid(real=(0.0, 1.0), imag=(2.0, 3.0), shape=(60, 40))
    >>> explorer.close()
    """
    pyplot = require("matplotlib.pyplot", "plot", "explore")
    wanted = None if levels is None else checks.frozen(checked_levels(levels))
    if checks.choice(window, "window", WINDOWS) != "auto" and grid is not None:
        raise ValueError(f"window={window!r} chooses the grid, so leave one of the two out")
    if grid is not None and min(checked_grid(grid).shape) < 2:
        raise ValueError(f"contours need a grid of at least 2 x 2, not {grid.shape}")
    problem = Problem(A, method, rtol, weight, threads, executor)
    digits = problem.checked_digits(digits)
    grid = grid or problem.window(wanted, window, digits)
    checks.within_memory(8 * grid.size, f"a grid of shape {grid.shape}", "take fewer points")
    problem.shape = grid.shape
    explorer = Explorer(problem, View(grid.real, grid.imag, digits), wanted)
    if "inline" in pyplot.get_backend():
        advice = "pip install ipympl, and run %matplotlib widget"
        warnings.warn(f"this notebook draws still pictures: {advice}", stacklevel=2)
        explorer.wait()
    return explorer
