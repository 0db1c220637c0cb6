"""Two anyons' own levels."""

import math

import numpy as np
import pytest

import quasihole as qh


@pytest.fixture(scope="module")
def plane():
    return qh.Plane(qh.state("laughlin", "1/2"), 1e-2, perimeter=10, level=4)


@pytest.fixture(scope="module")
def levels(plane):
    return qh.pair(plane, "screened:1", count=4, separation=3.5)


def test_the_weights_are_nearly_poisson_s_and_the_second_level_binds(levels):
    assert levels.angular_momentum.tolist() == [[0.5, 2.5, 4.5, 6.5]]
    poisson = np.array([(3.5**2 / 8) ** x / math.gamma(x + 1) for x in levels.angular_momentum[0]])
    assert levels.weight.value[0] == pytest.approx(poisson / poisson.sum(), abs=0.05)
    assert levels.energy.value[0, 0] > 0 > levels.energy.value[0, 1]


@pytest.mark.long
def test_the_levels_give_a_pinned_pair_s_energy_at_other_separations(plane, levels):
    distances = np.array([3.0, 4.0])  # A closer pair is not converged at this level.
    growth = (distances[:, None] / levels.separation) ** (2 * levels.angular_momentum[0])
    weights = levels.weight.value[0] * growth
    pinned = qh.splitting(plane, "screened:1", separations=distances).energy[:, 0]
    mean = weights @ levels.energy.value[0] / weights.sum(axis=1)
    assert (abs(mean - pinned.value) < pinned.errors).all()
    assert pinned.error < np.ptp(mean) / 5


def test_files_and_figures(levels, command, tmp_path):
    qh.save(levels, tmp_path / "a.nc")
    shown = command.json("show", tmp_path / "a.nc", "--plot", tmp_path / "a.png")
    assert shown["energy"]["value"] == levels.energy.value.tolist()
    assert (tmp_path / "a.png").stat().st_size


def test_the_command_passes_on_its_options(command):
    line = "pair laughlin --interaction screened:1 --count 4 --dry-run --separation"
    assert command.json(*line.split(), 8)["seconds"] > command.json(*line.split(), 4)["seconds"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pair gaffnian", "screening"),
        ("pair moore-read --type sigma,psi", "equal"),
        ("pair laughlin --count 7", "levels"),
    ],
)
def test_bad_input(command, line, message):
    assert message in command(*line.split(), status=2).err
