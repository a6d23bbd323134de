"""The explorer, driven by Matplotlib's own events on a canvas without a screen."""

import gc
import re
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backend_bases import KeyEvent, MouseEvent, NavigationToolbar2
from scipy import linalg

import fastpade as fp
from fastpade._base import stopping
from fastpade._explore import problem
from fastpade._explore.child import in_child
from fastpade._explore.jobs import Jobs

A = fp.matrices.grcar(12)
GRID = fp.Grid((-1, 3), (-3, 3), (24, 20))


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = set(threading.enumerate())
    yield
    pyplot.close("all")
    assert set(threading.enumerate()) <= before


def opened(*arguments, **options):
    explorer = fp.explore(*arguments, **options)
    canvas = explorer.ax.figure.canvas
    canvas.draw_idle = lambda: None  # Agg would draw at once, and that is most of a test's time.
    explorer.wait()
    explorer.ax.apply_aspect()
    return explorer


def send(explorer, name, z, *arguments, **options):
    canvas, (x, y) = explorer.ax.figure.canvas, explorer.ax.transData.transform((z.real, z.imag))
    canvas.callbacks.process(name, MouseEvent(name, canvas, x, y, *arguments, **options))


def click(explorer, z):
    send(explorer, "button_press_event", z, 1)
    send(explorer, "button_release_event", z, 1)
    explorer.wait()


def press(explorer, keys):
    canvas = explorer.ax.figure.canvas
    for key in keys:
        canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", canvas, key))
    return explorer.wait()


def said(explorer, before):
    return complex(re.search(re.escape(before) + r" ([-+\d.ej]+)", "\n".join(explorer.notes))[1])


def smallest(a, z):
    return linalg.svdvals(a - z * np.eye(*a.shape))[-1]


INPUTS = {
    "dense": (A, {}),
    "tall": (A[:, :10], {}),
    "pair": ((A, np.diag(np.arange(12.0))), {}),
    "pencil": (fp.HankelPencil(fp.signals.sinc(), 8), {}),
    "sparse": (fp.matrices.grcar(520, sparse=True), {"rtol": 0.1}),
    "reduction": (fp.Reduction(A, "lanczos"), {}),
    "weight": (A, {"weight": np.arange(1.0, 13), "method": "svd"}),
    "weight and digits": (A[:4, :4], {"weight": [1, 2, 4, 8], "digits": 31}),
    "digits": (A[:4, :4], {"digits": 31}),
}


@pytest.mark.parametrize(
    ("a", "words"),
    [
        (fp.System(A, A[:, :2], A[:1]), "red dots"),
        (fp.MatrixFunction([A, A.T, np.eye(12)]), "red dots"),
        (fp.matrices.delayed_diffusion(4), "only if it is a polynomial"),
    ],
)
def test_systems_and_matrix_functions(a, words):
    explorer = opened(a, GRID)
    np.testing.assert_allclose(explorer.result.values, fp.sigma_min(a, GRID.points), 1e-5)
    click(explorer, 2.5 + 2.5j)
    press(explorer, "e")
    assert words in " ".join(explorer.notes)
    assert ("forcing" if isinstance(a, fp.System) else "pseudomode") in " ".join(explorer.notes)


def test_an_empty_list_of_levels_is_named():
    with pytest.raises(ValueError, match="levels is empty"):
        fp.explore(A, levels=[])


@pytest.mark.parametrize("name", INPUTS)
def test_a_zoom_ends_in_the_plain_sweep_and_the_printed_call_repeats_it(name, capsys):
    a, options = INPUTS[name]
    explorer = opened(a, GRID, **options)
    explorer.ax.set(xlim=(1, 0.25), ylim=(1, 2.5))
    found, grid = explorer.wait(), fp.Grid((0.25, 1), (1, 2.5), GRID.shape)
    assert found is explorer.result
    assert found.grid == grid
    np.testing.assert_array_equal(found.values, fp.pseudospectrum(a, grid, **options).values)
    press(explorer, "w")
    *lines, call = capsys.readouterr().out.splitlines()
    exec("\n".join(lines), names := {"fp": fp})
    for same in eval(call, names), fp.load("pseudospectrum-1.npz"):
        np.testing.assert_array_equal(same.values, found.values)
        np.testing.assert_array_equal(same.levels, found.levels)


def test_the_first_view_is_the_default_window():
    assert (
        opened(A[:3, :3], levels=[0.1]).result.grid
        == fp.pseudospectrum(A[:3, :3], levels=[0.1]).grid
    )


