"""Relaxed states and Jain's, against TeNPy, identities and the model states."""

import contextlib
import functools
import math
import re
import warnings

import numpy as np
import pytest

import quasihole as qh
from quasihole.accuracy.cost import Cost
from quasihole.dmrg import anyon, growth, ladder, rules, stage
from quasihole.exact.auxiliary_space import Cut
from quasihole.observables.energies.result import EnergyMeasurement
from quasihole.runtime.progress import reporting_to
from quasihole.states import policy

LAUGHLIN = qh.state("laughlin")
TRUE = qh.relax(LAUGHLIN, "screened:4")
SMALL = qh.Cylinder(TRUE, 8, cutoff=1e-6)


@functools.cache
def energy_of(cylinder):
    return qh.energy(cylinder)


@pytest.fixture
def forgetful(monkeypatch):
    """A function after which nothing is in memory, as in a new process."""

    def forget():
        for each in (ladder.LADDERS, anyon.HELD_ANYONS):
            monkeypatch.setattr(each, "_known", {})

    forget()
    return forget


@pytest.mark.parametrize(("root", "filling", "perimeter"), [("010", "1/3", 8), ("10", "1/2", 6)])
def test_the_energy_is_tenpy_s(root, filling, perimeter):
    pytest.importorskip("tenpy")
    import tenpy_dmrg

    state = qh.relax(qh.state("laughlin", filling), "screened:4")
    with warnings.catch_warnings(action="ignore"):
        theirs = tenpy_dmrg.ground_state(root, perimeter, 24, 0, state.fermionic, 1e-5, 1e-6)
    ours = qh.energy(qh.Cylinder(state, perimeter, cutoff=1e-8)).energy
    expected = theirs["energy"] + tenpy_dmrg.own_images(perimeter)
    model = qh.energy(qh.Cylinder(state.start, perimeter, 8), "screened:4").energy
    assert ours.value == pytest.approx(expected, abs=1e-5)
    assert model.value - ours.value > 5e-5


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "perimeter", "energy", "entropy"),
    [
        ("laughlin", 12, -0.3254897, 1.3142),
        ("laughlin", 16, -0.3253657, 1.9235),
        ("jain", 14, -0.3482087, 1.9547),  # At the bond dimension 400, settled to 3e-11.
    ],
)
def test_wider_cylinders_have_tenpy_s_recorded_values(name, perimeter, energy, entropy):
    cylinder = qh.Cylinder(qh.relax(qh.state(name), "screened:4"), perimeter, cutoff=1e-9)
    assert qh.energy(cylinder).energy.value == pytest.approx(energy, abs=1e-6)
    assert qh.ground(cylinder).entropies.value.max() == pytest.approx(entropy, abs=6e-4)


def test_laughlin_s_state_stays_as_it_is_under_its_own_pseudopotential():
    own, model = (qh.Cylinder(x, 7, 8) for x in (qh.relax(LAUGHLIN, [0, 1]), LAUGHLIN))
    found = qh.energy(own)
    assert abs(found.energy.value) < found.energy.error < 1e-4
    assert found.fidelity.value == pytest.approx(1, abs=1e-6)
    # The cut in real space exchanges orbitals here, and is the CFT's own there.
    ours, theirs = (qh.entanglement(x, position=0.3) for x in (own, model))
    assert abs(ours.entropy.value - theirs.entropy.value) < ours.entropy.error < 2e-3
    for name in ("schmidt_charges", "schmidt_momenta", "entanglement_energies"):
        first, second = (
            getattr(x, name)[np.argsort(x.entanglement_energies)[:5]] for x in (ours, theirs)
        )
        assert first == pytest.approx(second, abs=5e-3)


def test_the_model_and_the_bare_root_relax_to_one_state(monkeypatch, forgetful):
    expected = energy_of(SMALL).energy
    forgetful()
    monkeypatch.setattr(type(TRUE), "model", None)
    found = qh.energy(qh.Cylinder(TRUE, 8, cutoff=1e-6, cache=False))
    assert found.fidelity is None
    assert found.energy.value == pytest.approx(expected.value, abs=3e-6)


