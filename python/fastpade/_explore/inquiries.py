"""What the user asks for beside the contours: a point's vector, and the overlays."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import Digits
from .._matrices.inputs import Composite
from .._matrices.system import System
from .._pseudospectra.result import Pseudospectrum
from .._stability.modes import ConditionNumbers, Pseudomode
from .._stability.numerical_range import NumericalRange
from .._stability.perturbed import PerturbedEigenvalues
from . import readings
from .jobs import Jobs
from .problem import Problem

if TYPE_CHECKING:
    from .window import Window

RANGE, CLOUD = "numerical range", "perturbed eigenvalues"
VECTOR, CONDITION = "vector", "condition number"
_REACH = 6  # pixels within which a click is on an eigenvalue


class Inquiries:
    """Starts the job for each, draws its answer, and keeps a line of text under its name."""

    def __init__(self, problem: Problem, window: "Window", jobs: Jobs) -> None:
        self._problem, self._window, self._jobs = problem, window, jobs
        self.overlays: dict[str, str] = {}
        self.reading: dict[str, str] = {}
        self._eps = 0.0
        self._clicked: tuple[complex, bool] | None = None
        self._range: NumericalRange | None = None
        self._conditions: dict[Digits | None, ConditionNumbers] = {}

    def fail(self, name: str, text: str) -> None:
        """Put the library's error in the place of an answer."""
        (self.overlays if name in (RANGE, CLOUD) else self.reading)[name] = f"no {name}: {text}"

    def click(self, event: Any, picture: Pseudospectrum, digits: Digits | None) -> None:
        """Ask about the eigenvalue under the mouse, or else about the point."""
        z, values = complex(event.xdata, event.ydata), picture.eigenvalues
        pixels = event.inaxes.transData.transform(np.c_[values.real, values.imag])
        distances = np.hypot(*(pixels - (event.x, event.y)).T)
        is_near = bool(distances.min(initial=np.inf) <= _REACH)
        self._clicked = values[distances.argmin()] if is_near else z, is_near
        self.ask(picture, digits)

    def ask(self, picture: Pseudospectrum, digits: Digits | None) -> None:
        """About the latest click, if there was one. Other digits may give other answers."""
        if self._clicked is None:
            return
        (z, is_eigenvalue), values = self._clicked, picture.eigenvalues
        self._jobs.cancel(CONDITION)
        if is_eigenvalue and len(values):
            index, precise = int(np.abs(values - z).argmin()), picture.precise_eigenvalues
            z, kind = (values if precise is None else precise)[index], "its vector:"
            self.reading = {"point": readings.eigenvalue(picture, index)}
            self.reading[CONDITION] = f"finding the {CONDITION} ..."
            deliver = partial(self._show_condition, picture, index, digits)
            if isinstance(picture.source, Composite):
                del self.reading[CONDITION]
            elif digits in self._conditions:
                deliver(self._conditions[digits])
            else:
                self._jobs.start(CONDITION, partial(self._problem.conditions, digits), deliver)
        else:
            self.reading, kind = {"point": f"z = {readings.place(z, picture.grid)}"}, ""
        self.reading[VECTOR] = f"finding the {VECTOR} ..."
        self._window.mark(complex(z))
        self._window.vector(None)
        work = partial(self._problem.mode, z, digits)
        self._jobs.start(VECTOR, work, partial(self._show_vector, picture, kind))

    def _show_vector(self, picture: Pseudospectrum, kind: str, mode: Pseudomode) -> None:
        name = "the pseudomode:"
        if isinstance(picture.source, System):
            name = "the response, with its forcing as the left vector:"
            kind = kind and name
        text = kind or f"{readings.value(picture, mode.point, mode.value, True)}\n{name}"
        self.reading[VECTOR] = text + " (not converged)" * (not mode.converged)
        self._window.vector(mode)

    def _show_condition(
        self, picture: Pseudospectrum, index: int, digits: Digits | None, found: ConditionNumbers
    ) -> None:
        self._conditions[digits] = found
        self.reading[CONDITION] = readings.condition(found, picture.eigenvalues, index)

    def toggle_range(self) -> None:
        """Show or hide the numerical range, which is computed once."""
        if self.overlays.pop(RANGE, None) is not None:
            self._jobs.cancel(RANGE)
            self._window.outline(None)
        elif self._range is not None:
            self._show_range(self._range)
        else:
            self.overlays[RANGE] = f"finding the {RANGE} ..."
            self._jobs.start(RANGE, self._problem.numerical_range, self._show_range)

    def _show_range(self, found: NumericalRange) -> None:
        self._range = found
        self.overlays[RANGE] = f"orange: {RANGE}, with abscissa {found.abscissa:.4g}"
        self._window.outline(found.boundary)

    def perturb(self, picture: Pseudospectrum, factor: float | None) -> None:
        """Scale the perturbations by `factor`; without one, toggle them, at the middle level."""
        self._window.cloud(None)
        if CLOUD not in self.overlays:
            self._eps = float(picture.levels[len(picture.levels) // 2])
        elif factor is not None:
            self._eps *= factor
        else:
            self._jobs.cancel(CLOUD)
            del self.overlays[CLOUD]
            return
        self.overlays[CLOUD] = f"finding {CLOUD} for eps = {self._eps:.3g} ..."
        self._jobs.start(CLOUD, partial(self._problem.perturbed, self._eps), self._show_cloud)

    def _show_cloud(self, found: PerturbedEigenvalues) -> None:
        count = len(found.values)
        self.overlays[CLOUD] = f"red dots: {count} perturbations of norm {found.eps:.3g}"
        self._window.cloud(found.values)
