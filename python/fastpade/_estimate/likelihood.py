"""The order of the maximum-likelihood fit: add lines that pay, and drop those that do not."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.checks import Array
from .._base.scaling import energy
from .._native import core
from .kernels import Lines, line_energies, refine
from .noise import line_cost, periodogram
from .order import MOST_CHOSEN, rounding_misfit

# Long fits of many lines get fewer steps, so that no fit takes over some tens of seconds.
_WORK = 2e9


def _affordable(x: Array, order: int, least: int, most: int, share: float = 1.0) -> int:
    """How many Gauss-Newton steps the `share` of the work pays for."""
    return int(np.clip(share * _WORK / (order * (10 * len(x) + order**2) + 1), least, most))


def _rough(x: Array, poles: Array) -> Lines:
    """While the order is in question, a rough optimum is enough."""
    return refine(x, poles, 0.3, _affordable(x, len(poles), 4, 25, 0.1))


def _rounds(x: Array, lines: Lines) -> range:
    return range(_affordable(x, len(lines.poles), 4, 32, 0.05))


def _strongest(residual: Array, count: int, least: float) -> list[tuple[float, Array]]:
    """Up to `count` lines that take over `least` of the residual's energy: that, and the poles."""
    size = len(residual)
    best, rate, n = np.zeros(2 * size), np.zeros(2 * size), np.arange(size)
    rates = max(int(math.log(size)), 2)
    for trial in (0, *(0.5 * (3 / size) ** (1 - k / (rates - 1)) for k in range(rates))):
        # A line that is gone after few samples is broad, and needs as few frequencies.
        coarse = 1
        while trial * size > 16 * coarse and size % coarse == 0:
            coarse *= 2
        decay = np.exp(-trial * n[: size // coarse])
        decay /= math.sqrt(energy(decay))
        taken = periodogram(residual[: len(decay)] * decay, 2 * size // coarse)
        np.putmask(rate[::coarse], taken > best[::coarse], trial)
        np.maximum(best[::coarse], taken, out=best[::coarse])
    angles = 2 * np.pi * np.fft.fftfreq(2 * size)
    real = not residual.imag.any()
    peaks: list[tuple[float, Array]] = []
    while len(peaks) < count and best[peak := int(best.argmax())] > least:
        pole = np.exp(1j * angles[peak] - rate[peak])
        width = 2 * rate[peak] + 2 * np.pi / size
        found = [pole]
        if real:
            found = [pole, pole.conjugate()] if abs(pole.imag) > width / 8 else [pole.real]
        peaks.append((best[peak], np.array(found, complex)))
        for centre in found:
            apart = np.abs(angles - np.angle(centre))
            best[np.minimum(apart, 2 * np.pi - apart) <= width + 2 * rate] = 0
    return peaks


def _additions(best: Lines, noise: float | None, room: int, floor: float) -> Iterator[Array]:
    """Poles worth a try: many at once, then the few strongest singly."""
    order = len(best.poles)
    cost, batch = line_cost(best.residual, order, noise), min(1 + order // 6, room)
    # A line beside a fitted one shows in the residual with only part of its gain.
    peaks = _strongest(best.residual, max(batch, 3), max(cost / 2, floor))
    if len(sure := [poles for gain, poles in peaks[:batch] if gain > cost]) > 1:
        yield np.concatenate(sure)
    yield from (poles for _, poles in peaks[: 3 if order else 1])


def _grown(x: Array, best: Lines, noise: float | None) -> Lines:
    most, floor = min(len(x) // 3, len(best.poles) + MOST_CHOSEN), rounding_misfit(x)
    for _ in _rounds(x, best):
        if len(best.poles) >= most:
            break
        for added in _additions(best, noise, most - len(best.poles), floor):
            trial = _rough(x, np.append(best.poles, added))
            cost = line_cost(trial.residual, len(trial.poles), noise) * len(added)
            if best.misfit - trial.misfit > cost:
                best = trial
                break
        else:
            break
    return best


def _least_needed(lines: Lines) -> Array:
    """A mask of the line, with its conjugate, whose loss the other weights make up best."""
    count = len(lines.residual)
    with np.errstate(all="ignore"):
        gaps, ends = 1 - np.outer(lines.poles.conj(), lines.poles), lines.poles**count
        gram = np.where(np.abs(gaps) < 1e-13, count, (1 - np.outer(ends.conj(), ends)) / gaps)
    norms = np.sqrt(gram.diagonal().real)
    gram = gram / np.outer(norms, norms) + 1e-12 * np.eye(len(norms))
    loss = line_energies(lines.poles, lines.weights, count) / np.abs(np.linalg.inv(gram).diagonal())
    pole = lines.poles[loss.argmin()]
    return (lines.poles == pole) | (lines.poles == pole.conjugate())


def _pruned(x: Array, best: Lines, noise: float | None) -> Lines:
    for _ in _rounds(x, best):
        if not len(best.poles):
            break
        dropped = _least_needed(best)
        trial = _rough(x, best.poles[~dropped])
        cost = line_cost(best.residual, len(best.poles), noise) * dropped.sum()
        if trial.misfit - best.misfit > cost:
            break
        best = trial
    return best


def most_likely(x: Array, start: Lines, noise: float | None) -> Lines:
    """Refine `start`, and change its order wherever the likelihood says so."""
    best = _pruned(x, _grown(x, _rough(x, start.poles), noise), noise)
    if best.misfit > start.misfit and len(start.poles) <= len(best.poles):
        best = start
    best = refine(x, best.poles, steps=_affordable(x, len(best.poles), 10, core.MOST_STEPS, 5))
    # In a flat valley the steps can go on long after they have ceased to matter.
    settled = best.converged or refine(x, best.poles, 1.0, 2).converged
    return best._replace(converged=settled)


def polished(x: Array, lines: Lines) -> Lines:
    """Take a few more steps: beyond statistics, they bring the optimum to many digits."""
    final = refine(
        x, lines.poles, tolerance=1e-11, steps=_affordable(x, len(lines.poles), 0, 8, 0.02)
    )
    return final._replace(converged=lines.converged) if final.misfit < lines.misfit else lines