@pytest.mark.parametrize(
    ("name", "filling", "sector", "level", "margin"),
    [("moore-read", "1/2", "1", 1, 3e-3), ("moore-read", 1, "sigma", 0, None)],
)
@pytest.mark.filterwarnings("ignore:This state is no gapped fluid")
def test_the_energy_never_exceeds_the_model_s(name, filling, sector, level, margin):
    """It lies lower by more than its error.

    At 5/2 so narrow a cylinder has no fluid. If the stages end early, the error then spans the
    whole gain, so that case has a fixed margin.
    """
    model = qh.state(name, filling)
    perimeter = 1.5 * math.sqrt(2 * math.pi * model.cell)
    true, trial = (
        qh.energy(
            qh.Cylinder(x, perimeter, 8, cutoff=cutoff).with_quasiholes(tree=[sector]),
            "coulomb",
            level,
        )
        for x, cutoff in [(qh.relax(model, "coulomb", level), 1e-6), (model, None)]
    )
    assert true.energy.value < trial.energy.value - (margin or true.energy.error)
    assert 0.9 < true.fidelity.value < 1


def test_hellmann_and_feynman():
    """The energy's slope in V₃ is the mean of that pseudopotential alone."""
    low, middle, high = (
        qh.Cylinder(qh.relax(LAUGHLIN, {1: 1, 3: x}), 7) for x in (0.25, 0.3, 0.35)
    )
    slope = (qh.energy(high).energy - qh.energy(low).energy).value / 0.1
    mean, model = (qh.energy(x, {3: 1}).energy.value for x in (middle, qh.Cylinder(LAUGHLIN, 7, 8)))
    assert abs(slope - mean) < abs(model - mean) / 30


def test_jain_s_state_takes_the_interaction_of_its_energy(command, tmp_path):
    line = "jain --perimeter 8 --cutoff 1e-5 --interaction screened:2"
    found = command.json(
        "energy", *line.split(), "--out", tmp_path / "a.nc", "--plot", tmp_path / "a.svg"
    )
    cylinder = qh.Cylinder(qh.state("jain"), 8, cutoff=1e-5)
    assert qh.energy(cylinder, "screened:2").energy.value == found["energy"]["value"]
    assert "fidelity" not in found
    assert {"cutoff", "sweeps", "operator"} <= {x for x, size in found["budget"].items() if size}
    assert "relaxed" in (tmp_path / "a.svg").read_text()
    assert qh.load(tmp_path / "a.nc").inputs["relaxed_under"]["interaction"] == "screened:2"
    assert command.json("ground", *line.split())["root_pattern"] == "01010"
    gaffnian = qh.energy(qh.Cylinder(qh.state("gaffnian"), 8, 6), "screened:2").energy
    assert found["energy"]["value"] < gaffnian.value


def test_the_export_to_tenpy():
    pytest.importorskip("tenpy")
    exported = qh.to_tenpy(SMALL).expectation_value("N")
    assert exported == pytest.approx(
        qh.density_matrix(SMALL, range(3)).value.diagonal().real, abs=1e-4
    )


def test_the_cache_resumes_and_tells_functions_apart(forgetful, monkeypatch):
    def energy(gate, cutoff, cache=True):
        forgetful()
        state = qh.relax(LAUGHLIN, lambda q: 2 * np.pi * np.tanh(gate * q) / q)
        return qh.energy(qh.Cylinder(state, 6, cutoff=cutoff, cache=cache), "coulomb").energy.value

    cutoffs, swept = [], stage._swept
    monkeypatch.setattr(stage, "_swept", lambda *x: cutoffs.append(x[3].cutoff) or swept(*x))
    energy(1, 1e-5)
    cutoffs.clear()
    first = energy(1, 1e-6)
    assert cutoffs == [1e-6, 1e-5]  # The second has the rough operator.
    assert energy(0.5, 1e-6) != pytest.approx(first, abs=1e-9)
    cutoffs.clear()
    assert energy(1, 1e-6) == first
    tighter = energy(1, 1e-7)
    assert cutoffs == [1e-7, 1e-6]
    assert energy(1, 1e-7, cache=False) == tighter


