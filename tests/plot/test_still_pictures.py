"""Colours, aspects and scales."""

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import fastpade as fp


def drawn(result, **options):
    ax = result.plot(Figure().subplots(), **options)
    ax.apply_aspect()
    return ax


def discs(height=1):
    return fp.pseudospectrum([[0.0]], fp.Grid((-1, 1), (-height, height), (40, 40)))


def test_filled_contours_have_the_colours_of_the_map():
    ax = drawn(discs(), levels=[0.3, 0.6], filled=True, cmap="autumn")
    (canvas := FigureCanvasAgg(ax.figure)).draw()
    pixels = np.array(canvas.buffer_rgba())[::-1] / 255
    places = ax.transData.transform([(0.15, 0), (0.45, 0), (0.8, 0)]).astype(int)
    wanted = [*colormaps["autumn"]([0.0, 1.0]), (1, 1, 1, 1)]
    np.testing.assert_allclose(pixels[places[:, 1], places[:, 0]], wanted, atol=0.01)


@pytest.mark.parametrize(
    ("height", "aspect", "box"),
    [(1.2, None, 1.2), (0.4, None, 0.75), (3, None, 4 / 3), (0.4, "equal", 0.4), (1, 0.5, 0.5)],
)
def test_aspect(height, aspect, box):
    ax = drawn(discs(height), aspect=aspect)
    assert ax.bbox.height / ax.bbox.width == pytest.approx(box)


@pytest.mark.parametrize(
    "options", [{"cmap": "no such"}, {"cmap": 3}, {"aspect": "wide"}, {"aspect": -1}, {"filled": 2}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        drawn(discs(), **options)


@pytest.mark.parametrize("turn", [1, 1j, 1e-9])
@pytest.mark.parametrize("ratio", [1e-2, 1e-4])
def test_a_lightly_damped_spectrum_is_spread_out(ratio, turn):
    frequencies = np.linspace(-50, 50, 70)
    z = turn * (1j * frequencies - ratio * abs(frequencies))
    picture = fp.pseudospectrum(np.diag(z))
    ax = drawn(picture)
    extents = np.ptp(ax.transData.transform(np.c_[z.real, z.imag]), axis=0) / ax.bbox.size
    assert extents.min() > 0.06
    assert (ax.get_xlim(), ax.get_ylim()) == (picture.grid.real, picture.grid.imag)
    # Loops around single eigenvalues would be finer than the grid.
    assert 10 ** ax.collections[0].levels[0] > abs(z[1] - z[0]) / 2 > picture.levels[0]
    plain = drawn(picture, aspect="auto")
    assert plain.get_xscale() == plain.get_yscale() == "linear"


@pytest.mark.parametrize(
    "a", [fp.matrices.landau(), fp.matrices.airy(), np.eye(20, k=1) - np.eye(20, k=-1)]
)
def test_other_spectra_keep_linear_scales(a):
    ax = drawn(fp.pseudospectrum(a, rtol=0.5, levels=[0.1]))
    assert ax.get_xscale() == ax.get_yscale() == "linear"


def ringing(weak, decay, noise, wave=np.cos):
    t, rng = np.arange(600) / 1000, np.random.default_rng(0)
    x = np.exp(-decay * t) * (wave(2 * np.pi * 40.3 * t) + weak * wave(2 * np.pi * 310 * t + 1))
    return fp.Signal(x + noise * rng.normal(size=600), dwell=1e-3)


@pytest.mark.parametrize("make", [lambda x: x, fp.fit])
@pytest.mark.parametrize(
    ("weak", "decay", "noise", "scale"),
    [
        (0.3, 8, 1e-2, "linear"),
        (0, 0, 1e-4, "linear"),
        (0, 50, 1e-3, "linear"),
        (1e-3, 0, 1e-4, "log"),
        (1e-2, 30, 1e-5, "log"),
    ],
)
def test_a_real_spectrum_is_one_sided_and_hides_no_line(make, weak, decay, noise, scale):
    ax = drawn(make(ringing(weak, decay, noise)))
    assert 0 <= ax.get_xlim()[0] < 40.3 < ax.get_xlim()[1] <= 500
    assert all(line.get_xdata().min() >= 0 for line in ax.lines)
    assert ax.get_yscale() == scale
    if weak:
        f, size = next((x for x in ax.lines if x.get_label() == "data"), ax.lines[0]).get_data()
        heights = ax.transData.transform(np.c_[f, size])[abs(f - 310) < 15, 1]
        assert np.ptp(heights) > 0.025 * ax.bbox.height


def test_the_scale_can_be_chosen_and_a_complex_signal_keeps_its_own():
    lines = fp.fit(ringing(1e-3, 0, 1e-4))
    assert drawn(lines, scale="linear").get_yscale() == "linear"
    assert drawn(lines, part="real").get_yscale() == "linear"
    with pytest.raises(ValueError, match="magnitude"):
        drawn(lines, part="real", scale="log")
    scan = ringing(1e-3, 0, 1e-4, lambda angle: np.exp(1j * angle))
    assert (drawn(scan).get_yscale(), drawn(scan, scale="log").get_yscale()) == ("linear", "log")
    assert min(drawn(scan).get_xlim()) < 0
