"""The table of commands. The command line, studies and the manual's checks all read it.

This module imports nothing heavy, so that `quasihole --help` is immediate.
"""

from dataclasses import dataclass

_SURFACE = (
    *("state", "filling", "perimeter", "level", "tolerance"),
    *("cutoff", "translation", "max_memory", "no_cache", "field", "dielectric"),
)


@dataclass(frozen=True)
class Command:
    """One command. Its result knows its own tables, file and figure."""

    help: str
    specific: tuple[str, ...]
    """The options of the measurement."""
    function: str = ""
    """The public function that takes the cylinder or the plane, and those options as keywords.

    A command without one places quasiholes first, and has an entry in `execute.ADAPTERS`.
    """
    shared: tuple[str, ...] = _SURFACE
    """The options of the cylinder or the plane."""
    always_on_plane: bool = False

    @property
    def options(self) -> tuple[str, ...]:
        """All its options."""
        return self.specific + self.shared


_BLOCK = ("at", "type", "tree", "electrons")
_INTERACTION = ("interaction", "landau_level", "material")

COMMANDS = {
    "states": Command(
        "list the states and their anyons; for one state, with fusion rules, F and R",
        (),
        shared=("state", "filling"),
    ),
    "density": Command(
        "the density around quasiholes; charge, spin and radius",
        ("plane", *_BLOCK, "channel", "outer", "probe", "radius_limit", "window"),
    ),
    "amplitudes": Command("a finite block in the occupation basis", (*_BLOCK, "geometry")),
    "ground": Command(
        "correlation length, transfer and entanglement spectra, entropy",
        ("sector", "modes"),
        "ground",
    ),
    "entanglement": Command(
        "the real-space entanglement spectrum and entropy; the topological entropy",
        ("plane", "sector", "cut", "position", "electrons"),
        "entanglement",
    ),
    "overlap": Command(
        "the overlap matrix between conformal blocks",
        ("at", "type", "outer", "bra_at", "electrons"),
    ),
    "screening": Command(
        "a pair's overlaps against separation; decay lengths",
        ("outer", "separations", "offsets"),
        "screening",
    ),
    "braid": Command(
        "a braid's holonomy beside its monodromy: measured along the path, or with --plane the "
        "CFT's phase plus a measured correction",
        (
            "plane",
            "separation",
            "separations",
            "gate_error",
            "type",
            "word",
            "anyons",
            "outer",
            "steps",
            "electrons",
        ),
        "braid",
    ),
    "energy": Command(
        "the energy of a ground state or of quasiholes; channel splittings",
        (
            "plane",
            *_BLOCK,
            "channel",
            "outer",
            "sector",
            *_INTERACTION,
            "impurity",
            "separations",
            "reference_separation",
        ),
    ),
    "molecule": Command(
        "the energy levels of up to four anyons on the plane, free or at an impurity",
        ("plane", "anyons", "max_momentum", *_INTERACTION, "impurity"),
        "molecule",
        always_on_plane=True,
    ),
    "pair": Command(
        "two anyons' energy levels on the plane, by angular momentum and channel",
        ("plane", *_INTERACTION, "count", "separation", "type"),
        "pair",
        always_on_plane=True,
    ),
    "neutral": Command(
        "the neutral collective mode's energy on the plane, in the single-mode approximation",
        ("plane", *_INTERACTION),
        "neutral",
        always_on_plane=True,
    ),
    "compare": Command(
        "the overlap of a DiagHam vector with a model state", ("vector", "lz", *_BLOCK, "geometry")
    ),
}
