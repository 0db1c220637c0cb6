"""What people type: each form gives the plain one's result, or a clear error."""

from fractions import Fraction

import numpy as np
import pytest
import xarray

import quasihole as qh

SMALL = "--perimeter", 6, "--level", 4
LAUGHLIN = qh.Cylinder(qh.state("laughlin"), 6, 4)


@pytest.mark.parametrize("level", [4.0, np.float32(4), np.array(4), xarray.DataArray(4.0)])
def test_whole_numbers_in_any_type(level):
    assert qh.Cylinder(qh.state("laughlin"), np.array(6.0), level) == LAUGHLIN


@pytest.mark.parametrize("kind", [complex, np.complex64])
def test_a_complex_grid_is_never_read_as_pairs(kind):
    grid = np.array([[1 + 2j, 3 - 1j], [0.5j, 2]], kind)
    for attempt in (LAUGHLIN.with_quasiholes, lambda probes: qh.density(LAUGHLIN, probes)):
        with pytest.raises(qh.InputError, match="ravel"):
            attempt(grid)
    assert LAUGHLIN.with_quasiholes(grid.real).positions == [2j, 1 + 3j]
    assert LAUGHLIN.with_quasiholes([np.array(1 + 2j)]).positions == [1 + 2j]


@pytest.mark.parametrize("written", ["-1+2j", "-1 + 2i", "(-1+2J),flux", "−1+2j"])
def test_complex_positions_on_the_command_line(command, written):
    inputs = command.json("density", "laughlin", "--at", written, "--probe", "3j", *SMALL)["inputs"]
    assert (inputs["at"], inputs["probes"]) == ([[-1, 2]], [[0, 3]])