def test_progress_shows_the_energy_and_an_interrupt_loses_no_stage(forgetful):
    titles, cylinder = [], qh.Cylinder(TRUE, 7, cutoff=1e-6)

    def listen(title, done, total):
        titles.append(title)
        if "cutoff 1e-06" in title and "energy" in title and "stopped" not in titles:
            titles.append("stopped")
            raise KeyboardInterrupt

    with reporting_to(listen):
        with contextlib.suppress(KeyboardInterrupt):
            qh.energy(cylinder)
        forgetful()
        found = qh.energy(cylinder).energy.value
    later = [x for x in titles[titles.index("stopped") :] if "energy" in x]
    assert not any("cutoff 0.0001" in x for x in later)
    last = [x for x in later if "1e-06, bond dimension" in x][-1]
    assert float(last.split()[-1]) == pytest.approx(found, abs=1e-3)


def test_memory_past_the_limit_keeps_the_best_stage(monkeypatch, forgetful):
    monkeypatch.setattr(rules, "BASE_BYTES", 0.3e9 - 3e5)
    with pytest.warns(qh.AccuracyWarning, match="does not fit in memory"):
        found = qh.energy(qh.Cylinder(TRUE, 8, cutoff=1e-12, max_memory=0.3, cache=False)).energy
    expected = energy_of(SMALL).energy
    assert abs(found.value - expected.value) < found.error + expected.error


@pytest.mark.parametrize(
    "line",
    [
        "laughlin --landau-level 2 --perimeter 12 --cutoff 1e-6",
        "moore-read --landau-level 1 --sector sigma --perimeter 7.5",
        pytest.param("laughlin --landau-level 2", marks=pytest.mark.long),
        pytest.param("laughlin --filling 1/9", marks=pytest.mark.long),
        pytest.param("moore-read", marks=pytest.mark.long),
    ],
)
@pytest.mark.filterwarnings("ignore::quasihole.errors.AccuracyWarning")
def test_a_state_that_is_no_fluid_says_so(line, command):
    found = command.json("energy", *line.split(), "--relax")
    assert "no gapped fluid" in " ".join(found["notes"])
    assert found["is_fluid"] is False


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("ground --perimeter 10 --interaction pseudo:0,0.443,0,0.277,0,0.218", "fidelity"),
        ("energy --perimeter 9 --interaction pseudo:0,-1", "energy"),
        ("energy --perimeter 14 --interaction pseudo:0,-1", "energy"),  # A stripe along the axis.
        ("gap --interaction pseudo:0,-1", "gap"),
    ],
)
@pytest.mark.filterwarnings("ignore::quasihole.errors.AccuracyWarning")
def test_what_no_stage_has_measured_is_null(line, field, command):
    name, *options = line.split()
    found = command.json(name, "laughlin", "--relax", "--cutoff", "1e-5", *options)
    assert found["is_fluid"] is False
    assert found[field]["value"] is found[field]["error"] is None


def test_only_a_relaxed_result_says_whether_it_is_a_fluid(tmp_path):
    qh.save(energy_of(SMALL), tmp_path / "a.nc")
    assert qh.load(tmp_path / "a.nc").is_fluid is True
    assert qh.energy(qh.Cylinder(LAUGHLIN, 6, 4)).is_fluid is None
    with pytest.warns(qh.AccuracyWarning, match="no gapped fluid"):
        found = qh.energy(qh.Cylinder(qh.relax(LAUGHLIN, lambda q: -2 * np.pi / q), 9))
    assert found.is_fluid is False
    assert math.isnan(found.energy.value)


@pytest.mark.parametrize(
    ("filling", "interaction", "perimeter", "cutoff"),
    [("1/3", [0, 1], 6.25, None), ("1/2", [1], 5, None), ("1/3", [0, 1], 4.3, 1e-5)],
)
def test_a_parent_interaction_has_no_energy_on_a_thin_cylinder(
    filling, interaction, perimeter, cutoff
):
    state = qh.relax(qh.state("laughlin", filling), interaction)
    found = qh.energy(qh.Cylinder(state, perimeter, cutoff=cutoff)).energy
    assert abs(found.value) < min(found.error, cutoff or 1e-7)


