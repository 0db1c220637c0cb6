"""The panels that each kind of result is drawn as."""

import functools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quasihole.accuracy.fitting import Fit, design
from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.measure.blocks.braid import Braid
from quasihole.measure.blocks.overlap import Overlap
from quasihole.measure.blocks.screening import Screening
from quasihole.measure.density import Density
from quasihole.measure.energies.energy import Energy
from quasihole.measure.energies.splitting import Splitting
from quasihole.measure.ground import Ground
from quasihole.measure.listings.amplitudes import Amplitudes
from quasihole.measure.listings.catalogue import Catalogue
from quasihole.measure.listings.compare import Comparison
from quasihole.results.measured import Measured
from quasihole.results.result import Result

X, Y, SEPARATION = r"$x\,/\,\ell$", r"$y\,/\,\ell$", r"separation $/\,\ell$"
ENERGY = r"$/\ (e^2/\epsilon\ell)$"
DENSITY = r"$2\pi\ell^2\rho$"


def row_of(figure: Figure, *labels: tuple[str, str]) -> list[Axes]:
    """Panels side by side, each with its (x, y) labels."""
    figure.set_size_inches(max(4.4 * len(labels), 5.5), 3.7)
    panels = list(figure.subplots(1, len(labels), squeeze=False)[0])
    for panel, (x, y) in zip(panels, labels, strict=True):
        panel.set_xlabel(x)
        panel.set_ylabel(y)
    return panels


def legend(panel: Axes) -> None:
    """A legend whose labels, which may come from a file, are never read as formulas."""
    for text in panel.legend(frameon=False, fontsize="small").get_texts():
        text.set_parse_math(False)


def _band(panel: Axes, x: Array, y: Array, error: float, **style: Any) -> None:
    (line,) = panel.plot(x, y, **style)
    panel.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.2, linewidth=0)


def _matrix(figure: Figure, panel: Axes, matrix: Array, trees: Array, label: str) -> None:
    figure.colorbar(panel.imshow(np.abs(matrix), cmap="Blues", vmin=0), ax=panel, label=label)
    names = [",".join(tree[1:-1]) or "–" for tree in trees]
    panel.set_xticks(range(len(names)), names, rotation=90 * (len(names) > 2), parse_math=False)
    panel.set_yticks(range(len(names)), names, parse_math=False)


@functools.singledispatch
def draw(result: Result, figure: Figure) -> None:
    """Fill an empty figure."""
    raise InputError(f"A result of the kind '{result.kind}' has no figure. Leave out the plot.")


@draw.register
def _density(result: Density, figure: Figure) -> None:
    profile = [(r"$r\,/\,\ell$", DENSITY)] if result.profile is not None else []
    panel, *others = row_of(figure, (X, Y), *profile)
    aspect = np.ptp(result.x) / np.ptp(result.y)
    figure.set_figwidth(np.clip(3 * aspect, 3, 11) + 1.6 + 4.2 * len(others))
    if others:
        panel.get_gridspec().set_width_ratios([np.clip(aspect, 1, 3.5), 1.1])  # type: ignore[union-attr]
    mesh = panel.pcolormesh(
        result.x, result.y, result.map.value.T, shading="gouraud", cmap="magma", rasterized=True
    )
    figure.colorbar(
        mesh, cax=panel.inset_axes((1.03, 0, 0.04 / max(aspect / 1.5, 1), 1)), label=DENSITY
    )
    around = result.y[0] + (result.positions.imag - result.y[0]) % np.ptp(result.y)
    panel.plot(result.positions.real, around, "+", color="cyan", markersize=8, scalex=False)
    panel.set(aspect="equal", xlim=result.x[[0, -1]], ylim=result.y[[0, -1]])
    for other in others:
        _band(other, result.r, result.profile.value, result.profile.error)
        other.axvline(result.radius.value, color="gray", linestyle=":", label="radius")
        legend(other)


@draw.register
def _ground(result: Ground, figure: Figure) -> None:
    transfer, spectrum = row_of(
        figure,
        (r"momentum transfer $/\ (2\pi/L)$", r"decay length $/\,\ell$"),
        (r"momentum $/\ (2\pi/L)$", "entanglement energy"),
    )
    for mode in result.decay_lengths.value.T:
        transfer.errorbar(result.momentum, mode, result.decay_lengths.error, fmt="o-")
    central = sorted(sorted(set(result.schmidt_charges), key=abs)[:3])
    for offset, charge in enumerate(central, start=-1):
        chosen = result.schmidt_charges == charge
        momenta = result.schmidt_momenta[chosen] + 0.25 * offset
        spectrum.plot(
            momenta,
            result.entanglement_energies[chosen],
            "_",
            markersize=5,
            label=f"charge {charge:+.3g}",
        )
    legend(spectrum)


@draw.register
def _overlap(result: Overlap, figure: Figure) -> None:
    (panel,) = row_of(figure, ("ket's inner labels", "bra's inner labels"))
    _matrix(figure, panel, result.matrix.value, result.trees, r"$|\langle\Psi_a|\Psi_b\rangle|$")


