"""A relaxed state's anyons, against exact diagonalization, the models and their exact spins."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import torus

import quasihole as qh
from quasihole import tuning
from quasihole.compress.resolution import Effort, Resolution, Run
from quasihole.dmrg import anyon, ladder, rules, stage
from quasihole.driver.task import Task
from quasihole.energies.hamiltonian import _window_lengths
from quasihole.exact.mixture import sector_mean
from quasihole.observables.densities.round import checked_by_spin
from quasihole.runtime.threads import blas_on_one_thread

LAUGHLIN = qh.state("laughlin")
TRUE = qh.relax(LAUGHLIN, "screened:4")
K = np.array([0, 0.5, 1])


class Anyon(qh.Measurement):
    def __init__(self, interaction):
        self.interaction = interaction

    def evaluate(self, system):
        shape = system.shape(system.block.quasiholes[0].type)
        return {
            "energy": system.energy(self.interaction),
            "form_factor": system.form_factor(K),
            "spin": shape.moments[0, 0, 1],
            "dipole": shape.excess[0, 0]
            @ (shape.distances * np.exp(-((shape.distances / 25) ** 4))),
        }


def task_on(state, kind, perimeter, interaction, **settings):
    block = qh.Plane(state).with_quasiholes([0], types=kind)
    cylinder = qh.Cylinder(state, perimeter, **settings)
    return Task(Anyon(interaction), sector_mean(block, cylinder, [0]))


def on_one_cylinder(*system, **settings):
    """The finest run's numbers, on one cylinder of the way to the plane."""
    with blas_on_one_thread():
        return task_on(*system, **settings).numbers(Effort.VALUE)[0]


def test_the_gap_is_that_of_exact_diagonalization_on_a_long_torus():
    """Six electrons are within 2e-6 of eight, on so narrow a torus."""
    strengths, kinds = {1: 1, 3: 0.3}, ("fundamental", "quasielectron")
    exact = sum(torus.lowest_energy(6, orbitals, 5, strengths) for orbitals in (19, 17))
    exact -= 2 * torus.lowest_energy(6, 18, 5, strengths, sum(range(1, 18, 3)))
    true, model = (
        sum(
            on_one_cylinder(x, y, 5, strengths, level=8, cutoff=1e-7).values["energy"]
            for y in kinds
        )
        for x in (qh.relax(LAUGHLIN, strengths), LAUGHLIN)
    )
    assert true == pytest.approx(exact, abs=5e-6)
    assert model - true > 1e-4


def test_under_its_own_pseudopotential_only_the_quasielectron_relaxes():
    (hole, electron), (model_hole, model_electron) = (
        [
            on_one_cylinder(state, kind, 8, [0, 1], level=9, cutoff=1e-7).values
            for kind in ("fundamental", "quasielectron")
        ]
        for state in (qh.relax(LAUGHLIN, [0, 1]), LAUGHLIN)
    )
    assert hole["energy"] == pytest.approx(0, abs=2e-5)
    assert hole["form_factor"] == pytest.approx(model_hole["form_factor"], abs=1e-3)
    assert 0 < electron["energy"] < model_electron["energy"] - 1e-3


@pytest.mark.parametrize(("kind", "sign"), [("fundamental", -1), ("quasielectron", 1)])
def test_jain_s_anyons_have_their_charge_and_no_dipole(kind, sign):
    found = on_one_cylinder(qh.state("jain", "2/3"), kind, 8, "coulomb", cutoff=1e-5).values
    assert found["form_factor"][0] == pytest.approx(sign / 3, abs=1e-3)
    assert found["dipole"] == pytest.approx(0, abs=1e-2)


def test_a_non_abelian_anyon_is_the_model_s_where_that_is_nearly_exact():
    """Contact repulsion gives bosons at the filling 1 nearly Moore-Read's state."""
    model = qh.state("moore-read", 1)
    true, trial = (
        on_one_cylinder(x, "fundamental", 7, [1], level=7, cutoff=1e-5).values
        for x in (qh.relax(model, [1]), model)
    )
    assert true["form_factor"][0] == pytest.approx(-1 / 2, abs=1e-3)
    assert true["form_factor"][1] == pytest.approx(trial["form_factor"][1], abs=0.05)


@pytest.mark.filterwarnings("ignore::quasihole.errors.AccuracyWarning")
def test_every_command_takes_a_true_anyon(command, tmp_path):
    line = ["laughlin", "--relax", "--interaction=pseudo:0,1,0,0.1"]
    line += ["--perimeter=7.5", "--tolerance=0.5"]
    gap = command.json("gap", *line, "--out", tmp_path / "gap.nc")
    assert {"cutoff", "sweeps", "window", "perimeter"} <= {x for x, y in gap["budget"].items() if y}
    assert "relaxed by DMRG" in qh.load(tmp_path / "gap.nc").convention
    line += ["--type", "quasielectron"]
    energy = command.json("energy", *line, "--plane", "--at", "1,2")
    assert energy["energy"]["value"] == pytest.approx(
        gap["quasielectron_energy"]["value"], abs=1e-5
    )
    shape = command.json("density", *line, "--plane")
    assert shape["charge"]["value"] == pytest.approx(-1 / 3, abs=1e-4)
    # From far above, an impurity sees only the charge, and a little of the cylinder's density wave.
    trapped = command.json("molecule", *line, "--anyons", "1", "--impurity", "0,0,100,1")
    assert trapped["energy"]["value"][0] == pytest.approx(-1 / 300, rel=2e-2)