@pytest.mark.parametrize(
    ("filling", "parent", "perimeter"), [("1/5", [0, 1, 0, 1], 3.5), ("1/7", [0, 1] * 3, 6)]
)
def test_the_sweeps_do_not_drift_from_a_zero_mode_with_a_tiny_gap(filling, parent, perimeter):
    state = qh.relax(qh.state("laughlin", filling), parent)
    found = qh.energy(qh.Cylinder(state, perimeter, cutoff=1e-9))
    assert abs(found.energy.value) < found.energy.error < 1e-8
    assert 1 - found.fidelity.value < found.fidelity.error


def test_a_stage_goes_back_to_a_model_that_has_less_energy():
    """The bare root stands for a stage that has lost a part of the model."""
    cylinder = qh.Cylinder(qh.relax(LAUGHLIN, [0, 1]), 8, 5)
    model = ladder.Ladder(cylinder, Cut.default(cylinder.state, "1"))._start.fluid
    starts = [stage.Fluid.of_root(model.cuts), model]
    chosen, _ = stage._lowest(starts, rules.rules_at(cylinder, 1e-6, False), cylinder.spacing)
    assert chosen is model


def test_cells_that_are_alike_but_lie_above_their_start_have_not_settled():
    cylinder = qh.Cylinder(TRUE, 8, 5)
    stages = ladder.Ladder(cylinder, Cut.default(TRUE, "1")).descent(1e-5, None, False).stages
    cells = [stages[-1].halfway_cell] * 4
    assert growth.has_settled(cells, cells[0].energy, 1e-5)
    assert not growth.has_settled(cells, cells[0].energy - 0.01, 1e-5)


def test_stages_that_do_not_converge_say_so(monkeypatch, forgetful):
    monkeypatch.setattr(stage, "has_settled", lambda *_: False)
    monkeypatch.setattr(stage.tuning, "STAGE_LENGTHS", (18, 18))
    with pytest.warns(qh.AccuracyWarning, match="not settled"):
        qh.energy(qh.Cylinder(TRUE, 6, cutoff=1e-5, cache=False))


def test_neither_the_scale_nor_what_fermions_cannot_feel_changes_the_state():
    def measured(interaction):
        return qh.energy(qh.Cylinder(qh.relax(LAUGHLIN, interaction), 9, cutoff=1e-6))

    plain, tiny = measured("coulomb"), measured(lambda q: 2e-21 * 2 * np.pi / q)
    assert tiny.fidelity.value == pytest.approx(plain.fidelity.value, abs=1e-7)
    assert (tiny.energy / 2e-21).value == pytest.approx(plain.energy.value, abs=1e-7)
    assert (tiny.energy / 2e-21).error < 2 * plain.energy.error
    found = measured("pseudo:1e5,1,0,0.15").energy
    assert abs(found.value - 0.137854) < found.error < 1e-4
    # Between close gates, fermions feel little but V1.
    assert measured("screened:0.01").fidelity.value == pytest.approx(1, abs=1e-5)


def test_jain_s_state_is_a_fluid_at_the_loosest_cutoff():
    found = qh.energy(qh.Cylinder(qh.state("jain"), 10, cutoff=1e-5))
    assert found.is_fluid
    assert abs(found.energy.value + 0.43323) < found.energy.error < 3e-4


def test_a_long_mode_of_the_first_stage_alone_does_not_end_the_stages():
    state = qh.relax(LAUGHLIN, [0, 1, 0, 0.02])
    loose, fine = (qh.energy(qh.Cylinder(state, 15, cutoff=x)) for x in (1e-5, 1e-7))
    assert loose.is_fluid
    assert abs(loose.energy.value - fine.energy.value) < loose.energy.error < 1e-2