@draw.register
def _screening(result: Screening, figure: Figure) -> None:
    cosine = [(SEPARATION, "cosine between the channels")] if result.cosine is not None else []
    norms, *others = row_of(figure, (SEPARATION, r"$\langle\Psi_a|\Psi_a\rangle$"), *cosine)
    for tree, values in zip(result.trees, result.norms.value[:, 0].T, strict=True):
        _band(
            norms, result.separation, values, result.norms.error, marker=".", label=",".join(tree)
        )
    legend(norms)
    for panel in others:
        values, length = result.cosine.value[:, 0], result.orthogonality_length.value
        panel.semilogy(result.separation, values, ".-", label="measured")
        _decay(panel, result.separation, values, length)


def _decay(panel: Axes, distances: Array, values: Array, length: float) -> None:
    """An exponential that touches the later values from above."""
    shape = np.exp(-np.minimum(distances / max(length, 1e-3), 200))
    height = np.max((values / shape)[len(values) // 3 :])
    panel.plot(distances, height * shape, "--", color="gray", label=f"decay length {length:.3g}")
    legend(panel)


@draw.register
def _braid(result: Braid, figure: Figure) -> None:
    path, circle = row_of(figure, (X, Y), ("real part", "imaginary part"))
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
def _energy(result: Energy, figure: Figure) -> None:
    if result.pair_correlation is None:
        (panel,) = row_of(figure, ("eigenvalue", f"energy {ENERGY}"))
        values = np.atleast_1d(result.energy.value)
        panel.errorbar(range(len(values)), values, result.energy.error, fmt="_", markersize=30)
        panel.set(xticks=range(len(values)), xlim=(-0.5, len(values) - 0.5))
        return
    pairs, structure = row_of(figure, (r"$r\,/\,\ell$", "$g(r)$"), (r"$k\ell$", "$S(k)$"))
    _band(pairs, result.r, result.pair_correlation.value, result.pair_correlation.error)
    _band(structure, result.k, result.structure_factor.value, result.structure_factor.error)


@draw.register
def _splitting(result: Splitting, figure: Figure) -> None:
    split = [(SEPARATION, f"|splitting| {ENERGY}")] if result.splitting is not None else []
    energies, *others = row_of(figure, (SEPARATION, f"energy {ENERGY}"), *split)
    for channel, values in zip(result.channel, result.channel_energy.value.T, strict=True):
        _band(
            energies,
            result.separation,
            values,
            result.channel_energy.error,
            marker=".",
            label=f"channel {channel}",
        )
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
def _amplitudes(result: Amplitudes, figure: Figure) -> None:
    sizes, occupations = row_of(
        figure, ("basis states, by size", "|amplitude|"), ("orbital", "mean occupation")
    )
    moduli = np.abs(result.amplitudes)
    sizes.semilogy(np.sort(moduli[moduli > 1e-15])[::-1])
    weights = np.repeat(moduli**2, result.occupied.shape[1])
    occupations.bar(
        range(result.orbitals), np.bincount(result.occupied.ravel(), weights, result.orbitals)
    )


@draw.register
def _comparison(result: Comparison, figure: Figure) -> None:
    (panel,) = row_of(
        figure, ("the model's amplitude, real part", "the vector's amplitude, real part")
    )
    panel.axline((0, 0), slope=1, color="lightgray")
    panel.plot(result.model.real, result.vector.real, ".", rasterized=True)


@draw.register
def _catalogue(result: Catalogue, figure: Figure) -> None:
    (panel,) = row_of(figure, ("orbital", ""))
    patterns = [np.resize(list(map(int, pattern)), 20) for pattern in result.root_patterns]
    figure.colorbar(
        panel.imshow(patterns, cmap="Blues"), ax=panel, label="root pattern's occupation"
    )
    names = [f"{state} {label}" for state, label in zip(result.states, result.sectors, strict=True)]
    panel.set_yticks(range(len(names)), names, parse_math=False)
    panel.set_xticks(range(0, 20, 5))


@draw.register
def _fit(result: Fit, figure: Figure) -> None:
    (panel,) = row_of(figure, (r"$L\,/\,\ell$", "value"))
    panel.errorbar(result.perimeter, result.values.value, result.values.error, fmt="o")
    coefficients = [result.limit.value, result.slope.value, result.correction]
    draw_fit(panel, result.model, result.perimeter, coefficients, result.limit, color="gray")
    legend(panel)


def draw_fit(
    panel: Axes, model: str, perimeters: Array, coefficients: Any, limit: Measured, **style: Any
) -> None:
    """A fitted curve, labelled with its limit."""
    lengths = np.linspace(perimeters.min(), 1.2 * perimeters.max(), 100)
    label = f"{model} fit: {limit.value:.4f} ± {limit.error:.2g}"
    panel.plot(lengths, design(model, lengths) @ coefficients, "--", label=label, **style)
