"""A user's V(q) as plain data: q V(q) in Chebyshev series, on panels halved until they fit."""

import functools
import hashlib
import math
from dataclasses import dataclass, field, replace

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.interactions.quadrature import NODES, panel_edges, panels
from quasihole.interactions.user_function import Function, TrustedPotential, Unknown
from quasihole.tuning import INFRARED

_TERMS = 12
_PLACES = np.polynomial.chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_PLACES, _TERMS - 1))
_ENDS = np.array([-1, 1]) * (1 - 1e-9)
"""Where each series is checked. A kink or a step may hide between a node and the panel's end."""
_ACCURACY = 1e-13
"""Relative. A kink or a step is fitted until its panel's error times its width is this small."""
_NOISIEST = 1e-4
"""Relative. Rounding noise is accepted up to here, which holds functions in 32 bits."""
_MOST_PANELS = 200_000
"""np.interp needs about ten for each of its points."""
_STEPS = 0.93 * 0.5 ** np.arange(7)
"""1/ℓ. The panels that an integral may need. A step at a round q lies on no edge of these."""
_RESOLVED, _SHARPEST = 1e-6, 5e-3
"""The share of V(q) that an integral should miss at most, and must. A step misses 3e-4."""
_FELT_Q = 12.0


@dataclass(frozen=True)
class Table:
    """V(q), which is constant beyond the ends of the table."""

    digest: str
    edges: bytes = field(repr=False, compare=False)
    series: bytes = field(repr=False, compare=False)
    size: float = field(repr=False, compare=False)
    """Its strength, in which Coulomb's interaction has 1."""
    unknown: Unknown
    panel: float = field(default=math.inf, repr=False, compare=False)
    """The widest panel of an integral over q, if kinks, steps or peaks need narrow ones."""

    @staticmethod
    def of(function: Function) -> "Table":
        """Tabulate a user's function, which is then never called again."""
        trusted, q = TrustedPotential.of(function), np.geomspace(0.01, _FELT_Q, 60)
        size = float(np.abs(q * trusted(q) * np.exp(-(q**2) / 2)).max() / (2 * np.pi))
        near, nearer = np.abs(trusted(np.array([100 * INFRARED, INFRARED])))
        if nearer > 150 * near + size:
            raise InputError("The interaction diverges faster than 1/q as q → 0. Screen it.")
        edges, series = (each.tobytes() for each in _fitted(trusted, size))
        digest = hashlib.sha256(edges + series).hexdigest()
        table = Table(digest, edges, series, size, trusted.unknown)
        for step in _STEPS:
            places, misses = table.misses(step)
            if misses.sum() < _RESOLVED:
                return table if step == _STEPS[0] else replace(table, panel=float(step))
        if misses.sum() > _SHARPEST:
            raise _singular(places[np.argmax(misses)], "a pole, or a peak too sharp to integrate,")
        return replace(table, panel=float(_STEPS[-1]))

    def __call__(self, q: Array) -> Array:
        edges, series = np.frombuffer(self.edges), np.frombuffer(self.series).reshape(_TERMS, -1)
        q = np.clip(q, edges[0], edges[-1])
        panel = np.minimum(np.searchsorted(edges, q, "right"), len(edges) - 1) - 1
        x = 2 * (q - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
        return np.asarray(np.polynomial.chebyshev.chebval(x, series[:, panel], tensor=False) / q)

    @functools.lru_cache(maxsize=16)  # noqa: B019
    def misses(self, panel: float) -> tuple[Array, Array]:
        """Each panel's middle, and the share of q V(q) that its nodes miss, times its width."""
        coarse, own = panel_edges(_FELT_Q, panel), np.frombuffer(self.edges)
        fine = np.union1d(coarse, own[own < coarse[-1]])
        found, exact = self._integrals(coarse), self._integrals(fine)
        exact = np.add.reduceat(exact, np.searchsorted(fine, coarse[:-1]))
        sizes = np.maximum.accumulate(np.abs(found) / np.diff(coarse))
        sizes = np.maximum(sizes, 2 * np.pi * self.size or 1)
        return (coarse[1:] + coarse[:-1]) / 2, np.abs(found - exact) / sizes

    def _integrals(self, edges: Array) -> Array:
        q, weights = panels(edges)
        return np.asarray((weights * q * self(q)).reshape(-1, NODES).sum(axis=1))


def _fitted(potential: TrustedPotential, size: float) -> tuple[Array, Array]:
    """The panels' edges, and the series by term and panel."""

    def sampled(q: Array) -> Array:
        return np.asarray(q * potential(q.ravel()).reshape(q.shape))

    edges = np.union1d(np.geomspace(INFRARED, potential.high, 80), [potential.low])
    starts, ends, kept = edges[:-1], edges[1:], list[tuple[Array, Array]]()
    while len(starts):
        middles, halves = (starts + ends) / 2, (ends - starts) / 2
        values = sampled(middles + halves * np.append(_PLACES, _ENDS)[:, None])
        series = _TO_SERIES @ values[:_TERMS]
        at_ends = np.polynomial.chebyshev.chebval(_ENDS, series).T - values[_TERMS:]
        sizes = np.maximum(np.abs(values).max(axis=0), size * np.minimum(middles, 1))
        errors = np.abs([*series[-2:], *at_ends]).max(axis=0) / np.where(sizes, sizes, 1)
        fits = errors * np.minimum(1e3 * halves / middles, 1) <= _ACCURACY
        if (doubtful := ~fits & (errors < _NOISIEST)).any():
            noise = _noise(sampled, middles[doubtful], halves[doubtful])
            fits[doubtful] = errors[doubtful] * sizes[doubtful] < 30 * noise
        is_last = ~fits & (halves < _ACCURACY * middles)
        for q in middles[is_last][:100]:
            _refuse_pole(potential, q)
        fits |= is_last
        kept.append((starts[fits], series[:, fits]))
        starts = np.concatenate((starts[~fits], middles[~fits]))
        ends = np.concatenate((middles[~fits], ends[~fits]))
        if len(starts) + sum(len(each) for each, _ in kept) > _MOST_PANELS:
            raise _singular(float(np.median(starts)), "noise, a pole or too many kinks")
    starts, series = (np.hstack(each) for each in zip(*kept, strict=True))
    order = np.argsort(starts)
    return np.append(starts[order], edges[-1]), series[:, order]


def _noise(sampled: Function, middles: Array, halves: Array) -> Array:
    """The rounding noise in some panels. A kink shows in only one half, and noise in both."""
    steps = np.minimum(1.37e-5 * middles, halves / 8) * np.arange(1, 8)[:, None]
    both = [sampled(middles + side * (halves - steps)) for side in (-1, 1)]
    return np.asarray(np.abs(np.diff(both, 5, axis=1)).max(axis=1).min(axis=0) / 16)


def _refuse_pole(potential: TrustedPotential, q: float) -> None:
    """At a q where no series fits, tell a pole from a step, which is level on each side."""
    close, further, far = potential(q * (1 + np.outer([1e-11, 1e-8, 1e-2], [-1, 1])))
    if (np.abs(close - further) > 1e-3 * np.abs(far).max()).any():
        raise _singular(q, "a pole")


def _singular(q: float, what: str) -> InputError:
    return InputError(
        f"The interaction V(q) has {what} near q = {q:.4g}. Make it finite and smooth there. To "
        "change a pseudopotential of the active Landau level, add a term such as v1:0.05, and do "
        "not divide by the form factor."
    )
