"""Families of signals whose lines are known: the rows of the scoreboard."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy import signal

Array = NDArray[Any]
Filter = Callable[[Array], Array]


class Case(NamedTuple):
    """Samples, the options of their fit, and the poles that it should find."""

    x: Array
    options: dict[str, Any]
    poles: Array


class Lines(NamedTuple):
    """`draw` gives poles and weights for a record of some length."""

    draw: Callable[[Generator, int], tuple[Array, Array]]
    is_real: bool


Family = Callable[[Generator], Case]


def white(rng: Generator, count: int, is_real: bool) -> Array:
    return rng.normal(size=count) if is_real else rng.normal(size=(count, 2)) @ [1, 1j] / 2**0.5


def pink(draws: Array) -> Array:
    f = np.fft.rfftfreq(len(draws))
    return np.fft.irfft(np.fft.rfft(draws) / np.sqrt(np.maximum(f, f[1])))


def butterworth(*design: Any) -> Filter:
    return lambda draws: signal.sosfilt(signal.butter(*design, output="sos"), draws)


def autoregression(*coefficients: complex) -> Filter:
    return lambda draws: signal.lfilter([1], [1, *coefficients], draws)


def spread(
    modes: int, span: float = 1.0, lifetimes: tuple[float, float] = (1, 6), is_real: bool = False
) -> Lines:
    """Lines spread over a share `span` of the band, which decay by `lifetimes` over the record."""

    def draw(rng: Generator, count: int) -> tuple[Array, Array]:
        places = (np.arange(modes) + rng.uniform(0.3, 0.7, modes)) / max(modes, 1)
        cycles = 0.02 + 0.46 * span * places if is_real else span * (places - 0.5)
        poles = np.exp(2j * np.pi * cycles - rng.uniform(*lifetimes, modes) / count)
        weights = rng.uniform(0.5, 1, modes) * np.exp(2j * np.pi * rng.random(modes))
        if is_real:
            return np.r_[poles, poles.conj()], np.r_[weights, weights.conj()] / 2
        return poles, weights

    return Lines(draw, is_real)


def table(hertz: ArrayLike, damping: ArrayLike, amplitude: ArrayLike, dwell: float) -> Lines:
    """Lines with one random phase."""

    def draw(rng: Generator, count: int) -> tuple[Array, Array]:
        poles = np.exp((2j * np.pi * np.array(hertz) - np.array(damping)) * dwell)
        return poles, np.array(amplitude) * np.exp(2j * np.pi * rng.random())

    return Lines(draw, False)


def family(
    lines: Lines,
    count: int,
    level: float | Array,
    colour: Filter | None = None,
    rows: int = 0,
    **options: Any,
) -> Family:
    """Lines in Gaussian noise. A mask is a function of the sample's number."""

    def make(rng: Generator) -> Case:
        poles, weights = lines.draw(rng, count)
        clean = poles ** np.arange(count)[:, None] @ weights
        draws = [white(rng, count + 2000, lines.is_real) for _ in range(max(rows, 1))]
        noises = np.array([colour(each) if colour else each for each in draws])
        noises = noises[:, -count:] / noises[:, 500:].std()
        x = (clean.real if lines.is_real else clean) + level * noises
        masked = {"mask": options["mask"](np.arange(count))} if "mask" in options else {}
        if "band" in options:
            cycles = np.angle(poles) / (2 * np.pi)
            poles = poles[(options["band"][0] < cycles) & (cycles < options["band"][1])]
        return Case(x if rows else x[0], options | masked, poles)

    return make


def counts(peaks: list[float], lifetimes: list[float], count: int, rows: int = 0) -> Family:
    """Poisson's counts of decays. An infinite lifetime is a background."""

    def make(rng: Generator) -> Case:
        poles = np.exp(-rng.uniform(0.8, 1.25, len(peaks)) / np.array(lifetimes))
        means = poles ** np.arange(count)[:, None] @ np.array(peaks)
        x = rng.poisson(means, (rows, count) if rows else count)
        return Case(x, {"noise": "poisson"}, poles.astype(complex))

    return make


def rounded(of: Family, rounding: Filter) -> Family:
    """The samples of another family, rounded."""

    def make(rng: Generator) -> Case:
        case = of(rng)
        return case._replace(x=rounding(case.x))

    return make


