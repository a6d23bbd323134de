"""The shape of a published method's Hankel matrix, and the errors of its lines."""

import numpy as np
import pytest
from scipy import linalg

import fastpade as fp
from fastpade._montecarlo.noise import white_copies
from noises import quietly
from references import white

PUBLISHED = ("hsvd", "htls", "pade", "pade+")
CLEAN = fp.signals.from_lines([0.1, 0.125, 0.3], [0.02, 0.03, 0.08], [1, 0.7, 2], samples=90).data
X = CLEAN + 0.02 * white(90)


def textbook_poles(signals, method, order, rows):
    matrix = np.hstack([linalg.hankel(x[:rows], x[rows - 1 :]) for x in signals])
    if method in ("hsvd", "htls"):
        basis = linalg.svd(matrix)[0][:, :order]
        right = linalg.svd(np.hstack([basis[:-1], basis[1:]]))[2].conj().T
        total = -right[:order, order:] @ linalg.inv(right[order:, order:])
        return linalg.eigvals(total if method == "htls" else linalg.pinv(basis[:-1]) @ basis[1:])
    matrix = matrix if method == "pade" else matrix[:, ::-1]
    u, s, v = linalg.svd(matrix[:, :-1])
    tail = -v[:order].conj().T @ (u[:, :order].conj().T @ matrix[:, -1] / s[:order])
    return np.roots([1, *tail[::-1]] if method == "pade" else [*tail, 1])


@pytest.mark.parametrize("rows", [25, 70])
@pytest.mark.parametrize("method", PUBLISHED)
def test_rows_gives_the_textbooks_poles_on_that_matrix(method, rows):
    lines = quietly(fp.fit, X, method=method, order=3, rows=rows)[0]
    assert lines.rows == rows
    assert abs(lines.poles[:, None] - textbook_poles([X], method, 3, rows)).min(axis=1).max() < 1e-7
    chosen = quietly(fp.fit, X, method=method, rows=rows / 90)[0]
    np.testing.assert_array_equal(chosen.poles, lines.poles)
    copy = white_copies(X, 0.001, 0, 0, 1)[0]
    found = fp.monte_carlo(lines, noise=0.001, replicates=1, keep=True).estimates.poles[0]
    np.testing.assert_allclose(
        found, quietly(fp.fit, copy, method=method, order=3, rows=rows)[0].poles
    )
    found = fp.study(CLEAN, 0.001, methods=[method], rows=rows, replicates=1, keep=True)
    again = quietly(fp.fit, copy - X + CLEAN, method=method, order=3, rows=rows)[0]
    np.testing.assert_allclose(found.estimates.poles[0, 0, 0], again.poles)


def test_rows_reaches_sets_and_the_independent_check():
    signals = np.outer([1, 2j, -1], CLEAN) + 0.02 * white((3, 90))
    fit = fp.fit_set(signals, order=3, rows=25)
    assert abs(fit.poles[:, None] - textbook_poles(signals, "htls", 3, 25)).min(axis=1).max() < 1e-7
    each = fp.fit_set(signals, method="each", rows=25)
    np.testing.assert_allclose(each.poles[1], fp.fit(signals[1], method="htls", rows=25).poles)
    for method in ("htls", "pade"):
        assert fp.verify(quietly(fp.fit, X[:20], method=method, order=2, rows=14)[0]).digits > 6
    assert "only 2 of the 3" in quietly(fp.fit, X, method="hsvd", rows=3)[0].message


@pytest.mark.parametrize(
    ("call", "options", "text"),
    [
        (fp.fit, {"rows": 30}, "published method"),
        (fp.fit, {"method": "hsvd", "rows": 3, "order": 3}, "more than 3, and at most 87"),
        (fp.fit, {"method": "pade", "rows": 90}, "at most 89"),
        (fp.fit, {"method": "hsvd", "rows": 1.5}, "whole number, or a share"),
        (fp.fit, {"method": "hsvd", "rows": True}, "whole number, or a share"),
        (fp.fit, {"method": "hsvd", "rows": 30, "band": (0, 0.2)}, "no band"),
        (fp.fit_set, {"method": "pca", "rows": 30}, "has no shape"),
        (fp.fit_set, {"rows": 30, "offset": True}, "takes no mask"),
    ],
)
def test_a_shape_that_cannot_be_had_is_refused(call, options, text):
    with pytest.raises((TypeError, ValueError), match=text):
        call(X, **options)


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (CLEAN, {}),
        (CLEAN.real, {}),
        (CLEAN, {"rows": 12}),
        (CLEAN, {"colour": fp.NoiseModel(1, np.array([-0.7]))}),
    ],
    ids=["complex", "real", "a poor shape", "colour"],
)
def test_the_errors_of_every_published_method_cover(x, options):
    found = fp.study(x, [0.02], methods=PUBLISHED, replicates=150, **options)
    for name in ("frequency", "damping", "amplitude", "phase", "quality"):
        is_above_threshold = found.detection.min(axis=2) > 0.99
        assert getattr(found.coverage, name)[is_above_threshold].min() > 0.88
    assert is_above_threshold.sum() >= 2


def test_those_errors_are_the_scatter_on_average():
    def squared_errors(lines):
        return lines.errors.damping**2

    found = fp.study(CLEAN, [0.05], methods=["pade"], statistic=squared_errors, replicates=200)
    assert (found.rmse.damping / found.bound.damping).max() > 1.5
    np.testing.assert_allclose(np.sqrt(found.statistic.mean), found.rmse.damping, rtol=0.15)
