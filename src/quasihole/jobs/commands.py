"""The table of commands. The command line, studies and the manual's checks all read it.

This module imports nothing heavy, so that `quasihole --help` is immediate.
"""

from dataclasses import dataclass, field

_SURFACE = (
    *("state", "filling", "perimeter", "level", "tolerance"),
    *("cutoff", "translation", "max_memory", "no_cache", "relax"),
    *("field", "density", "total_filling", "dielectric"),
)


@dataclass(frozen=True)
class Command:
    """One command. Its result knows its own tables, file and figure."""

    help: str
    example: str
    """A command line that ends its help. The tests run it."""
    specific: tuple[str, ...]
    """The options of the measurement."""
    function: str = ""
    """The public function that takes the cylinder or the plane, and those options as keywords.

    A command without one places quasiholes first, and has an entry in `execute.ADAPTERS`.
    """
    shared: tuple[str, ...] = _SURFACE
    """The options of the cylinder or the plane."""
    always_on_plane: bool = False
    helps: dict[str, str] = field(default_factory=dict)
    """The help of the options whose meaning or default is the command's own."""
    other_kinds: tuple[str, ...] = ()
    """The kinds of result that it may give, beside the one of its own name."""

    @property
    def options(self) -> tuple[str, ...]:
        """All its options."""
        return self.specific + self.shared


_BLOCK = ("at", "type", "tree", "electrons")
_INTERACTION = ("interaction", "landau_level", "material", "mixing", "effective_mass")
_UNDER = (*_SURFACE, *_INTERACTION)
"""The shared options of a command that takes an interaction only to relax under it."""
_ONLY_TO_RELAX = {
    "interaction": "with --relax or for jain: coulomb (default), screened:D, screened:A,B, "
    "pseudo:V0,V1,..., or a sum such as coulomb+v1:-0.05"
}
_ON_PLANE = {
    "plane": "has no effect: this command is always on the plane",
    "perimeter": "the widest cylinder allowed on the way to the plane (default: no cap)",
    "level": "the highest descendant level allowed on the way (default: no cap)",
    "cutoff": "the largest cutoff allowed on the way (default: as the tolerance needs)",
    "translation": "refused: the plane is the mean over all translations",
}
_NEEDS_INTERACTION = {
    "interaction": "coulomb (default), screened:D, screened:A,B, pseudo:V0,V1,..., pseudo:FILE, "
    "or a sum such as coulomb+v1:-0.05"
}

