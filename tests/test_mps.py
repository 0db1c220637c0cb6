"""The kernel, the factored vertex and the eigensolver, against plain NumPy."""

import contextlib

import numpy as np
import pytest

import quasihole as qh
from quasihole.cft.theories import ISING, PARAFERMION, TRIVIAL
from quasihole.compress.schmidt import thinned
from quasihole.exact.vertex import level_dimension, vertex
from quasihole.runtime import products
from quasihole.runtime.lapack import takes_plain_ints
from quasihole.tensors import arnoldi, checkpoints, cholesky
from quasihole.tensors.environment import Environment, added, close
from quasihole.tensors.kernel import Mixed, Operator, sums_of_products, transfer
from quasihole.tensors.tiles import ChargeStates, Tiling


@pytest.mark.parametrize("seed", range(16))
def test_kernel_is_the_dense_product_and_the_same_in_both_loops(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    charges = range(-2, 3)
    bond = {
        charge: ChargeStates({n: int(rng.integers(1, 5)) for n in range(6) if n != seed % 8})
        for charge in charges
    }

    def tiling(added, shift, dense):
        places = [
            ((charge + added, n + shift), (charge, n))
            for charge in charges
            for n in bond[charge].sizes
            if charge + added in bond and n + shift in bond[charge + added].sizes
        ]
        banded = Tiling.of(bond, bond, places)
        return Tiling.covering(banded.rows, banded.columns, dense)

    def operator(added, shift):
        shape = tiling(added, shift, dense=seed % 5 == 0)
        return Operator(shape, rng.normal(size=shape.size))

    def whole(matrix):
        tiles = Environment(matrix.tiling, matrix.entries).by_charge()
        batch = matrix.entries.shape[:-1]
        zero = {(a, b): np.zeros((*batch, bond[a].size, bond[b].size)) for a in bond for b in bond}
        return np.block([[(zero | tiles)[a, b] for b in charges] for a in charges])

    shape = tiling(0, 1, dense=seed % 4 < 2)
    given = Environment(shape, (1j if seed % 2 else 1) ** rng.integers(4, size=(3, shape.size)) / 3)
    terms = [(1, operator(0, 0), operator(0, -1)), (-2.5, operator(1, 2), operator(-1, 1).T)]
    if seed % 3 == 2:
        terms = [(w, a, None) if seed % 2 else (w, None, b) for w, a, b in terms]
    one = np.eye(sum(states.size for states in bond.values()))
    expected = sum(
        w * (whole(a) if a else one) @ whole(given) @ (whole(b).T if b else one)
        for w, a, b in terms
    )
    with products.compiled_loop():
        compiled = transfer(given, terms)
        single = transfer(given.in_precision(single=True), terms)
    assert whole(compiled) == pytest.approx(expected)
    assert whole(single) == pytest.approx(expected, abs=1e-4)
    assert close(compiled, given) == pytest.approx(np.sum(expected * whole(given)))
    assert whole(added(1 * given, 1 * compiled)) == pytest.approx(expected + whole(given))

    # An operator's step mixes a batch's members first. Closing it adds them up.
    matrix, (_, first, _), last = (
        rng.normal(size=(2, 3)) + 1j * (seed % 4 == 2),
        terms[0],
        operator(0, 0),
    )
    first = first or last
    mixing = [
        ("mixed", 2.0, (first, Mixed(matrix, given), last)),
        ("plain", 1.0, (first, given, last)),
    ]
    real = given.mapped(lambda x: x.real.copy())
    closing = [(None, 1.0, (real, last, real.T)), (None, 1.0, (real, first, real.T))]
    plain = whole(first) @ whole(given) @ whole(last)
    closed = np.sum(whole(real) @ (whole(first) + whole(last)) @ whole(real).mT, axis=0)
    for loop in (products.compiled_loop, contextlib.nullcontext):
        with loop():
            assert whole(transfer(given, terms)) == pytest.approx(expected)
            found, total = sums_of_products(mixing), sums_of_products(closing, closed=True)[None]
        assert whole(found["plain"]) == pytest.approx(plain)
        assert whole(found["mixed"]) == pytest.approx(2 * np.tensordot(matrix, plain, 1))
        assert whole(total) == pytest.approx(closed)


def test_the_compiled_loop_s_tiny_thin_and_other_products():
    rng = np.random.default_rng(0)

    def matrix(rows, columns):
        sides = ({0: ChargeStates({0: int(size)})} for size in (rows, columns))
        return Tiling.of(*sides, [((0, 0), (0, 0))]), rng.normal(size=rows * columns)

    with products.compiled_loop():
        for a, b, c, d in [*rng.integers(1, 54, size=(100, 4)), *rng.integers(1, 7, size=(30, 4))]:
            bra, ket, given = (
                Operator(*matrix(a, b)),
                Operator(*matrix(d, c)),
                Environment(*matrix(b, c)),
            )
            left, middle, right = (x.tiling.views(x.entries)[0] for x in (bra, given, ket))
            for each, error in ((given, 1e-11), (given.in_precision(single=True), 1e-3)):
                found = transfer(each, [(0.5, bra, ket)]).entries.reshape(a, d)
                assert np.abs(found - 0.5 * left @ middle @ right.T).max() < error


@pytest.mark.parametrize("levels", [(6, 6), (2, 7), (7, 0), (1, 5)])
@pytest.mark.parametrize(
    ("theory", "out", "into"),
    [(PARAFERMION, "1", "psi2"), (ISING, "1", "psi"), (TRIVIAL, "1", "1")],
)
def test_factored_vertex_is_its_matrix(theory, out, into, levels):
    field = vertex(theory, theory.electron, 1.3, out, into, 7)
    for each, sector in [(field, into), (field.T, out)]:
        size = level_dimension(theory, sector, levels[1])
        columns = np.random.default_rng(0).normal(size=(size, 3))
        assert each.apply(*levels, columns) == pytest.approx(each.matrix(*levels) @ columns)


def test_eigensolver_retries_then_reports(monkeypatch):
    rng = np.random.default_rng(0)
    matrix, start = rng.normal(size=(120, 120)), rng.normal(size=120)
    monkeypatch.setattr(arnoldi, "KRYLOV_SIZES", (5, 120))
    values, _ = arnoldi.dominant(matrix.__matmul__, start, 1e-10)
    assert abs(values[0]) == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max())
    monkeypatch.setattr(arnoldi, "KRYLOV_SIZES", (5, 5))
    with pytest.raises(qh.ConvergenceError, match="did not converge in 2 attempts"):
        arnoldi.dominant(matrix.__matmul__, start, 1e-10)