NONE, ONE, TWO = (spread(modes, is_real=True) for modes in (0, 1, 2))
SLOW = spread(1, lifetimes=(0.5, 1.5), is_real=True)
# The five- and eleven-line test signals usual in 31P methods papers.
FIVE = table([-1379, -685, -271, 353, 478], [208, 256, 197, 117, 808], [6.1, 9.9, 6, 2.8, 17], 1e-4)
ELEVEN = table(
    [-86, -70, -54, 152, 168, 292, 308, 360, 440, 490, 530],
    [50] * 7 + [25, 285.7, 25, 200],
    [75, 150, 75, 150, 150, 150, 150, 150, 1400, 60, 500],
    1 / 3000,
)
COLOURS = {
    "white": None,
    "AR(1)": autoregression(-0.9),
    "brown": autoregression(-0.99),
    "low-pass 4": butterworth(4, 0.4),
    "low-pass 8": butterworth(8, 0.2),
    "band-pass": butterworth(4, (0.04, 0.4), "bandpass"),
    "1/f": pink,
}
FADING = 0.003 + 0.2 * np.exp(-np.arange(400) / 60)
FAMILIES = {
    **{f"{name}, alone": family(NONE, 1000, 0.02, colour) for name, colour in COLOURS.items()},
    **{f"{name}, 1000": family(TWO, 1000, 0.02, colour) for name, colour in COLOURS.items()},
    **{f"{name}, 200": family(TWO, 200, 0.02, colour) for name, colour in COLOURS.items()},
    **{
        f"{name}, 64": family(TWO, 64, 0.03, COLOURS[name])
        for name in ("white", "AR(1)", "low-pass 4")
    },
    "white, 24": family(spread(2), 24, 0.05),
    "resonant noise": family(TWO, 1000, 0.02, autoregression(-1.96 * np.cos(0.5), 0.98**2)),
    "complex AR(1)": family(spread(5), 512, 0.05, autoregression(-0.9j)),
    "brown, 16 lines": family(spread(16), 700, 0.02, COLOURS["brown"]),
    "brown, 10 tones": family(spread(10, 1.0, (0, 0), True), 700, 0.1, COLOURS["brown"]),
    "AR(1), 4 tones": family(
        spread(4, lifetimes=(0, 0), is_real=True), 128, 0.05, COLOURS["AR(1)"]
    ),
    "cluster": family(spread(6, 0.05, (0.2, 2), is_real=True), 700, 0.05),
    "20 lines": family(spread(20), 1024, 0.05),
    "20 lines, long": family(spread(20), 16384, 0.1),
    "60 lines, long": family(spread(60), 16384, 0.1),
    "7 close lines": family(spread(7, 0.11, (0.6, 2.5)), 128, 0.1),
    "14 lines in 96": family(spread(14, 0.32, (0.1, 0.3)), 96, 0.014),
    "30 tones": family(spread(30, 0.1, (0, 0)), 1024, 2.0),
    "60 tones": family(spread(60, 0.2, (0, 0)), 1024, 2.0),
    "150 tones": family(spread(150, 1.0, (0, 0)), 1024, 1.0),
    "weak pair": family(table([0.08, 0.143], [0.02, 0.05], [1, 0.5], 1), 128, 0.4),
    "five, weak": family(FIVE, 128, 2.4 * 2**0.5, order=5),
    "eleven": family(ELEVEN, 256, 15 * 2**0.5),
    "eleven, weak": family(ELEVEN, 256, 25 * 2**0.5, order=11),
    "short gap": family(TWO, 1000, 0.02, mask=lambda n: (n >= 100) & (n < 130)),
    "long gap": family(SLOW, 1000, 0.02, mask=lambda n: (n >= 100) & (n < 900)),
    "8 lines, gap": family(spread(8), 64, 0.02, mask=lambda n: abs(n - 25) < 8),
    "bursts": family(SLOW, 1000, 0.02, mask=lambda n: n % 100 >= 10),
    "AR(1), dropouts": family(TWO, 1000, 0.02, COLOURS["AR(1)"], mask=lambda n: n * n % 97 < 9),
    "counts": counts([4000, 900, 5], [25, 140, np.inf], 1000),
    "sparse counts": counts([2], [60], 400),
    "unequal noise": family(spread(3), 400, FADING, noise=FADING),
    "four digits": rounded(family(TWO, 500, 0), lambda x: np.char.mod("%.4g", x).astype(float)),
    "whole numbers": rounded(family(TWO, 500, 3e-4), lambda x: np.round(1000 * x)),
    "single precision": rounded(family(spread(5), 500, 0), lambda x: x.astype(np.complex64)),
    "band": family(spread(100, 1.0, (2, 8)), 8192, 0.05, band=(0.1, 0.14)),
    "band, AR(1)": family(spread(10), 4096, 0.05, autoregression(-0.9j), band=(0.2, 0.3)),
    "set, white": family(TWO, 200, 0.05, rows=4),
    "set, AR(1)": family(TWO, 200, 0.02, COLOURS["AR(1)"], rows=4),
    "set, low-pass 8": family(spread(2, 0.4, is_real=True), 200, 0.01, butterworth(8, 0.1), rows=3),
    "set, counts": counts([300, 2], [40, np.inf], 300, rows=3),
}
