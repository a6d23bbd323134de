"""Chains of integrators and delays, whose poles set no scale; and hidden modes."""

import numpy as np
import pytest
from scipy import signal, sparse

import fastpade as fp


def chain(n, pole=0.0, decades=0):
    """``G = 1 / (z - pole)**n``, with the states in random units."""
    units = 10 ** np.random.default_rng(n).uniform(-decades, decades, n)
    a = (np.eye(n, k=-1) + pole * np.eye(n)) * units / units[:, None]
    return fp.System(a, np.eye(n)[0] / units, np.eye(n)[-1] * units)


@pytest.mark.parametrize("n", [2, 3, 5, 20])
@pytest.mark.parametrize("pole", [0, -1e-3, -1e-9, 1])
@pytest.mark.parametrize("eps", [1e-12, 1e-3, 1e9])
@pytest.mark.parametrize("decades", [0, 6])
def test_the_pseudospectrum_of_a_chain_is_a_disc(n, pole, eps, decades):
    system, size = chain(n, pole, decades), eps ** (1 / n)
    for call, centre in (fp.abscissa, pole), (fp.radius, abs(pole)):
        found = call(system, eps)
        assert found.value == pytest.approx(centre + size, 1e-9)
        assert found.certified


@pytest.mark.parametrize("n", [5, 30])
@pytest.mark.parametrize("decades", [0, 6])
def test_a_pure_delay_has_the_gain_1(n, decades):
    found = fp.hinf_norm(chain(n, 0, decades), discrete=True)
    assert found.value == pytest.approx(1, 1e-12)
    assert found.certified


@pytest.mark.parametrize(("taps", "cutoff"), [(11, 0.33), (21, 0.33), (31, 0.2), (41, 0.3)])
def test_fir_filters(taps, cutoff):
    h, n = signal.firwin(taps, cutoff), taps - 1
    system = fp.System(np.eye(n, k=-1), np.eye(n)[0], h[1:], h[0])
    circle = np.exp(1j * np.linspace(0, np.pi, 20001))

    def highest(radius):
        return abs(np.polyval(h[::-1], 1 / (radius * circle))).max()

    peak, edge = fp.hinf_norm(system, discrete=True), fp.radius(system, 1e-3)
    assert peak.value == pytest.approx(highest(1), 1e-7)
    assert highest(edge.value) == pytest.approx(1e3, 1e-5)
    assert peak.certified
    assert edge.certified


@pytest.mark.parametrize("n", [400, 3000])
@pytest.mark.parametrize("below", [1, 1.6, 2])
def test_long_rods_and_streams_stay_within_the_range_of_doubles(n, below):
    """From end to end of a tridiagonal matrix, G is a product over its eigenvalues."""
    a = sparse.diags_array([below, -2.0, 2 - below], offsets=[-1, 0, 1], shape=(n, n))
    first, z = np.eye(1, n)[0], 1j * np.geomspace(1e-7, 10, 20)
    poles = 2 * np.sqrt(below * (2 - below)) * np.cos(np.arange(1, n + 1) * np.pi / (n + 1)) - 2
    true = np.log(abs(z[:, None] - poles)).sum(axis=1) - (n - 1) * np.log(below)
    system = fp.System(a, first, first[::-1])
    found = np.log(fp.sigma_min(system, z))
    np.testing.assert_allclose(np.minimum(found, 600), np.minimum(true, 600), 0, 1e-6)
    if n > 1000:
        assert fp.hinf_norm(system).value == pytest.approx(np.exp(-true[0]), 1e-2)


@pytest.mark.parametrize("angle", [0, 0.6])
def test_an_unstable_mode_that_the_output_does_not_show(angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    a = turn @ np.diag([-1, 1]) @ turn.T
    with pytest.warns(fp.ConvergenceWarning, match="does not show"):
        found = fp.transient(fp.System(a, turn[:, 0], turn[:, 0]))
    assert (found.peak, found.kreiss, found.converged) == (
        pytest.approx(1),
        pytest.approx(1),
        False,
    )
    faint = turn @ [1, 1e-3]
    assert fp.transient(fp.System(a, faint, faint)).peak == np.inf


def test_a_zero_of_the_gain_does_not_stretch_its_plot():
    ax = fp.hinf_norm(signal.dlti(*signal.ellip(5, 1, 40, 0.3)), discrete=True).plot()
    assert ax.get_ylim()[0] > 1e-6
