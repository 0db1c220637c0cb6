"""Quasihole profiles, screening, braid phases and the Gaffnian's failure, for docs/results.md.

python examples/field_results.py [FOLDER]
"""

import numpy as np
from common import FOLDER, panels, save, show

import quasihole as qh

LEVELS = {"laughlin": 14, "moore-read": 12, "read-rezayi": 12}
PERIMETER, SEPARATION = r"$L\,/\,\ell$", r"separation $/\,\ell$"


def profiles() -> None:
    figure, (panel,) = panels((r"$r\,/\,\ell$", r"$\rho\,/\,\rho_0$"))
    for name, level in LEVELS.items():
        state = qh.state(name)
        result = qh.density(qh.Cylinder(state, 20, level).with_quasiholes([0]))
        (line,) = panel.plot(
            result.r, result.profile.value / float(state.filling), label=str(state)
        )
        panel.axvline(result.radius.value, color=line.get_color(), linestyle=":")
        show(name, charge=result.charge, spin=result.spin, radius=result.radius)
    save(figure, "profiles")
    cylinder = qh.Cylinder(qh.state("moore-read"), 20, 12)
    pair = cylinder.with_quasiholes([-4, 4], tree=["sigma", "psi", "sigma"])
    qh.plot(qh.density(pair), FOLDER / "pair.png")


def screening() -> None:
    figure, (ratios, cosines) = panels((SEPARATION, "norm ratio"), (SEPARATION, "cosine"))
    for name in ("moore-read", "read-rezayi", "gaffnian"):
        result = qh.screening(qh.Cylinder(qh.state(name), 20, 11))
        ratios.plot(result.separation, result.norm_ratio.value[:, 0], ".-", label=name)
        cosines.semilogy(result.separation, result.cosine.value[:, 0], ".-")
        show(name, orthogonality_length=result.orthogonality_length)
    save(figure, "screening")


def gaffnian() -> None:
    figure, (panel,) = panels((PERIMETER, r"orthogonality length $/\,\ell$"))
    perimeters = [12, 15, 18, 20, 22]
    for name in ("gaffnian", "moore-read"):
        lengths = []
        for perimeter in perimeters:
            result = qh.screening(qh.Cylinder(qh.state(name), perimeter, 12), separations=[4])
            lengths.append((result.orthogonality_length.value, result.orthogonality_length.error))
            show(f"{name}, perimeter {perimeter}", orthogonality_length=result.orthogonality_length)
        panel.errorbar(perimeters, *np.transpose(lengths), fmt="o-", label=name)
    panel.set_yscale("log")
    save(figure, "gaffnian")


def braids() -> None:
    figure, axes = panels(*[(PERIMETER, r"exchange phase $/\,\pi$")] * 3)
    runs = {
        "laughlin": {12: 12, 14: 12, 16: 12, 18: 12, 20: 14, 22: 15, 25: 18},
        "moore-read": {12: 9, 14: 9, 16: 9, 18: 10, 20: 12, 22: 13, 25: 15},
        "read-rezayi": {12: 8, 14: 8, 16: 9, 18: 10, 20: 11, 22: 12, 25: 14},
    }
    for panel, (name, levels) in zip(axes, runs.items(), strict=True):
        for perimeter, level in levels.items():
            result = qh.braid(qh.Cylinder(qh.state(name), perimeter, level, cutoff=1e-9))
            phases = result.phases.value
            panel.errorbar([perimeter] * len(phases), phases, result.phases.error, fmt="oC0")
            show(f"{name}, perimeter {perimeter}, level {level}", phases=result.phases)
        for phase in result.monodromy_phases:
            panel.axhline(phase, color="gray", linestyle="--")
        panel.set_title(name)
    save(figure, "braids")


def entropies() -> None:
    for name, sectors in [
        ("laughlin", ["1"]),
        ("moore-read", ["1", "sigma"]),
        ("read-rezayi", ["1", "sigma1"]),
    ]:
        for sector in sectors:
            cylinder = qh.Cylinder(qh.state(name), level=18 if name == "laughlin" else 14)
            fit = qh.topological_entropy(cylinder, [16, 17, 18, 19, 20], sector)
            at_20 = qh.Measured(fit.values.value[-1], fit.values.error)
            show(f"{name}, sector {sector}", topological_entropy=fit.limit, entropy_at_20=at_20)


if __name__ == "__main__":
    for part in (profiles, screening, gaffnian, entropies, braids):
        part()
