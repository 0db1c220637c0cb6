"""The neutral mode in the single-mode approximation."""

import numpy as np
import pytest
import scipy

import quasihole as qh
from quasihole.observables.neutral import WAVE_NUMBERS, _dispersion


@pytest.fixture(scope="module")
def laughlin():
    return qh.neutral(qh.Plane(qh.state("laughlin"), 3e-3))


def test_laughlin_s_roton(laughlin):
    # From an independent script, which integrated the structure factor of release 0.3.0.
    gap = laughlin.gap[[10, 20, 30, 40]]
    assert laughlin.k[[10, 20, 30, 40]].tolist() == pytest.approx([0.5, 1, 1.5, 2])
    assert np.all(abs(gap.value - [0.1292, 0.0891, 0.0795, 0.1213]) < gap.errors + 1e-4)
    assert abs(laughlin.minimum.value - 0.0768) < laughlin.minimum.error + 1e-4
    assert abs(laughlin.minimum_k.value - 1.34) < laughlin.minimum_k.error + 0.01
    assert laughlin.largest_error < 3e-3
    assert "upper bound" in laughlin.convention


def test_the_long_wave_limit_continues_the_curve(laughlin):
    extrapolated = np.polynomial.polynomial.polyfit(
        laughlin.k[1:6] ** 2, laughlin.gap.value[1:6], 2
    )
    assert laughlin.long_wave_limit.value == pytest.approx(extrapolated[0], abs=1e-6)


class GaussianFactor:
    """S̄ = k⁴ exp(−k²/2), in place of a measured one."""

    def over_fourth_power(self, k):
        return np.exp(-(k**2) / 2)

    def on_plane(self, k):
        return k**4 * self.over_fourth_power(k)


@pytest.mark.parametrize(("name", "level"), [("coulomb", 0), ("pseudo:0.3,1", 1)])
def test_the_integral_against_adaptive_quadrature(name, level):
    interaction, factor, k = (
        qh.interaction(name, level),
        GaussianFactor(),
        WAVE_NUMBERS[27],
    )

    def integrand(angle, p):
        change = factor.on_plane(abs(k + p * np.exp(1j * angle))) - factor.on_plane(p)
        return p * interaction.projected(p) * np.sin(k * p * np.sin(angle) / 2) ** 2 * change

    total, _ = scipy.integrate.dblquad(integrand, 0, 12, 0, np.pi, epsabs=1e-6)
    expected = total / np.pi**2 / factor.on_plane(k)
    assert _dispersion(interaction, factor)[27] == pytest.approx(expected, abs=1e-6)


def test_a_repulsion_that_only_costs_beyond_contact_makes_the_state_unstable():
    plane = qh.Plane(qh.state("laughlin", "1/2"), 0.1)
    assert qh.neutral(plane, "pseudo:1").minimum.value > 0.3  # Its own Hamiltonian.
    with pytest.warns(qh.AccuracyWarning, match="unstable"):
        qh.neutral(plane, "pseudo:0,0,1")


def test_the_command_its_files_its_figure_and_a_study(command, tmp_path):
    line = "neutral", "laughlin", "--filling", "1/2", "--tolerance", 0.1, "--landau-level", 1
    output = command.json(*line, "--out", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    assert command.json("show", tmp_path / "a.csv") == output
    assert output["inputs"]["landau_level"] == 1
    assert (output["k"][0], len(output["gap"]["errors"])) == (0, len(output["k"]))
    assert command.json(*line, "--dry-run")["memory"] < 0.5
    (tmp_path / "a.toml").write_text(
        'command = "neutral"\nstate = "laughlin"\nfilling = "1/2"\ntolerance = 0.1\n'
        "[sweep]\nlandau_level = [1]"
    )
    with pytest.warns(qh.AccuracyWarning, match="At landau_level 1: .* negative"):
        dataset = qh.run_study(tmp_path / "a.toml", workers=1).dataset
    assert dataset.minimum.item() == pytest.approx(output["minimum"]["value"], abs=1e-6)


def test_bad_input(command):
    assert "screening" in command("neutral", "gaffnian", status=2).err
    assert "interaction" in command("neutral", "laughlin", "--interaction", "none", status=2).err
    with pytest.raises(qh.InputError, match="Plane"):
        qh.neutral(qh.Cylinder(qh.state("laughlin")))
