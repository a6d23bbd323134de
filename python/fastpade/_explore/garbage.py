"""Collecting garbage on the window's thread alone.

Python's collector runs on whichever thread allocates. If that one finds the remains of a closed
window, Tk blocks it, or ends the process. So the collector pauses while such threads live.
"""

import gc

_YOUNG_OBJECTS = 10_000

_holders: set[object] = set()
"""For whom it is paused. It is empty too if the program has turned the collector off itself."""


def pause(holder: object) -> None:
    """Until every holder has called `resume`."""
    if _holders or gc.isenabled():
        _holders.add(holder)
        gc.disable()


def tend() -> None:
    """Collect meanwhile, on the calling thread."""
    if _holders and gc.get_count()[0] > _YOUNG_OBJECTS:
        gc.collect(1)


def resume(holder: object) -> None:
    """None of its threads is left."""
    if holder in _holders:
        _holders.remove(holder)
        if not _holders:
            gc.enable()
