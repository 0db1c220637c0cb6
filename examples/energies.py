"""Quasiholes' energies on the plane, for docs/energies.md.

python examples/energies.py [FOLDER]
"""

import numpy as np
from common import panels, save, show

import quasihole as qh

SEPARATION, UNIT = r"separation $/\,\ell$", r"$/\ (e^2/\epsilon\ell)$"


def laughlin() -> None:
    figure, (panel,) = panels((SEPARATION, f"pair energy {UNIT}"))
    plane = qh.Plane(qh.state("laughlin"), 2e-4)
    for interaction in ("coulomb", "screened:4", "screened:1"):
        result = qh.splitting(plane, interaction, separations=np.arange(2, 12.1, 0.5))
        energy = result.energy[:, 0]
        panel.errorbar(result.separation, energy.value, energy.errors, fmt=".-", label=interaction)
        creation = qh.energy(plane.with_quasiholes([0]), interaction).energy
        show(interaction, creation=creation, at_2_4_6_8=energy[:13:4])
    panel.axhline(0, color="gray", linewidth=0.5)
    save(figure, "pair-energy")


def splittings() -> None:
    """Coulomb in the second Landau level, as for ν = 5/2 and 12/5."""
    # Read-Rezayi has too many sectors for the plane to fit in these minutes.
    systems = qh.Plane(qh.state("moore-read"), 1e-3), qh.Cylinder(qh.state("read-rezayi"), 16, 9)
    figure, axes = panels(*[(SEPARATION, f"splitting {UNIT}")] * 2)
    for panel, system in zip(axes, systems, strict=True):
        result = qh.splitting(system, landau_level=1)
        split, (first, second) = result.splitting, result.channel
        panel.errorbar(result.separation, split.value, split.errors, fmt=".-")
        panel.axhline(0, color="gray", linewidth=0.5)
        panel.set_title(f"{system.state}: {second} minus {first}")
        show(
            f"{system.state}, perimeter {result.inputs['perimeter']}",
            at_2_4_6_8=split[:13:4],
            decay_length=result.decay_length,
            k=result.wave_number,
        )
    save(figure, "splittings")


def levels() -> None:
    """Do two quasiholes bind? Each angular momentum against the distance to the gates."""
    figure, (panel,) = panels((r"gate distance $/\,\ell$", f"energy level {UNIT}"))
    plane, gates = qh.Plane(qh.state("laughlin")), [0.5, 1, 2, 4, 8]
    results = [qh.pair(plane, f"screened:{gate}") for gate in gates]
    for gate, result in zip(gates, results, strict=True):
        show(f"gates at {gate}", levels=result.energy[0])
    for n, momentum in enumerate(results[0].angular_momentum[0]):
        values, errors = np.transpose(
            [(x.energy.value[0, n], x.energy.errors[0, n]) for x in results]
        )
        panel.errorbar(
            gates, values, errors, fmt="o-", label=f"angular momentum {3 * momentum:.0f}/3"
        )
    panel.axhline(0, color="gray", linewidth=0.5)
    panel.set_xscale("log", base=2)
    save(figure, "pair-levels")

    # Two checks: the same levels from a wider pair, and a pinned pair's energy as their mean.
    wider, distances = qh.pair(plane, "screened:2", count=5, separation=6.5), np.arange(2.0, 7)
    show("gates at 2, from separation 6.5", levels=wider.energy[0])
    growth = (distances[:, None] / wider.separation) ** (2 * wider.angular_momentum[0])
    weights = wider.weight.value[0] * growth
    pinned = qh.splitting(plane, "screened:2", separations=distances).energy[:, 0]
    mean = weights @ wider.energy.value[0] / weights.sum(axis=1)
    show("pinned at 2 to 6", direct=pinned, less_the_levels_mean=pinned - mean)


if __name__ == "__main__":
    for part in (laughlin, splittings, levels):
        part()
