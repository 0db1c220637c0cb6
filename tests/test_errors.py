"""Stated errors against exact values, and the search for a tolerance."""

import math

import numpy as np
import pytest

import quasihole as qh
from quasihole.accuracy.fitting import settled
from quasihole.contract.moments import unwindowed, windowed


@pytest.mark.parametrize(
    ("name", "filling", "perimeter", "level", "kind", "charge"),
    [
        ("read-rezayi", None, 12, 5, None, 1 / 5),
        ("read-rezayi", None, 7, 5, "psi2", 4 / 5),
        ("moore-read", "1", 9, 6, None, 1 / 2),
        ("laughlin", "1/5", 15, 6, None, 1 / 5),
        ("laughlin", "1/9", 1, 4, None, 1 / 9),
        ("gaffnian", None, 9, 4, None, 1 / 5),
    ],
)
@pytest.mark.filterwarnings("ignore:The radius")
@pytest.mark.filterwarnings("ignore:Level .* is too low")
def test_every_charge_is_its_fraction(name, filling, perimeter, level, kind, charge):
    cylinder = qh.Cylinder(qh.state(name, filling), perimeter, level)
    measured = qh.density(cylinder.with_quasiholes([0.37 - 2j], types=kind)).charge
    assert abs(measured.value - charge) < measured.error < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_the_sums_are_the_limit_of_wide_windows(seed):
    rng = np.random.default_rng(seed)
    distances = 0.5 * np.arange(-600, 600) + rng.random() / 2
    waves = [np.resize(wave - wave.mean(), 1200) for wave in rng.random((2, 5))]
    excess = np.where(distances > 0, *waves) + np.exp(-abs(distances - 1) / 3) * np.cos(distances)
    limits, tails, _ = unwindowed(0.6 + excess, distances, 5)
    assert limits == pytest.approx(windowed(excess, distances, 150, 10), abs=1e-8)
    assert tails.max() < 1e-8


def test_a_fixed_window_gives_the_first_release_s_numbers_and_counts_its_tail():
    block = qh.Cylinder(qh.state("read-rezayi"), 12, 7).with_quasiholes([0])
    with pytest.warns(qh.AccuracyWarning, match="led by this cylinder's density wave"):
        fixed = qh.density(block, window=18)
    assert (fixed.charge.value, fixed.spin.value) == pytest.approx(
        (0.199933580, 0.212511250), abs=1e-7
    )
    assert fixed.charge.error / 1.1 < abs(fixed.charge.value - 1 / 5) < fixed.charge.error


def test_a_settled_radius_raises_no_warning():
    assert not qh.density(qh.Cylinder(qh.state("laughlin"), 18, 10).with_quasiholes([0])).notes


def test_the_budget_names_what_leads():
    def budget(level, cutoff):
        cylinder = qh.Cylinder(qh.state("laughlin"), 13, level, cutoff=cutoff)
        return qh.overlap(cylinder, [0, 6 + 1j]).budget

    low, coarse = budget(5, 1e-14), budget(12, 1e-7)
    assert low["level"] > 100 * low["cutoff"]
    assert coarse["cutoff"] > 10 * coarse["level"]


def test_errors_by_entry_are_sharp_and_cover_the_truth():
    rough, truth = (
        qh.density(qh.Cylinder(qh.state("laughlin"), 14, level).with_quasiholes([0])).map
        for level in (7, 13)
    )
    misses = np.abs(rough.value - truth.value)
    assert np.mean(misses <= rough.errors) > 0.95
    assert misses.max() < rough.error < 10 * misses.max()
    assert np.median(rough.errors) < rough.error / 2


@pytest.mark.filterwarnings("ignore:Level .* is too low")
def test_no_convergence_is_said():
    with pytest.warns(qh.AccuracyWarning, match="no convergence yet"):
        qh.overlap(qh.Cylinder(qh.state("gaffnian"), 14.3, 3), [0, 4 + 1j])


def test_a_tolerance_lowers_a_cutoff_that_leads():
    start = qh.Cylinder(qh.state("laughlin"), 12, 9, cutoff=1e-6)
    result = qh.converge(qh.ground, start, 1e-5)
    assert abs(result.entropy.value - 1.266915983) < result.largest_error < 1e-5
    assert result.inputs["level"] == 9


@pytest.mark.parametrize("formula", [lambda x: 1 * x, lambda x: abs(x - 1) ** 2 + 0.5 * x])
def test_a_tolerance_finds_the_cutoff_through_arithmetic(formula):
    levels = []

    def measure(cylinder):
        levels.append(cylinder.level)
        return formula(qh.expectation(cylinder, [(1, [0, 1], [1, 0])]))

    start = qh.Cylinder(qh.state("laughlin"), 10, 9, cutoff=1e-6)
    assert measure(start).budget.cutoff > 100 * measure(start).budget.level
    assert qh.converge(measure, start, 1e-7).error < 1e-7 < measure(start).error
    assert set(levels) == {9}


