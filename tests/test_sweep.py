"""The parts of a sweep, against dense matrices in the occupation basis."""

import functools
import itertools
import math

import numpy as np
import pytest
import scipy.sparse

import quasihole as qh
from quasihole.compress.labels import Passage, keys_of, label_of
from quasihole.contract.channel_table import ChannelTable
from quasihole.dmrg import sweep
from quasihole.dmrg.effective_hamiltonian import EffectiveHamiltonian, lowest_eigenvector
from quasihole.dmrg.truncation import truncate
from quasihole.exact.auxiliary_space import Cut, subspaces_on, successors
from quasihole.interactions.operators import Background, TwoBodyOperator
from quasihole.runtime.threads import shared_cores
from quasihole.tensors import decompositions
from quasihole.tensors.stacks import device
from quasihole.tensors.stacks.step import Environment, extend, joined
from quasihole.tensors.stacks.tensor import Subspaces, Tensor, starts_of

PERIMETER, RIGHTWARD = 7.0, Passage(0)
INTERACTION = qh.interaction("screened:1.5")
CASES = [("1/3", 2, 8), ("1/2", 3, 6)]
"""The filling, which tells fermions from bosons, the occupations and the orbitals."""


@functools.cache
def dense_hamiltonian(fermionic, occupations, count):
    """½ Σ D_m(j − k) c†ⱼ c†ₖ₊ₘ cₖ cⱼ₊ₘ, with the first orbital as the leading digit."""
    lower = np.diag(np.sqrt(np.arange(1, occupations)), 1)
    string = np.diag((-1.0 if fermionic else 1.0) ** np.arange(occupations))
    c = [
        functools.reduce(scipy.sparse.kron, [string] * j + [lower] + [np.eye(occupations)] * rest)
        for j, rest in zip(range(count), reversed(range(count)), strict=True)
    ]
    pairs = {(a, b): (c[a] @ c[b]).tocsr() for a in range(count) for b in range(count)}
    couplings = INTERACTION.couplings(PERIMETER, np.arange(count), np.arange(count))
    return sum(
        couplings[abs(m), abs(j - k)] / 2 * pairs[k + m, j].T @ pairs[k, j + m]
        for j, k, m in itertools.product(range(count), range(count), range(-count, count))
        if 0 <= j + m < count and 0 <= k + m < count
    ).toarray()


def half_mpo(filling, occupations, count, kind):
    cylinder = qh.Cylinder(qh.state("laughlin", filling), PERIMETER)
    transitions = TwoBodyOperator(cylinder, INTERACTION, 4 * count, 1e-13, Background())(0)
    return ChannelTable(transitions, kind).mpo(transitions, occupations)


def random_state(occupations, count, seed):
    """Tensors with one total charge and momentum, and with some subspaces left out."""
    rng, pattern = np.random.default_rng(seed), np.resize([0, 1, 1, 0], count)
    path = [np.zeros(1, int)]
    for n in pattern:
        path.append(RIGHTWARD(path[-1], 2)[:, n])
    ahead, behind = [path[0]], [path[-1]]
    for _ in pattern:
        ahead.append(np.unique(RIGHTWARD(ahead[-1], occupations)))
        behind.insert(0, np.unique(RIGHTWARD.reversed(behind[0], occupations)))
    bonds = []
    for own, left, right in zip(path, ahead, behind, strict=True):
        labels = np.intersect1d(left, right)
        labels = labels[(labels == own) | (rng.random(len(labels)) < 0.9)]
        bonds.append(Subspaces(labels, rng.integers(1, 4, len(labels))))
    bonds[0], bonds[-1] = (Subspaces(x, np.ones(1, int)) for x in (path[0], path[-1]))
    layouts = [RIGHTWARD.layout(*ends, occupations) for ends in itertools.pairwise(bonds)]
    return [Tensor(x, rng.normal(size=x.size) / 1.5) for x in layouts]