def test_pictures_get_finer_from_one_reduction_and_going_back_computes_nothing(monkeypatch):
    monkeypatch.setattr(problem, "_AT_ONCE", 0)
    monkeypatch.setattr(problem, "_SOON", 0)
    pictures, refined = [], problem.Problem.refined
    monkeypatch.setattr(
        problem.Problem, "refined", lambda *a: pictures.append(refined(*a)) or pictures[-1]
    )
    explorer = opened(A, GRID)
    first, toolbar = explorer.result, NavigationToolbar2(explorer.ax.figure.canvas)
    toolbar.push_current()
    click(explorer, 2 + 2j)  # Its vector must not clear the history.
    del pictures[:]
    explorer.ax.set(xlim=(0, 1))
    toolbar.push_current()
    explorer.wait()
    sizes = [picture.grid.size for picture in pictures]
    assert len(sizes) > 2
    assert sizes == sorted(set(sizes))
    for picture in pictures:
        assert picture.reduction is first.reduction
        exact = [smallest(A, z) for z in picture.grid.points[0]]
        np.testing.assert_allclose(picture.values[0], exact, rtol=picture.rtol)
    toolbar.back()
    explorer.ax.figure.canvas.draw()
    assert explorer.result.grid == GRID
    np.testing.assert_array_equal(explorer.result.values, first.values)
    assert len(pictures) == len(sizes)


@pytest.mark.parametrize("ending", ["gesture", "close", "pyplot"])
def test_endless_work_blocks_no_drawing_and_is_cancelled(monkeypatch, ending):
    explorer, started, stopped = opened(A, GRID), threading.Event(), threading.Event()

    def endless(*_):
        started.set()
        try:
            while True:
                stopping.checkpoint()
                time.sleep(0.001)
        finally:
            stopped.set()

    with monkeypatch.context() as patch:
        patch.setattr(problem.Problem, "refined", endless)
        explorer.ax.set_xlim(0, 1)
        explorer.ax.figure.canvas.draw()
        assert started.wait(60)
    assert "computing" in explorer.ax.get_title()
    if ending == "gesture":
        explorer.ax.set_xlim(0, 2)
        assert explorer.wait().grid.real == (0, 2)
        assert stopped.wait(60)
    else:
        explorer.close() if ending == "close" else pyplot.close(explorer.ax.figure)
        assert stopped.is_set()
        with pytest.raises(ValueError, match="closed"):
            explorer.wait()


def test_the_answer_of_a_cancelled_job_is_dropped():
    answers, gate = [], threading.Event()
    jobs = Jobs(lambda name, error: answers.append(error))
    jobs.start("a", gate.wait, answers.append)
    jobs.start("a", lambda: "new", answers.append)
    assert jobs.collect(60)
    gate.set()
    jobs.close(keep="none")
    assert answers == ["new"]


def test_beside_a_desktop_window_no_job_collects_garbage():
    class Remains:
        def __del__(self):
            threads.append(threading.current_thread())

    def litter():
        cycle = Remains()
        cycle.itself = cycle
        del cycle
        return [[] for _ in range(50_000)]

    threads, answers, jobs = [], [], Jobs(print, desktop=True)
    jobs.start("a", litter, answers.append)
    assert jobs.collect(60)
    assert gc.isenabled()
    assert threads == [threading.main_thread()]


def test_the_wheel_zooms_about_the_cursor_and_a_drag_pans():
    explorer = opened(A, GRID)
    send(explorer, "scroll_event", 1 + 1j, step=1)
    grid = explorer.wait().grid
    np.testing.assert_allclose([grid.real, grid.imag], [(-0.6, 2.6), (-2.2, 2.6)], atol=0.01)
    send(explorer, "scroll_event", 1 + 1j, step=-1, key="x")
    grid = explorer.wait().grid
    np.testing.assert_allclose([grid.real, grid.imag], [(-1, 3), (-2.2, 2.6)], atol=0.01)
    explorer.ax.apply_aspect()
    send(explorer, "button_press_event", 0j, 1)
    send(explorer, "button_release_event", 1 + 0j, 1)
    np.testing.assert_allclose(explorer.wait().grid.real, (-2, 2), atol=0.03)
    assert not any("pseudomode" in note for note in explorer.notes)


