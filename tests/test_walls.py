"""A free anyon as a wall, against the pinned anyon that is a superposition of walls."""

import contextlib
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy

import quasihole as qh
from quasihole.compress.resolution import resolution
from quasihole.compress.workspace import ModelChains, Workspace
from quasihole.contract.matrix_elements import elements
from quasihole.contract.one_body import one_body_of, string_rules
from quasihole.exact.insertions import Layout
from quasihole.exact.mixture import Mixture, wall_mean
from quasihole.exact.operators import lowest_gap
from quasihole.interactions.operators import Background, TwoBodyOperator
from quasihole.states.cylinder import Quasihole
from quasihole.states.superposition import as_superposition

LAUGHLIN = qh.Plane(qh.state("laughlin"))


@pytest.mark.parametrize(
    ("name", "filling", "tree"),
    [("laughlin", None, "1,1"), ("moore-read", 1, "sigma,psi"), ("rr", None, "sigma1,sigma2")],
)
def test_a_pinned_anyon_is_a_gaussian_mixture_of_its_walls(name, filling, tree):
    cylinder = qh.Cylinder(qh.state(name, filling), 8, 3, cutoff=1e-12, cache=False)
    pinned, spacing = cylinder.with_quasiholes([0.3], tree), cylinder.spacing
    chains = ModelChains(Workspace(), resolution(cylinder), (pinned,))
    (insertion,) = Layout(pinned).insertions
    charge, bond = cylinder.state.charge(insertion.type), spacing * (insertion.bond - 0.5)
    gap = Fraction(lowest_gap(insertion.type, insertion.cuts, insertion.charge))
    walls, weights, gaussians = [], [], []
    for mode in gap.limit_denominator(1000) % 1 + np.arange(-12, 12):
        centre = bond + spacing * float(mode / charge)
        wall = replace(pinned, quasiholes=(Quasihole(complex(centre), insertion.type, mode),))
        with contextlib.suppress(qh.InputError):  # The level holds no higher modes.
            (own,) = elements([([wall], [wall])], chains)
            gaussian = -charge * (centre - 0.3) ** 2
            weights.append(own.overlap.real.item() * math.exp(own.log_scale + gaussian))
            walls.append(wall)
            gaussians.append(gaussian)
    (whole,) = elements([([pinned], [pinned])], chains)
    assert sum(weights) == pytest.approx(
        whole.overlap.real.item() * math.exp(whole.log_scale), 1e-12
    )
    weights = np.divide(weights, sum(weights))
    assert np.sum(weights > 0.01) > 1

    rules = replace(string_rules(cylinder, chains.resolution), reach=0)
    occupations = [
        one_body_of(Mixture((as_superposition(x),)), chains, rules, (-6, 6), (-6, 6)).occupations
        for x in (pinned, *walls)
    ]
    assert weights @ occupations[1:] == pytest.approx(occupations[0], abs=1e-9)
    operator = TwoBodyOperator(cylinder, qh.interaction("screened:1"), 20, 1e-6, Background())
    whole, *parts = elements([([x], [x]) for x in (pinned, *walls)], chains, operator, (-10, 10))
    scales = np.exp(np.add(gaussians, [x.log_scale - whole.log_scale for x in parts]))
    rebuilt = scales @ [(x.operator.item(), x.overlap.item()) for x in parts]
    assert rebuilt == pytest.approx([whole.operator.item(), whole.overlap.item()], rel=1e-12)


@pytest.mark.parametrize(("name", "kind", "count"), [("laughlin", "2/3", 2), ("rr", None, 3)])
def test_the_walls_that_stand_for_an_anyon(name, kind, count):
    state = qh.state(name)
    walls = wall_mean(state.quasihole_type(kind), qh.Cylinder(state))
    assert len(walls.without_mirror_images().states) == count
    centre = walls.mean(lambda wall: wall.positions[0].real)
    assert centre == pytest.approx(-walls.cylinder.spacing / 2)


@pytest.fixture(scope="module")
def quasihole():
    return qh.density(LAUGHLIN.with_quasiholes([0]), radius_limit=20)


def test_laughlin_s_form_factor(quasihole):
    assert quasihole.k[[0, 1, -1]] == pytest.approx([0, 0.05, 3])
    found = quasihole.form_factor[[0, 10, 20, 30, 40]]
    # From an independent script.
    expected = [-1 / 3, -0.4250, -0.7753, -1.0945, -0.7374]
    assert (abs(found.value - expected) < found.errors + 5e-5).all()
    assert found.errors[1] < 1e-3 < quasihole.form_factor.errors[-1]


def test_the_form_factor_gives_a_density_that_a_pinned_field_measures():
    class Both(qh.Measurement):
        def evaluate(self, system):
            k, radii = np.linspace(0, 3.5, 71), np.array([1.0, 2.5])
            waves = (
                system.form_factor(k) * np.exp(-(k**2)) * k * scipy.special.j0(np.outer(radii, k))
            )
            return {
                "walls": 1 / 3 + scipy.integrate.simpson(waves, x=k),
                "pinned": system.density(radii),
            }

    result = qh.measure(Both(), LAUGHLIN.with_quasiholes([0]))
    assert result.walls.value == pytest.approx(result.pinned.value, abs=3e-4)
    with pytest.raises(qh.InputError, match="on the plane"):
        qh.measure(Both(), LAUGHLIN.cylinder(8, 4).with_quasiholes([0]))


def test_a_user_s_scan_gives_the_built_in_energies():
    class Scan(qh.Measurement):
        def evaluate(self, system):
            return {"energy": [system.moved_to([0, 1j * d]).energy("screened:1") for d in (2, 3)]}

    plane = qh.Plane(qh.state("laughlin", "1/2"), 1e-2)
    ours = qh.splitting(plane, "screened:1", separations=[2, 3]).energy[:, 0]
    theirs = qh.measure(Scan(), plane.with_quasiholes([0, 2])).energy
    assert theirs.value == pytest.approx(ours.value, abs=1e-5)
    assert theirs.error < abs(np.diff(ours.value))


def test_the_creation_energy_in_a_higher_landau_level_has_no_power_of_the_perimeter_left():
    """The images' term in 1/L³ is about 1.2 Q/L³, which differs by 3e-4 between these two."""
    state = qh.state("laughlin", "1/2")
    narrow, wide = (
        qh.energy(qh.Plane(state, 1, perimeter=x).with_quasiholes([0]), landau_level=1).energy
        for x in (11, 15)
    )
    assert narrow.value == pytest.approx(wide.value, abs=1e-4)


def test_a_dilute_state_s_long_ripples_are_within_its_energy():
    plane = qh.Plane(qh.state("laughlin", "1/4"), 3e-5)
    energy = qh.energy(plane.with_quasiholes([0]), [1, 0, 0.4]).energy  # Its own interaction.
    assert abs(energy.value) < energy.error < 3e-5
