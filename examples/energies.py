"""Channel splittings and a pair's energy against separation, for docs/energies.md.

python examples/energies.py [FOLDER]
"""

import numpy as np
from common import panels, save, show

import quasihole as qh

SEPARATION, UNIT = r"separation $/\,\ell$", r"$/\ (e^2/\epsilon\ell)$"


def splittings() -> None:
    """Coulomb in the second Landau level, as for ν = 5/2 and 12/5, on two perimeters each."""
    runs = {"moore-read": {16: 10, 18: 11}, "read-rezayi": {16: 9, 18: 10}}
    figure, axes = panels(*[(SEPARATION, f"splitting {UNIT}")] * 2)
    for panel, (name, levels) in zip(axes, runs.items(), strict=True):
        for perimeter, level in levels.items():
            result = qh.splitting(qh.Cylinder(qh.state(name), perimeter, level), landau_level=1)
            split, label = result.splitting, f"perimeter {perimeter}, level {level}"
            panel.errorbar(result.separation, split.value, split.error, fmt=".-", label=label)
            some = qh.Measured(split.value[:13:4], split.error)
            show(
                f"{name}, {label}",
                at_2_4_6_8=some,
                decay_length=result.decay_length,
                k=result.wave_number,
            )
        panel.axhline(0, color="gray", linewidth=0.5)
        panel.set_title(f"{name}: {result.channel[1]} minus {result.channel[0]}")
    save(figure, "splittings")


def laughlin_pair() -> None:
    figure, (panel,) = panels((SEPARATION, f"pair energy {UNIT}"))
    cylinder = qh.Cylinder(qh.state("laughlin"), 20, 13)
    for interaction in ("coulomb", "screened:4", "screened:1"):
        result = qh.splitting(cylinder, interaction, separations=np.arange(1, 12.1, 0.5))
        energy = result.energy
        panel.errorbar(
            result.separation, energy.value[:, 0], energy.error, fmt=".-", label=interaction
        )
        show(interaction, at_1_3_5_7=qh.Measured(energy.value[:13:4, 0], energy.error))
    panel.axhline(0, color="gray", linewidth=0.5)
    save(figure, "pair-energy")
    show("laughlin", energy_per_particle=qh.energy(cylinder).energy)


if __name__ == "__main__":
    splittings()
    laughlin_pair()