@pytest.mark.parametrize("quick", [True, False])
def test_the_cursor_shows_sigma_min(monkeypatch, quick):
    explorer = opened(A, fp.Grid((2, 3), (0, 3), (30, 40)))
    monkeypatch.setattr(problem.Problem, "is_quick", lambda *_: quick)
    text = explorer.ax.format_coord(2.43, 1.71)
    assert text.startswith("z = 2.43+1.71j: sigma_min " + ("=" if quick else "is about"))
    assert float(text.split()[-1]) == pytest.approx(smallest(A, 2.43 + 1.71j), rel=5e-3)


def test_a_click_shows_the_pseudomode_or_an_eigenvalue():
    explorer = opened(A, GRID)
    click(explorer, 2.5 + 2j)
    z = said(explorer, "z =")
    assert z == pytest.approx(2.5 + 2j, abs=0.03)
    assert said(explorer, "sigma_min =") == pytest.approx(smallest(A, z), rel=2e-3)
    values, left, right = linalg.eig(A, left=True)
    click(explorer, values[2] + 0.02)
    assert said(explorer, "eigenvalue") == pytest.approx(values[2], abs=1e-10)
    assert 0 < said(explorer, "error about").real < 1e-12
    number = 1 / abs(np.vdot(left[:, 2], right[:, 2]))
    assert said(explorer, "condition number") == pytest.approx(number, rel=5e-3)
    (drawn,) = explorer.ax.figure.subfigs[0].artists
    vector = right[:, 2] * np.exp(-1j * np.angle(right[np.abs(right[:, 2]).argmax(), 2]))
    np.testing.assert_allclose(drawn.lines[0].get_ydata(), vector.real, atol=1e-8)


def test_the_controls_change_the_levels_which_then_stay():
    explorer = opened(A, GRID, levels=[1e-4, 1e-2])
    for keys, powers in (
        ("+", [-4, -3, -2]),
        ("[}", [-5, -4, -3, -2, -1]),
        ("-i", [-5, -3, -1]),
        ("]{", [-3]),
        ("-]", [-2]),
    ):
        np.testing.assert_allclose(np.log10(press(explorer, keys).levels), powers)
    explorer.ax.set_xlim(0, 1)
    assert explorer.wait().levels == [0.01]
    assert len(press(explorer, "a").levels) > 3
    assert explorer.levels is None


def test_matplotlibs_keys_for_logarithmic_axes_change_nothing():
    explorer = opened(A, GRID)
    canvas = explorer.ax.figure.canvas
    for key in "kl":
        canvas.callbacks.process("key_press_event", KeyEvent("", canvas, key, 300, 300))
    assert explorer.ax.get_xscale() == explorer.ax.get_yscale() == "linear"
    assert explorer.wait().grid == GRID


def test_axes_that_were_cleared_are_drawn_again():
    explorer = opened(A, GRID)
    explorer.ax.clear()
    assert explorer.wait().grid.real == (0, 1)
    assert explorer.ax.collections


@pytest.mark.parametrize(("a", "weight"), [([["0.1"]], None), ([["0.1", 1], [0, 2]], [1, 3])])
def test_more_digits_keep_those_of_the_input(a, weight):
    found = press(opened(a, fp.Grid(shape=(2, 2)), weight=weight), "dd")
    assert abs(10 * min(found.precise_eigenvalues, key=abs) - 1) < 1e-25


def test_a_close_view_of_a_gentle_slope_has_contours():
    found = opened(A, fp.Grid((3, 3.001), (0, 0.001), (9, 9))).result
    assert len(found.levels) > 3
    assert found.values.min() < found.levels[0] < found.levels[-1] < found.values.max()


def test_overlays_come_and_go_and_leave_the_users_own_lines():
    explorer = opened(np.array([[0.0, 2], [0, 0]]), GRID, levels=[0.1])
    explorer.ax.axvline(0)
    before = len(explorer.ax.lines)
    press(explorer, "ne,")
    lines = {line.get_color(): line.get_xydata() @ [1, 1j] for line in explorer.ax.lines}
    np.testing.assert_allclose(abs(lines["C1"]), 1)
    assert 0.1 < abs(lines["C3"]).max() <= np.sqrt(0.01 * 2.01)
    press(explorer, "ne")
    assert len(explorer.ax.lines) == before


