"""The panels that each kind of result is drawn as."""

import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from quasihole.accuracy.fitting import Fit
from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.figures.canvas import Canvas, band, draw_fit, in_units, legend
from quasihole.observables.blocks.braid import Braid
from quasihole.observables.blocks.exchange import Exchange
from quasihole.observables.blocks.overlap import Overlap
from quasihole.observables.blocks.screening import Screening
from quasihole.observables.densities.density import Density
from quasihole.observables.energies.energy import Energy
from quasihole.observables.energies.pair import Pair
from quasihole.observables.energies.splitting import Splitting
from quasihole.observables.entanglement import Entanglement
from quasihole.observables.ground import Ground
from quasihole.observables.listings.amplitudes import Amplitudes
from quasihole.observables.listings.catalogue import Catalogue
from quasihole.observables.listings.compare import Comparison
from quasihole.results.captions import proper_name, symbols
from quasihole.results.measured import Measured
from quasihole.results.quantities import ENERGY, LENGTH
from quasihole.results.result import Result

X, Y, R, SEPARATION = (in_units(name, LENGTH) for name in ("$x$", "$y$", "$r$", "separation"))
DENSITY = r"$2\pi\ell^2\rho$"
_SPECTRUM = r"momentum $/\ (2\pi/L)$", "entanglement energy"
_MOST_WRITTEN = 6
"""Rows of a matrix whose entries still fit in their cells."""


def _matrix(panel: Axes, matrix: Measured, trees: Array, label: str) -> None:
    """On a logarithmic scale down to the error: the small entries are what screening is about."""
    moduli, top = np.abs(matrix.value), np.abs(matrix.value).max() or 1
    least = np.clip(np.maximum(moduli, matrix.errors).min(), 1e-12 * top, top) / 10
    scale = LogNorm(least, top, clip=True)
    image = panel.imshow(np.maximum(moduli, least), cmap="Blues", norm=scale)
    panel.figure.colorbar(image, ax=panel, label=label)
    for (row, column), size in np.ndenumerate(moduli) if len(moduli) <= _MOST_WRITTEN else ():
        error = matrix.errors[row, column]
        text = f"{size:.3g}" if size > error else f"< {size + error:.1g}"
        colour = "white" if scale(max(size, least)) > 0.6 else "black"
        panel.text(column, row, text, ha="center", va="center", color=colour, fontsize="small")
    names = [symbols(",".join(tree[1:-1])) or "–" for tree in trees]
    panel.set_xticks(range(len(names)), names, rotation=90 * (len(names) > 2), parse_math=False)
    panel.set_yticks(range(len(names)), names, parse_math=False)


@functools.singledispatch
def draw(result: Result, canvas: Canvas) -> None:
    """Fill an empty canvas."""
    raise InputError(f"A result of the kind '{result.kind}' has no figure. Leave out the plot.")


@draw.register
def _density(result: Density, canvas: Canvas) -> None:
    profile = [(R, DENSITY)] if result.profile is not None else []
    panel, *others = canvas.row((X, Y), *profile)
    aspect = np.ptp(result.x) / np.ptp(result.y)
    if not canvas.axes:
        canvas.figure.set_figwidth(np.clip(3 * aspect, 3, 11) + 1.6 + 4.2 * len(others))
        ratios = [np.clip(aspect, 1, 3.5), 1.1][: 1 + len(others)]
        panel.get_gridspec().set_width_ratios(ratios)  # type: ignore[union-attr]
    mesh = panel.pcolormesh(
        result.x, result.y, result.map.value.T, shading="gouraud", cmap="magma", rasterized=True
    )
    panel.figure.colorbar(
        mesh, cax=panel.inset_axes((1.03, 0, 0.04 / max(aspect / 1.5, 1), 1)), label=DENSITY
    )
    around = result.y[0] + (result.positions.imag - result.y[0]) % np.ptp(result.y)
    panel.plot(result.positions.real, around, "+", color="cyan", markersize=8, scalex=False)
    panel.set(aspect="equal", xlim=result.x[[0, -1]], ylim=result.y[[0, -1]])
    for other in others:
        band(other, result.r, result.profile)
        other.axvline(result.radius.value, color="gray", linestyle=":", label="radius")
        legend(other)


@draw.register
def _ground(result: Ground, canvas: Canvas) -> None:
    transfer, spectrum = canvas.row(
        (r"momentum transfer $/\ (2\pi/L)$", r"decay length $/\,\ell$"),
        _SPECTRUM,
    )
    for mode, errors in zip(
        result.decay_lengths.value.T, result.decay_lengths.errors.T, strict=True
    ):
        transfer.errorbar(result.momentum, mode, errors, fmt="o-")
    _spectrum(spectrum, result)


