"""Touchstone files."""

from pathlib import Path

import numpy as np
import pytest

from fastpade._io.touchstone import is_touchstone, read_touchstone

pytest.importorskip("skrf")

# Two ports come in the order S11, S21, S12, S22.
TWO_PORTS = "! a comment\n# MHz S DB R 50\n1 0 0 -20 90 -40 0 0 180\n2 0 0 -20 -90 -40 0 0 180\n"


def test_units_formats_and_the_order_of_ports():
    frequencies, traces = read_touchstone(Path("a.S2P.gz"), TWO_PORTS)
    assert frequencies.tolist() == [1e6, 2e6]
    expected = {"S11": [1, 1], "S12": [0.01, 0.01], "S21": [0.1j, -0.1j], "S22": [-1, -1]}
    assert list(traces) == list(expected)
    np.testing.assert_allclose(list(traces.values()), list(expected.values()), atol=1e-15)


def test_it_is_known_by_its_ending_or_its_options():
    assert is_touchstone(Path("a.s1p"), "1 2 3\n")
    assert is_touchstone(Path("a.txt"), TWO_PORTS)
    assert not is_touchstone(Path("a.txt"), "# Hz signal\n1 2\n")


@pytest.mark.parametrize("text", [TWO_PORTS[:-9], "# MHz S DB R 50\n", TWO_PORTS + "3 a b\n"])
def test_a_damaged_file_is_refused(text):
    with pytest.raises(ValueError, match="Touchstone"):
        read_touchstone(Path("a.s2p"), text)