def test_an_anyon_that_does_not_fit_or_settle_says_so(monkeypatch):
    monkeypatch.setattr(tuning, "SETTLED_GAIN", -1e9)
    monkeypatch.setattr(tuning, "MOST_WINDOW_ROUNDS", 0)
    task = task_on(TRUE, "quasielectron", 5, "screened:4", cutoff=1e-5, cache=False)
    notes = task.estimate(task.numbers(Effort.VALUE)).notes
    assert "quasielectron does not fit the cylinder" in notes[0]
    assert "not settled" in notes[1]


def test_a_missed_spin_widens_the_errors_of_the_shape():
    fields = {"spin": qh.Measured(0.3, 0.01), "radius": qh.Measured(2.0, 0.03), "window": 9.0}
    widened, (note,) = checked_by_spin(fields, TRUE, TRUE.fundamental)
    assert (widened["spin"].error, widened["radius"].error) == pytest.approx((1 / 30, 0.1))
    assert "3.3 times" in note
    fields["spin"] = qh.Measured(0.61, 0.02)
    jain = qh.state("jain")
    assert checked_by_spin(fields, jain, jain.fundamental) == (fields, ())


def test_an_anyon_is_kept_in_the_cache(monkeypatch):
    def energy():
        for each in (ladder.LADDERS, anyon.HELD_ANYONS):
            monkeypatch.setattr(each, "_known", {})
        return on_one_cylinder(TRUE, None, 5.5, "screened:4", cutoff=1e-5).values["energy"]

    first = energy()
    monkeypatch.delattr(anyon, "_swept")
    assert energy() == first


def test_a_cached_anyon_is_not_joined_to_a_fluid_in_another_gauge(monkeypatch):
    """Another BLAS gives the same fluid with other signs."""

    def energy(cache=True):
        monkeypatch.setattr(ladder.LADDERS, "_known", {})
        found = on_one_cylinder(TRUE, None, 6.5, "screened:4", cutoff=1e-5, cache=cache)
        return found.values["energy"]

    def with_other_signs(*given):
        found = following(*given)
        rng, fluid = np.random.default_rng(0), found.fluid
        signs = [rng.choice([-1, 1], len(each)) for each in fluid.values]
        tensors = list(map(type(fluid.tensors[0]).scaled, fluid.tensors, signs, signs[1:] + signs))
        return replace(found, fluid=replace(fluid, tensors=tensors))

    energy()
    following = stage.stage_after
    monkeypatch.setattr(ladder, "stage_after", with_other_signs)
    assert energy() == pytest.approx(energy(cache=False), abs=1e-7)


def test_an_energy_s_window_holds_the_widest_anyon():
    names = [("laughlin", "1/2"), ("laughlin", "1/9"), ("jain", "4/9"), ("read-rezayi-6", None)]
    for name, perimeter, cutoff in itertools.product(names, (6, 30), (1e-5, 1e-8, 1e-13)):
        cylinder = qh.Cylinder(qh.relax(qh.state(*name)), perimeter, cutoff=cutoff)
        for decades in range(3):
            run = Resolution(4, cutoff * 10**decades, Run(0, decades), None)
            reach, *_ = _window_lengths(cylinder, run)
            assert anyon.half_width(cylinder, run.cutoff, np.inf) < reach


def test_a_window_past_the_memory_is_refused(monkeypatch):
    on_one_cylinder(TRUE, None, 5.5, "screened:4", cutoff=1e-5, max_memory=1)
    monkeypatch.setattr(rules, "BASE_BYTES", 1e9)
    with pytest.raises(qh.InputError, match="Allow more"):
        on_one_cylinder(TRUE, "quasielectron", 5.5, "screened:4", cutoff=1e-5, max_memory=1)


def test_a_dry_run_gives_the_memory_that_is_needed_and_refuses_nothing(command):
    line = "gap jain --filling 3/7 --tolerance 2e-3 --cutoff 1e-8 --max-memory 2 --dry-run"
    plan = command.json(*line.split())
    assert plan["memory"] == command.json(*line.replace("memory 2", "memory 99").split())["memory"]
    assert plan["memory"] > 2
    assert "last stage that fits" in plan["caveat"]
    assert "memory" not in " ".join(plan["notes"])


def test_a_model_s_gap_names_the_true_one():
    convention = qh.gap(qh.Plane(LAUGHLIN, 1e-2)).convention
    assert "do not show that this state is the ground state" in convention
    assert "--relax" in convention


@pytest.mark.parametrize(
    "line",
    [
        "density laughlin --relax",
        "density laughlin --relax --plane --type 2/3",
        "density jain --plane --at 0,0 --at 5,0",
        "energy moore-read --relax --plane --at 0,0 --type psi",
        "molecule laughlin --relax --anyons 2",
        "pair jain",
    ],
)
def test_other_anyons_are_refused_at_once(line, command):
    assert "in gap, density --plane" in command(*line.split(), "--dry-run", status=2).err


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "tolerance", "gap", "error"),
    [("laughlin", 5e-4, 0.0799, 1e-4), ("jain", 2e-3, 0.0411, 7e-4)],
)
def test_the_gaps_are_those_of_an_independent_program(name, tolerance, gap, error):
    found = qh.gap(qh.Plane(qh.relax(qh.state(name), "screened:4"), tolerance)).gap
    assert abs(found.value - gap) < found.error + error


@pytest.mark.long
def test_the_shape_is_that_of_an_independent_program():
    found = qh.density(qh.Plane(TRUE).with_quasiholes([0]), wave_numbers=[0.5, 1, 1.5])
    assert found.probed_form_factor.value == pytest.approx([-0.390, -0.646, -1.445], abs=2e-2)
    assert abs(found.spin.value - 1 / 3) < found.spin.error