@draw.register
def _entanglement(result: Entanglement, canvas: Canvas) -> None:
    if result.schmidt_weights is not None:
        _spectrum(canvas.row(_SPECTRUM)[0], result)
        return
    (panel,) = canvas.row((in_units("$L$", LENGTH), r"sector mean of $S - \ln d$"))
    lengths = np.array([0, *result.inputs["perimeters"]])
    line = result.entropy_per_length.value * lengths - result.topological_entropy.value
    panel.plot(lengths, line, color="gray", label="area law")
    label = f"−ln D = {-result.topological_entropy}"
    panel.errorbar(0, line[0], result.topological_entropy.error, fmt="o", label=label)
    legend(panel)


@draw.register
def _pair(result: Pair, canvas: Canvas) -> None:
    (panel,) = canvas.row(("relative angular momentum", in_units("energy", ENERGY)))
    panel.axhline(0, color="gray", linestyle="--", linewidth=0.8)
    for name, momenta, own in zip(
        result.channel, result.angular_momentum, result.energy, strict=True
    ):
        panel.errorbar(momenta, own.value, own.errors, fmt="o:", label=f"channel {symbols(name)}")
    legend(panel)


def _spectrum(spectrum: Axes, result: Ground | Entanglement) -> None:
    central = sorted(sorted(set(result.schmidt_charges), key=abs)[:3])
    for offset, charge in enumerate(central, start=-1):
        chosen = result.schmidt_charges == charge
        momenta = result.schmidt_momenta[chosen] + 0.25 * offset
        spectrum.plot(
            momenta,
            result.entanglement_energies[chosen],
            "_",
            markersize=5,
            label=f"charge {charge:+.3g} e",
        )
    legend(spectrum)


@draw.register
def _overlap(result: Overlap, canvas: Canvas) -> None:
    (panel,) = canvas.row(("ket's inner labels", "bra's inner labels"))
    _matrix(panel, result.matrix, result.trees, r"$|\langle\Psi_a|\Psi_b\rangle|$")


@draw.register
def _screening(result: Screening, canvas: Canvas) -> None:
    cosine = [(SEPARATION, "cosine between the channels")] if result.cosine is not None else []
    norms, *others = canvas.row((SEPARATION, r"$\langle\Psi_a|\Psi_a\rangle$"), *cosine)
    for n, tree in enumerate(result.trees):
        label = symbols(",".join(tree))
        band(norms, result.separation, result.norms[:, 0, n], marker=".", label=label)
    legend(norms)
    for panel in others:
        values, length = result.cosine.value[:, 0], result.orthogonality_length.value
        band(panel, result.separation, result.cosine[:, 0], marker=".", label="measured")
        panel.set_yscale("log")
        _decay(panel, result.separation, values, length)


