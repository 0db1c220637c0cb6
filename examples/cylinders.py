"""What only cylinders give: screening and the Gaffnian's failure, for the manual's results.

python examples/cylinders.py [FOLDER]
"""

import numpy as np
from common import panels, save, show

import quasihole as qh

NAMES = {"moore-read": "Moore–Read", "read-rezayi": "Read–Rezayi", "gaffnian": "Gaffnian"}
PERIMETER, SEPARATION = r"$L\,/\,\ell$", r"separation $/\,\ell$"


def screening() -> None:
    figure, (ratios, cosines) = panels((SEPARATION, "norm ratio"), (SEPARATION, "cosine"))
    for name in ("moore-read", "read-rezayi", "gaffnian"):
        result = qh.screening(qh.Cylinder(qh.state(name), 20, 11))
        ratios.plot(result.separation, result.norm_ratio.value[:, 0], ".-", label=NAMES[name])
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
        panel.errorbar(perimeters, *np.transpose(lengths), fmt="o-", label=NAMES[name])
    panel.set_yscale("log")
    save(figure, "gaffnian")


if __name__ == "__main__":
    for part in (screening, gaffnian):
        part()