def test_a_tolerance_adds_steps_to_a_braid():
    start = qh.Cylinder(qh.state("laughlin"), 10, 9)
    result = qh.converge(lambda cylinder: qh.braid(cylinder, 4, steps=7), start, 2e-3)
    assert result.inputs["steps"] > 7
    assert abs(result.phases - qh.braid(start, 4, steps=41).phases).value < result.phases.error
    assert result.largest_error < 2e-3
    assert qh.braid(start, 4, steps=7).inputs["steps"] == 7


@pytest.mark.filterwarnings("ignore:Level .* is too low")
@pytest.mark.filterwarnings("ignore:The last levels")
def test_a_tolerance_stops_soon_after_the_first_level_that_would_do():
    def measure(cylinder):
        return qh.overlap(cylinder, [0, 5])

    cylinders = (qh.Cylinder(qh.state("laughlin"), 15, level) for level in range(3, 15))
    first = next(x.level for x in cylinders if measure(x).largest_error < 1e-4)
    found = qh.converge(measure, qh.Cylinder(qh.state("laughlin"), 15, 3), 1e-4)
    assert found.inputs["level"] <= first + 2


def test_a_fit_over_perimeters_does_no_harm(tmp_path):
    (tmp_path / "spin.toml").write_text(
        'command = "density"\nstate = "laughlin"\nlevel = 9\n[sweep]\nperimeter = [10, 12, 14]'
    )
    with pytest.warns(qh.AccuracyWarning, match="density wave"):
        dataset = qh.run_study(tmp_path / "spin.toml", workers=1).dataset
    assert abs(dataset.spin_fit_limit - 1 / 3) < min(dataset.spin_fit_limit_error, 1e-3)
    assert dataset.spin_fit_limit_error < 0.02
    assert {"spin_fit_slope", "spin_fit_correction"} <= set(dataset)


@pytest.mark.parametrize(
    "approach", [lambda x: math.exp(-x / 3) * math.cos(1.3 * x), lambda x: 10 / x**2]
)
@pytest.mark.parametrize("stride", [1, 2])
def test_the_exponential_model_covers_waves_and_slow_tails(approach, stride):
    for last in np.arange(14, 19, 0.5):
        perimeters = (last - stride * np.arange(4)[::-1]).tolist()
        limit, _, _ = settled(perimeters, [qh.Measured(approach(x), 0) for x in perimeters])
        assert abs(limit.value) < limit.error


@pytest.mark.parametrize(
    ("name", "sector", "perimeter", "level", "cutoff", "finer_level"),
    [
        ("gaffnian", "sigma", 14, 7, None, 10),
        ("moore-read", "1", 14, 7, None, 11),
        pytest.param("read-rezayi-6", "psi2", 11.9, 7, 1e-9, 8, marks=pytest.mark.long),
    ],
)
def test_a_correlation_length_whose_last_step_is_small_by_chance(
    name, sector, perimeter, level, cutoff, finer_level
):
    rough, fine = (
        qh.ground(qh.Cylinder(qh.state(name), perimeter, p, cutoff=c), sector).correlation_length
        for p, c in [(level, cutoff), (finer_level, 1e-13)]
    )
    assert 5 * fine.error < rough.error
    assert abs(rough.value - fine.value) < rough.error


def test_a_hop_that_the_kept_states_hardly_reach_is_within_its_error():
    """The true values are those of far finer runs."""
    block = qh.Cylinder(qh.state("laughlin"), 22).with_quasiholes([0])
    matrix = qh.density_matrix(block, [-11, -2, 5, 16])
    assert abs(matrix[0, 1].value + 7.284e-5) < matrix[0, 1].error < 6e-5
    assert abs(matrix[2, 3].value + 4.93e-7) < matrix[2, 3].error
    assert matrix[0, 0].error < matrix.error / 5


class Hop(qh.Measurement):
    def evaluate(self, system):
        matrix = system.density_matrix([-3, 4])
        return {"cubed": system.expectation([(1, [-3], [4])]) ** 3, "entry": matrix[0, 1].real}


@pytest.mark.filterwarnings("ignore:Level .* is too low")
def test_a_hop_beyond_the_level_is_not_exactly_zero():
    """It is 0 in all four runs, in a user's measurement too."""
    low, high = (qh.Cylinder(qh.state("laughlin"), 12, n).with_quasiholes([0]) for n in (3, 10))
    truth = qh.expectation(high, [(1, [-3], [4])]).value
    found, own = qh.expectation(low, [(1, [-3], [4])]), qh.measure(Hop(), low)
    assert found.value == 0
    assert 1e-8 < abs(truth) < min(found.error, own.entry.error, own.cubed.error ** (1 / 3))
    assert (
        qh.converge(
            lambda c: qh.expectation(c.with_quasiholes([0]), [(1, [-3], [4])]), low.cylinder, 1e-5
        ).error
        < 1e-5
    )
