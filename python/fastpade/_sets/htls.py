"""Poles that signals share, by HTLS on their sum or on their stacked Hankel matrices."""

import math
from typing import NamedTuple

from .._base.checks import Array
from .._fit.assumptions import white
from .._fit.select import Task, search
from .._native import core


class Method(NamedTuple):
    """``"stack"``, ``"sum"`` or ``"auto"``, and the `rows` of each Hankel matrix as in `fit`."""

    name: str
    rows: float | None = None

    def task(self, order: int | None) -> Task:
        """HTLS, as the core is asked for it."""
        return Task("htls", order, rows=self.rows, summed=self.name == "sum")

    def poles(self, x: Array, order: int) -> tuple[Array, bool]:
        """Those of HTLS, and whether its SVD converged."""
        task = self.task(order)
        return core.shared_poles(x, task.summed, order, task.hankel_rows(x.shape[1]) or 0)

    def poles_of_sum(self, x: Array, noise: float | None) -> tuple[Array, bool]:
        """The same on the sum of the signals, at the order that the sum shows."""
        known = white(noise and noise * math.sqrt(len(x)))
        lines = search(core.aligned_sum(x), known, Task("htls", rows=self.rows)).lines
        return lines.poles, lines.converged
