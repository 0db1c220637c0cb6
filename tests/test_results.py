"""Measured numbers, and how results read."""

import numpy as np
import pytest

from quasihole import Measured


@pytest.mark.parametrize(
    ("value", "error", "spec", "text"),
    [
        (0.25001234, 0.00137, "", "0.2500 ± 0.0014"),
        (0.25000012, 1.3e-8, "", "0.250000120 ± 1.3e-08"),
        (1234.5, 234, "", "1230 ± 230"),
        (-1e-17, 2e-12, "", "0 ± 2.0e-12"),
        (1.23456e-130, 1e-133, "", "1.2346e-130 ± 1.0e-133"),
        (0.5 + 1e-17j, 0.0999, "", "0.50 ± 0.10"),
        (0.5 - 0.25j, 0.01, "", "0.500-0.250i ± 0.010"),
        (0.25, 0, "", "0.25 ± 0"),
        (0.25, 0.012, ".2f", "0.25 ± 0.01"),
        (0.25, 1e-5, "+.2f", "+0.25 ± 1.0e-05"),
        (0.25, 0.012, ">13.2f", "  0.25 ± 0.01"),
        (np.array([0.5, 1]), 0.1, ".1f", "[0.5 ± 0.1, 1.0 ± 0.1]"),
    ],
)
def test_only_the_digits_that_the_error_allows(value, error, spec, text):
    assert format(Measured(value, error), spec) == text


def test_indexing_keeps_each_entry_s_error():
    table = Measured(np.arange(4.0).reshape(2, 2), 0.4, np.array([[0.1, 0.2], [0.3, 0.4]]))
    assert (table[0, 1].value, table[0, 1].error, table[:, 0].error) == (1, 0.2, 0.3)
    assert [float(each) for each in table[1]] == [2, 3]
    assert np.sum(table).error == pytest.approx(1)
    assert table in {table}


@pytest.mark.parametrize("seed", range(4))
def test_arithmetic_covers_every_value_within_the_errors(seed):
    def formula(a, b):
        return abs(np.array([1.0, 2]) - a / b) ** 2 + 3 * np.exp(-b)

    rng = np.random.default_rng(seed)
    a, b = Measured(rng.normal(size=2), 0.01), Measured(rng.uniform(1, 2), 0.02)
    result = formula(a, b)
    assert result.value == pytest.approx(formula(a.value, b.value))
    shifts = rng.uniform(-1, 1, (200, 2))
    samples = np.array([formula(a.value + 0.01 * s, b.value + 0.02 * t) for s, t in shifts])
    assert np.all(np.abs(samples - result.value) <= result.errors)
    assert ((a - b).error, (2 * b).error) == pytest.approx((0.03, 0.04))
    assert b > 0.5
    assert (1 / Measured(0.1, 0.2)).error == np.inf
