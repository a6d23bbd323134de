"""The wheel zooms, a drag pans, and a click asks. The toolbar's own tools work beside them."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

_ZOOM_A_NOTCH = 0.8
_STILL_PIXELS = 4  # a click may move so far
_PAUSE = 0.3  # seconds after which turns of the wheel count as one step of the history


class Mouse:
    """Moves the limits of `ax`, and keeps the toolbar's history of them."""

    def __init__(self, ax: Any, click: Callable[[Any], None]) -> None:
        self._ax, self._click, self._canvas = ax, click, ax.figure.canvas
        self._pressed: tuple[float, float] | None = None
        self._dragged = self._pans = False
        self._turned: float | None = None
        # Later versions of Matplotlib zoom too, while a key is held.
        self._canvas.mpl_disconnect(getattr(self._canvas.manager, "scroll_handler_id", None))
        self._canvas.capture_scroll = True  # or a notebook's page scrolls
        self._canvas.mpl_connect("scroll_event", self._turn)
        self._canvas.mpl_connect("button_press_event", self._press)
        self._canvas.mpl_connect("motion_notify_event", self._move)
        self._canvas.mpl_connect("button_release_event", self._release)
        self._remember()

    def _remember(self) -> None:
        self._turned = None
        if self._canvas.toolbar is not None:
            self._canvas.toolbar.push_current()

    def is_turning(self) -> bool:
        """Whether the wheel has just moved. Once it rests, the view goes into the history."""
        if self._turned is not None and time.monotonic() - self._turned > _PAUSE:
            self._remember()
        return self._turned is not None

    def _turn(self, event: Any) -> None:
        if event.inaxes is not self._ax or self._pressed is not None:
            return
        self._turned, factor = time.monotonic(), _ZOOM_A_NOTCH ** np.clip(event.step, -3, 3)
        for name, centre, other in (("x", event.xdata, "y"), ("y", event.ydata, "x")):
            ends = centre + factor * (np.array(getattr(self._ax, f"get_{name}lim")()) - centre)
            # The pixels must remain different doubles.
            if event.key != other and (factor > 1 or np.ptp(ends) > 1e-12 * abs(centre) + 1e-280):
                getattr(self._ax, f"set_{name}lim")(ends)
        self._canvas.draw_idle()

    def _press(self, event: Any) -> None:
        if event.inaxes is self._ax and event.button == 1:
            if self._turned is not None:
                self._remember()
            self._pressed, self._dragged = (event.x, event.y), False
            self._pans = not self._canvas.widgetlock.locked()
            if self._pans:
                self._ax.start_pan(event.x, event.y, 1)

    def _move(self, event: Any) -> None:
        if self._pressed is None:
            return
        self._dragged |= np.hypot(*np.subtract(self._pressed, (event.x, event.y))) > _STILL_PIXELS
        if self._dragged and self._pans:
            self._ax.drag_pan(1, event.key, event.x, event.y)
            self._canvas.draw_idle()

    def _release(self, event: Any) -> None:
        if self._pressed is None or event.button != 1:
            return
        self._move(event)
        self._pressed = None
        if self._pans:
            self._ax.end_pan()
        if not self._dragged and event.inaxes is self._ax:
            self._click(event)
        elif self._dragged and self._pans:
            self._remember()