def _decay(panel: Axes, distances: Array, values: Array, length: float) -> None:
    """An exponential that touches the later values from above."""
    shape = np.exp(-np.minimum(distances / max(length, 1e-3), 200))
    height = np.max((values / shape)[len(values) // 3 :])
    panel.plot(distances, height * shape, "--", color="gray", label=f"decay length {length:.3g} ℓ")
    legend(panel)


@draw.register
def _braid(result: Braid, canvas: Canvas) -> None:
    path, circle = canvas.row((X, Y), ("real part", "imaginary part"))
    for track in result.path.T:
        (line,) = path.plot(track.real, track.imag, ".-", markersize=3)
        path.plot(track[0].real, track[0].imag, "o", color=line.get_color())
        tail, head = ((z.real, z.imag) for z in track[len(track) // 4 :][:2])
        path.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": line.get_color()})
    ring = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    circle.plot(ring.real, ring.imag, color="lightgray")
    predicted, measured = (
        np.linalg.eigvals(result.monodromy),
        np.exp(1j * np.pi * result.phases.value),
    )
    circle.plot(
        predicted.real, predicted.imag, "o", fillstyle="none", markersize=11, label="monodromy"
    )
    circle.plot(measured.real, measured.imag, "o", markersize=5, label="measured eigenvalues")
    legend(circle)
    path.set_aspect("equal", "datalim")
    circle.set_aspect("equal")


@draw.register
def _exchange(result: Exchange, canvas: Canvas) -> None:
    phases, gate = canvas.row(
        (SEPARATION, in_units("exchange phase", "pi")), (SEPARATION, "the gate's error")
    )
    for n, channel in enumerate(result.channel):
        label = f"channel {symbols(channel)}"
        band(phases, result.separation, result.channel_phases[:, n], marker=".", label=label)
        phases.axhline(result.monodromy_phases[n], color="gray", linestyle="--", linewidth=0.8)
    band(gate, result.separation, result.distance, marker=".")
    gate.set_yscale("log")
    gate.set_ylim(bottom=min(result.gate_error / 100, result.distance.errors.min()))
    gate.axhline(result.gate_error, color="gray", linestyle="--", linewidth=0.8)
    label = f"below {result.gate_error:g} beyond {result.gate_distance} ℓ"
    gate.axvline(result.gate_distance.value, color="gray", linestyle=":", label=label)
    legend(phases)
    legend(gate)


@draw.register
def _energy(result: Energy, canvas: Canvas) -> None:
    if result.pair_correlation is None:
        (panel,) = canvas.row(("eigenvalue", in_units("energy", ENERGY)))
        values = np.atleast_1d(result.energy.value)
        panel.errorbar(
            range(len(values)), values, np.ravel(result.energy.errors), fmt="_", markersize=30
        )
        panel.set(xticks=range(len(values)), xlim=(-0.5, len(values) - 0.5))
        return
    pairs, structure = canvas.row((R, "$g(r)$"), (r"$k\ell$", "$S(k)$"))
    band(pairs, result.r, result.pair_correlation)
    band(structure, result.k, result.structure_factor)


@draw.register
def _splitting(result: Splitting, canvas: Canvas) -> None:
    split = [(SEPARATION, in_units("|splitting|", ENERGY))] if result.splitting is not None else []
    energies, *others = canvas.row((SEPARATION, in_units("energy", ENERGY)), *split)
    for n, channel in enumerate(result.channel):
        label = f"channel {symbols(channel)}"
        band(energies, result.separation, result.channel_energy[:, n], marker=".", label=label)
    legend(energies)
    for panel in others:
        values = result.splitting.value
        panel.semilogy(result.separation, abs(values), "-", color="lightgray")
        for chosen, style, label in [
            (values > 0, "full", "positive"),
            (values < 0, "none", "negative"),
        ]:
            panel.plot(
                result.separation[chosen], abs(values[chosen]), "oC0", fillstyle=style, label=label
            )
        legend(panel)
        if result.decay_length is not None:
            _decay(panel, result.separation, abs(values), result.decay_length.value)


@draw.register
def _amplitudes(result: Amplitudes, canvas: Canvas) -> None:
    sizes, occupations = canvas.row(
        ("basis states, by size", "|amplitude|"), ("orbital", "mean occupation")
    )
    moduli = np.abs(result.amplitudes)
    sizes.semilogy(np.sort(moduli[moduli > 1e-15])[::-1])
    weights = np.repeat(moduli**2, result.occupied.shape[1])
    occupations.bar(
        range(result.orbitals), np.bincount(result.occupied.ravel(), weights, result.orbitals)
    )


@draw.register
def _comparison(result: Comparison, canvas: Canvas) -> None:
    (panel,) = canvas.row(("the model's amplitude, real part", "the vector's amplitude, real part"))
    panel.axline((0, 0), slope=1, color="lightgray")
    panel.plot(result.model.real, result.vector.real, ".", rasterized=True)


@draw.register
def _catalogue(result: Catalogue, canvas: Canvas) -> None:
    (panel,) = canvas.row(("orbital", ""))
    patterns = [np.resize(list(map(int, pattern)), 20) for pattern in result.root_patterns]
    panel.figure.colorbar(
        panel.imshow(patterns, cmap="Blues"), ax=panel, label="root pattern's occupation"
    )
    names = [
        f"{proper_name(state)} {symbols(label)}"
        for state, label in zip(result.states, result.sectors, strict=True)
    ]
    panel.set_yticks(range(len(names)), names, parse_math=False)
    panel.set_xticks(range(0, 20, 5))


@draw.register
def _fit(result: Fit, canvas: Canvas) -> None:
    (panel,) = canvas.row(
        (in_units("$L$", LENGTH), "entropy" if result.model == "area-law" else "value")
    )
    panel.errorbar(result.perimeter, result.values.value, result.values.errors, fmt="o")
    coefficients = [result.limit.value, result.slope.value, result.correction]
    draw_fit(panel, result.model, result.perimeter, coefficients, result.limit, color="gray")
    legend(panel)