def dense(tensor):
    """By near state, occupation and far state."""
    layout = tensor.layout
    near, far = starts_of(layout.near.sizes), starts_of(layout.far.sizes)
    whole = np.zeros((near[-1], layout.occupations, far[-1]))
    for target, matrix in enumerate(tensor.matrices()):
        row = 0
        for n, source in enumerate(layout.feeds[target]):
            if source >= 0:
                rows, columns = (slice(*x[i : i + 2]) for x, i in ((near, source), (far, target)))
                whole[rows, n, columns] = matrix[row : (row := row + layout.near.sizes[source])]
    return whole


def vector(tensors):
    return functools.reduce(lambda a, b: np.tensordot(a, b, 1), map(dense, tensors)).ravel()


def environment_of(mpo, bras, kets):
    one = Tensor.diagonal(kets[0].layout.near, np.ones(1))
    environment = Environment.of_overlap(one, mpo)
    for bra, ket in zip(bras, kets, strict=True):
        environment = extend(environment, mpo, bra, ket)
    return environment


def turned(tensors):
    return [each.reversed for each in tensors[::-1]]


def effective(mpo, state, site):
    left, right = state[:site], turned(state[site + 1 :])
    near, far = environment_of(mpo, left, left), environment_of(mpo.reversed, right, right)
    return EffectiveHamiltonian(near, mpo, far, state[site].layout), near.energy + far.energy


