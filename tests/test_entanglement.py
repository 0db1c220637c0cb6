"""Real-space entanglement."""

import itertools
import math
from collections import Counter, defaultdict

import brute_force
import numpy as np
import pytest
from scipy.special import erfc

import quasihole as qh


def plain_spectrum(cylinder, left_weights):
    """Send each particle left or right in every way, and decompose."""
    fermionic, matrices = cylinder.state.fermionic, defaultdict(lambda: defaultdict(complex))

    def norm(state):
        return math.sqrt(math.prod(map(math.factorial, Counter(state).values())))

    for state, amplitude in brute_force.vector(cylinder).items():
        for sides in itertools.product((0, 1), repeat=len(state)):
            left, right = (
                tuple(j for j, x in zip(state, sides, strict=True) if x == n) for n in (0, 1)
            )
            swaps = fermionic * sum(a > b for a, b in itertools.combinations(sides, 2))
            weight = np.prod(left_weights[list(left)]) * np.prod(1 - left_weights[list(right)])
            factor = (-1) ** swaps * math.sqrt(weight) * norm(left) * norm(right) / norm(state)
            matrices[len(left)][left, right] += factor * amplitude
    spectra = []
    for entries in matrices.values():
        rows, columns = (sorted({key[n] for key in entries}) for n in (0, 1))
        matrix = [[entries.get((row, column), 0) for column in columns] for row in rows]
        spectra += list(np.linalg.svd(matrix)[1] ** 2)
    return np.sort(spectra)[::-1] / sum(spectra)


@pytest.mark.parametrize(
    ("name", "filling", "electrons", "options"),
    [
        ("laughlin", "1/3", 3, {}),
        ("moore-read", "1/2", 4, {"position": 1.7}),
        ("read-rezayi", "3/2", 5, {}),
        ("laughlin", "1/2", 4, {"cut": "orbital"}),
    ],
)
def test_a_droplet_s_spectrum_is_brute_force_s(name, filling, electrons, options):
    cylinder = qh.Cylinder(qh.state(name, filling), 7, 10, electrons=electrons)
    found = qh.entanglement(cylinder, **options)
    beyond = cylinder.spacing * np.arange(20) - found.position
    expected = plain_spectrum(cylinder, erfc(beyond * (1e3 if "cut" in options else 1)) / 2)
    weights = np.sort(found.schmidt_weights.value)[::-1]
    assert weights == pytest.approx(expected[: len(weights)], abs=1e-10)
    assert weights.sum() == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "sector", "counts"),
    [("laughlin", "1", [1, 1, 2, 3]), ("moore-read", "sigma", [1, 2, 4, 8])],
)
def test_the_spectrum_has_the_cft_s_counting(command, name, sector, counts, tmp_path):
    line = f"entanglement {name} --perimeter 10 --level 5 --sector {sector}"
    command(*line.split(), "--out", tmp_path / "a.nc", "--plot", tmp_path / "a.png")
    found = qh.load(tmp_path / "a.nc")
    central = found.schmidt_charges == min(found.schmidt_charges, key=abs)
    assert list(np.bincount(found.schmidt_momenta[central])[:4]) == counts


def test_the_infinite_cylinder_is_a_long_droplet_s_middle():
    laughlin = qh.state("laughlin")
    droplet = qh.Cylinder(laughlin, 7, 6, electrons=24)
    position = 35.2 * droplet.spacing
    finite, infinite = (
        qh.entanglement(x, position=position) for x in (droplet, qh.Cylinder(laughlin, 7, 6))
    )
    assert finite.entropy.value == pytest.approx(infinite.entropy.value, abs=1e-5)


def test_the_orbital_cut_is_the_ground_state_s():
    cylinder = qh.Cylinder(qh.state("moore-read"), 8, 5)
    found = qh.entanglement(cylinder, "sigma", "Orbital").entropy
    assert found.value == pytest.approx(qh.ground(cylinder, "sigma").entropies.value[0])


def test_an_entropy_s_error_covers_the_higher_levels():
    low, high = (qh.entanglement(qh.Cylinder(qh.state("laughlin"), 13, n)).entropy for n in (6, 10))
    assert low.error / 8 < abs(low.value - high.value) < low.error


def test_topological_entropy():
    found = qh.entanglement(qh.Plane(qh.state("laughlin"), 0.02)).topological_entropy
    assert abs(found.value - math.log(3) / 2) < found.error < 0.02


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("entanglement laughlin --cut diagonal", "real-space"),
        ("entanglement laughlin --plane --cut orbital", "1/L"),
        ("entanglement laughlin --electrons 4 --position 50", "position"),
    ],
)
def test_bad_input(command, line, message):
    assert message in command(*line.split(), status=2).err
