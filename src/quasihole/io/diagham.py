"""DiagHam's vector files.

A `.vec` is a little-endian int32 count (−1 if an int64 count follows), then that many float64
values, or twice as many for a complex vector. For text, see `vector_text`.
"""

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import AccuracyWarning, InputError
from quasihole.io.vector_names import Name, file_name, parse_name
from quasihole.io.vector_text import Components, parse_vector
from quasihole.observables.listings.amplitudes import (
    MAX_BASIS_STATES,
    MAX_LISTED_ELECTRONS,
    Amplitudes,
)
from quasihole.observables.listings.compare import on_basis
from quasihole.runtime.files import PathLike, as_path, read_bytes, replacing
from quasihole.runtime.text import decode
from quasihole.states import checks
from quasihole.states.names import state

MAX_BYTES = 64 * MAX_BASIS_STATES
_ROUNDING = 1e-13
PARTICLES = ("bosons", "fermions")


@dataclass(frozen=True)
class FockSector:
    """N particles in the orbitals 0 … 2S, with 2Σm − 2SN = 2L_z."""

    electrons: int
    flux: int
    twice_lz: int
    fermionic: bool = True

    def __str__(self) -> str:
        return f"{self.electrons} electrons at flux {self.flux} with 2Lz = {self.twice_lz}"

    def basis(self, root: Array | None = None) -> Array:
        """Each basis state's orbitals, ascending, in DiagHam's order. A root squeezes the basis."""
        checks.whole_number(self.electrons, "number of electrons", 1, MAX_LISTED_ELECTRONS)
        checks.whole_number(self.flux, "flux 2S", 0, 255)
        total, odd = divmod(self.twice_lz + self.flux * self.electrons, 2)
        if odd:
            raise InputError(f"No state has {self}. Check the momentum.")
        gap = int(self.fermionic)
        orbitals = np.arange(self.flux, -1, -1, dtype=np.int16)
        states = np.full((1, 1), self.flux + gap, np.int16)  # Highest orbital first, after a bound.
        for rest in range(self.electrons - 1, -1, -1):
            missing = total - states[:, 1:].sum(axis=1, dtype=np.int16)[:, None] - orbitals
            allowed = (orbitals <= states[:, -1:] - gap) & (missing >= gap * rest * (rest - 1) // 2)
            allowed &= missing <= rest * orbitals - gap * rest * (rest + 1) // 2
            if root is not None:
                allowed &= missing >= root[:rest].sum()
            if allowed.sum() > MAX_BASIS_STATES:
                raise InputError(
                    f"The basis has over {MAX_BASIS_STATES:,} states. Use fewer electrons."
                )
            rows, columns = np.nonzero(allowed)
            states = np.column_stack((states[rows], orbitals[columns]))
        return states[:, :0:-1]


@dataclass(frozen=True)
class Vector:
    """A vector file: its name, and its components."""

    file: str
    name: Name
    components: Components

    @staticmethod
    def of(file: str, data: bytes) -> "Vector":
        """Read binary or text, whichever the content is."""
        name, values = parse_name(file), _binary(file, data)
        components = parse_vector(file, data) if values is None else Components(values, {}, None)
        if not len(components.values) or not np.isfinite(components.values).all():
            raise InputError(f"{file} holds no vector of finite numbers. Check the file.")
        return Vector(file, name, components)

    @property
    def electrons(self) -> int | None:
        """The number of particles, if the name or the labels give it."""
        return self.name.electrons or max(map(len, self.components.labels.values()), default=None)

    @property
    def flux(self) -> int | None:
        """The highest orbital, if the name or the labels give it."""
        if self.name.flux is None and self.components.orbitals:
            return self.components.orbitals - 1
        return self.name.flux

    def unnamed(self, remedy: str) -> InputError:
        """The error for a vector whose sector nothing gives."""
        return InputError(
            f"The name {self.file} does not give the particles, flux and momentum. Name the file "
            f"as DiagHam does (fermions_NAME_n_6_2s_9_lz_0.0.vec), or give {remedy}."
        )

    def labelled(self, sector: FockSector) -> Array:
        """The basis states that the file itself gives."""
        count, labels = sector.electrons, self.components.labels.values()
        padded = [[0] * (0 if sector.fermionic else count - len(x)) + x for x in labels]
        for label in padded:
            repeats = sector.fermionic and len(set(label)) < count
            if len(label) != count or label[-1] > sector.flux or repeats:
                raise InputError(
                    f"{self.file} lists the basis state {label}, which {count} "
                    f"{PARTICLES[sector.fermionic]} at flux {sector.flux} do not have. "
                    "Check the file's name, the state and the filling."
                )
        if len(set(map(tuple, padded))) < len(padded):
            raise InputError(f"{self.file} lists a basis state twice. Give one vector in a file.")
        return np.array(padded, np.int16).reshape(-1, count)

    def basis(self, sector: FockSector, root: Array | None) -> Array:
        """The basis states: the file's labels, or the squeezed or full basis that fits."""
        labelled, length, sizes = self.labelled(sector), len(self.components.values), []
        if len(labelled) == length:
            return labelled
        for squeezed in [None] if root is None else [root, None]:
            basis = sector.basis(squeezed)
            if len(basis) == length:
                if np.array_equal(basis[list(self.components.labels)], labelled):
                    return basis
                raise InputError(f"Only some lines of {self.file} name a basis state. Name all.")
            sizes.append(f"{len(basis)} in the {'full' if squeezed is None else 'squeezed'} basis")
        raise InputError(
            f"{self.file} has {length} components, but {sector} have {' and '.join(sizes)}. "
            "Check the electrons and the state."
        )


def _binary(name: str, data: bytes) -> Array | None:
    count, start = int.from_bytes(data[:4], "little", signed=True), 4
    if count == -1:
        count, start = int.from_bytes(data[4:12], "little", signed=True), 12
    for kind in (np.dtype("<f8"), np.dtype("<c16")):
        if count > 0 and len(data) == start + count * kind.itemsize:
            return np.frombuffer(data, kind, offset=start)
    if name.lower().endswith(".vec") and re.search(
        r"[^\s -~−]|^$", decode(data[:400]).partition("#")[0]
    ):
        raise InputError(
            f"{name} is truncated or is no DiagHam vector: its {len(data)} bytes do not fit the "
            f"{count} components that it announces. Copy it again."
        )
    return None


def read_diagham(
    path: PathLike,
    electrons: int | None = None,
    flux: int | None = None,
    twice_lz: int = 0,
    fermionic: bool = True,
    root: list[int] | None = None,
) -> tuple[Array, Array]:
    """Read a DiagHam vector, with its numbers as they are.

    Parameters
    ----------
    path : str or os.PathLike
        A binary .vec, or text.
    electrons, flux : int, optional
        The particles and the flux 2S. Without both, the sector comes from the file's name.
    twice_lz : int
        2L_z, if those two are given.
    fermionic : bool
        False for bosons, if those two are given.
    root : list of int, optional
        The occupied orbitals of a squeezed vector's root, unless the file labels its lines.

    Returns
    -------
    tuple of numpy.ndarray
        The occupied orbitals of each basis state, and its component.

    Examples
    --------
    >>> import quasihole as qh
    >>> droplet = qh.Cylinder(qh.state("laughlin"), 8, 6, electrons=3)
    >>> (path,) = qh.write_diagham(qh.amplitudes(droplet, "sphere"), ".")
    >>> qh.read_diagham(path)[0].shape
    (5, 3)
    """
    vector = Vector.of(as_path(path).name, read_bytes(path, MAX_BYTES))
    name, labels = vector.name, vector.components.labels
    if not (electrons and flux):
        electrons, flux, twice_lz = vector.electrons, vector.flux, name.twice_lz or 0
        flux = flux or max((max(label, default=0) for label in labels.values()), default=None)
    if electrons is None or flux is None:
        raise vector.unnamed("the electrons and the flux")
    if name.monomials:
        message = f"{vector.file} holds coefficients of monomials, not of normalized states."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    sector = FockSector(electrons, flux, twice_lz, fermionic and name.fermionic is not False)
    return vector.basis(sector, None if root is None else np.sort(root)), vector.components.values


def root_of(listing: Amplitudes, sector: FockSector) -> Array | None:
    """The listing's state in a sector that dominates all its others there."""
    chosen = 2 * listing.occupied.sum(axis=1) == sector.twice_lz + sector.flux * sector.electrons
    if not chosen.any():
        return None
    return np.asarray(np.diff(listing.occupied[chosen].cumsum(axis=1).min(axis=0), prepend=0))


def write_diagham(
    listing: Amplitudes, path: PathLike, squeezed: bool = False, full_names: bool = False
) -> list[Path]:
    """Write a droplet's amplitudes as DiagHam vectors.

    Parameters
    ----------
    listing : Amplitudes
        What `amplitudes` gave.
    path : str or os.PathLike
        A .vec is binary, and any other suffix is text. In a folder the files get DiagHam's names.
        Quasiholes need a folder, since they mix several L_z and a vector holds one.
    squeezed : bool
        Whether to write the squeezed basis in place of the full one.
    full_names : bool
        Whether the names hold the geometry too, which DiagHam's cylinder and disk tools need.

    Returns
    -------
    list of pathlib.Path
        The files.

    Examples
    --------
    >>> import quasihole as qh
    >>> droplet = qh.Cylinder(qh.state("laughlin"), 8, 6, electrons=3)
    >>> qh.write_diagham(qh.amplitudes(droplet, "sphere"), ".")[0].name
    'fermions_laughlin_n_3_2s_6_lz_0.0.vec'
    """
    if not isinstance(listing, Amplitudes):
        raise InputError(f"Cannot write a {type(listing).__name__}. Give the result of amplitudes.")
    listing = replace(listing, amplitudes=_real_if_possible(listing.amplitudes))
    count, flux = listing.occupied.shape[1], listing.orbitals - 1
    model = state(listing.inputs["state"], listing.inputs["filling"])
    present = listing.occupied[np.abs(listing.amplitudes) > _ROUNDING]
    momenta = np.unique(2 * present.sum(axis=1) - flux * count).tolist()
    in_folder = as_path(path).is_dir()
    if len(momenta) > 1 and not in_folder:
        raise InputError(
            f"This block mixes {len(momenta)} momenta, and a DiagHam vector holds one. "
            f"Give an existing folder in place of {path}."
        )
    written = []
    for twice_lz in momenta:
        sector = FockSector(count, flux, twice_lz, model.fermionic)
        values = on_basis(listing, sector.basis(root_of(listing, sector) if squeezed else None))
        values = values if listing.amplitudes.imag.any() else values.real
        geometry, perimeter = listing.geometry if full_names else None, listing.inputs["perimeter"]
        facts = Name(count, flux, twice_lz, model.fermionic, geometry, perimeter, monomials=False)
        name = file_name(facts, model.name, squeezed)
        written.append(as_path(path) / name if in_folder else as_path(path))
        with replacing(written[-1]) as scratch:
            scratch.write_bytes(_encoded(values, written[-1].suffix.lower() == ".vec"))
    return written


def _real_if_possible(values: Array) -> Array:
    """DiagHam's real tools cannot read a complex vector, even one that only a phase makes so."""
    largest = values[np.argmax(np.abs(values))]
    for turned in (values, values * abs(largest) / largest):
        if np.abs(turned.imag).max() < _ROUNDING:
            return np.asarray(turned.real)
    return values


def _encoded(values: Array, binary: bool) -> bytes:
    if binary:
        return (
            len(values).to_bytes(4, "little")
            + values.astype(values.dtype.newbyteorder("<")).tobytes()
        )
    lines = [
        f"({x.real!r},{x.imag!r})" if isinstance(x, complex) else repr(x) for x in values.tolist()
    ]
    return "".join(f"{line}\n" for line in lines).encode()