@pytest.mark.parametrize(("kind", "error"), [(np.float64, 1e-10), (np.float32, 2e-5)])
@pytest.mark.parametrize(("filling", "occupations", "count"), CASES)
@pytest.mark.parametrize("seed", range(3))
def test_environments_give_the_matrix_element_on_any_bond(
    filling, occupations, count, kind, error, seed
):
    """The operator is T, for H = T + Tᵀ, and the bra and the ket have different bonds."""
    mpo = half_mpo(filling, occupations, count, kind)
    first, second = (random_state(occupations, count, 2 * seed + n) for n in range(2))
    hamiltonian = dense_hamiltonian(filling == "1/3", occupations, count)
    a, b = vector(first), vector(second)
    scale = np.linalg.norm(a) * np.linalg.norm(b)
    assert abs(a @ hamiltonian @ b) > 100 * error * scale
    for bond in (2, count // 2, count - 1):
        (overlap, forward), (_, backward) = (
            joined(
                environment_of(mpo, bra[:bond], ket[:bond]),
                environment_of(mpo.reversed, turned(bra[bond:]), turned(ket[bond:])),
            )
            for bra, ket in ((first, second), (second, first))
        )
        assert overlap == pytest.approx(a @ b, abs=error * scale)
        assert forward + backward == pytest.approx(a @ hamiltonian @ b, abs=error * scale)


@pytest.mark.parametrize(("filling", "occupations", "count"), CASES)
@pytest.mark.parametrize("is_rightward", [True, False])
@pytest.mark.parametrize("is_shared", [False, True])
def test_the_effective_hamiltonian_is_the_dense_one_projected(
    filling, occupations, count, is_rightward, is_shared, monkeypatch
):
    if is_shared:
        monkeypatch.setattr(device, "SHARED_FLOPS", 10)
        monkeypatch.setattr(device, "has_helpers", lambda: True)
    mpo = half_mpo(filling, occupations, count, np.float64).plus_adjoint()
    state, site = random_state(occupations, count, 7), count // 2
    if not is_rightward:
        state, mpo = turned(state), mpo.reversed
    layout = state[site].layout
    trials = ([*state[:site], Tensor(layout, x), *state[site + 1 :]] for x in np.eye(layout.size))
    basis = np.array([vector(each if is_rightward else turned(each)) for each in trials])
    expected = basis @ dense_hamiltonian(filling == "1/3", occupations, count) @ basis.T
    with shared_cores():
        hamiltonian, taken_out = effective(mpo, state, site)
        found = np.array([hamiltonian(each) for each in np.eye(layout.size)])
    assert found + taken_out * basis @ basis.T == pytest.approx(expected, abs=1e-9)

    start = np.ones(layout.size) / math.sqrt(layout.size)
    value, best = lowest_eigenvector(hamiltonian, start, hamiltonian(start), layout.size)
    assert value == pytest.approx(np.linalg.eigvalsh(found)[0], abs=1e-8)
    assert found @ best == pytest.approx(value * best, abs=1e-6)


@pytest.mark.parametrize("cutoff", [1e-3, 1e-13])
def test_truncation_keeps_the_leading_schmidt_states_and_then_the_expansion(cutoff):
    rng = np.random.default_rng(1)
    near = Subspaces(np.array([0, 1, 2**20, 2**20 + 1]), np.array([14, 9, 12, 5]))
    labels = np.unique(RIGHTWARD(near.labels, 2))
    narrow, wide = (
        RIGHTWARD.layout(near, Subspaces(x, np.full(len(x), size)), 2)
        for x, size in ((labels[1:], 9), (labels, 2))
    )
    matrices = [
        np.linalg.qr(rng.normal(size=(height, height)))[0][:, :9]
        @ (np.diag(0.3 * 6.0 ** -np.arange(9))[:height] @ np.linalg.qr(rng.normal(size=(9, 9)))[0])
        for height in narrow.heights
    ]
    tensor = Tensor.of_matrices(narrow, matrices, np.dtype(float))
    expansion = Tensor(wide, rng.normal(size=wide.size))
    isometry, weights = truncate(tensor, expansion, cutoff)
    states, whole, reached = (
        dense(x).reshape(2 * near.dimension, -1) for x in (isometry, tensor, expansion)
    )
    exact = np.linalg.svd(whole, compute_uv=False) ** 2
    assert np.sort(weights[weights > 0])[::-1] == pytest.approx(exact[exact > cutoff], abs=1e-15)
    assert states.T @ states == pytest.approx(np.eye(len(weights)), abs=1e-10)
    assert np.sum((whole - states @ states.T @ whole) ** 2) <= exact[exact <= cutoff].sum() + 1e-15
    assert states @ states.T @ reached == pytest.approx(reached, abs=0.2 if cutoff > 1e-9 else 1e-8)
    assert dense(tensor.projected(isometry))[:, 0] == pytest.approx(states.T @ whole, abs=1e-12)


def test_a_side_that_drops_environments_computes_the_same_ones_again(monkeypatch):
    monkeypatch.setattr(sweep, "SPARE_ENVIRONMENT_BYTES", 0)
    mpo, state = half_mpo("1/3", 2, 8, np.float64).plus_adjoint(), random_state(2, 8, 3)
    operator = type("Operator", (), {"mpo": staticmethod(lambda *_: mpo)})
    start = Environment.of_overlap(Tensor.diagonal(state[0].layout.near, np.ones(1)), mpo)
    side = sweep.Side(operator, [sweep.Orbital(state[0], RIGHTWARD, None, start)], stride=3)
    for tensor in state:
        side.push(sweep.Orbital(tensor, RIGHTWARD))
    assert sum(each.environment is not None for each in side.orbitals) == 4
    for count in range(len(state), 0, -1):
        expected = environment_of(mpo, state[:count], state[:count])
        assert np.array_equal(side.environment.entries, expected.entries)
        side.pop()


@pytest.mark.parametrize(
    ("name", "filling"), [("laughlin", "1/3"), ("moore-read", 1), ("read-rezayi", "3/5")]
)
def test_labels_follow_the_levels_of_the_model_s_orbitals(name, filling):
    state = qh.state(name, filling)
    for sector, bond in itertools.product(state.sectors, range(state.cell)):
        cut = Cut.default(state, sector).after(bond)
        for key in subspaces_on(cut, 3):
            label = np.array([label_of(cut, key)])
            assert keys_of(cut, Subspaces(label, label)) == [key]
            for n, target in successors(cut, key, 3):
                far = Passage.after(cut)(label, n + 1)[:, n]
                assert far == label_of(cut.after(1), target)
                assert Passage.after(cut).reversed(far, n + 1)[:, n] == label


def test_a_failed_svd_is_tried_with_the_other_driver(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    matrix = np.random.default_rng(0).normal(size=(5, 3))
    monkeypatch.setattr(np.linalg, "svd", fail)
    u, values, vt = decompositions.svd(matrix)
    assert u * values @ vt == pytest.approx(matrix)