def test_the_floor_is_named_and_more_digits_lower_it():
    explorer = opened(fp.matrices.godunov(), fp.Grid((-4.5, 4.5), (-1, 1), (6, 8)))
    assert re.match(r"100% .* rounding floor .* 31 digits", explorer.notes[0])
    assert "rounding floor" in explorer.ax.format_coord(0.5, 0.5)
    click(explorer, 0.5 + 0.5j)
    assert "rounding floor" in explorer.notes[-1]
    found = press(explorer, "d")
    exact = fp.sigma_min(fp.matrices.godunov(), said(explorer, "z ="), digits=40)
    assert said(explorer, "sigma_min =") == pytest.approx(exact, rel=0.01, abs=0)
    click(explorer, 2 + 0j)
    assert said(explorer, "eigenvalue") == pytest.approx(2, abs=1e-9)
    assert 1e15 < said(explorer, "condition number").real < 1e18
    np.testing.assert_allclose(np.sort(found.eigenvalues.real), [-4, -2, -1, 0, 1, 2, 4], atol=1e-9)
    assert not any("floor" in note for note in explorer.notes)
    assert press(explorer, "D").digits is None


def test_what_has_no_answer_shows_the_librarys_error(monkeypatch):
    explorer = opened(A[:, :10], GRID)
    press(explorer, "ne")
    assert sum("needs a square A" in note for note in explorer.notes) == 2
    explorer = opened(A, GRID)
    with monkeypatch.context() as patch:
        patch.setattr(problem.Problem, "refined", lambda *_: 1 / 0)
        assert press(explorer, "d").digits is explorer.digits is None
        assert "division by zero" in explorer.notes[0]
        explorer.ax.set_xlim(0, 1)
        with pytest.raises(ValueError, match="division by zero"):
            explorer.wait()
    explorer.ax.set_xlim(0, 2)
    assert explorer.wait().grid.real == (0, 2)


def test_more_digits_are_of_the_matrix_as_it_was_given():
    a = np.array([[1.0]])
    explorer = opened(a, fp.Grid(shape=(2, 2)))
    a += 1
    assert press(explorer, "d").eigenvalues == [1]


def test_saving_overwrites_nothing(tmp_path):
    (tmp_path / "pseudospectrum-1.npz").write_text("mine")
    press(opened(A, GRID), "ww")
    assert (tmp_path / "pseudospectrum-1.npz").read_text() == "mine"
    assert fp.load("pseudospectrum-2.npz").grid == fp.load("pseudospectrum-3.npz").grid == GRID


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps a working folder")
def test_a_folder_that_is_gone_is_named_in_the_window(tmp_path, monkeypatch):
    (folder := tmp_path / "gone").mkdir()
    monkeypatch.chdir(folder)
    folder.rmdir()
    press(explorer := opened(A, GRID), "w")
    assert explorer.notes[0].startswith("save: [Errno 2]")


def test_the_kept_pixels_of_the_panels_are_never_out_of_date():
    explorer = opened(A, GRID)
    figure = explorer.ax.figure
    for change in (partial(press, explorer, "in"), partial(click, explorer, 2 + 2j)):
        figure.canvas.draw()
        change()
        figure.canvas.draw()
        figure.canvas.draw()
        kept = np.array(figure.canvas.buffer_rgba())
        for panel in figure.subfigs:
            panel.stale = True
        figure.canvas.draw()
        np.testing.assert_array_equal(kept, figure.canvas.buffer_rgba())


def test_a_child_process_answers_warns_raises_and_is_killed():
    with pytest.warns(RuntimeWarning, match="rounding floor"):
        found = in_child(partial(fp.perturbed_eigenvalues, A, 1e-30, replicates=1))
    assert found.values.shape == (1, 12)
    with pytest.raises(ValueError, match="invalid literal"):
        in_child(partial(int, "x"))
    assert in_child(lambda: "not sent") == "not sent"
    jobs, started = Jobs(print), threading.Event()
    jobs.start("long", lambda: started.set() or in_child(partial(time.sleep, 1e4)), print)
    assert started.wait(60)
    jobs.close(keep="none")


@pytest.mark.parametrize(
    ("a", "options", "cause"),
    [
        (np.ones(3), {}, "must be a matrix"),
        (A, {"grid": (0, 1)}, "must be a fastpade.Grid"),
        (A, {"grid": fp.Grid(shape=(1, 9))}, "2 x 2"),
        (A, {"levels": [-3]}, "positive"),
        (A, {"method": "secular"}, "companion"),
        (A, {"grid": GRID, "window": "all"}, "leave one"),
    ],
)
def test_bad_input_opens_no_window(a, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fp.explore(a, **options)
    assert not pyplot.get_fignums()


def test_python_ends_without_waiting_for_the_work_of_an_open_window():
    code = """
import fastpade as fp
from fastpade._base.stopping import checkpoint

def endless():
    while True:
        checkpoint()

fp.explore([[1, 2], [0, 3]])._jobs.start("endless", endless, print)
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)
