"""First-quantized conformal blocks, written without the package's CFT.

Sources: Nayak and Wilczek (1996) for Moore-Read, Ardonne and Schoutens (2007) for Read-Rezayi,
as cited by the paper.
"""

import itertools
from math import gamma, prod, sqrt

import numpy as np
from scipy.special import hyp2f1


def vandermonde(w):
    return prod(a - b for a, b in itertools.combinations(w, 2))


def pfaffian(matrix):
    if not len(matrix):
        return 1
    rests = ([k for k in range(1, len(matrix)) if k != j] for j in range(1, len(matrix)))
    return sum(
        (-1) ** n * matrix[0, n + 1] * pfaffian(matrix[np.ix_(rest, rest)])
        for n, rest in enumerate(rests)
    )


def splits(w, sizes):
    if not sizes:
        yield []
        return
    for chosen in itertools.combinations(range(len(w)), sizes[0]):
        for rest in splits(np.delete(w, chosen), sizes[1:]):
            yield [w[list(chosen)], *rest]


def clustered(w, sizes, zeros):
    """The sum over splits into groups, each a Laughlin 1/2 state with its own zeros."""
    return sum(
        prod(
            vandermonde(group) ** 2 * np.prod(group[:, None] - np.array(own))
            for group, own in zip(groups, zeros, strict=True)
        )
        for groups in splits(w, sizes)
    )


class ClosedForm:
    """The wave function of a block, up to a constant that no position or inner label changes."""

    def __init__(self, block):
        self.block, self.state = block, block.cylinder.state
        self.nu = float(self.state.filling)
        self.eta = block.cylinder.spacing * np.array(block.positions, complex)
        self.xi = np.exp(self.eta)
        # The l of each σ_l.
        self.spins = np.array([int(self.state.cluster * x.type.flux) for x in block.quasiholes])

    def power(self, a, b, p):
        a, b = sorted((a, b))
        return np.exp(p * self.eta[b]) * (1 - np.exp(self.eta[a] - self.eta[b])) ** p

    def all_pairs(self, p, members=None):
        members = range(len(self.xi)) if members is None else members
        return prod(self.power(a, b, p) for a, b in itertools.combinations(members, 2))

    def __call__(self, z):
        state, places = self.state, np.array(self.block.positions)
        w = np.exp(self.block.cylinder.spacing * z)
        k, spins = state.cluster, self.spins
        charge = self.nu * spins / k
        neutral = -1 / 20 if state.name == "gaffnian" else spins * (k - spins) / (2 * k * (k + 2))
        weight = neutral + charge * spins / (2 * k)
        exponent = self.eta * (weight - charge * state.shift / 2)
        exponent -= charge * places.real * (places.real / 2 + 1j * places.imag)
        envelope = np.exp(exponent.sum() - np.sum(z.real**2) / 2)
        polynomial = getattr(self, state.name.rstrip("-456").replace("-", "_"))(w)
        return polynomial * vandermonde(w) ** state.jastrow_power * envelope

    def laughlin(self, w):
        return self.all_pairs(self.nu) * clustered(w, [len(w)], [self.xi])

    def moore_read(self, w):
        pairs = len(self.xi) // 2
        in_psi = [self.block.tree[2 * n] != self.block.tree[2 * n + 2] for n in range(pairs)]
        total = norm = 0
        for rest in itertools.product((0, 1), repeat=pairs - 1):
            swaps = (0, *rest)
            first = [2 * n + swap for n, swap in enumerate(swaps)]
            second = [2 * n + 1 - swap for n, swap in enumerate(swaps)]
            weight = self.all_pairs(0.5, first) * self.all_pairs(0.5, second)
            weight *= (-1) ** int(np.dot(swaps, in_psi))
            outer = np.outer(*(np.prod(w[:, None] - self.xi[s], axis=1) for s in (first, second)))
            total += weight * pfaffian((outer + outer.T) / (w[:, None] - w + np.eye(len(w))))
            norm += weight
        return self.all_pairs(self.nu / 4 - 1 / 8) * vandermonde(w) * total / np.sqrt(norm)

    def gaffnian(self, w):
        total = 0
        for u, rest in splits(w, [len(w) // 2] * 2):
            for v in map(np.array, itertools.permutations(rest)):
                between = np.prod((u[:, None] - v)[~np.eye(len(u), dtype=bool)])
                zeros = np.prod(u - self.xi[0]) * np.prod(v - self.xi[1])
                total += (vandermonde(u) * vandermonde(v)) ** 2 * between * zeros
        return self.all_pairs(self.nu / 4 + 1 / 10) * total

    def read_rezayi(self, w):
        xi, k, spins = self.xi, self.state.cluster, self.spins
        if spins.sum() == k and self.block.tree[-1] == "1":
            unit = self.nu / k**2 - 1 / (k * (k + 2))
            pairs = itertools.combinations(range(len(xi)), 2)
            prefactor = prod(self.power(a, b, spins[a] * spins[b] * unit) for a, b in pairs)
            return prefactor * clustered(w, [len(w) // k] * k, np.repeat(xi, spins)[:, None])
        n, a = (len(w) + 2) // k, 1 / (k + 2)
        cross = (xi[0] - xi[3]) * (xi[2] - xi[1])
        t = (xi[0] - xi[1]) * (xi[2] - xi[3]) / cross
        if self.block.tree[2] == "psi1":
            f1 = t ** (-1.5 * a) * hyp2f1(a, -a, k * a, t)
            f2 = t ** (1 - 1.5 * a) * hyp2f1(1 + a, 1 - a, 1 + k * a, t) / k
        else:
            c = sqrt(gamma(a) * gamma(3 * a) / (gamma(1 - a) * gamma(1 - 3 * a)))
            c *= gamma(k * a) / gamma(2 * a) / 2 * t ** (a / 2)
            f1, f2 = c * hyp2f1(a, 3 * a, 1 + 2 * a, t), -2 * c * hyp2f1(a, 3 * a, 2 * a, t)
        first, second = (
            clustered(w, [n - 1] * 2 + [n] * (k - 2), [xi[[0, b]], xi[[c, 3]], *[[]] * (k - 2)])
            for b, c in [(1, 2), (2, 1)]
        )
        prefactor = self.all_pairs(self.nu / k**2 - 1 / (2 * k)) * cross ** (1 - 1.5 * a)
        return prefactor * (1 - t) ** (a / 2) * (t * f1 * first - (1 - t) * f2 * second)