COMMANDS = {
    "states": Command(
        "list the states and their anyons; for one state, with fusion rules, F and R",
        "states moore-read",
        (),
        shared=("state", "filling"),
    ),
    "density": Command(
        "the density around quasiholes; charge, spin and radius",
        "density laughlin --plane --tolerance 1e-2 --plot quasihole.png",
        ("plane", *_BLOCK, "channel", "outer", "probe", "radius_limit", "window", "wave_numbers"),
        shared=_UNDER,
        helps=_ONLY_TO_RELAX
        | {
            "tolerance": "refine until the errors are below this (plane: 1e-3, or 5e-2 to 1 if "
            "relaxed. There it does not bound the radius, the occupations or the form factor: see "
            "--wave-numbers)"
        },
    ),
    "amplitudes": Command(
        "a finite block in the occupation basis",
        "amplitudes laughlin --electrons 4 --geometry sphere --diagham .",
        (*_BLOCK, "geometry"),
    ),
    "ground": Command(
        "correlation length, transfer and entanglement spectra, entropy",
        "ground moore-read --perimeter 12 --sector sigma",
        ("sector", "modes"),
        "ground",
        _UNDER,
        helps=_ONLY_TO_RELAX,
    ),
    "entanglement": Command(
        "the real-space entanglement spectrum and entropy; the topological entropy",
        "entanglement laughlin --perimeter 10 --level 6 --plot spectrum.png",
        ("plane", "sector", "cut", "position", "electrons"),
        "entanglement",
        _UNDER,
        other_kinds=("fit",),
        helps=_ONLY_TO_RELAX
        | {
            "tolerance": "refine until every error is below this (plane: 2e-3 for laughlin, 1e-2"
            " for moore-read, else 3e-2, or 0.1 to 5 if relaxed)"
        },
    ),
    "overlap": Command(
        "the overlap matrix between conformal blocks",
        "overlap moore-read --perimeter 12 --level 7 --at 0,0 --at 8,0",
        ("at", "type", "outer", "bra_at", "electrons"),
    ),
    "screening": Command(
        "a pair's overlaps against separation; decay lengths",
        "screening moore-read --perimeter 10 --level 6 --separations 2:10:2",
        ("outer", "separations", "offsets"),
        "screening",
    ),
    "braid": Command(
        "a braid's holonomy beside its monodromy: measured along the path, or with --plane the "
        "CFT's phase plus a measured correction",
        "braid ising --plane --tolerance 1e-2 --separation 12",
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
        other_kinds=("exchange",),
        helps={
            "separations": "on the plane, scan one exchange over these separations",
            "type": "a label, flux, or a charge such as 1/4: one for all anyons, or one each",
        },
    ),
    "energy": Command(
        "the energy of a ground state or of quasiholes; channel splittings",
        "energy laughlin --plane --tolerance 1e-3 --field 10 --dielectric 13",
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
        other_kinds=("splitting",),
    ),
    "molecule": Command(
        "the energy levels of a few anyons on the plane, free or at an impurity",
        "molecule laughlin --anyons 1 --impurity 0,0,2,-0.1 --tolerance 1e-3",
        ("plane", "anyons", "max_momentum", "type", *_INTERACTION, "impurity"),
        "molecule",
        always_on_plane=True,
        helps=_ON_PLANE
        | {
            "tolerance": "refine until every energy's error is below this (default 2e-4, or 1e-3 "
            "to 1e-2 if relaxed)",
            "anyons": "how many: up to 4 for laughlin, and up to 3 otherwise (default 2)",
            "type": "with --anyons 1, any label or charge, or quasielectron",
            "impurity": "a trap, at X,Y = 0,0. A negative CHARGE repels electrons, and so holds "
            "quasiholes. A positive one holds a quasielectron. The default is +1, in units of e; "
            "repeats",
        },
    ),
    "pair": Command(
        "two anyons' energy levels on the plane, by angular momentum and channel",
        "pair laughlin --interaction screened:2 --count 2 --tolerance 1e-2",
        ("plane", *_INTERACTION, "count", "separation", "type"),
        "pair",
        always_on_plane=True,
        helps=_ON_PLANE
        | _NEEDS_INTERACTION
        | {
            "tolerance": "refine until every energy's error is below this (default 1e-4 for each"
            " channel)",
            "separation": "of the pinned pair in which the weights are measured (default: amid "
            "the levels)",
            "type": "both anyons' label or charge (default: the fundamental quasihole)",
        },
    ),
    "neutral": Command(
        "the neutral collective mode's energy on the plane, in the single-mode approximation. See "
        "also gap",
        "neutral laughlin --tolerance 1e-2 --plot roton.png",
        ("plane", *_INTERACTION),
        "neutral",
        always_on_plane=True,
        helps=_ON_PLANE
        | _NEEDS_INTERACTION
        | {
            "tolerance": "refine until every energy's error is below this (default 1e-3, or 2e-3 "
            "to 7e-2 if relaxed)"
        },
    ),
    "gap": Command(
        "the transport gap: a quasihole and a quasielectron on the plane. See also neutral",
        "gap laughlin --tolerance 1e-2 --material well:30nm --field 10 --dielectric 13",
        ("plane", *_INTERACTION),
        "gap",
        always_on_plane=True,
        helps=_ON_PLANE
        | _NEEDS_INTERACTION
        | {
            "tolerance": "refine until every energy's error is below this (default 1e-4, or 1e-3 "
            "to 1e-2 if relaxed)"
        },
    ),
    "compare": Command(
        "the overlap of a DiagHam vector with a model state",
        "compare laughlin fermions_laughlin_n_4_2s_9_lz_0.0.vec --geometry sphere",
        ("vector", "lz", *_BLOCK, "geometry"),
    ),
}
