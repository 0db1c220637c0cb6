"""Quasiholes' energies on the plane, for the manual's page on energies.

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


if __name__ == "__main__":
    for part in (laughlin, splittings):
        part()