def test_checkpoints_change_no_density(monkeypatch):
    block = qh.Cylinder(qh.state("laughlin"), 8, 6).with_quasiholes([0, 9 + 1j])
    stored = qh.density(block).map.value
    monkeypatch.setattr(checkpoints, "SPARE_BYTES", 1)
    assert qh.density(block).map.value == pytest.approx(stored, abs=1e-13)


def test_compression_and_single_precision_stay_within_the_error():
    def measure(cutoff):
        cylinder = qh.Cylinder(qh.state("moore-read"), 14, 8, cutoff=cutoff)
        return qh.density(cylinder.with_quasiholes([0])).map, qh.overlap(
            cylinder, [0, 4 + 3j]
        ).matrix

    for rough, fine in zip(measure(1e-8), measure(1e-18), strict=True):
        assert np.abs(rough.value - fine.value).max() < min(rough.error, 1e-3)


@pytest.mark.parametrize("shape", [(30, 80), (300, 40)])
@pytest.mark.parametrize("kind", [np.float32, float])
def test_thinning_drops_less_than_its_tolerance(shape, kind):
    rng = np.random.default_rng(0)
    columns = (
        rng.normal(size=(shape[0], 30)) * 0.5 ** np.arange(30) @ rng.normal(size=(30, shape[1]))
    )
    few = thinned(columns.astype(kind), 1e-2).astype(float)
    assert few.shape[1] < 16
    assert np.linalg.norm(columns @ columns.T - few @ few.T, 2) < 1e-2


def test_powers_from_a_krylov_space_are_the_plain_ones():
    rng, calls = np.random.default_rng(0), []
    turn = np.eye(80) + 0.03 * rng.normal(size=(80, 80))
    matrix = turn * 0.6 ** np.arange(80) @ np.linalg.inv(turn)
    start, reader = rng.normal(size=(2, 80))

    def apply(vector):
        calls.append(vector)
        return matrix @ vector, reader @ vector

    found = arnoldi.readings(apply, start, 200, lambda a, b: np.abs(a - b).max() / 1e-9, False)
    plain = [reader @ np.linalg.matrix_power(matrix, n) @ start for n in range(200)]
    assert found == pytest.approx(plain, abs=1e-9)
    assert len(calls) < 20


@pytest.mark.parametrize("kind", [np.float32, float])
def test_a_scipy_with_wide_integers_gets_its_own_wrapper(kind, monkeypatch):
    assert not takes_plain_ints("void (char *, int64_t *, __pyx_t_cython_lapack_d *)")
    assert not takes_plain_ints("void (char *, __pyx_t_cython_lapack_blas_int *)")
    columns = np.random.default_rng(0).normal(size=(20, 7)).astype(kind)
    direct = cholesky.factorize(columns @ columns.T, 1e-3)
    monkeypatch.setattr(cholesky, "routine", lambda name, arguments: None)
    wrapped = cholesky.factorize(columns @ columns.T, 1e-3)
    assert wrapped == pytest.approx(direct, abs=1e-5)
    assert wrapped @ wrapped.T == pytest.approx(columns @ columns.T, abs=1e-4)