def test_a_result_does_not_depend_on_what_the_process_did_before(forgetful):
    def converged():
        return qh.converge(qh.energy, qh.Cylinder(TRUE, 7, cutoff=1e-5, cache=False), 3e-6)

    first = converged()
    qh.energy(qh.Cylinder(TRUE, 7, cutoff=1e-9, cache=False))
    qh.energy(qh.Cylinder(TRUE, 7, cutoff=3e-6, cache=False))
    second = converged()
    assert (first.energy.value, first.inputs) == (second.energy.value, second.inputs)


def test_an_interrupt_gives_the_best_value_so_far(command, monkeypatch):
    def interrupted(cylinder, *others):
        if cylinder.perimeter > 7:
            raise KeyboardInterrupt
        return swept(cylinder, *others)

    swept = stage._swept
    monkeypatch.setattr(stage, "_swept", interrupted)
    line = "energy laughlin --relax --plane --perimeter 8 --interaction screened:3.3"
    said = command(*line.split(), status=130).err
    assert re.search(r"Best so far: energy -0\.\d+, with no error yet, at the perimeter", said)


def test_with_no_tolerance_the_whole_way_to_the_plane_is_bounded(monkeypatch):
    """Each cylinder alone is within the patience, and all together are not."""
    bosons = qh.relax(qh.state("laughlin", "1/2"), "screened:2")
    monkeypatch.setattr(Cost, "seconds", lambda *_: policy.RELAXED.patient_seconds / 3.5)
    monkeypatch.setattr(EnergyMeasurement, "default_tolerance", lambda *_: 1e-6)
    with pytest.warns(qh.AccuracyWarning, match="give a tolerance to go on"):
        assert len(qh.energy(qh.Plane(bosons)).inputs["perimeters"]) == 3


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::quasihole.AccuracyWarning")
@pytest.mark.parametrize(("name", "squared_dimension"), [("laughlin", 3), ("moore-read", 8)])
def test_the_default_error_covers_a_higher_level_s_topological_entropy(name, squared_dimension):
    found = qh.entanglement(qh.Plane(qh.relax(qh.state(name), "coulomb", 1))).topological_entropy
    assert abs(found.value - math.log(squared_dimension) / 2) < found.error


def test_an_allocation_that_fails_keeps_the_stage_before(monkeypatch, forgetful):
    def limited(cylinder, starts, model, request, memory):
        if request.cutoff < 1e-6:
            raise MemoryError
        return swept(cylinder, starts, model, request, memory)

    swept = stage._swept
    monkeypatch.setattr(stage, "_swept", limited)
    with pytest.warns(qh.AccuracyWarning, match="stopped at the cutoff 1e-06"):
        found = qh.energy(qh.Cylinder(TRUE, 8, cutoff=1e-9, cache=False)).energy
    assert found.value == pytest.approx(energy_of(SMALL).energy.value, abs=1e-7)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ground gaffnian --relax", "jain"),
        ("ground laughlin --interaction screened:2", "Add relax"),
        ("ground laughlin --relax --interaction pseudo:1", "odd"),
        ("ground jain --filling 3/5", "conjugate of jain"),
        ("ground 2/5", "jain"),
        ("braid moore-read --relax", "in ground, energy"),
        ("amplitudes jain --electrons 4", "in ground, energy"),
        ("molecule jain", "in ground, energy"),
        ("energy laughlin --relax --plane --separations 2,3", "in ground, energy"),
    ],
)
def test_bad_input(command, line, message):
    assert message in command(*line.split(), status=2).err


def test_nothing_gives_the_model_in_its_place():
    droplet = qh.Cylinder(TRUE, 8, 4, electrons=3).with_quasiholes()
    for function in (
        qh.matrices,
        qh.amplitudes,
        qh.to_quimb,
        lambda x: qh.wave_function(x, [[0, 1, 2j]]),
    ):
        with pytest.raises(qh.InputError, match="needs a model"):
            function(droplet)


def test_a_dry_run_says_that_it_guesses(command):
    assert "guesses" in command.json("energy", "jain", "--plane", "--dry-run")["caveat"]
